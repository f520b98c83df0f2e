"""Accuracy and time over terrain, beside the chain of GIS tools that a user would run."""

from __future__ import annotations

import json
import shutil
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import rasterio
import shapely
from scipy.ndimage import maximum_filter

from mepgeo.model.settings import Settings

from . import ours
from .hunt.mountains import landscape, mountain_site
from .independent.mountain import Mountain, MountainScorer
from .report import Figure, Options, Report, at_most, percent, worst
from .rivals.marching import yardstick
from .rivals.viewsheds import Viewsheds
from .sites import read_mountain

STAND_INS = (0, 1)  # the seeds that serve when no folder is given
_LIMITS = {"climb": 2e-3, "masts": 1e-3}  # of the excess; 0.5% for any other
_MASTS, _RANGE = 100, 10_000.0


def run(options: Options) -> Report:
    if options.case_folder and (folder := options.case_folder / "trips").is_dir():
        cases = list(filter(None, map(read_mountain, sorted(folder.glob("*.gpkg")))))
    else:
        cases = list(map(mountain_site, STAND_INS))
    has_chain = all(map(shutil.which, ("gdal_viewshed", "grass")))
    records = [_measure(case, has_chain) for case in cases if options.wants(case)]
    runs = pd.DataFrame(records).set_index("case")
    figures = [
        at_most(f"Excess on {name}", excess, _LIMITS.get(str(name), 5e-3), "%")
        for name, excess in runs["excess"].items()
    ]
    figures.append(at_most("Paths that trespass", runs["trespass"].sum(), 0))
    figures.append(worst("Reported against scored exposure", runs["misreport"], 1e-3, "%"))
    table = {
        "Exposure": runs["exposure"].map("{:.6g}".format),
        "Sharp turns": runs["turns"],
        "Solve (s)": runs["solve"].map("{:.1f}".format),
        "Whole command (s)": runs["command"].map("{:.1f}".format),
    }
    if has_chain:
        figures += [
            worst("Our exposure over the chain's best", runs["exposure"] / runs["chain"], 1, "×"),
            worst("Our solve over the chain's time", runs["solve"] / runs["chain_seconds"], 1, "×"),
            worst(
                "Our whole command over the chain's time",
                runs["command"] / runs["chain_seconds"],
                1,
                "×",
            ),
            worst("Cells that differ from gdal_viewshed's", runs["differing"].dropna(), 0.015, "%"),
        ]
        table["Chain, over ours"] = (runs["chain"] / runs["exposure"] - 1).map(percent)
        table["Chain (s)"] = runs["chain_seconds"].map("{:.1f}".format) + ", " + runs["module"]
    if not options.only:
        figures += _large(options)
    return Report(figures, [pd.DataFrame(table).reset_index(names="Case")], records)


def _measure(case: Mountain, has_chain: bool) -> dict[str, Any]:
    scorer, best = MountainScorer(case), case.best_known
    with ours.job(case) as job:
        answer = job.run(repeats=2)[0]
        xy = np.zeros((2, 2)) if answer.xy is None else answer.xy
        exposure = scorer.exposure(xy)
        headings = np.unwrap(np.arctan2(*np.diff(xy, axis=0).T))
        record = {
            "case": case.name,
            "exposure": exposure,
            "excess": ours.excess(exposure, best or ours.solve(case, Settings("fine")).exposure),
            "misreport": abs(ours.excess(answer.exposure, exposure)),
            "trespass": scorer.trespasses(xy),
            "turns": int((np.abs(np.diff(headings)) > np.pi / 3).sum()),
            "solve": answer.seconds,
            "command": min(job.spawn().seconds for _ in range(2)),
        }
        if has_chain:
            sheds = Viewsheds(case, job.folder)
            chains = {name: sheds.route(name) for name in ("r.cost", "r.walk")[: 1 + case.tobler]}
            chain, module = min((scorer.exposure(each.xy), name) for name, each in chains.items())
            record |= {"chain": chain, "module": module, "chain_seconds": chains[module].seconds}
            record["differing"] = np.nan if case.dem is None else _differing(case, sheds)
    return record


def _differing(case: Mountain, sheds: Viewsheds) -> float:
    """The mean share of the DEM's cells on which we and gdal_viewshed disagree, at any range."""
    scene = ours.scene(replace(case, sensors=case.sensors.assign(radius=np.nan, model="boolean")))
    own = (
        scene.with_sensors(scene.sensors[[i]]).intensity.at(sheds.xy) for i in range(len(case.xy))
    )
    return float(
        np.mean([(seen > 0) != theirs for seen, theirs in zip(own, sheds.seen, strict=True)])
    )


def _large(options: Options) -> list[Figure]:
    """Masts on summits all over a large DEM, and a walk from one corner of it to the other."""
    rng, cell = np.random.default_rng(options.seeds[0]), 30.0
    dem = landscape(rng, (643, 1197), cell, 0.4)
    if options.dem:
        with rasterio.open(options.dem) as raster:
            dem, cell = raster.read(1).astype(float), raster.res[0]
    width, height = cell * np.array(dem.shape[::-1])
    rows, columns = rng.permutation(np.argwhere(dem == maximum_filter(dem, 25)))[:_MASTS].T + 0.5
    masts = {"model": "attenuated", "lambda": 1000.0, "mu": 1.0, "height": 15.0, "radius": _RANGE}
    sensors = pd.DataFrame({"x": cell * columns, "y": height - cell * rows} | masts)
    ends = shapely.points(np.outer([0.02, 0.98], [width, height]))
    area = shapely.box(0, 0, width, height)
    site = Mountain("large", sensors, area, *ends, dem=dem, corner=(0, height), cell=cell)
    with ours.job(site) as job:
        process, unit = job.spawn(), yardstick(site)
    seconds = json.loads(process.output)["seconds"]["solve"]
    what = f"{len(sensors)} masts on {width / 1000:.0f} × {height / 1000:.0f} km"
    return [
        at_most(
            f"{what}, whole command",
            process.seconds / unit,
            100,
            " Y",
            f"{process.seconds:.0f} s, of which {seconds:.0f} s solving",
        ),
        at_most("Its memory", process.megabytes / 1000, 2, " GB"),
    ]
