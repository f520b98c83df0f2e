"""Placing sensors: against random places, the largest gaps, and exhaustive search."""

from __future__ import annotations

import time
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
import shapely

from mepgeo.analysis.placing.mounts import Candidates, SensorType
from mepgeo.analysis.placing.sensors import Wanted, search_places
from mepgeo.analysis.weakest import find_weakest
from mepgeo.model.problem import Problem as Question
from mepgeo.model.settings import Settings
from mepgeo.parallel.threads import limit_threads, thread_count
from mepgeo.parallel.workers import Workers
from mepgeo.sensing.sensors import Sensors

from . import ours
from .independent.problem import Array, Problem
from .report import Figure, Options, Report, at_most, percent, worst

COUNT = 3
DRAWS = 10  # random plans
CANDIDATES = 8
STAND_OFF = 0.1  # of the distance between the ends


def run(options: Options) -> Report:
    with ProcessPoolExecutor(thread_count(), get_context("spawn")) as pool:
        records = list(pool.map(_on_one_core, options.cases))
    runs = pd.DataFrame(records).set_index("case")
    short = 1 - runs["chosen"] / runs["exhaustive"].where(runs["exhaustive"] > 0)
    short = short.where(runs["exhaustive"] > 0, 0.0)
    columns = {
        "before": "Before",
        "random": f"Random, best of {DRAWS}",
        "gap": "Largest gap",
        "placed": "`place`",
    }
    table = runs[list(columns)].rename(columns=columns).map("{:.4g}".format)
    table["Processor time (s)"] = runs["seconds"].map("{:.1f}".format)
    table[f"{CANDIDATES} candidates: short of exhaustive"] = short.map(percent)
    figures = [
        *(_beats(runs, rival, columns[rival].lower()) for rival in ("random", "gap")),
        worst("Short of exhaustive search, worst", short, 0.02, "%"),
        at_most("Difference from a plain solve, worst", runs["misreport"].max(), 0.001, "%"),
    ]
    return Report(figures, [table.reset_index(names="Case")], records)


def _beats(runs: pd.DataFrame, rival: str, words: str) -> Figure:
    wins = int((runs["placed"] > runs[rival]).sum())
    return Figure(f"Cases won against {words}", f"{wins} of {len(runs)}", "all", wins == len(runs))


def _on_one_core(case: Problem) -> dict[str, Any]:
    with Workers(1) as workers, limit_threads(1):
        record = _measure(case, workers)
    print({name: value for name, value in record.items() if np.isscalar(value)}, flush=True)
    return record


def _measure(case: Problem, workers: Workers) -> dict[str, Any]:
    scene, random = ours.scene(case), np.random.default_rng(0)
    question = Question(scene, case.goal, [case.start], Settings())
    present = find_weakest(question).route
    kind = SensorType(scene.sensors[[0]], bool(scene.sensors.fov[0] < 360))
    ends = shapely.GeometryCollection([case.start, case.goal])
    places = Candidates.open_ground(scene).clear_of(
        ends, STAND_OFF * case.start.distance(case.goal)
    )
    ground = shapely.union_all(places.parts)
    xy = random.uniform(ground.bounds[:2], ground.bounds[2:], (40_000, 2))
    xy = xy[shapely.contains_xy(ground, *xy.T)]

    def solved(sensors: Sensors) -> float:
        return find_weakest(question.under(scene.sensors + sensors)).solved

    def facing_the_path(points: Array) -> Sensors:
        links = shapely.shortest_line(shapely.points(points), shapely.linestrings(present.xy))
        toward = np.diff(shapely.get_coordinates(links), axis=0)[::2]
        return kind.at(points, np.degrees(np.arctan2(*toward.T)))

    began = time.process_time()
    plan, steps = search_places(question, present, Wanted(kind, places, COUNT), workers)
    seconds = time.process_time() - began
    draws = [facing_the_path(random.choice(xy, COUNT, replace=False)) for _ in range(DRAWS)]

    # The candidates are near the path, so that the choice matters, and see all round.
    away = shapely.distance(shapely.points(xy), shapely.linestrings(present.xy))
    few = random.choice(xy[away <= np.quantile(away, 0.2)], CANDIDATES, replace=False)
    all_round = SensorType(kind.sensor.changed(fov=360), False)
    sets = [all_round.at(np.array(some), np.zeros(COUNT)) for some in combinations(few, COUNT)]
    chosen, _ = search_places(
        question, present, Wanted(all_round, Candidates(shapely.points(few)), COUNT), workers
    )
    placed = solved(plan)
    return {
        "case": case.name,
        "before": present.exposure,
        "random": max(map(solved, draws)),
        "gap": solved(facing_the_path(_largest_gaps(scene.sensors.xy, xy))),
        "placed": placed,
        "misreport": abs(ours.excess(steps[-1].route.exposure, placed)),
        "seconds": seconds,
        "xy": plan.xy.tolist(),
        "azimuth": plan.azimuth.tolist(),
        "chosen": solved(chosen),
        "exhaustive": max(map(solved, sets)),
    }


def _largest_gaps(sensors: Array, allowed: Array) -> Array:
    """Each goes to the allowed point that is furthest from every sensor so far."""
    points, tree = shapely.points(allowed), shapely.STRtree(shapely.points(sensors))
    gap, chosen = shapely.distance(points, tree.geometries[tree.nearest(points)]), []
    for _ in range(COUNT):
        chosen.append(allowed[gap.argmax()])
        gap = np.minimum(gap, np.hypot(*(allowed - chosen[-1]).T))
    return np.array(chosen)
