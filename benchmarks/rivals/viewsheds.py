"""What a GIS user does over terrain: gdal_viewshed, a weighted sum, then r.cost or r.walk."""

from __future__ import annotations

import subprocess
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
import shapely

from ..independent.mountain import Mountain
from ..independent.problem import Array
from ..independent.scorer import Scorer
from ..sites import ORIGIN, write_grid
from .grids import way_back

_CELLS = 400  # across a site that has no DEM, whose buildings are then burnt into one

# Arguments: the module with its options.
_GRASS = """
set -e
r.in.gdal -o input=cost.tif output=cost
r.in.gdal -o input=surface.tif output=dem
g.region raster=cost
"$@" -k output=total outdir=way memory=2000
r.out.bin -f input=way output=way.bin null=0 bytes=8
"""


class Chain(NamedTuple):
    xy: Array
    seconds: float


class Viewsheds:
    """Each sensor's, on the DEM's own grid. `seconds` is the time that they and their sum took."""

    def __init__(self, site: Mountain, folder: Path) -> None:
        self.site, self._folder = site, folder
        if site.dem is None:
            west, _, _, north = site.area.bounds
            flat = np.zeros((_CELLS, _CELLS))
            site = replace(
                site, dem=flat, corner=(west, north), cell=site.size / _CELLS, curvature=0
            )
        self._grid, ground = site, np.array(site.dem)
        rows, columns = np.indices(ground.shape) + 0.5
        self.xy = site.corner + site.cell * np.c_[columns.ravel(), -rows.ravel()]
        surface, self._shut = ground.ravel().copy(), ~shapely.contains_xy(site.area, *self.xy.T)
        for shape, height in zip(site.obstacles, site.obstacle_heights, strict=True):
            surface[shapely.contains_xy(shape, *self.xy.T)] += height
            self._shut |= shapely.contains_xy(shape.buffer(0.75 * site.cell), *self.xy.T)
        write_grid(folder / "surface.tif", surface.reshape(ground.shape), site.corner, site.cell)
        self._response(0, ground.ravel())  # so that no compiling is timed
        began = time.perf_counter()
        responses = [self._response(i, ground.ravel()) for i in range(len(site.xy))]
        self.seen = [self._viewshed(i) for i in range(len(site.xy))]
        self._cost = sum(seen * own for seen, own in zip(self.seen, responses, strict=True))
        self.seconds = time.perf_counter() - began

    def _viewshed(self, i: int) -> Array:
        site, file = self._grid, self._folder / "seen.tif"
        x, y = site.xy[i] + ORIGIN
        numbers = {"-ox": x, "-oy": y, "-oz": site.column("height")[i], "-tz": site.target_height}
        words = [str(word) for pair in (numbers | {"-cc": site.curvature}).items() for word in pair]
        subprocess.run(
            ["gdal_viewshed", "-q", *words, "surface.tif", file], cwd=self._folder, check=True
        )
        with rasterio.open(file) as seen:
            return seen.read(1).ravel() > 0

    def _response(self, i: int, ground: Array) -> Array:
        """Within its range and its fields of view."""
        site, (east, north) = self._grid, (self.xy - self._grid.xy[i]).T
        drop = site.elevation(site.xy[[i]]) + site.column("height")[i] - ground - site.target_height
        flat = np.hypot(east, north)
        places = np.c_[east, north] * (np.hypot(flat, drop) / np.maximum(flat, 1e-9))[:, None]
        alone = replace(site, sensors=site.sensors[i : i + 1].assign(x=0, y=0), occlusion=False)
        off = np.abs(np.degrees(np.arctan2(drop, flat)) - site.column("tilt")[i])
        return Scorer(alone).intensity(places) * ~(off > site.column("vfov")[i] / 2)

    def route(self, module: str) -> Chain:
        """By "r.cost" or "r.walk", with knight's moves."""
        site, folder, began = self._grid, self._folder, time.perf_counter()
        cost = np.where(self._shut, np.nan, self._cost + 1e-9).reshape(np.array(site.dem).shape)
        write_grid(folder / "cost.tif", cost, site.corner, site.cell)
        ends = shapely.get_coordinates([site.start, site.goal])
        places = ("{},{}".format(*end + ORIGIN) for end in ends)
        options = [f"{end}_coordinates={next(places)}" for end in ("start", "stop")]
        # r.walk adds friction to its own seconds, so the two are given about the same weight.
        walking = ["elevation=dem", "friction=cost", f"lambda={10 / np.nanmean(cost)}"]
        options += walking if module == "r.walk" else ["input=cost"]
        (folder / "run.sh").write_text(_GRASS)
        command = ["grass", "-c", "XY", module, "--exec", "bash", "run.sh", module, *options]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        seconds = self.seconds + time.perf_counter() - began
        way, origin = (
            np.fromfile(folder / "way.bin").reshape(cost.shape)[::-1].T,
            np.zeros(cost.T.shape),
        )
        south = np.array([site.corner[0], site.corner[1] - site.cell * len(cost)])
        start, goal = ((ends - south) // site.cell).astype(int)
        origin[way == 0] = origin[tuple(start)] = 1
        cells = way_back(way, tuple(goal), origin)[::-1]
        return Chain(
            np.vstack([ends[0], south + site.cell * (cells[1:-1] + 0.5), ends[1]]), seconds
        )
