"""Reading a field: its value at any point, and the way down from there."""

from typing import NamedTuple

import numpy as np

from ....compiling.jit import collect, inner, kernel, short_kernel
from ....model.cost import Metric, cost_at
from ....util.arrays import Flags, Floats, Ints
from ....util.geometry import facing, norm
from ....util.spatial_index import SpatialIndex
from ..mesh.sizing import Sizing, natural_size
from ..mesh.triangles import Mesh, locate, weights
from .scheme import FOOT, SOURCE, VALUE, MeshField, bulge, edge_ends, step_from_point, value_on_edge

# A trace has rows x, y, the field's value, the nearest vertex, and the edge and place on it.
LEVEL, VERTEX, EDGE, PLACE = range(2, 6)
_ALONGSIDE = 48  # rows


class Descent(NamedTuple):
    points: Floats  # in order along a start
    steps: Floats  # from each of them, as `first_steps` gives
    chained: Flags  # whether a line of the start joins each to the one before
    trace: Floats  # from the best of them

    @property
    def values(self) -> Floats:
        return self.steps[:, 0]


@kernel
def interpolate(mesh: Mesh, locator: SpatialIndex, state: Floats, xy: Floats, out: Floats) -> None:
    """The field, quadratic in each triangle; NaN off the mesh and where it did not reach."""
    t, bulges = -1, (0.0, 0.0, 0.0)
    for i in range(len(xy)):
        out[i] = np.nan
        p = weights(mesh, t, xy[i, 0], xy[i, 1]) if t >= 0 else (-1.0, 1.0, 1.0)
        if min(p[0], p[1], p[2]) < 0.0:
            t = locate(mesh, locator, xy[i, 0], xy[i, 1])
            if t < 0:
                continue
            p = weights(mesh, t, xy[i, 0], xy[i, 1])
            bulges = (bulge(mesh, state, t, 0), bulge(mesh, state, t, 1), bulge(mesh, state, t, 2))
        value = bulges[0] * p[1] * p[2] + bulges[1] * p[2] * p[0] + bulges[2] * p[0] * p[1]
        for k in range(3):
            value += p[k] * state[mesh.triangles[t, k], VALUE]
        if abs(value) < np.inf:
            out[i] = value if value > 1e-120 else 0.0


@short_kernel
def coarse_points(
    metric: Metric, mesh: Mesh, locator: SpatialIndex, sizing: Sizing, trace: Floats, out: Floats
) -> int:
    """The points of a trace that matter, and whose triangles are too large for a sensor nearby."""
    count = 0
    for i in range(len(trace)):
        x, y, longest = trace[i, 0], trace[i, 1], 0.0
        t = locate(mesh, locator, x, y)
        for k in range(3 if t >= 0 else 0):
            a, b = edge_ends(mesh, t, k)
            longest = max(
                longest, norm(mesh.xy[a, 0] - mesh.xy[b, 0], mesh.xy[a, 1] - mesh.xy[b, 1])
            )
        spent = trace[max(i - 1, 0), LEVEL] - trace[min(i + 1, len(trace) - 1), LEVEL]
        spent = max(spent, longest * cost_at(metric, x, y))
        if spent > 0.01 * trace[0, LEVEL] and longest > 3 * natural_size(metric, sizing, x, y):
            out[count, 0], out[count, 1] = x, y
            count += 1
    return count


def trace_from_point(mesh: Mesh, field: MeshField, point: Floats, first_step: Floats) -> Floats:
    """The way down from a point, given its row from `first_steps`."""
    value, edge, s = first_step
    rest = collect(_descend, 1024, 6, mesh, field, *divmod(int(edge), 3), s)
    return np.vstack([[*point, value, *rest[0, VERTEX:]], rest])


def trace_from_vertex(mesh: Mesh, field: MeshField, v: int, rows: int = 0) -> Floats:
    """The way down from a vertex. It is traced anew if it has more `rows` than were foreseen."""
    t, k = divmod(int(mesh.fan[mesh.first[v]]), 3)
    return collect(_descend, max(rows, 1024), 6, mesh, field, t, (k + 2) % 3, 0.0)


@kernel
def trace_until_beside(
    mesh: Mesh, field: MeshField, v: int, beside: Ints, out: Floats
) -> tuple[int, bool]:
    """The way down from a vertex, until it has long followed the route of bit 1 in `beside`.

    Returns its rows, or -1 if `out` is too short, and whether it was cut off.
    """
    corner = mesh.fan[mesh.first[v]]
    t, k = corner // 3, (corner + 2) % 3
    s, done, alongside = 0.0, 0, 0
    while done + _ALONGSIDE < len(out):
        count = _descend(mesh, field, t, k, s, out[done : done + _ALONGSIDE])
        if count >= 0:
            return done + count, False
        for i in range(done, done + _ALONGSIDE - 1):
            a, b = edge_ends(mesh, int(out[i, EDGE]) // 3, int(out[i, EDGE]) % 3)
            alongside = alongside + 1 if beside[a] & beside[b] & 1 else 0
        done += _ALONGSIDE - 1
        if alongside >= _ALONGSIDE:
            return done, True
        t, k, s = int(out[done, EDGE]) // 3, int(out[done, EDGE]) % 3, out[done, PLACE]
    return -1, False


@inner
def followed(mesh: Mesh, field: MeshField, v: int, beside: Ints, rows: Floats) -> int:
    """The routes that the way down from a vertex follows for so many `rows`, one bit for each.

    `beside` holds, in the same form, the routes that pass each vertex.
    """
    corner, routes = mesh.fan[mesh.first[v]], beside[v]
    count = _descend(mesh, field, corner // 3, (corner + 2) % 3, 0.0, rows)
    for i in range(count if count >= 0 else len(rows)):
        a, b = edge_ends(mesh, int(rows[i, EDGE]) // 3, int(rows[i, EDGE]) % 3)
        routes &= beside[a] | beside[b]
    return routes


@kernel
def _descend(mesh: Mesh, field: MeshField, t: int, k: int, s: float, out: Floats) -> int:
    """Step from place s on edge k of triangle t, across triangle after triangle, to a source."""
    xy, state = mesh.xy, field.state
    stumbles = 0
    for count in range(len(out)):
        a, b = edge_ends(mesh, t, k)
        lower = 0.0 if state[a, VALUE] <= state[b, VALUE] else 1.0
        s = 0.0 if s < 1e-6 else 1.0 if s > 1.0 - 1e-6 else s
        level = value_on_edge(mesh, state, t, k, s)
        stumbles += count > 0 and not level < out[count - 1, LEVEL]
        if stumbles > 200 or count > 2 * len(xy):
            # From vertex to lower vertex there can be no loop.
            s, level = lower, min(state[a, VALUE], state[b, VALUE])
        v = a if s < 0.5 else b
        x = xy[a, 0] + s * (xy[b, 0] - xy[a, 0]) if s < 1.0 else xy[b, 0]
        y = xy[a, 1] + s * (xy[b, 1] - xy[a, 1]) if s < 1.0 else xy[b, 1]
        out[count, 0], out[count, 1], out[count, LEVEL] = x, y, level
        out[count, VERTEX], out[count, EDGE], out[count, PLACE] = v, 3 * t + k, s
        if s == 0.0 or s == 1.0:
            if field.policy[v] <= SOURCE:
                return count + 1
            t, k, s = field.policy[v] // 3, field.policy[v] % 3, state[v, FOOT]
        elif field.policy[a] == SOURCE and field.policy[b] == SOURCE:
            s = 0.0 if s < 0.5 else 1.0
        else:
            beyond = mesh.across[t, k]
            if beyond >= 0:
                entry = facing(mesh.across, beyond, t)
                value, edge, place = step_from_point(mesh, state, beyond, x, y, entry)
                # Where the edge is a jump, keeping to its cheaper side may beat crossing it.
                cheap, dear = mesh.values[t, 3 + k], mesh.values[beyond, 3 + entry]
                w = b if lower else a
                along = state[w, VALUE] + cheap * norm(xy[w, 0] - x, xy[w, 1] - y)
                keeps = cheap < 0.99 * dear and along < value
                if not keeps and value_on_edge(mesh, state, beyond, edge, place) < level:
                    t, k, s = beyond, edge, place
                    continue
            s = lower
    return -1
