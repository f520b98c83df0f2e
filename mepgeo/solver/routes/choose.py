"""Choosing among a start's candidate routes."""

from functools import partial

import numpy as np
import shapely

from ...model.cost import crossing_list
from ...parallel.threads import each
from ...util.spatial_index import SpatialIndex
from ..domain.walls import Walls
from ..refine.nodes import Objective, exact_cost, step_lengths
from ..refine.stages import Detour, Refined, finish, rough
from .alternatives import Alternative
from .divergence import divergence

_MOST_FINISHED = 3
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
        first, last, leave, rejoin = divergence(
            walls, alternative.path, *alternative.apart, best.path, 0
        )
        apart = alternative.path[first : last + 1]
        path = np.vstack([best.path[: leave + 1], apart, best.path[rejoin:]])
        return rough(alone(), corners, path, Detour(apart, best))

    tried, best = [main], main
    while len(tried) <= len(alternatives):
        # Few detours win, so other cores try the next ones meanwhile. After a win they begin again.
        for refined in in_order(partial(with_detour, best), alternatives[len(tried) - 1 :]):
            tried.append(refined)
            if refined.cost < best.cost:
                best = refined
                break
    tried.sort(key=lambda refined: refined.cost)
    close: list[Refined] = []
    for refined in tried:
        may_win = refined.cost - refined.error_bound <= tried[0].cost
        if may_win and len(close) < _MOST_FINISHED and not is_among(refined, close):
            close.append(refined)
    finished = list(in_order(lambda one: finish(alone(), corners, one, tolerance), close))
    best = finished[0]
    if len(finished) > 1:
        best = min(finished, key=lambda refined: exact_cost(objective, refined.path))
    # Long moves from a finished path find small shadows that they passed over from a rough one.
    if corners is not None and (again := rough(objective, corners, best.path)).cost < best.cost:
        return finish(objective, corners, again, tolerance)
    return best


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
