"""What night, fog and a lost line of sight leave of the sensors."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import shapely

from ..util.arrays import Floats, Geometries, Ints
from ..util.geometry import polygons_of
from .cycles import BLIND, on_patrol
from .heights import Heights
from .response import X, Y
from .sensors import CAMERA, THROUGH_ALL, Sensors

_CHORDS = 48  # to a right angle: the polygon's corners stand 0.013% outside a night radius


@dataclass(frozen=True, eq=False)
class Conditions:
    """By default it is a clear day."""

    night: bool = False
    visibility: float = np.inf  # metres
    lit: shapely.Geometry = field(default_factory=shapely.MultiPolygon)  # the ground, by night

    def applied(self, sensors: Sensors, body: float) -> Sensors:
        """Each with its range cut short. A finite `night_radius` is left where lit ground adds."""
        is_camera = sensors.model == CAMERA
        radius = np.where(is_camera, np.minimum(sensors.radius, self.visibility), sensors.radius)
        dark = np.where(is_camera & self.night, np.maximum(sensors.night_radius, BLIND), np.inf)
        may_be_lit = (dark < radius) & (not self.lit.is_empty)
        if may_be_lit.any():
            away = shapely.distance(self.lit, shapely.points(sensors.xy))
            may_be_lit &= (away <= radius + body) | on_patrol(sensors)
        return sensors.changed(
            radius=np.where(may_be_lit, radius, np.minimum(radius, dark)),
            night_radius=np.where(may_be_lit, dark, np.inf),
        )


def views_by_night(
    table: Floats,
    views: Geometries,
    sensors: Sensors,
    heights: Heights | None,
    lit: shapely.Geometry,
) -> Geometries:
    """The views on level ground, less what is dark. One with no limit stays the same object."""
    gap = np.zeros(len(sensors))
    if heights is not None:
        gap = np.maximum(sensors.height - heights.target, heights.feet - sensors.height).clip(min=0)
    reach = np.sqrt(np.maximum(sensors.night_radius**2 - gap**2, 0))
    reach /= np.cos(np.pi / (4 * _CHORDS))
    views = views.copy()
    for i in np.flatnonzero(np.isfinite(reach)):
        bright = lit
        if reach[i] > 2 * BLIND:
            bright = lit | shapely.Point(table[i, [X, Y]]).buffer(reach[i], quad_segs=_CHORDS)
        views[i] = polygons_of(bright if views[i] is None else views[i] & bright)
    return views


def partly_hidden(sensors: Sensors) -> Ints:
    """Those that keep some of their response with no line of sight, but not all."""
    return np.flatnonzero((sensors.hidden_gain > 0) & (sensors.hidden_gain < 1))


def with_hidden_parts(sensors: Sensors, rule: str) -> Sensors:
    """Each of the `partly_hidden` as a part that nothing hides, and one more after all the rest."""
    if not len(rows := partly_hidden(sensors)):
        return sensors
    in_sight, is_split = sensors[rows], np.isin(np.arange(len(sensors)), rows)
    rest = 1 - in_sight.hidden_gain * (rule != "max")
    hidden = sensors.changed(gain=sensors.gain * sensors.hidden_gain, sees_through=THROUGH_ALL)
    return sensors.where(is_split, hidden) + in_sight.changed(gain=in_sight.gain * rest)
