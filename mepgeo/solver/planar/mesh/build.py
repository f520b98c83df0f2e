"""The constrained Delaunay mesh of the free space, with the intensity on it."""

from typing import NamedTuple

import numpy as np

from ....compiling.jit import kernel
from ....model.cost import Cost, Metric
from ....parallel.threads import each, in_blocks
from ....util.arrays import Flags, Floats, Ints
from ....util.geometry import triangulate
from ....util.progress import Progress
from ....util.spatial_index import SpatialIndex, are_near, build_index, nearest
from ...domain.free_space import FreeSpace
from ...domain.walls import RING, Walls, is_free
from .discontinuities import JUMP_PIECE, meshed_jumps
from .links import Links, fence_walls, links_of
from .noding import noded
from .peaks import unresolved_peaks
from .sampling import sample
from .sizing import Sizing, focused, pieces, scatter
from .triangles import TIE, Mesh

_DIAGONALS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 4
_SHARED = 160_000  # points: where fewer are allowed, one thread scatters them sooner


class Meshing(NamedTuple):
    """A mesh and what came of making it."""

    mesh: Mesh
    locator: SpatialIndex  # the triangles that meet each cell; their boxes are not kept
    sizing: Sizing
    jumps: Floats  # the corners of the jumps that lie in the free space, however weak
    meshed_jumps: SpatialIndex  # the pieces of jumps that are edges of the mesh
    links: Links  # across fences


def build_mesh(
    cost: Cost,
    space: FreeSpace,
    goal: Floats,
    sizing: Sizing,
    most: int,
    progress: Progress,
) -> Meshing:
    """Mesh the free space with its walls, the goal and the stronger jumps as edges.

    The grading is relaxed until there are at most `most` points inside.
    """
    metric, walls, bounds = cost.metric, space.fenced.walls, space.polygon.bounds
    progress(0.0, "Building the mesh")
    while (points := interior_points(metric, space, sizing, most)) is None:
        focus = sizing.focus._replace(items=sizing.focus.items * [1, 1, 1, 1, 1.35])
        sizing = sizing._replace(
            grading=1.35 * sizing.grading, gap_share=1.1 * sizing.gap_share, focus=focus
        )
        progress(0.0, "Building the mesh")
    jumps, strong = meshed_jumps(cost, space, sizing)
    edges, ends = _edges(cost, space, sizing, goal, strong)
    if len(strong) and cost.may_be_steep and len(peaks := unresolved_peaks(cost, edges)):
        closer = focused(metric, sizing, peaks)
        if (more := interior_points(metric, space, closer, most)) is not None:
            sizing, points = closer, more
            strong = pieces(metric, walls, sizing, strong, JUMP_PIECE)[:, :4].copy()
            edges, ends = _edges(cost, space, sizing, goal, strong)
    meshed = build_index(strong)
    crowded = np.zeros(len(points), bool)
    for grid in (walls.grid, build_index(ends), meshed):
        crowded |= are_near(grid, points[:, :2], 0.3 * points[:, 2])
    progress(0.2, "Building the mesh")
    # Without a frame, the pieces of a slanted outer wall, which rounding leaves not quite in
    # line, would be spanned by slivers that reach past a fence's foot.
    frame = np.array(bounds)[[[0, 1], [2, 1], [2, 3], [0, 3]]] + space.size * _DIAGONALS
    points = np.vstack([points[~crowded, :2], frame])
    xy, triangles, across = _free_part(walls, *triangulate(edges, points))
    progress(0.7, "Sampling the intensity")
    mesh, locator, links = assemble(cost, space, meshed, xy, triangles, across)
    return Meshing(mesh, locator, sizing, jumps, meshed, links)


def _edges(
    cost: Cost, space: FreeSpace, sizing: Sizing, goal: Floats, jumps: Floats
) -> tuple[Floats, Floats]:
    """All the edges that the mesh must have, and the pieces of the goal."""
    metric, walls = cost.metric, space.fenced.walls
    solid, fences = fence_walls(cost, space)
    outline = pieces(metric, walls, sizing, solid)
    if len(fences):
        outline = np.vstack([outline, pieces(metric, walls, sizing, fences, 0.5)])
    ends = pieces(metric, walls, sizing, goal, 0.5)
    edges = np.vstack([outline[:, :4], ends[:, :4]])
    return noded(edges, jumps, 4 * metric.margin) if len(jumps) else edges, ends


def assemble(
    cost: Cost, space: FreeSpace, jumps: SpatialIndex, xy: Floats, triangles: Ints, across: Ints
) -> tuple[Mesh, SpatialIndex, Links]:
    """The mesh of some triangles, its locator and its links."""
    first, fan = np.zeros(len(xy) + 1, np.int32), np.empty(triangles.size, np.int32)
    ring, boxes = np.full(len(xy), -1, np.int32), np.empty((len(triangles), 4))
    values = sample(cost, space.fenced.walls, xy, triangles, across, jumps)
    mesh = Mesh(
        xy, triangles, across, values, first, fan, ring, TIE / space.size, cost.metric.has_jumps
    )
    _index(mesh, space.walls, boxes)  # routes pass through a fence, so it makes no ring
    locator = build_index(boxes, boxes=True)._replace(items=np.empty((0, 4)))
    return mesh, locator, links_of(cost.metric, space, mesh, locator)


def interior_points(metric: Metric, space: FreeSpace, sizing: Sizing, most: int) -> Floats | None:
    """Rows (x, y, cell size); None if there would be more than `most`."""
    west, south, east, north = space.polygon.bounds
    side = 8 * 0.999 * sizing.largest
    x, y = (
        (low + high - side * (count - 1)) / 2 + side * np.arange(count)
        for low, high in ((west, east), (south, north))
        for count in [int((high - low) / side) + 1]
    )
    squares = np.stack(np.broadcast_arrays(x[:, None], y, side), axis=2).reshape(-1, 3)

    def within(some: Floats) -> Floats | None:
        stack, out = np.vstack([some, np.empty((256, 3))]), np.empty((most, 3))
        count = scatter(metric, space.fenced.walls, sizing, stack, len(some), out)
        return out[:count].copy() if count >= 0 else None

    parts, count = [], 0
    for part in each(within, np.array_split(squares, 1 if most < _SHARED else 16)):
        if part is None or (count := count + len(part)) > most:
            return None
        parts.append(part)
    out = np.vstack(parts[::-1])  # as from one stack
    if not metric.has_creases:
        return out
    # The cells to both sides of a crease may have moved their centres to one place on it.
    grain = 0.25 * out[:, 2:]
    places = np.rint(out[:, :2] / grain) * grain
    return out[np.sort(np.unique(places.view(complex).ravel(), return_index=True)[1])]


def _free_part(
    walls: Walls, xy: Floats, triangles: Ints, across: Ints
) -> tuple[Floats, Ints, Ints]:
    """The triangles in the free space, in the order of their vertices: near ones near in memory."""
    order = np.argsort(triangles[:, 0])
    kept = (np.empty_like(xy), np.empty_like(triangles), np.empty_like(across))
    vertex, triangle = np.full(len(xy), -1, np.int32), np.full(len(triangles) + 1, -1, np.int32)
    free, in_open = np.empty(len(order), bool), np.zeros(len(xy), bool)
    mesh = (xy, triangles, in_open)
    in_blocks(lambda r: _are_free(walls, mesh, order[r], free[r]), len(order), 32_768)
    points, count = _keep((xy, triangles, across), order[free], vertex, triangle, kept)
    return kept[0][:points], kept[1][:count], kept[2][:count]


@kernel
def _are_free(walls: Walls, mesh: tuple[Floats, Ints, Flags], chosen: Ints, out: Flags) -> None:
    """A free triangle's vertices that are off the walls are in the open, with all their fans."""
    xy, triangles, in_open = mesh
    for i, t in enumerate(chosen):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        out[i] = in_open[a] or in_open[b] or in_open[c]
        if not out[i]:
            x, y = (xy[a, 0] + xy[b, 0] + xy[c, 0]) / 3.0, (xy[a, 1] + xy[b, 1] + xy[c, 1]) / 3.0
            # Which side of a wall a sliver along it is on cannot be told, and nothing needs it.
            out[i] = is_free(walls, x, y) and nearest(walls.grid, x, y, 4e-3 * walls.nudge) < 0
        for k in range(3 if out[i] else 0):
            v = triangles[t, k]
            if not in_open[v] and nearest(walls.grid, xy[v, 0], xy[v, 1], 1e3 * walls.nudge) < 0:
                in_open[v] = True


@kernel
def _keep(
    whole: tuple[Floats, Ints, Ints],
    order: Ints,
    vertex: Ints,
    triangle: Ints,
    kept: tuple[Floats, Ints, Ints],
) -> tuple[int, int]:
    """Copy some triangles in `order`, noting new numbers in `vertex` and `triangle`; count both."""
    xy, triangles, across = whole
    points = count = 0
    for t in order:
        for k in range(3):
            v = triangles[t, k]
            if vertex[v] < 0:
                vertex[v], kept[0][points, 0], kept[0][points, 1] = points, xy[v, 0], xy[v, 1]
                points += 1
            kept[1][count, k], kept[2][count, k] = vertex[v], across[t, k]
        triangle[t] = count
        count += 1
    for t in range(count):
        for k in range(3):
            kept[2][t, k] = triangle[kept[2][t, k]]
    return points, count


@kernel
def _index(mesh: Mesh, walls: Walls, boxes: Floats) -> None:
    """Fill in the fans, the rings and the triangles' boxes."""
    xy, triangles, first = mesh.xy, mesh.triangles, mesh.first
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        for axis in range(2):
            boxes[t, axis] = min(xy[a, axis], xy[b, axis], xy[c, axis]) - walls.nudge
            boxes[t, axis + 2] = max(xy[a, axis], xy[b, axis], xy[c, axis]) + walls.nudge
        for k in range(3):
            v = triangles[t, k]
            first[v] += 1
            if mesh.across[t, (k + 1) % 3] < 0:
                wall = nearest(walls.grid, xy[v, 0], xy[v, 1], walls.nudge)
                mesh.ring[v] = walls.grid.items[wall, RING] if wall >= 0 else -1
    for v in range(len(xy)):
        first[v + 1] += first[v]
    for corner in range(3 * len(triangles)):
        v = triangles[corner // 3, corner % 3]
        first[v] -= 1
        mesh.fan[first[v]] = corner
