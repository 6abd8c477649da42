"""Shifting quantities between a customer's visits, to relieve an overloaded truck or to use room that came free."""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.routes import add_load, overload
from planning.search.state import NO_DAY, NOWHERE, Journal, State, note_route, note_site
from planning.search.tables import Tables
from planning.search.visits import reprice, stock_cost

_MOST_SHIFTS = 12


@inline
def _extra_overload(tables: Tables, state: State, node: int, day: int, amount: float) -> float:
    if day == NO_DAY:
        return 0.0
    load = state.routes[state.visits[node, day].route].load
    return overload(tables, load + amount) - overload(tables, load)


@inline
def _shift_cost(
    tables: Tables, state: State, node: int, more_on: int, less_on: int, amount: float, price: float
) -> float:
    if less_on != NO_DAY and amount > state.visits[node, less_on].quantity:
        return np.inf
    extra = _extra_overload(tables, state, node, more_on, amount)
    extra += _extra_overload(tables, state, node, less_on, -amount)
    return stock_cost(tables, state, node, more_on, less_on, amount) - state.stock_cost[node] + price * extra


@inline
def adjacent_visit(tables: Tables, state: State, node: int, day: int, step: int) -> int:
    day += step
    while 0 <= day < tables.horizon and state.visits[node, day].route == NOWHERE:
        day += step
    return day if 0 <= day < tables.horizon else NO_DAY


@inline
def _best_amount(tables: Tables, state: State, node: int, more_on: int, less_on: int, price: float) -> float:
    """By bisection, since the cost is convex in it."""
    low, high = 1.0, tables.days[node, less_on if more_on == NO_DAY else more_on].top
    while low < high:
        middle = np.floor((low + high) / 2)
        further = _shift_cost(tables, state, node, more_on, less_on, middle + 1, price)
        if further < _shift_cost(tables, state, node, more_on, less_on, middle, price) - 1e-9:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def shift(tables: Tables, state: State, journal: Journal, node: int, more_on: int, less_on: int, amount: float) -> None:
    note_site(journal, node)
    for day, change in ((more_on, amount), (less_on, -amount)):
        if day != NO_DAY:
            visit = state.visits[node, day]
            visit.quantity += change
            note_route(journal, visit.route)
            add_load(tables, state, visit.route, change)
    reprice(tables, state, node)


@kernel
def rebalance(tables: Tables, state: State, journal: Journal, route: int, price: float) -> None:
    """Move load off the route while it is overloaded, or onto it while it has room: the best unit first."""
    day = route // tables.vehicles
    for _ in range(_MOST_SHIFTS):
        free = tables.truck - state.routes[route].load
        if free == 0:
            return
        best, chosen = -1e-7, (NOWHERE, NO_DAY, NO_DAY)
        for position in range(1, state.routes[route].size + 1):
            node = state.stops[route, position].node + 0  # widened from 32 bits
            for step in (1, -1):
                other = adjacent_visit(tables, state, node, day, step)
                if other == NO_DAY and step < 0:
                    continue
                more_on, less_on = (day, other) if free > 0 else (other, day)
                cost = _shift_cost(tables, state, node, more_on, less_on, 1.0, price)
                if cost < best:
                    best, chosen = cost, (node, more_on, less_on)
        node, more_on, less_on = chosen
        if node == NOWHERE:
            return
        shift(
            tables, state, journal, node, more_on, less_on, _best_amount(tables, state, node, more_on, less_on, price)
        )
