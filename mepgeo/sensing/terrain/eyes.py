"""The shape of each sensor's view in three dimensions: a frustum, or a band of angles.

A place is given by its metres ahead of the eye, aside from its axis, and down from it.
"""

import math

import numpy as np

from ...compiling.jit import inline, inner
from ...util.arrays import Floats
from ...util.geometry import norm
from ..cycles import turned_through
from ..heights import frustum_sides, view_angles
from ..optics import corner_rays
from ..response import AXIS_X, AXIS_Y, COS_HALF, RADIUS, X, Y
from ..sensors import Sensors

# Columns of the eyes: the elevation, the top and the bottom of the view, half its opening in plan
EYE_Z, SIN_TOP, COS_TOP, SIN_BOTTOM, COS_BOTTOM, SIN_HALF = range(6)
SIDE_ASIDE, SIDE_AHEAD, SIDE_DOWN = range(6, 9)  # the outward normal of a frustum's side; else 0
SWAY = 9  # radians by which a frustum that is not posed may turn to either side of its axis
_CORNER = 10  # the cosine of the bearing of the corners that look nearest to level
THROUGH = 11  # as `Sensors.sees_through`
NIGHT = 12  # metres beyond which it sees only lit ground

_ROUNDING = 1e-12  # metres


def tabulate_eyes(sensors: Sensors, elevation: Floats, table: Floats) -> Floats:
    """`table` is that of their envelope."""
    angles = [turn(angle) for angle in view_angles(sensors) for turn in (np.sin, np.cos)]
    side = frustum_sides(sensors)[:, 2].T
    ahead, aside, _ = corner_rays(sensors)
    corner = np.cos(np.arctan2(aside, ahead.max(axis=0)))
    columns = [elevation, *angles, np.sqrt(1 - table[:, COS_HALF] ** 2), *side * sensors.frustum]
    sway = np.radians(turned_through(sensors)) / 2
    return np.column_stack([*columns, sway, corner, sensors.sees_through, sensors.night_radius])


@inline
def _sides(table: Floats, eyes: Floats, i: int, dx: float, dy: float) -> tuple[float, float, float]:
    """How far outside the top, the bottom and the side of a view a place level with the eye is."""
    ahead = least = norm(dx, dy)
    aside = 0.0
    if eyes[i, SIDE_ASIDE]:
        flat, ahead = ahead, dx * table[i, AXIS_X] + dy * table[i, AXIS_Y]
        aside, least = abs(dx * table[i, AXIS_Y] - dy * table[i, AXIS_X]), ahead
        if eyes[i, SWAY]:  # it turns toward the place, or only as far as to see it with a corner
            off = max(math.atan2(aside, ahead) - eyes[i, SWAY], 0.0)
            ahead, aside = flat * math.cos(off), flat * math.sin(off)
            least = min(ahead, flat * eyes[i, _CORNER])
    return (
        min(ahead * eyes[i, SIN_TOP], least * eyes[i, SIN_TOP]),
        -max(ahead * eyes[i, SIN_BOTTOM], least * eyes[i, SIN_BOTTOM]),
        aside * eyes[i, SIDE_ASIDE] + ahead * eyes[i, SIDE_AHEAD],
    )


@inline
def highest_in_view(
    table: Floats, eyes: Floats, i: int, x: float, y: float, drops: tuple[float, float]
) -> tuple[float, float, float]:
    """The highest point in the range and the view of an upright line, between two drops.

    Returns 0, its drop, and the most by which that changes in a metre if it is not the line's top.
    With no such point, the first is the metres that the line is sure to be outside.
    """
    dx, dy, (head, feet) = x - table[i, X], y - table[i, Y], drops
    flat, outside = norm(dx, dy), _sides(table, eyes, i, dx, dy)
    rates = (-eyes[i, COS_TOP], eyes[i, COS_BOTTOM], eyes[i, SIDE_DOWN])
    depth, at_head = norm(flat, max(head, -feet, 0.0)) - table[i, RADIUS], 0.0
    for k in range(3):
        depth = max(depth, outside[k] + min(head * rates[k], feet * rates[k]))
        at_head = max(at_head, outside[k] + head * rates[k])
    if depth > _ROUNDING:
        return depth, head, 0.0
    if head == feet or max(at_head, norm(flat, head) - table[i, RADIUS]) <= _ROUNDING:
        return 0.0, head, 0.0
    return _under_the_top(outside, rates, drops, flat, table[i, RADIUS])


@inner
def _under_the_top(
    outside: tuple[float, float, float],
    rates: tuple[float, float, float],
    drops: tuple[float, float],
    flat: float,
    radius: float,
) -> tuple[float, float, float]:
    """`highest_in_view`, where each limit alone leaves some of the line but not its top."""
    span = math.sqrt(max(radius * radius - flat * flat, 1e-18))
    least, rising = (-span, flat / span) if -span > drops[0] else (drops[0], 0.0)
    most, falling = (span, flat / span) if span < drops[1] else (drops[1], 0.0)
    for k in range(3):
        if abs(rates[k]) > 1e-9:
            drop, slope = -outside[k] / rates[k], math.sqrt(1.0 / rates[k] ** 2 - 1.0) + 1e-9
            least, rising = (drop, slope) if rates[k] < 0.0 and drop > least else (least, rising)
            most, falling = (drop, slope) if rates[k] > 0.0 and drop < most else (most, falling)
    return max(least - most, 0.0) / (2.0 + rising + falling), least, rising


@inline
def widest_bearing(eyes: Floats, i: int, flat: float, drop: float) -> float:
    """The most radians off its axis at which a frustum sees a point so far away and down."""
    aside, ahead = flat * eyes[i, SIDE_ASIDE], -flat * eyes[i, SIDE_AHEAD]
    sine = -drop * eyes[i, SIDE_DOWN] / norm(aside, ahead)
    widest = math.pi if sine >= 1.0 else math.atan2(ahead, aside) + math.asin(max(sine, -1.0))
    for reach, needed in (
        (flat * eyes[i, SIN_BOTTOM], drop * eyes[i, COS_BOTTOM]),
        (-flat * eyes[i, SIN_TOP], -drop * eyes[i, COS_TOP]),
    ):
        if reach > 0.0:
            widest = min(widest, math.acos(min(max(needed / reach, -1.0), 1.0)))
    return max(widest, 0.0)
