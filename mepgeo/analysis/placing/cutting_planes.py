"""The best of some sets of sensors, by cutting planes.

The set that does best against the pool is solved. The route that the intruder then takes
joins the pool, and counts against every other set. This ends when no set can beat the best.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.problem import Problem
from ...model.route import line_of
from ...model.settings import Settings
from ...parallel.workers import Workers
from ...sensing.sensors import Sensors
from ...util.arrays import Floats, Ints
from ...util.progress import Progress, part, silent
from ..weakest import Weakest, cheapest, find_weakest
from .mounts import Mounts
from .pool import FINE, KnownRoute, exposures

_AT_ONCE = 2  # solves; fixed, so that the result does not depend on the number of workers
_CHECKS = 30  # of sets against the whole pool, after which any that beats the best is solved
_LATEST = 4  # routes
_WORTHWHILE, _SURPRISE = 1.0005, 1.02  # times the best so far


class Plan(NamedTuple):
    sensors: Sensors  # the new ones
    outcome: Weakest

    @property
    def exposure(self) -> float:
        return self.outcome.route.exposure

    def reaches(self, target: float) -> bool:
        return self.exposure >= (1 - 1e-6) * target and not self.is_open

    @property
    def is_open(self) -> bool:
        """Whether it leaves an unseen route."""
        return self.outcome.trip is not None and self.outcome.trip.is_unseen


class CuttingPlanes:
    """A problem, and the pool of routes that solving it has turned up."""

    def __init__(self, problem: Problem, workers: Workers) -> None:
        self.problem, self.workers = problem, workers
        self.pool: list[KnownRoute] = []

    def learn(self, xy: Floats) -> None:
        if not any(np.array_equal(xy, known.xy) for known in self.pool):
            self.pool.append(KnownRoute.of(self.problem.scene, xy, FINE))

    def solved(
        self, sensors: Sensors, surprising: float = np.inf, known: Sequence[Floats] = ()
    ) -> Plan:
        """The plan of these new sensors. One over `surprising` is checked on another mesh."""
        known = [*known, *(route.xy for route in self.pool[-3:])]
        outcome = _solve(self.problem, (sensors, known, surprising))
        self.learn(line_of(outcome.route))
        return Plan(sensors, outcome)

    def with_trip(self, plan: Plan) -> Plan:
        """A plan with its route as that is travelled under the plan's own sensors."""
        trip = self._with(plan.sensors).scene.travelled(plan.outcome.route)
        return Plan(plan.sensors, plan.outcome._replace(trip=trip))

    def _with(self, sensors: Sensors) -> Problem:
        return self.problem.under(self.problem.scene.sensors + sensors)

    def cheapest(self, mounts: Mounts, chosen: Ints, count: int) -> list[Floats]:
        """The routes in the pool that do best against a set."""
        values = exposures(self.pool, mounts, chosen[None])[:, 0]
        return [self.pool[i].xy for i in np.argsort(values, kind="stable")[:count]]

    def best(
        self,
        mounts: Mounts,
        sets: Ints,
        solves: int,
        holder: Plan | None = None,
        progress: Progress = silent,
        step: str = "",
    ) -> Plan:
        """The best plan that so many solves find among `sets`, or `holder` if none beats it."""
        ceiling, counted = np.full(len(sets), np.inf), set()
        latest: list[KnownRoute] = []
        singles = np.arange(len(mounts.table))[:, None]

        def count(index: int) -> None:
            # Gains add up under `all`, and to no more than their sum under `max`.
            route = self.pool[index]
            gains = route.under(mounts, singles) - route.exposure
            np.minimum(ceiling, route.exposure + gains[sets].sum(axis=1), out=ceiling)
            counted.add(index)

        def leader(bar: float) -> int | None:
            """The set that does best against the whole pool, if that is over the bar."""
            found = None
            for checks in range(20 * _CHECKS):
                top = int(ceiling.argmax())
                if not ceiling[top] > bar or (found is not None and checks > _CHECKS):
                    break
                # Under `max` a ceiling is loose, and a route that beat one set often beats more.
                if (value := exposures(latest, mounts, sets[[top]]).min(initial=np.inf)) <= bar:
                    ceiling[top] = value
                    continue
                values = exposures(self.pool, mounts, sets[[top]])[:, 0]
                if (worst := int(values.argmin())) not in counted:
                    count(worst)
                latest[:] = [self.pool[worst], *latest[: _LATEST - 1]]
                ceiling[top] = values[worst]
                if values[worst] > bar:
                    found, bar = top, values[worst]
            if found is not None:
                ceiling[found] = -np.inf
            return found

        for done in range(0, solves if len(sets) else 0, _AT_ONCE):
            share = part(progress, done / solves, (done + _AT_ONCE) / solves)
            bar = -1.0 if holder is None else _WORTHWHILE * holder.exposure
            leaders = [top for _ in range(_AT_ONCE) if (top := leader(bar)) is not None]
            if not leaders:
                break
            holder = self._winner(mounts, sets[leaders], holder, share, step)
        if holder is None:
            raise ValueError("There is no set of sensors to choose from.")
        return holder

    def _winner(
        self, mounts: Mounts, sets: Ints, holder: Plan | None, progress: Progress, step: str
    ) -> Plan:
        """The best of `holder` and some sets, which are solved."""
        surprising = np.inf if holder is None else _SURPRISE * holder.exposure
        trials = [(mounts.sensors[one], self.cheapest(mounts, one, 3), surprising) for one in sets]
        plans = [] if holder is None else [holder]
        outcomes = self.workers.map(_solve, trials, self.problem, progress, step)
        for (sensors, *_), outcome in zip(trials, outcomes, strict=True):
            self.learn(line_of(outcome.route))
            plans.append(Plan(sensors, outcome))
        return max(plans, key=lambda plan: plan.exposure)


def _solve(problem: Problem, trial: tuple[Sensors, list[Floats], float]) -> Weakest:
    """A search would seek out the one plan whose weakest route the solver overlooks.

    So a result that is `surprising` is solved again, on another mesh.
    """
    sensors, known, surprising = trial
    problem = problem.under(problem.scene.sensors + sensors)
    route, solved, _ = find_weakest(problem, known)
    if route.exposure > surprising:
        other = Settings("standard" if problem.settings.accuracy == "draft" else "draft")
        route = cheapest(
            problem, [line_of(find_weakest(replace(problem, settings=other)).route)], route
        )
    return Weakest(route, solved, problem.scene.travelled(route))
