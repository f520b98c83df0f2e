"""The intensity at a point, averaged over all time.

Under `all`, it is the sum of each sensor's own average. Under `max`, the responses are taken from
the strongest down, and each counts for the time in which no stronger one sees the point. Sensors
that keep in step share that time exactly. Those that drift past each other are independent.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...compiling.jit import by_reference, inline, inner
from ...util.arrays import Floats, Ints
from ...util.geometry import foot
from ..response import CORE, MODEL, response
from ..sensors import BOOLEAN
from ..terrain.sightlines import Sightlines, square_to, target_elevation
from .seen_intervals import (
    BEGINS,
    ENDS,
    TimedScratch,
    add_intervals,
    half_window,
    intervals_exposure,
    needs_sight,
    responses_of,
    strongest_of,
)
from .timetable import (
    DUTY,
    END_LEG,
    FIRST_LEG,
    GROUP,
    MOST_WINDOWS,
    PERIOD,
    PHASE,
    REACH,
    REPEATS,
    SWEEP,
    Timetable,
    is_patrol,
    windows,
)

_SENSOR, _VALUE = 2, 3  # of a slice, after its two ends in its group's cycle
_GAUSS = 0.5 - 0.5 / 3**0.5
_SLICE = 0.12  # of the distance to a patrol: the length of its way that two slices stand for


@by_reference
class Averaging(NamedTuple):
    """One thread's room for averaging."""

    watch: TimedScratch
    listed: Ints  # the sensors to average: those that stay put must have the point in sight
    windows: Floats
    slices: Floats  # spans of time with one response each, the strongest first
    covered: Floats  # the union of those so far, with each group's cycle at twice its number
    unseen: Floats  # the share of each group's cycle that they leave

    @classmethod
    def of(cls, sight: Sightlines, timetable: Timetable, stride: float) -> Averaging:
        rows = timetable.rows
        most = int(MOST_WINDOWS * rows[:, REPEATS].sum()) + 20_000 * len(timetable.patrols) + 4096
        slices = np.empty((most if sight.strongest else 0, 4))
        room = (np.empty((MOST_WINDOWS, 2)), slices, np.empty((len(slices), 2)))
        listed, unseen = np.empty(len(rows), np.int64), np.empty(2 * len(rows))
        return cls(TimedScratch.of(sight, timetable, stride), listed, *room, unseen)


@inline
def to_patrol(timetable: Timetable, i: int, x: float, y: float) -> float:
    """The metres from a point to a patrol's line."""
    least = np.inf
    for k in range(int(timetable.rows[i, FIRST_LEG]), int(timetable.rows[i, END_LEG])):
        least = min(least, foot(timetable.legs, k, x, y)[2])
    return least


@inline
def out_of_reach(watch: TimedScratch, i: int, x: float, y: float) -> float:
    """If it is over 0, the metres by which a point is beyond all that a patrol sees."""
    timetable = watch.timetable
    return to_patrol(timetable, i, x, y) - timetable.rows[i, REACH] - watch.sight.body


@inner
def _add_slices(
    rows: Floats, slices: Floats, count: int, i: int, span: tuple[float, float], value: float
) -> int:
    """Enter a span of u as often as it comes in the group's cycle, in order of value."""
    repeats = rows[i, REPEATS]
    first = (span[0] + rows[i, PHASE] / rows[i, PERIOD]) % 1.0
    for k in range(-1, int(repeats)):
        low, high = max((k + first) / repeats, 0.0), (k + first + span[1] - span[0]) / repeats
        if high <= low or count == len(slices):
            continue
        place = count
        while place and slices[place - 1, _VALUE] < value:
            for column in range(4):
                slices[place, column] = slices[place - 1, column]
            place -= 1
        slices[place, 0], slices[place, 1] = low, min(high, 1.0)
        slices[place, _SENSOR], slices[place, _VALUE] = i, value
        count += 1
    return count


@inline
def _mean_of_strongest(room: Averaging, count: int, shares: Floats, weight: float) -> float:
    slices, covered, unseen = room.slices, room.covered, room.unseen
    rows = room.watch.timetable.rows
    for k in range(count):
        unseen[int(rows[int(slices[k, _SENSOR]), GROUP])] = 1.0
    total, chance, spans = 0.0, 1.0, 0
    for k in range(count):
        i = int(slices[k, _SENSOR])
        group = int(rows[i, GROUP])
        low, high = 2.0 * group + slices[k, 0], 2.0 * group + slices[k, 1]
        fresh, first, last = high - low, low, high
        for j in range(spans - 1, -1, -1):
            if covered[j, 0] <= high + 1e-12 and covered[j, 1] >= low - 1e-12:
                fresh -= max(min(high, covered[j, 1]) - max(low, covered[j, 0]), 0.0)
                first, last, spans = min(first, covered[j, 0]), max(last, covered[j, 1]), spans - 1
                covered[j, 0], covered[j, 1] = covered[spans, 0], covered[spans, 1]
        covered[spans, 0], covered[spans, 1], spans = first, last, spans + 1
        share = chance * min(max(fresh, 0.0) / unseen[group], 1.0)
        total, chance = total + share * slices[k, _VALUE], chance - share
        unseen[group] -= fresh
        if len(shares):
            shares[i] += weight * share * slices[k, _VALUE]
        if chance < 1e-10 or unseen[group] < 1e-10:
            break
    return total


@inner
def _followed(room: Averaging, i: int, x: float, y: float, slices: int) -> tuple[float, int]:
    """One sensor's average, found by following it through a cycle; or, under `max`, its slices."""
    watch, rows = room.watch, room.watch.timetable.rows
    move = (x, y, 0.0, 0.0, rows[i, PHASE], rows[i, PERIOD])
    count, of = add_intervals(watch, i, move, (0.0, 1.0), 0), responses_of(watch)
    if not watch.sight.strongest:
        bend = 0.02 if watch.timetable.margin else 3e-3
        return intervals_exposure(watch, count, move, bend, room.unseen[:0]) / move[5], slices
    for k in range(count):
        low, high = watch.intervals[k, BEGINS], watch.intervals[k, ENDS]
        while low < high:
            scale = strongest_of(of, k, k + 1, move, low)[2]
            end = min(low + max(_SLICE * scale, 1e-9), high)
            for half in range(2):
                u = low + (end - low) * (1.0 - _GAUSS if half else _GAUSS)
                span = (0.5 * (low + end), end) if half else (low, 0.5 * (low + end))
                value = strongest_of(of, k, k + 1, move, u)[0]
                slices = _add_slices(rows, room.slices, slices, i, span, value)
            low = end
    return 0.0, slices


@inner
def mean_intensity(
    room: Averaging, count: int, x: float, y: float, shares: Floats, weight: float
) -> tuple[float, float]:
    """That of the first `count` listed sensors, and the square of the distance to a peak of it.

    Any `shares` are credited with `weight` times each sensor's part.
    """
    sight, timetable, rows = room.watch.sight, room.watch.timetable, room.watch.timetable.rows
    total, slices, nearest, z = 0.0, 0, np.inf, target_elevation(sight, x, y)
    for k in range(count):
        i, mean, found = room.listed[k], 0.0, 0
        if is_patrol(timetable, i):
            square = to_patrol(timetable, i, x, y) ** 2
        else:
            square = square_to(sight, i, x, y, z)
        if sight.table[i, MODEL] != BOOLEAN or rows[i, SWEEP]:
            nearest = min(nearest, max(square, sight.table[i, CORE] ** 2))
        if needs_sight(room.watch, i) or is_patrol(timetable, i):
            mean, slices = _followed(room, i, x, y, slices)
        elif rows[i, SWEEP]:
            found = windows(
                timetable, i, x, y, half_window(sight, timetable, i, x, y), room.windows
            )
        else:
            room.windows[0, 0], room.windows[0, 1], found = 0.0, rows[i, DUTY], 1
        value = response(sight.table, i, square) if found else 0.0
        for w in range(found):
            span = (room.windows[w, 0], room.windows[w, 1])
            if sight.strongest:
                slices = _add_slices(rows, room.slices, slices, i, span, value)
            else:
                mean += value * (span[1] - span[0])
        total += mean
        if len(shares):
            shares[i] += weight * mean
    return (_mean_of_strongest(room, slices, shares, weight) if slices else total), nearest
