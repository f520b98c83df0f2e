"""Points that lie on other routes, found in the sum T of the fields from both ends.

T is the least exposure of any path through a point. Every route is a valley of T, and two
routes enclose a hill of it, or an obstacle. So each saddle at which two hills join lies on
another route. Where the field errs most at a fork, the saddle is there and tells nothing, but
the valley beyond it is known by its floor: a hollow, or a line along which the two fields fall
in exactly opposite directions.
"""

import numpy as np

from ....compiling.jit import collect, inline, inner, kernel, short_kernel
from ....util.arrays import Flags, Floats, Ints
from ....util.geometry import facing, norm
from ..eikonal.descent import EDGE, LEVEL, PLACE, VERTEX
from ..eikonal.scheme import (
    RISE_X,
    RISE_Y,
    SOURCE,
    VALUE,
    MeshField,
    bulge,
    crosses_fence,
    edge_ends,
)
from ..mesh.triangles import Mesh

_HILL = 1e-4  # the least height of a hill that counts, as a share of the exposure


def find_saddles(
    mesh: Mesh,
    rings: int,
    field: MeshField,
    outward: MeshField,
    reached: Ints,
    final: Flags,
    main: Floats,
    floor: float,
) -> Floats:
    """Rows (vertex, T, 1 for a valley's floor) off the route `main`: saddles first, then by T."""
    level = np.full(len(mesh.xy), np.inf)
    solved = reached[final]
    level[solved] = outward.state[solved, VALUE] + field.state[solved, VALUE]
    cut = np.zeros(mesh.triangles.shape, bool)
    _cut_along(mesh, main, level, cut)
    order = reached[np.argsort(-level[reached])]
    parent, peak = np.empty(len(level) + rings, np.int32), np.empty(len(level) + rings)
    limits = (_HILL * main[0, LEVEL], floor)
    given = (mesh, field, outward, order, level, cut, limits, parent, peak)
    found = collect(_saddles, len(order), 3, *given)
    return found[np.lexsort((found[:, 1], found[:, 2]))]


@short_kernel
def _cut_along(mesh: Mesh, main: Floats, level: Floats, cut: Flags) -> None:
    """Keep hills from joining across the main route, so that a loop's saddle is on its far side."""
    for i in range(1, len(main)):
        t, k = divmod(int(main[i, EDGE]), 3)
        if not 0.0 < main[i, PLACE] < 1.0:
            level[int(main[i, VERTEX])] = -np.inf
            continue
        cut[t, k], beyond = True, mesh.across[t, k]
        if beyond >= 0:
            cut[beyond, facing(mesh.across, beyond, t)] = True


@inline
def _root(parent: Ints, v: int) -> int:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


@inner
def _valley_floor(mesh: Mesh, field: MeshField, outward: MeshField, v: int) -> float:
    """The least T on the edges from a vertex, which may itself stand on the valley's side."""
    least = here = field.state[v, VALUE] + outward.state[v, VALUE]
    for corner in mesh.fan[mesh.first[v] : mesh.first[v + 1]]:
        t, k = corner // 3, (corner + 2) % 3
        w = edge_ends(mesh, t, k)[1]
        rise = field.state[w, VALUE] + outward.state[w, VALUE] - here
        c = bulge(mesh, field.state, t, k) + bulge(mesh, outward.state, t, k)
        if abs(rise) < -c:
            least = min(least, here + (rise + c) ** 2 / (4.0 * c))
    return least


@inline
def _bend(field: MeshField, outward: MeshField, v: int) -> float:
    """The sine of the turn that the route through a vertex makes there; NaN if it turns back."""
    ax, ay = field.state[v, RISE_X], field.state[v, RISE_Y]
    bx, by = outward.state[v, RISE_X], outward.state[v, RISE_Y]
    a, b = norm(ax, ay), norm(bx, by)
    ax, ay, bx, by = ax / a, ay / a, bx / b, by / b
    return ax * by - ay * bx if ax * bx + ay * by < -0.9 else np.nan


@kernel
def _saddles(
    mesh: Mesh,
    field: MeshField,
    outward: MeshField,
    order: Ints,
    level: Floats,
    cut: Flags,
    limits: tuple[float, float],
    parent: Ints,
    peak: Floats,
    out: Floats,
) -> int:
    """The saddles and the floors of valleys, and the best places to end or to cross a fence.

    Hills are joined from the top down. Each ring of walls is a hill without a top.
    `limits` are the least height of a hill, and the value of `field` at which the band is cut off.
    A valley that leaves the band there counts as a floor.
    """
    count = 0
    least_hill, floor = limits
    for hill in range(len(parent)):
        parent[hill], peak[hill] = hill if hill >= len(level) else -1, np.inf
    for v in order:
        if level[v] == -np.inf:
            break
        parent[v], peak[v] = v, level[v]
        if mesh.ring[v] >= 0:
            parent[v] = len(level) + mesh.ring[v]
        saddle, hollow, landing = False, True, field.policy[v] == SOURCE
        climbing, leaving = crosses_fence(mesh, field, v), field.state[v, VALUE] < floor
        bend, straight = np.nan if mesh.has_jumps else _bend(field, outward, v), False
        for corner in mesh.fan[mesh.first[v] : mesh.first[v + 1]]:
            for turn in (1, 2):
                t = corner // 3
                if turn == 2 and mesh.across[t, (corner + 1) % 3] >= 0:
                    continue  # the next triangle has this neighbour too
                w = mesh.triangles[t, (corner + turn) % 3]
                landing &= field.policy[w] != SOURCE or level[w] >= level[v]
                climbing = climbing and (level[w] >= level[v] or not crosses_fence(mesh, field, w))
                leaving = leaving and (level[w] >= level[v] or field.state[w, VALUE] >= floor)
                joined = parent[w] >= 0 and not cut[t, (corner + 3 - turn) % 3]
                hollow &= joined
                if joined and bend == bend and level[w] < np.inf:
                    straight |= bend * _bend(field, outward, w) < 0.0
                if joined:
                    mine, theirs = _root(parent, v), _root(parent, w)
                    if mine != theirs:
                        saddle |= min(peak[mine], peak[theirs]) - level[v] > least_hill
                        parent[mine], peak[theirs] = theirs, max(peak[mine], peak[theirs])
        landing |= climbing
        if (saddle or landing or hollow or straight or leaving) and level[v] < np.inf:
            if count == len(out):
                return -1
            out[count, 0], out[count, 1] = v, _valley_floor(mesh, field, outward, v)
            out[count, 2] = not (saddle or landing)
            count += 1
    return count
