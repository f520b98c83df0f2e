"""The shortest way between two poses with a turning radius of 1: Dubins', or Reeds and Shepp's.

Each candidate is a first arc, up to three middle pieces, and a last arc. The middle pieces set the
distance between the centres of the two arcs, so their lengths follow from that distance. The first
arc then turns the line between the centres into place, and the last one meets the heading.
"""

import math

import numpy as np

from ....compiling.jit import inline, inner
from ....util.geometry import norm

Pose = tuple[float, float, float]
"""x, y, and the heading in radians anticlockwise from the x axis"""
Three = tuple[float, float, float]
Five = tuple[float, float, float, float, float]
Curve = tuple[float, Five, Five]
"""Its length, and each piece's turn (1 to the left, or 0, or -1) and length (under 0 backward)"""

ROUNDING = 1e-6  # of a length: a forward arc may be this far under 0, and not go all round
_QUARTER = math.pi / 2
_NONE = (0.0, 0.0, 0.0, 0.0, 0.0)


@inline
def advanced(pose: Pose, turn: float, length: float, radius: float) -> Pose:
    """The pose after one piece, whose length is in radii."""
    half = 0.5 * turn * length
    chord, way = radius * (2.0 * math.sin(0.5 * length) if turn else length), pose[2] + half
    return pose[0] + chord * math.cos(way), pose[1] + chord * math.sin(way), way + half


@inline
def wrapped(angle: float, least: float) -> float:
    """The same angle, within one turn above `least`."""
    return angle - math.tau * math.floor((angle - least) / math.tau)


@inner
def _better(
    best: Curve,
    ends: tuple[float, float, float, float],
    turns: Three,
    lengths: Three,
    briefest: float,
) -> Curve:
    """`ends` are the first turn, the last, the bearing between their centres, and the heading."""
    first, last, bearing, heading = ends
    total = abs(lengths[0]) + abs(lengths[1]) + abs(lengths[2])
    if not total < best[0]:
        return best
    pose = (0.0, -first, 0.0)
    for k in range(3):
        pose = advanced(pose, turns[k], lengths[k], 1.0) if lengths[k] else pose
    x, y = pose[0] - last * math.sin(pose[2]), pose[1] + last * math.cos(pose[2])
    swing = bearing - math.atan2(y, x) if norm(x, y) > 0.1 * ROUNDING else 0.0
    least = -math.pi if briefest else -ROUNDING
    lead, tail = wrapped(first * swing, least), wrapped(last * (heading - swing - pose[2]), least)
    pieces = (lead, lengths[0], lengths[1], lengths[2], tail)
    total += abs(lead) + abs(tail)
    if not total < best[0] - 1e-12 or (briefest and _is_jerky(pieces, briefest)):
        return best
    return total, (first, turns[0], turns[1], turns[2], last), pieces


@inline
def _is_jerky(pieces: Five, briefest: float) -> bool:
    """Whether it goes one way for so short a stretch that no written line could show it."""
    run = 0.0
    for length in pieces:
        if abs(length) > ROUNDING:
            if run * length < 0.0 and abs(run) < briefest:
                return True
            run = run + length if run * length >= 0.0 else length
    return 0.0 < abs(run) < briefest


@inline
def _forward(best: Curve, ends: tuple[float, float, float, float], apart: float) -> Curve:
    first, last = ends[0], ends[1]
    if first == last:
        best = _better(best, ends, (0.0, 0.0, 0.0), (apart, 0.0, 0.0), 0.0)
        if apart <= 4.0 + 1e-11:
            middle = math.tau - 2.0 * math.asin(min(apart / 4.0, 1.0))
            best = _better(best, ends, (-first, 0.0, 0.0), (middle, 0.0, 0.0), 0.0)
    elif apart >= 2.0 - 1e-9:
        straight = math.sqrt(apart * apart - 4.0) if apart > 2.0 + 1e-9 else 0.0
        best = _better(best, ends, (0.0, 0.0, 0.0), (straight, 0.0, 0.0), 0.0)
    return best


@inline
def _either_way(
    best: Curve, ends: tuple[float, float, float, float], apart: float, briefest: float
) -> Curve:
    """A formula that has no solution gives NaN, which is never better."""
    first, last, square = ends[0], ends[1], apart * apart
    tangent = 0.0 if abs(apart - 2.0) < 1e-9 else np.sqrt(square - 4.0)
    beside = (tangent if first == last else apart) - 2.0  # the straight beside one quarter turn
    for gear in (1.0, -1.0):
        straight, quarter = gear * (apart if first == last else tangent), gear * _QUARTER
        best = _better(best, ends, (0.0, 0.0, 0.0), (straight, 0.0, 0.0), briefest)
        best = _better(best, ends, (-first, 0.0, 0.0), (quarter, gear * beside, 0.0), briefest)
        best = _better(best, ends, (0.0, -last, 0.0), (gear * beside, quarter, 0.0), briefest)
        if first == last:
            arc = gear * 2.0 * np.arcsin(apart / 4.0)
            best = _better(best, ends, (-first, 0.0, 0.0), (arc, 0.0, 0.0), briefest)
            continue
        arc = gear * np.arccos((2.0 + apart) / 4.0)
        best = _better(best, ends, (-first, first, 0.0), (arc, -arc, 0.0), briefest)
        arc = gear * np.arccos((20.0 - square) / 16.0)
        best = _better(best, ends, (-first, first, 0.0), (arc, arc, 0.0), briefest)
        middle = (quarter, gear * (tangent - 4.0), quarter)
        best = _better(best, ends, (-first, 0.0, first), middle, briefest)
    return best


@inner
def shortest(a: Pose, b: Pose, radius: float, briefest: float, most: float) -> Curve:
    """In radii. It may reverse if `briefest` is over 0. Its length is `most` if none is shorter."""
    dx, dy, heading = (b[0] - a[0]) / radius, (b[1] - a[1]) / radius, b[2] - a[2]
    cosine, sine = math.cos(a[2]), math.sin(a[2])
    x, y, best = cosine * dx + sine * dy, cosine * dy - sine * dx, (most, _NONE, _NONE)
    cosine, sine = math.cos(heading), math.sin(heading)
    for first in (1.0, -1.0):
        for last in (1.0, -1.0):
            east, north = x - last * sine, y + last * cosine - first
            ends, apart = (first, last, math.atan2(north, east), heading), norm(east, north)
            if briefest:
                best = _either_way(best, ends, apart, briefest)
            else:
                best = _forward(best, ends, apart)
    return best
