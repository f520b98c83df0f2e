"""The hunt for wrong paths among many starts: each is held against a solve of its start alone."""

from __future__ import annotations

import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from mepgeo.model.route import line_of
from mepgeo.parallel.threads import limit_threads, thread_count
from mepgeo.solver.registry import solve_field

from . import ours
from .hunt.sites import wide_site
from .hunt.targets import target_site
from .independent.problem import Array, Problem
from .independent.scorer import Scorer
from .report import Figure, Options, Report, at_most, percent, worst

STARTS, COMPARED = 120, 12
_SAME = 1e-100  # of exposure


def _starts(site: Problem, rng: np.random.Generator) -> Array:
    """Half are about the sensors, and half in a row, as along a fence."""
    spread = np.ptp(site.xy, axis=0).max() / 5 or site.size / 10
    about = rng.choice(site.xy, 20 * STARTS) + rng.normal(0, spread, (20 * STARTS, 2))
    about = about[shapely.contains_xy(site.ground, *about.T)][: STARTS // 2]
    row = np.linspace(about[0], about[1], STARTS // 2) if len(about) > 1 else about
    return np.unique(np.vstack([about, row[shapely.contains_xy(site.ground, *row.T)]]), axis=0)


def examine(seed: int) -> list[dict[str, Any]]:
    """A row for each start that is compared. There is none on a site with no jumps."""
    site, rng = (target_site if seed % 5 == 0 else wide_site)(seed), np.random.default_rng(seed)
    if site.too_late or (site.smooth and not (site.crossable or site.zones)):
        return []
    starts, rows = list(shapely.points(_starts(site, rng))), []
    scorer = Scorer(replace(site, occlusion=False))  # for trespass alone
    with limit_threads(1):
        solver, began = solve_field(ours.scene(site), site.goal), time.process_time()
        together = solver.routes(starts)
        each = (time.process_time() - began) / len(starts)
        for i in rng.permutation(len(starts))[:COMPARED]:
            route, began = together[i], time.process_time()
            (alone,) = solver.routes([starts[i]])
            if alone.xy is not None:
                row = {"site": site.name, "together": each, "alone": time.process_time() - began}
                score = scorer.score(line_of(route))
                row["excess"] = ours.excess(route.exposure + _SAME, alone.exposure + _SAME)
                row["covered"] = route.exposure - route.error <= alone.exposure + _SAME
                rows.append(row | {"trespass": bool(score.trespass or score.fences)})
    return rows


def run(options: Options) -> Report:
    with ProcessPoolExecutor(thread_count()) as pool:
        records = [row for rows in pool.map(examine, options.seeds) for row in rows]
    runs = pd.DataFrame(records).set_index("site")
    excess, what = runs["excess"], f"Of {len(runs)} starts on {runs.index.nunique()} sites"
    figures = [
        Figure(f"{what}, over 0.01% worse / better than alone", _counts(excess, 1e-4)),
        worst("Worst excess over the start alone", excess, 5e-4, "%"),
        Figure("Greatest gain on it", percent(-excess.min())),
        at_most("Starts whose `error_estimate` does not cover that", (~runs["covered"]).sum(), 0),
        at_most("Paths that trespass", runs["trespass"].sum(), 0),
        Figure(
            "Time a start, together over alone",
            f"{runs['together'].sum() / runs['alone'].sum():.2f}×",
        ),
    ]
    return Report(figures, records=records)


def _counts(excess: pd.Series, limit: float) -> str:
    return f"{(excess > limit).sum()} / {(excess < -limit).sum()}"
