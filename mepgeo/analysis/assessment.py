"""The solves behind one row of an assessment. They may run on another machine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.itinerary import Itinerary
from ..model.problem import Problem
from ..model.route import Route
from ..model.scene import Scene
from ..util.progress import Progress, part, silent
from .guards import Race, Response, in_short_steps, next_horizon
from .routing import routes_of
from .tolerance import misaligned
from .weakest import drafted, solve_forward


class Question(NamedTuple):
    problem: Problem
    response: Response | None
    rate: float  # detections a second at an intensity of 1; NaN if that is not known

    def attempt(self, scene: Scene, route: Route) -> Attempt:
        if route.xy is None or self.response is None:
            return Attempt(route, scene.travelled(route))
        trip = scene.with_chances(in_short_steps(scene, route.xy))
        return Attempt(route, trip, Race.of(trip, scene.motion.speed, self.rate, self.response))


class Attempt(NamedTuple):
    """A route, as it is travelled and as the guards race it."""

    route: Route
    trip: Itinerary | None = None
    race: Race | None = None


class Answer(NamedTuple):
    attempts: list[Attempt]  # one for each start
    p_interrupt: float = np.nan  # the least of all the routes that were tried
    horizon: float | None = None  # the `too_late` of that route, if it was solved with another
    rival: Route | None = None  # that route, if it is not the least exposed


class Questions(NamedTuple):
    """What the workers share. Each keeps its latest scene, for the ground and the views."""

    asked: Sequence[Question]
    latest: list[Scene]

    def problem(self, row: int) -> Problem:
        problem = self.asked[row].problem
        # A copy, so that what is built for it goes when another takes its place.
        self.latest[:] = [replace(problem.scene).reusing(next(iter(self.latest), None))]
        return replace(problem, scene=self.latest[0])


def attempted(question: Question, problem: Problem, progress: Progress) -> list[Attempt]:
    """The least exposed route from each start."""
    solver = solve_forward(problem, part(progress, 0, 0.5))
    routes = routes_of(problem, solver, part(progress, 0.5, 1))
    return [question.attempt(problem.scene, route) for route in routes]


def answer(questions: Questions, row: int, progress: Progress = silent) -> Answer:
    problem, question = questions.problem(row), questions.asked[row]
    attempts = attempted(question, problem, part(progress, 0, 0.7))
    races = sorted((it.race for it in attempts if it.race), key=lambda race: race.p_interrupt)
    if np.isnan(question.rate) or not races:
        return Answer(attempts)
    found, best = Answer(attempts, races[0].p_interrupt), races[0]
    solved = {problem.scene.too_late: best}
    while (late := next_horizon(solved, best)) is not None:
        rival = drafted(with_horizon(problem, late), (), part(progress, 0.7, 0.7)).route
        solved[late] = race = question.attempt(problem.scene, rival).race or best
        if race.p_interrupt < found.p_interrupt:
            found, best = Answer(attempts, race.p_interrupt, late, rival), race
    return found


def answer_if_off(questions: Questions, asked: tuple[int, Route, float | None]) -> Answer:
    """For sensors that are mounted a little off, given a row's route and its answer's horizon."""
    row, present, horizon = asked
    problem, question = questions.problem(row), questions.asked[row]
    attempts = [question.attempt(*misaligned(problem, present))]
    if horizon is None:
        return Answer(attempts)
    scene, route = misaligned(with_horizon(problem, horizon), present)
    race = question.attempt(problem.scene.with_sensors(scene.sensors), route).race
    return Answer(attempts, race.p_interrupt if race else np.nan)


def with_horizon(problem: Problem, too_late: float) -> Problem:
    scene = problem.scene
    return replace(problem, scene=scene.varied(scene.prepared, True, too_late=too_late))
