"""A finer mesh of part of a mesh, made by halving edges.

The walls and the jumps stay edges, and a halved edge is halved in both of its triangles, so
nothing has to be triangulated again.
"""

import numpy as np

from ....compiling.jit import inline, kernel
from ....util.arrays import Floats, Ints
from ....util.geometry import facing, norm
from .triangles import Mesh


def split(mesh: Mesh, chosen: Ints, dearest: float) -> tuple[Floats, Ints, Ints]:
    """The chosen triangles, with each edge halved whose exposure is over `dearest`.

    Returns the vertices, the triangles, and the triangle across each edge.
    """
    xy = np.empty((6 * len(chosen), 2))
    vertex, middle = np.full(len(mesh.xy), -1, np.int32), np.full_like(mesh.triangles, -1)
    triangles = np.empty((4 * len(chosen), 3), np.int32)
    points = _number(mesh, chosen, dearest, vertex, middle, xy)
    triangles = triangles[: _divide(mesh, chosen, vertex, middle, xy, triangles)]
    across = np.full(triangles.shape, -1, np.int32)
    _join(triangles, np.full(points, -1, np.int32), np.empty(triangles.size, np.int32), across)
    return xy[:points], triangles, across


@kernel
def _number(
    mesh: Mesh, chosen: Ints, dearest: float, vertex: Ints, middle: Ints, xy: Floats
) -> int:
    """Give new numbers to the old vertices and to the middles of edges, and count them."""
    count = 0
    for t in chosen:
        for k in range(3):
            v = mesh.triangles[t, k]
            if vertex[v] < 0:
                vertex[v], xy[count, 0], xy[count, 1] = count, mesh.xy[v, 0], mesh.xy[v, 1]
                count += 1
            a, b = mesh.triangles[t, (k + 1) % 3], mesh.triangles[t, (k + 2) % 3]
            dx, dy = mesh.xy[b, 0] - mesh.xy[a, 0], mesh.xy[b, 1] - mesh.xy[a, 1]
            ends = mesh.values[t, (k + 1) % 3] + mesh.values[t, (k + 2) % 3]
            if middle[t, k] < 0 and norm(dx, dy) * (ends + 4 * mesh.values[t, 3 + k]) > 6 * dearest:
                xy[count, 0], xy[count, 1] = mesh.xy[a, 0] + 0.5 * dx, mesh.xy[a, 1] + 0.5 * dy
                middle[t, k], beyond = count, mesh.across[t, k]
                if beyond >= 0:
                    middle[beyond, facing(mesh.across, beyond, t)] = count
                count += 1
    return count


@inline
def _add(triangles: Ints, count: int, a: int, b: int, c: int) -> int:
    triangles[count, 0], triangles[count, 1], triangles[count, 2] = a, b, c
    return count + 1


@kernel
def _divide(mesh: Mesh, chosen: Ints, vertex: Ints, middle: Ints, xy: Floats, out: Ints) -> int:
    """Cut each triangle at the middle of its longest halved edge, then cut the two parts."""
    count = 0
    for t in chosen:
        first, longest = 0, -1.0
        for k in range(3):
            if middle[t, k] >= 0:
                end = vertex[mesh.triangles[t, (k + 1) % 3]]
                length = norm(xy[middle[t, k], 0] - xy[end, 0], xy[middle[t, k], 1] - xy[end, 1])
                if length > longest:
                    first, longest = k, length
        second, third = (first + 1) % 3, (first + 2) % 3
        apex, m = vertex[mesh.triangles[t, first]], middle[t, first]
        a, b = vertex[mesh.triangles[t, second]], vertex[mesh.triangles[t, third]]
        if m < 0:
            count = _add(out, count, apex, a, b)
            continue
        for tail, head, between in ((apex, a, middle[t, third]), (b, apex, middle[t, second])):
            if between < 0:
                count = _add(out, count, m, tail, head)
            else:
                count = _add(out, _add(out, count, m, tail, between), m, between, head)
    return count


@kernel
def _join(triangles: Ints, latest: Ints, earlier: Ints, across: Ints) -> None:
    """Find the neighbours, through a linked list of the edges that leave each vertex."""
    for edge in range(3 * len(triangles)):
        t, k = edge // 3, edge % 3
        a, b = triangles[t, (k + 1) % 3], triangles[t, (k + 2) % 3]
        other = latest[b]
        while other >= 0 and triangles[other // 3, (other + 2) % 3] != a:
            other = earlier[other]
        if other >= 0:
            across[t, k], across[other // 3, other % 3] = other // 3, t
        earlier[edge], latest[a] = latest[a], edge
