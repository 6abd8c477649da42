"""The sites' side of the model: full and empty stock, capacity, and what stock costs."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyomo.core as pyo

from planning.dispatch import Schedule
from planning.network import Floats, Network

_CHORDS = 40


def stock_model(network: Network, nodes: Sequence[int], start: Schedule) -> pyo.ConcreteModel:
    """Full stock and its cost. A routing part must tie `deliver` and `visited` to trucks, and add an objective."""
    model = pyo.ConcreteModel()
    model.site_days = pyo.Set(initialize=[(node, day) for node in nodes for day in range(network.days)])
    levels, unmet = project(network, start)
    # A start that meets all demand shows that the optimum does, so then no shortage needs a variable.
    may_run_short = bool(unmet[list(nodes)].any())
    model.deliver = pyo.Var(
        model.site_days, domain=pyo.Integers, bounds=lambda _, *at: (0, most_delivered(network, *at))
    )
    model.visited = pyo.Var(model.site_days, bounds=lambda _, *at: (0, int(network.open[at])))
    model.unmet = pyo.Var(model.site_days, bounds=lambda _, *at: (0, network.demand[at] * may_run_short))
    model.full = pyo.Var(model.site_days, domain=pyo.NonNegativeReals)
    model.tracking = pyo.Var(model.site_days, domain=pyo.NonNegativeReals)
    model.chords = pyo.ConstraintList()
    full_balance(model, network)
    full_capacity(model, network)
    for node, day in model.site_days:
        tracking_chords(model, network, node, day, _first_chords(network, node, day, levels[node, day]))
    if network.scarce:
        depot_supply(model, network, nodes)
    if not may_run_short:
        visit_covers(model, network, nodes)
    return model


def project(network: Network, schedule: Schedule) -> tuple[Floats, Floats]:
    """Each site's level at the end of each day, and its unmet demand."""
    level, levels, unmet = network.level.copy(), np.zeros_like(network.demand), np.zeros_like(network.demand)
    for day, tours in enumerate(schedule):
        for tour in tours:
            level[[drop.node for drop in tour]] += [drop.deliver for drop in tour]
        unmet[:, day] = np.maximum(0, network.demand[:, day] - level)
        levels[:, day] = level = level - network.demand[:, day] + unmet[:, day]
    return levels, unmet


def most_delivered(network: Network, node: int, day: int) -> int:
    lowest = max(0, network.level[node] - network.demand[node, :day].sum())
    return int(min(network.truck, network.top[node, day] - lowest) * network.open[node, day])


def _full_before(model: pyo.ConcreteModel, network: Network, node: int, day: int) -> pyo.Expression:
    return model.full[node, day - 1] if day else network.level[node]


def _used(model: pyo.ConcreteModel, network: Network, node: int, day: int) -> pyo.Expression:
    return network.demand[node, day] - model.unmet[node, day]


def full_balance(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (8), with unmet demand lost."""
    model.full_balance = pyo.Constraint(
        model.site_days,
        rule=lambda m, *at: m.full[at] == _full_before(m, network, *at) + m.deliver[at] - _used(m, network, *at),
    )


def full_capacity(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (11) for full stock alone, which is all that binds a bulk tank."""
    model.full_capacity = pyo.Constraint(
        model.site_days, rule=lambda m, *at: _full_before(m, network, *at) + m.deliver[at] <= network.top[at]
    )


def empty_balance(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (9), and under `on_delivery` the rule that only yesterday's empties can be collected."""
    model.empty = pyo.Var(model.site_days, domain=pyo.NonNegativeReals)
    model.collect = pyo.Var(
        model.site_days, domain=pyo.Integers, bounds=lambda _, node, day: (0, network.truck * network.cylinders[node])
    )
    model.empty_balance = pyo.ConstraintList()
    for node, day in model.site_days:
        left = (model.empty[node, day - 1] if day else network.empty[node]) - model.collect[node, day]
        emptied = _used(model, network, node, day) if network.cylinders[node] else 0
        model.empty_balance.add(model.empty[node, day] == left + emptied)
        if not network.same_day_empties[node]:
            model.empty_balance.add(left >= 0)


def site_capacity(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (11). A site that starts over capacity pays for its overflow, which may never grow."""
    model.overflow = pyo.Var(model.site_days, bounds=lambda _, node, day: (0, network.excess[node]))
    model.site_capacity = pyo.ConstraintList()
    for node, day in model.site_days:
        crowd = model.full[node, day] + model.empty[node, day]
        crowd += 0 if network.cylinders[node] else _used(model, network, node, day)
        model.site_capacity.add(crowd <= network.room[node] + model.overflow[node, day])
        if day and network.excess[node]:
            model.site_capacity.add(model.overflow[node, day] <= model.overflow[node, day - 1])


def depot_supply(model: pyo.ConcreteModel, network: Network, nodes: Sequence[int]) -> None:
    """Not in the paper: the depot ships no more than it has."""
    model.depot_supply = pyo.Constraint(
        range(network.days),
        rule=lambda m, day: sum(m.deliver[node, t] for node in nodes for t in range(day + 1)) <= network.supply[day],
    )


def tracking_chords(model: pyo.ConcreteModel, network: Network, node: int, day: int, levels: Iterable[int]) -> None:
    """Equations (22) and (23). The chord from one whole level to the next is exact at both, and too low elsewhere."""
    for level in levels:
        here, there = network.tracking(node, day, level), network.tracking(node, day, level + 1)
        if here or there:
            model.chords.add(model.tracking[node, day] >= here + (there - here) * (model.full[node, day] - level))


def _first_chords(network: Network, node: int, day: int, start: float) -> list[int]:
    """Every chord of a small site. For a large one, chords that thin out with distance from the start's level."""
    if not network.weight[node]:
        return []
    highest = int(
        network.top[node, day] if network.symmetric else min(network.top[node, day], network.safety[node, day])
    )
    if highest <= _CHORDS:
        return list(range(highest + 1))
    steps = np.geomspace(1, highest, _CHORDS // 4)
    levels = np.concatenate([start - steps, start + steps - 1, np.linspace(0, highest, _CHORDS // 8)])
    return sorted({int(level) for level in levels.clip(0, highest)})


def tighten_tracking(model: pyo.ConcreteModel, network: Network) -> bool:
    """Add the chords that the solution slipped under, and tell whether there were any."""
    added = len(model.chords)
    for node, day in model.site_days:
        level = round(model.full[node, day].value)
        if network.tracking(node, day, level) > (model.tracking[node, day].value or 0) + 1e-7:
            tracking_chords(model, network, node, day, (level - 1, level))
    return len(model.chords) > added


def visit_covers(model: pyo.ConcreteModel, network: Network, nodes: Sequence[int]) -> None:
    """A strengthening: any run of days that a site cannot last through has a visit."""
    model.visit_covers = pyo.ConstraintList()
    for node in nodes:
        for first in range(network.days):
            stock = network.top[node, first - 1] - network.demand[node, first - 1] if first else network.level[node]
            last = first + int(np.searchsorted(network.demand[node, first:].cumsum(), stock, side="right"))
            if last < network.days:
                model.visit_covers.add(sum(model.visited[node, day] for day in range(first, last + 1)) >= 1)


def stock_cost(model: pyo.ConcreteModel, network: Network) -> pyo.Expression:
    """The stock terms of equations (20) to (22), the terminal value, and the price of unmet demand."""
    return pyo.quicksum(
        network.holding[at] * model.full[at] + model.tracking[at] + network.lost_price[at[1]] * model.unmet[at]
        for at in model.site_days
    )
