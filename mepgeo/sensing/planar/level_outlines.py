"""Where the sides of a view meet level ground and the tops of walls.

A `row` is a sensor's in the kernels' table. Its frustum's `sides` are from `heights.frustum_sides`.
"""

import math
from itertools import product

import numpy as np
import shapely
from shapely import affinity

from ...util.arrays import Floats
from ...util.geometry import polygons_of
from ..cycles import turned_through
from ..heights import Heights, frustum_sides
from ..response import AXIS_X, AXIS_Y, X, Y
from ..sensors import Sensors

_SAG = 1e-4  # of a circle's radius: how far its chords stand off it
_ROUNDING = 1e-6  # metres


def _axes(row: Floats) -> Floats:
    """The ways to a sensor's right and ahead of it."""
    return np.array([[row[AXIS_Y], -row[AXIS_X]], [row[AXIS_X], row[AXIS_Y]]])


def footprint(
    row: Floats, sides: Floats, drops: tuple[float, float], radius: float, far: float
) -> shapely.Geometry:
    """The ground on which a frustum sees some of the heights between `drops`, out to `far`."""
    ground, nearest = _seen_between(sides, drops, far), max(drops[0], 0.0)
    sine, cosine = sides[0, 1], -sides[0, 2]
    if drops[0] < drops[1] and nearest + _ROUNDING < sine * radius < np.inf:
        # Where the head is over the picture, the range is to the part on the picture's top.
        rim = circle(radius / math.cos(math.sqrt(2 * _SAG))) * [1, cosine]
        ground -= shapely.box(-far, nearest * cosine / sine, far, far) - shapely.polygons(rim)
    return shapely.transform(polygons_of(ground), lambda places: row[[X, Y]] + places @ _axes(row))


def swept_ground(row: Floats, sensor: Sensors, heights: Heights, far: float) -> shapely.Geometry:
    """What a frustum that looks ahead sees as it pans, out to `far`, but for its band's rims."""
    drops = (sensor.height[0] - heights.target, sensor.height[0] - heights.feet)
    sides, turn = frustum_sides(sensor)[0], math.radians(turned_through(sensor)[0]) / 2
    ends_view = sides[:, 1] > 0

    def at_both_ends(ground: shapely.Geometry) -> list[shapely.Geometry]:
        return [affinity.rotate(ground, it, (0, 0), use_radians=True) for it in (-turn, turn)]

    bearings = np.linspace(-turn, turn, 9)
    fan = shapely.Polygon([(0, 0), *far * np.column_stack([np.sin(bearings), np.cos(bearings)])])
    wedges = at_both_ends(_seen_between(sides[~ends_view], drops, far))
    ground = shapely.union_all([*wedges, shapely.make_valid(fan)])
    if ends_view.any() and turn < math.pi / 2:  # only the corners see past the far edge
        beyond = shapely.box(-far, -far, far, far) - _seen_between(sides[ends_view], drops, far)
        ground -= shapely.intersection_all(at_both_ends(beyond))
    ground = shapely.transform(ground, lambda places: row[[X, Y]] + places @ _axes(row))
    return polygons_of(shapely.make_valid(ground, method="structure"))


def _seen_between(sides: Floats, drops: tuple[float, float], far: float) -> shapely.Geometry:
    """The same in its own axes, with no range.

    Some height is in view where every floor is under every ceiling.
    """
    limits = np.vstack([np.column_stack([sides, np.zeros(len(sides))]), [0, 0, -1, drops[0]]])
    limits = np.vstack([limits, [0, 0, 1, -drops[1]]])
    pairs = product(limits[limits[:, 2] <= 0], limits[limits[:, 2] > 0])
    corners = far * np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
    for line in (floor[2] * ceiling - ceiling[2] * floor for ceiling, floor in pairs):
        out = corners @ line[:2] + line[3]
        if (out > 1e-12).any():
            after, out_after = np.roll(corners, -1, axis=0), np.roll(out, -1)
            crosses = out * out_after < 0
            share = out / np.where(crosses, out - out_after, 1)
            both = np.stack([corners, corners + share[:, None] * (after - corners)], axis=1)
            corners = both[np.column_stack([out <= 0, crosses])]
    return polygons_of(shapely.multipoints(corners).convex_hull.simplify(1e-9 * far))


def over_the_view(walls: Floats, drops: Floats, row: Floats, upper: Floats) -> Floats:
    """The parts of walls whose tops, `drops` under the eye, are over the upper side of a view.

    They hide all the view behind them, though a head may rise above it. `upper` is a frustum's
    sides, or the radians below level of the top of a band.
    """
    first, way = walls[:, :2] - row[[X, Y]], walls[:, 2:] - walls[:, :2]
    with np.errstate(divide="ignore", invalid="ignore"):
        if np.ndim(upper):
            ceilings = upper[upper[:, 2] < -1e-9]
            normals = ceilings[:, :2] @ _axes(row)
            over, rate = normals @ first.T + ceilings[:, [2]] * drops, normals @ way.T
            cuts = -over / rate
        else:
            square, nearest = (way**2).sum(axis=1), -(first * way).sum(axis=1)
            spread = nearest**2 - square * ((first**2).sum(axis=1) - (drops / np.tan(upper)) ** 2)
            cuts = (nearest + np.outer([-1, 1], np.sqrt(spread))) / square
    cuts = np.vstack([0 * drops, np.sort(np.nan_to_num(cuts).clip(0, 1), axis=0), 0 * drops + 1])
    middle = (cuts[:-1] + cuts[1:]) / 2
    if np.ndim(upper):
        is_over = (over + middle[:, None] * rate > 0).any(axis=1)
    else:
        flat = np.linalg.norm(first + middle[..., None] * way, axis=-1)
        is_over = flat * np.sin(upper) > drops * np.cos(upper)
    points = walls[:, :2] + cuts[..., None] * way
    return np.concatenate([points[:-1], points[1:]], axis=-1)[is_over & (np.diff(cuts, axis=0) > 0)]


def circle(radius: float) -> Floats:
    sides = math.ceil(math.pi / math.sqrt(2 * _SAG))
    corners = radius * np.exp(1j * (0.0137 + np.arange(sides) * math.tau / sides))
    return corners.view(float).reshape(-1, 2)
