"""Adding and dropping the nodes of a path, which has rows (x, y, corner of a wall or -1)."""

from typing import NamedTuple

import numpy as np

from ....compiling.jit import by_reference, inline, inner, kernel, short_kernel
from ....model.cost import (
    GAUSS,
    UNSEEN,
    Metric,
    cost_at,
    crease,
    exposure,
    jet,
    quick_exposure,
    scale_at,
)
from ....util.arrays import Floats
from ....util.geometry import norm
from ....util.spatial_index import nearest
from ...domain.terminal import project
from ...domain.walls import Walls, is_clear, leeway

CORNER = 2
LONGEST = 0.35  # step, over the intensity's length scale: two Gauss points then do


@by_reference
class Objective(NamedTuple):
    """What a path is refined against."""

    metric: Metric
    walls: Walls
    start: Floats  # terminals
    goal: Floats
    floor: float  # an intensity added everywhere, so that the shorter of equal paths wins
    found: Floats  # room for crossings


def along_part(objective: Objective, part: Floats, cut_first: bool, cut_last: bool) -> Objective:
    """The objective for a part of a path, whose ends stay put where it is cut."""
    start = part[:1, [0, 1, 0, 1]].copy() if cut_first else objective.start
    goal = part[-1:, [0, 1, 0, 1]].copy() if cut_last else objective.goal
    return objective._replace(start=start, goal=goal)


@inline
def put(path: Floats, i: int, x: float, y: float, corner: float) -> None:
    path[i, 0], path[i, 1], path[i, CORNER] = x, y, corner


@inline
def step_length(path: Floats, i: int) -> float:
    return norm(path[i + 1, 0] - path[i, 0], path[i + 1, 1] - path[i, 1])


@inline
def cost_up_to(
    objective: Objective, x0: float, y0: float, x1: float, y1: float, most: float
) -> float:
    """The cost of a step; or, if that is over `most`, some value that is too."""
    dx, dy = x1 - x0, y1 - y0
    watched = quick_exposure(
        objective.metric, (x0, y0, dx, dy), objective.floor, objective.found, most
    )
    return watched + objective.floor * norm(dx, dy)


@inline
def step_cost(objective: Objective, x0: float, y0: float, x1: float, y1: float) -> float:
    return cost_up_to(objective, x0, y0, x1, y1, np.inf)


@inline
def longest_step(objective: Objective, x: float, y: float) -> float:
    return LONGEST * scale_at(objective.metric.sensing, x, y, objective.floor)


@short_kernel
def total_cost(objective: Objective, path: Floats) -> float:
    total = 0.0
    for i in range(len(path) - 1):
        total += step_cost(objective, path[i, 0], path[i, 1], path[i + 1, 0], path[i + 1, 1])
    return total


@short_kernel
def end_on_goal(objective: Objective, path: Floats) -> None:
    """Put a path's end on the goal itself. The mesh rounds it, perhaps into a sensor's view."""
    x, y = project(objective.goal, path[-1, 0], path[-1, 1])
    if is_clear(objective.walls, path[-2, 0], path[-2, 1], x, y):
        path[-1, 0], path[-1, 1] = x, y


def step_lengths(path: Floats) -> Floats:
    return np.hypot(np.diff(path[:, 0]), np.diff(path[:, 1]))


def exact_cost(objective: Objective, path: Floats) -> float:
    """`total_cost`, by adaptive quadrature where the ground is even."""
    if objective.metric.has_ground:
        return total_cost(objective, path)
    xy, nothing = np.ascontiguousarray(path[:, :2]), np.empty((0, 3))
    watched = exposure(objective.metric.sensing, xy, objective.found, nothing, nothing)[0]
    return watched + objective.floor * step_lengths(path).sum()


@short_kernel
def bending(metric: Metric, walls: Walls, path: Floats) -> tuple[float, float]:
    """What a path could save for each metre by which it kept closer to walls, and to jumps.

    At a bend that is the intensity times the turn. Along a jump it is also the intensity's slope.
    """
    at_walls = elsewhere = 0.0
    for i in range(len(path) - 1):
        x, y = 0.5 * (path[i, 0] + path[i + 1, 0]), 0.5 * (path[i, 1] + path[i + 1, 1])
        fall = 2.0 * step_length(path, i) / scale_at(metric.sensing, x, y, UNSEEN)
        elsewhere += cost_at(metric, x, y) * fall
    for i in range(1, len(path) - 1):
        pull = cost_at(metric, path[i, 0], path[i, 1]) * _turn(path, i)
        if nearest(walls.grid, path[i, 0], path[i, 1], 10.0 * walls.nudge) >= 0:
            at_walls += pull
        else:
            elsewhere += pull
    return at_walls, elsewhere


@inner
def _is_crowded(path: Floats, before: int, i: int) -> bool:
    """Whether node i all but sits on a neighbour, or the path folds back there."""
    ax, ay = path[i, 0] - path[before, 0], path[i, 1] - path[before, 1]
    bx, by = path[i + 1, 0] - path[i, 0], path[i + 1, 1] - path[i, 1]
    a, b = norm(ax, ay), norm(bx, by)
    return min(a, b) <= 0.1 * max(a, b) or ax * bx + ay * by < 0.0


@kernel
def prune(objective: Objective, path: Floats, tolerance: float, only_crowded: bool) -> int:
    """Drop, in place, each node whose loss adds at most a share `tolerance` to its two steps."""
    kept, behind = 0, np.nan
    for i in range(1, len(path) - 1):
        x0, y0, x, y = path[kept, 0], path[kept, 1], path[i, 0], path[i, 1]
        x1, y1 = path[i + 1, 0], path[i + 1, 1]
        if (x == x0 and y == y0) or (x == x1 and y == y1):
            continue
        ahead = np.nan
        if (not only_crowded or _is_crowded(path, kept, i)) and is_clear(
            objective.walls, x0, y0, x1, y1
        ):
            longest = 1.3 * longest_step(objective, 0.5 * (x0 + x1), 0.5 * (y0 + y1))
            if norm(x1 - x0, y1 - y0) <= max(longest, 1.1 * norm(x - x0, y - y0) * only_crowded):
                behind = behind if behind == behind else step_cost(objective, x0, y0, x, y)
                ahead = step_cost(objective, x, y, x1, y1)
                direct = step_cost(objective, x0, y0, x1, y1)
                if direct <= (behind + ahead) * (1.0 + tolerance):
                    behind = direct
                    continue
        kept, behind = kept + 1, ahead
        put(path, kept, x, y, path[i, CORNER])
    put(path, kept + 1, path[-1, 0], path[-1, 1], -1.0)
    return kept + 2


@short_kernel
def shorten_steps(objective: Objective, path: Floats, out: Floats) -> int:
    """Copy a path, cutting the steps that are too long for the intensity's length scale."""
    count = 0
    for i in range(len(path) - 1):
        x, y, length = path[i, 0], path[i, 1], step_length(path, i)
        dx, dy, t = path[i + 1, 0] - x, path[i + 1, 1] - y, 0.0
        while t < 1.0:
            if count + 2 > len(out):
                return -1
            put(out, count, x + t * dx, y + t * dy, -1.0 if t else path[i, CORNER])
            count += 1
            parts = (1.0 - t) * length / longest_step(objective, x + t * dx, y + t * dy)
            t = t + (1.0 - t) / np.ceil(parts) if parts > 1.5 else 1.0
    put(out, count, path[-1, 0], path[-1, 1], -1.0)
    return count + 1


@inner
def _free_turn(path: Floats, i: int) -> float:
    """The turn at node i; 0 at the path's ends and at corners."""
    return 0.0 if i == 0 or i == len(path) - 1 or path[i, CORNER] >= 0.0 else _turn(path, i)


@inner
def _turn(path: Floats, i: int) -> float:
    """About the angle by which the path turns at node i."""
    a, b = step_length(path, i - 1) + 1e-300, step_length(path, i) + 1e-300
    x = (path[i + 1, 0] - path[i, 0]) / b - (path[i, 0] - path[i - 1, 0]) / a
    y = (path[i + 1, 1] - path[i, 1]) / b - (path[i, 1] - path[i - 1, 1]) / a
    return norm(x, y)


@inner
def _missed_at_crease(objective: Objective, path: Floats, i: int) -> float:
    """What two Gauss points miss of a step that crosses a crease of `max`. Newton seeks it out."""
    metric = objective.metric
    x, y, x1, y1 = path[i, 0], path[i, 1], path[i + 1, 0], path[i + 1, 1]
    dx, dy = x1 - x, y1 - y
    gap, gx, gy = crease(metric.sensing, x + 0.5 * dx, y + 0.5 * dy)
    change = abs(gx * dx + gy * dy)
    if not (gap < 0.7 * change and change > 0.01):
        return 0.0
    mean = objective.floor
    for t in (GAUSS, 1.0 - GAUSS):
        mean += 0.5 * cost_at(metric, x + t * dx, y + t * dy)
    return max(step_cost(objective, x, y, x1, y1) - mean * norm(dx, dy), 0.0)


@short_kernel
def sag_gains(objective: Objective, path: Floats, sharpness: float, out: Floats) -> None:
    """What each step would gain as a curve: 4/3 of the gain from moving its middle aside."""
    metric = objective.metric
    for i in range(len(path) - 1):
        out[i], length = 0.0, step_length(path, i)
        if length < 100.0 * objective.walls.nudge:
            continue
        x, y = 0.5 * (path[i, 0] + path[i + 1, 0]), 0.5 * (path[i, 1] + path[i + 1, 1])
        nx, ny = (path[i, 1] - path[i + 1, 1]) / length, (path[i + 1, 0] - path[i, 0]) / length
        out[i] = _missed_at_crease(objective, path, i) if metric.has_creases else 0.0
        f, fx, fy, fxx, fxy, fyy = jet(metric, x, y, sharpness)
        if fx * nx + fy * ny > 0.0:
            nx, ny = -nx, -ny
        pull = -0.5 * length * (fx * nx + fy * ny)
        bend = max(fxx * nx * nx + 2.0 * fxy * nx * ny + fyy * ny * ny, 0.0)
        stiffness = 4.0 * (f + objective.floor) / length + bend * length / 3.0
        move = leeway(objective.walls, x, y, nx, ny, min(pull / stiffness, length))
        if move == 0.0 and pull > 0.0:
            # The step lies along a wall. A kink at its end means that it should leave sooner.
            for turn in (_free_turn(path, i), _free_turn(path, i + 1)):
                out[i] += (
                    (f + objective.floor) * length * turn**2 * min(turn * f / pull / 12.0, 0.125)
                )
            continue
        for _ in range(5 if metric.has_creases and move else 0):
            # Under `max` the slope reverses at a crease, which the jet cannot foresee.
            _, fx, fy, _, _, _ = jet(metric, x + 0.7 * move * nx, y + 0.7 * move * ny, sharpness)
            if fx * nx + fy * ny < 0.0:
                break
            move *= 0.4
        out[i] += 4.0 / 3.0 * move * (pull - 0.5 * stiffness * move)


@short_kernel
def subdivide(path: Floats, gains: Floats, allowance: float, out: Floats) -> int:
    """Copy a path with as few more nodes as leave `allowance` to be gained.

    A step cut in m leaves 1/m² of its gain, so m goes as the cube root of the gain.
    """
    total, count = 0.0, 0
    for gain in gains:
        total += gain ** (1 / 3)
    for i in range(len(gains)):
        parts = int(min(max(gains[i] ** (1 / 3) * (total / allowance) ** 0.5 + 0.7, 1.0), 8.0))
        dx, dy = (path[i + 1, 0] - path[i, 0]) / parts, (path[i + 1, 1] - path[i, 1]) / parts
        for k in range(parts):
            put(
                out, count, path[i, 0] + k * dx, path[i, 1] + k * dy, -1.0 if k else path[i, CORNER]
            )
            count += 1
    put(out, count, path[-1, 0], path[-1, 1], -1.0)
    return count + 1
