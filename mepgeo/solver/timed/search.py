"""From a start to its best trip: the lattice's ways and the steady paths, refined and compared."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import cast

import numpy as np

from ...model.motion import TimedMotion
from ...model.route import NO_ROUTE, OK, Route, line_of
from ...model.scene import Scene
from ...parallel.threads import each
from ...util.arrays import Floats
from ...util.progress import Progress, part, silent
from ..domain.free_space import FreeSpace
from ..domain.terminal import joined
from ..grid.steps import resolution_for
from ..grid.trees import PathEnd
from .effort import LatticeEffort
from .refine import RefinedTrip, TripRefiner
from .space_time import SpaceTime
from .sweep import FLOOR
from .tube import TimedPricer

_ROUGHLY = 2e-3  # the tolerance at which trips are compared
_CLOSE = 0.06  # the share over the best within which a rough trip is refined further
_UNDERESTIMATE = 0.03  # the share by which a sound lattice may lie under the trip's true exposure
_EQUAL = 1.5  # tolerances: of trips that differ by less, the earliest wins
_HAIRS = 16  # of rounding: the time that is kept for the way from a wall to an end on it
_ON_TIME = 5e-7  # seconds that rounding may add to the quickest trip


class TripSearch:
    """For one start and one time allowance, at any departure and any phases."""

    def __init__(
        self,
        scene: Scene,
        space: FreeSpace,
        ends: tuple[PathEnd, PathEnd],
        horizon: float,
        effort: LatticeEffort,
        paths: Sequence[Floats],
        progress: Progress = silent,
    ) -> None:
        """`paths` are worth trying at full speed. The first is the quickest, and is on time."""
        self._space, self._ends, self._horizon, self._effort = space, ends, horizon, effort
        self._paths = paths
        self.lattice = SpaceTime(scene, space, ends, horizon, effort, paths, progress)

    def best(self, scene: Scene, progress: Progress = silent) -> Route:
        motion, effort = cast(TimedMotion, scene.motion), self._effort
        value, ways = np.inf, list[Floats]()
        if self.lattice.is_connected:
            value, ways = self.lattice.ways(
                scene, motion.leeway * motion.speed, part(progress, 0, 0.4)
            )
        walks = [walk_along(scene, path) for path in self._paths]
        walks = [walk for walk in walks if is_on_time(scene, walk, self._horizon)]
        routes = [route_of(scene, walk, self._horizon, 0.0) for walk in walks]
        walked = min(route.exposure for route in routes)
        scale = min(value, walked)
        paths = [line_of(one) for one in routes if one.exposure <= 1.3 * scale]
        trips = self._narrowed(scene, scale, ways, paths, part(progress, 0.4, 0.95))
        routes += each(partial(self._route, scene), trips)
        least = (1 + _EQUAL * effort.tolerance) * min(route.exposure for route in routes)
        equal = [one for one in routes if one.exposure <= min(least, walked) + 1e-20]
        route = min(equal, key=lambda one: (round(cast(Floats, one.time)[-1], 6), one.exposure))
        # The lattice may cut each edge of a view short, and be a little too fast.
        trip = scene.trip_of(route)
        metres = 3 * self.lattice.cell + _UNDERESTIMATE / 2 * trip.metres.sum()
        underestimate = _UNDERESTIMATE * value + metres * route.exposure / (
            trip.seen @ trip.time + metres
        )
        unexplained = max(route.exposure - value - underestimate, 0)
        error = route.error + effort.allowance * route.exposure + unexplained
        return route._replace(error=min(error, route.exposure))

    def _refiner(self, scene: Scene, scale: float, look: int = 0) -> TripRefiner:
        """For trips about as exposed as `scale`. Each further `look` is closer."""
        motion, cell, effort = cast(TimedMotion, scene.motion), self.lattice.cell, self._effort
        # A trip learns to use whatever is overlooked.
        share = 0.2**look
        resolution = resolution_for(
            2 * cell, share * 0.02 * cell, share * 0.1 * effort.tolerance * scale
        )
        rate = scale / self._horizon
        pricer = TimedPricer(
            scene.timed_cost.metric.for_search(hasty=not look),
            self._space.walls,
            resolution,
            floor=FLOOR + 0.3 * effort.tolerance * rate,
            leeway=motion.leeway * motion.speed,
            deadline=self._horizon - _HAIRS * self._space.rounding,
            lateness=1e4 * rate + 1e-6,
        )
        return TripRefiner(pricer, self._ends, cell)

    def _narrowed(
        self,
        scene: Scene,
        scale: float,
        ways: list[Floats],
        paths: list[Floats],
        progress: Progress,
    ) -> list[RefinedTrip]:
        """Refine all a little, the better ones more, and the best to the end."""
        effort, tolerance = self._effort, self._effort.tolerance

        def begun(trip: Floats) -> RefinedTrip:
            refiner = self._refiner(scene, scale)
            return refiner.refined(
                refiner.lawful(trip) if trip.shape[1] > 2 else refiner.walked(trip), _ROUGHLY, 2
            )

        def further(
            found: list[RefinedTrip], goal: float, rounds: tuple[int, int], done: float
        ) -> list[RefinedTrip]:
            def result_of(one: RefinedTrip) -> RefinedTrip:
                refiner = self._refiner(scene, found[0].cost)
                new = refiner.refined(refiner.reshaped(one.trip, rounds[0]), goal, rounds[1], 2)
                return min(new, one, key=lambda each: each.cost) if rounds[0] else new

            progress(done, "Refining the trips")
            results = []
            for result in each(result_of, found):
                results.append(result)
                progress(done, "Refining the trips")
            return sorted(results, key=lambda one: one.cost)

        def within(found: list[RefinedTrip], share: float, most: int) -> list[RefinedTrip]:
            close = [one for one in found if one.cost <= (1 + share) * found[0].cost]
            equal = [one for one in close if one.cost <= (1 + share / 4) * found[0].cost]
            earliest = min(equal, key=lambda one: one.trip[-1, 2])
            return close[:most] + [earliest] * all(earliest is not one for one in close[:most])

        found = []
        for result in each(begun, [*ways, *paths]):
            found += [result] if result.cost < np.inf else []
            progress(0.3 * len(found) / len([*ways, *paths]), "Refining the trips")
        if not found:
            return []
        bar = (1 + _CLOSE) * min(one.cost for one in found)
        found = sorted(each(partial(self._caught_up, scene, bar), found), key=lambda one: one.cost)
        found = within(found, _CLOSE, effort.rivals // 2 + 1)
        found = further(found, max(tolerance, _ROUGHLY / 2), (effort.reshapings, 5), 0.3)
        if len(found) > 1:
            refiner = self._refiner(scene, found[0].cost)
            mixed = refiner.recombined([one.trip for one in found])
            if (cost := refiner.cost_of(mixed)) < (1 - tolerance) * found[0].cost:
                found.insert(0, RefinedTrip(mixed, cost, found[0].left))
        return further(within(found, 0.003, effort.rivals // 6), tolerance, (0, 20), 0.6)

    def _caught_up(self, scene: Scene, bar: float, rough: RefinedTrip) -> RefinedTrip:
        """A trip over the bar is refined further, while it gains quickly enough to get under it.

        One that the lattice took too fast, and that has no time to spare, begins far too dear.
        """
        refiner = self._refiner(scene, bar)
        for _ in range(self._effort.reshapings):
            if not bar < rough.cost < bar + rough.left:
                break
            cost = refiner.cost_of(trip := refiner.reshaped(rough.trip, 1))
            if not cost < rough.cost:
                break
            rough = RefinedTrip(trip, cost, 3 * (rough.cost - cost))
        return rough

    def _route(self, scene: Scene, refined: RefinedTrip) -> Route:
        """The route, refined again with a closer look while it uses seen spans that were missed."""
        tolerance, routes = self._effort.tolerance, []
        for look in range(3):
            refiner = self._refiner(scene, refined.cost, look)
            refined = refiner.refined(refined.trip, tolerance, 4, 2) if look else refined
            if refined.cost == np.inf:
                break
            trip = refiner.steady(refiner.tidied(refined.trip, tolerance))
            self._space.check_path(trip)
            if not is_on_time(scene, trip := self._to_ends(trip), self._horizon):
                break
            routes.append(route_of(scene, trip, self._horizon, refined.left))
            if routes[-1].exposure <= (1 + 2 * tolerance) * refined.cost:
                break
        return min(
            routes, key=lambda route: route.exposure, default=NO_ROUTE._replace(exposure=np.inf)
        )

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


def route_of(scene: Scene, trip: Floats, horizon: float, error: float) -> Route:
    motion = cast(TimedMotion, scene.motion)
    xy, seconds = np.ascontiguousarray(trip[:, :2]), motion.depart + trip[:, 2] / motion.speed
    exposure = scene.exposure(np.column_stack([xy, seconds]))
    deadline = motion.depart + horizon / motion.speed
    return Route(xy, exposure, error, OK, time=seconds, deadline=deadline)
