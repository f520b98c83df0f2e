"""A pool of single-threaded processes that ends with its parent."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from typing import Any

import loky
import psutil

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_MOST_ON_WINDOWS = 60


class LocalPool(loky.ProcessPoolExecutor):
    """loky starts each process afresh, and does not run the user's script again in it.

    A fork would not do: GDAL and threads do not survive one.
    """

    def __init__(self, count: int) -> None:
        count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        super().__init__(count, initializer=_settle_in, initargs=(os.getpid(),), env=_ONE_THREAD)

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        """Processes start here. Ctrl-C is for the parent alone, from their first moment."""
        with ExitStack() as undo:
            if hasattr(signal, "pthread_sigmask"):
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            return super().submit(call)

    def stop(self) -> None:
        """End the workers now, even in the middle of a kernel."""
        feeder = getattr(getattr(self, "_call_queue", None), "_thread", None)
        self.shutdown(kill_workers=True)
        # loky does not wait for this thread, which frees the queue's semaphores. If Python exits
        # in the middle of that, the user is warned of a leak.
        if feeder is not None:
            feeder.join(0.5)


def _settle_in(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")  # standard error belongs to the parent
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so each watches for that."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)
