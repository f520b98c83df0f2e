"""From a traced route to the path of least exposure near it."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import collect
from .grid import Grid
from .newton import relax
from .nodes import (
    Course,
    exact_cost,
    land,
    prune,
    sag_gains,
    shorten_steps,
    step_lengths,
    subdivide,
    total_cost,
)
from .slide import Reach, chamfer, slide, step_off_jumps, survey_steps

_ROUGHLY = 1e-3  # the tolerance of rough sliding
_PULLED = 5  # nodes to either side of a detour that may move with it
_ROUGH = 2e-5  # the promise, as a share of the cost, at which rough refinement stops


class Draft(NamedTuple):
    path: Floats
    cost: float  # what the path is expected to cost once it is finished
    doubt: float  # how far off that may be
    reach: Reach = Reach(0.0, 0.0)  # of the last sliding moves


class Detour(NamedTuple):
    """The new part of a path that is otherwise refined, and the draft that it has to beat."""

    path: Floats
    to_beat: Draft


def rough(course: Course, posts: Grid | None, path: Floats, detour: Detour | None = None) -> Draft:
    """Refine well enough to compare routes. There are `posts` where the intensity jumps."""
    land(course, path := path.copy())
    if posts is None:
        return _no_worse(course, path, _relaxed_roughly(course, path))
    reach = Reach(0.75, float(np.quantile(step_lengths(detour.path if detour else path), 0.9)))
    before, (part, middle), after = _changed(course, path, detour)
    spaced = np.vstack([before, _spaced(part, middle, 1e-4), after])
    return _no_worse(course, path, _slid(course, posts, spaced, reach, _ROUGHLY, detour))


def finish(course: Course, posts: Grid | None, draft: Draft, tolerance: float) -> Draft:
    """Refine until about a share `tolerance` of the cost is left to gain."""
    if posts is None:
        return _no_worse(course, draft.path, _relaxed(course, draft, tolerance))
    return _no_worse(course, draft.path, _slid(course, posts, draft.path, draft.reach, tolerance))


def _no_worse(course: Course, path: Floats, refined: Draft) -> Draft:
    """A refined draft, or the path that it began with if dropping nodes has lost more."""
    cost = total_cost(course, path)
    if refined.cost <= cost * (1 + 1e-9):
        return refined
    if exact_cost(course, refined.path) <= exact_cost(course, path):
        return refined
    return refined._replace(path=_shortened(course, path), cost=cost)


def _relaxed_roughly(course: Course, path: Floats) -> Draft:
    path = _spaced(course, path, 2e-3)
    cost = total_cost(course, path)
    sharpnesses = _sharpnesses(course, 16, 256)
    for sharpness in sharpnesses:
        path, promise = relax(course, path, sharpness, _ROUGH * cost)
    gain = _gains(course, path, sharpnesses[-1]).sum()
    cost = total_cost(course, path)
    unforeseen = gain + 2e-3 * cost if course.network.strongest else 0.2 * gain + 1e-4 * cost
    return Draft(path, cost - gain, unforeseen + promise)


def _relaxed(course: Course, draft: Draft, tolerance: float) -> Draft:
    path, allowance, promise = draft.path, tolerance * draft.cost, 0.0
    sharpnesses = _sharpnesses(course, 256, 0.1 / tolerance)
    gains = _gains(course, path, sharpnesses[0])
    for turn in range(6):
        if gains.sum() > allowance:
            path = collect(subdivide, 8 * len(path), 3, path, gains, 0.7 * allowance)
        for sharpness in sharpnesses if not turn else sharpnesses[-2:]:
            path, promise = relax(course, path, sharpness, allowance)
        gains = _gains(course, path, sharpnesses[-1])
        if gains.sum() <= 1.2 * allowance:
            break
    rounding = draft.cost / sharpnesses[-1] / 4 if course.network.strongest else 0.0
    return Draft(path, total_cost(course, path), 2 * (gains.sum() + promise) + rounding)


def _sharpnesses(course: Course, first: float, last: float) -> list[float]:
    """`max` has creases, so it is approached through ever sharper p-norms."""
    if not course.network.strongest:
        return [1.0]
    return [first * 4.0**k for k in range(max(0, math.ceil(math.log(last / first, 4) - 0.1)) + 1)]


def _shortened(course: Course, path: Floats) -> Floats:
    return collect(shorten_steps, 4 * len(path), 3, course, path)


def _spaced(course: Course, path: Floats, tolerance: float) -> Floats:
    path = path.copy()
    path = _shortened(course, path[: prune(course, path, tolerance, False)])
    return path[: prune(course, path, tolerance, True)]


def _gains(course: Course, path: Floats, sharpness: float) -> Floats:
    gains = np.empty(len(path) - 1)
    sag_gains(course, path, sharpness, gains)
    return gains


def _changed(
    course: Course, path: Floats, detour: Detour | None
) -> tuple[Floats, tuple[Course, Floats], Floats]:
    """A path in three parts. The middle one, with its course, holds all that a detour has moved."""
    if detour is None:
        return path[:0], (course, path), path[:0]
    old, count = detour.to_beat.path, min(len(path), len(detour.to_beat.path))
    head, tail = (
        max(
            int(np.append((a[:count, :2] != b[:count, :2]).any(axis=1), True).argmax()) - _PULLED, 0
        )
        for a, b in ((path, old), (path[::-1], old[::-1]))
    )
    tail = max(min(tail, len(path) - head - 2), 0)
    middle = path[head : len(path) - tail]
    start = middle[:1, [0, 1, 0, 1]].copy() if head else course.start
    goal = middle[-1:, [0, 1, 0, 1]].copy() if tail else course.goal
    return path[:head], (course._replace(start=start, goal=goal), middle), path[len(path) - tail :]


def _slid(
    course: Course,
    posts: Grid,
    path: Floats,
    reach: Reach,
    tolerance: float,
    detour: Detour | None = None,
) -> Draft:
    """Slide with an ever shorter reach: its error is the square of the reach over a step."""
    repeats, savings = 0, [0.0]
    for _ in range(80):
        before, (part, path), after = _changed(course, path, detour)
        path, saved = slide(part, posts, path, reach, 0.3 * min(tolerance, 1e-4))
        if tolerance < _ROUGHLY:
            path = collect(chamfer, 2 * len(path), 3, course, path, tolerance)
        path = np.vstack([before, step_off_jumps(part, _shortened(part, path)), after])
        steps = np.empty((len(path) - 1, 2))
        survey_steps(course, path, reach, steps)
        cost = float(steps[:, 0].sum())
        savings.append(saved)
        hope = cost - 3 * sum(savings[-2:])
        if detour and len(savings) > 3 and hope > 1.0005 * detour.to_beat.cost:
            break
        if saved > tolerance * cost and repeats < 3:
            repeats += 1
            continue
        coarse = steps[:, 1] > 0.3 * math.sqrt(tolerance)
        if reach.share * reach.metres <= 4 * course.network.margin or (
            steps[coarse, 0].sum() <= 0.05 * cost and saved <= tolerance * cost
        ):
            break
        reach, repeats = reach._replace(share=reach.share / 2.5), 0
    doubt = sum(savings[-2:]) + min(3 * tolerance, _ROUGHLY / 2) * cost
    return Draft(path, cost, doubt, reach._replace(share=reach.share / 2.5))
