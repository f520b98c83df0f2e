"""Tiny jobs that between them call every kernel, with each kind of argument that it takes.

numba learns the types of a kernel's arguments only from a call. A test checks that no kernel is
left out.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from ..api.corridor import corridor
from ..api.critical import critical
from ..api.outputs import Outputs
from ..api.place import place
from ..api.site import Site
from ..api.solve import solve
from ..inputs.sensors.timing import Timing
from ..inputs.target.profile import Detection, Target
from ..sensing.models import Attenuated, Boolean

_START, _GOAL = (2.0, 9.0), (38.0, 21.0)
_AREA = shapely.box(0, 0, 40, 30)
_SENSORS = [(12.0, 8.0), (20.0, 24.0), (29.0, 13.0)]
_OBSTACLES = [shapely.box(16, 11, 22, 17), shapely.LineString([(33, 0), (33, 30)])]
_ZONE = shapely.box(5, 5, 9, 25)
_STEADY = Attenuated(10, 2, height=3)
_PANNING = Attenuated(10, 2, height=3, radius=25, azimuth=90, fov=90, period=20, sweep=90)


def _site(model: Any = _STEADY, fenced: bool = False, **options: Any) -> Site:
    obstacles = _OBSTACLES if fenced else _OBSTACLES[:1]
    layer = gpd.GeoDataFrame({"height": 4.0}, range(len(obstacles)), geometry=obstacles)
    return Site(_SENSORS, layer, _AREA, model=model, crs="local", occlusion=True, **options)


def _intruder(**more: Any) -> Target:
    zones = gpd.GeoDataFrame({"speed_factor": [0.5]}, geometry=[_ZONE])
    return Target(speed=2, body_radius=0.3, breach=True, delay=3, zones=zones, **more)


def _dem(folder: Path) -> Path:
    east, north = np.meshgrid(np.arange(12), np.arange(10))
    rows = "\n".join(" ".join(map(str, row)) for row in 1 + np.sin(east / 2) + 9.0 * (north == 0))
    header = "ncols 12\nnrows 10\nxllcorner -10\nyllcorner -10\ncellsize 5\n"
    (folder / "dem.asc").write_text(f"{header}{rows}\n", encoding="ascii")
    return folder / "dem.asc"


def _solve(site: Site, folder: Path, *files: str, **options: Any) -> None:
    """Solve, write the rasters and the `files`, and score the path."""
    names: dict[str, Any] = {name: folder / f"{name}.gpkg" for name in files}
    names["field"] = folder / "field.tif"
    outputs = Outputs(cell_size=4, overwrite=True, **names)
    found = solve(site, _START, _GOAL, accuracy="draft", outputs=outputs, **options)
    site.score(gpd.GeoDataFrame(found.paths).geometry)


def _analyse(site: Site, model: Any = _STEADY, count: int = 1) -> None:
    critical(site, _START, _GOAL, accuracy="draft", executor=1)
    corridor(site, _START, _GOAL, accuracy="draft")
    place(site, _START, _GOAL, count, model=model, accuracy="draft", executor=1)


def planar(folder: Path) -> None:
    _solve(Site(_SENSORS, _OBSTACLES[:1], _AREA, model=Attenuated(10, 2), crs="local"), folder)
    late = Detection(detection_rate=0.1, response_time=4)
    _solve(_site(fenced=True, target=_intruder(), detection=late), folder, "coverage")
    _site().solve(_GOAL).stretches(shapely.LineString([(1, 1), (1, 20)]))
    _solve(_site(), folder, scheme="fixed-step")
    posts = [(x, 5.0) for x in range(10, 6000, 10)]  # a long route has a kernel of its own
    lane = Site(posts, area=(0, 0, 6000, 10), model=Attenuated(10, 2), crs="local")
    solve(lane, (0, 5), (6000, 5), accuracy="draft")


def placing(folder: Path) -> None:
    flat = Attenuated(10, 2)
    shaded = Site(_SENSORS, _OBSTACLES[:1], _AREA, model=flat, crs="local", occlusion=True)
    _analyse(shaded, flat, 2)
    old, new = (Boolean(radius, height=3) for radius in (5, 3))
    for target in (Target(), Target(target_height=1.7)):
        discs = Site(_SENSORS, area=_AREA, model=old, crs="local", target=target)
        place(discs, _START, _GOAL, 1, model=new, accuracy="draft", executor=1)
    _analyse(_site(target=Target(target_height=1.7)))


def terrain(folder: Path) -> None:
    walker = _intruder(target_height=1.7, slope_model="tobler", max_slope=25)
    site = _site(fenced=True, terrain=_dem(folder), target=walker)
    _solve(site, folder, "coverage")
    site.intensity_to_geotiff(folder / "intensity.tif", 4)
    _analyse(_site(terrain=_dem(folder), target=Target(target_height=1.7)))


def constrained(folder: Path) -> None:
    _solve(_site(), folder, via=shapely.box(14, 20, 18, 23), max_length=46)


def background(folder: Path) -> None:
    _solve(Site(area=_AREA, crs="local", background=_dem(folder)), folder)


def unknown_timing(folder: Path) -> None:
    site = _site(_PANNING, timing="unknown")
    _solve(site, folder, "coverage")
    _analyse(site)


def known_timing(folder: Path) -> None:
    timing = Timing("known", deadline=40)
    _solve(_site(_PANNING, fenced=True, target=_intruder(), timing=timing), folder, "views")


def vehicles(folder: Path) -> None:
    van = Target(turn_radius=2, reverse=True, target_height=1.7)
    for dem in (None, _dem(folder)):
        _solve(_site(target=van, terrain=dem), folder)
    _solve(_site(_PANNING, target=van, timing="unknown"), folder)


def flight(folder: Path) -> None:
    drone = Target(altitude=(1, 9), max_climb=40)
    _solve(_site(target=drone), folder)
    _solve(_site(_PANNING, target=drone, timing="unknown"), folder)


SAMPLES: dict[str, Callable[[Path], None]] = {
    each.__name__.replace("_", " "): each
    for each in (
        planar,
        terrain,
        constrained,
        background,
        placing,
        known_timing,
        vehicles,
        unknown_timing,
        flight,
    )
}


def run_sample(name: str) -> None:
    with TemporaryDirectory(prefix="mepgeo-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        SAMPLES[name](Path(folder))
