"""The least exposure of any route through each point, and the routes that really differ."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Floats
from ..planar import segments_of
from ..progress import Progress, part, silent
from ..solver.solution import Route, Solution
from .outline import ground_under, polygons_of
from .question import Question, line_of

_STATIONS = 400  # at which a route is compared with another
_ANY_SLACK = 1e30
_CANDIDATES = (4, 24, 150)  # locally best routes for each one wanted, until enough differ


class Difference(NamedTuple):
    """A route differs from another if `share` of its length is over `separation` metres away."""

    share: float
    separation: float

    def apart(self, xy: Floats, others: Sequence[Route]) -> float:
        """The least share of its length that a line spends away from any one of the others."""
        stations, shares = _stations(xy), [1.0]
        for other in others:
            pieces = shapely.linestrings(segments_of(_line(other))[0].reshape(-1, 2, 2))
            near = shapely.STRtree(pieces).query(stations, "dwithin", self.separation)[0]
            shares.append(1 - len(np.unique(near)) / _STATIONS)
        return min(shares)


def distinct_routes(
    question: Question,
    inward: Solution,
    own: Sequence[Route],
    count: int,
    difference: Difference,
    progress: Progress = silent,
) -> list[Route]:
    """The best route, then again and again the cheapest that differs from all before it.

    `own` holds the path from each start.
    """
    weak = np.argsort([route.exposure for route in own], kind="stable")[:count]
    routes = [own[weak[0]]]
    if count == 1 or not _line(routes[0])[0].length:
        return routes
    for turn, factor in enumerate(_CANDIDATES):
        progress(turn / len(_CANDIDATES), "Finding other routes")
        most = factor * count
        found = [inward.alternatives(question.starts[i], _ANY_SLACK, most) for i in weak]
        routes = routes[:1]
        for route in sorted(chain(own, *found), key=lambda route: route.exposure):
            if len(routes) < count and difference.apart(line_of(route), routes) >= difference.share:
                routes.append(route)
        # A start whose list was cut short may have a cheaper route than the last one taken.
        ceiling = routes[-1].exposure if len(routes) == count else np.inf
        if all(len(some) < most // 2 or some[-1].exposure >= ceiling for some in found):
            break
    return routes


def through_sampler(
    question: Question, inward: Solution, best: Route, progress: Progress = silent
) -> Callable[[Floats], Floats]:
    """The field toward the goal plus the field toward the starts; NaN where no route goes."""
    origins = question.origins()
    parts = [
        part(progress, i / (len(origins) + 1), (i + 1) / (len(origins) + 1))
        for i in range(len(origins) + 1)
    ]
    ahead = inward.sampler(parts.pop(0))
    behind = [
        question.scene.solve(origin, question.settings).sampler(share)
        for origin, share in zip(origins, parts, strict=True)
    ]

    def total(xy: Floats) -> Floats:
        return ahead(xy) + np.fmin.reduce([sample(xy) for sample in behind])

    # Along the best route the true sum is known, which takes out the error that both fields share.
    on_best = total(shapely.get_coordinates(_stations(line_of(best))))
    on_best = on_best[on_best > 0]
    scale = best.exposure / np.median(on_best) if len(on_best) else 1.0
    scale = scale if abs(scale - 1) < 0.1 else 1.0  # beside almost no exposure, it means nothing
    return lambda xy: np.maximum(scale * total(xy), best.exposure)


def corridor_ground(
    question: Question, through: Callable[[Floats], Floats], limit: float, routes: Sequence[Route]
) -> shapely.MultiPolygon:
    """The ground that some route with no more exposure than `limit` crosses."""
    space = question.scene.space
    lines = np.concatenate([_line(route) for route in routes if route.exposure <= limit])
    seeds = shapely.get_coordinates([_stations(shapely.get_coordinates(line)) for line in lines])
    ground = ground_under(through, limit, space.core, seeds)
    # A route may use a pass that is too narrow for the fields to show.
    passes = shapely.buffer(lines, space.skin, quad_segs=1)
    return polygons_of(shapely.union_all([ground, *passes]))


def _line(route: Route) -> np.ndarray:
    return np.array([shapely.linestrings(line_of(route))])


def _stations(xy: Floats) -> np.ndarray:
    shares = (np.arange(_STATIONS) + 0.5) / _STATIONS
    return shapely.line_interpolate_point(shapely.linestrings(xy), shares, normalized=True)
