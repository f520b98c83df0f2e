"""The cost in kernels: the sensors' intensity times the pace, and the delay at each fence.

A jump has the number that `sensing/planar/crossings.py` gives it. After the sensors' edges come two
numbers for each edge of the ground: one for a guide on its right, and one for a guide on its left.
A zone's edge has only the first, which is on its faster side.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiling.jit import by_reference, inline, inner
from ..sensing.planar import crossings as of_sensors
from ..sensing.planar.evaluate import Jet, Witness, intensity, intensity_as_seen_at
from ..sensing.planar.evaluate import jet as intensity_jet
from ..sensing.planar.integrate import quick_exposure as quick_intensity
from ..sensing.planar.jumps import jump_share as sensor_share
from ..sensing.planar.tree import Network
from ..util.arrays import Floats
from ..util.geometry import norm
from ..util.spatial_index import along, rows_between
from .ground import LEFT, RIGHT
from .pace import Ground, cut, pace_at, piece_of, toll_at, wait_at

OVERHANG = 3.0  # margins by which the guide of an edge of the ground runs on past its ends


@by_reference
class Metric(NamedTuple):
    """A cost as arrays."""

    sensing: Network  # for the distances over which the cost changes, which are the intensity's
    ground: Ground
    has_ground: bool  # there are zones or fences
    has_jumps: bool
    has_creases: bool
    margin: float  # of guides


def metric_of(network: Network, ground: Ground) -> Metric:
    slowed = len(ground.grid.items) > 0
    jumps = slowed or network.has_jumps
    return Metric(network, ground, slowed, jumps, network.has_creases, network.margin)


@inline
def _pace(metric: Metric, x: float, y: float) -> float:
    return pace_at(metric.ground, x, y) if metric.ground.zone_edges else 1.0


@inline
def cost_at(metric: Metric, x: float, y: float) -> float:
    return intensity(metric.sensing, x, y) * _pace(metric, x, y)


@inline
def cost_as_seen_at(metric: Metric, x: float, y: float, witness: Witness) -> float:
    """The cost at (x, y), on the same side of every jump as a point close by."""
    pace = _pace(metric, witness[0], witness[1])
    return intensity_as_seen_at(metric.sensing, x, y, witness) * pace


@inline
def jet(metric: Metric, x: float, y: float, sharpness: float) -> Jet:
    """The cost and its derivatives, with `max` rounded off to the p-norm, p = sharpness."""
    f, fx, fy, fxx, fxy, fyy = intensity_jet(metric.sensing, x, y, sharpness)
    pace = _pace(metric, x, y)
    return pace * f, pace * fx, pace * fy, pace * fxx, pace * fxy, pace * fyy


@inline
def quick_exposure(
    metric: Metric,
    step: tuple[float, float, float, float],
    floor: float,
    found: Floats,
    most: float,
) -> float:
    """The exposure of a step, to about 1e-6; or, if that is over `most`, some value that is too.

    The intensity `floor` counts at fences, so that no unseen path climbs one for nothing.
    """
    if metric.has_ground:
        return _exposure_on_ground(metric, step, floor, found, most)
    return quick_intensity(metric.sensing, step, floor, found, most)


@inner
def _exposure_on_ground(
    metric: Metric,
    step: tuple[float, float, float, float],
    floor: float,
    found: Floats,
    most: float,
) -> float:
    ground, sensing = metric.ground, metric.sensing
    met, spare = found[: len(found) // 2], found[len(found) // 2 :]
    total, done, width = 0.0, 0.0, 1.0
    while done < 1.0:
        x, y = step[0] + done * step[2], step[1] + done * step[3]
        dx, dy = width * step[2], width * step[3]
        rest = (x, y, dx, dy)
        pieces = cut(ground, rest, met)
        if not pieces:
            width *= 0.5
            if width < 1e-9:
                return np.inf
            continue
        for k in range(pieces):
            low, high, pace, fence = piece_of(ground, rest, met, pieces, k)
            if high > low:
                part = (x + low * dx, y + low * dy, (high - low) * dx, (high - low) * dy)
                total += pace * quick_intensity(sensing, part, floor, spare, (most - total) / pace)
            if fence >= 0:
                delay, (x0, y0), (x1, y1) = wait_at(ground, fence, rest, high)
                level = max(intensity(sensing, x0, y0), intensity(sensing, x1, y1))
                total += delay * (level + floor) + toll_at(ground, fence, rest)
            if total > most:
                return total
        done += width
    return total


@inner
def delay_along(metric: Metric, step: tuple[float, float, float, float], found: Floats) -> float:
    """The delay at the fences that a short step crosses, in metres at full speed."""
    total = 0.0
    for k in range(cut(metric.ground, step, found) - 1):
        if found[k, 1] >= metric.ground.zone_edges:
            total += wait_at(metric.ground, int(found[k, 1]), step, found[k, 0])[0]
    return total


@inline
def _guide(metric: Metric, number: int) -> tuple[float, float, float, float, float, float]:
    """A guide of the ground: its first point, its direction, its length, and 1 on the left."""
    rows, i, side = metric.ground.grid.items, number >> 1, 2.0 * (number & 1) - 1.0
    ux, uy = rows[i, 2] - rows[i, 0], rows[i, 3] - rows[i, 1]
    length, margin = norm(ux, uy), metric.margin
    ux, uy = ux / length, uy / length
    x = rows[i, 0] - margin * (OVERHANG * ux + side * uy)
    y = rows[i, 1] - margin * (OVERHANG * uy - side * ux)
    return x, y, ux, uy, length + 2.0 * OVERHANG * margin, side


@inner
def _add_ground(
    metric: Metric, step: tuple[float, float, float, float], guides: bool, found: Floats, count: int
) -> int:
    x, y, dx, dy = step
    grid, pad = metric.ground.grid, (OVERHANG + 1.0) * metric.margin
    for row in rows_between(grid, y, y + dy, pad):
        for k in along(grid, row, x, y, dx, dy, pad):
            i = grid.members[k]
            sides = 2 if guides and i >= metric.ground.zone_edges else 1
            for number in range(2 * i, 2 * i + sides):
                gx, gy, ux, uy, length, _ = _guide(metric, number)
                if not guides:
                    gx, gy = gx - metric.margin * uy, gy + metric.margin * ux
                t = (ux * (gy - y) - uy * (gx - x)) / (ux * dy - uy * dx)
                if 0.0 <= (x + t * dx - gx) * ux + (y + t * dy - gy) * uy <= length:
                    jump = len(metric.sensing.edges) + number
                    count = of_sensors.note_crossing(found, count, t, jump)
    return count


@inline
def crossings(
    metric: Metric, x: float, y: float, dx: float, dy: float, guides: bool, found: Floats
) -> int:
    """Fill `found` with rows (t, jump) along (x, y) + t (dx, dy), and return their count.

    With `guides`, the jumps are taken a margin to their cheaper side, and fences to both sides.
    """
    count = of_sensors.crossings(metric.sensing, x, y, dx, dy, guides, found)
    return _add_ground(metric, (x, y, dx, dy), guides, found, count) if metric.has_ground else count


@inner
def to_jump(metric: Metric, x: float, y: float, reach: float, found: Floats) -> float:
    """About the distance to the nearest jump that the point is not on, or `reach` if less."""
    nearest = reach
    for turn in range(4):
        dx, dy = reach * math.cos(0.1 + turn * np.pi / 4), reach * math.sin(0.1 + turn * np.pi / 4)
        for k in range(crossings(metric, x - dx, y - dy, 2.0 * dx, 2.0 * dy, False, found)):
            distance = abs(2.0 * found[k, 0] - 1.0) * reach
            nearest = min(nearest, distance) if distance > 10.0 * metric.margin else nearest
    return nearest


@inner
def beside(metric: Metric, jump: int, x: float, y: float) -> tuple[float, float, float]:
    """How far the point lies beyond a jump's guide, and that direction."""
    if jump < len(metric.sensing.edges):
        return of_sensors.beside(metric.sensing, jump, x, y)
    gx, gy, ux, uy, _, side = _guide(metric, jump - len(metric.sensing.edges))
    return side * ((y - gy) * ux - (x - gx) * uy), -side * uy, side * ux


@inline
def is_fence(metric: Metric, jump: int) -> bool:
    return jump >= len(metric.sensing.edges) + 2 * metric.ground.zone_edges


@inline
def is_open_edge(metric: Metric, jump: int) -> bool:
    """Whether a jump is straight and crosses open ground. Rims, lit walls and fences are not."""
    if jump < len(metric.sensing.edges):
        return of_sensors.is_open_edge(metric.sensing, jump)
    return not is_fence(metric, jump)


@inner
def bends_paths(metric: Metric, jump: int, x: float, y: float) -> bool:
    """Whether a jump is 1% of the cost at a point of it: a weaker one needs no node of its own."""
    sensing, rows = metric.sensing, metric.ground.grid.items
    if jump < len(sensing.edges):
        return of_sensors.jump_height(sensing, jump, x, y) >= 0.01 * intensity(sensing, x, y)
    i = (jump - len(sensing.edges)) >> 1
    return is_fence(metric, jump) or rows[i, RIGHT] <= 0.99 * rows[i, LEFT]


@inner
def jump_share(metric: Metric, source: int, x: float, y: float, dx: float, dy: float) -> float:
    """The height of a jump along a piece of one of `Cost.jumps`, over the cost beside it."""
    sensing, rows = metric.sensing, metric.ground.grid.items
    if source >= 0:
        return sensor_share(sensing, source, x, y, dx, dy)
    return 1.0 - rows[-1 - source, RIGHT] / rows[-1 - source, LEFT]
