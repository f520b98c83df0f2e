"""Large inputs and a large raster: time and peak memory of the command as a process."""

from __future__ import annotations

import json
from typing import Any

import pandas as pd

from . import ours
from .cases import honesty
from .independent.scorer import Scorer
from .random_sites import town
from .report import Figure, Options, Report, at_most
from .rivals.marching import yardstick

SMALL, LARGE = 1_000, 10_000
RASTER_GROWTH = 200  # MB: half of what the large raster's cells would take


def run(options: Options) -> Report:
    site = town(100)
    with ours.job(site) as job:
        flags = ("--field", job.folder / "field.tif", "--cell-size")
        job.run(*flags, str(site.size / 100))  # compile outside the measured processes
        plain, huge = (job.spawn(*flags, str(site.size / cells)) for cells in (1_000, 10_000))
    records = [_measure(SMALL), _measure(LARGE)]
    small, large = records
    runs = pd.DataFrame(records).set_index("count")
    what = f"{LARGE:,} sensors and buildings"
    figures = [
        at_most(f"{what}, time", large["seconds"] / yardstick(town(LARGE)), 60, " Y"),
        at_most(f"{what}, peak memory", large["megabytes"] / 1000, 2, " GB"),
        at_most("Time for ten times the input", large["seconds"] / small["seconds"], 15, "×"),
        *honesty(runs),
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
            "Sensors and buildings": [f"{count:,} of each" for count in runs.index],
            "Solve (s)": runs["seconds"].map("{:.2f}".format),
            "Whole command (s)": runs["wall"].map("{:.1f}".format),
            "Peak memory (MB)": runs["megabytes"].map("{:.0f}".format),
        }
    )
    return Report(figures, [table], records)


def _measure(count: int) -> dict[str, Any]:
    site = town(count)
    with ours.job(site) as job:
        if count == SMALL:
            job.run()  # many sensors may need kernels that are not yet compiled
        process = job.spawn()
        (answer,) = job.answers(json.loads(process.output)["seconds"]["solve"])
    costs = {"count": count, "wall": process.seconds, "megabytes": process.megabytes}
    return costs | ours.verdict(Scorer(site), answer)
