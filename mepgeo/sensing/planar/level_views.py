"""What sensors on masts see of level ground. Each view is still a polygon.

The target spans fixed heights under or over each eye. So the range and a band of angles leave a
ring of ground, a frustum leaves a convex polygon, and a low wall throws a shadow that ends. The
ring's outer rim is exact. Its inner rim is a polygon within the true circle, so that no unseen
ground is invented.
"""

import numpy as np
import shapely

from ...util.arrays import Flags, Floats, Geometries
from ...util.geometry import lengths_of, outline_of, polygons_of, simple_parts
from ..cycles import pans
from ..heights import Heights, frustum_sides, view_angles
from ..response import CORE, COS_HALF, EYE_X, EYE_Y, FLOOR, LIFT, RADIUS, X, Y
from ..sensors import Sensors
from .level_outlines import circle, footprint, over_the_view
from .sight import Solids

_BLIND = 1e-9  # metres: the range of a sensor that sees no ground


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

    A view that nothing changes is the same object as before. For a frustum that pans, `table` and
    `views` are those of all that it ever sees, and a wall over the middle of its picture hides all.
    """
    views, reach, eyes = views.copy(), frame.length / 2, sensors.height
    finite = np.flatnonzero(np.isfinite(solids.heights))
    tree, roofs = shapely.STRtree(solids.shapes[finite]), shapely.union_all(heights.covered)
    sides, tops = frustum_sides(sensors), view_angles(sensors)[0]
    is_posed = (sensors.frustum > 0) & ~pans(sensors)
    for i, row in enumerate(table):
        if blind[i] > reach:
            views[i] = shapely.MultiPolygon()
            continue
        eye, far = row[[EYE_X, EYE_Y]], 1.05 * min(row[RADIUS], reach) + 2.0
        if is_posed[i]:
            drops = (eyes[i] - heights.target, eyes[i] - heights.feet)
            ground = footprint(row, sides[i], drops, sensors.radius[i], far)
            views[i] = ground if views[i] is None else polygons_of(views[i] & ground)
        view = views[i]
        view = shapely.box(*(row[[X, Y]] - far), *(row[[X, Y]] + far)) if view is None else view
        hidden = [shapely.polygons(row[[X, Y]] + circle(blind[i]))] if blind[i] else []
        if not sensors.sees_through[i]:
            near = finite[tree.query(_with_eye(view, eye), "intersects")]
            low = solids.heights[near] < max(eyes[i], heights.target)
            holds = shapely.contains_xy(solids.shapes[near], *eye)
            near = near[np.where(holds, ~solids.thin[near], low)]
            walls, _, _, solid = outline_of(solids.shapes[near])
            top = solids.heights[near][solid]
            tall = top > min(eyes[i], heights.target)
            hidden += [*_shadows(walls[tall], top[tall], eye, eyes[i], heights.target, 2 * far)]
            if heights.feet < heights.target and sensors.vfov[i] < 360:
                upper = sides[i] if is_posed[i] else tops[i]
                walls = over_the_view(walls, eyes[i] - top, row, upper)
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
