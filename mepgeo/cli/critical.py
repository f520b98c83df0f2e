"""Find the sensors whose failure lowers the minimal exposure most.

example:
  mepgeo critical site.gpkg --sensors-out ranked.gpkg --failure-paths detours.gpkg \\
      --profile profile.csv --profile-plot profile.png --plot critical.png
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import mepgeo

from ..util.progress import Progress
from .summary import Summary, aligned, measure, path_rows, records

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Summary:
    solver, executor = arguments.solver(), arguments.executor()
    site, ends, outputs = arguments.site(), arguments.ends(), arguments.outputs("critical")
    found = mepgeo.critical(
        site, *ends, **solver, executor=executor, outputs=outputs, progress=progress
    )

    columns = ("sensor", "name", "share", "exposure_without", "drop_pct")
    opens = ["opens_m2"] if found.sensors["drop_pct"].isna().all() else []
    named = found.sensors.assign(name=found.names)
    rows = records(named, "rank", *columns, "solved", *opens)
    data = {"exposure": found.exposure, "paths": path_rows(found.paths), "sensors": rows}
    lines = [
        f"Minimal {measure(found.paths)} with every sensor working: {found.exposure:.6g}",
        found.finding,
        aligned(records(named.round({"share": 4, "drop_pct": 2}), *columns, *opens), "rank"),
    ]
    data |= {"finding": found.finding, "assumptions": found.assumptions}
    return Summary(data | {"seconds": {"solve": found.seconds}}, lines)
