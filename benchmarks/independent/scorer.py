"""The one scorer of every path in the benchmarks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from .integral import GRAZE, exposures, intensities
from .network import network
from .problem import Array, Problem, segments


class Score(NamedTuple):
    exposure: float
    trespass: float  # metres inside obstacles or outside the area
    fences: int  # times that the path passes from one side of a fence to the other
    ends_off: float  # metres by which it misses the start or the goal


class Scorer:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.network = network(problem)
        self._allowed = problem.ground.buffer(GRAZE, join_style="mitre")
        shapely.prepare(self._allowed)

    def intensity(self, xy: Array) -> Array:
        return intensities(self.network, np.array(xy, dtype=float, order="C"))

    def exposure(self, xy: Array) -> float:
        if self.network.strongest:  # short steps, lest a sensor lead only between two samples
            line = shapely.segmentize(shapely.LineString(xy), self.problem.size / 5000)
            xy = shapely.get_coordinates(line) if np.ptp(xy, axis=0).any() else xy
        return float(exposures(self.network, np.array(xy, dtype=float, order="C"), 1e-9).sum())

    def score(self, xy: Array) -> Score:
        line = shapely.LineString(xy)
        outside = 0.0 if self._allowed.covers(line) else line.difference(self._allowed).length
        first, last = shapely.points(np.asarray(xy)[[0, -1]])
        off = max(self.problem.start.distance(first), self.problem.goal.distance(last))
        return Score(self.exposure(xy), outside, self._fences_crossed(line), off)

    def valid(self, score: Score) -> bool:
        """Whether a path joins the ends and keeps to the free ground."""
        return score.trespass == score.fences == 0 and score.ends_off < 1e-5 * self.problem.size

    def _fences_crossed(self, line: shapely.LineString) -> int:
        """Count the contacts with a fence after which the path goes on along another side.

        The fence cuts a thin sleeve round each contact into parts; a touch stays in one of them.
        """
        fences = self.problem.fences
        if not line.intersects(fences):
            return 0
        blade = fences.buffer(GRAZE / 100, cap_style="flat")
        crossed = 0
        for sleeve in shapely.get_parts(line.intersection(fences).buffer(GRAZE)):
            near = segments(line.intersection(sleeve).difference(blade)).reshape(-1, 2, 2)
            visits = shapely.multipoints(near.mean(axis=1))
            sides = shapely.get_parts(sleeve.difference(blade))
            crossed += int(shapely.intersects(sides, visits).sum() > 1)
        return crossed
