"""The intensity as a map shows it."""

from collections.abc import Callable

import numpy as np
import shapely

from ..model.scene import Scene
from ..util.arrays import Floats
from ..util.geometry import window


def intensity_sampler(scene: Scene) -> Callable[[Floats], Floats]:
    """The intensity within the area and outside the obstacles."""
    solid = shapely.STRtree(scene.obstacles[shapely.get_dimensions(scene.obstacles) == 2])

    def sample(xy: Floats) -> Floats:
        box = window(xy)
        ground = (scene.area & box) - shapely.union_all(solid.geometries[solid.query(box)])
        if ground.covers(box):
            return scene.intensity.at(xy)
        shapely.prepare(ground)
        values, open_ = np.full(len(xy), np.nan), shapely.intersects_xy(ground, *xy.T)
        values[open_] = scene.intensity.at(xy[open_])
        return values

    return sample
