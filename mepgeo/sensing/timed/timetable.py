"""Where each sensor is and where it looks, at any point u of its cycle, as kernels see it.

A cycle has stages, in each of which the sensor is on or off, and moves and turns at steady rates.
Times are in metres at the target's full speed, from its departure.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely

from ...compiling.jit import by_reference, inline
from ...util.arrays import Flags, Floats, Ints
from ...util.geometry import norm
from ..cycles import changes, in_step, on_patrol, pans
from ..optics import opening_in_plan
from ..sensors import Sensors

# Columns of Timetable.rows. Angles are in radians, and HALF is half of the opening in plan.
PERIOD, PHASE, DUTY, SWEEP, AZIMUTH, HALF, COS, SIN, REACH, HEIGHT, HOME_X, HOME_Y = range(12)
GROUP, REPEATS, FIRST_LEG, END_LEG = range(12, 16)
# Columns of a leg of a patrol: its ends, the u at each, and its heading
_BEGINS, _ENDS, _HEADING = 4, 5, 6
MOST_WINDOWS = 6

Stage = tuple[float, float, float, float, float, float, float]
"""The u at which it ends; x, y and the azimuth now; and their rates by u"""


@by_reference
class Timetable(NamedTuple):
    rows: Floats  # one for each sensor
    legs: Floats
    changing: Flags
    patrols: Ints  # the sensors that move
    shortest: float  # period
    margin: float  # metres by which views are widened, so that every scorer agrees on a side

    @classmethod
    def of(cls, sensors: Sensors, speed: float = 1.0, depart: float = 0.0) -> Timetable:
        changing, patrols = changes(sensors), np.flatnonzero(on_patrol(sensors))
        period = np.where(np.isfinite(sensors.period), sensors.period, 1.0)
        legs = [_legs(sensors.patrol[i], sensors.xy[i]) for i in patrols]
        counts = np.bincount(patrols, list(map(len, legs)), len(sensors))
        half = np.radians(opening_in_plan(sensors)) / 2
        columns = [speed * period, speed * ((sensors.phase - depart) % period), sensors.duty]
        columns += [np.radians(sensors.sweep) * pans(sensors), np.radians(sensors.azimuth), half]
        columns += [np.cos(half), np.sin(half), sensors.radius, sensors.height, *sensors.xy.T]
        columns += [*in_step(np.where(changing, sensors.period, np.inf))]
        rows = np.column_stack([*columns, np.cumsum(counts) - counts, np.cumsum(counts)])
        shortest = float(speed * period[changing].min(initial=np.inf))
        return cls(rows, np.vstack([np.empty((0, 7)), *legs]), changing, patrols, shortest, 0.0)


def _legs(line: shapely.Geometry, home: Floats) -> Floats:
    """A line with Z has the time at each vertex there. One without is walked at a steady pace."""
    points = shapely.get_coordinates(line, include_z=True)
    points = points if line.is_closed else np.vstack([points, points[-2::-1]])
    xy, steps = home + points[:, :2], np.diff(points, axis=0)
    lengths = np.hypot(*steps[:, :2].T)
    stations = np.append(0, np.cumsum(np.abs(steps[:, 2]) if line.has_z else lengths))
    u, moves = stations / stations[-1], np.flatnonzero(lengths)
    # While it stands, it faces the way that it came.
    came = moves[np.searchsorted(moves, np.arange(len(steps)), "right") - 1]
    heading = np.arctan2(*steps[came, :2].T)
    return np.column_stack([xy[:-1], xy[1:], u[:-1], u[1:], heading])[u[:-1] < u[1:]]


@inline
def is_patrol(timetable: Timetable, i: int) -> bool:
    return timetable.rows[i, END_LEG] > timetable.rows[i, FIRST_LEG]


@inline
def cycles_at(timetable: Timetable, i: int, time: float) -> float:
    """The fraction of this is u."""
    return (time - timetable.rows[i, PHASE]) / timetable.rows[i, PERIOD]


@inline
def stage(timetable: Timetable, i: int, u: float) -> Stage:
    """The stage at u. It ends when the sensor goes off, if that is sooner."""
    rows, legs = timetable.rows, timetable.legs
    end, sweep, angle, rate = rows[i, DUTY], rows[i, SWEEP], rows[i, AZIMUTH], 0.0
    if sweep >= math.tau:
        angle, rate = angle + sweep * u, sweep
    elif sweep and u < 0.5:
        end, angle, rate = min(end, 0.5), angle + sweep * (2.0 * u - 0.5), 2.0 * sweep
    elif sweep:
        angle, rate = angle + sweep * (1.5 - 2.0 * u), -2.0 * sweep
    k, last = int(rows[i, FIRST_LEG]), int(rows[i, END_LEG]) - 1
    if last < k:
        return end, rows[i, HOME_X], rows[i, HOME_Y], angle, 0.0, 0.0, rate
    while k < last:
        middle = (k + last) >> 1
        k, last = (middle + 1, last) if legs[middle, _ENDS] <= u else (k, middle)
    per, gone = 1.0 / (legs[k, _ENDS] - legs[k, _BEGINS]), u - legs[k, _BEGINS]
    vx, vy = per * (legs[k, 2] - legs[k, 0]), per * (legs[k, 3] - legs[k, 1])
    x, y = legs[k, 0] + gone * vx, legs[k, 1] + gone * vy
    return min(end, legs[k, _ENDS]), x, y, angle + legs[k, _HEADING], vx, vy, rate


@inline
def half_view(timetable: Timetable, i: int, distance: float, body: float) -> float:
    """How far sensor i may look aside from a body's centre, and still see some of it."""
    half, reach = timetable.rows[i, HALF], timetable.rows[i, REACH]
    if distance <= body:
        return math.pi
    if distance * distance - body * body <= reach * reach:
        return half + math.asin(body / distance) if body else half
    cosine = (distance * distance + reach * reach - body * body) / (2.0 * distance * reach)
    return half + math.acos(min(cosine, 1.0))


@inline
def _note_window(out: Floats, count: int, first: float, last: float, duty: float) -> int:
    first, last = max(first, 0.0), min(last, duty)
    if last <= first:
        return count
    if count and out[count - 1, 1] >= first:
        out[count - 1, 1] = last
        return count
    out[count, 0], out[count, 1] = first, last
    return count + 1


@inline
def windows(timetable: Timetable, i: int, x: float, y: float, half: float, out: Floats) -> int:
    """List in order the spans of u in which a sensor that stays put looks toward a point.

    It is on then, and looks within `half` of it. There are at most MOST_WINDOWS.
    """
    rows, count = timetable.rows, 0
    duty, sweep = rows[i, DUTY], rows[i, SWEEP]
    if half >= math.pi:
        return _note_window(out, 0, 0.0, 1.0, duty)
    off = math.atan2(x - rows[i, HOME_X], y - rows[i, HOME_Y]) - rows[i, AZIMUTH]
    off -= math.tau * math.floor(off / math.tau + 0.5)
    if not sweep:
        return _note_window(out, 0, 0.0, 1.0, duty) if abs(off) <= half else 0
    if sweep >= math.tau:
        for turn in range(2):
            middle = off / math.tau + turn
            count = _note_window(out, count, middle - half / sweep, middle + half / sweep, duty)
        return count
    for turn in range(MOST_WINDOWS):  # on the way out, and then on the way back
        bearing = off + math.tau * (turn - 1 if turn < 3 else 4 - turn)
        first = max(0.25 + 0.5 * (bearing - half) / sweep, 0.0)
        last = min(0.25 + 0.5 * (bearing + half) / sweep, 0.5)
        first, last = (first, last) if turn < 3 else (1.0 - last, 1.0 - first)
        count = _note_window(out, count, first, last, duty)
    return count


@inline
def in_sector(timetable: Timetable, i: int, ahead: float, aside: float, body: float) -> bool:
    """Whether any of a body is in range and in the field of view, in the sensor's own axes."""
    rows, margin, aside = timetable.rows, timetable.margin, abs(aside)
    beside = aside * rows[i, COS] - ahead * rows[i, SIN]
    if rows[i, HALF] >= math.pi or beside <= (0.0 if body else margin):
        return norm(ahead, aside) <= rows[i, REACH] + body + margin
    along = ahead * rows[i, COS] + aside * rows[i, SIN]
    beyond = along - min(max(along, 0.0), rows[i, REACH])
    return body > 0.0 and norm(beside, beyond) <= body + margin
