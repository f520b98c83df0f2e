"""From a lawful trip to the trip of least exposure near it.

Each state is offered two others, and dynamic programming picks the best trip through that tube. A
line that is not lawful costs infinity, so the trip stays lawful throughout. Passes through tubes
of many widths alternate with dropping and adding states.
"""

from __future__ import annotations

import numpy as np

from ...util.arrays import Flags, Floats
from ..timed.refine import RefinedTrip
from .dynamics import ACROSS, AHEAD, ANY_WAY, BEHIND, THIRD
from .ends import StateEnd
from .joining import StatePricer, steps_of
from .kernels import lines_between
from .tube import cheapest, newton_step

_MOST_STATES = 3000
_FEW_STATES = 24  # such a trip is cheap to refine, and its corners jam against edges
# In each round, the shares of the lines beside a state by which it moves
_SHARES = ((0.12,), (0.2, 0.03), (0.04, 0.008), (0.15, 0.015, 0.003), (0.06, 0.006, 0.001))


class StateRefiner:
    """For one thread."""

    def __init__(self, pricer: StatePricer, ends: tuple[StateEnd, StateEnd], seed: int = 0) -> None:
        self._pricer, self._dynamics, self._ends = pricer, pricer.dynamics, ends
        self._rng = np.random.default_rng(seed)

    def refined(self, trip: Floats, tolerance: float, rounds: int, first: int = 0) -> RefinedTrip:
        """Refine until a round gains less than a share `tolerance`."""
        self._trip, self._costs, gains = trip, self._pricer.along(trip), [np.inf, np.inf]
        best = RefinedTrip(trip, self._total, 0.0)
        for turn in range(first, first + rounds if best.cost < np.inf else 0):
            allowance = max(tolerance, min(gains[-1], 4 * tolerance if first else 0.02) / 4)
            allowance *= self._total
            self._thin((1.5 if turn % 3 == 0 else 0.4) * allowance)
            self._lengths = self._pricer.lengths(self._trip)
            for _ in range(3):
                self._improve(self._waves(), 0.05 * allowance)
            self._split(turn)
            is_short = turn > 0 and len(self._trip) <= _FEW_STATES
            for share in _SHARES[turn % len(_SHARES)]:
                for way in (ACROSS, THIRD, (BEHIND, AHEAD)[turn % 2], *[ANY_WAY] * (2 * is_short)):
                    self._improve(self._shifts(share, way), 0.1 * allowance)
            gains.append(max(1 - self._total / best.cost, 0.0))
            best = RefinedTrip(self._trip, self._total, 0.0) if self._total < best.cost else best
            lately = max(gains[-4:]) if is_short else max(gains[-1], gains[-2] / 2, gains[-3] / 4)
            if turn >= 2 and lately < tolerance:
                break
        return best._replace(left=2 * min(max(*gains[-2:], tolerance), 0.5) * best.cost)

    def thinned(self, trip: Floats, share: float) -> Floats:
        """Without the states that together gain less than a share of its cost."""
        self._trip, self._costs = trip, self._pricer.along(trip)
        self._thin(share * self._total)
        return self._trip

    @property
    def _total(self) -> float:
        return float(self._costs.sum())

    def _thin(self, allowance: float) -> None:
        trip, costs, tried = self._trip, self._costs.copy(), np.zeros(len(self._trip), bool)
        for turn in range(60):
            if tried[1:-1].all():
                break
            at = np.arange(1 + turn % 2, len(trip) - 1, 2)
            at = at[~tried[at]]
            direct, own = self._pricer.of(trip[at - 1], trip[at + 1]), costs[at - 1] + costs[at]
            # No stretch gets more than its part of the cost, so an unwatched one stays short too.
            spare = allowance * np.minimum(1 / len(trip), own / self._total) + 1e-12 * own
            tried[at], dropped = True, direct <= own + spare
            at = at[dropped]
            costs[at - 1], tried[at - 1], tried[at + 1] = direct[dropped], False, False
            trip, costs, tried = (np.delete(each, at, 0) for each in (trip, costs, tried))
        self._trip, self._costs = trip, costs

    def _split(self, turn: int) -> None:
        """Add a state near the middle of each line, where that can then move."""
        trip, pricer = self._trip, self._pricer
        points, counts = lines_between(pricer.moves, trip[:-1], trip[1:], np.inf)
        (first, line), places = steps_of(counts), self._dynamics.places(points)
        metres = np.linalg.norm(places[first + 1] - places[first], axis=1)
        is_free = self._dynamics.can_split(points[first], points[first + 1])
        ends = np.cumsum(weights := metres * (is_free + 1e-9 + (turn % 4 == 3)) + 1e-12)
        sums = np.bincount(line, weights)
        marks = np.cumsum(sums) - sums * self._rng.uniform(0.35, 0.65, len(sums))
        step = np.searchsorted(ends, marks)
        t = is_free[step] * (1 - (ends[step] - marks) / weights[step])
        new = points[first[step]] + t[:, None] * (points[first[step] + 1] - points[first[step]])
        before, after = pricer.of(trip[:-1], new), pricer.of(new, trip[1:])
        is_wanted = (sums > 0.05 * pricer.cell) & (len(trip) < _MOST_STATES)
        is_wanted &= (new != trip[:-1]).any(axis=1) & (before + after <= 1.01 * self._costs)
        at = np.flatnonzero(is_wanted)
        self._trip = np.insert(trip, at + 1, new[at], axis=0)
        self._costs = np.insert(np.where(is_wanted, before, self._costs), at + 1, after[at])
        self._lengths = pricer.lengths(self._trip)

    def _shifts(self, share: float, way: int) -> Floats:
        lengths = np.pad(self._lengths, 1, "edge")
        reach = share * self._rng.uniform(0.6, 1.4) * np.sqrt(lengths[:-1] * lengths[1:])
        return self._dynamics.shifts(self._trip, reach, way, self._rng)

    def _waves(self) -> Floats:
        """States that are close move together, so a knot of short lines does not pin the trip."""
        stations, rng = np.append(0, np.cumsum(self._lengths)), self._rng
        length = stations[-1] * np.exp(rng.uniform(-4, -1.5))
        angle, phase = np.exp(rng.uniform(-6, -2)), stations / length + rng.uniform(0, 7)
        return self._dynamics.waves(
            self._trip, angle * length * np.sin(phase), angle * np.cos(phase), rng
        )

    def _improve(self, shifts: Floats, enough: float) -> None:
        """Offer the same shifts each way, then Newton's step along them. Go on while that gains."""
        active = np.ones(len(self._trip), bool)
        for turn in range(6):
            before, trip = self._total, self._trip
            costs, moved = self._choose(trip + shifts, trip - shifts, active)
            if not turn and (step := newton_step(costs)).any():
                far = trip + step[:, None] * shifts
                moved |= self._choose(far, (far + self._trip) / 2, step != 0)[1]
            active = moved | np.roll(moved, 1) | np.roll(moved, -1)
            if not before - self._total > enough:
                break

    def _choose(self, one: Floats, other: Floats, active: Flags) -> tuple[Floats, Flags]:
        """Take the best trip through two offers to each active state.

        Returns the cost of each line between each two offers, and which states moved.
        """
        trip, dynamics = self._trip, self._dynamics
        one, other = (np.where(np.isfinite(each), each, trip) for each in (one, other))
        offers = np.stack([trip, dynamics.eased(one), dynamics.eased(other)], axis=1)
        for end, row in zip(self._ends, (0, -1), strict=True):
            offers[row, 1:] = end.nearest(offers[row, 1:])
        offered = active[:, None] & (offers != offers[:, :1]).any(axis=2)
        offered[:, 0] = True
        wanted = offered[:-1, :, None] & offered[1:, None]
        wanted[:, [0, 1, 2], [0, 2, 1]] = False  # a line is seldom best from one side to the other
        line, a, b = np.nonzero(wanted)
        sizes = np.linalg.norm(dynamics.places(one - trip), axis=1)
        most = 1.5 * self._lengths + 8 * (sizes[:-1] + sizes[1:]) + self._pricer.cell
        costs = np.full(wanted.shape, np.inf)
        costs[:, 0, 0] = self._costs
        costs[line, a, b] = self._pricer.of(offers[line, a], offers[line + 1, b], most[line])
        rows, picks = np.arange(len(trip)), cheapest(costs)
        self._trip, self._costs = offers[rows, picks], costs[rows[:-1], picks[:-1], picks[1:]]
        return costs, picks > 0
