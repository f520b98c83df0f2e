"""The shifts (x, y, t) that refinement offers to the vertices of a trip, each way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...compiling.jit import kernel
from ...util.arrays import Floats
from ...util.geometry import norm
from ...util.spatial_index import nearest
from ..domain.walls import Walls

ACROSS, BEHIND, AHEAD, ANY_WAY = range(4)  # the trip, the steps beside a vertex, or drawn by chance


class Shifts(NamedTuple):
    rows: Floats
    gap: float  # between the times that each place is offered at


def of_vertices(trip: Floats, cell: float, share: float, way: int, rng: Generator) -> Shifts:
    """Each vertex moves by about a share of the steps beside it."""
    steps = np.diff(trip, axis=0)
    metres = np.hypot(steps[:, 0], steps[:, 1])
    sizes = np.maximum(metres, np.minimum(steps[:, 2] / 2, 3 * cell)) + 1e-3 * cell
    turn = rng.uniform(0, 2 * np.pi)
    anywhere = np.array([np.cos(turn), np.sin(turn), 0.0])
    # A step that hardly moves has no direction of its own.
    moves = (metres > 0.1 * sizes)[:, None]
    units = np.where(moves, steps / np.maximum(metres, 1e-300)[:, None], anywhere)
    units[:, 2] = np.minimum(units[:, 2], 10.0)
    units, sizes = np.vstack([units[:1], units, units[-1:]]), np.r_[sizes[0], sizes, sizes[-1]]
    if way == ACROSS:
        x, y, _ = (units[:-1] + units[1:] + 1e-9).T
        ways = np.column_stack([y, -x, 0 * x]) / np.hypot(x, y)[:, None]
    elif way == ANY_WAY:
        ways = rng.normal(0, 0.6, trip.shape)
    else:
        ways = units[:-1] if way == BEHIND else units[1:]
    reach = share * rng.uniform(0.6, 1.4) * np.sqrt(sizes[:-1] * sizes[1:])
    return Shifts(reach[:, None] * ways, float(np.median(reach) * np.exp(rng.uniform(-3, 0.7))))


def of_stretches(trip: Floats, cell: float, walls: Walls, rng: Generator) -> Shifts:
    """Stretches of one length bend smoothly, each its own way, and slide along any wall they touch.

    Vertices that are close move together, so a knot of short steps does not pin the trip.
    """
    length = cell * np.exp(rng.uniform(np.log(8), np.log(100)))
    size = length * np.exp(rng.uniform(-6.2, -3))
    stations = np.append(0, np.cumsum(np.hypot(*np.diff(trip[:, :2], axis=0).T)))
    stretch, within = np.divmod(stations / length + rng.random(), 1)
    ways = rng.normal(0, size, (int(stretch[-1]) + 1, 3))
    ways[:, 2] *= rng.random(len(ways)) < 0.5
    rows = (1 - np.abs(2 * within - 1))[:, None] * ways[stretch.astype(int)]
    _slide(walls, trip, 0.1 * cell, rows)
    return Shifts(rows, float(size * np.exp(rng.uniform(-2, 0))))


@kernel
def _slide(walls: Walls, trip: Floats, reach: float, shifts: Floats) -> None:
    rows = walls.grid.items
    for n in range(len(trip)):
        k = nearest(walls.grid, trip[n, 0], trip[n, 1], reach)
        if k >= 0:
            dx, dy = rows[k, 2] - rows[k, 0], rows[k, 3] - rows[k, 1]
            share = (shifts[n, 0] * dx + shifts[n, 1] * dy) / norm(dx, dy) ** 2
            shifts[n, 0], shifts[n, 1] = share * dx, share * dy
