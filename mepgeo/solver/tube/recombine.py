"""The best trip that changes from one of several to another wherever it likes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...util.arrays import Floats, Ints
from .refiner import RefinedTrip, Refiner


def recombined(
    refiner: Refiner, trips: Sequence[Floats] = (), ways: Sequence[Floats] = ()
) -> RefinedTrip:
    """It may cost infinity. `ways` need be lawful only at their ends: vertices may be skipped."""
    from scipy.sparse import csgraph, csr_array  # slow to import

    every = [*ways, *trips]
    vertices, firsts = np.vstack(every), np.cumsum([0, *map(len, every)])
    pairs = [firsts[k] + _skips(len(trip), k < len(ways)) for k, trip in enumerate(every)]
    for first, trip in zip(firsts, every if len(every) > 1 else (), strict=False):
        onto = refiner.following(trip, vertices)
        onto[first : first + len(trip)] = -1
        others = np.flatnonzero(onto >= 0)
        for skipped in (0, 1, 4 if ways else 2):
            rows = np.minimum(onto[others] + skipped, len(trip) - 1)
            pairs.append(np.column_stack([others, first + rows]))
    a, b = np.unique(np.vstack(pairs), axis=0).T
    costs = refiner.price(vertices[a], vertices[b]) + 1e-300
    kept = np.isfinite(costs)
    links = (a[kept].astype("i4"), b[kept].astype("i4"))
    totals, came, _ = csgraph.dijkstra(
        csr_array((costs[kept], links), (len(vertices),) * 2),
        indices=firsts[:-1],
        min_only=True,
        return_predecessors=True,
    )
    lasts = firsts[1:] - 1
    rows = [lasts[np.argmin(totals[lasts] + refiner.lateness(vertices[lasts]))]]
    while came[rows[-1]] >= 0:
        rows.append(came[rows[-1]])
    return refiner.take(vertices[rows[::-1]]) if rows[1:] else RefinedTrip(every[0], np.inf, 0.0)


def _skips(count: int, is_rough: bool) -> Ints:
    """Pairs of rows that are 1, 2, 4... apart. The longer ones are fewer, but overlap."""
    pairs = []
    for power in range(max(count - 1, 1).bit_length() + 1 if is_rough else 1):
        span = 2**power
        first = np.arange(-span, count, max(span // 2, 1))
        pairs.append(np.column_stack([first, first + span]).clip(0, count - 1))
    found = np.vstack(pairs)
    return found[found[:, 0] < found[:, 1]]
