"""The intensity along a path."""

from typing import NamedTuple

import numpy as np
import shapely

from ..model.scene import Scene
from ..sensing.intensity import Intensity
from ..util.arrays import Flags, Floats

_STATIONS = 500


class Profile(NamedTuple):
    distance: Floats  # from the start
    xy: Floats
    intensity: Floats
    exposure: Floats  # so far


def profile_of(intensity: Intensity, xy: Floats) -> Profile:
    """A station at each vertex, where the path bends and the intensity jumps, and between."""
    line = shapely.linestrings(xy)
    if line.length:
        xy = shapely.get_coordinates(line.segmentize(line.length / _STATIONS))
    steps = [intensity.along(xy[i : i + 2]) for i in range(len(xy) - 1)]
    distance = np.cumsum([0, *np.hypot(*np.diff(xy, axis=0).T)])
    return Profile(distance, xy, intensity.at(xy), np.cumsum([0, *steps]))


def part_of(scene: Scene, rows: Flags, profile: Profile) -> Floats:
    """What some sensors give of the intensity; under `max`, only where they are the strongest."""
    own = scene.with_sensors(scene.sensors[rows]).intensity.at(profile.xy)
    return own * (own >= (1 - 1e-9) * profile.intensity) if scene.rule == "max" else own
