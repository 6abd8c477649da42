"""Choosing and combining the engines."""

from collections.abc import Callable

from planning.checker import check
from planning.dispatch import dispatch
from planning.network import Network
from planning.plan import Plan, Result
from planning.problem import Problem
from planning.quick import quick_schedule


def prepare() -> None:
    """Compile the search, or load it from the cache."""


def solve(
    problem: Problem,
    *,
    engine: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    warm_start: Plan | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    network = Network(problem)
    plan = dispatch(network, quick_schedule(network, warm_start))
    audit = check(problem, plan)
    warm = bool(warm_start and warm_start.days)
    return Result(plan, audit.objective, audit.costs, audit.shortages, "feasible", "quick", warm)
