"""The trips that are worth refining: the ways over a lattice, and over a finer one near those."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...parallel.threads import each
from ...util.arrays import Floats
from ...util.geometry import subdivided
from ...util.progress import Progress, silent
from ..lattice.effort import LatticeEffort
from ..lattice.refine import RefinedTrip
from .ends import StateEnd
from .lattice import StateLattice, Trees
from .march import STATE
from .search import StateSearch

_CLOSE = 0.25  # of the slack: all bins this close to the best are in the finer lattice


class Ways(NamedTuple):
    ways: list[Floats]
    close: Floats  # the places of the bins that are nearly as good as the best
    doubtful: float  # the exposure of a far better way whose two halves could not be joined


def rival_trips(
    lattice: StateLattice,
    trees: Trees,
    ends: tuple[StateEnd, StateEnd],
    search: StateSearch,
    guides: Sequence[Floats],
    effort: LatticeEffort,
    progress: Progress = silent,
) -> tuple[list[RefinedTrip], float]:
    """The trips, and `Ways.doubtful`. The `guides` follow paths in plan, and may not be lawful."""
    found = _ways(lattice, trees, search, effort)
    ways, doubtful, cell = found.ways, found.doubtful, lattice.grid.cell
    near = np.vstack([found.close, *(subdivided(way[:, :2], cell) for way in [*ways, *guides])])
    if len(near) and (finer := lattice.narrowed(near)) is not None:
        tasks = [(ends[0], 1.0, progress), (ends[1], -1.0, silent)]
        outward, inward = each(lambda task: finer.tree(*task), tasks)
        better, _, doubtful = _ways(finer, (outward, inward), search, effort)
        better = better[: effort.rivals // 2]
        ways = [*better[:1], *ways[: effort.rivals - 2 - len(better)], *better[1:]]
    mixed = [[way, *guides] for way in ways[:2] if guides]
    return list(each(search.lawful, [*mixed, *([way] for way in ways)])), doubtful


def _ways(lattice: StateLattice, trees: Trees, search: StateSearch, effort: LatticeEffort) -> Ways:
    totals = lattice.totals(*trees)
    least = float(totals.min(initial=np.inf))
    close = np.flatnonzero(np.isfinite(totals) & (totals <= (1 + _CLOSE * effort.slack) * least))
    places = trees[0].bins[close, STATE : STATE + 2]
    ways = lattice.ways(trees, totals, 1.1 * least, 1)
    doubtful = np.inf if ways else least
    for limit in (2 * least, np.inf):
        ways = ways or lattice.ways(trees, totals, limit, 1)
    if ways:
        first = search.lawful(ways)
        search.expect(first.cost, float(np.hypot(*np.diff(ways[0][:, :2], axis=0).T).sum()))
        # The lattice may flatter its best way.
        limit = (1 + effort.slack) * max(least, first.cost)
        ways = lattice.ways(trees, totals, limit, effort.rivals) or ways
    return Ways(ways, places, doubtful)
