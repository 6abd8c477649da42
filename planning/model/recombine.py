"""HiGHS picks the best mix of the tours that the search has met, and sets all their quantities at once."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pyomo.core as pyo

from planning.budget import Budget
from planning.dispatch import Drop, Schedule
from planning.model import stock
from planning.model.highs import BRANCHING_ONLY, Program
from planning.network import Network

Column = tuple[int, tuple[int, ...]]  # a day, and the nodes of a tour in order
_PLANS_A_ROUND = 4
_MOST_NODES = 100


def recombine(network: Network, best: Schedule, others: Sequence[Schedule], budget: Budget, seed: int) -> Schedule:
    """Mix in a few of the other plans at a time: HiGHS gains more from several small models than from one large."""
    needed = 0.0
    for first in range(0, len(others), _PLANS_A_ROUND):
        if budget.seconds_left() <= needed or (first and budget.iterations < math.inf):
            break
        started = budget.elapsed()
        best = _mix(network, best, _columns(network, [best, *others[first : first + _PLANS_A_ROUND]]), budget, seed)
        needed = budget.elapsed() - started
    return best


def _mix(network: Network, best: Schedule, columns: Sequence[Column], budget: Budget, seed: int) -> Schedule:
    if not columns:
        return best
    model = stock.stock_model(network, network.customers, best)
    model.deliver.domain = pyo.Reals  # once the tours are chosen, the rest is a network flow, whose optimum is whole
    model.drives = pyo.Var(range(len(columns)), domain=pyo.Binary)
    model.drop = pyo.Var([(k, node) for k, (_, nodes) in enumerate(columns) for node in nodes], bounds=(0, None))
    tour_visits(model, network, columns)
    tour_loads(model, network, columns)
    travel = pyo.quicksum(_cost(network, nodes) * model.drives[k] for k, (_, nodes) in enumerate(columns))
    fetched = pyo.quicksum(network.pickup[at] * model.visited[at] for at in model.site_days if network.pickup[at])
    model.merit = pyo.Objective(expr=travel + stock.stock_cost(model, network) - network.overflow_price * fetched)

    in_best = {(day, frozenset(drop.node for drop in tour)) for day, tours in enumerate(best) for tour in tours}
    for k, (day, nodes) in enumerate(columns):
        model.drives[k].value = int((day, frozenset(nodes)) in in_best)
    if Program(model, seed).optimise(budget, mip_max_nodes=_MOST_NODES, **BRANCHING_ONLY).value == math.inf:
        return best
    # Should quantities not be whole after all, rounding running totals down keeps every site within its limits.
    amounts = np.array([variable.value for variable in model.deliver.values()]).reshape(-1, network.days)
    deliver = np.diff(np.floor(amounts.clip(min=0).cumsum(axis=1) + 1e-4), prepend=0).astype(int).tolist()
    schedule: Schedule = [[] for _ in range(network.days)]
    for k, (day, nodes) in enumerate(columns):
        if model.drives[k].value:
            schedule[day].append([Drop(node, deliver[node - 1][day]) for node in nodes])
    return schedule


def _cost(network: Network, nodes: tuple[int, ...]) -> float:
    return float(network.cost[(0, *nodes), (*nodes, 0)].sum())


def _columns(network: Network, schedules: Sequence[Schedule]) -> list[Column]:
    """Each set of stops on each day that has it, in the cheapest order seen on any day."""
    order: dict[frozenset[int], tuple[int, ...]] = {}
    chosen: dict[tuple[int, frozenset[int]], None] = {}
    for schedule in schedules:
        for day, tours in enumerate(schedule):
            for tour in tours:
                nodes = tuple(drop.node for drop in tour)
                stops = frozenset(nodes)
                if order.setdefault(stops, nodes) != nodes and _cost(network, nodes) < _cost(network, order[stops]):
                    order[stops] = nodes
                chosen[day, stops] = None
    return [(day, order[stops]) for day, stops in chosen]


def tour_visits(model: pyo.ConcreteModel, network: Network, columns: Sequence[Column]) -> None:
    """A site is on at most one of the day's tours, and a day has no more tours than trucks."""
    calling, on_day = defaultdict(list), defaultdict(list)
    for k, (day, nodes) in enumerate(columns):
        on_day[day].append(model.drives[k])
        for node in nodes:
            calling[node, day].append(k)
    model.tour_visits = pyo.ConstraintList()
    for node, day in model.site_days:
        model.tour_visits.add(model.visited[node, day] == sum(model.drives[k] for k in calling[node, day]))
        model.tour_visits.add(model.deliver[node, day] == sum(model.drop[k, node] for k in calling[node, day]))
    for drives in on_day.values():
        model.tour_visits.add(sum(drives) <= network.vehicles)


def tour_loads(model: pyo.ConcreteModel, network: Network, columns: Sequence[Column]) -> None:
    """Only a tour that is driven delivers, and no more than a truck holds."""
    model.tour_loads = pyo.ConstraintList()
    for k, (day, nodes) in enumerate(columns):
        room = network.truck - network.pickup[nodes, day].sum()
        model.tour_loads.add(sum(model.drop[k, node] for node in nodes) <= room * model.drives[k])
        for node in nodes:
            model.tour_loads.add(model.drop[k, node] <= model.deliver[node, day].ub * model.drives[k])
