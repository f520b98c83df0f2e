"""The places in the free space at which a path may begin or end."""

import numpy as np
import shapely

from ..arrays import Floats, Geometries
from ..jit import collect, inner
from ..planar import foot, segments_of, simple_parts
from .space import FreeSpace
from .walls import footholds

_REACH = 6  # times the rounding: a mitred corner stands out by up to five skins
_SHORT = 1e-7  # metres by which a path stops short of an outline, lest rounding take it across


def terminal(space: FreeSpace, end: shapely.Geometry) -> Floats:
    """Segments in the free space that stand for `end`; a point is a segment of no length.

    They are its points, lines and outlines, and, where it is in an obstacle, the wall there.
    """
    if end.is_empty or space.is_empty:
        return np.empty((0, 4))
    if isinstance(end, shapely.Point):
        return _beside(space, *shapely.get_coordinates(end)[0])
    parts = simple_parts(end)
    dimension = shapely.get_dimensions(parts)
    found = [_around(space, shapely.get_coordinates(parts[dimension == 0]))]
    if dimension.any():
        extended = parts[dimension > 0]
        blocked = shapely.difference(extended, space.core)
        halo = shapely.buffer(blocked, _REACH * space.rounding, quad_segs=1)
        # Where the end is free it needs no halo: only one that runs along a wall counts.
        halo = simple_parts(shapely.intersection(_outlines(halo), space.core))
        halo = halo[shapely.length(halo) > 40 * space.rounding]
        own = simple_parts(shapely.intersection(_outlines(extended), space.core))
        if not len(own) and not len(halo):  # it may touch the free space at single points
            found.append(_around(space, shapely.get_coordinates(extended)))
        found.append(segments_of(np.concatenate([own, halo]))[0])
    return np.vstack(found)


def _outlines(parts: Geometries) -> Geometries:
    return np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)


def _beside(space: FreeSpace, x: float, y: float) -> Floats:
    return collect(footholds, 0, 2, space.walls, x, y, _REACH * space.rounding).take([0, 1, 0, 1], 1)


def _around(space: FreeSpace, points: Floats) -> Floats:
    return np.vstack([np.empty((0, 4)), *(_beside(space, x, y) for x, y in points)])


def joined(space: FreeSpace, xy: Floats, start: shapely.Geometry, goal: shapely.Geometry) -> Floats:
    """The path with the hair's breadth added that may lie between it and its true ends."""
    first, last = _link(space, xy[0], start), _link(space, xy[-1], goal)
    skip_first, skip_last = (
        int(a.tobytes() == b.tobytes()) for a, b in ((first, xy[0]), (last, xy[-1]))
    )
    return np.concatenate([first[None], xy[skip_first : len(xy) - skip_last], last[None]])


def _link(space: FreeSpace, point: Floats, end: shapely.Geometry) -> Floats:
    if isinstance(end, shapely.Point):
        return shapely.get_coordinates(end)[0]
    nearest = shapely.get_coordinates(shapely.shortest_line(end, shapely.Point(point)))[0]
    distance = float(np.hypot(*(nearest - point)))
    if distance <= _SHORT:
        return point
    nearest = point + (nearest - point) * (1 - _SHORT / distance)
    return nearest if space.permits(shapely.LineString([point, nearest])) else point


@inner
def project(segments: Floats, x: float, y: float) -> tuple[float, float]:
    """The point of a terminal that is nearest to (x, y)."""
    best = (x, y, np.inf)
    for i in range(len(segments)):
        candidate = foot(segments, i, x, y)
        if candidate[2] < best[2]:
            best = candidate
    return best[0], best[1]
