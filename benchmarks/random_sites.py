"""Seeded random sites. A seed's family is `FAMILIES[seed % len(FAMILIES)]`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator
from shapely import Geometry, affinity

from .independent.problem import Array, Problem

FAMILIES = (
    "attenuated",
    "exponential",
    "noisy",
    "mixed",
    "max",
    "clustered",
    "ties",
    "passages",
    "walls",
    "concave",
    "ends",
    "discs",
    "ranged",
    "cameras",
    "occluded",
)
WITH_JUMPS = FAMILIES[-4:]


def family(seed: int) -> str:
    return FAMILIES[seed % len(FAMILIES)]


def random_site(seed: int) -> Problem:
    rng = np.random.default_rng(seed)
    kind = family(seed)
    size = float(rng.choice([20, 100, 500, 500, 2000]))
    count = int(rng.integers(15, 45 if kind in WITH_JUMPS else 70))
    spacing = size / np.sqrt(count)
    area = _star(rng, size) if kind == "concave" else shapely.box(0, 0, size, size)
    xy = _layout(rng, kind, size, count)
    obstacles = _obstacles(rng, kind, size)
    if kind == "passages":
        obstacles, guards = _passages(rng, size)
        xy = np.vstack([xy, guards])
    if kind == "occluded":
        xy = xy[~shapely.dwithin(shapely.points(xy), shapely.union_all(obstacles), size / 1000)]
    start, goal = _ends(rng, kind, area, obstacles, xy)
    rows = _parameters(rng, kind, spacing, len(xy))
    sensors = pd.DataFrame(rows).assign(x=xy[:, 0], y=xy[:, 1])
    strongest = kind == "max" or (kind in ("ties", "discs", "cameras") and rng.random() < 0.25)
    rule = "max" if strongest else "all"
    return Problem(
        f"{kind}-{seed}", sensors, area, start, goal, tuple(obstacles), rule, kind == "occluded"
    )


def town(count: int, seed: int = 0) -> Problem:
    """`count` sensors among as many buildings, one of each to 1,600 m² whatever the count."""
    rng = np.random.default_rng(seed)
    side = int(np.ceil(np.sqrt(count)))
    size = 40.0 * side
    plots = np.column_stack(np.divmod(rng.permutation(side * side)[:count], side))
    centres = 40 * (plots + 0.5) + rng.uniform(-4, 4, (count, 2))
    buildings = tuple(block(rng, centre, 8, 22) for centre in centres)
    x, y = rng.uniform(0, size, (2, count))
    sensors = pd.DataFrame({"x": x, "y": y, "model": "attenuated", "lambda": 100.0, "mu": 2.0})
    start, goal = shapely.points([(0, 0.3 * size), (size, 0.7 * size)])
    return Problem(f"town-{count}", sensors, shapely.box(0, 0, size, size), start, goal, buildings)


def shaded_town(count: int, seed: int = 0) -> Problem:
    """A `town` whose buildings block sight. The sensors stand in the open and have no range."""
    site, rng = town(count, seed), np.random.default_rng([seed, 1])
    xy = rng.uniform(0, site.size, (3 * count, 2))
    covered = shapely.STRtree(site.obstacles).query(shapely.points(xy), "dwithin", 0.1)[0]
    x, y = np.delete(xy, covered, axis=0)[:count].T
    sensors = site.sensors.assign(x=x, y=y)
    return replace(site, name=f"shaded-{count}", sensors=sensors, occlusion=True)


def carpet(count: int, seed: int = 0) -> Problem:
    """About `count` on/off discs of 20 m, each up to 3.5 m off a lattice of 14 m."""
    rng, side = np.random.default_rng(seed), round(np.sqrt(count))
    x, y = 14 * (np.indices((side, side)).reshape(2, -1) + rng.uniform(0.25, 0.75, (2, side**2)))
    sensors = pd.DataFrame({"x": x, "y": y, "model": "boolean", "radius": 20.0})
    size = 14.0 * side
    start, goal = shapely.points([(0, 0.3 * size), (size, 0.7 * size)])
    return Problem(f"carpet-{count}", sensors, shapely.box(0, 0, size, size), start, goal)


def _layout(rng: Generator, kind: str, size: float, count: int) -> Array:
    if kind == "clustered":
        centres = rng.uniform(0.1, 0.9, (rng.integers(3, 8), 2))
        spread = rng.uniform(0.02, 0.1)
        return size * (rng.choice(centres, count) + rng.normal(0, spread, (count, 2)))
    if kind == "ties":
        if rng.random() < 0.5:  # a lattice, or else a layout mirrored about the line of the ends
            ticks = np.linspace(0.02, 0.98, round(count**0.5))
            xy = np.stack(np.meshgrid(0.1 + 0.8 * ticks, ticks), axis=-1).reshape(-1, 2)
        else:
            half = rng.uniform([0.1, 0], [0.9, 0.5], (count // 2, 2))
            xy = np.vstack([half, half * [1, -1] + [0, 1], [(rng.uniform(0.3, 0.7), 0.5)]])
        return size * (xy + rng.normal(0, 10 ** rng.uniform(-3.7, -2.3), xy.shape))
    if kind == "discs":  # a belt, so that few sites can be crossed unseen
        rows = (np.arange(count) + rng.random(count)) / count
        return size * np.column_stack([rng.uniform(0.35, 0.65, count), rows])
    return rng.uniform(0, size, (count, 2))


def _parameters(rng: Generator, kind: str, spacing: float, count: int) -> list[dict[str, Any]]:
    """Responses that fade over about the distance between sensors."""
    mu, beta = rng.choice([1, 2, 2, 2.5, 3, 4]), rng.choice([1, 1.5, 2])
    fade, noise = spacing * rng.uniform(0.15, 0.6), spacing * rng.uniform(1, 2.5)
    models: list[dict[str, Any]] = [
        {"model": "attenuated", "lambda": (spacing / 5) ** mu, "mu": mu},
        {"model": "exponential", "alpha": fade**-beta, "beta": beta},
        {"model": "noisy", "lambda": noise, "mu": 1.0, "threshold": 6.0, "sigma": 1.0},
    ]
    if kind in ("exponential", "noisy"):
        return [models[1 if kind == "exponential" else 2]] * count
    if kind in ("mixed", "ranged") or (kind == "max" and rng.random() < 0.4):
        rows = [models[k] for k in rng.integers(0, 3, count)]
    elif kind in ("clustered", "concave", "ends", "walls"):
        rows = [rng.choice(np.array(models), p=[0.6, 0.25, 0.15])] * count
    else:
        rows = [models[0]] * count
    if kind == "discs":
        return [{"model": "boolean", "radius": r} for r in spacing * rng.uniform(0.4, 0.9, count)]
    if kind == "ranged":
        return [row | {"radius": spacing * rng.uniform(0.8, 1.6)} for row in rows]
    if kind in ("cameras", "occluded"):
        lens = {"model": "attenuated", "lambda": spacing / 3, "mu": rng.choice([1.0, 1.0, 2.0])}
        aims = rng.uniform([2, 0, 60], [3.5, 360, 200], (count, 3))
        return [lens | {"radius": r * spacing, "azimuth": to, "fov": fov} for r, to, fov in aims]
    return rows


def block(rng: Generator, centre: Array, least: float, most: float) -> Geometry:
    half = rng.uniform(least, most, 2) / 2
    return affinity.rotate(shapely.box(*(centre - half), *(centre + half)), rng.uniform(0, 180))


def _obstacles(rng: Generator, kind: str, size: float) -> list[Geometry]:
    if kind == "ties" or (kind not in ("occluded", "walls", "ends") and rng.random() < 0.5):
        return []
    centres = rng.uniform(0, size, (rng.integers(4, 10 if kind == "walls" else 22), 2))
    shapes = [block(rng, centre, 0.03 * size, 0.16 * size) for centre in centres]
    if kind == "walls":
        for _ in range(rng.integers(4, 10)):
            legs = rng.normal(0, 0.15, (rng.integers(1, 4), 2))
            line = shapely.LineString(size * np.cumsum([rng.uniform(0.1, 0.9, 2), *legs], axis=0))
            shapes.append(
                line
                if rng.random() < 0.6
                else line.buffer(0.01, cap_style="flat", join_style="mitre")
            )
    return shapes


def _passages(rng: Generator, size: float) -> tuple[list[Geometry], Array]:
    """Walls across the site, with a sensor in or beside each of their few doors."""
    walls, guards = [], []
    for x in size * np.array([0.35, 0.65]):
        thickness = size * 10 ** rng.uniform(-3.5, -1.3)
        wall = shapely.box(x - thickness / 2, -1, x + thickness / 2, size + 1)
        width = size * 10 ** rng.uniform(-2.4, -1.4)
        for y in size * (np.arange(3) + rng.uniform(0.2, 0.8, 3)) / 3:
            half = width * rng.uniform(0.45, 0.55)
            wall = wall.difference(shapely.box(0, y - half, size, y + half))
            guards.append((x + width * rng.normal(0, 0.5), y + half * rng.uniform(-0.6, 0.6)))
        walls.append(wall)
    return walls, np.array(guards)


def _star(rng: Generator, size: float) -> Geometry:
    count = rng.integers(9, 18)
    turn = (np.arange(count) + rng.uniform(0, 0.7, count)) * 2 * np.pi / count
    reach = rng.uniform(0.15, 0.55, count)
    star = shapely.Polygon(size * (0.5 + reach[:, None] * np.c_[np.cos(turn), np.sin(turn)]))
    return star.difference(block(rng, np.full(2, size / 2), 0.03 * size, 0.12 * size))


def _ends(
    rng: Generator, kind: str, area: Geometry, obstacles: list[Geometry], sensors: Array
) -> tuple[Geometry, Geometry]:
    """Ends far apart on the largest connected piece of free ground."""
    west, south, east, north = area.bounds
    size = east - west
    if kind == "ties":
        return shapely.Point(0, size / 2), shapely.Point(size, size / 2)
    shut = shapely.union_all([shapely.Polygon(), *shapely.buffer(obstacles, size / 500)])
    ground = max(shapely.get_parts(area.difference(shut)), key=lambda part: part.area)
    xy = rng.uniform([west, south], [east, north], (60, 2))
    if rng.random() < 0.5:  # let ends lie on the area's edge
        xy[:, 0] = (xy[:, 0] * 1.2 - 0.1 * size).clip(west, east)
    points = shapely.points(xy[np.argsort(xy[:, 0])])
    watched = shapely.dwithin(points, shapely.multipoints(sensors), size / 40)
    start, goal = points[shapely.intersects(points, ground) & ~watched][[0, -1]]
    if kind == "ends":
        side = shapely.LineString([(west, south), (west, north)])
        bent = shapely.LineString(
            shapely.get_coordinates(start) + size * np.array([(0.05, -0.2), (0, 0), (0.08, 0.15)])
        )
        yard = block(rng, shapely.get_coordinates(goal)[0], 0.05 * size, 0.15 * size)
        building = max(
            (o for o in obstacles if o.dwithin(ground, size / 400)),
            key=lambda o: o.centroid.x,
            default=yard,
        )
        return (side, bent, start.buffer(size / 15, 2))[rng.integers(3)], (yard, building)[
            rng.integers(2)
        ]
    return start, goal
