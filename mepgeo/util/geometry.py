"""Plane geometry shared by the sensing and the solver."""

import math
from typing import Any

import numpy as np
import pythoncdt
import shapely

from ..compiling.jit import inline, kernel
from .arrays import Floats, Geometries, Ints

_IN_STRIP = 30_000  # vertices


@inline
def norm(x: float, y: float) -> float:
    """Several times faster than hypot, whose guard against overflow metres do not need.

    It is numpy's number, so that dividing by 0 gives the same with the compiler off.
    """
    return np.sqrt(x * x + y * y)


@inline
def foot(segments: Floats, i: int, x: float, y: float) -> tuple[float, float, float]:
    """The point of segment i nearest to (x, y), and its distance."""
    ax, ay = segments[i, 0], segments[i, 1]
    ex, ey = segments[i, 2] - ax, segments[i, 3] - ay
    along, square = (x - ax) * ex + (y - ay) * ey, ex * ex + ey * ey
    if along >= square:
        ax, ay = segments[i, 2], segments[i, 3]
    elif along > 0.0:
        ax, ay = ax + ex * along / square, ay + ey * along / square
    return ax, ay, norm(x - ax, y - ay)


@inline
def meets(segments: Floats, i: int, x: float, y: float, dx: float, dy: float) -> float:
    """The t at which the line (x, y) + t (dx, dy) meets segment i, or infinity.

    Each end is given a side by one expression, so no line slips between two joined segments.
    """
    ax, ay = segments[i, 0] - x, segments[i, 1] - y
    bx, by = segments[i, 2] - x, segments[i, 3] - y
    side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
    if side_a * side_b > 0.0 or side_a == side_b:
        return np.inf
    return (ax * by - ay * bx) / (side_b - side_a)


@inline
def facing(across: Ints, triangle: int, neighbour: int) -> int:
    """The edge of a triangle that it shares with its neighbour."""
    return 0 if across[triangle, 0] == neighbour else 1 if across[triangle, 1] == neighbour else 2


def simple_parts(geometry: shapely.Geometry | Geometries) -> Geometries:
    """The points, lines and polygons that are not empty, out of any nesting."""
    return owned_parts(geometry)[0]


def owned_parts(geometry: shapely.Geometry | Geometries) -> tuple[Geometries, Ints]:
    """The `simple_parts`, and the index of the geometry that each is from."""
    parts, owner = shapely.get_parts(geometry, return_index=True)
    while (shapely.get_type_id(parts) > 3).any():
        parts, part = shapely.get_parts(parts, return_index=True)
        owner = owner[part]
    return parts[~shapely.is_empty(parts)], owner[~shapely.is_empty(parts)]


def polygons_of(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    is_one = isinstance(geometry, shapely.Polygon)
    parts = np.array([geometry]) if is_one else simple_parts(geometry)
    parts = parts[shapely.area(parts) > 0]
    return shapely.multipolygons(parts) if len(parts) else shapely.MultiPolygon()


def lines_around(parts: Geometries) -> Geometries:
    """Lines as they are, and polygons as their outlines."""
    return np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)


def segments_of(lines: Geometries) -> tuple[Floats, Ints]:
    """Rows (x0, y0, x1, y1) of some length, and the index of the line that each is from."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    keep = (line[1:] == line[:-1]) & (xy[1:] != xy[:-1]).any(axis=1)
    return np.hstack([xy[:-1], xy[1:]])[keep], line[1:][keep]


def outline_of(polygons: shapely.Geometry | Geometries) -> tuple[Floats, Ints, Ints, Ints]:
    """Segments with the inside on their left; each one's predecessor, ring and polygon."""
    parts, polygon = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    segments, ring = segments_of(rings)
    previous = np.arange(len(ring)) - 1
    first = np.flatnonzero(np.diff(ring, prepend=-1))
    previous[first] = np.append(first[1:], len(ring))[: len(first)] - 1
    return segments, previous, ring, polygon[part[ring]]


def lengths_of(segments: Floats) -> Floats:
    return np.hypot(segments[:, 2] - segments[:, 0], segments[:, 3] - segments[:, 1])


def left_normals(segments: Floats) -> Floats:
    turned = np.column_stack([segments[:, 1] - segments[:, 3], segments[:, 2] - segments[:, 0]])
    return turned / lengths_of(segments)[:, None]


def triangulate(segments: Floats, points: Floats) -> tuple[Floats, Ints, Ints]:
    """The constrained Delaunay triangulation of the convex hull. Segments may cross.

    Returns vertices, anticlockwise triangles, and for each corner of each triangle the
    triangle across the opposite edge, or -1.
    """
    try:
        return _triangulate(segments, points)
    except RuntimeError:
        # Segments that all but coincide: snap rounding finds crossings that rounding keeps.
        grid = 2.0 ** math.floor(math.log2(np.ptp(segments) * 1e-11))
        lines = shapely.multilinestrings(shapely.linestrings(segments.reshape(-1, 2, 2)))
        noded = shapely.union_all([lines], grid_size=grid)
        lone = segments[lengths_of(segments) < 2 * grid, :2]
        return _triangulate(segments_of(shapely.get_parts(noded))[0], np.vstack([points, lone]))


def _triangulate(segments: Floats, points: Floats) -> tuple[Floats, Ints, Ints]:
    everything = np.vstack([segments.reshape(-1, 2), points])
    grain = 2.0 ** math.floor(math.log2(np.ptp(everything) * 2e-14))
    everything = np.rint(everything / grain) * grain + 0.0  # merges what only rounding parts
    distinct, index = np.unique(everything.view(complex).ravel(), return_inverse=True)
    if len(distinct) > _IN_STRIP:
        # Sorted by easting alone, neighbours would lie far apart in memory.
        north = distinct.imag - distinct.imag.min()
        strip = north * (len(distinct) // _IN_STRIP + 1) / (1.001 * north.max() + grain)
        order = np.argsort(strip.astype(np.int16), kind="stable")
        distinct, index = distinct[order], np.argsort(order)[index[: 2 * len(segments)]]
    edges = index[: 2 * len(segments)].reshape(-1, 2).astype(np.uintc)
    triangulation = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.TRY_RESOLVE, 0.0
    )
    vertices: Any = distinct.view(float).reshape(-1, 2)
    triangulation.insert_vertices(vertices)
    triangulation.insert_edges(edges[edges[:, 0] != edges[:, 1]])
    # The first three vertices enclose all others. The library's own way to drop them is slow.
    xy = triangulation.vertices_array().view(float).reshape(-1, 2)[3:]
    found = triangulation.triangles_array().view(np.int32).reshape(-1, 6)
    del triangulation
    triangles, across = np.empty((2, len(found), 3), np.int32)
    count = _drop_outer(found, np.full(len(found) + 1, -1, np.int32), triangles, across)
    return xy, triangles[:count], across[:count]


@kernel
def _drop_outer(found: Ints, number: Ints, triangles: Ints, across: Ints) -> int:
    """Copy the rows (three vertices, three neighbours) that have no vertex under 3."""
    count = 0
    for t in range(len(found)):
        if found[t, 0] > 2 and found[t, 1] > 2 and found[t, 2] > 2:
            number[t] = count
            count += 1
    for t in range(len(found)):
        for k in range(3 if number[t] >= 0 else 0):
            triangles[number[t], k] = found[t, k] - 3
            across[number[t], k] = number[found[t, 3 + (k + 1) % 3]]
    return count


def window(xy: Floats) -> shapely.Geometry:
    """A box round some local points, with a millimetre to spare."""
    x, y = xy.T
    return shapely.box(x.min() - 1e-3, y.min() - 1e-3, x.max() + 1e-3, y.max() + 1e-3)


def lattice(ground: shapely.Geometry, count: int) -> Floats:
    """About `count` points of a square lattice within a polygon."""
    west, south, east, north = ground.bounds
    cell = math.sqrt(max(ground.area, ground.envelope.area / 100) / count)
    xy = np.mgrid[west + cell / 2 : east : cell, south + cell / 2 : north : cell].reshape(2, -1).T
    shapely.prepare(ground)
    return xy[shapely.contains_xy(ground, *xy.T)]


def subdivided(points: Floats, longest: float) -> Floats:
    """A polyline in any number of dimensions, with each step cut into equal ones that are short."""
    steps = np.diff(points, axis=0)
    counts = np.maximum(np.ceil(np.linalg.norm(steps, axis=1) / longest), 1).astype(int)
    step = np.arange(len(steps)).repeat(counts)
    t = (np.arange(len(step)) - (np.cumsum(counts) - counts)[step]) / counts[step]
    return np.vstack([points[step] + t[:, None] * steps[step], points[-1:]])


def as_lines(segments: Floats) -> Geometries:
    """A line for each row that begins (x0, y0, x1, y1)."""
    return shapely.linestrings(segments[:, :4].reshape(-1, 2, 2))


def with_roots(rows: Floats, column: int) -> Floats:
    """A polyline in any number of dimensions, with a row wherever one column passes through 0."""
    values = rows[:, column]
    k = np.flatnonzero(values[:-1] * values[1:] < 0)
    share = (values[k] / (values[k] - values[k + 1])).clip(1e-3, 1 - 1e-3)[:, None]
    return np.insert(rows, k + 1, rows[k] + share * (rows[k + 1] - rows[k]), axis=0)


def points_on(shapes: Geometries) -> Geometries:
    """A point of each: the middle of a line, and for a polygon that of its outline."""
    parts, owner = owned_parts(shapes)
    points = lines_around(parts[np.unique(owner, return_index=True)[1]])
    is_line = shapely.get_dimensions(points) == 1
    points[is_line] = shapely.line_interpolate_point(points[is_line], 0.5, normalized=True)
    return points
