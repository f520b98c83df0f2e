"""Sensors that change with time, and the score of a trip among them by plain sampling."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from .integral import kernel
from .mountain import Mountain, behind_ground
from .problem import SPEED, Array, Problem, segments
from .scorer import Scorer
from .trip import TripScorer

_RIM = np.exp(2j * np.pi * np.arange(192) / 192).view(float).reshape(-1, 2)
_EARTH = 6_378_137.0  # metres


@dataclass(frozen=True, eq=False)
class Scheduled:
    """The sensors may have period, phase, duty and sweep, and a line in the column patrol."""

    site: Problem
    deadline: float
    depart: float = 0.0

    @property
    def patrols(self) -> list[shapely.Geometry | None]:
        column = self.site.sensors.get("patrol", [None] * len(self.site.sensors))
        return [line if isinstance(line, shapely.Geometry) else None for line in column]


class ScheduleScorer:
    """Walls are endlessly tall, and no sensor is tilted."""

    def __init__(self, problem: Scheduled) -> None:
        self.problem, self._site = problem, (site := problem.site)
        near = np.maximum(site.column("min_distance", 0.01), site.body)
        bare = site.sensors.assign(
            x=0, y=0, radius=np.nan, fov=np.nan, azimuth=np.nan, min_distance=near
        )
        self._alone = [
            Scorer(replace(site, sensors=bare[i : i + 1], obstacles=(), occlusion=False))
            for i in range(len(bare))
        ]
        self._walls = segments(site.solid) if site.occlusion else np.empty((0, 4))

    def _ground(self, xy: Array) -> Array:
        return self._site.elevation(xy) if isinstance(self._site, Mountain) else np.zeros(len(xy))

    def _pose(self, i: int, seconds: Array) -> tuple[Array, Array, Array]:
        """Where sensor i is, its azimuth, and whether it is on."""
        site, line = self._site, self.problem.patrols[i]
        period, phase, duty, sweep, azimuth = (
            site.column(name, unset)[i]
            for name, unset in (
                ("period", 1),
                ("phase", 0),
                ("duty", 1),
                ("sweep", 0),
                ("azimuth", 0),
            )
        )
        u = (seconds - phase) / period % 1
        there_and_back = 1 - np.abs(1 - 2 * u)
        azimuth = azimuth + (360 * u if sweep == 360 else sweep * (there_and_back - 0.5))
        if line is None:
            return np.tile(site.xy[i], (len(u), 1)), azimuth, u < duty
        xy = shapely.get_coordinates(line)
        stations = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T))) / line.length
        share = u if line.is_closed else there_and_back
        leg = np.searchsorted(stations, share).clip(1, len(xy) - 1) - 1
        heading = np.degrees(np.arctan2(*np.diff(xy, axis=0).T))[leg]
        heading += 180 * ((u > 0.5) & (not line.is_closed))
        return (
            np.column_stack([np.interp(share, stations, c) for c in xy.T]),
            azimuth + heading,
            u < duty,
        )

    def _sees(self, i: int, eyes: Array, azimuth: Array, xy: Array) -> tuple[Array, Array]:
        """Whether each eye sees its point, and how far away that is."""
        site = self._site
        up = self._ground(xy) + getattr(site, "target_height", 0) - eyes[:, 2]
        east, north = (xy - eyes[:, :2]).T
        aside = (np.degrees(np.arctan2(east, north)) - azimuth + 180) % 360 - 180
        distance = np.sqrt(east**2 + north**2 + up**2)
        seen = (distance <= site.column("radius", np.inf)[i]) & (
            np.abs(aside) <= site.column("fov", 360)[i] / 2
        )
        seen[seen] = _clear(self._walls, eyes[seen], xy[seen])
        if isinstance(site, Mountain) and site.dem is not None:
            ends = (
                np.c_[site.cells(eyes[seen, :2]), eyes[seen, 2]],
                np.c_[site.cells(xy[seen]), (eyes[:, 2] + up)[seen]],
            )
            sags = site.curvature * (east**2 + north**2)[seen] / (2 * _EARTH)
            seen[seen] = _over_ground(site.dem, *ends, sags)
        return seen, distance

    def intensity(self, xy: Array, seconds: Array) -> Array:
        site, total = self._site, np.zeros(len(xy))
        for i, alone in enumerate(self._alone):
            at, azimuth, is_on = self._pose(i, seconds)
            eyes = np.c_[at, self._ground(at) + site.column("height", 0)[i]]
            seen, distance = self._sees(i, eyes, azimuth, xy)
            aside = np.abs((np.degrees(np.arctan2(*(xy - at).T)) - azimuth + 180) % 360 - 180)
            spread = np.degrees(
                2 * site.body / np.maximum(np.hypot(*(xy - at).T) - site.body, 1e-9)
            )
            near = (aside < site.column("fov", 360)[i] / 2 + spread) & (
                distance < site.column("radius", np.inf)[i] + 2 * site.body
            )
            unsure = np.flatnonzero(~seen & is_on & near & (site.body > 0))
            rims = (xy[unsure, None] + site.body * _RIM).reshape(-1, 2)
            each = unsure.repeat(len(_RIM))
            seen[unsure] = (
                self._sees(i, eyes[each], azimuth[each], rims)[0].reshape(-1, len(_RIM)).any(axis=1)
            )
            seen &= is_on
            own = alone.intensity(np.outer(distance[seen], [1, 0]))
            total[seen] = np.maximum(total[seen], own) if site.rule == "max" else total[seen] + own
        return total

    def exposure(self, track: Array, samples: int = 60_000) -> float:
        """That of rows (x, y, seconds), by the middles of short spans of time."""
        seconds = np.union1d(np.linspace(track[0, 2], track[-1, 2], samples), track[:, 2])
        middles = (seconds[1:] + seconds[:-1]) / 2
        xy = np.column_stack([np.interp(middles, track[:, 2], each) for each in track.T[:2]])
        return float(SPEED * self.intensity(xy, middles) @ np.diff(seconds))

    def faults(self, track: Array) -> list[str]:
        """The rules that a trip breaks."""
        problem, site = self.problem, self._site
        rules = TripScorer(replace(site, sensors=site.sensors[:1], occlusion=False))
        shares = np.linspace(0, 1, 201)[:, None]
        least = []
        for a, b in pairwise(track[:, :2]):
            xy = a + shares * (b - a)
            metres, middles = np.hypot(*(b - a)) / 200, (xy[1:] + xy[:-1]) / 2
            pace = rules.paces(middles)
            if getattr(site, "tobler", False) and metres > 1e-7:
                pace *= np.exp(3.5 * (np.abs(np.diff(self._ground(xy)) / metres + 0.05) - 0.05))
            least.append(metres * pace.sum() / SPEED)
        steps, seconds = (
            shapely.linestrings(np.stack([track[:-1, :2], track[1:, :2]], 1)),
            np.diff(track[:, 2]),
        )
        waited = np.append(0, seconds * (shapely.length(steps) < 1e-9))
        hasty = any(
            waited[max(k - 1, 0) : k + 1].sum() < delay - 1e-6
            for fence, delay in site.crossable
            for k in np.flatnonzero(shapely.crosses(fence, steps))
        )
        found = {
            "trespass": rules.trespasses(track[:, :2]),
            "too fast": (
                np.array(least)
                > seconds * (1 + 1e-6 + 2e-3 * getattr(site, "tobler", False)) + 1e-5
            ).any(),
            "fence": hasty,
            "clock": abs(track[0, 2] - problem.depart) > 1e-6
            or track[-1, 2] > problem.deadline + 1e-6,
        }
        return [name for name, is_broken in found.items() if is_broken]


@kernel
def _clear(walls: Array, eyes: Array, xy: Array) -> Array:
    clear = np.ones(len(xy), np.bool_)
    for n in range(len(xy)):
        dx, dy = xy[n, 0] - eyes[n, 0], xy[n, 1] - eyes[n, 1]
        for k in range(len(walls)):
            px, py = walls[k, 0] - eyes[n, 0], walls[k, 1] - eyes[n, 1]
            ex, ey = walls[k, 2] - walls[k, 0], walls[k, 3] - walls[k, 1]
            cross = dx * ey - dy * ex
            if (
                cross
                and 0 <= (px * dy - py * dx) / cross <= 1
                and 0 < (px * ey - py * ex) / cross < 1
            ):
                clear[n] = False
                break
    return clear


@kernel
def _over_ground(dem: Array, eyes: Array, targets: Array, sags: Array) -> Array:
    clear = np.ones(len(eyes), np.bool_)
    for n in range(len(eyes)):
        clear[n] = not behind_ground(dem, eyes[n], targets[n : n + 1], sags[n : n + 1])[0]
    return clear
