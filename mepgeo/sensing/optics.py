"""A camera's picture, from the figures of its data sheet.

A flat lens with the angle of view θ shows a width of 2 d tan(θ / 2) at d metres, so a picture of
n pixels has n / (2 d tan(θ / 2)) of them to the metre. A fisheye spreads them along the arc θ d.
"""

import numpy as np

from ..options.sensors import PIXEL_ZONES, WIDEST_FLAT_LENS
from ..util.arrays import Floats


def angle_of_view(focal_length: Floats, sensor_width: Floats) -> Floats:
    return np.degrees(2 * np.arctan(sensor_width / (2 * focal_length)))


def density_at_one_metre(pixels: Floats, fov: Floats) -> Floats:
    angle = np.radians(fov)
    return pixels / np.where(fov <= WIDEST_FLAT_LENS, 2 * np.tan(angle / 2), angle)


def detection_range(density: Floats) -> Floats:
    """The metres at which a picture with this density at 1 m stops serving to detect."""
    return density / PIXEL_ZONES["detect"]
