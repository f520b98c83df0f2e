"""Vehicles and flight: the cases, exact lengths, the planar limit, and two peers."""

from __future__ import annotations

import argparse
import json
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from mepgeo.model.settings import Settings

from . import ours
from .hunt.motions import town, yard
from .independent.motion import Drive, Sortie
from .independent.mountain import Mountain
from .independent.problem import Problem
from .report import Figure, Options, Report, at_most, percent, worst
from .rivals.states import eikonalfm_flight, hfm_dubins
from .sites import read_case

_PAIRS, _LIMITS = 200, 10  # of poses, and sites for each planar limit


def read_moving(file: Path) -> Drive | Sortie | None:
    """A case whose `flags` give a turning radius or a band."""
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name in ("--turn-radius", "--start-heading", "--goal-heading"):
        parser.add_argument(name, type=float, default=np.nan)
    parser.add_argument("--altitude")
    flags = json.loads(file.with_name("cases.json").read_text())[file.stem]["flags"]
    given, case = parser.parse_known_args(flags)[0], read_case(file)
    case = replace(case, occlusion="--occlusion" in flags)
    if given.turn_radius > 0:
        return Drive(case, given.turn_radius, False, (given.start_heading, given.goal_heading))
    if not given.altitude:
        return None
    tops = tuple(gpd.read_file(file, layer="obstacles")["height"]) if case.obstacles else ()
    low, high = map(float, given.altitude.split(","))
    return Sortie(Mountain(**vars(case), obstacle_heights=tops), (low, high))


def _measure(case: Drive | Sortie) -> list[dict[str, Any]]:
    ours.solve_moving(case, Settings("draft"))  # to load the kernels
    rows: list[dict[str, Any]] = []
    for accuracy in ("draft", "standard", "fine"):
        xy, reported, _, seconds = ours.solve_moving(case, Settings(accuracy))
        rows.append(
            {"method": f"mepgeo, {accuracy}", "xy": xy, "seconds": seconds, "reported": reported}
        )
    if isinstance(case, Drive) and find_spec("agd"):
        rows.append(dict(zip(("method", "xy", "seconds"), ("HFM", *hfm_dubins(case)), strict=True)))
    elif isinstance(case, Sortie) and find_spec("eikonalfm"):
        found = eikonalfm_flight(case, ours.moving_scene(case).flight_cost.at)
        rows.append(dict(zip(("method", "xy", "seconds"), ("eikonalfm", *found), strict=True)))
    for row in rows:
        xy = row.pop("xy")
        row |= {"case": case.site.name, "exposure": case.exposure(xy), "faults": case.faults(xy)}
    best = case.site.best_known or min(row["exposure"] for row in rows if not row["faults"])
    return [row | {"excess": ours.excess(row["exposure"], best)} for row in rows]


def _megabytes(case: Drive | Sortie) -> float:
    if isinstance(case, Sortie):
        flags = ["--altitude", "{},{}".format(*case.band)]
    else:
        ends = zip(("--start-heading", "--goal-heading"), case.headings, strict=True)
        flags = [f"--turn-radius={case.radius}", *(f"{a}={b}" for a, b in ends if not np.isnan(b))]
    with ours.job(case.site) as job:
        job.spawn(*flags)  # so that no compiling is counted
        return job.spawn(*flags).megabytes


def _exact_lengths(seed: int) -> list[Figure]:
    """Under an intensity of 1, with the poses from a tenth of a radius to ten apart."""
    from ompl import base

    rng, figures = np.random.default_rng(seed), []
    even = pd.DataFrame([{"x": 0, "y": 0, "model": "attenuated", "lambda": 1.0, "mu": 0.0}])
    for name, kind in (
        ("Dubins", base.DubinsStateSpace),
        ("Reeds-Shepp", base.ReedsSheppStateSpace),
    ):
        errors = []
        for _ in range(_PAIRS):
            radius, headings = np.exp(rng.uniform(0, 4)), rng.uniform(0, 360, 2)
            xy = radius * np.exp(rng.uniform(-2.3, 1.6)) * rng.uniform(-1, 1, (2, 2))
            space = kind(radius)
            states = [space.allocState(), space.allocState()]
            for state, (x, y), heading in zip(states, xy, headings, strict=True):
                state.setX(x)
                state.setY(y)
                state.setYaw(np.radians(90 - heading))
            site = Problem(
                "", even, shapely.box(*radius * np.array([-9, -9, 9, 9])), *shapely.points(xy)
            )
            case = Drive(site, radius, name != "Dubins", (headings[0], headings[1]))
            answer = ours.solve_moving(case, Settings())
            is_lawful = answer.xy is not None and not case.faults(answer.xy)
            errors.append(
                abs(answer.exposure / space.distance(*states) - 1) if is_lawful else np.nan
            )
        what = f"{_PAIRS} pairs of poses against ompl's {name} lengths, the worst"
        figures.append(at_most(what, float(np.max(errors)), 1e-3, "%"))
    return figures


def _planar_limits(seed: int) -> list[Figure]:
    rng, driven, flown = np.random.default_rng(seed), [], []
    for _ in range(_LIMITS):
        site, air = yard(rng), town(rng)
        car = ours.solve_moving(Drive(site, 0.01, False, (0, 180)), Settings())
        driven.append(ours.excess(car.exposure, ours.solve(site, Settings()).exposure))
        low, tall = air.band[0], air.tops > air.band[0]
        tall &= shapely.length(air.site.obstacles) < 2 * air.site.size  # a wall would close the way
        kept = {
            "obstacles": tuple(np.array(air.site.obstacles)[tall]),
            "obstacle_heights": tuple(air.tops[tall]),
        }
        flat = replace(air.site, target_height=low, body=0.0, **kept)  # type: ignore[arg-type]
        if (walk := ours.solve(flat, Settings())).xy is not None:
            drone = ours.solve_moving(Sortie(flat, (low, low + 0.001)), Settings())
            flown.append(ours.excess(drone.exposure, walk.exposure))
    return [
        at_most(
            f"{what} against the planar path, the worst of {len(found)} sites",
            np.abs(found).max(),
            1e-3,
            "%",
        )
        for what, found in (("A radius of 1 cm", driven), ("A band of 1 mm", flown))
    ]


def _beside_peers(runs: pd.DataFrame) -> list[Figure]:
    own, figures = runs[runs["method"] == "mepgeo, standard"].set_index("case"), []
    for peer, limit in (("HFM", 0.25), ("eikonalfm", 1.0)):
        if len(theirs := runs[runs["method"] == peer].set_index("case")):
            lawful, mine = theirs["faults"].map(len) == 0, own.loc[theirs.index]
            better = (lawful & (theirs["exposure"] <= mine["exposure"])).sum()
            figures += [
                at_most(f"Lawful paths of {peer} that are no more exposed than ours", better, 0),
                worst(
                    f"Our time over that of {peer}", mine["seconds"] / theirs["seconds"], limit, ""
                ),
            ]
    return figures


def run(options: Options) -> Report:
    if options.case_folder and (folder := options.case_folder / "trips").is_dir():
        cases = list(filter(None, map(read_moving, sorted(folder.glob("*.gpkg")))))
    else:
        site, air = yard(rng := np.random.default_rng(0)), town(rng)
        cases = [Drive(replace(site, name="yard"), site.size / 20, False, (0, np.nan))]
        cases += [replace(air, site=replace(air.site, name="town"))]
    cases = [case for case in cases if options.wants(case.site)]
    runs = pd.DataFrame(records := [row for case in cases for row in _measure(case)])
    standard = runs[runs["method"] == "mepgeo, standard"].set_index("case")
    memory = pd.Series({case.site.name: _megabytes(case) / 1000 for case in cases})
    figures = [
        worst("Worst excess over the best known", standard["excess"], 1e-3, "%"),
        at_most("Rules that are broken", standard["faults"].map(len).sum(), 0),
        worst(
            "Reported against scored exposure",
            (standard["reported"] / standard["exposure"] - 1).abs(),
            1e-3,
            "%",
        ),
        worst("Memory of the whole command", memory, 1, " GB"),
        *_beside_peers(runs),
    ]
    if not options.only:
        figures += _exact_lengths(options.seeds[0]) if find_spec("ompl") else []
        figures += _planar_limits(options.seeds[0] + 1)
    table = {
        "Case": runs["case"],
        "Method": runs["method"],
        "Exposure": runs["exposure"].map("{:.6g}".format),
        "Excess": runs["excess"].map(percent),
        "Rules broken": runs["faults"].map(", ".join),
        "Time (s)": runs["seconds"].map("{:.1f}".format),
    }
    return Report(figures, [pd.DataFrame(table)], records)
