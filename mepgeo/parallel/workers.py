"""Keeping an executor busy with a few tasks at a time, and outliving the workers that die."""

from __future__ import annotations

import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent import futures
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, nullcontext
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeVar

from .. import __version__
from ..errors import InputError, MepgeoError
from ..options.inputs import ACCURACY, WORKERS
from ..options.wording import wording
from ..util.messages import warn
from ..util.progress import Progress, silent
from ..util.stopwatch import COMPILING, stopwatch
from . import cluster, task
from .threads import limit_threads, thread_count

if TYPE_CHECKING:
    from .local import LocalPool

Item = TypeVar("Item")
Value = TypeVar("Value")

ExecutorLike = Executor | int | str | None
"""An executor or a Dask client, a number of local processes, or a Dask scheduler's address."""

_POLL = 0.2  # seconds between reports of progress, which are the chances to cancel
_MOST_IN_FLIGHT = 1024
_WORTH_A_POOL = 2.0  # seconds of work: about what it costs to start one


class WorkerDied(MepgeoError):
    """A task ended its worker, and did so again when it ran alone."""


class Workers:
    """Where tasks run. Nothing starts until it is needed, and a caller's executor is left open.

    Short work stays in this process, unless it must be `isolated` from crashes.
    """

    def __init__(self, executor: ExecutorLike = None, *, isolated: bool = False) -> None:
        self._given: Any = executor
        self._count = thread_count()
        self.local = executor is None or isinstance(executor, Integral)  # it sees our files
        if isinstance(executor, Integral):
            self._count = WORKERS.check(executor)
        elif not (self.local or isinstance(executor, str) or hasattr(executor, "submit")):
            raise InputError(
                f"{executor!r} is not an executor. Give a number of processes, a Dask client or "
                "its scheduler's address, or a concurrent.futures.Executor."
            )
        self._seconds_here = 0.0  # of work that this process may still do itself
        if self.local and not isolated and (executor is None or self._count == 1):
            self._seconds_here = float("inf") if self._count == 1 else _WORTH_A_POOL
        self._seen_running = 0  # tasks at once: an executor does not say how many workers it has
        self._executor: Executor | None = None
        self._pool: LocalPool | None = None
        self._cluster: cluster.Cluster | None = None
        self._shared: Any = None
        self._token, self._parcels = uuid.uuid4().hex, 0
        self._ending = ExitStack()

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *_: object) -> None:
        task.forget(self._token)
        self._ending.close()

    def map(
        self,
        work: Callable[[Any, Item], Value],
        items: Iterable[Item],
        shared: Any = None,
        progress: Progress = silent,
        step: str = "Solving",
        total: int | None = None,
    ) -> list[Value]:
        """`work(shared, item)` for each item, in order. The first failure is raised."""
        total = len(items) if isinstance(items, Sized) else total
        results: dict[int, Value] = {}

        def tick(note: str | None) -> None:
            progress(len(results) / total if total else 0.0, note or step)

        for index, outcome in self.outcomes(work, enumerate(items), shared, tick):
            if isinstance(outcome, WorkerDied):
                raise outcome
            results[index] = outcome
        tick(None)
        return [results[index] for index in range(len(results))]

    def outcomes(
        self,
        work: Callable[[Any, Item], Value],
        items: Iterable[tuple[Any, Item]],
        shared: Any,
        tick: Callable[[str | None], object],
    ) -> Iterator[tuple[Any, Value | WorkerDied]]:
        """For each (label, item), the label and `work(shared, item)`, as soon as that is done.

        `work` is a module's function, and may be run twice. `shared` is sent about once to each
        worker. `tick` is called often, with what holds the work up if anything does.
        """
        if shared is not self._shared:
            task.forget(self._token)
            self._shared, self._token, self._parcels = shared, uuid.uuid4().hex, 0
        waiting = iter(items)
        while self._seconds_here > 0 and (pair := next(waiting, None)):
            tick(None)
            threads = limit_threads(1) if self._count == 1 else nullcontext()
            with stopwatch(lambda _, step: tick(step)) as watch, threads:
                result = work(shared, pair[1])
            self._seconds_here -= watch.seconds
            yield pair[0], result
        yield from self._farmed_out(work, waiting, tick)

    def _farmed_out(
        self,
        work: Callable[[Any, Any], Any],
        waiting: Iterator[tuple[Any, Any]],
        tick: Callable[[str | None], object],
    ) -> Iterator[tuple[Any, Any]]:
        running: dict[Future[Any], tuple[Any, Any]] = {}
        # A death takes other tasks with it, so each that was in flight is tried again alone.
        suspects: deque[tuple[Any, Any]] = deque()
        alone = broken = False
        try:
            while True:
                if not running:
                    if broken:
                        self._replace_pool()
                    alone, broken = bool(suspects), False
                    if alone:
                        pair = suspects.popleft()
                        running[self._submit(work, pair[1])] = pair
                while not (alone or suspects) and len(running) < self._window():
                    if (fresh := next(waiting, None)) is None:
                        break
                    running[self._submit(work, fresh[1])] = fresh
                if not running:
                    return
                done, _ = futures.wait(running, _POLL, futures.FIRST_COMPLETED)
                if not self.local:
                    busy = sum(future.running() for future in running)
                    self._seen_running = min(max(self._seen_running, busy), _MOST_IN_FLIGHT)
                for future in done:
                    pair = running.pop(future)
                    if future.cancelled():
                        raise cluster.lost()
                    failure = future.exception()
                    broken |= isinstance(failure, BrokenExecutor)
                    if isinstance(failure, task.NotHere):
                        running[self._submit(work, pair[1], parcel=True)] = pair
                    elif not _is_death(failure):
                        yield pair[0], future.result()
                    elif alone:
                        yield pair[0], _died()
                    else:
                        suspects.append(pair)
                tick(self._hold_up(stalled=not done))
        finally:
            for future in running:
                future.cancel()

    def _submit(self, work: Callable[..., Any], item: Any, parcel: bool = False) -> Future[Any]:
        executor = self._executor or self._open()
        self._parcels += 1
        parcel |= self._shared is None or self._parcels <= self._window()
        # As a partial, the arguments are hidden from Dask, which would look for tasks in them.
        shared = (self._shared,) if parcel else ()
        call = partial(task.perform, __version__, wording().caller, work, item, self._token, shared)
        try:
            return executor.submit(call)
        except BrokenExecutor as reason:
            failed: Future[Any] = Future()
            failed.set_exception(reason)
            return failed

    def _open(self) -> Executor:
        given = self._given
        if self.local:
            return self._start_pool()
        if isinstance(given, str):
            given = self._ending.enter_context(cluster.connected(given))
        if hasattr(given, "get_executor"):
            given = self._cluster = cluster.Cluster(given)
        self._executor = given
        return given

    def _start_pool(self) -> LocalPool:
        from .local import LocalPool  # slow to import

        pool = self._executor = self._pool = LocalPool(self._count)
        self._ending.callback(pool.stop)
        return pool

    def _replace_pool(self) -> None:
        if self._executor is not self._pool:
            warn("A worker died and broke the executor, so local processes do the rest.")
        self._ending.close()
        if self._start_pool().submit(int).exception():
            raise MepgeoError("Worker processes cannot start. Check the installation and memory.")

    def _window(self) -> int:
        """Tasks in flight: enough that no worker waits for the next, and no more."""
        if self._cluster:
            return 2 * self._cluster.threads() + 1
        return 2 * max(self._count, self._seen_running) + 1

    def _hold_up(self, stalled: bool) -> str | None:
        if self._cluster and not self._cluster.threads():
            return "Waiting for the scheduler to have a worker"
        if stalled and not self._cluster and task.someone_compiles():
            return COMPILING
        return None


def _died() -> WorkerDied:
    return WorkerDied(
        "Its worker process died, and so did a second, most likely for lack of memory. Try fewer "
        f"workers, a smaller area or {ACCURACY.set_to('draft')}."
    )


def _is_death(failure: BaseException | None) -> bool:
    return isinstance(failure, BrokenExecutor) or type(failure).__name__ == "KilledWorker"
