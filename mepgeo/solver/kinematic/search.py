"""From a start to its best trip: the lattice's ways and the paths in plan, refined and compared."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.cost import UNSEEN
from ...model.route import NO_ROUTE, Route, line_of
from ...parallel.threads import each
from ...util.arrays import Floats
from ...util.geometry import subdivided
from ...util.progress import Progress
from ..grid.steps import resolution_for
from ..timed.effort import LatticeEffort
from ..timed.refine import RefinedTrip
from .dynamics import Dynamics
from .ends import StateEnd
from .joining import StatePricer
from .refine import StateRefiner

_ROUGHLY = 2e-3  # the tolerance at which trips are compared
_FINER = 0.5  # of `LatticeEffort.tolerance`, as these trips are quicker to refine than timed ones


class StateSearch:
    """For one start. `cell` is the spacing of the lattice."""

    def __init__(
        self,
        dynamics: Dynamics,
        ends: tuple[StateEnd, StateEnd],
        shape: tuple[float, int],
        effort: LatticeEffort,
    ) -> None:
        self._dynamics, self._ends, self._shape, self._effort = dynamics, ends, shape, effort
        self.tolerance = _FINER * effort.tolerance
        self._scale, self._floor, self._cusp = np.inf, UNSEEN, 0.0

    def expect(self, exposure: float, metres: float) -> None:
        """Say about how exposed and how long the best trip is, to set how closely it is priced."""
        self._scale = min(self._scale, exposure)
        self._floor = max(0.1 * self.tolerance * self._scale / max(metres, self._shape[0]), UNSEEN)
        self._cusp = max(self.tolerance * self._scale, 1e-4 * UNSEEN * metres)

    def _pricer(self, look: int = 0, floor: float = 0.0) -> StatePricer:
        """Each further `look` is closer, as a trip learns to use whatever is overlooked."""
        cell, share = self._shape[0], 0.2**look
        worth = share * 0.1 * self.tolerance * self._scale
        resolution = resolution_for(3 * cell * share**0.6, share * 0.03 * cell, worth)
        if body := self._dynamics.body * share:  # it is slow to test, and has no narrow seen spans
            resolution = resolution._replace(
                narrowest=max(resolution.narrowest, body), worth=np.inf, edge=1 / 32
            )
        step_costs = self._dynamics.step_costs(resolution, floor or self._floor, not look)
        return StatePricer(
            self._dynamics, self._dynamics.moves(*self._shape), step_costs, cell, self._cusp
        )

    def following(self, path: Route, height: float) -> Floats:
        """States along a path in plan, from and to those of the ends."""
        xy = subdivided(line_of(path), 4 * self._shape[0])
        # The last hair's breadth before an end may be within a wall's skin.
        xy = xy[np.append(True, np.hypot(*np.diff(xy, axis=0).T) > 1e-3)]
        states = self._dynamics.along(xy if len(xy) > 1 else xy + 1e-3 * np.eye(2), height)
        return np.vstack(
            [self._ends[0].nearest(states[:1]), states, self._ends[1].nearest(states[-1:])]
        )

    def direct(self, guide: Floats) -> list[Floats]:
        """Trips from end to end in one line, for where a lattice has no room for its moves."""
        first, last, facing = guide[:1], guide[-1:], self._dynamics.facing
        return [
            np.vstack([first, self._ends[1].nearest(facing(first, last))]),
            np.vstack([self._ends[0].nearest(facing(last, first)), last]),
        ]

    def lawful(self, ways: Sequence[Floats], refined: Sequence[Floats] = ()) -> RefinedTrip:
        """The best lawful trip through the states of these. It may cost infinity."""
        return RefinedTrip(*self._pricer().best_through(ways, refined), 0.0)

    def best(self, trips: Sequence[RefinedTrip], progress: Progress) -> Route:
        """Refine all a little, the better ones more, and the best to the end."""
        effort, tolerance = self._effort, self.tolerance

        def further(
            found: list[RefinedTrip], goal: float, rounds: range, done: float
        ) -> list[RefinedTrip]:
            def result_of(seed: int) -> RefinedTrip:
                refiner = StateRefiner(self._pricer(), self._ends, seed + 100 * rounds.start)
                return refiner.refined(found[seed].trip, goal, len(rounds), rounds.start)

            results = []
            for result in each(result_of, range(len(found))):
                results.append(result)
                progress(done, "Refining the trips")
            return sorted(results, key=lambda one: one.cost)

        def within(found: list[RefinedTrip], share: float, most: int) -> list[RefinedTrip]:
            return [one for one in found if one.cost <= (1 + share) * found[0].cost][: max(most, 1)]

        def with_mixed(found: list[RefinedTrip]) -> list[RefinedTrip]:
            """Each may be the best over some part of the way."""
            best = [one.trip for one in found[: effort.rivals // 2]]
            mixed = self.lawful((), best) if best[1:] else found[0]
            return [mixed, *found] if mixed.cost < (1 - tolerance) * found[0].cost else found

        found = sorted((one for one in trips if one.cost < np.inf), key=lambda one: one.cost)
        if not found:
            return NO_ROUTE
        found = further(within(found, 0.4, effort.rivals), _ROUGHLY, range(1), 0.1)
        found = within(with_mixed(found), 0.05, effort.rivals // 3)
        found = further(found, max(tolerance, _ROUGHLY / 2), range(1, 4), 0.4)
        found = within(with_mixed(found), 0.004, effort.rivals // 6)
        best = further(found, tolerance, range(3, 28), 0.7)[0]
        # A loop or a shunt that saves next to nothing is cut out.
        plain = self._pricer(floor=10 * self._floor).best_through([best.trip])[0]
        return self.route(best._replace(trip=plain))

    def route(self, refined: RefinedTrip) -> Route:
        """The route, refined again with a closer look while it uses seen spans that were missed."""
        routes, tolerance = [], self.tolerance
        for look in range(3):
            refiner = StateRefiner(pricer := self._pricer(look), self._ends)
            refined = refiner.refined(refined.trip, tolerance, 4, 2) if look else refined
            line = pricer.line(refiner.thinned(refined.trip, 0.1 * tolerance))
            routes.append(self._dynamics.route(line, refined.left))
            if routes[-1].exposure <= (1 + 2 * tolerance) * refined.cost:
                break
        return min(routes, key=lambda route: route.exposure)
