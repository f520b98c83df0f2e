"""What sensors that are not yet in the network would add to the exposure of fixed routes."""

import math
from typing import NamedTuple

from ...compiling.jit import inline, inner, kernel
from ...sensing.planar.sight import in_sight
from ...sensing.response import (
    AXIS_X,
    AXIS_Y,
    COS_HALF,
    END_WEDGE,
    FIRST_WEDGE,
    RADIUS,
    X,
    Y,
    response,
    response_bounds,
)
from ...sensing.terrain.sightlines import Sightlines, shadow_depth, square_to, target_elevation
from ...util.arrays import Floats, Ints
from ...util.geometry import foot, norm

# A step is a row x0, y0, x1, y1, its length, the intensity that a sensor must top, and a weight.
LENGTH, FLOOR, WEIGHT = 4, 5, 6
BODY = -1  # a further column of the table: the target's radius, which RADIUS includes

_MOST_PIECES = 48


class InHeights(NamedTuple):
    """Kernels that are given None in its place are compiled without it."""

    sight: Sightlines
    hints: Floats


@inline
def depth_in_view(table: Floats, i: int, x: float, y: float) -> float:
    """The metres by which a target's body is within the range and the sector of sensor i."""
    dx, dy, cosine = x - table[i, X], y - table[i, Y], table[i, COS_HALF]
    distance = norm(dx, dy)
    if cosine <= -1.0:
        return table[i, RADIUS] - distance
    ahead = dx * table[i, AXIS_X] + dy * table[i, AXIS_Y]
    aside, sine = abs(dx * table[i, AXIS_Y] - dy * table[i, AXIS_X]), math.sqrt(1.0 - cosine**2)
    inside = ahead * sine - aside * cosine
    if ahead * cosine + aside * sine < 0.0:  # the apex is the nearest point of the side
        inside = math.copysign(distance, inside)
    return min(inside + table[i, BODY], table[i, RADIUS] - distance)


@inner
def sees(
    table: Floats, wedges: Floats, heights: InHeights | None, i: int, x: float, y: float
) -> bool:
    """Whether sensor i sees a target. In plan, only its centre is tested for sight."""
    if heights is not None:
        return depth_in_view(table, i, x, y) >= 0.0 and not shadow_depth(
            heights.sight, heights.hints, i, x, y
        )
    return depth_in_view(table, i, x, y) >= 0.0 and in_sight(table, wedges, i, x, y, -1)


@inline
def response_at(table: Floats, heights: InHeights | None, i: int, x: float, y: float) -> float:
    if heights is not None:
        sight = heights.sight
        return response(table, i, square_to(sight, i, x, y, target_elevation(sight, x, y)))
    return response(table, i, (x - table[i, X]) ** 2 + (y - table[i, Y]) ** 2)


@inline
def _is_partial(table: Floats, heights: InHeights | None, i: int) -> bool:
    if heights is not None:
        return True
    return table[i, COS_HALF] > -1.0 or table[i, END_WEDGE] > table[i, FIRST_WEDGE]


@inline
def _on_step(
    table: Floats,
    wedges: Floats,
    heights: InHeights | None,
    i: int,
    steps: Floats,
    k: int,
    floor: float,
) -> float:
    """The integral over step k of what sensor i gives above `floor`, to about 1%."""
    length, radius = steps[k, LENGTH], table[i, RADIUS]
    q = (0.5 * (steps[k, 0] + steps[k, 2]) - table[i, X]) ** 2
    q += (0.5 * (steps[k, 1] + steps[k, 3]) - table[i, Y]) ** 2
    if q > (radius + 0.5 * length) ** 2:
        return 0.0
    if q > 16.0 * length * length and radius == math.inf and not _is_partial(table, heights, i):
        return length * max(response(table, i, q) - floor, 0.0)
    first, last = _within_sector(table, i, steps, k)
    return (
        _in_pieces(table, wedges, heights, i, steps, k, floor, first, last) if first < last else 0.0
    )


@inline
def _within_sector(table: Floats, i: int, steps: Floats, k: int) -> tuple[float, float]:
    """The shares of step k between which a body is within both sides of a sector of up to 180°."""
    cosine, ux, uy = table[i, COS_HALF], table[i, AXIS_X], table[i, AXIS_Y]
    first, last, sine = 0.0, 1.0, math.sqrt(1.0 - cosine**2)
    ax, ay = steps[k, 0] - table[i, X], steps[k, 1] - table[i, Y]
    bx, by = steps[k, 2] - table[i, X], steps[k, 3] - table[i, Y]
    for side in range(-1, 2 if cosine >= 0.0 else -1, 2):
        nx, ny = ux * sine + side * uy * cosine, uy * sine - side * ux * cosine
        a, b = ax * nx + ay * ny + table[i, BODY], bx * nx + by * ny + table[i, BODY]
        if a < 0.0:
            first = max(first, a / (a - b) + 1e-9 if b > 0.0 else 1.0)
        elif b < 0.0:
            last = min(last, a / (a - b) - 1e-9)
    return first, last


@inner
def _in_pieces(
    table: Floats,
    wedges: Floats,
    heights: InHeights | None,
    i: int,
    steps: Floats,
    k: int,
    floor: float,
    first: float,
    last: float,
) -> float:
    distance, radius = foot(steps, k, table[i, X], table[i, Y])[2], table[i, RADIUS]
    if distance >= radius:
        return 0.0
    is_bounded = heights is None and floor > 0.0
    if is_bounded and response_bounds(table, i, distance * distance, math.inf)[1] <= floor:
        return 0.0
    x, y, length = steps[k, 0], steps[k, 1], steps[k, LENGTH]
    dx, dy = (steps[k, 2] - x) / length, (steps[k, 3] - y) / length
    along = (table[i, X] - x) * dx + (table[i, Y] - y) * dy
    aside = ((table[i, X] - x) * dy - (table[i, Y] - y) * dx) ** 2
    half_chord = math.sqrt(max(radius * radius - aside, 0.0)) * (1.0 - 1e-9)
    low, high = max(along - half_chord, first * length), min(along + half_chord, last * length)
    if high <= low:
        return 0.0
    partial = _is_partial(table, heights, i)
    per_radian = 12.0 if partial else 4.0  # a narrower seen span of the step may go unnoticed
    pieces = int(min(per_radian * (high - low) / (distance + 1e-9) + 1.0, _MOST_PIECES))
    width, total = (high - low) / pieces, 0.0
    seen = not partial or sees(table, wedges, heights, i, x + low * dx, y + low * dy)
    for piece in range(pieces):
        first, last = low + piece * width, low + (piece + 1) * width
        was_seen, seen = (
            seen,
            not partial or sees(table, wedges, heights, i, x + last * dx, y + last * dy),
        )
        if was_seen != seen:
            before, after = first, last
            for _ in range(8):
                t = 0.5 * (before + after)
                if sees(table, wedges, heights, i, x + t * dx, y + t * dy) == seen:
                    after = t
                else:
                    before = t
            first, last = (after, last) if seen else (first, before)
        if was_seen or seen:
            middle = 0.5 * (first + last)
            value = response_at(table, heights, i, x + middle * dx, y + middle * dy)
            total += (last - first) * max(value - floor, 0.0)
    return total


@kernel
def add_gains(
    table: Floats,
    wedges: Floats,
    heights: InHeights | None,
    sensors: Ints,
    steps: Floats,
    first: Ints,
    out: Floats,
) -> None:
    """Add to `out[sensor, run]` what some rows of `table` give on each run of weighted steps."""
    for row in range(len(sensors)):
        for run in range(len(first) - 1):
            for k in range(first[run], first[run + 1]):
                gain = _on_step(table, wedges, heights, sensors[row], steps, k, steps[k, FLOOR])
                out[row, run] += gain * steps[k, WEIGHT]


@kernel
def timely_exposures(
    terms: Floats, first: Ints, late: Floats, horizons: Floats, out: Floats
) -> None:
    """Each route's exposure until its own `late` and each of the falling `horizons` are left.

    A row of `terms` has a step's time, its intensity, and the toll at its end.
    """
    for route in range(len(late)):
        k, end, exposure, left = first[route], first[route + 1], 0.0, -late[route]
        for step in range(k, end):
            left += terms[step, 0]
        for column in range(len(horizons)):
            while k < end and left - terms[k, 0] >= horizons[column] - 1e-9:
                exposure += terms[k, 0] * terms[k, 1] + terms[k, 2]
                left -= terms[k, 0]
                k += 1
            part = max(left - horizons[column], 0.0) * terms[k, 1] if k < end else 0.0
            out[route, column] = exposure + part
