"""Long-running local processes that start together and leave nothing behind."""

import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any, Self

import psutil

from tankplan.errors import OutageError

LOOPBACK = "127.0.0.1"


class ServiceError(OutageError):
    """A process failed or never came up. The message ends with the last lines of its log."""


class Services:
    """Each process writes to `<logs>/<name>.log`. Leaving the `with` block stops them, the last started first."""

    grace = 5.0  # Seconds for a process to stop by itself.

    def __init__(self, logs: Path) -> None:
        logs.mkdir(parents=True, exist_ok=True)
        self.logs = logs
        self.running: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for name in reversed(list(self.running)):
            self.stop(name)

    def start(self, name: str, command: Sequence[str], env: Mapping[str, str], **options: Any) -> None:
        with (self.logs / f"{name}.log").open("ab") as log:
            # In a session of its own, Ctrl-C reaches only us, and we stop things in order.
            self.running[name] = subprocess.Popen(
                command,
                env=env,
                cwd=options.pop("cwd", self.logs),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **options,
            )

    def run(self, name: str, command: Sequence[str], env: Mapping[str, str], **options: Any) -> None:
        """Run a command to its end."""
        self.start(name, command, env, **options)
        status = self.running[name].wait()
        del self.running[name]
        if status:
            raise self._error(name, f"failed with status {status}")

    def wait_until(self, name: str, ready: Callable[[], bool], seconds: float = 300) -> None:
        give_up = time.monotonic() + seconds
        while not ready():
            self.check()
            if time.monotonic() > give_up:
                raise self._error(name, f"was not ready after {seconds:g} s")
            time.sleep(0.5)

    def check(self) -> None:
        for name, process in self.running.items():
            if process.poll() is not None:
                raise self._error(name, f"stopped with status {process.returncode}")

    def watch(self) -> None:
        """Wait until a process stops or we are interrupted."""
        while True:
            self.check()
            time.sleep(1)

    def family(self, name: str) -> list[psutil.Process]:
        """The process and all its descendants, some of which Airflow moves to other process groups."""
        with suppress(psutil.NoSuchProcess):
            if self.running[name].poll() is None:
                parent = psutil.Process(self.running[name].pid)
                return [parent, *parent.children(recursive=True)]
        return []

    def stop(self, name: str, *, kill: bool = False) -> None:
        family = self.family(name)
        process = self.running.pop(name)
        # A second Ctrl-C skips the wait, not the clean-up.
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            if not kill:
                process.terminate()
                process.wait(self.grace)
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()

    def _error(self, name: str, what: str) -> ServiceError:
        log = self.logs / f"{name}.log"
        last_lines = log.read_text(errors="replace").splitlines()[-20:]
        return ServiceError("\n".join([f"{name} {what}. The end of {log}:", *last_lines]))


@contextmanager
def signals_interrupt() -> Iterator[None]:
    """Treat `kill` and a closed terminal as Ctrl-C, so that the services are stopped."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # Not under nohup.
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def free_port(port: int = 0) -> int:
    """`port`, or for 0 any port, that is free on loopback. Raises OSError if it is taken."""
    with socket.create_server((LOOPBACK, port)) as probe:
        return probe.getsockname()[1]
