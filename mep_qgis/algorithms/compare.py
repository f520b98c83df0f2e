"""mep:comparesites"""

from __future__ import annotations

from typing import ClassVar

from .. import styles
from ..job import Job
from ..layers import LINES, POINTS, OtherSite, Site, refuse_unsaved
from ..library import commands
from ..library import comparing as files
from ..outputs import Changes, Document, Features
from ..sites import SiteFile
from .base import Command, Values
from .parameters import for_a_site

_SHOWN = ("TARGETS", "CONDITIONS", "TITLE", "CLIENT", "LANGUAGE")
_FOR_BOTH = {
    *(row.name.upper() for row in (*commands.ASSESSING, *commands.PRESENTING)),
    *("TITLE", "CREDIT", "DETECTION_RATE", "RESPONSE_TIME", "ACCURACY", "WORKERS"),
}


class CompareSites(Command):
    key = "comparesites"
    subcommand = "compare"
    title = "Compare two sites"
    summary = "Sets two sites side by side: their rows, their maps, what changed and its cost."
    manual = """
    Each site is assessed as it is saved, with its own settings. What you set here serves both.
    The report says which rows are better in B, and which are worse.

    <b>Example.</b> Choose your site as A and the file that “Improve a site” wrote as B. To weigh
    two budgets, choose the improved site of each.
    """
    options = (
        Site("SITE", "", "Site (A)", "The GeoPackage of the site as it is.", optional=False),
        OtherSite("OTHER", "", files.OTHER.label, files.OTHER.help, optional=False),
        *(each for each in for_a_site(subcommand, _SHOWN) if each.name in _FOR_BOTH),
    )
    outputs = (
        Document.of("OUTPUT_REPORT", files.COMPARISON),
        Changes.of("OUTPUT_CHANGES", files.DIFFERENCES, style=styles.changes, kind=POINTS),
        Features.of("OUTPUT_ROWS", files.COMPARED_ROWS, style=styles.compared_rows, kind=LINES),
    )
    numbers: ClassVar = {"COST": "Cost of the priced changes", "WORSE_ROWS": "Rows that get worse"}

    def presets(self, site: SiteFile | None) -> Values:
        if site is None:
            return {}
        return {"SITE": str(site.path), "OUTPUT_REPORT": site.beside("comparison.html")}

    def arguments(self, job: Job) -> list[str]:
        if job.site is not None:
            refuse_unsaved(job, job.site)
        return super().arguments(job)

    def figures(self, answer: Values) -> Values:
        return {"COST": answer["cost"], "WORSE_ROWS": len(answer["worse"])}

    def conclude(self, job: Job, answer: Values, results: Values) -> None:
        super().conclude(job, answer, results)
        for sentence in answer["caveats"]:
            job.feedback.pushWarning(sentence)
