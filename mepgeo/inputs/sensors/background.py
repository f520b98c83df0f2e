"""A raster of intensity from another tool, and the ground on which it is known."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from ...errors import InputError
from ...sensing.relief import Elevations
from ...util.arrays import Floats
from ...util.geometry import polygons_of
from ..ground.rasters import LocalRaster


def background_under(
    raster: LocalRaster,
    area: shapely.Geometry,
    bounds: Floats,
    warn_once: Callable[[str, str], None] | None,
) -> tuple[Elevations, shapely.Geometry]:
    """Its cells within `bounds`, and the part of the area that has data."""
    subject, box = raster.layer.subject(), shapely.box(*bounds)
    if raster.file.is_picture:
        raise InputError(f"{subject} is a picture. Give a raster of intensities.")
    if not raster.meets(area):
        raise InputError(f"{subject} does not overlap the site. Check the file and its CRS.")
    cells = raster.cells(box, heights=False)
    values = cells.window.values
    if len(wrong := np.argwhere(values < 0)):
        x, y = cells.window.to_crs(wrong[:1, ::-1] + 0.5)[0]
        raise InputError(
            f"{subject} holds {values[tuple(wrong[0])]:g} at {x:.9g}, {y:.9g}, and no intensity is "
            "negative. If that stands for no data, make it the raster's nodata value. If it is in "
            "decibels, convert it to a linear scale."
        )
    known = cells.clipped(area)
    if known is not area and warn_once:
        warn_once(
            "beyond the background",
            f"{subject} covers only {known.area / area.area:.1%} of the area. Paths keep within "
            "it. To open the rest, give a larger raster.",
        )
    if np.isnan(values).any():
        known = polygons_of(known - cells.voids())
    if known.is_empty:
        raise InputError(f"{subject} has no data in the area. Give another.")
    return cells.surface(), known
