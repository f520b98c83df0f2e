"""Cutting segments where they cross, which the triangulation does less surely itself."""

import numpy as np

from ....compiling.jit import collect, kernel
from ....util.arrays import Floats, Ints
from ....util.geometry import meets
from ....util.spatial_index import SpatialIndex, along, build_index, rows_between


def noded(outline: Floats, jumps: Floats, overshoot: float) -> Floats:
    """The same lines, in pieces that meet only at their ends.

    Jumps run on past each other at a corner. Those loose ends part nothing, and would fill the mesh
    with needles, so they are left out if they are shorter than `overshoot`.
    """
    count = len(segments := np.vstack([outline, jumps]))
    cuts = collect(_crossings, 4 * count, 4, build_index(segments), np.empty(count, np.int32))
    ends = np.column_stack(
        [np.arange(count).repeat(2), np.tile([0, 1], count), segments.reshape(-1, 2)]
    )
    cuts = np.vstack([ends, cuts])
    cuts = cuts[np.lexsort((cuts[:, 1], cuts[:, 0]))]
    points = np.ascontiguousarray(cuts[:, 2:]).view(complex).ravel()
    _, point, uses = np.unique(points, return_inverse=True, return_counts=True)
    is_loose = (uses[point] == 1) & (cuts[:, 0] >= len(outline))
    is_stub = (is_loose[:-1] != is_loose[1:]) & (np.abs(np.diff(points)) < overshoot)
    return np.hstack([cuts[:-1, 2:], cuts[1:, 2:]])[(cuts[:-1, 0] == cuts[1:, 0]) & ~is_stub]


@kernel
def _crossings(grid: SpatialIndex, met: Ints, out: Floats) -> int:
    """Rows (segment, fraction of it, x, y), with the very same point for both segments."""
    rows, count = grid.items, 0
    for j in range(len(rows)):
        met[j] = -1  # by which segment last: two may share several cells
    for i in range(len(rows)):
        x, y = rows[i, 0], rows[i, 1]
        dx, dy = rows[i, 2] - rows[i, 0], rows[i, 3] - rows[i, 1]
        for row in rows_between(grid, y, y + dy, 0.0):
            for k in along(grid, row, x, y, dx, dy, 0.0):
                j = grid.members[k]
                t = meets(rows, j, x, y, dx, dy) if j > i != met[j] else np.inf
                met[j] = i
                if not 1e-12 < t < 1.0 - 1e-12:
                    continue
                if count + 2 > len(out):
                    return -1
                px, py = x + t * dx, y + t * dy
                ex, ey = rows[j, 2] - rows[j, 0], rows[j, 3] - rows[j, 1]
                s = ((px - rows[j, 0]) * ex + (py - rows[j, 1]) * ey) / (ex * ex + ey * ey)
                for segment, fraction in (
                    (float(i), t),
                    (float(j), min(max(s, 1e-15), 1.0 - 1e-15)),
                ):
                    out[count, 0] = segment
                    out[count, 1] = fraction
                    out[count, 2] = px
                    out[count, 3] = py
                    count += 1
    return count
