"""A problem as arrays: the view that the engines share."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from planning.calls import calls_of
from planning.checker import Audit
from planning.kinds import in_parts, kinds_of, parts_of_space
from planning.problem import Problem

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_LEGS_FOR_A_UNIT = 12  # no single unit can force a change of more legs than about this


class Network:
    """A node is a call; see `planning.calls`. Node 0 is the depot, and item 0 a blank that stands for it.

    Days count from 0. A level is the full stock above a stock's minimum. Costs are weighed by alpha.
    """

    def __init__(self, problem: Problem, apart: bool = False) -> None:
        self.problem, self.days = problem, problem.horizon
        products = problem.all_products
        parts = parts_of_space([product.size for product in products.values()])
        self.kinds = kinds_of(problem, parts)
        sizes = {name: in_parts(product.size, parts) for name, product in products.items()}
        self.calls = calls_of(problem, self.kinds, sizes, apart)
        self._lay_out_nodes()
        self._lay_out_items()
        self._lay_out_orders()
        self._price_stock()

    def _lay_out_nodes(self) -> None:
        problem = self.problem
        self.nodes = range(1, len(self.calls) + 1)
        self.site = np.array([0, *(call.site for call in self.calls)])
        sites = [problem.customers[call.site - 1] for call in self.calls]
        self.timed = problem.travel_time is not None
        self.service = np.array([0.0, *(site.service_time * self.timed for site in sites)])
        always = ((0.0, math.inf),)
        self.windows = [always, *((self.timed and site.all_windows) or always for site in sites)]
        # Calls of one site that follow each other are one stop: no way lies between them, and service is paid once.
        self.distance = self._between_nodes(problem.cost, np.zeros_like(self.service))
        self.time = (
            self.distance * 0
            if problem.travel_time is None
            else self._between_nodes(problem.travel_time, -self.service)
        )
        self._delivery_days = self._by_day((site.delivery_days for site in sites), 1) > 0

    def _between_nodes(self, between_sites: Floats, within_site: Floats) -> Floats:
        if np.array_equal(self.site, np.arange(len(between_sites))):
            return between_sites
        matrix = between_sites[np.ix_(self.site, self.site)]
        np.copyto(matrix, within_site[:, None], where=self.site[:, None] == self.site)
        return matrix

    def _by_day(self, rows: Iterable[Sequence[float] | None], missing: float = 0.0) -> Floats:
        return np.array([row or [missing] * self.days for row in (None, *rows)], dtype=np.float64)

    def _lay_out_items(self) -> None:
        items = [item for call in self.calls for item in call.items]
        self.items = range(1, len(items) + 1)
        self.stocks = stocks = [item.stock for item in items]  # item 1 first
        self.first_item = np.cumsum([0, 1, *(len(call.items) for call in self.calls)])
        self.node_of = np.repeat(np.arange(len(self.site)), np.diff(self.first_item))
        product_number = {name: number for number, name in enumerate(self.problem.all_products)}
        self.product = np.array([0, *(product_number[stock.product] for stock in stocks)])
        self.managed = _by_item(item.managed for item in items) > 0
        self.size = np.array([1.0, *(item.size for item in items)])
        self.carries = np.array([[False] * len(self.kinds), *(item.carried_by for item in items)], dtype=bool)
        # By item and day: the most that one truck could bring, and whether any could come.
        capacity = np.array([kind.capacity * np.array(kind.days) for kind in self.kinds]).reshape(-1, self.days)
        largest = (self.carries[:, :, None] * capacity).max(axis=1, initial=0) * self._delivery_days[self.node_of]
        self.open, self.largest_load = largest > 0, largest // self.size[:, None]

        self.minimum = _by_item(stock.minimum for stock in stocks)
        self.demand = self._by_day(stock.demand for stock in stocks)
        self.level = _by_item(stock.full for stock in stocks) - self.minimum
        self.empty = _by_item(stock.empty or 0 for stock in stocks)
        self.room = _by_item(stock.capacity for stock in stocks) - self.minimum
        self.min_drop = _by_item(stock.min_drop or 0 for stock in stocks)
        self.cylinders = _by_item(stock.empty is not None for stock in stocks) > 0
        self.same_day_empties = self.cylinders & (self.problem.capacity_rule == "end_of_day")
        self.excess = np.maximum(0, self.level + self.empty - self.room)
        # Each morning's level if nothing came, below zero once it would be short.
        self.undisturbed = self.level[:, None] - self.demand.cumsum(axis=1) + self.demand
        # The highest level once the truck has left. A stock that starts above it takes nothing until it has drained.
        self.top = np.maximum(self.room[:, None] + self.demand * self.same_day_empties[:, None], self.undisturbed)

    def _lay_out_orders(self) -> None:
        by_item = [item.orders for call in self.calls for item in call.items]
        self.orders = [order for orders in by_item for order in orders]
        self.first_order = np.cumsum([0, 0, *map(len, by_item)])
        self.has_orders = np.diff(self.first_order) > 0
        self.item_of = np.repeat(np.arange(len(self.size)), np.diff(self.first_order))

    def _price_stock(self) -> None:
        problem, stocks, alpha = self.problem, self.stocks, self.problem.alpha
        products = problem.all_products.values()
        limited = np.array([product.stock is not None for product in products], dtype=bool)
        elapsed = np.arange(1.0, self.days + 1)
        supply = [(product.stock or 0) + product.production * elapsed for product in products]
        self.supply = np.where(limited[:, None], np.reshape(supply, (-1, self.days)), np.inf)  # up to each day
        wanted = np.zeros_like(self.supply)
        np.add.at(wanted, self.product[1:], np.maximum(0, self.top - self.undisturbed)[1:])
        self.scarce = bool((wanted > self.supply).any())

        self.safety = self._by_day(stock.safety_stock for stock in stocks) - self.minimum[:, None]
        self.weight = (1 - alpha) / 2 * _by_item(stock.tracking_weight * bool(stock.safety_stock) for stock in stocks)
        self.symmetric = problem.tracking == "symmetric"
        # What a site holds, the depot does not, so the depot's holding cost folds into the sites'.
        at_depot = alpha * limited * np.array([product.holding_cost for product in products])
        self.depot_holding = _by_item(at_depot[self.product[1:]])
        holding = alpha * _by_item(stock.holding_cost for stock in stocks) - self.depot_holding
        self.holding = np.repeat(holding[:, None], self.days, axis=1)
        self.holding[:, -1] -= alpha * _by_item(stock.terminal_value for stock in stocks)
        self.holding[:, 0] -= alpha * _by_item(stock.first_day_value for stock in stocks)
        # The part of the objective that no plan changes, and that the engines leave out.
        self.constant_cost = float(
            self.minimum @ (self.holding + self.depot_holding[:, None]).sum(axis=1)
            + at_depot[limited] @ self.supply[limited].sum(axis=1)
            + self.depot_holding @ (self.undisturbed - self.demand).sum(axis=1)
        )

    def items_at(self, node: int) -> range:
        return range(self.first_item[node], self.first_item[node + 1])

    def orders_for(self, item: int) -> range:
        return range(self.first_order[item], self.first_order[item + 1])

    @cached_property
    def has_fixed_quantities(self) -> bool:
        """Whether there is one day, on which each stock needs all that it has room for and each order is due."""
        if self.days > 1 or self.scarce or self.excess.any() or self.managed[self.item_of].any():
            return False
        need, room = np.maximum(0, self.demand[:, 0] - self.level), self.top[:, 0] - self.level
        is_fixed = (need == room) & ((need == 0) | (need >= self.min_drop))
        return bool(is_fixed[self.managed].all()) and all(order.last_day <= 1 for order in self.orders)

    @cached_property
    def overflow_price(self) -> float:
        """More than any saving in the objective that one unit could buy."""
        error = np.maximum(self.top, np.abs(self.safety)) + np.abs(self.safety) + 1
        slope = (np.abs(self.holding) + 2 * self.weight[:, None] * error).sum(axis=1) + self.depot_holding * self.days
        # A unit may push out smaller ones, or bring a whole smallest drop with it.
        units = self.size.max() / self.size[1:].min(initial=np.inf) + self.min_drop.max()
        legs = min(2 * len(self.size), _LEGS_FOR_A_UNIT)
        last_opening = max(windows[-1][0] for windows in self.windows)
        travel, work = legs * self.distance.max(), last_opening + legs * (self.time.max() + self.service.max())
        shifts = (
            2 * kind.fixed_cost
            + kind.distance_cost * travel
            + kind.time_cost * (work + kind.reload_time + legs * kind.hours.break_length)
            for kind in self.kinds
        )
        return float(1 + 2 * max(1, units) * slope.max() + max(shifts, default=0))

    @cached_property
    def shortage_price(self) -> Floats:
        """Unmet demand outranks overflow, and weighs more the sooner it falls, being more certain."""
        return self.overflow_price * (2.0 * self.days - np.arange(self.days))

    @cached_property
    def lost_price(self) -> Floats:
        """By item and day: the shortage price, plus the holding of a unit that stays at the depot."""
        return self.shortage_price + self.depot_holding[:, None] * (self.days - np.arange(self.days))

    @cached_property
    def late_price(self) -> Floats:
        """By order and the day of serving it, with one more column for never. Infinite before its first day.

        Each day that ends with the order due and open counts as its quantity of unmet demand.
        """
        prices = np.zeros((len(self.orders), self.days + 1))
        for price, order in zip(prices, self.orders, strict=True):
            is_due = np.arange(1, self.days + 1) >= order.last_day
            price[1:] = (self.shortage_price * is_due).cumsum() * max(1, order.quantity, order.collect)
            price[: max(0, order.first_day - 1)] = np.inf
        return prices

    @cached_property
    def pickup(self) -> Floats:
        """By item and day: a crowded stock's surplus empties, to be fetched on its first delivery day.

        It is no more than the smallest truck could take beside the day's need, so that it never keeps one away.
        """
        pickup = np.zeros_like(self.demand)
        for item in np.flatnonzero(self.excess * self.cylinders * self.open.any(axis=1) * ~self.has_orders):
            day, others = self.open[item].argmax(), list(self.items_at(self.node_of[item]))
            levels = np.maximum(0, self.undisturbed[:, day])
            promised = self.size[others] @ (np.maximum(0, self.demand[:, day] - levels) + pickup[:, day])[others]
            smallest = min(
                kind.capacity for k, kind in enumerate(self.kinds) if self.carries[item, k] and kind.days[day]
            )
            emptied = self.level[item] - levels[item] + self.demand[item, day] * self.same_day_empties[item]
            spare = (smallest - promised) // self.size[item]
            pickup[item, day] = max(0, min(self.excess[item], self.empty[item] + emptied, spare))
        return pickup

    def tracking(self, item: int, day: int, level: float) -> float:
        error = level - self.safety[item, day]
        return float(self.weight[item] * error**2) if self.symmetric or error < 0 else 0.0

    def merit(self, audit: Audit) -> float:
        """What the engines minimise: unmet demand and late orders, then overflow, then the objective."""
        unmet = sum(self.shortage_price[shortage.day - 1] * shortage.amount for shortage in audit.shortages)
        number = {order.id: index for index, order in enumerate(self.orders)}
        late = sum(
            self.late_price[number[late.order], late.day - 1 if late.day else self.days] for late in audit.late_orders
        )
        return float(audit.objective + unmet + late + self.overflow_price * audit.overflow)


def _by_item(values: Iterable[float]) -> Floats:
    return np.array([0.0, *values], dtype=np.float64)
