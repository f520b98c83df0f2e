"""A camera's picture, from the figures of its data sheet.

A lens of focal length f spreads n pixels over a chip of width w, so at d metres the picture has
n f / (w d) of them to the metre. With only the angle of view θ, they are spread evenly along the
arc θ d. Real wide lenses come far closer to that than to a flat lens, and narrow ones match both.
"""

import numpy as np

from ..util.arrays import Flags, Floats
from .sensors import CAMERA, Sensors


def angle_of_view(focal_length: Floats, sensor_width: Floats) -> Floats:
    return np.degrees(2 * np.arctan(sensor_width / (2 * focal_length)))


def density_at_one_metre(
    pixels: Floats, fov: Floats, focal_length: Floats, sensor_width: Floats
) -> Floats:
    """By the lens and the chip, or by the angle of view where either is NaN."""
    by_lens = focal_length / sensor_width
    return pixels * np.where(np.isnan(by_lens), 1 / np.radians(fov), by_lens)


def has_own_range(sensors: Sensors) -> Flags:
    """Which are not cameras that see as far as their pictures have the least density."""
    return (sensors.model != CAMERA) | (sensors.radius != sensors.lam / sensors.min_density)


def vertical_angle(fov: Floats, shape: Floats) -> Floats:
    """The vfov of a pinhole camera, whose picture is `shape` times as high as it is wide."""
    return np.degrees(2 * np.arctan(shape * np.tan(np.radians(fov) / 2)))


def corner_rays(sensors: Sensors) -> tuple[Floats, Floats, Floats]:
    """How far ahead, aside and down a frustum's top and its bottom corners point."""
    tilt, aside = np.radians(sensors.tilt), np.tan(np.radians(sensors.fov) / 2)
    lower = np.outer([-1, 1], np.tan(np.radians(sensors.vfov) / 2))
    return np.cos(tilt) - lower * np.sin(tilt), aside, np.sin(tilt) + lower * np.cos(tilt)


def opening_in_plan(sensors: Sensors) -> Floats:
    """The degrees of the least sector that holds each view. A tilted frustum's is over its fov."""
    ahead, aside, _ = corner_rays(sensors)
    ahead = ahead.min(axis=0)
    opening = np.where(ahead > 0, 2 * np.degrees(np.arctan2(aside, ahead)), 360.0)
    return np.where(sensors.frustum > 0, opening, sensors.fov)


def as_bands(sensors: Sensors) -> Sensors:
    """Each frustum as the least sector and band of angles that hold it."""
    ahead, aside, down = corner_rays(sensors)
    corners = np.degrees(np.arctan2(down, np.hypot(ahead, aside)))
    top = np.minimum(sensors.tilt - sensors.vfov / 2, corners[0]).clip(min=-90)
    bottom = np.maximum(sensors.tilt + sensors.vfov / 2, corners[1]).clip(max=90)
    is_frustum = sensors.frustum > 0
    return sensors.changed(
        fov=opening_in_plan(sensors),
        tilt=np.where(is_frustum, (top + bottom) / 2, sensors.tilt),
        vfov=np.where(is_frustum, bottom - top, sensors.vfov),
        frustum=0,
    )
