"""A limit on length, against the solver for a known timing with the matching deadline."""

from __future__ import annotations

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mepgeo.model.motion import TimedMotion
from mepgeo.model.route import length_of
from mepgeo.model.settings import Settings
from mepgeo.parallel.threads import limit_threads, thread_count
from mepgeo.solver.constrained.routes import ConstrainedRoutes
from mepgeo.solver.registry import solve_field
from mepgeo.util.stopwatch import stopwatch

from . import ours
from .hunt.sites import family, wide_site
from .hunt.variants import scored_afresh
from .independent.problem import SPEED
from .report import Figure, Options, Report, at_most, percent, worst

# On the hunt's steeper families, the solver for a known timing takes minutes a site.
_FAMILIES = ("ranged", "boolean_cameras", "fading_cameras", "lone")
_FAINT = 1e-6  # of the least exposure: differences under this are rounding


def examine(seed: int) -> dict[str, Any] | None:
    """The limit lies at random between the least length and that of the best route."""
    site = wide_site(seed)
    scene = ours.scene(site)
    with limit_threads(1):
        routes = ConstrainedRoutes(scene, [], site.goal, Settings())
        best, shortest = routes.best(site.start), routes.shortest(site.start)
        if best.xy is None or length_of(best) < 1.005 * length_of(shortest):
            return None
        share = np.random.default_rng([seed, 8]).uniform(0.1, 0.95) ** 2
        limit = length_of(shortest) + share * (length_of(best) - length_of(shortest))
        with stopwatch() as watch:
            route = routes.within(site.start, limit)
        shorter, longer = (
            routes.within(site.start, (limit + length_of(end)) / 2) for end in (shortest, best)
        )
        motion = TimedMotion(**asdict(scene.motion), deadline=limit / SPEED)
        with stopwatch() as other:
            (timed,) = solve_field(replace(scene, motion=motion), site.goal).routes([site.start])
    floor = _FAINT * best.exposure + 1e-12 * shortest.exposure
    excess = (route.exposure + floor) / (timed.exposure + floor) - 1
    if excess > 0.003:
        print(f"{site.name}: {percent(excess)} over", file=sys.stderr, flush=True)
    chord = min(
        np.interp(limit, [length_of(a), length_of(b)], [a.exposure, b.exposure])
        for a, b in product((shortest, shorter), (longer, best))
    )
    return {
        "site": site.name,
        "excess": excess,
        "over_limit": length_of(route) > limit,
        **scored_afresh(site, ours.Answer(route.xy, route.exposure, 0.0, 0.0), floor),
        "covered": route.least <= timed.exposure + floor,
        "concave": route.exposure > 1.01 * chord + floor,
        "seconds": watch.seconds,
        "timed_seconds": other.seconds,
    }


def run(options: Options) -> Report:
    seeds = [seed for seed in options.seeds if family(seed) in (options.only or _FAMILIES)]
    with ProcessPoolExecutor(thread_count()) as pool:
        records = list(filter(None, pool.map(examine, seeds)))
    runs = pd.DataFrame(records).set_index("site")
    excess, concave = runs["excess"].dropna(), runs["excess"][runs["concave"]]
    figures = [
        at_most(f"Of {len(runs)} paths, longer than the limit", runs["over_limit"].sum(), 0),
        at_most("Over 1% above the known timing", (excess > 0.01).sum(), 0),
        Figure("The most above it", f"{percent(excess.max())} ({excess.idxmax()})"),
        Figure(
            "The median; over 1% below it", f"{percent(excess.median())}; {(excess < -0.01).sum()}"
        ),
        Figure(
            f"The most above it, of the {len(concave)} where the trade-off is not convex",
            percent(concave.max()) if len(concave) else "",
        ),
        Figure("`error_estimate` covers the gap", f"{runs['covered'].mean():.1%}"),
        at_most("Paths that trespass", runs["trespass"].sum(), 0),
        worst("Reported against scored exposure", runs["misreport"].dropna(), 1e-3, "%"),
        Figure(
            "Median time on one core; with the known timing",
            f"{runs['seconds'].median():.1f} s; {runs['timed_seconds'].median():.1f} s",
        ),
    ]
    return Report(figures, [], records)
