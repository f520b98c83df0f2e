"""What the algorithms share: their description, and the steps of a run."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtGui import QIcon

from .. import interpreters
from ..job import COMPUTING, READING, Job
from ..library import outputs as files
from ..loading import facts_of, reload_layers
from ..locations import Location
from ..notices import offer_report, on_main_thread, show_alert
from ..options import Option
from ..outputs import Output, deliver, plan
from ..plans import refuse_unscaled_tracing
from ..presets import for_analysis
from ..process import is_main_thread
from ..sites import SiteFile, column_remedies, project_site

Values = dict[str, Any]

ICON = str(Path(__file__).parents[1] / "icon.svg")


class Algorithm(QgsProcessingAlgorithm):
    key: ClassVar[str]
    title: ClassVar[str]
    summary: ClassVar[str]
    manual: ClassVar[str]
    """HTML, in paragraphs that blank lines divide."""

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def shortDescription(self) -> str:
        return self.summary

    def shortHelpString(self) -> str:
        # QGIS makes a paragraph of each line.
        paragraphs = [self.summary, *self.manual.split("\n\n")]
        return "\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)

    def tags(self) -> list[str]:
        return ["mepgeo", "sensor", "camera", "exposure", "surveillance"]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def createInstance(self) -> Algorithm:
        return type(self)()


class Command(Algorithm):
    """An algorithm that exports its layers, runs a subcommand of mepgeo and delivers its files."""

    subcommand: ClassVar[str]
    options: ClassVar[tuple[Option, ...]]
    outputs: ClassVar[tuple[Output, ...]]
    numbers: ClassVar[dict[str, str]] = {}
    """The label of each number that it returns."""
    outlasts_cancel: ClassVar[bool] = False

    _report = ""
    _written: Sequence[Location] = ()
    _alerts: Sequence[str] = ()
    _shown: SiteFile | None = None
    """The site that the dialog opened with."""

    def presets(self, site: SiteFile | None) -> Values:
        return for_analysis(self.options, site)

    def check_scale(self, job: Job) -> None:
        refuse_unscaled_tracing(job)

    def arguments(self, job: Job) -> list[str]:
        return [text for option in self.options for text in option.arguments(job)]

    def call(self, job: Job, interpreter: interpreters.Interpreter, arguments: list[str]) -> Values:
        return job.call(interpreter, [self.subcommand, *arguments])

    def site_path(self, parameters: Values, context: QgsProcessingContext) -> str:
        return self.parameterAsFile(parameters, "SITE", context)

    def figures(self, answer: Values) -> Values:
        """The values of `numbers`, from the command's JSON answer."""
        return {}

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        presets: Values = {}
        if is_main_thread():
            self._shown = project_site()
            presets = self.presets(self._shown)
        for option in (*self.options, *self.outputs):
            definition = option.definition()
            if presets.get(option.name) is not None:
                definition.setGuiDefaultValueOverride(presets[option.name])
            if self._shown is not None and option.name == "OUTPUT_AIMS":
                definition.setCreateByDefault(False)  # the site's own layer shows them
            self.addParameter(definition)
        for name, label in self.numbers.items():
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def _prepared(self, parameters: Values) -> Values:
        given = [option for option in self.options if option.name in parameters]
        return parameters | {o.name: o.prepare(parameters[o.name]) for o in given}

    def checkParameterValues(
        self, parameters: Values, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        if problems := [text for option in self.options if (text := option.problem(parameters))]:
            return False, "\n".join(problems)
        return super().checkParameterValues(self._prepared(parameters), context)

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        feedback = feedback or QgsProcessingFeedback()
        is_valid, problem = self.checkParameterValues(parameters, context)
        if not is_valid:  # models and batch runs have not asked
            raise QgsProcessingException(problem)
        interpreter = interpreters.find(feedback)
        with tempfile.TemporaryDirectory(dir=QgsProcessingUtils.tempFolder()) as folder:
            job = Job(self, self._prepared(parameters), context, feedback, Path(folder))
            job.outlasts_cancel = self.outlasts_cancel
            if path := self.site_path(parameters, context):
                job.site = SiteFile.open(Path(path))
                if job.site.is_set_up or self.subcommand == "site":
                    job.names |= column_remedies()
            self.check_scale(job)
            feedback.setProgressText("Copying the layers")
            arguments = self.arguments(job)
            deliveries = plan(job, self.outputs)
            arguments += [f"{output.flag}={output.path(job)}" for output, _, _ in deliveries]
            feedback.setProgress(READING)
            answer = self.call(job, interpreter, arguments)
            feedback.setProgress(READING + COMPUTING)
            results = deliver(job, deliveries, facts_of(answer))
        self._written = job.written
        self._report = "" if is_in_model(context) else results.get("OUTPUT_REPORT", "")
        figures = self.figures(answer)
        for name, value in figures.items():
            if value is not None:
                feedback.pushInfo(f"{self.numbers[name]}: {value:.6g}")
        self.conclude(job, answer, results)
        for sentence in answer.get("assumptions", ()):
            feedback.pushInfo(f"Assumed: {job.reword(sentence)}")
        self._alerts = [job.reword(text) for text in answer.get("alerts", ())]
        for text in self._alerts:
            feedback.reportError(f"THE RESULT MAY BE WRONG. {text}", False)
        feedback.setProgress(100)
        if feedback.isCanceled():  # Processing then leaves out its last step
            on_main_thread(partial(self.show_results, context.project()))
        return results | figures

    def conclude(self, job: Job, answer: Values, results: Values) -> None:
        """Say what was found, and add to the results."""
        if finding := answer.get("finding"):
            job.feedback.pushInfo(finding)

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        self.show_results(context.project())
        return {}

    def show_results(self, project: QgsProject | None) -> None:
        """This runs in the main thread, where layers may be touched."""
        reload_layers(project, self._written)
        if self._report:
            offer_report(self._report)
        for text in self._alerts:  # these go on top
            show_alert(text)


def is_in_model(context: QgsProcessingContext) -> bool:
    return context.expressionContext().hasVariable("model_name")


TRIP_NUMBERS = {
    "SEEN_M": "Metres of it in view",
    "P_DETECT": "Chance of detection",
    "TIMELY_EXPOSURE": "Exposure in time for the response",
    "P_TIMELY": "Chance of detection in time",
}


def least_exposed(paths: list[Values]) -> Values:
    """EXPOSURE, LENGTH and `TRIP_NUMBERS` of the best path that can be walked; else None."""
    usable = [path for path in paths if path["status"] == "ok"]
    best = min(usable, key=lambda path: path[files.minimised(path)], default={})
    figures = {name: best.get(name.lower()) for name in ("EXPOSURE", *TRIP_NUMBERS)}
    return figures | {"LENGTH": best.get("length_m")}
