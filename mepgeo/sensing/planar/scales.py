"""The distances over which the intensity changes, which size the mesh and a path's steps.

A response falls by a factor e over 1/k metres, where k = |d ln S / dd|. For 1/d² that is d/2,
but in the tail of a Gaussian it may be a hundredth of d.
"""

import math

import numpy as np

from ...compiling.jit import inline, inner
from ...util.arrays import Floats
from ...util.geometry import norm
from ..response import (
    CORE,
    FLOOR,
    LIFT,
    MODEL,
    PAN,
    POWER,
    RADIUS,
    SCALE,
    X,
    Y,
    on_curve,
    response,
    response_slopes,
)
from ..sensors import ATTENUATED, BOOLEAN, CURVE, EXPONENTIAL
from .evaluate import far_value
from .tree import EDGES, FIRST, UNLISTED, Network, is_seen, leaf_at, mean_response, share_of, varies

_WIDEST = 1.5  # times the distance to the nearest sensor, so that no narrow peak is overlooked
_FINEST = 0.1  # of the scale of a curve


@inline
def _to_unlisted(network: Network, cell: int, x: float, y: float) -> float:
    """A distance within which there is no peak of a sensor that the cell does not list."""
    cells = network.cells
    inset = cells[cell, 2] - max(abs(x - cells[cell, 0]), abs(y - cells[cell, 1]))
    return cells[cell, UNLISTED] + max(inset, 0.0)


@inner
def nearest_sensors(network: Network, x: float, y: float) -> tuple[float, float]:
    """Distances to the nearest two positions from which a response varies, or less."""
    table, cell = network.table, leaf_at(network, x, y)
    nearest = second = np.inf
    for k in range(network.links[cell, FIRST], network.links[cell, EDGES]):
        i = network.members[k] >> 1
        if varies(table, i):
            q = max((x - table[i, X]) ** 2 + (y - table[i, Y]) ** 2, table[i, CORE] ** 2)
            if q != nearest:
                nearest, second = min(q, nearest), min(second, max(q, nearest))
    unlisted = _to_unlisted(network, cell, x, y)
    return min(math.sqrt(nearest), unlisted), min(math.sqrt(second), 2.0 * unlisted)


@inner
def _scale_of_steep(
    network: Network, cell: int, x: float, y: float, level: float, scale: float
) -> float:
    """The scale, lowered until no steep response, however faint here, can rise toward `level`."""
    table = network.table
    for k in range(network.links[cell, FIRST], network.links[cell, EDGES]):
        i = network.members[k] >> 1
        if table[i, MODEL] == CURVE or not is_seen(network, k, x, y):
            continue
        q = (x - table[i, X]) ** 2 + (y - table[i, Y]) ** 2
        value, first, _ = response_slopes(table, i, q)
        if value < 1e-290:
            scale = min(scale, 0.3 * math.sqrt(q))
        elif -first * q > 4.0 * value and value < -first * math.sqrt(q) * scale:
            folds = 1.0 + 0.4 * math.log(min(level / value, 1e300))
            scale = min(scale, folds * value / (-first * math.sqrt(q)))
    return scale


@inner
def intensity_and_scale(network: Network, x: float, y: float, floor: float) -> tuple[float, float]:
    """The intensity, and the distance 2/k over which it changes markedly, short of any jump.

    Changes that are small beside `floor` do not count.
    """
    return intensity_about(network, x, y, floor, 0.0, 0.0)[:2]


@inline
def intensity_about(
    network: Network, x: float, y: float, floor: float, dx: float, dy: float
) -> tuple[float, float, float]:
    """`intensity_and_scale`; and the sum at (x, y) ± (dx, dy) of the sensors that see (x, y).

    That spares two tests of sight for each. It is NaN under `max`, and beyond the point's cell.
    """
    table, cells, cell = network.table, network.cells, leaf_at(network, x, y)
    total, both = far_value(network, cell, x, y), np.nan
    reach = max(abs(x - cells[cell, 0]) + abs(dx), abs(y - cells[cell, 1]) + abs(dy))
    if (dx or dy) and reach < cells[cell, 2] and not network.strongest:
        both = far_value(network, cell, x - dx, y - dy) + far_value(network, cell, x + dx, y + dy)
    peak, slope, nearest, steep = 0.0, 0.0, np.inf, False
    for k in range(network.links[cell, FIRST], network.links[cell, EDGES]):
        i = network.members[k] >> 1
        if not is_seen(network, k, x, y):
            continue
        q = (x - table[i, X]) ** 2 + (y - table[i, Y]) ** 2
        value, first, _ = response_slopes(table, i, q)
        if table[i, PAN]:
            share, sx, sy, smooth = share_of(network, i, x, y)
            smooth = max(smooth, 0.1 * table[i, CORE])
            slope += value * min(0.5 * norm(sx, sy), share / smooth)
            value, first, nearest = value * share, first * share, min(nearest, smooth)
            if both == both:
                both += mean_response(network, i, x - dx, y - dy)
                both += mean_response(network, i, x + dx, y + dy)
        total, peak = total + value, max(peak, value)
        if both == both and not table[i, PAN]:
            q_mean, lead = q + dx * dx + dy * dy, dx * (x - table[i, X]) + dy * (y - table[i, Y])
            both += response(table, i, q_mean - 2.0 * lead) + response(
                table, i, q_mean + 2.0 * lead
            )
        if table[i, MODEL] == CURVE:  # it ends at a finite distance, where it is endlessly steep
            own = on_curve(table, i, math.sqrt(q + table[i, LIFT]))[3]
            slope += min(abs(first) * math.sqrt(q), value / (_FINEST * own))
            nearest = min(nearest, own, max(math.sqrt(q), table[i, CORE]))
        elif table[i, MODEL] != BOOLEAN:
            distance, floored = math.sqrt(q), table[i, FLOOR]
            slope, nearest = slope - first * distance, min(nearest, max(distance, table[i, CORE]))
            if distance < 2.0 * floored and table[i, CORE] == floored:  # the response has a kink
                nearest = min(nearest, max(abs(distance - floored), 0.03 * floored))
            steep |= not -first * q < 4.01 * value and (value > 0.0 or not table[i, PAN])
    scale = _WIDEST * min(nearest, _to_unlisted(network, cell, x, y))
    if slope > 0.0:
        scale = min(scale, (total + floor) / slope)
    if steep:
        scale = _scale_of_steep(network, cell, x, y, total + floor, scale)
    return peak if network.strongest else total, scale, both


@inner
def scale_at(network: Network, x: float, y: float, floor: float) -> float:
    """The length scale at a point, which also heeds sensors that see only beyond a jump."""
    scale = intensity_and_scale(network, x, y, floor)[1]
    return min(scale, _WIDEST * nearest_sensors(network, x, y)[0]) if network.has_jumps else scale


def may_be_steep(table: Floats) -> bool:
    """Whether any response can fall faster than the fourth power of the distance."""
    is_gentle = (table[:, MODEL] == ATTENUATED) & (table[:, POWER] <= 4)
    return not (is_gentle | (table[:, MODEL] == BOOLEAN)).all()


def footprints(table: Floats) -> tuple[Floats, Floats]:
    """The centres of discs beyond which a response has vanished, and their radii as a column.

    They are the sensors' ranges, and two for each exponential: where it is faint, and where 0.
    """
    fades = table[(table[:, MODEL] == EXPONENTIAL) & (table[:, SCALE] > 0)]
    with np.errstate(over="ignore"):
        reach = [(folds / fades[:, SCALE]) ** (1 / fades[:, POWER]) for folds in (20, 320)]
    centre = np.vstack([table, fades, fades])[:, [X, Y]]
    return centre, np.concatenate([table[:, RADIUS], *np.minimum(reach, fades[:, RADIUS])])[:, None]
