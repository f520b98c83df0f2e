"""The hunt on drawn sites whose cameras pan, against the lattice that follows them through time."""

from __future__ import annotations

import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import mepgeo
from mepgeo.analysis.weakest import DRAFT, solve_forward
from mepgeo.api.site import problem_of
from mepgeo.model.cost import TripCost
from mepgeo.parallel.threads import limit_threads, thread_count
from mepgeo.sensing.terrain.viewsheds import Viewsheds
from mepgeo.solver.terrain.solver import TerrainSolver
from mepgeo.util.progress import silent

from . import drawn
from .hunt.drawings import Drawing, drawn_site
from .report import Figure, Options, Report, at_most, percent, worst


def panning_site(seed: int) -> Drawing:
    """The target has a body, and about half of the cameras pan."""
    drawing, rng = drawn_site(seed), np.random.default_rng([seed, 9])
    sweeps = rng.choice([0, 0, 0, 45, 90, 180], len(drawing.sensors))
    sweeps[0] = rng.choice([90, 360])
    sensors = [
        it | {"sweep": sweep, "period": 30.0}
        for it, sweep in zip(drawing.sensors, sweeps, strict=True)
    ]
    return replace(drawing, sensors=sensors, target=drawing.target | {"body_radius": 0.3})


def _against_time(drawing: Drawing) -> dict[str, float]:
    """Shares by which the exposure is over its path's, and the lattice's, when followed in time."""
    with warnings.catch_warnings(), limit_threads(1):
        warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
        problem = problem_of(drawing.site(), drawing.start, drawing.goal, "standard", "adaptive")
        scene, start = problem.scene, problem.starts[0]
        (route,) = solve_forward(problem).routes([start])
        rival = TerrainSolver(scene, problem.goal, DRAFT)._search(start).best(silent)
    followed = Viewsheds(scene.sightlines_of(scene.seeing), scene.size, np.inf, np.empty(0))
    ground = (scene.cost.ground, scene.slopes, scene.fences, scene.detectors)
    cost = TripCost(followed, *ground, 0.0, scene.skin)
    own, other = (np.nan if it.xy is None else cost.along(it.xy) for it in (route, rival))
    scale = max(own, drawn.FAINT)
    return {"scored": (route.exposure - own) / scale, "lattice": (own - other) / scale}


def examine(seed: int) -> dict[str, Any]:
    record = drawn.examine(seed, panning_site)
    is_seen = record["findings"][0] == drawn.SEEN
    return record | (_against_time(panning_site(seed)) if is_seen else {})


def run(options: Options) -> Report:
    with ProcessPoolExecutor(thread_count()) as pool:
        records = list(pool.map(examine, options.seeds))
    sites = pd.DataFrame(records).set_index("site")
    seen = sites.dropna(subset="scored")
    figures = [
        at_most(f"Of {len(sites)} sites, the finding changes", (~sites["agrees"]).sum(), 0),
        worst(f"The most that one of {len(seen)} seen routes changes", seen["change"], 0.01, "%"),
        worst("The most that the lattice does better", seen["lattice"].dropna(), 0.01, "%"),
        worst("The most that following a path in time gives less", seen["scored"], 0.005, "%"),
        Figure("The most that it gives more", percent(-seen["scored"].min())),
        Figure("The median difference", percent(seen["scored"].abs().median())),
        Figure("`error_estimate` is over 1%", str((seen["doubt"] > 0.01).sum())),
        Figure("Median time of a solve", f"{sites['seconds'].median():.2f} s"),
    ]
    return Report(figures, [], records)
