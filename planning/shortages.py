"""Why a customer runs short, in a dispatcher's words."""

import math
from collections.abc import Mapping, Sequence

from planning.plan import Shortage
from planning.problem import Problem


def explain(problem: Problem, unmet: Mapping[str, Sequence[int]]) -> tuple[Shortage, ...]:
    """One Shortage per customer and day with unmet demand, the earliest first."""
    found = [
        Shortage(site.id, day + 1, amount, _reason(problem, node, day))
        for node, site in enumerate(problem.customers, 1)
        for day, amount in enumerate(unmet[site.id])
        if amount
    ]
    return tuple(sorted(found, key=lambda shortage: shortage.day))


def _reason(problem: Problem, node: int, day: int) -> str:
    site, always = problem.customers[node - 1], (True,) * problem.horizon
    possible = zip(site.delivery_days or always, problem.depot.working_days or always, strict=True)
    chances = [index for index, days in enumerate(possible) if all(days) and index <= day]
    if problem.fleet.vehicles == 0 or problem.fleet.capacity == 0:
        return "no vehicle is available"
    if not _reachable(problem, node):
        return "no truck can reach its window within the depot's hours"
    if not chances:
        return "it has no delivery day before then"
    same_day = site.demand[chances[-1]] if problem.capacity_rule == "end_of_day" and site.empty is not None else 0
    if sum(site.demand[chances[-1] : day + 1]) > site.capacity - site.minimum + same_day:
        return "demand until the next possible delivery is above the site's capacity"
    for first in chances:
        stock = site.full - sum(site.demand[:first]) if first == chances[0] else site.capacity
        loads = sum(chance >= first for chance in chances) * problem.fleet.capacity
        if sum(site.demand[first : day + 1]) > max(0, stock - site.minimum) + loads:
            return "demand is above one truck's load a day"
    if problem.depot.stock is not None:
        needed = sum(max(0, sum(other.demand[: day + 1]) - other.full) for other in problem.customers)
        if needed > problem.depot.stock + problem.depot.production * (day + 1):
            return "the depot's stock runs out"
    return "the fleet has no load or time left for it"


def _reachable(problem: Problem, node: int) -> bool:
    if problem.travel_time is None:
        return True
    site = problem.customers[node - 1]
    opens, closes = problem.depot.window or (0.0, math.inf)
    early, late = site.window or (0.0, math.inf)
    start = max(early, opens + problem.travel_time[0, node])
    return bool(start <= late and start + site.service_time + problem.travel_time[node, 0] <= closes)
