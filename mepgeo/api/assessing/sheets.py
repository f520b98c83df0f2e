"""What the maps of an assessment share: their bounds, and the assets with their names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...gis.base_map import BaseMap
from ...gis.crs import extents
from ...plotting.canvas import Canvas
from ...util.arrays import Floats
from .rows import Row

if TYPE_CHECKING:
    from ...plotting.report import Atlas


def bounds_of(rows: Sequence[Row]) -> Floats:
    """Round all that is built, the assets, and the routes from where anything happens on them."""
    posed = [row for row in rows if row.case.problem]
    site, shapes = posed[0].case.site, [row.problem.goal for row in posed]
    for row in (row for row in posed if row.trip is not None):
        trip, scene = row.travelled, row.problem.scene
        is_eventful = (trip.exposure > 0) | (trip.fence >= 0)
        first = (
            min(int(np.append(is_eventful, True).argmax()) + 1, len(is_eventful))
            if row.problem.from_outside
            else 0
        )
        shapes += [shapely.multipoints(trip.xy[first:]), shapely.multipoints(scene.sensors.xy)]
    used, whole = (
        site.bounds(shapes),
        shapely.total_bounds([row.problem.scene.area for row in posed]),
    )
    used = used + max(extents.width(used), extents.width(whole) / 8) / 14 * np.array([-1, -1, 1, 1])
    used = np.append(np.maximum(used[:2], whole[:2]), np.minimum(used[2:], whole[2:]))
    is_most = np.prod(used[2:] - used[:2]) > 0.5 * np.prod(whole[2:] - whole[:2])
    return whole if site.area is not None and is_most else used


def atlas_of(
    rows: Sequence[Row], bounds: Floats, base: BaseMap | None, credit: str | None
) -> Atlas:
    from ...plotting.report import Atlas

    own = {row.case.asset.number: row for row in rows if row.case.problem}
    assets = [(row.problem.goal, row.case.asset.title, at + 1) for at, row in own.items()]
    return Atlas(bounds, assets, base, Canvas("", credit))
