"""A tree's values between its states, for rasters and for the analyses."""

from typing import Any

import numpy as np

from ...compiling.jit import inline, kernel
from ...parallel.threads import in_blocks
from ...util.arrays import Floats, Ints, as_rows
from ...util.spatial_index import between, rows_between
from ..domain.walls import is_free
from .dynamics import State
from .grid import cell_at
from .kernels import is_straight, state_in
from .lattice import FAINT, StateLattice
from .march import KEY, LEVEL, STATE, VALUE, LatticeArrays, StateTree, link_cost


def values_at(lattice: StateLattice, tree: StateTree, height: float, xy: Floats) -> Floats:
    """The least exposure from each point at a height, with any heading; NaN where it has none."""
    grid, points = lattice.grid, lattice.dynamics.standing(as_rows(xy), height)
    keys = tree.bins[: grid.bins, KEY].reshape(-1, grid.layers)
    best, out = lattice.dynamics.layers_at(keys, height), np.empty(len(points))
    best = best + grid.layers * np.arange(len(keys))
    in_blocks(
        lambda k: _values(
            lattice.arrays, lattice.moves(), tree.bins, best, np.empty((2, 3)), points[k], out[k]
        ),
        len(points),
    )
    return np.where(out < 0.01 * lattice.arrays.floor / FAINT * grid.cell, 0.0, out)


@kernel
def _values(
    lattice: LatticeArrays,
    moves: Any,
    bins: Floats,
    best: Ints,
    step: Floats,
    points: Floats,
    out: Floats,
) -> None:
    grid, index = lattice.grid, lattice.beside
    for p in range(len(points)):
        a, least, out[p] = state_in(points, p), np.inf, np.nan
        if a[2] != a[2] or not is_free(moves.walls, a[0], a[1]):
            continue
        for k in range(4, 13):
            east, north = k % 3 - 1, k % 9 // 3 - 1
            cell = cell_at(grid, a[0] + east * grid.cell, a[1] + north * grid.cell)
            least = _less(lattice, moves, bins[best[cell]], step, a, least) if cell >= 0 else least
        if least == np.inf:  # in a narrow place
            for row in rows_between(index, a[1], a[1], moves.near):
                for k in between(index, row, a[0], a[0], moves.near):
                    v = len(best) * grid.layers + index.members[k]
                    least = _less(lattice, moves, bins[v], step, a, least)
        out[p] = least if least < np.inf else np.nan


@inline
def _less(
    lattice: LatticeArrays, moves: Any, row: Floats, step: Floats, a: State, least: float
) -> float:
    """The least so far, or the value by a straight step to the state of a bin."""
    if not row[VALUE] < least:
        return least
    b = (row[STATE], row[STATE + 1], row[STATE + 2])
    step[0, 0], step[0, 1], step[0, 2] = a
    step[1, 0], step[1, 1], step[1, 2] = b
    value = row[VALUE] + link_cost(lattice, moves, step, 2, False, row[LEVEL])
    return value if value < least and is_straight(moves, a, b) else least
