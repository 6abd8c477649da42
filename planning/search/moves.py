"""The moves. Each changes the state in place, and returns False if it gave up and must be undone.

`price` is that of a unit of overload. A move may give up once the cost passes `bar`, above which it would be refused.
"""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.dice import chance, draw
from planning.search.offers import find_offers
from planning.search.routes import add_stop, drop_stop, position_of, set_route, spare_route
from planning.search.state import NO_DAY, NOWHERE, Journal, Scratch, State
from planning.search.tables import Tables
from planning.search.visits import plan_afresh, plan_visits, unplan

_MOST_STRINGS = 3
_REPLANNED, _REROUTED = 5, 7  # customers to a move, on average


@inline
def visited_day(tables: Tables, state: State, node: int) -> int:
    day, seen = NO_DAY, 0
    for other in range(tables.horizon):
        if state.visits[node, other].route != NOWHERE:
            seen += 1
            day = other if draw(seen) == 0 else day
    return day


@inline
def _other_day(tables: Tables, day: int) -> int:
    other = day + 2 * draw(2) - 1
    return other if day != NO_DAY and 0 <= other < tables.horizon and chance(0.7) else draw(tables.horizon)


@inline
def _pick_strings(tables: Tables, state: State, scratch: Scratch, seed: int, day: int, size: int) -> int:
    """List runs of consecutive stops near the seed, one a route, about `size` stops in all."""
    count, strings, wanted = 0, 0, 1 + draw(_MOST_STRINGS)
    for node in tables.near[seed]:
        route = state.visits[node, day].route
        for index in range(strings):
            route = NOWHERE if scratch.nodes[index] == route else route
        if route == NOWHERE:
            continue
        stops = state.routes[route].size
        length = min(stops, 1 + draw(2 * size // wanted))
        spared = 1 + draw(stops - length) if 1 < length < stops and chance(0.3) else 0
        at, span = position_of(state, route, node), length + spared
        lowest = max(1, at - span + 1)
        first = lowest + draw(min(at, stops - span + 1) - lowest + 1)
        gap = 1 + draw(length - 1)
        for offset in range(length):
            scratch.removed[count] = state.stops[route, first + offset + (spared if offset >= gap else 0)].node
            count += 1
        scratch.nodes[strings] = route
        strings += 1
        if strings == wanted:
            break
    return count


@inline
def _pick_neighbours(tables: Tables, scratch: Scratch, seed: int, size: int) -> int:
    count, wanted, share = 0, 1 + draw(2 * size), 1.0 if chance(0.5) else 0.5
    for node in tables.near[seed]:
        if count < wanted and (node == seed or chance(share)):
            scratch.removed[count] = node
            count += 1
    return count


@kernel
def _order(tables: Tables, scratch: Scratch, count: int) -> None:
    """Sort the removed customers: at random, largest first, farthest first or nearest first."""
    rule, removed, keys = draw(11), scratch.removed, scratch.keys
    for index in range(count):
        node, key = removed[index], np.random.random()
        if rule >= 8:
            key = tables.cost[0, node] * (1 if rule == 10 else -1)
        elif rule >= 5:
            key = -tables.sites[node].total_demand * (1 + 0.3 * key)
        at = index
        while at and keys[at - 1] > key:
            removed[at], keys[at] = removed[at - 1], keys[at - 1]
            at -= 1
        removed[at], keys[at] = node, key


@kernel
def replan(
    tables: Tables, state: State, journal: Journal, scratch: Scratch, seed: int, day: int, price: float, bar: float
) -> bool:
    """Take customers near the seed out of every day, and plan each afresh."""
    if day != NO_DAY and chance(0.5):
        count = _pick_strings(tables, state, scratch, seed, day, _REPLANNED)
    else:
        count = _pick_neighbours(tables, scratch, seed, _REPLANNED)
    for index in range(count):
        unplan(tables, state, journal, scratch.removed[index])
    _order(tables, scratch, count)
    # Alone, no customer pays for a trip on a new day. Sending one ahead lets the others follow.
    must = _other_day(tables, day) if chance(0.15) else NO_DAY
    banned = day if day != must and chance(0.1) else NO_DAY
    whim = np.random.random() if count > 1 and chance(0.6 if tables.small else 0.05) else 0.0
    for index in range(count):
        node, first = scratch.removed[index], index == 0
        plan_visits(tables, state, journal, scratch, node, price, must if first else NO_DAY, banned, whim * first)
        if state.totals[0].cost > bar and not state.totals[0].late and count > 3:
            return False
    if whim:
        plan_afresh(tables, state, journal, scratch, scratch.removed[0], price)
    return True


@kernel
def reroute(
    tables: Tables, state: State, journal: Journal, scratch: Scratch, seed: int, day: int, price: float, bar: float
) -> bool:
    """Take strings of stops out of one day and put them back, with the same quantities."""
    count = _pick_strings(tables, state, scratch, seed, day, _REROUTED)
    for index in range(count):
        drop_stop(tables, state, journal, scratch.removed[index], day)
    _order(tables, scratch, count)
    offers = scratch.offers[day]
    for index in range(count):
        node = scratch.removed[index]
        offered = find_offers(tables, state, node, day, state.visits[node, day].quantity, price, offers)
        if not offered:
            return False
        # Each offer pays for its detour by the room it adds, so the last is the cheapest for the whole quantity.
        add_stop(tables, state, journal, node, day, offers[offered - 1].route, offers[offered - 1].position)
        if state.totals[0].cost > bar and count > 3:
            return False
    return True


@inline
def _append(state: State, scratch: Scratch, count: int, route: int, first: int, stop: int, step: int) -> int:
    for position in range(first, stop, step):
        scratch.nodes[count] = state.stops[route, position].node
        count += 1
    return count


@kernel
def relink(
    tables: Tables, state: State, journal: Journal, scratch: Scratch, seed: int, day: int, allowance: float
) -> bool:
    """Join the seed to a neighbour by cutting two legs: reverse part of its route, or trade ends with another."""
    one = state.visits[seed, day].route
    at, back = position_of(state, one, seed), draw(2)
    for node in tables.near[seed, 1:12]:
        two = state.visits[node, day].route
        if two == NOWHERE or chance(0.3):
            continue
        crossed = one != two and chance(0.5)
        cut_one, cut_two = at - back, position_of(state, two, node) - (1 - back if crossed else back)
        a, b = state.stops[one, cut_one], state.stops[one, cut_one + 1].node
        c, d = state.stops[two, cut_two], state.stops[two, cut_two + 1].node
        cost = tables.cost
        joined = cost[a.node, d] + cost[c.node, b] if crossed else cost[a.node, c.node] + cost[b, d]
        if joined - a.leg - c.leg >= allowance or (one == two and abs(cut_one - cut_two) < 2):
            continue
        end_one, end_two = state.routes[one].size, state.routes[two].size
        if one == two:
            low, high = min(cut_one, cut_two), max(cut_one, cut_two)
            count = _append(state, scratch, 0, one, 1, low + 1, 1)
            count = _append(state, scratch, count, one, high, low, -1)
            count = _append(state, scratch, count, one, high + 1, end_one + 1, 1)
            set_route(tables, state, journal, one, scratch.nodes[:count])
            return True
        split = _append(state, scratch, 0, one, 1, cut_one + 1, 1)
        if crossed:
            split = _append(state, scratch, split, two, cut_two + 1, end_two + 1, 1)
            count = _append(state, scratch, split, two, 1, cut_two + 1, 1)
            count = _append(state, scratch, count, one, cut_one + 1, end_one + 1, 1)
        else:
            split = _append(state, scratch, split, two, cut_two, 0, -1)
            count = _append(state, scratch, split, one, end_one, cut_one, -1)
            count = _append(state, scratch, count, two, cut_two + 1, end_two + 1, 1)
        set_route(tables, state, journal, one, scratch.nodes[:split])
        set_route(tables, state, journal, two, scratch.nodes[split:count])
        return True
    return False


@inline
def _lift(state: State, scratch: Scratch, count: int, route: int) -> int:
    return _append(state, scratch, count, route, 1, state.routes[route].size + 1, 1)


@inline
def _land(tables: Tables, state: State, journal: Journal, scratch: Scratch, route: int, first: int, stop: int) -> None:
    """Lay lifted stops on an empty route, carrying nothing yet, apart from those which that day cannot take."""
    day, count = route // tables.vehicles, first
    for index in range(first, stop):
        node = scratch.nodes[index]
        if tables.days[node, day].open and state.visits[node, day].route == NOWHERE:
            scratch.nodes[count] = node
            count += 1
    set_route(tables, state, journal, route, scratch.nodes[first:count])


@kernel
def redate(tables: Tables, state: State, journal: Journal, scratch: Scratch, seed: int, day: int, price: float) -> bool:
    """Move the seed's whole route to another day, or trade days with a route there, and replan their customers."""
    one, other = state.visits[seed, day].route, _other_day(tables, day)
    two = spare_route(tables, state, other)
    if other == day:
        return False
    if two == NOWHERE or chance(0.3):
        two = other * tables.vehicles + draw(state.in_use[other])
    split = _lift(state, scratch, 0, one)
    lifted, count = _lift(state, scratch, split, two), 0
    for index in range(lifted):
        node = scratch.nodes[index]
        if not journal.has_site[node]:
            scratch.removed[count] = node
            count += 1
            unplan(tables, state, journal, node)
    _land(tables, state, journal, scratch, two, 0, split)
    _land(tables, state, journal, scratch, one, split, lifted)
    _order(tables, scratch, count)
    for _ in range(2):  # the first to be planned saw only part of the new routes
        for index in range(count):
            plan_afresh(tables, state, journal, scratch, scratch.removed[index], price)
    return True
