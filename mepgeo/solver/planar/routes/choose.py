"""Choosing among a start's candidate routes."""

from functools import partial

import numpy as np
import shapely

from ....model.cost import crossing_list
from ....parallel.threads import each
from ....util.arrays import Floats
from ....util.spatial_index import SpatialIndex
from ...accuracy import MOST_FINISHED
from ...domain.walls import Walls
from ..refine.nodes import Objective, exact_cost, step_lengths
from ..refine.stages import Detour, Refined, differing, finish, rough, with_long_moves
from .alternatives import Alternative
from .divergence import divergence

_SLIGHT = 0.05  # tolerances: a detour that gains less has only refined the same route a little more
_LONG = 1000  # nodes: in a smooth intensity, a shorter path is not worth a thread


def best_path(
    objective: Objective,
    walls: Walls,
    corners: SpatialIndex | None,
    main: Refined,
    alternatives: list[Alternative],
    tolerance: float,
) -> Refined:
    """Try each alternative's detour on the best path so far, then finish all that may still win.

    `walls` include the fences: routes on the two sides of one have not met.
    """
    is_slow = corners is not None or len(main.path) > _LONG
    in_order = each if is_slow else map

    def alone() -> Objective:
        """Threads must not share the room for crossings."""
        return objective._replace(found=crossing_list()) if is_slow else objective

    def with_detour(best: Refined, alternative: Alternative) -> Refined:
        return rough(alone(), corners, *_spliced(walls, best, alternative.path, *alternative.apart))

    tried, best = [main], main
    while len(tried) <= len(alternatives):
        # Few detours win, so other cores try the next ones meanwhile. After a win they begin again.
        for refined in in_order(partial(with_detour, best), alternatives[len(tried) - 1 :]):
            tried.append(refined)
            if refined.cost < (1 - _SLIGHT * tolerance) * best.cost:
                best = refined
                break
    tried.sort(key=lambda refined: refined.cost)
    close: list[Refined] = []
    for refined in tried:
        may_win = refined.cost - refined.error_bound <= tried[0].cost
        if may_win and len(close) < MOST_FINISHED and not is_among(refined, close):
            close.append(refined)
    if corners is None:
        finished = list(in_order(lambda one: finish(alone(), None, one, tolerance), close))
        return _cheapest(objective, finished)
    best = finish(objective, corners, close[0], tolerance)

    def rival(other: Refined) -> Refined:
        """Only where it differs is it finished anew."""
        head, tail = differing(other.path, close[0].path)
        rows = np.sort(np.clip([head, len(other.path) - 1 - tail], 0, len(other.path) - 1))
        path, detour = _spliced(walls, best, other.path, *rows.tolist())
        return finish(alone(), corners, other._replace(path=path), tolerance, detour)

    best = _cheapest(objective, [best, *(r for r in each(rival, close[1:]) if r.cost < best.cost)])
    return with_long_moves(objective, corners, best, tolerance)


def _spliced(
    walls: Walls, best: Refined, route: Floats, first: int, last: int
) -> tuple[Floats, Detour]:
    """The best path with the detour that another route takes about its rows `first` to `last`."""
    first, last, leave, rejoin = divergence(walls, route, first, last, best.path, 0)
    apart = route[first : last + 1]
    return np.vstack([best.path[: leave + 1], apart, best.path[rejoin:]]), Detour(apart, best)


def _cheapest(objective: Objective, finished: list[Refined]) -> Refined:
    if len(finished) == 1:
        return finished[0]
    return min(finished, key=lambda refined: exact_cost(objective, refined.path))


def is_among(refined: Refined, others: list[Refined]) -> bool:
    """Whether another path costs the same and is nowhere a tenth of a step away."""
    alike = [
        o for o in others if abs(refined.cost - o.cost) <= 3 * (refined.error_bound + o.error_bound)
    ]
    if not alike:
        return False
    xy = refined.path[:, :2]
    steps = step_lengths(xy)
    reach = 0.1 * np.maximum(np.append(steps, 0), np.append(0, steps))
    lines = np.array([shapely.linestrings(other.path[:, :2]) for other in alike])
    shapely.prepare(lines)
    return bool(shapely.dwithin(lines[:, None], shapely.points(xy), reach).all(axis=1).any())
