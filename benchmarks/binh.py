"""The instances of Binh et al. 2019, with the published values beside ours."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mepgeo.model.settings import Settings

from . import ours
from .cache import reference_exposure
from .cases import honesty
from .independent.problem import Problem
from .independent.scorer import Scorer
from .report import Figure, Options, Report, percent, worst
from .sites import binh_problem, read_binh

PUBLISHED = {"published_gb": "Grid", "published_ga": "Genetic", "published_sl": "Semi-Lagrangian"}


def run(options: Options) -> Report:
    records = []
    for problem, published in _published(options.binh) if options.binh else _generated():
        scorer = Scorer(problem)
        best = problem.best_known or reference_exposure(scorer)
        found = ours.verdict(scorer, ours.solve(problem, Settings()))
        found |= {"best_known": best, "excess": ours.excess(found["exposure"], best)}
        records.append(published | found)
    runs = pd.DataFrame(records).set_index("instance")
    figures = [
        worst(f"Worst excess of {len(runs)} instances", runs["excess"], 1e-3, "%"),
        Figure("Median excess", percent(runs["excess"].median())),
        *honesty(runs),
    ]
    table = pd.DataFrame(index=runs.index)
    for column, method in PUBLISHED.items():
        if column in runs:
            table[method] = runs[column].map("{:.10g}".format)
            below = (runs[column] < runs[["exposure", "best_known"]].min(axis=1)).sum()
            what = f"{method}: published values below any path found"
            figures.append(Figure(what, f"{below} of {len(runs)}"))
    table["Best known"] = runs["best_known"].map("{:.6g}".format)
    table["mepgeo"] = runs["exposure"].map("{:.6g}".format)
    table["Excess"] = runs["excess"].map(percent)
    return Report(figures, [table.reset_index(names="Instance")], records)


def _published(folder: Path) -> Iterator[tuple[Problem, dict[str, Any]]]:
    for row in pd.read_csv(folder / "reference.csv").to_dict("records"):
        name = f"{row['distribution']} {row['n']}, no. {row['ord']}"
        values = {column: row[column] for column in PUBLISHED}
        yield read_binh(folder / row["file"], row["best_known"]), {"instance": name} | values


def _generated() -> Iterator[tuple[Problem, dict[str, Any]]]:
    for seed, count in enumerate((30, 30, 30, 100, 100, 100)):
        xy = np.random.default_rng(seed).uniform(0, 500, (count, 2))
        yield binh_problem(f"uniform-{seed}", xy), {"instance": f"Generated {count}, seed {seed}"}
