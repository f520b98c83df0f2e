"""What can be said of sensors that change with time, without following them through it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np
import shapely

from ..util.arrays import Flags, Floats, Geometries, Ints
from .optics import as_bands, opening_in_plan
from .sensors import Sensors

MOST_REPEATS = 32  # periods with no common multiple within so many of them drift past each other
BLIND = 1e-9  # metres: the range of a sensor that never sees


def on_patrol(sensors: Sensors) -> Flags:
    return shapely.is_geometry(sensors.patrol)


def ways_of(sensors: Sensors) -> Geometries:
    """The point at which each stays, or the line that it patrols."""
    ways = shapely.points(sensors.xy)
    for i in np.flatnonzero(on_patrol(sensors)):
        ways[i] = shapely.linestrings(sensors.xy[i] + shapely.get_coordinates(sensors.patrol[i]))
    return ways


def pans(sensors: Sensors) -> Flags:
    return (sensors.sweep > 0) & (sensors.fov < 360)


def changes(sensors: Sensors) -> Flags:
    """Which sensors do not see the same ground at all times."""
    return pans(sensors) | on_patrol(sensors) | (sensors.duty < 1)


def looks_steeply(sensors: Sensors) -> Flags:
    """Which pan with a picture that takes in the ground behind their own foot."""
    return pans(sensors) & (opening_in_plan(sensors) == 360)


def turned_through(sensors: Sensors) -> Floats:
    """The degrees through which each turns while it is on."""
    spins = sensors.sweep == 360
    return sensors.sweep * np.where(spins, sensors.duty, np.minimum(2 * sensors.duty, 1))


def envelope(sensors: Sensors) -> Sensors:
    """Steady sensors that see all that these ever do from their places. Patrols see all round."""
    if not changes(sensors).any():
        return sensors
    turned = turned_through(sensors)
    first = sensors.azimuth - np.where(sensors.sweep == 360, 0, sensors.sweep / 2)
    sensors = sensors.where(pans(sensors) | on_patrol(sensors), as_bands(sensors))
    steady = sensors.changed(
        azimuth=first + turned / 2,
        fov=np.where(on_patrol(sensors), 360, np.minimum(sensors.fov + turned, 360)),
        radius=np.where(sensors.duty > 0, sensors.radius, BLIND),
        gain=np.where(sensors.duty > 0, sensors.gain, 0),
        duty=1,
        sweep=0,
    )
    return replace(steady, patrol=np.full(len(sensors), None))


def evenly_averaged(sensors: Sensors) -> Sensors:
    """The `envelope`, each with its share of the time spread evenly over all that it ever sees."""
    if not changes(sensors).any():
        return sensors
    steady = envelope(sensors)
    return steady.changed(gain=steady.gain * sensors.duty * sensors.fov / steady.fov)


def averages_evenly(sensors: Sensors, rule: str, body: float) -> bool:
    """Whether `evenly_averaged` is the exact average over time."""
    if rule == "max" and len(sensors) > 1:  # the mean of a maximum is not the maximum of the means
        return not changes(sensors).any()
    spins = (sensors.sweep == 360) & (sensors.duty == 1) & (body == 0) & (sensors.frustum == 0)
    return not (on_patrol(sensors) | (pans(sensors) & ~spins)).any()


def common_cycle(periods: Iterable[float]) -> float:
    """The least common multiple, if it is within `MOST_REPEATS` of each; else infinity."""
    shortest, *others = sorted(set(periods))
    repeats = 1
    for period in others:
        if not period <= MOST_REPEATS * shortest:
            return math.inf
        ratio = Fraction(period / shortest).limit_denominator(MOST_REPEATS)
        repeats = math.lcm(repeats, ratio.numerator)
        if repeats > MOST_REPEATS or abs(ratio * shortest - period) > 1e-9 * period:
            return math.inf
    return repeats * shortest


def in_step(periods: Floats) -> tuple[Ints, Floats]:
    """A number for each group that keeps in step, and each sensor's periods in its group's cycle.

    A sensor whose period is not known is a group of its own.
    """
    groups: list[list[float]] = []
    for period in np.unique(periods[np.isfinite(periods)]).tolist():
        fitting = (each for each in groups if common_cycle([*each, period]) < math.inf)
        if (home := next(fitting, None)) is None:
            groups.append(home := [])
        home.append(period)
    group, repeats = len(groups) + np.arange(len(periods)), np.ones(len(periods))
    for number, members in enumerate(groups):
        rows = np.isin(periods, members)
        group[rows], repeats[rows] = number, np.rint(common_cycle(members) / periods[rows])
    return group, repeats


def cycle_of(sensors: Sensors) -> tuple[float, bool]:
    """The seconds after which all repeat, and True; or else the longest period, and False."""
    periods = sensors.period[changes(sensors) & np.isfinite(sensors.period)].tolist()
    cycle = common_cycle(periods) if periods else 0.0
    return (cycle, True) if cycle <= 6 * max(periods, default=0) else (max(periods), False)
