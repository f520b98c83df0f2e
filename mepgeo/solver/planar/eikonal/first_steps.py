"""The steps that leave an end, costed against the true intensity and not the mesh's.

An end on a sensor's apex, or on the edge of its view, lies in a triangle that the sensor sees,
though it can be left unseen. The mesh's values would charge it for that sliver, which may be
many orders of magnitude more than all the rest of the way.
"""

import numpy as np

from ....compiling.jit import inner, short_kernel
from ....model.cost import UNSEEN, Metric, quick_exposure
from ....util.arrays import Floats, Ints
from ....util.geometry import norm
from ....util.spatial_index import SpatialIndex
from ..mesh.triangles import Mesh, locate
from .scheme import COST, FOOT, RISE_X, RISE_Y, SOURCE, VALUE, MeshField, adopt, step_from_point


@inner
def _to_vertex(metric: Metric, found: Floats, mesh: Mesh, x: float, y: float, v: int) -> float:
    dx, dy = mesh.xy[v, 0] - x, mesh.xy[v, 1] - y
    return quick_exposure(metric, (x, y, dx, dy), UNSEEN, found, np.inf) + UNSEEN * (
        norm(dx, dy) + 1e-100
    )


@short_kernel
def leave_sources(
    metric: Metric, found: Floats, mesh: Mesh, field: MeshField, sources: Ints
) -> None:
    """Give each neighbour of a source the value of the straight step to it."""
    for v in sources:
        for corner in mesh.fan[mesh.first[v] : mesh.first[v + 1]]:
            for turn in (1, 2):
                t, k = corner // 3, (corner + turn) % 3
                w = mesh.triangles[t, k]
                if field.policy[w] != SOURCE:
                    value = _to_vertex(metric, found, mesh, mesh.xy[v, 0], mesh.xy[v, 1], w)
                    if value < field.state[w, VALUE]:
                        adopt(mesh, field, t, k, value, 2.0 - turn)


@short_kernel
def first_steps(
    metric: Metric,
    found: Floats,
    mesh: Mesh,
    locator: SpatialIndex,
    state: Floats,
    xy: Floats,
    out: Floats,
) -> None:
    """Rows (V, 3 triangle + edge, foot) of the best step from each point; V is infinite if none."""
    for i in range(len(xy)):
        x, y = xy[i, 0], xy[i, 1]
        t = locate(mesh, locator, x, y)
        value = np.inf
        edge, s = 0, 0.0
        if t >= 0:
            value, edge, s = step_from_point(mesh, state, t, x, y, -1)
            for k in range(3 if metric.has_jumps else 0):
                v = mesh.triangles[t, (k + 1) % 3]
                direct = state[v, VALUE] + _to_vertex(metric, found, mesh, x, y, v)
                if direct < value:
                    value, edge, s = direct, k, 0.0
        out[i, 0], out[i, 1], out[i, 2] = value, 3 * t + edge, s


@short_kernel
def seed_sources(
    metric: Metric, found: Floats, mesh: Mesh, locator: SpatialIndex, field: MeshField, xy: Floats
) -> None:
    """Make sources of the corners of the triangles that hold the points, labelled by point."""
    state = field.state
    for i in range(len(xy)):
        t = locate(mesh, locator, xy[i, 0], xy[i, 1])
        for k in range(3 if t >= 0 else 0):
            v = mesh.triangles[t, k]
            value = _to_vertex(metric, found, mesh, xy[i, 0], xy[i, 1], v)
            if value < state[v, VALUE]:
                dx, dy = mesh.xy[v, 0] - xy[i, 0], mesh.xy[v, 1] - xy[i, 1]
                slope = mesh.values[t, k] / (norm(dx, dy) + 1e-100)
                state[v, VALUE], state[v, FOOT], state[v, COST] = value, i, value
                state[v, RISE_X], state[v, RISE_Y] = slope * dx, slope * dy
                field.policy[v] = SOURCE
