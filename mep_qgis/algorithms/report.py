"""mep:report"""

from __future__ import annotations

from typing import ClassVar

from .. import styles
from ..job import Job
from ..layers import LINES, POINTS, POLYGONS
from ..library import outputs as files
from ..outputs import CadDrawing, Document, EarthDrawing, Features, Workbook
from ..sites import SiteFile
from .base import Command, Values
from .parameters import SCHEDULE, SENSING_HELP, TARGET_HELP, for_a_site

_SHOWN = (
    *("SITE", "TARGETS", "CONDITIONS", "ADD", "UNTIL", "CANDIDATES", "DETECTION_RATE"),
    *("RESPONSE_TIME", "TITLE", "CLIENT", "AUTHOR", "REVISION", "LANGUAGE"),
)


class Report(Command):
    key = subcommand = "report"
    title = "Report for a client"
    summary = "Writes one HTML or PDF file on a site's weakest routes, and on how to close them."
    manual = f"""
    It has the finding in plain words, a matrix of every asset, target and condition, the maps, the
    weak stretches of the perimeter, what the loss of each sensor costs, and all that is needed to
    repeat it. The installer can get a schedule and a drawing. Give a number of sensors to propose,
    and it shows where they go, with before beside after. That takes a minute or more. Without a
    site, choose the layers under Advanced Parameters.
    {SENSING_HELP}
    {TARGET_HELP}
    <b>Example.</b> Choose your site, set the number of sensors to propose to 2, and end the
    report's name with .pdf.
    """
    options = for_a_site("report", _SHOWN)
    outputs = (
        Document.of("OUTPUT_REPORT", files.REPORT, optional=False),
        Features.of("OUTPUT_PATH", files.WEAKEST_PATHS, style=styles.paths_by_step, kind=LINES),
        Features.of(
            "OUTPUT_SENSORS", files.PROPOSED_SENSORS, style=styles.new_sensors, kind=POINTS
        ),
        Features.of(
            "OUTPUT_STRETCHES", files.PERIMETER, style=styles.stretches, ticked=False, kind=LINES
        ),
        Features.of("OUTPUT_COVERAGE", files.COVERAGE, style=styles.coverage, kind=POLYGONS),
        SCHEDULE,
        Features.of(
            "OUTPUT_ROWS", files.REPORTED_ROWS, style=styles.rows, ticked=False, kind=LINES
        ),
        Workbook.of("OUTPUT_INSTALLER_SCHEDULE", files.INSTALLER_SCHEDULE),
        CadDrawing.of("OUTPUT_DRAWING_DXF", files.DRAWING_DXF),
        EarthDrawing.of("OUTPUT_DRAWING_KMZ", files.DRAWING_KMZ),
    )
    numbers: ClassVar = {
        "EXPOSURE": "Least exposure",
        "EXPOSURE_AFTER": "Least exposure with the proposed sensors",
    }

    def presets(self, site: SiteFile | None) -> Values:
        return super().presets(site) | {"OUTPUT_REPORT": site and site.beside("report.html")}

    def figures(self, answer: Values) -> Values:
        after = answer["exposure_after"] if answer["proposed"] else None
        return {"EXPOSURE": answer["exposure"], "EXPOSURE_AFTER": after}

    def conclude(self, job: Job, answer: Values, results: Values) -> None:
        super().conclude(job, answer, results)
        if not answer["survives"]:
            job.feedback.pushWarning("That does not survive sensors that are a little off.")
        if answer["proposed"]:
            job.feedback.pushInfo(f"With the proposal: {answer['finding_after']}")
