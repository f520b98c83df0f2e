"""Running kernels, which release the interpreter's lock, on several cores."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from ..util.progress import Progress, silent

Item = TypeVar("Item")
Value = TypeVar("Value")

_limit: ContextVar[int | None] = ContextVar("threads", default=None)
_check: ContextVar[Callable[[], object]] = ContextVar("check", default=lambda: None)


def thread_count() -> int:
    """The limit in force, else MEPGEO_THREADS, else the cores that this process may use."""
    setting = os.environ.get("MEPGEO_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _limit.get() or (int(setting) if setting.isdigit() else 0) or cores or 1


@contextmanager
def limit_threads(count: int) -> Iterator[None]:
    """Use at most `count` threads for the work that this thread starts."""
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


@contextmanager
def checking(check: Callable[[], object]) -> Iterator[None]:
    """Call `check` whenever this thread shares out work. Raising stops the work.

    That is far more often than progress is reported.
    """
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """Threads that are kept, since starting them takes as long as a small job."""
    return ThreadPoolExecutor(threads, "mepgeo", initializer=_limit.set, initargs=(1,))


if hasattr(os, "register_at_fork"):  # a forked process has the pools, but not their threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _drop(jobs: Iterable[Future[Any]]) -> None:
    """Cancel the jobs that have not begun, and wait for the others."""
    wait([job for job in jobs if not job.cancel()])


def each(work: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
    """The results in order. Work not yet begun is dropped when the caller stops reading."""
    _check.get()()
    if min(threads := thread_count(), len(items)) < 2:
        yield from map(work, items)
        return
    waiting = deque(_pool(threads).submit(work, item) for item in items)
    try:
        while waiting:
            yield waiting[0].result()
            waiting.popleft()
    finally:
        _drop(waiting)


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Do some work on another thread during the block, or after it if only one is allowed."""
    if thread_count() < 2:
        yield
        work()
        return
    with ThreadPoolExecutor(1, initializer=_limit.set, initargs=(1,)) as pool:
        outcome = pool.submit(work)
        yield
        outcome.result()


def in_blocks(work: Callable[[slice], object], count: int, least: int = 4096) -> None:
    """Call `work` on slices, of `least` rows or more, that together cover `count` rows."""
    _check.get()()
    size = max(least, -(-count // (4 * thread_count())))
    firsts, threads = iter(range(0, count, size)), thread_count()

    def take() -> None:
        for first in firsts:
            work(slice(first, first + size))

    if threads < 2 or count <= size:
        return take()
    # This thread works too, so a short job does not wait for another to wake.
    helpers = [_pool(threads).submit(take) for _ in range(min(threads - 1, count // size))]
    try:
        with limit_threads(1):
            take()
    finally:
        deque(firsts, 0)
        _drop(helpers)
    for helper in helpers:
        if not helper.cancelled():
            helper.result()


def in_fixed_blocks(
    work: Callable[[slice], object], count: int, least: int, progress: Progress = silent
) -> None:
    """Like `in_blocks`, for work whose result depends on the slices. The cores do not set them."""
    blocks = min(count // least, 8 if count < 400 * least else 64) or 1
    slices = [slice(k * count // blocks, (k + 1) * count // blocks) for k in range(blocks)]
    for done, _ in enumerate(each(work, slices), 1):
        progress(done / blocks, "")
