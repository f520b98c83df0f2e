"""Points just off the walls, each with the direction of a line that grazes the wall there.

A shortest way among polygons bends only where it touches them (Jacobs and Canny). So states at such
points lead through gates and along lanes, however narrow those are.
"""

import numpy as np

from ....util.arrays import Floats
from ....util.geometry import lengths_of
from ...domain.walls import NEXT, Walls
from ..grid import Grid, are_free

_SPACING, _BESIDE_GATE = 2.0, 0.02  # cells
_ASLANT = np.radians([-50, 0, 50])


def wall_points(walls: Walls, grid: Grid, angle: float, off: float, most: int) -> Floats:
    """Rows (x, y, direction), `off` metres from the walls and an `angle` apart round corners."""
    rows = walls.grid.items
    lengths, ways = lengths_of(rows), np.arctan2(*(rows[:, 3:1:-1] - rows[:, 1::-1]).T)
    bends = -((ways[rows[:, NEXT].astype(int)] - ways + np.pi) % (2 * np.pi) - np.pi).clip(max=0)
    found, thinning = np.empty((0, 3)), 1.0
    for _ in range(3):
        along = lengths / (_SPACING * grid.cell * thinning)
        along = np.where(along > 0.1, np.ceil(along), along)
        # Each wall is followed by the corner at its end.
        shares = np.column_stack([along, bends / min(angle * thinning, np.pi / 3)]).ravel()
        ends = np.cumsum(shares)
        marks = np.arange(0.5, ends[-1])
        piece = np.searchsorted(ends, marks)
        t, wall, is_corner = 1 - (ends[piece] - marks) / shares[piece], piece // 2, piece % 2 == 1
        way = ways[wall] - is_corner * t * bends[wall]
        first, last = rows[wall, :2], rows[wall, 2:4]
        xy = first + np.where(is_corner, 1, t)[:, None] * (last - first)
        xy += off * np.column_stack([-np.sin(way), np.cos(way)])
        found = np.column_stack([xy, way])[grid.holds(xy) & are_free(walls, xy)]
        if len(found) <= 1.2 * most:
            break
        thinning *= len(found) / most
    return found


def gate_points(xy: Floats, normals: Floats, walls: Walls, grid: Grid) -> Floats:
    """Rows (x, y, direction) on lines through each of `Fences.gates`, a little to each side."""
    ways = (np.arctan2(normals[:, 1], normals[:, 0])[:, None] + _ASLANT).ravel()
    ahead = _BESIDE_GATE * grid.cell * np.column_stack([np.cos(ways), np.sin(ways)])
    xy = xy.repeat(len(_ASLANT), axis=0)
    found = np.vstack([np.column_stack([xy + side * ahead, ways]) for side in (-1, 1)])
    return found[grid.holds(found) & are_free(walls, found[:, :2].copy())]
