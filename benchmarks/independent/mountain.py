"""A problem with heights, and the score of a path on it by plain sampling.

Every line of sight is tested against every wall, and in every cell that it crosses.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.ndimage import map_coordinates

from .integral import kernel
from .problem import Array, Problem, segments
from .scorer import Scorer
from .trip import TripScorer

_EARTH = 6_378_137.0  # metres
_RIM = np.exp(2j * np.pi * np.arange(96) / 96).view(float).reshape(-1, 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class Mountain(Problem):
    """The sensors have the column height, and may have tilt and vfov."""

    target_height: float = 1.7
    obstacle_heights: tuple[float, ...] = ()
    dem: Array | None = None  # north up
    corner: tuple[float, float] = (0.0, 0.0)  # the north-west one
    cell: float = 1.0
    curvature: float = 6 / 7
    tobler: bool = False
    max_slope: float | None = None  # degrees

    def cells(self, xy: Array) -> Array:
        """Rows and columns, counted from the first cell's centre."""
        return ((xy - self.corner) * [1, -1] / self.cell - 0.5)[:, ::-1]

    def elevation(self, xy: Array) -> Array:
        if self.dem is None:
            return np.zeros(len(xy))
        return map_coordinates(self.dem, self.cells(xy).T, order=1, mode="nearest")


class MountainScorer(TripScorer):
    problem: Mountain

    def __init__(self, problem: Mountain) -> None:
        self.problem, self._point = problem, Scorer(replace(problem, occlusion=False))
        near = np.maximum(problem.column("min_distance", 0.01), problem.body)
        bare = problem.sensors.assign(x=0, y=0, radius=np.nan, fov=np.nan, azimuth=np.nan)
        bare = bare.assign(min_distance=near)
        self._alone = [
            Scorer(replace(problem, sensors=bare[i : i + 1], obstacles=(), occlusion=False))
            for i in range(len(bare))
        ]
        self._eyes = np.c_[problem.xy, problem.elevation(problem.xy) + problem.column("height")]
        heights = problem.obstacle_heights or [np.inf] * len(problem.obstacles)
        self._walls = [
            (wall, height)
            for shape, height in zip(problem.obstacles, heights, strict=True)
            for wall in segments(shape)
            if problem.occlusion and shape.area
        ]

    def _targets(self, xy: Array) -> Array:
        """Points with a third column are in the air, at that elevation."""
        if xy.shape[1] > 2:
            return xy
        return np.c_[xy, self.problem.elevation(xy) + self.problem.target_height]

    def sees(self, i: int, xy: Array) -> Array:
        """Whether sensor i sees each point."""
        problem, eye, targets = self.problem, self._eyes[i], self._targets(xy)
        own = {
            name: problem.column(name)[i] for name in ("radius", "azimuth", "fov", "tilt", "vfov")
        }
        east, north, up = (targets - eye).T
        flat = np.hypot(east, north)
        aside = (np.degrees(np.arctan2(east, north)) - own["azimuth"] + 180) % 360 - 180
        hidden = (np.hypot(flat, up) > own["radius"]) | (np.abs(aside) > own["fov"] / 2)
        hidden |= np.abs(np.degrees(np.arctan2(-up, flat)) - own["tilt"]) > own["vfov"] / 2
        sag = 0 * flat if problem.dem is None else problem.curvature * flat**2 / (2 * _EARTH)
        for wall, height in self._walls:
            k = np.flatnonzero(~hidden)
            (px, py), (ex, ey) = wall[:2] - eye[:2], wall[2:] - wall[:2]
            with np.errstate(divide="ignore", invalid="ignore"):
                cross = east[k] * ey - north[k] * ex
                share, station = (px * ey - py * ex) / cross, (px * north[k] - py * east[k]) / cross
            met = (share > 0) & (share < 1) & (station >= 0) & (station <= 1)
            k, share = k[met], share[met]
            top = problem.elevation(wall[:2] + station[met, None] * (ex, ey)) + height
            hidden[k] = eye[2] + share * (up[k] - sag[k]) < top - sag[k] * share**2
        if problem.dem is not None:
            k, first = np.flatnonzero(~hidden), np.append(problem.cells(eye[None, :2])[0], eye[2])
            lasts = np.c_[problem.cells(xy[k, :2]), targets[k, 2]]
            hidden[k] = behind_ground(problem.dem, first, lasts, sag[k])
        return ~hidden

    def _drops(self, xy: Array) -> Array:
        """The metres under its top at which a body on the ground is looked for too."""
        return np.linspace(0, self.problem.target_height, 5 if xy.shape[1] == 2 else 1)[1:]

    def intensity(self, xy: Array) -> Array:
        total, body, targets = np.zeros(len(xy)), self.problem.body, self._targets(xy)
        combine = np.maximum if self.problem.rule == "max" else np.add
        for i, alone in enumerate(self._alone):
            distance, seen = np.linalg.norm(targets - self._eyes[i], axis=1), self.sees(i, xy)
            unsure = ~seen & ~(distance > self.problem.column("radius")[i] + 3 * body)
            if body and unsure.any():
                rim = np.pad(_RIM, ((0, 0), (0, xy.shape[1] - 2)))
                rims = (xy[unsure, None] + body * rim).reshape(-1, xy.shape[1])
                found = self.sees(i, rims)
                for drop in self._drops(xy):
                    lower = self._targets(rims[~found]) - [0, 0, drop]
                    found[~found] = self.sees(i, lower)
                seen[unsure] = found.reshape(-1, len(_RIM)).any(axis=1)
            total[seen] = combine(total[seen], alone.intensity(np.outer(distance[seen], [1, 0])))
        return total

    def slope_paces(self, xy: Array) -> Array:
        run = np.hypot(*np.diff(xy, axis=0).T)
        slope = np.diff(self.problem.elevation(xy)) / np.maximum(run, 1e-9)
        return np.exp(3.5 * self.problem.tobler * (np.abs(slope + 0.05) - 0.05))

    def trespasses(self, xy: Array) -> bool:
        problem, line = self.problem, shapely.LineString(xy)
        if problem.max_slope is None:
            return super().trespasses(xy)
        places = shapely.get_coordinates(line.interpolate((np.arange(20_000) + 0.5) / 20_000, True))
        here, hair = problem.elevation(places), 1e-7 * problem.cell
        # On a cell's border, the gentler side counts.
        east, north = (
            np.minimum(
                *(np.abs(problem.elevation(places + side * way) - here) for side in (-hair, hair))
            )
            for way in np.eye(2)
        )
        steepest = np.degrees(np.arctan(np.hypot(east, north).max() / hair))
        return steepest > problem.max_slope + 0.01 or super().trespasses(xy)


@kernel
def _bilinear(dem: Array, row: float, column: float) -> float:
    row, column = min(max(row, 0), dem.shape[0] - 1.0), min(max(column, 0), dem.shape[1] - 1.0)
    i, j = min(int(row), dem.shape[0] - 2), min(int(column), dem.shape[1] - 2)
    north = dem[i, j] + (column - j) * (dem[i, j + 1] - dem[i, j])
    south = dem[i + 1, j] + (column - j) * (dem[i + 1, j + 1] - dem[i + 1, j])
    return north + (row - i) * (south - north)


@kernel
def _over(dem: Array, eye: Array, target: Array, sag: float, share: float) -> float:
    row, column = eye[0] + share * (target[0] - eye[0]), eye[1] + share * (target[1] - eye[1])
    return (
        _bilinear(dem, row, column) - sag * share**2 - eye[2] - share * (target[2] - sag - eye[2])
    )


@kernel
def behind_ground(dem: Array, eye: Array, targets: Array, sags: Array) -> Array:
    """A line is tested where it crosses a row or a column, and at the top of each arc between."""
    hidden = np.zeros(len(targets), np.bool_)
    for n, target in enumerate(targets):
        for share in np.arange(1, 32) / 32:  # most hidden lines need no more than this
            hidden[n] = hidden[n] or _over(dem, eye, target, sags[n], share) > 1e-9
        if hidden[n]:
            continue
        cuts = np.array([0.0, 1.0])
        for axis in range(2):
            low, high = min(eye[axis], target[axis]), max(eye[axis], target[axis])
            lines = np.arange(np.floor(low) + 1, high)
            cuts = np.append(cuts, (lines - eye[axis]) / (target[axis] - eye[axis]))
        cuts = np.sort(cuts)
        for k in range(len(cuts) - 1):
            middle, half = (cuts[k] + cuts[k + 1]) / 2, (cuts[k + 1] - cuts[k]) / 2
            a, b = (
                _over(dem, eye, target, sags[n], cuts[k]),
                _over(dem, eye, target, sags[n], middle),
            )
            c = _over(dem, eye, target, sags[n], cuts[k + 1])
            top = min(max((a - c) / (2 * (a + c - 2 * b)), -1), 1) if a + c < 2 * b else 0.0
            if max(c, _over(dem, eye, target, sags[n], middle + top * half)) > 1e-9:
                hidden[n] = True
                break
    return hidden
