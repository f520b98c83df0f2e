"""A lasting process that runs one request after another, for a program such as the QGIS plugin.

Each line of standard input is a request in JSON, with an `id`:

    {"id": 1, "words": ["solve", ...], "folder": "...", "variables": {...}}   a command
    {"id": 2, "words": ["solve", ...], "case": {...}, ...}                    live answers
    {"id": 3, "warm": true}                                                   load the kernels
    {"id": 4}                                                                 nothing
    {"stop": 1}                                                               cancel that command

Each line of standard output has the `id` of its request. The first has `begun`, and the last has
the exit `status`. Between them are those with `progress`, a `warning`, an `error` or an `answer`.
Any newer request drops one that is not a command. A command that is stopped hears of it at its next
report of progress, and may still answer with what it has found. The process ends when its input
does.
"""

from __future__ import annotations

import _thread
import gc
import json
import os
import shutil
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, NoReturn

from ..errors import Cancelled
from ..util.progress import Progress
from . import parsed, run, status_of
from .cancel import discard_unfinished
from .console import Console

if TYPE_CHECKING:
    from ..api.live import LiveSite
    from ..util.stopwatch import Stopwatch

Message = dict[str, Any]

_PATIENCE = 3.0  # seconds that a request waits for a dropped one: about what a restart costs
_UNWINDING = 0.2  # seconds that a command has to remove its own drafts
_FAULT = "This is a fault in mepgeo: please report it with the site. Nothing was written."


def serve(scratch: str) -> NoReturn:
    """`scratch` is the folder of this process's temporary files, and is removed at the end."""
    gc.set_threshold(200_000)
    worker = Worker(scratch)
    threading.Thread(target=worker.listen, daemon=True).start()
    try:
        worker.work()
    except BaseException:  # a library cannot be loaded, or the input has ended
        traceback.print_exc()
    worker.end(1)


class Worker:
    def __init__(self, scratch: str) -> None:
        # The pipes move to other descriptors. So a native library's prints cannot spoil a line, no
        # child inherits them, and on Windows no library that loads waits for the reader's lock.
        self._requests = os.fdopen(os.dup(0), "rb")
        self._replies = os.fdopen(os.dup(1), "wb")
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        self._scratch, self._writing, self._ending = scratch, threading.Lock(), threading.Lock()
        self._waiting: SimpleQueue[Message] = SimpleQueue()
        self._latest: Message = {}
        self.to_stop: int | None = None  # the id of a command that has yet to hear of that
        self._at_rest = threading.Event()  # no command is running
        self._at_rest.set()
        self._watch: Stopwatch | None = None  # of the live request that is running

    def listen(self) -> None:
        for line in self._requests:
            if "stop" in (request := json.loads(line)):
                self.to_stop = request["stop"]
                continue
            self._latest = request
            if "words" in request and (watch := self._watch):
                threading.Thread(target=self._end_if_stuck, args=(watch,), daemon=True).start()
            self._waiting.put(request)
        if not self._at_rest.is_set():
            _thread.interrupt_main()
            self._at_rest.wait(_UNWINDING)
        self.end()

    def _end_if_stuck(self, watch: Stopwatch) -> None:
        """Time spent on compiling does not count, as a new process would have to do that too."""
        limit = watch.seconds + _PATIENCE
        while self._watch is watch:
            if watch.seconds > limit:
                self.end()
            time.sleep(0.05)

    def end(self, status: int = 0) -> NoReturn:
        with self._ending:
            discard_unfinished()
            shutil.rmtree(self._scratch, ignore_errors=True)
            os._exit(status)

    def send(self, message: Message) -> None:
        with self._writing, suppress(OSError):  # the reader has gone, and so the input will end
            self._replies.write(json.dumps(message).encode() + b"\n")
            self._replies.flush()

    def work(self) -> None:
        from ..api.live import LiveSite

        live = LiveSite()
        gc.freeze()
        while True:
            request = self._waiting.get()
            console = Replies(self, request["id"])
            console.send({"begun": True})
            try:
                status = self._answer(request, console, live)
            except Exception as fault:
                console.fail(f"{_FAULT} {type(fault).__name__}: {fault}")
                status, live = 1, LiveSite()
            self._at_rest.set()
            console.send({"status": status})
            if self._waiting.empty():
                gc.collect()

    def _answer(self, request: Message, console: Replies, live: LiveSite) -> int:
        from ..util.stopwatch import COMPILING
        from ..warmup.loading import load_kernels

        is_command = "words" in request and "case" not in request

        def check() -> None:
            if not is_command and self._latest is not request:
                raise Cancelled

        def progress(fraction: float, step: str) -> None:
            if step != COMPILING:  # what is being compiled will serve the next request too
                check()
            elif "warm" in request:
                raise Cancelled
            console.progress(fraction, step)

        if "warm" in request:
            return status_of(lambda: load_kernels(progress), console)
        if "words" not in request:
            return 0
        with _surroundings(request["folder"], request["variables"]), live.serving(check):
            if is_command:
                self._at_rest.clear()
                return status_of(lambda: run(request["words"], console), console)
            return status_of(lambda: self._follow(request, console, live, progress), console)

    def _follow(
        self, request: Message, console: Replies, live: LiveSite, progress: Progress
    ) -> None:
        from ..api.live import Selection
        from ..util.stopwatch import stopwatch
        from ..warmup.helper import helped_to_compile

        try:
            with stopwatch(progress) as self._watch, helped_to_compile():
                values, choice = parsed(request["words"]), Selection(**request["case"])
                for answer in live.answers(values, choice, progress):
                    console.answer(answer)
        finally:
            self._watch = None


class Replies(Console):
    """All that the command would print, as messages about one request."""

    def __init__(self, worker: Worker, number: int) -> None:
        super().__init__(as_json=True, progress="json")
        self._worker, self._number = worker, number

    def progress(self, fraction: float, step: str) -> None:
        if self._worker.to_stop == self._number and fraction < 1:
            self._worker.to_stop = None
            raise Cancelled
        super().progress(fraction, step)

    def send(self, message: Message) -> None:
        self._worker.send({"id": self._number} | message)

    def send_result(self, result: Message) -> None:
        self.send({"answer": result})


@contextmanager
def _surroundings(folder: str, variables: Mapping[str, str]) -> Iterator[None]:
    """On Windows, a folder cannot be moved while it is the working directory of a process."""
    os.chdir(folder)
    os.environ.update(variables)
    try:
        yield
    finally:
        os.chdir(sys.prefix)
        for name in variables:
            del os.environ[name]
