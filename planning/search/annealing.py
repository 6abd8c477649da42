"""The annealing loop, and the other calls that Python makes into compiled code."""

from typing import NamedTuple

import numpy as np

from planning.search.addresses import refer
from planning.search.choice import make_a_move
from planning.search.compiling import entry, inline, kernel
from planning.search.cycles import cancel_cycles
from planning.search.dice import chance
from planning.search.loads import rebalance
from planning.search.pace import adapt_price
from planning.search.scratch import Scratch
from planning.search.state import (
    LEAST_GAIN,
    NOWHERE,
    State,
    copy_changes,
    copy_state,
    note_node,
    note_shift,
    pass_on_journal,
    priced,
)
from planning.search.stocks import add_units, is_supplied, reprice, set_order
from planning.search.tables import Records, Tables, record
from planning.search.trips import idle_shift, open_trip, retime, set_trip, settle_breaks
from planning.search.trucks import refit
from planning.search.visits import plan_afresh

# A trip to start from. Its stops end at row `end` of theirs.
START = record(integers="day kind is_first end")

# Set by hand.
_FIRST_TRIES = 20  # to add a node to the first plan
_BLINK_A_TRY, _MOST_FIRST_BLINK = 0.2, 0.7  # each try overlooks more places than the last
_KEEPS_QUANTITIES = 0.5  # the chance of that where supply is scarce
_NO_CHANGE = 1e-9


class Walk(NamedTuple):
    """`now` differs from `kept` only during a move. `best` is the cheapest state seen without overload.

    The journal of `best` lists where it differs from `kept`.
    """

    tables: Tables
    now: State
    kept: State
    best: State
    scratch: Scratch
    pace: Records
    mix: Records


@kernel
def _recount(state: State) -> None:
    """Sum the cost afresh, since rounding errors add up over millions of changes."""
    cost = 0.0
    for shift in state.shifts:
        cost += shift.cost
    for item_cost in state.item_cost:
        cost += item_cost
    state.totals[0].cost = cost


@kernel
def _conclude(walk: Walk, keep: bool) -> None:
    if keep:
        pass_on_journal(walk.now, walk.best)
        copy_changes(walk.tables, walk.now, walk.kept, walk.now)
    else:
        copy_changes(walk.tables, walk.kept, walk.now, walk.now)


@kernel
def _is_drivable(walk: Walk) -> bool:
    """The last test of a move, as it may add to the cost."""
    tables, now, scratch = walk.tables, walk.now, walk.scratch
    return now.totals[0].late == 0 and is_supplied(tables, now, scratch) and settle_breaks(tables, now, scratch)


@entry
def load(whole: Walk, trips: Records, stops: Records, deliver: Records, order_days: Records) -> None:
    """Start an empty walk from these trips and quantities."""
    _load(refer(whole), trips, stops, deliver, order_days)


@kernel
def _load(walk: Walk, trips: Records, stops: Records, deliver: Records, order_days: Records) -> None:
    tables, now, trip, first = walk.tables, walk.now, NOWHERE, 0
    for item in range(1, len(tables.items)):
        note_node(now, tables.items[item].node)
        for order in range(tables.items[item].first_order, tables.items[item].end_order):
            if order_days[order] < tables.horizon:
                set_order(tables, now, item, order_days[order], order)
        keeps = 0.0 if tables.items[item].has_orders else np.inf  # so that no truck is fuller than it was
        for day in range(tables.horizon):
            now.lines[item, day].keeps = keeps
            if now.lines[item, day].order == NOWHERE:
                add_units(tables, now, item, day, float(deliver[item, day]))
    for start in trips:
        shift = idle_shift(tables, now, start.day) if start.is_first else now.trips[trip].shift
        trip = open_trip(tables, now, shift, start.kind, NOWHERE if start.is_first else trip)
        for index in range(first, start.end):
            walk.scratch.lifted[index - first] = stops[index]
        set_trip(tables, now, trip, walk.scratch.lifted[: start.end - first])
        first = start.end
    retime(tables, now)
    settle_breaks(tables, now, walk.scratch)
    for item in range(1, len(tables.items)):
        reprice(tables, now, item)
    _recount(now)
    _conclude(walk, True)
    copy_changes(tables, now, walk.best, walk.best)


@entry
def adopt(whole: Walk, source: State) -> None:
    """Go on from that state."""
    _adopt(refer(whole), refer(source))


@kernel
def _adopt(walk: Walk, other: State) -> None:
    copy_state(walk.tables, other, walk.now)
    copy_state(walk.tables, other, walk.kept)
    for node in range(len(walk.tables.nodes)):
        note_node(walk.best, node)
    for shift in range(len(walk.best.shifts)):
        note_shift(walk.best, shift)


@inline
def _settle_loads(walk: Walk, price: float) -> None:
    """Relieve the changed trips that are overloaded, and fill up those that were too full for one more unit."""
    tables, now = walk.tables, walk.now
    largest_unit = tables.sizes[len(tables.sizes) - 1] if len(tables.sizes) else 0.0
    for shift in now.changed_shifts[: now.totals[0].changed_shifts]:
        trip = now.shifts[shift].first
        while trip != NOWHERE:
            row, before = now.trips[trip], walk.kept.trips[trip]
            was_full = before.size and before.load + largest_unit > before.capacity
            if row.load > row.capacity or (row.load < row.capacity and was_full):
                rebalance(tables, now, trip, price)
            trip = row.next


@inline
def _adjust_quantities(walk: Walk, price: float, bar: float) -> None:
    """Suit the quantities to the trips as a move has left them."""
    tables, now = walk.tables, walk.now
    if abs(priced(now, price) - priced(walk.kept, price)) <= _NO_CHANGE:
        return
    # Shifting quantities is blind to the depot's supply, so where that can bind, some moves go without.
    if tables.scarce and chance(_KEEPS_QUANTITIES):
        return
    if tables.small:
        cancel_cycles(tables, now, walk.scratch, price)
    elif now.totals[0].cost < bar:
        _settle_loads(walk, price)


@inline
def _try_a_move(walk: Walk, wanting: Records, temperature: float) -> bool:
    """Make a move, and return whether to keep it."""
    tables, now, mix, price = walk.tables, walk.now, walk.mix[0], walk.pace[0].price
    # The bar is drawn first, so that a move can give up as soon as it is dearer.
    bar = priced(walk.kept, price) - temperature * np.log(1 - np.random.random())
    refits = mix.refit > 0 and chance(mix.refit)
    give_up_at = np.inf if refits else bar  # other trucks may yet make it pay
    if not make_a_move(tables, now, walk.scratch, mix, wanting, price, give_up_at) or now.totals[0].late:
        return False
    if refits:
        refit(tables, now, price)
    if mix.adjusts:
        _adjust_quantities(walk, price, bar)
    if not (priced(now, price) < bar and _is_drivable(walk)):
        return False
    return priced(now, price) < bar  # with its breaks placed


@kernel
def _plan_first(walk: Walk, node: int) -> None:
    """Add the node to a first plan. Where its cheapest places turn out to leave no room for a break, try others."""
    now, mood = walk.now, walk.scratch.mood[0]
    for attempt in range(_FIRST_TRIES):
        mood.blink = min(_MOST_FIRST_BLINK, _BLINK_A_TRY * attempt)
        plan_afresh(walk.tables, now, walk.scratch, node, walk.pace[0].highest_price)
        done = now.totals[0].cost < np.inf and now.totals[0].overload == 0 and _is_drivable(walk)
        _conclude(walk, done)
        if done:
            return


@entry
def anneal(whole: Walk, to_plan: Records, wanting: Records, iterations: int, temperature: float, seed: int) -> None:
    """Plan the nodes `to_plan` in turn, then make so many moves, more often around the nodes `wanting`."""
    np.random.seed(seed)
    _anneal(refer(whole), to_plan, wanting, iterations, temperature)


@kernel
def _anneal(walk: Walk, to_plan: Records, wanting: Records, iterations: int, temperature: float) -> None:
    tables, now, kept, mix = walk.tables, walk.now, walk.kept, walk.mix[0]
    for node in to_plan:
        _plan_first(walk, node)
    if len(to_plan):
        _recount(now)
        _recount(kept)
        copy_changes(tables, now, walk.best, walk.best)
    for _ in range(iterations):
        keep = _try_a_move(walk, wanting, temperature)
        _conclude(walk, keep)
        is_feasible = now.totals[0].overload == 0
        if keep and is_feasible and now.totals[0].cost < walk.best.totals[0].cost - LEAST_GAIN:
            copy_changes(tables, now, walk.best, walk.best)
        adapt_price(walk.pace[0], is_feasible, mix.feasible_share)
    _recount(now)
    _recount(kept)
