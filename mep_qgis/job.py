"""One run of an algorithm: its values, its scratch folder, and the command that it calls."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)

from . import worker
from .interpreters import Interpreter
from .library import wording
from .locations import Location

if TYPE_CHECKING:
    from .sites import SiteFile

READING, COMPUTING = 3, 94
"""Shares of the progress bar, in percent. The rest is for saving."""


@dataclass
class Job:
    algorithm: QgsProcessingAlgorithm
    parameters: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    folder: Path
    names: dict[str, str] = field(default_factory=dict)
    """The user's name for each scratch file and layer, for messages."""
    inputs: dict[Location, str] = field(default_factory=dict)
    """The name of the input layer at each place that must not be overwritten."""
    written: list[Location] = field(default_factory=list)
    """The places that hold new results."""
    drawing_crs: QgsCoordinateReferenceSystem | None = None
    """The CRS that QGIS has for a CAD drawing that the command reads itself."""
    site: SiteFile | None = None
    copies: dict[str, dict[str, str]] = field(default_factory=dict)
    """The `name` and `source` of the layer behind each scratch file, for a report."""
    final_forms: dict[str, Path] = field(default_factory=dict)
    """The scratch file of each output that the command writes in the user's own format."""
    warned: set[str] = field(default_factory=set)
    """The command's warnings that have been passed on."""
    outlasts_cancel: bool = False
    """Whether the command answers a cancel with the best that it has found."""

    def value(self, kind: str, name: str, *more: object) -> Any:
        """A parameter's value as QGIS converts it: `kind` ends the name of `parameterAs…`."""
        convert = getattr(self.algorithm, f"parameterAs{kind}")
        return convert(self.parameters, name, self.context, *more)

    def call(self, interpreter: Interpreter, arguments: list[str]) -> dict[str, Any]:
        """Run the command, relay its progress and warnings, and return its JSON answer."""
        relay, layers = _Relay(self), {wording.LAYERS_VARIABLE: json.dumps(self.copies)}
        try:
            worker.call(
                interpreter, arguments, layers, self.feedback, relay.message, self.outlasts_cancel
            )
        except QgsProcessingException as fault:
            raise QgsProcessingException(self.reword(str(fault))) from None
        return relay.answer

    def reword(self, message: str) -> str:
        """The library's message, with the user's names for the scratch files and layers."""
        if self.names:
            longest_first = sorted(self.names, key=len, reverse=True)
            pattern = "|".join(map(re.escape, longest_first))
            message = re.sub(pattern, lambda found: self.names[found[0]], message)
        return message


def is_given(value: object) -> bool:
    """Whether a parameter was set. An unset one is None, NULL or empty text, by QGIS's version."""
    is_null = type(value).__name__ == "QVariant" and not value
    return not (value is None or is_null or (isinstance(value, (str, list)) and not value))


class _Relay:
    """Passes what the command says to QGIS, and keeps its answer."""

    def __init__(self, job: Job) -> None:
        self.job, self.step = job, ""
        self.answer: dict[str, Any] = {}

    def message(self, report: dict[str, Any]) -> None:
        job, feedback = self.job, self.job.feedback
        if "progress" in report:
            feedback.setProgress(max(feedback.progress(), READING + COMPUTING * report["progress"]))
            if report["step"] != self.step:
                self.step = report["step"]
                feedback.setProgressText(job.reword(self.step))
        elif "warning" in report and report["warning"] not in job.warned:
            job.warned.add(report["warning"])
            feedback.pushWarning(job.reword(report["warning"]))
        elif "answer" in report:
            self.answer = report["answer"]
