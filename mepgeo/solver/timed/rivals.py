"""The ways over a lattice that are worth refining: its best, and others that differ from that.

The two sweeps give the best way through any state. Those that are tried pass through a state that
is better than its neighbours, and away from the ways so far. Times here count layers.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import cast

import numpy as np

from ...compiling.jit import collect, kernel
from ...model.motion import TimedMotion
from ...model.scene import Scene
from ...util.arrays import Flags, Floats
from .effort import LatticeEffort
from .sweep import FLOOR, Sweep, Watcher

NOTHING = 1e10 * FLOOR  # an exposure so small that it holds only time
_MOST_TRACES = 30  # for each rival that is still wanted
_FAR, _NEAR = 3.0, 1.2  # spacings, in space and time, between ways that are refined separately
_STRIDE = 4  # layers between those in which states are looked for


class Rivals:
    """`value` is the lattice's least exposure. A way is rows (x, y, t, intensity)."""

    def __init__(
        self, ahead: Sweep, behind: Sweep, watcher: Watcher, cell: float, effort: LatticeEffort
    ) -> None:
        self._ahead, self._behind, self._watcher = ahead, behind, watcher
        self._cell, self._effort, self._top = cell, effort, len(ahead.values) - 2
        starts = np.flatnonzero(behind.is_end)
        leaving = ahead.values[: int(self._top - behind.open_from) + 1, starts]
        when, start = np.unravel_index(leaving.argmin(), leaving.shape)
        self.value, self._best = float(leaving[when, start]), (int(starts[start]), float(when))

    def chosen(self, scene: Scene) -> list[Floats]:
        """As rows (x, y, t), with t in metres at full speed."""
        slack, most, found = 1 + self._effort.slack, self._effort.rivals, list[Floats]()
        limit = slack * self.value + NOTHING
        for state in (self._best, *self._arrivals(limit)):
            way = self._through(*state)
            found += [way] if way is not None and self._is_new(way, found, _FAR) else []
        if self.value > NOTHING:
            self._add(found, vias := self._vias(limit), _FAR, most)
            self._add(found, vias, _NEAR, (len(found) + most) // 2)
        if self.value > NOTHING and 0 < len(found) < most:
            # The lattice may underestimate its best way, or overrate one that is only just in time.
            motion = cast(TimedMotion, scene.motion)
            tracks = (way[:, :3] / [1, 1, motion.speed] + [0, 0, motion.depart] for way in found)
            vias = self._vias(max(slack * min(map(scene.exposure, tracks)), slack**2 * limit))
            for apart in (_FAR, _NEAR):
                self._add(found, vias, apart, most)
        return [way[:, :3].copy() for way in found]

    def _through(self, node: int, when: float) -> Floats | None:
        head = self._behind.way_from(node, self._top - when, self._watcher)
        tail = self._ahead.way_from(node, when, self._watcher)
        if head is None or tail is None:
            return None
        rows = np.vstack([head[:0:-1] * [1, -1, 1] + [0, self._top, 0], tail])
        rows = rows[: max(int(np.argmax(self._ahead.is_end[rows[:, 0].astype(int)])), 1) + 1]
        return np.column_stack([self._places(rows), rows[:, 2]])

    def _places(self, states: Floats) -> Floats:
        """Rows (x, y, t) for rows that begin with a node and a time."""
        xy = self._ahead.terms.xy[states[:, 0].astype(int)]
        return np.column_stack([xy, states[:, 1] * self._ahead.step])

    def _arrivals(self, limit: float) -> Iterator[tuple[int, float]]:
        """The first arrivals within the limit that are better than any before, and the best."""
        goals = np.flatnonzero(self._ahead.is_end)
        values = self._behind.values[self._top :: -1, goals][: int(self._ahead.last.max()) + 1]
        least = values.min(axis=1).astype(float)
        after = np.append(least[1:], np.inf)
        rests = np.flatnonzero((least <= limit) & (after >= (1 - 1e-4) * least))
        before = np.minimum.accumulate(np.append(np.inf, least[rests]))[:-1]
        records = rests[least[rests] < (1 - 2e-3) * before]
        chosen = dict.fromkeys([*islice(records, max(self._effort.rivals // 4, 1)), *records[-1:]])
        return ((int(goals[values[k].argmin()]), float(k)) for k in chosen)

    def _vias(self, limit: float) -> Floats:
        """Rows (node, time) with a better way than any neighbour has, best first."""
        vias = collect(_least_in_layers, 20_000, 3, self._ahead, self._behind.values, limit)
        vias = vias[np.argsort(vias[:, 2], kind="stable")]
        return vias[np.diff(vias[:, 2], prepend=0) > 1e-5 * self.value, :2]

    def _add(self, found: list[Floats], vias: Floats, apart: float, most: int) -> None:
        if len(found) >= most:
            return
        waiting = self._apart(places := self._places(vias), found, apart)
        for _ in range(_MOST_TRACES * (most - len(found))):
            if not waiting.any() or len(found) >= most:
                break
            waiting[row := int(waiting.argmax())] = False
            if (way := self._through(int(vias[row, 0]), vias[row, 1])) is not None:
                waiting[waiting] = self._apart(places[waiting], [way], apart)
                found += [way] if self._is_new(way, found, apart) else []

    def _apart(self, places: Floats, ways: Sequence[Floats], apart: float) -> Flags:
        """Whether each row (x, y, t) is over so many spacings from all the ways."""
        from scipy.spatial import KDTree  # slow to import

        if not ways or not len(places):
            return np.ones(len(places), bool)
        scale, reach = np.array([1, 1, 0.5 * self._cell / self._ahead.step]), apart * self._cell
        dense = np.vstack([rows for way in ways for rows in (way, (way[1:] + way[:-1]) / 2)])
        tree = KDTree(dense[:, :3] * scale)
        return np.isinf(tree.query(places[:, :3] * scale, distance_upper_bound=reach)[0])

    def _is_new(self, way: Floats, found: Sequence[Floats], apart: float) -> bool:
        """Whether it is exposed away from the others. What it does unseen makes no difference."""
        exposure = way[:, 3] / (way[:, 3].sum() or 1.0)
        return not found or exposure[self._apart(way, found, apart)].sum() > 0.01


@kernel
def _least_in_layers(ahead: Sweep, behind: Floats, limit: float, out: Floats) -> int:
    links, top, count = ahead.links, len(behind) - 2, 0
    for k in range(_STRIDE // 2, top, _STRIDE):
        for a in range(behind.shape[1]):
            total = ahead.values[k, a] + behind[top - k, a]
            is_least = total <= limit and not ahead.is_end[a]
            for link in range(links.first[a], links.first[a + 1] if is_least else 0):
                b = links.to[link]
                is_least &= (total, a) < (ahead.values[k, b] + behind[top - k, b], b)
            if is_least and count == len(out):
                return -1
            if is_least:
                out[count, 0], out[count, 1], out[count, 2], count = a, k, total, count + 1
    return count
