"""Write a report for a client: the assessment, the maps, every sensor, and any new ones to add.

It is one HTML or PDF file. With no start, the target may come from anywhere outside the site.

examples:
  mepgeo report site.gpkg --out report.html
  mepgeo report site.gpkg --targets walker,vehicle --conditions day,night --out report.pdf
  mepgeo report site.gpkg --client "Acme" --logo logo.png --language de --out bericht.pdf
  mepgeo report site.gpkg --add 2 --title "North depot" --out report.pdf
  mepgeo report site.gpkg --compare better.gpkg --out report.pdf
  mepgeo report site.gpkg --until 1000 --new-param pixels=2560 --out report.pdf
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import mepgeo

from ..errors import InputError
from ..options.commands import ASSESSING, COMMANDS, PRESENTING, PROPOSING
from ..options.comparing import COMPARE
from ..options.inputs import ADD, CANDIDATES, GOAL, START, STRETCH_LENGTH, UNTIL
from ..options.outputs import REPORT
from ..options.sensors import NEW_PARAM
from ..util.messages import plural
from ..util.progress import Progress
from .compare import data_of
from .summary import Summary, path_rows, point_rows, records

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Summary:
    if not any(arguments[each] for each in (REPORT, *COMMANDS["report"]["for the installer"])):
        raise InputError(
            f"The report needs a file. Give {REPORT.set_to('report.html')}, or a .pdf."
        )
    keywords = arguments.solver() | arguments.of(
        [*ASSESSING, *PRESENTING, *PROPOSING, STRETCH_LENGTH]
    )
    keywords |= {"new_model": arguments.pairs(NEW_PARAM) or None, "executor": arguments.executor()}
    if not (arguments[ADD] or arguments[UNTIL]) and CANDIDATES.name in (arguments.saved or ()):
        keywords[CANDIDATES.name] = None
    site, outputs = arguments.site(), arguments.outputs("report")
    ends = {"start": arguments.layer(START, required=False), "goal": arguments.layer(GOAL)}
    if arguments[COMPARE]:
        from ..api.comparing.sides import alternative

        keywords[COMPARE.name] = alternative(arguments.values, arguments[COMPARE])
    found = mepgeo.report(site, **ends, **keywords, outputs=outputs, progress=progress)

    data = {
        name: getattr(found, name)
        for name in ("finding", "finding_after", "exposure", "exposure_after", "survives")
    }
    data |= {"paths": path_rows(found.paths), "sensors": records(found.sensors)}
    data |= {"proposed": point_rows(found.proposed), "stretches": records(found.stretches)}
    after = [] if found.rows_after is None else records(found.rows_after)
    data |= {"rows": records(found.rows), "rows_after": after}
    lines, count = [found.finding], len(found.proposed)
    if not found.survives:
        lines.append("That finding does not survive sensors that are a little off: see the report.")
    if count:
        lines.append(f"With {count} proposed {plural(count, 'sensor')}: {found.finding_after}")
    if found.comparison is not None:
        data["comparison"] = data_of(found.comparison)
        lines.append(found.comparison.finding)
    return Summary(data | {"seconds": {"solve": found.seconds}}, lines)
