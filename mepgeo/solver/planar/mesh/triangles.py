"""A mesh as kernels see it, and the triangle that holds a point."""

from typing import NamedTuple

from ....compiling.jit import by_reference, inline, inner
from ....util.arrays import Floats, Ints
from ....util.spatial_index import SpatialIndex, column_of, row_of

TIE = 1e-7  # the share of an exposure that crossing the site adds, to prefer shorter paths


@by_reference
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
    has_jumps: bool  # the intensity jumps, and the field's slope with it
    behind: float = 0.0  # an exposure that is surely behind the target, to which `tie` applies too


@inline
def weights(mesh: Mesh, t: int, x: float, y: float) -> tuple[float, float, float]:
    """The barycentric coordinates of a point in triangle t."""
    xy = mesh.xy
    a, b, c = mesh.triangles[t, 0], mesh.triangles[t, 1], mesh.triangles[t, 2]
    ax, ay, bx, by = xy[a, 0] - x, xy[a, 1] - y, xy[b, 0] - x, xy[b, 1] - y
    cx, cy = xy[c, 0] - x, xy[c, 1] - y
    wa, wb, wc = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
    total = wa + wb + wc
    if not total > 0.0:
        return -1.0, 1.0, 1.0
    return wa / total, wb / total, wc / total


@inner
def locate(mesh: Mesh, locator: SpatialIndex, x: float, y: float) -> int:
    """The triangle that holds a point, or -1."""
    cell = row_of(locator, y) * locator.columns + column_of(locator, x)
    found, depth = -1, -1e-9
    for k in range(locator.first[cell], locator.first[cell + 1]):
        a, b, c = weights(mesh, locator.members[k], x, y)
        if min(a, b, c) > depth:
            found, depth = locator.members[k], min(a, b, c)
            if depth > 0.0:
                break
    return found
