"""A start or a goal, as states."""

from __future__ import annotations

import numpy as np
import shapely

from ...util.arrays import Floats
from ...util.geometry import lengths_of, simple_parts
from ..domain.free_space import FreeSpace
from ..domain.terminal import terminal
from .dynamics import Dynamics


class StateEnd:
    """`segments` are its terminal, and `given` the Z of the part that each is from, or NaN."""

    def __init__(self, shape: shapely.Geometry, space: FreeSpace, dynamics: Dynamics) -> None:
        self.shape, self._dynamics, parts = shape, dynamics, simple_parts(shape)
        z = np.array([shapely.get_coordinates(each, include_z=True)[0, 2] for each in parts])
        found = [np.empty((0, 5))]
        for given in np.unique(z):
            own = shapely.force_2d(parts[np.isnan(z) if np.isnan(given) else z == given])
            rows = terminal(space, own[0] if len(own) == 1 else shapely.geometrycollections(own))
            found.append(np.column_stack([rows, np.full(len(rows), given)]))
        self.segments, self.given = np.vstack(found)[:, :4], np.vstack(found)[:, 4]

    def states(self, cell: float, layers: int) -> Floats:
        """At points about a cell apart."""
        lengths = lengths_of(self.segments) / cell
        lengths = np.where((lengths == 0) | (lengths > 0.2), np.floor(lengths) + 1, lengths)
        ends = np.cumsum(lengths)
        marks = np.arange(min(0.5, lengths.sum() / 2), lengths.sum()) if len(ends) else ends
        row = np.searchsorted(ends, marks)
        t = ((ends[row] - marks) / lengths[row])[:, None]
        xy = self.segments[row, :2] + t * (self.segments[row, 2:] - self.segments[row, :2])
        return self._dynamics.at_end(np.column_stack([xy, self.given[row]]), layers)

    def nearest(self, states: Floats) -> Floats:
        """The state at this end that is most like each of a few."""
        first, ways = self.segments[:, :2], self.segments[:, 2:] - self.segments[:, :2]
        offsets = states[:, None, :2] - first
        t = ((offsets * ways).sum(axis=2) / ((ways**2).sum(axis=1) + 1e-300)).clip(0, 1)
        row = ((offsets - t[..., None] * ways) ** 2).sum(axis=2).argmin(axis=1)
        xy = first[row] + t[np.arange(len(row)), row, None] * ways[row]
        return self._dynamics.held(np.column_stack([xy, states[:, 2]]), self.given[row])
