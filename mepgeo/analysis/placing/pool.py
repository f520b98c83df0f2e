"""Routes that an intruder is known to have, and what they would cost under new sensors.

No network has a greater minimal exposure than its cheapest route in the pool. So the pool
rules out most choices without a solve.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from ...model.itinerary import Itinerary
from ...model.scene import Scene
from ...util.arrays import Floats, Ints
from ...util.geometry import lengths_of, segments_of
from .gains import add_gains
from .mounts import Mounts

ROUGH, FINE = 4e-4, 2e-5  # the roughness for a route that is only traced, and for a refined one
_WAIT = 1e-7  # metres
_OVER_TERRAIN = 150  # steps


class KnownRoute(NamedTuple):
    """One route, under the present network."""

    xy: Floats
    exposure: float
    steps: Floats  # see gains.py
    strongest: bool

    @classmethod
    def of(cls, scene: Scene, xy: Floats, roughness: float = 0.0) -> KnownRoute:
        """`roughness` is the share of its length by which the route may be straightened."""
        line, strongest = shapely.linestrings(xy), scene.rule == "max"
        length = line.length or 1.0
        line = line.simplify(roughness * length, preserve_topology=False)
        line = line.segmentize(length / (80 if strongest else 10)) if line.length else line
        steps, pace = segments_of(np.array([line]))[0], None
        if not scene.is_planar:
            steps, pace = _even_steps(scene, xy)
        elif not scene.cost.has_even_pace or scene.too_late:
            steps, pace = _timed_steps(scene, xy, length / (80 if strongest else 10), roughness)
        middle = (steps[:, :2] + steps[:, 2:]) / 2
        present = scene.intensity.at(middle) if strongest else np.zeros(len(steps))
        pace = np.ones(len(steps)) if pace is None else pace
        steps = np.column_stack([steps, lengths_of(steps), present, pace])
        return cls(xy, scene.cost.along(xy), steps, strongest)

    def under(self, mounts: Mounts, sets: Ints) -> Floats:
        """The exposure with each set of mounts added."""
        return exposures([self], mounts, sets)[0]


def _waits(trip: Itinerary) -> tuple[list[Floats], list[Floats]]:
    """Each wait that is in time as a short step, and the pace of each."""
    waits = np.flatnonzero(trip.fence[: trip.timely] >= 0)
    steps = np.hstack([trip.approach[waits], trip.approach[waits] + [_WAIT, 0]])
    return [steps], [trip.time[waits] / _WAIT]


def _even_steps(scene: Scene, xy: Floats) -> tuple[Floats, Floats]:
    """The same over terrain, where pace and sight change all the way: short, equal steps."""
    trip = scene.cost.itinerary(xy)
    metres, (steps, paces) = trip.metres[: trip.timely], _waits(trip)
    behind = np.append(0, np.cumsum(metres))
    stations = np.linspace(0, behind[-1], _OVER_TERRAIN + 1)
    walking = np.append(0, np.cumsum(trip.time[: trip.timely] * (metres > 0)))
    x, y, time = (
        np.interp(stations, behind, each) for each in (*trip.xy[: len(behind)].T, walking)
    )
    chords = np.column_stack([x[:-1], y[:-1], x[1:], y[1:]])
    chords, time = chords[lengths_of(chords) > 0], np.diff(time)[lengths_of(chords) > 0]
    return np.vstack([*steps, chords]), np.concatenate([*paces, time / lengths_of(chords)])


def _timed_steps(
    scene: Scene, xy: Floats, longest: float, roughness: float
) -> tuple[Floats, Floats]:
    """The steps in which detection is in time, and their paces."""
    trip = scene.cost.itinerary(xy)
    metres, time = trip.metres[: trip.timely], trip.time[: trip.timely]
    walked, (steps, paces) = np.flatnonzero(metres > 0), _waits(trip)
    pace = (time[walked] / metres[walked]).round(4)
    for run in np.split(np.arange(len(walked)), np.flatnonzero(np.diff(pace)) + 1):
        if len(run):
            line = shapely.linestrings(trip.xy[walked[run[0]] : walked[run[-1]] + 2])
            line = line.simplify(roughness * metres.sum(), preserve_topology=False)
            steps.append(
                segments_of(np.array([line.segmentize(longest) if line.length else line]))[0]
            )
            paces.append(np.full(len(steps[-1]), pace[run[0]]))
    return np.vstack(steps), np.concatenate(paces)


def exposures(pool: list[KnownRoute], mounts: Mounts, sets: Ints) -> Floats:
    """A row for each route, and a column for each set."""
    out = np.array([route.exposure for route in pool])[:, None].repeat(len(sets), axis=1)
    if pool:
        steps = np.concatenate([route.steps for route in pool])
        first = np.cumsum([0, *(len(route.steps) for route in pool)], dtype=np.int64)
        seen = (mounts.table, mounts.wedges, mounts.heights)
        add_gains(*seen, np.ascontiguousarray(sets, np.int64), steps, first, pool[0].strongest, out)
    return out
