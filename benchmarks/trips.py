"""Accuracy and time of the command on each case with a body, fences, zones or a response."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from mepgeo.model.settings import Settings

from . import ours
from .cases import honesty
from .hunt.targets import target_site
from .hunt.variants import is_mounted
from .independent.problem import Problem
from .independent.trip import TripScorer
from .report import Options, Report, percent, worst
from .rivals.marching import yardstick
from .sites import read_trip

STAND_INS = range(1, 5)  # the seeds that serve when no folder is given


def run(options: Options) -> Report:
    if options.case_folder and (folder := options.case_folder / "trips").is_dir():
        cases = list(filter(None, map(read_trip, sorted(folder.glob("*.gpkg")))))
    else:
        cases = [site for site in map(target_site, STAND_INS) if not is_mounted(site)]
    records = [_measure(case) for case in cases if options.wants(case)]
    runs = pd.DataFrame(records).set_index("case")
    figures = [
        worst("Worst excess", runs["excess"], 5e-4, "%"),
        worst("Longest time", runs["yardsticks"], 4, " Y"),
        *honesty(runs),
    ]
    table = pd.DataFrame(
        {
            "Sensors": runs["sensors"],
            "Best known": runs["best_known"].map("{:.7g}".format),
            "Excess": runs["excess"].map(percent),
            "Y (s)": runs["yardstick"].map("{:.2f}".format),
            "Time (Y)": runs["yardsticks"].map("{:.2f}".format),
        }
    )
    return Report(figures, [table.reset_index(names="Case")], records)


def _measure(case: Problem) -> dict[str, Any]:
    scorer, unit = TripScorer(case), yardstick(case)
    best = case.best_known or ours.solve(case, Settings("fine")).exposure
    with ours.job(case) as job:
        answer = job.run(repeats=3)[0]
    exposure = np.nan if answer.xy is None else scorer.exposure(answer.xy)
    return {
        "case": case.name,
        "sensors": len(case.sensors),
        "best_known": best,
        "excess": ours.excess(exposure, best),
        "trespass": answer.xy is not None and scorer.trespasses(answer.xy),
        "misreport": abs(ours.excess(answer.exposure, exposure)),
        "yardstick": unit,
        "yardsticks": answer.seconds / unit,
    }
