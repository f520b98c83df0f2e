"""The solver for a vehicle and for flight, whose states have a heading or an elevation.

A turning radius only adds to the exposure. So the best path of free motion bounds a vehicle's from
below, and is the answer if it can be driven. Otherwise a lattice of states is searched.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np
import shapely

from ...errors import InputError
from ...model.motion import Driving, Flying
from ...model.route import NO_ROUTE, Route, length_of, line_of
from ...model.scene import Scene
from ...model.settings import Settings
from ...options.inputs import SCHEME
from ...parallel.threads import each
from ...util.arrays import Floats
from ...util.progress import Progress, part, silent
from ..base import OneWaySolver
from ..planar.solver import PlanarSolver
from ..terrain.solver import TerrainSolver, solver_for
from ..timed.effort import LATTICE_EFFORTS
from .dynamics import Dynamics
from .ends import StateEnd
from .field import values_at
from .flight.dynamics import Flight
from .flight.switchbacks import error_at_switchbacks
from .lattice import StateLattice
from .march import KEY, STATE, StateTree
from .rivals import rival_trips
from .search import StateSearch
from .vehicle.dynamics import Vehicle

_MOST_ACROSS = 3000  # cells


class StateSolver(OneWaySolver):
    """A `protocol.Solver`. Its field is for a free heading, or for the bottom of the band."""

    statistics: Mapping[str, float]
    _inward: StateTree | None = None

    @staticmethod
    def supports(scene: Scene) -> bool:
        return type(scene.motion) in (Driving, Flying) and not scene.too_late

    def _solve(self, progress: Progress) -> None:
        if self._settings.scheme is not None:
            raise InputError(
                "The published scheme knows no turning radius and no flight. Give "
                f"{SCHEME.set_to('adaptive')}."
            )
        self.statistics = {"vertices": 0, "iterations": 0, "residual": 0.0}
        self._effort, self._goal = LATTICE_EFFORTS[self._settings.accuracy], None
        if not self.space.is_empty:
            self._dynamics: Dynamics = (
                Vehicle(self._scene, self.space)
                if not self._scene.is_flown
                else Flight(self._scene, self.space, self._lifted)
            )
            self._ground = getattr(self._dynamics, "space", self.space)
            goal = StateEnd(self.arrival, self.space, self._dynamics)
            self._goal = goal if len(goal.segments) else None

    @property
    def _area(self) -> float:
        least = self._effort.nodes * (self._ground.size / _MOST_ACROSS) ** 2
        return max(self._ground.polygon.area, least)

    @cached_property
    def _lattice(self) -> StateLattice:
        bounds = self._ground.polygon.bounds
        lattice = StateLattice(self._dynamics, bounds, self._area, self._effort.nodes)
        figures = {"vertices": len(lattice.grid.centres), "layers": lattice.grid.layers}
        self.statistics = {**self.statistics, **figures}
        return lattice

    @cached_property
    def _in_plan(self) -> list[tuple[float, PlanarSolver | TerrainSolver]]:
        """Solvers of free motion, each with its height. Their paths use gaps that cells miss."""
        scene, motion = self._scene, self._scene.motion
        heights: list[float | None] = [None]
        is_narrow = True
        if isinstance(motion, Flying):
            is_narrow = motion.high - motion.low < self._lattice.grid.cell
            heights = [motion.low] if is_narrow or scene.is_planar else []
            heights += [motion.high] if scene.is_planar and motion.high > motion.low else []
        goal = shapely.force_2d(self.arrival)

        def solved(height: float | None) -> tuple[float, PlanarSolver | TerrainSolver]:
            free = scene.unconstrained(height)
            settings = self._settings if free.is_planar and is_narrow else Settings("draft")
            solver = solver_for(free)(free, goal, settings, silent, self._lifted, False)
            return height or 0.0, solver

        return list(each(solved, heights))

    def _routes(self, starts: Sequence[shapely.Geometry], progress: Progress) -> list[Route]:
        count = len(starts)
        return [
            self._route(start, part(progress, k / count, (k + 1) / count))
            for k, start in enumerate(starts)
        ]

    def _route(self, shape: shapely.Geometry, progress: Progress) -> Route:
        progress(0.0, "Preparing the lattice")
        if self._goal is None or not len(
            (start := StateEnd(shape, self.space, self._dynamics)).segments
        ):
            return NO_ROUTE
        if (still := self._still(start, self._goal)) is not None:
            return still
        effort, ends, flat = self._effort, (start, self._goal), shapely.force_2d(shape)
        search = StateSearch(
            self._dynamics, ends, self._dynamics.shape(self._area, effort.nodes), effort
        )
        paths = list(each(lambda it: (it[0], it[1].routes([flat])[0]), self._in_plan))
        bound = None if self._scene.is_flown else paths[0][1]
        if bound is not None and bound.xy is None:
            return NO_ROUTE
        paths = [(height, path) for height, path in paths if path.xy is not None]
        for _, path in paths:
            search.expect(path.exposure, length_of(path))
        guides = [search.following(path, height) for height, path in paths]
        trips = [search.lawful([guide]) for guide in guides]
        if bound is not None and self._scene.is_planar and trips[0].cost < np.inf:
            route = search.route(trips[0])
            if 0 < route.exposure <= (1 + search.tolerance) * bound.exposure:
                return route._replace(error=max(route.exposure - bound.exposure, 0) + bound.error)
        trees = self._trees(*ends, part(progress, 0.05, 0.3))
        given = (self._lattice, trees, ends, search, guides, effort)
        rivals, finest = rival_trips(*given, part(progress, 0.3, 0.5))
        trips += rivals
        if bound is not None:
            trips.append(search.lawful((), search.direct(guides[0])))
        route = search.best(trips, part(progress, 0.5, 1))
        if route.xy is None:
            return route
        self._ground.check_path(line_of(route))
        error = route.error + effort.allowance / 2 * route.exposure
        error += error_at_switchbacks(self._scene, route)
        error = min(max(error, finest.error_of(route.exposure)), route.exposure)
        if bound is not None:
            error = min(error, max(route.exposure - bound.exposure, 0) + bound.error)
        return route._replace(error=error)

    def _still(self, start: StateEnd, goal: StateEnd) -> Route | None:
        """The route of no length, if the start is on the goal and need not turn there."""
        apart = (start.given[:, None] - np.unique(goal.given) + 1e-6) % 360
        if (apart > 2e-6).all() or (route := self._standstill(start.shape)) is None:
            return None
        state = self._dynamics.held(np.column_stack([line_of(route), [0, 0]]), start.given[[0, 0]])
        return self._dynamics.route(state, 0.0)

    def _trees(
        self, start: StateEnd, goal: StateEnd, progress: Progress
    ) -> tuple[StateTree, StateTree]:
        lattice = self._lattice
        tasks = [(start, 1.0, progress), (goal, -1.0, silent)][: 2 if self._inward is None else 1]
        trees = list(each(lambda task: lattice.tree(*task), tasks))
        self._inward = trees[-1] if self._inward is None else self._inward
        return trees[0], self._inward

    def furthest(self, shape: shapely.Geometry, remaining: Callable[[Floats], Floats]) -> Floats:
        """Where the least `remaining` is, of all the places that can be reached from a start."""
        start = StateEnd(shape, self.space, self._dynamics)
        bins = self._lattice.tree(start, 1.0).bins
        xy = np.vstack([start.segments[:1, :2], bins[np.isfinite(bins[:, KEY]), STATE : STATE + 2]])
        return xy[np.nan_to_num(remaining(xy), nan=np.inf).argmin()]

    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]:
        return next(iter(self.levels(progress).values()))

    def levels(self, progress: Progress = silent) -> dict[float, Callable[[Floats], Floats]]:
        """A sampler for each height above the ground, the lowest first."""
        if self._goal is None:
            return {0.0: lambda xy: np.full(len(xy), np.nan)}
        if self._inward is None:
            self._inward = self._lattice.tree(self._goal, -1.0, progress)
        dynamics, layers = self._dynamics, self._lattice.grid.layers
        heights = dynamics.levels(layers).tolist() if isinstance(dynamics, Flight) else [0.0]
        return {each: partial(values_at, self._lattice, self._inward, each) for each in heights}
