"""The trucks' side of the paper's model, on arcs. The trucks are alike, so no variable needs a vehicle index."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray

from planning.dispatch import Drop, Schedule, Tour
from planning.model.stock import most_delivered
from planning.network import TOLERANCE, Floats, Network


def start_limits(network: Network) -> tuple[Floats, Floats]:
    """The earliest and the latest start at each node, by way of any others."""
    step = network.service[:, None] + network.time
    reach = network.early[0] + network.service.sum() + network.time.max(axis=1).sum() + network.early.max()
    earliest, latest = np.full(len(step), np.inf), np.full(len(step), -np.inf)
    earliest[0], latest[0] = network.early[0], min(network.late[0], reach)
    while True:
        before = np.concatenate([earliest, latest])
        earliest[1:] = np.maximum(network.early, (earliest[:, None] + step).min(axis=0))[1:]
        latest[1:] = np.minimum(network.late, (latest - step).max(axis=1))[1:]
        if np.array_equal(before, np.concatenate([earliest, latest])):
            return earliest, latest


def possible_arcs(network: Network) -> NDArray[np.bool_]:
    earliest, latest = start_limits(network)
    served = earliest <= latest + TOLERANCE
    possible = (earliest + network.service)[:, None] + network.time <= latest + TOLERANCE
    return possible & served & served[:, None] & ~np.eye(len(served), dtype=bool)


def add_routing(model: pyo.ConcreteModel, network: Network, nodes: Sequence[int]) -> None:
    possible, places = possible_arcs(network), (0, *nodes)
    arcs = [
        (here, there, day)
        for day in range(network.days)
        for here in places
        for there in places
        if possible[here, there] and network.open[here, day] and network.open[there, day]
    ]
    model.arcs = pyo.Set(initialize=arcs, dimen=3)
    model.into, model.out_of = defaultdict(list), defaultdict(list)
    for here, there, day in arcs:
        model.into[there, day].append((here, there, day))
        model.out_of[here, day].append((here, there, day))
    model.drives = pyo.Var(model.arcs, domain=pyo.Binary)
    # Equations (15) and (16) are these bounds: no full cylinder comes back, and no empty one goes out.
    model.full_load = pyo.Var(model.arcs, bounds=lambda _, here, there, day: (0, network.truck * (there != 0)))
    model.empty_load = pyo.Var(model.arcs, bounds=lambda _, here, there, day: (0, network.truck * (here != 0)))
    for family in (one_visit, route_continuity, fleet_size, truck_capacity, full_flow, empty_flow, no_shuttles):
        family(model, network)
    if network.timed:
        time_windows(model, network)
        service_times(model, network)


def _total(variable: pyo.Var, arcs: Sequence[tuple[int, int, int]]) -> pyo.Expression:
    return pyo.quicksum(variable[arc] for arc in arcs)


def one_visit(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (2), over the whole fleet, and a delivery only with a visit."""
    model.one_visit = pyo.Constraint(
        model.site_days, rule=lambda m, *at: m.visited[at] == _total(m.drives, m.out_of[at])
    )
    model.delivery_needs_visit = pyo.Constraint(
        model.site_days, rule=lambda m, *at: m.deliver[at] <= most_delivered(network, *at) * m.visited[at]
    )


def route_continuity(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (3)."""
    model.route_continuity = pyo.Constraint(
        model.site_days, rule=lambda m, *at: m.visited[at] == _total(m.drives, m.into[at])
    )


def fleet_size(model: pyo.ConcreteModel, network: Network) -> None:
    """What the vehicle index stood for: no more departures than trucks."""
    model.fleet_size = pyo.Constraint(
        [day for day in range(network.days) if model.out_of[0, day]],
        rule=lambda m, day: _total(m.drives, m.out_of[0, day]) <= network.vehicles,
    )


def truck_capacity(model: pyo.ConcreteModel, network: Network) -> None:
    """Equations (4), (6) and (10)."""
    model.truck_capacity = pyo.Constraint(
        model.arcs, rule=lambda m, *arc: m.full_load[arc] + m.empty_load[arc] <= network.truck * m.drives[arc]
    )


def full_flow(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (5). A loop that misses the depot can carry nothing, so it needs no other ban."""
    model.full_flow = pyo.Constraint(
        model.site_days,
        rule=lambda m, *at: m.deliver[at] == _total(m.full_load, m.into[at]) - _total(m.full_load, m.out_of[at]),
    )


def empty_flow(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (7)."""
    model.empty_flow = pyo.Constraint(
        model.site_days,
        rule=lambda m, *at: m.collect[at] == _total(m.empty_load, m.out_of[at]) - _total(m.empty_load, m.into[at]),
    )


def no_shuttles(model: pyo.ConcreteModel, network: Network) -> None:
    """A strengthening: no truck drives from one customer to another and back."""
    pairs = [(a, b, day) for a, b, day in model.arcs if a and b and (b, a, day) in model.arcs]
    model.no_shuttles = pyo.Constraint(
        pairs, rule=lambda m, a, b, day: m.drives[a, b, day] + m.drives[b, a, day] <= m.visited[a, day]
    )


def time_windows(model: pyo.ConcreteModel, network: Network) -> None:
    """Equations (13) and (14), as bounds on the start of service."""
    earliest, latest = start_limits(network)
    model.start = pyo.Var(
        [at for at in model.site_days if model.into[at] or model.out_of[at]],
        bounds=lambda _, node, day: (earliest[node], max(earliest[node], latest[node])),
    )


def service_times(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (12), with the smallest big-M of each arc. Being an inequality, it lets a truck wait."""
    earliest, latest = start_limits(network)
    model.service_times = pyo.ConstraintList()
    for here, there, day in model.arcs:
        step = network.service[here] + network.time[here, there]
        leaves, leaves_by = (model.start[here, day], latest[here]) if here else (earliest[0], earliest[0])
        starts, starts_from = (model.start[there, day], earliest[there]) if there else (latest[0], latest[0])
        if (big := leaves_by + step - starts_from) > TOLERANCE:
            model.service_times.add(leaves + step <= starts + big * (1 - model.drives[here, there, day]))


def travel_cost(model: pyo.ConcreteModel, network: Network) -> pyo.Expression:
    """The travel term of equations (1) and (21)."""
    return pyo.quicksum(network.cost[here, there] * model.drives[here, there, day] for here, there, day in model.arcs)


def set_start(model: pyo.ConcreteModel, schedule: Schedule) -> None:
    for variable in (model.drives, model.deliver, model.collect):
        variable.set_values(dict.fromkeys(variable, 0), skip_validation=True)
    for day, tours in enumerate(schedule):
        for tour in tours:
            path = [0, *(drop.node for drop in tour), 0]
            for here, there in pairwise(path):
                model.drives[here, there, day].value = 1
            for node, deliver, collect in tour:
                model.deliver[node, day].value, model.collect[node, day].value = deliver, collect


def read_schedule(model: pyo.ConcreteModel, network: Network) -> Schedule:
    def follow(node: int, day: int) -> Tour:
        tour = []
        while node:
            tour.append(Drop(node, model.deliver[node, day].value, model.collect[node, day].value))
            node = next(arc[1] for arc in model.out_of[node, day] if model.drives[arc].value)
        return tour

    return [
        [follow(arc[1], day) for arc in model.out_of[0, day] if model.drives[arc].value] for day in range(network.days)
    ]
