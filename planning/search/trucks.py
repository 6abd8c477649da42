"""The moves that change which truck drives a shift. A shift keeps its stops, so a swap is priced from its totals."""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.dice import chance, draw
from planning.search.spans import hours_of, shift_span
from planning.search.state import LEAST_GAIN, NOWHERE, State
from planning.search.stocks import may_carry_all
from planning.search.tables import Tables
from planning.search.trips import retime, set_kind
from planning.summaries import least_paid_time

_SWAP_ANYWAY = 0.3  # the chance of a swap with another shift though such a truck is at home. Set by hand


@kernel
def cost_on(tables: Tables, state: State, shift: int, kind: int, price: float) -> float:
    """What the shift would cost on a truck of that kind, with its overload, if the reloads took as long."""
    row, truck = state.shifts[shift], tables.kinds[kind]
    paid = least_paid_time(shift_span(state, shift), hours_of(truck)) if tables.timed else 0.0
    if row.trips > truck.trips or paid == np.inf:
        return np.inf
    cost, trip = truck.fixed_cost + truck.distance_cost * row.length + truck.time_cost * paid, row.first
    while trip != NOWHERE:
        cost += price * max(0.0, state.trips[trip].load - truck.capacity)
        trip = state.trips[trip].next
    return cost


@kernel
def _may_take(tables: Tables, state: State, shift: int, kind: int) -> bool:
    trip = state.shifts[shift].first
    while trip != NOWHERE:
        stops = state.stops[trip, 1 : state.trips[trip].size + 1]
        if not may_carry_all(tables, state, stops, state.shifts[shift].day, kind):
            return False
        trip = state.trips[trip].next
    return state.shifts[shift].trips <= tables.kinds[kind].trips


@inline
def _swap(tables: Tables, state: State, shift: int, kind: int, other: int) -> None:
    """Take a truck of that kind from the other shift, or with none from home."""
    if other != NOWHERE:
        set_kind(tables, state, other, state.shifts[shift].kind)
    set_kind(tables, state, shift, kind)
    retime(tables, state)


@kernel
def retruck(tables: Tables, state: State, shift: int) -> bool:
    """Put the shift on a random other kind of truck, for the next move to make the most of."""
    day, own = state.shifts[shift].day, state.shifts[shift].kind
    kind, other = (own + 1 + draw(len(tables.kinds) - 1)) % len(tables.kinds), NOWHERE
    if not state.spare[day, kind] or chance(_SWAP_ANYWAY):
        seen = 0
        for candidate in range(day * tables.shifts, day * tables.shifts + state.in_use[day]):
            if state.shifts[candidate].kind == kind:
                seen += 1
                other = candidate if draw(seen) == 0 else other
    if not _may_take(tables, state, shift, kind):
        return False
    if not (state.spare[day, kind] > 0 if other == NOWHERE else _may_take(tables, state, other, own)):
        return False
    _swap(tables, state, shift, kind, other)
    return True


@kernel
def _refit_shift(tables: Tables, state: State, shift: int, price: float) -> None:
    day, own = state.shifts[shift].day, state.shifts[shift].kind
    now = cost_on(tables, state, shift, own, price)
    best, best_kind, best_other = -LEAST_GAIN, NOWHERE, NOWHERE
    for kind in range(len(tables.kinds)):
        change = cost_on(tables, state, shift, kind, price) - now if kind != own else 0.0
        # Of two shifts that gain by a swap, one gains by itself. If that is not this one, its own turn will come.
        if not (change < -LEAST_GAIN and _may_take(tables, state, shift, kind)):
            continue
        if state.spare[day, kind]:
            if change < best:
                best, best_kind, best_other = change, kind, NOWHERE
            continue
        for other in range(day * tables.shifts, day * tables.shifts + state.in_use[day]):
            if state.shifts[other].kind == kind:
                both = change + cost_on(tables, state, other, own, price) - cost_on(tables, state, other, kind, price)
                if both < best and _may_take(tables, state, other, own):
                    best, best_kind, best_other = both, kind, other
    if best_kind != NOWHERE:
        _swap(tables, state, shift, best_kind, best_other)


@kernel
def refit(tables: Tables, state: State, price: float) -> None:
    """Give each shift that the move has changed the truck that suits it best, from home or by a swap."""
    for shift in state.changed_shifts[: state.totals[0].changed_shifts]:
        if state.shifts[shift].trips:
            _refit_shift(tables, state, shift, price)
