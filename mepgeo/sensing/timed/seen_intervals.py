"""The seen intervals in which a sensor that changes with time sees a target that moves steadily.

Within a stage of its cycle, the target's place in the sensor's own axes is a straight line that
turns at a steady rate. So the distance to each side of the view has a bounded second derivative,
and no crossing can hide between two samples. Only walls and terrain are left to sampling.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...compiling.jit import by_reference, inline, inner
from ...util.arrays import Floats
from ...util.geometry import norm
from ..relief import Relief, elevation
from ..response import AXIS_X, AXIS_Y, CORE, COS_HALF, EYE_X, EYE_Y, GAIN, MODEL, X, Y, response
from ..sensors import BOOLEAN
from ..terrain.eyes import EYE_Z, SIDE_ASIDE, SIN_HALF, SWAY, widest_bearing
from ..terrain.sightlines import Sightlines, new_hints, shadow_depth, target_elevation
from .timetable import (
    COS,
    DUTY,
    HALF,
    HEIGHT,
    PERIOD,
    REACH,
    SIN,
    SWEEP,
    Timetable,
    cycles_at,
    half_view,
    in_sector,
    is_patrol,
    stage,
)

Move = tuple[float, float, float, float, float, float]
"""x, y, dx, dy, the time at which it begins, and its duration. A place on it is s, from 0 to 1."""
_Turning = tuple[float, float, float, float, float, float]
"""The target from the sensor at s = 0: x, y, dx, dy; and the sensor's azimuth, and its change"""
_Edge = tuple[float, float, float, float]
"""An edge of a view is where these times ahead, aside, the distance squared and 1 add up to 0."""

# Columns of a seen interval: its two s, the sensor, and that sensor's place at s = 0 and its change
BEGINS, ENDS, SENSOR, _AT_X, _AT_Y, _BY_X, _BY_Y = range(7)
OUTER = 0.5 * math.sqrt(0.6)  # the three-point Gauss rule samples the middle and this far off it
_ONWARD = 1e-10  # of a cycle: at the border of two stages, the next one counts
_MOST_TESTS = 5000  # of sight, along one seen interval
_TESTS_A_RADIAN = 30.0


@by_reference
class TimedScratch(NamedTuple):
    """One thread's room for following sensors through time."""

    timetable: Timetable
    sight: Sightlines  # its own copy, in which sensors are posed
    hints: Floats
    intervals: Floats
    cuts: Floats
    stride: float  # metres: a narrower shadow may go unnoticed

    @classmethod
    def of(cls, sight: Sightlines, timetable: Timetable, stride: float) -> TimedScratch:
        own = sight._replace(table=sight.table.copy(), eyes=sight.eyes.copy())
        intervals = np.empty((8 * (len(sight.table) + len(timetable.legs)) + 4096, 7))
        return cls(timetable, own, new_hints(sight), intervals, np.empty(256), stride)


@inline
def _in_axes(turning: _Turning, s: float) -> tuple[float, float]:
    x, y, angle = turning[0] + s * turning[2], turning[1] + s * turning[3], turning[4]
    sine, cosine = math.sin(angle + s * turning[5]), math.cos(angle + s * turning[5])
    return x * sine + y * cosine, x * cosine - y * sine


@inline
def _beyond(edge: _Edge, place: tuple[float, float]) -> float:
    ahead, aside = place
    return edge[0] * ahead + edge[1] * aside + edge[2] * (ahead * ahead + aside * aside) + edge[3]


@inline
def _note_cut(cuts: Floats, count: int, s: float) -> int:
    if count == len(cuts):
        return count
    place = count
    while place and cuts[place - 1] > s:
        cuts[place] = cuts[place - 1]
        place -= 1
    cuts[place] = s
    return count + 1


@inline
def _root(turning: _Turning, edge: _Edge, a: float, b: float, fa: float, fb: float) -> float:
    """By the Illinois method."""
    for _ in range(40):
        s = b - fb * (b - a) / (fb - fa)
        value = _beyond(edge, _in_axes(turning, s))
        a, fa = (b, fb) if (value > 0.0) != (fb > 0.0) else (a, 0.5 * fa)
        b, fb = s, value
        if abs(value) < 1e-9:
            break
    return b


@inner
def _cut_at_edge(
    turning: _Turning,
    edge: _Edge,
    span: tuple[float, float, float, float],
    bend: float,
    cuts: Floats,
    count: int,
) -> int:
    """`span` is the two s and the values there. `bend` bounds the second derivative."""
    a, last, fa, width = span[0], span[1], span[2], span[1] - span[0]
    while a < last:
        b = min(a + width, last)
        fb = span[3] if b == last else _beyond(edge, _in_axes(turning, b))
        sag, crosses = 0.125 * bend * (b - a) ** 2, (fa > 0.0) != (fb > 0.0)
        is_clear = not crosses and min(abs(fa), abs(fb)) > sag
        if not is_clear and abs(fb - fa) <= 4.0 * sag and sag > 1e-10:
            width = 0.5 * (b - a)
            continue
        if crosses:
            count = _note_cut(cuts, count, _root(turning, edge, a, b, fa, fb))
        a, fa, width = b, fb, 2.0 * width
    return count


@inline
def _cut_at_circle(
    turning: _Turning, radius: float, low: float, high: float, cuts: Floats, count: int
) -> int:
    x, y, dx, dy = turning[0], turning[1], turning[2], turning[3]
    square = dx * dx + dy * dy
    spread = radius * radius * square - (x * dy - y * dx) ** 2
    for side in (-1.0, 1.0):
        s = (side * math.sqrt(spread) - x * dx - y * dy) / square if spread > 0.0 else low
        count = _note_cut(cuts, count, s) if low < s < high else count
    return count


@inline
def note_interval(
    intervals: Floats, count: int, i: int, span: tuple[float, float], eye: tuple[float, ...]
) -> int:
    row = min(count, len(intervals) - 1)
    intervals[row, BEGINS], intervals[row, ENDS], intervals[row, SENSOR] = span[0], span[1], i
    intervals[row, _AT_X], intervals[row, _AT_Y], intervals[row, _BY_X], intervals[row, _BY_Y] = eye
    return row + 1


@inline
def _cuts(
    timetable: Timetable,
    i: int,
    turning: _Turning,
    span: tuple[float, float],
    first: tuple[float, float],
    body: float,
    cuts: Floats,
) -> int:
    """List each s at which the target may enter or leave the view. It is at `first` at span[0]."""
    rows, (low, high), pad = timetable.rows, span, body + timetable.margin
    reach, cosine, sine = rows[i, REACH], rows[i, COS], rows[i, SIN]
    count = _cut_at_circle(turning, reach + pad, low, high, cuts, 0) if reach < np.inf else 0
    if rows[i, HALF] >= math.pi:
        return count
    count = _cut_at_circle(turning, pad, low, high, cuts, count) if body else count
    last, speed, turn = _in_axes(turning, high), norm(turning[2], turning[3]), abs(turning[5])
    farthest = max(norm(first[0], first[1]), norm(last[0], last[1]))
    bend = turn * (turn * farthest + 2.0 * speed)
    for k in range(4 if body and farthest > reach else 2):  # the sides, and then their far ends
        side = 1.0 if k & 1 else -1.0
        edge, most = (-sine, side * cosine, 0.0, -pad), bend
        if k > 1:
            edge = (-cosine, -side * sine, 0.5 / reach, 0.5 * (reach - pad * pad / reach))
            most = bend + speed * speed / reach
        fa, fb = _beyond(edge, first), _beyond(edge, last)
        if fa * fb <= 0.0 or min(abs(fa), abs(fb)) <= 0.125 * most * (high - low) ** 2:
            count = _cut_at_edge(turning, edge, (low, high, fa, fb), most, cuts, count)
    return count


@inner
def intervals_in_plan(
    timetable: Timetable,
    i: int,
    move: Move,
    span: tuple[float, float],
    body: float,
    room: tuple[Floats, Floats],
    count: int,
) -> int:
    """Add the intervals within a span of s, as if nothing blocked sight. `room` also has cuts."""
    (intervals, cuts), (low, high), rows = room, span, timetable.rows
    cycles, per = cycles_at(timetable, i, move[4]), move[5] / rows[i, PERIOD]
    while low < high:
        u = cycles + low * per + _ONWARD
        u -= math.floor(u)
        is_on = u < rows[i, DUTY]
        until, x, y, angle, vx, vy, rate = stage(timetable, i, u)
        end = min(low + ((until if is_on else 1.0) - u + _ONWARD) / per, high) if per else high
        if is_on:
            back = low * per + _ONWARD
            eye = (x - back * vx, y - back * vy, per * vx, per * vy)
            line = (move[0] - eye[0], move[1] - eye[1], move[2] - eye[2], move[3] - eye[3])
            turning = (line[0], line[1], line[2], line[3], angle - back * rate, per * rate)
            place = _in_axes(turning, low)
            found, was_seen = _cuts(timetable, i, turning, (low, end), place, body, cuts), False
            for k in range(found + 1):
                to = cuts[k] if k < found else end
                place = _in_axes(turning, 0.5 * (low + to)) if found else place
                is_seen = in_sector(timetable, i, place[0], place[1], body)
                if is_seen and was_seen:
                    intervals[count - 1, ENDS] = to
                elif is_seen:
                    count = note_interval(intervals, count, i, (low, to), eye)
                low, was_seen = to, is_seen
        low = end
    return count


@inline
def pose(watch: TimedScratch, i: int, u: float) -> None:
    """Put sensor i of the watch's own copy where it is, and aim it."""
    table, eyes, rows = watch.sight.table, watch.sight.eyes, watch.timetable.rows
    _, x, y, angle, _, _, _ = stage(watch.timetable, i, u)
    table[i, AXIS_X], table[i, AXIS_Y] = math.sin(angle), math.cos(angle)
    table[i, COS_HALF], eyes[i, SIN_HALF], eyes[i, SWAY] = rows[i, COS], rows[i, SIN], 0.0
    if is_patrol(watch.timetable, i):
        table[i, X] = table[i, EYE_X] = x
        table[i, Y] = table[i, EYE_Y] = y
        eyes[i, EYE_Z] = elevation(watch.sight.ground, x, y) + rows[i, HEIGHT]


@inner
def _in_sight(watch: TimedScratch, i: int, move: Move, first: int, count: int) -> int:
    """Replace the intervals from `first` on by those parts of them that nothing hides."""
    intervals, timetable, added = watch.intervals, watch.timetable, count
    for k in range(first, count):
        low, high = intervals[k, BEGINS], intervals[k, ENDS]
        eye = (intervals[k, _AT_X], intervals[k, _AT_Y], intervals[k, _BY_X], intervals[k, _BY_Y])
        turn = timetable.rows[i, SWEEP] * move[5] / timetable.rows[i, PERIOD]
        metres = norm(move[2], move[3]) + norm(eye[2], eye[3]) + 20.0 * turn * watch.sight.body
        tests = int((high - low) * metres / watch.stride) + 1
        if watch.sight.eyes[i, SIDE_ASIDE]:  # a frustum fills only some of its sector
            tests += int((high - low) * turn * _TESTS_A_RADIAN) + 2
        tests = min(tests, _MOST_TESTS)
        inset, begins, before, was_seen = 1e-6 * (high - low), low, low, False
        for test in range(tests + 1):
            # One loop both takes the sample and halves the gap before it, so it has one test.
            after = low + inset + (high - low - 2.0 * inset) * test / tests
            s, a, b, is_seen = after, before, after, was_seen
            for halving in range(13):
                pose(watch, i, cycles_at(timetable, i, move[4] + s * move[5]) % 1.0)
                x, y = move[0] + s * move[2], move[1] + s * move[3]
                sees = not shadow_depth(watch.sight, watch.hints, i, x, y)
                is_seen = is_seen if halving else sees
                if not test or is_seen == was_seen:
                    break
                a, b = (a, s) if sees == is_seen else (s, b)
                s = 0.5 * (a + b)
            if test and is_seen and not was_seen:
                begins = s
            elif was_seen and not is_seen:
                added = note_interval(intervals, added, i, (begins, s), eye)
            before, was_seen = after, is_seen
        added = note_interval(intervals, added, i, (begins, high), eye) if was_seen else added
    for k in range(added - count):
        for column in range(intervals.shape[1]):
            intervals[first + k, column] = intervals[count + k, column]
    return first + added - count


@inline
def half_window(sight: Sightlines, timetable: Timetable, i: int, x: float, y: float) -> float:
    """How far sensor i, which stays put, may look aside from the target and still see some."""
    flat = norm(x - sight.table[i, X], y - sight.table[i, Y])
    half = half_view(timetable, i, flat, sight.body)
    if not sight.eyes[i, SIDE_ASIDE] or flat <= sight.body:
        return half
    head = sight.eyes[i, EYE_Z] - target_elevation(sight, x, y)
    widest = 0.0
    for drop in (head, head + 0.5 * sight.tall, head + sight.tall):
        widest = max(widest, widest_bearing(sight.eyes, i, flat + sight.body, drop))
        widest = max(widest, widest_bearing(sight.eyes, i, flat, drop))
    return min(half, widest + math.asin(sight.body / flat))


@inline
def needs_sight(watch: TimedScratch, i: int) -> bool:
    """Whether sensor i must be posed to tell what it sees, as well as tested from its place.

    A pan may meet only the hidden part of a body, and a frustum may see a point only with its
    corners. A search does not count on either.
    """
    timetable, sight = watch.timetable, watch.sight
    is_partial = sight.body > 0.0 or sight.eyes[i, SIDE_ASIDE] > 0.0
    is_partial = is_partial and timetable.rows[i, SWEEP] > 0.0 and not timetable.margin
    return sight.can_hide and (is_partial or is_patrol(timetable, i))


@inline
def add_intervals(
    watch: TimedScratch, i: int, move: Move, span: tuple[float, float], count: int
) -> int:
    """Add the intervals within a span of s. A fixed sensor must have that span in sight."""
    room = (watch.intervals, watch.cuts)
    added = intervals_in_plan(watch.timetable, i, move, span, watch.sight.body, room, count)
    is_turning = watch.sight.eyes[i, SIDE_ASIDE] and watch.timetable.rows[i, SWEEP]
    if added > count and (is_turning or needs_sight(watch, i)):
        return _in_sight(watch, i, move, count, added)
    return added


class Responses(NamedTuple):
    """The little of a `TimedScratch` that the intensity in a seen interval depends on."""

    table: Floats
    eyes: Floats
    rows: Floats
    ground: Relief
    target: float
    intervals: Floats


@inline
def responses_of(watch: TimedScratch) -> Responses:
    sight, rows = watch.sight, watch.timetable.rows
    return Responses(sight.table, sight.eyes, rows, sight.ground, sight.target, watch.intervals)


@inline
def strongest_of(
    of: Responses, first: int, last: int, move: Move, s: float
) -> tuple[float, int, float]:
    """The strongest response of the intervals that hold s, its sensor, and a scale of s for it."""
    intervals, x, y = of.intervals, move[0] + s * move[2], move[1] + s * move[3]
    z, most, winner, scale = elevation(of.ground, x, y) + of.target, 0.0, 0, np.inf
    for k in range(first, last):
        if not intervals[k, BEGINS] <= s <= intervals[k, ENDS]:
            continue
        i, vx, vy = int(intervals[k, SENSOR]), intervals[k, _BY_X], intervals[k, _BY_Y]
        ex, ey, ez = intervals[k, _AT_X] + s * vx, intervals[k, _AT_Y] + s * vy, of.eyes[i, EYE_Z]
        ez = elevation(of.ground, ex, ey) + of.rows[i, HEIGHT] if vx or vy else ez
        square = (x - ex) ** 2 + (y - ey) ** 2 + (z - ez) ** 2
        value = response(of.table, i, square)
        most, winner = (value, i) if value > most else (most, winner)
        if of.table[i, MODEL] != BOOLEAN:
            closing = (move[2] - vx) ** 2 + (move[3] - vy) ** 2
            scale = min(scale, max(square, of.table[i, CORE] ** 2) / closing)
    return most, winner, math.sqrt(scale)


@inner
def _integral(
    of: Responses,
    rows: tuple[int, int],
    move: Move,
    span: tuple[float, float],
    bend: float,
    shares: Floats,
) -> float:
    """That of the strongest of some intervals, over a span of s in which none begins or ends."""
    (first, last), (low, high), total = rows, span, 0.0
    width = high - low
    while low < high:
        ends = 1.001 * width >= high - low
        width = high - low if ends else width
        s = low + 0.5 * width
        mean, winner, scale = strongest_of(of, first, last, move, s)
        if width > 0.7 * scale and width > 1e-12:
            width *= 0.5
            continue
        if width > 1e-4 * scale:
            before = strongest_of(of, first, last, move, s - OUTER * width)[0]
            after = strongest_of(of, first, last, move, s + OUTER * width)[0]
            bent = abs(before + after - 2.0 * mean) - bend * (before + mean + after)
            if bent * width > 1e-9 * total + 1e-290 and width > 1e-3 * scale:
                width *= 0.5
                continue
            mean = (8.0 * mean + 5.0 * (before + after)) / 18.0
        if len(shares):
            shares[winner] += mean * width * move[5]
        total, low, width = total + mean * width, high if ends else low + width, 2.0 * width
    return total


@inline
def next_change(rows: Floats, count: int, s: float) -> tuple[float, bool]:
    """Where some spans next begin or end after s, and whether any holds until then."""
    end, seen = 1.0, False
    for k in range(count):
        if rows[k, BEGINS] > s:
            end = min(end, rows[k, BEGINS])
        elif rows[k, ENDS] > s:
            end, seen = min(end, rows[k, ENDS]), True
    return end, seen


@inline
def intervals_exposure(
    watch: TimedScratch, count: int, move: Move, bend: float, shares: Floats
) -> float:
    """The exposure of a move in the first `count` intervals. Any `shares` are credited with it."""
    intervals, of, total, low = watch.intervals, responses_of(watch), 0.0, 0.0
    while watch.sight.strongest and count and low < 1.0:
        high, seen = next_change(intervals, count, low)
        total += _integral(of, (0, count), move, (low, high), bend, shares) if seen else 0.0
        low = high
    for k in range(0 if watch.sight.strongest else count):
        i, span = int(intervals[k, SENSOR]), (intervals[k, BEGINS], intervals[k, ENDS])
        if of.table[i, MODEL] == BOOLEAN and not len(shares):
            total += of.table[i, GAIN] * (span[1] - span[0])
        else:
            total += _integral(of, (k, k + 1), move, span, bend, shares)
    return total * move[5]
