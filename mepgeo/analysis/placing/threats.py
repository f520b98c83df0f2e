"""What a plan is held against: a target that makes for an asset, in some condition."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.problem import Problem
from ...model.route import NO_ROUTE, Route, line_of, weakest
from ...model.settings import Settings
from ...sensing.sensors import Sensors
from ...solver.protocol import Solver
from ...util.arrays import Floats
from ..assessment import Question, with_horizon
from ..guards import Race, next_horizon
from ..tolerance import narrowed
from ..weakest import DRAFT, cheapest, solve_forward
from .detours import detours

_NONE = np.empty(0)


def strength(chance: float) -> float:
    """The expected detections that give a chance. Those of several sensors add up."""
    return -float(np.log1p(-min(chance, 1 - 1e-12)))


class Threat(NamedTuple):
    """Its value is the `strength` of a chance, or with no rate its exposure in seconds."""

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
    question, per_exposure, known, bar, ceiling, settings, seed, horizon = asked
    problem = replace(question.problem, settings=settings)
    scene = problem.scene

    def valued(route: Route, horizon: float | None = None) -> tuple[Solved, Race | None]:
        _, trip, race = question.attempt(scene, route)
        if race is not None:
            return Solved(strength(race.p_interrupt), route, horizon), race
        value = np.inf if trip is None else 0.0 if trip.is_unseen else per_exposure * route.exposure
        return Solved(value, route), None

    def least(found: Iterable[tuple[Solved, Race | None]]) -> tuple[Solved, Race | None]:
        return min(found, key=lambda it: it[0].value)

    unknown = NO_ROUTE._replace(exposure=np.inf)
    found = [valued(cheapest(problem, [xy], unknown)) for xy in known]
    solvers, races = dict[float, Solver](), dict[float, Race]()
    horizon = scene.too_late if horizon is None or settings != DRAFT else horizon
    while horizon is not None:
        posed = replace(problem, settings=DRAFT) if solvers else problem
        posed = posed if horizon == scene.too_late else with_horizon(posed, horizon)
        solvers[horizon] = solver = solve_forward(posed)
        own = []
        if (bar > 0 or ceiling < np.inf) and scene.is_planar:
            own.append(valued(next(iter(solver.rough_routes(problem.starts, ()))), horizon))
        if not own or bar <= own[0][0].value <= ceiling:
            own.append(valued(weakest(solver.routes(problem.starts)), horizon))
        best, race = least(found := own + found)
        if race is None or not bar <= best.value <= ceiling:
            break
        races[horizon] = least(own)[1] or race
        horizon = next_horizon(races, race)
    work = float(sum(it.statistics.get("vertices", 0) for it in solvers.values()))
    if seed is None or best.route.xy is None:
        return best._replace(work=work)
    solver = solver if best.horizon is None else solvers[best.horizon]
    more = detours(problem, solver, line_of(best.route), np.random.default_rng(seed))
    return best._replace(detours=more, work=work + work / len(solvers))
