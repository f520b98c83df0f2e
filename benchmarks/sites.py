"""Problems read from GeoPackages and from the layouts of Binh et al."""

from __future__ import annotations

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio.transform import from_origin

from .independent.mountain import Mountain
from .independent.problem import SPEED, Array, Problem

ORIGIN = np.array([500_000.0, 5_000_000.0])  # where written sites lie, on a central meridian
CRS = "EPSG:32633"


def read_case(file: Path) -> Problem:
    """A site in metres, moved to the origin. A cases.json beside it may give more facts."""
    index = file.with_name("cases.json")
    facts = json.loads(index.read_text()).get(file.stem, {}) if index.exists() else {}
    layers = {name: gpd.read_file(file, layer=name) for name in gpd.list_layers(file)["name"]}
    west, south = layers["area"].total_bounds[:2]
    shapes = {name: layer.translate(-west, -south) for name, layer in layers.items()}
    sensors = pd.DataFrame(layers["sensors"].drop(columns="geometry"))
    return Problem(
        file.stem,
        sensors.assign(x=shapes["sensors"].x, y=shapes["sensors"].y),
        area=shapes["area"].union_all(),
        start=shapes["start"].union_all(),
        goal=shapes["goal"].union_all(),
        obstacles=tuple(shapes.get("obstacles", ())),
        rule=facts.get("intensity", "all"),
        occlusion=facts.get("occlusion", False),
        best_known=facts.get("best_known"),
    )


def read_trip(file: Path) -> Problem | None:
    """A case whose `flags` describe a target. None if it has a flag that `Problem` cannot hold."""
    flags = json.loads(file.with_name("cases.json").read_text())[file.stem]["flags"]
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name, default in (("--body-radius", 0.0), ("--response-time", 0.0), ("--speed", SPEED)):
        parser.add_argument(name, type=float, default=default)
    for name in ("--breach", "--occlusion"):
        parser.add_argument(name, action="store_true")
    parser.add_argument("--zones")
    given, others = parser.parse_known_args(flags)
    if others or given.speed != SPEED:
        return None
    case, corner = read_case(file), gpd.read_file(file, layer="area").total_bounds[:2]

    def pairs(layer: str, column: str) -> tuple[tuple[shapely.Geometry, float], ...]:
        table = gpd.read_file(file, layer=layer)
        return tuple(zip(table.translate(*-corner), table[column], strict=True))

    delayed = pairs("obstacles", "delay") if given.breach else ()
    solid = tuple(shape for shape, delay in delayed if np.isnan(delay))
    return replace(
        case,
        obstacles=solid if given.breach else case.obstacles,
        occlusion=given.occlusion,
        body=given.body_radius,
        crossable=tuple(pair for pair in delayed if not np.isnan(pair[1])),
        zones=pairs("zones", "speed_factor") if given.zones else (),
        too_late=given.response_time,
    )


def read_mountain(file: Path) -> Mountain | None:
    """A case whose `flags` give heights. None if they do not, or give anything else."""
    flags = json.loads(file.with_name("cases.json").read_text())[file.stem]["flags"]
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name in ("--dem", "--slope-model", "--target-height"):
        parser.add_argument(name)
    parser.add_argument("--occlusion", action="store_true")
    given, others = parser.parse_known_args(flags)
    if others or given.target_height is None:
        return None
    facts: dict[str, Any] = vars(read_case(file)) | {
        "occlusion": given.occlusion,
        "tobler": bool(given.slope_model),
    }
    if given.occlusion:
        facts["obstacle_heights"] = tuple(gpd.read_file(file, layer="obstacles")["height"])
    if given.dem:
        west, south = gpd.read_file(file, layer="area").total_bounds[:2]
        with rasterio.open(file.with_name(given.dem)) as dem:
            corner = (dem.bounds.left - west, dem.bounds.top - south)
            facts |= {"dem": dem.read(1).astype(float), "corner": corner, "cell": dem.res[0]}
    return Mountain(**facts, target_height=float(given.target_height))


def write_grid(file: Path, values: Array, corner: tuple[float, float], cell: float) -> Path:
    """A north-up GeoTIFF, with its north-west corner in the metres of a problem."""
    transform = from_origin(*ORIGIN + corner, cell, cell)
    with rasterio.open(
        file, "w", "GTiff", *values.shape[::-1], 1, CRS, transform, "float64"
    ) as grid:
        grid.write(values, 1)
    return file


def layers(problem: Problem) -> dict[str, gpd.GeoDataFrame]:
    """The problem as a user would hold it: one layer a role, in a projected CRS."""
    shapes = {
        "sensors": shapely.points(problem.xy),
        "obstacles": [*problem.obstacles, *(shape for shape, _ in problem.crossable)],
        "zones": [shape for shape, _ in problem.zones],
        "area": [problem.area],
        "start": [problem.start],
        "goal": [problem.goal],
    }
    attributes = {
        "sensors": problem.sensors.drop(columns=["x", "y"]),
        "zones": {"speed_factor": [factor for _, factor in problem.zones]},
    }
    if problem.crossable:
        delays = [np.nan] * len(problem.obstacles) + [delay for _, delay in problem.crossable]
        attributes["obstacles"] = {"delay": delays}
    if isinstance(problem, Mountain) and problem.obstacle_heights:
        attributes["obstacles"] = {"height": problem.obstacle_heights}
    return {
        role: gpd.GeoDataFrame(
            attributes.get(role), geometry=shapely.transform(parts, lambda xy: xy + ORIGIN), crs=CRS
        )
        for role, parts in shapes.items()
        if len(parts)
    }


def write_case(problem: Problem, file: Path) -> Path:
    """Write a GeoPackage for the command. The rule and occlusion are flags, and not in it."""
    file.unlink(missing_ok=True)
    for role, layer in layers(problem).items():
        layer.to_file(file, layer=role)
    return file


def read_binh(file: Path, best_known: float | None = None) -> Problem:
    """A layout file: a header line, then x, y and an unused angle for each sensor."""
    return binh_problem(file.stem, np.loadtxt(file, skiprows=1, usecols=(0, 1)), best_known)


def binh_problem(name: str, xy: Array, best_known: float | None = None) -> Problem:
    """Sensors under the model, and between the ends, of the published experiments."""
    model = {"model": "noisy", "lambda": 100.0, "mu": 1.0, "threshold": 6.0, "sigma": 1.0}
    sensors = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1]} | model)
    start, goal = shapely.points([(0, 150), (500, 350)])
    return Problem(name, sensors, shapely.box(0, 0, 500, 500), start, goal, best_known=best_known)
