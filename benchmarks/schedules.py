"""The hunt for wrong trips among sensors that change: each site is held against its variants."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from mepgeo.model.settings import Settings
from mepgeo.parallel.threads import limit_threads

from . import ours
from .hunt import trips
from .hunt.schedules import FAMILIES, scheduled_site
from .hunt.variants import TURN, on_other_lattice
from .independent.mountain import Mountain
from .independent.problem import SPEED
from .independent.schedule import Scheduled, ScheduleScorer
from .report import Options, Report, worst

_LATER = 1.3  # times the seconds that a trip may take


def _other_lattice(problem: Scheduled) -> Scheduled:
    """The same question, on which the solver lays its lattice differently."""
    site, turned = problem.site, on_other_lattice(problem.site)
    if isinstance(site, Mountain):
        return replace(problem, site=turned)
    moves = shapely.is_geometry(problem.patrols)
    turned.sensors["patrol"] = shapely.transform(problem.patrols, lambda xy: xy @ TURN.T)
    turned.sensors["azimuth"] = np.where(moves, site.column("azimuth"), turned.column("azimuth"))
    return replace(problem, site=turned)


def examine(seed: int, is_thorough: bool = False) -> dict[str, Any]:
    problem, standard = scheduled_site(seed), Settings()
    site, scorer = problem.site, ScheduleScorer(problem)
    later = replace(problem, deadline=problem.depart + _LATER * (problem.deadline - problem.depart))
    still = replace(
        site, sensors=site.sensors[~shapely.is_geometry(problem.patrols)].assign(duty=1, sweep=0)
    )
    with limit_threads(1):
        given, other = (
            ours.solve_scheduled(it, standard) for it in (problem, _other_lattice(problem))
        )
        fine = ours.solve_scheduled(problem, Settings("fine")) if is_thorough else given
        patient = ours.solve_scheduled(later, standard) if is_thorough else given
        path = ours.solve(still, standard).xy
    if given.xy is None or path is None:
        return {}
    walk = ours.scheduled_scene(problem).itinerary(path)
    walked = (
        walk.exposure.sum()
        if problem.depart + walk.time.sum() / SPEED <= problem.deadline
        else np.inf
    )
    best = min(each.exposure for each in (given, other, fine))
    scored, faults = scorer.exposure(given.xy), scorer.faults(given.xy)
    return {
        "family": site.name.rpartition("-")[0],
        "site": site.name,
        **trips.compared((given, other), best, scored, faults),
        "later": trips.over(patient.exposure, given.exposure),
        "over_walk": trips.over(given.exposure, walked) if walked < np.inf else 0.0,
    }


def run(options: Options) -> Report:
    records = trips.examined(examine, FAMILIES, options)
    runs, (figures, table) = pd.DataFrame(records).set_index("site"), trips.summary(records)
    figures.append(worst("Excess over the planar path, walked", runs["over_walk"], 0, "%"))
    if "fine" in options.accuracies:
        figures.append(worst("The most that a later deadline adds", runs["later"], 1e-3, "%"))
    return Report(figures, [table], records)
