"""Measure the exposure along routes that you drew or recorded.

example:
  mepgeo score site.gpkg --routes drawn.gpkg --out scored.gpkg
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..options.inputs import ROUTES
from ..util.progress import Progress
from .summary import Summary, aligned, path_rows

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Summary:
    site, routes, outputs = arguments.site(), arguments.layer(ROUTES), arguments.outputs("score")
    found = site.score(routes, outputs=outputs, progress=progress)
    rows = path_rows(found)
    data = {"paths": rows, "seconds": {"solve": found.attrs["seconds"]}}
    return Summary(data, [aligned(rows, "route")])
