"""The intensity on a mesh: at the corners of each triangle, and at the middles of its edges."""

import numpy as np

from ....compiling.jit import inner, kernel
from ....model.cost import UNSEEN, Cost, Metric, cost_as_seen_at, crossing_list, quick_exposure
from ....parallel.threads import in_blocks
from ....util.arrays import Flags, Floats, Ints
from ....util.geometry import facing, norm
from ....util.spatial_index import SpatialIndex, are_near
from ...domain.walls import Walls, kept_off

_AT_ONCE = 1_000_000  # points
_THIN = 10.0  # margins: a triangle of less height may have its centre on the wrong side of a jump
_AT_APEX = 1000.0  # margins: a shorter piece of wall may lie between the sides of a camera's view


def sample(
    cost: Cost, walls: Walls, xy: Floats, triangles: Ints, across: Ints, jumps: SpatialIndex
) -> Floats:
    """Six values for each triangle. Beside a jump they are those of the triangle's own side."""
    metric = cost.metric
    on_jump = are_near(jumps, xy, 2.0 * metric.margin)
    beside_jump = on_jump[triangles[:, 0]] | on_jump[triangles[:, 1]] | on_jump[triangles[:, 2]]
    places = np.empty((len(xy) + 3 * len(triangles), 2))
    places[: len(xy)] = xy
    source = np.zeros((len(triangles), 6), np.int32)
    count = _list_places(triangles, across, beside_jump, len(xy), places, source)
    if metric.has_jumps:
        # A view's side may lie along a wall. What counts is the side of it on which paths run.
        t, k = np.nonzero((across < 0) & ~beside_jump[:, None])
        outer = np.concatenate([source[t, (k + 1) % 3], source[t, (k + 2) % 3], source[t, 3 + k]])
        places[outer] = kept_off(walls, places[outer])[:, :2]
    values = np.empty(count)
    for first in range(0, count, _AT_ONCE):  # `at` copies its points
        values[first : first + _AT_ONCE] = cost.at(places[first : min(first + _AT_ONCE, count)])
    del places
    values = values[source]
    if len(own := np.flatnonzero(beside_jump)):
        mesh = (xy, triangles, across)

        def fill(rows: slice) -> None:
            known = np.full(cost.sources, -2, np.int64)
            _own_sides(metric, crossing_list(), known, walls.nudge, mesh, own[rows], values)

        in_blocks(fill, len(own), 1024)
    return values


@kernel
def _list_places(
    triangles: Ints, across: Ints, skipped: Flags, count: int, places: Floats, source: Ints
) -> int:
    """List the middles of the edges after the `count` vertices, each shared one once."""
    for t in range(len(triangles)):
        for k in range(0 if skipped[t] else 3):
            a, b, other = triangles[t, (k + 1) % 3], triangles[t, (k + 2) % 3], across[t, k]
            source[t, k] = triangles[t, k]
            if 0 <= other < t and not skipped[other]:
                source[t, 3 + k] = source[other, 3 + facing(across, other, t)]
            else:
                for axis in range(2):
                    places[count, axis] = 0.5 * (places[a, axis] + places[b, axis])
                source[t, 3 + k] = count
                count += 1
    return count


@kernel
def _own_sides(
    metric: Metric,
    found: Floats,
    known: Ints,
    nudge: float,
    mesh: tuple[Floats, Ints, Ints],
    chosen: Ints,
    values: Floats,
) -> None:
    """Sample each triangle with the sensors that see its centre."""
    xy, triangles, across = mesh
    for t in chosen:
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        x, y = (xy[a, 0] + xy[b, 0] + xy[c, 0]) / 3.0, (xy[a, 1] + xy[b, 1] + xy[c, 1]) / 3.0
        longest, at_apex = 0.0, False
        for k in range(3):
            v, p, q = triangles[t, k], triangles[t, (k + 1) % 3], triangles[t, (k + 2) % 3]
            px, py = 0.5 * (xy[p, 0] + xy[q, 0]), 0.5 * (xy[p, 1] + xy[q, 1])
            values[t, k] = cost_as_seen_at(metric, xy[v, 0], xy[v, 1], (x, y, t, known))
            values[t, 3 + k] = cost_as_seen_at(metric, px, py, (x, y, t, known))
            length = norm(xy[q, 0] - xy[p, 0], xy[q, 1] - xy[p, 1])
            longest = max(longest, length)
            at_apex |= across[t, k] < 0 and length < _AT_APEX * metric.margin
        ux, uy = xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1]
        vx, vy = xy[c, 0] - xy[a, 0], xy[c, 1] - xy[a, 1]
        if at_apex or ux * vy - uy * vx < _THIN * metric.margin * longest:
            _fit_edges(metric, found, nudge, mesh, t, values)


@inner
def _fit_edges(
    metric: Metric,
    found: Floats,
    nudge: float,
    mesh: tuple[Floats, Ints, Ints],
    t: int,
    values: Floats,
) -> None:
    """Change a triangle's values so that Simpson's rule gives each edge its true exposure.

    The mesh's edges run a margin beside the jumps. In a triangle of about that width, no one
    point tells how much is seen: it could open a crack that no path can follow, or close one.
    """
    xy, triangles, across = mesh
    for k in range(3):
        p, q = triangles[t, (k + 1) % 3], triangles[t, (k + 2) % 3]
        dx, dy = xy[q, 0] - xy[p, 0], xy[q, 1] - xy[p, 1]
        length = norm(dx, dy)
        aside = nudge / length if across[t, k] < 0 else 0.0  # where a path follows a wall
        step = (xy[p, 0] - aside * dy, xy[p, 1] + aside * dx, dx, dy)
        values[t, 3 + k] = quick_exposure(metric, step, UNSEEN, found, np.inf) / length
    for k in range(3):
        least = min(values[t, 3 + (k + 1) % 3], values[t, 3 + (k + 2) % 3])
        values[t, k] = min(values[t, k], 2.0 * least)
    for k in range(3):
        ends = values[t, (k + 1) % 3] + values[t, (k + 2) % 3]
        values[t, 3 + k] = 1.5 * values[t, 3 + k] - 0.25 * ends
