"""The ground on which a sampled field is at or under a level, or a test holds, as a polygon."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from .arrays import Flags, Floats, Ints
from .geometry import outline_of, polygons_of, triangulate

_HALVINGS = 8
_SLIVER = 1e-13  # of the coordinates


def ground_under(
    sample: Callable[[Floats], Floats],
    level: float,
    ground: shapely.Geometry,
    seeds: Floats,
    cells: int = 200,
) -> shapely.MultiPolygon:
    """The part of `ground` under the level. No triangle spans a wall, however thin.

    `seeds` are points that are likely to be in it, so that no narrow valley is overlooked.
    The field is sampled on a lattice of about `cells` across the polygon.
    """
    found = _traced(sample, level, ground, seeds, ground.bounds, cells)
    if not found.is_empty and found.envelope.area < 0.25 * ground.envelope.area:
        closer = found.envelope.buffer(found.envelope.length / 40).bounds
        found = _traced(sample, level, ground, seeds, closer, cells)
    return found


def outline_where(
    holds: Callable[[Floats], Flags], low: Floats, high: Floats, counts: Ints
) -> shapely.MultiPolygon:
    """Where a test holds within a box, from a grid of so many samples along each axis."""
    from contourpy import contour_generator

    cell = (high - low) / counts
    origin = low - 1.4863 * cell  # so that no sample lies on a side of the box
    places = np.stack(np.meshgrid(*(np.arange(count + 4.0) for count in counts)), axis=-1)
    grid = holds(origin + cell * places.reshape(-1, 2)).reshape(places.shape[:2])
    grid[[0, -1]] = grid[:, [0, -1]] = False
    tracer = contour_generator(z=grid.astype(float), fill_type="ChunkCombinedOffsetOffset")
    filled: Any = tracer.filled(0.5, 2.0)
    (corners,), (rings,), (polygons,) = filled
    if corners is None:
        return shapely.MultiPolygon()
    # Each corner is midway between two samples, and is moved to the edge that lies between them.
    corners = np.rint(2 * corners) / 2
    one, other = np.floor(corners), np.ceil(corners)
    first_holds = grid[tuple(one.astype(int).T[::-1])][:, None]
    inner, outer = np.where(first_holds, [one, other], [other, one])
    xy = _crossings(lambda at: ~holds(at), 0, origin + cell * inner, origin + cell * outer)
    offsets = (rings.astype(np.int64), polygons.astype(np.int64))
    return shapely.multipolygons(
        shapely.from_ragged_array(shapely.GeometryType.POLYGON, xy, offsets)
    )


def _traced(
    sample: Callable[[Floats], Floats],
    level: float,
    ground: shapely.Geometry,
    seeds: Floats,
    bounds: tuple[float, ...],
    cells: int,
) -> shapely.MultiPolygon:
    west, south, east, north = bounds
    cell = max(east - west, north - south) / cells
    window = polygons_of(ground.intersection(shapely.box(west, south, east, north)))
    shapely.prepare(window)
    lattice = np.mgrid[west + cell / 2 : east : cell, south + cell / 2 : north : cell]
    points = np.vstack([lattice.reshape(2, -1).T, seeds])
    points = points[shapely.contains_xy(window, *points.T)]
    xy, triangles, _ = triangulate(outline_of(window.segmentize(cell))[0], points)
    under = sample(xy) <= level
    triangles = triangles[under[triangles].any(axis=1)]
    # Rounding leaves slivers along a slanted wall. They may reach past the foot of a fence.
    shapes = shapely.polygons(xy[triangles])
    triangles = triangles[
        shapely.area(shapes) > _SLIVER * np.abs(xy).max() * shapely.length(shapes)
    ]
    triangles = triangles[shapely.contains_xy(window, *xy[triangles].mean(axis=1).T)]

    # Each edge gives the outline its first corner, if that is under, and any crossing.
    tail, head = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    crossed = under[tail] != under[head]
    inner, outer = np.where(under[tail], [tail, head], [head, tail])[:, crossed]
    corners = np.stack([xy[tail], xy[tail]], axis=1)
    corners[crossed, 1] = _crossings(sample, level, xy[inner], xy[outer])
    kept = np.column_stack([under[tail], crossed])
    if not kept.any():
        return shapely.MultiPolygon()
    rings = shapely.linearrings(corners[kept], indices=np.nonzero(kept)[0] // 3)
    pieces = shapely.polygons(rings)
    try:
        whole = shapely.make_valid(shapely.coverage_union_all(pieces), method="structure")
    except shapely.errors.GEOSException:  # rounding has turned a sliver over
        whole = shapely.union_all(shapely.make_valid(pieces, method="structure"))
    return polygons_of(whole)


def _crossings(
    sample: Callable[[Floats], Floats], level: float, inner: Floats, outer: Floats
) -> Floats:
    for _ in range(_HALVINGS):
        middle = (inner + outer) / 2
        under = (sample(middle) <= level)[:, None]
        inner, outer = np.where(under, middle, inner), np.where(under, outer, middle)
    return (inner + outer) / 2
