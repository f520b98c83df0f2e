"""Seeded sites as people draw them: on a grid, with cameras on corners, walls and fences.

So the sides of views run along walls, through corners and along each other, which random sites
never do. A seed's family is the next of `FAMILIES` in turn.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.random import Generator
from shapely import Geometry, LineString, Point, box

import mepgeo

from ..independent.problem import Array

GRID = 5.0  # metres
Feature = dict[str, Any]  # a geometry and its attributes


@dataclass(frozen=True)
class Drawing:
    """The layers of a site in plain metres, and the keywords of its target."""

    area: Geometry
    start: Geometry
    goal: Geometry
    obstacles: list[Feature]
    sensors: list[Feature] = field(default_factory=list)
    zones: list[Feature] = field(default_factory=list)
    target: dict[str, Any] = field(default_factory=dict)
    name: str = ""

    def transformed(self, matrix: Array) -> Drawing:
        """The same site, turned or mirrored."""

        def moved(shape: Geometry) -> Geometry:
            return shapely.transform(shape, lambda xy: xy @ matrix.T)

        def layer(features: list[Feature]) -> list[Feature]:
            return [each | {"geometry": moved(each["geometry"])} for each in features]

        def aimed(sensor: Feature) -> Feature:
            azimuth = np.radians(sensor["azimuth"])
            east, north = matrix @ [np.sin(azimuth), np.cos(azimuth)]
            return sensor | {"azimuth": np.degrees(np.arctan2(east, north)) % 360}

        return replace(
            self,
            area=moved(self.area),
            start=moved(self.start),
            goal=moved(self.goal),
            obstacles=layer(self.obstacles),
            sensors=[aimed(each) for each in layer(self.sensors)],
            zones=layer(self.zones),
        )

    def site(self) -> mepgeo.Site:
        zones = GeoDataFrame(self.zones) if self.zones else None
        return mepgeo.Site(
            GeoDataFrame(self.sensors),
            GeoDataFrame(self.obstacles),
            self.area,
            crs="local",
            occlusion=True,
            target=mepgeo.Target(speed=1.4, zones=zones, **self.target),
        )


def _rectangle(rng: Generator, within: Geometry, most: int) -> Geometry:
    """A box on the grid, with sides of at most `most` cells."""
    low, high = np.reshape(within.bounds, (2, 2)) / GRID
    sides = rng.integers(1, np.minimum(most, high - low) + 1)
    corner = rng.integers(low, high - sides + 1)
    return box(*GRID * corner, *GRID * (corner + sides))


def _stations(shape: Geometry) -> Array:
    """The points of the grid on a line, or on the outline of a polygon."""
    return np.unique(shapely.get_coordinates(shape.segmentize(GRID)).round(), axis=0)


def _barrier(line: Geometry, delay: float, height: float, opaque: bool) -> Feature:
    return {"geometry": line, "delay": delay, "obstacle_height": height, "opaque": opaque}


def _yard(rng: Generator, fenced: bool) -> tuple[Drawing, Array]:
    """Buildings on a plot, and the places for cameras."""
    plot = box(0, 0, GRID * rng.integers(10, 25), GRID * rng.integers(8, 15))
    buildings: list[Geometry] = []
    for _ in range(rng.integers(3, 8)):
        new = _rectangle(rng, plot.buffer(-GRID), 4)
        buildings += [] if shapely.intersects(new, buildings).any() else [new]
    obstacles = [_barrier(each, np.nan, rng.choice([3.0, 4.0, 8.0]), True) for each in buildings]
    area = plot.buffer(2 * GRID, join_style="mitre") if fenced else plot
    if fenced:
        posts = shapely.get_coordinates(plot.segmentize(GRID))[:-1].round()
        posts = np.roll(posts, rng.integers(len(posts)), axis=0)
        fence, gate = LineString(posts).simplify(0), LineString(posts[[-1, 0]])
        is_wall = bool(rng.random() < 0.25)
        obstacles.append(_barrier(fence, rng.choice([10.0, 60.0, np.nan]), 2.5, is_wall))
        obstacles.append(_barrier(gate, rng.choice([5.0, 30.0]), 2.5, False))
    start = area.exterior if rng.random() < 0.7 else Point(rng.choice(_stations(area)))
    open_ground = _stations(_rectangle(rng, plot.buffer(-GRID), 3))
    open_ground = open_ground[~shapely.intersects_xy(shapely.union_all(buildings), *open_ground.T)]
    goal = Point(open_ground[0]) if len(open_ground) and rng.random() < 0.3 else buildings[0]
    corners = np.vstack([shapely.get_coordinates(each)[1:] for each in (plot, *buildings)])
    walls = np.vstack([_stations(each) for each in (plot, *buildings)])
    return Drawing(area, start, goal, obstacles), np.vstack([corners, corners, corners, walls])


def _floor(rng: Generator, fenced: bool) -> tuple[Drawing, Array]:
    """Rooms whose walls are lines, with doorways. If it is `fenced`, some of those hold doors."""
    xs, ys = (GRID * np.cumsum([0, *rng.integers(1, 4, rng.integers(2, 5))]) for _ in "xy")
    sides = [((x, low), (x, high)) for x in xs for low, high in pairwise(ys)]
    sides += [((low, y), (high, y)) for y in ys for low, high in pairwise(xs)]
    house, obstacles = box(0, 0, xs[-1], ys[-1]), []
    for first, last in np.array(sides):
        pieces = [(first, last)]
        if rng.random() < (0.3 if house.exterior.covers(LineString([first, last])) else 0.8):
            length = np.abs(last - first).sum()
            along = (last - first) / length
            hinge = first + along * rng.choice([0, 1, length / 2, length - 2])
            latch = hinge + along * rng.choice([1, 2])
            pieces = [(first, hinge), (latch, last)]
            if fenced and rng.random() < 0.6:
                door = LineString([hinge, latch])
                obstacles.append(_barrier(door, rng.choice([5.0, 20.0]), 3.0, rng.random() < 0.7))
        walls = [LineString(piece) for piece in pieces]
        obstacles += [_barrier(wall, np.nan, 3.0, True) for wall in walls if wall.length]
    area = house.buffer(GRID, join_style="mitre")
    goal = Point([rng.choice((each[1:] + each[:-1]) / 2) for each in (xs, ys)])
    corners = np.array([(x, y) for x in xs for y in ys])
    mounts = np.vstack([corners, corners, *(_stations(LineString(side)) for side in sides)])
    return Drawing(area, area.exterior, goal, obstacles), mounts


def _lot(rng: Generator, fenced: bool) -> tuple[Drawing, Array]:
    """Open ground to cross, with cameras on its edge, on a fence across it and on slow ground."""
    columns, rows = rng.integers((8, 3), (17, 9))
    area = box(0, 0, width := GRID * columns, depth := GRID * rows)
    start, goal = (Point(x, GRID * rng.integers(rows + 1)) for x in (0, width))
    middle = GRID * rng.integers(2, columns - 1)
    fence = LineString([(middle, 0), (middle, depth if fenced else depth - GRID)])
    zones = _zones(rng, area, int(rng.integers(3)))
    edges = [area, fence, *(zone["geometry"] for zone in zones)]
    drawing = Drawing(area, start, goal, [_barrier(fence, 10.0, 2.5, False)], zones=zones)
    return drawing, np.vstack([_stations(each) for each in edges])


def _zones(rng: Generator, area: Geometry, count: int) -> list[Feature]:
    return [
        {"geometry": _rectangle(rng, area, 10), "speed_factor": rng.choice([0.25, 0.5, 2])}
        for _ in range(count)
    ]


def _cameras(rng: Generator, drawing: Drawing, mounts: Array, heights: bool) -> list[Feature]:
    """Most look roughly toward the goal, and none into the building that it is on."""
    buildings = [each["geometry"] for each in drawing.obstacles if each["geometry"].area]
    solid, middle = shapely.union_all(buildings), shapely.get_coordinates(drawing.goal.centroid)[0]
    model: Feature = {"model": "boolean", "radius": rng.choice([15.0, 20.0, 30.0, 50.0])}
    model = model if rng.random() < 0.5 else {"model": "camera", "pixels": 1920.0}
    cameras = {}
    for xy in rng.choice(mounts, rng.integers(5, 26)):
        inward = 45 * np.rint(np.degrees(np.arctan2(*(middle - xy))) / 45)
        azimuth = inward + 45 * (rng.integers(-1, 2) if rng.random() < 0.7 else rng.integers(8))
        camera = {"azimuth": azimuth % 360, "fov": rng.choice([60.0, 90.0, 90.0, 90.0, 180.0])}
        if heights:
            camera["height"] = rng.choice([2.5, 3.0, 4.0, 6.0] if buildings else [2.5])
            if model["model"] != "camera" or rng.random() < 0.5:
                camera |= {"tilt": rng.choice([15.0, 30.0]), "vfov": 60.0}
        ahead = xy + np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
        if not solid.buffer(-1e-6).contains(Point(ahead)):
            cameras[tuple(xy)] = {"geometry": Point(xy)} | model | camera
    return list(cameras.values())


FAMILIES: dict[str, Callable[[Generator, bool], tuple[Drawing, Array]]] = {
    "yard": _yard,
    "floor": _floor,
    "lot": _lot,
}


def drawn_site(seed: int) -> Drawing:
    rng = np.random.default_rng([seed, 5])
    family = list(FAMILIES)[seed % len(FAMILIES)]
    body, heights, fenced, zoned = rng.random(4) < (0.4, 0.35, 0.5, 0.3)
    drawing, mounts = FAMILIES[family](rng, fenced)
    target = {"breach": bool(fenced), "body_radius": 0.3 * body}
    if heights:
        target["target_height"] = 1.7
    zones = drawing.zones or _zones(rng, drawing.area, zoned * rng.integers(1, 4))
    sensors = _cameras(rng, drawing, mounts, heights)
    return replace(drawing, sensors=sensors, zones=zones, target=target, name=f"{family}-{seed}")
