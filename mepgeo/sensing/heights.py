"""What the sensors need to know of heights: the terrain, the target's, and the obstacles'."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..util.arrays import Floats, Geometries
from .cycles import on_patrol, pans
from .relief import Elevations
from .sensors import Sensors

EARTH_RADIUS = 6_378_137.0  # metres


@dataclass(frozen=True, eq=False)
class Landform:
    """The ground, and the surface of what stands on it. By default the ground is level at 0."""

    ground: Elevations | None = None
    surface: Elevations | None = None  # buildings and trees, which only block sight
    curvature: float = 0.0  # the share of the Earth's that counts

    @cached_property
    def has_slopes(self) -> bool:
        return self.ground is not None and bool(np.ptp(self.ground.values))

    @property
    def is_level(self) -> bool:
        """Whether it is a plane that hides nothing."""
        return not (self.has_slopes or self.curvature or self.surface is not None)

    @property
    def cell(self) -> float:
        """The metres across the smallest cell; infinity if there is no raster."""
        return min((each.cell for each in (self.ground, self.surface) if each), default=np.inf)

    def ground_at(self, xy: ArrayLike) -> Floats:
        return self.ground.at(xy) if self.ground else np.zeros(np.size(xy) // 2)


class Heights(NamedTuple):
    """Metres above the ground. Each sensor has its own."""

    target: float  # its top
    feet: float  # 0 for a body that stands on the ground; else the same as its top
    obstacles: Floats  # of each that blocks sight; infinity if it has none
    covered: Geometries  # polygons that can be entered, and whose roofs are above the target
    landform: Landform


def view_angles(sensors: Sensors) -> tuple[Floats, Floats]:
    """The radians below level of the top and of the bottom of each sensor's view.

    A frustum may look past the vertical, and a band of angles ends there.
    """
    most = np.where(sensors.frustum > 0, 180, 90)
    top, bottom = (sensors.tilt + side * sensors.vfov / 2 for side in (-1, 1))
    return np.radians(top.clip(-most, most)), np.radians(bottom.clip(-most, most))


def frustum_sides(sensors: Sensors) -> Floats:
    """The outward normal of a frustum's top, bottom, right and left, as (right, ahead, down)."""
    (top, bottom), zero = view_angles(sensors), np.zeros(len(sensors))
    half, tilt = np.radians(sensors.fov) / 2, np.radians(sensors.tilt)
    inward = (-np.sin(half) * np.cos(tilt), -np.sin(half) * np.sin(tilt))
    normals = [(zero, np.sin(top), -np.cos(top)), (zero, -np.sin(bottom), np.cos(bottom))]
    normals += [(np.cos(half), *inward), (-np.cos(half), *inward)]
    return np.array(normals).transpose(2, 0, 1)


def ends_of_range(sensors: Sensors) -> Floats:
    """Where each one's axis reaches its range. With no one such point, it is its own place."""
    is_fixed = (sensors.fov < 360) & ~pans(sensors) & ~on_patrol(sensors)
    reach = np.where(is_fixed & np.isfinite(sensors.radius), sensors.radius, 0)
    turn = np.radians(sensors.azimuth)
    return sensors.xy + reach[:, None] * np.column_stack([np.sin(turn), np.cos(turn)])


def with_usual_tilts(sensors: Sensors, target: float, feet: float, landform: Landform) -> Sensors:
    """Where no tilt is given, the top of the view meets the target's at the end of the range.

    A target that is wholly above the eye would then never be seen, so the bottom meets it instead.
    """
    rise = landform.ground_at(ends_of_range(sensors)) - landform.ground_at(sensors.xy)
    slope = np.degrees(np.arctan(rise / sensors.radius))
    drop = sensors.height - target
    edge = np.degrees(np.arcsin((drop / sensors.radius).clip(-1, 1))) - slope
    side = np.sign(sensors.height - feet) + (sensors.height == feet) * (feet < target)
    usual = (edge + side * sensors.vfov / 2).clip(-90, 90)
    return sensors.changed(tilt=np.where(np.isnan(sensors.tilt), usual, sensors.tilt))
