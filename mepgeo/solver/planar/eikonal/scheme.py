"""The semi-Lagrangian step: V(x) = min over feet y of V(y) + the exposure from x to y.

The foot lies on an edge of the triangle that holds x, so no step can cross a wall or a jump.
Both terms are quadratic along that edge: V by the slopes that |∇V| = I gives at its ends, and
the step's mean intensity by Simpson's rule on the triangle's six values.
"""

import math
from typing import NamedTuple

import numpy as np

from ....compiling.jit import by_reference, inline, inner
from ....model.cost import UNSEEN
from ....util.arrays import Floats, Ints
from ....util.geometry import norm
from ..mesh.links import DELAY, FOOT_EDGE, FOOT_PLACE, FROM, TOLL
from ..mesh.triangles import Mesh, weights

# Columns of MeshField.state
VALUE, RISE_X, RISE_Y, FOOT, COST = range(5)
SOURCE, UNREACHED = -1, -2
# The two close corners of a needle could each step to just beside the other, thousands of times,
# and so creep along it at the intensity of its tip. Without such steps V errs by this share of one.
_NEEDLE = 0.005


@by_reference
class MeshField(NamedTuple):
    """The least exposure from each vertex to the sources, and the step that achieves it."""

    # V; ∇V; the foot's place along its edge, or a source's label; and
    # V less the linear interpolant at the foot
    state: Floats
    # The edge of the foot (3 triangle + k). It lies opposite the vertex, or across a fence.
    policy: Ints


def empty_field(vertices: int) -> MeshField:
    state = np.zeros((vertices, 5))
    state[:, VALUE] = np.inf
    return MeshField(state, np.full(vertices, UNREACHED, np.int32))


def clear(field: MeshField, reached: Ints) -> None:
    """Make a field empty again. On a large mesh that is far quicker than making a new one."""
    field.state[reached] = 0.0
    field.state[reached, VALUE], field.policy[reached] = np.inf, UNREACHED


@inline
def edge_ends(mesh: Mesh, t: int, k: int) -> tuple[int, int]:
    return mesh.triangles[t, k + 1 if k < 2 else 0], mesh.triangles[t, k - 1 if k else 2]


@inline
def unwatched(mesh: Mesh, value: float) -> float:
    """The intensity added everywhere, so that V keeps rising whatever its magnitude."""
    return UNSEEN + mesh.tie * (value + mesh.behind)


@inline
def bulge(mesh: Mesh, state: Floats, t: int, k: int) -> float:
    """c in V(s) = (1 - s) Va + s Vb + c s (1 - s) along edge k of triangle t.

    The slope at either end implies a c. Their harmonic mean is exact for a quadratic, and
    falls to 0 where they disagree, as they do at a corner that the paths fan out from. On a jump
    one slope may belong to the other side, so the smaller c is taken, lest V come out too low.
    """
    a, b = edge_ends(mesh, t, k)
    rise = state[b, VALUE] - state[a, VALUE]
    if not abs(rise) < np.inf:
        return 0.0
    ex, ey = mesh.xy[b, 0] - mesh.xy[a, 0], mesh.xy[b, 1] - mesh.xy[a, 1]
    from_a = state[a, RISE_X] * ex + state[a, RISE_Y] * ey - rise
    from_b = rise - state[b, RISE_X] * ex - state[b, RISE_Y] * ey
    if from_a * from_b <= 0.0:
        return 0.0
    # V stays positive, and dips under its lower end only if the slope there leads down.
    dip = max(-(from_a if rise > 0.0 else from_b) - abs(rise), 0.0)
    deepest = abs(rise) + min(2.0 * dip, 4.0 * min(state[a, VALUE], state[b, VALUE]))
    if mesh.has_jumps:
        return max(from_a if abs(from_a) < abs(from_b) else from_b, -deepest)
    return max(2.0 * from_a * from_b / (from_a + from_b), -deepest)


@inline
def value_on_edge(mesh: Mesh, state: Floats, t: int, k: int, s: float) -> float:
    a, b = edge_ends(mesh, t, k)
    if s == 0.0 or s == 1.0:
        return state[b if s else a, VALUE]
    linear = (1.0 - s) * state[a, VALUE] + s * state[b, VALUE]
    return linear + bulge(mesh, state, t, k) * s * (1.0 - s)


@inline
def best_foot(
    edge: tuple[float, float, float, float],
    ends: tuple[float, float, float],
    means: tuple[float, float, float],
    needle: float,
) -> tuple[float, float]:
    """The least V(y) + exposure over feet y on an edge, and the foot's place s along it.

    `edge` is its first point, from x, and its direction. `ends` is Va, Vb and the bulge.
    `means` is the mean intensity of the steps to s = 0, 1/2 and 1. If one end is nearer than a
    share `needle` of the other, the foot is one of the two.
    """
    ax, ay, ex, ey = edge
    va, vb, c = ends
    m0, middle, m1 = means
    l0, l1 = norm(ax, ay), norm(ax + ex, ay + ey)
    value, place = va + l0 * m0, 0.0
    if vb + l1 * m1 < value:
        value, place = vb + l1 * m1, 1.0
    if max(va, vb) == np.inf or min(l0, l1) < needle * max(l0, l1):
        return value, place
    # The mean is m0 + p s + q s², kept from dipping toward zero.
    q = min(2.0 * (m0 + m1) - 4.0 * middle, abs(m1 - m0) + 2.0 * min(m0, m1))
    p, rise = m1 - m0 - q, vb - va
    offset, square = ax * ex + ay * ey, ex * ex + ey * ey
    if (rise + c + l0 * p) * l0 + offset * m0 >= 0.0:
        return value, place
    if (rise - c + l1 * (p + 2.0 * q)) * l1 + (offset + square) * m1 <= 0.0:
        return value, place
    # With constant intensity and linear V, the step meets the edge at cos = -slope / I.
    slope = (rise + 0.5 * (l0 + l1) * (m1 - m0)) / (m0 + 0.5 * p + 0.25 * q)
    height = abs(ax * ey - ay * ex)
    s = -(offset + height * slope / math.sqrt(max(square - slope * slope, 1e-4 * square))) / square
    s = min(max(s, 0.02), 0.98)
    low, high = 0.0, 1.0
    for _ in range(6):
        length = norm(ax + s * ex, ay + s * ey) + 1e-300
        mean, mean_slope = m0 + s * (p + s * q), p + 2.0 * s * q
        total = va + s * rise + c * s * (1.0 - s) + length * mean
        if total < value:
            value, place = total, s
        stretch = (offset + s * square) / length
        first = rise + c * (1.0 - 2.0 * s) + stretch * mean + length * mean_slope
        second = (square - stretch * stretch) / length * mean
        second += 2.0 * (stretch * mean_slope + length * q - c)
        low, high = (low, s) if first > 0.0 else (s, high)
        ahead = s - first / second
        if not low <= ahead <= high:
            s = 0.5 * (low + high)
        elif abs(ahead - s) < 0.01 and place == s and height > 0.01 * square:
            return value + 0.5 * first * (ahead - s), ahead
        else:
            s = ahead
    return value, place


@inline
def step_from_corner(mesh: Mesh, state: Floats, t: int, k: int) -> tuple[float, float]:
    """The best step from corner k of triangle t to the opposite edge: its value and foot."""
    xy, values = mesh.xy, mesh.values
    ka, kb = k + 1 if k < 2 else 0, k - 1 if k else 2
    v, a, b = mesh.triangles[t, k], mesh.triangles[t, ka], mesh.triangles[t, kb]
    va, vb = state[a, VALUE], state[b, VALUE]
    here, at_a, at_b = values[t, k], values[t, ka], values[t, kb]
    to_a, to_b, opposite = values[t, 3 + kb], values[t, 3 + ka], values[t, 3 + k]
    inside = 0.5 * (to_a + to_b) + 0.25 * opposite - 0.125 * (at_a + at_b)
    inside = max(inside, 0.5 * min(to_a, to_b))
    tie = unwatched(mesh, min(va, vb))
    means = (
        (here + 4.0 * to_a + at_a) / 6.0 + tie,
        (here + 4.0 * inside + opposite) / 6.0 + tie,
        (here + 4.0 * to_b + at_b) / 6.0 + tie,
    )
    edge = (xy[a, 0] - xy[v, 0], xy[a, 1] - xy[v, 1], xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1])
    value, s = best_foot(edge, (va, vb, bulge(mesh, state, t, k)), means, _NEEDLE)
    # Every vertex keeps a neighbour below it, so that tracing always ends.
    return max(value, min(va, vb) * (1.0 + 1e-15)), s


@inline
def step_along_edge(mesh: Mesh, state: Floats, t: int, k: int, to: int) -> float:
    """The value of the step from corner k of triangle t to another of its corners."""
    v, w, values = mesh.triangles[t, k], mesh.triangles[t, to], mesh.values
    mean = (values[t, k] + 4.0 * values[t, 6 - k - to] + values[t, to]) / 6.0
    length = norm(mesh.xy[w, 0] - mesh.xy[v, 0], mesh.xy[w, 1] - mesh.xy[v, 1])
    below = state[w, VALUE]
    return below * (1.0 + 1e-15) + length * (mean + unwatched(mesh, below))


@inline
def adopt(mesh: Mesh, field: MeshField, t: int, k: int, value: float, s: float) -> None:
    """Make a step the policy of the vertex at corner k of triangle t."""
    xy, values, state = mesh.xy, mesh.values, field.state
    ka, kb = k + 1 if k < 2 else 0, k - 1 if k else 2
    v, a, b = mesh.triangles[t, k], mesh.triangles[t, ka], mesh.triangles[t, kb]
    ax, ay = xy[v, 0] - xy[a, 0], xy[v, 1] - xy[a, 1]
    bx, by = xy[v, 0] - xy[b, 0], xy[v, 1] - xy[b, 1]
    dx, dy = ax + s * (bx - ax), ay + s * (by - ay)
    below, here = state[b if s else a, VALUE], values[t, k] + unwatched(mesh, value)
    if 0.0 < s < 1.0:
        below = (1.0 - s) * state[a, VALUE] + s * state[b, VALUE]
        # The true path curves toward higher intensity, by L |∇I x u| / I over a step of length
        # L, and has turned by half of that from the chord when it arrives.
        fall_a, fall_b = values[t, k] - values[t, 3 + kb], values[t, k] - values[t, 3 + ka]
        across = fall_b * (ax * dx + ay * dy) - fall_a * (bx * dx + by * dy)
        turn = across / ((ax * by - ay * bx) * (here - 0.5 * (fall_a + fall_b)))
        turn = min(max(turn, -0.3), 0.3) if turn == turn else 0.0
        dx, dy = dx - turn * dy, dy + turn * dx
    slope = here / (norm(dx, dy) + 1e-100)
    dx, dy, twin = slope * dx, slope * dy, b if s else a
    near, far = (norm(bx, by), norm(ax, ay)) if s else (norm(ax, ay), norm(bx, by))
    if near < 0.01 * far and not 0.0 < s < 1.0 and field.policy[twin] != SOURCE:
        # A step to a vertex that all but coincides with this one tells no direction.
        dx, dy = state[twin, RISE_X], state[twin, RISE_Y]
    state[v, VALUE], state[v, RISE_X], state[v, RISE_Y] = value, dx, dy
    state[v, FOOT], state[v, COST], field.policy[v] = s, value - below, 3 * t + k


@inner
def take_link(mesh: Mesh, field: MeshField, link: Floats, way: int) -> float:
    """Make a link the policy of its vertex if that gains, and return the gain.

    `way` is 1 for the toll back. V is linear along the edge: under a bulge, steps to and fro
    across an unwatched fence could lower it without end.
    """
    state = field.state
    v = int(link[FROM])
    s = link[FOOT_PLACE]
    t, k = divmod(int(link[FOOT_EDGE]), 3)
    a, b = edge_ends(mesh, t, k)
    below = state[b if s else a, VALUE]
    if 0.0 < s < 1.0:
        below = (1.0 - s) * state[a, VALUE] + s * state[b, VALUE]
    value = below * (1.0 + 1e-14 + mesh.tie * link[DELAY + way]) + link[TOLL + way] + 1e-9 * UNSEEN
    value += mesh.tie * mesh.behind * link[DELAY + way]
    gain = state[v, VALUE] - value
    if not gain > 0.0:
        return 0.0
    # The paths fan out from here, as they do from a source.
    state[v, VALUE], state[v, RISE_X], state[v, RISE_Y] = value, 0.0, 0.0
    state[v, FOOT], state[v, COST], field.policy[v] = s, value - below, 3 * t + k
    return gain


@inline
def crosses_fence(mesh: Mesh, field: MeshField, v: int) -> bool:
    """Whether a vertex's policy is a link."""
    return field.policy[v] >= 0 and mesh.triangles[field.policy[v] // 3, field.policy[v] % 3] != v


@inline
def _intensity_in(mesh: Mesh, t: int, k: int, wk: float, wa: float, wb: float) -> float:
    """The quadratic through triangle t's six values, at weights on corners k, k + 1, k + 2."""
    values, ka, kb = mesh.values, k + 1 if k < 2 else 0, k - 1 if k else 2
    value = wk * ((2.0 * wk - 1.0) * values[t, k] + 4.0 * wa * values[t, 3 + kb])
    value += wa * ((2.0 * wa - 1.0) * values[t, ka] + 4.0 * wb * values[t, 3 + k])
    value += wb * ((2.0 * wb - 1.0) * values[t, kb] + 4.0 * wk * values[t, 3 + ka])
    return max(
        value,
        min(values[t, 0], values[t, 1], values[t, 2], values[t, 3], values[t, 4], values[t, 5]),
    )


@inline
def means_to_edge(
    mesh: Mesh, t: int, p: tuple[float, float, float], k: int
) -> tuple[float, float, float]:
    """The mean intensity from barycentric point p to the ends and the middle of edge k."""
    ka, kb = k + 1 if k < 2 else 0, k - 1 if k else 2
    here = _intensity_in(mesh, t, k, p[k], p[ka], p[kb])
    wk, wa, wb = 0.5 * p[k], 0.5 * p[ka], 0.5 * p[kb]
    return (
        (here + 4.0 * _intensity_in(mesh, t, k, wk, wa + 0.5, wb) + mesh.values[t, ka]) / 6.0,
        (here + 4.0 * _intensity_in(mesh, t, k, wk, wa + 0.25, wb + 0.25) + mesh.values[t, 3 + k])
        / 6.0,
        (here + 4.0 * _intensity_in(mesh, t, k, wk, wa, wb + 0.5) + mesh.values[t, kb]) / 6.0,
    )


@inner
def step_from_point(
    mesh: Mesh, state: Floats, t: int, x: float, y: float, barred: int
) -> tuple[float, int, float]:
    """The best step from a point in triangle t to any edge but `barred`: value, edge, foot."""
    xy, p = mesh.xy, weights(mesh, t, x, y)
    best = (np.inf, 0, 0.0)
    for k in range(3):
        a, b = edge_ends(mesh, t, k)
        va, vb = state[a, VALUE], state[b, VALUE]
        if k == barred or min(va, vb) == np.inf:
            continue
        tie = unwatched(mesh, min(va, vb))
        to_a, to_middle, to_b = means_to_edge(mesh, t, p, k)
        means = (to_a + tie, to_middle + tie, to_b + tie)
        edge = (xy[a, 0] - x, xy[a, 1] - y, xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1])
        value, s = best_foot(edge, (va, vb, bulge(mesh, state, t, k)), means, 0.0)
        if value < best[0]:
            best = (value, k, s)
    return best
