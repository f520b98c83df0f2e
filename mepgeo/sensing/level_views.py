"""What sensors on masts see of level ground. Each view is still a polygon.

The target is a fixed height under or over each eye. So the range and the vertical field of view
leave a ring of ground, and a low wall throws a shadow that ends. The ring's outer rim is exact.
Its inner rim is a polygon within the true circle, so that no unseen ground is invented.
"""

import math

import numpy as np
import shapely

from ..util.arrays import Flags, Floats, Geometries
from ..util.geometry import lengths_of, outline_of, polygons_of, simple_parts
from .heights import Heights, view_angles
from .response import CORE, EYE_X, EYE_Y, FLOOR, LIFT, RADIUS, X, Y
from .sensors import Sensors
from .sight import Solids

_SAG = 1e-4  # of the inner rim's radius: how far its chords stand off the circle
_BLIND = 1e-9  # metres: the range of a sensor that sees no ground


def set_ranges(table: Floats, sensors: Sensors, target: float) -> Floats:
    """Turn `table` to distances along the ground. Returns the radius of each blind disc."""
    drop = sensors.height - target
    table[:, LIFT] = drop**2
    table[:, CORE] = np.maximum(table[:, CORE], 0.1 * np.abs(drop) * (table[:, FLOOR] < abs(drop)))
    top, bottom = view_angles(sensors)
    # Seen from below, the same holds upside down.
    shallow, steep = np.where(drop < 0, -bottom, top), np.where(drop < 0, -top, bottom)
    with np.errstate(divide="ignore", invalid="ignore"):
        near = np.where(steep < np.pi / 2, np.abs(drop) / np.tan(steep), 0.0)
        far = np.where(shallow > 0, np.abs(drop) / np.tan(shallow), np.inf)
    far = np.minimum(far, np.sqrt(np.maximum(table[:, RADIUS] ** 2 - drop**2, 0)))
    sees = np.where(drop == 0, (top <= 0) & (bottom >= 0), (steep > 0) & (near < far))
    table[:, RADIUS] = np.where(sees, np.maximum(far, _BLIND), _BLIND)
    return np.where(sees, np.nan_to_num(near), np.inf)


def cut_views(
    table: Floats,
    views: Geometries,
    blind: Floats,
    eyes: Floats,
    solids: Solids,
    heights: Heights,
    frame: shapely.Polygon,
) -> Geometries:
    """The views less their blind discs and the shadows of the solids that are too low to end them.

    `eyes` are the sensors' heights. A view that nothing changes is the same object as before.
    """
    views, reach = views.copy(), frame.length / 2
    finite = np.flatnonzero(np.isfinite(solids.heights))
    tree, roofs = shapely.STRtree(solids.shapes[finite]), shapely.union_all(heights.covered)
    for i, row in enumerate(table):
        if blind[i] > reach:
            views[i] = shapely.MultiPolygon()
            continue
        eye, far = row[[EYE_X, EYE_Y]], 1.05 * min(row[RADIUS], reach) + 2.0
        around = shapely.box(*(row[[X, Y]] - far), *(row[[X, Y]] + far))
        view = around if views[i] is None else views[i]
        near = finite[tree.query(view, "intersects")]
        near = near[solids.heights[near] > min(eyes[i], heights.target)]
        low = solids.heights[near] < max(eyes[i], heights.target)
        near = near[low | shapely.contains_xy(solids.shapes[near], *eye)]
        hidden = [*_shadows(solids, near, eye, eyes[i], heights.target, 2 * far)]
        hidden += [_blind_disc(row[[X, Y]], blind[i])] if blind[i] else []
        hidden += [roofs] if roofs.intersects(view) else []
        if hidden:
            views[i] = polygons_of(view - shapely.union_all(hidden)).simplify(1e-12 * reach)
    return views


def _blind_disc(centre: Floats, radius: float) -> shapely.Geometry:
    sides = math.ceil(math.pi / math.sqrt(2 * _SAG))
    corners = radius * np.exp(1j * (0.0137 + np.arange(sides) * math.tau / sides))
    return shapely.polygons(centre + corners.view(float).reshape(-1, 2))


def _shadows(
    solids: Solids, chosen: Floats, eye: Floats, high: float, target: float, far: float
) -> Geometries:
    """A wall w metres from the eye hides the ground from w a to w b. No more than `far` counts."""
    walls, _, _, solid = outline_of(solids.shapes[chosen])
    top, first, last = solids.heights[chosen][solid], walls[:, :2] - eye, walls[:, 2:] - eye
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
