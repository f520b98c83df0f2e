"""`mepgeo batch` on the layouts of Binh et al.: throughput by workers, and memory by scenarios."""

from __future__ import annotations

import json
import tempfile
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import ours
from .independent.problem import Problem
from .report import Figure, Options, Report, at_most
from .sites import CRS, ORIGIN, binh_problem, read_binh, write_case

LAYOUTS = 240
THINNED = 3  # sensors
SPEED_UP = 1.7
GROWTH = 1.1  # of memory: what counts as flat


def run(options: Options) -> Report:
    layouts = _layouts(options.binh)
    # A few sensors, solved roughly, make thousands of scenarios quick.
    small = [binh_problem(f"thinned-{each.name}", each.xy[:THINNED]) for each in layouts[:10]]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_case(layouts[0], folder / "site.gpkg")  # the area and the ends are those of all
        for layout in layouts + small:
            sensors = layout.sensors.copy()
            sensors[["x", "y"]] += ORIGIN
            sensors.to_csv(folder / f"{layout.name}.csv", index=False)
        _batch(folder, layouts[:2], 1)  # compiles
        one, two = (_batch(folder, layouts, workers) for workers in (1, 2))
        few, many = (
            _batch(folder, list(islice(cycle(small), count)), 2, "draft")
            for count in (len(layouts), 10 * len(layouts))
        )
    runs = [one, two, few, many]
    speed_up, same = one["seconds"] / two["seconds"], one.pop("rows") == two.pop("rows")
    del few["rows"], many["rows"]
    sizes = f"{few['megabytes']:.0f} MB to {many['megabytes']:.0f} MB"
    figures = [
        Figure(
            "Throughput, two workers against one",
            f"{speed_up:.2f}×",
            f"≥ {SPEED_UP}×",
            speed_up >= SPEED_UP,
        ),
        Figure(
            "Results with one worker and two", "identical" if same else "differ", "identical", same
        ),
        at_most(
            "Peak memory, for ten times the scenarios",
            many["megabytes"] / few["megabytes"],
            GROWTH,
            "×",
            sizes,
        ),
        at_most("Scenarios with no path", sum(each["failed"] for each in runs), 0),
    ]
    table = pd.DataFrame(
        {
            "Scenarios": f"{each['scenarios']:,}",
            "Sensors": each["sensors"],
            "Accuracy": each["accuracy"],
            "Workers": each["workers"],
            "Time (s)": f"{each['seconds']:.1f}",
            "Scenarios a second": f"{each['scenarios'] / each['seconds']:.1f}",
            "Largest process (MB)": f"{each['megabytes']:.0f}",
        }
        for each in runs
    )
    return Report(figures, [table], runs)


def _layouts(folder: Path | None) -> list[Problem]:
    if folder:
        return [read_binh(file) for file in sorted(folder.glob("*/*.txt"))]
    return [
        binh_problem(f"uniform-{seed}", np.random.default_rng(seed).uniform(0, 500, (count, 2)))
        for seed, count in zip(range(LAYOUTS), cycle(range(30, 101, 10)), strict=False)
    ]


def _batch(
    folder: Path, layouts: list[Problem], workers: int, accuracy: str = "standard"
) -> dict[str, Any]:
    """The whole command, as a process, into a new folder."""
    table = folder / "scenarios.csv"
    columns = {"name": range(len(layouts)), "sensors": [f"{each.name}.csv" for each in layouts]}
    pd.DataFrame(columns | {"site": "site.gpkg", "crs": CRS}).to_csv(table, index=False)
    flags = [f"--workers={workers}", f"--accuracy={accuracy}", "--json"]
    out = tempfile.mkdtemp(dir=folder)
    process = ours.python(["-m", "mepgeo", "batch", str(table), "--out", out, *flags])
    rows = json.loads(process.output)["scenarios"]
    counts = [len(each.sensors) for each in layouts]
    return {
        "scenarios": len(layouts),
        "sensors": " to ".join(map(str, sorted({min(counts), max(counts)}))),
        "accuracy": accuracy,
        "workers": workers,
        "seconds": process.seconds,
        "megabytes": process.megabytes,
        "failed": sum(row["status"] != "ok" for row in rows),
        "rows": rows,
    }
