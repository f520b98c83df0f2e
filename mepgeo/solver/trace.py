"""Reading a field: its value at any point, and the way down from there."""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from ..jit import brief, collect, kernel
from ..planar import facing, norm
from ..sensing.evaluate import intensity
from ..sensing.tree import Network
from .grid import Grid
from .mesh import Mesh, locate, weights
from .scheme import (
    COST,
    FOOT,
    RISE_X,
    RISE_Y,
    SOURCE,
    VALUE,
    Field,
    bulge,
    edge_ends,
    means_to_edge,
    step_from_point,
    unwatched,
    value_on_edge,
)
from .sizing import Sizing, natural_size

# A trace has rows x, y, the field's value, the nearest vertex, and the edge and place on it.
LEVEL, VERTEX, EDGE, PLACE = range(2, 6)


class Descent(NamedTuple):
    points: Floats  # in order along a start
    values: Floats  # of the field at them
    chained: Flags  # whether a line of the start joins each to the one before
    trace: Floats  # from the best of them


@kernel
def interpolate(mesh: Mesh, locator: Grid, state: Floats, xy: Floats, out: Floats) -> None:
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


@brief
def step_values(mesh: Mesh, locator: Grid, state: Floats, xy: Floats, out: Floats) -> None:
    """The field by a step from each point; infinite where there is none."""
    for i in range(len(xy)):
        t = locate(mesh, locator, xy[i, 0], xy[i, 1])
        out[i] = step_from_point(mesh, state, t, xy[i, 0], xy[i, 1], -1)[0] if t >= 0 else np.inf


@brief
def plant(mesh: Mesh, locator: Grid, field: Field, xy: Floats) -> None:
    """Make sources of the corners of the triangles that hold the points, labelled by point."""
    state = field.state
    for i in range(len(xy)):
        t = locate(mesh, locator, xy[i, 0], xy[i, 1])
        for k in range(3 if t >= 0 else 0):
            v = mesh.triangles[t, (k + 1) % 3]
            dx, dy = mesh.xy[v, 0] - xy[i, 0], mesh.xy[v, 1] - xy[i, 1]
            mean = means_to_edge(mesh, t, weights(mesh, t, xy[i, 0], xy[i, 1]), k)[0]
            length = norm(dx, dy) + 1e-100
            value = length * (mean + unwatched(mesh, 0.0))
            if value < state[v, VALUE]:
                state[v, VALUE], state[v, FOOT], state[v, COST] = value, i, value
                state[v, RISE_X], state[v, RISE_Y] = dx / length, dy / length
                field.policy[v] = SOURCE


@brief
def coarse_points(network: Network, mesh: Mesh, sizing: Sizing, trace: Floats, out: Floats) -> int:
    """The points of a trace that matter, and whose triangles are too large for a sensor nearby."""
    count = 0
    for i in range(len(trace)):
        x, y, longest = trace[i, 0], trace[i, 1], 0.0
        for k in range(3):
            a, b = edge_ends(mesh, int(trace[i, EDGE]) // 3, k)
            longest = max(
                longest, norm(mesh.xy[a, 0] - mesh.xy[b, 0], mesh.xy[a, 1] - mesh.xy[b, 1])
            )
        spent = trace[max(i - 1, 0), LEVEL] - trace[min(i + 1, len(trace) - 1), LEVEL]
        spent = max(spent, longest * intensity(network, x, y))
        if spent > 0.01 * trace[0, LEVEL] and longest > 3 * natural_size(network, sizing, x, y):
            out[count, 0], out[count, 1] = x, y
            count += 1
    return count


def trace_from_point(mesh: Mesh, locator: Grid, field: Field, point: Floats) -> Floats:
    return collect(_from_point, 1024, 6, mesh, locator, field, point[0], point[1])


def trace_from_vertex(mesh: Mesh, field: Field, v: int) -> Floats:
    t, k = divmod(int(mesh.fan[mesh.first[v]]), 3)
    return collect(_descend, 1024, 6, mesh, field, t, (k + 2) % 3, 0.0)


@kernel
def _from_point(mesh: Mesh, locator: Grid, field: Field, x: float, y: float, out: Floats) -> int:
    t = locate(mesh, locator, x, y)
    value, k, s = step_from_point(mesh, field.state, t, x, y, -1)
    count = _descend(mesh, field, t, k, s, out[1:])
    for column in range(6):
        out[0, column] = out[1, column]
    out[0, 0], out[0, 1], out[0, LEVEL] = x, y, value
    return count + 1 if count >= 0 else -1


@kernel
def _descend(mesh: Mesh, field: Field, t: int, k: int, s: float, out: Floats) -> int:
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
                _, edge, place = step_from_point(mesh, state, beyond, x, y, entry)
                if value_on_edge(mesh, state, beyond, edge, place) < level:
                    t, k, s = beyond, edge, place
                    continue
            s = lower
    return -1
