"""The moves that take stops out and put them back. Each changes the state in place.

A move returns False if it gave up and must be undone. `price` is that of a part of overload. A move may give up once
the cost passes `bar`, above which it would be refused.
"""

import numpy as np

from planning.search.compiling import integer, kernel
from planning.search.dice import chance, draw
from planning.search.offers import find_offers
from planning.search.ruins import other_day, pick_bulky_trips, pick_neighbours, pick_strings, pick_trip, sort_removed
from planning.search.scratch import Scratch
from planning.search.state import NO_DAY, State
from planning.search.stocks import may_carry, unplan
from planning.search.tables import Records, Tables
from planning.search.trips import add_stop, drop_stop, retime
from planning.search.visits import plan_afresh, plan_visits

# Nodes to a move on average, and the chances of its variants; tuned on DIMACS instances outside the sample.
_REPLANNED = 5
_SCOUT_A_DAY, _SHUN_THE_DAY = 0.15, 0.1
_WHIM, _WHIM_WHEN_SMALL = 0.05, 0.6
_TOO_FEW_TO_GIVE_UP = 3  # a short cut may yet repay so small a move
_BY_STRINGS, _SHUN_AN_EMPTIED_DAY = 0.5, 0.5  # even odds
_MOST_REPACKED = 7  # trips. On X115-HVRP, 3 and 5 took longer to serve every site


@kernel
def repack(tables: Tables, state: State, scratch: Scratch, day: int, price: float, bar: float) -> bool:
    """Deal large nodes out to the trucks anew. On a tight fleet, those that fit together may lie far apart."""
    count = pick_bulky_trips(tables, state, scratch, day, 2 + draw(_MOST_REPACKED - 1))
    for node in scratch.removed[:count]:
        unplan(tables, state, node)
    retime(tables, state)
    sort_removed(tables, scratch, count)
    for node in scratch.removed[:count]:
        plan_visits(tables, state, scratch, node, price, NO_DAY, NO_DAY, 0.0)
        if state.totals[0].cost > bar and not state.totals[0].late:
            return False
    return True


@kernel
def replan(
    tables: Tables, state: State, scratch: Scratch, mix: Records, seed: int, day: int, price: float, bar: float
) -> bool:
    """Take nodes near the seed, or all of its trip, out of every day, and plan each afresh."""
    empties_a_trip = day != NO_DAY and chance(mix.whole_trip)
    if empties_a_trip:
        count = pick_trip(state, scratch, state.visits[seed, day].trip)
    elif day != NO_DAY and chance(_BY_STRINGS):
        count = pick_strings(tables, state, scratch, seed, day, integer(_REPLANNED), mix.strings)
    else:
        count = pick_neighbours(tables, scratch, seed, _REPLANNED)
    for node in scratch.removed[:count]:
        unplan(tables, state, node)
    retime(tables, state)
    sort_removed(tables, scratch, count)
    # Alone, no node pays for a trip on a new day. Sending one ahead lets the others follow.
    must = other_day(tables, day) if chance(_SCOUT_A_DAY) else NO_DAY
    shun_chance = _SHUN_AN_EMPTIED_DAY if empties_a_trip else _SHUN_THE_DAY
    banned = day if day != must and tables.horizon > 1 and chance(shun_chance) else NO_DAY
    # On a whim, the first node reckons with companions that may not come, so it is planned again at the end.
    whim_chance = _WHIM_WHEN_SMALL if tables.small else _WHIM
    whim = np.random.random() if count > 1 and chance(whim_chance) else 0.0
    for index in range(count):
        node, is_first = scratch.removed[index], index == 0
        plan_visits(tables, state, scratch, node, price, must if is_first else NO_DAY, banned, whim * is_first)
        if state.totals[0].cost > bar and not state.totals[0].late and count > _TOO_FEW_TO_GIVE_UP:
            return False
    if whim:
        plan_afresh(tables, state, scratch, scratch.removed[0], price)
    return True


@kernel
def reroute(
    tables: Tables, state: State, scratch: Scratch, mix: Records, seed: int, day: int, price: float, bar: float
) -> bool:
    """Take strings of stops, or a whole trip, out of one day and put them back with the same quantities."""
    if chance(mix.whole_trip):
        count = pick_trip(state, scratch, state.visits[seed, day].trip)
    else:
        count = pick_strings(tables, state, scratch, seed, day, mix.rerouted, mix.strings)
    for node in scratch.removed[:count]:
        drop_stop(tables, state, node, day)
    retime(tables, state)
    sort_removed(tables, scratch, count)
    for node in scratch.removed[:count]:
        visit, welcome = state.visits[node, day], tables.carries_all[node]
        if tables.choosy and tables.nodes[node].end_item - tables.nodes[node].first_item > 1:
            welcome = scratch.welcome
            for kind in range(len(tables.kinds)):
                welcome[kind] = may_carry(tables, state, node, day, kind)
        space = max(visit.delivered, visit.collected - tables.node_days[node, day].pickup)
        offered = find_offers(tables, state, scratch, node, day, welcome, space, space, price)
        if not offered:
            return False
        # Each offer pays for its detour by the room it adds, so the last is the cheapest for the whole quantity.
        add_stop(tables, state, node, day, scratch.offers[day, offered - 1])
        if state.totals[0].cost > bar and count > _TOO_FEW_TO_GIVE_UP:
            return False
    return True
