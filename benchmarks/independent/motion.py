"""A vehicle or a flight on a site, and the score and the faults of its line, by plain sampling."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from .mountain import Mountain, MountainScorer
from .problem import Array, Problem
from .trip import TripScorer

_SLACK = 1e-3  # metres


@dataclass(frozen=True, eq=False)
class Drive:
    site: Problem
    radius: float
    reverse: bool = False
    headings: tuple[float, float] = (np.nan, np.nan)  # at the start and the goal; NaN if free

    def _scorer(self) -> TripScorer:
        return (
            MountainScorer(self.site) if isinstance(self.site, Mountain) else TripScorer(self.site)
        )

    def exposure(self, xy: Array) -> float:
        return self._scorer().exposure(xy)

    def faults(self, xy: Array, slack: float = 0.005) -> list[str]:
        """`slack` is the share by which a turn may be too sharp."""
        steps = np.diff(xy, axis=0)
        steps = steps[np.hypot(*steps.T) > 1e-6]
        lengths, bearings = np.hypot(*steps.T), np.arctan2(*steps.T)
        whole = np.pi if self.reverse else 2 * np.pi

        def off(angles: Array) -> Array:
            return np.abs((angles + whole / 2) % whole - whole / 2)

        allowed = (1 + slack) * (lengths[1:] + lengths[:-1]) / 2 / self.radius
        found = {
            "trespass": self._scorer().trespasses(xy),
            "too sharp": (off(np.diff(bearings)) > np.minimum(allowed, np.radians(5)) + 1e-6).any(),
            "heading": len(steps)
            and (off(bearings[[0, -1]] - np.radians(self.headings)) > np.radians(2.51)).any(),
        }
        return [name for name, is_broken in found.items() if is_broken]


@dataclass(frozen=True, eq=False)
class Sortie:
    """A flight. Its lines are rows (x, y, elevation)."""

    site: Mountain
    band: tuple[float, float]
    max_climb: float | None = None  # degrees
    max_elevation: float | None = None

    @property
    def tops(self) -> Array:
        return np.array(self.site.obstacle_heights or [np.inf] * len(self.site.obstacles))

    def exposure(self, xyz: Array, samples: int = 20_000) -> float:
        """Steps are halved where their samples disagree. A body is slow, and needs fewer."""
        intensity = MountainScorer(self.site).intensity
        points = _dense(xyz, samples // 16 if self.site.body else samples)
        first, last, total = points[:-1], points[1:], 0.0
        before, after = (values := intensity(points))[:-1], values[1:]
        scale = values.mean() * np.linalg.norm(last - first, axis=1).sum()
        for turn in range(9):
            middle, metres = (first + last) / 2, np.linalg.norm(last - first, axis=1)
            between = intensity(middle)
            rough = (np.abs(before + after - 2 * between) * metres > 2e-6 * scale) & (turn < 8)
            total += ((before + 4 * between + after) * metres / 6)[~rough].sum()
            first, last, before, after = (
                np.concatenate([one[rough], other[rough]])
                for one, other in (
                    (first, middle),
                    (middle, last),
                    (before, between),
                    (between, after),
                )
            )
        return total

    def faults(self, xyz: Array) -> list[str]:
        site, points, (low, high) = self.site, _dense(xyz, 60_000), self.band
        above, steps = points[:, 2] - site.elevation(points[:, :2]), np.diff(xyz, axis=0)
        rise = np.tan(np.radians(self.max_climb or 90)) * np.hypot(*steps.T[:2]) + 1e-6
        ends = shapely.points(xyz[[0, -1], :2])
        found = {
            "trespass": self._meets_obstacle(xyz)
            or not site.area.buffer(_SLACK).covers(shapely.linestrings(xyz[:, :2])),
            "band": above.min() < low - _SLACK or above.max() > high + _SLACK,
            "ends": max(*shapely.distance(ends, [site.start, site.goal]), *above[[0, -1]] - low)
            > _SLACK,
            "too steep": self.max_climb and (np.abs(steps[:, 2]) > rise * (1 + 1e-6)).any(),
            "too high": self.max_elevation is not None
            and xyz[:, 2].max() > self.max_elevation + _SLACK,
        }
        return [name for name, is_broken in found.items() if is_broken]

    def _meets_obstacle(self, xyz: Array) -> bool:
        """Each step is cut by each obstacle, so no wall is too thin to be noticed."""
        site = self.site
        ends = shapely.union_all([site.start, site.goal]).buffer(1.1 * site.body)
        shapes = [
            each.buffer(0.99 * site.body) - ends if site.body else each for each in site.obstacles
        ]
        for a, b in pairwise(xyz):
            flat = np.hypot(*(b - a)[:2])
            step = shapely.linestrings([a[:2], b[:2]]) if flat > 1e-9 else shapely.Point(a[:2])
            for k in np.flatnonzero(shapely.intersects(step, shapes)):
                inside = shapely.segmentize(step & shapes[k], site.cell / 8)
                xy = shapely.get_coordinates(inside)
                share = np.hypot(*(xy - a[:2]).T) / flat if flat > 1e-9 else np.array([b[2] < a[2]])
                height = a[2] + share * (b[2] - a[2]) - site.elevation(xy)
                if (height < self.tops[k] + 0.99 * site.body - _SLACK).any():
                    return True
        return False


def _dense(xyz: Array, samples: int) -> Array:
    stations = np.append(0, np.cumsum(np.linalg.norm(np.diff(xyz, axis=0), axis=1)))
    marks = np.union1d(np.linspace(0, stations[-1], samples), stations)
    return np.column_stack([np.interp(marks, stations, each) for each in xyz.T])
