"""What is seen of a straight step over terrain, and its exposure.

Each sensor's view of the step is followed on its own. Where it hides the target, the next test
is as far on as the shadow is deep. Where it changes, bisection finds the edge. The stretches in
view are the seen spans, and between their ends the intensity is smooth.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiling.jit import by_reference, inline, inner
from ...util.arrays import Floats, Ints
from ...util.geometry import norm
from ..response import CORE, COS_HALF, MODEL, X, Y, response
from ..sensors import BOOLEAN
from ..timed.averages import Averaging, mean_intensity, out_of_reach
from ..timed.seen_intervals import BEGINS, ENDS, OUTER, SENSOR
from ..timed.timetable import is_patrol
from .background import background_at
from .eyes import SIN_HALF
from .sightlines import (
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
AnyStep = tuple[float, ...]
"""The same, and in flight also z and dz"""

_MOST_TESTS = 1000  # along one step, by one sensor, for the sake of `Resolution.worth`
_PATROL_STRIDES = (0.125, 1.5)  # of `Sightlines.longest`: for reported figures, and in a search


class Resolution(NamedTuple):
    """How closely a step is examined."""

    shadow: float  # metres: a narrower shadow may go unnoticed
    narrowest: float  # and a narrower seen span
    worth: float  # unless it would add more exposure than this
    edge: float  # the share of that width within which the edges of both are found
    bend: float  # the most by which a panel's middle may differ from its sides, as a share


@by_reference
class Scratch(NamedTuple):
    """Room for one thread's work."""

    hints: Floats
    seen_spans: Floats  # rows (t, t, sensor)
    averaging: Averaging | None  # kernels that are given None are compiled without it
    patrols: Ints  # those that are averaged

    @classmethod
    def of(cls, sight: Sightlines) -> "Scratch":
        averaging, patrols = None, sight.wide[:0]
        if sight.timetable is not None:
            stride = _PATROL_STRIDES[sight.timetable.margin > 0] * sight.longest
            averaging, patrols = (
                Averaging.of(sight, sight.timetable, stride),
                sight.timetable.patrols,
            )
        return cls(new_hints(sight), np.empty((4 * len(sight.table) + 2048, 3)), averaging, patrols)


@inline
def _reach(sight: Sightlines, step: AnyStep, t: float) -> tuple[float, float]:
    """The point at t. A target in flight is put at its elevation there."""
    if len(step) > 4:
        sight.aloft[0] = step[-2] + t * step[-1]
    return step[0] + t * step[2], step[1] + t * step[3]


@inline
def length_of(step: AnyStep) -> float:
    flat = norm(step[2], step[3])
    return norm(flat, step[-1]) if len(step) > 4 else flat


@inline
def _intensity_at(
    sight: Sightlines,
    hints: Floats,
    averaging: Averaging | None,
    point: tuple[float, float],
    shares: Floats,
    weight: float,
) -> tuple[float, int]:
    (x, y), total, bits, count, winner = point, 0.0, 0, 0, 0
    z = target_elevation(sight, x, y)
    for k in nearby(sight, x, y):
        i = sensor_of(sight, k, x, y)
        if shadow_depth_inline(sight, hints, i, x, y):
            continue
        bits |= 1 << i % 63
        if averaging is not None:
            averaging.listed[count], count = i, count + 1
            continue
        value = response(sight.table, i, square_to(sight, i, x, y, z))
        winner = i if value > total else winner
        total = max(total, value) if sight.strongest else total + value
        if len(shares) and not sight.strongest:
            shares[i] += weight * value
    if averaging is not None:
        for i in averaging.watch.timetable.patrols:
            averaging.listed[count], count = i, count + 1
        return mean_intensity(averaging, count, x, y, shares, weight)[0], bits
    if len(shares) and sight.strongest:
        shares[winner] += weight * total
    return total, bits


@inner
def intensity_at(sight: Sightlines, work: Scratch, x: float, y: float) -> tuple[float, int]:
    """The intensity, and a bit for each sensor that sees the point. Sensors share the 63 bits."""
    none = work.seen_spans[0, :0]
    value, bits = _intensity_at(sight, work.hints, work.averaging, (x, y), none, 0.0)
    return value + background_at(sight, x, y), bits


@inner
def credit_sensors(sight: Sightlines, work: Scratch, sample: Floats, shares: Floats) -> None:
    """Add each sensor's part of the exposure at a row (x, y, metres) to its share."""
    _intensity_at(sight, work.hints, work.averaging, (sample[0], sample[1]), shares, sample[2])


@inline
def view_depth(
    sight: Sightlines, hints: Floats, averaging: Averaging | None, i: int, x: float, y: float
) -> float:
    """The `shadow_depth`, which for a patrol is 0 if it ever sees the point."""
    if averaging is None:
        return shadow_depth_inline(sight, hints, i, x, y)
    if not is_patrol(averaging.watch.timetable, i):
        return shadow_depth_inline(sight, hints, i, x, y)
    depth = max(out_of_reach(averaging.watch, i, x, y), 0.0)
    if depth or averaging.watch.timetable.margin:  # a search needs no more: the average fades out
        return depth
    averaging.listed[0] = i
    is_seen = mean_intensity(averaging, 1, x, y, hints[0, :0], 0.0)[0] > 0.0
    return 0.0 if is_seen else sight.longest / 100


@inline
def _finest(
    sight: Sightlines, i: int, x: float, y: float, length: float, resolution: Resolution
) -> float:
    """The metres of the narrowest span that is sure to be noticed, on a step of this length."""
    table = sight.table
    square = square_to(sight, i, x, y, target_elevation(sight, x, y))
    metres = min(resolution.narrowest, resolution.worth / (response(table, i, square) + 1e-300))
    beam = sight.eyes[i, SIN_HALF] if table[i, COS_HALF] > 0.0 else 1.0
    flat = norm(x - table[i, X], y - table[i, Y])
    metres = max(min(metres, 0.01 * flat), min(length / _MOST_TESTS, resolution.narrowest))
    # A body is in view for a good part of its radius, or hardly touches the view.
    return max(min(metres, beam * flat), 1e-3 * resolution.narrowest, sight.body / 30.0)


@inline
def _follow(
    sight: Sightlines, work: Scratch, i: int, step: AnyStep, resolution: Resolution, count: int
) -> int:
    """Add the seen spans of sensor i. One loop both strides and bisects, so it has one test."""
    (x, y, dx, dy), rows, first = step[:4], work.seen_spans, count
    length = length_of(step)
    per_metre = 1.0 / length
    # The state holds up to `low`. It has changed by `high`, which is at or before `reached`.
    t, low, high, hidden, reached, depth_there, finest = 0.0, 0.0, np.inf, True, 0.0, 0.0, 0.0
    while True:
        px, py = _reach(sight, step, t)
        depth = view_depth(sight, work.hints, work.averaging, i, px, py)
        if high == np.inf:
            reached, depth_there, changed = t, depth, t > 0.0 and (depth > 0.0) != hidden
            if changed or 0.0 < depth < max(resolution.narrowest, sight.body):
                finest = _finest(sight, i, px, py, length, resolution)
        low, high = (t, high) if (depth > 0.0) == hidden else (low, t)
        if resolution.edge * finest * per_metre < high - low < np.inf:
            t = 0.5 * (low + high)
            continue
        if high < np.inf:
            edge, hidden, low, high = 0.5 * (low + high), not hidden, reached, np.inf
            if hidden:
                rows[count - 1, ENDS] = edge
            elif count > first and count + len(sight.table) >= len(rows):  # join it to the last
                rows[count - 1, ENDS] = 1.0
            else:
                rows[count, BEGINS], rows[count, ENDS], rows[count, SENSOR] = edge, 1.0, i
                count += 1
        if reached >= 1.0 or reached + depth_there * per_metre > 1.0:
            return count
        metres = max(depth_there, finest)
        if not depth_there:  # near the sensor, its blind spots are narrow
            flat = norm(x + reached * dx - sight.table[i, X], y + reached * dy - sight.table[i, Y])
            metres = min(max(0.3 * flat, resolution.narrowest), resolution.shadow)
        t = min(reached + metres * per_metre, 1.0)


@inner
def find_seen_spans(sight: Sightlines, work: Scratch, step: AnyStep, resolution: Resolution) -> int:
    """List the seen spans of a step that is no longer than `sight.longest`, and count them."""
    x, y, count = step[0] + 0.5 * step[2], step[1] + 0.5 * step[3], 0
    near, patrols = nearby(sight, x, y), work.patrols
    for k in range(near.start, near.stop + len(patrols)):
        i = sensor_of(sight, k, x, y) if k < near.stop else patrols[k - near.stop]
        count = _follow(sight, work, i, step, resolution, count)
    return count


@inline
def in_spans(
    sight: Sightlines, work: Scratch, count: int, step: AnyStep, t: float
) -> tuple[float, float]:
    """The intensity at t, and the square of the distance to the nearest peak of it."""
    return _in_spans(sight, work.seen_spans, work.averaging, count, step, t)


@inline
def _in_spans(
    sight: Sightlines,
    seen_spans: Floats,
    averaging: Averaging | None,
    count: int,
    step: AnyStep,
    t: float,
) -> tuple[float, float]:
    (x, y), table = _reach(sight, step, t), sight.table
    if averaging is not None:
        listed = 0
        for k in range(count):
            if seen_spans[k, BEGINS] <= t < seen_spans[k, ENDS]:
                averaging.listed[listed], listed = int(seen_spans[k, SENSOR]), listed + 1
        return mean_intensity(averaging, listed, x, y, seen_spans[0, :0], 0.0)
    total, nearest, z = 0.0, np.inf, target_elevation(sight, x, y)
    for k in range(count):
        if seen_spans[k, BEGINS] <= t < seen_spans[k, ENDS]:
            i = int(seen_spans[k, SENSOR])
            square = square_to(sight, i, x, y, z)
            value = response(table, i, square)
            total = max(total, value) if sight.strongest else total + value
            if table[i, MODEL] != BOOLEAN:
                nearest = min(nearest, max(square, table[i, CORE] ** 2))
    return total, nearest


@inner
def weighted_exposure(
    sight: Sightlines,
    work: Scratch,
    count: int,
    step: AnyStep,
    piece: tuple[float, float, float, float],
    resolution: Resolution,
) -> float:
    """The integral of I exp(w) over a piece (t0, t1, w0, w1) with no change, w being linear."""
    first, last, w0, w1 = piece
    length, rate = length_of(step), (w1 - w0) / (last - first)
    total, low, width = 0.0, first, min(last - first, 8.0 * resolution.shadow / length)
    while low < last:
        ends = 1.001 * width >= last - low
        width = last - low if ends else width
        t = low + 0.5 * width
        middle, nearest = in_spans(sight, work, count, step, t)
        if (width * length) ** 2 > 0.5 * nearest and width > 1e-12:
            width *= 0.5
            continue
        before = in_spans(sight, work, count, step, t - OUTER * width)[0]
        after = in_spans(sight, work, count, step, t + OUTER * width)[0]
        bent = abs(before + after - 2.0 * middle) - resolution.bend * (before + middle + after)
        if bent * width > 1e-9 * total + 1e-290 and width * length > 0.01 * resolution.narrowest:
            width *= 0.5
            continue
        if w0 or w1:
            weight, tilt = math.exp(w0 + rate * (t - first)), math.exp(rate * OUTER * width)
            before, middle, after = before * weight / tilt, middle * weight, after * weight * tilt
        total += width * (8.0 * middle + 5.0 * (before + after)) / 18.0
        low, width = (
            last if ends else low + width,
            min(2.0 * width, 8.0 * resolution.shadow / length),
        )
    return total * length


@inline
def parts_of_step(sight: Sightlines, dx: float, dy: float) -> int:
    """The equal parts into which a step is cut for `find_seen_spans`. One of no length has none."""
    return math.ceil(norm(dx, dy) / sight.longest)


@inline
def part_of_step(step: Step, part: int, parts: int) -> Step:
    dx, dy = step[2] / parts, step[3] / parts
    return step[0] + part * dx, step[1] + part * dy, dx, dy
