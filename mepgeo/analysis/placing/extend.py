"""The best next sensor, against every way of getting round it.

A sensor beside the weakest path is simply walked round. So each mount that takes the lead is
held against the detours about it, and the one that hurts it most then counts against all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.problem import Problem
from ...model.scene import Scene
from ...util.arrays import Floats, Ints
from .detours import Detours
from .mounts import Mounts
from .pool import ROUGH, KnownRoute, exposures
from .screening import KNOWN, estimate

_LEADERS = 60  # mounts that are held against their own detours
_TRIALS = 2  # of those, that are solved


class Move(NamedTuple):
    """Add one sensor to those that are `fixed`."""

    fixed: tuple[int, ...]
    foresight: float  # 0 raises the weakest route alone; toward 1, those close behind it too
    seed: tuple[int, ...]
    pool: list[Floats]  # known routes, the cheapest first
    bar: float  # the exposure to beat


class Moved(NamedTuple):
    chosen: tuple[int, ...]
    exposure: float
    routes: list[Floats]  # found on the way


def extend(shared: tuple[Problem, Mounts], move: Move) -> Moved:
    problem, mounts = shared
    sensors, fixed = problem.scene.sensors, list(move.fixed)
    # From here on, the fixed sensors count as part of the present network.
    so_far = problem.under(sensors + mounts.sensors[fixed])
    detours = Detours(so_far, move.pool[0])
    routes = detours.spread(np.random.default_rng(move.seed)) + move.pool
    pool = [KnownRoute.of(so_far.scene, xy, ROUGH) for xy in routes]
    free = np.flatnonzero(~np.isin(mounts.place, mounts.place[fixed]))[:, None]
    leaders, softness = _leaders(so_far.scene, detours, pool, mounts, free, move.foresight)
    values = exposures(pool, mounts, leaders)
    if move.foresight:  # more sensors are to come, so there is no plan to solve yet
        return Moved((*fixed, int(leaders[_soft_least(values, softness).argmax(), 0])), 0.0, [])

    found, best = list[Floats](), (-np.inf, move.fixed)
    for _ in range(_TRIALS):
        top = int(_soft_least(values, softness).argmax())
        if values[:, top].min() <= 1.002 * best[0]:
            break
        chosen = (*fixed, int(leaders[top, 0]))
        known = [pool[i].xy for i in np.argsort(values[:, top], kind="stable")[:KNOWN]]
        route, lines = estimate(
            problem, (mounts.sensors[list(chosen)], known, max(best[0], move.bar))
        )
        best, found = max(best, (route.exposure, chosen)), found + lines
        pool += (fresh := [KnownRoute.of(so_far.scene, xy, ROUGH) for xy in lines])
        values = np.vstack([values, exposures(fresh, mounts, leaders)])
        values[:, top] = 0.0
    return Moved(best[1], best[0], found)


def _leaders(
    scene: Scene,
    detours: Detours,
    pool: list[KnownRoute],
    mounts: Mounts,
    free: Ints,
    foresight: float,
) -> tuple[Ints, float]:
    """The mounts that took the lead, and the softness that ranked them. The pool grows."""
    before = np.array([route.exposure for route in pool])
    cuts = np.argsort(before, kind="stable")[: len(pool) // 2 : 12].tolist()
    values = exposures([pool[i] for i in cuts], mounts, free)
    typical = float(np.quantile(np.median(values, axis=0), 0.98))
    # Never quite hard: where no one sensor raises the least, that which raises most routes leads.
    softness = max(foresight * (typical - before.min()), 1e-4 * (before.min() or values.max()))
    leaders, attained = list[Ints](), -np.inf
    while len(free) and len(leaders) < _LEADERS:
        scores = _soft_least(values, softness)
        leader = free[[scores.argmax()]]
        leaders.append(leader[0])
        against = exposures(pool, mounts, leader)
        if _soft_least(against, softness)[0] > attained:
            sensor = mounts.sensors[leader[0]]
            about = detours.round(sensor.xy[0], sensor.azimuth[0])
            known = [KnownRoute.of(scene, xy, ROUGH) for xy in about]
            pool += sorted(known, key=lambda route: route.under(mounts, leader)[0])[:2]
            against = exposures(pool, mounts, leader)
            attained = max(attained, _soft_least(against, softness)[0])
        # More routes can only lower a score, so one that is under the attained is out.
        alive = (scores > attained) & (free != leader)[:, 0]
        against[cuts] = np.inf
        cuts.append(int(against.argmin()))
        free = free[alive]
        values = np.vstack([values[:, alive], pool[cuts[-1]].under(mounts, free)])
    return np.array(leaders), softness


def _soft_least(values: Floats, softness: float) -> Floats:
    """The least of each column, less a little for every value within `softness` of it."""
    least = values.min(axis=0)
    if not softness:
        return least
    return least - softness * np.log(np.exp((least - values) / softness).sum(axis=0))
