"""A plain time-expanded grid search on open ground: in each step, wait or move to a near cell."""

from __future__ import annotations

import numpy as np
import shapely

from ..independent.problem import SPEED, Array
from ..independent.schedule import ScheduleScorer

_MOVES = [(i, j) for i in range(-2, 3) for j in range(-2, 3) if i * i + j * j <= 5]


def time_expanded(scorer: ScheduleScorer, cells: int) -> Array:
    """The best trip, as rows (x, y, seconds), with about so many cells from start to goal."""
    problem, site = scorer.problem, scorer.problem.site
    start, goal = shapely.get_coordinates([site.start, site.goal])
    # The grid is turned and spaced so that both ends are on it.
    along = (goal - start) / cells
    axes, cell = np.array([along, along[::-1] * [-1, 1]]), np.hypot(*along)
    corners = (shapely.get_coordinates(site.area) - start) @ np.linalg.inv(axes)
    low, high = (
        np.floor(corners.min(axis=0)).astype(int) - 2,
        np.ceil(corners.max(axis=0)).astype(int) + 3,
    )
    xy = start + np.moveaxis(np.mgrid[low[0] : high[0], low[1] : high[1]], 0, -1) @ axes
    is_open = shapely.intersects_xy(site.area, xy[..., 0], xy[..., 1])
    seconds = np.arange(problem.depart, problem.deadline, cell * np.sqrt(5) / SPEED)
    first, last = tuple(-low), (cells - low[0], -low[1])

    costs, came, arrivals = np.full(is_open.shape, np.inf), [], []
    costs[first] = 0
    for k, time in enumerate(seconds):
        half = np.full(is_open.shape, np.inf)
        half[is_open] = scorer.intensity(xy[is_open], np.full(is_open.sum(), time)) / 2
        if k:
            options = np.array([np.roll(costs, move, (0, 1)) for move in _MOVES])
            came.append(options.argmin(axis=0).astype(np.int8))
            costs = options.min(axis=0) + half
        arrivals.append(costs[last])
        costs = costs + half
    places = [np.array(last)]
    for moves in came[: int(np.argmin(arrivals))][::-1]:
        places.append(places[-1] - _MOVES[moves[tuple(places[-1])]])
    return np.column_stack([xy[tuple(np.transpose(places[::-1]))], seconds[: len(places)]])
