"""The search for the best places for a given number of sensors."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np
import shapely

from ...model.problem import Problem
from ...model.route import Route, line_of
from ...model.scene import Scene
from ...solver.domain.free_space import free_space
from ...util.arrays import Floats, Ints
from ...util.progress import Progress, part
from .covers import cover_routes
from .cutting_planes import CuttingPlanes, Plan
from .detours import Detours, scattered
from .extend import Move, Moved, extend
from .mounts import Candidates, Mounts, SensorType
from .screening import Screening, pays_to_screen

_FORESIGHTS = (0.3, 1.0, 0.1, 0.6)  # one plan is built with each
_PLACES = 1500  # positions to try, or half as many where each has several aims
_MOST_SETS = 100_000  # that are ranked one by one
_VARIANTS = 32  # of each sensor, in one round of adjusting
_ADJUSTING_TRIALS = 6  # rough solves for each sensor, after which no other draft is adjusted
_RESTARTS = 4


def best_plan(
    planes: CuttingPlanes,
    present: Route,
    kind: SensorType,
    candidates: Candidates,
    count: int,
    seed: int,
    progress: Progress,
) -> Plan:
    """The `count` sensors found to raise the exposure most. `present` is the route now."""
    rng, problem = np.random.default_rng(seed), planes.problem
    progress(0.0, "Finding the weak routes")
    routes = Detours(problem, line_of(present)).spread(rng)
    mounts = mounts_about(problem.scene, [line_of(present), *routes], kind, candidates, count, rng)

    tried = _drafts(planes, mounts, count, seed, part(progress, 0.03, 0.6))

    comparing, step = part(progress, 0.6, 0.7), "Comparing the plans"
    few, sets = _mixtures(problem, mounts, tried, count)
    # Where every set takes part, full solves can prove which is best.
    is_exhaustive = candidates.is_finite and len(few.table) == len(mounts.table)
    is_adjustable = kind.aimed or not candidates.is_finite
    screened = is_adjustable and pays_to_screen(problem, mounts.sensors[:1])
    judge = Screening(planes) if screened else planes
    leading = np.array([moved.chosen for moved in tried])
    plan = judge.best(mounts, leading[:2], 2, None, part(comparing, 0, 0.1), step)
    plan = judge.best(few, sets, 100 if is_exhaustive else 16, plan, part(comparing, 0.1, 1), step)
    if count > 1:
        plan = cover_routes(judge, mounts, routes, plan, rng, part(progress, 0.7, 0.8))
    if not isinstance(judge, Screening):
        adjusting = part(progress, 0.8, 1)
        return adjusted(planes, plan, kind, candidates, rng, adjusting) if is_adjustable else plan

    # Where the pool rules out most shifts, there is time to adjust the other drafts too.
    enough = judge.trials + _ADJUSTING_TRIALS * count
    adjusted(judge, plan, kind, candidates, rng, part(progress, 0.8, 0.9))
    for turn, chosen in enumerate(leading[:_RESTARTS]):
        if judge.trials < enough:
            share = part(part(progress, 0.9, 0.97), turn / _RESTARTS, (turn + 1) / _RESTARTS)
            plan = judge.best(mounts, chosen[None], 1, None, part(share, 0, 0.1), step)
            adjusted(judge, plan, kind, candidates, rng, part(share, 0.1, 1))
    return judge.confirmed(part(progress, 0.97, 1))


def mounts_about(
    scene: Scene,
    routes: list[Floats],
    kind: SensorType,
    candidates: Candidates,
    count: int,
    rng: np.random.Generator,
) -> Mounts:
    """Sensors to choose `count` from, about some weak routes. The first is the weakest."""
    return Mounts.of(
        scene, kind.aimed_every_way(_places(scene, routes, kind, candidates, count, rng))
    )


def _places(
    scene: Scene,
    routes: list[Floats],
    kind: SensorType,
    candidates: Candidates,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Positions on and about the weak routes, and at the candidates' edge where they leave it."""
    most = max(_PLACES // (2 if kind.aimed else 1), 8 * count)
    given = candidates.points if len(candidates.points) <= 2 * most else np.empty((0, 2))
    if candidates.is_finite and len(given):
        return given
    line = shapely.linestrings(routes[0])
    reach = min(kind.sensor.radius[0], 0.2 * line.length)
    about = [
        _narrows(scene, routes[0], most // 10),
        scattered(line, most // 3, 0.01 * reach, reach, rng),
        scattered(shapely.MultiLineString(routes), most // 2, 0.01 * reach, reach, rng),
    ]
    low, high = np.reshape(shapely.total_bounds(candidates.parts), (2, 2))
    about.append(rng.uniform(low, high, (most // 6, 2)))
    places = np.unique(np.vstack([given, candidates.nearest(np.vstack(about))]), axis=0)
    if len(places) < 2 * count:  # the candidates lie off to one side, or have few points near
        spare = shapely.segmentize(
            candidates.parts, shapely.length(candidates.parts).max() / most or 1.0
        )
        places = np.vstack([places, rng.permutation(shapely.get_coordinates(spare))[:most]])
    return np.unique(places, axis=0)


def _narrows(scene: Scene, xy: Floats, most: int) -> Floats:
    """The vertices at which a route touches a wall: in a gate, it cannot get round a sensor."""
    space = free_space(scene)
    walls = space.polygon.boundary
    shapely.prepare(walls)
    touching = xy[shapely.dwithin(walls, shapely.points(xy), space.size / 2000)]
    return touching[:: len(touching) // most + 1]


def _drafts(
    planes: CuttingPlanes, mounts: Mounts, count: int, seed: int, progress: Progress
) -> list[Moved]:
    """Build several plans a sensor at a time, then move each sensor to its best place in turn.

    Returns every whole plan that was tried, the best first.
    """
    foresights = _FORESIGHTS[: 1 if count == 1 else 4 if count <= 6 else 2]
    rounds = 1 if count == 1 else 2 * count
    shared, tried = (planes.problem, mounts), []
    plans = [Moved((), 0.0, [])] * len(foresights)
    for turn in range(rounds):
        moves = []
        for i, (plan, foresight) in enumerate(zip(plans, foresights, strict=True)):
            fixed = plan.chosen[turn >= count :]  # the sensor that has stood longest moves
            pool = planes.cheapest(mounts, np.array(fixed, int), 30)
            to_come = (count - 1 - len(fixed)) / max(count - 1, 1)
            softly = foresight * math.sqrt(to_come)
            moves.append(Move(fixed, softly, (seed, turn, i), pool, plan.exposure))
        step = f"Placing sensor {turn + 1} of {count}" if turn < count else "Trying other places"
        share = part(progress, turn / rounds, (turn + 1) / rounds)
        for i, moved in enumerate(planes.workers.map(extend, moves, shared, share, step)):
            for xy in moved.routes:
                planes.learn(xy)
            if len(moved.chosen) == count:
                tried.append(moved)
            if turn < count or moved.exposure >= plans[i].exposure:
                plans[i] = moved
            else:
                plans[i] = plans[i]._replace(chosen=(*plans[i].chosen[1:], plans[i].chosen[0]))
    distinct = {frozenset(moved.chosen): moved for moved in tried}
    return sorted(distinct.values(), key=lambda moved: -moved.exposure)


def _mixtures(
    problem: Problem, mounts: Mounts, tried: list[Moved], count: int
) -> tuple[Mounts, Ints]:
    """Every set of the mounts if there are few, else of those that the best plans use."""
    rows = list(range(len(mounts.table)))
    if math.comb(len(rows), count) > _MOST_SETS:
        rows = list(dict.fromkeys(row for moved in tried for row in moved.chosen))
        while math.comb(len(rows), count) * count > 4 * _MOST_SETS:
            rows.pop()
    few = Mounts.of(problem.scene, mounts.sensors[rows])
    sets = np.array(list(combinations(range(len(rows)), count)))
    return few, sets[few.apart(sets)]


def adjusted(
    planes: CuttingPlanes,
    plan: Plan,
    kind: SensorType,
    candidates: Candidates,
    rng: np.random.Generator,
    progress: Progress,
    enough: float = np.inf,
) -> Plan:
    """Shift and turn the sensors together, by less and less, or until the exposure is `enough`."""
    count, rounds = len(plan.sensors), 10 + min(2 * len(plan.sensors), 20)
    length = shapely.linestrings(line_of(plan.outcome.route)).length
    reach, scale = min(0.04 * length, kind.sensor.radius[0] / 2), 1.0
    for turn in range(rounds):
        spread = scale * rng.normal(size=(count, _VARIANTS, 3))
        spread *= 0.03 ** rng.random((count, _VARIANTS, 1)) ** 2
        spread[:, 0] = 0.0
        spread[:, 1 : _VARIANTS // 4, :2] *= not kind.aimed  # some only turn
        xy = plan.sensors.xy[:, None] + reach * spread[..., :2]
        azimuth = plan.sensors.azimuth[:, None] + min(kind.sensor.fov[0] / 3, 30) * spread[..., 2]
        moved = kind.at(candidates.nearest(xy.reshape(-1, 2)), azimuth.ravel())
        mounts = Mounts.of(planes.problem.scene, moved)
        sets = rng.integers(_VARIANTS, size=(3000, count))
        sets *= rng.random(sets.shape) < rng.uniform(1 / count, 1, (len(sets), 1))
        sets = np.unique(sets[sets.any(axis=1)], axis=0) + _VARIANTS * np.arange(count)
        share, before = part(progress, turn / rounds, (turn + 1) / rounds), plan.exposure
        plan = planes.best(mounts, sets[mounts.apart(sets)], 2, plan, share, "Adjusting the plan")
        scale *= 1.0 if plan.exposure > 1.001 * before else 0.6
        if scale < 0.02 or plan.reaches(enough):
            break
    return plan
