"""The intensity along a path."""

from typing import NamedTuple

import numpy as np
import shapely

from ..model.scene import Scene
from ..util.arrays import Flags, Floats

_STATIONS = 500


class Profile(NamedTuple):
    distance: Floats  # from the start
    xy: Floats
    intensity: Floats
    exposure: Floats  # so far
    time: Floats  # so far, in metres at full speed
    timely: int  # the last station at which detection is in time
    ground: Floats | None  # its elevation, on a DEM
    surface: Floats | None  # that of the buildings and trees


def profile_of(scene: Scene, xy: Floats) -> Profile:
    """A station at each vertex, where the path bends and the cost jumps, and between.

    A wait at a fence is two stations at one place.
    """
    line = shapely.linestrings(xy)
    if line.length:
        xy = shapely.get_coordinates(line.segmentize(line.length / _STATIONS))
    trip = scene.cost.itinerary(xy)
    xy, waits = trip.xy.copy(), np.flatnonzero(trip.fence >= 0)
    xy[waits] = xy[waits + 1] = trip.approach[waits]
    distance, exposure, time = (
        np.append(0, np.cumsum(each)) for each in (trip.metres, trip.exposure, trip.time)
    )
    ground, surface = (
        each.at(xy) if each else None for each in (scene.landform.ground, scene.landform.surface)
    )
    return Profile(
        distance, xy, scene.intensity.at(xy), exposure, time, trip.timely, ground, surface
    )


def part_of(scene: Scene, rows: Flags, profile: Profile) -> Floats:
    """What some sensors give of the intensity; under `max`, only where they are the strongest."""
    own = scene.with_sensors(scene.sensors[rows]).intensity.at(profile.xy)
    return own * (own >= (1 - 1e-9) * profile.intensity) if scene.rule == "max" else own
