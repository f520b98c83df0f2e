"""Large inputs and a large raster: time and peak memory of the command as a process."""

from __future__ import annotations

import json
import math
from typing import Any

import pandas as pd

from . import ours
from .cases import honesty
from .independent.problem import Problem
from .independent.scorer import Scorer
from .random_sites import carpet, shaded_town, town
from .report import Figure, Options, Report, at_most
from .rivals.marching import yardstick

RASTER_GROWTH = 200  # MB: half of what the large raster's cells would take
SCORED = 10_000  # sensors: the scorer adds up every one at every sample
# Each kind of site, its largest count, and the yardsticks that this may take
SITES = {
    "sensors and buildings": (town, 100_000, 100),
    "sensors with no range, among as many buildings that block sight": (shaded_town, 2_000, 40),
    "overlapping discs": (carpet, 8_000, 40),
}


def run(options: Options) -> Report:
    site = town(100)
    ours.python(["-m", "mepgeo", "compile"])
    with ours.job(site) as job:
        flags = ("--field", job.folder / "field.tif", "--cell-size")
        plain, huge = (job.spawn(*flags, str(site.size / cells)) for cells in (1_000, 10_000))
    figures, records = [], []
    for kind, (draw, count, limit) in SITES.items():
        unit = yardstick(draw(100))
        small, large = (_measure(draw(n, options.seeds[0])) for n in (count // 10, count))
        records += [small | {"yardstick": unit}, large | {"yardstick": unit}]
        growth = 10 * math.log(count) / math.log(count / 10)
        figures += [
            at_most(f"{count:,} {kind}, whole command", large["wall"] / unit, limit, " Y"),
            at_most("Its peak memory", large["megabytes"] / 1000, 2, " GB"),
            at_most(
                "Its solve over that of a tenth",
                large["seconds"] / small["seconds"],
                round(growth),
                "×",
            ),
        ]
    runs = pd.DataFrame(records).set_index("site")
    figures += [
        *honesty(runs.dropna(subset="trespass")),
        Figure("10,000 × 10,000 raster", f"{huge.megabytes:.0f} MB, {huge.seconds:.0f} s"),
        at_most(
            "Its memory over that of 1,000 × 1,000",
            round(huge.megabytes - plain.megabytes),
            RASTER_GROWTH,
            " MB",
        ),
    ]
    table = pd.DataFrame(
        {
            "Y (s)": runs["yardstick"].map("{:.2f}".format),
            "Solve (s)": runs["seconds"].map("{:.2f}".format),
            "Whole command (s)": runs["wall"].map("{:.1f}".format),
            "Peak memory (MB)": runs["megabytes"].map("{:.0f}".format),
        }
    )
    return Report(figures, [table.reset_index(names="Site")], records)


def _measure(site: Problem) -> dict[str, Any]:
    with ours.job(site) as job:
        process = job.spawn()
        (answer,) = job.answers(json.loads(process.output)["seconds"]["solve"])
    costs = {"site": site.name, "wall": process.seconds, "megabytes": process.megabytes}
    is_scored = len(site.sensors) <= (SCORED // 50 if site.occlusion else SCORED)
    return costs | (
        ours.verdict(Scorer(site), answer) if is_scored else {"seconds": answer.seconds}
    )
