"""The intensity at a point, and its derivatives."""

import math

import numpy as np

from ...compiling.jit import inline, inner, kernel
from ...util.arrays import Floats, Ints
from ..response import PAN, X, Y, response_slopes
from .coverage import covers
from .tree import EDGES, FIRST, HAS_FAR, ORDER, Network, is_seen, leaf_at, mean_response, share_of

Jet = tuple[float, float, float, float, float, float]
"""I, Ix, Iy, Ixx, Ixy, Iyy"""
Slope = tuple[float, float, float]
"""S, and the gradient of ln S"""
Witness = tuple[float, float, int, Ints]
"""A point, a label for it, and for each sensor twice the last label tested plus 1 if it saw that"""


@inline
def far_value(network: Network, cell: int, x: float, y: float) -> float:
    if not network.links[cell, HAS_FAR]:
        return 0.0
    per_half = 1.0 / network.cells[cell, 2]
    u, v = (x - network.cells[cell, 0]) * per_half, (y - network.cells[cell, 1]) * per_half
    total = 0.0
    for a in range(ORDER - 1, -1, -1):
        row = 0.0
        for b in range(ORDER - 1, -1, -1):
            row = row * v + network.far[cell, a, b]
        total = total * u + row
    return max(total, 0.0)


@inline
def _far_jet(network: Network, cell: int, x: float, y: float) -> Jet:
    f = fu = fv = fuu = fuv = fvv = 0.0
    if not network.links[cell, HAS_FAR]:
        return f, fu, fv, fuu, fuv, fvv
    per = 1.0 / network.cells[cell, 2]
    u, v = (x - network.cells[cell, 0]) * per, (y - network.cells[cell, 1]) * per
    for a in range(ORDER - 1, -1, -1):
        row = slope = bend = 0.0
        for b in range(ORDER - 1, -1, -1):
            bend, slope, row = bend * v + slope, slope * v + row, row * v + network.far[cell, a, b]
        fuu, fu, f = fuu * u + fu, fu * u + f, f * u + row
        fuv, fv, fvv = fuv * u + fv, fv * u + slope, fvv * u + bend
    square = per * per
    return max(f, 0.0), fu * per, fv * per, 2 * fuu * square, fuv * square, 2 * fvv * square


@inline
def _with_sensor(network: Network, total: float, i: int, x: float, y: float) -> float:
    value = mean_response(network, i, x, y)
    return max(total, value) if network.strongest else total + value


@inner
def intensity_as_seen_at(network: Network, x: float, y: float, witness: Witness) -> float:
    """The intensity at (x, y) of the sensors that cover a point close by."""
    (wx, wy, label, known), cell = witness, leaf_at(network, x, y)
    total = far_value(network, cell, x, y)
    for k in range(network.links[cell, FIRST], network.links[cell, EDGES]):
        i = network.members[k] >> 1
        if network.members[k] & 1 and known[i] >> 1 != label:
            known[i] = 2 * label + is_seen(network, k, wx, wy)
        if not network.members[k] & 1 or known[i] & 1:
            total = _with_sensor(network, total, i, x, y)
    return total


@inline
def intensity_inline(network: Network, x: float, y: float) -> float:
    """`intensity`, for the few loops that are worth compiling it again."""
    cell = leaf_at(network, x, y)
    total = far_value(network, cell, x, y)
    for k in range(network.links[cell, FIRST], network.links[cell, EDGES]):
        if is_seen(network, k, x, y):
            total = _with_sensor(network, total, network.members[k] >> 1, x, y)
    return total


@inner
def intensity(network: Network, x: float, y: float) -> float:
    return intensity_inline(network, x, y)


@kernel
def intensities(network: Network, xy: Floats, out: Floats) -> None:
    for k in range(len(xy)):
        out[k] = intensity_inline(network, xy[k, 0], xy[k, 1])


@inline
def _jet_of(network: Network, i: int, x: float, y: float) -> Jet:
    """That of one sensor's `mean_response`, with the share of a pan taken as linear."""
    table = network.table
    dx, dy = x - table[i, X], y - table[i, Y]
    value, first, second = response_slopes(table, i, dx * dx + dy * dy)
    gx, gy, bend = 2.0 * first * dx, 2.0 * first * dy, 4.0 * second
    gxx, gxy, gyy = 2.0 * first + bend * dx * dx, bend * dx * dy, 2.0 * first + bend * dy * dy
    if not table[i, PAN]:
        return value, gx, gy, gxx, gxy, gyy
    s, sx, sy, _ = share_of(network, i, x, y)
    gxx, gxy, gyy = s * gxx + 2.0 * sx * gx, s * gxy + sx * gy + sy * gx, s * gyy + 2.0 * sy * gy
    return s * value, s * gx + sx * value, s * gy + sy * value, gxx, gxy, gyy


@inner
def jet(network: Network, x: float, y: float, sharpness: float) -> Jet:
    """The intensity and its derivatives. `max` is rounded off to the p-norm, p = sharpness."""
    cell = leaf_at(network, x, y)
    f, fx, fy, fxx, fxy, fyy = _far_jet(network, cell, x, y)
    peak = intensity(network, x, y) if network.strongest else 1.0
    for k in range(network.links[cell, FIRST], network.links[cell, EDGES]):
        i = network.members[k] >> 1
        if not is_seen(network, k, x, y):
            continue
        value, gx, gy, gxx, gxy, gyy = _jet_of(network, i, x, y)
        if network.strongest:
            # Sum (S / peak)^p, with its derivatives divided by p.
            if value <= max(peak * (1.0 - 20.0 / sharpness), 1e-290):
                continue
            rx, ry, weight = gx / value, gy / value, (value / peak) ** sharpness
            per, more = weight / value, weight * (sharpness - 1.0)
            gxx, gxy = per * gxx + more * rx * rx, per * gxy + more * rx * ry
            value, gx, gy, gyy = weight, weight * rx, weight * ry, per * gyy + more * ry * ry
        f, fx, fy = f + value, fx + gx, fy + gy
        fxx, fxy, fyy = fxx + gxx, fxy + gxy, fyy + gyy
    if not network.strongest or f == 0.0:
        return f, fx, fy, fxx, fxy, fyy
    value, gx, gy, less = peak * f ** (1.0 / sharpness), fx / f, fy / f, sharpness - 1.0
    fxx, fxy, fyy = fxx / f - less * gx * gx, fxy / f - less * gx * gy, fyy / f - less * gy * gy
    return value, value * gx, value * gy, value * fxx, value * fxy, value * fyy


@inline
def slope_of(network: Network, i: int, x: float, y: float) -> Slope:
    value, gx, gy = _jet_of(network, i, x, y)[:3]
    return value, gx / value, gy / value


@inner
def two_strongest(network: Network, x: float, y: float) -> tuple[Slope, Slope]:
    """The two strongest responses at a point. The far sensors count as one, with no slope."""
    table, cell = network.table, leaf_at(network, x, y)
    best, second = (far_value(network, cell, x, y), 0.0, 0.0), (0.0, 0.0, 0.0)
    for k in range(network.links[cell, FIRST], network.links[cell, EDGES]):
        i = network.members[k] >> 1
        own = slope_of(network, i, x, y)
        if own[0] > second[0] and own[0] != best[0] and covers(table, network.wedges, i, x, y):
            best, second = (own, best) if own[0] > best[0] else (best, own)
    return best, second


@inner
def crease(network: Network, x: float, y: float) -> tuple[float, float, float]:
    """ln(S1 / S2) of the two strongest sensors, and its gradient: `max` has a crease at 0."""
    best, second = two_strongest(network, x, y)
    if not second[0]:
        return np.inf, 0.0, 0.0
    return math.log(best[0] / second[0]), best[1] - second[1], best[2] - second[2]
