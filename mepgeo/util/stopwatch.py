"""Timing a solve without the time that compiling takes, and telling the user of that wait."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from numba.core import event

from .progress import Progress, silent

COMPILING = "Compiling the solver, once for each kind of job"


class Stopwatch(event.Listener):
    """Wall time, less the time in which any thread compiled a kernel or loaded one."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._lock = threading.Lock()
        self._compiling = 0
        self._compiled = 0
        self._counted = 0.0
        self._since: float | None = perf_counter()

    @property
    def seconds(self) -> float:
        running = 0.0 if self._since is None else perf_counter() - self._since
        return self._counted + running

    def pause(self) -> None:
        self._counted, self._since = self.seconds, None

    def on_start(self, happening: event.Event) -> None:
        with self._lock:
            self._compiling += 1
            self.pause()
        if happening.kind == "numba:compile":
            self._compiled += 1
            fraction = 0.9 * (1 - 0.99**self._compiled)  # how many will follow is not known
            self._progress(fraction, COMPILING)

    def on_end(self, happening: event.Event) -> None:
        with self._lock:
            self._compiling -= 1
            if not self._compiling:
                self._since = perf_counter()


@contextmanager
def stopwatch(progress: Progress = silent) -> Iterator[Stopwatch]:
    """Time a block, and tell `progress` when it has to compile."""
    watch = Stopwatch(progress)
    try:
        with (
            event.install_listener("numba:compiler_lock", watch),
            event.install_listener("numba:compile", watch),
        ):
            yield watch
    finally:
        watch.pause()
