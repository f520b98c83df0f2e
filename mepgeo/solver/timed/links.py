"""The nodes in plan that a trip may use, and the straight links between them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...compiling.jit import collect, kernel
from ...model.scene import Scene
from ...model.terrain_cost import TerrainMetric
from ...model.timed_cost import cut_into_legs
from ...util.arrays import Flags, Floats, Ints
from ...util.geometry import norm, simple_parts
from ...util.progress import Progress, silent
from ...util.spatial_index import are_near, build_index
from ..domain.free_space import FreeSpace
from ..grid.graph import GraphMaker
from ..grid.lattice import COST, ROOM, TILE, Lattice, is_roomy, node_at, place_of
from ..grid.trees import PathEnd
from .samples import Samples

HASTE = 0.988  # a way over 16 directions is longer than the straight one by about this much
_UNEVEN = 0.2  # a link whose ends differ by this share of their sum is integrated exactly


class TimedLinks(NamedTuple):
    """Those from node v are first[v]:first[v + 1]. Times are in metres at full speed."""

    first: Ints
    to: Ints
    time: Floats
    cost: Floats  # the exposure to the steady sensors
    sample: Ints  # as `Samples.first`

    @classmethod
    def of(
        cls, count: int, origin: Ints, to: Ints, time: Floats, cost: Floats, sample: Ints
    ) -> TimedLinks:
        order = np.argsort(origin, kind="stable")
        first = np.append(0, np.cumsum(np.bincount(origin, minlength=count)))
        time, cost = (each[order].clip(max=1e30).astype(np.float32) for each in (time, cost))
        return cls(first, to[order].astype(np.int32), time, cost, sample[order])

    @property
    def origin(self) -> Ints:
        return np.arange(len(self.first) - 1).repeat(np.diff(self.first))

    def reversed(self) -> TimedLinks:
        return TimedLinks.of(
            len(self.first) - 1, self.to, self.origin, self.time, self.cost, self.sample
        )

    def least_times(self, sources: Flags) -> Floats:
        """From the nearest of some nodes to each."""
        from scipy.sparse import csgraph, csr_array  # slow to import

        count = len(self.first) - 1
        if not sources.any():
            return np.full(count, np.inf)
        graph = csr_array((self.time.astype(float), self.to, self.first.astype("i4")), (count,) * 2)
        return csgraph.dijkstra(graph, indices=np.flatnonzero(sources), min_only=True)


class PlanGraph(NamedTuple):
    maker: GraphMaker
    lattice: Lattice
    onward: TimedLinks
    back: TimedLinks
    samples: Samples

    @classmethod
    def over(
        cls,
        steady: Scene,
        space: FreeSpace,
        ground: shapely.Geometry,
        cell: float,
        lines: Sequence[Floats],
        apexes: Floats,
        reach: int,
        progress: Progress = silent,
    ) -> PlanGraph:
        """On some `ground` of a scene whose sensors do not change, with nodes along the `lines`.

        Links span up to `reach` rows or columns.
        """
        maker = GraphMaker(steady, space, cell)
        tiling = maker.free_tiles(ground.bounds)
        centres = tiling.origin + TILE * cell * (np.argwhere(tiling.used)[:, ::-1] + 0.375)
        tiling.used[tiling.used] = shapely.intersects_xy(ground.buffer(TILE * cell), *centres.T)
        lattice, first, to, costs = maker.over(tiling, lines, progress)

        moves = _moves(reach)
        haste = 1 - (1 - HASTE) * (2 / reach) ** 2
        pairs = collect(_roomy_pairs, len(moves) * lattice.regular, 2, lattice, moves).astype(
            np.int32
        )
        pairs = np.vstack([pairs, pairs[:, ::-1]])
        origin = np.arange(len(first) - 1).repeat(np.diff(first))
        pairs = np.vstack([pairs, np.column_stack([origin, to])])
        time, roomy = np.empty(len(pairs)), len(pairs) - len(to)
        _time_links(maker.metric, np.empty((2048, 2)), np.empty((512, 7)), lattice.xy, pairs, time)
        ends = lattice.samples[pairs[:roomy], COST]
        pace = steady.cost.pace(lattice.xy)[pairs[:roomy, 0]]
        cost = np.append(ends.mean(axis=1) / pace * time[:roomy], costs[:, 0])
        uneven = np.flatnonzero(np.abs(ends[:, 0] - ends[:, 1]) > _UNEVEN * ends.sum(axis=1))
        cost[uneven] = maker.pricer(cell).of(*lattice.xy[pairs[uneven].T])
        kept = np.isfinite(time) & np.isfinite(cost)
        time, cost = np.maximum(haste * time[kept], 1e-9 * cell), haste * cost[kept]
        a, b = pairs[kept].T
        samples = Samples.along(lattice.xy[a], lattice.xy[b], apexes, cell)
        onward = TimedLinks.of(len(lattice.xy), a, b, time, cost, samples.first)
        return cls(maker, lattice, onward, onward.reversed(), samples)

    @property
    def points(self) -> Floats:
        """The nodes, and then the samples."""
        return np.vstack([self.lattice.xy, self.samples.xy])

    def nodes_on(self, end: PathEnd) -> Flags:
        xy = self.lattice.xy
        found = are_near(build_index(end.segments), xy, 0.1 * self.maker.space.walls.nudge)
        if (ground := ground_of(end.shape)).area:
            found |= shapely.contains_xy(ground, *xy.T)
        return found & (self.lattice.samples[:, ROOM] >= 0)


def _moves(reach: int) -> Ints:
    """One of each two opposite directions."""
    rows = [(i, j) for j in range(reach + 1) for i in range(-reach, reach + 1) if j or i > 0]
    return np.array(
        [move for move in rows if math.gcd(*move) == 1 and math.hypot(*move) < reach + 0.3]
    )


def ground_of(end: shapely.Geometry) -> shapely.Geometry:
    """The polygons of a start or a goal."""
    parts = simple_parts(end)
    return shapely.union_all([shapely.Polygon(), *parts[shapely.area(parts) > 0]])


def lines_on(end: PathEnd) -> list[Floats]:
    """Polylines that hold all of an end's terminal."""
    first, last = end.segments[:, :2], end.segments[:, 2:]
    runs = np.split(end.segments, np.flatnonzero((first[1:] != last[:-1]).any(axis=1)) + 1)
    lines = [np.vstack([run[:, :2], run[-1:, 2:]]) for run in runs if len(run)]
    return [line if np.ptp(line, axis=0).any() else line[:1] for line in lines]


@kernel
def _roomy_pairs(lattice: Lattice, moves: Ints, out: Floats) -> int:
    count = 0
    for a in range(lattice.regular):
        i, j = place_of(lattice, lattice.xy[a, 0], lattice.xy[a, 1])
        for k in range(len(moves)):
            b = node_at(lattice, i + moves[k, 0], j + moves[k, 1])
            length = lattice.cell * norm(moves[k, 0], moves[k, 1])
            if b >= 0 and is_roomy(lattice, a, b, length):
                out[count, 0], out[count, 1], count = a, b, count + 1
    return count


@kernel
def _time_links(
    metric: TerrainMetric, met: Floats, legs: Floats, xy: Floats, pairs: Ints, out: Floats
) -> None:
    is_even = not (len(metric.ground.grid.items) or metric.slopes.ground.is_given)
    for k in range(len(pairs)):
        x, y = xy[pairs[k, 0], 0], xy[pairs[k, 0], 1]
        step = (x, y, xy[pairs[k, 1], 0] - x, xy[pairs[k, 1], 1] - y)
        out[k] = norm(step[2], step[3]) if is_even else cut_into_legs(metric, met, legs, step)[1]
