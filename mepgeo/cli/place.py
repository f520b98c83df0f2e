"""Add sensors where they raise the minimal exposure most.

Here --model and --param describe the NEW sensors. Without --model they are like the commonest
existing one, and with a fov but no azimuth they are aimed.

examples:
  mepgeo place site.gpkg --count 3 --sensors-out new.gpkg --plot plan.png
  mepgeo place site.gpkg --until 20 --candidates fence.gpkg --sensors-out new.gpkg
  mepgeo place site.gpkg --count 2 --candidates poles.gpkg --occlusion --sensors-out new.gpkg \\
      --model attenuated --param lambda=10 --param mu=1 --param radius=45 --param fov=90
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import mepgeo

from ..options.commands import PLACING
from ..util.progress import Progress
from .summary import Summary, aligned, measure, path_rows, records

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Summary:
    from ..api.arguments import model_in_words

    keywords = arguments.solver() | arguments.of(PLACING)
    keywords |= {"model": arguments.model(), "executor": arguments.executor()}
    site, ends, outputs = arguments.existing_site(), arguments.ends(), arguments.outputs("place")
    found = mepgeo.place(site, *ends, **keywords, outputs=outputs, progress=progress)

    steps = found.sensors[["step"]].join(found.sensors.get_coordinates())
    steps = steps.join(found.sensors[["exposure", "gain_pct"]]).join(found.parameters)
    data = {
        "exposure": found.exposure,
        "exposure_before": found.exposure_before,
        "stand_off_m": found.stand_off,
        "paths": path_rows(found.paths[-1:]),
        "sensors": records(steps),
        "finding": found.finding,
        "assumptions": found.assumptions,
        "seconds": {"solve": found.seconds},
    }
    digits = 7 if found.sensors.crs is not None and found.sensors.crs.is_geographic else 2
    steps[["x", "y"]] = steps[["x", "y"]].map(f"{{:.{digits}f}}".format)
    shown = [name for name in ("x", "y", "azimuth", "exposure", "gain_pct") if name in steps]
    lines = [f"Minimal {measure(found.paths)} before: {found.exposure_before:.6g}"]
    if len(steps):
        model = records(found.parameters.drop(columns="azimuth", errors="ignore"))[0]
        lines.append(aligned(records(steps.round({"gain_pct": 1}), *shown), "step"))
        lines.append(f"New sensors: {model_in_words(model)}, stand-off {found.stand_off:g} m")
    else:
        lines.append("No sensor is proposed.")
    return Summary(data, [*lines, found.finding])
