"""Copies the unsaved layers and asks the worker, on a thread of its own."""

from __future__ import annotations

import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from qgis.core import QgsMessageLog, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QObject, pyqtSignal

from .. import interpreters, worker
from ..export import UnreadLayerError
from ..job import Job
from ..sites import column_remedies
from .copies import Copies
from .request import Request

_SENTENCES = ("warnings", "alerts", "assumptions")


class Runner(QObject):
    """Each signal begins with the number of its request.

    A QgsTask would take one of the map's threads, and flash in the status bar at each edit.
    """

    answered = pyqtSignal(int, object)
    progressed = pyqtSignal(int, str)
    failed = pyqtSignal(int, str)
    lacked_packages = pyqtSignal(int, str)
    misread = pyqtSignal(int, str)

    def __init__(self) -> None:
        super().__init__()
        self._thread = ThreadPoolExecutor(1, "mepgeo-live")
        self._feedback, self._copies = QgsProcessingFeedback(), Copies()

    def submit(self, number: int, request: Request | None) -> None:
        """It replaces any earlier request. None only gets the worker ready."""
        self.cancel()
        self._feedback = _Feedback(self, number)
        self._thread.submit(self._run, number, request, self._feedback)

    def cancel(self) -> None:
        self._feedback.cancel()

    def close(self) -> None:
        self.cancel()
        self._thread.shutdown()

    def _run(self, number: int, request: Request | None, feedback: QgsProcessingFeedback) -> None:
        if feedback.isCanceled():
            return
        try:
            interpreter = interpreters.find(feedback)
        except QgsProcessingException as error:
            self.lacked_packages.emit(number, str(error))
            return
        if request is None:
            worker.warm(interpreter)
            return
        job = Job(None, {}, request.context, feedback, Path(), site=request.site)
        job.names |= column_remedies()
        job.names |= {f"'{table}'": f"'{name}'" for table, name in request.names.items()}
        try:
            self._ask(number, request, job, interpreter)
        except UnreadLayerError as error:
            self.misread.emit(number, str(error))
        except QgsProcessingException as error:
            self.failed.emit(number, job.reword(str(error)))
        except Exception as error:  # or the panel would wait for ever
            QgsMessageLog.logMessage(traceback.format_exc(), "mepgeo")
            self.failed.emit(number, f"mepgeo stopped unexpectedly: {error}")

    def _ask(
        self, number: int, request: Request, job: Job, interpreter: interpreters.Interpreter
    ) -> None:
        def relay(answer: dict[str, Any]) -> None:
            self.answered.emit(number, _reworded(answer, job))
            if request.is_preview and answer["stage"] == "coverage":
                job.feedback.cancel()  # the camera will have moved on before a full answer

        arguments = request.arguments(self._copies.files(request, job))
        worker.live(interpreter, arguments, request.case._asdict(), job.feedback, relay)


class _Feedback(QgsProcessingFeedback):
    def __init__(self, runner: Runner, number: int) -> None:
        super().__init__(False)
        self.runner, self.number = runner, number

    def setProgressText(self, text: str) -> None:
        self.runner.progressed.emit(self.number, text)


def _reworded(answer: dict[str, Any], job: Job) -> dict[str, Any]:
    """With the user's names for the layers."""
    if "finding" not in answer:
        return answer
    sentences = {key: [job.reword(text) for text in answer[key]] for key in _SENTENCES}
    return answer | sentences | {"finding": job.reword(answer["finding"])}
