"""Stopping promptly on SIGINT or SIGTERM, with no unfinished file left."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import Cancelled
from ..util.progress import Progress

_GRACE = 0.6  # seconds that the main thread has to unwind by itself
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)
]
_ECHO = 0.3  # seconds within which a signal is the same one: `timeout` sends its own twice
_KEEPING = "Stopping the search, and writing the best plan so far. Stop it again to abort."
_is_patient, _is_asked = threading.Event(), threading.Event()


@contextmanager
def kept_from(step: str, progress: Progress) -> Iterator[Progress]:
    """For work that has a result from a step on. A first signal then only cancels by progress."""

    def report(fraction: float, now: str) -> None:
        progress(fraction, now)
        if _is_asked.is_set():
            _is_asked.clear()
            raise Cancelled
        if now == step:
            _is_patient.set()

    try:
        yield report
    finally:
        _is_patient.clear()
        _is_asked.clear()


def discard_unfinished() -> None:
    """There are no drafts to remove until their module has been imported."""
    if outputs := sys.modules.get("mepgeo.gis.write.outputs"):
        getattr(outputs, "discard_unfinished", lambda: None)()


@contextmanager
def cancellable(
    announce: Callable[[], None], status: int, note: Callable[[str], None] = print
) -> Iterator[None]:
    """Raise KeyboardInterrupt on a signal; failing that, clean up and end the process.

    Python handles a signal only between bytecodes, so not while a kernel or GEOS runs, and the
    compiler's callbacks can swallow the exception. A second thread hears of it at once.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    unwound, signalled = threading.Event(), threading.Event()
    listener, bell = socket.socketpair()
    bell.setblocking(False)

    def interrupt(*_: object) -> None:
        # A second signal must not cut the clean-up short.
        if not (signalled.is_set() or _is_patient.is_set()):
            signalled.set()
            raise KeyboardInterrupt

    def watch() -> None:
        first = None
        while heard := listener.recv(1):
            if heard[0] not in _SIGNALS:
                continue
            if _is_patient.is_set() and first is None:
                first = time.monotonic()
                note(_KEEPING)
                _is_asked.set()
            elif time.monotonic() > (first or 0.0) + _ECHO and not unwound.wait(_GRACE):
                discard_unfinished()
                announce()
                os._exit(status)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    handlers = {number: signal.signal(number, interrupt) for number in _SIGNALS}
    previous = signal.set_wakeup_fd(bell.fileno())
    try:
        yield
    except Exception:
        if signalled.is_set():  # an import or a library turned the interrupt into another error
            raise KeyboardInterrupt from None
        raise
    finally:
        unwound.set()
        signal.set_wakeup_fd(previous)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        bell.shutdown(socket.SHUT_WR)
        watcher.join()
        bell.close()
        listener.close()
