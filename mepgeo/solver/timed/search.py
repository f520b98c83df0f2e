"""The `Search` through time: the ways over a lattice, and the steady paths at full speed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import cast

import numpy as np

from ...model.motion import TimedMotion
from ...model.route import NO_ROUTE, OK, ErrorParts, Route, line_of
from ...model.scene import Scene
from ...options.timing import ALLOWANCE
from ...util.arrays import Floats
from ...util.progress import Progress, silent
from ..accuracy import CLOSER, EQUAL, LARGEST_WHOLE, UNDER_TIME, TimedEffort
from ..domain.free_space import FreeSpace
from ..domain.terminal import joined
from ..grid.steps import resolution_for
from ..grid.trees import PathEnd
from ..tube.refiner import RefinedTrip
from ..tube.search import Look, Search, by_arrival
from .refine import TripRefiner
from .rivals import NOTHING
from .space_time import SpaceTime
from .sweep import FLOOR
from .tube import TimedPricer

_HAIRS = 16  # of rounding: the time that is kept for the way from a wall to an end on it
_ON_TIME = 5e-7  # seconds that rounding may add to the quickest trip


class TripSearch(Search):
    """`lattices` gives that of a size, up to a time, near any paths. `cell` is the usual spacing.

    Times are in metres at full speed. `paths` are worth trying at full speed. The first is the
    quickest, and is on time.
    """

    def __init__(
        self,
        scene: Scene,
        space: FreeSpace,
        lattices: Callable[[float, float, Sequence[Floats]], SpaceTime],
        cell: float,
        ends: tuple[PathEnd, PathEnd],
        horizon: float,
        effort: TimedEffort,
        paths: Sequence[Floats],
        lower_bound: float,
    ) -> None:
        super().__init__(scene, effort, lower_bound)
        self._space, self._ends, self._cell = space, ends, cell
        self._lattices, self._horizon = lattices, horizon
        motion = cast(TimedMotion, scene.motion)
        self._leeway = motion.leeway * motion.speed
        walks = [walk_along(scene, path) for path in paths]
        self._quickest = walks[0][-1, 2]
        self._walks = [
            route_of(scene, walk, horizon) for walk in walks if is_on_time(scene, walk, horizon)
        ]

    def best(self, progress: Progress = silent) -> Route:
        found = super().best(progress)
        walk = min(self._walks, key=lambda route: route.exposure)
        if found.xy is None:
            return walk._replace(error_parts=ErrorParts(0, 0, np.inf, lower_bound=self.lower_bound))
        least = min((1 + EQUAL * self.effort.tolerance) * found.exposure, walk.exposure) + 1e-20
        route = min((one for one in (found, *self._walks) if one.exposure <= least), key=by_arrival)
        return route._replace(error_parts=found.error_parts)

    def quick_looks(self, progress: Progress) -> Iterable[Look]:
        """With earlier deadlines, whose lattices are smaller."""
        seconds = ALLOWANCE * self._quickest
        while self._leeway + seconds < self._horizon / 2:
            look = self._look(
                self._lattices(min(self.effort.looks), self._leeway + seconds, ()), progress
            )
            if look.value <= (1 + self.effort.slack) * self.lower_bound + NOTHING:
                yield look
            seconds *= 3

    def look(self, size: float, best: Sequence[Floats], progress: Progress) -> Look:
        near = best if size > LARGEST_WHOLE else ()
        look = self._look(self._lattices(size, self._horizon, near), progress)
        return look._replace(is_whole=not near)

    def _look(self, lattice: SpaceTime, progress: Progress) -> Look:
        value, ways = lattice.ways(self.scene, self._leeway, progress)
        scale = min(value, *(route.exposure for route in self._walks))
        refiner = self.refiner(scale)
        trips = [refiner.lawful(way) for way in ways]
        trips += [
            refiner.walked(line_of(one)) for one in self._walks if one.exposure <= 1.3 * scale
        ]

        def doubt(route: Route) -> float:
            """The lattice may cut each edge of a view short, and be a little too fast."""
            if route.xy is None:
                return np.inf
            trip = self.scene.trip_of(route)
            metres = 3 * lattice.cell + UNDER_TIME / 2 * trip.metres.sum()
            at_edges = metres * route.exposure / (trip.seen @ trip.time + metres)
            return max(route.exposure - (1 + UNDER_TIME) * value - at_edges, 0)

        return Look(trips, scale, doubt)

    def refiner(self, scale: float, seed: int = 0, closeness: int = 0) -> TripRefiner:
        cell, share = self._cell, CLOSER**closeness
        slight = self.effort.tolerance * scale
        pricer = TimedPricer(
            self.scene.timed_cost.metric.for_search(hasty=not closeness),
            self._space.walls,
            resolution_for(2 * cell, share * 0.02 * cell, share * 0.1 * slight),
            floor=FLOOR + 0.3 * slight / self._horizon,
            leeway=self._leeway,
            deadline=self._horizon - _HAIRS * self._space.rounding,
            lateness=1e4 * scale / self._horizon + 1e-6,
        )
        return TripRefiner(pricer, self._ends, cell, seed)

    def arrival(self, trip: Floats) -> float:
        return trip[-1, 2]

    def route(self, refined: RefinedTrip, closeness: int = 0) -> Route:
        refiner = self.refiner(refined.cost, 0, closeness)
        trip = refiner.steady(refiner.tidied(refined.trip, self.effort.tolerance))
        self._space.check_path(trip)
        trip = self._to_ends(trip)
        is_lawful = is_on_time(self.scene, trip, self._horizon)
        return route_of(self.scene, trip, self._horizon) if is_lawful else NO_ROUTE

    def _to_ends(self, trip: Floats) -> Floats:
        """With the hair's breadth that may lie between a trip and its true ends."""
        xy = joined(self._space, trip[:, :2], self._ends[0].shape, self._ends[1].shape)
        first, last = (np.hypot(*(xy[row] - trip[row, :2])) for row in (0, -1))
        trip = trip + np.array([0, 0, first])
        head = [[*xy[0], trip[0, 2] - first]] if first else []
        return np.array([*head, *trip, *([[*xy[-1], trip[-1, 2] + last]] if last else [])])


def walk_along(scene: Scene, path: Floats) -> Floats:
    """A path at full speed from the departure, as rows (x, y, t)."""
    xy, time, fence, approach = scene.cost.at_full_speed(path)
    waits = np.flatnonzero(fence >= 0)
    xy[waits] = xy[waits + 1] = approach[waits]
    return np.column_stack([xy, np.append(0, np.cumsum(time))])


def is_on_time(scene: Scene, trip: Floats, horizon: float) -> bool:
    return bool(trip[-1, 2] <= horizon + _ON_TIME * scene.motion.speed)


def route_of(scene: Scene, trip: Floats, horizon: float) -> Route:
    motion = cast(TimedMotion, scene.motion)
    xy = np.ascontiguousarray(trip[:, :2])
    seconds = motion.depart + trip[:, 2] / motion.speed
    exposure = scene.exposure(np.column_stack([xy, seconds]))
    deadline = motion.depart + horizon / motion.speed
    return Route(xy, exposure, ErrorParts(), OK, time=seconds, deadline=deadline)
