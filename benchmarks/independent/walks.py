"""How often a path is detected, by walking it many times. No integral is taken.

Each sensor gets moments at its highest rate, and keeps each by the share of that rate which it has
there (thinning). Each detector gets one draw at each crossing.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator
from scipy.interpolate import pchip_interpolate
from shapely import Geometry, LineString

from .problem import Array


@dataclass(frozen=True)
class Yard:
    """A point target, and obstacles that hide it from every sensor. Lengths are in metres."""

    sensors: pd.DataFrame  # x, y and the attributes of the manual, each with a detect_time
    buildings: list[Geometry]
    fences: list[tuple[LineString, float, float]]  # with the delay and the pd of each
    beams: list[tuple[LineString, float]]
    lit: Geometry | None  # None by day
    speed: float


def detected_share(yard: Yard, path: LineString, walks: int, rng: Generator) -> float:
    is_caught = np.zeros(walks, bool)
    stations, waits = [0.0, path.length], [0.0, 0.0]
    for line, delay, chance in [*yard.fences, *((line, 0.0, it) for line, it in yard.beams)]:
        for point in shapely.get_parts(path & line) if path.intersects(line) else ():
            is_caught |= rng.random(walks) < chance
            stations += [path.project(point) - 1e-6] * 2
            waits += [0.0, delay]
    order = np.lexsort((waits, stations))
    metres = np.array(stations)[order]
    clock = metres / yard.speed + np.cumsum(np.array(waits)[order])
    xy = shapely.get_coordinates(path)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    for sensor in yard.sensors.itertuples():
        highest = _rate(sensor, np.zeros(1))[0]
        walk = np.arange(walks).repeat(rng.poisson(highest * clock[-1], walks))
        station = np.interp(rng.uniform(0, clock[-1], len(walk)), clock, metres)
        at = np.column_stack([np.interp(station, along, each) for each in xy.T])
        needed = highest * rng.random(len(walk))
        rate = _rate(sensor, np.hypot(at[:, 0] - sensor.x, at[:, 1] - sensor.y))
        rows = np.flatnonzero(needed < rate)
        is_caught[walk[rows[needed[rows] < rate[rows] * _left(yard, sensor, at[rows])]]] = True
    return float(is_caught.mean())


def _rate(sensor: Any, metres: Array) -> Array:
    """Detections a second, in full view."""
    metres = np.maximum(metres, sensor.min_distance)
    if sensor.model == "camera":
        response = sensor.pixels / (metres * np.radians(sensor.fov)) / sensor.min_density
        response *= response >= 1
    elif sensor.model == "curve":
        x, y = np.array([pair.split(":") for pair in sensor.curve.split(",")], float).T
        response = pchip_interpolate(x, y, metres.clip(max=x[-1])) * (metres <= x[-1])
    else:
        response = 1.0 * (metres <= sensor.radius)
    return response / sensor.detect_time


def _left(yard: Yard, sensor: Any, at: Array) -> Array:
    """The share of the rate that its direction, the dark and the buildings leave."""
    east, north = at[:, 0] - sensor.x, at[:, 1] - sensor.y
    aside = (np.degrees(np.arctan2(east, north)) - sensor.azimuth + 180) % 360 - 180
    share = 1.0 * (np.abs(aside) <= sensor.fov / 2)
    if yard.lit is not None and sensor.model == "camera":
        share *= (np.hypot(east, north) <= sensor.night_radius) | shapely.contains_xy(
            yard.lit, *at.T
        )
    is_hidden = np.zeros(len(at), bool)
    for building in yard.buildings:
        corners = shapely.get_coordinates(building) - [sensor.x, sensor.y]
        for (ax, ay), (bx, by) in pairwise(corners):
            parts = (east * ay - north * ax) * (east * by - north * bx) < 0
            beyond = ((bx - ax) * (north - ay) - (by - ay) * (east - ax)) * (ax * by - ay * bx) < 0
            is_hidden |= parts & beyond
    return share * np.where(is_hidden, sensor.hidden_gain, 1.0)
