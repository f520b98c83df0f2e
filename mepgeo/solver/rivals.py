"""Finding the other routes that are within the field's error of the best.

The sum T of the fields from both ends is the least exposure of any path through a point. Every
route is a valley of T, and two routes enclose a hill of it, or an obstacle. So each saddle at
which two hills join lies on a rival route.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..jit import collect, inline, inner, kernel
from ..planar import facing, norm
from .grid import Grid
from .march import march
from .mesh import Mesh
from .scheme import (
    COST,
    FOOT,
    SOURCE,
    VALUE,
    Field,
    bulge,
    edge_ends,
    empty_field,
    value_on_edge,
)
from .trace import EDGE, LEVEL, PLACE, VERTEX, Descent, plant, trace_from_point, trace_from_vertex
from .walls import RING, Walls, is_clear, kept_off

_CELL_ERROR = 0.1  # the field's error across one cell, as a share of the exposure of a step
_HILL = 1e-4  # the least height of a hill that counts, as a share of the exposure


class Wanted(NamedTuple):
    """Which rivals to look for."""

    error: float  # those that a relative error of the field this large could make the best,
    slack: float  # or bring within this share of the best
    most: int


class Rival(NamedTuple):
    promise: float  # the most that it could gain, going by the field's error
    value: float  # of the fields along it
    path: Floats
    via: int  # a row that is not on the main route


def find_rivals(
    mesh: Mesh,
    locator: Grid,
    walls: Walls,
    field: Field,
    descent: Descent,
    wanted: Wanted,
) -> list[Rival]:
    """Rivals of the traced route, the most promising first."""
    starts, values, chained, main = descent
    best = main[0, LEVEL]
    limit = best * (1 + wanted.error + wanted.slack + 6 * _CELL_ERROR / len(main))
    outward = empty_field(len(mesh.xy))
    plant(mesh, locator, outward, starts)
    reached, final = march(mesh, outward, np.flatnonzero(outward.policy == SOURCE), field, limit)
    total = np.where(final, outward.state[reached, VALUE] + field.state[reached, VALUE], np.inf)
    level = np.full(len(mesh.xy), np.inf)
    level[reached] = total
    cut = np.zeros(mesh.triangles.shape, bool)
    _cut_along(mesh, main, level, cut)
    order = reached[np.argsort(-level[reached])]
    hills = len(mesh.xy) + int(walls.grid.items[-1, RING]) + 1
    parent, peak = np.full(hills, -1, np.int32), np.empty(hills)
    vias = collect(
        _saddles, 64, 2, mesh, field, outward, order, level, cut, _HILL * best, parent, peak
    )

    vias = vias[np.argsort(vias[:, 1])] if len(vias) > 1 else vias

    routes = []
    for v, through in vias[vias[:, 1] <= limit][: 50 * wanted.most]:
        back, ahead = (trace_from_vertex(mesh, f, int(v)) for f in (outward, field))
        origin = starts[int(outward.state[int(back[-1, VERTEX]), FOOT])]
        xy = np.vstack([origin, back[:0:-1, :2], ahead[:, :2]])
        onward = back[0, LEVEL] + ahead[0, LEVEL] - ahead[:, LEVEL]
        spent = np.concatenate([[0], back[:0:-1, LEVEL], onward])
        step = max(abs(f.state[int(v), COST]) for f in (outward, field))
        routes.append((xy, spent, len(back), through, step))
    for i in _dips(values, chained, limit):
        ahead = trace_from_point(mesh, locator, field, starts[i])
        spent = values[i] - ahead[:, LEVEL]
        routes.append((ahead, spent, 0, values[i], spent[: min(3, len(spent))].max()))
    if not routes:
        return []

    main_path, main_total = kept_off(walls, main), np.empty(len(main))
    _totals(mesh, outward.state, main, main_total)
    rivals = []
    for xy, spent, via, through, step in routes:
        path = kept_off(walls, xy)
        first, last, leave, rejoin = divergence(walls, path, via, main_path)
        reference = max(main_total[max(leave, 0)], main_total[min(rejoin, len(main) - 1)])
        error = wanted.error * (spent[last] - spent[first]) + _CELL_ERROR * step
        if through - reference <= error + wanted.slack * best:
            rivals.append(Rival(error - (through - reference), through, path, via))
    return sorted(rivals, key=lambda rival: -rival.promise)[: wanted.most]


def _dips(values: Floats, chained: Flags, limit: float) -> Ints:
    """The local minima under the limit, other than the lowest."""
    if len(values) == 1:
        return np.empty(0, int)
    dip = values <= limit
    dip[1:] &= (values[1:] <= values[:-1]) | ~chained[1:]
    dip[:-1] &= (values[:-1] < values[1:]) | ~chained[1:]
    dips = np.flatnonzero(dip)
    return dips[np.argsort(values[dips], kind="stable")][1:200]


@kernel
def _totals(mesh: Mesh, outward: Floats, main: Floats, out: Floats) -> None:
    """T along the main route."""
    for i in range(1, len(main)):
        t, k = divmod(int(main[i, EDGE]), 3)
        out[i] = main[i, LEVEL] + value_on_edge(mesh, outward, t, k, main[i, PLACE])
    out[0] = main[0, LEVEL]


@kernel
def _cut_along(mesh: Mesh, main: Floats, level: Floats, cut: Flags) -> None:
    """Keep hills from joining across the main route, so that a loop's saddle is on its rival."""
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
def _valley_floor(mesh: Mesh, field: Field, outward: Field, v: int) -> float:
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


@kernel
def _saddles(
    mesh: Mesh,
    field: Field,
    outward: Field,
    order: Ints,
    level: Floats,
    cut: Flags,
    least_hill: float,
    parent: Ints,
    peak: Floats,
    out: Floats,
) -> int:
    """Rows (vertex, T) of the saddles, and of the other places where the goal is best reached.

    Hills are joined from the top down. Each ring of walls is a hill without a top.
    """
    count = 0
    for hill in range(len(parent)):
        parent[hill], peak[hill] = hill if hill >= len(level) else -1, np.inf
    for v in order:
        if level[v] == -np.inf:
            break
        parent[v], peak[v] = v, level[v]
        if mesh.ring[v] >= 0:
            parent[v] = len(level) + mesh.ring[v]
        saddle, landing = False, field.policy[v] == SOURCE
        for corner in mesh.fan[mesh.first[v] : mesh.first[v + 1]]:
            for turn in (1, 2):
                t = corner // 3
                if turn == 2 and mesh.across[t, (corner + 1) % 3] >= 0:
                    continue  # the next triangle has this neighbour too
                w = mesh.triangles[t, (corner + turn) % 3]
                landing &= field.policy[w] != SOURCE or level[w] >= level[v]
                if parent[w] >= 0 and not cut[t, (corner + 3 - turn) % 3]:
                    mine, theirs = _root(parent, v), _root(parent, w)
                    if mine != theirs:
                        saddle |= min(peak[mine], peak[theirs]) - level[v] > least_hill
                        parent[mine], peak[theirs] = theirs, max(peak[mine], peak[theirs])
        if (saddle or landing) and level[v] < np.inf:
            if count == len(out):
                return -1
            out[count, 0], out[count, 1] = v, _valley_floor(mesh, field, outward, v)
            count += 1
    return count


@inner
def _meeting(walls: Walls, route: Floats, j: int, path: Floats, ahead: int) -> int:
    """The node of `path` to go on to, looking `ahead` 0 or 1, if row j has met it; else -1."""
    x, y = route[j, 0], route[j, 1]
    before, after = max(j - 2, 0), min(j + 2, len(route) - 1)
    reach = 0.1 * norm(route[after, 0] - route[before, 0], route[after, 1] - route[before, 1])
    found = -1
    for i in range(len(path) - 1):
        ax, ay = path[i, 0] - x, path[i, 1] - y
        ex, ey = path[i + 1, 0] - path[i, 0], path[i + 1, 1] - path[i, 1]
        s = min(max(-(ax * ex + ay * ey) / (ex * ex + ey * ey + 1e-300), 0.0), 1.0)
        distance = norm(ax + s * ex, ay + s * ey)
        if distance <= reach:
            found, reach = i + ahead, distance
    return found if found >= 0 and is_clear(walls, x, y, path[found, 0], path[found, 1]) else -1


@kernel
def divergence(walls: Walls, route: Floats, via: int, path: Floats) -> tuple[int, int, int, int]:
    """The rows first to last about `via` in which a route is apart from a path.

    Also the path's last node before them, or -1, and its first after, or its length.
    """
    first, leave = via, -1
    while first > 0 and leave < 0:
        first -= 1
        leave = _meeting(walls, route, first, path, 0)
    last, rejoin = via, -1
    while last < len(route) - 1 and rejoin < 0:
        last += 1
        rejoin = _meeting(walls, route, last, path, 1)
    return first, last, leave, rejoin if rejoin >= 0 else len(path)
