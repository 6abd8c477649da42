"""HiGHS picks the best mix of the tours that the search has met, and sets all their quantities at once."""

import math
from collections import defaultdict
from collections.abc import Sequence

import pyomo.environ as pyo

from planning.budget import Budget
from planning.dispatch import Drop, Schedule
from planning.model import stock
from planning.model.highs import Program
from planning.network import Network

Column = tuple[int, tuple[int, ...]]  # a day, and the nodes of a tour in order


def recombine(
    network: Network, best: Schedule, others: Sequence[Schedule], most_stops: float, budget: Budget, seed: int
) -> Schedule:
    """The tours of `others` join those of `best`, in order, until they hold `most_stops` stops."""
    columns = _columns(network, [best, *others], most_stops)
    if not columns:
        return best
    model = stock.stock_model(network, network.customers, best)
    model.drives = pyo.Var(range(len(columns)), domain=pyo.Binary, initialize=0)
    model.drop = pyo.Var([(k, node) for k, (_, nodes) in enumerate(columns) for node in nodes], bounds=(0, None))
    tour_visits(model, network, columns)
    tour_loads(model, network, columns)
    travel = pyo.quicksum(_cost(network, nodes) * model.drives[k] for k, (_, nodes) in enumerate(columns))
    fetched = pyo.quicksum(network.pickup[at] * model.visited[at] for at in model.site_days if network.pickup[at])
    model.merit = pyo.Objective(expr=travel + stock.stock_cost(model, network) - network.overflow_price * fetched)

    in_best = {(day, frozenset(drop.node for drop in tour)) for day, tours in enumerate(best) for tour in tours}
    for k, (day, nodes) in enumerate(columns):
        model.drives[k].value = int((day, frozenset(nodes)) in in_best)
    limits = {} if budget.iterations == math.inf else {"mip_max_nodes": 50}
    if Program(model, seed).optimise(budget, **limits, **OPTS).value == math.inf:
        return best
    schedule: Schedule = [[] for _ in range(network.days)]
    for k, (day, nodes) in enumerate(columns):
        if model.drives[k].value:
            schedule[day].append([Drop(node, model.deliver[node, day].value) for node in nodes])
    return schedule


OPTS = {}


def _cost(network: Network, nodes: tuple[int, ...]) -> float:
    return float(network.cost[(0, *nodes), (*nodes, 0)].sum())


def _columns(network: Network, schedules: Sequence[Schedule], most_stops: float) -> list[Column]:
    """Each set of stops on each day, in the cheapest order seen on any day."""
    order: dict[frozenset[int], tuple[int, ...]] = {}
    chosen: dict[tuple[int, frozenset[int]], None] = {}
    for schedule in schedules:
        for day, tours in enumerate(schedule):
            for tour in tours:
                nodes = tuple(drop.node for drop in tour)
                stops = frozenset(nodes)
                if order.setdefault(stops, nodes) != nodes and _cost(network, nodes) < _cost(network, order[stops]):
                    order[stops] = nodes
                if (day, stops) not in chosen and (most_stops > 0 or schedule is schedules[0]):
                    chosen[day, stops] = None
                    most_stops -= len(stops)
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
