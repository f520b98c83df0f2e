"""Closing every unseen route with barriers, each checked by a solve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ...model.problem import Problem
from ...model.route import Route, line_of
from ...model.scene import Scene
from ...sensing.heights import Landform
from ...sensing.sensors import Sensors
from ...util.geometry import simple_parts
from ...util.messages import plural
from ...util.progress import Progress, part
from ..weakest import solve_forward
from .barrier import Barrier, Barriers, deepening
from .mounts import Candidates, SensorType

_MOST_BARRIERS = 12  # for several ends, and for leaks


class Closed(NamedTuple):
    """Some new sensors, and the weakest route that they leave."""

    sensors: Sensors
    route: Route
    exposure: float  # 0 if that is unseen

    @property
    def is_open(self) -> bool:
        return not self.exposure

    def reaches(self, target: float) -> bool:
        return self.exposure >= target


class Requirement(NamedTuple):
    problem: Problem
    solved: Callable[[Sensors], Closed]
    kind: SensorType
    candidates: Candidates
    target: float  # the minimal exposure to reach
    most: int  # new sensors


def deepest(scene: Scene, kind: SensorType) -> float:
    """An exposure that is out of reach, so that a barrier gets every sensor that deepens it."""
    alone = kind.sensor.changed(np.zeros((1, 2)), fov=360, vfov=360, night_radius=np.inf)
    lone = replace(scene, sensors=alone, landform=Landform(), opaque=None, alarm_zone=None)
    reach = min(kind.sensor.radius[0], scene.size)
    return 10 * lone.intensity.along([(-reach, reach / 20), (reach, reach / 20)]) or 1.0


def close_routes(present: Closed, required: Requirement, progress: Progress) -> None:
    """Solve barriers with few sensors that bring the exposure toward the target.

    Several starts, or several goals, are closed off one by one, and then all together. The fences
    that can be crossed are tried as a line of their own.
    """
    problem, target = required.problem, required.target
    arrival = solve_forward(problem).arrival if problem.scene.too_late else problem.goal
    apart = (shapely.union_all(problem.starts), shapely.union_all(arrival))
    ways = [(apart, False)]
    together = (_joined(apart[0], apart[1]), _joined(apart[1], apart[0]))
    if together != apart and not together[0].intersects(together[1]):
        ways.append((together, False))
    if len(problem.scene.fences):
        ways.insert(0, (apart, True))
    plans: list[Closed] = []
    for done, (ends, on_fences) in enumerate(ways):
        share = part(progress, done / len(ways), (done + 1) / len(ways))
        enough = [len(plan.sensors) for plan in plans if plan.reaches(target)]
        fewer = required._replace(most=min(enough, default=required.most))
        plans.append(_barriers(present, ends, on_fences, fewer, share))


def _joined(end: shapely.Geometry, other: shapely.Geometry) -> shapely.Geometry:
    """An end with its parts linked, in their order as seen from the other end."""
    parts = simple_parts(end)
    if len(simple_parts(end.buffer(1e-3, quad_segs=1))) < 2:
        return end
    x, y = (
        shapely.get_coordinates(shapely.centroid(parts)) - shapely.get_coordinates(other.centroid)
    ).T
    order = np.argsort(angles := np.arctan2(y, x))
    widest = np.diff(angles[order], append=angles.min() + 2 * np.pi).argmax()
    parts = parts[np.roll(order, -1 - widest)]
    return shapely.union_all([end, *shapely.shortest_line(parts[:-1], parts[1:])])


def _barriers(
    plan: Closed,
    ends: tuple[shapely.Geometry, shapely.Geometry],
    on_fences: bool,
    required: Requirement,
    progress: Progress,
) -> Closed:
    problem, solved, kind, candidates, target, most = required
    rng = np.random.default_rng(0)
    for turn in range(_MOST_BARRIERS):
        room, share = most - len(plan.sensors), part(progress, 1 - 0.5**turn, 1 - 0.5 ** (turn + 1))
        trip, free = problem.scene.trip_of(plan.route), candidates.without(plan.sensors.xy)
        if not plan.is_open or room < 1 or not trip.timely or not len(free.parts):
            break
        existing, route = problem.scene.sensors + plan.sensors, trip.xy[: trip.timely + 1]
        barriers = Barriers(problem, existing, ends, route, kind, free, target, on_fences)
        share(0, "Finding a barrier")
        if (longer := _with_barrier(solved, plan, barriers, target, room, rng, share)) is None:
            break
        plan = longer
    return plan


def _with_barrier(
    solved: Callable[[Sensors], Closed],
    plan: Closed,
    barriers: Barriers,
    target: float,
    room: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Closed | None:
    """The plan with the smallest barrier that reaches the target, or else that does most."""
    surveyed = barriers.survey(room + 1)
    if not surveyed:
        return None
    tried: list[tuple[Closed, float]] = []

    def holds(barrier: Barrier) -> bool:
        """Whether the target is reached, or missed only by a route that it does not part."""
        trial = solved(plan.sensors + barrier.sensors)
        elsewhere = not barriers.has_ends_of(line_of(trial.route))
        own = barrier.depth * target if elsewhere else trial.exposure
        tried.append((trial, target if trial.reaches(target) else own))
        return tried[-1][1] >= target

    found = surveyed
    while (size := len(found[0].sensors)) > 1 and (tight := barriers.of_at_most(size - 1, rng)):
        found = deepening([*tight, *found])
    while size <= min(room, len(surveyed[-1].sensors) + 1) or not tried:
        progress(1 - 0.7 ** len(tried), f"Trying a barrier of {size} {plural(size, 'sensor')}")
        rough = [each for each in found if len(each.sensors) <= size][-1]
        found = deepening([*found, *barriers.tightened(rough, min(size, room), rng)])
        fitting = [each for each in found if len(each.sensors) <= min(size, room)]
        if not fitting:
            return None
        if (not tried and len(fitting) > 1 and holds(fitting[-2])) or holds(fitting[-1]):
            return tried[-1][0]
        if fitting[-1].depth >= 1:  # it leaks, where a view is narrower than it was taken to be
            break
        size += 1
    # With room for another barrier, take the one that does most for its size.
    if 2 * len(fitting[0].sensors) <= room:
        return max(tried, key=lambda pair: (pair[1] - plan.exposure) / len(pair[0].sensors))[0]
    return max(tried, key=lambda pair: pair[1])[0]
