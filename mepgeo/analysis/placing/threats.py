"""What a plan is held against: a target that makes for an asset, in some condition."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.problem import Problem
from ...model.route import Route, line_of, weakest
from ...model.settings import Settings
from ...sensing.sensors import Sensors
from ...util.arrays import Floats
from ..assessment import Question, with_horizon, with_rivals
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
    horizon: float | None = None  # the only `too_late` to try. By default, as an assessment does.


class Solved(NamedTuple):
    value: float
    route: Route
    horizon: float | None = None  # the `too_late` that gave this route, if several were tried
    detours: Sequence[Floats] = ()
    work: float = 0.0  # vertices


def solve(_: None, asked: Asked) -> Solved:
    """It may run on another machine."""
    question, per_exposure, known, bar, ceiling, settings, seed, horizon = asked
    problem = posed = replace(question.problem, settings=settings)
    if horizon is not None and horizon != problem.scene.too_late:
        posed = with_horizon(problem, horizon)
    scene, solver = problem.scene, solve_forward(posed)
    work = float(solver.statistics.get("vertices", 0))

    def valued(route: Route, horizon: float | None = None) -> Solved:
        if route.xy is None:
            return Solved(np.inf, route)
        _, trip, race = question.attempt(scene, route)
        if race is not None:
            return Solved(-float(np.log1p(-min(race.p_interrupt, 1 - 1e-12))), route, horizon)
        is_unseen = trip is not None and trip.is_unseen
        return Solved(0.0 if is_unseen else per_exposure * route.exposure, route)

    found: list[Solved] = []
    if (bar > 0 or ceiling < np.inf) and scene.is_planar:
        found.append(valued(next(iter(solver.rough_routes(problem.starts, ())))))
    if not found or bar <= found[0].value <= ceiling:
        found.append(valued(route := weakest(solver.routes(problem.starts))))
        if horizon is None and question.response and bar <= found[-1].value < np.inf:
            answer = with_rivals(question, problem, [question.attempt(scene, route)])
            own = scene.too_late if answer.rival is None else answer.horizon
            found.insert(0, valued(answer.rival or route, own))
            work *= 2
    tried = (cheapest(problem, [xy], found[0].route._replace(exposure=np.inf)) for xy in known)
    least = min([*found, *map(valued, tried)], key=lambda it: it.value)
    least = least._replace(horizon=found[0].horizon, work=work)
    if seed is None or least.route.xy is None:
        return least
    more = detours(posed, solver, line_of(least.route), np.random.default_rng(seed))
    return least._replace(detours=more, work=2 * work)
