"""Intensity at a point, and its integral along a straight step.

A step is cut wherever a response jumps or peaks. The same sensors then see the whole of each
piece, which adaptive Simpson quadrature integrates.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from .network import (
    COS_HALF,
    EAST,
    FLOOR,
    MODEL,
    NORTH,
    POWER,
    RADIUS,
    SCALE,
    SIGMA,
    THRESHOLD,
    Network,
    X,
    Y,
)
from .problem import Array

kernel = njit(cache=True, error_model="numpy")
inlined = njit(cache=True, error_model="numpy", inline="always")

GRAZE = 1e-6  # metres behind a lit wall that still count as lit
DEPTH = 40


class Scratch(NamedTuple):
    cuts: Array
    seeing: Array
    stack: Array


@kernel
def scratch(net: Network) -> Scratch:
    count = len(net.sensors)
    cuts = np.empty(3 * count + len(net.jumps) + 2)
    return Scratch(cuts, np.empty(count, np.int64), np.empty((DEPTH + 2, 5)))


@kernel
def _power(d: float, exponent: float) -> float:
    if exponent == 1:
        return d
    if exponent == 2:
        return d * d
    if exponent == 3:
        return d * d * d
    return d**exponent


@kernel
def _minus_log_cdf(z: float) -> float:
    if z > 0:
        return -math.log1p(-0.5 * math.erfc(z / math.sqrt(2)))
    if z > -30:
        return -math.log(0.5 * math.erfc(-z / math.sqrt(2)))
    w = 1 / (z * z)  # erfc underflows: Mills' asymptotic series
    return z * z / 2 + math.log(-z * math.sqrt(2 * math.pi) / (1 - w + 3 * w * w - 15 * w**3))


@inlined
def _combined(sensors: Array, seeing: Array, n: int, strongest: bool, x: float, y: float) -> float:
    total = 0.0
    for k in range(n):
        i = seeing[k]
        value = 1.0
        if sensors[i, MODEL] != 0:
            d = math.sqrt((x - sensors[i, X]) ** 2 + (y - sensors[i, Y]) ** 2)
            spread = _power(max(d, sensors[i, FLOOR]), sensors[i, POWER])
            if sensors[i, MODEL] == 2:
                value = math.exp(-sensors[i, SCALE] * spread)
            else:
                value = sensors[i, SCALE] / spread
            if sensors[i, MODEL] == 3:
                value = _minus_log_cdf((sensors[i, THRESHOLD] - value) / sensors[i, SIGMA])
        total = max(total, value) if strongest else total + value
    return total


@kernel
def _watchers(net: Network, seeing: Array, x: float, y: float) -> int:
    """List the sensors that see a point, and count them."""
    sensors, wedges, first = net.sensors, net.wedges, net.first
    n = 0
    for i in range(len(sensors)):
        dx, dy = x - sensors[i, X], y - sensors[i, Y]
        if dx * dx + dy * dy > sensors[i, RADIUS] ** 2:
            continue
        if sensors[i, COS_HALF] > -2:
            ahead = dx * sensors[i, EAST] + dy * sensors[i, NORTH]
            if ahead < sensors[i, COS_HALF] * math.sqrt(dx * dx + dy * dy):
                continue
        w, end = first[i, 1], first[i + 1, 1]
        if w < end:
            angle = math.atan2(dy, dx)
            while w + 1 < end and wedges[w + 1, 0] <= angle:
                w += 1
            if (x - wedges[w, 1]) * wedges[w, 3] + (y - wedges[w, 2]) * wedges[w, 4] > GRAZE:
                continue
        seeing[n] = i
        n += 1
    return n


@kernel
def intensity(net: Network, work: Scratch, x: float, y: float) -> float:
    n = _watchers(net, work.seeing, x, y)
    return _combined(net.sensors, work.seeing, n, net.strongest, x, y)


@kernel
def intensities(net: Network, xy: Array) -> Array:
    work = scratch(net)
    return np.array([intensity(net, work, xy[i, 0], xy[i, 1]) for i in range(len(xy))])


@inlined
def crossing(lines: Array, j: int, x: float, y: float, dx: float, dy: float) -> float:
    """The fraction of a step at which its line meets segment j, or -1."""
    tail = dx * (lines[j, 1] - y) - dy * (lines[j, 0] - x)
    head = dx * (lines[j, 3] - y) - dy * (lines[j, 2] - x)
    if tail * head > 0 or tail == head:
        return -1.0
    ex, ey = lines[j, 2] - lines[j, 0], lines[j, 3] - lines[j, 1]
    return ((lines[j, 0] - x) * ey - (lines[j, 1] - y) * ex) / (head - tail)


@kernel
def cut(net: Network, cuts: Array, x: float, y: float, dx: float, dy: float, peaks: bool) -> int:
    """List in order the fractions of a step at which I jumps (or peaks), and count them."""
    sensors, jumps, first = net.sensors, net.jumps, net.first
    square = dx * dx + dy * dy
    n = 0
    for i in range(len(sensors)):
        sx, sy = sensors[i, X] - x, sensors[i, Y] - y
        foot = (sx * dx + sy * dy) / square
        aside = (sx * dy - sy * dx) ** 2 / square
        if aside >= sensors[i, RADIUS] ** 2:
            continue
        half = math.sqrt((sensors[i, RADIUS] ** 2 - aside) / square)
        if foot + half <= 0 or foot - half >= 1:
            continue
        for t in (foot - half, foot + half, foot if peaks and aside < square else -1.0):
            if 0 < t < 1:
                cuts[n] = t
                n += 1
        for j in range(first[i, 0], first[i + 1, 0]):
            t = crossing(jumps, j, x, y, dx, dy)
            if 0 < t < 1:
                cuts[n] = t
                n += 1
    for k in range(1, n):  # insertion sort: the list is short
        while k > 0 and cuts[k] < cuts[k - 1]:
            cuts[k], cuts[k - 1] = cuts[k - 1], cuts[k]
            k -= 1
    return n


@kernel
def step_exposure(
    net: Network, work: Scratch, x: float, y: float, dx: float, dy: float, tolerance: float
) -> float:
    if dx == 0 and dy == 0:
        return 0.0
    cuts, seeing, stack = work
    sensors, strongest = net.sensors, net.strongest
    # Simpson's error is 1/15 of the change on halving, but not at the kinks of a maximum.
    tolerance *= 1 if strongest else 15
    count = cut(net, cuts, x, y, dx, dy, True)
    cuts[count] = 1.0
    total = 0.0
    for piece in range(count + 1):
        a, b = cuts[piece - 1] if piece else 0.0, cuts[piece]
        n = _watchers(net, seeing, x + dx * (a + b) / 2, y + dy * (a + b) / 2)
        if n == 0:
            continue
        # A row of the stack is a panel: its ends, then I at its start, middle and end.
        stack[0, 0], stack[0, 1] = a, b
        for k in range(3):
            t = a + (b - a) * k / 2
            stack[0, 2 + k] = _combined(sensors, seeing, n, strongest, x + dx * t, y + dy * t)
        top = 0
        while top >= 0:
            a, b = stack[top, 0], stack[top, 1]
            f0, f2, f4 = stack[top, 2], stack[top, 3], stack[top, 4]
            t1, t3 = (3 * a + b) / 4, (a + 3 * b) / 4
            f1 = _combined(sensors, seeing, n, strongest, x + dx * t1, y + dy * t1)
            f3 = _combined(sensors, seeing, n, strongest, x + dx * t3, y + dy * t3)
            coarse = (b - a) * (f0 + 4 * f2 + f4) / 6
            fine = (b - a) * (f0 + 4 * f1 + 2 * f2 + 4 * f3 + f4) / 12
            settled = abs(fine - coarse) <= tolerance * (fine + 0.01 * total) + 1e-300
            if settled or b - a < 0.5**DEPTH:
                total += fine + (fine - coarse) / 15
                top -= 1
            else:
                stack[top, 0], stack[top, 2], stack[top, 3] = (a + b) / 2, f2, f3
                top += 1
                stack[top, 0], stack[top, 1] = a, (a + b) / 2
                stack[top, 2], stack[top, 3], stack[top, 4] = f0, f1, f2
    return total * math.hypot(dx, dy)


@kernel
def exposures(net: Network, xy: Array, tolerance: float) -> Array:
    """The exposure of each step of a polyline."""
    work = scratch(net)
    parts = np.empty(len(xy) - 1)
    for i in range(len(parts)):
        dx, dy = xy[i + 1, 0] - xy[i, 0], xy[i + 1, 1] - xy[i, 1]
        parts[i] = step_exposure(net, work, xy[i, 0], xy[i, 1], dx, dy, tolerance)
    return parts
