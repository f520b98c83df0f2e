"""The intensity along a path."""

from typing import NamedTuple

import numpy as np
import shapely

from ..model.route import Route, length_of, line_of, track_of
from ..model.scene import Scene
from ..sensing.cycles import changes
from ..util.arrays import Flags, Floats
from ..util.geometry import subdivided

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
    clock: Floats | None  # seconds, if the trip has its own times
    elevation: Floats | None = None  # in flight


def profile_of(scene: Scene, route: Route) -> Profile:
    """A station at each vertex, where the path bends and the cost jumps, and between.

    A wait is several stations at one place.
    """
    track, line = track_of(route), shapely.linestrings(line_of(route))
    if route.time is not None and np.ptp(route.time):
        more = np.linspace(route.time[0], route.time[-1], 2 * _STATIONS)[1:-1]
        places = np.column_stack([np.interp(more, route.time, each) for each in track.T])
        track = np.insert(track, np.searchsorted(route.time, more), places, axis=0)
    elif route.elevation is not None:
        track = subdivided(track, (length_of(route) or 1.0) / _STATIONS)
    elif line.length:
        track = shapely.get_coordinates(line.segmentize(line.length / _STATIONS))
    trip = scene.itinerary(track)
    xy, waits = trip.xy.copy(), np.flatnonzero(trip.fence >= 0)
    xy[waits] = xy[waits + 1] = trip.approach[waits]
    distance, exposure, time = (
        np.append(0, np.cumsum(each)) for each in (trip.metres, trip.exposure, trip.time)
    )
    ground, surface = (
        each.at(xy) if each else None for each in (scene.landform.ground, scene.landform.surface)
    )
    found = Profile(
        distance,
        xy,
        0 * time,
        exposure,
        time,
        trip.timely,
        ground,
        surface,
        trip.clock,
        trip.elevation,
    )
    return found._replace(intensity=intensity_along(scene, found))


def intensity_along(scene: Scene, profile: Profile) -> Floats:
    """At each station, under any sensors on the same ground."""
    if profile.elevation is not None:
        return scene.flight_cost.at(np.column_stack([profile.xy, profile.elevation]))
    if profile.clock is None:
        return scene.intensity.at(profile.xy)
    return scene.timed_cost.at(profile.xy, profile.clock)


def part_of(scene: Scene, rows: Flags, profile: Profile) -> Floats:
    """What some sensors give of the intensity; under `max`, only where they are the strongest."""
    own = intensity_along(scene.with_sensors(scene.sensors[rows]), profile)
    if scene.rule != "max":
        return own
    if profile.clock is None and changes(scene.sensors).any():  # what the others leave of it
        return profile.intensity - intensity_along(
            scene.with_sensors(scene.sensors[~rows]), profile
        )
    return own * (own >= (1 - 1e-9) * profile.intensity)
