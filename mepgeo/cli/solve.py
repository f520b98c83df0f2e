"""Find the least exposed path from each start to the goal.

examples:
  mepgeo solve site.gpkg --path path.gpkg --field exposure.tif --plot map.png
  mepgeo solve --sensors sensors.shp --obstacles buildings.gpkg --area site.shp \\
      --start 385600,6671700 --goal gate.gpkg \\
      --model attenuated --param lambda=4 --param mu=2 --path path.gpkg
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import mepgeo

from ..options.inputs import GOAL, SPEED, START
from ..options.outputs import EXPOSURE_FIELD, PATHS
from ..util.progress import Progress
from .report import Report, aligned, path_rows

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Report:
    solver, site, goal = arguments.solver(), arguments.site(), arguments.layer(GOAL)
    # The field needs no start, so one is asked for only where a path is.
    start = arguments.layer(START, required=bool(arguments[PATHS] or not arguments[EXPOSURE_FIELD]))
    outputs = arguments.outputs("solve")
    found = mepgeo.solve(
        site, start, goal, speed=arguments[SPEED], **solver, outputs=outputs, progress=progress
    )
    rows = [] if found.paths is None else path_rows(found.paths)
    data = {"paths": rows, "seconds": {"solve": found.seconds}, "solver": found.statistics}
    return Report(data, [aligned(rows, "start"), f"Solved in {found.seconds:.2f} s"])
