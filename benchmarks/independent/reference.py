"""The slow reference: a dense graph search, then a polish of every route that comes close."""

from __future__ import annotations

import math

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from .integral import cut, intensities, intensity, kernel, scratch, step_exposure
from .network import Network, network
from .problem import Array, Problem, segments
from .terrain import blocked, free_ground, terrain
from .trellis import polish

NEIGHBOURHOOD = 4.2  # cells: 40 directions on the lattice, at most 0.8% too long
RIVALRY = 0.03  # routes within this share of the graph's best are polished too
RIVALS = 12
ROUGH = (1e-3, 1e-4)
FINE = (1e-4, 1.5e-5, 2e-6, 2e-6)


class Reference:
    """A graph over a lattice, walls, jumps and their corners, with exact wall tests."""

    def __init__(self, problem: Problem, cells: int = 140) -> None:
        self.problem = problem
        self.spacing = problem.size / cells
        self.net = network(problem)
        self.free, self.inner, margin = free_ground(problem)
        shapely.prepare(self.free)
        self.land = terrain(self.net, self.free, self.inner, margin)
        self.goal = self.outline(problem.goal)

    def path(self) -> Array | None:
        """The least exposed path found from start to goal, or None if there is none."""
        start = self.outline(self.problem.start)
        ends = (start, self.goal)
        sources, targets = (_spaced(end, self.spacing / 2) for end in ends)
        graph = _Graph(self, sources, targets, *self._nodes(), NEIGHBOURHOOD * self.spacing)
        rough = [self._polish(ends, xy, ROUGH) for xy in graph.rivals(self.spacing)]
        if not rough:
            return None
        if len(rough) > 1:
            # The best route may take one stretch from one rival and the next from another.
            paths = [xy for _, xy in rough]
            dense = [_spaced(np.hstack([xy[:-1], xy[1:]]), self.spacing) for xy in paths]
            firsts, lasts = (np.array([xy[k] for xy in paths]) for k in (0, -1))
            nodes = np.unique(np.vstack(dense), axis=0)
            spliced = _Graph(self, firsts, lasts, np.empty((0, 2)), nodes, 2 * self.spacing).best()
            rough += [] if spliced is None else [self._polish(ends, spliced, ROUGH[1:])]
        rough.sort(key=lambda found: found[0])
        finalists: list[Array] = []
        for total, xy in rough:
            lines = [shapely.LineString(path) for path in (xy, *finalists)]
            apart = shapely.hausdorff_distance(lines[0], lines[1:]) > self.spacing / 4
            if total <= 1.0005 * rough[0][0] and apart.all() and len(finalists) < 3:
                finalists.append(xy)
        return min((self._polish(ends, xy, FINE) for xy in finalists), key=lambda f: f[0])[1]

    def field(self, points: Array) -> Array:
        """The least exposure from each point to the goal; NaN where there is no way."""
        targets = _spaced(self.goal, self.spacing / 2)
        graph = _Graph(self, points, targets, *self._nodes(), NEIGHBOURHOOD * self.spacing)
        values = np.full(len(points), np.nan)
        for i, point in enumerate(points):
            if (xy := graph.onward(i)) is not None:
                values[i] = self._polish((np.tile(point, (1, 2)), self.goal), xy, ROUGH)[0]
        return values

    def _polish(
        self, ends: tuple[Array, Array], xy: Array, bends: tuple[float, ...]
    ) -> tuple[float, Array]:
        return polish(self.net, self.land, ends, xy, self.spacing, bends)

    def outline(self, end: shapely.Geometry) -> Array:
        """The segments from which a path may leave an end."""
        sleeve = end.buffer(4 * self.land.margin, cap_style="square", join_style="mitre")
        return segments(sleeve.intersection(self.inner))

    def _nodes(self) -> tuple[Array, Array]:
        """The lattice, and the nodes that follow the site's own features."""
        step, land, sensors = self.spacing, self.land, self.problem.xy
        west, south, east, north = self.problem.area.bounds
        x, y = np.meshgrid(
            *(np.arange(a + step / 2, b, step) for a, b in ((west, east), (south, north)))
        )
        lattice = np.column_stack([x.ravel(), y.ravel()])
        run = land.edges[:, 2:] - land.edges[:, :2]
        aside = np.tile(run[:, ::-1] * [1, -1] / np.hypot(*run.T)[:, None], 2) * land.margin / 4
        left, right = (_spaced(land.edges + side, step) for side in (aside, -aside))
        cheaper = intensities(self.net, left) < intensities(self.net, right)
        extra = [land.landmarks, np.where(cheaper[:, None], left, right)]
        for cx, cy, radius in land.rims:
            count = max(16, math.ceil(2 * np.pi * radius / step))
            turn = np.arange(count) * 2 * np.pi / count
            outside = radius / math.cos(np.pi / count) + land.margin  # so that chords clear the rim
            extra.append(
                np.column_stack([cx + outside * np.cos(turn), cy + outside * np.sin(turn)])
            )
        # Passes too narrow for the lattice: between two sensors, or a sensor and a wall.
        close = KDTree(sensors).query_pairs(4 * step, output_type="ndarray")
        extra.append(sensors[close].mean(axis=1))
        walls = shapely.linestrings(segments(self.inner).reshape(-1, 2, 2))
        eyes = shapely.points(sensors)
        eye, wall = shapely.STRtree(walls).query(eyes, "dwithin", 2 * step)
        extra.append(shapely.get_coordinates(shapely.shortest_line(walls[wall], eyes[eye]))[::2])
        features = np.unique(np.vstack(extra), axis=0)
        return (
            lattice[shapely.contains_xy(self.free, *lattice.T)],
            features[shapely.contains_xy(self.free, *features.T)],
        )


class _Graph:
    """Shortest path trees from the sources and from the targets."""

    def __init__(
        self,
        site: Reference,
        sources: Array,
        targets: Array,
        lattice: Array,
        others: Array,
        reach: float,
    ) -> None:
        self.xy = xy = np.vstack([sources, targets, others, lattice])
        pairs = KDTree(xy).query_pairs(reach, output_type="ndarray")
        # A lattice step that repeats a shorter one adds nothing.
        cells = np.rint((xy[pairs[:, 0]] - xy[pairs[:, 1]]) / site.spacing).astype(int)
        pairs = pairs[(pairs[:, 0] < len(xy) - len(lattice)) | (np.gcd(*cells.T) == 1)]
        self.values = values = intensities(site.net, xy)
        room = KDTree(site.problem.xy).query(xy)[0]
        weights = _weights(site.net, site.land.walls, np.column_stack([xy, values, room]), pairs)
        # A trace of cost for length keeps paths short on unwatched ground.
        lengths = np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T)
        weights += 1e-6 * values[values > 0].min(initial=1.0) * lengths + 1e-300
        passable = np.isfinite(weights)
        edges = coo_array((weights[passable], tuple(pairs[passable].T)), (len(xy), len(xy))).tocsr()
        self.sources = np.arange(len(sources))
        (self.spent, self.back, _), (self.left, self.ahead, _) = (
            dijkstra(edges, False, nodes, return_predecessors=True, min_only=True)
            for nodes in (self.sources, len(sources) + np.arange(len(targets)))
        )

    def onward(self, node: int) -> Array | None:
        """The best path from a node to the targets."""
        return self.xy[chain(self.ahead, node)] if np.isfinite(self.left[node]) else None

    def best(self) -> Array | None:
        return self.onward(int(self.left[self.sources].argmin()))

    def rivals(self, spacing: float) -> list[Array]:
        """Distinct routes near the best. Each holds a plateau: a stretch in both trees."""
        through = self.spent + self.left
        if not np.isfinite(through.min()):
            return []
        nodes = np.arange(len(through))
        onward = np.where(
            (self.ahead >= 0) & (self.back[self.ahead.clip(0)] == nodes), self.ahead, -1
        )
        heads = (onward >= 0) & ~np.isin(nodes, onward) & (through <= (1 + RIVALRY) * through.min())
        routes: list[Array] = []
        taken = shapely.MultiLineString()
        for head in nodes[heads][np.argsort(through[heads])]:
            plateau = self.xy[chain(onward, head)]
            if routes and shapely.LineString(plateau).length < 2 * spacing:
                continue
            stops = chain(self.back, head)[:0:-1] + chain(self.ahead, head)
            route = self.xy[stops]
            if routes:
                apart = shapely.distance(shapely.points(route), taken) * (self.values[stops] > 0)
                detour = np.hypot(*np.diff(route, axis=0).T)[apart[1:] > spacing / 2].sum()
                # A short plateau in a long detour is only the lattice's grain.
                if apart.max() < 1.5 * spacing or shapely.LineString(plateau).length < 0.2 * detour:
                    continue
            routes.append(route)
            taken = shapely.MultiLineString(routes)
            if len(routes) == RIVALS:
                break
        return routes


def chain(successor: Array, node: int) -> list[int]:
    nodes = [node]
    while successor[nodes[-1]] >= 0:
        nodes.append(successor[nodes[-1]])
    return nodes


def _spaced(lines: Array, step: float) -> Array:
    """Points along segments, ends included, at most `step` apart."""
    pieces = np.ceil(np.hypot(*(lines[:, 2:] - lines[:, :2]).T) / step - 1e-6).astype(int).clip(1)
    line = np.repeat(np.arange(len(lines)), pieces + 1)
    share = ((np.arange(len(line)) - np.searchsorted(line, line)) / pieces[line])[:, None]
    return lines[line, :2] * (1 - share) + lines[line, 2:] * share


@kernel
def _weights(net: Network, walls: Array, nodes: Array, pairs: Array) -> Array:
    """Each edge's exposure. A node is x, y, I and the distance to the nearest sensor."""
    work = scratch(net)
    weights = np.full(len(pairs), np.inf)
    for e in range(len(pairs)):
        a, b = pairs[e, 0], pairs[e, 1]
        x, y = nodes[a, 0], nodes[a, 1]
        dx, dy = nodes[b, 0] - x, nodes[b, 1] - y
        if blocked(walls, x, y, dx, dy):
            continue
        length = math.hypot(dx, dy)
        if min(nodes[a, 3], nodes[b, 3]) > length and not cut(net, work.cuts, x, y, dx, dy, False):
            middle = intensity(net, work, x + dx / 2, y + dy / 2)
            if abs(nodes[a, 2] + nodes[b, 2] - 2 * middle) <= 0.2 * middle:
                weights[e] = length * (nodes[a, 2] + 4 * middle + nodes[b, 2]) / 6
                continue
        weights[e] = step_exposure(net, work, x, y, dx, dy, 1e-3)
    return weights
