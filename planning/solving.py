"""Choosing and combining the engines. Each is imported when it is needed, as Numba and Pyomo are slow to load."""

import math
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module

import numpy as np

from planning.budget import Budget
from planning.checker import Audit, check
from planning.dispatch import dispatch
from planning.network import Network
from planning.plan import Plan, Result
from planning.problem import Customer, Fleet, Problem
from planning.quick import quick_schedule
from planning.schedule import Schedule, schedule_of

ENGINES = ("auto", "exact", "search", "quick")
_DEFAULT_SECONDS = 10.0
_PROVEN_WITHIN = 1e-3

# Set by hand.
_PROVABLE_ITEMS, _PROVABLE_ITEM_DAYS = 8, 48
_SHARE_BEFORE_PROOF = 0.6  # the search's, of the limit or of a second for each stock and order
# Up to this many stocks and orders, each is a call of its own. The exact engine's model could not be built for more.
_APART_FOR_SEARCH, _APART_FOR_EXACT = 12, 550
_ITERATIONS_A_NODE = 100  # of branch and bound
# A model's time: to start with Pyomo loaded or not, and for each stock and day, which rises past that many.
_LOADED_SECONDS, _LOADING_SECONDS, _ITEM_DAY_SECONDS, _LINEAR_ITEM_DAYS = 0.1, 1.0, 0.0006, 2500


def prepare(engine: str = "auto", compiling: Callable[[], None] | None = None) -> None:
    """Load an engine ahead of time. The search compiles on its first use, which no time limit counts.

    `compiling` is called once if that begins.
    """
    if engine in ("auto", "search"):
        from planning.search.compiling import announcing

        with announcing(compiling):
            _load_search()
    if engine in ("auto", "exact"):
        import_module("planning.model.exact")


@cache
def _load_search() -> None:
    from planning.search.campaign import Campaign

    customer = Customer(id="1", capacity=1, full=0, demand=(1,))
    problem = Problem(horizon=1, fleet=Fleet(vehicles=1, capacity=1), customers=(customer,), cost=np.ones((2, 2)))
    Campaign(Network(problem), None, Budget(iterations=10), 0, lambda: None).run(None)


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
    """Return the best checked plan found within `time_limit` seconds and `iterations`, or 10 seconds without either.

    `warm_start` may be any plan: what no longer fits is repaired. `progress` is called with the share done.
    """
    if engine not in ENGINES:
        raise ValueError(f"engine is {engine!r}, not one of {', '.join(ENGINES)}")
    for name, value in (("time_limit", time_limit), ("iterations", iterations), ("seed", seed)):
        if value is not None and not 0 <= value < math.inf:
            raise ValueError(f"{name} is {value}, not a number from 0 up")
    if engine in ("auto", "search"):
        _load_search()
    seconds = (math.inf if iterations is not None else _DEFAULT_SECONDS) if time_limit is None else time_limit
    budget = Budget(seconds, math.inf if iterations is None else iterations)
    items = sum(len(site.stocks or ()) + (site.capacity is not None) for site in problem.customers)
    items += len(problem.orders or ())
    network = Network(problem, apart=items <= (_APART_FOR_EXACT if engine == "exact" else _APART_FOR_SEARCH))
    run = _Run(network, budget, seed, progress or (lambda share: None))
    warm, nothing_to_decide = warm_start is not None and _fits(problem, warm_start), not network.open.any()
    if warm or engine in ("exact", "quick") or nothing_to_decide:
        run.offer("quick", quick_schedule(network, warm_start if warm else None))
    provable = len(network.items) <= _PROVABLE_ITEMS and len(network.items) * network.days <= _PROVABLE_ITEM_DAYS
    searching = _SHARE_BEFORE_PROOF * min(budget.seconds, items if iterations is None else math.inf)
    if nothing_to_decide:
        run.bound = run.best.merit
    elif engine == "exact":
        run.exact(budget)
    elif engine == "auto" and provable and searching + _model_seconds(network) <= budget.seconds:
        run.search(Budget(searching, budget.iterations), recombine=False)
        run.exact(replace(budget, iterations=budget.iterations / _ITERATIONS_A_NODE))
    elif engine != "quick":
        run.search(budget, recombine=engine == "auto")
    return run.result(warm)


def _model_seconds(network: Network) -> float:
    """About the least time in which a model is of any use: to load Pyomo, and to build and solve."""
    item_days = network.demand.size
    starting = _LOADED_SECONDS if "pyomo.core" in sys.modules else _LOADING_SECONDS
    return starting + _ITEM_DAY_SECONDS * item_days * max(1, item_days / _LINEAR_ITEM_DAYS)


def _fits(problem: Problem, plan: Plan) -> bool:
    """Whether the plan says anything about this problem."""
    visited = {stop.customer for routes in plan.days[: problem.horizon] for route in routes for stop in route.stops}
    return bool(plan.days) and (not visited or any(site.id in visited for site in problem.customers))


@dataclass(frozen=True)
class _Candidate:
    plan: Plan
    audit: Audit
    merit: float


@dataclass
class _Run:
    """One call of `solve`. Every engine's plan is checked, and the best one stands."""

    network: Network
    budget: Budget
    seed: int
    progress: Callable[[float], None]
    candidates: list[_Candidate] = field(default_factory=list)
    engines: list[str] = field(default_factory=list)
    bound: float = -math.inf
    iterations: int = 0

    @property
    def best(self) -> _Candidate:
        return min(reversed(self.candidates), key=lambda candidate: candidate.merit)

    def offer(self, engine: str, schedule: Schedule) -> None:
        plan = dispatch(self.network, schedule)
        audit = check(self.network.problem, plan)
        self.candidates.append(_Candidate(plan, audit, self.network.merit(audit)))
        self.engines.append(engine)

    def search(self, budget: Budget, recombine: bool) -> None:
        from planning.search.campaign import RECOMBINING_SHARE, Campaign

        def report() -> None:
            self.progress(self.budget.spent(campaign.iterations))

        start = schedule_of(self.network, self.best.plan) if self.candidates else None
        campaign = Campaign(self.network, start, budget, self.seed, report)
        recombine &= RECOMBINING_SHARE * budget.seconds > _model_seconds(self.network)
        if recombine:  # load Pyomo while the search runs, or a slow load would overrun HiGHS's short turn
            threading.Thread(target=import_module, args=["planning.model.recombine"]).start()
        self.offer("search", campaign.run(self._recombine if recombine else None))
        self.engines += ["recombine"] * recombine
        self.iterations = campaign.iterations

    def _recombine(self, best: Schedule, others: Sequence[Schedule], budget: Budget) -> Schedule:
        from planning.model.recombine import recombine

        return recombine(self.network, best, others, budget, self.seed)

    def exact(self, budget: Budget) -> None:
        from planning.model.exact import solve_exactly

        start = schedule_of(self.network, self.best.plan)
        with self.budget.ticking(self.progress):
            schedule, self.bound = solve_exactly(self.network, start, budget, self.seed)
        if self.bound > -math.inf or schedule is not start:
            self.offer("exact", schedule)

    def result(self, warm: bool) -> Result:
        best = self.best
        gap = max(0.0, best.merit - self.bound)
        proven = gap <= _PROVEN_WITHIN + 1e-12 * abs(best.merit)
        return Result(
            plan=best.plan,
            objective=best.audit.objective,
            costs=best.audit.costs,
            shortages=best.audit.shortages,
            status="optimal" if proven else "feasible",
            engine="+".join(engine for engine in self.engines if engine != "quick") or "quick",
            warm_started=warm,
            bound=None if gap == math.inf else round(best.audit.objective - (0 if proven else gap), 6),
            iterations=self.iterations,
            seconds=round(self.budget.elapsed(), 3),
            late_orders=best.audit.late_orders,
        )
