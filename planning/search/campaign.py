"""How the walks share two threads and a budget."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from planning.budget import Budget
from planning.network import Network
from planning.quick import quick_schedule
from planning.schedule import Schedule
from planning.search.tables import tabulate
from planning.search.walker import Walker

Recombiner = Callable[[Schedule, Sequence[Schedule], Budget], Schedule]


class Cooling(NamedTuple):
    """Temperatures are in units of a stop's typical cost. The share is of what is left of the budget."""

    share: float
    hot: float
    cold: float


THREADS = 2

# Chosen on DIMACS instances outside the sample and on consecutive invented nights.
RECOMBINING_SHARE = 0.16  # of the budget that is left for the last cooling
_COLD_START, _FORK, _FROZEN = 0.8, 0.1, 0.01
_SCOUTING, _HEATS, _FINAL_HEAT = Cooling(0.35, 1.5, 0.08), Cooling(0.4, 0.4, 0.04), 0.25
_SCOUT_ITERATIONS, _MOST_SCOUTS = 800, 32  # a scout makes so many moves a node

# Set by hand.
_TRIAL_SHARE = 0.02  # in which the walks show their speed
_BEFORE_FORK = 0.9  # of the share that one even cooling would spend above the fork
_SCOUTS_TO_A_PLACE = 4  # in the heats
_MIXED_WALKS = 4
_HIGHS_SHARE = 0.85  # of what the last cooling leaves. The rest is for polishing
_POLISHING_SHARE = 0.03  # without HiGHS
_KEEP_BELOW, _KEEP_STEP = 0.08, 0.85  # from this temperature on, and at each such fall, a plan is kept to recombine
_KEEP_ALL_BELOW, _MOST_MET = 0.15, 5000  # the same for set partitioning, and about a minute of such plans
_LARGE_FLEET = 100
_QUICK_SECONDS, _QUICK_SHARE = 0.0005, 0.15  # what the quick engine takes for a stock and day, and may have
# A walk keeps one temperature for a step, and cannot be stopped within it.
_STEP_SECONDS, _FEWEST_TIMED_STEPS, _LEAST_STEP = 0.015, 30, 10
_MOST_STEP, _FEWEST_COUNTED_STEPS = 2000, 20


class Campaign:
    def __init__(
        self, network: Network, start: Schedule | None, budget: Budget, seed: int, report: Callable[[], None]
    ) -> None:
        self.network, self.start, self.budget, self.report = network, start, budget, report
        trips = [trip for shifts in (start.shifts if start else ()) for shift in shifts for trip in shift.trips]
        self.tables = tabulate(network, _useful_trucks(network, start), max(map(len, trips), default=0))
        self.random = np.random.default_rng(seed)
        self.walkers: list[Walker] = []
        self.interrupted = threading.Event()
        self.keeps_all = False
        self.met: deque[tuple[float, Schedule]] = deque(maxlen=_MOST_MET)  # with the temperature of each

    @property
    def iterations(self) -> int:
        return sum(walker.iterations for walker in self.walkers)

    def run(self, recombine: Recombiner | None) -> Schedule:
        # Where quantities are fixed, HiGHS can take in every shift that any walk meets.
        self.keeps_all = recombine is not None and self.network.has_fixed_quantities
        pair = [self._walker(self.start) for _ in range(THREADS)]
        hot = pair[0].warm_temperature if self.start else _COLD_START
        self._cool(pair, Cooling(_TRIAL_SHARE, hot, hot))
        # The quick engine serves the most urgent first, which on a tight fleet may be the better start.
        if self.start is None and all(walker.runs_short for walker in pair) and self._has_time_for_quick():
            pair = _leaders([*pair, self._walker(quick_schedule(self.network))], THREADS)
        if (scouts := self._affordable_scouts()) >= 2 * THREADS:
            pair, hot = self._scout(pair, scouts, hot), _FINAL_HEAT
        elif hot > _FORK:
            self._cool_to_fork(pair, hot)
            hot = _FORK
        reserve = RECOMBINING_SHARE / _HIGHS_SHARE if recombine else _POLISHING_SHARE
        self._cool(pair, Cooling(1 - reserve, hot, _FROZEN), keep=bool(recombine))
        if recombine:
            self._recombine(recombine)
        finalists = _leaders(self.walkers, THREADS)
        self._cool(finalists, Cooling(1.0, _FROZEN / 2, _FROZEN / 20))
        return _leaders(finalists, 1)[0].best()

    def _walker(self, start: Schedule | None) -> Walker:
        self.walkers.append(Walker(self.network, self.tables, self.random.spawn(1)[0], start))
        return self.walkers[-1]

    def _has_time_for_quick(self) -> bool:
        return _QUICK_SECONDS * self.network.demand.size < _QUICK_SHARE * self.budget.seconds_left()

    def _affordable_scouts(self) -> int:
        expected = self.budget.iterations
        if expected == math.inf:
            expected = sum(walker.speed for walker in self.walkers) * self.budget.seconds_left()
        count = _SCOUTING.share * expected / (_SCOUT_ITERATIONS * len(self.network.nodes))
        return THREADS * int(min(_MOST_SCOUTS, count) / THREADS)

    def _scout(self, pair: list[Walker], count: int, hot: float) -> list[Walker]:
        """Which days have trips is settled early and for good, so try many short walks and go on with the best."""
        self._cool(pair, Cooling(_SCOUTING.share * THREADS / count, hot, _SCOUTING.cold))
        scouts = [self._walker(None) for _ in range(count - THREADS)]
        self._cool(scouts, _SCOUTING._replace(share=_SCOUTING.share * len(scouts) / count))
        heat = _leaders(self.walkers, THREADS * math.ceil(count / _SCOUTS_TO_A_PLACE / THREADS))
        self._cool(heat, _HEATS)
        return _leaders(heat, THREADS)

    def _cool_to_fork(self, pair: list[Walker], hot: float) -> None:
        """Walks that part from one plan differ only here and there, so that their shifts can be mixed."""
        share_above_fork = math.log(hot / _FORK) / math.log(hot / _FROZEN)
        self._cool(pair, Cooling(_BEFORE_FORK * share_above_fork, hot, _FORK))
        leader, follower = sorted(pair, key=lambda walker: walker.cost)
        follower.follow(leader)

    def _recombine(self, recombine: Recombiner) -> None:
        """One thread goes to HiGHS while the other keeps walking."""
        ranked, budget = _leaders(self.walkers, _MIXED_WALKS), self._part(_HIGHS_SHARE)
        best, runner_up, *others = (walker.best() for walker in ranked)
        coldest_first = zip_longest(*(reversed(walker.seen) for walker in ranked))
        seen = [runner_up, *(schedule for row in coldest_first for schedule in row if schedule), *others]
        seen += [walker.best() for walker in self.walkers if self.keeps_all]
        seen += [schedule for _, schedule in sorted(self.met, key=lambda met: met[0])]
        self.keeps_all = False

        def mix() -> None:
            self._walker(recombine(best, seen, budget))

        self._together([mix, partial(self._walk, ranked[0], budget, 2 * _FROZEN, _FROZEN / 2, False)])

    def _part(self, share: float) -> Budget:
        return Budget(share * self.budget.seconds_left(), share * max(0, self.budget.iterations - self.iterations))

    def _cool(self, walkers: Sequence[Walker], cooling: Cooling, keep: bool = False) -> None:
        budget = self._part(cooling.share)

        def take_turns(mine: Sequence[Walker]) -> None:
            for index, walker in enumerate(mine):
                turn = Budget(budget.seconds_left() / (len(mine) - index), budget.iterations / len(walkers))
                self._walk(walker, turn, cooling.hot, cooling.cold, keep)

        self._together([partial(take_turns, walkers[thread::THREADS]) for thread in range(THREADS)])

    def _walk(self, walker: Walker, budget: Budget, hot: float, cold: float, keep: bool) -> None:
        done, keep_below = 0, _KEEP_BELOW * keep
        while (spent := budget.spent(done)) < 1 and not self.interrupted.is_set():
            step, temperature = _next_step(walker, budget, done), hot * (cold / hot) ** spent
            walker.step(step, self.walkers[0].scale * temperature)
            done += step
            if self.keeps_all and temperature < _KEEP_ALL_BELOW:
                self.met.append((temperature, walker.current()))
            elif temperature < keep_below:
                walker.seen.append(walker.current())
                keep_below = temperature * _KEEP_STEP

    def _together(self, jobs: Sequence[Callable[[], None]]) -> None:
        with ThreadPoolExecutor(THREADS) as pool:
            futures = [pool.submit(job) for job in jobs]
            try:
                while wait(futures, timeout=0.2).not_done:
                    self.report()
            except BaseException:
                self.interrupted.set()
                raise
        for future in futures:
            future.result()


def _next_step(walker: Walker, budget: Budget, done: int) -> int:
    """How many moves to make before looking at the budget again."""
    if budget.iterations < math.inf:
        return math.ceil(min(_MOST_STEP, budget.iterations / _FEWEST_COUNTED_STEPS, budget.iterations - done))
    seconds = min(_STEP_SECONDS, budget.seconds / _FEWEST_TIMED_STEPS)
    trusted = 2 * walker.iterations  # the speed of a few moves says little
    return max(_LEAST_STEP, min(trusted, int(walker.speed * seconds)))


def _leaders(walkers: Sequence[Walker], count: int) -> list[Walker]:
    """The best walkers, each put back on the best plan that it has seen."""
    leaders = sorted(walkers, key=lambda walker: walker.best_cost)[:count]
    for walker in leaders:
        walker.return_to_best()
    return leaders


def _useful_trucks(network: Network, start: Schedule | None) -> int:
    """Of one kind. Memory grows with the fleet, so one that stands for 'as many as needed' is cut to an ample one."""
    if max(len(kind.trucks) for kind in network.kinds) <= _LARGE_FLEET:
        return _LARGE_FLEET
    return max(_LARGE_FLEET, 2 * max(map(len, (start or quick_schedule(network)).shifts)))
