"""Exact lines of sight in three dimensions, to one point at a time.

A test tells how deep in shadow a hidden point is: a distance that the target can move and stay
hidden. So a hidden stretch of path takes few tests. Each sensor's last blocker is tried first.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...compiling.jit import by_reference, inline, inner
from ...util.arrays import Floats, Geometries, Ints
from ...util.geometry import meets, norm, outline_of
from ...util.spatial_index import (
    SpatialIndex,
    along,
    build_index,
    column_of,
    is_inside,
    row_of,
    rows_between,
)
from ..alarm_zone import metres_outside
from ..cycles import changes, envelope, on_patrol
from ..heights import EARTH_RADIUS, Heights
from ..planar.sight import Solids, eyes_of
from ..relief import NO_RELIEF, Relief, elevation, elevation_in, horizon, to_cell
from ..response import AXIS_X, AXIS_Y, COS_HALF, EYE_X, EYE_Y, RADIUS, X, Y, tabulate
from ..sensors import THROUGH_ALL, Sensors
from ..timed.timetable import Timetable
from .eyes import EYE_Z, NIGHT, SIDE_ASIDE, SIN_HALF, THROUGH, highest_in_view, tabulate_eyes

_HEIGHT, _SOLID, _THIN = 4, 5, 6  # columns of a wall
_GROUND, _SURFACE, _WALL = range(3)  # columns of the hints: metres from the eye, and 1 + a row
_RIM = np.exp(2j * np.pi * np.arange(128) / 128).view(float).reshape(-1, 2)
_INWARD = 1e-3  # metres
_JUST = 1e-12  # the depth of a point that is hidden, but may be at the edge of its shadow


@by_reference
class Sightlines(NamedTuple):
    """Everything that kernels need to tell what is seen."""

    table: Floats  # see response.py
    eyes: Floats  # see eyes.py
    ground: Relief
    surface: Relief
    walls: SpatialIndex
    own: tuple[Ints, Ints]  # the solids that hold each eye
    roofs: SpatialIndex  # the outline of the ground that is under cover
    alarm_zone: SpatialIndex  # its outline; empty if it is everywhere
    lit: SpatialIndex  # the outline of the lit ground; empty if no sensor needs it
    wide: Ints  # the sensors that reach over much of the site
    ranges: SpatialIndex  # boxes, each with its sensor, within `longest` of the others' ranges
    longest: float  # metres, of a step for which the sensors at its middle are enough
    target: float  # metres above the ground
    tall: float  # metres from there down to its feet
    body: float
    rim_step: int  # of the points round a body, among sharp corners
    bend: float  # the ground falls by this times the square of its distance from an eye
    strongest: bool
    can_hide: bool  # something but the range and the sector, in plan, may hide a target
    timetable: Timetable | None  # if the intensity is to be averaged over time
    aloft: Floats  # in flight, one thread's room for the target's elevation; else it is empty
    background: Relief = NO_RELIEF  # a further intensity
    background_weight: float = 1.0

    def in_flight(self) -> Sightlines:
        """A copy for one thread. Its target is not on the ground, but where `aloft` says."""
        return self._replace(aloft=np.zeros(1))


def build_sightlines(
    sensors: Sensors,
    rule: str,
    bounds: Sequence[float],
    opaque: Geometries,
    body: float,
    heights: Heights,
    alarm_zone: shapely.Geometry | None = None,
    lit: shapely.Geometry | None = None,
) -> Sightlines:
    """Sensors that change with time see all that they ever do. No patrol is `nearby`."""
    timetable = Timetable.of(sensors) if changes(sensors).any() else None
    landform, stays = heights.landform, ~on_patrol(sensors)
    own, sensors = sensors, envelope(sensors)
    table, blocked = tabulate(sensors, body), sensors.sees_through == 0
    everywhere = shapely.box(-1e9, -1e9, 1e9, 1e9)
    solids = Solids.of(opaque, heights.obstacles, sensors.xy, everywhere)
    if len(solids.shapes):
        table[blocked, EYE_X], table[blocked, EYE_Y] = eyes_of(table, solids, own.height)[blocked].T
    up = landform.ground_at(sensors.xy) + sensors.height
    walls, _, _, solid = outline_of(solids.shapes)
    size = max(bounds[2] - bounds[0], bounds[3] - bounds[1])
    reach = (sensors.radius + body + size / 100)[:, None]
    wide = reach[:, 0] > size / 5
    boxes = np.column_stack([sensors.xy - reach, sensors.xy + reach, np.arange(len(sensors))])
    in_plan = landform.is_level and (up == heights.target).all() and (sensors.vfov == 360).all()
    return Sightlines(
        table,
        tabulate_eyes(own, up, table),
        landform.ground.relief if landform.ground else NO_RELIEF,
        landform.surface.relief if landform.surface else NO_RELIEF,
        build_index(np.column_stack([walls, solids.heights[solid], solid, solids.thin[solid]])),
        solids.holding(table[:, [EYE_X, EYE_Y]]),
        build_index(outline_of(shapely.union_all(heights.covered))[0]),
        build_index(outline_of(alarm_zone or shapely.Polygon())[0]),
        build_index(outline_of(lit or shapely.Polygon())[0]),
        np.flatnonzero(wide & stays),
        build_index(boxes[~wide & stays], boxes=True),
        float(size / 50),
        float(heights.target),
        float(heights.target - heights.feet),
        float(body),
        1,
        landform.curvature / (2 * EARTH_RADIUS),
        rule == "max",
        bool(len(walls) or alarm_zone or lit or not in_plan),
        timetable,
        np.empty(0),
    )


def new_hints(sight: Sightlines) -> Floats:
    """Room for each sensor's last blockers. One thread uses it at a time."""
    return np.zeros((len(sight.table), 3))


@inline
def nearby(sight: Sightlines, x: float, y: float) -> range:
    """Numbers for `sensor_of`, of all the sensors that may see a point."""
    grid = sight.ranges
    cell = row_of(grid, y) * grid.columns + column_of(grid, x)
    return range(-len(sight.wide), grid.first[cell + 1] - grid.first[cell])


@inline
def sensor_of(sight: Sightlines, k: int, x: float, y: float) -> int:
    if k < 0:
        return sight.wide[k]
    grid = sight.ranges
    cell = row_of(grid, y) * grid.columns + column_of(grid, x)
    return int(grid.items[grid.members[grid.first[cell] + k], 4])


@inline
def target_elevation(sight: Sightlines, x: float, y: float) -> float:
    return sight.aloft[0] if len(sight.aloft) else elevation(sight.ground, x, y) + sight.target


@inline
def square_to(sight: Sightlines, i: int, x: float, y: float, z: float) -> float:
    """The square of the straight distance from sensor i."""
    table = sight.table
    return (x - table[i, X]) ** 2 + (y - table[i, Y]) ** 2 + (z - sight.eyes[i, EYE_Z]) ** 2


@inline
def outside_plan(sight: Sightlines, i: int, x: float, y: float) -> float:
    """If it is over 0, no more than the metres to the range and the sector of sensor i, in plan."""
    table = sight.table
    dx, dy = x - table[i, X], y - table[i, Y]
    depth = norm(dx, dy) - table[i, RADIUS]
    if table[i, COS_HALF] > -1.0:
        ahead = dx * table[i, AXIS_X] + dy * table[i, AXIS_Y]
        aside = abs(dx * table[i, AXIS_Y] - dy * table[i, AXIS_X])
        # The slack leaves no crack between two sectors that share a side.
        beside = aside * table[i, COS_HALF] - ahead * sight.eyes[i, SIN_HALF] - 1e-11
        depth = max(depth, beside, -ahead if table[i, COS_HALF] > 0.0 else beside)
    return depth


@inline
def _line(
    relief: Relief, table: Floats, i: int, x: float, y: float
) -> tuple[float, float, float, float]:
    u0, v0 = to_cell(relief, table[i, EYE_X], table[i, EYE_Y])
    u, v = to_cell(relief, x, y)
    return u0, v0, u - u0, v - v0


@inline
def _lift_at(
    relief: Relief, line: tuple[float, float, float, float], t: float, ray: tuple[float, ...]
) -> float:
    """How far the end of a sight line must be raised to clear the surface at one point."""
    over = elevation_in(relief, line[0] + t * line[2], line[1] + t * line[3]) - ray[0] - 1e-9
    return over / t - ray[1] - t * ray[2] if t else 0.0


@inline
def _behind_wall(
    sight: Sightlines, i: int, wall: int, dx: float, dy: float, ray: tuple[float, ...]
) -> float:
    """The depth in one wall's shadow of a point (dx, dy) from the eye; 0 if it is not in it."""
    rows, x, y = sight.walls.items, sight.table[i, EYE_X], sight.table[i, EYE_Y]
    t = meets(rows, wall, x, y, dx, dy)
    if not 0.0 < t < 1.0:
        return 0.0
    over = rows[wall, _HEIGHT]
    if over < np.inf:
        over += elevation(sight.ground, x + t * dx, y + t * dy) - ray[0] - t * (ray[1] + t * ray[2])
        if over <= 0.0:
            return 0.0
    # A sensor sees past the line that it is on, and past its own roof if that has no height.
    if rows[wall, _HEIGHT] == np.inf or rows[wall, _THIN]:
        for k in range(sight.own[0][i], sight.own[0][i + 1]):
            if sight.own[1][k] == rows[wall, _SOLID]:
                return 0.0
    ax, ay, bx, by = rows[wall, 0] - x, rows[wall, 1] - y, rows[wall, 2] - x, rows[wall, 3] - y
    behind = abs((bx - ax) * dy - (by - ay) * dx) / norm(bx - ax, by - ay)
    sides = min(abs(ax * dy - ay * dx) / norm(ax, ay), abs(bx * dy - by * dx) / norm(bx, by))
    slope = sight.ground.slope
    rate = slope + (abs(ray[1]) + 2.0 * (ray[2] + slope * norm(dx, dy))) / behind + ray[3]
    return max(min((1.0 - t) * behind, sides, 0.5 * over / (t * rate)), _JUST)


@inner
def _behind_any_wall(
    sight: Sightlines, hints: Floats, i: int, dx: float, dy: float, ray: tuple[float, ...]
) -> float:
    grid, x, y = sight.walls, sight.table[i, EYE_X], sight.table[i, EYE_Y]
    for row in rows_between(grid, y, y + dy, 0.0):
        for k in along(grid, row, x, y, dx, dy, 0.0):
            depth = _behind_wall(sight, i, grid.members[k], dx, dy, ray)
            if depth:
                hints[i, _WALL] = grid.members[k] + 1
                return depth
    return 0.0


@inline
def _point_depth(sight: Sightlines, hints: Floats, i: int, x: float, y: float, z: float) -> float:
    """What hides the highest point in view, of an upright line down from z, hides all the rest."""
    table, eyes, ground, surface = sight.table, sight.eyes, sight.ground, sight.surface
    flat, head = norm(x - table[i, X], y - table[i, Y]), eyes[i, EYE_Z] - z
    depth, drop, climb = highest_in_view(table, eyes, i, x, y, (head, head + sight.tall))
    if len(sight.lit.items) and not depth:
        depth = max(norm(flat, max(head, -head - sight.tall, 0.0)) - eyes[i, NIGHT], 0.0)
        depth = depth and metres_outside(sight.lit, x, y, depth)
    if depth or eyes[i, THROUGH] == THROUGH_ALL:
        return depth / (1.0 + ground.slope)
    fall, dx, dy = sight.bend * flat * flat, x - table[i, EYE_X], y - table[i, EYE_Y]
    # The most that this point rises in a metre of the target's way, beyond what the ground does
    climb = 1.0 if len(sight.aloft) else climb + ground.slope if climb else 1e-9
    ray = (eyes[i, EYE_Z], -drop - fall, fall, climb)
    # The rate at which a lift changes, but for the top
    rate = ground.slope + 4.0 * sight.bend * flat + climb
    on_ground = on_surface = (0.0, 0.0, 0.0, 0.0)
    if ground.is_given:
        on_ground = _line(ground, table, i, x, y)
        lift = _lift_at(ground, on_ground, min(hints[i, _GROUND] / (flat + 1e-9), 1.0), ray)
        if lift > 0.0:
            return lift / (rate + ground.slope)
    if surface.is_given:
        on_surface = _line(surface, table, i, x, y)
        lift = _lift_at(surface, on_surface, min(hints[i, _SURFACE] / (flat + 1e-9), 1.0), ray)
        if lift > 0.0:
            return lift / (rate + surface.slope)
    if len(sight.walls.items) and not eyes[i, THROUGH]:
        wall = int(hints[i, _WALL]) - 1
        depth = _behind_wall(sight, i, wall, dx, dy, ray) if wall >= 0 else 0.0
        depth = depth or _behind_any_wall(sight, hints, i, dx, dy, ray)
        if depth:
            return depth
        if len(sight.roofs.items) and is_inside(sight.roofs, x, y + 1.37e-10):
            return _JUST
    if surface.is_given:
        lift, t = horizon(surface, on_surface, ray[0], ray[1], fall)
        if lift:
            hints[i, _SURFACE] = t * flat
            return lift / (rate + surface.slope)
    if ground.is_given:
        lift, t = horizon(ground, on_ground, ray[0], ray[1], fall)
        if lift:
            hints[i, _GROUND] = t * flat
            return lift / (rate + ground.slope)
    return 0.0


@inline
def _depth_of_point(sight: Sightlines, hints: Floats, i: int, x: float, y: float) -> float:
    depth = outside_plan(sight, i, x, y)
    return (
        depth if depth > 0.0 else _point_depth(sight, hints, i, x, y, target_elevation(sight, x, y))
    )


@inline
def _into_sector(sight: Sightlines, i: int, x: float, y: float) -> tuple[float, float, float]:
    """The metres to the nearer side of the sector of sensor i, and a point just within it there.

    That is far enough in not to be seen by a view of no width along the side.
    """
    table = sight.table
    dx, dy, ax, ay = x - table[i, X], y - table[i, Y], table[i, AXIS_X], table[i, AXIS_Y]
    side = math.copysign(1.0, ax * dy - ay * dx)
    cosine, sine = table[i, COS_HALF], side * sight.eyes[i, SIN_HALF]
    sx, sy = cosine * ax - sine * ay, cosine * ay + sine * ax
    ahead = max(dx * sx + dy * sy, 1e-6 * sight.body)
    inward = side * min(_INWARD, 0.5 * ahead * abs(sine))
    px, py = table[i, X] + ahead * sx + inward * sy, table[i, Y] + ahead * sy - inward * sx
    return norm(ahead * sx - dx, ahead * sy - dy), px, py


@inner
def _rim_depth(sight: Sightlines, hints: Floats, i: int, x: float, y: float) -> float:
    """The least depth among points round a body. Each is as far on as the last was deep."""
    table, radius, least, aimed = sight.table, sight.body, np.inf, sight.table[i, COS_HALF] > -1.0
    dx, dy = x - table[i, X] + 1e-12, y - table[i, Y]
    ux, uy = radius * dx / norm(dx, dy), radius * dy / norm(dx, dy)
    # Walls and sectors give a view sharp corners, which could poke in between two points.
    is_sharp = aimed or sight.eyes[i, SIDE_ASIDE] or len(sight.walls.items)
    finest = sight.rim_step if is_sharp else len(_RIM) // 16
    k = -1 if aimed else 0
    while least and k < len(_RIM):
        px, py = x + _RIM[k, 0] * ux - _RIM[k, 1] * uy, y + _RIM[k, 0] * uy + _RIM[k, 1] * ux
        away, depth = 0.0, np.inf
        if k < 0:
            away, px, py = _into_sector(sight, i, x, y)
        if away <= radius:
            depth = _depth_of_point(sight, hints, i, px, py)
        skipped = int(min(depth / radius, 2.0) * len(_RIM) / math.tau) // finest * finest
        least, k = min(least, depth), k + max(skipped, finest) if k >= 0 else 0
    return least


@inline
def shadow_depth_inline(sight: Sightlines, hints: Floats, i: int, x: float, y: float) -> float:
    """`shadow_depth`, for the few loops that are worth compiling it again."""
    depth = _depth_of_point(sight, hints, i, x, y)
    if not depth or depth >= 1.5 * sight.body:
        depth = max(depth - sight.body, 0.0)
    else:
        depth = min(_rim_depth(sight, hints, i, x, y), depth)
    if len(sight.alarm_zone.items) and not depth:
        return metres_outside(sight.alarm_zone, x, y, sight.longest)
    return depth


@inner
def shadow_depth(sight: Sightlines, hints: Floats, i: int, x: float, y: float) -> float:
    """0 if sensor i sees any part of the target, in the alarm zone.

    Else it is metres that the target can move and stay unseen.
    """
    return shadow_depth_inline(sight, hints, i, x, y)
