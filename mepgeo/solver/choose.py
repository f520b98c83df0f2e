"""Refining a start's candidate routes, to find the best path or the best few."""

import numpy as np
import shapely

from .adaptive import Candidates
from .grid import Grid
from .nodes import Course
from .refine import Draft, finish, rough
from .rivals import divergence

_MOST_FINISHED = 3


def best_path(course: Course, posts: Grid | None, found: Candidates, tolerance: float) -> Draft:
    """Try each rival's detour on the best path so far, then finish all that may still win."""
    drafts = [rough(course, posts, found.main)]
    for rival in found.rivals:
        best = drafts[0].path
        first, last, leave, rejoin = divergence(course.walls, rival.path, rival.via, best)
        path = np.vstack([best[: leave + 1], rival.path[first : last + 1], best[rejoin:]])
        drafts.append(rough(course, posts, path))
        drafts.sort(key=lambda draft: draft.cost)
    close = [draft for draft in drafts if draft.cost - draft.doubt <= drafts[0].cost]
    finished = [
        finish(course, posts, draft, tolerance) for draft in _distinct(close)[:_MOST_FINISHED]
    ]
    return min(finished, key=lambda draft: draft.cost)


def other_paths(
    course: Course, posts: Grid | None, found: Candidates, tolerance: float, best: Draft
) -> list[Draft]:
    """Each rival refined on its own, less those that turn out to be the same path."""
    drafts = [rough(course, posts, path) for path in (found.main, *(r.path for r in found.rivals))]
    drafts = _distinct([best, *sorted(drafts, key=lambda draft: draft.cost)])[1:]
    return [finish(course, posts, draft, tolerance) for draft in drafts]


def _distinct(drafts: list[Draft]) -> list[Draft]:
    """The first of each set of drafts that cost the same and nowhere part by 1/10 of a step."""
    if len(drafts) == 1:
        return drafts
    kept: list[tuple[Draft, shapely.LineString]] = []
    for draft in drafts:
        xy = draft.path[:, :2]
        steps = np.hypot(*np.diff(xy, axis=0).T)
        reach = 0.1 * np.maximum(np.append(steps, 0), np.append(0, steps))
        points = shapely.points(xy)
        if not any(
            abs(draft.cost - other.cost) <= 3 * (draft.doubt + other.doubt)
            and shapely.dwithin(line, points, reach).all()
            for other, line in kept
        ):
            kept.append((draft, shapely.LineString(xy)))
            shapely.prepare(kept[-1][1])
    return [draft for draft, _ in kept]
