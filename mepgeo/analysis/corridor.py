"""The least exposure of any route through each point, and the routes that really differ."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import dropwhile
from typing import NamedTuple

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view

from ..model.problem import Problem
from ..model.route import Route, line_of, ranked
from ..solver.domain.free_space import free_space
from ..solver.protocol import Solver
from ..util.arrays import Floats, Geometries, Ints
from ..util.contours import ground_under
from ..util.geometry import polygons_of
from ..util.progress import Progress, part, silent
from .weakest import origins, solve_backward

_STATIONS = 400  # at which a route is compared with another
_REFINED = (6, 40)  # locally best routes to choose the next from: more if none of a few will do
_STARTS = 3  # the weakest, from which other routes than the best are looked for
_LATE_CELLS = 200  # across the ground on which detection is too late
_ROUGH = 0.9  # of the difference asked for: refining a route may move it


class Difference(NamedTuple):
    """A route differs from another if `share` of its length is over `separation` metres away."""

    share: float
    separation: float

    def apart(self, xy: Floats, others: Sequence[Route]) -> float:
        """The least share of its length that a line spends away from any one of the others."""
        lines = _lines(others)
        shapely.prepare(lines)
        near = shapely.dwithin(lines[:, None], _stations(xy), self.separation)
        return 1 - near.mean(axis=1).max()


def distinct_routes(
    problem: Problem,
    inward: Solver,
    own: Sequence[Route],
    count: int,
    difference: Difference,
    progress: Progress = silent,
) -> list[Route]:
    """The best route, then again and again the cheapest that differs from all before it.

    `own` holds the path from each start.
    """
    start_of = {id(route): i for i, route in enumerate(own)}
    weak = [start_of[id(route)] for route in ranked(own)[:_STARTS]]
    routes, known = [own[weak[0]]], list(own)

    def differs(xy: Floats, leeway: float = 1.0) -> bool:
        return difference.apart(xy, routes) >= leeway * difference.share

    while len(routes) < count and _lines(routes)[0].length:
        progress(len(routes) / count, "Finding other routes")
        for most in _REFINED:
            for i in weak:
                promising = partial(differs, leeway=_ROUGH)
                known += inward.alternatives(problem.starts[i], np.inf, most, promising)
            known = list(dropwhile(lambda route: not differs(line_of(route)), ranked(known)))
            if known:
                break
        else:
            break
        routes.append(known[0])
    return routes


def through_sampler(
    problem: Problem, inward: Solver, best: Route, progress: Progress = silent
) -> Callable[[Floats], Floats]:
    """The field toward the goal plus the field toward the starts; NaN where no route goes."""
    ends = origins(problem)
    parts = [
        part(progress, i / (len(ends) + 1), (i + 1) / (len(ends) + 1)) for i in range(len(ends) + 1)
    ]
    ahead = inward.sampler(parts.pop(0))
    behind = [
        solve_backward(problem, inward, origin).sampler(share)
        for origin, share in zip(ends, parts, strict=True)
    ]

    def total(xy: Floats) -> Floats:
        return ahead(xy) + np.fmin.reduce([sample(xy) for sample in behind])

    # Along the best route the true sum is known, which takes out the error that both fields share.
    on_best = total(shapely.get_coordinates(_stations(_in_time(problem, best))))
    on_best = on_best[on_best > 0]
    scale = best.exposure / np.median(on_best) if len(on_best) else 1.0
    scale = scale if abs(scale - 1) < 0.1 else 1.0  # beside almost no exposure, it means nothing
    through = _carried_on(inward, total) if problem.scene.too_late else total
    return lambda xy: np.maximum(scale * through(xy), best.exposure)


def _carried_on(inward: Solver, total: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Where detection is too late, a route keeps its value along the quickest way to the goal."""
    late, corner = inward.arrival, np.array(inward.arrival.bounds[:2])
    if not late.area:
        return total
    cell = np.ptp(shapely.get_coordinates(late), axis=0).max() / _LATE_CELLS
    least = np.full((_LATE_CELLS + 1,) * 2, np.inf)

    def cells(xy: Floats) -> tuple[Ints, ...]:
        return tuple(((xy - corner) / cell).clip(0, _LATE_CELLS).astype(int).T)

    entries = shapely.get_coordinates(late.boundary.segmentize(cell / 2))
    for value, way in zip(total(entries), inward.traces(entries), strict=True):
        if way is not None and len(way) > 1:
            xy = shapely.get_coordinates(shapely.linestrings(way).segmentize(cell / 2))
            np.fmin.at(least, cells(xy), value)
    # Traces gather on the edges of the mesh, and leave cells between them.
    least = sliding_window_view(np.pad(least, 2, "edge"), (5, 5)).min(axis=(2, 3))

    def through(xy: Floats) -> Floats:
        values = total(xy)
        inside = shapely.contains_xy(late, *xy.T) & np.isfinite(values)
        values[inside] = np.fmin(values[inside], least[cells(xy[inside])])
        return values

    shapely.prepare(late)
    return through


def corridor_ground(
    problem: Problem, through: Callable[[Floats], Floats], limit: float, routes: Sequence[Route]
) -> shapely.MultiPolygon:
    """The ground that some route with no more exposure than `limit` crosses."""
    space = free_space(problem.scene)
    lines = _lines([route for route in routes if route.exposure <= limit])
    seeds = shapely.get_coordinates([_stations(shapely.get_coordinates(line)) for line in lines])
    ground = ground_under(through, limit, space.fenced.core, seeds)
    # A route may use a pass that is too narrow for the fields to show.
    passes = shapely.buffer(lines, space.skin, quad_segs=1)
    return polygons_of(shapely.union_all([ground, *passes]))


def _in_time(problem: Problem, route: Route) -> Floats:
    """The part of a route in which detection is in time."""
    if not problem.scene.too_late:
        return line_of(route)
    trip = problem.scene.cost.itinerary(line_of(route))
    return trip.xy[: max(trip.timely, 1) + 1]


def _lines(routes: Sequence[Route]) -> Geometries:
    return np.array([shapely.linestrings(line_of(route)) for route in routes])


def _stations(xy: Floats) -> Geometries:
    shares = (np.arange(_STATIONS) + 0.5) / _STATIONS
    return shapely.line_interpolate_point(shapely.linestrings(xy), shares, normalized=True)
