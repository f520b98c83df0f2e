"""The share of the time in which a sensor that pans looks toward a place on level ground.

At each distance, a sensor sees the bearings within some angle of its axis. The axis turns at a
steady rate, so the share is a trapezoid of the place's bearing. Where only the corners of a picture
reach, the trapezoids of further angles are taken away and added in turn. A body widens the angles,
but only by as much of it as is in sight. So does its height, in a picture that is tilted.
"""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from ...compiling.jit import inline, inner
from ...util.arrays import Floats
from ...util.geometry import meets, norm, outline_of
from ..cycles import turned_through
from ..heights import frustum_sides
from ..response import AXIS_X, AXIS_Y, END_WEDGE, EYE_X, EYE_Y, X, Y
from ..sensors import Sensors
from .sight import OTHERS, in_sight, wedge_at

# A sensor has two rows of pans. They begin as one of the table does, with the wedges of where a
# target's head is in sight, and its feet. The axis spends _RATE of its cycle on each radian within
# _TURN of its middle, and as much again on those from _BACK on. The picture's side leans out by
# _LEAN for each metre under the eye, and the target is from _HEAD to _FEET under that. Last come
# knots: 1 / distance, and the angles in falling order.
_TURN, _RATE, _BACK, _BODY, _LEAN, _HEAD, _FEET, _KNOTS = range(END_WEDGE + 1, END_WEDGE + 9)
_ANGLES = 4
_KNOT = 1 + _ANGLES
_CHORDS, _BISECTIONS = 16, 12  # across a body, in search of its first part in sight
_ANGLE_ERROR = 1e-4  # of the widest angle seen, between two knots
_HALVINGS = 10
_INSET = 3e-4  # of a distance: the ends of the knots keep off the chords that stand for circles
_OFF_ARC = 1.0015  # radii of a body: a circle clears the chords that round the apex of its view
_ROUNDING = 0.2  # of a trapezoid's side: a corner of it needs no finer detail


def tabulate_pans(
    sensors: Sensors, sights: Floats, target: tuple[float, ...], knots: Sequence[Floats]
) -> Floats:
    """For sensors that pan, from two rows of a table and the `seen_angles` of each.

    `target` is the body's radius, and the heights of its head and feet.
    """
    pans = np.zeros((len(sights), _KNOTS + 1 + max((each.size for each in knots), default=0)))
    pans[:, :_TURN], rows = sights[:, :_TURN], pans[::2]
    sweep, turn = np.radians(sensors.sweep), np.radians(turned_through(sensors)) / 2
    is_even = (sensors.sweep == 360) | (sensors.duty == 1)
    rows[:, _TURN], rows[:, _RATE] = turn, np.where(is_even, 1.0, 0.5) / sweep
    rows[:, _BACK] = turn - np.where(is_even, 0.0, sweep * (2 * sensors.duty - 1).clip(min=0))
    rows[:, _BODY], rows[:, [_HEAD, _FEET]] = target[0], sensors.height[:, None] - target[1:]
    aside, ahead, down = frustum_sides(sensors)[:, 2].T
    rows[:, _LEAN] = np.where(sensors.frustum > 0, (-down / np.hypot(aside, ahead)).clip(min=0), 0)
    for row, own in zip(rows, knots, strict=True):
        row[_KNOTS : _KNOTS + 1 + own.size] = np.append(len(own), own)
    return pans


def seen_angles(view: shapely.Geometry, reach: float, body: float) -> Floats:
    """The knots for the view of a sensor at the origin that looks along y, and sees to `reach`."""
    edges = outline_of(view)[0]
    farthest = (1 - _INSET) * min(reach, np.hypot(*edges[:, :2].T).max(initial=0))
    nearest = max((1 + _INSET) * view.distance(shapely.Point(0, 0)), 1e-2) if len(edges) else 1.0
    if nearest >= farthest:
        return np.pad([[0.0], [1.0]], [(0, 0), (0, _ANGLES)])

    def sampled(nearness: Floats) -> Floats:
        is_on_arc = (nearness * body <= 1) & (nearness * body * _OFF_ARC > 1)
        radius = np.where(is_on_arc, _OFF_ARC * body, 1 / nearness)
        return np.column_stack([nearness, _angles_at(view, edges, radius[:, None])])

    touching = np.array([1 - 1e-9, 1 + 1e-6]) / body if nearest < body < farthest else []
    knots = sampled(np.union1d(np.geomspace(1 / farthest, 1 / nearest, 17), touching))
    error, unsure = _ANGLE_ERROR * np.median(knots[:, 1]), np.arange(len(knots) - 1)
    for _ in range(_HALVINGS):
        between = (knots[unsure] + knots[unsure + 1]) / 2
        found = sampled(between[:, 0])
        is_off = np.abs(found - between).max(axis=1) > error
        knots = np.insert(knots, unsure[is_off] + 1, found[is_off], axis=0)
        unsure = ((unsure[is_off] + np.arange(is_off.sum()))[:, None] + [0, 1]).ravel()
    return knots


def _angles_at(view: shapely.Geometry, edges: Floats, radius: Floats) -> Floats:
    """Where circles cross the right half of the view."""
    first, way = edges[:, :2], edges[:, 2:] - edges[:, :2]
    square, middle = (way**2).sum(axis=1), -(first * way).sum(axis=1)
    with np.errstate(invalid="ignore"):
        spread = np.sqrt(middle**2 - square * ((first**2).sum(axis=1) - radius**2))
    t = (middle + np.array([-1.0, 1.0])[:, None, None] * spread) / square
    bearing = np.arctan2(first[:, 0] + t * way[:, 0], first[:, 1] + t * way[:, 1])
    bearing = np.where((t >= 0) & (t < 1) & (bearing > 0), bearing, 0.0)
    behind = math.pi * shapely.contains_xy(view, 0.0, -radius)
    angles = -np.sort(-np.hstack([*bearing, behind]), axis=1)
    # Of more spans than there is room for, those nearest the axis are kept.
    surplus = ((angles > 0).sum(axis=1, keepdims=True) - _ANGLES).clip(min=0)
    kept = surplus + surplus % 2 + np.arange(_ANGLES)
    return np.take_along_axis(angles, kept, axis=1)


@inline
def _time_before(pans: Floats, row: int, angle: float) -> tuple[float, float, float]:
    """The radians that the axis passes short of an angle, their slope, and how far that holds."""
    turn, back = pans[row, _TURN], pans[row, _BACK]
    laps = int(angle > math.pi) - int(angle < -math.pi)
    angle -= laps * math.tau
    within = min(max(angle, -turn), turn)
    passed = laps * (3.0 * turn - back) + within + max(within - back, 0.0)
    slope = int(-turn < angle < turn) + int(back < angle < turn)
    return passed, slope, min(abs(abs(angle) - turn), abs(angle - back))


@inner
def _is_chord_seen(pans: Floats, wedges: Floats, row: int, dx: float, dy: float, at: float) -> bool:
    """Whether an end is in sight of the chord of a body on one bearing, `at` from -1 to 1."""
    distance, body = norm(dx, dy), pans[row, _BODY]
    sine, half = at * body / distance, body * math.sqrt(1.0 - at * at)
    cosine = math.sqrt(1.0 - sine * sine)
    ux, uy = dx * cosine + dy * sine, dy * cosine - dx * sine
    for end in range(2 if half else 1):
        t = cosine + (2 * end - 1) * half / distance
        if in_sight(pans, wedges, row, pans[row, X] + t * ux, pans[row, Y] + t * uy, -1):
            return True
    return False


@inline
def _last_chord_seen(
    pans: Floats, wedges: Floats, row: int, dx: float, dy: float, side: int
) -> float:
    """From -1 to 1, toward the right of a body (1) or its left (-1)."""
    hidden = seen = 1.0
    while not _is_chord_seen(pans, wedges, row, dx, dy, side * seen):
        hidden, seen = seen, seen - 2.0 / _CHORDS
        if seen < -1.0:  # only a tip of the view is between the chords
            return 0.0
    for _ in range(_BISECTIONS if seen < 1.0 else 0):
        middle = 0.5 * (hidden + seen)
        is_seen = _is_chord_seen(pans, wedges, row, dx, dy, side * middle)
        hidden, seen = (hidden, middle) if is_seen else (middle, seen)
    return seen


@inline
def _lowest_seen(pans: Floats, wedges: Floats, row: int, x: float, y: float) -> float:
    """The metres under the eye of a body's lowest point in sight: where the shadow ends tells."""
    if in_sight(pans, wedges, row + 1, x, y, -1):
        return pans[row, _FEET]
    ex, ey, ends = pans[row + 1, EYE_X], pans[row + 1, EYE_Y], np.inf
    last = wedge_at(pans, wedges, row + 1, x, y, -1)
    for k in range(last - int(wedges[last, OTHERS]), last + 1):
        t = meets(wedges, k, ex, ey, x - ex, y - ey)
        ends = t if 1.0 <= t < ends else ends
    return max(pans[row, _FEET] / ends if ends < np.inf else -np.inf, pans[row, _HEAD])


@inner
def _hidden_angle(pans: Floats, wedges: Floats, row: int, dx: float, dy: float, side: int) -> float:
    """The radians of the pan that walls take, on the right of a body (1) or its left (-1)."""
    nearness, angle = 1.0 / norm(dx, dy), 0.0
    sine, lean = pans[row, _BODY] * nearness, pans[row, _LEAN] * nearness
    at = _last_chord_seen(pans, wedges, row, dx, dy, side)
    if at < 1.0:
        angle = math.asin(sine) - math.asin(at * sine)
    if lean:
        sine *= side * at
        square, across = 1.0 - sine * sine, sine * math.sqrt(1.0 - sine * sine)
        x, y = pans[row, X] + square * dx + across * dy, pans[row, Y] + square * dy - across * dx
        drop = _lowest_seen(pans, wedges, row, x, y)
        if drop < pans[row, _FEET]:
            angle += math.asin(min(lean * pans[row, _FEET], 1.0))
            angle -= math.asin(min(max(lean * drop, -1.0), 1.0))
    return angle


@inline
def pan_share(
    pans: Floats, wedges: Floats, row: int, x: float, y: float
) -> tuple[float, float, float, float]:
    """The share, its gradient, and the metres over which it is smooth enough to integrate."""
    dx, dy = x - pans[row, X], y - pans[row, Y]
    nearness, low, high = 1.0 / (norm(dx, dy) + 1e-9), 0, int(pans[row, _KNOTS]) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        is_beyond = pans[row, _KNOTS + 1 + _KNOT * middle] <= nearness
        low, high = (middle, high) if is_beyond else (low, middle)
    a = _KNOTS + 1 + _KNOT * low
    per = 1.0 / (pans[row, a + _KNOT] - pans[row, a])
    t = (nearness - pans[row, a]) * per
    t, per = (t, per) if 0.0 <= t <= 1.0 else (min(max(t, 0.0), 1.0), 0.0)
    spins, bearing = pans[row, _TURN] >= math.pi, 0.0
    if not spins:
        ax, ay = pans[row, AXIS_X], pans[row, AXIS_Y]
        bearing = math.atan2(dx * ay - dy * ax, dx * ax + dy * ay)
    left = right = 0.0
    sine = pans[row, _BODY] * nearness
    if 0.0 < sine < 1.0:
        square, across = 1.0 - sine * sine, sine * math.sqrt(1.0 - sine * sine)
        x, y = pans[row, X] + square * dx, pans[row, Y] + square * dy
        if not in_sight(pans, wedges, row + 1, x - across * dy, y + across * dx, -1):
            left = _hidden_angle(pans, wedges, row, dx, dy, -1)
        if not in_sight(pans, wedges, row + 1, x + across * dy, y - across * dx, -1):
            right = _hidden_angle(pans, wedges, row, dx, dy, 1)
    bearing += 0.5 * (left - right)
    share = by_bearing = by_nearness = width = 0.0
    clear = np.inf
    for k in range(1, _KNOT):
        rise, sign = pans[row, a + _KNOT + k] - pans[row, a + k], 1.0 if k & 1 else -1.0
        half = pans[row, a + k] + t * rise
        if half < 1e-9:
            break
        width += sign * half
        half -= sign * 0.5 * (left + right) if half < math.pi else 0.0
        if half > 0.0:
            before = _time_before(pans, row, bearing - half)
            after = _time_before(pans, row, bearing + half)
            share += sign * (after[0] - before[0])
            by_bearing += sign * (after[1] - before[1])
            by_nearness += sign * (after[1] + before[1]) * rise * per
            clear = min(clear, before[2], after[2])
    rate, square = pans[row, _RATE], nearness * nearness
    around, inward = rate * by_bearing * square, rate * by_nearness * square * nearness
    clear = 1.0 if spins else max(2.0 * clear, 2.0 * _ROUNDING * min(width, pans[row, _TURN]), 1e-3)
    gx, gy = around * dy - inward * dx, -around * dx - inward * dy
    return rate * share if share > 1e-12 else 0.0, gx, gy, clear / nearness
