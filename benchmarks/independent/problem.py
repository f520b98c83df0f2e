"""One minimal exposure problem, as plain tables and geometry in metres."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely import Geometry

Array = NDArray[Any]
SPEED = 1.4  # metres a second


@dataclass(frozen=True, eq=False)
class Problem:
    """`sensors` has the columns x, y, model and the parameters under their standard names."""

    name: str
    sensors: pd.DataFrame
    area: Geometry
    start: Geometry
    goal: Geometry
    obstacles: tuple[Geometry, ...] = ()
    rule: str = "all"
    occlusion: bool = False  # polygons block sight; fences never do
    best_known: float | None = None
    body: float = 0.0  # the target's radius
    crossable: tuple[tuple[Geometry, float], ...] = ()  # further obstacles, with their delays
    zones: tuple[tuple[Geometry, float], ...] = ()  # polygons, with their speed factors
    too_late: float = 0.0  # the last seconds, in which detection does not count
    tolls: tuple[float, ...] = ()  # the exposure that each crossing of each `crossable` adds
    curve: tuple[Array, Array] | None = None  # shares of a sensor's radius, and its responses
    lit: Geometry | None = None  # with this, it is night, and the attenuated sensors are cameras

    @property
    def has_target(self) -> bool:
        """Whether the target is more than a point that walks on even ground."""
        return bool(self.body or self.crossable or self.zones or self.too_late)

    def column(self, name: str, unset: float = np.nan) -> Array:
        """One parameter for every sensor."""
        if name not in self.sensors:
            return np.full(len(self.sensors), unset)
        return self.sensors[name].astype(float).fillna(unset).to_numpy()

    @property
    def xy(self) -> Array:
        return np.column_stack([self.column("x"), self.column("y")])

    @property
    def size(self) -> float:
        """The longer side of the area's bounding box."""
        west, south, east, north = self.area.bounds
        return max(east - west, north - south)

    @property
    def smooth(self) -> bool:
        """Whether the intensity is free of jumps: no rims, sector sides or shadows."""
        limited = np.isfinite(self.column("radius")) | (self.column("fov", 360) < 360)
        return not (self.occlusion or limited.any())

    @cached_property
    def solid(self) -> Geometry:
        return shapely.union_all([g for g in self.obstacles if g.area > 0] or [shapely.Polygon()])

    @cached_property
    def fences(self) -> Geometry:
        lines = [g for g in self.obstacles if g.area == 0]
        return shapely.union_all(lines or [shapely.LineString()])

    @cached_property
    def ground(self) -> Geometry:
        """The area less the polygon obstacles."""
        return self.area.difference(self.solid)

    def fingerprint(self) -> str:
        """Changes whenever the problem does, so that no stale cached answer is used."""
        shapes = [self.area, self.start, self.goal, *self.obstacles]
        text = [self.sensors.to_csv(float_format="%.9g"), self.rule, str(self.occlusion)]
        text += list(shapely.to_wkt(shapes, rounding_precision=6))
        return hashlib.sha256("".join(text).encode()).hexdigest()[:12]


def segments(geometry: Geometry) -> Array:
    """Every straight piece of the lines and outlines in a geometry, as rows x0, y0, x1, y1."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    lines = np.concatenate([shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1]])
    xy, line = shapely.get_coordinates(lines, return_index=True)
    pieces = np.hstack([xy[:-1], xy[1:]])[line[:-1] == line[1:]]
    return pieces[(pieces[:, :2] != pieces[:, 2:]).any(axis=1)]
