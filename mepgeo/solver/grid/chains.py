"""Nodes off the lattice, along the lines that paths follow and in the passes that they need.

With them, no gate, road or ledge is too narrow for the graph.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.slopes import Slopes
from ...model.terrain_cost import Elevations
from ...util.arrays import Flags, Floats, Ints
from ...util.geometry import left_normals, lengths_of
from ..domain.walls import NEXT, OFF_X, OFF_Y, RING, Walls

MOST_BESIDE_STEEP = 200_000  # cells
_ALONG_BORDER = 0.5 + np.array([0, -1, 1, -2, 2, -3, 3, -3.9, 3.9]) / 8  # the middle comes first


class Chains(NamedTuple):
    xy: Floats
    pairs: Ints  # of nodes that are linked
    hubs: Flags  # those that are linked to their neighbours too

    @classmethod
    def of_points(cls, xy: Floats) -> Chains:
        return cls(xy, np.empty((0, 2), int), np.ones(len(xy), bool))

    @classmethod
    def joined(cls, several: Sequence[Chains]) -> Chains:
        firsts = np.cumsum([0, *(len(each.xy) for each in several)])
        moved = (
            each._replace(pairs=each.pairs + k) for each, k in zip(several, firsts, strict=False)
        )
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def only(self, kept: Flags) -> Chains:
        pairs = self.pairs[kept[self.pairs].all(axis=1)]
        return Chains(self.xy[kept], (np.cumsum(kept) - 1)[pairs], self.hubs[kept])


def _along(segments: Floats, following: Ints, line: Ints, cell: float) -> Chains:
    """Nodes at most `cell` apart. Each segment's last is linked to the first of the `following`.

    Where a line has many vertices within a cell, only its sharp corners and a few more are hubs.
    """
    lengths, ways = lengths_of(segments), segments[:, 2:4] - segments[:, :2]
    counts = np.maximum(np.ceil(lengths / cell), 1).astype(int)
    first, segment = np.cumsum(counts) - counts, np.arange(len(counts)).repeat(counts)
    share = (np.arange(len(segment)) - first[segment]) / counts[segment]
    onward = np.arange(len(segment)) + 1
    onward[first + counts - 1] = np.where(following >= 0, first[following], -1)
    station = ((np.cumsum(lengths) - lengths)[segment] + share * lengths[segment]) / cell
    sharp = np.zeros(len(segment), bool)
    sharp[first[following]] = (ways * ways[following]).sum(axis=1) < 0.8 * lengths * lengths[
        following
    ]
    hubs = np.diff(line[segment], prepend=-1) != 0
    hubs[np.unique((station + 1e-9) // 0.7, return_index=True)[1]] = True
    corners = np.flatnonzero(sharp)
    hubs[corners[np.unique(station[corners] // 0.15, return_index=True)[1]]] = True
    pairs = np.column_stack([np.arange(len(segment)), onward])[onward >= 0]
    return Chains(segments[segment, :2] + share[:, None] * ways[segment], pairs, hubs)


def along_walls(walls: Walls, cell: float) -> Chains:
    rows = walls.grid.items
    corners, following = rows[:, [OFF_X, OFF_Y]], rows[:, NEXT].astype(int)
    return _along(np.hstack([corners, corners[following]]), following, rows[:, RING], cell)


def through_gates(xy: Floats, normals: Floats, aside: float) -> Chains:
    """A node to each side of each of `Fences.gates`."""
    nodes = np.hstack([xy - aside * normals, xy + aside * normals]).reshape(-1, 2)
    return Chains(nodes, np.arange(len(nodes)).reshape(-1, 2), np.ones(len(nodes), bool))


def along_path(xy: Floats, cell: float) -> Chains:
    following = np.append(np.arange(1, len(xy)), -1)
    return _along(np.hstack([xy, np.vstack([xy[1:], xy[-1:]])]), following, 0 * following, cell)


def along_zones(edges: Floats, cell: float) -> Chains:
    """Just on the faster side of each edge."""
    beside = edges[:, :4] - 1e-3 * cell * np.tile(left_normals(edges), 2)
    xy = _along(beside, np.full(len(edges), -1), np.zeros(len(edges)), cell).xy
    return Chains.of_points(xy[np.unique((xy // (cell / 4)).view(complex), return_index=True)[1]])


def beside_steep(slopes: Slopes, ground: Elevations, bounds: Floats) -> Ints:
    """The column and row of each cell that is steep in part, or open and next to a steep one."""
    corners = ground.to_cells(bounds[[[0, 1], [2, 1], [2, 3], [0, 3]]])
    low = np.maximum(np.floor(corners.min(axis=0)).astype(int) - 1, 0)
    high = np.minimum(np.ceil(corners.max(axis=0)).astype(int) + 2, ground.values.shape[::-1])
    z = ground.values[low[1] : high[1], low[0] : high[0]]
    # A cell's gradient is steepest and least at its corners, if the cell is not twisted much.
    across, down = np.diff(z, axis=1), np.diff(z, axis=0)
    u, v = ground.mapping[:, 1:3]
    steep = [
        np.hypot(a * u[0] + d * v[0], a * u[1] + d * v[1]) > slopes.steepest
        for a in (across[:-1], across[1:])
        for d in (down[:, :-1], down[:, 1:])
    ]
    some, closed = np.pad(np.any(steep, axis=0), 1), np.all(steep, axis=0)
    near = some[1:-1, 1:-1] | some[:-2, 1:-1] | some[2:, 1:-1] | some[1:-1, :-2] | some[1:-1, 2:]
    return np.argwhere(near & ~closed)[:, ::-1] + low


def passes(slopes: Slopes, ground: Elevations, bounds: Floats) -> Chains | None:
    """A node on each border that can be crossed beside steep ground; None if there are too many.

    The open ground within a cell is convex, so the links within the cells lose no way through.
    """
    if len(cells := beside_steep(slopes, ground, bounds)) > MOST_BESIDE_STEEP:
        return None
    # A border is named by twice the position of its middle.
    sides = (2 * cells[:, None] + [[0, 1], [2, 1], [1, 0], [1, 2]]).reshape(-1, 2)
    _, first, border = np.unique(sides @ [1, 2**31], return_index=True, return_inverse=True)
    along, origin = sides[first] % 2, sides[first] // 2
    xy, hair = np.full((len(first), 2), np.nan), 1e-6 * along[:, ::-1]
    for share in _ALONG_BORDER:
        rows = np.flatnonzero(np.isnan(xy[:, 0]))
        places = origin[rows] + share * along[rows]
        steps = np.hstack([ground.to_local(places + side * hair[rows]) for side in (-1, 1)])
        is_open = ~slopes.too_steep(steps)
        xy[rows[is_open]] = steps[is_open, :2]
    pairs = border.reshape(-1, 4)[:, np.transpose(np.triu_indices(4, 1))].reshape(-1, 2)
    return Chains(xy, pairs, np.ones(len(xy), bool)).only(np.isfinite(xy[:, 0]))
