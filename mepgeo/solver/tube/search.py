"""From a start to its best trip: looks on different lattices, until two of them agree.

Each look lays a lattice of its own, and refines that lattice's rivals with random numbers of its
own. The best parts of all the looks are recombined, and refined to the end. The search stops
sooner if a trip is unseen, or is as good as a lower bound.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ...model.route import NO_ROUTE, ErrorParts, Route
from ...model.scene import Scene
from ...parallel.threads import each
from ...util.arrays import Floats
from ...util.progress import Progress, part, silent
from ..accuracy import ALONE, CLOSE, EQUAL, FINALISTS, HIDDEN, LATER, ROUGHLY, Effort
from .recombine import recombined
from .refiner import REFINING, RefinedTrip, Refiner, Stage

_UNCONFIRMED = ErrorParts(resolution=np.inf)  # which leaves the gap to the lower bound


class Look(NamedTuple):
    """What one lattice found."""

    trips: Sequence[Floats]  # worth refining
    value: float  # about the least exposure
    doubt: Callable[[Route], float]  # how much better than a route this lattice says one may be
    is_whole: bool = True  # else it kept near the best so far, and cannot vouch for other ground


class Search(ABC):
    """For one start. No trip has less exposure than `lower_bound`."""

    def __init__(self, scene: Scene, effort: Effort, lower_bound: float = 0.0) -> None:
        self.scene, self.effort, self.lower_bound = scene, effort, lower_bound
        self._seeds = count()

    @abstractmethod
    def look(self, size: float, best: Sequence[Floats], progress: Progress) -> Look:
        """On a lattice of `size` times the usual nodes. It may be finer along the `best` so far."""

    @abstractmethod
    def refiner(self, scale: float, seed: int = 0, closeness: int = 0) -> Refiner:
        """For trips about as exposed as `scale`. Each further `closeness` overlooks less."""

    @abstractmethod
    def route(self, refined: RefinedTrip, closeness: int = 0) -> Route:
        """A trip as users get it, with its exact exposure; NO_ROUTE if it breaks a rule."""

    def quick_looks(self, progress: Progress) -> Iterable[Look]:
        """Some that cost little, and may hold a trip that cannot be bettered."""
        return ()

    def arrival(self, trip: Floats) -> float:
        """Of trips that are equally exposed, that with the least of this wins."""
        return 0.0

    def best(self, progress: Progress = silent) -> Route:
        pool: list[RefinedTrip] = []
        for look in self.quick_looks(part(progress, 0, 0.1)):
            pool = self._pooled([*pool, *self._contested(look, part(progress, 0.1, 0.1))])
            if pool and self._is_unbeatable(self.route(pool[0]), ROUGHLY / 2):
                return self._finished(pool, _UNCONFIRMED, part(progress, 0.1, 1))
        effort, error = self.effort, ErrorParts()
        looks: dict[float, Look] = {}
        costs: dict[float, float] = {}
        for k, size in enumerate(effort.looks):
            share = part(progress, 0.9 - 0.8 * 0.5**k, 0.9 - 0.4 * 0.5**k)
            looks[size] = self.look(size, [one.trip for one in pool[:2]], part(share, 0, 0.5))
            found = self._contested(looks[size], part(share, 0.5, 1))
            costs[size] = found[0].cost if found else np.inf
            pool = self._pooled([*pool, *found])
            if not pool:
                continue
            route, cost = self.route(pool[0]), pool[0].cost
            # What the quicker integrals have overlooked is no fault of the lattice.
            doubt = looks[max(looks)].doubt(route._replace(exposure=min(route.exposure, cost)))
            apart = _gap(costs.values(), cost)
            # Whole lattices that differ widely may all have missed something.
            wide = _gap((costs[each] for each in looks if looks[each].is_whole), cost)
            doubt += HIDDEN * max(min(wide, cost) - apart, 0.0)
            error = ErrorParts(0.0, 0.0, doubt, apart, effort.allowance * cost)
            agrees = doubt + apart <= effort.agreement * (1 if k else ALONE) * cost
            if agrees and k + 1 >= effort.fewest:
                break
            if self._is_unbeatable(route, effort.agreement):
                error = _UNCONFIRMED
                break
        return self._finished(pool, error, part(progress, 0.9, 1)) if pool else NO_ROUTE

    def polished(self, trip: Floats, scale: float) -> Route:
        """The best route near one trip."""
        refined = self.refiner(scale).refined(trip, Stage(self.effort.tolerance, range(28)))
        return self._scored(refined) if refined.cost < np.inf else NO_ROUTE

    def _is_unbeatable(self, route: Route, share: float) -> bool:
        if route.xy is None:
            return False
        is_close = route.exposure <= (1 + share) * self.lower_bound
        return is_close or self.scene.trip_of(route).is_unseen

    def _contested(self, look: Look, progress: Progress) -> list[RefinedTrip]:
        """Refine all of a look's trips a little, and the better ones more. The best comes first."""
        effort = self.effort
        # A trip that the lattice took too fast begins far too dear, and then gains quickly.
        stage = Stage(ROUGHLY, range(5), 1, enough=CLOSE)
        found = self._refined(look.trips, look.value, stage, part(progress, 0, 0.4))
        if not found:
            return []
        found = self._within(self._pooled(found), CLOSE, effort.rivals // 3)
        stage = Stage(max(effort.tolerance, ROUGHLY / 2), range(1, 6), 1, effort.reshapings)
        trips = [one.trip for one in found]
        further = self._refined(trips, found[0].cost, stage, part(progress, 0.4, 1))
        return self._pooled([*further, *found] if effort.reshapings else further)

    def _finished(self, pool: list[RefinedTrip], error: ErrorParts, progress: Progress) -> Route:
        tolerance = self.effort.tolerance
        trips = [one.trip for one in self._within(pool, FINALISTS, self.effort.rivals // 6)]
        found = self._refined(trips, pool[0].cost, Stage(tolerance, range(3, 28)), progress)
        routes = [route for route in each(self._scored, found) if route.xy is not None]
        if not routes:
            return NO_ROUTE
        least = (1 + EQUAL * tolerance) * min(route.exposure for route in routes) + 1e-20
        route = min((one for one in routes if one.exposure <= least), key=by_arrival)
        # A trip that has gained much in its last stage may have as much again to gain.
        gained = max(pool[0].cost - found[0].cost, 0.0)
        error = error.plus(refinement=gained, lower_bound=self.lower_bound)
        return route._replace(error_parts=route.error_parts.plus(**error._asdict()))

    def _refined(
        self, trips: Sequence[Floats], scale: float, stage: Stage, progress: Progress
    ) -> list[RefinedTrip]:
        """Those that are lawful, the best first."""

        def refined(task: tuple[Floats, int]) -> RefinedTrip:
            refiner = self.refiner(scale, task[1])
            return refiner.refined(task[0], stage, progress if len(trips) == 1 else silent)

        found = []
        for one in each(refined, list(zip(trips, self._seeds, strict=False))):
            found.append(one)
            progress(len(found) / len(trips), REFINING)
        return sorted((one for one in found if one.cost < np.inf), key=lambda one: one.cost)

    def _pooled(self, found: list[RefinedTrip]) -> list[RefinedTrip]:
        """The best first. Each may be best over some part of the way, so those parts are joined."""
        if len(found) < 2:
            return found
        refiner = self.refiner(min(one.cost for one in found))
        found = [refiner.take(one.trip)._replace(left=one.left) for one in found]
        found.sort(key=lambda one: one.cost)
        mixed = recombined(refiner, [one.trip for one in found[: max(self.effort.rivals // 2, 6)]])
        is_better = mixed.cost < (1 - self.effort.tolerance) * found[0].cost
        return [mixed, *found] if is_better else found

    def _within(self, found: list[RefinedTrip], share: float, most: int) -> list[RefinedTrip]:
        """A few within a share of the best, the earliest that is as good, and a far later one."""
        close = [one for one in found if one.cost <= (1 + share) * found[0].cost]
        equal = [one for one in close if one.cost <= (1 + share / 4) * found[0].cost]
        earliest = min(equal, key=lambda one: self.arrival(one.trip))
        few = close[: max(most, 1)]
        few += [] if any(one is earliest for one in few) else [earliest]
        late = LATER * max(self.arrival(one.trip) for one in few)
        return few + [one for one in close if self.arrival(one.trip) > late][:1]

    def _scored(self, refined: RefinedTrip) -> Route:
        """The route, refined again more closely while it uses seen spans that were overlooked."""
        tolerance, routes = self.effort.tolerance, []
        for closeness in range(3):
            if closeness:
                refiner = self.refiner(refined.cost, 0, closeness)
                refined = refiner.refined(refined.trip, Stage(tolerance, range(2, 8)))
            route = self.route(refined, closeness) if refined.cost < np.inf else NO_ROUTE
            if route.xy is None:
                break
            missed = max(route.exposure - refined.cost, 0.0)
            routes.append(route._replace(error_parts=ErrorParts(refined.left, missed)))
            if missed <= 2 * tolerance * refined.cost:
                break
        return min(routes, key=lambda route: route.exposure, default=NO_ROUTE)


def _gap(costs: Iterable[float], best: float) -> float:
    """From the best cost to that of the second best look; 0 if there is only one."""
    return max([0.0, *(cost - best for cost in sorted(costs)[1:2])])


def by_arrival(route: Route) -> tuple[float, float]:
    return 0.0 if route.time is None else round(route.time[-1], 6), route.exposure
