"""mep:setupsite"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
)

from .. import plans
from ..drawing import open_site, show_plan
from ..interpreters import Interpreter
from ..job import Job, is_given
from ..layers import LINES, Click, Layer, PerSensor, RasterLayer, Site, source_of
from ..locations import Location
from ..notices import announcements
from ..options import Choice, Number, Option, Switch
from ..presets import MATCHED, for_set_up
from ..sites import SiteFile, column_label
from ..walls import Walls, add_walls
from .base import Command, Values, is_in_model
from .parameters import in_order, parameters_of

_SHOWN = (
    *("SITE", "TITLE", *plans.LABELS),
    *("SENSORS", "AZIMUTH_COLUMN", "FOV_COLUMN", "RADIUS_COLUMN", "HEIGHT_COLUMN"),
    *("PIXELS_COLUMN", "WALLS", "FENCES", "DELAY_COLUMN", "OBSTACLES", "OBSTACLE_HEIGHT_COLUMN"),
    *("GOAL", "GOAL_POINT", "MODEL", "FOV", "RADIUS", "PIXELS", "HEIGHT", "TARGET"),
    *("TARGET_HEIGHT", "DELAY", "RESPONSE_TIME", "GUARDS", "TARGETS", "CONDITIONS", "DETECTORS"),
    *("CRS", "LOCAL_GRID"),
)
_LABELS = {
    "SENSORS": "Cameras to adopt",
    "OBSTACLES": "Buildings to adopt",
    "GOAL": "Goal to adopt",
    "DETECTORS": "Detectors to adopt",
    "LIGHTS": "Lights to adopt",
    "GUARDS": "Posts of the guards to adopt",
    "DELAY": "Delay of fences that have none (s)",
    "CRS": "CRS to draw in, and of layers that have none",
}


class _SiteFile(Option):
    def create(self) -> QgsProcessingParameterDefinition:
        definition = QgsProcessingParameterFileDestination(
            self.name, self.label, "GeoPackage (*.gpkg)"
        )
        definition.setMetadata({"widget_wrapper": {"dontconfirmoverwrite": True}})
        return definition

    def arguments(self, job: Job) -> list[str]:
        return [] if job.site is None else [str(job.site.path)]


class _Adopted(Layer):
    """A layer to copy into the site. One that is in its file already stays where it is."""

    def problem(self, parameters: dict[str, Any]) -> str | None:
        return None

    def arguments(self, job: Job) -> list[str]:
        if job.site is None or not is_given(job.parameters.get(self.name)):
            return []
        place = Location.of(source_of(job, self.name)[1])
        if place.store == Location.in_file(job.site.path).store:
            return [f"{self.flag}={job.site.address(place.table)}"]
        return [f"{self.flag}={self.text(job)}"]


@dataclass(frozen=True)
class _Column(Option):
    parent: str = ""

    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterField(self.name, self.label, None, self.parent, optional=True)

    def arguments(self, job: Job) -> list[str]:
        name, column = self.name.lower().removesuffix("_column"), job.value("String", self.name)
        is_mapped = job.site is not None and job.site.column(name) != name
        is_usual = column == name.removeprefix("obstacle_") and not is_mapped
        return [f"--field-map={name}={column}"] if column and not is_usual else []


def _plan_options() -> Iterator[Option]:
    """They have no flags: the plan is for the eye, and the command never reads it."""
    help = "A picture with no georeference. A copy is scaled and loaded, and yours is not changed."
    yield RasterLayer(plans.IMAGE, "", plans.LABELS[plans.IMAGE], help)
    for name in (plans.FIRST, plans.SECOND):
        yield Click(name, "", plans.LABELS[name], "Press … and click the image.")
    help = "The real distance between those two points."
    yield Number(plans.LENGTH, "", plans.LABELS[plans.LENGTH], help)


def _options() -> Iterator[Option]:
    yield from _plan_options()
    yield _SiteFile("SITE", "", "Site", "The GeoPackage. One that exists keeps all that it holds.")
    help = "Lines that block sight and cannot be crossed. They are copied into the site."
    yield Walls("WALLS", "", "Walls to adopt (solid)", help, kinds=(LINES,))
    help = "Lines that are seen through, and crossed in their delay. They are copied into the site."
    label = "Fences to adopt (seen through and climbed)"
    yield _Adopted("FENCES", "--obstacles", label, help, kinds=(LINES,))
    for name, parent in MATCHED.items():
        help = "A column that looks right is chosen already. Check it."
        yield _Column(f"{name.upper()}_COLUMN", "", column_label(name), help, parent=parent)
    for each in parameters_of("site"):
        words: dict[str, Any] = vars(each) | {"label": _LABELS.get(each.name, each.label)}
        if isinstance(each, PerSensor):  # a site keeps values and columns, but no expression
            yield (Number if isinstance(each, Number) else Choice)(**words)
        elif isinstance(each, Layer):
            yield _Adopted(**words)
        elif isinstance(each, Switch) and each.automatic:  # here it clears what is saved
            yield replace(each, automatic="Automatic")
        elif not isinstance(each, Site):
            yield replace(each, needed=False) if isinstance(each, Click) else type(each)(**words)


class SetUpSite(Command):
    key = "setupsite"
    subcommand = "site"
    title = "Set up a site"
    summary = "Describes a site once, for all the other tools."
    manual = """
    <b>To draw a site,</b> choose no layers and press Run. You get layers for cameras, walls,
    fences, buildings, detectors, door contacts, lamps and the goal. Walls block sight and cannot be
    crossed. Fences are seen through, and climbed in their delay. Each camera shows its view as you
    fill in its form. A point inside a building, as the goal, means that building.

    <b>To trace a floor plan,</b> add its image to the project and choose it here. Press … beside
    each end to click it on the image, and type the length between them. Then trace the scaled copy
    in the layer <i>walls</i>, and leave a gap for each open door.

    <b>To use layers that you have,</b> choose them, and check the columns that are offered. They
    are copied into the site, so edit the copies from then on.

    The values below the layers serve the cameras and fences that have none of their own. With no
    start, the target may come from anywhere outside. Run this again to change a setting.

    <b>Example.</b> If the cameras have a column <i>direction</i>, it is offered as the column of
    their direction. Press Run, and then run “Report for a client” with nothing more to set.
    """
    options = in_order(
        (replace(each, advanced=each.name not in _SHOWN) for each in _options()), _SHOWN
    )
    outputs = ()

    _site: Path | None = None
    _plan: plans.Plan | None = None
    _scaled: Path | None = None
    _adopted: tuple[Location, ...] = ()

    def presets(self, site: SiteFile | None) -> Values:
        return for_set_up(self.options, site)

    def site_path(self, parameters: Values, context: QgsProcessingContext) -> str:
        return self.parameterAsFileOutput(parameters, "SITE", context)

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(QgsProcessingOutputFile("SCALED_PLAN", "Scaled plan"))

    def check_scale(self, job: Job) -> None:
        self._plan = plans.chosen_plan(job)
        plans.refuse_unscaled_tracing(job, self._plan)

    def arguments(self, job: Job) -> list[str]:
        if job.site is not None:
            self._refuse_other_site(job, job.site)
        own = [each for each in self.options if each.name not in plans.LABELS]
        found, site = [text for option in own for text in option.arguments(job)], job.site
        found += ["--crs=local"] if self._plan else []
        if site is None:
            return found
        if any(
            is_given(job.parameters.get(name)) for name in ("FENCES", "OBSTACLES", "MORE_OBSTACLES")
        ):
            found += [
                f"--obstacles={site.address(table)}" for table in self._other_obstacles(job, site)
            ]
        if self._is_from_dialog(job):
            found += [f"--unset={name}" for name in self._cleared(job, site)]
        return list(dict.fromkeys(found))

    def _is_from_dialog(self, job: Job) -> bool:
        """A dialog gives every value, and not only those that the user has set."""
        switches = (each.name for each in self.options if isinstance(each, Switch))
        return not is_in_model(job.context) and all(name in job.parameters for name in switches)

    def _refuse_other_site(self, job: Job, site: SiteFile) -> None:
        is_shown = self._shown is not None and self._shown.path == site.path
        if site.is_set_up and not is_shown and self._is_from_dialog(job):
            raise QgsProcessingException(
                f"{site.path.name} is a site already, and the values in this dialog are not its "
                "own. To work on it, close the dialog and choose Plugins > Minimal Exposure Path > "
                "Open a Site. For a new site, choose another name."
            )

    def _cleared(self, job: Job, site: SiteFile) -> Iterator[str]:
        for option in self.options:
            saved = site.value(name := option.name.lower())
            if saved and option.from_site(saved) is not None and not option.is_set(job):
                yield name

    @staticmethod
    def _other_obstacles(job: Job, site: SiteFile) -> Iterator[str]:
        """New buildings leave the site's fences as they are, and new fences all the rest."""
        given = [name for name in ("FENCES", "OBSTACLES") if is_given(job.parameters.get(name))]
        kinds = {source_of(job, name)[1].geometryType() for name in given}
        for table in site.settings.get("obstacles", ()):
            if site.has_walls(table) or site.layer(table, None).geometryType() not in kinds:
                yield table

    def call(self, job: Job, interpreter: Interpreter, arguments: list[str]) -> Values:
        answer = super().call(job, interpreter, arguments)
        if job.site is not None and (lacking := add_walls(job, SiteFile.open(job.site.path))):
            walled = super().call(job, interpreter, [str(job.site.path), *lacking])
            answer["settings"] = walled["settings"]
        return answer

    def conclude(self, job: Job, answer: Values, results: Values) -> None:
        for name, words in answer["settings"].items():
            job.feedback.pushInfo(f"{name}: {', '.join(words) or 'none'}")
        self._site, self._adopted = job.site.path if job.site else None, tuple(job.inputs)
        results["SITE"] = str(self._site)
        if (plan := self._plan) is not None and self._site is not None:
            self._scaled = plan.copy_beside(self._site)
            results["SCALED_PLAN"] = str(self._scaled)
            job.feedback.pushInfo(
                f"The plan is {plan.width * plan.pixel:,.2f} m by {plan.height * plan.pixel:,.2f} "
                f"m, at {plan.pixel:.4g} m a pixel. Trace on its copy, {self._scaled.name}."
            )

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        if self._site is not None:
            project = None if is_in_model(context) else context.project()
            open_site(SiteFile.open(self._site), project, self._adopted)
            if project is not None and self._plan is not None and self._scaled is not None:
                show_plan(project, self._scaled, self._plan.image)
            announcements.site_set_up.emit()
        return super().postProcessAlgorithm(context, feedback)
