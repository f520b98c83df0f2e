"""The simplest case of the search: one threat, and one kind of sensor that costs 1."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...model.problem import Problem
from ...model.route import SAME, Route, line_of
from ...parallel.workers import Workers
from ...sensing.sensors import Sensors
from ...util.arrays import Floats
from ...util.progress import Progress, part, silent
from ..assessment import Question
from ..weakest import Weakest, find_weakest
from .menu import Menu
from .mounts import Candidates, SensorType
from .offers import plan_of
from .search import PlanSearch
from .steps import in_order, needed
from .threats import Solved, Threat
from .trials import PlanTrials


class Wanted(NamedTuple):
    kind: SensorType
    candidates: Candidates
    number: int  # of sensors; with `until`, the most
    until: float | None = None
    seed: int = 0


def search_places(
    problem: Problem, route: Route, wanted: Wanted, workers: Workers, progress: Progress = silent
) -> tuple[Sensors, list[Weakest]]:
    """The new sensors in their order, and the weakest route after each. `route` is that now."""
    (kind, candidates, count, until, seed), scene = wanted, problem.scene
    menu = Menu(scene, [kind], [1.0], candidates)
    threat = Threat(Question(problem, None, scene.motion.speed), scene.sensors + kind.sensor)
    trials = PlanTrials([threat], menu.offers(), workers)
    present = 0.0 if scene.trip_of(route).is_unseen else route.exposure
    trials.begin({0: Solved(present, route)})
    search, searching = PlanSearch(menu, trials, 0 if until else seed), part(progress, 0, 0.95)
    if until is None:
        search.best_within(count, progress=searching)
    else:
        plan = search.cheapest((1 - 1e-6) * until, count, searching)
    if until is None or trials.value(plan) < (1 - 1e-6) * until:
        plan = trials.best(count, trials.exactly)
        plan = needed(trials, plan, (1 - SAME) * trials.value(plan))
    is_better = trials.value(plan) > (1 + SAME) * present
    order = in_order(trials, plan) if is_better else []
    sensors, stages = (
        trials.offers.sensors(threat.stock, order),
        list[tuple[Sensors, list[Floats]]](),
    )
    for step in range(1, len(order) + 1):
        known = trials.weak_routes(own := plan_of(order[:step]), 0, 3)
        known += [line_of(it.route) for it in trials.solved.get(own, {}).values()]
        stages.append((sensors[:step], known))
    return sensors, workers.map(
        _solved, stages, problem, part(progress, 0.95, 1), "Solving each step"
    )


def _solved(problem: Problem, stage: tuple[Sensors, Sequence[Floats]]) -> Weakest:
    return find_weakest(problem.under(problem.scene.sensors + stage[0]), stage[1])
