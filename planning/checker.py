"""The referee: replays a plan against its problem. It shares no logic with the engines."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from planning.plan import Costs, Plan, Route, Shortage, Stop
from planning.problem import Customer, Problem
from planning.shortages import explain

_EPSILON = 1e-6


class BrokenRule(Exception):
    """The plan cannot be driven. The message names the day, the place and the rule."""


@dataclass(frozen=True)
class Audit:
    """What a drivable plan leads to. Stocks are per customer, at the end of each day."""

    objective: float
    costs: Costs
    shortages: tuple[Shortage, ...]
    full: Mapping[str, tuple[int, ...]]
    empty: Mapping[str, tuple[int, ...]]
    overflow: int  # units above a site's capacity, summed over sites and days


@dataclass(frozen=True)
class _SiteDay:
    full: int
    empty: int
    unmet: int
    overflow: int


def check(problem: Problem, plan: Plan) -> Audit:
    """Raise BrokenRule unless the plan can be driven. Unmet demand is lost and listed; it breaks no rule."""
    _require(len(plan.days) == problem.horizon, "the plan does not cover the horizon")
    node = {customer.id: index for index, customer in enumerate(problem.customers, 1)}
    transport, visits = 0.0, []
    for day, routes in enumerate(plan.days, 1):
        driven = [route for route in routes if route.stops]
        _require(len(driven) <= problem.fleet.vehicles, f"day {day}: more routes than vehicles")
        working = problem.depot.working_days
        _require(not driven or working is None or working[day - 1], f"day {day}: the depot is closed")
        transport += sum(_drive(problem, node, route, f"day {day}, route {k}") for k, route in enumerate(driven, 1))
        visits.append({stop.customer: stop for route in driven for stop in route.stops})
        _require(len(visits[-1]) == sum(len(r.stops) for r in driven), f"day {day}: a customer is visited twice")

    sites = {site.id: _replay(problem, site, [day.get(site.id) for day in visits]) for site in problem.customers}
    full = {name: tuple(day.full for day in days) for name, days in sites.items()}
    costs = Costs(
        transport=transport,
        holding=sum(site.holding_cost * sum(full[site.id]) for site in problem.customers)
        + _depot_holding(problem, visits),
        tracking=sum(_tracking(problem, site, full[site.id]) for site in problem.customers),
        terminal=sum(
            site.terminal_value * full[site.id][-1] + site.first_day_value * full[site.id][0]
            for site in problem.customers
        ),
    )
    economic = costs.transport + costs.holding - costs.terminal
    return Audit(
        objective=round(problem.alpha * economic + (1 - problem.alpha) * costs.tracking, 9),
        costs=costs,
        shortages=explain(problem, {name: [day.unmet for day in days] for name, days in sites.items()}),
        full=full,
        empty={name: tuple(day.empty for day in days) for name, days in sites.items()},
        overflow=sum(day.overflow for days in sites.values() for day in days),
    )


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise BrokenRule(message)


def _drive(problem: Problem, node: Mapping[str, int], route: Route, where: str) -> float:
    """The route's travel cost, once its loads and times are checked."""
    times = problem.travel_time
    clock, closes = problem.depot.window or (0.0, math.inf)
    load = sum(stop.deliver for stop in route.stops)
    _require(load <= problem.fleet.capacity, f"{where}: overloaded at the depot")
    here, cost = 0, 0.0
    for stop in route.stops:
        at = f"{where}, customer {stop.customer}"
        _require(stop.customer in node, f"{at}: no such customer")
        there = node[stop.customer]
        for amount in (stop.deliver, stop.collect):
            _require(amount >= 0 and amount == int(amount), f"{at}: {amount} is not a count")
        load += stop.collect - stop.deliver
        _require(load <= problem.fleet.capacity, f"{at}: overloaded on leaving")
        if times is not None:
            site = problem.customers[there - 1]
            early, late = site.window or (0.0, math.inf)
            _require(stop.start >= clock + times[here, there] - _EPSILON, f"{at}: starts before the truck arrives")
            _require(early - _EPSILON <= stop.start <= late + _EPSILON, f"{at}: starts outside the window")
            clock = stop.start + site.service_time
        cost += problem.cost[here, there]
        here = there
    _require(times is None or clock + times[here, 0] <= closes + _EPSILON, f"{where}: back after the depot closes")
    return float(cost + problem.cost[here, 0])


def _replay(problem: Problem, site: Customer, stops: Sequence[Stop | None]) -> list[_SiteDay]:
    full, empty, days = site.full, site.empty or 0, []
    for index, (stop, demand) in enumerate(zip(stops, site.demand, strict=True)):
        at = f"day {index + 1}, customer {site.id}"
        _require(not stop or site.delivery_days is None or site.delivery_days[index], f"{at}: not a delivery day")
        deliver, collect = (stop.deliver, stop.collect) if stop else (0, 0)
        used = min(demand, full + deliver - site.minimum)
        emptied = 0 if site.empty is None else used
        early_empties = emptied if problem.capacity_rule == "end_of_day" else 0
        _require(collect <= empty + early_empties, f"{at}: collects empties that are not there")
        # A site that starts over capacity may swap empties for full cylinders, but never gets more crowded.
        crowd = full + deliver + empty - collect
        fits = crowd <= max(site.capacity, full + empty) and full + deliver - early_empties <= site.capacity
        _require(deliver == 0 or fits, f"{at}: over the site's capacity")
        full, empty = full + deliver - used, empty - collect + emptied
        days.append(_SiteDay(full, empty, demand - used, max(0, crowd - site.capacity)))
    return days


def _tracking(problem: Problem, site: Customer, stocks: Sequence[int]) -> float:
    errors = [stock - safety for stock, safety in zip(stocks, site.safety_stock or (), strict=False)]
    counted = [error for error in errors if error < 0 or problem.tracking == "symmetric"]
    return site.tracking_weight / 2 * sum(error**2 for error in counted)


def _depot_holding(problem: Problem, visits: Sequence[Mapping[str, Stop]]) -> float:
    stock, held = problem.depot.stock, 0
    if stock is None:
        return 0.0
    for day, stops in enumerate(visits, 1):
        stock += problem.depot.production - sum(stop.deliver for stop in stops.values())
        _require(stock >= 0, f"day {day}: the depot runs short")
        held += stock
    return problem.depot.holding_cost * held
