"""The hunt for wrong routes: mepgeo against the slow reference on random sites."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import pandas as pd

from mepgeo.model.settings import Settings

from . import ours
from .cache import reference_exposure
from .cases import honesty
from .independent.problem import Problem
from .independent.scorer import Scorer
from .random_sites import FAMILIES, family, random_site
from .report import Figure, Options, Report, at_most, percent

SCORING = 1e-6  # a relative difference this small is the scorer's, not the solver's


def run(options: Options) -> Report:
    records = []
    for seed in options.seeds:
        if options.wants(problem := random_site(seed)):
            facts = {"site": problem.name, "family": family(seed), "smooth": problem.smooth}
            records += [facts | row for row in _measure(problem, options)]
    runs = pd.DataFrame(records).set_index("site")
    figures = [at_most("Runs with no valid path", runs["exposure"].isna().sum(), 0), *honesty(runs)]
    table = pd.DataFrame({"Sites": runs.groupby("family").size() // len(options.accuracies)})
    for accuracy, rows in runs.groupby("accuracy", sort=False):
        figures += _figures(str(accuracy), rows)
        excess = rows.groupby("family")["excess"]
        table[f"Median, {accuracy}"] = excess.median().map(percent)
        table[f"Worst, {accuracy}"] = excess.max(skipna=False).map(percent)
    sites = runs.groupby(level=0).first()
    lag = sites["reference"] / sites["best"] - 1
    beaten = f"{(~(lag <= 1e-4) & (sites['best'] > 0)).sum()} of {len(sites)}"
    figures.append(Figure("Sites where mepgeo beats the reference by over 0.01%", beaten))
    table = table.loc[[name for name in FAMILIES if name in table.index]]
    return Report(figures, [table.reset_index(names="Family"), _worst(runs)], records)


def _measure(problem: Problem, options: Options) -> list[dict[str, Any]]:
    scorer = Scorer(problem)
    reference = reference_exposure(scorer)
    rows: list[dict[str, Any]] = []
    for accuracy in options.accuracies:
        try:
            answer = ours.solve(problem, Settings(accuracy))
        except Exception as fault:  # a crash is a result: count it, and go on
            print(f"{problem.name}, {accuracy}: {fault!r}", file=sys.stderr)
            answer = ours.Answer(None, np.nan, np.nan, np.nan)
        rows.append({"accuracy": accuracy, "reference": reference, **ours.verdict(scorer, answer)})
    best = np.fmin.reduce([reference, *(row["exposure"] for row in rows)])
    for row in rows:
        row["best"], row["excess"] = best, ours.excess(row["exposure"], best)
        row["covered"] = bool(row["exposure"] <= best * (1 + SCORING) + row["error_estimate"])
    return rows


def _figures(accuracy: str, rows: pd.DataFrame) -> list[Figure]:
    figures = []
    for smooth, kind in ((True, "smooth sites"), (False, "sites with jumps")):
        excess = rows.loc[rows["smooth"] == smooth, "excess"]
        if len(excess):
            counts = " / ".join(str((excess <= limit).sum()) for limit in (1e-4, 5e-4, 3e-3))
            what = f"Of {len(excess)} {kind}, within 0.01% / 0.05% / 0.3%, {accuracy}"
            figures.append(Figure(what, counts))
    typical = percent((rows["error_estimate"] / rows["exposure"]).median())
    covered = f"{rows['covered'].mean():.1%} of sites (median estimate {typical})"
    return [*figures, Figure(f"`error_estimate` covers the error, {accuracy}", covered)]


def _worst(runs: pd.DataFrame) -> pd.DataFrame:
    rows = runs.sort_values("excess", ascending=False, na_position="first").head(10)
    return pd.DataFrame(
        {
            "Worst sites (family-seed)": rows.index,
            "Accuracy": rows["accuracy"].to_numpy(),
            "Excess": list(map(percent, rows["excess"])),
            "Estimated": list(map(percent, rows["error_estimate"] / rows["exposure"])),
        }
    )
