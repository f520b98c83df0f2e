"""The cheapest route through any point, read off the fields from both ends without refining."""

from __future__ import annotations

import numpy as np
import shapely

from ...model.problem import Problem
from ...solver.protocol import Solver
from ...util.arrays import Floats
from ..weakest import origins, solve_backward

_SPREAD = 30  # routes of each kind


def detours(
    problem: Problem, inward: Solver, weak: Floats, rng: np.random.Generator
) -> list[Floats]:
    """Routes close beside the `weak` one, and others all over the site."""
    origin = min(origins(problem), key=shapely.Point(weak[0]).distance)
    outward, line = solve_backward(problem, inward, origin), shapely.linestrings(weak)
    if not line.length:
        return []
    beside = scattered(line, 4 * _SPREAD, 0.003 * line.length, 0.2 * line.length, rng)
    beside = beside[np.isfinite(inward.rough(beside))][:_SPREAD]
    low, high = np.reshape(problem.scene.area.bounds, (2, 2))
    anywhere = rng.uniform(low, high, (100 * _SPREAD, 2))
    ahead = inward.rough(anywhere)
    through = ahead + outward.rough(anywhere)
    ranked = np.argsort(through, kind="stable")[: np.isfinite(through).sum()]
    # Most are nearly as cheap as the weakest, and a few are far dearer.
    picks = np.unique((len(ranked) * np.linspace(0, 1, _SPREAD, False) ** 2.5).astype(int))
    vias = np.vstack([beside, anywhere[ranked[picks[: len(ranked)]]]])
    halves = zip(outward.traces(vias), inward.traces(vias), strict=True)
    return [np.vstack([a[::-1], b]) for a, b in halves if a is not None and b is not None]


def scattered(
    line: shapely.Geometry, count: int, near: float, far: float, rng: np.random.Generator
) -> Floats:
    """Points about a line, at every scale of distance from `near` to `far`."""
    along = shapely.line_interpolate_point(line, rng.random(count), normalized=True)
    offset = near * (far / near) ** rng.random(count) * np.exp(2j * np.pi * rng.random(count))
    return shapely.get_coordinates(along) + offset.view(float).reshape(-1, 2)
