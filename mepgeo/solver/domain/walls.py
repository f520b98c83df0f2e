"""The outline of the free space, as kernels see it.

A path never touches a wall: where it follows one, it runs a `nudge` off it. So the one test
that decides whether a step is allowed needs no tolerance.
"""

from typing import NamedTuple

import numpy as np
import shapely

from ...compiling.jit import by_reference, inline, inner, kernel, short_kernel
from ...util.arrays import Floats
from ...util.geometry import foot, left_normals, lengths_of, meets, norm, outline_of
from ...util.spatial_index import (
    SpatialIndex,
    along,
    between,
    build_index,
    is_inside,
    nearest,
    rows_between,
)

# A wall is a row x0, y0, x1, y1, with free ground on its left, and then these columns.
OFF_X, OFF_Y = 4, 5  # where a path passes its first point
REFLEX = 6  # 1 if that point is a corner that a path may wrap around
RING, NEXT = 7, 8
STATION, PERIMETER = 9, 10  # metres along the ring to the first point, and all round it


@by_reference
class Walls(NamedTuple):
    grid: SpatialIndex
    nudge: float


def build_walls(free: shapely.Geometry, nudge: float) -> Walls:
    segments, previous, ring, _ = outline_of(free)
    normal, length = left_normals(segments), lengths_of(segments)
    before = normal[previous]
    cosine = (normal * before).sum(axis=1)
    off = segments[:, :2] + nudge * (normal + before) / np.maximum(1 + cosine, 1e-4)[:, None]
    reflex = before[:, 0] * normal[:, 1] < before[:, 1] * normal[:, 0]
    following = np.empty_like(previous)
    following[previous] = np.arange(len(previous))
    station, perimeter = np.cumsum(length) - length, np.bincount(ring, length)[ring]
    rows = np.column_stack([segments, off, reflex, ring, following, station, perimeter])
    return Walls(build_index(rows), nudge)


@inline
def first_hit(walls: Walls, x: float, y: float, dx: float, dy: float) -> tuple[float, int]:
    """The fraction of a step that lies before any wall, and that wall or -1."""
    grid = walls.grid
    fraction, found = 1.0, -1
    for row in rows_between(grid, y, y + dy, 0.0):
        for k in along(grid, row, x, y, dx, dy, 0.0):
            t = meets(grid.items, grid.members[k], x, y, dx, dy)
            if 0.0 <= t <= fraction:
                fraction, found = t, grid.members[k]
    return fraction, found


@inline
def is_clear(walls: Walls, x0: float, y0: float, x1: float, y1: float) -> bool:
    return first_hit(walls, x0, y0, x1 - x0, y1 - y0)[1] < 0


@short_kernel
def touches_wall(walls: Walls, path: Floats) -> bool:
    clear = True
    for i in range(len(path) - 1):
        clear &= is_clear(walls, path[i, 0], path[i, 1], path[i + 1, 0], path[i + 1, 1])
    return not clear


@inner
def leeway(walls: Walls, x: float, y: float, ux: float, uy: float, most: float) -> float:
    """How far, up to `most`, a point may move in a unit direction and stay a nudge off walls."""
    probe = most + 2.0 * walls.nudge
    fraction, i = first_hit(walls, x, y, probe * ux, probe * uy)
    if i < 0:
        return most
    rows = walls.grid.items
    ex, ey = rows[i, 2] - rows[i, 0], rows[i, 3] - rows[i, 1]
    room = fraction * probe - walls.nudge * norm(ex, ey) / abs(ux * ey - uy * ex)
    return min(room, most) if room > 0.01 * walls.nudge else 0.0


@inner
def is_free(walls: Walls, x: float, y: float) -> bool:
    """Whether the first wall due east has the point on its free side."""
    return is_inside(walls.grid, x, y + 1.37e-4 * walls.nudge)  # the ray passes through no corner


@inner
def off_wall(walls: Walls, i: int, x: float, y: float) -> tuple[float, float, int]:
    """The point a nudge off wall i that is nearest to (x, y), and the corner there or -1."""
    rows = walls.grid.items
    x, y, _ = foot(rows, i, x, y)
    for end in range(2):
        corner = int(rows[i, NEXT]) if end else i
        offset = norm(rows[corner, OFF_X] - rows[corner, 0], rows[corner, OFF_Y] - rows[corner, 1])
        if norm(x - rows[corner, 0], y - rows[corner, 1]) <= 2.0 * offset:
            return rows[corner, OFF_X], rows[corner, OFF_Y], corner if rows[corner, REFLEX] else -1
    ex, ey = rows[i, 2] - rows[i, 0], rows[i, 3] - rows[i, 1]
    scale = walls.nudge / norm(ex, ey)
    return x - scale * ey, y + scale * ex, -1


def kept_off(walls: Walls, xy: Floats) -> Floats:
    """A path, with rows (x, y, corner or -1), through points that may lie on walls."""
    path = np.empty((len(xy), 3))
    _keep_off(walls, np.ascontiguousarray(xy), path)
    return path


@short_kernel
def _keep_off(walls: Walls, xy: Floats, path: Floats) -> None:
    for k in range(len(xy)):
        path[k, 0], path[k, 1], path[k, 2] = xy[k, 0], xy[k, 1], -1.0
        i = nearest(walls.grid, xy[k, 0], xy[k, 1], 0.5 * walls.nudge)
        if i >= 0:
            x, y, corner = off_wall(walls, i, xy[k, 0], xy[k, 1])
            if is_free(walls, x, y):
                path[k, 0], path[k, 1], path[k, 2] = x, y, corner


@short_kernel
def end_points(walls: Walls, x: float, y: float, reach: float, out: Floats) -> int:
    """Where a path can end for a point: there, or beside each wall that the point is on."""
    grid = walls.grid
    if is_free(walls, x, y) and nearest(grid, x, y, 0.5 * walls.nudge) < 0:
        out[0, 0], out[0, 1] = x, y
        return 1
    count = 0
    for row in rows_between(grid, y, y, reach):
        for k in between(grid, row, x, x, reach):
            if foot(grid.items, grid.members[k], x, y)[2] <= reach and count < len(out):
                out[count, 0], out[count, 1], _ = off_wall(walls, grid.members[k], x, y)
                count += is_free(walls, out[count, 0], out[count, 1])
    return count


@inner
def faces(walls: Walls, i: int, x: float, y: float) -> bool:
    """Whether a point is on the free side of wall i's line, or on it."""
    rows = walls.grid.items
    ex, ey = rows[i, 2] - rows[i, 0], rows[i, 3] - rows[i, 1]
    return ex * (y - rows[i, 1]) - ey * (x - rows[i, 0]) >= -1e-3 * walls.nudge * norm(ex, ey)


@inner
def way_round(walls: Walls, i: int, ax: float, ay: float, j: int, bx: float, by: float) -> float:
    """Metres along the outline from a point on wall i to one on wall j; infinite across rings."""
    rows = walls.grid.items
    if rows[i, RING] != rows[j, RING]:
        return np.inf
    a = rows[i, STATION] + norm(ax - rows[i, 0], ay - rows[i, 1])
    apart = abs(rows[j, STATION] + norm(bx - rows[j, 0], by - rows[j, 1]) - a)
    return min(apart, rows[i, PERIMETER] - apart)


@kernel
def find_gaps(walls: Walls, width: float, out: Floats) -> int:
    """Segments across the places where the free space is narrower than `width`."""
    grid, rows = walls.grid, walls.grid.items
    count = 0
    for i in range(len(rows)):
        x, y = rows[i, 0], rows[i, 1]
        for row in rows_between(grid, y, y, width):
            for k in between(grid, row, x, x, width):
                j = grid.members[k]
                px, py, distance = foot(rows, j, x, y)
                if distance >= width or not faces(walls, j, x, y):
                    continue
                # Neighbours along one wall are close without leaving a gap.
                if way_round(walls, i, x, y, j, px, py) < (
                    10.0 * width if rows[i, REFLEX] else np.inf
                ):
                    continue
                if count == len(out):
                    return -1
                out[count, 0], out[count, 1], out[count, 2], out[count, 3] = x, y, px, py
                count += 1
    return count
