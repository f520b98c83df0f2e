"""In which rows of an assessment the loss of each device is likely to cost most.

A solve for every device in every row would take too long. So each row prices routes through all the
views, and takes each device's part off them. Only the rows that this points to are then solved.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ..model.motion import Motion
from ..model.problem import Problem
from ..model.route import Route, track_of
from ..solver.domain.free_space import free_space
from ..util.arrays import Floats, Ints
from .weakest import DRAFT, origins, solve_backward, solve_forward

_MOST_ROUTES = 100  # or one for each sensor


class Estimates(NamedTuple):
    """An entry for each device."""

    left: Floats  # the least exposure without it, of the routes that it sees, over the present
    part: Floats  # the most that it gives of any route's exposure
    tracks: list[Floats]  # the route that gives `left`


def screened(problem: Problem, present: Route, device: Ints) -> Estimates:
    """`device` numbers the unit that each sensor fails with, and then each detector."""
    scene, tracks = problem.scene, [track_of(present)]
    if type(scene.motion) is Motion:
        scene = scene.ever_seen
        tracks += _through_views(replace(problem, scene=scene, settings=DRAFT))
    count = int(device.max(initial=-1)) + 1
    parts = np.array(
        [np.bincount(device, scene.shares(scene.itinerary(it)), count) for it in tracks]
    )
    totals = np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
    left = np.where(parts > 0, parts.sum(axis=1, keepdims=True) - parts, np.inf)
    best = [tracks[row] for row in left.argmin(axis=0)]
    return Estimates(left.min(axis=0) / totals[0], (parts / totals).max(axis=0), best)


def _through_views(problem: Problem) -> list[Floats]:
    """The best ways through a point of each view, and through one near each sensor."""
    scene, inward = problem.scene, solve_forward(problem)
    views = shapely.intersection(scene.coverage(), free_space(scene).polygon)
    seen = ~shapely.is_empty(views)
    if not seen.any():
        return []
    middles = shapely.get_coordinates(shapely.point_on_surface(views[seen]))
    xy = np.vstack([middles, (2 * scene.sensors.xy[seen] + middles) / 3])
    xy = xy[: max(_MOST_ROUTES, len(middles))]
    heads = solve_backward(problem, inward, origins(problem)[-1]).traces(xy)
    halves = zip(heads, inward.traces(xy), strict=True)
    return [np.vstack([a[::-1], b[1:]]) for a, b in halves if a is not None and b is not None]
