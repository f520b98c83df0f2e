"""The hunt for wrong routes over terrain: each site is held against its variants."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from mepgeo.model.settings import Settings
from mepgeo.parallel.threads import limit_threads

from . import ours
from .hunt import trips
from .hunt.mountains import FAMILIES, mountain_site
from .hunt.variants import transformed
from .independent.mountain import Mountain, MountainScorer
from .report import Options, Report

_MIRROR = np.array([[0.0, -1], [-1, 0]])  # swaps the DEM's rows and columns


def variants(site: Mountain) -> list[Mountain]:
    """Each has the same answer, and lays its lattice differently."""
    mirrored = replace(
        cast(Mountain, transformed(site, _MIRROR)),
        dem=np.transpose(np.array(site.dem)),
        corner=tuple(_MIRROR @ site.corner),
    )
    found = [site, mirrored]
    if not (site.tobler or site.too_late or any(shape.area for shape, _ in site.crossable)):
        found.append(replace(site, start=site.goal, goal=site.start))
    if not np.any(np.array(site.dem)):
        found.append(replace(site, dem=None))
    return found


def examine(seed: int, is_thorough: bool = False) -> trips.Row:
    site = mountain_site(seed)
    with limit_threads(1):
        answers = [ours.solve(each, Settings()) for each in variants(site)]
        fine = [ours.solve(site, Settings("fine"))] if is_thorough else []
    found = [each.exposure for each in (*answers, *fine) if each.xy is not None]
    if not found:
        return {}
    xy, scorer = answers[0].xy, MountainScorer(site)
    scored = np.nan if xy is None else scorer.exposure(xy)
    faults = ["unreachable"] if xy is None else ["trespass"] * bool(scorer.trespasses(xy))
    row = {"family": site.name.rpartition("-")[0], "site": site.name}
    # Exposures are the same if they differ by a millimetre in view.
    slack = 1e-3 * (1e-3 if xy is None else scorer.intensity(xy).max(initial=1e-3))
    return row | trips.compared(answers, min(found), scored, faults, slack)


def run(options: Options) -> Report:
    figures, table = trips.summary(records := trips.examined(examine, FAMILIES, options))
    return Report(figures, [table], records)
