"""The `Refiner` of trips through time, which are rows (x, y, t)."""

from __future__ import annotations

import numpy as np
import shapely

from ...compiling.jit import collect, kernel
from ...model.timed_cost import FROM, LEAST, SPARE, TO, cut_into_legs
from ...util.arrays import Floats, Ints
from ..domain.terminal import onto
from ..grid.trees import PathEnd
from ..tube.refiner import ACROSS, ANY_WAY, BEHIND, MOST_PASSES, Refiner
from .links import HASTE, ground_of
from .tube import EXACT, TimedPricer, improve, least_times, price

_MOST_VERTICES = 4000


class TripRefiner(Refiner):
    def __init__(
        self, pricer: TimedPricer, ends: tuple[PathEnd, PathEnd], cell: float, seed: int
    ) -> None:
        super().__init__(cell, seed)
        self._pricer, self._ends = pricer, ends
        self._work = pricer.metric.work(pricer.resolution)
        self._yard = ground_of(ends[0].shape)
        self._haste = 1.0  # the share of its least time that a step must take

    def price(self, a: Floats, b: Floats) -> Floats:
        out = np.empty(len(a))
        price(self._pricer, self._work, a.copy(), b.copy(), self._haste, out)
        return out

    def _least(self, a: Floats, b: Floats) -> Floats:
        room, out = (self._work.met, self._work.legs), np.empty(len(a))
        least_times(self._pricer, *room, a.copy(), b.copy(), out)
        return out

    def lateness(self, lasts: Floats) -> Floats:
        return self._pricer.lateness * np.maximum(lasts[:, 2] - self._pricer.deadline, 0)

    def following(self, trip: Floats, vertices: Floats) -> Ints:
        later = np.searchsorted(trip[:, 2], vertices[:, 2], side="right")
        return np.where(later < len(trip), later, -1)

    def lawful(self, way: Floats) -> Floats:
        """A way over the lattice, straightened, and put off wherever it is still too fast."""
        way[0, 2] = min(max(way[0, 2], 0.0), self._pricer.leeway)
        self._haste = 0.99 * HASTE
        way = self.thinned(way, 0.03)
        self._haste = 1.0
        least = np.append(0, np.cumsum(self._least(way[:-1], way[1:])))
        if least[-1] < np.inf:
            way[:, 2] = np.maximum.accumulate(way[:, 2] - least) + least
            # Time to spare makes up for lateness.
            latest = np.minimum(way[:, 2], self._pricer.deadline - least[-1] + least)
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

    def split(self, turn: int) -> None:
        trip = self.trip
        at = np.flatnonzero(np.diff(trip[:, 2]) > 0.1 * self.cell)
        first, last = trip[at], trip[at + 1]
        middle = (first + last) / 2
        ahead, behind = self._least(first, middle), self._least(middle, last)
        kept = (ahead + behind <= last[:, 2] - first[:, 2] + EXACT) & (len(trip) < _MOST_VERTICES)
        middle = middle[kept] + np.outer((ahead[kept] - behind[kept]) / 2, [0, 0, 1])
        self.take(np.insert(trip, at[kept] + 1, middle, axis=0))

    def shifts(self, share: float, way: int) -> Floats:
        steps = np.diff(self.trip, axis=0)
        metres = np.hypot(steps[:, 0], steps[:, 1])
        sizes = np.maximum(metres, np.minimum(steps[:, 2] / 2, 3 * self.cell)) + 1e-3 * self.cell
        # A step that hardly moves has no direction of its own.
        turn, moves = self.rng.uniform(0, 2 * np.pi), (metres > 0.1 * sizes)[:, None]
        anywhere = np.array([np.cos(turn), np.sin(turn), 0.0])
        units = np.where(moves, steps / np.maximum(metres, 1e-300)[:, None], anywhere)
        units[:, 2] = np.minimum(units[:, 2], 10.0)
        units, sizes = np.pad(units, ((1, 1), (0, 0)), "edge"), np.pad(sizes, 1, "edge")
        if way == ACROSS:
            x, y, _ = (units[:-1] + units[1:] + 1e-9).T
            ways = np.column_stack([y, -x, 0 * x]) / np.hypot(x, y)[:, None]
        elif way == ANY_WAY:
            ways = self.rng.normal(0, 0.6, self.trip.shape)
        else:
            ways = units[:-1] if way == BEHIND else units[1:]
        return share * np.sqrt(sizes[:-1] * sizes[1:])[:, None] * ways

    def waves(self) -> Floats:
        return self.stretches(3)

    def offers(self, one: Floats, other: Floats) -> Floats:
        offers = np.stack([self.trip, one, other], axis=1)
        inside = offers[0].copy()
        for end, row in zip(self._ends, (0, -1), strict=True):
            onto(end.segments, offers[row])
        if self._yard.area:  # a trip may begin anywhere within a polygon, and wait there
            is_in = shapely.contains_xy(self._yard, inside[:, 0], inside[:, 1])
            offers[0, is_in] = inside[is_in]
        return offers

    def improve(self, shifts: Floats, enough: float) -> None:
        """A step's cost depends on when it is taken, so each place is offered at three times."""
        cost, first = self.cost, self.trip
        reach = float(np.median(np.hypot(shifts[:, 0], shifts[:, 1]))) + 1e-9 * self.cell
        room = (np.empty((len(shifts), 3, 3)), np.empty((len(shifts), 4, 4)))
        for _ in range(MOST_PASSES):
            offers, found = self.offers(self.trip + shifts, self.trip - shifts), self.trip.copy()
            gap = reach * np.exp(self.rng.uniform(-3, 0.7))
            gain = cost - improve(self._pricer, self._work, offers, gap, room, found)
            if gain > 0:
                self.trip, cost = found, cost - gain
            if not gain > enough:
                break
        if self.trip is not first:
            self.take(self.trip)

    def tidied(self, trip: Floats, tolerance: float) -> Floats:
        """The same trip with few vertices, and with a wait and a dash for each dawdle that can."""
        trip = self.thinned(trip, 0.2 * tolerance)
        for waits_first in (False, True):
            first, last = trip[:-1], trip[1:]
            own, least = self.price(first, last), self._least(first, last)
            turn = np.where(waits_first, first, last)
            turn[:, 2] = last[:, 2] - least if waits_first else first[:, 2] + least
            new = self.price(first, turn) + self.price(turn, last)
            dawdles = (least > 0) & (last[:, 2] - first[:, 2] > 1.05 * least + 0.1 * self.cell)
            at = np.flatnonzero(dawdles & (new <= own * (1 + 1e-9)))
            trip = np.insert(trip, at + 1, turn[at], axis=0)
        return trip

    def steady(self, trip: Floats) -> Floats:
        """The same trip with a vertex wherever its speed changes: at zones, fences and slopes."""
        return collect(
            _leg_ends, 4 * len(trip), 3, self._pricer, self._work.met, self._work.legs, trip
        )


@kernel
def _leg_ends(pricer: TimedPricer, met: Floats, legs: Floats, trip: Floats, out: Floats) -> int:
    count = 0
    for n in range(len(trip)):
        x, y, time = trip[n, 0], trip[n, 1], trip[n, 2]
        ahead = min(n + 1, len(trip) - 1)
        step = (x, y, trip[ahead, 0] - x, trip[ahead, 1] - y)
        found, least = cut_into_legs(pricer.metric.terrain, met, legs, step)
        if count + found + 1 > len(out):
            return -1
        out[count, 0], out[count, 1], out[count, 2] = x, y, time
        count += 1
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
