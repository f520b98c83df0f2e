"""An intensity that is given as a raster. It is added to the sensors', within the alarm zone."""

import math

import numpy as np

from ...compiling.jit import inline, inner, kernel
from ...util.arrays import Floats
from ...util.geometry import meets, norm
from ...util.spatial_index import SpatialIndex, along, is_inside, rows_between
from ..relief import Relief, cell_ahead, elevation, leaves_at, patch, to_cell
from .sightlines import Sightlines

_Step = tuple[float, float, float, float]


@inline
def _counts(zone: SpatialIndex, x: float, y: float) -> bool:
    return not len(zone.items) or is_inside(zone, x, y + 1.37e-10)


@inner
def background_at(sight: Sightlines, x: float, y: float) -> float:
    is_counted = sight.background.is_given and _counts(sight.alarm_zone, x, y)
    value = max(elevation(sight.background, x, y), 0.0) if is_counted else 0.0
    return sight.background_weight * value


@inline
def _next_edge(zone: SpatialIndex, step: _Step, low: float, high: float) -> float:
    """The first t between two others at which a step meets the zone's outline, or the second."""
    x, y, dx, dy = step
    for row in rows_between(zone, y, y + dy, 0.0) if len(zone.items) else range(0, 0):
        for k in along(zone, row, x, y, dx, dy, 0.0):
            t = meets(zone.items, zone.members[k], x, y, dx, dy)
            high = t if low < t < high else high
    return high


@inline
def _mean(raster: Relief, step: _Step, w0: float, w1: float) -> float:
    """That of the raster times exp(w) along a step, w being linear. In a cell it is a parabola."""
    u0, v0 = to_cell(raster, step[0], step[1])
    u1, v1 = to_cell(raster, step[0] + step[2], step[1] + step[3])
    du, dv, t, total = u1 - u0, v1 - v0, 0.0, 0.0
    while t < 1.0:
        u, v = u0 + t * du, v0 + t * dv
        i, j = cell_ahead(v, dv), cell_ahead(u, du)
        span = min(leaves_at(u0, du, j, 0), leaves_at(v0, dv, i, 0), 1.0) - t
        value, east, south, twist = patch(raster, i, j, u, v)
        mean = value + span * ((east * du + south * dv) / 2.0 + span * twist * du * dv / 3.0)
        if w0 or w1:
            mean *= math.exp(w0 + (w1 - w0) * (t + 0.5 * span))
        total, t = total + mean * span, t + max(span, 1e-15)
    return max(total, 0.0)


@inner
def background_along(
    sight: Sightlines, step: _Step, piece: tuple[float, float, float, float]
) -> float:
    """Its integral times exp(w), in plan, over a piece (t0, t1, w0, w1) of a step."""
    x, y, dx, dy = step
    first, last, w0, w1 = piece
    low, total = first, 0.0
    while low < last:
        high = _next_edge(sight.alarm_zone, step, low, last)
        middle, share = 0.5 * (low + high), high - low
        if _counts(sight.alarm_zone, x + middle * dx, y + middle * dy):
            part, rate = (x + low * dx, y + low * dy, share * dx, share * dy), w1 - w0
            a, b = (low - first) / (last - first), (high - first) / (last - first)
            total += share * _mean(sight.background, part, w0 + a * rate, w0 + b * rate)
        low = high
    return sight.background_weight * total * norm(dx, dy)


@inner
def mean_background(sight: Sightlines, step: _Step) -> float:
    length = norm(step[2], step[3])
    if length > 1e-9 and sight.background.is_given:
        return background_along(sight, step, (0.0, 1.0, 0.0, 0.0)) / length
    return background_at(sight, step[0], step[1])


def backgrounds(sight: Sightlines, steps: Floats) -> Floats:
    """The mean along each row (x, y, dx, dy)."""
    _means(sight, np.ascontiguousarray(steps), out := np.empty(len(steps)))
    return out


@kernel
def _means(sight: Sightlines, steps: Floats, out: Floats) -> None:
    for k in range(len(steps)):
        out[k] = mean_background(sight, (steps[k, 0], steps[k, 1], steps[k, 2], steps[k, 3]))


def scaled_to(total: float, shares: Floats, sight: Sightlines) -> Floats:
    """The sensors' rough parts of an exposure, made to add up to it unless a background has one."""
    is_whole = shares.any() and not sight.background.is_given
    return shares / shares.sum() * total if is_whole else shares
