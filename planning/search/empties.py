"""The empties of the cylinder stocks that count them. Any other stock swaps one for one, which always fits.

A stock with orders counts them: an order collects an exact number, so earlier visits may have to leave empties for it,
or clear them to make room. On a small problem in which some stop takes on more than it hands over, all stocks do. A
roomy site can then keep its empties to free space on the truck, and a crowded one can be cleared bit by bit.
The crowd is a stock's full and empty cylinders together, which only a visit changes.
"""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.dice import chance, draw
from planning.search.state import NOWHERE, State, note_shift
from planning.search.tables import Tables
from planning.search.trips import add_load

_KEEPS_SOME = 0.3  # the chance that a stock is planned to keep empties. Set by hand


@inline
def truck_comes(tables: Tables, state: State, item: int, day: int) -> bool:
    """Whether the site is visited that day by a truck that carries the item."""
    trip = state.visits[tables.items[item].node, day].trip
    return trip != NOWHERE and (not tables.choosy or tables.carries[item, state.shifts[state.trips[trip].shift].kind])


@inline
def _least_crowd(tables: Tables, state: State, item: int, day: int) -> float:
    """What is left once the truck has taken every empty that it can."""
    stock, line = tables.items[item], state.lines[item, day]
    morning = state.lines[item, day - 1].left if day else stock.level
    return line.left if stock.same_day_empties else morning + line.quantity


@inline
def _bound_crowds(tables: Tables, state: State, item: int) -> None:
    """Going back from the last day, note between which crowds each day must end for the later orders to fit."""
    room, low, high = tables.items[item].room, 0.0, np.inf
    for day in range(tables.horizon - 1, -1, -1):
        line, bounds, least = state.lines[item, day], state.crowds[day], _least_crowd(tables, state, item, day)
        bounds.lowest, bounds.highest = low, high
        if line.order != NOWHERE:
            gain = line.quantity - tables.orders[line.order].collect
            bounds.lowest, bounds.highest = max(low, least), min(high, room) if gain > 0 else high
            low, high = bounds.lowest - gain, bounds.highest - gain
        elif truck_comes(tables, state, item, day):
            bounds.lowest = max(low, least)
            low, high = bounds.lowest - line.quantity * (bounds.lowest <= room), np.inf


@inline
def draw_kept_empties(tables: Tables, state: State, item: int) -> None:
    """Now and then, let each visit leave some of the empties that there is room for, or that crowd the site."""
    stock = tables.items[item]
    if tables.small and stock.counts_empties and chance(_KEEPS_SOME):
        most = int(abs(stock.room - stock.level - stock.empty))
        for day in range(tables.horizon):
            state.lines[item, day].keeps = draw(most + 1)


@kernel
def settle_empties(tables: Tables, state: State, item: int) -> float:
    """Set what each visit collects, as near to one for one as orders, capacity and what the site keeps allow.

    Return the price of the overflow that remains, or infinity if the orders cannot fit. Levels must be up to date.
    """
    stock = tables.items[item]
    _bound_crowds(tables, state, item)
    crowd, overflow = stock.level + stock.empty, 0.0
    for day in range(tables.horizon):
        line, bounds, visit, surplus = state.lines[item, day], state.crowds[day], state.visits[stock.node, day], 0.0
        if line.order != NOWHERE:
            surplus = tables.orders[line.order].collect - line.quantity
        elif truck_comes(tables, state, item, day):
            highest = min(bounds.highest, crowd + line.quantity, max(stock.room, crowd))
            surplus = crowd - min(highest, max(bounds.lowest, min(crowd, stock.room) + line.keeps))
        crowd -= surplus
        if not bounds.lowest <= crowd <= bounds.highest:
            return np.inf
        overflow += max(0.0, crowd - stock.room)
        if surplus != line.surplus and visit.trip != NOWHERE:
            note_shift(state, state.trips[visit.trip].shift)
            visit.collected += stock.size * (surplus - line.surplus)
            line.surplus = surplus
            add_load(state, visit.trip, 0.0)
    return tables.overflow_price * overflow
