"""The hunt for wrong trips of vehicles and in flight: each site is held against its variants."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from mepgeo.model.settings import Settings
from mepgeo.parallel.threads import limit_threads

from . import ours
from .hunt import trips
from .hunt.motions import FAMILIES, moving_site
from .hunt.variants import TURN, on_other_lattice
from .independent.motion import Drive, Sortie
from .independent.mountain import Mountain
from .report import Options, Report, at_most


def _other_lattice(problem: Drive | Sortie) -> Drive | Sortie:
    other = replace(problem, site=on_other_lattice(problem.site))  # type: ignore[arg-type]
    if isinstance(other, Drive) and not isinstance(other.site, Mountain):
        first, last = np.add(other.headings, np.degrees(np.arctan2(TURN[0, 1], TURN[0, 0])))
        return replace(other, headings=(first, last))
    return other


def _stricter(problem: Drive | Sortie) -> Drive | Sortie:
    """Each of its trips is lawful for the problem too."""
    if isinstance(problem, Drive):
        return replace(problem, radius=1.15 * problem.radius)
    low, high = problem.band
    return replace(problem, band=(low, low + 0.8 * (high - low)))


def examine(seed: int, is_thorough: bool = False) -> dict[str, Any]:
    problem = moving_site(seed)
    with limit_threads(1):
        given, other = (
            ours.solve_moving(it, Settings()) for it in (problem, _other_lattice(problem))
        )
        more = [(problem, "fine"), (_stricter(problem), "standard")] if is_thorough else []
        answers = [given, other, *(ours.solve_moving(it, Settings(level)) for it, level in more)]
    found = [each.exposure for each in answers if each.xy is not None]
    if not found:
        return {}
    row = {"family": problem.site.name.rpartition("-")[0], "site": problem.site.name}
    if given.xy is None or other.xy is None:
        return row | {"missed": True}
    scored, faults = problem.exposure(given.xy), problem.faults(given.xy)
    return row | {"missed": False} | trips.compared((given, other), min(found), scored, faults)


def run(options: Options) -> Report:
    records = trips.examined(examine, FAMILIES, options)
    missed = [each["site"] for each in records if each["missed"]]
    figures, table = trips.summary([each for each in records if not each["missed"]])
    what = "Sites that are called unreachable, though another solve finds a trip"
    return Report(
        [*figures, at_most(what, len(missed), 0, "", ", ".join(missed))], [table], records
    )
