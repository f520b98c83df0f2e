"""The weakest route of a problem, which the analyses ask for again and again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ..errors import InputError
from ..model.itinerary import Itinerary
from ..model.problem import Problem
from ..model.route import OK, Route, weakest
from ..model.settings import Settings
from ..solver.domain.terminal import within_clearance
from ..solver.protocol import Solver
from ..solver.registry import solve_field
from ..util.arrays import Floats
from ..util.progress import Progress, part, silent

DRAFT = Settings("draft")


class Weakest(NamedTuple):
    """The weakest route known under some network."""

    route: Route
    solved: float  # what a plain solve reports: more than the route's exposure if it missed that
    trip: Itinerary | None = None  # the route, as it is travelled under that network


def solve_forward(problem: Problem, progress: Progress = silent) -> Solver:
    """The field toward the goal."""
    return solve_field(problem.scene, problem.goal, problem.settings, progress)


def solve_backward(problem: Problem, inward: Solver, origin: shapely.Geometry) -> Solver:
    """The field from one of `origins`, given the field toward the goal."""
    solver = inward.outward(origin)
    if solver is None:
        raise InputError(
            f"This analysis needs routes that can be solved from the start outward, and with "
            f"{problem.scene.motion} they cannot. Leave that motion out."
        )
    return solver


def origins(problem: Problem) -> list[shapely.Geometry]:
    """The starts as few ends. One within the clearance stays apart, to have it lifted."""
    apart = np.array([bool(within_clearance(problem.scene, start)) for start in problem.starts])
    starts = np.array(problem.starts, dtype=object)
    rest = starts[~apart]
    return [*starts[apart], *([shapely.geometrycollections(rest)] if len(rest) > 1 else rest)]


def find_weakest(
    problem: Problem, known: Sequence[Floats] = (), progress: Progress = silent
) -> Weakest:
    """A plain solve, held against routes that are known to be open."""
    solver = solve_forward(problem, part(progress, 0, 0.5))
    best = weakest(solver.routes(problem.starts, part(progress, 0.5, 1)))
    route = cheapest(problem, known, best)
    return Weakest(route, best.exposure, problem.scene.travelled(route))


def drafted(problem: Problem, known: Sequence[Floats] = (), progress: Progress = silent) -> Weakest:
    """`find_weakest` for the many solves of a report."""
    return find_weakest(replace(problem, settings=DRAFT), known, progress)


def cheapest(problem: Problem, known: Sequence[Floats], best: Route) -> Route:
    """`best`, unless one of the known lines has less exposure. They are from `track_of`."""
    scene = problem.scene
    for track in known:
        xy, third = track[:, :2].copy(), track[:, 2].copy() if track.shape[1] > 2 else None
        if problem.area_for is None or scene.area.covers(shapely.linestrings(xy)):
            exposure = scene.exposure(track)
            if not exposure >= best.exposure:
                z, seconds = (third, None) if scene.is_flown else (None, third)
                best = Route(xy, exposure, best.error_parts, OK, z, seconds, deadline=best.deadline)
    return best
