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
from ..assessment import Question, with_rivals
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
    settings: Settings = DRAFT
    seed: int | None = None  # for detours, if they are wanted


class Solved(NamedTuple):
    value: float
    route: Route
    detours: Sequence[Floats] = ()
    work: float = 0.0  # vertices


def solve(_: None, asked: Asked) -> Solved:
    """It may run on another machine."""
    question, per_exposure, known, bar, settings, seed = asked
    problem = replace(question.problem, settings=settings)
    scene, solver = problem.scene, solve_forward(problem)
    work = float(solver.statistics.get("vertices", 0))

    def value_of(route: Route) -> float:
        if route.xy is None:
            return np.inf
        _, trip, race = question.attempt(scene, route)
        if race is not None:
            return -float(np.log1p(-min(race.p_interrupt, 1 - 1e-12)))
        return 0.0 if trip is not None and trip.is_unseen else per_exposure * route.exposure

    found: list[Route] = []
    if bar > 0 and scene.is_planar and not scene.too_late:
        found = [next(iter(solver.rough_routes(problem.starts, ())))]
    if not found or not per_exposure * found[0].exposure < bar:
        found += solver.routes(problem.starts)
    route = cheapest(problem, known, weakest(found))
    value = value_of(route)
    if question.response is not None and value >= bar and route.xy is not None:
        rival = with_rivals(question, problem, [question.attempt(scene, route)]).rival
        others = [
            rival,
            *(cheapest(problem, [xy], route._replace(exposure=np.inf)) for xy in known),
        ]
        value, route = min(
            [(value, route), *((value_of(it), it) for it in others if it)], key=lambda it: it[0]
        )
        work *= 2
    if seed is None or route.xy is None:
        return Solved(value, route, work=work)
    more = detours(problem, solver, line_of(route), np.random.default_rng(seed))
    return Solved(value, route, more, 2 * work)
