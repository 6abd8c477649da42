"""The best quantities for the routes as they stand, by cancelling negative cycles: affordable on small problems.

An arc from one route to another is a unit that a customer gets from the first instead of the second. One more node
stands for the world outside the trucks: a change in a truck's load, or in the stock left at the horizon's end.
"""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.loads import adjacent_visit, shift
from planning.search.routes import overload
from planning.search.state import NO_DAY, NOWHERE, Journal, Scratch, State
from planning.search.tables import Records, Tables
from planning.search.visits import stock_cost

_MOST_CYCLES = 30


@inline
def _add_arc(arcs: Records, count: int, tail: int, head: int, cost: float, node: int) -> int:
    arcs[count].tail, arcs[count].head, arcs[count].cost, arcs[count].node = tail, head, cost, node
    return count + (cost < np.inf)


@inline
def _day(tables: Tables, route: int) -> int:
    return route // tables.vehicles if route < tables.horizon * tables.vehicles else NO_DAY


@inline
def _list_arcs(tables: Tables, state: State, arcs: Records, price: float) -> tuple[int, int]:
    """Return the number of arcs, and of routes that have any."""
    outside, count, driven = len(state.routes), 0, 0
    for route in range(outside):
        load, day = state.routes[route].load, _day(tables, route)
        if state.routes[route].size:
            driven += 1
            now = overload(tables, load)
            count = _add_arc(arcs, count, outside, route, price * (overload(tables, load + 1) - now), 0)
            count = _add_arc(arcs, count, route, outside, price * (overload(tables, load - 1) - now), 0)
        for position in range(1, state.routes[route].size + 1):
            node = state.stops[route, position].node + 0  # widened from 32 bits
            later = adjacent_visit(tables, state, node, day, 1)
            other = outside if later == NO_DAY else state.visits[node, later].route
            for tail, head in ((route, other), (other, route)):
                more_on, less_on = _day(tables, tail), _day(tables, head)
                if less_on == NO_DAY or state.visits[node, less_on].quantity > 0:
                    cost = stock_cost(tables, state, node, more_on, less_on, 1.0) - state.stock_cost[node]
                    count = _add_arc(arcs, count, tail, head, cost, node)
    return count, driven


@inline
def _find_cycle(arcs: Records, count: int, driven: int, marks: Records) -> int:
    """Bellman-Ford. Return a node on a negative cycle, which `marks` then traces backwards."""
    for index in range(len(marks)):
        marks[index].distance = 0.0
    last = NOWHERE
    for _ in range(driven + 1):
        last = NOWHERE
        for index in range(count):
            arc = arcs[index]
            if marks[arc.tail].distance + arc.cost < marks[arc.head].distance - 1e-7:
                marks[arc.head].distance, marks[arc.head].arc = marks[arc.tail].distance + arc.cost, index
                last = arc.head
        if last == NOWHERE:
            return last
    for _ in range(driven + 1):
        last = arcs[marks[last].arc].tail
    return last


@inline
def _send(tables: Tables, state: State, journal: Journal, scratch: Scratch, start: int) -> None:
    at = start
    while True:
        arc = scratch.arcs[scratch.marks[at].arc]
        if arc.node:
            shift(tables, state, journal, arc.node, _day(tables, arc.tail), _day(tables, arc.head), 1.0)
        at = arc.tail
        if at == start:
            return


@kernel
def cancel_cycles(tables: Tables, state: State, journal: Journal, scratch: Scratch, price: float) -> None:
    totals = state.totals[0]
    for _ in range(_MOST_CYCLES):
        count, driven = _list_arcs(tables, state, scratch.arcs, price)
        start = _find_cycle(scratch.arcs, count, driven, scratch.marks)
        if start == NOWHERE:
            return
        before = totals.cost + price * totals.overload
        _send(tables, state, journal, scratch, start)
        # Around a shortage, two shifts of one customer need not add up, and the next cycle could undo this one.
        if not totals.cost + price * totals.overload < before:
            return
