"""From a way over the lattice to the trip of least exposure near it.

A trip is rows (x, y, t), and is lawful throughout. Passes through tubes of many widths alternate
with dropping and adding vertices. The cost jumps at each edge of a view, so no derivative is taken.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely

from ...compiling.jit import collect, kernel
from ...model.timed_cost import FROM, LEAST, SPARE, TO, cut_into_legs
from ...util.arrays import Floats
from ..grid.trees import PathEnd
from ..terrain.refine import onto
from .links import HASTE, ground_of
from .offers import ACROSS, AHEAD, ANY_WAY, BEHIND, Shifts, of_stretches, of_vertices
from .tube import EXACT, TimedPricer, improve, least_times, price

_MOST_VERTICES = 4000
_FEW_VERTICES = 30  # such a trip is cheap to refine, and its corners jam against edges
# In each round, the shares of the steps beside a vertex by which it moves
_SHARES = ((0.3, 0.08), (0.15, 0.03), (0.06, 0.012), (0.2, 0.02, 0.004), (0.08, 0.008, 0.0015))


class RefinedTrip(NamedTuple):
    trip: Floats
    cost: float  # with the prices of time and of lateness
    left: float  # about how much more refinement could gain


class TripRefiner:
    """For one thread. `cell` is the spacing of the lattice."""

    def __init__(self, pricer: TimedPricer, ends: tuple[PathEnd, PathEnd], cell: float) -> None:
        self.pricer, self._ends, self._cell = pricer, ends, cell
        self._work, self._rng = pricer.metric.work(pricer.resolution), np.random.default_rng(0)
        self._yard = ground_of(ends[0].shape)

    def priced(self, a: Floats, b: Floats, haste: float = 1.0) -> Floats:
        """The cost from each vertex to its partner."""
        price(
            self.pricer,
            self._work,
            np.ascontiguousarray(a),
            np.ascontiguousarray(b),
            haste,
            out := np.empty(len(a)),
        )
        return out

    def _least(self, a: Floats, b: Floats) -> Floats:
        room, out = (self._work.met, self._work.legs), np.empty(len(a))
        least_times(self.pricer, *room, np.ascontiguousarray(a), np.ascontiguousarray(b), out)
        return out

    def cost_of(self, trip: Floats) -> float:
        late = self.pricer.lateness * max(trip[-1, 2] - self.pricer.deadline, 0)
        return float(self.priced(trip[:-1], trip[1:]).sum() + late)

    def lawful(self, way: Floats) -> Floats:
        """A way over the lattice, straightened, and put off wherever it is still too fast."""
        way[0, 2] = min(max(way[0, 2], 0.0), self.pricer.leeway)
        own = self.priced(way[:-1], way[1:], 0.5)
        way = self._thinned(way, 0.03 * own[np.isfinite(own)].sum(), 0.99 * HASTE)
        least = np.append(0, np.cumsum(self._least(way[:-1], way[1:])))
        if least[-1] < np.inf:
            way[:, 2] = np.maximum.accumulate(way[:, 2] - least) + least
            # Time to spare makes up for lateness.
            latest = np.minimum(way[:, 2], self.pricer.deadline - least[-1] + least)
            way[:, 2] = np.maximum(latest, way[0, 2] + least)
        return way

    def walked(self, path: Floats) -> Floats:
        """A path at full speed, from just beside its ends if those are on walls."""
        trip = np.column_stack([path, np.zeros(len(path))])
        for end, row in zip(self._ends, (0, -1), strict=True):
            onto(end.segments, ends := trip[[row, row]])
            trip[row] = ends[1]
        trip[1:, 2] = np.cumsum(self._least(trip[:-1], trip[1:]))
        return trip

    def refined(self, trip: Floats, tolerance: float, rounds: int, first: int = 0) -> RefinedTrip:
        """Refine until a round gains less than a share `tolerance`."""
        cost, gains = self.cost_of(trip), [np.inf, np.inf]
        best = RefinedTrip(trip, cost, 0.0)
        for turn in range(first, first + rounds if cost < np.inf else 0):
            allowance = max(tolerance, min(gains[-1], 0.02) / 4) * self._exposure(trip, cost)
            trip = self._thinned(trip, 0.4 * allowance)
            trip = self._with_middles(self._bent(trip, 3 * (turn >= 2), 0.05 * allowance))
            cost = self.cost_of(trip)
            is_short = len(trip) <= _FEW_VERTICES
            for share in _SHARES[turn % len(_SHARES)]:
                for way in (ACROSS, (BEHIND, AHEAD)[turn % 2], *[ANY_WAY] * 3 * is_short):
                    trip, cost = self._moved(trip, cost, share, way, 0.1 * allowance)
            gains.append(max(1 - cost / best.cost, 0.0))
            best = RefinedTrip(trip, cost, 0.0) if cost < best.cost else best
            lately = max(gains[-5:]) if is_short else max(gains[-1], gains[-2] / 2, gains[-3] / 4)
            if turn >= 2 and lately < tolerance:
                break
        return best._replace(left=2 * min(max(*gains[-2:], tolerance), 0.5) * best.cost)

    def reshaped(self, trip: Floats, rounds: int) -> Floats:
        """A rough trip of few vertices, which has moved further than a fine one could."""
        exposure = self._exposure(trip, self.cost_of(trip))
        for turn in range(rounds):
            trip = self._bent(self._thinned(trip, 0.01 * exposure), 10, 1e-4 * exposure)
            trip = self._with_middles(trip) if turn % 2 else trip
            cost = self.cost_of(trip)
            for share, way in product((0.2, 0.03), (ACROSS, (BEHIND, AHEAD)[turn % 2], ANY_WAY)):
                trip, cost = self._moved(trip, cost, share, way, 2e-4 * exposure)
        return trip

    def _exposure(self, trip: Floats, cost: float) -> float:
        return cost - self.pricer.lateness * max(trip[-1, 2] - self.pricer.deadline, 0)

    def _thinned(self, trip: Floats, allowance: float, haste: float = 1.0) -> Floats:
        """Drop the vertices that together gain less than the allowance."""
        costs, tried = self.priced(trip[:-1], trip[1:], haste), np.zeros(len(trip), bool)
        total, trip = costs[np.isfinite(costs)].sum() + 1e-300, trip.copy()
        for turn in range(60):
            if tried[1:-1].all():
                break
            at = np.arange(1 + turn % 2, len(trip) - 1, 2)
            at = at[~tried[at]]
            direct, own = self.priced(trip[at - 1], trip[at + 1], haste), costs[at - 1] + costs[at]
            spare = allowance * np.minimum(1 / len(trip), own / total) + 1e-12 * own
            tried[at], dropped = True, (direct <= own + spare) & np.isfinite(direct)
            at = at[dropped]
            costs[at - 1], tried[at - 1], tried[at + 1] = direct[dropped], False, False
            trip, costs, tried = (np.delete(each, at, 0) for each in (trip, costs, tried))
        return trip

    def _with_middles(self, trip: Floats) -> Floats:
        at = np.flatnonzero(np.diff(trip[:, 2]) > 0.1 * self._cell)
        middle = (trip[at] + trip[at + 1]) / 2
        first, last = trip[at], trip[at + 1]
        ahead, behind = self._least(first, middle), self._least(middle, last)
        kept = (ahead + behind <= last[:, 2] - first[:, 2] + EXACT) & (len(trip) < _MOST_VERTICES)
        middle = middle[kept] + np.outer((ahead[kept] - behind[kept]) / 2, [0, 0, 1])
        return np.insert(trip, at[kept] + 1, middle, axis=0)

    def _moved(
        self, trip: Floats, cost: float, share: float, way: int, enough: float
    ) -> tuple[Floats, float]:
        """Offer each vertex other places, while that gains."""
        for _ in range(5):
            shifts, before = of_vertices(trip, self._cell, share, way, self._rng), cost
            trip, cost = self._improved(trip, cost, shifts)
            if not before - cost > enough:
                break
        return trip, cost

    def _bent(self, trip: Floats, tries: int, enough: float) -> Floats:
        """Offer whole stretches other places, and go on in each way that gains."""
        cost = self.cost_of(trip)
        for _ in range(tries):
            shifts = of_stretches(trip, self._cell, self.pricer.walls, self._rng)
            for _ in range(6):
                before, (trip, cost) = cost, self._improved(trip, cost, shifts)
                if not before - cost > enough:
                    break
        return trip

    def _improved(self, trip: Floats, cost: float, shifts: Shifts) -> tuple[Floats, float]:
        offers = np.stack([trip, trip + shifts.rows, trip - shifts.rows], axis=1)
        inside = offers[0].copy()
        for end, row in zip(self._ends, (0, -1), strict=True):
            onto(end.segments, offers[row])
        if self._yard.area:  # a trip may begin anywhere within a polygon, and wait there
            is_in = shapely.contains_xy(self._yard, inside[:, 0], inside[:, 1])
            offers[0, is_in] = inside[is_in]
        room, found = (np.empty((len(trip), 3, 3)), np.empty((len(trip), 4, 4))), trip.copy()
        total = improve(self.pricer, self._work, offers, shifts.gap, room, found)
        return (found, total) if total < cost else (trip, cost)

    def recombined(self, trips: Sequence[Floats]) -> Floats:
        """The best trip that changes from one of these to another wherever it likes."""
        from scipy.sparse import csgraph, csr_array  # slow to import

        rows, firsts = np.vstack(trips), np.cumsum([0, *map(len, trips)])
        pairs = []
        for first, trip in zip(firsts, trips, strict=False):
            later = np.searchsorted(trip[:, 2], rows[:, 2], side="right")
            for skipped in range(3):
                a = np.flatnonzero(later + skipped < len(trip))
                pairs.append(np.column_stack([a, first + later[a] + skipped]))
            pairs.append(first + np.arange(len(trip) - 1)[:, None] + [0, 1])
        a, b = np.unique(np.vstack(pairs), axis=0).T
        costs = self.priced(rows[a], rows[b]) + 1e-300
        kept = np.isfinite(costs)
        graph = csr_array(
            (costs[kept], (a[kept].astype("i4"), b[kept].astype("i4"))), (len(rows),) * 2
        )
        totals, came, _ = csgraph.dijkstra(
            graph, indices=firsts[:-1], min_only=True, return_predecessors=True
        )
        lasts = firsts[1:] - 1
        late = self.pricer.lateness * np.maximum(rows[lasts, 2] - self.pricer.deadline, 0)
        way = [lasts[np.argmin(totals[lasts] + late)]]
        while came[way[-1]] >= 0:
            way.append(came[way[-1]])
        return rows[way[::-1]]

    def tidied(self, trip: Floats, tolerance: float) -> Floats:
        """The same trip with few vertices, and with a wait and a dash for each dawdle that can."""
        trip = self._thinned(trip, 0.2 * tolerance * self.cost_of(trip))
        for waits_first in (False, True):
            first, last = trip[:-1], trip[1:]
            own, least = self.priced(first, last), self._least(first, last)
            turn = np.where(waits_first, first, last)
            turn[:, 2] = last[:, 2] - least if waits_first else first[:, 2] + least
            new = self.priced(first, turn) + self.priced(turn, last)
            dawdles = (least > 0) & (last[:, 2] - first[:, 2] > 1.05 * least + 0.1 * self._cell)
            at = np.flatnonzero(dawdles & (new <= own * (1 + 1e-9)))
            trip = np.insert(trip, at + 1, turn[at], axis=0)
        return trip

    def steady(self, trip: Floats) -> Floats:
        """The same trip with a vertex wherever its speed changes: at zones, fences and slopes."""
        return collect(
            _leg_ends, 4 * len(trip), 3, self.pricer, self._work.met, self._work.legs, trip
        )


@kernel
def _leg_ends(pricer: TimedPricer, met: Floats, legs: Floats, trip: Floats, out: Floats) -> int:
    count = 0
    for n in range(len(trip)):
        x, y, time, ahead = trip[n, 0], trip[n, 1], trip[n, 2], min(n + 1, len(trip) - 1)
        step = (x, y, trip[ahead, 0] - x, trip[ahead, 1] - y)
        found, least = cut_into_legs(pricer.metric.terrain, met, legs, step)
        if count + found + 1 > len(out):
            return -1
        out[count, 0], out[count, 1], out[count, 2], count = x, y, time, count + 1
        spare = trip[ahead, 2] - time - least
        for k in range(found - 1):
            time += legs[k, LEAST] + spare * legs[k, SPARE]
            pace = legs[k, LEAST] / (legs[k, TO] - legs[k, FROM])
            if (
                not abs(legs[k + 1, LEAST] / (legs[k + 1, TO] - legs[k + 1, FROM]) / pace - 1)
                < 1e-9
            ):
                out[count, 0], out[count, 1] = x + legs[k, TO] * step[2], y + legs[k, TO] * step[3]
                out[count, 2], count = time, count + 1
    return count
