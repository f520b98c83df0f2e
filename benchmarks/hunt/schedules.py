"""Random sites whose sensors pan, sleep and patrol. A seed's family is its remainder."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator

from ..independent.mountain import Mountain
from ..independent.problem import SPEED, Problem
from ..independent.schedule import Scheduled
from .mountains import landscape


def panning(rng: Generator, size: float, count: int, reach: float = 0.5) -> Problem:
    """Cameras that pan or spin, among a few faint sensors that see everywhere."""
    periods = size * rng.uniform(0.3, 0.6, count) * 2 * reach
    cameras = {
        "model": "attenuated",
        "lambda": 0.6 * reach * size,
        "mu": 1.0,
        "radius": reach * size,
    }
    cameras |= {"azimuth": rng.uniform(0, 360, count), "fov": rng.uniform(40, 100)}
    cameras |= {"sweep": rng.choice([90.0, 120, 180, 360], count), "period": periods}
    cameras["phase"] = rng.random(count) * periods
    faint = pd.DataFrame(
        {"model": "attenuated", "lambda": 1e-3 * size**2, "mu": 2.0}, range(rng.integers(1, 7))
    )
    sensors = pd.concat([pd.DataFrame(cameras), faint], ignore_index=True)
    sensors[["x", "y"]] = rng.uniform(0.05 * size, 0.95 * size, (len(sensors), 2))
    ends = shapely.points(size * np.column_stack([[0.01, 0.99], rng.uniform(0.1, 0.9, 2)]))
    return Problem("", sensors, shapely.box(0, 0, size, size), *ends)


def _open(rng: Generator) -> Problem:
    return panning(rng, float(np.exp(rng.uniform(3, 7))), int(rng.integers(4, 13)))


def _sleeping(rng: Generator) -> Problem:
    """Discs that overlap, and are each off for too short a time to cross them."""
    size, count = rng.uniform(50, 300), int(rng.integers(10, 20))
    xy = np.c_[rng.uniform(0.2, 0.8, count), (np.arange(count) + rng.random(count)) / count] * size
    period = size * (rng.uniform(0.15, 0.5, count) if rng.random() < 0.5 else np.full(count, 0.3))
    sensors = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "model": "boolean", "period": period})
    sensors["radius"], sensors["duty"] = (
        size * rng.uniform(0.15, 0.3, count),
        rng.uniform(0.5, 0.9, count),
    )
    sensors["phase"] = rng.random(count) * period
    return replace(panning(rng, size, 1), sensors=sensors, rule=str(rng.choice(["all", "max"])))


def _patrolled(rng: Generator, site: Problem | None = None) -> Problem:
    site = site or panning(rng, rng.uniform(60, 250), 5)
    rows = []
    for _ in range(2):
        xy = site.size * np.c_[rng.uniform(0.2, 0.8, 3), np.sort(rng.uniform(0, 1, 3))]
        line = shapely.LineString(np.vstack([xy, xy[:1]]) if rng.random() < 0.5 else xy)
        row = {
            "x": xy[0, 0],
            "y": xy[0, 1],
            "patrol": line,
            "period": line.length * rng.uniform(0.5, 2),
        }
        row |= {
            "model": "attenuated",
            "lambda": 0.3 * site.size,
            "mu": 1.0,
            "phase": rng.uniform(0, 99),
            "height": 1.7,
        }
        row |= {
            "radius": 0.6 * site.size,
            "azimuth": rng.uniform(-60, 60),
            "fov": rng.uniform(90, 300),
        }
        rows += [] if line.intersects(site.solid) else [row]
    sensors = pd.concat([site.sensors, pd.DataFrame(rows)], ignore_index=True)
    return replace(
        site,
        sensors=sensors
        if isinstance(site, Mountain)
        else sensors.drop(columns="height", errors="ignore"),
    )


def _built(rng: Generator) -> Problem:
    site = panning(rng, rng.uniform(60, 200), 12)
    corners = site.size * rng.uniform(0.1, 0.8, (8, 2))
    blocks = shapely.box(*corners.T, *(corners + site.size * rng.uniform(0.005, 0.14, (8, 2))).T)
    clear = shapely.distance(shapely.multipoints(site.xy), blocks) > 0.5
    obstacles = tuple(shapely.get_parts(shapely.union_all(blocks[clear])))
    return replace(site, obstacles=obstacles, occlusion=True)


def _mounted(rng: Generator) -> Problem:
    """Cameras on the walls and corners of buildings, which pan over all that is in front."""
    site = _built(rng)
    walls = shapely.get_exterior_ring(rng.choice(np.array(site.obstacles), len(site.sensors)))
    on_wall = shapely.line_interpolate_point(walls, rng.random(len(walls)), normalized=True)
    at = np.where(rng.random(len(walls)) < 0.3, shapely.get_point(walls, 1), on_wall)
    xy = shapely.get_coordinates(at)
    out = xy - shapely.get_coordinates(shapely.centroid(walls))
    xy += 0.05 * out / np.hypot(*out.T)[:, None]
    sensors, moved = site.sensors.copy(), site.sensors["sweep"].notna()
    moved &= ~shapely.intersects_xy(site.solid, *xy.T)
    sensors.loc[moved, ["x", "y", "azimuth"]] = np.c_[xy, np.degrees(np.arctan2(*out.T))][moved]
    return replace(site, sensors=sensors)


def _beams(rng: Generator) -> Problem:
    """Narrow views that turn quickly, like searchlights."""
    site = panning(rng, rng.uniform(40, 400), int(rng.integers(5, 12)), 0.8)
    pans = site.sensors["sweep"].notna()
    fov, period = rng.uniform(3, 20, len(pans)), site.sensors["period"] * rng.uniform(0.03, 0.3)
    return replace(
        site, sensors=site.sensors.assign(fov=np.where(pans, fov, np.nan), period=period)
    )


def _walker(rng: Generator) -> Problem:
    return replace(_patrolled(rng, _built(rng)), body=rng.uniform(0.2, 0.6))


def _fenced(rng: Generator) -> Problem:
    site = panning(rng, size := rng.uniform(60, 200), 9)
    fence = shapely.LineString(size * np.c_[rng.uniform(0.3, 0.7, 3), [-0.1, 0.5, 1.1]])
    zones = tuple(
        (
            shapely.Point(size * rng.random(2)).buffer(size * rng.uniform(0.1, 0.25), quad_segs=2),
            factor,
        )
        for factor in (0.5, 1.4)
    )
    return replace(site, crossable=((fence, size * rng.uniform(0.03, 0.15)),), zones=zones)


def _hilly(rng: Generator) -> Problem:
    site = panning(rng, size := rng.uniform(200, 600), 10, 0.6)
    sensors, cell = site.sensors.assign(height=rng.uniform(4, 12)), size / 36
    ground: dict[str, Any] = {
        "dem": landscape(rng, (40, 40), cell, 0.08),
        "corner": (-2 * cell, size + 2 * cell),
    }
    return Mountain(
        "",
        sensors,
        site.area,
        site.start,
        site.goal,
        cell=cell,
        tobler=rng.random() < 0.5,
        **ground,
    )


FAMILIES = {
    "panning": _open,
    "sleeping": _sleeping,
    "patrols": _patrolled,
    "buildings": _built,
    "walker": _walker,
    "fenced": _fenced,
    "hills": _hilly,
    "mounted": _mounted,
    "beams": _beams,
}


def scheduled_site(seed: int) -> Scheduled:
    rng, family = np.random.default_rng(seed), list(FAMILIES)[seed % len(FAMILIES)]
    site = replace(FAMILIES[family](rng), name=f"{family}-{seed}")
    least = 1.7 if site.crossable or family == "hills" else 1.25 if site.obstacles else 1.03
    seconds, depart = (
        site.start.distance(site.goal) / SPEED * rng.uniform(least, 3),
        rng.uniform(0, 100),
    )
    return Scheduled(site, depart + seconds, depart)
