"""The example substation's 18 rows and its reports, and how a report grows with the cameras."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import psutil
import shapely

import mepgeo

from . import ours
from .report import Options, Report, at_most
from .rivals.marching import yardstick
from .substation import as_drawn, layers, outline

CASES = ("--targets", "walker,crawler,vehicle", "--conditions", "day,night")


def save_campus(file: Path, count: int, seed: int) -> None:
    """A fenced square with a camera to each 25 m by 25 m among buildings. A tenth pan."""
    rng, side = np.random.default_rng(seed), 25 * np.sqrt(count)
    blocks = int(side / 40)
    centres = (np.indices((blocks, blocks)).reshape(2, -1).T + 0.5) * side / blocks
    centres = centres[np.hypot(*(centres - side / 2).T) > 25]
    halves = rng.uniform(4, 11, centres.shape)
    buildings = shapely.box(*(centres - halves).T, *(centres + halves).T)
    places = shapely.points(rng.uniform(2, side - 2, (4 * count, 2)))
    places = places[~shapely.dwithin(shapely.union_all(buildings), places, 0.5)][:count]
    columns: dict[str, Any] = {
        "azimuth": rng.uniform(0, 360, count),
        "fov": rng.uniform(60, 110, count),
    }
    columns |= {"height": rng.uniform(3, 7, count), "sweep": 120.0 * (rng.random(count) < 0.1)}
    places[0], columns["azimuth"][0] = shapely.Point(side / 2, side / 2 - 12), 0  # on the goal
    barriers = [*buildings, shapely.box(0, 0, side, side).exterior]
    mepgeo.save_site(
        file,
        gpd.GeoDataFrame(columns, geometry=places),
        gpd.GeoDataFrame({"delay": [None] * len(buildings) + [20]}, geometry=barriers),
        goal=(side / 2, side / 2),
        crs="local",
        model=mepgeo.Camera(2688, period=30),
        target="walker",
    )


def measure(*words: str | Path) -> tuple[float, float, float]:
    """Of a command and its workers: seconds, those of processor time, and the most gigabytes."""
    began, most, quiet = time.perf_counter(), 0, subprocess.DEVNULL
    command = psutil.Popen([sys.executable, "-m", "mepgeo", *words], stdout=quiet, stderr=quiet)
    spent: dict[int, float] = {}
    while command.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = (command, *command.children(recursive=True))
            most = max(most, sum(each.memory_info().rss for each in family))
            spent |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
        time.sleep(0.2)
    if command.returncode:
        raise RuntimeError(f"mepgeo {words[0]} failed with the status {command.returncode}.")
    return time.perf_counter() - began, sum(spent.values()), most / 1e9


def run(options: Options) -> Report:
    ours.python(["-m", "mepgeo", "compile"])
    figures, unit = [], yardstick(outline())
    records: list[dict[str, Any]] = []
    with tempfile.TemporaryDirectory(prefix="mepgeo-bench-") as folder:
        site, (goal, guards) = Path(folder, "site.gpkg"), layers("goal", "guards")
        mepgeo.save_site(site, **as_drawn(), goal=goal, detection=mepgeo.Detection(guards=guards))
        out = ("--out", str(site.with_suffix(".pdf")), "--overwrite")
        for what, limit, *words in (
            ("The 18 rows", 80, "assess", *CASES),
            ("The whole report", 200, "report", *out, *CASES),
            ("The report for a walker by day", 50, "report", *out),
        ):
            seconds, _, gigabytes = measure(*words, site)
            figures.append(at_most(what, seconds / unit, limit, " Y", f"{seconds:.0f} s"))
            records.append({"what": what, "seconds": seconds, "gigabytes": gigabytes})
        most = max(each["gigabytes"] for each in records)
        figures.append(at_most("The most memory of those, with the workers'", most, 2, " GB"))
        spent = []
        for count in (30, 300):
            save_campus(campus := Path(folder, f"{count}.gpkg"), count, options.seeds[0])
            spent.append(measure("report", campus, *out)[1])
    what, both = "A report on 300 cameras against 30", f"{spent[1]:.0f} s against {spent[0]:.0f} s"
    figures.append(at_most(f"{what}, in processor time", spent[1] / spent[0], 10, "×", both))
    return Report(figures, [], records)
