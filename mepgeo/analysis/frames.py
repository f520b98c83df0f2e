"""A trip with times as a row of moments, each with what every sensor then sees."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import shapely

from ..model.itinerary import Itinerary
from ..model.scene import Scene
from ..sensing.cycles import changes, envelope, on_patrol, pans
from ..sensing.sensors import Sensors
from ..util.arrays import Flags, Floats, Geometries
from ..util.geometry import polygons_of
from ..util.progress import Progress, silent

_STEPS = np.outer(10.0 ** np.arange(-1, 8), (1, 2, 5)).ravel()  # seconds between moments
_MOMENTS, _MOST_MOMENTS = 200, 500
_PER_CYCLE = 8  # moments, where the most allows


class Frames(NamedTuple):
    """The arrays have a row for each moment, and the last two a column for each sensor."""

    step: float  # seconds
    seconds: Floats
    xy: Floats  # of the target
    intensity: Floats
    exposure: Floats  # so far
    waits: Flags
    places: Floats
    views: Geometries  # None while a sensor is off


def frames_of(scene: Scene, trip: Itinerary, progress: Progress = silent) -> Frames:
    clock, sensors = cast(Floats, trip.clock), scene.sensors
    duration, shortest = np.ptp(clock), sensors.period[changes(sensors)].min(initial=np.inf)
    least = max(min(duration / _MOMENTS, shortest / _PER_CYCLE), duration / _MOST_MOMENTS)
    step = float(_STEPS[np.searchsorted(_STEPS, least)])
    seconds = clock[0] + step * np.arange(np.ceil(duration / step) + 1)
    xy = np.column_stack([np.interp(seconds, clock, each) for each in trip.xy.T])
    exposure = np.interp(seconds, clock, np.append(0, np.cumsum(trip.exposure)))
    leg = np.searchsorted(clock, seconds, side="right").clip(1, len(trip.time)) - 1
    waits = (trip.metres[leg] < 0.05 * trip.time[leg]) & (seconds < clock[-1])
    poses = scene.timed_cost.poses(seconds)[:, : len(sensors)]
    views = _views(scene, poses, progress)
    intensity = scene.timed_cost.at(xy, seconds)
    return Frames(step, seconds, xy, intensity, exposure, waits, poses[..., :2], views)


def _views(scene: Scene, poses: Floats, progress: Progress) -> Geometries:
    sensors, views = scene.sensors, np.full(poses.shape[:2], None)
    steady, moves = envelope(sensors), on_patrol(sensors)

    def covered(seeing: Sensors) -> Geometries:
        return scene.with_sensors(seeing).coverage() if len(seeing) else views[0, :0]

    progress(0.0, "Finding the views")
    views[:, ~moves] = covered(steady[~moves])
    for i in np.flatnonzero(moves | pans(sensors)):
        progress(i / len(sensors), "Finding the views")
        xy, azimuth = poses[:, i, :2], poses[:, i, 2]
        if moves[i] or sensors.frustum[i]:
            posed = replace(sensors[np.full(len(xy), i)], patrol=np.full(len(xy), None))
            views[:, i] = covered(posed.changed(xy.copy(), azimuth=azimuth, duty=1, sweep=0))
            continue
        turn = np.radians(azimuth[:, None] + sensors.fov[i] * np.linspace(-0.5, 0.5, 9))
        reach = 2 * min(sensors.radius[i], scene.size + scene.area.distance(shapely.Point(xy[0])))
        rims = xy[:, None] + 1.5 * reach * np.stack([np.sin(turn), np.cos(turn)], axis=-1)
        fans = shapely.polygons(np.concatenate([xy[:, None], rims], axis=1))
        fans = shapely.buffer(fans, scene.motion.body_radius, quad_segs=4)
        views[:, i] = list(map(polygons_of, shapely.intersection(fans, views[:, i])))
    views[poses[..., 3] == 0] = None
    return views
