"""Map all the ground that is nearly as unwatched as the best route, and the other routes.

example:
  mepgeo corridor site.gpkg --within 10 --count 3 \\
      --field corridor.tif --polygon corridor.gpkg --path routes.gpkg --plot corridor.png
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import mepgeo

from ..options.commands import CORRIDOR
from ..util.progress import Progress
from .summary import Summary, aligned, records

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Summary:
    keywords = arguments.solver() | arguments.of(CORRIDOR)
    site, ends, outputs = arguments.site(), arguments.ends(), arguments.outputs("corridor")
    found = mepgeo.corridor(site, *ends, **keywords, outputs=outputs, progress=progress)

    rows, (ground,) = records(found.routes), records(found.polygon)
    data = {"exposure": found.exposure, "paths": rows, "corridor": ground, "finding": found.finding}
    data["assumptions"] = found.assumptions
    exposures = [name for name in ("exposure", "timely_exposure") if name in found.routes]
    shown = records(found.routes, *exposures, "length_m", "excess_pct", "apart_pct")
    limit = "a timely exposure" if "timely_exposure" in exposures else "an exposure"
    summary = (
        f"Within {ground['within_pct']:g}%, up to {limit} of {ground['exposure']:.6g}: "
        f"{ground['area_m2']:,.1f} m²"
    )
    return Summary(
        data | {"seconds": {"solve": found.seconds}},
        [aligned(shown, "route"), summary, found.finding],
    )
