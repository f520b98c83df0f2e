"""Choosing a route: ever finer lattices, each on the band of the last that may hold the best."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...compiling.jit import kernel
from ...util.arrays import Floats, Ints
from ...util.progress import Progress, silent
from ..accuracy import FAINT, SHRINKING, TerrainEffort
from ..grid.chains import along_path
from ..grid.graph import GraphMaker
from ..grid.lattice import COST, TILE, Tiling
from ..grid.trees import KEY, PathEnd, Tree


class BestRoute(NamedTuple):
    """The best way over one graph, and the band of the ways that are nearly as good."""

    inward: Tree
    outward: Tree  # only within the band
    path: Floats
    value: float  # by the graph
    exact: float  # of the path as it stands

    @classmethod
    def of(cls, maker: GraphMaker, inward: Tree, start: PathEnd, slack: float) -> BestRoute | None:
        """None if the start is cut off."""
        graph = inward.graph
        approaches = start.approaches(maker, graph.lattice)
        if (best := inward.best_of(approaches)) is None:
            return None
        node = approaches.node[best]
        path = np.vstack([approaches.foot[best], inward.way_from(node)])
        key, value = approaches.cost[best] + inward.state[node]
        exact = float(maker.pricer(graph.lattice.cell).along(path).sum())
        # Where the samples underestimate this route, another may be better by as much.
        limit = key * (1 + slack) + max(exact - value, 0)
        with np.errstate(invalid="ignore"):
            spare = np.nan_to_num(limit - inward.state[:, KEY], nan=-1, posinf=np.inf)
        return cls(inward, Tree.grown(maker, graph, approaches, False, spare), path, value, exact)

    @property
    def through(self) -> Floats:
        """The least cost of a way through each node."""
        return self.inward.state[:, KEY] + self.outward.state[:, KEY]

    def band(self, maker: GraphMaker, paths: Sequence[Floats], room: float) -> Tiling:
        """Tiles at half the spacing, round the paths and as many of the best nodes as fit."""
        lattice = self.inward.graph.lattice
        nodes = self._by_promise(maker)[: int(room / 5)]
        along = [along_path(path, lattice.cell).xy for path in paths]
        while True:
            chosen = np.zeros(len(lattice.xy), bool)
            chosen[nodes] = True
            chosen = self.inward.with_ways(chosen) | self.outward.with_ways(chosen)
            tiling = Tiling.over(maker.space.polygon.bounds, lattice.cell / 2)
            tiling.take_in(np.vstack([lattice.xy[chosen], *along]), 0.7 * lattice.cell)
            excess = TILE**2 * tiling.used.sum() / room
            if excess <= 1 or not len(nodes):
                return tiling
            nodes = nodes[: int(0.8 * len(nodes) / excess)]

    def _by_promise(self, maker: GraphMaker) -> Ints:
        """The watched nodes of the band, those first by which a better way is likeliest to lead.

        Dead ends come last: all round unseen ground, a way there and back costs next to nothing.
        """
        lattice, excess = self.inward.graph.lattice, self.through
        watched = lattice.samples[:, COST] * maker.space.size > FAINT * self.value
        nodes = np.flatnonzero(np.isfinite(excess) & watched)
        ahead, behind = self.inward.onward[nodes], self.outward.onward[nodes]
        steps = (lattice.xy[np.maximum(way, 0)] - lattice.xy[nodes] for way in (ahead, behind))
        turns_back = (np.multiply(*steps).sum(axis=1) > 0) & (ahead >= 0) & (behind >= 0)
        return nodes[np.lexsort((excess[nodes], turns_back))]

    def rivals(self, apart: float, within: float) -> Iterator[Floats]:
        """Other ways within a share of the best, the cheapest first.

        Each follows a stretch on which both trees agree, `apart` metres from all before it.
        """
        xy, through = self.inward.graph.lattice.xy, self.through
        middles = np.empty(len(xy), np.int64)
        middles = middles[: _plateaus(self.inward.onward, self.outward.onward, xy, apart, middles)]
        middles = middles[np.argsort(through[middles], kind="stable")]
        middles = middles[through[middles] <= (1 + within) * through.min()]
        path, points = self.path, shapely.points(xy[middles])
        while True:
            line = shapely.linestrings(path)
            shapely.prepare(line)
            far = ~shapely.dwithin(line, points, apart)
            middles, points = middles[far], points[far]
            if not len(middles):
                return
            halves = (tree.way_from(middles[0]) for tree in (self.outward, self.inward))
            yield (path := np.vstack([next(halves)[:0:-1], next(halves)]))


def narrowed(
    maker: GraphMaker,
    inward: Tree,
    ends: tuple[PathEnd, PathEnd],
    effort: TerrainEffort,
    known: Sequence[Floats],
    along: Sequence[Floats],
    progress: Progress = silent,
) -> list[BestRoute]:
    """On a whole lattice and each finer one, which holds `known` paths and ground `along` more."""
    found: list[BestRoute] = []
    start, goal = ends
    room = effort.band * max(maker.space.polygon.area / maker.cell**2, effort.nodes / 4)
    while way := BestRoute.of(maker, inward, start, effort.slack * SHRINKING ** len(found)):
        found.append(way)
        if len(found) > effort.halvings:
            break
        progress(len(found) / (effort.halvings + 1), "Narrowing the routes")
        paths = [way.path, *known]
        tiling = way.band(maker, [*paths, *along], room)
        # A way between steep ground may be open only just where it was found.
        graph = maker.over(tiling, paths if maker.metric.slopes.steepest < np.inf else known)
        inward = Tree.grown(maker, graph, goal.approaches(maker, graph.lattice), True)
    return found


@kernel
def _plateaus(inward: Ints, outward: Ints, xy: Floats, least: float, out: Ints) -> int:
    """The middle node of each stretch that both trees share, if it spans `least` metres."""
    count = 0
    for first in range(len(inward)):
        if outward[first] == -1 or (outward[first] >= 0 and inward[outward[first]] == first):
            continue
        last, middle, steps = first, first, 0
        while inward[last] >= 0 and outward[inward[last]] == last:
            last = inward[last]
            middle = inward[middle] if steps & 1 else middle
            steps = steps + 1
        if (xy[last, 0] - xy[first, 0]) ** 2 + (xy[last, 1] - xy[first, 1]) ** 2 >= least * least:
            out[count] = middle
            count += 1
    return count
