"""Choices in a tube. `costs[n, a, b]` is that from offer a to state n to offer b to the next.

Offer 0 is the state itself, and offers 1 and 2 lie to either side of it.
"""

import numpy as np

from ...compiling.jit import short_kernel
from ...util.arrays import Floats, Ints

_FURTHEST = 30.0  # times the offers' distance


def cheapest(costs: Floats) -> Ints:
    """The offer to each state on the best trip."""
    picks = np.zeros(len(costs) + 1, np.int64)
    _pick(costs, np.zeros((len(picks), 3)), picks)
    return picks


@short_kernel
def _pick(costs: Floats, to_come: Floats, picks: Ints) -> None:
    for n in range(len(costs) - 1, -1, -1):
        for a in range(3):
            least = np.inf
            for b in range(3):
                least = min(least, costs[n, a, b] + to_come[n + 1, b])
            to_come[n, a] = least
    for n in range(len(picks)):
        least = np.inf
        for b in range(3):
            total = to_come[n, b] + (costs[n - 1, picks[n - 1], b] if n else 0.0)
            if total < least:
                least, picks[n] = total, b


def newton_step(costs: Floats) -> Floats:
    """Where the parabola through the costs is least: for each state, in units of its offer 1.

    A choice among offers bends a long stretch only slowly, and this does it at once. A state that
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
