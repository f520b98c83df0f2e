"""Sensors count only while the target's centre is in the alarm zone."""

import numpy as np
import shapely

from ..compiling.jit import inner
from ..util.arrays import Floats, Geometries
from ..util.geometry import foot, polygons_of
from ..util.spatial_index import SpatialIndex, is_inside, nearest
from .response import RADIUS, X, Y


def within_zone(table: Floats, views: Geometries, zone: shapely.Geometry) -> Geometries:
    """The views' parts in the zone. One that is wholly in it stays the same object."""
    shapely.prepare(zone)
    places = shapely.points(table[:, [X, Y]])
    whole = zone.covers(places) & (zone.boundary.distance(places) > table[:, RADIUS])
    cut, views = np.flatnonzero(~whole & ~zone.covers(views)), views.copy()
    for i in cut:
        views[i] = polygons_of(zone if views[i] is None else views[i] & zone)
    return views


@inner
def metres_outside(outline: SpatialIndex, x: float, y: float, most: float) -> float:
    """0 for a point in the zone; else its distance from it, up to `most`."""
    if is_inside(outline, x, y + 1.37e-10):
        return 0.0
    edge = nearest(outline, x, y, most)
    return most if edge < 0 else max(foot(outline.items, edge, x, y)[2], 1e-12)
