"""The best quantities for the trips as they stand, by cancelling negative cycles: affordable on small problems.

An arc from one trip to another is a unit that a stock gets from the first instead of the second. One more vertex
stands for the world outside the trucks: a change in a truck's load, or in the stock left at the horizon's end.
Units of unlike size cannot take each other's place, so each size has a graph of its own.
"""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.loads import adjacent_visit, is_adjustable, transfer, transfer_cost, trip_of
from planning.search.scratch import Scratch
from planning.search.state import LEAST_GAIN, NO_DAY, NOWHERE, State, priced
from planning.search.tables import Records, Tables
from planning.search.trips import day_of, overload

_MOST_CYCLES = 30  # to a move, which bounds its time. Set by hand


@inline
def _add_arc(arcs: Records, count: int, tail: int, head: int, cost: float, item: int) -> int:
    arcs[count].tail, arcs[count].head, arcs[count].cost, arcs[count].item_moved = tail, head, cost, item
    return count + (cost < np.inf)


@inline
def _day(state: State, vertex: int) -> int:
    return day_of(state, vertex) if vertex < len(state.trips) else NO_DAY


@kernel
def _list_arcs(tables: Tables, state: State, arcs: Records, size: float, price: float) -> tuple[int, int]:
    """Return the number of arcs, and of trips that have any."""
    outside, count, driven = len(state.trips), 0, 0
    for trip in range(outside):
        row = state.trips[trip]
        if row.size:
            driven += 1
            count = _add_arc(arcs, count, outside, trip, price * (overload(row, size) - overload(row, 0.0)), NOWHERE)
            count = _add_arc(arcs, count, trip, outside, price * (overload(row, -size) - overload(row, 0.0)), NOWHERE)
    for item in range(1, len(tables.items)):
        for day in range(tables.horizon):
            if tables.items[item].size == size and is_adjustable(tables, state, item, day):
                later, trip = adjacent_visit(tables, state, item, day, 1), trip_of(tables, state, item, day)
                other = outside if later == NO_DAY else trip_of(tables, state, item, later)
                unit_sooner = transfer_cost(tables, state, item, day, later, 1.0, 0.0)
                unit_later = transfer_cost(tables, state, item, later, day, 1.0, 0.0)
                count = _add_arc(arcs, count, trip, other, unit_sooner, item)
                count = _add_arc(arcs, count, other, trip, unit_later, item)
    return count, driven


@inline
def _find_cycle(arcs: Records, count: int, driven: int, marks: Records) -> int:
    """Bellman-Ford. Return a vertex on a negative cycle, which `marks` then traces backwards."""
    for index in range(len(marks)):
        marks[index].distance = 0.0
    last = NOWHERE
    for _ in range(driven + 1):
        last = NOWHERE
        for index in range(count):
            arc = arcs[index]
            if marks[arc.tail].distance + arc.cost < marks[arc.head].distance - LEAST_GAIN:
                marks[arc.head].distance, marks[arc.head].arc = marks[arc.tail].distance + arc.cost, index
                last = arc.head
        if last == NOWHERE:
            return last
    for _ in range(driven + 1):
        last = arcs[marks[last].arc].tail
    return last


@inline
def _send(tables: Tables, state: State, scratch: Scratch, start: int) -> None:
    at = start
    while True:
        arc = scratch.arcs[scratch.marks[at].arc]
        if arc.item_moved != NOWHERE:
            transfer(tables, state, arc.item_moved, _day(state, arc.tail), _day(state, arc.head), 1.0)
        at = arc.tail
        if at == start:
            return


@kernel
def cancel_cycles(tables: Tables, state: State, scratch: Scratch, price: float) -> None:
    for size in tables.sizes:
        for _ in range(_MOST_CYCLES):
            count, driven = _list_arcs(tables, state, scratch.arcs, size, price)
            start = _find_cycle(scratch.arcs, count, driven, scratch.marks)
            if start == NOWHERE:
                break
            before = priced(state, price)
            _send(tables, state, scratch, start)
            # Around a shortage, two transfers of one stock need not add up, and the next cycle could undo this one.
            if not priced(state, price) < before:
                return
