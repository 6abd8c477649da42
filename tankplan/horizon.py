"""The night's problem: a depot and its outlook, priced from the depot's own costs."""

from datetime import timedelta

import numpy as np

import planning
from forecasting import safety_stock
from tankplan.depot import Depot
from tankplan.outlook import Outlook


def build_problem(depot: Depot, outlook: Outlook) -> planning.Problem:
    settings = depot.planning
    days = [outlook.day + timedelta(offset) for offset in range(settings.horizon)]
    cost = depot.km * depot.fleet.cost_per_km
    customers = []
    for node, (customer, site) in enumerate(zip(depot.customers, outlook.sites, strict=True), 1):
        used = np.round(np.cumsum([0, *site.mean[: len(days)]]))
        safety = customer.safety_stock
        if safety is None:
            safety = max(0.0, safety_stock(site.sigma[:1], settings.service_level, site.stock_sigma))
        start = depot.opens if customer.window_start is None else customer.window_start
        end = depot.closes if customer.window_end is None else customer.window_end
        customers.append(
            planning.Customer(
                id=customer.id,
                capacity=customer.capacity,
                full=round(site.full),
                empty=None if site.empty is None else round(site.empty),
                demand=np.diff(used).astype(int).tolist(),
                safety_stock=(safety,) * len(days),
                tracking_weight=cost[0, node] / max(1.0, safety) ** 2,
                terminal_value=2 * cost[0, node] / max(1, depot.fleet.capacity),
                holding_cost=customer.holding_cost,
                window=(start, max(start, end)),
                service_time=customer.service_minutes,
                delivery_days=tuple(day.weekday() in customer.days for day in days),
            )
        )
    return planning.Problem(
        horizon=len(days),
        alpha=settings.alpha,
        tracking=settings.tracking,
        depot=planning.Depot(window=(depot.opens, depot.closes), working_days=tuple(map(depot.works_on, days))),
        fleet=planning.Fleet(vehicles=depot.fleet.vehicles, capacity=depot.fleet.capacity),
        customers=tuple(customers),
        cost=cost,
        travel_time=depot.minutes,
    )
