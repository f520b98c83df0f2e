"""The `Refiner` of trips through states. Each is joined to the next by the shortest lawful line."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...util.arrays import Floats, Ints
from ..tube.refiner import ACROSS, THIRD, Refiner
from .dynamics import Dynamics, StepCosts
from .ends import StateEnd
from .kernels import lines_between

_MOST_STATES = 3000


class StateRefiner(Refiner):
    """`cusp` is a price for each change of gear within a line, so none is made for nothing."""

    ways = (ACROSS, THIRD)

    def __init__(
        self,
        dynamics: Dynamics,
        ends: tuple[StateEnd, StateEnd],
        shape: tuple[float, int],
        step_costs: StepCosts,
        cusp: float,
        seed: int,
    ) -> None:
        super().__init__(shape[0], seed)
        self._dynamics, self._ends = dynamics, ends
        self._step_costs, self._cusp = step_costs, cusp
        self._moves: Any = dynamics.moves(*shape)

    def price(self, a: Floats, b: Floats, most: Floats | float = np.inf) -> Floats:
        """A line that is longer than `most` metres costs infinity too."""
        points, counts = lines_between(self._moves, a, b, most)
        first, line = _steps_of(counts)
        costs = np.bincount(line, self._step_costs(points[first], points[first + 1]), len(a))
        steps = points[first + 1, :2] - points[first, :2]
        turns_back = ((steps[1:] * steps[:-1]).sum(axis=1) < 0) & (line[1:] == line[:-1])
        costs = costs + self._cusp * np.bincount(line[1:][turns_back], minlength=len(a))
        return np.where(counts > 0, costs, np.inf)

    def places(self, trip: Floats) -> Floats:
        return self._dynamics.places(trip)

    def line(self, trip: Floats) -> Floats:
        """The states at the vertices of a whole lawful trip."""
        points, first, _, _ = self._traced(trip)
        return np.vstack([points[first], points[-1:]])

    def _traced(self, trip: Floats) -> tuple[Floats, Ints, Ints, Floats]:
        """The vertices of a trip's lines; and each step's first vertex, its line and its metres."""
        points, counts = lines_between(self._moves, trip[:-1], trip[1:], np.inf)
        first, line = _steps_of(counts)
        places = self.places(points)
        return points, first, line, np.linalg.norm(places[first + 1] - places[first], axis=1)

    def _measure(self) -> None:
        _, _, line, metres = self._traced(self.trip)
        self._lengths = np.bincount(line, metres, len(self.costs))

    def thin(self, allowance: float) -> None:
        super().thin(allowance)
        self._measure()

    def split(self, turn: int) -> None:
        """The new state is near the middle of its line, where it can then move."""
        trip = self.trip
        points, first, line, metres = self._traced(trip)
        is_free = self._dynamics.can_split(points[first], points[first + 1])
        weights = metres * (is_free + 1e-9 + (turn % 4 == 3)) + 1e-12
        ends, sums = np.cumsum(weights), np.bincount(line, weights)
        marks = np.cumsum(sums) - sums * self.rng.uniform(0.35, 0.65, len(sums))
        step = np.searchsorted(ends, marks)
        t = is_free[step] * (1 - (ends[step] - marks) / weights[step])
        new = points[first[step]] + t[:, None] * (points[first[step] + 1] - points[first[step]])
        before, after = self.price(trip[:-1], new), self.price(new, trip[1:])
        is_wanted = (sums > 0.05 * self.cell) & (len(trip) < _MOST_STATES)
        is_wanted &= (new != trip[:-1]).any(axis=1) & (before + after <= 1.01 * self.costs)
        at = np.flatnonzero(is_wanted)
        self.trip = np.insert(trip, at + 1, new[at], axis=0)
        self.costs = np.insert(np.where(is_wanted, before, self.costs), at + 1, after[at])
        self._measure()

    def shifts(self, share: float, way: int) -> Floats:
        lengths = np.pad(self._lengths, 1, "edge")
        reach = share * np.sqrt(lengths[:-1] * lengths[1:])
        return self._dynamics.shifts(self.trip, reach, way, self.rng)

    def waves(self) -> Floats:
        stations = np.append(0, np.cumsum(self._lengths))
        length = stations[-1] * np.exp(self.rng.uniform(-4, -1.5))
        angle = np.exp(self.rng.uniform(-6, -2))
        phase = stations / length + self.rng.uniform(0, 7)
        offset, slope = angle * length * np.sin(phase), angle * np.cos(phase)
        return self._dynamics.waves(self.trip, offset, slope, self.rng)

    def offers(self, one: Floats, other: Floats) -> Floats:
        eased = (
            self._dynamics.eased(np.where(np.isfinite(it), it, self.trip)) for it in (one, other)
        )
        offers = np.stack([self.trip, *eased], axis=1)
        for end, row in zip(self._ends, (0, -1), strict=True):
            offers[row, 1:] = end.nearest(offers[row, 1:])
        return offers

    def _between(self, offers: Floats, step: Ints, a: Ints, b: Ints) -> Floats:
        """A line that has become a long loop is not worth pricing."""
        sizes = np.linalg.norm(self.places(offers[:, 1] - offers[:, 0]), axis=1)
        most = 1.5 * self._lengths + 8 * (sizes[:-1] + sizes[1:]) + self.cell
        return self.price(offers[step, a], offers[step + 1, b], most[step])


def _steps_of(counts: Ints) -> tuple[Ints, Ints]:
    """For lines with so many vertices, end to end: each step's first vertex, and its line."""
    line = np.arange(len(counts)).repeat(counts)
    first = np.flatnonzero(line[1:] == line[:-1])
    return first, line[first]
