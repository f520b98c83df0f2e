"""The score of a path for a target with a body, among fences and zones, by plain sampling.

It uses GEOS where mepgeo uses kernels. Obstacles that can be crossed never block sight here.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import zip_longest

import numpy as np
import shapely
from shapely import Geometry, LineString, Point

from .integral import GRAZE
from .problem import SPEED, Array, Problem, segments
from .scorer import Scorer

_SAMPLES = 20_000
_MOMENT = 1e-9  # metres at full speed
_ARC = 256  # chords to a right angle


class TripScorer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self._point = problem, Scorer(problem)
        self._views: list[Geometry] = []
        if problem.body:
            self._views = [self._view(i).buffer(problem.body, _ARC) for i in range(len(problem.xy))]
            shapely.prepare(self._views)
            near = np.maximum(problem.column("min_distance", 0.01), problem.body)
            bare = problem.sensors.assign(radius=np.nan, fov=np.nan, azimuth=np.nan)
            bare = bare.assign(min_distance=near)
            self._alone = [
                Scorer(replace(problem, sensors=bare[i : i + 1], obstacles=(), occlusion=False))
                for i in range(len(bare))
            ]

    def _view(self, i: int) -> Geometry:
        problem, eye = self.problem, self.problem.xy[i]
        whole = 2 * (problem.size + Point(eye).distance(problem.area))
        reach = min(problem.column("radius", np.inf)[i], whole)
        fov, azimuth = problem.column("fov", 360)[i], problem.column("azimuth", 0)[i]
        angles = np.radians(azimuth + fov * np.linspace(-0.5, 0.5, 16 * _ARC))
        rim = eye + reach * np.c_[np.sin(angles), np.cos(angles)]
        view = shapely.Polygon(rim[:-1] if fov >= 360 else np.vstack([eye, rim]))
        if not problem.occlusion:
            return view
        shadows = []
        for wall in segments(problem.solid & Point(eye).buffer(1.1 * reach)).reshape(-1, 2, 2):
            rays = (wall - eye) / np.hypot(*(wall - eye).T)[:, None]
            rays = np.array([rays[1], rays.sum(axis=0) / np.hypot(*rays.sum(axis=0)), rays[0]])
            shadows.append(
                shapely.MultiPoint(np.vstack([wall, eye + 4 * reach * rays])).convex_hull
            )
        return view - shapely.union_all([Point(), *shadows]).buffer(1e-7, join_style="mitre")

    def intensity(self, xy: Array) -> Array:
        if not self.problem.body:
            return self._point.intensity(xy)
        total = np.zeros(len(xy))
        combine = np.maximum if self.problem.rule == "max" else np.add
        for view, alone in zip(self._views, self._alone, strict=True):
            seen = shapely.contains_xy(view, *xy.T)
            total[seen] = combine(total[seen], alone.intensity(xy[seen]))
        return total

    def cost(self, xy: Array) -> tuple[Array, Array]:
        """The intensity at each point, and the time that a metre takes there."""
        return self.intensity(xy), self.paces(xy)

    def paces(self, xy: Array) -> Array:
        pace = np.ones(len(xy))
        for polygon, factor in self.problem.zones:
            pace[shapely.contains_xy(polygon, *xy.T)] = 1 / factor
        return pace

    def slope_paces(self, xy: Array) -> Array:
        """The time that a metre of each step takes, over that on the level."""
        return np.ones(len(xy) - 1)

    def exposure(self, xy: Array) -> float:
        """As far as detection is in time. Steps are halved where their samples disagree."""
        line = LineString(xy)
        if not line.length:
            return 0.0
        xy = shapely.get_coordinates(line.segmentize(line.length / _SAMPLES))
        ends, inner = (np.c_[self.cost(at)] for at in (xy, (xy[:-1] + xy[1:]) / 2))
        for _ in range(24):
            errors = np.abs(ends[:-1] + ends[1:] - 2 * inner) * (metres := _steps(xy))[:, None]
            rough = np.flatnonzero((errors > 1e-8 * (metres @ inner)).any(axis=1))
            if not len(rough):
                break
            first, last = xy[rough], xy[rough + 1]
            xy = np.insert(xy, rough + 1, (first + last) / 2, axis=0)
            ends = np.insert(ends, rough + 1, inner[rough], axis=0)
            inner[rough] = np.c_[self.cost((3 * first + last) / 4)]
            inner = np.insert(inner, rough + 1, np.c_[self.cost((first + 3 * last) / 4)], axis=0)
        intensity, pace = inner.T
        time, order = _steps(xy) * pace * self.slope_paces(xy), np.arange(len(pace)) + 0.5
        for step, delay, toll, point in self._breaches(xy):
            # A toll is gathered in a brief moment after the wait.
            order, time = np.append(order, [step, step]), np.append(time, [SPEED * delay, _MOMENT])
            intensity = np.append(intensity, [*self.intensity(point[None]), toll / _MOMENT])
        rows = np.argsort(order, kind="stable")
        clock, exposure = (np.append(0, np.cumsum(each[rows])) for each in (time, time * intensity))
        return float(np.interp(clock[-1] - SPEED * self.problem.too_late, clock, exposure))

    def _breaches(self, xy: Array) -> list[tuple[int, float, float, Array]]:
        """The step, delay, toll and point of each crossing. An end on a fence crosses nothing."""
        found, steps = [], shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
        tree, ends = shapely.STRtree(steps), shapely.multipoints(xy[[0, -1]])
        for (shape, delay), toll in zip_longest(self.problem.crossable, self.problem.tolls):
            outline = shape.boundary if shape.area else shape
            for i in tree.query(outline, "crosses"):
                points = shapely.get_parts(steps[i] & outline)
                inside = bool(shape.area) and shape.contains(Point(xy[i]))
                for point in sorted(points, key=Point(xy[i]).distance):
                    if not inside and point.distance(ends) > 2 * GRAZE:
                        found.append((i, delay, toll or 0.0, shapely.get_coordinates(point)[0]))
                    inside = bool(shape.area) and not inside
        return found

    def trespasses(self, xy: Array) -> bool:
        """Whether it breaks a point's rules, or its body meets an obstacle between the ends."""
        problem = self.problem
        if not self._point.valid(self._point.score(xy)):
            return True
        ends = shapely.union_all([problem.start, problem.goal]).buffer(1.1 * problem.body)
        between = LineString(xy) - ends
        return bool(shapely.dwithin(between, problem.obstacles, problem.body - GRAZE).any())


def _steps(xy: Array) -> Array:
    return np.hypot(*np.diff(xy, axis=0).T)
