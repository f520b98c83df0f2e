"""Plans whose sensors are of use only together, such as one in each of two open gaps.

No single move leads to those. So this is a search for sets that bring every known route up to a
target, in which a route counts for more the longer it stays short.
"""

from __future__ import annotations

import numpy as np

from ...compiling.jit import kernel
from ...util.arrays import Floats, Ints
from ...util.progress import Progress, part
from .cutting_planes import CuttingPlanes, Plan
from .detours import Detours
from .mounts import Mounts
from .pool import ROUGH, KnownRoute, exposures

_ROUNDS, _ROUNDS_IF_OPEN = 5, 24  # of two solves; more where a route is still wholly unwatched
_SWAPS = 300
_COLUMNS = 2000  # mounts


def cover_routes(
    planes: CuttingPlanes,
    mounts: Mounts,
    routes: list[Floats],
    plan: Plan,
    rng: np.random.Generator,
    progress: Progress,
) -> Plan:
    """A better plan than `plan`, if one bars all of `routes` and stands up to a solve."""
    problem, counted, closed = planes.problem, 0, 0
    rows = rng.permutation(len(mounts.table))[:_COLUMNS, None]
    before, gains = np.empty(0), np.empty((0, len(rows)))
    rounds = _ROUNDS if plan.exposure else _ROUNDS_IF_OPEN
    for turn in range(rounds):
        fresh = [KnownRoute.of(problem.scene, xy, ROUGH) for xy in routes] + planes.pool[counted:]
        own, counted = np.array([route.exposure for route in fresh]), len(planes.pool)
        before = np.append(before, own)
        gains = np.vstack([gains, exposures(fresh, mounts, rows) - own[:, None]])
        sets = _covers(before, gains, mounts.place[rows[:, 0]], len(plan.sensors), plan.exposure)
        if not len(sets):
            break
        sets, share = rows[sets[-2:], 0], part(progress, turn / rounds, (turn + 1) / rounds)
        plan = planes.best(mounts, sets, 2, plan, share, "Closing the gaps")
        closed += plan.exposure > 0
        if closed == _ROUNDS:
            break
        # The ways round the boldest set count against those that are like it.
        trial = problem.under(problem.scene.sensors + mounts.sensors[sets[-1]])
        routes = Detours(trial, planes.cheapest(mounts, sets[-1], 1)[0]).spread(rng)[::2]
    return plan


def _covers(before: Floats, gains: Floats, place: Ints, count: int, bar: float) -> Ints:
    """Sets of columns that bring every row over the bar, each by more than the last."""
    found: list[list[int]] = []
    target, weight = 1.02 * bar or 0.02 * np.median(gains.max(axis=1)), np.ones(len(before))
    chosen: list[int] = []
    for _ in range(_SWAPS if len(np.unique(place)) > count else 0):
        chosen = chosen[1 - count :]  # the sensor that has stood longest moves
        short = target - before - gains[:, chosen].sum(axis=1)
        _add_merits(gains, short, weight, merit := np.zeros(gains.shape[1]))
        merit[np.isin(place, place[chosen])] = -1.0
        chosen = [*chosen, int(merit.argmax())]
        if len(chosen) == count:
            after = before + gains[:, chosen].sum(axis=1)
            weight[after < target] *= 1.3
            if after.min() >= target > 0:
                found.append(chosen)
                target = 1.05 * after.min()
    return np.array(found)


@kernel
def _add_merits(gains: Floats, short: Floats, weight: Floats, out: Floats) -> None:
    """What each column makes up of the rows' shortfalls, by their weights."""
    for row in range(len(gains)):
        lacking, share = short[row], weight[row]
        for column in range(len(out) if lacking > 0.0 else 0):
            out[column] += share * min(gains[row, column], lacking)
