"""A thousand starts on one field, against one."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from . import ours
from .independent.problem import Problem
from .independent.scorer import Scorer
from .report import Figure, Options, Report, at_most, worst
from .sites import CRS, ORIGIN

STARTS = 1000
SCORED = 20


def run(options: Options) -> Report:
    records = [_measure(case, options.seeds[0]) for case in options.cases]
    runs = pd.DataFrame(records).set_index("case")
    ratio = runs["many"] / runs["one"]
    table = pd.DataFrame(
        {
            "One start (s)": runs["one"].map("{:.3f}".format),
            f"{STARTS:,} starts (s)": runs["many"].map("{:.2f}".format),
            "Ratio": ratio.map("{:.1f}".format),
            "Paths found": runs["found"],
        }
    )
    figures = [
        Figure(f"{STARTS:,} starts against one, median", f"{ratio.median():.1f}×"),
        worst(f"{STARTS:,} starts against one, worst", ratio, 20, "×"),
        at_most(f"Paths that trespass, of {SCORED} a case", runs["trespass"].sum(), 0),
    ]
    return Report(figures, [table.reset_index(names="Case")], records)


def _measure(case: Problem, seed: int) -> dict[str, Any]:
    low, high = np.reshape(case.area.bounds, (2, 2))
    xy = np.random.default_rng(seed).uniform(low, high, (20 * STARTS, 2))
    xy = xy[shapely.contains_xy(case.ground, *xy.T)][:STARTS]
    with ours.job(case) as job:
        file = job.folder / "starts.gpkg"
        gpd.GeoSeries(shapely.points(xy + ORIGIN), crs=CRS).to_file(file)
        one, many = job.run(repeats=2)[0], job.run("--start", file)
    scorer = Scorer(case)
    return {
        "case": case.name,
        "one": one.seconds,
        "many": many[0].seconds,
        "found": sum(answer.xy is not None for answer in many),
        "trespass": sum(ours.verdict(scorer, answer)["trespass"] for answer in many[:SCORED]),
    }
