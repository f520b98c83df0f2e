"""Choose the phases of sensors that change with time, to raise the worst case.

example:
  mepgeo phases site.gpkg --timing known --sensors-out phased.gpkg --plot gain.png
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import mepgeo

from ..options.inputs import ACCURACY, SEARCH_SEED
from ..options.timing import TRIES
from ..util.progress import Progress
from .summary import Summary, aligned, records

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Summary:
    keywords = arguments.of([TRIES, SEARCH_SEED, ACCURACY])
    site, ends, outputs = arguments.site(), arguments.ends(), arguments.outputs("phases")
    found = mepgeo.phases(site, *ends, **keywords, outputs=outputs, progress=progress)
    names = ("exposure", "exposure_before", "exposure_equal", "exposure_random", "finding")
    rows = records(found.comparison)
    data = {name: getattr(found, name) for name in names} | {"comparison": rows}
    data |= {"phases": records(found.phases), "seconds": {"solve": found.seconds}}
    return Summary(
        data, [aligned(data["phases"], "sensor"), aligned(rows[:3], "set"), found.finding]
    )
