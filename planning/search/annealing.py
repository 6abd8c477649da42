"""The annealing loop, and the other calls that Python makes into compiled code."""

from typing import NamedTuple

import numpy as np

from planning.search.compiling import entry, inline, kernel
from planning.search.cycles import cancel_cycles
from planning.search.dice import chance, draw
from planning.search.loads import rebalance
from planning.search.moves import redate, relink, replan, reroute, visited_day
from planning.search.routes import set_route
from planning.search.state import NO_DAY, Journal, Scratch, State, copy_changes, copy_state
from planning.search.tables import Records, Tables, record
from planning.search.visits import measure_supply, plan_afresh, reprice

# price: what a unit of overload costs now. It rises while the walk is mostly overloaded, and falls while it is not.
PACE = record("price usual_price highest_price", "steps feasible drought")
_PRICE_PERIOD = 100
_PRICE_RANGE = 100
_FEASIBLE_SHARE = 0.2


class Walk(NamedTuple):
    """`now` differs from `kept` only during a move. `best` is the cheapest state seen without overload."""

    now: State
    kept: State
    best: State
    journal: Journal
    scratch: Scratch
    pace: Records


@kernel
def _recount(tables: Tables, state: State) -> None:
    """Sum the cost afresh, since rounding errors add up over millions of changes."""
    cost = 0.0
    for route in range(len(state.routes)):
        state.routes[route].cost = 0.0
        for position in range(state.routes[route].size + 1):
            state.routes[route].cost += state.stops[route, position].leg
        cost += state.routes[route].cost
    for node in range(1, len(tables.sites)):
        cost += state.stock_cost[node]
    state.totals[0].cost = cost


@entry
def load(tables: Tables, walk: Walk, nodes: Records, ends: Records, to_plan: Records, seed: int) -> None:
    """Start from the given routes and the quantities in `walk.now`, then plan the customers `to_plan` in turn."""
    np.random.seed(seed)
    now, journal = walk.now, walk.journal
    for route in range(len(now.routes)):
        set_route(tables, now, journal, route, nodes[ends[route] : ends[route + 1]])
    for node in range(1, len(tables.sites)):
        reprice(tables, now, node)
    for node in to_plan:
        plan_afresh(tables, now, journal, walk.scratch, node, walk.pace[0].highest_price)
    _recount(tables, now)
    copy_changes(now, walk.kept, journal)
    copy_state(now, walk.kept)
    copy_state(now, walk.best)


@entry
def adopt(source: State, walk: Walk) -> None:
    copy_state(source, walk.now)
    copy_state(source, walk.kept)


@inline
def _priced(state: State, price: float) -> float:
    return state.totals[0].cost + price * state.totals[0].overload


@inline
def _move(tables: Tables, walk: Walk, price: float, bar: float) -> bool:
    now, journal, scratch = walk.now, walk.journal, walk.scratch
    seed = 1 + draw(len(tables.sites) - 1)
    day, kind = visited_day(tables, now, seed), np.random.random()
    if chance(0.1):  # all but ignore the trucks' capacity, and leave it to other stops to give way
        price *= 0.2 * np.random.random()
    if day == NO_DAY or kind < 0.45:
        return replan(tables, now, journal, scratch, seed, day, price, bar)
    if kind > 0.998:
        return redate(tables, now, journal, scratch, seed, day, price)
    if kind > 0.85:
        if not relink(tables, now, journal, scratch, seed, day, bar - now.totals[0].cost):
            return False
        if now.totals[0].late == 0 and _priced(now, price) < bar:
            return True
    return now.totals[0].late == 0 and reroute(tables, now, journal, scratch, seed, day, price, bar)


@inline
def _settle_loads(tables: Tables, walk: Walk, price: float) -> None:
    for index in range(walk.journal.count[0].routes):
        route = walk.journal.routes[index]
        load, before = walk.now.routes[route].load, walk.kept.routes[route].load
        if load > tables.truck or load < tables.truck <= before:
            rebalance(tables, walk.now, walk.journal, route, price)


@inline
def _adapt_price(walk: Walk) -> None:
    pace = walk.pace[0]
    pace.steps += 1
    pace.feasible += walk.now.totals[0].overload == 0
    if pace.steps == _PRICE_PERIOD:
        share = pace.feasible / pace.steps
        if pace.price > _PRICE_RANGE * pace.usual_price:  # only unmet demand is worth so much: keep overload rare
            factor = 0.7 if share == 1 else 4.0
        else:
            pace.drought = 0 if share else pace.drought + 1
            factor = 1.2 ** ((_FEASIBLE_SHARE - share) * (1 + pace.drought / 10))
        pace.price = min(pace.highest_price, max(pace.usual_price / _PRICE_RANGE, pace.price * factor))
        pace.steps = pace.feasible = 0


@entry
def anneal(tables: Tables, walk: Walk, iterations: int, temperature: float, seed: int) -> None:
    np.random.seed(seed)
    now, kept = walk.now, walk.kept
    for _ in range(iterations):
        price = walk.pace[0].price
        before = _priced(kept, price)
        bar = before - temperature * np.log(1 - np.random.random())
        done = _move(tables, walk, price, bar) and now.totals[0].late == 0
        # Shifting quantities is blind to the depot's supply, so where that can bind, some moves go without.
        if done and abs(_priced(now, price) - before) > 1e-9 and not (tables.scarce and chance(0.5)):
            if tables.small:
                cancel_cycles(tables, now, walk.journal, walk.scratch, price)
            elif now.totals[0].cost < bar:
                _settle_loads(tables, walk, price)
        if done and _priced(now, price) < bar and not (tables.scarce and measure_supply(tables, now, walk.scratch) < 0):
            copy_changes(now, kept, walk.journal)
            if now.totals[0].overload == 0 and now.totals[0].cost < walk.best.totals[0].cost - 1e-7:
                copy_state(now, walk.best)
        else:
            copy_changes(kept, now, walk.journal)
        _adapt_price(walk)
    _recount(tables, now)
    _recount(tables, kept)
