"""Stopping promptly on SIGINT or SIGTERM, with no unfinished file left."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_GRACE = 0.6  # seconds that the main thread has to unwind by itself
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)
]


def discard_unfinished() -> None:
    """There are no drafts to remove until their module has been imported."""
    if outputs := sys.modules.get("mepgeo.gis.write.outputs"):
        getattr(outputs, "discard_unfinished", lambda: None)()


@contextmanager
def cancellable(announce: Callable[[], None], status: int) -> Iterator[None]:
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
        if not signalled.is_set():  # a second signal must not cut the clean-up short
            signalled.set()
            raise KeyboardInterrupt

    def watch() -> None:
        while heard := listener.recv(1):
            if heard[0] in _SIGNALS and not unwound.wait(_GRACE):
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
