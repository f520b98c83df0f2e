"""Seeded sites drawn as widely as we can think of. A seed's family is `family(seed)`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator
from shapely import Geometry, LineString, Point, box

from ..independent.problem import Array, Problem
from ..random_sites import block, random_site
from ..sites import read_case

Parameters = dict[str, Any]


def between(rng: Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _heading(radians: Array | float) -> Array:
    return np.stack([np.sin(radians), np.cos(radians)], axis=-1)


def _model(rng: Generator, reach: float) -> Parameters:
    """A response that has fallen gently, or by up to 17 orders of magnitude, at `reach` metres."""
    kind = rng.choice(["exponential", "noisy", "attenuated"], p=[0.45, 0.25, 0.3])
    if kind == "exponential":
        beta = rng.choice([0.5, 1, 1.5, 2, 2, 2, 3])
        return {"model": kind, "alpha": between(rng, 0.5, 40) / reach**beta, "beta": beta}
    if kind == "noisy":
        mu, threshold = rng.choice([1.0, 2.0]), rng.uniform(3, 10)
        strength = threshold * between(rng, 0.1, 1.5) * reach**mu
        noise = {"threshold": threshold, "sigma": between(rng, 0.6, 2)}
        return {"model": kind, "lambda": strength, "mu": mu, **noise}
    mu = rng.choice([0.5, 1, 2, 3, 4, 6, 6, 8])
    return {"model": kind, "lambda": (reach / 3) ** mu, "mu": mu}


def _site(
    rng: Generator, xy: Array, model: Parameters, area: Geometry, start: Any, goal: Any, **more: Any
) -> Problem:
    sensors = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1]} | model)
    start, goal = (end if isinstance(end, Geometry) else Point(end) for end in (start, goal))
    return Problem("", sensors, area, start, goal, rule=rng.choice(3 * ["all"] + ["max"]), **more)


def _ground(rng: Generator, half: float, widest: float) -> Geometry:
    """A box that holds the square ±half, and is up to `widest` times as wide."""
    far = half * between(rng, 1, widest)
    west, south, east, north = np.maximum(half, far * rng.uniform(0.5, 1, 4))
    return box(-west, -south, east, north)


def _spot(rng: Generator, area: Geometry, nearest: float) -> Array:
    """A point of a box, at any order of magnitude from the origin beyond `nearest`."""
    bounds = np.reshape(area.bounds, (2, 2))
    distance = between(rng, nearest, max(np.abs(bounds).max(), 1.01 * nearest))
    return np.clip(distance * _heading(rng.uniform(0, 2 * np.pi)), *bounds)


def _stations(rng: Generator, count: int) -> Array:
    """Shares of the way along a line, from nearly even, so that gaps tie, to very uneven."""
    return (np.arange(count) + 0.5 + between(rng, 0.002, 0.45) * rng.uniform(-1, 1, count)) / count


def line(rng: Generator) -> Problem:
    """One or two lines of receivers across a channel."""
    count, spacing = int(rng.integers(4, 31)), between(rng, 5, 1000)
    width = count * spacing
    half = min(width * between(rng, 1, 30), 1.5e5)
    rows = []
    for x in (0, width * rng.uniform(0.1, 0.4))[: rng.choice([1, 1, 2])]:
        y = width * _stations(rng, count)
        if rng.random() < 0.5:  # the outer receivers stand on the shores
            y = width * (y - y[0]) / (y[-1] - y[0])
        rows.append(np.c_[x + spacing * rng.choice([0, 0.2]) * rng.normal(size=count), y])
    ends = [(side * between(rng, 0.5 * width, half), rng.uniform(0, width)) for side in (-1, 1)]
    area = box(-half, 0, half, width)
    return _site(rng, np.vstack(rows), _model(rng, spacing / 2), area, *ends)


def _circles(rng: Generator, spacing: float) -> tuple[Array, float]:
    """One to three rings of sensors about the origin, and the radius of the outermost."""
    rows, radius = [], 0.0
    for _ in range(rng.choice([1, 2, 2, 3])):
        radius += spacing * rng.uniform(0.9, 2)
        count = round(2 * np.pi * radius / spacing)
        rows.append(radius * _heading(2 * np.pi * (_stations(rng, count) + rng.random())))
    return np.vstack(rows), radius


def rings(rng: Generator) -> Problem:
    """Rings about the goal."""
    spacing = between(rng, 4, 200)
    xy, radius = _circles(rng, spacing)
    area = _ground(rng, 1.3 * radius, 100)
    goal = spacing * rng.choice([0, 0.3]) * rng.uniform(-1, 1, 2)
    return _site(rng, xy, _model(rng, spacing / 2), area, _spot(rng, area, 1.25 * radius), goal)


def _groups(rng: Generator, spacing: float) -> tuple[Array, float]:
    """A few clusters, the first about the origin, and half the width of a square round them."""
    centres = np.vstack([(0, 0), spacing * rng.normal(0, 5, (rng.integers(0, 4), 2))])
    count = int(rng.integers(8, 60))
    xy = rng.choice(centres, count) + spacing * rng.normal(0, 1.5, (count, 2))
    return xy, float(np.abs(xy).max() + spacing)


def clusters(rng: Generator) -> Problem:
    """The goal inside a cluster."""
    spacing = between(rng, 2, 100)
    xy, half = _groups(rng, spacing)
    area = _ground(rng, half, 60)
    return _site(rng, xy, _model(rng, spacing / 2), area, _spot(rng, area, 2 * spacing), (0, 0))


def lone(rng: Generator) -> Problem:
    """One to three sensors, with the ends beside them."""
    reach = between(rng, 1, 100)
    xy = reach * rng.normal(0, 0.7, (rng.integers(1, 4), 2))
    area = _ground(rng, 1.5 * reach, 600)
    ends = reach * rng.uniform(-1.5, 1.5, (2, 2))
    return _site(rng, xy, _model(rng, reach), area, *ends)


def _aims(rng: Generator, count: int, reach: float) -> Parameters:
    return {
        "radius": reach * rng.uniform(0.7, 1.4, count),
        "azimuth": rng.uniform(0, 360, count),
        "fov": rng.choice([60.0, 90, 120, 180, 270], count),
    }


def on_sensor(rng: Generator) -> Problem:
    """Ends on a sensor, beside one, or on the side or the rim of its view."""
    spacing = between(rng, 2, 100)
    xy, half = _groups(rng, spacing)
    xy = xy[:20]
    model, ends = _model(rng, spacing / 2), xy[:2].copy()
    if aimed := rng.random() < 0.6:
        model |= _aims(rng, len(xy), 4 * spacing)
    for i in range(2):
        way, distance = rng.uniform(0, 360), spacing * rng.choice([0, 0, 1e-3, 0.3])
        if aimed and rng.random() < 0.6:
            side = rng.choice([-0.5, 0.5, rng.uniform(-0.5, 0.5)])
            way = model["azimuth"][i] + side * model["fov"][i]
            distance = model["radius"][i] * (between(rng, 0.01, 1) if abs(side) == 0.5 else 1)
        ends[i] += distance * _heading(np.radians(way))
    return _site(rng, xy, model, _ground(rng, half + 6 * spacing, 30), *ends)


def unequal(rng: Generator) -> Problem:
    """Models of every kind in one layer, with reaches up to 100 times apart."""
    spacing = between(rng, 10, 300)
    xy, radius = _circles(rng, spacing)
    kinds = [_model(rng, spacing * between(rng, 0.007, 0.7)) for _ in range(3)]
    model = pd.DataFrame([kinds[k] for k in rng.integers(0, 3, len(xy))]).to_dict("list")
    area = _ground(rng, 1.3 * radius, 30)
    return _site(rng, xy, model, area, _spot(rng, area, 1.25 * radius), (0, 0))


def compound(rng: Generator) -> Problem:
    """A fenced yard in open country, with a sensor by each gate and buildings within."""
    radius = between(rng, 20, 500)
    fence, guards = box(-radius, -radius, radius, radius).boundary, []
    width = radius * between(rng, 0.01, 0.2)
    for gate in fence.interpolate(_stations(rng, int(rng.integers(2, 7))), normalized=True):
        fence = fence.difference(gate.buffer(width * rng.uniform(0.48, 0.52)))
        guards.append(shapely.get_coordinates(gate)[0] + width * rng.normal(0, 0.3, 2))
    places = radius * rng.uniform(0.3, 0.7, (5, 1)) * _heading(rng.uniform(0, 7, 5))
    buildings = [block(rng, centre, 0.1 * radius, 0.3 * radius) for centre in places]
    area = _ground(rng, 1.6 * radius, 40)
    model, start = _model(rng, width * rng.uniform(0.5, 2)), _spot(rng, area, 1.5 * radius)
    obstacles = (*shapely.get_parts(fence), *buildings)
    return _site(rng, np.array(guards), model, area, start, (0, 0), obstacles=obstacles)


def outlines(rng: Generator) -> Problem:
    """From a line or an outline, to a building or a yard among the sensors."""
    spacing = between(rng, 4, 200)
    xy, half = (_circles if rng.random() < 0.5 else _groups)(rng, spacing)
    area = _ground(rng, 1.3 * half, 30)
    goal = block(rng, np.zeros(2), 0.2 * spacing, 1.2 * spacing)
    road = LineString(half * np.c_[rng.uniform(0.7, 1.2, 3), [-1.2, rng.uniform(-1, 1), 1.2]])
    start = (area.boundary, road, Point(0, 0).buffer(1.15 * half, 3).boundary)[rng.integers(3)]
    obstacles = (goal,) if rng.random() < 0.5 else ()
    return _site(rng, xy, _model(rng, spacing / 2), area, start, goal, obstacles=obstacles)


def ranged(rng: Generator) -> Problem:
    """Rings of discs or sectors that overlap, on or off or fading, in a wide area."""
    spacing = between(rng, 4, 200)
    xy, radius = _circles(rng, spacing)
    model = _model(rng, spacing / 2) if rng.random() < 0.6 else {"model": "boolean"}
    if rng.random() < 0.5:
        model |= {"radius": spacing * rng.uniform(0.6, 1.1, len(xy))}
    else:  # each looks along its ring
        along = np.degrees(np.arctan2(*xy.T)) + 90 + rng.normal(0, 10, len(xy))
        model |= _aims(rng, len(xy), 2.2 * spacing) | {"azimuth": along}
    area = _ground(rng, 1.3 * radius, 100)
    return _site(rng, xy, model, area, _spot(rng, area, 1.25 * radius), (0, 0))


@cache
def _helsinki() -> Problem:
    return read_case(Path(__file__).parents[2] / "examples" / "helsinki.gpkg")


def _streets(rng: Generator, count: int, model: Parameters) -> Problem:
    """Cameras with occlusion in a piece of central Helsinki, some of them on its walls."""
    city, side = _helsinki(), rng.uniform(180, 400)
    corner = rng.uniform(0, np.array(city.area.bounds[2:]) - side)
    area = box(*corner, *(corner + side))
    buildings = tuple(each for each in city.obstacles if each.area and each.intersects(area))
    free = area.difference(shapely.union_all([Point(corner), *buildings]).buffer(0.3))
    ground = max(shapely.get_parts(free), key=lambda part: part.area)
    xy = rng.uniform(corner, corner + side, (100 * count, 2))
    xy = xy[shapely.contains_xy(ground, *xy.T)]
    ends, xy = xy[count : count + 12], xy[:count]
    if buildings and rng.random() < 0.3:
        walls = shapely.union_all(buildings).boundary
        xy = shapely.get_coordinates(shapely.shortest_line(walls, shapely.points(xy)))[::2]
    ends = ends[np.argsort(ends @ _heading(rng.uniform(0, 7)))[[0, -1]]]
    model = model | _aims(rng, len(xy), side * rng.uniform(0.12, 0.3))
    return _site(rng, xy, model, area, *ends, obstacles=buildings, occlusion=True)


def boolean_cameras(rng: Generator) -> Problem:
    return _streets(rng, 80, {"model": "boolean"})


def fading_cameras(rng: Generator) -> Problem:
    return _streets(rng, int(rng.integers(25, 70)), _model(rng, 25))


def scattered(rng: Generator) -> Problem:
    """A site that its sensors fill, as in `random_sites`; half of them with another model."""
    site = random_site(int(rng.integers(2**31)))
    if rng.random() < 0.5:
        return site
    kept = site.sensors.filter(["x", "y", "radius", "azimuth", "fov"])
    return replace(site, sensors=kept.assign(**_model(rng, site.size / 2 / len(kept) ** 0.5)))


FAMILIES: dict[str, Callable[[Generator], Problem]] = {
    draw.__name__: draw
    for draw in (
        line,
        rings,
        clusters,
        lone,
        on_sensor,
        unequal,
        compound,
        outlines,
        ranged,
        boolean_cameras,
        fading_cameras,
        scattered,
    )
}


def family(seed: int) -> str:
    return list(FAMILIES)[seed % len(FAMILIES)]


def wide_site(seed: int) -> Problem:
    site = FAMILIES[family(seed)](np.random.default_rng(seed))
    return replace(site, name=f"{family(seed)}-{seed}")
