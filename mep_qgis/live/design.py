"""The state of live design: what is asked, what has been answered, and what is kept."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..job import Job
from ..plans import refuse_unscaled_tracing
from ..sites import SiteFile
from .answer import Answer, State
from .request import Case, Preview, Request
from .runner import Runner
from .watch import Watch

_LONG_WAIT = 1000  # ms, after which the worker's steps are told


class Design(QObject):
    """Each change raises `_number`, and an answer is current only if it has the same."""

    updated = pyqtSignal()

    def __init__(self, watch: Watch) -> None:
        super().__init__()
        self.watch, self.is_live = watch, False
        self._number, self._runner = 0, Runner()
        self._soon = QTimer(self, singleShot=True, interval=0, timeout=self._ask)
        self._wait = QTimer(self, singleShot=True, interval=_LONG_WAIT, timeout=self.updated)
        self._runner.answered.connect(self._answered)
        self._runner.progressed.connect(self._progressed)
        self._runner.failed.connect(self._failed)
        self._runner.lacked_packages.connect(self._lacked_packages)
        self._runner.misread.connect(self._misread)
        watch.changed.connect(self._site_changed)
        watch.replaced.connect(self._reset)
        self._reset()

    def _reset(self) -> None:
        self.case = Case()
        self.answer: Answer | None = None
        self.coverage: Answer | None = None
        self.fault, self.lacks_packages, self._failed_at = "", False, -1
        self._preview: Preview | None = None
        self._before_drag = 0
        self._goals: set[int] = set()
        self._known: dict[object, Answer] = {}  # the full answers since the site last changed
        self._kept: dict[object, Answer] = {}
        self._is_as_kept, self._has_reloaded = True, False
        self.refresh()

    def close(self) -> None:
        self.set_live(False)
        self._runner.close()

    def state_of(self, answer: Answer | None) -> State:
        if answer is None:
            return State.STALE
        if self._preview is not None and answer.number > self._before_drag and not self.fault:
            return State.PREVIEW
        if answer.number != self._number:
            return State.STALE
        return State.QUICK if answer.values["stage"] == "quick" else State.FULL

    @property
    def kept(self) -> Answer | None:
        """The kept state's answer to the question that is shown."""
        return self._kept.get(self.answer.question) if self.answer else None

    @property
    def has_failed(self) -> bool:
        """Whether `fault` is about the site as it is now."""
        return self._failed_at == self._number

    @property
    def progress(self) -> str:
        return "" if self._wait.isActive() else self._step

    @property
    def can_keep(self) -> bool:
        return self.state_of(self.answer) is State.FULL and not self._is_as_kept

    def set_live(self, is_on: bool) -> None:
        if is_on == self.is_live:
            return
        self.is_live, self._preview = is_on, None
        if is_on:
            self.refresh()
        else:
            self._cancel()
            self.updated.emit()

    def choose(self, **changes: Any) -> None:
        """Change fields of the case."""
        self.case, self._goals = self.case._replace(**changes), self._goal_ids()
        self.refresh()

    def keep(self) -> None:
        self._kept, self._is_as_kept = dict(self._known), True
        self.updated.emit()

    def preview(self, camera: Preview | None) -> None:
        """Follow a camera that is being dragged. None ends that."""
        if not self.is_live or (camera is None and self._preview is None):
            return
        was_dragged, self._preview = self._preview is not None, camera
        if not was_dragged:
            self._before_drag = self._number
        if camera is not None and was_dragged and self._is_busy:
            self._number += 1  # if each move cancelled the last, no answer would ever come
            self.updated.emit()
        else:
            self.refresh()

    def refresh(self) -> None:
        self._number += 1
        self._cancel()
        if self.lacks_packages:
            self.fault, self.lacks_packages = "", False
        if self.is_live:
            self._soon.start()
        self.updated.emit()

    def _site_changed(self) -> None:
        self._known, self._is_as_kept = {}, not self._kept
        self.refresh()

    def _cancel(self) -> None:
        self._asked: tuple[int, Case] | None = None
        self._is_busy, self._step = False, ""
        self._soon.stop()
        self._runner.cancel()

    def _goal_ids(self) -> set[int]:
        return {each for layer in self.watch.layers("goal") for each in layer.allFeatureIds()}

    def _ask(self) -> None:
        if self.case.asset is not None and self._goals != self._goal_ids():
            self.case = self.case._replace(asset=None)  # its place in the list may have changed
        self._asked, self._is_busy = (self._number, self.case), True
        self._wait.start()
        if (site := self.watch.site) is None:
            self._runner.submit(self._number, None)
            return
        try:
            self._check_scale(site)
            request = Request.of(self.watch, site, self.case, self._preview, self._has_reloaded)
            self._runner.submit(self._number, request)
        except QgsProcessingException as error:
            self._failed(self._number, str(error))

    def _check_scale(self, site: SiteFile) -> None:
        context = QgsProcessingContext()
        context.setProject(self.watch.project)
        refuse_unscaled_tracing(Job(None, {}, context, QgsProcessingFeedback(), Path(), site=site))

    def _is_asked(self, number: int) -> bool:
        return self._asked is not None and self._asked[0] == number

    def _answered(self, number: int, values: dict[str, Any]) -> None:
        if self._asked is None or not self._is_asked(number):
            return
        answer = Answer(*self._asked, values)
        self.fault, self._step, self.lacks_packages = "", "", False
        self._has_reloaded = False
        if values["stage"] == "coverage":
            self.coverage = answer
            self._catch_up(number)
        else:
            self.answer = answer
        if answer.is_full and number == self._number and self._preview is None:
            self._known[answer.question] = answer
            if self._is_as_kept and values["route"]:
                self._kept.setdefault(answer.question, answer)
        self.updated.emit()

    def _catch_up(self, number: int) -> None:
        """Ask about where a dragged camera has got to in the meantime."""
        self._is_busy = False
        if number != self._number:
            self._soon.start()

    def _progressed(self, number: int, text: str) -> None:
        if self._is_asked(number):
            self._step = text
            if self.progress:
                self.updated.emit()

    def _failed(self, number: int, message: str, lacks_packages: bool = False) -> None:
        if self._is_asked(number):
            self.fault, self._step, self.lacks_packages = message, "", lacks_packages
            self._has_reloaded = False
            self._catch_up(number)
            if number == self._number:  # a quick answer must not stand if the full one fails
                self._failed_at = self._number = number + 1
            self.updated.emit()

    def _misread(self, number: int, message: str) -> None:
        if self._has_reloaded:
            self._failed(number, message)
        elif self._is_asked(number):
            self._has_reloaded = True
            self.watch.reload()
            self.refresh()

    def _lacked_packages(self, number: int, message: str) -> None:
        self._failed(number, message, lacks_packages=True)
