"""How the walks share two threads and a budget."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import numpy as np

from planning.budget import Budget
from planning.dispatch import Schedule
from planning.network import Network
from planning.quick import quick_schedule
from planning.search.tables import tabulate
from planning.search.walker import Walker

Recombiner = Callable[[Schedule, Sequence[Schedule], Budget], Schedule]

THREADS = 2
_LARGE_FLEET = 100
_STEP_SECONDS = 0.015
P = dict(scout=800, hot=1.5, mid=0.08, re=0.4, re2=0.25, cold=0.01, whot=0.2, mip=0.15, fork=0.1, snaps=0.08, chot=1.0)


class Campaign:
    """Temperatures are in units of a stop's typical cost. Shares are of what is left of the budget."""

    def __init__(self, network: Network, budget: Budget, seed: int, report: Callable[[], None]) -> None:
        self.network, self.budget, self.report = network, budget, report
        self.tables = tabulate(network, _useful_vehicles(network))
        self.random = np.random.default_rng(seed)
        self.walkers: list[Walker] = []
        self.interrupted = threading.Event()

    @property
    def iterations(self) -> int:
        return sum(walker.iterations for walker in self.walkers)

    def run(self, start: Schedule | None, recombine: Recombiner | None) -> Schedule:
        pair = [self._walker(start) for _ in range(THREADS)]
        hot = P["whot"] if start else P["chot"]
        self._cool(pair, 0.02, hot, hot)
        scouts = self._affordable_scouts()
        if scouts >= 2 * THREADS:
            pair, hot = self._scout(pair, scouts), P["re2"]
        else:
            fork = min(hot, P["fork"])
            self._cool(pair, 0.9 * math.log(hot / fork) / math.log(hot / P["cold"]), hot, fork)
            leader, follower = sorted(pair, key=lambda walker: walker.cost)
            follower.adopt(leader)
            hot = fork
        self._cool(pair, 1 - P["mip"] if recombine else 0.97, hot, P["cold"], keep_from=P["snaps"] if recombine else 0)
        leader = _ranked(self.walkers)[0]
        leader.return_to_best()
        if recombine:
            self._recombine(leader, recombine)
        self._cool([_ranked(self.walkers)[0]], 1.0, P["cold"] / 2, P["cold"] / 20)
        return _ranked(self.walkers)[0].best()

    def _walker(self, start: Schedule | None) -> Walker:
        self.walkers.append(Walker(self.network, self.tables, self.random.spawn(1)[0], start))
        return self.walkers[-1]

    def _affordable_scouts(self) -> int:
        expected = self.budget.iterations
        if expected == math.inf:
            speed = sum(walker.iterations / max(walker.seconds, 1e-6) for walker in self.walkers)
            expected = speed * self.budget.seconds_left()
        return THREADS * int(min(16, 0.35 * expected / (P["scout"] * len(self.network.customers)) / THREADS))

    def _scout(self, pair: list[Walker], count: int) -> list[Walker]:
        """Which days have routes is settled early and for good, so try many short walks and go on with the best."""
        scouts = pair + [self._walker(None) for _ in range(count - len(pair))]
        self._cool(scouts[:1] + scouts[1:], 0.35, P["hot"], P["mid"])
        scouts = _ranked(scouts)[: THREADS * math.ceil(count / 4 / THREADS)]
        self._cool(scouts, 0.4, P["re"], P["mid"] / 2)
        return _ranked(scouts)[:THREADS]

    def _recombine(self, leader: Walker, recombine: Recombiner) -> None:
        """One thread goes to HiGHS while the other keeps walking."""
        ranked, budget, done = _ranked(self.walkers), self._share(0.8), threading.Event()
        seen = [walker.best() for walker in ranked[:4]]
        seen += [schedule for both in zip(*(w.seen[::-1] for w in ranked if w.seen), strict=False) for schedule in both]
        mixed: list[Schedule] = []

        def mix() -> None:
            try:
                mixed.append(recombine(seen[0], seen[1:], budget))
            finally:
                done.set()

        self._together([mix, partial(self._walk, leader, budget, 2 * P["cold"], P["cold"] / 2, 0)])
        self._walker(mixed[0])
        self.gain = (leader.best_cost, self.walkers[-1].best_cost)

    def _share(self, share: float) -> Budget:
        return Budget(share * self.budget.seconds_left(), share * max(0, self.budget.iterations - self.iterations))

    def _cool(self, walkers: Sequence[Walker], share: float, hot: float, cold: float, keep_from: float = 0) -> None:
        if share <= 0:
            return
        budget = self._share(share)

        def take_turns(mine: Sequence[Walker]) -> None:
            for index, walker in enumerate(mine):
                turn = Budget(budget.seconds_left() / (len(mine) - index), budget.iterations / len(walkers))
                self._walk(walker, turn, hot, cold, keep_from)

        self._together([partial(take_turns, walkers[thread::THREADS]) for thread in range(THREADS)])

    def _walk(self, walker: Walker, budget: Budget, hot: float, cold: float, keep_from: float) -> None:
        done, scale = 0, self.walkers[0].scale
        while (spent := budget.spent(done)) < 1 and not self.interrupted.is_set():
            if budget.iterations < math.inf:
                step = math.ceil(min(2000, budget.iterations / 20, budget.iterations - done))
            else:
                step = walker.iterations_in(min(_STEP_SECONDS, budget.seconds / 30))
            temperature = hot * (cold / hot) ** spent
            walker.step(step, scale * temperature)
            done += step
            if temperature < keep_from:
                walker.seen.append(walker.current())
                keep_from = temperature * 0.85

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


def _ranked(walkers: Sequence[Walker]) -> list[Walker]:
    return sorted(walkers, key=lambda walker: walker.best_cost)


def _useful_vehicles(network: Network) -> int:
    """Memory grows with the fleet, so a fleet that stands for 'as many as needed' is cut to an ample one."""
    if network.vehicles <= _LARGE_FLEET:
        return network.vehicles
    return min(network.vehicles, max(_LARGE_FLEET, 2 * max(map(len, quick_schedule(network)))))
