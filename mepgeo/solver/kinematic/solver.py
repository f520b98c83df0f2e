"""The solver for a vehicle and for flight, whose states have a heading or an elevation.

A turning radius only adds to the exposure. So the best path of free motion bounds a vehicle's from
below, and is the answer if it can be driven. Otherwise a lattice of states is searched.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import shapely

from ...model.motion import Driving, Flying
from ...model.route import NO_ROUTE, Route, line_of
from ...model.scene import Scene
from ...model.settings import Settings
from ...parallel.threads import each
from ...util.arrays import Floats
from ...util.progress import Progress, part, silent
from ..accuracy import EASED, KINEMATIC
from ..base import OneWaySolver
from ..planar.solver import PlanarSolver
from ..terrain.solver import TerrainSolver, solver_for
from .dynamics import Dynamics
from .ends import StateEnd
from .field import values_at
from .flight.dynamics import Flight
from .lattice import StateLattice
from .march import KEY, STATE
from .search import StateSearch
from .vehicle.dynamics import Vehicle

_MOST_ACROSS = 3000  # cells


class StateSolver(OneWaySolver):
    """A `protocol.Solver`. Its field is for a free heading, or for the bottom of the band."""

    beyond_scheme = "turning radius and no flight"

    @staticmethod
    def supports(scene: Scene) -> bool:
        return type(scene.motion) in (Driving, Flying) and not scene.too_late

    def _solve(self, progress: Progress) -> None:
        self._effort = KINEMATIC[self._settings.accuracy]
        self._goal: StateEnd | None = None
        self._lattices: dict[float, StateLattice] = {}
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

    def _lattice(self, size: float = 1.0) -> StateLattice:
        if size not in self._lattices:
            bounds, nodes = self._ground.polygon.bounds, int(size * self._effort.nodes)
            is_eased = size < 1 and not self._scene.is_flown
            dynamics = Vehicle(self._scene, self.space, EASED) if is_eased else self._dynamics
            self._lattices[size] = StateLattice(dynamics, bounds, self._area, nodes)
            grid = self._lattices[size].grid
            self._count(vertices=len(grid.centres), layers=grid.layers)
        return self._lattices[size]

    @property
    def _shape(self) -> tuple[float, int]:
        return self._dynamics.shape(self._area, self._effort.nodes)

    @cached_property
    def _in_plan(self) -> list[tuple[float, PlanarSolver | TerrainSolver]]:
        """Solvers of free motion, each with its height. Their paths use gaps that cells miss."""
        scene, motion = self._scene, self._scene.motion
        heights: list[float | None] = [None]
        is_narrow = True
        if isinstance(motion, Flying):
            is_narrow = motion.high - motion.low < self._shape[0]
            heights = [motion.low] if is_narrow or scene.is_planar else []
            heights += [motion.high] if scene.is_planar and motion.high > motion.low else []
        goal = shapely.force_2d(self.arrival)

        def solved(height: float | None) -> tuple[float, PlanarSolver | TerrainSolver]:
            free = scene.unconstrained(height)
            settings = self._settings if free.is_planar and is_narrow else Settings("draft")
            solver = solver_for(free)(free, goal, settings, silent, self._lifted, False)
            return height or 0.0, solver

        return list(each(solved, heights))

    def _route(self, shape: shapely.Geometry, progress: Progress) -> Route:
        progress(0.0, "Preparing the lattice")
        start = self._goal and StateEnd(shape, self.space, self._dynamics)
        if self._goal is None or start is None or not len(start.segments):
            return NO_ROUTE
        if (still := self._still(start, self._goal)) is not None:
            return still
        flat = shapely.force_2d(shape)
        paths = list(each(lambda it: (it[0], it[1].routes([flat])[0]), self._in_plan))
        paths = [(height, path) for height, path in paths if path.xy is not None]
        if not (paths or self._scene.is_flown):
            return NO_ROUTE
        given = (self._lattice, self._shape, (start, self._goal), self._effort, paths)
        route = StateSearch(self._scene, self._dynamics, *given).best(part(progress, 0.05, 1))
        if route.xy is not None:
            self._ground.check_path(line_of(route))
        return route

    def _still(self, start: StateEnd, goal: StateEnd) -> Route | None:
        """The route of no length, if the start is on the goal and need not turn there."""
        apart = (start.given[:, None] - np.unique(goal.given) + 1e-6) % 360
        if (apart > 2e-6).all() or (route := self._standstill(start.shape)) is None:
            return None
        state = self._dynamics.held(np.column_stack([line_of(route), [0, 0]]), start.given[[0, 0]])
        return self._dynamics.route(state)

    def furthest(self, shape: shapely.Geometry, remaining: Callable[[Floats], Floats]) -> Floats:
        """Where the least `remaining` is, of all the places that can be reached from a start."""
        start = StateEnd(shape, self.space, self._dynamics)
        bins = self._lattice().tree(start, 1.0).bins
        xy = np.vstack([start.segments[:1, :2], bins[np.isfinite(bins[:, KEY]), STATE : STATE + 2]])
        return xy[np.nan_to_num(remaining(xy), nan=np.inf).argmin()]

    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]:
        return next(iter(self.levels(progress).values()))

    def levels(self, progress: Progress = silent) -> dict[float, Callable[[Floats], Floats]]:
        """A sampler for each height above the ground, the lowest first."""
        if self._goal is None:
            return {0.0: lambda xy: np.full(len(xy), np.nan)}
        dynamics, lattice = self._dynamics, self._lattice()
        inward, layers = lattice.inward(self._goal, progress), lattice.grid.layers
        heights = dynamics.levels(layers).tolist() if isinstance(dynamics, Flight) else [0.0]
        return {each: partial(values_at, lattice, inward, each) for each in heights}
