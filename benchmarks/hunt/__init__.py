"""The hunt for wrong routes that needs no reference: each site is held against its variants."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import pandas as pd

from mepgeo.parallel.threads import limit_threads, thread_count

from ..independent.problem import Problem
from ..report import Figure, Options, Report, at_most, percent, worst
from .sites import FAMILIES, wide_site
from .variants import examine


def run(options: Options) -> Report:
    return hunt(options, wide_site, list(FAMILIES), raster_every=5)


def hunt(
    options: Options, draw: Callable[[int], Problem], families: list[str], raster_every: int
) -> Report:
    """`draw` makes the site of a seed, and takes the families in turn.

    A raster takes as long as all the variants, so only one seed in `raster_every` has one.
    """
    wanted = [not options.only or name in options.only for name in families]
    seeds = [seed for seed in options.seeds if wanted[seed % len(families)]]
    records = []
    with ProcessPoolExecutor(thread_count()) as pool:
        for rows in pool.map(partial(_examine, draw, raster_every), seeds):
            records += rows
            if (excess := max(row["excess"] for row in rows)) > 5e-4:
                print(f"{rows[0]['site']}: {percent(excess)} over", file=sys.stderr, flush=True)
    return summary(records, families)


def _examine(draw: Callable[[int], Problem], raster_every: int, seed: int) -> list[dict[str, Any]]:
    with limit_threads(1):
        rows = examine(site := draw(seed), seed, raster=seed % raster_every == 0)
    return [{"family": site.name.rpartition("-")[0]} | row for row in rows]


def summary(records: list[dict[str, Any]], families: Iterable[str] = FAMILIES) -> Report:
    """A site counts by the worst of its variants at standard accuracy."""
    runs = pd.DataFrame(records)
    runs = runs.reindex(columns=[*dict.fromkeys([*runs, "trespass", "misreport", "raster"])])
    standard, given = (
        runs[runs["variant"] != "fine"],
        runs.drop_duplicates("site").set_index("site"),
    )
    sites = standard.groupby(["family", "site"]).agg(
        excess=("excess", "max"), covered=("covered", "all"), seconds=("seconds", "median")
    )
    excess, covered, count = sites["excess"].droplevel(0), sites["covered"].mean(), len(sites)
    raster = given["raster"].dropna().abs()
    figures = [
        at_most(f"Of {count:,} sites, over 1% off", (excess > 1e-2).sum(), 0),
        at_most("Over 0.05% off", (excess > 5e-4).sum(), 3 * count // 1000),
        Figure("Over 0.01% off", str((excess > 1e-4).sum())),
        Figure("Worst", f"{percent(excess.max())} ({excess.idxmax()})"),
        Figure("`error_estimate` covers the error", f"{covered:.1%}", "≥ 99.5%", covered >= 0.995),
        Figure(
            "`error_estimate`, median; solves on which it is over 1%",
            f"{percent(standard['estimate'].median())}; {(standard['estimate'] > 0.01).mean():.1%}",
        ),
        at_most("Paths that trespass", given["trespass"].sum(), 0),
        worst("Reported against scored exposure", given["misreport"].fillna(0), 1e-4, "%"),
        Figure(
            f"Of {len(raster)} rasters, within 1% / 10% of the best path at the start",
            f"{(raster <= 0.01).sum()} / {(raster <= 0.1).sum()}",
        ),
    ]
    groups = sites.groupby("family")
    table = pd.DataFrame(
        {
            "Sites": groups.size(),
            "Median": groups["excess"].median().map(percent),
            "Worst": groups["excess"].max().map(percent),
            "Not covered": groups.size() - groups["covered"].sum(),
            "Median time (s)": groups["seconds"].median().map("{:.2f}".format),
            "Longest time (s)": standard.groupby("family")["seconds"].max().map("{:.1f}".format),
        }
    )
    table = table.loc[[name for name in families if name in table.index]]
    return Report(figures, [table.reset_index(names="Family")], records)
