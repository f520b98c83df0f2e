"""scikit-fmm: the yardstick, and a path by descent of its field."""

from __future__ import annotations

import time

import numpy as np

from ..independent.problem import Array, Problem
from .raster import Raster


def yardstick(problem: Problem) -> float:
    """Y: the seconds of order-2 `travel_time` alone at 1000 x 1000 cells, the least of three."""
    raster = Raster(problem, 1000)
    return min(_travel_time(raster)[1] for _ in range(3))


def fast_marching(raster: Raster) -> tuple[Array | None, float]:
    field, seconds = _travel_time(raster)
    starts = raster.cells_of(raster.problem.start)
    start = starts[field[tuple(starts.T)].argmin()]
    if not np.isfinite(field[tuple(start)]):
        return None, seconds
    return raster.path(descend(field, raster.step, start)), seconds


def _travel_time(raster: Raster) -> tuple[Array, float]:
    import skfmm

    phi = np.ones(raster.cost.shape)
    phi[tuple(raster.cells_of(raster.problem.goal).T)] = 0
    # At greater contrasts, order 2 returns NaN.
    front, speed = np.ma.MaskedArray(phi, raster.shut), 1 / raster.cost.clip(1e-4)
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
