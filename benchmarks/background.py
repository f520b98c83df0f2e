"""A raster of intensity alone, as a least-cost path, beside GRASS r.cost and scikit-fmm."""

from __future__ import annotations

import shutil
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator
from scipy import ndimage

import mepgeo

from .independent.problem import Array, Problem
from .report import Options, Report, at_most, percent, worst
from .rivals.grids import grass
from .rivals.marching import fast_marching
from .rivals.raster import Raster
from .sites import ORIGIN, write_grid

_CELLS = 1000  # of 1 m


def _noise(rng: Generator, width: float) -> Array:
    field = ndimage.gaussian_filter(rng.standard_normal((_CELLS, _CELLS)), width)
    return field / field.std()


def _radio(rng: Generator) -> Array:
    """Masts whose signal fades with distance, under the shadowing of a propagation model."""
    x, y = np.indices((_CELLS, _CELLS))
    masts = rng.uniform(0, _CELLS, (25, 2))
    signal = sum(1e4 / ((x - east) ** 2 + (y - north) ** 2 + 100) for east, north in masts)
    return signal * np.exp(0.5 * _noise(rng, 12))


def _cover(rng: Generator) -> Array:
    """Patches of five costs, and cheap tracks three cells wide."""
    cost = np.array([1.0, 2, 4, 8, 20])[np.digitize(_noise(rng, 15), [-1, -0.3, 0.3, 1])]
    x, y = np.indices(cost.shape)
    for _ in range(6):
        track = shapely.LineString(rng.uniform(0, _CELLS, (3, 2))).buffer(1.5)
        cost[shapely.contains_xy(track, x, y)] = 0.4
    return cost


RASTERS: dict[str, Callable[[Generator], Array]] = {
    "smooth": lambda rng: np.exp(_noise(rng, 40)),
    "radio": _radio,
    "cover": _cover,
    "rough": lambda rng: np.exp(0.7 * _noise(rng, 25) + 0.5 * _noise(rng, 2)),
}


class _Given(Raster):
    """Values at the centres of the cells, by x and then y."""

    def __init__(self, problem: Problem, values: Array) -> None:
        self.problem, self.cells, self.cost = problem, _CELLS, values
        self.origin, self.step, self.shut = np.zeros(2), np.ones(2), np.isnan(values)


def scored(values: Array, xy: Array | None) -> float:
    """The bilinear surface along a path, at twenty points to a cell."""
    if xy is None:
        return np.nan
    xy = shapely.get_coordinates(shapely.LineString(xy).segmentize(0.05))
    levels = ndimage.map_coordinates(values, (xy[:-1] + xy[1:]).T / 2, order=1, mode="nearest")
    return float(levels @ np.hypot(*np.diff(xy, axis=0).T))


def examine(seed: int) -> dict[str, Any]:
    rng, family = np.random.default_rng([seed, 8]), list(RASTERS)[seed % len(RASTERS)]
    values, area = RASTERS[family](rng), shapely.box(0, 0, _CELLS - 1, _CELLS - 1)
    ends = np.column_stack([[40, _CELLS - 40], rng.integers(40, _CELLS - 40, 2)]).astype(float)
    raster = _Given(Problem(family, pd.DataFrame(), area, *shapely.points(ends)), values)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
        file = write_grid(Path(folder, "cost.tif"), values.T[::-1], (-0.5, _CELLS - 0.5), 1.0)
        site = mepgeo.Site(area=shapely.transform(area, lambda xy: xy + ORIGIN), background=file)
        found: Any = mepgeo.solve(site, *map(tuple, ends + ORIGIN))
    path, marched = found.paths.iloc[0], [fast_marching(raster) for _ in range(2)]
    paths = {"mepgeo": (shapely.get_coordinates(path.geometry) - ORIGIN, found.seconds)}
    paths["scikit-fmm"] = min(marched, key=lambda each: each[1])
    paths |= {"r.cost": grass(raster)} if shutil.which("grass") else {}
    row: dict[str, Any] = {"site": f"{family}-{seed}", "family": family, "reported": path.exposure}
    for tool, (xy, seconds) in paths.items():
        row |= {tool: scored(values, xy), f"{tool} s": seconds}
    return row | {"estimate": path.error_estimate / path.exposure}


def run(options: Options) -> Report:
    records = list(map(examine, options.seeds[:12]))
    runs = pd.DataFrame(records).set_index("site")
    rivals = [tool for tool in ("scikit-fmm", "r.cost") if tool in runs]
    ours, cost = runs["mepgeo"], runs["mepgeo s"] / runs["scikit-fmm s"]
    beaten = runs.index[runs[rivals].min(axis=1) < ours]
    figures = [
        at_most(
            f"Of {len(runs)} rasters, another tool's path is less exposed",
            len(beaten),
            0,
            "",
            ", ".join(beaten),
        ),
        at_most("Our median time", cost.median(), 10, " Y"),
        worst("Our longest time", cost, 10, " Y"),
        worst("Reported against scored exposure", (runs["reported"] / ours - 1).abs(), 1e-4, "%"),
    ]
    columns = {f"{tool}, over ours": (runs[tool] / ours - 1) for tool in rivals}
    table = pd.DataFrame(columns).groupby(runs["family"], sort=False).median().map(percent)
    for tool in ("mepgeo", *rivals):
        times = runs[f"{tool} s"].groupby(runs["family"], sort=False).median()
        table[f"{tool} (s)"] = times.map("{:.2f}".format)
    return Report(figures, [table.reset_index(names="Raster")], records)
