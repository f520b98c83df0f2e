"""From a traced route to the path of least exposure near it."""

import math
from typing import NamedTuple

import numpy as np

from ....compiling.jit import collect
from ....util.arrays import Floats
from ....util.spatial_index import SpatialIndex
from .newton import relax
from .nodes import (
    Objective,
    along_part,
    end_on_goal,
    exact_cost,
    prune,
    sag_gains,
    shorten_steps,
    step_lengths,
    subdivide,
    total_cost,
)
from .slide import Reach, chamfer, slide, step_off_jumps, surveyed

_ROUGHLY = 1e-3  # the tolerance of rough sliding
_PULLED = 5  # nodes to either side of a detour that may move with it
_ROUGH = 2e-5  # the promise, as a share of the cost, at which rough refinement stops


class Refined(NamedTuple):
    path: Floats
    cost: float  # what the path is expected to cost once it is finished
    error_bound: float  # how far off that may be
    reach: Reach = Reach(0.0, 0.0)  # of the last sliding moves
    steps: Floats = np.empty(0)  # the cost of each, after sliding


class Detour(NamedTuple):
    """The new part of a path that is otherwise refined, and the path that it has to beat."""

    path: Floats
    to_beat: Refined


def rough(
    objective: Objective,
    corners: SpatialIndex | None,
    path: Floats,
    detour: Detour | None = None,
    tolerance: float = _ROUGHLY,
) -> Refined:
    """Refine well enough to compare routes. There are `corners` where the intensity jumps."""
    end_on_goal(objective, path := path.copy())
    if corners is None:
        return _no_worse(objective, path, _relaxed_roughly(objective, path))
    reach = _first_reach(detour.path if detour else path)
    before, (part, middle), after = _changed(objective, path, detour)
    spaced = np.vstack([before, _spaced(part, middle, 1e-4), after])
    refined = _slid(objective, corners, spaced, reach, tolerance, detour)
    return _no_worse(objective, path, refined, detour)


def finish(
    objective: Objective,
    corners: SpatialIndex | None,
    refined: Refined,
    tolerance: float,
    detour: Detour | None = None,
) -> Refined:
    """Refine until about a share `tolerance` of the cost is left to gain."""
    if corners is None:
        return _no_worse(objective, refined.path, _relaxed(objective, refined, tolerance))
    slid = _slid(objective, corners, refined.path, refined.reach, tolerance, detour)
    return _no_worse(objective, refined.path, slid, detour)


def with_long_moves(
    objective: Objective, corners: SpatialIndex, finished: Refined, tolerance: float
) -> Refined:
    """Long moves from a finished path find small shadows that they passed over from a rough one."""
    reach = _first_reach(finished.path)
    path, least = _spaced(objective, finished.path, 1e-4), tolerance * finished.cost
    again = _slid(objective, corners, path, reach, _ROUGHLY, least=least)
    if again.cost < finished.cost:
        return finish(objective, corners, again, tolerance)
    return finished


def differing(path: Floats, other: Floats) -> tuple[int, int]:
    """How many rows two paths share at their beginnings, and how many at their ends."""
    count = min(len(path), len(other))
    head, tail = (
        int(np.append((a[:count, :2] != b[:count, :2]).any(axis=1), True).argmax())
        for a, b in ((path, other), (path[::-1], other[::-1]))
    )
    return head, tail


def _first_reach(path: Floats) -> Reach:
    return Reach(0.75, float(np.quantile(step_lengths(path), 0.9)))


def _no_worse(
    objective: Objective, path: Floats, refined: Refined, detour: Detour | None = None
) -> Refined:
    """The refined path, or the path that it began with if dropping nodes has lost more."""
    before, (_, part), after = _changed(objective, path, detour)
    cost = total_cost(objective, part) + sum(map(np.sum, _known_steps(before, after, detour)))
    if refined.cost <= cost * (1 + 1e-9):
        return refined
    if exact_cost(objective, refined.path) <= exact_cost(objective, path):
        return refined
    path = _shortened(objective, path)
    steps = surveyed(objective, path, refined.reach)[0] if len(refined.steps) else refined.steps
    return refined._replace(path=path, cost=cost, steps=steps)


def _relaxed_roughly(objective: Objective, path: Floats) -> Refined:
    path = _spaced(objective, path, 2e-3)
    cost = total_cost(objective, path)
    sharpnesses = _sharpnesses(objective, 16, 256)
    for sharpness in sharpnesses:
        path, promise = relax(objective, path, sharpness, _ROUGH * cost)
    gain = _gains(objective, path, sharpnesses[-1]).sum()
    cost = total_cost(objective, path)
    unforeseen = gain + 2e-3 * cost if objective.metric.has_creases else 0.2 * gain + 1e-4 * cost
    return Refined(path, cost - gain, unforeseen + promise)


def _relaxed(objective: Objective, refined: Refined, tolerance: float) -> Refined:
    path = refined.path
    allowance = tolerance * refined.cost
    promise = 0.0
    sharpnesses = _sharpnesses(objective, 256, 0.1 / tolerance)
    gains = _gains(objective, path, sharpnesses[0])
    for turn in range(6):
        if gains.sum() > allowance:
            path = collect(subdivide, 8 * len(path), 3, path, gains, 0.7 * allowance)
        for sharpness in sharpnesses if not turn else sharpnesses[-2:]:
            path, promise = relax(objective, path, sharpness, allowance)
        gains = _gains(objective, path, sharpnesses[-1])
        if gains.sum() <= 1.2 * allowance:
            break
    rounding = refined.cost / sharpnesses[-1] / 4 if objective.metric.has_creases else 0.0
    return Refined(path, total_cost(objective, path), 2 * (gains.sum() + promise) + rounding)


def _sharpnesses(objective: Objective, first: float, last: float) -> list[float]:
    """`max` has creases, so it is approached through ever sharper p-norms."""
    if not objective.metric.has_creases:
        return [1.0]
    return [first * 4.0**k for k in range(max(0, math.ceil(math.log(last / first, 4) - 0.1)) + 1)]


def _shortened(objective: Objective, path: Floats) -> Floats:
    return collect(shorten_steps, 4 * len(path), 3, objective, path)


def _spaced(objective: Objective, path: Floats, tolerance: float) -> Floats:
    path = path.copy()
    path = _shortened(objective, path[: prune(objective, path, tolerance, False)])
    return path[: prune(objective, path, tolerance, True)]


def _gains(objective: Objective, path: Floats, sharpness: float) -> Floats:
    gains = np.empty(len(path) - 1)
    sag_gains(objective, path, sharpness, gains)
    return gains


def _changed(
    objective: Objective, path: Floats, detour: Detour | None
) -> tuple[Floats, tuple[Objective, Floats], Floats]:
    """A path in three parts. The middle one, with its objective, holds what a detour has moved."""
    if detour is None:
        return path[:0], (objective, path), path[:0]
    head, tail = (max(rows - _PULLED, 0) for rows in differing(path, detour.to_beat.path))
    head = min(head, len(path) - 2)
    tail = max(min(tail, len(path) - head - 2), 0)
    middle = path[head : len(path) - tail]
    part = along_part(objective, middle, head > 0, tail > 0)
    return path[:head], (part, middle), path[len(path) - tail :]


def _known_steps(before: Floats, after: Floats, detour: Detour | None) -> tuple[Floats, Floats]:
    """The costs of the steps from each node `before` a detour, and to each node `after` it."""
    known = np.empty(0) if detour is None else detour.to_beat.steps
    return known[: len(before)], known[len(known) - len(after) :]


def _slid(
    objective: Objective,
    corners: SpatialIndex,
    path: Floats,
    reach: Reach,
    tolerance: float,
    detour: Detour | None = None,
    least: float = 0.0,
) -> Refined:
    """Slide with an ever shorter reach: its error is the square of the reach over a step.

    It gives up if a detour cannot win, or if the longest moves save less than `least`.
    """
    repeats, savings = 0, [0.0]
    for _ in range(80):
        before, (part, path), after = _changed(objective, path, detour)
        path, saved = slide(
            part, corners, path, reach, max(0.3 * min(tolerance, 1e-4), 0.03 * tolerance)
        )
        if tolerance < _ROUGHLY:
            path = collect(chamfer, 2 * len(path), 3, objective, path, tolerance)
        path = step_off_jumps(part, _shortened(part, path))
        own, shares = surveyed(objective, path, reach)
        ahead, behind = _known_steps(before, after, detour)
        path, steps = np.vstack([before, path, after]), np.concatenate([ahead, own, behind])
        cost, unsure = float(steps.sum()), float(own.sum())
        savings.append(saved)
        hope = cost - 3 * sum(savings[-2:]) - 0.0005 * unsure
        if len(savings) > 3 and (sum(savings) < least or (detour and hope > detour.to_beat.cost)):
            break
        if saved > tolerance * cost and repeats < 3:
            repeats += 1
            continue
        coarse = shares > 0.3 * math.sqrt(tolerance)
        if reach.share * reach.metres <= 4 * objective.metric.margin or (
            own[coarse].sum() <= 0.05 * unsure and saved <= tolerance * cost
        ):
            break
        reach, repeats = reach._replace(share=reach.share / 2.5), 0
    error_bound = sum(savings[-2:]) + min(3 * tolerance, _ROUGHLY / 2) * cost
    return Refined(path, cost, error_bound, reach._replace(share=reach.share / 2.5), steps)
