"""The best next sensor, against every way of getting round it.

A sensor beside the weakest path is simply walked round. But the cheapest route through any
point can be read off the fields from both ends, and a few hundred of those hold a detour for
every position.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...arrays import Floats, Ints
from ...solver.settings import Settings
from ...solver.trace import interpolate, trace_from_point
from ...solver.walls import kept_off
from ..question import Question, line_of, weakest
from .mounts import Mounts
from .pool import Known, exposures

DRAFT = Settings("draft")
_DETOURS = 180
_ROUGHNESS = 4e-4
_CUTS = 24  # routes against which every mount is scored
_FINALISTS = 30


class Move(NamedTuple):
    """Add one sensor to those that are `fixed`."""

    fixed: tuple[int, ...]
    foresight: float  # 0 raises the weakest route alone; toward 1, those close behind it too
    seed: tuple[int, ...]
    pool: list[Known]


class Moved(NamedTuple):
    chosen: tuple[int, ...]
    exposure: float
    routes: list[Floats]  # found on the way


def detours(question: Question, random: np.random.Generator) -> tuple[Floats, list[Floats]]:
    """The weakest route, and the cheapest routes through points near it and all over the site."""
    inward, origins = question.inward(), question.origins()
    main = line_of(weakest(inward.routes(origins)))
    origin = min(origins, key=shapely.Point(main[0]).distance)
    outward = question.scene.solve(origin, question.settings)
    line, bounds = shapely.linestrings(main), question.scene.area.bounds
    beside = scattered(line, 2 * _DETOURS, 0.003 * line.length, 0.2 * line.length, random)
    anywhere = random.uniform(bounds[:2], bounds[2:], (40 * _DETOURS, 2))
    through = _rough(inward, anywhere) + _rough(outward, anywhere)
    ranked = np.argsort(through, kind="stable")[: np.isfinite(through).sum()]
    # Most are nearly as cheap as the weakest, and a few are far dearer.
    picks = np.unique((len(ranked) * np.linspace(0, 1, _DETOURS // 2, False) ** 2.5).astype(int))
    beside = beside[np.isfinite(_rough(inward, beside))][: _DETOURS // 2]
    vias = np.vstack([beside, anywhere[ranked[picks[: len(ranked)]]]])
    halves = zip(_traces(outward, vias), _traces(inward, vias), strict=True)
    return main, [np.vstack([a[::-1], b]) for a, b in halves if a is not None and b is not None]


def scattered(
    line: shapely.Geometry, count: int, near: float, far: float, random: np.random.Generator
) -> Floats:
    """Points about a line, at every scale of distance from `near` to `far`."""
    along = shapely.line_interpolate_point(line, random.random(count), normalized=True)
    offset = near * (far / near) ** random.random(count) * np.exp(2j * np.pi * random.random(count))
    return shapely.get_coordinates(along) + offset.view(float).reshape(-1, 2)


def extend(shared: tuple[Question, Mounts], move: Move) -> Moved:
    question, mounts = shared
    scene, fixed = question.scene, list(move.fixed)
    drafting = replace(question, settings=DRAFT)
    so_far = drafting.under(scene.sensors + mounts.sensors[fixed])
    main, others = detours(so_far, np.random.default_rng(move.seed))

    # From here on, the fixed sensors count as part of the present network.
    routes = [main, *others, *(known.xy for known in move.pool)]
    pool = [Known.of(so_far.scene, xy, _ROUGHNESS) for xy in routes]
    free = np.flatnonzero(~np.isin(mounts.place, mounts.place[fixed]))[:, None]
    finalists, softness = _finalists(pool, mounts, free, move.foresight)
    values = exposures(pool, mounts, finalists)

    found, best = [main], (-np.inf, move.fixed)
    for _ in range(1 if move.foresight else 3):
        scores = _soft_least(values, softness)
        top = int(scores.argmax())
        if not scores[top] > 1.002 * best[0]:
            break
        chosen = (*fixed, int(finalists[top, 0]))
        trial = drafting.under(scene.sensors + mounts.sensors[list(chosen)])
        route = trial.answer().route
        found.append(line_of(route))
        # A draft solve may miss a route, and the search must not seek out such plans.
        route = trial.cheapest([routes[values[: len(routes), top].argmin()]], route)
        best = max(best, (route.exposure, chosen))
        cut = Known.of(so_far.scene, found[-1], _ROUGHNESS).under(mounts, finalists)
        values = np.vstack([values, cut])
        values[:, top] = 0.0
    return Moved(best[1], best[0], found)


def _finalists(
    pool: list[Known], mounts: Mounts, free: Ints, foresight: float
) -> tuple[Ints, float]:
    """The mounts that do best against the routes that best defeat the leaders, and a softness."""
    before = np.array([route.exposure for route in pool])
    order = np.argsort(before, kind="stable")
    cuts = {int(i): pool[i].under(mounts, free) for i in order[: len(order) // 2 : 16]}
    least = np.min(list(cuts.values()), axis=0)
    softness = 0.0
    for _ in range(_CUTS):
        if foresight:
            typical = np.quantile(np.median(list(cuts.values()), axis=0), 0.98) - before.min()
            softness = foresight * max(float(typical), 0.0)
        scores = _soft_least(np.array(list(cuts.values())), softness) if softness else least
        against = exposures(pool, mounts, free[[scores.argmax()]])[:, 0]
        if not foresight and int(against.argmin()) in cuts:
            break
        against[list(cuts)] = np.inf
        worst = int(against.argmin())
        cuts[worst] = pool[worst].under(mounts, free)
        least = np.minimum(least, cuts[worst])
    # Where no one sensor raises the least, that which raises the most routes leads.
    softness = softness or 1e-4 * float(least.max() or np.max(list(cuts.values())))
    scores = _soft_least(np.array(list(cuts.values())), softness)
    return free[np.argsort(-scores, kind="stable")[:_FINALISTS]], softness


def _soft_least(values: Floats, softness: float) -> Floats:
    """The least of each column, less a little for every value within `softness` of it."""
    least = values.min(axis=0)
    if not softness:
        return least
    return least - softness * np.log(np.exp((least - values) / softness).sum(axis=0))


def _rough(solution: Any, xy: Floats) -> Floats:
    field, out = solution._field, np.empty(len(xy))
    interpolate(field.meshing.mesh, field.meshing.locator, field.field.state, xy, out)
    return out


def _traces(solution: Any, xy: Floats) -> list[Floats | None]:
    field, walls = solution._field, solution._space.walls
    mesh, locator = field.meshing.mesh, field.meshing.locator
    return [
        kept_off(walls, trace_from_point(mesh, locator, field.field, point))[:, :2]
        if np.isfinite(value)
        else None
        for point, value in zip(xy, _rough(solution, xy), strict=True)
    ]
