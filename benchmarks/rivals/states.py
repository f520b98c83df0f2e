"""Peers with a third dimension: HFM for a vehicle, and eikonalfm for flight.

Each gives its path and the seconds of its solve alone. Sampling the intensity is not counted.
"""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np
import shapely
from scipy.ndimage import map_coordinates

from ..independent.motion import Drive, Sortie
from ..independent.problem import Array
from ..independent.scorer import Scorer

CELLS, HEADINGS = 200, 96


def hfm_dubins(problem: Drive) -> tuple[Array, float]:
    """Mirebeau's `Dubins2`. It marches from the goal, on the way back."""
    from agd import Eikonal

    site, (west, south, east, north) = problem.site, problem.site.area.bounds
    job = Eikonal.dictIn({"model": "Dubins2", "xi": problem.radius, "verbosity": 0})
    job.SetRect(sides=[[west, east], [south, north]], dimx=CELLS)
    job.nTheta = HEADINGS
    x, y = (each[..., 0] for each in job.Grid()[:2])
    cost = Scorer(site).intensity(np.c_[x.ravel(), y.ravel()]).reshape(x.shape)
    job["cost"], job["walls"] = cost.clip(1e-6), ~shapely.contains_xy(site.ground, x, y)

    def poses(end: shapely.Geometry, heading: float) -> Array:
        inside = shapely.contains_xy(end, x, y)
        places = np.c_[x[inside], y[inside]] if inside.any() else shapely.get_coordinates(end)
        turns = np.arange(HEADINGS) * 360 / HEADINGS if np.isnan(heading) else [heading]
        return np.array(
            [(*at, np.radians(270 - turn) % (2 * np.pi)) for at in places for turn in turns]
        )

    job["seeds"] = poses(site.goal, problem.headings[1])
    job["tips"] = poses(site.start, problem.headings[0])
    began = time.perf_counter()
    paths = job.Run()["geodesics"]
    seconds = time.perf_counter() - began
    xy = min((path[:2].T for path in paths), key=Scorer(site).exposure)
    return np.vstack(
        [xy, shapely.shortest_line(site.goal, shapely.Point(xy[-1])).coords[0]]
    ), seconds


def eikonalfm_flight(problem: Sortie, intensity: Callable[[Array], Array]) -> tuple[Array, float]:
    """Second-order marching over level ground, and a descent of its field."""
    import eikonalfm

    site, (west, south, east, north) = problem.site, problem.site.area.bounds
    low, high = np.array([west, south, problem.band[0]]), np.array([east, north, problem.band[1]])
    axes, step = np.linspace(low, high, CELLS).T, (high - low) / (CELLS - 1)
    x, y = (each.ravel() for each in np.meshgrid(*axes[:2], indexing="ij"))
    cost = np.stack([intensity(np.c_[x, y, np.full(len(x), z)]) for z in axes[2]], axis=1)
    cost = cost.clip(1e-4 * np.median(cost[cost > 0]))
    for shape, top in zip(site.obstacles, problem.tops, strict=True):  # a cell wider, to be safe
        under = shapely.dwithin(shape, shapely.points(x, y), step[0])
        cost[np.ix_(under, axes[2] < top + step[2])] = 1e3 * np.median(cost)
    start, goal = (np.append(end.coords[0], low[2]) for end in (site.start, site.goal))
    source, speed = np.rint((goal - low) / step).astype(int), 1 / cost.reshape((CELLS,) * 3)
    began = time.perf_counter()
    field = eikonalfm.fast_marching(speed, tuple(source), tuple(step), 2)
    seconds = time.perf_counter() - began
    cells = _descend(field, step, (start - low) / step)
    return np.vstack([low + cells * step, goal]), seconds


def _descend(field: Array, step: Array, start: Array) -> Array:
    """Down the gradient in quarter cells. Where that stalls, to the lowest cell nearby."""
    slopes, path, top = np.gradient(field, *step), [start], np.array(field.shape) - 1

    def at(values: Array, place: Array) -> float:
        return map_coordinates(values, place[:, None], order=1, mode="nearest")[0]

    while True:
        here = path[-1]
        way = -np.array([at(each, here) for each in slopes])
        way[(here <= 0) & (way < 0) | (here >= top) & (way > 0)] = 0
        ahead = np.clip(here + step[0] / 4 * way / np.linalg.norm(way) / step, 0, top)
        if not at(field, ahead) < at(field, here) - 1e-7 * at(field, start):
            around = np.clip(np.rint(here) + np.indices((3, 3, 3)).reshape(3, -1).T - 1, 0, top)
            ahead = around[field[tuple(around.astype(int).T)].argmin()]
            if not at(field, ahead) < at(field, here):
                return np.array(path)
        path.append(ahead)
