"""Trips whose vertices have times: their exposure as each sensor is at each moment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..compiling.jit import kernel
from ..sensing.response import response
from ..sensing.terrain.background import background_at
from ..sensing.terrain.seen_spans import Resolution
from ..sensing.terrain.sightlines import (
    nearby,
    sensor_of,
    shadow_depth,
    square_to,
    target_elevation,
)
from ..sensing.timed.seen_intervals import pose
from ..sensing.timed.timetable import DUTY, Timetable, cycles_at, stage
from ..util.arrays import Flags, Floats, Ints, as_rows
from ..util.geometry import norm
from .cost import TripCost
from .itinerary import Itinerary
from .motion import TimedMotion
from .timed_cost import (
    FROM,
    LEAST,
    SPARE,
    TO,
    TimedMetric,
    TimedWork,
    exposure_between,
    leg_of,
    survey,
)

_AT_FENCE = 1e-3  # metres: a wait so near to a fence that is then crossed is its delay
_ONWARD = 1e-9  # of a cycle: at the moment that a sensor wakes, it is drawn awake


class TimedCost:
    """For one scene. `ground` is its cost with no times."""

    def __init__(
        self, metric: TimedMetric, ground: TripCost, motion: TimedMotion, resolution: Resolution
    ) -> None:
        self.metric, self._ground, self._motion, self._resolution = (
            metric,
            ground,
            motion,
            resolution,
        )

    def itinerary(self, *tracks: Floats) -> Itinerary:
        """A line with no times is travelled at full speed, from the departure or the last one."""
        motion = self._motion
        trip, moves = _laid_out(self._ground, motion.speed, tracks, motion.depart)
        rows, work = self._rows(trip.xy, _clock_of(trip)), self.metric.work(self._resolution)
        figures, parts = (
            np.zeros((len(trip.time), 2)),
            np.zeros(len(self.metric.timetable.rows) + 1),
        )
        _score(self.metric, work, self._resolution, rows, moves, figures, parts)
        seen = figures[:, 1] / np.where(trip.time > 0, trip.time, 1)
        if self.metric.terrain.sight.background.is_given:
            seen[figures[:, 0] > 0] = 1.0
        trip = trip._replace(
            exposure=figures[:, 0].copy(),
            seen=seen.clip(max=1),
            parts=parts[:-1],
            intensity=self.at(trip.xy, _clock_of(trip)),
            deadline=np.nan if motion.deadline is None else motion.deadline,
        )
        return self._ground.with_crossings(trip)

    def rough(self) -> TimedCost:
        """The same, to about a percent and far quicker."""
        resolution = Resolution(
            100 * self._resolution.shadow, 100 * self._resolution.narrowest, np.inf, 0.1, 0.02
        )
        return TimedCost(self.metric, self._ground, self._motion, resolution)

    def at(self, xy: Floats, seconds: Floats) -> Floats:
        """The intensity at each point at its time."""
        out = np.empty(len(xy))
        _intensities(self.metric, self.metric.work(self._resolution), self._rows(xy, seconds), out)
        return out

    def poses(self, seconds: Floats) -> Floats:
        """For each time and each sensor: x, y, the azimuth in degrees, and 1 if it is on."""
        out = np.empty((len(seconds), len(self.metric.timetable.rows), 4))
        _poses(self.metric.timetable, (seconds - self._motion.depart) * self._motion.speed, out)
        return out

    def _rows(self, xy: Floats, seconds: Floats) -> Floats:
        return np.column_stack([xy, (seconds - self._motion.depart) * self._motion.speed])


def _clock_of(trip: Itinerary) -> Floats:
    return np.empty(0) if trip.clock is None else trip.clock


def with_times(cost: TripCost, speed: float, tracks: Sequence[Floats]) -> Itinerary:
    """Tracks under an intensity that does not change, or under its average."""
    trip = _laid_out(cost, speed, tracks, 0.0)[0]
    if cost.late:  # a vertex is needed where detection gets too late
        moment = _clock_of(trip)[-1] - cost.late / speed
        trip = _laid_out(cost, speed, [_cut_at(track, moment) for track in tracks], 0.0)[0]
        trip = trip._replace(timely=int((_clock_of(trip)[1:] <= moment + 1e-9).sum()))
    metres = np.hypot(*np.diff(trip.xy, axis=0).T)
    mean, seen = (
        each / np.where(metres > 0, metres, 1) for each in cost.intensity.by_step(trip.xy)
    )
    mean[metres == 0] = cost.intensity.at(trip.approach[metres == 0])
    seen[metres == 0] = (mean[metres == 0] > 0) | cost.intensity.sees_everywhere
    return cost.with_crossings(trip._replace(exposure=mean * trip.time, seen=seen))


def _cut_at(track: Floats, moment: float) -> Floats:
    if not 0 < (row := int(np.searchsorted(track[:, 2], moment))) < len(track):
        return track
    return np.insert(track, row, [np.interp(moment, track[:, 2], each) for each in track.T], 0)


def _laid_out(
    cost: TripCost, speed: float, tracks: Sequence[Floats], depart: float
) -> tuple[Itinerary, Flags]:
    """An itinerary that nothing has seen yet, and which of its steps are no leap between tracks."""
    parts = []
    for track in tracks:
        xy, least, fence, approach = cost.at_full_speed(as_rows(track[:, :2]))
        if track.shape[1] > 2:
            rows = _timed(track, (xy, least, fence, approach), speed)
        else:
            waits = np.flatnonzero(fence >= 0)
            xy[waits] = xy[waits + 1] = approach[waits]
            clock = depart + np.append(0, np.cumsum(least)) / speed
            rows = np.column_stack([xy, clock, np.append(least, 0), np.append(fence, -1)])
        parts.append(np.column_stack([rows, np.arange(len(rows)) < len(rows) - 1]))
        depart = rows[-1, 2]
    rows = np.vstack(parts)
    xy, clock, moves = as_rows(rows[:, :2]), rows[:, 2].copy(), rows[:-1, 5] > 0
    time, fence = speed * np.diff(clock) * moves, rows[:-1, 4].astype(int)
    unseen = (np.zeros(len(time)), np.zeros(len(time)))
    return Itinerary(xy, time, *unseen, fence, xy[:-1], len(time), clock, rows[:-1, 3]), moves


def _timed(track: Floats, hastened: tuple[Floats, Floats, Ints, Floats], speed: float) -> Floats:
    """A track's own rows, and one at each fence. Each has its step's least time, and its crossing.

    `hastened` is the same line from `at_full_speed`.
    """
    xy, least, fence, approach = hastened
    along = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    moving = np.append(0, np.cumsum(np.where(fence < 0, least, 0)))
    stations = np.append(0, np.cumsum(np.hypot(*np.diff(track[:, :2], axis=0).T)))
    rows = np.column_stack([track, stations, np.zeros(len(track)), np.full(len(track), -1)])
    for step in np.flatnonzero(fence >= 0):
        after = min(int(np.searchsorted(rows[:, 3], along[step], "right")), len(rows) - 1)
        near = (rows[1:after, 3] == rows[: after - 1, 3]) & (rows[: after - 1, 5] < 0)
        # A slanting step may run close to the fence for some way before it crosses.
        normal = approach[step] - xy[step]
        off = np.abs((rows[1:after, :2] - xy[step]) @ normal) >= _AT_FENCE * np.hypot(*normal)
        off &= rows[1:after, 3] <= along[step] - _AT_FENCE
        near &= (off[::-1].cumsum()[::-1] == 0) & (np.diff(rows[:after, 2]) > 0)
        if near.any():  # the delay is the last of that wait
            after = np.flatnonzero(near)[-1] + 1
            new = rows[[after]]
            new[0, 2] = max(new[0, 2] - least[step] / speed, rows[after - 1, 2])
        else:
            first, last = rows[after - 1], rows[after]
            share = min((along[step] - first[3]) / ((last[3] - first[3]) or 1.0), 1.0)
            new = np.tile(first + share * (last - first), (2, 1))
        new[:, 4:] = (0, -1)
        new[0, 4:] = least[step], fence[step]
        rows = np.insert(rows, after, new, axis=0)
    rows[:-1, 4] += np.diff(np.interp(rows[:, 3], along, moving))
    return np.delete(rows, 3, axis=1)


@kernel
def _score(
    metric: TimedMetric,
    work: TimedWork,
    resolution: Resolution,
    rows: Floats,
    moves: Flags,
    figures: Floats,
    shares: Floats,
) -> None:
    """The exposure of each step, and its time in view. Motion is steady along it."""
    legs = work.legs[:1]
    for k in range(len(figures)):
        whole = (rows[k, 0], rows[k, 1], rows[k + 1, 0] - rows[k, 0], rows[k + 1, 1] - rows[k, 1])
        parts = int(norm(whole[2], whole[3]) / metric.terrain.sight.longest) + 1
        duration = (rows[k + 1, 2] - rows[k, 2]) / parts
        for part in range(parts if moves[k] else 0):
            legs[0, FROM], legs[0, TO], legs[0, LEAST], legs[0, SPARE] = 0.0, 1.0, 0.0, 1.0
            step = leg_of(whole, part / parts, (part + 1) / parts)
            survey(metric, work, step, 1, resolution, False)
            times = (rows[k, 2] + part * duration, duration)
            own = exposure_between(
                work.watch, (legs, work.views, step), times, resolution.bend, shares
            )
            figures[k, 0] += own[0]
            figures[k, 1] += own[1]


@kernel
def _intensities(metric: TimedMetric, work: TimedWork, rows: Floats, out: Floats) -> None:
    watch, sight, timetable = work.watch, work.watch.sight, metric.timetable
    for k in range(len(rows)):
        x, y, out[k] = rows[k, 0], rows[k, 1], 0.0
        near = nearby(sight, x, y)
        for n in range(near.start, near.stop + len(timetable.patrols)):
            i = sensor_of(sight, n, x, y) if n < near.stop else timetable.patrols[n - near.stop]
            u = cycles_at(timetable, i, rows[k, 2]) % 1.0
            if u >= timetable.rows[i, DUTY]:
                continue
            pose(watch, i, u)
            if not shadow_depth(sight, watch.hints, i, x, y):
                square = square_to(sight, i, x, y, target_elevation(sight, x, y))
                value = response(sight.table, i, square)
                out[k] = max(out[k], value) if sight.strongest else out[k] + value
        out[k] += background_at(sight, x, y)


@kernel
def _poses(timetable: Timetable, times: Floats, out: Floats) -> None:
    for k in range(len(times)):
        for i in range(len(timetable.rows)):
            u = (cycles_at(timetable, i, times[k]) + _ONWARD) % 1.0
            _, out[k, i, 0], out[k, i, 1], angle, _, _, _ = stage(timetable, i, u)
            out[k, i, 2], out[k, i, 3] = np.degrees(angle) % 360.0, u < timetable.rows[i, DUTY]
