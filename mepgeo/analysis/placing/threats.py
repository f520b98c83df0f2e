"""What a plan is held against: a target that makes for an asset, in some condition."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.problem import Problem
from ...model.route import NO_ROUTE, Route, line_of, weakest
from ...model.settings import Settings
from ...sensing.sensors import Sensors
from ...solver.protocol import Solver
from ...util.arrays import Floats
from ..assessment import Question, other_horizons, with_horizon
from ..tolerance import narrowed
from ..weakest import DRAFT, cheapest, solve_forward
from .detours import detours

_NONE = np.empty(0)


class Threat(NamedTuple):
    """Its value is -ln(1 - chance), or with no rate its exposure in seconds."""

    question: Question  # of the site as it is. It has a response only if it has a rate.
    stock: Sensors  # the site's sensors and then the products, as this target meets them
    tolls: Floats = _NONE  # of each product that is a line
    delays: Floats = _NONE  # likewise, in seconds
    is_off: bool = False  # the sensors are taken to be mounted a little off

    @property
    def per_exposure(self) -> float:
        return float(np.nan_to_num(self.question.rate, nan=1.0)) / self.problem.scene.motion.speed

    @property
    def problem(self) -> Problem:
        return self.question.problem

    def as_mounted(self, sensors: Sensors) -> Sensors:
        scene = self.problem.scene
        return narrowed(scene.with_sensors(sensors)) if self.is_off else sensors


class Asked(NamedTuple):
    question: Question  # of the site under a plan
    per_exposure: float
    known: Sequence[Floats] = ()  # routes, the cheapest first
    bar: float = -np.inf  # one route with a lower value is enough
    ceiling: float = np.inf  # a rough route with a higher value is enough
    settings: Settings = DRAFT
    seed: int | None = None  # for detours, if they are wanted
    horizon: float | None = None  # the `too_late` to try first


class Solved(NamedTuple):
    value: float
    route: Route
    horizon: float | None = None  # the `too_late` that gave this route, if there are guards
    detours: Sequence[Floats] = ()
    work: float = 0.0  # vertices


def solve(_: None, asked: Asked) -> Solved:
    """It may run on another machine."""
    question, per_exposure, known, bar, ceiling, settings, seed, first = asked
    problem = replace(question.problem, settings=settings)
    scene, horizons = problem.scene, {problem.scene.too_late}

    def valued(route: Route, horizon: float | None = None) -> Solved:
        if route.xy is None:
            return Solved(np.inf, route)
        _, trip, race = question.attempt(scene, route)
        if race is None:
            is_unseen = trip is not None and trip.is_unseen
            return Solved(0.0 if is_unseen else per_exposure * route.exposure, route)
        horizons.update(other_horizons(race, scene.too_late) if horizon == scene.too_late else ())
        return Solved(-float(np.log1p(-min(race.p_interrupt, 1 - 1e-12))), route, horizon)

    unknown = NO_ROUTE._replace(exposure=np.inf)
    found = [valued(cheapest(problem, [xy], unknown)) for xy in known]
    solvers: dict[float, Solver] = {}
    while horizons - solvers.keys():
        horizon = min(horizons - solvers.keys()) if solvers or first is None else first
        posed = problem if horizon == scene.too_late else with_horizon(problem, horizon)
        posed = posed if horizon == scene.too_late else replace(posed, settings=DRAFT)
        solver, own = solvers.setdefault(horizon, solve_forward(posed)), []
        if (bar > 0 or ceiling < np.inf) and scene.is_planar:
            own.append(valued(next(iter(solver.rough_routes(problem.starts, ()))), horizon))
        if not own or bar <= own[0].value <= ceiling:
            own.append(valued(weakest(solver.routes(problem.starts)), horizon))
        found = own + found
        if not bar <= min(it.value for it in found) <= ceiling:
            break
    least = min(found, key=lambda it: it.value)
    work = float(sum(it.statistics.get("vertices", 0) for it in solvers.values()))
    if seed is None or least.route.xy is None:
        return least._replace(work=work)
    solver = solver if least.horizon is None else solvers[least.horizon]
    more = detours(problem, solver, line_of(least.route), np.random.default_rng(seed))
    return least._replace(detours=more, work=work + work / len(solvers))
