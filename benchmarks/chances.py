"""`p_detect` on sites that mix all kinds of sensor, against walking each path many times."""

from __future__ import annotations

import warnings
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.stats import chi2
from shapely import LineString, box

import mepgeo

from .independent.walks import Yard, detected_share
from .report import Figure, Options, Report, at_most

_SITES, _WALKS = 20, 100_000
_CURVE = "0:0.99, 12:0.9, 25:0.4, 45:0"


def yard(seed: int) -> Yard:
    """A strip of 100 × 30 m, which a fence and a row of beams cross."""
    rng, count = np.random.default_rng([seed, 6]), 12
    models = np.tile(["camera", "boolean", "curve"], count // 3)
    buildings = [box(x, y, x + 6, y + 5) for x, y in rng.uniform((12, 2), (80, 23), (3, 2))]
    xy = rng.uniform((10, 0), (90, 30), (100, 2))
    xy = xy[~shapely.dwithin(shapely.union_all(buildings), shapely.points(xy), 0.5)][:count]
    is_camera = models == "camera"
    sensors = pd.DataFrame(
        {
            "x": xy[:, 0],
            "y": xy[:, 1],
            "model": models,
            "azimuth": rng.uniform(0, 360, count),
            "fov": np.where(models == "curve", 360, rng.uniform(70, 200, count)),
            "pixels": np.where(is_camera, 1920, np.nan),
            "min_density": rng.choice([8, 25], count),
            "night_radius": rng.uniform(0, 30, count),
            "radius": np.where(models == "boolean", rng.uniform(15, 35, count), np.nan),
            "curve": [_CURVE if model == "curve" else None for model in models],
            "hidden_gain": rng.choice([0, 0.3, 1], count) * ~is_camera,
            "detect_time": rng.uniform(60, 200, count) * np.where(is_camera, 5, 1),
            "min_distance": 4.0,
        }
    )

    def across(x: float) -> list[LineString]:
        xy = np.column_stack([x + rng.uniform(-3, 3, 4), [-1, 10, 20, 31]])
        return list(shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1)))

    fences = [(line, rng.uniform(2, 15), rng.uniform(0, 0.4)) for line in across(35)]
    beams = [(line, rng.uniform(0.05, 0.4)) for line in across(65)]
    lit = shapely.union_all(
        [box(x, y, x + 25, y + 18) for x, y in rng.uniform(0, (75, 12), (2, 2))]
    )
    return Yard(sensors, buildings, fences, beams, lit if seed % 2 else None, rng.uniform(0.8, 3))


def examine(seed: int, walks: int = _WALKS) -> dict[str, Any]:
    """Half of the fences have their own `pd`, and the others a cable."""
    site, has_cable = yard(seed), seed % 4 < 2
    lines, delays, chances = zip(*site.fences, strict=True)
    fences = gpd.GeoDataFrame({"delay": delays, "pd": chances}, geometry=list(lines))
    drawn, beams = zip(*site.beams, strict=True)
    detectors = [gpd.GeoDataFrame({"pd": beams}, geometry=list(drawn))]
    detectors += [fences.drop(columns="delay")] * has_cable
    obstacles = [gpd.GeoSeries(site.buildings), fences.drop(columns=["pd"] * has_cable)]
    given: dict[str, Any] = {"detectors": detectors, "night": site.lit is not None}
    given |= {"lights": site.lit, "target": mepgeo.Target(speed=site.speed), "crs": "local"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
        solved = mepgeo.Site(site.sensors, obstacles, box(0, 0, 100, 30), **given).solve((98, 15))
        (path,) = solved.paths((2, 15)).itertuples()
    walked = detected_share(site, path.geometry, walks, np.random.default_rng([seed, 7]))
    error = np.sqrt(path.p_detect * (1 - path.p_detect) / walks)
    return {
        "seed": seed,
        "p_detect": path.p_detect,
        "walked": walked,
        "z": (walked - path.p_detect) / error,
    }


def run(options: Options) -> Report:
    records = list(map(examine, options.seeds[:_SITES]))
    runs = pd.DataFrame(records)
    spread, chances = float((runs["z"] ** 2).sum()), runs["p_detect"]
    gap = (runs["walked"] - chances).abs().max()
    figures = [
        Figure(f"`p_detect` of {len(runs)} paths", f"{chances.min():.0%} to {chances.max():.0%}"),
        Figure(f"The most that {_WALKS:,} walks differ from it", f"{100 * gap:.2f} points"),
        at_most("The same in standard errors", runs["z"].abs().max(), 3.5),
        at_most("χ² of all, against its 99% point", spread, round(chi2.ppf(0.99, len(runs)), 1)),
    ]
    return Report(figures, [], records)
