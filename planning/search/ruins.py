"""Choosing which nodes a move takes out, and the order in which they go back.

Strings of stops are those of Christiaens and Vanden Berghe (2020), Slack induction by string removals.
"""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.dice import chance, draw
from planning.search.scratch import Scratch
from planning.search.state import NO_DAY, NOWHERE, State
from planning.search.tables import Tables
from planning.search.trips import position_of

# Set by hand.
_SPLIT_STRING = 0.3  # the chance that a string spares some stops in its middle
_ADJACENT_DAY = 0.7  # that another day is the one before or after
_SIZE_NOISE = 0.3  # by up to this share a node may seem larger, so that like ones do not always go in the same order
_DRAWS_FOR_BULK = 15  # so that the largest is mostly in the top tenth
# The odds of each order of putting nodes back, near those of the paper above.
_AT_RANDOM, _LARGEST_FIRST, _FARTHEST_FIRST, _NEAREST_FIRST = 5, 3, 2, 1


@inline
def visited_day(tables: Tables, state: State, node: int) -> int:
    day, seen = NO_DAY, 0
    for other in range(tables.horizon):
        if state.visits[node, other].trip != NOWHERE:
            seen += 1
            day = other if seen == 1 or draw(seen) == 0 else day
    return day


@kernel
def other_day(tables: Tables, day: int) -> int:
    other = day + 2 * draw(2) - 1
    return other if day != NO_DAY and 0 <= other < tables.horizon and chance(_ADJACENT_DAY) else draw(tables.horizon)


@kernel
def pick_strings(
    tables: Tables, state: State, scratch: Scratch, seed: int, day: int, size: int, most_strings: int
) -> int:
    """List runs of consecutive stops near the seed, one a trip, about `size` stops in all."""
    count, strings, wanted = 0, 0, 1 + draw(most_strings)
    for node in tables.near[seed]:
        trip = state.visits[node, day].trip
        for index in range(strings):
            trip = NOWHERE if scratch.ruined[index] == trip else trip
        if trip == NOWHERE:
            continue
        stops = state.trips[trip].size
        length = min(stops, 1 + draw(2 * size // wanted))
        spared = 1 + draw(stops - length) if 1 < length < stops and chance(_SPLIT_STRING) else 0
        at, reach = position_of(state, trip, node), length + spared
        lowest = max(1, at - reach + 1)
        first = lowest + draw(min(at, stops - reach + 1) - lowest + 1)
        gap = 1 + draw(length - 1)
        for offset in range(length):
            scratch.removed[count] = state.stops[trip, first + offset + (spared if offset >= gap else 0)].node
            count += 1
        scratch.ruined[strings] = trip
        strings += 1
        # Where trips are short, more strings make up the size.
        if strings >= wanted and (count >= size // 2 or strings >= 2 * wanted):
            break
    return count


@kernel
def pick_neighbours(tables: Tables, scratch: Scratch, seed: int, size: int) -> int:
    count, wanted, share = 0, 1 + draw(2 * size), 1.0 if chance(0.5) else 0.5
    for node in tables.near[seed]:
        if node == seed or chance(share):
            scratch.removed[count] = node
            count += 1
            if count == wanted:
                break
    return count


@kernel
def pick_trip(state: State, scratch: Scratch, trip: int) -> int:
    for index in range(state.trips[trip].size):
        scratch.removed[index] = state.stops[trip, index + 1].node
    return state.trips[trip].size


@inline
def _draw_bulky(tables: Tables) -> int:
    """The largest of a few nodes drawn at random."""
    largest = 1 + draw(len(tables.nodes) - 1)
    for _ in range(_DRAWS_FOR_BULK):
        node = 1 + draw(len(tables.nodes) - 1)
        if tables.nodes[node].appetite > tables.nodes[largest].appetite:
            largest = node
    return largest


@inline
def _list_once(scratch: Scratch, count: int, node: int) -> int:
    for index in range(count):
        if scratch.removed[index] == node:
            return count
    scratch.removed[count] = node
    return count + 1


@kernel
def pick_bulky_trips(tables: Tables, state: State, scratch: Scratch, day: int, draws: int) -> int:
    """List a few large nodes, however far apart, and the other stops of their trips on that day."""
    count = 0
    for _ in range(draws):
        node = _draw_bulky(tables)
        count, trip = _list_once(scratch, count, node), state.visits[node, day].trip
        if trip != NOWHERE:
            for position in range(1, state.trips[trip].size + 1):
                count = _list_once(scratch, count, state.stops[trip, position].node)
    return count


@kernel
def sort_removed(tables: Tables, scratch: Scratch, count: int) -> None:
    """Put the removed nodes in one of four orders."""
    rule = draw(_AT_RANDOM + _LARGEST_FIRST + _FARTHEST_FIRST + _NEAREST_FIRST)
    removed, keys = scratch.removed, scratch.keys
    for index in range(count):
        node, key = removed[index], np.random.random()
        if rule >= _AT_RANDOM + _LARGEST_FIRST + _FARTHEST_FIRST:
            key = tables.distance[0, node]
        elif rule >= _AT_RANDOM + _LARGEST_FIRST:
            key = -tables.distance[0, node]
        elif rule >= _AT_RANDOM:
            key = -tables.nodes[node].appetite * (1 + _SIZE_NOISE * key)
        at = index
        while at and keys[at - 1] > key:
            removed[at], keys[at] = removed[at - 1], keys[at - 1]
            at -= 1
        removed[at], keys[at] = node, key
