"""The cheapest route through any point, read off the fields from both ends without refining."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...model.problem import Problem
from ...util.arrays import Floats
from ..weakest import DRAFT, origins, solve_backward, solve_forward

_SPREAD = 70  # routes of each kind
_RING = np.outer([0.001, 0.006 * 1j**0.5, 0.02, 0.06 * 1j**0.5], [1, 1j, -1, -1j])


class Detours:
    """`weak` is a route that is known to be cheap."""

    def __init__(self, problem: Problem, weak: Floats) -> None:
        problem = replace(problem, settings=DRAFT)
        origin = min(origins(problem), key=shapely.Point(weak[0]).distance)
        self._bounds = problem.scene.area.bounds
        self._inward = solve_forward(problem)
        self._outward = solve_backward(problem, self._inward, origin)
        (main,) = self._inward.traces(weak[:1])
        self._main = weak if main is None or len(main) < 2 else main
        self._length = shapely.linestrings(weak).length

    def spread(self, rng: np.random.Generator) -> list[Floats]:
        """The weakest route, routes close beside it, and others all over the site."""
        line = shapely.linestrings(self._main)
        beside = scattered(line, 4 * _SPREAD, 0.003 * self._length, 0.2 * self._length, rng)
        beside = beside[np.isfinite(self._inward.rough(beside))][:_SPREAD]
        anywhere = rng.uniform(self._bounds[:2], self._bounds[2:], (100 * _SPREAD, 2))
        through = self._inward.rough(anywhere) + self._outward.rough(anywhere)
        ranked = np.argsort(through, kind="stable")[: np.isfinite(through).sum()]
        # Most are nearly as cheap as the weakest, and a few are far dearer.
        picks = np.unique((len(ranked) * np.linspace(0, 1, _SPREAD, False) ** 2.5).astype(int))
        vias = np.vstack([beside, anywhere[ranked[picks[: len(ranked)]]]])
        return [self._main, *self._through(vias)]

    def round(self, xy: Floats, azimuth: float) -> list[Floats]:
        """Routes on every side of a sensor, from just behind it to well away."""
        facing = np.exp(1j * np.radians(90 - azimuth))
        return self._through(xy + (self._length * facing * _RING).view(float).reshape(-1, 2))

    def _through(self, vias: Floats) -> list[Floats]:
        halves = zip(self._outward.traces(vias), self._inward.traces(vias), strict=True)
        return [np.vstack([a[::-1], b]) for a, b in halves if a is not None and b is not None]


def scattered(
    line: shapely.Geometry, count: int, near: float, far: float, rng: np.random.Generator
) -> Floats:
    """Points about a line, at every scale of distance from `near` to `far`."""
    along = shapely.line_interpolate_point(line, rng.random(count), normalized=True)
    offset = near * (far / near) ** rng.random(count) * np.exp(2j * np.pi * rng.random(count))
    return shapely.get_coordinates(along) + offset.view(float).reshape(-1, 2)
