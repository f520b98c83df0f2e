"""The cost of a step through space and time: the lattice solver's way to sensors and ground.

A step is first cut into legs of one pace each, and the sensors that stay put are looked for along
them. That does not depend on the time, so one `survey` serves the same step at many times. Times
are in metres at full speed, from the departure.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiling.jit import by_reference, inline, inner
from ..sensing.response import COS_HALF, RADIUS, X, Y
from ..sensing.terrain.background import mean_background
from ..sensing.terrain.eyes import SIN_HALF
from ..sensing.terrain.seen_spans import (
    Resolution,
    Scratch,
    Step,
    find_seen_spans,
    weighted_exposure,
)
from ..sensing.terrain.sightlines import nearby, sensor_of, shadow_depth
from ..sensing.timed.seen_intervals import (
    BEGINS,
    ENDS,
    SENSOR,
    Move,
    TimedScratch,
    add_intervals,
    intervals_exposure,
    next_change,
    note_interval,
)
from ..sensing.timed.timetable import Timetable
from ..util.arrays import Floats
from ..util.geometry import norm
from .pace import TOUCH, cut, piece_of, wait_at
from .slopes import even_piece, is_too_steep
from .terrain_cost import MARGIN, TerrainMetric

# Columns of a leg: the shares of the step at its ends; its least time; its share of any time to
# spare; its rows among the views; and the mean intensity of the steady sensors that are not there
FROM, TO, LEAST, SPARE, _FIRST, _END, _STEADY = range(7)
_MOST_LEGS = 4096


@by_reference
class TimedWork(NamedTuple):
    """Room for one thread's work."""

    seen: Scratch
    watch: TimedScratch
    met: Floats
    legs: Floats
    views: Floats  # the seen spans of all the legs


@by_reference
class TimedMetric(NamedTuple):
    """The cost as arrays."""

    terrain: TerrainMetric  # in which each sensor sees all that it ever does from its place
    timetable: Timetable

    def work(self, resolution: Resolution) -> TimedWork:
        sight = self.terrain.sight
        seen, watch = (
            Scratch.of(sight),
            TimedScratch.of(sight, self.timetable, resolution.shadow / 2),
        )
        room = (np.empty((2048, 2)), np.empty((_MOST_LEGS, 7)))
        return TimedWork(seen, watch, *room, np.empty((16 * len(seen.seen_spans), 3)))

    def for_search(self, hasty: bool) -> TimedMetric:
        """The cost with each view a little wider, so that every scorer agrees on a trip's side."""
        terrain = self.terrain.for_search(hasty)
        table, eyes = terrain.sight.table.copy(), terrain.sight.eyes.copy()
        half = np.minimum(np.arccos(table[:, COS_HALF]) + 1e-6, np.pi)
        table[:, COS_HALF], eyes[:, SIN_HALF] = np.cos(half), np.sin(half)
        table[:, RADIUS] += MARGIN
        terrain = terrain._replace(sight=terrain.sight._replace(table=table, eyes=eyes))
        return TimedMetric(terrain, self.timetable._replace(margin=MARGIN))


@inline
def _note_leg(
    legs: Floats, count: int, span: tuple[float, float], least: float, moves: bool
) -> int:
    row = min(count, len(legs) - 1)
    legs[row, FROM], legs[row, TO], legs[row, LEAST] = span[0], span[1], least
    legs[row, SPARE] = least if moves else 0.0
    return row + 1


@inner
def cut_into_legs(
    terrain: TerrainMetric, met: Floats, legs: Floats, step: Step
) -> tuple[int, float]:
    """Count the legs of a step, and give its least time: infinity if it is not allowed.

    The delay at a fence is a leg of no length, a hair short of it.
    """
    ground, slopes = terrain.ground, terrain.slopes
    _, _, dx, dy = step
    length, count, low, total, moving = norm(dx, dy), 0, 0.0, 0.0, 0.0
    if not length:
        legs[0, FROM], legs[0, TO], legs[0, LEAST], legs[0, SPARE] = 0.0, 0.0, 0.0, 1.0
        return 1, 0.0
    pieces = cut(ground, step, met)
    if not pieces or (slopes.steepest < np.inf and is_too_steep(slopes, step)):
        return 0, np.inf
    longest = terrain.sight.longest / length if len(terrain.sight.ranges.items) else 1.0
    for k in range(pieces):
        _, high, in_zone, fence = piece_of(ground, step, met, pieces, k)
        delay = 0.0
        if fence >= 0:
            rows = ground.grid.items
            delay = wait_at(ground, fence, step, high)[0]
            ex, ey = rows[fence, 2] - rows[fence, 0], rows[fence, 3] - rows[fence, 1]
            high = max(high - 4.0 * TOUCH * norm(ex, ey) / abs(ex * dy - ey * dx), low)
        while low < high:
            end, pace = high if high - low < 1.001 * longest else low + longest, 1.0
            if slopes.tobler and length > 1e-9:
                _, end, w0, w1 = even_piece(slopes.ground, step, low, end)
                pace = math.exp(w0) * (math.expm1(w1 - w0) / (w1 - w0) if w1 != w0 else 1.0)
            count = _note_leg(legs, count, (low, end), in_zone * pace * (end - low) * length, True)
            low, moving = end, moving + legs[count - 1, LEAST]
        if delay > 0.0:
            count, total = _note_leg(legs, count, (low, low), delay, False), total + delay
    for k in range(count):
        legs[k, SPARE] /= moving
    return count, total + moving if count < len(legs) else np.inf


@inline
def leg_of(step: Step, low: float, high: float) -> Step:
    x, y, dx, dy = step
    return x + low * dx, y + low * dy, (high - low) * dx, (high - low) * dy


@inner
def survey(
    metric: TimedMetric,
    work: TimedWork,
    step: Step,
    count: int,
    resolution: Resolution,
    apart: bool,
) -> bool:
    """Find the views along each leg. With `apart`, steady sensors are added up at once.

    It is False if there is no room for them all.
    """
    sight, legs, rows, views = metric.terrain.sight, work.legs, work.seen.seen_spans, work.views
    kept, apart = 0, apart and not sight.strongest
    for k in range(count):
        leg, found = leg_of(step, legs[k, FROM], legs[k, TO]), 0
        length = norm(leg[2], leg[3])
        if length > 1e-9:
            found = find_seen_spans(sight, work.seen, leg, resolution)
        else:
            for near in nearby(sight, leg[0], leg[1]):
                i = sensor_of(sight, near, leg[0], leg[1])
                if not shadow_depth(sight, work.seen.hints, i, leg[0], leg[1]):
                    rows[found, BEGINS], rows[found, ENDS], rows[found, SENSOR] = 0.0, 1.0, i
                    found += 1
        if kept + found > len(views):
            return False
        legs[k, _FIRST], legs[k, _STEADY], steady = kept, mean_background(sight, leg), 0
        for row in range(found):
            is_kept = (
                metric.timetable.changing[int(rows[row, SENSOR])] or not apart or length < 1e-3
            )
            for column in range(3):
                if is_kept:
                    views[kept, column] = rows[row, column]
                else:
                    rows[steady, column] = rows[row, column]
            kept, steady = kept + is_kept, steady + (not is_kept)
        legs[k, _END], low = kept, 0.0
        while steady and low < 1.0:
            high, seen = next_change(rows, steady, low)
            if seen:
                piece = (low, high, 0.0, 0.0)
                own = weighted_exposure(sight, work.seen, steady, leg, piece, resolution)
                legs[k, _STEADY] += own / length
            low = high
    return True


@inline
def _intervals_of(watch: TimedScratch, views: Floats, move: Move, low: float, high: float) -> int:
    """List those of a leg, between two of its s."""
    count, table, patrols = 0, watch.sight.table, watch.timetable.patrols
    for k in range(len(views) + len(patrols)):
        i, span = patrols[k - len(views)] if k >= len(views) else 0, (low, high)
        if k < len(views):
            i, span = int(views[k, SENSOR]), (max(views[k, BEGINS], low), min(views[k, ENDS], high))
        if span[0] < span[1] and watch.timetable.changing[i]:
            count = add_intervals(watch, i, move, span, count)
        elif span[0] < span[1]:
            count = note_interval(
                watch.intervals, count, i, span, (table[i, X], table[i, Y], 0.0, 0.0)
            )
    return count


@inner
def exposure_between(
    watch: TimedScratch,
    surveyed: tuple[Floats, Floats, Step],
    times: tuple[float, float],
    bend: float,
    shares: Floats,
) -> tuple[float, float]:
    """The exposure of a step, given its legs and views, that begins at a time with some to spare.

    If there are `shares`, they are credited, and the time in view is given too.
    """
    (legs, views, step), (time, spare), total, in_view = surveyed, times, 0.0, 0.0
    for k in range(len(legs)):
        duration = legs[k, LEAST] + spare * legs[k, SPARE]
        x, y, dx, dy = leg_of(step, legs[k, FROM], legs[k, TO])
        move, own = (x, y, dx, dy, time, duration), views[int(legs[k, _FIRST]) : int(legs[k, _END])]
        cycles = int(duration / watch.timetable.shortest) + 1 if duration > 0.0 else 0
        for cycle in range(cycles):
            count, low = _intervals_of(watch, own, move, cycle / cycles, (cycle + 1) / cycles), 0.0
            total += intervals_exposure(watch, count, move, bend, shares) if count else 0.0
            while len(shares) and low < 1.0:
                high, seen = next_change(watch.intervals, count, low)
                low, in_view = high, in_view + seen * (high - low) * duration
        time, total = time + duration, total + legs[k, _STEADY] * duration
    return total, in_view
