"""The solver for a target that knows the sensors' schedule, and so waits and dashes.

Sensors that change only add to the exposure. So the best path under the steady ones alone bounds
it from below, and is the answer if no other sensor sees it. Otherwise a lattice is searched.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import cast

import numpy as np
import shapely

from ...errors import InputError
from ...model.motion import TimedMotion
from ...model.route import NO_ROUTE, SAME, Route, line_of
from ...model.scene import Scene
from ...model.settings import Settings
from ...options.inputs import SCHEME
from ...options.timing import ALLOWANCE
from ...util.arrays import Floats
from ...util.geometry import lattice
from ...util.progress import Progress, part, silent
from ..base import OneWaySolver
from ..domain.terminal import terminal
from ..grid.trees import PathEnd
from ..grid.values import values_at
from ..planar.solver import PlanarSolver
from ..terrain.solver import TerrainSolver, solver_for
from .effort import LATTICE_EFFORTS
from .search import TripSearch, is_on_time, route_of, walk_along
from .space_time import SpaceTime, check_cycles

BestTrip = Callable[[Scene, Progress], Route]
"""The best trip in a scene that differs from the solver's own only in its departure and phases."""


class ScheduleSolver(OneWaySolver):
    """A `protocol.Solver`. Its field is the least exposure on leaving at the departure."""

    statistics: Mapping[str, float]

    @staticmethod
    def supports(scene: Scene) -> bool:
        return type(scene.motion) is TimedMotion and not scene.too_late

    def _solve(self, progress: Progress) -> None:
        """Each start has its own lattice, over the ground and the time that it can use."""
        if self._settings.scheme is not None:
            raise InputError(
                f"The published scheme knows no schedule. Give {SCHEME.set_to('adaptive')}."
            )
        self.statistics = {"vertices": 0, "iterations": 0, "residual": 0.0}
        self._motion, self._effort = (
            cast(TimedMotion, self._scene.motion),
            LATTICE_EFFORTS[self._settings.accuracy],
        )
        self._goal = PathEnd(self.arrival, terminal(self.space, self.arrival), True)
        self._horizons: list[float] = []  # of the starts so far
        self._field: tuple[float, Callable[[Floats], Floats]] | None = None

    def _free(self, scene: Scene, is_hint: bool = False) -> PlanarSolver | TerrainSolver:
        settings = Settings("draft") if is_hint and not scene.is_planar else self._settings
        return solver_for(scene)(scene, self.arrival, settings, silent, self._lifted, False)

    @cached_property
    def _clock(self) -> PlanarSolver | TerrainSolver:
        return self._free(self._scene.clock())

    @cached_property
    def _steady(self) -> PlanarSolver | TerrainSolver:
        return self._free(self._scene.steadied("without"))

    @cached_property
    def _hints(self) -> list[PlanarSolver | TerrainSolver]:
        if not self._scene.timed_cost.metric.timetable.changing.any():
            return []
        return [self._free(self._scene.steadied(how), True) for how in ("frozen", "evenly")]

    def _horizon(self, least: float) -> float:
        motion = self._motion
        allowed = (
            ALLOWANCE * least / motion.speed
            if motion.deadline is None
            else motion.deadline - motion.depart
        )
        return (allowed + motion.leeway) * motion.speed

    def _routes(self, starts: Sequence[shapely.Geometry], progress: Progress) -> list[Route]:
        shares = (
            part(progress, k / len(starts), (k + 1) / len(starts)) for k in range(len(starts))
        )
        return [
            self.search_from(start)(self._scene, share)
            for start, share in zip(starts, shares, strict=True)
        ]

    def search_from(self, start: shapely.Geometry) -> BestTrip:
        """It keeps what does not depend on the departure and the phases."""
        (quickest,) = self._clock.routes([start])
        if quickest.xy is None:
            return lambda *_: NO_ROUTE
        walk = walk_along(self._scene, quickest.xy)
        horizon, speed = self._horizon(walk[-1, 2]), self._motion.speed
        if not is_on_time(self._scene, walk, horizon - self._motion.leeway * speed):
            return lambda *_: NO_ROUTE
        check_cycles(self._scene, horizon)
        self._horizons.append(horizon)
        (bound,) = self._steady.routes([start]) if walk[-1, 2] else (quickest,)
        searches: list[TripSearch] = []

        def best(scene: Scene, progress: Progress) -> Route:
            progress(0.0, "Preparing the lattice")
            if bound.xy is not None and is_on_time(
                scene, trip := walk_along(scene, bound.xy), horizon
            ):
                route = route_of(scene, trip, horizon, bound.error)
                if route.exposure <= (1 + SAME) * bound.exposure:
                    return route
            if not searches:
                hints = [quickest, bound, *(each.routes([start])[0] for each in self._hints)]
                paths = {line_of(one).tobytes(): one.xy for one in hints if one.xy is not None}
                ends = (PathEnd(start, terminal(self.space, start), False), self._goal)
                given = (self.space, ends, horizon, self._effort, list(paths.values()))
                searches.append(TripSearch(scene, *given, part(progress, 0, 0.1)))
                grid = searches[0].lattice
                self.statistics = {
                    **self.statistics,
                    "vertices": len(grid.graph.lattice.xy),
                    "layers": grid.layers,
                }
            route = searches[0].best(scene, part(progress, 0.1, 1))
            return route._replace(
                error=min(route.error, max(route.exposure - bound.exposure, 0) + bound.error)
            )

        return best

    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]:
        """With no deadline, it has the latest of the starts so far, or else of any ground."""
        if self.space.is_empty or not len(self._goal.segments):
            return self._clock.rough
        longest = float(
            np.nan_to_num(self._clock.rough(lattice(self.space.polygon, 2500))).max(initial=0)
        )
        horizon = max(self._horizons, default=0) or self._horizon(longest)
        is_free = self._motion.deadline is None or horizon >= ALLOWANCE * longest
        if is_free and not self._scene.timed_cost.metric.timetable.changing.any():
            return self._steady.sampler(progress)
        if self._field is None or self._field[0] != horizon:
            check_cycles(self._scene, horizon)
            given = (self.space, (None, self._goal), horizon, self._effort)
            grid = SpaceTime(self._scene, *given, progress=part(progress, 0, 0.2))
            values = grid.field(self._scene, part(progress, 0.2, 1))
            self._field = horizon, partial(values_at, grid.graph.maker, grid.graph.lattice, values)
        return self._field[1]
