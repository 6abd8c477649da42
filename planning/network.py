"""A problem as arrays by node and day: the view that the engines share."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from planning.checker import Audit
from planning.problem import Problem

Floats = NDArray[np.float64]
TOLERANCE = 1e-7


class Network:
    """Node 0 is the depot. A level is the full stock above the site's minimum."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        sites, days, depot = problem.customers, problem.horizon, problem.depot
        self.days, self.customers = days, range(1, len(sites) + 1)
        self.node = {site.id: node for node, site in enumerate(sites, 1)}
        self.truck = problem.fleet.capacity
        self.vehicles = min(problem.fleet.vehicles, len(sites)) if self.truck else 0

        def by_node(values: Iterable[float], at_depot: float = 0.0) -> Floats:
            return np.array([at_depot, *values], dtype=np.float64)

        def by_day(rows: Iterable[Sequence[float] | None], missing: float = 0.0) -> Floats:
            return np.array([row or [missing] * days for row in (None, *rows)], dtype=np.float64)

        self.timed = problem.travel_time is not None
        self.time = np.zeros_like(problem.cost) if problem.travel_time is None else problem.travel_time
        windows = [depot.window, *(site.window for site in sites)]
        self.early, self.late = np.array([window if window and self.timed else (0, np.inf) for window in windows]).T
        self.service = by_node(site.service_time * self.timed for site in sites)
        self.open = (by_day((site.delivery_days for site in sites), 1) * np.array(depot.working_days or 1)) > 0

        minimum = by_node(site.minimum for site in sites)
        self.demand = by_day(site.demand for site in sites)
        self.level = by_node(site.full for site in sites) - minimum
        self.empty = by_node(site.empty or 0 for site in sites)
        self.room = by_node(site.capacity for site in sites) - minimum
        self.cylinders = by_node(site.empty is not None for site in sites) > 0
        self.same_day_empties = self.cylinders & (problem.capacity_rule == "end_of_day")
        self.excess = np.maximum(0, self.level + self.empty - self.room)
        # The highest level once the truck has left. A site that starts above it takes nothing until it has drained.
        undisturbed = self.level[:, None] - self.demand.cumsum(axis=1) + self.demand
        self.top = np.maximum(self.room[:, None] + self.demand * self.same_day_empties[:, None], undisturbed)
        stock = np.inf if depot.stock is None else depot.stock
        self.supply = stock + depot.production * np.arange(1.0, days + 1)

        alpha = problem.alpha
        self.cost = alpha * problem.cost
        self.safety = by_day(site.safety_stock for site in sites) - minimum[:, None]
        self.weight = (1 - alpha) / 2 * by_node(site.tracking_weight * bool(site.safety_stock) for site in sites)
        self.symmetric = problem.tracking == "symmetric"
        # What a site holds, the depot does not, so the depot's holding cost folds into the sites'.
        self.depot_holding = 0.0 if depot.stock is None else alpha * depot.holding_cost
        holding = alpha * by_node(site.holding_cost for site in sites) - self.depot_holding
        self.holding = np.repeat(holding[:, None], days, axis=1)
        self.holding[:, -1] -= alpha * by_node(site.terminal_value for site in sites)
        self.holding[:, 0] -= alpha * by_node(site.first_day_value for site in sites)
        # The part of the objective that no plan changes, and that the engines leave out.
        self.fixed_cost = float(minimum @ (self.holding + self.depot_holding).sum(axis=1))
        if depot.stock is not None:
            self.fixed_cost += self.depot_holding * (self.supply.sum() + (undisturbed - self.demand).sum())
        self.scarce = bool((np.maximum(0, self.top - undisturbed).sum(axis=0) > self.supply).any())

    @cached_property
    def overflow_price(self) -> float:
        """More than any saving in the objective that one unit could buy."""
        error = np.maximum(self.top, np.abs(self.safety)) + np.abs(self.safety) + 1
        stock = (np.abs(self.holding) + 2 * self.weight[:, None] * error).sum(axis=1).max()
        return float(1 + 2 * stock + self.depot_holding * self.days + self.cost.max() * min(2 * len(self.cost), 12))

    @cached_property
    def shortage_price(self) -> Floats:
        """Unmet demand outranks overflow, and weighs more the sooner it falls, being more certain."""
        return self.overflow_price * (2.0 * self.days - np.arange(self.days))

    @cached_property
    def lost_price(self) -> Floats:
        """The shortage price, plus the holding of a unit that stays at the depot."""
        return self.shortage_price + self.depot_holding * (self.days - np.arange(self.days))

    @cached_property
    def pickup(self) -> Floats:
        """Truck space to reserve for a crowded site's surplus empties, on its first delivery day."""
        pickup = np.zeros_like(self.demand)
        for node in np.flatnonzero(self.excess * self.cylinders * self.open.any(axis=1)):
            day = self.open[node].argmax()
            level = max(0, self.level[node] - self.demand[node, :day].sum())
            emptied = self.level[node] - level + self.demand[node, day] * self.same_day_empties[node]
            spare = self.truck - max(0, self.demand[node, day] - level)
            pickup[node, day] = max(0, min(self.excess[node], self.empty[node] + emptied, spare))
        return pickup

    def tracking(self, node: int, day: int, level: float) -> float:
        error = level - self.safety[node, day]
        return float(self.weight[node] * error**2) if self.symmetric or error < 0 else 0.0

    def merit(self, audit: Audit) -> float:
        """What the engines minimise: unmet demand, then overflow, then the objective."""
        unmet = sum(self.shortage_price[shortage.day - 1] * shortage.amount for shortage in audit.shortages)
        return float(audit.objective + unmet + self.overflow_price * audit.overflow)

    def starts(self, nodes: Sequence[int]) -> list[float] | None:
        """The earliest start at each stop and the return to the depot, or None if one is too late."""
        here, times = 0, [float(self.early[0])]
        for node in (*nodes, 0):
            start = max(self.early[node], times[-1] + self.service[here] + self.time[here, node])
            if start > self.late[node] + TOLERANCE:
                return None
            here = node
            times.append(float(start))
        return times[1:]
