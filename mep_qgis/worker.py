"""The warm worker: a lasting child that runs the commands and gives the live answers.

`mepgeo/cli/worker.py` has the protocol. One worker is kept between requests. A request that comes
while it is busy gets another, and whichever of the two is then spare is ended.
"""

from __future__ import annotations

import atexit
import json
import os
import shutil
import subprocess  # nosec B404
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from qgis.core import QgsFeedback, QgsProcessingException, QgsProcessingFeedback

from . import interpreters
from .interpreters import Interpreter
from .library import wording
from .process import GRACE_SECONDS, check_cancelled, keep_responsive, start, stop

Message = dict[str, Any]

_POLL_SECONDS = 0.02


class _Dropped(Exception):
    """The request was cancelled, or a newer one took its place."""


class _Died(Exception):
    """The worker ended before it had finished."""


class _Worker:
    """One child. Only the thread that has taken it may send to it."""

    def __init__(self, interpreter: Interpreter) -> None:
        self.interpreter, self.conditions = interpreter, interpreter.conditions()
        self.is_ready = self.has_begun = self.is_live = False
        self._number = 0
        self._messages: SimpleQueue[Message | None] = SimpleQueue()
        self._folder = tempfile.mkdtemp(prefix="mepgeo")
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        command = interpreter.command("--serve", self._folder)
        try:
            self.child = start(
                command, interpreter.environment(), self._folder, subprocess.PIPE, self._log
            )
        except OSError:
            self._tidy()
            raise
        threading.Thread(target=self._read, args=(self.child.stdout,), daemon=True).start()

    def _read(self, stream: IO[bytes]) -> None:
        with stream:
            for line in stream:
                with suppress(ValueError):  # Python's own start-up files may print
                    if isinstance(message := json.loads(line), dict):
                        self.is_ready = True
                        self._messages.put(message)
        self._messages.put(None)

    def send(self, request: Message) -> None:
        self._number, self.has_begun = self._number + 1, False
        with suppress(OSError, ValueError):
            if self._number > 1:  # what it printed for another request explains no later crash
                self._log.truncate(self._log.seek(0))
        self._write({"id": self._number, **request})

    def _write(self, message: Message) -> None:
        with suppress(OSError, ValueError):  # it has ended, which its reader will tell
            if pipe := self.child.stdin:
                pipe.write(json.dumps(message).encode() + b"\n")
                pipe.flush()

    def replies(self, is_dropped: Callable[[], bool], waits: bool) -> Iterator[Message]:
        """Those to the latest request. One that is dropped but `waits` is only asked to stop."""
        is_told = False
        while not (is_unwanted := is_dropped()) or waits:
            if is_unwanted and not is_told:
                self._write({"stop": self._number})
                is_told = True
            try:
                message = self._messages.get(timeout=_POLL_SECONDS)
            except Empty:
                message = {}
            if message is None:
                raise _Died
            if message.get("id") == self._number:
                self.has_begun = True
                if "status" in message:
                    return
                yield message
        raise _Dropped

    def end(self) -> str:
        """Returns the last line that it printed."""
        if pipe := self.child.stdin:
            with suppress(OSError):
                pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self.child.wait(GRACE_SECONDS)
        stop(self.child)
        self.child.wait()
        return self._tidy()

    def _tidy(self) -> str:
        shutil.rmtree(self._folder, ignore_errors=True)
        with suppress(ValueError), self._log as log:  # it may be ended twice
            log.seek(0)
            return "".join(log.read().decode(errors="replace").strip().splitlines()[-1:])
        return ""


class _Pool:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: _Worker | None = None
        self._busy: set[_Worker] = set()

    def take(self, interpreter: Interpreter) -> tuple[_Worker, bool]:
        """A worker for one caller alone, and whether it was started for that caller."""
        with self._lock:
            worker, self._idle = self._idle, None
            outdated = worker if worker and worker.conditions != interpreter.conditions() else None
            if is_new := worker is None or worker is outdated:
                worker = None
            worker = worker or _Worker(interpreter)
            self._busy.add(worker)
        if outdated:
            outdated.end()
        return worker, is_new

    def release(self, worker: _Worker) -> None:
        """Of two that are idle, the one that holds the live site is kept."""
        spare: _Worker | None = worker
        with self._lock:
            if worker in self._busy and (worker.is_live or self._idle is None):
                spare, self._idle = self._idle, worker
            self._busy.discard(worker)
        if spare:
            spare.end()

    def discard(self, worker: _Worker) -> bool:
        """Returns False if `end` has done so already."""
        with self._lock:
            was_busy = worker in self._busy
            self._busy.discard(worker)
        return was_busy

    def warm(self, interpreter: Interpreter) -> None:
        with self._lock, suppress(OSError):  # the next request will tell of that
            if self._idle is None:
                self._idle = _Worker(interpreter)
                self._idle.send({"warm": True})

    def end(self, only_idle: bool = False) -> None:
        with self._lock:
            workers = {*filter(None, [self._idle]), *(() if only_idle else self._busy)}
            self._idle, self._busy = None, self._busy - workers
        for worker in workers:
            worker.end()


_pool = _Pool()
_live_turn = threading.Lock()
_newest_live: list[object] = []

warm = _pool.warm
"""Start the worker in the background if none is waiting, and have it load its kernels."""

end = _pool.end
"""End every worker, or only the one that is idle. The next request starts a new one."""

atexit.register(end)


def call(
    interpreter: Interpreter,
    arguments: list[str],
    variables: dict[str, str],
    feedback: QgsFeedback,
    on_message: Callable[[Message], None],
    waits: bool = False,
) -> None:
    """Run a command. `on_message` gets its progress, its warnings and its answer.

    A cancel ends the worker, unless the caller `waits` for the best answer so far.
    """

    def is_dropped() -> bool:
        keep_responsive()
        return feedback.isCanceled()

    with suppress(_Dropped):
        _ask(interpreter, _request(arguments, variables), is_dropped, on_message, waits)
    if not waits:
        check_cancelled(feedback)


def live(
    interpreter: Interpreter,
    arguments: list[str],
    case: Message,
    feedback: QgsFeedback,
    on_answer: Callable[[Message], None],
) -> None:
    """Pass the quick answer, the coverage and the full answer to `on_answer`, each as it comes.

    `arguments` are those of `mepgeo solve` for the site. `case` may have a `target`, the index of
    an `asset`, `night` and a `start`. It returns early if it is cancelled, or called again.
    """
    _newest_live[:] = [token := object()]

    def is_dropped() -> bool:
        return feedback.isCanceled() or _newest_live != [token]

    def relay(message: Message) -> None:
        if "progress" in message:
            feedback.setProgress(100 * message["progress"])
            if isinstance(feedback, QgsProcessingFeedback):
                feedback.setProgressText(message["step"])
        elif "answer" in message:
            on_answer(message["answer"])

    request = _request(["solve", *arguments], {}) | {"case": case}
    with _live_turn, suppress(_Dropped):
        if not is_dropped():
            _ask(interpreter, request, is_dropped, relay)


def _request(words: list[str], variables: dict[str, str]) -> Message:
    caller = {wording.CALLER_VARIABLE: wording.Caller.QGIS.value}
    try:
        folder = os.getcwd()
    except OSError:  # it has been deleted
        folder = tempfile.gettempdir()
    return {"words": words, "folder": folder, "variables": variables | caller}


def _ask(
    interpreter: Interpreter,
    request: Message,
    is_dropped: Callable[[], bool],
    on_message: Callable[[Message], None],
    waits: bool = False,
) -> None:
    error = None
    while True:
        with _taken(interpreter, "case" in request) as worker:
            worker.send(request)
            if not worker.is_ready:
                on_message({"progress": 0.0, "step": "Starting Python"})
            for message in worker.replies(is_dropped, waits):
                error = error or message.get("error")
                if error is None:
                    on_message(message)
            break
    if error is not None:
        raise QgsProcessingException(error)


@contextmanager
def _taken(interpreter: Interpreter, is_live: bool) -> Iterator[_Worker]:
    """The block is left with no error if an old worker died before it began the request."""
    try:
        worker, is_new = _pool.take(interpreter)
    except OSError as reason:
        interpreters.forget()
        raise QgsProcessingException(
            f"{interpreter.executable} cannot be started ({reason.strerror}). "
            f"Try again, or {interpreters.SET_UP}."
        ) from None
    worker.is_live = is_live
    try:
        yield worker
    except _Died:
        is_wanted, last_words = _pool.discard(worker), worker.end()
        if not is_wanted:
            last_words = "The plugin was unloaded meanwhile."
        elif worker.has_begun:
            warm(interpreter)
        elif is_new:
            interpreters.forget()
        else:
            return
        raise QgsProcessingException(
            f"mepgeo stopped unexpectedly (status {worker.child.returncode}), and nothing was "
            f"written. {last_words or 'The computer may have run out of memory.'}"
        ) from None
    except BaseException:
        if is_live:
            worker.send({})
            _pool.release(worker)
        else:
            is_wanted = _pool.discard(worker)
            worker.end()
            if is_wanted:
                warm(interpreter)
        raise
    _pool.release(worker)
