"""The hunt for wrong routes over terrain: each site is held against its variants."""

from __future__ import annotations

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from mepgeo.model.settings import Settings
from mepgeo.parallel.threads import limit_threads, thread_count

from . import ours
from .hunt.mountains import FAMILIES, mountain_site
from .hunt.variants import transformed
from .independent.mountain import Mountain, MountainScorer
from .report import Figure, Options, Report, at_most, percent, worst

_MIRROR = np.array([[0.0, -1], [-1, 0]])  # swaps the DEM's rows and columns
_NEGLIGIBLE = 1e-3  # metres in view by which two exposures may differ and count as the same


def variants(site: Mountain) -> dict[str, tuple[Mountain, str]]:
    """Each has the same answer, and lays its lattice differently."""
    corner = tuple(_MIRROR @ site.corner)
    mirrored = replace(
        cast(Mountain, transformed(site, _MIRROR)),
        dem=np.transpose(np.array(site.dem)),
        corner=corner,
    )
    found = {
        "given": (site, "standard"),
        "mirrored": (mirrored, "standard"),
        "fine": (site, "fine"),
    }
    if not (site.tobler or site.too_late or any(shape.area for shape, _ in site.crossable)):
        found["swapped"] = (replace(site, start=site.goal, goal=site.start), "standard")
    if not np.any(np.array(site.dem)):
        found["planar"] = (replace(site, dem=None), "standard")
    return found


def examine(seed: int) -> list[dict[str, Any]]:
    site = mountain_site(seed)
    with limit_threads(1):
        answers = {
            name: ours.solve(each, Settings(accuracy))
            for name, (each, accuracy) in variants(site).items()
        }
    exposures = np.array([answer.exposure for answer in answers.values()])
    if np.isnan(exposures).all():
        return []
    best, given, scorer = np.nanmin(exposures), answers["given"], MountainScorer(site)
    facts: dict[str, Any] = {"family": site.name.rpartition("-")[0], "site": site.name}
    slack = 0.0
    if given.xy is not None:
        slack = _NEGLIGIBLE * scorer.intensity(given.xy).max(initial=1e-3)
        scored = scorer.exposure(given.xy)
        facts["misreport"] = max(abs(given.exposure - scored) - slack, 0) / (scored or 1)
        facts["trespass"] = scorer.trespasses(given.xy)
    return [
        facts
        | {
            "variant": name,
            "exposure": answer.exposure,
            "excess": np.nan_to_num(
                ours.excess(max(answer.exposure - slack, best), best), nan=np.inf
            ),
            "covered": answer.exposure - answer.error <= best + slack,
            "warned": not answer.error <= 0.01 * answer.exposure,
            "seconds": answer.seconds,
        }
        for name, answer in answers.items()
    ]


def run(options: Options) -> Report:
    wanted = [not options.only or name in options.only for name in FAMILIES]
    records = []
    with ProcessPoolExecutor(thread_count()) as pool:
        for rows in pool.map(examine, [s for s in options.seeds if wanted[s % len(wanted)]]):
            records += rows
            if (excess := max((row["excess"] for row in rows), default=0)) > 5e-3:
                print(f"{rows[0]['site']}: {percent(excess)} over", file=sys.stderr, flush=True)
    runs = pd.DataFrame(records)
    standard, given = (
        runs[runs["variant"] != "fine"],
        runs[runs["variant"] == "given"].set_index("site"),
    )
    sites = standard.groupby(["family", "site"], sort=False)[["excess", "seconds"]].max()
    excess, groups = sites["excess"].droplevel(0), sites.groupby("family", sort=False)
    figures = [
        at_most(f"Of {len(sites):,} sites, over 0.5% off", (excess > 5e-3).sum(), 0),
        Figure("Over 2% off", str((excess > 2e-2).sum())),
        Figure(
            "Median; worst",
            f"{percent(excess.median())}; {percent(excess.max())} ({excess.idxmax()})",
        ),
        Figure(
            "Solves whose `error_estimate` covers the error", f"{standard['covered'].mean():.1%}"
        ),
        Figure("Solves on which it is over 1%", f"{standard['warned'].mean():.1%}"),
        at_most("Paths that trespass", given["trespass"].sum(), 0),
        worst("Reported against scored exposure", given["misreport"].fillna(0), 1e-3, "%"),
    ]
    table = pd.DataFrame(
        {
            "Sites": groups.size(),
            "Median": groups["excess"].median().map(percent),
            "Worst": groups["excess"].max().map(percent),
            "Median time (s)": groups["seconds"].median().map("{:.1f}".format),
            "Longest time (s)": groups["seconds"].max().map("{:.1f}".format),
        }
    )
    return Report(figures, [table.reset_index(names="Family")], records)
