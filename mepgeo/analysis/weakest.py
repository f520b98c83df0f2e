"""The weakest route of a problem, which the analyses ask for again and again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..errors import InputError
from ..model.problem import Problem
from ..model.route import OK, Route, weakest
from ..solver.domain.terminal import within_clearance
from ..solver.protocol import Solver
from ..solver.registry import solve_field
from ..util.arrays import Floats
from ..util.progress import Progress, silent

SAME = 5e-5  # exposures within this share of each other cannot be told apart


class Weakest(NamedTuple):
    """The weakest route known under some network."""

    route: Route
    solved: float  # what a plain solve reports: more than the route's exposure if it missed that


def solve_forward(problem: Problem, progress: Progress = silent) -> Solver:
    """The field toward the goal."""
    return solve_field(problem.scene, problem.goal, problem.settings, progress)


def solve_backward(problem: Problem, origin: shapely.Geometry) -> Solver:
    """The field from one of `origins`. It is solved toward that, as if it were the goal."""
    solver = solve_field(problem.scene, origin, problem.settings)
    if not solver.reversible:
        raise InputError(
            f"This analysis needs routes that can be walked backward, and with "
            f"{problem.scene.motion} they cannot. Leave that motion out."
        )
    return solver


def origins(problem: Problem) -> list[shapely.Geometry]:
    """The starts as few ends. One within the clearance stays apart, to have it lifted."""
    apart = np.array([bool(within_clearance(problem.scene, start)) for start in problem.starts])
    starts = np.array(problem.starts, dtype=object)
    rest = starts[~apart]
    return [*starts[apart], *([shapely.geometrycollections(rest)] if len(rest) > 1 else rest)]


def find_weakest(problem: Problem, known: Sequence[Floats] = ()) -> Weakest:
    """A plain solve, held against routes that are known to be open."""
    best = weakest(solve_forward(problem).routes(problem.starts))
    return Weakest(cheapest(problem, known, best), best.exposure)


def cheapest(problem: Problem, known: Sequence[Floats], best: Route) -> Route:
    """`best`, unless one of the known lines has less exposure."""
    scene = problem.scene
    for xy in known:
        if problem.area_for is None or scene.area.covers(shapely.linestrings(xy)):
            exposure = scene.cost.along(xy)
            if not exposure >= best.exposure:
                best = Route(xy, exposure, best.error, OK)
    return best
