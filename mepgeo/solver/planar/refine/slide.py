"""Refining a path among jumps of the intensity, where derivatives mislead.

Each node is offered a few places nearby: aside, along the jump that it is on, where two jumps
meet, at a corner. Dynamic programming picks the cheapest chain of them, and the reach shrinks.
"""

import math
from typing import NamedTuple

import numpy as np

from ....compiling.jit import collect, inner, kernel, short_kernel
from ....model.cost import bends_paths, crossing_list, crossings, is_fence, scale_at
from ....parallel.threads import each
from ....util.arrays import Flags, Floats, Ints
from ....util.geometry import norm
from ....util.spatial_index import SpatialIndex, along, rows_between
from ...domain.walls import is_clear
from .moves import MOST_MOVES, moves
from .nodes import (
    Objective,
    along_part,
    cost_up_to,
    longest_step,
    prune,
    put,
    step_cost,
    step_length,
)

_PASSES = 6
_IN_PART = 120  # nodes, at least
_IDLE = 0.03  # tolerances: after a pass that saves less, a shorter reach gains more


class Reach(NamedTuple):
    """How far nodes move: a share of the steps that the intensity allows, up to some length."""

    share: float
    metres: float


@inner
def reach_at(objective: Objective, reach: Reach, x: float, y: float) -> float:
    local = reach.share * min(reach.metres, longest_step(objective, x, y))
    return max(local, 1.7 * objective.metric.margin)


def slide(
    objective: Objective,
    corners: SpatialIndex,
    path: Floats,
    reach: Reach,
    tolerance: float,
) -> tuple[Floats, float]:
    """The path improved by moves of about `reach`, and the cost that this saved.

    `corners` are the points that a path may wrap around: corners of walls and of jumps.
    A long path is cut into parts for the cores, at other nodes for each reach.
    """
    parts = 2 * (len(path) // (2 * _IN_PART))
    if not parts:
        return _slide_part(objective, corners, path, reach, tolerance)
    shift = 0.4 * (math.log(reach.share) % 1 - 0.5)
    cuts = [0, *(int((k + shift) * len(path) / parts) for k in range(1, parts)), len(path) - 1]

    def slid(k: int) -> tuple[Floats, float]:
        part = path[cuts[k] : cuts[k + 1] + 1]
        own = along_part(objective, part, k > 0, k < parts - 1)._replace(found=crossing_list())
        return _slide_part(own, corners, part, reach, tolerance)

    paths, savings = zip(*each(slid, range(parts)), strict=True)
    return np.vstack([paths[0][:1], *(part[1:] for part in paths)]), sum(savings)


def _slide_part(
    objective: Objective, corners: SpatialIndex, path: Floats, reach: Reach, tolerance: float
) -> tuple[Floats, float]:
    path = collect(_add_nodes, 4 * len(path), 3, objective, corners, path, reach)
    count = len(path)
    places, costs = np.empty((count, MOST_MOVES, 3)), np.full(count, np.nan)
    links, offered = np.empty((count, MOST_MOVES), np.int32), np.empty(count, np.int32)
    saved = 0.0
    awake = np.ones(count, bool)
    for _ in range(_PASSES):
        gain = _pass(objective, corners, path, reach, awake, places, links, offered, costs)
        saved += gain
        if not awake.any() or gain < _IDLE * tolerance * np.nansum(costs):
            break
    return path[: prune(objective, path, tolerance, False)], saved


def surveyed(objective: Objective, path: Floats, reach: Reach) -> tuple[Floats, Floats]:
    """The cost of each step, and the reach there over its length."""
    out = np.empty((len(path) - 1, 2))
    _survey(objective, path, reach, out)
    return out[:, 0], out[:, 1]


@kernel
def _survey(objective: Objective, path: Floats, reach: Reach, out: Floats) -> None:
    for i in range(len(path) - 1):
        x0, y0, x1, y1 = path[i, 0], path[i, 1], path[i + 1, 0], path[i + 1, 1]
        local = reach_at(objective, reach, 0.5 * (x0 + x1), 0.5 * (y0 + y1))
        out[i, 0] = step_cost(objective, x0, y0, x1, y1)
        # No reach is shorter than the margin.
        out[i, 1] = (local - 1.7 * objective.metric.margin) / (step_length(path, i) + 1e-300)


@kernel
def chamfer(objective: Objective, path: Floats, tolerance: float, out: Floats) -> int:
    """Copy a path, cutting off each bend that costs more than a share `tolerance` to keep.

    Around a rim no single node can move inward, but two in its place can be nearer.
    """
    put(out, 0, path[0, 0], path[0, 1], -1.0)
    count = 1
    for i in range(1, len(path) - 1):
        x, y = path[i, 0], path[i, 1]
        ax = path[i - 1, 0] - x
        ay = path[i - 1, 1] - y
        bx = path[i + 1, 0] - x
        by = path[i + 1, 1] - y
        a, b = norm(ax, ay), norm(bx, by)
        ax, ay, bx, by = ax / a, ay / a, bx / b, by / b
        put(out, count, x, y, -1.0)
        count += 1
        if not 1.0 + ax * bx + ay * by > 8.0 * tolerance:
            continue
        back = 0.49 * min(a, b)
        for _ in range(4):
            x0, y0, x1, y1 = x + back * ax, y + back * ay, x + back * bx, y + back * by
            if is_clear(objective.walls, x0, y0, x1, y1):
                around = step_cost(objective, x0, y0, x, y) + step_cost(objective, x, y, x1, y1)
                if step_cost(objective, x0, y0, x1, y1) < (1.0 - tolerance) * around:
                    put(out, count - 1, x0, y0, -1.0)
                    put(out, count, x1, y1, -1.0)
                    count += 1
                    break
            back *= 0.49
    put(out, count, path[-1, 0], path[-1, 1], -1.0)
    return count + 1


def step_off_jumps(objective: Objective, path: Floats) -> Floats:
    """The path with a node just beside each end that is best left across a jump that it is on.

    Leaving at a slant would draw out the little that rounding has put on the watched side.
    """
    for _ in range(2):
        node = np.full((1, 3), -1.0)
        if _beside_end(objective, path, node[0]):
            path = np.vstack([path[:1], node, path[1:]])
        path = path[::-1].copy()
    return path


@inner
def _is_near_jump(objective: Objective, x: float, y: float) -> bool:
    """Whether a jump crosses a small triangle round a point."""
    size, count = 4.0 * objective.metric.margin, 0
    for side in ((-1.0, -0.7, 2.1, 0.1), (1.1, -0.6, -1.2, 1.8), (-0.1, 1.2, -0.9, -1.9)):
        px, py, dx, dy = x + size * side[0], y + size * side[1], size * side[2], size * side[3]
        count += crossings(objective.metric, px, py, dx, dy, False, objective.found)
    return count > 0


@short_kernel
def _beside_end(objective: Objective, path: Floats, node: Floats) -> bool:
    x, y, x1, y1 = path[0, 0], path[0, 1], path[1, 0], path[1, 1]
    if not _is_near_jump(objective, x, y):
        return False
    least, found = (1.0 - 1e-6) * step_cost(objective, x, y, x1, y1), False
    for k in range(24):
        angle = 0.1 + k * np.pi / 12.0
        px = x + objective.metric.margin * np.cos(angle)
        py = y + objective.metric.margin * np.sin(angle)
        if is_clear(objective.walls, x, y, px, py) and is_clear(objective.walls, px, py, x1, y1):
            total = step_cost(objective, x, y, px, py) + step_cost(objective, px, py, x1, y1)
            if total < least:
                least = total
                found = True
                node[0], node[1] = px, py
    return found


@inner
def _corner_beside(
    corners: SpatialIndex, x: float, y: float, dx: float, dy: float, reach: float
) -> float:
    """The fraction of a step at which it passes closest to a corner within reach, or -1."""
    length = norm(dx, dy)
    found, closest = -1.0, reach
    for row in rows_between(corners, y, y + dy, reach):
        for k in along(corners, row, x, y, dx, dy, reach):
            px = corners.items[corners.members[k], 0] - x
            py = corners.items[corners.members[k], 1] - y
            ahead, aside = (px * dx + py * dy) / length, abs(px * dy - py * dx) / length
            if aside < closest and 0.5 * reach < ahead < length - 0.5 * reach:
                found, closest = ahead / length, aside
    return found


@kernel
def _add_nodes(
    objective: Objective, corners: SpatialIndex, path: Floats, longest: Reach, out: Floats
) -> int:
    """Copy a path with a node wherever it may want to bend: at jumps, at corners, and between."""
    count, found, metric = 0, objective.found, objective.metric
    for i in range(len(path) - 1):
        x, y, length = path[i, 0], path[i, 1], step_length(path, i)
        dx, dy = path[i + 1, 0] - x, path[i + 1, 1] - y
        reach = reach_at(objective, longest, x + 0.5 * dx, y + 0.5 * dy)
        jumps = crossings(objective.metric, x, y, dx, dy, True, found)
        if count + 2 * jumps + 4 > len(out):
            return -1
        put(out, count, x, y, -1.0)
        count, low = count + 1, 0.0
        for k in range(jumps + 1):
            high = found[k, 0] if k < jumps else 1.0
            if k < jumps:
                # A fence gets a node on each side, so that where it is crossed is well defined.
                jump = int(found[k, 1])
                room = 0.3 * metric.margin if is_fence(metric, jump) else 0.5 * reach
                if min(high - low, 1.0 - high) * length < room:
                    continue
                if not bends_paths(metric, jump, x + high * dx, y + high * dy):
                    continue
            share, px, py = high - low, x + low * dx, y + low * dy
            t = (
                _corner_beside(corners, px, py, share * dx, share * dy, reach)
                if length > reach
                else -1.0
            )
            # A path of curvature 2 / scale sags from a chord by chord² / (4 scale).
            if t < 0.0:
                scale = scale_at(objective.metric.sensing, px, py, objective.floor)
                t = 0.5 if (share * length) ** 2 > 4.0 * reach * scale else t
            if t > 0.0:
                put(out, count, px + t * share * dx, py + t * share * dy, -1.0)
                count += 1
            if k < jumps:
                put(out, count, x + high * dx, y + high * dy, -1.0)
                count, low = count + 1, high
    put(out, count, path[-1, 0], path[-1, 1], -1.0)
    return count + 1


@kernel
def _pass(
    objective: Objective,
    corners: SpatialIndex,
    path: Floats,
    longest: Reach,
    awake: Flags,
    places: Floats,
    links: Ints,
    offered: Ints,
    costs: Floats,
) -> float:
    """Move the nodes that are awake to the cheapest chain of places; wake those near a move.

    A place is a row (x, y, least cost of getting there, less that of the present path).
    `costs` holds the present cost of the step to each node, or NaN.
    """
    allowance = 0.0  # no step can be worth more than the whole path
    for i in range(1, len(path)):
        if costs[i] != costs[i]:
            costs[i] = step_cost(objective, path[i - 1, 0], path[i - 1, 1], path[i, 0], path[i, 1])
        allowance += costs[i]
    for i in range(len(path)):
        here = places[i]
        reach = reach_at(objective, longest, path[i, 0], path[i, 1]) if awake[i] else 0.0
        here[0, 0], here[0, 1] = path[i, 0], path[i, 1]
        offered[i] = moves(objective, corners, path, i, reach, here) if awake[i] else 1
        for b in range(offered[i]):
            best, links[i, b] = np.inf if i else 0.0, 0
            for a in range(offered[i - 1] if i else 0):
                x0, y0, total = places[i - 1, a, 0], places[i - 1, a, 1], places[i - 1, a, 2]
                if a or b:
                    ax, ay = x0 - path[i - 1, 0], y0 - path[i - 1, 1]
                    bx, by = here[b, 0] - here[0, 0], here[b, 1] - here[0, 1]
                    if ax * bx + ay * by < -0.5 * norm(ax, ay) * norm(bx, by):
                        continue  # opposite ways at once
                    if total - costs[i] >= best or not is_clear(
                        objective.walls, x0, y0, here[b, 0], here[b, 1]
                    ):
                        continue
                    # A move must gain more than rounding can.
                    total -= costs[i] * (1.0 - 1e-11)
                    most = min(best - total, allowance)
                    step = cost_up_to(objective, x0, y0, here[b, 0], here[b, 1], most)
                    total = total + step if step <= most else np.inf
                if total < best:
                    best, links[i, b] = total, a
            here[b, 2] = best
        awake[i] = False
    last, choice = len(path) - 1, 0
    for b in range(offered[last]):
        choice = b if places[last, b, 2] < places[last, choice, 2] else choice
    saved = -places[last, choice, 2]
    for i in range(last, -1, -1):
        if choice:
            put(path, i, places[i, choice, 0], places[i, choice, 1], -1.0)
            costs[i] = costs[min(i + 1, last)] = np.nan
            for j in range(max(i - 2, 0), min(i + 3, last + 1)):
                awake[j] = True
        choice = links[i, choice]
    return saved
