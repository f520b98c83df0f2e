"""Runs a child process so that it can be followed line by line, and cancelled at once.

Commands are always lists of arguments, and never pass through a shell.
"""

from __future__ import annotations

import os
import signal
import subprocess  # nosec B404
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, NamedTuple

from qgis.core import QgsFeedback, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QCoreApplication, QThread

POLL_SECONDS = 0.05
GRACE_SECONDS = 0.3
NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


class Finished(NamedTuple):
    status: int
    output: str


def check_cancelled(feedback: QgsFeedback) -> None:
    if feedback.isCanceled():
        raise QgsProcessingException("Cancelled. Nothing was written.")


def is_main_thread() -> bool:
    application = QCoreApplication.instance()
    return application is not None and QThread.currentThread() == application.thread()


def keep_responsive() -> None:
    """Let Cancel be pressed where work is done in the main thread, as in older QGIS's batches."""
    if is_main_thread():
        QCoreApplication.processEvents()


def start(
    command: Sequence[str],
    environment: Mapping[str, str],
    folder: str,
    output: int | IO[bytes],
    errors: int | IO[bytes],
) -> subprocess.Popen[bytes]:
    """A child in a session of its own, with its temporary files in `folder`."""
    return subprocess.Popen(  # nosec B603
        command,
        env={**environment, "TMPDIR": folder, "PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.PIPE,
        stdout=output,
        stderr=errors,
        start_new_session=True,
        creationflags=NO_WINDOW,
    )


def execute(
    command: Sequence[str],
    environment: Mapping[str, str],
    feedback: QgsProcessingFeedback,
    on_line: Callable[[str], object] = lambda line: None,
    merged: bool = False,
) -> Finished:
    """Run `command`, passing each line of standard error to `on_line` in the calling thread.

    With `merged`, standard output goes the same way. No process outlives the call, and
    neither do its temporary files. Raises OSError if the command cannot be started.
    """
    lines: SimpleQueue[bytes] = SimpleQueue()
    with tempfile.TemporaryDirectory(prefix="mepgeo") as folder, tempfile.TemporaryFile() as out:
        streams = (subprocess.PIPE, subprocess.STDOUT) if merged else (out, subprocess.PIPE)
        child = start(command, environment, folder, *streams)
        with child:
            stream = child.stdout or child.stderr
            reader = threading.Thread(target=_read, args=(stream, lines), daemon=True)
            reader.start()
            try:
                while child.poll() is None:
                    check_cancelled(feedback)
                    _relay(lines, on_line)
                    keep_responsive()
                    time.sleep(POLL_SECONDS)
            finally:
                stop(child)
                reader.join(GRACE_SECONDS)
        _relay(lines, on_line)
        check_cancelled(feedback)
        out.seek(0)
        return Finished(child.returncode, out.read().decode(errors="replace"))


def _read(stream: IO[bytes], lines: SimpleQueue[bytes]) -> None:
    with suppress(ValueError):  # closed while a straggler still held the other end
        for line in stream:
            lines.put(line)


def _relay(lines: SimpleQueue[bytes], on_line: Callable[[str], object]) -> None:
    with suppress(Empty):
        while True:
            if line := lines.get_nowait().decode(errors="replace").rstrip():
                on_line(line)


def stop(child: subprocess.Popen[bytes]) -> None:
    """End the child and any workers that it started."""
    if sys.platform == "win32":
        if child.poll() is None:
            taskkill = os.path.join(os.environ["SYSTEMROOT"], "System32", "taskkill.exe")
            command = [taskkill, "/T", "/F", "/PID", str(child.pid)]
            subprocess.run(command, capture_output=True, creationflags=NO_WINDOW)  # nosec B603
            child.kill()
        return
    # macOS answers PermissionError for a group that holds only finished processes.
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            child.wait(GRACE_SECONDS)
        os.killpg(child.pid, signal.SIGKILL)
