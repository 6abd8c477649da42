"""Shifting quantities between a stock's visits, to relieve an overloaded truck or to use room that came free."""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.empties import truck_comes
from planning.search.state import LEAST_GAIN, NO_DAY, NOWHERE, State, note_node, note_shift
from planning.search.stocks import add_units, cost_of_moving, reprice
from planning.search.tables import Tables
from planning.search.trips import add_load, day_of, overload

_MOST_TRANSFERS = 12  # to a trip and move, which bounds its time. Set by hand


@inline
def trip_of(tables: Tables, state: State, item: int, day: int) -> int:
    return state.visits[tables.items[item].node, day].trip


@inline
def _extra_overload(tables: Tables, state: State, item: int, day: int, units: float) -> float:
    if day == NO_DAY:
        return 0.0
    trip = state.trips[trip_of(tables, state, item, day)]
    return overload(trip, tables.items[item].size * units) - overload(trip, 0.0)


@inline
def transfer_cost(
    tables: Tables, state: State, item: int, more_on: int, less_on: int, units: float, price: float
) -> float:
    """What it changes to deliver so many units more on one day and less on another. Either may be no day."""
    extra = _extra_overload(tables, state, item, more_on, units) + _extra_overload(tables, state, item, less_on, -units)
    return cost_of_moving(tables, state, item, more_on, less_on, units) + price * extra


@inline
def is_adjustable(tables: Tables, state: State, item: int, day: int) -> bool:
    """Whether a truck comes for the stock on that day, and no order fixes the quantity or the empties."""
    stock = tables.items[item]
    awaits_order = stock.counts_empties and stock.has_orders
    is_free = stock.managed and not awaits_order and state.lines[item, day].order == NOWHERE
    return truck_comes(tables, state, item, day) if is_free else False


@inline
def adjacent_visit(tables: Tables, state: State, item: int, day: int, step: int) -> int:
    day += step
    while 0 <= day < tables.horizon and not is_adjustable(tables, state, item, day):
        day += step
    return day if 0 <= day < tables.horizon else NO_DAY


@kernel
def _best_units(tables: Tables, state: State, item: int, more_on: int, less_on: int, price: float) -> float:
    """By bisection, since the cost is convex in them."""
    low, high = 1.0, tables.days[item, more_on].top if less_on == NO_DAY else state.lines[item, less_on].quantity
    while low < high:
        middle = np.floor((low + high) / 2)
        further = transfer_cost(tables, state, item, more_on, less_on, middle + 1, price)
        if further < transfer_cost(tables, state, item, more_on, less_on, middle, price) - 1e-9:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def transfer(tables: Tables, state: State, item: int, more_on: int, less_on: int, units: float) -> None:
    note_node(state, tables.items[item].node)
    for day, change in ((more_on, units), (less_on, -units)):
        if day != NO_DAY:
            trip = trip_of(tables, state, item, day)
            note_shift(state, state.trips[trip].shift)
            add_units(tables, state, item, day, change)
            add_load(state, trip, tables.items[item].size * change)
    reprice(tables, state, item)


@inline
def _unit_cost(tables: Tables, state: State, item: int, day: int, later: int, sooner: bool) -> float:
    """Of one unit coming `sooner` or not, between a visit and the next. It holds until the stock is repriced."""
    line = state.lines[item, day]
    if sooner and np.isnan(line.one_more):
        line.one_more = cost_of_moving(tables, state, item, day, later, 1.0)
    if not sooner and np.isnan(line.one_less):
        line.one_less = cost_of_moving(tables, state, item, later, day, 1.0)
    return line.one_more if sooner else line.one_less


@kernel
def _best_transfer(tables: Tables, state: State, trip: int, price: float) -> tuple[int, int]:
    """The item and other day of the unit that is best moved off an overloaded trip, or onto one with room."""
    day, row = day_of(state, trip), state.trips[trip]
    best, best_item, best_day, has_room = -LEAST_GAIN, NOWHERE, NO_DAY, row.load < row.capacity
    for stop in state.stops[trip, 1 : row.size + 1]:
        for item in range(tables.nodes[stop.node].first_item, tables.nodes[stop.node].end_item):
            if not is_adjustable(tables, state, item, day):
                continue
            size, units = tables.items[item].size, 1.0 if has_room else -1.0
            here = overload(row, size * units) - overload(row, 0.0)
            later, earlier = adjacent_visit(tables, state, item, day, 1), adjacent_visit(tables, state, item, day, -1)
            cost = _unit_cost(tables, state, item, day, later, has_room)
            cost += price * (here + _extra_overload(tables, state, item, later, -units))
            if cost < best * size:
                best, best_item, best_day = cost / size, item, later
            if earlier != NO_DAY:
                cost = _unit_cost(tables, state, item, earlier, day, not has_room)
                cost += price * (here + _extra_overload(tables, state, item, earlier, -units))
                if cost < best * size:
                    best, best_item, best_day = cost / size, item, earlier
    return best_item, best_day


@kernel
def rebalance(tables: Tables, state: State, trip: int, price: float) -> None:
    """Move load off the trip while it is overloaded, or onto it while it has room: the best unit first."""
    day, row = day_of(state, trip), state.trips[trip]
    for _ in range(_MOST_TRANSFERS):
        if row.load == row.capacity:
            return
        item, other = _best_transfer(tables, state, trip, price)
        if item == NOWHERE:
            return
        more_on, less_on = (day, other) if row.load < row.capacity else (other, day)
        transfer(tables, state, item, more_on, less_on, _best_units(tables, state, item, more_on, less_on, price))
