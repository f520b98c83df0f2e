"""Points along the links that pass close to the apex of a view, and so could step over it."""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

import numpy as np

from ...model.periodic_terms import CLOSEST, NEAR_APEX
from ...util.arrays import Floats, Ints

AT, WEIGHT, IS_LAST = range(3)  # of a sample; the first two are shares of its link
_MOST = 16  # on one link


class Samples(NamedTuple):
    """Those of a link follow one another, from its origin."""

    first: Ints  # for each link, or -1 if it has none
    rows: Floats
    xy: Floats

    @classmethod
    def along(cls, a: Floats, b: Floats, apexes: Floats, cell: float) -> Samples:
        """For links from `a` to `b`. The samples are even in the integral of 1 / distance."""
        link, apex = _near((a + b) / 2, apexes[:, :2], NEAR_APEX * cell)
        length = np.hypot(*(b[link] - a[link]).T) + 1e-300
        ahead, off = (b[link] - a[link]) / length[:, None], a[link] - apexes[apex, :2]
        across = ahead[:, ::-1] * [1, -1]
        along, aside = (off * ahead).sum(axis=1), (off * across).sum(axis=1)
        gap = np.maximum(np.abs(aside), CLOSEST * cell)
        low, high = np.arcsinh(along / gap), np.arcsinh((along + length) / gap)
        needed = (high - low) / apexes[apex, 2]

        order = np.flatnonzero(needed > 1)
        order = order[np.argsort(-needed[order], kind="stable")]
        chosen = order[np.unique(link[order], return_index=True)[1]]  # a link's hardest apex
        counts = np.minimum(np.ceil(1.3 * needed[chosen]).astype(int), _MOST)
        first = np.full(len(a), -1, np.int32)
        first[link[chosen]] = np.cumsum(counts) - counts

        k, count = chosen.repeat(counts), counts.repeat(counts)
        rank = np.arange(len(k)) - first[link[k]]
        begins, at, ends = (
            gap[k] * np.sinh(low[k] + (high[k] - low[k]) * (rank + share) / count)
            for share in (0.0, 0.5, 1.0)
        )
        xy = at[:, None] * ahead[k] + np.copysign(gap, aside)[k, None] * across[k]
        rows = [(at - along[k]) / length[k], (ends - begins) / length[k], rank == count - 1]
        return cls(first, np.column_stack(rows).astype(np.float32), xy + apexes[apex[k], :2])


def _near(middles: Floats, apexes: Floats, reach: float) -> tuple[Ints, Ints]:
    """The pairs of a link and an apex that are within reach."""
    from scipy.spatial import KDTree  # slow to import

    if not len(apexes):
        return np.empty(0, int), np.empty(0, int)
    close = np.flatnonzero(KDTree(apexes).query(middles, distance_upper_bound=reach)[0] < np.inf)
    found = KDTree(middles[close]).query_ball_point(apexes, reach)
    apex = np.arange(len(apexes)).repeat(list(map(len, found)))
    return close[np.fromiter(chain.from_iterable(found), int)], apex
