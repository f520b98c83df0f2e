"""The two questions of placing: the best so many sensors, and the fewest for an exposure."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.problem import Problem
from ...model.route import SAME, Route, line_of
from ...parallel.workers import Workers
from ...sensing.heights import Landform
from ...util.progress import Progress, part, silent
from ..weakest import Weakest
from .closing import Requirement, closing_plan
from .cutting_planes import CuttingPlanes, Plan
from .fewest import fewest_plan
from .mounts import Candidates, SensorType
from .search import adjusted, best_plan
from .steps import needed, steps_of


class Wanted(NamedTuple):
    kind: SensorType
    candidates: Candidates
    number: int  # of sensors; with `until`, the most
    until: float | None = None
    seed: int = 0


def search_places(
    problem: Problem, route: Route, wanted: Wanted, workers: Workers, progress: Progress = silent
) -> list[Plan]:
    """The first sensor, the first two, and so on, of the best plan. `route` is the weakest."""
    (kind, candidates, count, until, _), planes = wanted, CuttingPlanes(problem, workers)
    planes.learn(line_of(route))
    present = Plan(kind.sensor[:0], Weakest(route, route.exposure, problem.scene.travelled(route)))
    searching = part(progress, 0, 0.9)
    if until is None:
        plan = _best(planes, present, wanted, searching)
        if not plan.is_open:
            plan = needed(planes, plan, (1 - SAME) * plan.exposure, part(progress, 0.9, 0.93))
    elif present.reaches(until):
        plan = present
    else:
        plan = fewest_plan(planes, present, Requirement(kind, candidates, until, count), searching)
    return steps_of(planes, present, plan, part(progress, 0.93, 1))


def _best(planes: CuttingPlanes, present: Plan, wanted: Wanted, progress: Progress) -> Plan:
    kind, candidates, count, _, seed = wanted
    route, searching = present.outcome.route, part(progress, 0, 0.7 if present.is_open else 1)
    plan = best_plan(planes, route, kind, candidates, count, seed, searching)
    if not present.is_open or count == 1:
        return plan
    # The target is out of reach, so that a barrier gets every sensor that deepens it.
    scene = planes.problem.scene
    lone = replace(
        scene, sensors=kind.sensor.changed(np.zeros((1, 2)), fov=360), landform=Landform()
    ).intensity
    reach = min(kind.sensor.radius[0], scene.size)
    deep = 10 * lone.along([(-reach, reach / 20), (reach, reach / 20)])
    required = Requirement(kind, candidates, deep, count)
    barrier = closing_plan(planes, present, required, part(progress, 0.7, 0.9))
    if not barrier.is_open and (kind.aimed or not candidates.is_finite):
        rng = np.random.default_rng(seed)
        barrier = adjusted(planes, barrier, kind, candidates, rng, part(progress, 0.9, 1))
    return barrier if barrier.exposure > plan.exposure else plan
