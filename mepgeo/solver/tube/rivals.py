"""The ways over a lattice that are worth refining: its best, and others that differ from that.

A search from each end gives the best way through any state. Those that are tried pass through a
state that is better than its neighbours, and away from the ways so far. These are the alternative
routes of Abraham, Delling, Goldberg and Werneck (2013), "Alternative routes in road networks".
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...util.arrays import Flags, Floats
from ..accuracy import APART, EXPOSED

_MOST_TRACES = 150


class Rivals:
    """`line` gives close points along a way, in spacings, and the intensity at each.

    A `share` of each way's exposure lies away from the ways before it.
    """

    def __init__(
        self, line: Callable[[Floats], tuple[Floats, Floats]], most: int, share: float = EXPOSED
    ) -> None:
        self._line, self._most, self._share = line, most, share
        self.ways: list[Floats] = []
        self._lines: list[Floats] = []

    def offer(self, way: Floats, apart: float = APART[0]) -> Floats:
        """Keep a way if it is exposed away from the others. Returns its points."""
        points, levels = self._line(way)
        exposed = levels[_are_apart(points, self._lines, apart)].sum()
        if not self.ways or exposed > self._share * levels.sum():
            self.ways.append(way)
            self._lines.append(points)
        return points

    def add(self, places: Floats, through: Callable[[int], Floats | None]) -> list[Floats]:
        """Try the ways through some places, the best first: first far from the rest, then near."""
        for apart in APART:
            rows = _local_minima(places, apart)
            rows = rows[_are_apart(places[rows], self._lines, apart)]
            for _ in range(_MOST_TRACES):
                if len(self.ways) >= self._most:
                    return self.ways
                if not len(rows):
                    break
                way, rows = through(int(rows[0])), rows[1:]
                if way is not None:
                    rows = rows[_are_apart(places[rows], [self.offer(way, apart)], apart)]
        return self.ways


def _local_minima(places: Floats, apart: float) -> Floats:
    """The rows that come before any other that is near them."""
    from scipy.spatial import KDTree  # slow to import

    blocks = (places // (0.5 * apart)).astype(np.int64) @ [1, 2**20, 2**40][: places.shape[1]]
    first = np.sort(np.unique(blocks, return_index=True)[1])
    pairs = KDTree(places[first]).query_pairs(0.83 * apart, output_type="ndarray")
    return np.delete(first, pairs[:, 1])


def _are_apart(places: Floats, lines: Sequence[Floats], apart: float) -> Flags:
    from scipy.spatial import KDTree  # slow to import

    if not lines or not len(places):
        return np.ones(len(places), bool)
    return np.isinf(KDTree(np.vstack(lines)).query(places, distance_upper_bound=apart)[0])
