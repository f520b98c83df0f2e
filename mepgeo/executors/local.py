"""A pool of single-threaded processes that ends with its parent."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any

_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_MOST_ON_WINDOWS = 61
_starting = threading.Lock()


class LocalPool(ProcessPoolExecutor):
    """Processes are started afresh on every platform: GDAL and threads do not survive a fork."""

    def __init__(self, count: int) -> None:
        count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        super().__init__(count, _Context(), _settle_in)

    def stop(self) -> None:
        """End the workers now, even in the middle of a kernel."""
        for process in list((self._processes or {}).values()):
            process.kill()
        # The pool would wait for ever for the rest of a result that was half sent.
        results: Any = self._result_queue
        if results is not None:
            results._writer.close()
        self.shutdown(cancel_futures=True)


class _Process(SpawnProcess):
    def start(self) -> None:
        with _starting, ExitStack() as undo:
            # A worker needs nothing of the user's script, and would otherwise run it again.
            undo.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
            sys.modules["__main__"] = ModuleType("__main__")
            for name in _THREAD_SETTINGS:
                if name in os.environ:
                    undo.callback(os.environ.__setitem__, name, os.environ[name])
                else:
                    undo.callback(os.environ.pop, name)
                os.environ[name] = "1"
            if hasattr(signal, "pthread_sigmask"):  # Ctrl-C is for the parent, from the outset
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            super().start()


class _Context(SpawnContext):
    Process = _Process


def _settle_in() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")  # standard error belongs to the parent
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
