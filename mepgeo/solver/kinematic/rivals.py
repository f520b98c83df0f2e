"""The trips that are worth refining: the ways over a lattice, and over finer ones near those."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...parallel.threads import each
from ...util.arrays import Floats
from ...util.geometry import subdivided
from ...util.progress import Progress, silent
from ..grid.values import NOTHING
from ..timed.effort import LatticeEffort
from ..timed.refine import RefinedTrip
from .ends import StateEnd
from .lattice import StateLattice, Trees
from .march import STATE, StateTree
from .search import StateSearch

_CLOSE = 0.25  # of the slack: all bins this close to the best are in the finer lattice
_RESOLVED = 0.04  # the most that a lattice which resolves the intensity misprices its best way
_SOUND = 0.25  # beyond this, its prices do not even tell a good way from a bad one
_ROUGH = 0.125  # of a smaller mispricing: what shadows that are finer than the cells may hide
_MOST_NARROWINGS = 3


class RivalRoutes(NamedTuple):
    ways: list[Floats]
    close: Floats  # the places of the bins that are nearly as good as the best
    doubtful: float  # the exposure of a far better way whose two halves could not be joined
    misfit: float  # the share by which the best way is mispriced, if the cells are too large; or 0

    def error_of(self, exposure: float) -> float:
        """How much better than a refined trip one may be that this lattice could not show."""
        share = self.misfit if self.misfit > _SOUND else _ROUGH * self.misfit
        return max(exposure - self.doubtful, share * exposure)


def rival_trips(
    lattice: StateLattice,
    trees: Trees,
    ends: tuple[StateEnd, StateEnd],
    search: StateSearch,
    guides: Sequence[Floats],
    effort: LatticeEffort,
    progress: Progress = silent,
) -> tuple[list[RefinedTrip], RivalRoutes]:
    """The trips, and what the finest lattice found.

    The `guides` follow paths in plan, and may not be lawful.
    """
    found = _ways(lattice, trees, search, effort)
    ways = found.ways
    for level in range(_MOST_NARROWINGS):
        lines = [subdivided(way[:, :2], lattice.grid.cell) for way in [*ways, *guides]]
        near = np.vstack([found.close, *lines])
        finer = lattice.narrowed(near) if len(near) else None
        if finer is None and found.misfit and lines:  # the ground that seems as good may be all
            finer = lattice.narrowed(np.vstack(lines))
        if finer is None:
            break
        tasks = [(ends[0], 1.0, silent if level else progress), (ends[1], -1.0, silent)]
        outward, inward = each(partial(_tree, lattice := finer), tasks)
        closer = _ways(lattice, (outward, inward), search, effort)
        found = closer if closer.ways else closer._replace(misfit=found.misfit)
        better = found.ways[: effort.rivals // 2]
        kept = ways if level else ways[: effort.rivals - 2 - len(better)]
        ways = [*better[:1], *kept, *better[1:]]
        if not (found.misfit and better):
            break
    mixed = [[way, *guides] for way in ways[:2] if guides]
    return list(each(search.lawful, [*mixed, *([way] for way in ways)])), found


def _tree(lattice: StateLattice, task: tuple[StateEnd, float, Progress]) -> StateTree:
    return lattice.tree(*task)


def _ways(
    lattice: StateLattice, trees: Trees, search: StateSearch, effort: LatticeEffort
) -> RivalRoutes:
    totals = lattice.totals(*trees)
    least = float(totals.min(initial=np.inf))
    close = np.flatnonzero(np.isfinite(totals) & (totals <= (1 + _CLOSE * effort.slack) * least))
    places = trees[0].bins[close, STATE : STATE + 2]
    ways = lattice.ways(trees, totals, 1.1 * least, 1)
    doubtful, misfit = np.inf if ways else least, 0.0
    for limit in (2 * least, np.inf):
        ways = ways or lattice.ways(trees, totals, limit, 1)
    if ways:
        first = search.lawful(ways)
        search.expect(first.cost, float(np.hypot(*np.diff(ways[0][:, :2], axis=0).T).sum()))
        low, high = sorted((least, first.cost))
        misfit = 1 - low / high if NOTHING < first.cost < np.inf else 0.0
        # The lattice may underestimate its best way.
        limit = (1 + effort.slack) * max(least, first.cost)
        ways = lattice.ways(trees, totals, limit, effort.rivals) or ways
    return RivalRoutes(ways, places, doubtful, misfit if misfit > _RESOLVED else 0.0)
