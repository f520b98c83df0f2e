"""mep:improvesite"""

from __future__ import annotations

from pathlib import Path
from typing import ClassVar

from qgis.core import (
    QgsProcessingException,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFileDestination,
    QgsProject,
)

from .. import styles
from ..job import Job
from ..layers import LINES, POINTS, TABLE
from ..library import improving as files
from ..library import outputs as usual
from ..locations import Location
from ..notices import announcements
from ..options import Option
from ..outputs import Changes, Document, Features, Picture, Table
from ..sites import SiteFile, in_geopackages
from .base import Command, Values, is_in_model
from .parameters import SENSING_HELP, TARGET_HELP, for_a_site

_SHOWN = ("SITE", "BUDGET", "UNTIL_CHANCE", "CATALOGUE", "CATALOGUE_EXAMPLE", "TIME_LIMIT")


class _ImprovedSite(Option):
    """The command writes it in place, since a site finds its rasters from its own folder."""

    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFileDestination(self.name, self.label, "GeoPackage (*.gpkg)")

    def arguments(self, job: Job) -> list[str]:
        file = Path(job.value("FileOutput", self.name)).absolute()
        place = Location.in_file(file)
        used = [*job.inputs, *map(Location.of, in_geopackages(job.context.project()))]
        if any(map(place.overlaps, used)):
            raise QgsProcessingException(
                f"“{self.label}” would overwrite {file}, which is an input or is open in the "
                "project. Choose another name for it."
            )
        job.inputs[place] = self.label
        job.parameters[self.name] = str(file)  # a temporary one is named afresh at each asking
        return [f"{self.flag}={file}", usual.OVERWRITE.flag]


class ImproveSite(Command):
    key = "improvesite"
    subcommand = "improve"
    title = "Improve a site"
    summary = "Finds the changes that protect a site best for a budget."
    manual = f"""
    It turns the cameras that you have, adds sensors and detectors, and hardens fences, so as to
    raise the weakest row of the assessment. The catalogue is a table with the columns
    <i>product</i>, <i>kind</i> and <i>price</i>, and each product's attributes. The example
    catalogue is made up, and so are its prices: use it only to try the tool.

    Your site is not changed. The plan opens as a list, in which you accept its changes one by one.
    <b>Cancel</b> and the time limit both keep the best plan so far.

    <b>Example.</b> Choose your site, set the budget to 5000, and tick the example catalogue. With a
    budget of 0, cameras are only turned.
    {SENSING_HELP}
    {TARGET_HELP}
    """
    outlasts_cancel = True
    options = (
        *for_a_site(subcommand, _SHOWN),
        _ImprovedSite(
            "OUTPUT_SITE", files.BETTER_SITE.flag, files.BETTER_SITE.label, files.BETTER_SITE.help
        ),
    )
    outputs = (
        Document.of("OUTPUT_REPORT", files.PLAN_REPORT),
        Changes.of("OUTPUT_CHANGES", files.CHANGES, style=styles.changes, kind=POINTS),
        Features.of(
            "OUTPUT_ROWS", usual.REPORTED_ROWS, style=styles.rows, ticked=False, kind=LINES
        ),
        Table.of("OUTPUT_SPENDING", files.SPENDING, ticked=False, kind=TABLE),
        Picture.of("OUTPUT_PLOT", files.PLAN_PLOT, ticked=False),
    )
    numbers: ClassVar = {
        "COST": "Cost",
        "PROTECTION_BEFORE": "Protection before",
        "PROTECTION": "Protection with the plan",
        "WORSE_ROWS": "Rows that get worse",
    }

    _plan = _caveat = ""

    def presets(self, site: SiteFile | None) -> Values:
        names = {"OUTPUT_SITE": "improved.gpkg", "OUTPUT_REPORT": "improved.html"}
        return super().presets(site) | {
            it: site and site.beside(name) for it, name in names.items()
        }

    def figures(self, answer: Values) -> Values:
        found = {name: answer[name.lower()] for name in ("COST", "PROTECTION_BEFORE", "PROTECTION")}
        return found | {"WORSE_ROWS": len(answer["worse"])}

    def conclude(self, job: Job, answer: Values, results: Values) -> None:
        for change in answer["changes"]:
            job.feedback.pushInfo(f"{change['step']}. {job.reword(change['description'])}")
        super().conclude(job, answer, results)
        results["OUTPUT_SITE"] = file = job.parameters["OUTPUT_SITE"]
        self._plan = "" if is_in_model(job.context) else file
        has_caveat = answer["worse"] or answer["stopped"] or not answer["holds"]
        self._caveat = job.reword(answer["finding"]) if has_caveat else ""
        if job.feedback.isCanceled():
            job.feedback.pushWarning(
                f"The best plan so far is kept in {file}, though QGIS says that the run failed."
            )

    def show_results(self, project: QgsProject | None) -> None:
        if self._plan:
            announcements.site_improved.emit(self._plan, self._caveat)
        super().show_results(project)
