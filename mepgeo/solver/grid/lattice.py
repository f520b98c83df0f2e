"""Nodes on a square lattice, kept in tiles so that a band needs no more, and others between."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...compiling.jit import by_reference, inline, inner
from ...util.arrays import Flags, Floats, Ints
from ...util.geometry import norm
from ...util.spatial_index import SpatialIndex, between, rows_between

TILE = 4  # nodes along each side
# Columns of Lattice.samples: the cost of a level metre, the elevation, and the metres to anything
# that samples could overlook. The last is 0 for a node off the lattice, and -1 if it is closed.
COST, ELEVATION, ROOM = range(3)
MOST_ROOM = 3.0  # spacings
_OFFSET = np.array([0.3719, 0.6143])  # of a spacing, so that no node lies on a round coordinate


class Tiling(NamedTuple):
    """The place of the first node, the metres between nodes, and the tiles that are in use."""

    origin: Floats
    cell: float
    used: Flags  # by row and column. The outermost are never used.

    @classmethod
    def over(cls, bounds: tuple[float, ...], cell: float) -> Tiling:
        """With no tile in use yet."""
        origin = np.array(bounds[:2]) - (2 * TILE + _OFFSET) * cell
        columns, rows = ((bounds[2:] - origin) / (TILE * cell)).astype(int) + 3
        return cls(origin, cell, np.zeros((rows, columns), bool))

    def tile_of(self, xy: Floats) -> tuple[Ints, Ints]:
        """The row and column of the tile nearest to each point, short of the outermost."""
        places = ((xy - self.origin) / self.cell + 0.5) // TILE
        column, row = places.clip(1, np.array(self.used.shape[::-1]) - 2).astype(int).T
        return row, column

    def holds(self, xy: Floats) -> Flags:
        return self.used[self.tile_of(xy)]

    def take_in(self, xy: Floats, reach: float) -> None:
        """Use the tiles within `reach`, which is at most half a tile, of each point."""
        for corner in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
            self.used[self.tile_of(xy + reach * np.array(corner))] = True

    def nodes(self) -> Floats:
        """The position of each node, tile by tile."""
        within = np.indices((TILE, TILE)).reshape(2, -1).T
        places = TILE * np.argwhere(self.used)[:, None] + within
        return self.origin + self.cell * places.reshape(-1, 2)[:, ::-1]

    def numbers(self) -> Ints:
        return np.where(self.used, self.used.cumsum().reshape(self.used.shape) - 1, -1).astype("i4")


@by_reference
class Lattice(NamedTuple):
    """The first `regular` nodes are those of the tiles."""

    west: float
    south: float
    cell: float
    tiles: Ints  # the number of each, or -1
    regular: int
    xy: Floats
    samples: Floats
    hubs: SpatialIndex  # the other nodes that are linked to their neighbours, with their numbers


@inline
def node_at(lattice: Lattice, i: int, j: int) -> int:
    """The node in column i and row j, or -1."""
    tile = lattice.tiles[j >> 2, i >> 2]
    return 16 * tile + 4 * (j & 3) + (i & 3) if tile >= 0 else -1


@inline
def place_of(lattice: Lattice, x: float, y: float) -> tuple[int, int]:
    """The column and row of the node to the south-west of a point. A node is its own."""
    i, j = (x - lattice.west) / lattice.cell + 1e-6, (y - lattice.south) / lattice.cell + 1e-6
    i = min(max(i, 3.0), TILE * lattice.tiles.shape[1] - 4.0)
    return int(i), int(min(max(j, 3.0), TILE * lattice.tiles.shape[0] - 4.0))


@inner
def nodes_near(lattice: Lattice, x: float, y: float, reach: float, out: Ints) -> int:
    """List the open nodes and hubs within `reach` of a point, as far as there is room."""
    i, j = place_of(lattice, x, y)
    count = 0
    span = int(reach / lattice.cell) + 1
    for row in range(max(j - span + 1, 0), min(j + span + 1, TILE * lattice.tiles.shape[0])):
        for column in range(max(i - span + 1, 0), min(i + span + 1, TILE * lattice.tiles.shape[1])):
            count = _note(lattice, node_at(lattice, column, row), x, y, reach, out, count)
    hubs = lattice.hubs
    for row in rows_between(hubs, y, y, reach):
        for k in between(hubs, row, x, x, reach):
            count = _note(lattice, int(hubs.items[hubs.members[k], 4]), x, y, reach, out, count)
    return count


@inline
def _note(lattice: Lattice, v: int, x: float, y: float, reach: float, out: Ints, count: int) -> int:
    if v < 0 or count == len(out) or lattice.samples[v, ROOM] < 0.0:
        return count
    out[count] = v
    return count + (norm(lattice.xy[v, 0] - x, lattice.xy[v, 1] - y) <= reach)


@inline
def is_roomy(lattice: Lattice, a: int, b: int, length: float) -> bool:
    """Whether the samples beside the edge between two nodes tell its cost."""
    first, last = lattice.samples[a, ROOM], lattice.samples[b, ROOM]
    return min(first, last) > 0.0 and first + last > length + 1.5 * lattice.cell
