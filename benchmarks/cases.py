"""Accuracy and time of the command on each case."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from . import ours
from .cache import reference_exposure
from .independent.problem import Problem
from .independent.scorer import Scorer
from .report import Figure, Options, Report, at_most, percent, worst
from .rivals.marching import yardstick

LIMITS = {
    ("smooth", "standard"): 5e-4,
    ("smooth", "fine"): 1e-4,
    ("disc", "standard"): 2e-3,
    ("camera", "standard"): 3e-3,
}


def run(options: Options) -> Report:
    records = [row for case in options.cases for row in _measure(case, options)]
    runs = pd.DataFrame(records).set_index("case")
    figures = []
    for (kind, accuracy), limit in LIMITS.items():
        rows = runs[(runs["kind"] == kind) & (runs["accuracy"] == accuracy)]
        if len(rows):
            what = f"Worst excess on {kind} cases, {accuracy}"
            figures.append(worst(what, rows["excess"], limit, "%"))
    times = runs.loc[runs["accuracy"] == "standard", "yardsticks"]
    if len(times):
        figures.append(at_most("Median time, standard", times.median(skipna=False), 0.1, " Y"))
        figures.append(worst("Longest time, standard", times, 1, " Y"))
    figures += honesty(runs)
    cases = runs.groupby(level=0, sort=False).first()
    table = pd.DataFrame(
        {
            "Sensors": cases["sensors"],
            "Best known": cases["best_known"].map("{:.7g}".format),
            "Y (s)": cases["yardstick"].map("{:.2f}".format),
        }
    )
    for accuracy, rows in runs.groupby("accuracy", sort=False):
        table[f"Excess, {accuracy}"] = rows["excess"].map(percent)
        table[f"Time (Y), {accuracy}"] = rows["yardsticks"].map("{:.2f}".format)
    return Report(figures, [table.reset_index(names="Case")], records)


def honesty(runs: pd.DataFrame) -> list[Figure]:
    """Whether the paths are lawful, and their exposures as reported."""
    return [
        at_most("Paths that trespass", runs["trespass"].sum(), 0),
        worst("Reported against scored exposure", runs["misreport"].fillna(0), 1e-4, "%"),
    ]


def _measure(case: Problem, options: Options) -> list[dict[str, Any]]:
    scorer = Scorer(case)
    best, unit = case.best_known or reference_exposure(scorer), yardstick(case)
    aimed = case.occlusion or np.isfinite(case.column("fov")).any()
    facts = {
        "case": case.name,
        "kind": "smooth" if case.smooth else "camera" if aimed else "disc",
        "sensors": len(case.sensors),
        "best_known": best,
        "yardstick": unit,
    }
    records = []
    with ours.job(case) as job:
        for accuracy in options.accuracies:
            repeats = 3 if accuracy == "standard" else 1
            found = ours.verdict(scorer, job.run("--accuracy", accuracy, repeats=repeats)[0])
            found["excess"] = ours.excess(found["exposure"], best)
            found["yardsticks"] = found["seconds"] / unit
            records.append(facts | {"accuracy": accuracy} | found)
    return records
