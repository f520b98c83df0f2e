"""How often paths cross each cell of a grid. Only the cells that are crossed take memory."""

from __future__ import annotations

import numpy as np
import shapely

from ...util.arrays import Floats, Ints
from .rasters import RasterGrid


class Crossings:
    def __init__(self, grid: RasterGrid, ground: shapely.Geometry) -> None:
        self.grid, self.paths = grid, 0
        self._ground = ground  # in local metres
        self._cells, self._counts = np.empty(0, np.int64), np.empty(0, np.int64)

    def add(self, xy: Floats) -> None:
        """Count a path in the user's CRS, once in each cell that it enters."""
        at = self._position(xy)
        # Between one grid line and the next, the path stays in one cell.
        cuts = [np.arange(len(at), dtype=float), *map(_whole_values, at.T)]
        along = np.unique(np.concatenate(cuts))
        middles = (along[:-1] + along[1:]) / 2
        inside = np.column_stack([np.interp(middles, cuts[0], axis) for axis in at.T])
        cells = np.unique(self._cell(inside))
        merged = np.union1d(self._cells, cells)
        counts = np.zeros(len(merged), np.int64)
        counts[np.searchsorted(merged, self._cells)] = self._counts
        counts[np.searchsorted(merged, cells)] += 1
        self._cells, self._counts, self.paths = merged, counts, self.paths + 1

    def share(self, xy: Floats) -> Floats:
        """The share of paths in the cell of each local point; NaN where none could go."""
        cells = self._cell(self._position(self.grid.frame.xy_to_user(xy)))
        found = np.searchsorted(self._cells, cells).clip(max=len(self._cells) - 1)
        shapely.prepare(self._ground)
        uncrossed = np.where(shapely.intersects_xy(self._ground, *xy.T), 0.0, np.nan)
        return np.where(self._cells[found] == cells, self._counts[found] / self.paths, uncrossed)

    def _position(self, xy: Floats) -> Floats:
        """Columns and rows from the grid's corner."""
        grid = self.grid
        return (xy - (grid.left, grid.top)) / (grid.dx, -grid.dy)

    def _cell(self, at: Floats) -> Ints:
        last = (self.grid.columns - 1, self.grid.rows - 1)  # a path may run along the very edge
        column, row = np.floor(at).clip(0, last).astype(np.int64).T
        return row * self.grid.columns + column


def _whole_values(values: Floats) -> Floats:
    """The fractional indices at which a piecewise linear sequence passes a whole number."""
    floors = np.floor(values)
    counts = np.abs(np.diff(floors)).astype(np.int64)
    piece = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(piece)) - np.repeat(np.cumsum(counts) - counts, counts)
    whole = np.minimum(floors[:-1], floors[1:])[piece] + 1 + rank
    return piece + (whole - values[piece]) / np.diff(values)[piece]
