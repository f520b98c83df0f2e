"""From a plan to the steps of installing it, with no sensor that gains nothing."""

from __future__ import annotations

import numpy as np

from ...model.route import SAME
from ...util.progress import Progress, part
from .cutting_planes import CuttingPlanes, Plan
from .mounts import Mounts
from .pool import exposures


def needed(planes: CuttingPlanes, plan: Plan, target: float, progress: Progress) -> Plan:
    """The plan less each sensor without which it still reaches the target."""
    for turn, index in enumerate(reversed(range(count := len(plan.sensors)))):
        progress(turn / count, "Checking that each sensor is needed")
        others = np.delete(np.arange(len(plan.sensors)), index)
        mounts = Mounts.of(planes.problem.scene, plan.sensors)
        # A known route may show that it is, and spare the solve.
        if exposures(planes.pool, mounts, others[None]).min() > 0.9 * target:
            trial = planes.solved(plan.sensors[others])
            plan = trial if trial.reaches(target) else plan
    return plan


def steps_of(planes: CuttingPlanes, present: Plan, plan: Plan, progress: Progress) -> list[Plan]:
    """The first sensor, the first two, and so on. There are none if the plan gains nothing."""
    if plan.is_open or not plan.exposure > (1 + SAME) * present.exposure:
        return []
    return _in_order(planes, plan, progress)


def _in_order(planes: CuttingPlanes, plan: Plan, progress: Progress) -> list[Plan]:
    """Install next whichever adds most, and solve each stage."""
    stages, sensors = list[Plan](), plan.sensors
    count, waiting = len(sensors), np.ones(len(sensors), bool)
    mounts, order = Mounts.of(planes.problem.scene, sensors), list[int]()
    for stage in range(count - 1):
        sets = np.array([[*order, row] for row in np.flatnonzero(waiting)])
        share = part(progress, stage / count, (stage + 1) / count)
        stages.append(planes.best(mounts, sets, 4, None, share, "Solving each step"))
        order.append(int((sensors.xy == stages[-1].sensors.xy[-1]).all(axis=1).argmax()))
        waiting[order[-1]] = False
    # The last stage is the plan itself, which is solved already.
    last = plan._replace(sensors=sensors[[*order, int(waiting.argmax())]])
    return [*stages, planes.with_trip(last)]
