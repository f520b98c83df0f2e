"""From a way over the graph to the path of least exposure near it, by exact lines of sight.

The cost jumps at every shadow, and on slopes the best path has corners. So nothing here takes a
derivative. Each vertex is offered two other places, and dynamic programming picks the best path
through all the offers. Rounds of that alternate with dropping and adding vertices.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...compiling.jit import inline, kernel
from ...util.arrays import Flags, Floats, Ints
from ...util.geometry import norm
from ...util.progress import Progress, silent
from ..domain.terminal import project
from ..grid.steps import TerrainPricer

_MOST_ROUNDS = 14
# In each round, the shares of the steps beside a vertex by which it moves
_SHARES = ((0.25, 0.06), (0.12, 0.03), (0.05, 0.012), (0.2, 0.02, 0.004), (0.08, 0.008, 0.002))
_SLOWER = 4  # tolerances: on slopes every cell has a little to gain, and takes long to give it
_MOST_VERTICES = 20_000


class Polished(NamedTuple):
    xy: Floats
    cost: float  # with the price of its turns
    left: float  # about how much more refinement could gain


class Refiner:
    """`ends` are the terminals of the start and the goal.

    `turn` is the price of a full turn: in metres at the cost of one there, and at most.
    """

    def __init__(
        self, pricer: TerrainPricer, ends: tuple[Floats, Floats], turn: tuple[float, float]
    ) -> None:
        self._pricer, self._ends, self._turn = pricer, ends, turn
        self._zigzags = turn[0] > 0
        self._rng = np.random.default_rng(0)

    def refined(
        self, xy: Floats, tolerance: float, progress: Progress = silent, rounds: int = _MOST_ROUNDS
    ) -> Polished:
        """Refine until a round gains less than a share `tolerance`."""
        self._take(xy[np.append(True, np.diff(xy, axis=0).any(axis=1))] if len(xy) > 2 else xy)
        gain = np.inf
        if len(self._xy) < 2 or not np.isfinite(self._costs).all():
            return Polished(xy, float(self._pricer.along(xy).sum()), 0.0)
        for turn in range(rounds):
            progress(1 - 0.7**turn, "Refining the paths")
            before = self._total()
            self._thin(0.3 * max(tolerance, min(gain, 0.01) / 10) * before)
            if self._zigzags:
                self._merge_zigzags()
            self._add_middles()
            for share in _SHARES[turn % len(_SHARES)]:
                for way in (0, 1 + turn % 2):
                    self._move(share, way, (0.6 if self._zigzags else 0.3) * tolerance * before)
            last, gain = gain, 1 - self._total() / before if before else 0.0
            if turn >= 2 and max(gain, last / 4) < tolerance * (_SLOWER if self._zigzags else 1):
                break
        self._thin(0.1 * tolerance * self._total())
        return Polished(self._xy, self._total(), 2 * max(gain, tolerance) * self._total())

    def cost_of(self, xy: Floats) -> float:
        self._take(xy)
        return self._total()

    def _take(self, xy: Floats) -> None:
        self._xy, self._costs = xy, self._pricer.along(xy)

    def _prices(self) -> Floats:
        """Of a full turn at each vertex. It is next to nothing on unwatched ground."""
        if not self._zigzags:
            return np.zeros(len(self._xy))
        rates = self._costs / (np.hypot(*np.diff(self._xy, axis=0).T) + 1e-300)
        rates = np.pad(np.maximum(rates[:-1], rates[1:]), 1)
        return np.minimum(self._turn[0] * rates, self._turn[1])

    def _total(self) -> float:
        xy, total = self._xy, float(self._costs.sum())
        return (
            total + self._prices()[1:-1] @ _turns(xy[:-2], xy[1:-1], xy[2:])
            if self._zigzags
            else total
        )

    def _turns_about(self, at: Ints, middle: Floats) -> Floats:
        """The price of the turns at some vertices and their neighbours, with those at `middle`."""
        if not self._zigzags:
            return np.zeros(len(at))
        xy, prices = np.pad(self._xy, ((1, 1), (0, 0)), "edge"), self._prices()
        points = [xy[at - 1], xy[at], middle, xy[at + 2], xy[at + 3]]
        return np.sum([prices[at + k - 1] * _turns(*points[k : k + 3]) for k in range(3)], axis=0)

    def _thin(self, allowance: float) -> None:
        """Drop the vertices that together gain less than the allowance."""
        tried, stride = np.zeros(len(self._xy), bool), 3 if self._zigzags else 2
        for turn in range(20 * stride):
            xy, costs = self._xy, self._costs
            if tried[1:-1].all():
                break
            at = np.arange(1 + turn % stride, len(xy) - 1, stride)
            at = at[~tried[at]]
            direct = self._pricer.of(xy[at - 1], xy[at + 1])
            loss = direct + self._turns_about(at, (xy[at - 1] + xy[at + 1]) / 2)
            loss -= costs[at - 1] + costs[at] + self._turns_about(at, xy[at])
            # No stretch gets more than its part of the cost, so an unwatched one stays short too.
            own = costs[at - 1] + costs[at]
            spare = allowance * np.minimum(1 / len(xy), own / (costs.sum() + 1e-300))
            if self._zigzags:  # there, being within a hundredth of the quickest will do
                spare = np.where(own < 1e-6 * costs.sum(), 0.01 * own, spare)
            tried[at], dropped = True, loss <= spare + 1e-12 * own
            at = at[dropped]
            costs[at - 1], tried[at - 1], tried[at + 1] = direct[dropped], False, False
            self._xy, self._costs, tried = (np.delete(each, at, 0) for each in (xy, costs, tried))

    def _merge_zigzags(self) -> None:
        """Swap two legs where that lines each up with its other neighbour, and so saves turns."""
        idle = 0
        for turn in range(200):
            xy, costs = self._xy, self._costs
            at = np.arange(1 + turn % 3, len(xy) - 1, 3)
            swapped = xy[at - 1] + xy[at + 1] - xy[at]
            saved = self._turns_about(at, xy[at]) - self._turns_about(at, swapped)
            worth = saved > 0.1 * self._prices()[at]
            at, swapped, saved = at[worth], swapped[worth], saved[worth]
            first, last = (
                self._pricer.of(xy[at - 1], swapped),
                self._pricer.of(swapped, xy[at + 1]),
            )
            better = first + last < costs[at - 1] + costs[at] + saved
            at, idle = at[better], 0 if better.any() else idle + 1
            xy[at], costs[at - 1], costs[at] = swapped[better], first[better], last[better]
            if idle == 3:
                break
            if len(at) > len(xy) // 30:
                self._thin(1e-9 * costs.sum())

    def _add_middles(self) -> None:
        xy = self._xy
        at = np.flatnonzero(
            np.hypot(*np.diff(xy, axis=0).T) > 8 * self._pricer.resolution.narrowest
        )
        if len(xy) < _MOST_VERTICES:
            self._take(np.insert(xy, at + 1, (xy[at] + xy[at + 1]) / 2, axis=0))
        if not np.isfinite(self._costs).all():  # rounding has put a middle on closed ground
            self._take(xy)

    def _move(self, share: float, way: int, enough: float) -> None:
        """Offer places across the path, or along the step before or after, while that gains."""
        active = np.ones(len(self._xy), bool)
        for _ in range(6):
            before, offers = self._total(), self._offers(share * self._rng.uniform(0.6, 1.4), way)
            moved = self._choose(offers, active)
            active = moved | np.roll(moved, 1) | np.roll(moved, -1)
            if before - self._total() <= enough:
                break

    def _offers(self, share: float, way: int) -> Floats:
        xy, steps = self._xy, np.diff(self._xy, axis=0)
        lengths = np.hypot(*steps.T) + 1e-300
        units, lengths = (
            np.pad(steps / lengths[:, None], ((1, 1), (0, 0)), "edge"),
            np.pad(lengths, 1, "edge"),
        )
        ahead = units[:-1] + units[1:] + 1e-9
        across = ahead[:, ::-1] * [1, -1] / np.hypot(*ahead.T)[:, None]
        direction = (across, units[:-1], units[1:])[way]
        shift = share * np.sqrt(lengths[:-1] * lengths[1:])[:, None] * direction
        offers = np.stack([xy, xy + shift, xy - shift], axis=1)
        onto(self._ends[0], offers[0])
        onto(self._ends[1], offers[-1])
        return offers

    def _choose(self, offers: Floats, active: Flags) -> Flags:
        """Take the best path through the offers to the active vertices. Returns which moved."""
        offered = active[:, None] & (offers != offers[:, :1]).any(axis=2)
        offered[:, 0] = True
        wanted = offered[:-1, :, None] & offered[1:, None]
        wanted[:, 0, 0] = False
        step, a, b = np.nonzero(wanted)
        costs = np.full(wanted.shape, np.inf)
        costs[:, 0, 0] = self._costs
        costs[step, a, b] = self._pricer.of(offers[step, a], offers[step + 1, b])
        picks = np.empty(len(offers), np.int64)
        _cheapest(
            offers, costs, self._prices(), costs.copy(), np.zeros(costs.shape, np.int64), picks
        )
        rows = np.arange(len(offers))
        self._xy, self._costs = offers[rows, picks], costs[rows[:-1], picks[:-1], picks[1:]]
        return picks > 0


def _turns(a: Floats, b: Floats, c: Floats) -> Floats:
    """The sine of half the turn at each b."""
    one, other = (way / (np.hypot(*way.T)[:, None] + 1e-300) for way in (b - a, c - b))
    return 0.5 * np.hypot(*(one - other).T) * one.any(axis=1) * other.any(axis=1)


@kernel
def onto(terminal: Floats, offers: Floats) -> None:
    """Move each offer but the first to the nearest point of a terminal."""
    for k in range(1, len(offers)):
        offers[k, 0], offers[k, 1] = project(terminal, offers[k, 0], offers[k, 1])


@inline
def _turn_at(offers: Floats, n: int, a: int, b: int, c: int) -> float:
    """The sine of half the turn at offer b to vertex n."""
    ux, uy = offers[n, b, 0] - offers[n - 1, a, 0], offers[n, b, 1] - offers[n - 1, a, 1]
    vx, vy = offers[n + 1, c, 0] - offers[n, b, 0], offers[n + 1, c, 1] - offers[n, b, 1]
    u, v = norm(ux, uy), norm(vx, vy)
    return 0.5 * norm(ux / u - vx / v, uy / u - vy / v) if u and v else 1.0


@kernel
def _cheapest(
    offers: Floats, costs: Floats, prices: Floats, totals: Floats, came: Ints, picks: Ints
) -> None:
    """totals[n, b, c] becomes the least cost of a path that ends by step n from offer b to c."""
    for n in range(1, len(costs)):
        turn = prices[n]
        for b in range(3):
            for c in range(3):
                least = np.inf
                for a in range(3 if costs[n, b, c] < np.inf else 0):
                    total = totals[n - 1, a, b] + (
                        turn * _turn_at(offers, n, a, b, c) if turn else 0.0
                    )
                    if total < least:
                        least, came[n, b, c] = total, a
                totals[n, b, c] = least + costs[n, b, c]
    last, picks[-2], picks[-1] = len(costs) - 1, 0, 0
    for b in range(3):
        for c in range(3):
            if totals[last, b, c] < totals[last, picks[-2], picks[-1]]:
                picks[-2], picks[-1] = b, c
    for n in range(last, 0, -1):
        picks[n - 1] = came[n, picks[n], picks[n + 1]]
