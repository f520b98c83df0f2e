"""One site with its ends, put to the solver again and again under other sensors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Floats
from ..scene import Scene
from ..sensing.sensors import Sensors
from ..solver.search import Route
from ..solver.settings import Settings
from ..solver.solution import Solution

SAME = 5e-5  # exposures within this share of each other cannot be told apart


class Outcome(NamedTuple):
    """The weakest route known under some network."""

    route: Route
    solved: float  # what a plain solve reports: more than the route's exposure if it missed that


@dataclass(frozen=True, eq=False)
class Question:
    """How low can the exposure be, from any of the starts to the goal?"""

    scene: Scene
    goal: shapely.Geometry
    starts: Sequence[shapely.Geometry]
    settings: Settings
    area_for: Callable[[Sensors], shapely.Geometry] | None = None  # if it follows the sensors

    def moves_area(self, sensors: Sensors) -> bool:
        return self.area_for is not None and self.area_for(sensors) != self.scene.area

    def under(self, sensors: Sensors) -> Question:
        """The same question of another network."""
        if self.area_for is not None and self.moves_area(sensors):
            scene = replace(self.scene, sensors=sensors, area=self.area_for(sensors))
            return replace(self, scene=scene)
        return replace(self, scene=self.scene.with_sensors(sensors))

    def inward(self) -> Solution:
        """The field toward the goal."""
        return self.scene.solve(self.goal, self.settings)

    def origins(self) -> list[shapely.Geometry]:
        """The starts as few ends. One within the clearance stays apart, to have it lifted."""
        apart = np.array([bool(self.scene.hemmed_in(start)) for start in self.starts])
        starts = np.array(self.starts, dtype=object)
        rest = starts[~apart]
        return [*starts[apart], *([shapely.geometrycollections(rest)] if len(rest) > 1 else rest)]

    def answer(self, known: Sequence[Floats] = ()) -> Outcome:
        """A plain solve, held against routes that are known to be open."""
        best = weakest(self.inward().routes(self.starts))
        return Outcome(self.cheapest(known, best), best.exposure)

    def cheapest(self, known: Sequence[Floats], best: Route) -> Route:
        """`best`, unless one of the known lines has less exposure."""
        for xy in known:
            if self.area_for is None or self.scene.area.covers(shapely.linestrings(xy)):
                exposure = self.scene.intensity.along(xy)
                if not exposure >= best.exposure:
                    best = Route(xy, exposure, best.error, "ok")
        return best


def weakest(routes: Sequence[Route]) -> Route:
    """The route of least exposure; one that is unreachable only if all are."""
    return min(routes, key=lambda route: np.inf if route.xy is None else route.exposure)


def line_of(route: Route) -> Floats:
    """The vertices of a route that was found."""
    return np.empty((0, 2)) if route.xy is None else route.xy
