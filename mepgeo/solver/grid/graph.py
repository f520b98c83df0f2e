"""A graph over the free space: a lattice with the cost sampled on it, and exact links.

In the open, each node reaches 32 others, at a cost that is read off the samples. Near a wall, a
fence, a zone's edge or a view that is narrower than the lattice, each link is integrated exactly.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...compiling.jit import collect, kernel
from ...model.cost import UNSEEN
from ...model.scene import Scene
from ...model.slopes import is_too_steep
from ...model.terrain_cost import Resolution, TerrainMetric, Work, cost_at, darkest
from ...parallel.threads import in_fixed_blocks
from ...util.arrays import Flags, Floats, Ints
from ...util.geometry import foot, lengths_of, norm
from ...util.progress import Progress, part, silent
from ...util.spatial_index import SpatialIndex, build_index, nearest
from ..domain.free_space import FreeSpace
from ..domain.walls import Walls, is_free
from . import chains
from .chains import Chains
from .lattice import (
    COST,
    ELEVATION,
    MOST_ROOM,
    ROOM,
    TILE,
    Lattice,
    Tiling,
    is_roomy,
    node_at,
    nodes_near,
    place_of,
)
from .steps import TerrainPricer, resolution_for

LINK, _HUB_LINK = 2.3, 1.5  # spacings: the longest link between lattice nodes, and from a hub
_DARKER = 0.8  # than both of its neighbours, for a gap between views to get a node
_BESIDE_GATE = 2e-3  # metres
_AT_ONCE = 100_000  # links, between reports of progress
_MOST_ALONG_ZONES = 30_000  # nodes: beyond that, zones are only sampled


class Graph(NamedTuple):
    """Node v is linked to each of to[first[v]:first[v + 1]]."""

    lattice: Lattice
    first: Ints
    to: Ints
    costs: Floats  # of each link: from the node, and toward it


class GraphMaker:
    """Makes graphs over one scene's free space. `cell` is the spacing of the whole one."""

    def __init__(self, scene: Scene, space: FreeSpace, cell: float) -> None:
        self.scene, self.space, self.cell = scene, space, cell
        self.metric = scene.terrain_metric.for_search(hasty=True)
        self._under_sensors = scene.heights.landform.ground_at(scene.seeing.xy)

    def pricer(self, cell: float) -> TerrainPricer:
        return TerrainPricer(self.metric, self.space.walls, resolution_for(cell, cell / 6), UNSEEN)

    def whole(self, progress: Progress = silent) -> Graph:
        return self.over(self.free_tiles(self.space.polygon.bounds), (), progress)

    def free_tiles(self, bounds: tuple[float, ...]) -> Tiling:
        tiling = Tiling.over(bounds, self.cell)
        _mark_free(self.space.walls, tiling)
        return tiling

    def over(self, tiling: Tiling, known: Sequence[Floats], progress: Progress = silent) -> Graph:
        """The graph on some tiles. It holds the `known` paths as they are."""
        cell, walls = tiling.cell, self.space.fenced.walls
        zones = self._followed_zones
        detail = self.metric.fine_detail(cell, self._under_sensors)
        hazards = (walls, build_index(np.vstack([zones, detail])), cell)
        xy = tiling.nodes()
        samples, bits = self._sampled(xy, hazards, part(progress, 0, 0.7))
        west, south = tiling.origin.tolist()
        none = build_index(np.empty((0, 5)))
        lattice = Lattice(west, south, cell, tiling.numbers(), len(xy), xy, samples, none)
        lines = [chains.along_walls(walls, cell), chains.along_zones(zones, cell)]
        lines += [
            chains.through_gates(*self.scene.cost.gates, _BESIDE_GATE),
            Chains.of_points(self._gaps(lattice, bits)),
            *(chains.along_path(path, cell) for path in known),
        ]
        lines = [each.only(tiling.holds(each.xy)) for each in (*lines, self.passes)]
        others = Chains.joined(lines)
        more = self._sampled(others.xy, (walls, none, 0.0), silent)[0]
        hubs = np.flatnonzero(others.hubs)
        lattice = lattice._replace(
            xy=np.vstack([xy, others.xy]),
            samples=np.vstack([samples, more]),
            hubs=build_index(np.column_stack([np.tile(others.xy[hubs], 2), len(xy) + hubs]), True),
        )
        progress(0.75, "Linking the lattice")
        return self._linked(
            lattice, len(xy) + others.pairs, len(lines[-1].xy), part(progress, 0.75, 1)
        )

    @cached_property
    def _followed_zones(self) -> Floats:
        """The edges that get nodes of their own: all, or else those of trails and polygons."""
        zones = self.scene.zones
        for edges in (zones.edges[:, :4], zones.edges[zones.drawn, :4]):
            if (lengths_of(edges) / self.cell + 1).sum() <= _MOST_ALONG_ZONES:
                return edges
        return np.empty((0, 4))

    @cached_property
    def passes(self) -> Chains:
        """Between steep ground. There are none if there would be too many."""
        ground, slopes, found = self.scene.landform.ground, self.metric.slopes, None
        if ground is not None and slopes.steepest < np.inf:
            found = chains.passes(slopes, ground, np.array(self.space.polygon.bounds))
        return found or Chains.of_points(np.empty((0, 2)))

    def _sampled(
        self, xy: Floats, hazards: tuple[Walls, SpatialIndex, float], progress: Progress
    ) -> tuple[Floats, Ints]:
        metric, samples, bits = self.metric, np.empty((len(xy), 3)), np.zeros(len(xy), np.int64)
        xy = np.ascontiguousarray(xy)  # another layout would be compiled anew
        in_fixed_blocks(
            lambda k: _sample(metric, metric.work(), *hazards, xy[k], samples[k], bits[k]),
            len(xy),
            1024,
            lambda done, _: progress(done, "Tracing the lines of sight"),
        )
        return samples, bits

    def _gaps(self, lattice: Lattice, bits: Ints) -> Floats:
        """Points between neighbouring nodes at which one view has ended and the next not begun."""
        metric, resolution = self.metric, resolution_for(lattice.cell, lattice.cell / 4)
        found = np.full((lattice.regular, 2, 2), np.nan)
        in_fixed_blocks(
            lambda k: _find_gaps(
                metric, metric.work(), resolution, lattice, bits, k.start, found[k]
            ),
            lattice.regular,
            4096,
        )
        return found[np.isfinite(found[..., 0])]

    def _linked(self, lattice: Lattice, chained: Ints, passes: int, progress: Progress) -> Graph:
        """The last nodes are `passes`. They are many, so their links are priced by samples."""
        is_hub = np.zeros(len(lattice.xy), bool)
        is_hub[lattice.hubs.items[:, 4].astype(int)] = True
        rows, near = 16 * len(lattice.hubs.items) + len(lattice.xy) // 2, np.empty(256, np.int64)
        close = collect(_close_pairs, rows, 2, lattice, is_hub, near).astype(int)
        chained = chained[(lattice.samples[chained, ROOM] >= 0).all(axis=1)]
        pairs = np.vstack([close, chained])
        pricer, costs = self.pricer(lattice.cell), np.empty((len(pairs), 2))
        quick = pairs.max(axis=1) >= len(lattice.xy) - passes * (
            not len(self.metric.ground.grid.items)
        )
        costs[~quick] = self._both_ways(pricer, lattice.xy[pairs[~quick].T], progress)
        if quick.any():
            timing = pricer._replace(metric=self.metric.unwatched(), floor=1.0)
            mean = lattice.samples[pairs[quick], COST].mean(axis=1, keepdims=True) + UNSEEN
            costs[quick] = mean * self._both_ways(timing, lattice.xy[pairs[quick].T], silent)
        allowed = np.isfinite(costs).any(axis=1)
        pairs, costs = pairs[allowed], costs[allowed]
        pairs, costs = np.vstack([pairs, pairs[:, ::-1]]), np.vstack([costs, costs[:, ::-1]])
        order = np.argsort(pairs[:, 0], kind="stable")
        starts = np.append(0, np.bincount(pairs[:, 0], minlength=len(lattice.xy)).cumsum())
        return Graph(lattice, starts, pairs[order, 1].astype(np.int32), costs[order])

    def _both_ways(self, pricer: TerrainPricer, ends: Floats, progress: Progress) -> Floats:
        costs = np.empty((ends.shape[1], 2))
        for first in range(0, len(costs), _AT_ONCE):
            progress(first / len(costs), "Linking the lattice")
            rows = slice(first, first + _AT_ONCE)
            costs[rows] = pricer.of(*ends[:, rows])[:, None]
            if self.metric.is_one_way:
                costs[rows, 1] = pricer.of(*ends[::-1, rows])
        return costs


@kernel
def _mark_free(walls: Walls, tiling: Tiling) -> None:
    side = TILE * tiling.cell
    for row in range(1, tiling.used.shape[0] - 1):
        for column in range(1, tiling.used.shape[1] - 1):
            x = tiling.origin[0] + side * (column + 0.375)
            y = tiling.origin[1] + side * (row + 0.375)
            near = nearest(walls.grid, x, y, 0.72 * side) >= 0
            tiling.used[row, column] = near or is_free(walls, x, y)


@kernel
def _sample(
    metric: TerrainMetric,
    work: Work,
    walls: Walls,
    detail: SpatialIndex,
    cell: float,
    xy: Floats,
    samples: Floats,
    bits: Ints,
) -> None:
    for v in range(len(xy)):
        x, y, room = xy[v, 0], xy[v, 1], MOST_ROOM * cell
        samples[v, COST], samples[v, ELEVATION], samples[v, ROOM] = np.nan, np.nan, -1.0
        if not is_free(walls, x, y):
            continue
        samples[v, COST], bits[v], samples[v, ELEVATION] = cost_at(metric, work, x, y)
        if metric.slopes.steepest < np.inf and is_too_steep(metric.slopes, (x, y, 0.0, 0.0)):
            continue
        for grid in (walls.grid, detail):
            i = nearest(grid, x, y, room)
            room = foot(grid.items, i, x, y)[2] if i >= 0 else room
        samples[v, ROOM] = room


@kernel
def _find_gaps(
    metric: TerrainMetric,
    work: Work,
    resolution: Resolution,
    lattice: Lattice,
    bits: Ints,
    first: int,
    found: Floats,
) -> None:
    for a in range(first, first + len(found)):
        x, y = lattice.xy[a, 0], lattice.xy[a, 1]
        i, j = place_of(lattice, x, y)
        for north in range(2):
            b = node_at(lattice, i + 1 - north, j + north)
            if b >= 0 and bits[a] & ~bits[b] and bits[b] & ~bits[a]:
                dx, dy = lattice.xy[b, 0] - x, lattice.xy[b, 1] - y
                t, share = darkest(metric, work, (x, y, dx, dy), resolution)
                if share < _DARKER:
                    found[a - first, north, 0], found[a - first, north, 1] = x + t * dx, y + t * dy


@kernel
def _close_pairs(lattice: Lattice, is_hub: Flags, near: Ints, out: Floats) -> int:
    """The neighbours whose cost the samples do not tell. The one with less room lists the pair."""
    count, cell, xy = 0, lattice.cell, lattice.xy
    for a in range(len(xy)):
        room, regular = lattice.samples[a, ROOM], a < lattice.regular
        if not 0.0 <= room < 2.0 * cell or not (regular or is_hub[a]):
            continue
        reach = cell * (LINK if regular else _HUB_LINK)
        for k in range(nodes_near(lattice, xy[a, 0], xy[a, 1], reach, near)):
            b = near[k]
            length = norm(xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1])
            if (lattice.samples[b, ROOM], b) <= (room, a) or is_roomy(lattice, a, b, length):
                continue
            if regular and abs(length - 2.0 * cell) < 0.1 * cell:  # two shorter links in line
                continue
            if count == len(out):
                return -1
            out[count, 0], out[count, 1] = a, b
            count += 1
    return count
