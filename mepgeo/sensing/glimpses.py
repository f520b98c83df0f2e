"""What is seen of a straight step over terrain, and its exposure.

Each sensor's view of the step is followed on its own. Where it hides the target, the next test
is as far on as the shadow is deep. Where it changes, bisection finds the edge. The stretches in
view are the glimpses, and between their ends the intensity is smooth.
"""

import math
from typing import NamedTuple

import numpy as np

from ..util.arrays import Floats
from ..util.geometry import norm
from ..util.jit import inline, inner
from .response import CORE, COS_HALF, MODEL, X, Y, response
from .sensors import BOOLEAN
from .sightlines import (
    SIN_HALF,
    Sightlines,
    nearby,
    new_hints,
    sensor_of,
    shadow_depth_inline,
    square_to,
    target_elevation,
)

Step = tuple[float, float, float, float]
"""x, y, dx, dy"""

_BEGINS, _ENDS, _SENSOR = range(3)
_MOST_TESTS = 1000  # along one step, by one sensor, for the sake of `Grain.worth`
_OUTER = 0.5 * math.sqrt(0.6)  # the three-point Gauss rule samples the middle and this far off it


class Grain(NamedTuple):
    """How closely a step is examined."""

    shadow: float  # metres: a narrower shadow may go unnoticed
    glimpse: float  # and a narrower glimpse
    worth: float  # unless it would add more exposure than this
    edge: float  # the share of that width within which the edges of both are found
    bend: float  # the most by which a panel's middle may differ from its sides, as a share


class Scratch(NamedTuple):
    """Room for one thread's work."""

    hints: Floats
    glimpses: Floats  # rows (t, t, sensor)

    @classmethod
    def of(cls, sight: Sightlines) -> "Scratch":
        return cls(new_hints(sight), np.empty((4 * len(sight.table) + 2048, 3)))


@inner
def intensity_at(sight: Sightlines, hints: Floats, x: float, y: float) -> tuple[float, int]:
    """The intensity, and a bit for each sensor that sees the point. Sensors share the 63 bits."""
    total, bits, z = 0.0, 0, target_elevation(sight, x, y)
    for k in nearby(sight, x, y):
        i = sensor_of(sight, k, x, y)
        if not shadow_depth_inline(sight, hints, i, x, y):
            value = response(sight.table, i, square_to(sight, i, x, y, z))
            total = max(total, value) if sight.strongest else total + value
            bits |= 1 << i % 63
    return total, bits


@inline
def _finest(sight: Sightlines, i: int, x: float, y: float, length: float, grain: Grain) -> float:
    """The metres of the narrowest glimpse that is sure to be noticed, on a step of this length."""
    table = sight.table
    square = square_to(sight, i, x, y, target_elevation(sight, x, y))
    metres = min(grain.glimpse, grain.worth / (response(table, i, square) + 1e-300))
    beam = sight.eyes[i, SIN_HALF] if table[i, COS_HALF] > 0.0 else 1.0
    flat = norm(x - table[i, X], y - table[i, Y])
    metres = max(min(metres, 0.01 * flat), min(length / _MOST_TESTS, grain.glimpse))
    # A body is in view for a good part of its radius, or hardly touches the view.
    return max(min(metres, beam * flat), 1e-3 * grain.glimpse, sight.body / 30.0)


@inline
def _follow(sight: Sightlines, work: Scratch, i: int, step: Step, grain: Grain, count: int) -> int:
    """Add the glimpses of sensor i. One loop both strides and bisects, so it has one test."""
    (x, y, dx, dy), rows, first = step, work.glimpses, count
    length = norm(dx, dy)
    per_metre = 1.0 / length
    # The state holds up to `low`. It has changed by `high`, which is at or before `reached`.
    t, low, high, hidden, reached, depth_there, finest = 0.0, 0.0, np.inf, True, 0.0, 0.0, 0.0
    while True:
        px, py = x + t * dx, y + t * dy
        depth = shadow_depth_inline(sight, work.hints, i, px, py)
        if high == np.inf:
            reached, depth_there, changed = t, depth, t > 0.0 and (depth > 0.0) != hidden
            if changed or 0.0 < depth < max(grain.glimpse, sight.body):
                finest = _finest(sight, i, px, py, length, grain)
        low, high = (t, high) if (depth > 0.0) == hidden else (low, t)
        if grain.edge * finest * per_metre < high - low < np.inf:
            t = 0.5 * (low + high)
            continue
        if high < np.inf:
            edge, hidden, low, high = 0.5 * (low + high), not hidden, reached, np.inf
            if hidden:
                rows[count - 1, _ENDS] = edge
            elif count > first and count + len(sight.table) >= len(rows):  # join it to the last
                rows[count - 1, _ENDS] = 1.0
            else:
                rows[count, _BEGINS], rows[count, _ENDS], rows[count, _SENSOR] = edge, 1.0, i
                count += 1
        if reached >= 1.0 or reached + depth_there * per_metre > 1.0:
            return count
        metres = max(depth_there, finest)
        if not depth_there:  # near the sensor, its blind spots are narrow
            flat = norm(x + reached * dx - sight.table[i, X], y + reached * dy - sight.table[i, Y])
            metres = min(max(0.3 * flat, grain.glimpse), grain.shadow)
        t = min(reached + metres * per_metre, 1.0)


@inner
def find_glimpses(sight: Sightlines, work: Scratch, step: Step, grain: Grain) -> int:
    """List the glimpses of a step that is no longer than `sight.longest`, and count them."""
    x, y, count = step[0] + 0.5 * step[2], step[1] + 0.5 * step[3], 0
    for k in nearby(sight, x, y):
        count = _follow(sight, work, sensor_of(sight, k, x, y), step, grain, count)
    return count


@inline
def next_change(glimpses: Floats, count: int, t: float) -> tuple[float, bool]:
    """Where the sensors that see the step next change after t, and whether any does till then."""
    end, seen = 1.0, False
    for k in range(count):
        if glimpses[k, _BEGINS] > t:
            end = min(end, glimpses[k, _BEGINS])
        elif glimpses[k, _ENDS] > t:
            end, seen = min(end, glimpses[k, _ENDS]), True
    return end, seen


@inline
def glimpsed(
    sight: Sightlines, glimpses: Floats, count: int, step: Step, t: float
) -> tuple[float, float]:
    """The intensity at t, and the square of the distance to the nearest peak of it."""
    x, y, table = step[0] + t * step[2], step[1] + t * step[3], sight.table
    total, nearest, z = 0.0, np.inf, target_elevation(sight, x, y)
    for k in range(count):
        if glimpses[k, _BEGINS] <= t < glimpses[k, _ENDS]:
            i = int(glimpses[k, _SENSOR])
            square = square_to(sight, i, x, y, z)
            value = response(table, i, square)
            total = max(total, value) if sight.strongest else total + value
            if table[i, MODEL] != BOOLEAN:
                nearest = min(nearest, max(square, table[i, CORE] ** 2))
    return total, nearest


@inner
def weighted_exposure(
    sight: Sightlines,
    glimpses: Floats,
    count: int,
    step: Step,
    piece: tuple[float, float, float, float],
    grain: Grain,
) -> float:
    """The integral of I exp(w) over a piece (t0, t1, w0, w1) with no change, w being linear."""
    first, last, w0, w1 = piece
    length, rate = norm(step[2], step[3]), (w1 - w0) / (last - first)
    total, low, width = 0.0, first, min(last - first, 8.0 * grain.shadow / length)
    while low < last:
        ends = 1.001 * width >= last - low
        width = last - low if ends else width
        t = low + 0.5 * width
        middle, nearest = glimpsed(sight, glimpses, count, step, t)
        if (width * length) ** 2 > 0.5 * nearest and width > 1e-12:
            width *= 0.5
            continue
        before = glimpsed(sight, glimpses, count, step, t - _OUTER * width)[0]
        after = glimpsed(sight, glimpses, count, step, t + _OUTER * width)[0]
        bent = abs(before + after - 2.0 * middle) - grain.bend * (before + middle + after)
        if bent * width > 1e-9 * total + 1e-290 and width * length > 0.01 * grain.glimpse:
            width *= 0.5
            continue
        if w0 or w1:
            weight, tilt = math.exp(w0 + rate * (t - first)), math.exp(rate * _OUTER * width)
            before, middle, after = before * weight / tilt, middle * weight, after * weight * tilt
        total += width * (8.0 * middle + 5.0 * (before + after)) / 18.0
        low, width = last if ends else low + width, min(2.0 * width, 8.0 * grain.shadow / length)
    return total * length


@inline
def parts_of_step(sight: Sightlines, dx: float, dy: float) -> int:
    """The equal parts into which a step is cut for `find_glimpses`. One of no length has none."""
    return math.ceil(norm(dx, dy) / sight.longest)


@inline
def part_of_step(step: Step, part: int, parts: int) -> Step:
    dx, dy = step[2] / parts, step[3] / parts
    return step[0] + part * dx, step[1] + part * dy, dx, dy
