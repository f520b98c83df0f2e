"""Exact visibility polygons, by expanding each sensor's view through a triangulation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from ...compiling.jit import collect, inline, inner, kernel
from ...util.arrays import Flags, Floats, Geometries, Ints
from ...util.geometry import facing, foot, outline_of, owned_parts, segments_of, triangulate
from ..response import AXIS_X, AXIS_Y, COS_HALF, END_WEDGE, EYE_X, EYE_Y, FIRST_WEDGE, RADIUS, X, Y

MOUNT_DEPTH = 1.0  # metres inside a footprint up to which a sensor is on the wall, not the roof
# Half the thickness of an opaque line, and how far an eye is off its wall, in metres. Along a wall
# that is in line with an eye, it casts a shadow, which must stay within the skin that paths keep.
_HAIR = 1e-7
_ON_LINE = 1e-3  # metres within which a sensor is on an opaque line

# A wedge is a row (x0, y0, x1, y1, the bearing at which it begins, OTHERS): the piece of wall
# that ends the view, anticlockwise about the eye. Where a ray leaves a view and enters it again,
# OTHERS counts the rows before this one that have the same bearings.
BEARING, OTHERS = 4, 5
_SENSOR = OTHERS  # until the wedges are sorted
_Lists = tuple[
    Ints, Ints, Floats
]  # from `Solids.holding`, with the solids' or the sensors' heights


class Solids(NamedTuple):
    """All that blocks sight, as polygons. A sensor on an opaque line sees to both sides.

    Each segment of such a line is a solid of its own, which holds the eye and so hides nothing
    from it.
    """

    shapes: Geometries
    heights: Floats  # metres above the ground
    thin: Flags  # which are lines
    mounts: Floats  # the sensors' places, with those near a line put on it

    @classmethod
    def of(
        cls, opaque: Geometries, heights: Floats | None, xy: Floats, frame: shapely.Polygon
    ) -> Solids:
        """Those that meet `frame`, for sensors at `xy`. Without heights they are endlessly tall."""
        parts, owner = owned_parts(opaque)
        owner, parts = (each[shapely.intersects(parts, frame)] for each in (owner, parts))
        dimension = shapely.get_dimensions(parts)
        mounts, thin, line = _thin_solids(parts[dimension == 1], xy)
        shapes = np.append(parts[dimension == 2], thin)
        owner = np.append(owner[dimension == 2], owner[dimension == 1][line])
        heights = np.full(len(owner), np.inf) if heights is None else heights[owner]
        is_thin = np.arange(len(shapes)) >= len(shapes) - len(thin)
        kept = ~shapely.is_empty(shapes)
        return cls(shapes[kept], heights[kept], is_thin[kept], mounts)

    def holding(self, xy: Floats) -> tuple[Ints, Ints]:
        """The solids that hold point i are solid[first[i]:first[i + 1]]."""
        point, solid = shapely.STRtree(self.shapes).query(shapely.points(xy), "within")
        return np.searchsorted(point, np.arange(len(xy) + 1)), np.ascontiguousarray(solid)


def _thin_solids(lines: Geometries, xy: Floats) -> tuple[Floats, Geometries, Ints]:
    """The sensors' mounts, the solids of the lines, and the line of each solid."""
    mounts = xy.copy()
    sensor, line = shapely.STRtree(lines).query(shapely.points(xy), "dwithin", _ON_LINE)
    for i in np.unique(sensor):
        mounts[i] = _nearest_on(shapely.union_all(lines[line[sensor == i]]), xy[i], _ON_LINE)[0]
    carrying, bare = np.unique(line), np.setdiff1d(np.arange(len(lines)), line)
    segments, of_line = segments_of(lines[carrying])
    pieces = np.append(lines[bare], shapely.linestrings(segments.reshape(-1, 2, 2)))
    _, piece = shapely.STRtree(pieces).query(shapely.points(mounts[sensor]), "dwithin", _HAIR)
    # Where a line meets a polygon, the eye is moved off the polygon, and must still be in the line.
    half = np.where(np.isin(np.arange(len(pieces)), piece), 2 * _HAIR, _HAIR)
    solids = shapely.buffer(pieces, half, cap_style="square", join_style="mitre")
    return mounts, solids, np.append(bare, carrying[of_line])


def _nearest_on(walls: shapely.Geometry, xy: Floats, reach: float) -> tuple[Floats, bool]:
    """The nearest point of some lines, or a corner within `reach` of that; and if it is one."""
    nearest = shapely.get_coordinates(shapely.shortest_line(walls, shapely.Point(xy)))[0]
    corners = shapely.get_coordinates(walls)
    apart = np.hypot(*(corners - nearest).T)
    return (corners[apart.argmin()], True) if apart.min() < reach else (nearest, False)


@inline
def bearing(dx: float, dy: float) -> float:
    """Rises from -2 to 2 as atan2 does from -π to π, at the cost of one division."""
    slant = 1.0 - dx / (abs(dx) + abs(dy) + 1e-300)
    return slant if dy >= 0.0 else -slant


@inline
def wedge_at(table: Floats, wedges: Floats, i: int, x: float, y: float, guess: int) -> int:
    """Sensor i's wedge toward a point, or -1 if it has none. Those beside `guess` come first."""
    low, high = int(table[i, FIRST_WEDGE]), int(table[i, END_WEDGE])
    if low == high:
        return -1
    toward = bearing(x - table[i, EYE_X], y - table[i, EYE_Y])
    if low < guess < high - 2 and wedges[guess - 1, BEARING] <= toward < wedges[guess + 2, BEARING]:
        return guess - (toward < wedges[guess, BEARING]) + (wedges[guess + 1, BEARING] <= toward)
    if toward < wedges[low, BEARING]:
        low = high - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if wedges[middle, BEARING] <= toward:
            low = middle
        else:
            high = middle
    return low


@inline
def in_sight(table: Floats, wedges: Floats, i: int, x: float, y: float, guess: int) -> bool:
    """Whether no obstacle hides the point from sensor i. `guess` is for `wedge_at`."""
    last = wedge_at(table, wedges, i, x, y, guess)
    if last < 0:
        return True
    inside = False
    for k in range(last - int(wedges[last, OTHERS]), last + 1):
        ax, ay = wedges[k, 0], wedges[k, 1]
        inside ^= (wedges[k, 2] - ax) * (y - ay) >= (wedges[k, 3] - ay) * (x - ax)
    return inside


def wedges_of(view: shapely.Geometry, eye: Floats) -> Floats:
    """The wedges with which `in_sight` tells the inside of any polygon."""
    edges = outline_of(view)[0]
    dx, dy = (edges.reshape(-1, 2) - eye).T
    ends = (np.where(dy >= 0, 1, -1) * (1 - dx / (abs(dx) + abs(dy) + 1e-300))).reshape(-1, 2)
    clockwise = (ends[:, 1] - ends[:, 0]) % 4 > 2
    edges[clockwise], ends[clockwise] = edges[clockwise][:, [2, 3, 0, 1]], ends[clockwise, ::-1]
    bearings = np.unique(ends) if len(ends) else np.zeros(1)
    first, last = np.searchsorted(bearings, ends.T)
    spans = (last - first) % len(bearings)
    edge = np.repeat(np.arange(len(edges)), spans)
    wedge = (np.arange(len(edge)) + (first - np.cumsum(spans) + spans)[edge]) % len(bearings)
    blind = np.flatnonzero(np.bincount(wedge, minlength=len(bearings)) == 0)
    rows = np.vstack([edges[edge], np.full((len(blind), 4), np.nan)])
    order = np.argsort(wedge := np.append(wedge, blind), kind="stable")
    others = np.arange(len(order)) - np.searchsorted(wedge[order], wedge[order])
    return np.column_stack([rows[order], bearings[wedge[order]], others])


def add_sight(
    table: Floats, solids: Solids, frame: shapely.Polygon, eyes_up: Floats, target: float = 0.0
) -> Floats:
    """Set each sensor's eye and wedges in `table`, and return the wedges.

    `frame` is a box around the sensors and all ground of interest. A view ends only at a solid
    that is as high as both the `target` and the eye, which is `eyes_up` above the ground.
    """
    if not len(solids.shapes) or not len(table):
        return np.empty((0, 6))
    eyes = table[:, [EYE_X, EYE_Y]] = eyes_of(table, solids, eyes_up)
    noded = shapely.union_all(shapely.boundary(np.append(solids.shapes, frame)))
    xy, triangles, across = triangulate(segments_of(shapely.get_parts(noded))[0], np.empty((0, 2)))
    corners = xy[triangles]
    eye, triangle = shapely.STRtree(shapely.polygons(corners)).query(
        shapely.points(eyes), "intersects"
    )
    home = np.empty(len(eyes), np.int64)
    home[eye] = triangle
    under = (*solids.holding(corners.mean(axis=1)), solids.heights)
    own = (*solids.holding(eyes), np.maximum(eyes_up, target))
    stack = np.empty((len(triangles) + 3, 6))
    wedges = collect(
        _expand, 64 * len(table), 6, table, home, xy, triangles, across, under, own, stack
    )
    wedges = wedges[np.lexsort((wedges[:, BEARING], wedges[:, _SENSOR]))]
    limits = np.searchsorted(wedges[:, _SENSOR], np.arange(len(table) + 1))
    table[:, FIRST_WEDGE], table[:, END_WEDGE] = limits[:-1], limits[1:]
    wedges[:, OTHERS] = 0
    return wedges


def eyes_of(table: Floats, solids: Solids, eyes_up: Floats) -> Floats:
    """Where each sensor looks from: just off the wall if it is mounted on one."""
    eyes, sensors = solids.mounts.copy(), shapely.points(solids.mounts)
    tree = shapely.STRtree(solids.shapes[~solids.thin])  # the lines come last
    sensor, solid = tree.query(sensors, "dwithin", _HAIR)
    for i in np.unique(sensor[solids.heights[solid] >= eyes_up[sensor]]):
        near = tree.query(sensors[i], "dwithin", 2 * MOUNT_DEPTH)
        near = solids.shapes[near[solids.heights[near] >= eyes_up[i]]]
        walls = shapely.union_all(shapely.buffer(near, _HAIR, join_style="mitre")).boundary
        if walls.distance(sensors[i]) > MOUNT_DEPTH + 2 * _HAIR:
            continue
        # On a corner both walls are nearest, and it must see along both.
        eye, is_corner = _nearest_on(walls, eyes[i], 3 * _HAIR)
        axis = table[i, [AXIS_X, AXIS_Y]]
        if not is_corner and table[i, COS_HALF] > -1 and (eye - eyes[i]) @ axis < 0:
            # The nearest wall is behind it; in a thin wall or a corner, one ahead may do.
            ahead = walls.intersection(shapely.LineString([eyes[i], eyes[i] + MOUNT_DEPTH * axis]))
            if not ahead.is_empty:
                eye = shapely.get_coordinates(shapely.shortest_line(ahead, sensors[i]))[0]
        eyes[i] = eye
    # An eye in line with an edge of the triangulation would see it as a wedge of no width.
    return eyes + _HAIR * np.array([0.0137, 0.0291])


@inner
def _blocks(under: _Lists, triangle: int, own: _Lists, i: int) -> bool:
    """Whether the triangle lies under a tall solid other than the one that sensor i stands on."""
    for k in range(under[0][triangle], under[0][triangle + 1]):
        foreign = under[2][under[1][k]] >= own[2][i]
        for j in range(own[0][i], own[0][i + 1]):
            foreign &= own[1][j] != under[1][k]
        if foreign:
            return True
    return False


@inner
def _push(stack: Floats, top: int, triangle: int, corner: int, right: tuple, left: tuple) -> int:
    """Queue the view between two rays through the edge opposite `corner`, if it has width."""
    if right[0] * left[1] <= right[1] * left[0]:
        return top
    stack[top, 0], stack[top, 1] = triangle, corner
    stack[top, 2], stack[top, 3], stack[top, 4], stack[top, 5] = right + left
    return top + 1


@kernel
def _expand(
    table: Floats,
    home: Ints,
    xy: Floats,
    triangles: Ints,
    across: Ints,
    under: _Lists,
    own: _Lists,
    stack: Floats,
    out: Floats,
) -> int:
    count = 0
    for i in range(len(table)):
        x, y = table[i, EYE_X], table[i, EYE_Y]
        top = 0
        for k in range(3):
            a, b = triangles[home[i], (k + 1) % 3], triangles[home[i], (k + 2) % 3]
            right, left = (xy[a, 0] - x, xy[a, 1] - y), (xy[b, 0] - x, xy[b, 1] - y)
            top = _push(stack, top, home[i], k, right, left)
        while top:
            if count == len(out):
                return -1
            top -= 1
            triangle, k = int(stack[top, 0]), int(stack[top, 1])
            right, left = (stack[top, 2], stack[top, 3]), (stack[top, 4], stack[top, 5])
            a, b = triangles[triangle, (k + 1) % 3], triangles[triangle, (k + 2) % 3]
            ax, ay, bx, by = xy[a, 0] - x, xy[a, 1] - y, xy[b, 0] - x, xy[b, 1] - y
            for column, ray in ((0, right), (2, left)):
                reach = (ax * by - ay * bx) / (ray[0] * (by - ay) - ray[1] * (bx - ax))
                out[count, column], out[count, column + 1] = x + reach * ray[0], y + reach * ray[1]
            beyond = across[triangle, k]
            in_range = foot(out, count, table[i, X], table[i, Y])[2] <= 1.01 * table[i, RADIUS]
            if beyond < 0 or not in_range or _blocks(under, beyond, own, i):
                out[count, BEARING], out[count, _SENSOR] = bearing(right[0], right[1]), i
                count += 1
                continue
            k = facing(across, beyond, triangle)
            apex = triangles[beyond, k]
            ray = (xy[apex, 0] - x, xy[apex, 1] - y)
            past_right = right[0] * ray[1] > right[1] * ray[0]
            before_left = ray[0] * left[1] > ray[1] * left[0]
            if past_right:
                top = _push(stack, top, beyond, (k + 1) % 3, right, ray if before_left else left)
            if before_left:
                top = _push(stack, top, beyond, (k + 2) % 3, ray if past_right else right, left)
    return count
