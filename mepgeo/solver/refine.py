"""From a traced route to the path of least exposure near it."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import collect
from .grid import Grid
from .newton import relax
from .nodes import Course, prune, sag_gains, shorten_steps, step_lengths, subdivide, total_cost
from .slide import chamfer, slide

_ROUGHLY = 1e-3  # the tolerance of rough sliding
_ROUGH = 2e-5  # the promise, as a share of the cost, at which rough refinement stops


class Draft(NamedTuple):
    path: Floats
    cost: float  # what the path is expected to cost once it is finished
    doubt: float  # how far off that may be
    reach: float = 0.0  # of the last sliding moves


class Detour(NamedTuple):
    """The new part of a path that is otherwise refined, and the cost that it has to beat."""

    path: Floats
    to_beat: float


def rough(course: Course, posts: Grid | None, path: Floats, detour: Detour | None = None) -> Draft:
    """Refine well enough to compare routes. There are `posts` where the intensity jumps."""
    if posts is not None:
        reach = 0.75 * float(np.quantile(step_lengths(detour.path if detour else path), 0.9))
        return _slid(course, posts, _spaced(course, path, 1e-4), reach, _ROUGHLY, detour)
    path = _spaced(course, path, 2e-3)
    cost = total_cost(course, path)
    sharpnesses = _sharpnesses(course, 16, 256)
    for sharpness in sharpnesses:
        path, promise = relax(course, path, sharpness, _ROUGH * cost)
    for _ in range(8):
        count, path = len(path), _shortened(course, path)
        if len(path) == count:
            break
        path, promise = relax(course, path, sharpnesses[-1], _ROUGH * total_cost(course, path))
    gain = _gains(course, path, sharpnesses[-1]).sum()
    cost = total_cost(course, path)
    unforeseen = gain + 2e-3 * cost if course.network.strongest else 0.2 * gain + 1e-4 * cost
    return Draft(path, cost - gain, unforeseen + promise)


def finish(course: Course, posts: Grid | None, draft: Draft, tolerance: float) -> Draft:
    """Refine until about a share `tolerance` of the cost is left to gain."""
    if posts is not None:
        return _slid(course, posts, draft.path, draft.reach, tolerance)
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


def _slid(
    course: Course,
    posts: Grid,
    path: Floats,
    reach: float,
    tolerance: float,
    detour: Detour | None = None,
) -> Draft:
    """Slide with an ever shorter reach: its error is the square of the reach over a step."""
    margin, region = course.network.margin, (detour.path if detour else path)[:, :2]
    reach, repeats, savings = max(reach, 1.7 * margin), 0, [0.0]
    box = (region.min(axis=0) - 10 * reach, region.max(axis=0) + 10 * reach)
    for _ in range(80):
        path, saved = slide(course, posts, path, box, reach, 0.3 * min(tolerance, 1e-4))
        if tolerance < _ROUGHLY:
            path = collect(chamfer, 2 * len(path), 3, course, path, tolerance)
        path = _shortened(course, path)
        cost = total_cost(course, path)
        savings.append(saved)
        if detour and len(savings) > 3 and cost - 3 * sum(savings[-2:]) > 1.002 * detour.to_beat:
            break
        if saved > 10 * max(tolerance, 3e-4) * cost and repeats < 3:
            repeats += 1
            continue
        shortest = 0.3 * math.sqrt(tolerance) * float(np.quantile(step_lengths(path), 0.25))
        if reach <= 4 * margin or (reach <= shortest and saved <= tolerance * cost):
            break
        reach, repeats = reach / 2.5, 0
    return Draft(
        path, cost, sum(savings[-2:]) + min(3 * tolerance, _ROUGHLY / 2) * cost, reach / 2.5
    )
