"""The ground on which each camera's picture serves each use, such as to detect or identify."""

from collections.abc import Mapping

import numpy as np
import shapely

from ..model.scene import Scene
from ..sensing.sensors import CAMERA
from ..util.arrays import Geometries


def pixel_zones(
    scene: Scene, covered: Geometries, levels: Mapping[str, float]
) -> dict[str, Geometries]:
    """For each zone, each sensor's ground with at least its density. `covered` is all it sees."""
    sensors, zones = scene.sensors, {}
    for zone, density in levels.items():
        limit = np.where(sensors.model == CAMERA, sensors.lam / density, 0.0)
        # A body widens a sensor's range, but its picture depends on the distance to its centre.
        radius = limit - scene.motion.body_radius
        whole = limit >= sensors.radius
        zones[zone] = np.where(whole, covered, shapely.Polygon())
        if (cut := ~whole & (radius > 0)).any():
            nearer = scene.with_sensors(sensors[cut].changed(radius=radius[cut]))
            zones[zone][cut] = nearer.coverage()
    return zones
