"""Known timing: the cases, convergence, a plain grid search beside it, and a large site."""

from __future__ import annotations

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from mepgeo.model.settings import Settings

from . import ours
from .hunt.schedules import panning, scheduled_site
from .independent.problem import Problem
from .independent.schedule import Scheduled, ScheduleScorer
from .report import Figure, Options, Report, at_most, percent, worst
from .rivals.marching import yardstick
from .rivals.time_grid import time_expanded
from .sites import ORIGIN, read_case

STAND_INS = (0, 2)  # the seeds that serve when no folder is given
_GRIDS = (50, 100, 200)  # cells from start to goal


def read_scheduled(file: Path) -> Scheduled | None:
    """A case whose `flags` give a known timing."""
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name in ("--timing", "--deadline", "--patrols"):
        parser.add_argument(name)
    flags = json.loads(file.with_name("cases.json").read_text())[file.stem]["flags"]
    if (given := parser.parse_known_args(flags)[0]).timing != "known":
        return None
    case = read_case(file)
    if given.patrols:
        corner = gpd.read_file(file, layer="area").total_bounds[:2]
        table = gpd.read_file(file, layer="patrols")
        lines = table.translate(*-corner).to_numpy()
        x, y = shapely.get_coordinates(shapely.get_point(lines, 0)).T
        rows = pd.DataFrame(table.drop(columns="geometry")).assign(x=x, y=y, patrol=list(lines))
        case = replace(case, sensors=pd.concat([case.sensors, rows], ignore_index=True))
    return Scheduled(case, float(given.deadline))


def _unit(site: Problem) -> float:
    return yardstick(replace(site, sensors=site.sensors.drop(columns="patrol", errors="ignore")))


def _measure(case: Scheduled) -> list[dict[str, Any]]:
    scorer, unit, rows = ScheduleScorer(case), _unit(case.site), list[dict[str, Any]]()
    ours.solve_scheduled(case, Settings("draft"))  # to load the kernels
    for accuracy in ("draft", "standard", "fine"):
        answer = ours.solve_scheduled(case, Settings(accuracy))
        rows.append(
            {
                "method": f"mepgeo, {accuracy}",
                "track": answer.xy,
                "seconds": answer.seconds,
                "reported": answer.exposure,
            }
        )
    for cells in _GRIDS:
        began = time.perf_counter()
        track = time_expanded(scorer, cells)
        rows.append(
            {
                "method": f"Grid, {cells} cells",
                "track": track,
                "seconds": time.perf_counter() - began,
            }
        )
    for row in rows:
        track = row.pop("track")
        row |= {
            "case": case.site.name,
            "exposure": scorer.exposure(track, 400_000),
            "faults": len(scorer.faults(track)),
        }
        row["yardsticks"] = row["seconds"] / unit
    best = case.site.best_known or min(row["exposure"] for row in rows)
    return [row | {"excess": ours.excess(row["exposure"], best)} for row in rows]


def _large(options: Options) -> list[Figure]:
    site = panning(np.random.default_rng(options.seeds[0]), 500.0, 50, 0.2)
    with ours.job(site) as job:
        flags = ("--timing", "known", "--deadline", "900", "--schedule", job.folder / "trip.csv")
        process = job.spawn(*flags)
        track = pd.read_csv(job.folder / "trip.csv")[["x", "y", "time_s"]].to_numpy() - [*ORIGIN, 0]
    scorer, reported = (
        ScheduleScorer(Scheduled(site, 900.0)),
        json.loads(process.output)["paths"][0]["exposure"],
    )
    what = "50 panning cameras on 500 m over 15 minutes, whole command"
    return [
        at_most(what, process.seconds / _unit(site), 200, " Y", f"{process.seconds:.0f} s"),
        at_most("Its memory", process.megabytes / 1000, 2, " GB"),
        at_most(
            "Its reported against scored exposure",
            abs(ours.excess(reported, scorer.exposure(track, 400_000))),
            1e-3,
            "%",
        ),
    ]


def run(options: Options) -> Report:
    if options.case_folder and (folder := options.case_folder / "trips").is_dir():
        cases = list(filter(None, map(read_scheduled, sorted(folder.glob("*.gpkg")))))
    else:
        cases = list(map(scheduled_site, STAND_INS))
    records = [row for case in cases if options.wants(case.site) for row in _measure(case)]
    runs = pd.DataFrame(records)
    standard = runs[runs["method"] == "mepgeo, standard"].set_index("case")
    figures = [
        worst("Worst excess over the best known", standard["excess"], 5e-3, "%"),
        worst("Longest time", standard["yardsticks"], 20, " Y"),
        at_most("Rules that are broken", standard["faults"].sum(), 0),
        worst(
            "Reported against scored exposure",
            (standard["reported"] / standard["exposure"] - 1).abs(),
            1e-3,
            "%",
        ),
        *([] if options.only else _large(options)),
    ]
    table = pd.DataFrame(
        {
            "Case": runs["case"],
            "Method": runs["method"],
            "Exposure": runs["exposure"].map("{:.6g}".format),
            "Excess": runs["excess"].map(percent),
            "Time (Y)": runs["yardsticks"].map("{:.1f}".format),
        }
    )
    return Report(figures, [table], records)
