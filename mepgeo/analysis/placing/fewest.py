"""The fewest sensors that bring the minimal exposure up to a target.

A first plan closes the unseen routes with barriers, and then adds sensors where the weak routes
gain most. Sensors are then taken away, one at a time, for as long as the rest can be moved to
make up for it. No step depends on the user's seed.
"""

from __future__ import annotations

import numpy as np

from ...model.route import line_of
from ...util.progress import Progress, part
from .closing import Requirement, closing_plan
from .cutting_planes import CuttingPlanes, Plan
from .detours import Detours
from .mounts import Mounts
from .pool import ROUGH, KnownRoute, exposures
from .search import adjusted, best_plan, mounts_about
from .steps import needed

_SEARCHED = 6  # sensors, up to which a whole search is tried for one fewer
_STALLS = 12  # sensors in a row that may be added without raising the exposure
_EXACT_MOUNTS, _EXACT_ROUNDS = 800, 60


def fewest_plan(
    planes: CuttingPlanes, present: Plan, required: Requirement, progress: Progress
) -> Plan:
    """If no plan is found that meets the requirement, the best that was found."""
    kind, candidates, target, _ = required
    rng, plans = np.random.default_rng(0), []
    is_limited = np.isfinite(kind.sensor.radius[0]) or kind.sensor.fov[0] < 360
    if is_limited or present.is_open:
        barriers = closing_plan(planes, present, required, part(progress, 0, 0.3))
        plans.append(_topped_up(planes, barriers, required, rng, part(progress, 0.3, 0.4)))
    if not plans or (not present.is_open and len(plans[0].sensors) > 1):
        plans.append(_topped_up(planes, present, required, rng, part(progress, 0.4, 0.5)))
    plans = [
        needed(planes, plan, min(target, plan.exposure), part(progress, 0.5, 0.5)) for plan in plans
    ]
    plan = max(plans, key=lambda each: (min(each.exposure, target), -len(each.sensors)))
    if candidates.is_finite and len(candidates.parts) * len(kind.bearings) <= _EXACT_MOUNTS:
        plan = _by_integer_programme(planes, plan, required, part(progress, 0.5, 0.6))
    turn = 0
    while len(plan.sensors) > 1 and plan.reaches(target):
        share = part(progress, 1 - 0.4 * 0.6**turn, 1 - 0.4 * 0.6 ** (turn + 1))
        fewer = _one_fewer(planes, present, plan, required, rng, share)
        if not fewer.reaches(target):
            break
        plan, turn = needed(planes, fewer, target, part(share, 1, 1)), turn + 1
    return plan


def _topped_up(
    planes: CuttingPlanes,
    plan: Plan,
    required: Requirement,
    rng: np.random.Generator,
    progress: Progress,
) -> Plan:
    """Add next the sensor that makes up most of what the weak routes are short of."""
    kind, candidates, target, most = required
    problem, best, stalls = planes.problem, plan, 0
    while not plan.reaches(target) and len(plan.sensors) < most and stalls < _STALLS:
        progress(min(plan.exposure / target, 1), f"Placing sensor {len(plan.sensors) + 1}")
        so_far, weak = (
            problem.under(problem.scene.sensors + plan.sensors),
            line_of(plan.outcome.route),
        )
        if not len((free := candidates.without(plan.sensors.xy)).parts):
            break
        routes = [weak, *Detours(so_far, weak).spread(rng)]
        mounts = mounts_about(so_far.scene, routes, kind, free, 1, rng)
        pool = [KnownRoute.of(so_far.scene, xy, ROUGH) for xy in routes]
        pool = [pool[0], *(route for route in pool[1:] if route.exposure < target)]
        before = np.array([[route.exposure] for route in pool])
        after = exposures(pool, mounts, np.arange(len(mounts.table))[:, None])
        gains = np.minimum(after, 1.02 * target) - before
        merit = np.where(gains[0] > 0, gains.mean(axis=0) + 0.3 * gains[0], 0)
        if not merit.any():
            break
        plan = planes.solved(plan.sensors + mounts.sensors[[int(merit.argmax())]], target)
        gained = not plan.is_open and plan.exposure > 1.001 * best.exposure
        best, stalls = (plan, 0) if gained or plan.reaches(target) else (best, stalls + 1)
    return best


def _by_integer_programme(
    planes: CuttingPlanes, plan: Plan, required: Requirement, progress: Progress
) -> Plan:
    """Among few candidate points: the smallest set that brings every known route to the target.

    No smaller set can do. So if a solve finds no further route, it is the answer.
    """
    from scipy.optimize import LinearConstraint, milp  # slow to import

    kind, candidates, target, most = required
    mounts = Mounts.of(planes.problem.scene, kind.aimed_every_way(candidates.points))
    singles, ones = np.arange(len(mounts.table))[:, None], np.ones(len(mounts.table))
    once = LinearConstraint(mounts.place == np.unique(mounts.place)[:, None], ub=1)
    most = len(plan.sensors) - 1 if plan.reaches(target) else most
    rows, failed = np.empty((0, len(ones))), list[LinearConstraint]()
    for turn in range(_EXACT_ROUNDS if most else 0):
        progress(turn / _EXACT_ROUNDS, "Choosing among the candidates")
        for route in planes.pool[len(rows) :]:
            short = target - route.exposure
            gains = 1.01 * (route.under(mounts, singles) - route.exposure)
            rows = np.vstack([rows, np.minimum(gains / short, 1) if short > 0 else ones])
        limits = [once, LinearConstraint(rows, lb=1), LinearConstraint(ones, ub=most), *failed]
        # Of sets of one size, that which gives the known routes most is the likeliest to hold.
        costs = 1 - rows.mean(axis=0) / (2 * most)
        options = {"node_limit": 2000, "mip_rel_gap": 0.4 / most}
        found = milp(costs, constraints=limits, integrality=ones, bounds=(0, 1), options=options)
        if found.x is None:
            break
        trial = planes.solved(mounts.sensors[chosen := found.x > 0.5], target)
        if trial.reaches(target):
            return trial
        failed.append(LinearConstraint(~chosen, lb=1))
    return plan


def _one_fewer(
    planes: CuttingPlanes,
    present: Plan,
    plan: Plan,
    required: Requirement,
    rng: np.random.Generator,
    progress: Progress,
) -> Plan:
    """The best plan that is found with one sensor fewer."""
    kind, candidates, target, _ = required
    count, step = len(plan.sensors) - 1, f"Trying {len(plan.sensors) - 1} sensors"
    others = np.array([np.delete(np.arange(count + 1), i) for i in range(count + 1)])
    mounts = Mounts.of(planes.problem.scene, plan.sensors)
    fewer = planes.best(mounts, others, 4, None, part(progress, 0, 0.05), step)
    if not fewer.is_open and (kind.aimed or not candidates.is_finite):
        fewer = adjusted(planes, fewer, kind, candidates, rng, part(progress, 0.05, 0.3), target)
    # Where the loss of any one opens a route, barriers have been tried with fewer already.
    if not fewer.reaches(target) and count <= (2 if fewer.is_open else _SEARCHED):
        weak = present.outcome.route
        fewer = best_plan(planes, weak, kind, candidates, count, 0, part(progress, 0.3, 1))
    return fewer
