"""Square cells in plan, each with layers of heading or of height. A layer of a cell is a bin."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...compiling.jit import by_reference, inline, kernel
from ...util.arrays import Flags, Floats, Ints
from ...util.spatial_index import nearest
from ..domain.walls import Walls, is_free, off_wall

_OFFSET = np.array([1.3719, 1.6143])  # cells, so that no centre lies on a round coordinate


@by_reference
class Grid(NamedTuple):
    """Bin `layers * n + k` is layer k of cell n."""

    west: float
    south: float
    cell: float
    layers: int
    numbers: Ints  # of the cells, by row and column; -1 for those that are not used
    centres: Floats

    @classmethod
    def over(cls, walls: Walls, bounds: tuple[float, ...], cell: float, layers: int) -> Grid:
        """With every cell that may hold free ground."""
        corner = np.array(bounds[:2]) - _OFFSET * cell
        columns, rows = ((bounds[2:] - corner) / cell).astype(int) + 2
        centres = corner + cell * (np.indices((rows, columns)).reshape(2, -1).T[:, ::-1] + 0.5)
        numbers = np.arange(rows * columns, dtype=np.int32).reshape(rows, columns)
        whole = cls(*corner.tolist(), float(cell), layers, numbers, centres)  # type: ignore[call-arg]
        return whole.only(are_free(walls, centres, 0.71 * cell))

    def only(self, kept: Flags) -> Grid:
        new = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1).astype(np.int32)
        return self._replace(numbers=new[self.numbers], centres=self.centres[kept])

    @property
    def bins(self) -> int:
        return len(self.centres) * self.layers

    def places_of(self, xy: Floats) -> tuple[Ints, Ints]:
        """The row and the column nearest to each point."""
        places = (xy[:, 1::-1] - [self.south, self.west]) // self.cell
        row, column = places.clip(0, np.array(self.numbers.shape) - 1).astype(int).T
        return row, column

    def holds(self, xy: Floats) -> Flags:
        return self.numbers[self.places_of(xy)] >= 0


@inline
def cell_at(grid: Grid, x: float, y: float) -> int:
    """The number of the cell that holds a point, or -1."""
    u, v = (x - grid.west) / grid.cell, (y - grid.south) / grid.cell
    is_on_grid = 0.0 <= u < grid.numbers.shape[1] and 0.0 <= v < grid.numbers.shape[0]
    return grid.numbers[int(v), int(u)] if is_on_grid else -1


def are_free(walls: Walls, xy: Floats, reach: float = 0.0) -> Flags:
    """Whether each point is in the free space, or within `reach` of it."""
    out = np.empty(len(xy), bool)
    _flag_free(walls, np.ascontiguousarray(xy), reach, out)
    return out


def freed(walls: Walls, xy: Floats, reach: float) -> Floats:
    """The points, with those in an obstacle moved to the nearest wall; NaN beyond `reach`."""
    _free(walls, out := np.array(xy, order="C"), reach)
    return out


@kernel
def _free(walls: Walls, xy: Floats, reach: float) -> None:
    for k in range(len(xy)):
        if not is_free(walls, xy[k, 0], xy[k, 1]):
            wall, x, y = nearest(walls.grid, xy[k, 0], xy[k, 1], reach), np.nan, np.nan
            if wall >= 0:
                x, y, _ = off_wall(walls, wall, xy[k, 0], xy[k, 1])
            xy[k, 0], xy[k, 1] = x, y


@kernel
def _flag_free(walls: Walls, xy: Floats, reach: float, out: Flags) -> None:
    for k in range(len(xy)):
        x, y = xy[k, 0], xy[k, 1]
        out[k] = is_free(walls, x, y) or nearest(walls.grid, x, y, reach) >= 0
