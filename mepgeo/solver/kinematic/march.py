"""The least exposure to every bin from one end, or from every bin to it.

    V(s') = min over the moves s → s' of  V(s) + the integral of I along the move

This is the semi-Lagrangian scheme, marched in order of V. It does not interpolate between bins,
which would leak through thin walls. Each bin keeps the one exact state that reached it best, so
every way through the tree is one that the target can take. States beside walls have bins of their
own, and are joined to whatever comes near.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...compiling.jit import by_reference, inline, inner, kernel
from ...util.arrays import Flags, Floats, Ints
from ...util.geometry import norm
from ...util.heap import NEW, SETTLED, pop, sift_up
from ...util.progress import Progress, silent
from ...util.spatial_index import SpatialIndex, between, rows_between
from ..domain.walls import is_clear
from .dynamics import State
from .grid import Grid, cell_at
from .kernels import (
    apart,
    layer_of,
    longest_link,
    moved,
    sample_of,
    settled,
    state_in,
    time_of,
    tolls_of,
    trace,
)

# Columns of a bin: V as it would be at the bin's centre, V, the intensity, and then the state
KEY, VALUE, LEVEL, STATE = range(4)
_AT_ONCE = 200_000  # bins, between reports of progress
_AROUND = ((0, 0), (1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1))
_ALONG_WALL = 2.1  # cells between neighbours
_LONG = 2.0  # cells: a shorter line has about one intensity
_FEW = 300  # states at an end, which may then try every curve to those nearby


@by_reference
class LatticeArrays(NamedTuple):
    grid: Grid
    spots: Floats  # see `Dynamics.samples`
    samples: Floats
    is_open: Flags  # whether no wall meets each cell
    is_roomy: Flags  # whether every move from each cell is lawful
    beside: SpatialIndex  # the states beside walls, as boxes (x, y, x, y, intensity, state)
    floor: float  # an intensity that is added everywhere, so that the shorter of equals wins


@by_reference
class StateTree(NamedTuple):
    """The grid's bins, then those of the states beside walls, and then those of the end's."""

    bins: Floats
    parent: Ints
    slot: Ints
    heap: Ints
    sense: float  # 1 if it grows from the start, and -1 if from the goal

    @classmethod
    def grown(
        cls,
        lattice: LatticeArrays,
        moves: Any,
        end: Floats,
        sense: float,
        progress: Progress = silent,
    ) -> StateTree:
        """`end` has a row (intensity, state) for each state there."""
        regular, first = lattice.grid.bins, lattice.grid.bins + len(lattice.beside.items)
        bins = np.full((count := first + len(end), 6), np.inf)
        bins[regular:, LEVEL:] = np.vstack([lattice.beside.items[:, 4:], end])
        bins[first:, :LEVEL] = 0
        parent, slot, heap = (np.full(count, NEW, np.int32) for _ in range(3))
        size, points, done = len(end), np.empty((4096, 3)), 0
        slot[first:], heap[:size] = np.arange(size), np.arange(first, count)
        tree = cls(bins, parent, slot, heap, sense)
        while size:
            progress(min(done / count, 1), "Marching over the lattice")
            size, done = _march(lattice, moves, tree, points, size), done + _AT_ONCE
        return tree._replace(slot=slot[:0].copy(), heap=heap[:0].copy())

    def states(self, numbers: Ints) -> Floats:
        return self.bins[numbers, STATE:]

    def way_to(self, number: int) -> Floats:
        """The states between the end and a bin, in the order of travel."""
        numbers = [number]
        while self.parent[numbers[-1]] >= 0:
            numbers.append(self.parent[numbers[-1]])
        return self.bins[numbers[:: -int(self.sense)], STATE:]


@inner
def _level_near_wall(lattice: LatticeArrays, moves: Any, a: State) -> float:
    """The nearest sample on this side of the walls; else the highest nearby, or NaN."""
    spacing, highest = lattice.grid.cell / math.sqrt(lattice.spots.shape[1]), np.nan
    for east, north in _AROUND:
        place = (a[0] + east * spacing, a[1] + north * spacing, a[2])
        cell, spot, column = sample_of(moves, lattice.grid, place)
        level = lattice.samples[cell, column] if cell >= 0 else np.nan
        if level == level:
            x, y = lattice.spots[cell, spot, 0], lattice.spots[cell, spot, 1]
            if is_clear(moves.walls, a[0], a[1], x, y):
                return level
            highest = highest if highest > level else level
    return highest


@inline
def level_at(lattice: LatticeArrays, moves: Any, a: State, is_roomy: bool) -> float:
    """The intensity at a state, by the samples."""
    cell, _, column = sample_of(moves, lattice.grid, a)
    if cell >= 0 and (is_roomy or lattice.is_open[cell]):
        level = lattice.samples[cell, column]
        if level == level:
            return level
    return _level_near_wall(lattice, moves, a)


@inline
def _partway(a: State, b: State, t: float) -> State:
    return a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1]), a[2] + t * (b[2] - a[2])


@inner
def link_cost(
    lattice: LatticeArrays, moves: Any, points: Floats, count: int, is_roomy: bool, level: float
) -> float:
    """That of a line, by the samples. `level` stands in for those that are missing."""
    grid, total = lattice.grid, 0.0
    for k in range(count - 1):
        a, b, mean = state_in(points, k), state_in(points, k + 1), 0.0
        time, metres = time_of(moves, a, b), apart(moves, a, b)
        # On a long line, it matters where the slow ground or the fence is.
        is_uneven = metres > _LONG * grid.cell and time != metres
        parts = int(min(1.9 * (metres if is_uneven else time) / grid.cell, 200.0)) + 1
        for part in range(parts):
            own = level_at(lattice, moves, _partway(a, b, (part + 0.5) / parts), is_roomy)
            own = own if own == own else level
            if is_uneven:
                first, last = _partway(a, b, part / parts), _partway(a, b, (part + 1) / parts)
                own *= parts * time_of(moves, first, last) / time
            mean += own
        total += time * (mean / parts + lattice.floor)
    return total if count > 0 else np.inf


@inline
def _line(moves: Any, sense: float, a: State, b: State, most: float, points: Floats) -> int:
    first, last = (a, b) if sense > 0.0 else (b, a)
    return trace(moves, first, last, most, points)


@inline
def _offer(tree: StateTree, size: int, u: int, v: int, key: float, value: float) -> int:
    """Give bin v a better way, from u. Returns the heap's size."""
    tree.bins[v, KEY], tree.bins[v, VALUE], tree.parent[v] = key, value, u
    is_new = tree.slot[v] == NEW
    sift_up(tree.bins, tree.heap, tree.slot, size if is_new else tree.slot[v], v)
    return size + is_new


@inline
def _move_on(
    lattice: LatticeArrays, moves: Any, tree: StateTree, points: Floats, size: int, u: int
) -> int:
    grid, bins = lattice.grid, tree.bins
    a, so_far, level = state_in(bins, u), bins[u, VALUE], bins[u, LEVEL]
    is_roomy = u < grid.layers * len(grid.centres) and lattice.is_roomy[u // grid.layers]
    for move in range(moves.choices):
        b, beyond = moved(moves, grid, a, move, tree.sense)
        cell = cell_at(grid, b[0], b[1])
        if cell < 0 or tree.slot[cell * grid.layers + layer_of(moves, b)] == SETTLED:
            continue
        b = b if is_roomy else settled(moves, b)
        v = cell * grid.layers + layer_of(moves, b)
        if tree.slot[v] == SETTLED:
            continue
        own = level_at(lattice, moves, b, is_roomy)
        own = own if own == own else level
        ahead, metres = beyond * (own + lattice.floor), apart(moves, a, b)
        if so_far + metres * (0.48 * (own + level) + lattice.floor) - ahead >= bins[v, KEY]:
            continue
        first, last, count = (a, b, 2) if tree.sense > 0.0 else (b, a, 2)
        points[0, 0], points[0, 1], points[0, 2] = first
        points[1, 0], points[1, 1], points[1, 2] = last
        if not is_roomy:
            count = trace(moves, first, last, 1.05 * moves.stride, points)
        value = so_far + link_cost(lattice, moves, points, count, is_roomy, max(own, level))
        ahead = min(ahead, 0.5 * (value - so_far))  # at a peak, the intensity tells little
        value += tolls_of(moves, points, count)
        if value - ahead < bins[v, KEY]:
            bins[v, STATE], bins[v, STATE + 1], bins[v, STATE + 2] = b
            bins[v, LEVEL] = own
            size = _offer(tree, size, u, v, value - ahead, value)
    return size


@inline
def _join(
    lattice: LatticeArrays, moves: Any, tree: StateTree, points: Floats, size: int, u: int
) -> int:
    """Offer a way to each state beside a wall that is near."""
    index = lattice.beside
    bins = tree.bins
    regular = lattice.grid.layers * len(lattice.grid.centres)
    a = state_in(bins, u)
    is_far = u >= regular
    first = regular + len(lattice.beside.items)
    reach, is_free = moves.far if is_far else moves.near, first <= u and len(bins) - first < _FEW
    for row in rows_between(index, a[1], a[1], reach):
        for k in between(index, row, a[0], a[0], reach):
            v = regular + index.members[k]
            if tree.slot[v] == SETTLED:
                continue
            b = state_in(bins, v)
            flat = norm(b[0] - a[0], b[1] - a[1])
            level = 0.5 * (bins[u, LEVEL] + bins[v, LEVEL])
            least = bins[u, VALUE] + apart(moves, a, b) * (
                min(bins[u, LEVEL], bins[v, LEVEL]) + lattice.floor
            )
            if flat > reach or least >= 0.9999 * bins[v, KEY]:
                continue
            most = longest_link(
                moves, a if tree.sense > 0 else b, b if tree.sense > 0 else a, is_far
            )
            if most or is_free:
                count = _line(moves, tree.sense, a, b, np.inf if is_free else most, points)
                cost = link_cost(lattice, moves, points, count, False, level)
                if is_far and count > 0 and flat < _ALONG_WALL * lattice.grid.cell:
                    # A wall's shadow may be too thin for the samples, but not for these states.
                    sampled = level_at(lattice, moves, a, False) + level_at(
                        lattice, moves, b, False
                    )
                    share = (level + lattice.floor) / (0.5 * sampled + lattice.floor)
                    cost *= share if share < 1.0 else 1.0
                value = bins[u, VALUE] + cost + tolls_of(moves, points, count)
                size = _offer(tree, size, u, v, value, value) if value < bins[v, KEY] else size
    return size


@kernel
def _march(lattice: LatticeArrays, moves: Any, tree: StateTree, points: Floats, size: int) -> int:
    for _ in range(_AT_ONCE):
        if not size:
            break
        size -= 1
        u = pop(tree.bins, tree.heap, tree.slot, size)
        size = _move_on(lattice, moves, tree, points, size, u)
        size = _join(lattice, moves, tree, points, size, u)
    return size
