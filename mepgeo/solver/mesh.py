"""The constrained Delaunay mesh of the free space, with the intensity on it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..jit import collect, inline, inner, kernel
from ..planar import triangulate
from ..progress import Progress
from ..sensing.intensity import Intensity
from ..sensing.tree import Network
from .grid import Grid, are_near, build_grid, column_of, nearest, row_of
from .jumps import jump_lines, weigh
from .noding import noded
from .sampling import sample
from .sizing import Sizing, divide, scatter
from .space import FreeSpace
from .walls import RING, Walls, is_free

TIE = 1e-7  # the share of an exposure that crossing the site adds, to prefer shorter paths

_DIAGONALS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 4
_WEAK_JUMP = 0.02  # of the intensity: a weaker jump is left to path refinement


class Mesh(NamedTuple):
    """Edge k of a triangle runs anticlockwise from corner k + 1 to corner k + 2."""

    xy: Floats
    triangles: Ints
    across: Ints  # the triangle beyond each edge, or -1
    values: Floats  # per triangle, the intensity at its corners, then at its edges' middles
    first: Ints  # vertex v is the corners fan[first[v]:first[v + 1]], each as 3 triangle + k
    fan: Ints
    ring: Ints  # per vertex, the ring of the outline that it is on, or -1
    tie: float  # TIE per metre
    jumpy: bool  # the intensity jumps, and the field's slope with it


class Meshing(NamedTuple):
    """A mesh and what came of making it."""

    mesh: Mesh
    locator: Grid  # of the triangles' boxes
    sizing: Sizing
    jumps: Floats  # the corners of the jumps that lie in the free space, however weak
    meshed_jumps: Grid  # the pieces of jumps that are edges of the mesh


def pieces(
    network: Network, walls: Walls, sizing: Sizing, segments: Floats, share: float = 1.0
) -> Floats:
    """Rows (x0, y0, x1, y1, segment) of segments cut to `share` of the cell size."""
    segments = np.ascontiguousarray(segments[:, :4])
    return collect(divide, 4 * len(segments) + 2000, 5, network, walls, sizing, segments, share)


def build_mesh(
    intensity: Intensity,
    space: FreeSpace,
    goal: Floats,
    sizing: Sizing,
    most: int,
    progress: Progress,
) -> Meshing:
    """Mesh the free space with its walls, the goal and the stronger jumps as edges.

    The grading is relaxed until there are at most `most` points inside.
    """
    network, walls, bounds = intensity.network, space.walls, space.polygon.bounds
    progress(0.0, "Building the mesh")
    while (points := interior_points(network, space, sizing, most)) is None:
        focus = sizing.focus._replace(items=sizing.focus.items * [1, 1, 1, 1, 1.35])
        sizing = sizing._replace(
            grading=1.35 * sizing.grading, berth=1.1 * sizing.berth, focus=focus
        )
        progress(0.0, "Building the mesh")
    jumps, strong = _jumps(network, space, sizing)
    outline = pieces(network, walls, sizing, walls.grid.items)
    ends = pieces(network, walls, sizing, goal, 0.5)
    edges = np.vstack([outline[:, :4], ends[:, :4], strong])
    edges = noded(edges) if len(strong) else edges
    meshed = build_grid(strong)
    crowded = np.zeros(len(points), bool)
    for grid in (walls.grid, build_grid(ends), meshed):
        crowded |= are_near(grid, points[:, :2], 0.3 * points[:, 2])
    progress(0.2, "Building the mesh")
    # Without a frame, the pieces of a slanted outer wall, which rounding leaves not quite in
    # line, would be spanned by slivers that reach past a fence's foot.
    frame = np.array(bounds)[[[0, 1], [2, 1], [2, 3], [0, 3]]] + space.size * _DIAGONALS
    points = np.vstack([points[~crowded, :2], frame])
    xy, triangles, across = _free_part(walls, *triangulate(edges, points))
    progress(0.7, "Sampling the intensity")
    mesh, locator = assemble(intensity, space, meshed, xy, triangles, across)
    return Meshing(mesh, locator, sizing, jumps, meshed)


def assemble(
    intensity: Intensity, space: FreeSpace, jumps: Grid, xy: Floats, triangles: Ints, across: Ints
) -> tuple[Mesh, Grid]:
    """The mesh of some triangles, and its locator."""
    first, fan = np.zeros(len(xy) + 1, np.int32), np.empty(triangles.size, np.int32)
    ring, boxes = np.full(len(xy), -1, np.int32), np.empty((len(triangles), 4))
    values = sample(intensity, space.walls.nudge, xy, triangles, across, jumps)
    mesh = Mesh(
        xy, triangles, across, values, first, fan, ring, TIE / space.size, intensity.network.jumpy
    )
    _index(mesh, space.walls, boxes)
    return mesh, build_grid(boxes, boxes=True)


def interior_points(network: Network, space: FreeSpace, sizing: Sizing, most: int) -> Floats | None:
    """Rows (x, y, cell size); None if there would be more than `most`."""
    west, south, east, north = space.polygon.bounds
    side = 8 * 0.999 * sizing.largest
    x, y = (
        (low + high - side * (count - 1)) / 2 + side * np.arange(count)
        for low, high in ((west, east), (south, north))
        for count in [int((high - low) / side) + 1]
    )
    squares = np.stack(np.broadcast_arrays(x[:, None], y, side), axis=2).reshape(-1, 3)

    stack, out = np.vstack([squares, np.empty((256, 3))]), np.empty((most, 3))
    count = scatter(network, space.walls, sizing, stack, len(squares), out)
    if count < 0 or not network.strongest:
        return out[:count] if count >= 0 else None
    # The cells to both sides of a crease may have moved their centres to one place on it.
    grain = 0.25 * out[:count, 2:]
    places = np.rint(out[:count, :2] / grain) * grain
    return out[np.sort(np.unique(places.view(complex).ravel(), return_index=True)[1])]


def _jumps(network: Network, space: FreeSpace, sizing: Sizing) -> tuple[Floats, Floats]:
    """The corners of all jumps that matter, and the pieces strong enough to be meshed."""
    if not network.jumpy:
        return np.empty((0, 2)), np.empty((0, 4))
    cells = max(8, round(space.size / sizing.largest))
    lines, owner = jump_lines(network, space.walls, min(cells, 128))
    lines, inside = _clipped(lines, network.cells[1])
    found = pieces(network, space.walls, sizing, lines, 1.5)
    weight = np.empty(len(found))
    weigh(network, space.walls, found, owner[inside][found[:, 4].astype(int)], weight)
    most = 600 * cells + 40 * len(network.table)
    least = max(_WEAK_JUMP, np.sort(weight)[-most] if len(weight) > most else 0)
    corners = lines[np.unique(found[weight > 1e-5, 4]).astype(int)].reshape(-1, 2)
    return corners, found[weight >= least, :4]


def _clipped(lines: Floats, square: Floats) -> tuple[Floats, Flags]:
    """The parts of segments inside a square (x, y, half width), and which have such a part."""
    origin, step = lines[:, :2], lines[:, 2:] - lines[:, :2]
    with np.errstate(divide="ignore", invalid="ignore"):
        limits = [(square[:2] + side * square[2] - origin) / step for side in (-1, 1)]
    low = np.fmin(*limits).max(axis=1, initial=0)[:, None]
    high = np.fmax(*limits).min(axis=1, initial=1)[:, None]
    inside = (low < high)[:, 0]
    origin, step, low, high = origin[inside], step[inside], low[inside], high[inside]
    last = np.where(high < 1, origin + high * step, lines[inside, 2:])
    return np.hstack([origin + low * step, last]), inside


def _free_part(
    walls: Walls, xy: Floats, triangles: Ints, across: Ints
) -> tuple[Floats, Ints, Ints]:
    """The triangles in the free space, in the order of their vertices: near ones near in memory."""
    order = np.argsort(triangles[:, 0])
    kept = (np.empty_like(xy), np.empty_like(triangles), np.empty_like(across))
    vertex, triangle = np.full(len(xy), -1, np.int32), np.full(len(triangles) + 1, -1, np.int32)
    points, count = _keep_free(walls, (xy, triangles, across), order, vertex, triangle, kept)
    return kept[0][:points], kept[1][:count], kept[2][:count]


@kernel
def _keep_free(
    walls: Walls,
    whole: tuple[Floats, Ints, Ints],
    order: Ints,
    vertex: Ints,
    triangle: Ints,
    kept: tuple[Floats, Ints, Ints],
) -> tuple[int, int]:
    """Copy the free triangles, noting new numbers in `vertex` and `triangle`; count both."""
    xy, triangles, across = whole
    points = count = 0
    for t in order:
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        x, y = (xy[a, 0] + xy[b, 0] + xy[c, 0]) / 3.0, (xy[a, 1] + xy[b, 1] + xy[c, 1]) / 3.0
        # Which side of a wall a sliver along it is on cannot be told, and nothing needs it.
        if not is_free(walls, x, y) or nearest(walls.grid, x, y, 4e-3 * walls.nudge) >= 0:
            continue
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


@inline
def weights(mesh: Mesh, t: int, x: float, y: float) -> tuple[float, float, float]:
    """The barycentric coordinates of a point in triangle t."""
    xy, a, b, c = mesh.xy, mesh.triangles[t, 0], mesh.triangles[t, 1], mesh.triangles[t, 2]
    ax, ay, bx, by = xy[a, 0] - x, xy[a, 1] - y, xy[b, 0] - x, xy[b, 1] - y
    cx, cy = xy[c, 0] - x, xy[c, 1] - y
    wa, wb, wc = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
    total = wa + wb + wc
    if not total > 0.0:
        return -1.0, 1.0, 1.0
    return wa / total, wb / total, wc / total


@inner
def locate(mesh: Mesh, locator: Grid, x: float, y: float) -> int:
    """The triangle that holds a point, or -1."""
    cell = row_of(locator, y) * locator.columns + column_of(locator, x)
    boxes, found, depth = locator.items, -1, -1e-9
    for k in range(locator.first[cell], locator.first[cell + 1]):
        t = locator.members[k]
        if boxes[t, 0] <= x <= boxes[t, 2] and boxes[t, 1] <= y <= boxes[t, 3]:
            a, b, c = weights(mesh, t, x, y)
            if min(a, b, c) > depth:
                found, depth = t, min(a, b, c)
                if depth > 0.0:
                    break
    return found
