"""What happens on a worker around each piece of work."""

from __future__ import annotations

import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from numba.core import event

from .. import __version__
from ..compiling.kernel_cache import cache_root
from ..errors import InputError
from ..options.wording import Caller, worded
from .threads import limit_threads

_MOST_KEPT = 4
_kept: dict[str, Any] = {}  # what tasks share, by its token
_keeping = threading.Lock()


class NotHere(Exception):
    """This worker does not hold what the task shares with others: send it along."""


class _Wait(BaseException):
    """Another worker is compiling. No `except Exception` in the work may swallow this."""


def perform(
    version: str,
    caller: Caller,
    work: Callable[[Any, Any], Any],
    item: Any,
    token: str,
    parcel: tuple[Any, ...],
) -> Any:
    """`work(shared, item)` on one thread. `parcel` holds what is shared, or is empty."""
    if version != __version__:
        raise InputError(
            f"A worker has mepgeo {__version__} and this is {version}. Install one on both."
        )
    with _keeping:
        if token not in _kept and not parcel:
            raise NotHere
        shared = _kept[token] = _kept.pop(token) if token in _kept else parcel[0]
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
    while True:
        try:
            with (
                limit_threads(1),
                worded(caller),
                closing(_Turn()) as turn,
                event.install_listener("numba:compile", turn),
            ):
                return work(shared, item)
        except _Wait:
            while someone_compiles():
                time.sleep(0.2)


def forget(token: str) -> None:
    with _keeping:
        _kept.pop(token, None)


def someone_compiles() -> bool:
    """Whether a worker that shares this machine's cache of kernels is filling it."""
    with closing(_Turn()) as turn:
        return not turn.take()


class _Turn(event.Listener):
    """Lets one task compile. The others start again when it is done, and find the cache full.

    SQLite's lock works on every platform, and ends with the process that holds it.
    """

    def __init__(self) -> None:
        self._thread = threading.get_ident()
        self._lock: sqlite3.Connection | None = None

    def take(self) -> bool:
        try:
            self._lock = sqlite3.connect(cache_root() / "compiling.lock", timeout=0)
            self._lock.execute("PRAGMA journal_mode = OFF")
            self._lock.execute("BEGIN IMMEDIATE")
        except sqlite3.Error as reason:
            return "locked" not in str(reason)  # on a disk with no locks, each compiles for itself
        return True

    def close(self) -> None:
        if self._lock is not None:
            self._lock.close()

    def on_start(self, happening: event.Event) -> None:
        if threading.get_ident() == self._thread and self._lock is None and not self.take():
            raise _Wait

    def on_end(self, happening: event.Event) -> None:
        """The turn lasts as long as the task, which is likely to need further kernels."""
