"""Local geometry in the forms that matplotlib draws."""

import numpy as np
import shapely
from matplotlib.path import Path

from ..gis import shapes
from ..util.arrays import Floats, Geometries

PIXELS = 1100  # along the longer side of a raster on a map


def lines_to_draw(geometry: Geometries) -> list[Floats]:
    xy, owner = shapely.get_coordinates(shapes.outlines(geometry), return_index=True)
    return np.split(xy, np.flatnonzero(np.diff(owner)) + 1) if len(xy) else []


def path_to_draw(polygons: Geometries) -> Path:
    """One path for many polygons, wound so that holes stay empty."""
    rings = lines_to_draw(shapely.orient_polygons(polygons))
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
