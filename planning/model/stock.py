"""The sites' side of the model: full and empty stock, capacity, and what stock costs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pyomo.core as pyo

from planning.network import Floats, Network
from planning.schedule import Schedule

_CHORDS = 40  # of the squared penalty, to a stock and day. Set by hand, to keep the model small


def stock_model(network: Network, items: Sequence[int], start: Schedule, keep_supplied: bool) -> pyo.ConcreteModel:
    """Full stock and its cost. A routing part must tie `deliver` and `visited` to trucks, and add an objective.

    With `keep_supplied`, a stock may run short only if it does so in `start`.
    """
    model = pyo.ConcreteModel()
    model.item_days = pyo.Set(initialize=[(item, day) for item in items for day in range(network.days)])
    levels, unmet = project(network, start)
    may_run_short = (unmet.sum(axis=1) > 0) | (not keep_supplied)
    most = most_delivered(network)
    model.deliver = pyo.Var(model.item_days, domain=pyo.Integers, bounds=lambda _, *at: (0, int(most[at])))
    model.visited = pyo.Var(model.item_days, bounds=lambda _, *at: (0, int(network.open[at])))
    model.unmet = pyo.Var(model.item_days, bounds=lambda _, *at: (0, network.demand[at] * may_run_short[at[0]]))
    model.full = pyo.Var(model.item_days, domain=pyo.NonNegativeReals)
    model.tracking = pyo.Var(model.item_days, domain=pyo.NonNegativeReals)
    model.chords = pyo.ConstraintList()
    full_balance(model, network)
    full_capacity(model, network)
    smallest_drops(model, network)
    for item, day in model.item_days:
        tracking_chords(model, network, item, day, _first_chords(network, item, day, levels[item, day]))
    if network.scarce:
        depot_supply(model, network, items)
    visit_covers(model, network, [item for item in items if not may_run_short[item]])
    return model


def project(network: Network, schedule: Schedule) -> tuple[Floats, Floats]:
    """Each item's level at the end of each day, and its unmet demand."""
    level, levels, unmet = network.level, np.zeros_like(network.demand), np.zeros_like(network.demand)
    for day in range(network.days):
        balance = level + schedule.deliver[:, day] - network.demand[:, day]
        unmet[:, day] = np.maximum(0, -balance)
        levels[:, day] = level = np.maximum(0, balance)
    return levels, unmet


def most_delivered(network: Network) -> Floats:
    """By item and day."""
    most = np.minimum(network.largest_load, network.top - np.maximum(0, network.undisturbed))
    return np.where(most >= network.min_drop[:, None], most, 0)


def _full_before(model: pyo.ConcreteModel, network: Network, item: int, day: int) -> pyo.Expression:
    return model.full[item, day - 1] if day else network.level[item]


def _used(model: pyo.ConcreteModel, network: Network, item: int, day: int) -> pyo.Expression:
    return network.demand[item, day] - model.unmet[item, day]


def full_balance(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (8), with unmet demand lost."""
    model.full_balance = pyo.Constraint(
        model.item_days,
        rule=lambda m, *at: m.full[at] == _full_before(m, network, *at) + m.deliver[at] - _used(m, network, *at),
    )


def full_capacity(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (11) for full stock alone, which is all that binds a bulk tank."""
    model.full_capacity = pyo.Constraint(
        model.item_days, rule=lambda m, *at: _full_before(m, network, *at) + m.deliver[at] <= network.top[at]
    )


def smallest_drops(model: pyo.ConcreteModel, network: Network) -> None:
    """Not in the paper: a delivery is nothing, or at least the stock's smallest drop."""
    limited = [at for at in model.item_days if network.min_drop[at[0]] > 1 and model.deliver[at].ub]
    model.drops = pyo.Var(limited, domain=pyo.Binary)
    model.smallest_drops = pyo.ConstraintList()
    for at in limited:
        model.smallest_drops.add(model.deliver[at] >= network.min_drop[at[0]] * model.drops[at])
        model.smallest_drops.add(model.deliver[at] <= model.deliver[at].ub * model.drops[at])
        model.smallest_drops.add(model.drops[at] <= model.visited[at])


def add_empties(model: pyo.ConcreteModel, network: Network, items: Sequence[int]) -> None:
    """What is collected of these items. The routing part must tie `collect` to trucks."""
    item_days = [(item, day) for item in items for day in range(network.days)]
    most = network.largest_load * network.cylinders[:, None]
    for number, order in enumerate(network.orders):
        if not network.managed[item := network.item_of[number]]:
            most[item] = order.collect
    model.collect = pyo.Var(item_days, domain=pyo.Integers, bounds=lambda _, *at: (0, int(most[at])))
    model.stock_days = pyo.Set(initialize=[at for at in item_days if network.managed[at[0]]], dimen=2)
    empty_balance(model, network)
    site_capacity(model, network)


def empty_balance(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (9), and under `on_delivery` the rule that only yesterday's empties can be collected."""
    model.empty = pyo.Var(model.stock_days, domain=pyo.NonNegativeReals)
    model.empty_balance = pyo.ConstraintList()
    for item, day in model.stock_days:
        left = (model.empty[item, day - 1] if day else network.empty[item]) - model.collect[item, day]
        emptied = _used(model, network, item, day) if network.cylinders[item] else 0
        model.empty_balance.add(model.empty[item, day] == left + emptied)
        if not network.same_day_empties[item]:
            model.empty_balance.add(left >= 0)


def site_capacity(model: pyo.ConcreteModel, network: Network) -> None:
    """Equation (11). A site that starts over capacity pays for its overflow, and while over it may only swap."""
    model.overflow = pyo.Var(model.stock_days, bounds=lambda _, item, day: (0, network.excess[item]))
    starts_crowded = (network.excess > 0) & network.cylinders
    model.crowded = pyo.Var([at for at in model.stock_days if starts_crowded[at[0]]], domain=pyo.Binary)
    model.site_capacity = pyo.ConstraintList()
    for item, day in model.stock_days:
        crowd = model.full[item, day] + model.empty[item, day]
        crowd += 0 if network.cylinders[item] else _used(model, network, item, day)
        model.site_capacity.add(crowd <= network.room[item] + model.overflow[item, day])
    for at, crowded in model.crowded.items():
        model.site_capacity.add(model.overflow[at] <= model.overflow[at].ub * crowded)
        model.site_capacity.add(model.deliver[at] - model.collect[at] <= model.deliver[at].ub * (1 - crowded))


def depot_supply(model: pyo.ConcreteModel, network: Network, items: Sequence[int]) -> None:
    """Not in the paper: the depot ships no more of a product than it has."""
    by_product = defaultdict(list)
    for item in items:
        by_product[network.product[item]].append(item)
    model.depot_supply = pyo.ConstraintList()
    for product, own_items in by_product.items():
        for day in np.flatnonzero(network.supply[product] < np.inf):
            shipped = sum(model.deliver[item, earlier] for item in own_items for earlier in range(day + 1))
            model.depot_supply.add(shipped <= network.supply[product, day])


def tracking_chords(model: pyo.ConcreteModel, network: Network, item: int, day: int, levels: Iterable[int]) -> None:
    """Equations (22) and (23). The chord from one whole level to the next is exact at both, and too low elsewhere."""
    for level in levels:
        here, there = network.tracking(item, day, level), network.tracking(item, day, level + 1)
        if here or there:
            model.chords.add(model.tracking[item, day] >= here + (there - here) * (model.full[item, day] - level))


def _first_chords(network: Network, item: int, day: int, start: float) -> list[int]:
    """Every chord of a small stock. For a large one, chords that thin out with distance from the start's level."""
    if not network.weight[item]:
        return []
    highest = int(
        network.top[item, day] if network.symmetric else min(network.top[item, day], network.safety[item, day])
    )
    if highest <= _CHORDS:
        return list(range(highest + 1))
    steps = np.geomspace(1, highest, _CHORDS // 4)
    levels = np.concatenate([start - steps, start + steps - 1, np.linspace(0, highest, _CHORDS // 8)])
    return sorted({int(level) for level in levels.clip(0, highest)})


def tighten_tracking(model: pyo.ConcreteModel, network: Network) -> bool:
    """Add the chords that the solution slipped under, and tell whether there were any."""
    added = len(model.chords)
    for item, day in model.item_days:
        level = round(model.full[item, day].value)
        if network.tracking(item, day, level) > (model.tracking[item, day].value or 0) + 1e-7:
            tracking_chords(model, network, item, day, (level - 1, level))
    return len(model.chords) > added


def visit_covers(model: pyo.ConcreteModel, network: Network, items: Sequence[int]) -> None:
    """A strengthening: any run of days that a stock cannot last through has a visit."""
    model.visit_covers = pyo.ConstraintList()
    for item in items:
        for first in range(network.days):
            stock = network.top[item, first - 1] - network.demand[item, first - 1] if first else network.level[item]
            last = first + int(np.searchsorted(network.demand[item, first:].cumsum(), stock, side="right"))
            if last < network.days:
                model.visit_covers.add(sum(model.visited[item, day] for day in range(first, last + 1)) >= 1)


def stock_cost(model: pyo.ConcreteModel, network: Network) -> pyo.Expression:
    """The stock terms of equations (20) to (22), the terminal value, and the prices of unmet demand and overflow."""
    return network.overflow_price * pyo.quicksum(model.overflow.values()) + pyo.quicksum(
        network.holding[at] * model.full[at] + model.tracking[at] + network.lost_price[at] * model.unmet[at]
        for at in model.item_days
    )
