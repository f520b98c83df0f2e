"""A vehicle, as kernels see it. Its state is a `Pose`.

A move is an arc at full lock to the next heading, or a straight step to another cell. Any two
poses are joined by the shortest curve, which is written and priced as chords.
"""

import math
from typing import NamedTuple

import numpy as np

from ....compiling.jit import by_reference, inline, inner
from ....model.motion import CHORD_ANGLE
from ....model.pace import Ground, cut, piece_of, tolls_along, wait_at
from ....model.slopes import Slopes, is_too_steep, mean_pace
from ....util.arrays import Floats
from ....util.geometry import norm
from ...domain.walls import Walls, is_clear
from ..grid import Grid, cell_at
from .curves import ROUNDING, Pose, advanced, shortest, wrapped

_AHEAD = math.cos(0.7)  # a pose on the lattice only makes for those that lie about ahead


@by_reference
class Steering(NamedTuple):
    radius: float
    reverses: bool
    shortest_step: float  # metres: rounding would decide the direction of a shorter one
    walls: Walls
    ground: Ground
    slopes: Slopes
    met: Floats  # see `pace.edges_met`
    cell: float
    layers: int
    choices: int  # of moves from one state
    stride: float  # metres, of the longest
    near: float  # metres within which a state on the lattice is joined to one beside a wall
    far: float  # and within which two of those are joined


@inline
def moved(car: Steering, grid: Grid, a: Pose, move: int, sense: float) -> tuple[Pose, float]:
    """The state after a move, and its metres beyond its cell's centre. `sense` is -1 backward."""
    turn, gear = move % 3 - 1.0, sense if move < 3 else -sense
    length = math.tau / car.layers
    if not turn:
        length = 1.001 * car.cell / max(abs(math.cos(a[2])), abs(math.sin(a[2]))) / car.radius
    b = advanced(a, turn, gear * length, car.radius)
    east, north = (b[0] - grid.west) / grid.cell % 1.0, (b[1] - grid.south) / grid.cell % 1.0
    return b, gear * grid.cell * ((east - 0.5) * math.cos(b[2]) + (north - 0.5) * math.sin(b[2]))


@inline
def settled(car: Steering, a: Pose) -> Pose:
    """The nearest lawful state at the same place."""
    return a


@inline
def layer_of(car: Steering, a: Pose) -> int:
    return int(wrapped(a[2] + math.pi / car.layers, 0.0) * car.layers / math.tau) % car.layers


@inline
def sample_of(car: Steering, grid: Grid, a: Pose) -> tuple[int, int, int]:
    """The cell that holds a state or -1, the nearest of its spots, and the sample there."""
    cell = cell_at(grid, a[0], a[1])
    quarter = 2 * (a[1] >= grid.centres[cell, 1]) + (a[0] >= grid.centres[cell, 0])
    return cell, quarter, quarter


@inline
def apart(car: Steering, a: Pose, b: Pose) -> float:
    """The straight metres between two states."""
    return norm(b[0] - a[0], b[1] - a[1])


@inline
def time_of(car: Steering, a: Pose, b: Pose) -> float:
    """That of a straight step, in metres at full speed. No strip of slow ground is stepped over."""
    step = (a[0], a[1], b[0] - a[0], b[1] - a[1])
    time = apart(car, a, b)
    if car.slopes.tobler:
        time *= mean_pace(car.slopes.ground, step)
    pieces, total = max(cut(car.ground, step, car.met), 1), 0.0
    for k in range(pieces):
        low, high, pace, fence = piece_of(car.ground, step, car.met, pieces, k)
        total += time * (high - low) * pace
        total += wait_at(car.ground, fence, step, high)[0] if fence >= 0 else 0.0
    return total


@inline
def tolls_of(car: Steering, points: Floats, count: int) -> float:
    """Those of the detectors that a line crosses."""
    total = 0.0
    for k in range(count - 1 if len(car.ground.tolls) else 0):
        x, y = points[k, 0], points[k, 1]
        step = (x, y, points[k + 1, 0] - x, points[k + 1, 1] - y)
        total += tolls_along(car.ground, step, car.met)
    return total


@inline
def longest_link(car: Steering, a: Pose, b: Pose, is_far: bool) -> float:
    """The most metres that a link between two states is worth; 0 if it is not worth trying."""
    dx, dy = b[0] - a[0], b[1] - a[1]
    apart = norm(dx, dy)
    if not is_far and abs(wrapped(b[2] - a[2], -math.pi)) > 0.7:
        return 0.0
    leaves = dx * math.cos(a[2]) + dy * math.sin(a[2])
    arrives = dx * math.cos(b[2]) + dy * math.sin(b[2])
    ahead = max(min(leaves, arrives), -max(leaves, arrives) if car.reverses else -np.inf)
    if ahead < (-0.1 if is_far else _AHEAD) * apart:
        return 0.0
    return (1.7 if is_far else 1.15) * apart + min(3.2 * car.radius, car.cell)


@inline
def is_straight(car: Steering, a: Pose, b: Pose) -> bool:
    """Whether nothing bars the straight step between two places."""
    x, y, _ = a
    x1, y1, _ = b
    is_steep = car.slopes.steepest < np.inf and is_too_steep(car.slopes, (x, y, x1 - x, y1 - y))
    return not is_steep and is_clear(car.walls, x, y, x1, y1)


@inner
def trace(car: Steering, a: Pose, b: Pose, most: float, out: Floats) -> int:
    """List the vertices of the line between two states, and count them.

    There are 0 if it is barred or over `most` metres, and -1 if `out` is too short.
    """
    briefest = car.shortest_step / car.radius if car.reverses else 0.0
    total, turns, lengths = shortest(a, b, car.radius, briefest, most / car.radius)
    if not total < most / car.radius:
        return 0
    if not len(out):
        return -1
    out[0, 0], out[0, 1], out[0, 2] = a
    pose = a
    count, gear, since, kept = 1, 0.0, 0.0, 0
    for piece in range(5):
        turn, length = turns[piece], lengths[piece]
        is_real = abs(length) > ROUNDING
        parts = int(abs(turn * length) / CHORD_ANGLE) + 1 if is_real else 0
        if count + parts + 2 > len(out):
            return -1
        if is_real and gear * length < 0.0:  # a cusp is a vertex, in place of the last one
            if count - 1 == kept:
                return 0
            out[count - 1, 0], out[count - 1, 1], out[count - 1, 2] = pose
            since, kept = 0.0, count - 1
        gear = length if is_real else gear
        for part in range(1, parts + 1):
            since += abs(length) * car.radius / parts
            if since >= car.shortest_step:
                vertex = advanced(pose, turn, length * part / parts, car.radius)
                out[count, 0], out[count, 1], out[count, 2] = vertex
                count, since = count + 1, 0.0
        pose = advanced(pose, turn, length, car.radius)
    if count - 1 == kept:  # the whole of its last stretch is too short
        return 0
    out[count - 1, 0], out[count - 1, 1] = b[0], b[1]
    out[count - 1, 2] = pose[2]
    for k in range(count - 1):
        if not is_straight(car, (out[k, 0], out[k, 1], 0.0), (out[k + 1, 0], out[k + 1, 1], 0.0)):
            return 0
    return count
