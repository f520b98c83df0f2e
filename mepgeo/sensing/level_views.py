"""What sensors on masts see of level ground. Each view is still a polygon.

The target spans fixed heights under or over each eye. So the range and a band of angles leave a
ring of ground, a frustum leaves a convex polygon, and a low wall throws a shadow that ends. The
ring's outer rim is exact. Its inner rim is a polygon within the true circle, so that no unseen
ground is invented.
"""

import math
from itertools import product

import numpy as np
import shapely

from ..util.arrays import Flags, Floats, Geometries
from ..util.geometry import lengths_of, outline_of, polygons_of, simple_parts
from .heights import Heights, view_angles
from .response import AXIS_X, AXIS_Y, CORE, COS_HALF, EYE_X, EYE_Y, FLOOR, LIFT, RADIUS, X, Y
from .sensors import Sensors
from .sight import Solids

_SAG = 1e-4  # of the inner rim's radius: how far its chords stand off the circle
_BLIND = 1e-9  # metres: the range of a sensor that sees no ground
_ROUNDING = 1e-6  # metres


def set_ranges(table: Floats, sensors: Sensors, heights: Heights) -> Floats:
    """Turn `table` to distances along the ground. Returns the radius of each blind disc.

    A frustum loses its sector, and is left to `cut_views`.
    """
    drop, is_frustum = sensors.height - heights.target, sensors.frustum > 0
    table[:, LIFT] = drop**2
    table[:, CORE] = np.maximum(table[:, CORE], 0.1 * np.abs(drop) * (table[:, FLOOR] < abs(drop)))
    table[is_frustum, COS_HALF] = -1.0
    top, bottom = view_angles(sensors)
    top[is_frustum], bottom[is_frustum] = -np.pi / 2, np.pi / 2
    # The target is from `least` to `most` metres under the eye. From below, all is upside down.
    least, most = drop, sensors.height - heights.feet
    above = (most < 0) | ((least < 0) & (bottom < 0))
    least, most = np.where(above, -most, least), np.where(above, -least, most)
    shallow, steep = np.where(above, -bottom, top), np.where(above, -top, bottom)
    least, radius = least.clip(min=0), table[:, RADIUS]
    with np.errstate(divide="ignore", invalid="ignore"):
        near = np.where((steep < np.pi / 2) & (least > 0), least / np.tan(steep), 0.0)
        far = np.minimum(most / np.tan(shallow), radius * np.cos(shallow))
    far = np.where(shallow > 0, far, np.inf)
    far = np.minimum(far, np.sqrt(np.maximum(radius**2 - least**2, 0)))
    sees = np.where(least > 0, steep > 0, steep >= 0) & (near < far)
    table[:, RADIUS] = np.where(sees, np.maximum(far, _BLIND), _BLIND)
    return np.where(sees, near, np.inf)


def cut_views(
    table: Floats,
    views: Geometries,
    blind: Floats,
    sensors: Sensors,
    solids: Solids,
    heights: Heights,
    frame: shapely.Polygon,
) -> Geometries:
    """The views less all that is out of the picture, or behind a solid too low to end them.

    A view that nothing changes is the same object as before.
    """
    views, reach, eyes = views.copy(), frame.length / 2, sensors.height
    finite = np.flatnonzero(np.isfinite(solids.heights))
    tree, roofs = shapely.STRtree(solids.shapes[finite]), shapely.union_all(heights.covered)
    sides, tops = _sides(sensors), view_angles(sensors)[0]
    for i, row in enumerate(table):
        if blind[i] > reach:
            views[i] = shapely.MultiPolygon()
            continue
        eye, far = row[[EYE_X, EYE_Y]], 1.05 * min(row[RADIUS], reach) + 2.0
        if sensors.frustum[i]:
            drops = (eyes[i] - heights.target, eyes[i] - heights.feet)
            ground = _placed(_footprint(sides[i], drops, sensors.radius[i], far), row)
            views[i] = ground if views[i] is None else polygons_of(views[i] & ground)
        view = views[i]
        view = shapely.box(*(row[[X, Y]] - far), *(row[[X, Y]] + far)) if view is None else view
        hidden = [shapely.polygons(row[[X, Y]] + _circle(blind[i]))] if blind[i] else []
        if not sensors.sees_through[i]:
            near = finite[tree.query(_with_eye(view, eye), "intersects")]
            low = solids.heights[near] < max(eyes[i], heights.target)
            near = near[low | shapely.contains_xy(solids.shapes[near], *eye)]
            walls, _, _, solid = outline_of(solids.shapes[near])
            top = solids.heights[near][solid]
            tall = top > min(eyes[i], heights.target)
            hidden += [*_shadows(walls[tall], top[tall], eye, eyes[i], heights.target, 2 * far)]
            if heights.feet < heights.target and sensors.vfov[i] < 360:
                upper = sides[i] if sensors.frustum[i] else tops[i]
                walls = _over_the_view(walls, eyes[i] - top, row, upper)
                endless = np.full(len(walls), np.inf)
                hidden += [*_shadows(walls, endless, eye, eyes[i], eyes[i], 2 * far)]
            hidden += [roofs] if roofs.intersects(view) else []
        if hidden:
            views[i] = polygons_of(view - shapely.union_all(hidden)).simplify(1e-12 * reach)
    return views


def _with_eye(view: shapely.Geometry, eye: Floats) -> shapely.Geometry:
    """All the ground that the lines of sight to a view may cross."""
    if view.intersects(point := shapely.Point(eye)):
        return view
    return shapely.GeometryCollection([view, point]).convex_hull


def _sides(sensors: Sensors) -> Floats:
    """The outward normal of each frustum's four sides, as (to the right, ahead, down)."""
    (top, bottom), zero = view_angles(sensors), np.zeros(len(sensors))
    half, tilt = np.radians(sensors.fov) / 2, np.radians(sensors.tilt)
    inward = (-np.sin(half) * np.cos(tilt), -np.sin(half) * np.sin(tilt))
    normals = [(zero, np.sin(top), -np.cos(top)), (zero, -np.sin(bottom), np.cos(bottom))]
    normals += [(np.cos(half), *inward), (-np.cos(half), *inward)]
    return np.array(normals).transpose(2, 0, 1)


def _axes(row: Floats) -> Floats:
    """The ways to a sensor's right and ahead of it."""
    return np.array([[row[AXIS_Y], -row[AXIS_X]], [row[AXIS_X], row[AXIS_Y]]])


def _placed(shape: shapely.Geometry, row: Floats) -> shapely.Geometry:
    return shapely.transform(shape, lambda places: row[[X, Y]] + places @ _axes(row))


def _footprint(
    sides: Floats, drops: tuple[float, float], radius: float, far: float
) -> shapely.Geometry:
    """The ground, in a frustum's own axes, on which it sees some of the heights between `drops`."""
    ground, nearest = _seen_between(sides, drops, far), max(drops[0], 0.0)
    sine, cosine = sides[0, 1], -sides[0, 2]
    if drops[0] < drops[1] and nearest + _ROUNDING < sine * radius < np.inf:
        # Where the head is over the picture, the range is to the part on the picture's top.
        rim = _circle(radius / math.cos(math.sqrt(2 * _SAG))) * [1, cosine]
        ground -= shapely.box(-far, nearest * cosine / sine, far, far) - shapely.polygons(rim)
    return polygons_of(ground)


def _seen_between(sides: Floats, drops: tuple[float, float], far: float) -> shapely.Geometry:
    """The same with no range. Some height is in view where every floor is under every ceiling."""
    limits = np.vstack([np.column_stack([sides, np.zeros(4)]), [0, 0, -1, drops[0]]])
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


def _over_the_view(walls: Floats, drops: Floats, row: Floats, upper: Floats) -> Floats:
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


def _circle(radius: float) -> Floats:
    sides = math.ceil(math.pi / math.sqrt(2 * _SAG))
    corners = radius * np.exp(1j * (0.0137 + np.arange(sides) * math.tau / sides))
    return corners.view(float).reshape(-1, 2)


def _shadows(
    walls: Floats, top: Floats, eye: Floats, high: float, target: float, far: float
) -> Geometries:
    """A wall w metres from the eye hides the ground from w a to w b. No more than `far` counts."""
    first, last = walls[:, :2] - eye, walls[:, 2:] - eye
    with np.errstate(divide="ignore", invalid="ignore"):
        level = (high - target) / (high - top)  # where the line over the wall meets the target
    begins, ends = np.where(top < target, level, 1.0), np.where(top < high, level, np.inf)
    aside = np.abs(first[:, 0] * last[:, 1] - first[:, 1] * last[:, 0]) / lengths_of(walls)
    kept = (aside > 1e-10) & (begins * aside < far)
    first, last, begins, ends = first[kept], last[kept], begins[kept, None], ends[kept, None]
    endless = ends * np.minimum(np.hypot(*first.T), np.hypot(*last.T))[:, None] > 1e6 * far
    rays = [each / np.hypot(*each.T)[:, None] for each in (first, last)]
    middle = (last - first)[:, ::-1] * [1, -1]
    middle *= np.sign((middle * first).sum(axis=1))[:, None] / np.hypot(*middle.T)[:, None]
    # An endless shadow is closed far behind its wall, however wide an angle that spans.
    beyond = 2 * (far + begins * np.maximum(np.hypot(*first.T), np.hypot(*last.T))[:, None])
    distant = [beyond * rays[1], beyond * (rays[1] + middle), beyond * (rays[0] + middle)]
    ends = np.where(endless, 1.0, ends)
    back = np.where(
        endless, [*distant, beyond * rays[0]], [ends * last, ends * last, *[ends * first] * 2]
    )
    corners = np.stack([begins * first, begins * last, *back], axis=1)
    return simple_parts(shapely.make_valid(shapely.polygons(eye + corners), method="structure"))


def on_walls(edges: Floats, solids: Solids) -> Flags:
    """Which edges of views run along a solid's outline, and so cross no open ground."""
    walls = shapely.STRtree(shapely.linestrings(outline_of(solids.shapes)[0].reshape(-1, 2, 2)))
    found = np.ones(len(edges), bool)
    for share in (0.01, 0.37, 0.99):
        points = shapely.points(edges[found, :2] + share * (edges[found, 2:] - edges[found, :2]))
        found[found] = np.isin(np.arange(len(points)), walls.query(points, "dwithin", 1e-7)[0])
    return found
