"""A lattice of states over a site, and the best way through each of its bins."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from ...compiling.jit import kernel
from ...model.cost import UNSEEN
from ...parallel.threads import each
from ...util.arrays import Flags, Floats
from ...util.geometry import norm, subdivided
from ...util.progress import Progress, silent
from ...util.spatial_index import are_near, build_index
from ..domain.walls import is_clear
from ..tube.rivals import Rivals
from .dynamics import Dynamics
from .ends import StateEnd
from .grid import Grid
from .kernels import lines_between, state_in, time_of, tolls_of
from .march import KEY, LEVEL, LatticeArrays, StateTree

Trees = tuple[StateTree, StateTree]
"""From the start, and from the goal."""

FAINT = 1e-7  # of the least intensity: that of unwatched ground
_NARROWEST, _WIDEST = 0.05, 0.45  # shares of the ground, for a second lattice
_MOST_CELLS = 3e6  # within the bounds of a finer lattice, used or not
_SKIPS = (0, 1, 2, 3, 5, 8, 13, 21)  # states that may be left out on each side of a joint


class StateLattice:
    """It may keep to the cells whose centres `wanted` picks."""

    _inward: StateTree | None = None

    def __init__(
        self,
        dynamics: Dynamics,
        bounds: tuple[float, ...],
        area: float,
        nodes: int,
        wanted: Callable[[Floats], Flags] | None = None,
    ) -> None:
        self.dynamics, self._given = dynamics, (bounds, area, nodes)
        grid = Grid.over(dynamics.walls, bounds, *dynamics.shape(area, nodes))
        self.grid = grid = grid.only(wanted(grid.centres)) if wanted else grid
        spots, samples = dynamics.samples(grid)
        beside = dynamics.beside_walls(grid, nodes)
        rows = np.column_stack([beside[:, :2], beside[:, :2], dynamics.intensity(beside), beside])
        hazards, is_roomy = dynamics.hazards(), np.zeros(len(grid.centres), bool)
        if not np.isnan(hazards).any():
            is_roomy = ~are_near(
                build_index(hazards), grid.centres, self.moves().stride + 2 * grid.cell
            )
        floor = max(FAINT * samples[samples > 0].min(initial=1.0), UNSEEN)
        is_open = ~are_near(dynamics.walls.grid, grid.centres, 0.72 * grid.cell)
        self.arrays = LatticeArrays(
            grid, spots, samples, is_open, is_roomy, build_index(rows, True), floor
        )

    def moves(self) -> Any:
        return self.dynamics.moves(self.grid.cell, self.grid.layers)

    def tree(self, end: StateEnd, sense: float, progress: Progress = silent) -> StateTree:
        states = end.states(self.grid.cell, self.grid.layers)
        states = states[self.grid.holds(states)]
        rows = np.column_stack([self.dynamics.intensity(states), states])
        return StateTree.grown(self.arrays, self.moves(), rows, sense, progress)

    def inward(self, goal: StateEnd, progress: Progress = silent) -> StateTree:
        """A lattice has one goal, whose tree all the starts share."""
        self._inward = self._inward or self.tree(goal, -1.0, progress)
        return self._inward

    def trees(self, ends: tuple[StateEnd, StateEnd], progress: Progress) -> Trees:
        tasks = [lambda: self.tree(ends[0], 1.0, progress), lambda: self.inward(ends[1])]
        outward, inward = each(lambda task: task(), tasks)
        return outward, inward

    def totals(self, outward: StateTree, inward: StateTree) -> Floats:
        """The exposure of the best way through each bin that is not an end's."""
        out = np.empty(self.grid.bins + len(self.arrays.beside.items))
        _totals(self.moves(), outward.bins, inward.bins, np.empty((2, 3)), out)
        return out

    def narrowed(self, xy: Floats, dynamics: Dynamics) -> StateLattice | None:
        """A finer one, as large, on the cells near some points; None if it would gain little."""
        from scipy.ndimage import binary_dilation  # slow to import

        grid = self.grid
        bounds, area, nodes = self._given
        near = np.zeros(grid.numbers.shape, bool)
        near[grid.places_of(xy)] = True
        near = binary_dilation(near, np.ones((3, 3)), 2) & (grid.numbers >= 0)
        share, nodes = near.sum() / max(len(grid.centres), area / grid.cell**2), int(0.7 * nodes)
        share = max(share, _NARROWEST)
        if np.ptp(np.reshape(bounds, (2, 2)), axis=0).prod() * nodes > _MOST_CELLS * share * area:
            low, high = xy[:, :2].min(axis=0) - 3 * grid.cell, xy[:, :2].max(axis=0) + 3 * grid.cell
            bounds = (*low, *high)
            share = max(share, (high - low).prod() * nodes / (_MOST_CELLS * area))
        if share > _WIDEST:
            return None
        area *= share
        return StateLattice(dynamics, bounds, area, nodes, lambda at: near[grid.places_of(at)])

    def ways(self, trees: Trees, totals: Floats, limit: float, most: int) -> list[Floats]:
        """Different ways within the limit, the best first."""
        bins = np.flatnonzero((totals <= limit) & np.isfinite(totals))
        bins = bins[np.argsort(totals[bins], kind="stable")]
        moves, cell = self.moves(), self.grid.cell

        def line(way: Floats) -> tuple[Floats, Floats]:
            points = subdivided(self.dynamics.places(way) / cell, 0.5)
            return points, np.ones(len(points))

        def through(row: int) -> Floats | None:
            return _joined(moves, trees[0].way_to(bins[row]), trees[1].way_to(bins[row]), cell)

        return Rivals(line, most).add(self.dynamics.places(trees[0].states(bins)) / cell, through)


def _joined(moves: Any, head: Floats, tail: Floats, cell: float) -> Floats | None:
    """Two ways that reach the same bin, with as few states left out as lets them be joined."""
    back, on = np.array(list(product(_SKIPS, repeat=2))).T
    back, on = np.minimum(back, len(head) - 1), np.minimum(on, len(tail) - 1)
    before, after = (
        np.append(0, np.cumsum(np.hypot(*np.diff(way[:, :2], axis=0).T)))
        for way in (head[::-1], tail)
    )
    most = 1.1 * (before[back] + after[on]) + 2 * cell
    lawful = np.flatnonzero(lines_between(moves, head[-1 - back], tail[on], most)[1])
    if not len(lawful):
        return None
    best = lawful[np.argmin((back + on)[lawful])]
    return np.vstack([head[: len(head) - back[best]], tail[on[best] :]])


@kernel
def _totals(moves: Any, outward: Floats, inward: Floats, pair: Floats, out: Floats) -> None:
    """The two states of a bin may lie on different sides of a wall, or of a fence."""
    for v in range(len(out)):
        a, b, out[v] = state_in(outward, v), state_in(inward, v), outward[v, KEY] + inward[v, KEY]
        if out[v] < np.inf and a != b:
            more = time_of(moves, a, b) - norm(b[0] - a[0], b[1] - a[1])
            out[v] = max(out[v], 0.0) + max(more, 0.0) * max(outward[v, LEVEL], inward[v, LEVEL])
            pair[0, 0], pair[0, 1], pair[1, 0], pair[1, 1] = a[0], a[1], b[0], b[1]
            out[v] += tolls_of(moves, pair, 2)
            out[v] = out[v] if is_clear(moves.walls, a[0], a[1], b[0], b[1]) else np.inf
