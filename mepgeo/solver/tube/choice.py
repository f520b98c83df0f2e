"""Choices in a tube. `costs[n, a, b]` is that from offer a to vertex n to offer b to the next.

Offer 0 is the vertex itself, and offers 1 and 2 lie to either side of it.
"""

import numpy as np

from ...compiling.jit import inline, short_kernel
from ...util.arrays import Floats, Ints
from ...util.geometry import norm

_FURTHEST = 30.0  # times the offers' distance


def cheapest(offers: Floats, costs: Floats, prices: Floats) -> Ints:
    """The offer to each vertex on the best trip. `prices` are those of a full turn at each."""
    picks = np.zeros(len(offers), np.int64)
    _pick(offers, costs, prices, costs.copy(), np.zeros(costs.shape, np.int64), picks)
    return picks


@inline
def _turn_at(offers: Floats, n: int, a: int, b: int, c: int) -> float:
    """The sine of half the turn at offer b to vertex n."""
    ux, uy = offers[n, b, 0] - offers[n - 1, a, 0], offers[n, b, 1] - offers[n - 1, a, 1]
    vx, vy = offers[n + 1, c, 0] - offers[n, b, 0], offers[n + 1, c, 1] - offers[n, b, 1]
    u, v = norm(ux, uy), norm(vx, vy)
    return 0.5 * norm(ux / u - vx / v, uy / u - vy / v) if u and v else 1.0


@short_kernel
def _pick(
    offers: Floats, costs: Floats, prices: Floats, totals: Floats, came: Ints, picks: Ints
) -> None:
    """totals[n, b, c] becomes the least cost of a trip that ends by step n from offer b to c."""
    for n in range(1, len(costs)):
        for b in range(3):
            for c in range(3):
                least = np.inf
                for a in range(3 if costs[n, b, c] < np.inf else 0):
                    turn = prices[n] * _turn_at(offers, n, a, b, c) if prices[n] else 0.0
                    if totals[n - 1, a, b] + turn < least:
                        least, came[n, b, c] = totals[n - 1, a, b] + turn, a
                totals[n, b, c] = least + costs[n, b, c]
    last = len(costs) - 1
    for b in range(3):
        for c in range(3):
            if totals[last, b, c] < totals[last, picks[-2], picks[-1]]:
                picks[-2], picks[-1] = b, c
    for n in range(last, 0, -1):
        picks[n - 1] = came[n, picks[n], picks[n + 1]]


def newton_step(costs: Floats) -> Floats:
    """Where the parabola through the costs is least: for each vertex, in units of its offer 1.

    A choice among offers bends a long stretch only slowly, and this does it at once. A vertex that
    has an unlawful offer stays.
    """
    with np.errstate(invalid="ignore"):
        own = np.zeros((len(costs) + 1, 3))
        own[:-1] += costs[:, :, 0] - costs[:, :1, 0]
        own[1:] += costs[:, 0, :] - costs[:, :1, 0]
        slope, bend = (own[:, 1] - own[:, 2]) / 2, own[:, 1] + own[:, 2]
        sides = costs[:, [1, 2], [1, 2]] - costs[:, 1:, 0] - costs[:, 0, 1:]
        across = sides.mean(axis=1) + costs[:, 0, 0]
    stays = ~(np.isfinite(bend) & (bend > 0))
    across[stays[:-1] | stays[1:] | ~np.isfinite(across)] = 0
    slope[stays], bend[stays], step = 0, 1, np.empty(len(bend))
    _solve(bend, across, -slope, step)
    step = step if np.isfinite(step).all() else np.zeros(len(step))
    return step / max(np.abs(step).max() / _FURTHEST, 1)


@short_kernel
def _solve(diagonal: Floats, beside: Floats, right: Floats, out: Floats) -> None:
    """A tridiagonal system. A pivot that would make it indefinite is raised."""
    for n in range(1, len(diagonal)):
        share = beside[n - 1] / diagonal[n - 1]
        diagonal[n] = max(diagonal[n] - share * beside[n - 1], 0.3 * diagonal[n])
        right[n] -= share * right[n - 1]
    for n in range(len(diagonal) - 1, -1, -1):
        ahead = beside[n] * out[n + 1] if n < len(beside) else 0.0
        out[n] = (right[n] - ahead) / diagonal[n]
