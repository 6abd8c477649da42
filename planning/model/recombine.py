"""HiGHS picks the best mix of the shifts that the search has met, and sets all their quantities at once."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pyomo.core as pyo

from planning.budget import Budget
from planning.checker import check
from planning.dispatch import dispatch
from planning.model import order_days, stock
from planning.model.columns import Column, Tariff, cheapest, shifts_in
from planning.model.highs import BRANCHING_ONLY, Program
from planning.model.partition import partition
from planning.network import Network
from planning.schedule import Schedule, Shift, Trip
from planning.timing import time_shift

_PLANS_A_ROUND, _MOST_NODES = 4, 100  # set by hand, to keep a round short
_WHOLE = 1e-5  # as near to a whole number as HiGHS's tolerances leave one


def recombine(network: Network, best: Schedule, others: Sequence[Schedule], budget: Budget, seed: int) -> Schedule:
    """`others` come most promising first, and may overload their trucks. The result is `best` if nothing is found.

    A few are mixed in at a time: where quantities are open, several small models gain more than one large.
    """
    if not network.open.any():
        return best
    if network.has_fixed_quantities:
        return partition(network, best, others, budget, seed)
    tariff, mixed, needed = Tariff(network), best, 0.0
    for first in range(0, len(others), _PLANS_A_ROUND):
        if budget.seconds_left() <= needed or (first and budget.iterations < math.inf):
            break
        started = budget.elapsed()
        plans = [mixed, *others[first : first + _PLANS_A_ROUND]]
        columns = cheapest(column for plan in plans for column in _offers(tariff, plan))
        mixed = _mix(network, mixed, columns, budget, seed)
        needed = budget.elapsed() - started
    if network.excess.any():  # the model only estimates how soon crowded sites are cleared
        return min(best, mixed, key=lambda schedule: network.merit(check(network.problem, dispatch(network, schedule))))
    return mixed


def _offers(tariff: Tariff, schedule: Schedule) -> Iterator[Column]:
    """Each shift on its own kind of truck, and on the cheapest other kind that could carry the same load."""
    network = tariff.network
    for day, shift in shifts_in(schedule):
        trips = [_items_on(network, trip) for trip in shift.trips]
        peak = max(network.size[items] @ schedule.deliver[items, day] for items in trips)
        loaded = [item for items in trips for item in items if schedule.deliver[item, day]]
        fitting = (tariff.capacity >= peak) & network.carries[loaded].all(axis=0)
        for node in shift.nodes:
            fitting &= network.carries[network.items_at(node)].any(axis=0)
        untimed = tariff.untimed_costs(day, shift)
        rivals = [kind for kind in np.flatnonzero(fitting & (untimed < np.inf)).tolist() if kind != shift.kind]
        costs = {kind: untimed.item(kind) + tariff.time_cost(shift, kind) for kind in (shift.kind, *rivals)}
        for kind in (shift.kind, *sorted(rivals, key=costs.__getitem__)[:1]):
            if costs[kind] < math.inf:
                yield Column(day, Shift(kind, shift.trips), costs[kind])


def _items_on(network: Network, trip: Trip) -> list[int]:
    return [item for visit in trip for item in network.items_at(visit.node)]


def _mix(network: Network, best: Schedule, columns: Sequence[Column], budget: Budget, seed: int) -> Schedule:
    if not columns:
        return best
    model = _build_model(network, best, columns)
    program = Program(model, seed)
    options = BRANCHING_ONLY | {"mip_max_nodes": _MOST_NODES}
    # Once the shifts are chosen, units of one size form a network flow, whose optimum is whole anyway.
    model.deliver.domain = pyo.Reals
    if program.optimise(budget.part(0.9), **options).value == math.inf:
        return best
    if any(abs(amount.value - round(amount.value)) > _WHOLE for amount in model.deliver.values()):
        _make_whole(model)
        if program.optimise(budget, mip_max_nodes=_MOST_NODES, mip_rel_gap=1e-5).value == math.inf:
            return best
    schedule = order_days.read_quantities(model, network)
    for index, (day, shift, _) in enumerate(columns):
        if model.drives[index].value:
            if time_shift(network, shift) is None:
                return best
            schedule.shifts[day].append(shift)
    return schedule


def _make_whole(model: pyo.ConcreteModel) -> None:
    """Hold the chosen shifts, and ask for whole quantities."""
    for drives in model.drives.values():
        drives.bounds = drives.value, drives.value
    model.deliver.domain = pyo.Integers
    model.deliver.set_values(dict.fromkeys(model.deliver))


def _build_model(network: Network, best: Schedule, columns: Sequence[Column]) -> pyo.ConcreteModel:
    nodes = sorted({node for column in columns for node in column.shift.nodes})
    items = [item for node in nodes for item in network.items_at(node)]
    model = stock.stock_model(network, items, best, keep_supplied=True)
    # An order collects an exact number, so its stock's empties are counted. Others are swapped one for one.
    stock.add_empties(model, network, [item for item in items if network.cylinders[item] and network.orders_for(item)])
    order_days.add_orders(model, network, items, best, keep_up=True)
    in_best = {Column(day, shift, 0.0).stops for day, shift in shifts_in(best)}
    model.drives = pyo.Var(
        range(len(columns)), domain=pyo.Binary, initialize=lambda _, k: int(columns[k].stops in in_best)
    )
    model.lines = [
        (index, item)
        for index, (day, shift, _) in enumerate(columns)
        for trip in shift.trips
        for item in _items_on(network, trip)
        if network.carries[item, shift.kind] and network.open[item, day]
    ]
    for family in (shift_visits, fleet_limits, shift_lines, trip_loads):
        family(model, network, columns)
    driving = pyo.quicksum(column.cost * model.drives[index] for index, column in enumerate(columns))
    fetched = pyo.quicksum(network.pickup[at] * model.visited[at] for at in model.item_days if network.pickup[at])
    service = stock.stock_cost(model, network) + order_days.late_cost(model, network)
    model.merit = pyo.Objective(expr=driving + service - network.overflow_price * fetched)
    return model


def shift_visits(model: pyo.ConcreteModel, network: Network, columns: Sequence[Column]) -> None:
    """A node is on at most one of the day's shifts, and an item is visited if that shift's truck carries it."""
    calling, carrying = defaultdict(list), defaultdict(list)
    for index, (day, shift, _) in enumerate(columns):
        for node in shift.nodes:
            calling[node, day].append(model.drives[index])
    for index, item in model.lines:
        carrying[item, columns[index].day].append(model.drives[index])
    model.shift_visits = pyo.ConstraintList()
    for at in model.item_days:
        model.shift_visits.add(model.visited[at] == sum(carrying[at]))
    for (node, day), drives in calling.items():
        if all(len(carrying[item, day]) < len(drives) for item in network.items_at(node)):
            model.shift_visits.add(sum(drives) <= 1)


def fleet_limits(model: pyo.ConcreteModel, network: Network, columns: Sequence[Column]) -> None:
    """A day has no more shifts than trucks of each kind."""
    shifts = defaultdict(list)
    for index, (day, shift, _) in enumerate(columns):
        shifts[shift.kind, day].append(model.drives[index])
    model.fleet_limits = pyo.Constraint(
        list(shifts), rule=lambda _, kind, day: sum(shifts[kind, day]) <= len(network.kinds[kind].trucks)
    )


def shift_lines(model: pyo.ConcreteModel, network: Network, columns: Sequence[Column]) -> None:
    """Only a shift that is driven brings and fetches anything, and a stop has a stock or an order to serve.

    `fetches` is for the items with orders, whose empties do not follow from what is brought.
    """
    model.brings = pyo.Var(model.lines, bounds=(0, None))
    model.fetches = pyo.Var([line for line in model.lines if network.orders_for(line[1])], bounds=(0, None))
    model.shift_lines = pyo.ConstraintList()
    add, lines_at, lines_of_stop = model.shift_lines.add, defaultdict(list), defaultdict(list)
    for index, item in model.lines:
        lines_at[item, columns[index].day].append((index, item))
        lines_of_stop[index, network.node_of[item]].append(item)
    for item, day in model.item_days:
        lines, deliver = lines_at[item, day], model.deliver[item, day]
        add(deliver == sum(model.brings[line] for line in lines))
        for line in lines:
            add(model.brings[line] <= deliver.ub * model.drives[line[0]])
        if lines and network.orders_for(item):
            ordered = sum(network.orders[n].collect * model.served[n, day] for n in model.orders_at[item, day])
            collect = model.collect[item, day] if network.cylinders[item] else ordered
            add(sum(model.fetches[line] for line in lines) == collect)
            for line in lines:
                add(model.fetches[line] <= network.largest_load[item, day] * model.drives[line[0]])
    for (index, _), items in lines_of_stop.items():
        if not network.managed[items].any():
            day = columns[index].day
            add(model.drives[index] <= sum(model.served[n, day] for item in items for n in model.orders_at[item, day]))


def trip_loads(model: pyo.ConcreteModel, network: Network, columns: Sequence[Column]) -> None:
    """The load fits the truck at the depot, and after each stop that may fetch more than it brings."""
    model.trip_loads = pyo.ConstraintList()
    for index, (day, shift, _) in enumerate(columns):
        capacity = network.kinds[shift.kind].capacity * model.drives[index]
        for trip in shift.trips:
            stops = [[i for i in network.items_at(visit.node) if (index, i) in model.brings] for visit in trip]
            load = sum(network.size[item] * model.brings[index, item] for items in stops for item in items)
            model.trip_loads.add(load <= capacity)
            for items in stops:
                for item in items:
                    load = load + network.size[item] * _gain(model, network, index, item, day)
                if any(network.pickup[item, day] or (index, item) in model.fetches for item in items):
                    model.trip_loads.add(load <= capacity)


def _gain(model: pyo.ConcreteModel, network: Network, index: int, item: int, day: int) -> pyo.Expression:
    """By how many units a line leaves the truck fuller."""
    if (index, item) in model.fetches:
        return model.fetches[index, item] - model.brings[index, item]
    if network.cylinders[item]:
        return network.pickup[item, day] * model.drives[index] if network.pickup[item, day] else 0
    return -model.brings[index, item]
