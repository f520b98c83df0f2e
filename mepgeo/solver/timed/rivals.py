"""The ways through space and time that are worth refining. Times here count layers."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import cast

import numpy as np

from ...compiling.jit import collect, kernel
from ...model.motion import TimedMotion
from ...model.scene import Scene
from ...util.arrays import Floats
from ..accuracy import ELSEWHERE, Effort
from ..tube.rivals import Rivals
from .sweep import FLOOR, Sweep, Watcher

NOTHING = 1e10 * FLOOR  # an exposure so small that it holds only time
_STRIDE = 4  # layers between those in which states are looked for


class TimedRivals:
    """`value` is the lattice's least exposure. A way is rows (x, y, t, intensity)."""

    def __init__(
        self, ahead: Sweep, behind: Sweep, watcher: Watcher, cell: float, effort: Effort
    ) -> None:
        self._ahead, self._behind = ahead, behind
        self._watcher, self._effort = watcher, effort
        self._spacings = np.array([cell, cell, 2 * ahead.step])
        self._top = len(ahead.values) - 2
        starts = np.flatnonzero(behind.is_end)
        leaving = ahead.values[: int(self._top - behind.open_from) + 1, starts]
        when, start = np.unravel_index(leaving.argmin(), leaving.shape)
        self.value = float(leaving[when, start])
        self._best = (int(starts[start]), float(when))

    def chosen(self, scene: Scene) -> list[Floats]:
        """As rows (x, y, t), with t in metres at full speed."""
        slack, rivals = 1 + self._effort.slack, Rivals(self._line, self._effort.rivals)
        for state in (self._best, *self._arrivals(slack * self.value + NOTHING)):
            if (way := self._through(*state)) is not None:
                rivals.offer(way)
        if self.value > NOTHING:
            # The lattice may underestimate its best way, or overrate one that is only just in time.
            motion = cast(TimedMotion, scene.motion)
            tracks = (
                way[:, :3] / [1, 1, motion.speed] + [0, 0, motion.depart] for way in rivals.ways
            )
            vias = self._vias(
                slack * max(min(map(scene.exposure, tracks), default=0), slack * self.value)
            )
            for way in self._elsewhere(rivals.ways[:1], vias):
                rivals.offer(way)
            rivals.add(self._places(vias) / self._spacings, lambda row: self._through(*vias[row]))
        return [way[:, :3].copy() for way in rivals.ways]

    def _elsewhere(self, best: list[Floats], vias: Floats) -> list[Floats]:
        """A few ways that are seen on other ground than the best."""

        def on_map(way: Floats) -> tuple[Floats, Floats]:
            points, levels = self._line(way)
            return points[:, :2], levels

        rivals = Rivals(on_map, len(best) + self._effort.rivals // 4, ELSEWHERE)
        for way in best:
            rivals.offer(way)
        places = (self._places(vias) / self._spacings)[:, :2]
        return rivals.add(places, lambda row: self._through(*vias[row]))[len(best) :]

    def _line(self, way: Floats) -> tuple[Floats, Floats]:
        dense = np.vstack([way, (way[1:] + way[:-1]) / 2])
        return dense[:, :3] / self._spacings, dense[:, 3]

    def _through(self, node: float, when: float) -> Floats | None:
        head = self._behind.way_from(int(node), self._top - when, self._watcher)
        tail = self._ahead.way_from(int(node), when, self._watcher)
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


@kernel
def _least_in_layers(ahead: Sweep, behind: Floats, limit: float, out: Floats) -> int:
    links = ahead.links
    top = len(behind) - 2
    count = 0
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
                out[count, 0], out[count, 1], out[count, 2] = a, k, total
                count += 1
    return count
