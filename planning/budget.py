"""The stopping rule: seconds, iterations, or whichever comes first."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Budget:
    seconds: float = math.inf
    iterations: float = math.inf
    started: float = field(default_factory=time.perf_counter)

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def seconds_left(self) -> float:
        return max(0.0, self.seconds - self.elapsed())

    def spent(self, iterations: float = 0) -> float:
        """The share used up. With an iteration limit it ignores the clock until time is out, so that runs repeat."""
        if self.seconds_left() == 0 or iterations >= self.iterations:
            return 1.0
        return iterations / self.iterations if self.iterations < math.inf else self.elapsed() / self.seconds

    def part(self, share: float) -> "Budget":
        """A budget that starts now, with a share of the time that is left."""
        return Budget(share * self.seconds_left(), self.iterations)

    @contextmanager
    def ticking(self, progress: Callable[[float], None]) -> Iterator[None]:
        """Report the share of time spent from another thread, while this one waits on a solver."""
        done = threading.Event()

        def tick() -> None:
            while not done.wait(0.2):
                progress(min(1.0, self.elapsed() / max(self.seconds, 1e-9)))

        threading.Thread(target=tick, daemon=True).start()
        try:
            yield
        finally:
            done.set()
