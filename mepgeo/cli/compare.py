"""Set two sites side by side: which rows get better or worse, what changed, and what that costs.

Both are assessed for the same targets and conditions. A flag that is given serves both sites.

examples:
  mepgeo compare site.gpkg better.gpkg
  mepgeo compare site.gpkg better.gpkg --out comparison.pdf --plot maps.png
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import mepgeo

from ..options.commands import ASSESSING, ENDS, FILE_OPTIONS, PRESENTING, files_of
from ..options.comparing import OTHER
from ..options.inputs import SITE
from ..util.progress import Progress
from .summary import Summary, aligned, records

if TYPE_CHECKING:
    from ..api.arguments import Arguments

_SHOWN = ("asset", "target", "condition", "measure", "a", "b", "outcome")
_MOST_CHANGES = 40


def run(arguments: Arguments, progress: Progress) -> Summary:
    from ..api.arguments import end_of
    from ..api.comparing.sides import opened_with

    given = arguments.values
    a, b = opened_with(given, arguments[SITE], "A"), opened_with(given, arguments[OTHER], "B")
    keywords = arguments.solver()
    keywords |= {it.name: given[it.name] for it in (*ASSESSING, *PRESENTING)}
    keywords |= {it.name: end_of(given[it.name], it) for it in ENDS}
    files = arguments.of([*files_of("compare"), *FILE_OPTIONS])
    keywords |= {"executor": arguments.executor(), "outputs": mepgeo.Outputs(**files)}
    found = mepgeo.compare(a, b, **keywords, progress=progress)

    lines = [aligned(records(found.rows, *_SHOWN), "row", len(found.rows))]
    for number, change in enumerate(records(found.changes[:_MOST_CHANGES]), 1):
        price = "no price" if math.isnan(change["price"]) else f"{change['price']:,.2f}"
        lines.append(f"{number:>3}  {price:>11}  {change['description']}")
    if len(found.changes) > _MOST_CHANGES:
        lines.append(f"and {len(found.changes) - _MOST_CHANGES:,} more: --json lists them all")
    data = data_of(found) | {"seconds": {"solve": found.seconds}}
    return Summary(data, [*lines, found.finding])


def data_of(found: mepgeo.Comparison) -> dict[str, Any]:
    shapes = found.changes.geometry.to_wkt(rounding_precision=-1)
    data = {name: getattr(found, name) for name in ("finding", "cost", "unpriced", "caveats")}
    data |= {"rows": records(found.rows), "worse": records(found.worse)}
    changes = records(found.changes.assign(wkt=shapes))
    return data | {"changes": changes, "assumptions": found.assumptions}
