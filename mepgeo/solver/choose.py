"""Choosing among a start's candidate routes."""

import numpy as np
import shapely

from .divergence import divergence
from .grid import Grid
from .nodes import Course, exact_cost, step_lengths
from .refine import Detour, Draft, finish, rough
from .rivals import Rival

_MOST_FINISHED = 3


def best_path(
    course: Course, posts: Grid | None, main: Draft, rivals: list[Rival], tolerance: float
) -> Draft:
    """Try each rival's detour on the best path so far, then finish all that may still win."""
    drafts = [main]
    for rival in rivals:
        best = drafts[0]
        first, last, leave, rejoin = divergence(
            course.walls, rival.path, *rival.apart, best.path, 0
        )
        apart = rival.path[first : last + 1]
        path = np.vstack([best.path[: leave + 1], apart, best.path[rejoin:]])
        drafts.append(rough(course, posts, path, Detour(apart, best)))
        drafts.sort(key=lambda draft: draft.cost)
    close: list[Draft] = []
    for draft in drafts:
        may_win = draft.cost - draft.doubt <= drafts[0].cost
        if may_win and len(close) < _MOST_FINISHED and not is_among(draft, close):
            close.append(draft)
    finished = [finish(course, posts, draft, tolerance) for draft in close]
    if len(finished) == 1:
        return finished[0]
    return min(finished, key=lambda draft: exact_cost(course, draft.path))


def is_among(draft: Draft, others: list[Draft]) -> bool:
    """Whether another draft costs the same and is nowhere a tenth of a step away."""
    alike = [o for o in others if abs(draft.cost - o.cost) <= 3 * (draft.doubt + o.doubt)]
    if not alike:
        return False
    xy = draft.path[:, :2]
    steps = step_lengths(xy)
    reach = 0.1 * np.maximum(np.append(steps, 0), np.append(0, steps))
    lines = np.array([shapely.linestrings(other.path[:, :2]) for other in alike])
    shapely.prepare(lines)
    return bool(shapely.dwithin(lines[:, None], shapely.points(xy), reach).all(axis=1).any())
