"""What slopes do to a target: Tobler's walking speed, and ground that is too steep."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiling.jit import by_reference, collect, inline, inner, kernel
from ..sensing.heights import Landform
from ..sensing.relief import NO_RELIEF, Relief, cell_ahead, leaves_at, patch, to_cell
from ..sensing.terrain.seen_spans import Step
from ..util.arrays import Flags, Floats
from ..util.geometry import norm
from .motion import Motion

_RATE, _EASIEST = 3.5, -0.05  # of Tobler's hiking function; the second is a slope
FASTEST = math.exp(-_RATE * _EASIEST)  # the speed there, over that on the level
_LARGEST = 200.0  # of the pace's logarithm, so that a cliff overflows nothing


@by_reference
class Slopes(NamedTuple):
    ground: Relief
    tobler: bool
    steepest: float  # the slope of the steepest open ground; infinity for no limit

    @classmethod
    def of(cls, landform: Landform, motion: Motion) -> Slopes:
        if landform.ground is None or not landform.has_slopes:
            return cls(NO_RELIEF, False, np.inf)
        limit = np.inf if motion.max_slope is None else math.tan(math.radians(motion.max_slope))
        relief = landform.ground.relief
        return cls(
            relief, motion.slope_model == "tobler", limit if limit < relief.slope else np.inf
        )

    @property
    def matter(self) -> bool:
        return self.tobler or self.steepest < np.inf

    def cuts(self, xy: Floats) -> Floats:
        """The polyline, with so many more vertices that the pace changes little along a step."""
        return collect(_cut, 8 * len(xy) + 8000, 2, self.ground, xy) if self.tobler else xy

    def paces(self, xy: Floats) -> Floats:
        """The mean time that a metre of each step of a polyline takes, over that on the level."""
        out = np.ones(len(xy) - 1)
        if self.tobler:
            _mean_paces(self.ground, xy, out)
        return out

    def too_steep(self, steps: Floats) -> Flags:
        """Whether each row (x0, y0, x1, y1) meets ground that is closed. It may be a point."""
        out = np.zeros(len(steps), bool)
        if self.steepest < np.inf:
            _flag_steep(self, np.ascontiguousarray(steps), out)
        return out


@inline
def log_pace(slope: float) -> float:
    """The logarithm of the time that a metre takes on a slope, over that on the level."""
    return min(_RATE * (abs(slope - _EASIEST) + _EASIEST), _LARGEST)


@inline
def _in_cells(ground: Relief, step: Step) -> Step:
    u, v = to_cell(ground, step[0], step[1])
    u1, v1 = to_cell(ground, step[0] + step[2], step[1] + step[3])
    return u, v, u1 - u, v1 - v


@inner
def even_piece(
    ground: Relief, step: Step, t: float, end: float
) -> tuple[float, float, float, float]:
    """(t, t1, w, w1): the piece from t toward `end` on which w, the `log_pace`, is linear."""
    u0, v0, du, dv = _in_cells(ground, step)
    u, v, length = u0 + t * du, v0 + t * dv, norm(step[2], step[3])
    i, j = cell_ahead(v, dv), cell_ahead(u, du)
    end = min(end, leaves_at(u0, du, j, 0), leaves_at(v0, dv, i, 0))
    _, zu, zv, twist = patch(ground, i, j, u, v)
    slope, change = (zu * du + zv * dv) / length, 2.0 * twist * du * dv / length
    if change and 1e-9 < (_EASIEST - slope) / change < end - t:
        end = t + (_EASIEST - slope) / change
    return t, end, log_pace(slope), log_pace(slope + change * (end - t))


@inner
def is_too_steep(slopes: Slopes, step: Step) -> bool:
    """Within a cell the gradient is linear along a line, so it is steepest at one end."""
    ground = slopes.ground
    u0, v0, du, dv = _in_cells(ground, step)
    east, north = (step[0], step[1], 1e-3, 0.0), (step[0], step[1], 0.0, 1e-3)
    (_, _, ux, vx), (_, _, uy, vy) = _in_cells(ground, east), _in_cells(ground, north)
    t, limit = 0.0, 1e-3 * slopes.steepest * (1.0 + 1e-7)
    while t < 1.0:
        i, j = cell_ahead(v0 + t * dv, dv), cell_ahead(u0 + t * du, du)
        end = min(leaves_at(u0, du, j, 0), leaves_at(v0, dv, i, 0), 1.0)
        for at in (t, end):
            _, zu, zv, _ = patch(ground, i, j, u0 + at * du, v0 + at * dv)
            if (zu * ux + zv * vx) ** 2 + (zu * uy + zv * vy) ** 2 > limit * limit:
                return True
        t = end
    return False


@kernel
def _flag_steep(slopes: Slopes, steps: Floats, out: Flags) -> None:
    for k in range(len(steps)):
        x, y = steps[k, 0], steps[k, 1]
        out[k] = is_too_steep(slopes, (x, y, steps[k, 2] - x, steps[k, 3] - y))


@kernel
def _cut(ground: Relief, xy: Floats, out: Floats) -> int:
    count = 0
    for k in range(len(xy)):
        x, y, ahead = xy[k, 0], xy[k, 1], min(k + 1, len(xy) - 1)
        dx, dy, t = xy[ahead, 0] - x, xy[ahead, 1] - y, 0.0
        while t < 1.0:
            _, end, w0, w1 = even_piece(ground, (x, y, dx, dy), t, 1.0) if dx or dy else _STILL
            parts = min(int(abs(w1 - w0) / 0.02) + 1, 64)
            if count + parts > len(out):
                return -1
            for part in range(parts if not t or end - t > 1e-7 else 0):
                at = t + (end - t) * part / parts
                out[count, 0], out[count, 1] = x + at * dx, y + at * dy
                count += 1
            t = end
    return count


_STILL = (0.0, 1.0, 0.0, 0.0)  # the `even_piece` of a step of no length


@inner
def mean_pace(ground: Relief, step: Step) -> float:
    """The time that a metre of a step takes, over that on the level."""
    t, total = 0.0, 0.0
    moves = norm(step[2], step[3]) > 1e-9  # rounding decides the slope of a shorter one
    while t < 1.0:
        _, end, w0, w1 = even_piece(ground, step, t, 1.0) if moves else _STILL
        mean = math.expm1(w1 - w0) / (w1 - w0) if w1 != w0 else 1.0
        t, total = end, total + (end - t) * math.exp(w0) * mean
    return total


@kernel
def _mean_paces(ground: Relief, xy: Floats, out: Floats) -> None:
    for k in range(len(out)):
        x, y = xy[k, 0], xy[k, 1]
        out[k] = mean_pace(ground, (x, y, xy[k + 1, 0] - x, xy[k + 1, 1] - y))
