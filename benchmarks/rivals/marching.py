"""Fast marching on a grid: scikit-fmm, which is also the yardstick, eikonalfm and HFM."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import shapely

from ..independent.problem import Array, Problem
from .raster import Raster

_LEAST_COST = 1e-4  # at greater contrasts, scikit-fmm's order 2 returns NaN
_WALL = 1e7  # the cost of a shut cell, for a tool that has no mask


def yardstick(problem: Problem) -> float:
    """Y: the seconds of order-2 `travel_time` alone at 1000 x 1000 cells, the least of three."""
    raster = Raster(problem, 1000)
    return min(_travel_time(raster)[1] for _ in range(3))


def fast_marching(raster: Raster) -> tuple[Array | None, float]:
    field, seconds = _travel_time(raster)
    start = _least_cell(field, raster.cells_of(raster.problem.start))
    if start is None:
        return None, seconds
    return raster.path(descend(field, raster.step, start)), seconds


def eikonalfm_marching(raster: Raster) -> tuple[Array | None, float]:
    """eikonalfm takes one source cell, so one end must be a point. Walls are very slow cells."""
    import eikonalfm

    source, other = raster.problem.goal, raster.problem.start
    backwards = not isinstance(source, shapely.Point)
    if backwards:
        source, other = other, source
    if not isinstance(source, shapely.Point):
        return None, np.nan
    speed = 1 / np.where(raster.shut, _WALL, raster.cost.clip(_LEAST_COST))
    cell = tuple(raster.cells_of(source)[0])
    began = time.perf_counter()
    try:
        field = eikonalfm.fast_marching(speed, cell, tuple(raster.step), 2)
    except RuntimeError:  # it gives up where rounding makes a discriminant negative
        return None, np.nan
    seconds = time.perf_counter() - began
    field[raster.shut | (field > _WALL * raster.step.min() / 4)] = np.inf
    start = _least_cell(field, raster.cells_of(other))
    if start is None:
        return None, seconds
    cells = descend(field, raster.step, start)
    return raster.path(cells[::-1] if backwards else cells), seconds


def hfm_marching(raster: Raster) -> tuple[Array | None, float]:
    """Mirebeau's `Diagonal2` at second order, with cells as its units. It traces its own path."""
    from agd import Eikonal

    def march(**options: object) -> dict[str, Any]:
        job = Eikonal.dictIn({"model": "Diagonal2", "order": 2, "verbosity": 0})
        job.SetRect(sides=[[-0.5, raster.cells - 0.5]] * 2, dimx=raster.cells)
        job.update({"cost": cost, "walls": raster.shut, "seeds": seeds, **options})
        return job.Run()

    cost = raster.cost.clip(_LEAST_COST)[:, :, None] * raster.step
    seeds = raster.cells_of(raster.problem.goal).astype(float)
    starts = raster.cells_of(raster.problem.start)
    began = time.perf_counter()
    field = march(stopWhenAnyAccepted=starts.astype(float), exportValues=1)["values"]
    seconds = time.perf_counter() - began
    start = _least_cell(field, starts)
    if start is None:
        return None, seconds
    (cells,) = march(tips=start[None].astype(float))["geodesics"]
    return raster.path(cells.T), seconds


def _least_cell(field: Array, cells: Array) -> Array | None:
    """The one of `cells` where the field is least, or None if the march reached none."""
    best = cells[field[tuple(cells.T)].argmin()]
    return best if np.isfinite(field[tuple(best)]) else None


def _travel_time(raster: Raster) -> tuple[Array, float]:
    import skfmm

    phi = np.ones(raster.cost.shape)
    phi[tuple(raster.cells_of(raster.problem.goal).T)] = 0
    front, speed = np.ma.MaskedArray(phi, raster.shut), 1 / raster.cost.clip(_LEAST_COST)
    began = time.perf_counter()
    field = skfmm.travel_time(front, speed, dx=raster.step, order=2)
    seconds = time.perf_counter() - began
    return np.fmin(np.ma.filled(field, np.inf), np.inf), seconds


def descend(field: Array, step: Array, start: Array) -> Array:
    """Follow the interpolated upwind gradient down to 0, in half cells.

    Where that stalls, as it can beside a wall, step to the lowest cell nearby instead.
    """
    padded = np.pad(field, 2, constant_values=np.inf)
    downhill = np.zeros((*padded.shape, 2))
    with np.errstate(invalid="ignore"):
        for axis in (0, 1):
            before, after = np.roll(padded, 1, axis), np.roll(padded, -1, axis)
            upwind = np.where(after < before, 1, -1) * (padded - np.minimum(before, after)).clip(0)
            slope = np.where(np.isfinite(before + after), (before - after) / 2, upwind)
            downhill[..., axis] = np.where(np.isfinite(slope), slope, 0) / step[axis] ** 2

    def heading(at: Array) -> Array:
        (i, j), (u, v) = at.astype(int), at % 1
        way = np.einsum("i,j,ijk", [1 - u, u], [1 - v, v], downhill[i : i + 2, j : j + 2])
        return way / (np.hypot(*way) + 1e-300)

    trail = [start + 2.0]
    lowest, since, mark = tuple(start + 2), 0, 1
    while padded[lowest] > 0:
        at = trail[-1]
        ahead = (at + heading(at + heading(at) / 4) / 2).clip(2, np.array(field.shape) + 1)
        cell = tuple(np.rint(ahead).astype(int))
        since += 1
        if since > 8 or not np.isfinite(padded[cell]):
            i, j = lowest
            block = padded[i - 1 : i + 2, j - 1 : j + 2]
            ahead = np.add(lowest, np.divmod(block.argmin(), 3)) - 1.0
            cell = tuple(ahead.astype(int))
            if padded[cell] >= padded[lowest]:  # a pit: go straight on, and let the scorer judge
                break
            del trail[mark:]
        trail.append(ahead)
        if padded[cell] < padded[lowest]:
            lowest, since, mark = cell, 0, len(trail)
    return np.array(trail) - 2
