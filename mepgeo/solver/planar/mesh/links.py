"""The steps across fences. The mesh has a fence for a wall, and these join its two sides.

A link leaves a vertex on one side, and its foot lies on an edge on the other. A long delay makes
the place of crossing matter far more than the way to it. So each place where the intensity along
a fence is at a minimum is made a vertex, and so is each end of a gate.
"""

from typing import NamedTuple

import numpy as np
import shapely

from ....compiling.jit import by_reference, collect, inner, kernel
from ....model.cost import (
    UNSEEN,
    Cost,
    Metric,
    crossing_list,
    crossings,
    delay_along,
    quick_exposure,
    scale_at,
)
from ....util.arrays import Floats, Ints
from ....util.geometry import as_lines, left_normals, lengths_of, norm
from ....util.spatial_index import SpatialIndex, are_near, nearest
from ...domain.free_space import FreeSpace
from ...domain.walls import Walls
from .triangles import Mesh, locate

# A link is a row: its vertex, the edge (3 triangle + k) and the place on it of its foot, the
# exposure of the step to the foot and of the step back, and the delays of the same two.
FROM, FOOT_EDGE, FOOT_PLACE, TOLL, DELAY = 0, 1, 2, 3, 5
_SAMPLING = 0.05  # of the intensity's length scale: the least is then found to about 0.1%
_OFF_WALLS = 20.0  # skins that a link keeps from obstacles: more than it is long
_INSET = 200.0  # skins from the end of a wall, where a step straight across still finds ground


@by_reference
class Links(NamedTuple):
    """The links whose feet lie on an edge from vertex v are rows[first[v]:first[v + 1]]."""

    rows: Floats
    first: Ints  # empty if there are no links


NO_LINKS = Links(np.empty((0, 7)), np.empty(0, np.int64))


def fence_walls(cost: Cost, space: FreeSpace) -> tuple[Floats, Floats]:
    """The walls of the mesh: those of obstacles, and those of fences cut where they are weakest."""
    walls = space.fenced.walls.grid.items[:, :4]
    if space.fenced is space:
        return walls, walls[:0]
    solid = are_near(space.walls.grid, (walls[:, :2] + walls[:, 2:]) / 2, 0.5 * space.walls.nudge)
    solid |= lengths_of(walls) < 4 * _INSET * space.skin
    sides, margin = np.ascontiguousarray(walls[~solid]), cost.metric.margin
    arguments = (cost.metric, sides, _INSET * space.skin, 2e-5 * space.size, crossing_list())
    wall, share = collect(_stations, 100 * len(sides), 2, *arguments).T
    wall = wall.astype(int)
    xy = sides[wall, :2] + share[:, None] * (sides[wall, 2:] - sides[wall, :2])
    weak, first = np.zeros(len(xy), bool), np.diff(wall, prepend=-1) > 0
    # No link runs along the wall of an obstacle, so one is needed close beside it.
    weak |= (first | np.roll(first, -1)) & are_near(space.walls.grid, xy, 2 * _INSET * space.skin)
    beyond = xy - 2 * space.skin * left_normals(sides)[wall]
    for values in (cost.intensity.at(xy), cost.intensity.at(beyond)):
        before = np.where(first, np.inf, np.roll(values, 1))
        after = np.where(np.roll(first, -1), np.inf, np.roll(values, -1))
        weak |= (values <= np.minimum(before, after)) & (
            1.0001 * values < np.maximum(before, after)
        )
        weak |= values < np.minimum(before, after) * (1 - 1e-9)
    weak[1:] &= ~(weak[:-1] & (np.hypot(*np.diff(xy, axis=0).T) < 0.5 * margin))
    gates, lines = shapely.points(cost.gates[0]), as_lines(sides)
    gate, side = shapely.STRtree(lines).query(gates, "dwithin", _OFF_WALLS * space.skin)
    along, every = (
        shapely.line_locate_point(lines[side], gates[gate], normalized=True),
        np.arange(len(sides)),
    )
    shares = np.r_[0 * every, share[weak], along, 0 * every + 1]
    wall, share = np.unique([np.r_[every, wall[weak], side, every], shares], axis=1)
    first, last = np.split(sides[wall.astype(int)], 2, axis=1)
    points = np.where(share[:, None] < 1, first + share[:, None] * (last - first), last)
    return walls[solid], np.hstack([points[:-1], points[1:]])[np.diff(wall) == 0]


@kernel
def _stations(
    metric: Metric, sides: Floats, inset: float, least: float, found: Floats, out: Floats
) -> int:
    """Rows (wall, fraction of it): closely spaced, and to both sides of each jump."""
    count = 0
    for i in range(len(sides)):
        x, y = sides[i, 0], sides[i, 1]
        dx, dy = sides[i, 2] - x, sides[i, 3] - y
        length = norm(dx, dy)
        jumps, t = crossings(metric, x, y, dx, dy, False, found), inset / length
        aside = 5.0 * metric.margin / length
        for k in range(jumps + 1):
            last = min(found[k, 0] - aside if k < jumps else 1.0, 1.0 - inset / length)
            while t <= last:
                if count == len(out):
                    return -1
                out[count, 0], out[count, 1] = i, t
                count += 1
                step = _SAMPLING * scale_at(metric.sensing, x + t * dx, y + t * dy, UNSEEN)
                step = max(step, least) / length
                t = 2.0 if t == last else t + step if t + 1.5 * step < last else last
            t = max(found[k, 0] + aside, inset / length) if k < jumps else t
    return count


def links_of(metric: Metric, space: FreeSpace, mesh: Mesh, locator: SpatialIndex) -> Links:
    if space.fenced is space:
        return NO_LINKS
    ground = (metric, space.walls, space.skin, mesh, locator, crossing_list())
    rows = collect(_links, int((mesh.across < 0).sum()) * 2, 7, *ground)
    t, k = np.divmod(rows[:, FOOT_EDGE].astype(int), 3)
    ends = np.append(mesh.triangles[t, (k + 1) % 3], mesh.triangles[t, (k + 2) % 3])
    used = np.append(rows[:, FOOT_PLACE] < 1, rows[:, FOOT_PLACE] > 0)
    order = np.argsort(ends[used], kind="stable")
    first = np.searchsorted(ends[used][order], np.arange(len(mesh.xy) + 1))
    return Links(np.vstack([rows, rows])[used][order], first)


@kernel
def _links(
    metric: Metric,
    walls: Walls,
    skin: float,
    mesh: Mesh,
    locator: SpatialIndex,
    found: Floats,
    out: Floats,
) -> int:
    """Step straight out from both ends of each outer edge, and keep the steps that land."""
    xy, count = mesh.xy, 0
    for edge in range(3 * len(mesh.triangles)):
        t, k = edge // 3, edge % 3
        if mesh.across[t, k] >= 0:
            continue
        a, b = mesh.triangles[t, (k + 1) % 3], mesh.triangles[t, (k + 2) % 3]
        nx, ny = xy[b, 1] - xy[a, 1], xy[a, 0] - xy[b, 0]
        nx, ny = nx / norm(nx, ny), ny / norm(nx, ny)
        for v in (a, b):
            x, y = xy[v, 0], xy[v, 1]
            if nearest(walls.grid, x, y, _OFF_WALLS * skin) >= 0:
                continue
            for skins in (2.05, 4.1, 8.2):  # the skins of fences that all but coincide are merged
                px, py = x + skins * skin * nx, y + skins * skin * ny
                beyond = locate(mesh, locator, px, py)
                if beyond < 0:
                    continue
                foot, place = _nearest_edge(mesh, beyond, px, py, skin)
                out[count, FROM], out[count, FOOT_EDGE], out[count, FOOT_PLACE] = v, foot, place
                for way, step in enumerate(((x, y, px - x, py - y), (px, py, x - px, y - py))):
                    out[count, TOLL + way] = quick_exposure(metric, step, UNSEEN, found, np.inf)
                    out[count, DELAY + way] = delay_along(metric, step, found)
                count += 1
                break
    return count


@inner
def _nearest_edge(mesh: Mesh, t: int, x: float, y: float, skin: float) -> tuple[int, float]:
    """The edge of a triangle that is nearest to a point, and the place on it."""
    xy, best = mesh.xy, (np.inf, 0, 0.0)
    for k in range(3):
        a, b = mesh.triangles[t, (k + 1) % 3], mesh.triangles[t, (k + 2) % 3]
        ex, ey, ox, oy = xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1], x - xy[a, 0], y - xy[a, 1]
        length = norm(ex, ey)
        s = min(max((ox * ex + oy * ey) / (length * length), 0.0), 1.0)
        distance = norm(ox - s * ex, oy - s * ey)
        if distance < best[0]:
            best = (distance, k, np.rint(s) if min(s, 1.0 - s) * length < 10.0 * skin else s)
    return 3 * t + best[1], best[2]
