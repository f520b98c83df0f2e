"""The exact cost of the lines between states, and the best lawful trip through some of them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...util.arrays import Floats, Ints
from .dynamics import Dynamics, StepCosts
from .kernels import lines_between


class StatePricer(NamedTuple):
    """For one thread."""

    dynamics: Dynamics
    moves: Any
    step_costs: StepCosts
    cell: float
    cusp: float  # a price for each change of gear within a line, so that none is made for nothing

    def of(self, a: Floats, b: Floats, most: Floats | float = np.inf) -> Floats:
        """From each state to its partner: infinity if it is barred, or over `most` metres."""
        points, counts = lines_between(self.moves, a, b, most)
        first, line = steps_of(counts)
        costs = np.bincount(line, self.step_costs(points[first], points[first + 1]), len(a))
        steps = points[first + 1, :2] - points[first, :2]
        turns_back = ((steps[1:] * steps[:-1]).sum(axis=1) < 0) & (line[1:] == line[:-1])
        costs = costs + self.cusp * np.bincount(line[1:][turns_back], minlength=len(a))
        return np.where(counts > 0, costs, np.inf)

    def along(self, trip: Floats) -> Floats:
        return self.of(trip[:-1], trip[1:])

    def line(self, trip: Floats) -> Floats:
        """The states at the vertices of a whole lawful trip."""
        points, counts = lines_between(self.moves, trip[:-1], trip[1:], np.inf)
        return np.vstack([points[steps_of(counts)[0]], points[-1:]])

    def lengths(self, trip: Floats) -> Floats:
        """The metres from each state to the next."""
        points, counts = lines_between(self.moves, trip[:-1], trip[1:], np.inf)
        (first, line), places = steps_of(counts), self.dynamics.places(points)
        metres = np.linalg.norm(places[first + 1] - places[first], axis=1)
        return np.bincount(line, metres, len(counts))

    def best_through(
        self, ways: Sequence[Floats], refined: Sequence[Floats] = ()
    ) -> tuple[Floats, float]:
        """The best trip that changes between these wherever it likes, and its cost.

        The `ways` begin and end at lawful states. They need not be lawful between, as their
        states may be skipped.
        """
        from scipy.sparse import csgraph, csr_array  # slow to import
        from scipy.spatial import KDTree

        states, firsts = np.vstack(trips := [*ways, *refined]), np.cumsum([0, *map(len, trips)])
        pairs = [firsts[k] + _skips(len(trip), k < len(ways)) for k, trip in enumerate(trips)]
        places = self.dynamics.places(states)
        for first, last in pairwise(firsts) if len(trips) > 1 else ():
            apart, near = KDTree(places[first:last]).query(places)
            others = np.setdiff1d(np.flatnonzero(apart < 12 * self.cell), np.arange(first, last))
            for skipped in (1, 2, 5) if ways else (1, 2):
                onto = np.minimum(first + near[others] + skipped, last - 1)
                pairs.append(np.column_stack([others, onto]))
        a, b = np.unique(np.vstack(pairs), axis=0).T
        costs = self.of(states[a], states[b]) + 1e-300
        kept = np.isfinite(costs)
        links = (a[kept].astype("i4"), b[kept].astype("i4"))
        totals, came, _ = csgraph.dijkstra(
            csr_array((costs[kept], links), (len(states),) * 2),
            indices=firsts[:-1],
            min_only=True,
            return_predecessors=True,
        )
        way = [(firsts[1:] - 1)[np.argmin(totals[firsts[1:] - 1])]]
        while came[way[-1]] >= 0:
            way.append(came[way[-1]])
        return states[way[::-1]], float(totals[way[0]])


def steps_of(counts: Ints) -> tuple[Ints, Ints]:
    """For lines with so many vertices, end to end: each step's first vertex, and its line."""
    line = np.arange(len(counts)).repeat(counts)
    first = np.flatnonzero(line[1:] == line[:-1])
    return first, line[first]


def _skips(count: int, is_rough: bool) -> Ints:
    """Pairs of rows that are 1, 2, 4... apart. The longer ones are fewer, but overlap."""
    pairs = []
    for power in range(max(count - 1, 1).bit_length() + 1 if is_rough else 1):
        span = 2**power
        first = np.arange(-span, count, max(span // 2, 1))
        pairs.append(np.column_stack([first, first + span]).clip(0, count - 1))
    found = np.vstack(pairs)
    return found[found[:, 0] < found[:, 1]]
