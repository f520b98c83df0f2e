"""Barriers of new sensors across the unseen routes.

While a route is unseen, no one sensor raises the minimal exposure, so there is no slope to climb.
Chains are first sought among places all over the site, and then among places close to the best.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ...model.problem import Problem
from ...sensing.sensors import Sensors
from ...solver.domain.free_space import free_space
from ...util.arrays import Floats, Ints
from ...util.geometry import lattice, lines_around, outline_of, segments_of, simple_parts
from .chains import Chain, Nodes, chains_through, views_of
from .mounts import Candidates, Mounts, SensorType

_MOUNTS, _CLOSE_MOUNTS = 5000, 1500
_IN_VIEW, _MOST_POINTS = 500, 60_000  # points in one view, and in all
_SOURCES = 16  # on the open route, through each of which a chain is sought
_SHRINKING = (0.3, 0.15, 0.06, 0.02)  # of the range: how far sensors move in each closer look
_UNREACHED = 1e6  # times the depth that is wanted, so that a deeper link is always better
_GENEROUS = (0.12, 0.06, 0.03, 0.012, 0.004, 0.0, 0.0)  # of the range, added to it in each look


class Barrier(NamedTuple):
    sensors: Sensors
    links: Floats  # the points that join its views and its walls, in order
    depth: float  # 1 if every way across it should reach the exposure that is wanted


class Barriers:
    """The barriers across one route, which may use the `existing` sensors.

    `ends` are the starts, and the ground on which exposure stops counting. A barrier is deep
    enough once every way across it gathers `exposure`. With `on_fences`, its views meet only on
    the fences that can be crossed, where the wait adds to its depth.
    """

    def __init__(
        self,
        problem: Problem,
        existing: Sensors,
        ends: tuple[shapely.Geometry, shapely.Geometry],
        route: Floats,
        kind: SensorType,
        candidates: Candidates,
        exposure: float,
        on_fences: bool = False,
    ) -> None:
        scene, space = problem.scene, free_space(problem.scene)
        self._scene, self._kind, self._candidates = scene, kind, candidates
        self._fences = shapely.union_all(lines_around(scene.fences.shapes)) if on_fences else None
        self._existing = Mounts.of(scene, existing) if len(existing) else None
        self._reach = float(min(kind.sensor.radius[0] + scene.motion.body_radius, space.size))
        self._deepest, self._edge_holds = exposure / 2, problem.area_for is None
        self._off = 1e-4 * self._reach + 100 * space.skin
        self._barred = shapely.union_all(shapely.buffer(ends, self._off, quad_segs=2))
        parts = simple_parts(space.polygon - self._barred)
        line = shapely.linestrings(route)
        open_route = max(simple_parts(line - self._barred), key=shapely.length, default=line)
        self._route = open_route
        self._ground = min(parts, key=open_route.interpolate(0.5, normalized=True).distance)
        shapely.prepare([self._ground, self._barred])
        # Each end of the line across lies within an end's skirt, but clear of the walls.
        inside = [min(self._off / 2, line.length), max(line.length - self._off / 2, 0)]
        inner = space.polygon.buffer(-self._off / 8, join_style="mitre")
        across = shapely.get_coordinates(shapely.shortest_line(inner, line.interpolate(inside)))
        self._across = across[::2].reshape(1, 4) + self._off * np.array([0.013, 0.021] * 2)
        outlines = lines_around(simple_parts(shapely.simplify(ends, self._off / 2)))
        self._ends = segments_of(simple_parts(outlines))[0]

    def survey(self, most: int, extra: float = 0.0) -> list[Barrier]:
        """The best barrier of each size up to `most`, if it is deeper than the smaller ones.

        `extra` is a share that is added to the range of the new sensors.
        """
        count = 2 * _MOUNTS // len(self._kind.bearings) if self._kind.aimed else _MOUNTS
        places = self._candidates.spread(count)
        sensors = self._kind.aimed_every_way(places)
        view = np.pi * self._reach**2 * self._kind.sensor.fov[0] / 360
        count = int(np.clip(_IN_VIEW * self._ground.area / view, 2 * _IN_VIEW, _MOST_POINTS))
        spacing = np.sqrt(self._ground.area / count)
        shares = (np.arange(_SOURCES) + 0.5) / _SOURCES
        sources = self._route.interpolate(0.5 - 0.5 * np.cos(np.pi * shares), normalized=True)
        points = np.vstack([lattice(self._ground, count), places[:: len(places) // count + 1]])
        walls = self._wall_points(spacing / 2, self._ground)
        return self._search(sensors, points, walls, shapely.get_coordinates(sources), most, extra)

    def tightened(self, barrier: Barrier, most: int, rng: np.random.Generator) -> list[Barrier]:
        """The same as `survey`, from ever closer looks at one barrier."""
        found = [barrier]
        for share in _SHRINKING:
            found = deepening([*found, *self._look(barrier, share, most, rng)])
            barrier = [each for each in found if len(each.sensors) <= most or each is found[0]][-1]
        return found

    def of_at_most(self, most: int, rng: np.random.Generator) -> list[Barrier]:
        """Barriers so tight that `survey` misses them, as its places are too far apart.

        One is found with too long a range, and tightened while the range shrinks to the truth.
        """
        found = self.survey(most, _GENEROUS[0])
        for before, extra in pairwise(_GENEROUS):
            if found:
                found = self._look(found[-1], 2.5 * before + 0.01, most, rng, extra)
        return found

    def _look(
        self, barrier: Barrier, share: float, most: int, rng: np.random.Generator, extra: float = 0
    ) -> list[Barrier]:
        """The barriers that lie within about a share of the range of this one."""
        sensors, points = self._near(barrier, share * self._reach, rng)
        around = shapely.multipoints(barrier.links).buffer(3 * share * self._reach, quad_segs=2)
        walls = self._wall_points(share * self._reach / 20, around)
        return self._search(sensors, points, walls, barrier.links, most, extra)

    def has_ends_of(self, route: Floats) -> bool:
        """Whether a route has the same ends as the one that these barriers cross."""
        ends = shapely.points(np.vstack([self._across.reshape(2, 2), route[[0, -1]]]))
        pieces = simple_parts(self._barred)
        piece = shapely.distance(pieces[:, None], ends).argmin(axis=0)
        return bool((piece[:2] == piece[2:]).all())

    def _near(
        self, barrier: Barrier, metres: float, rng: np.random.Generator
    ) -> tuple[Sensors, Floats]:
        """Sensors and points about a barrier, and along it, where fewer might do."""

        def about(xy: Floats, count: int) -> tuple[Floats, Ints]:
            own = rng.integers(len(xy), size=count)
            onward = rng.uniform(-0.5, 0.5, (count, 1)) * (rng.random((count, 1)) < 0.4)
            toward = xy[(own + np.where(onward[:, 0] > 0, 1, -1)) % len(xy)] - xy[own]
            toward *= np.minimum(1, 2 * self._reach / (np.hypot(*toward.T) + 1e-9))[:, None]
            noise = metres * rng.normal(size=(count, 2)) * rng.random((count, 1)) ** 2
            return xy[own] + np.abs(onward) * toward + noise, own

        old, count = barrier.sensors, max(_CLOSE_MOUNTS, 100 * len(barrier.sensors))
        xy, own = about(old.xy, count)
        turns = 120 * metres / self._reach * rng.normal(size=count) * rng.random(count)
        sensors = old + self._kind.at(self._candidates.nearest(xy), old.azimuth[own] + turns)
        links = barrier.links[np.append(True, np.diff(barrier.links, axis=0).any(axis=1))]
        return sensors, np.vstack([links, about(links, 400 * len(links))[0]])

    def _wall_points(self, spacing: float, within: shapely.Geometry) -> tuple[Floats, Ints, Ints]:
        """Points just off the walls, each with its ring and the parity of the way to it."""
        space = free_space(self._scene)
        whole, _, ring, _ = outline_of(space.polygon)
        near = shapely.intersects(within.envelope, shapely.linestrings(whole.reshape(-1, 2, 2)))
        length = np.hypot(*(whole[:, 2:] - whole[:, :2]).T)
        spacing = max(spacing, length[near].sum() / _MOST_POINTS)
        counts = np.where(near, np.ceil(length / spacing), 1).astype(int)
        wall = np.repeat(np.arange(len(whole)), counts)
        share = (np.arange(len(wall)) - (np.cumsum(counts) - counts)[wall]) / counts[wall]
        run, ring = whole[wall, 2:] - whole[wall, :2], ring[wall]
        xy = whole[wall, :2] + share[:, None] * run
        steps = shapely.linestrings(np.stack([xy, xy + run / counts[wall, None]], axis=1))
        crossed = shapely.intersects(steps, shapely.linestrings(self._across.reshape(2, 2)))
        parity = (np.cumsum(crossed) - crossed) % 2
        xy = xy + 10 * space.skin * (run + run[:, ::-1] * [-1, 1]) / length[wall, None]
        kept = shapely.contains_xy(self._ground, *xy.T) & shapely.intersects_xy(within, *xy.T)
        if not self._edge_holds:  # the default area grows with the network
            kept &= ~shapely.dwithin(self._scene.area.boundary, shapely.points(xy), self._off)
        return xy[kept], ring[kept], parity[kept]

    def _search(
        self,
        sensors: Sensors,
        points: Floats,
        walls: tuple[Floats, Ints, Ints],
        sources: Floats,
        most: int,
        extra: float,
    ) -> list[Barrier]:
        if self._fences is not None:
            on_fences = shapely.shortest_line(self._fences, shapely.points(points))
            points = shapely.get_coordinates(on_fences)[::2]
            near = shapely.dwithin(self._fences, shapely.points(walls[0]), 0.1 * self._reach)
            walls = (walls[0][near], walls[1][near], walls[2][near])
        points = points[shapely.contains_xy(self._ground, *points.T)]
        _, first, ring = np.unique(walls[1], return_index=True, return_inverse=True)
        xy, node = (
            np.vstack([walls[0], points]),
            np.r_[first[ring], len(ring) : len(ring) + len(points)],
        )
        if not len(xy):
            return []
        order = np.argsort(xy[:, 0], kind="stable")
        parity = np.append(walls[2], np.zeros(len(points), int))
        nodes = Nodes(xy[order], node[order], parity[order], self._across, self._ends)
        longer = sensors.changed(radius=(1 + extra) * sensors.radius)
        mounts, size = Mounts.of(self._scene, longer), free_space(self._scene).size
        deepest = _UNREACHED * self._deepest if extra else self._deepest
        new = views_of(mounts, nodes, (1 + extra) * self._reach, deepest)
        existing = new._replace(first=new.first[:1])
        if self._existing is not None:
            existing = views_of(self._existing, nodes, size, deepest)

        def nodes_at(places: Floats) -> list[int]:
            return [int(nodes.node[np.hypot(*(nodes.xy - p).T).argmin()]) for p in places]

        rings = first[np.argsort(-np.bincount(ring), kind="stable")[:2]].tolist()
        waiting, tried = [*rings, *nodes_at(sources[:: -(-len(sources) // _SOURCES)])], set()
        chains: list[Chain] = []
        for _ in range(2):  # a chain through a point that is not a link of the best is too long
            for source in dict.fromkeys(each for each in waiting if each not in tried):
                enough = min((len(c.mounts) for c in chains if c.depth >= 1), default=most)
                fewest = min((len(c.mounts) for c in chains), default=most)
                limit = min(most, enough, 2 * fewest + 3)
                chains += chains_through(nodes, existing, new, source, limit)
                tried.add(source)
            best = sorted(chains, key=lambda chain: (len(chain.mounts), -chain.depth))[:1]
            waiting = [int(each) for chain in best for each in nodes.node[chain.points[:12]]]
        found = (self._barrier(sensors, chain, nodes) for chain in chains if len(chain.mounts))
        return deepening([each for each in found if each is not None])

    def _barrier(self, offered: Sensors, chain: Chain, nodes: Nodes) -> Barrier | None:
        """None if it would put two sensors on one candidate point."""
        sensors = offered[chain.mounts]
        for turn in range(1, 5):
            again = np.ones(len(sensors), bool)
            again[np.unique(sensors.xy, axis=0, return_index=True)[1]] = False
            if not again.any():
                return Barrier(sensors, nodes.xy[chain.points], chain.depth)
            xy = sensors.xy.copy()
            aside = 10 * self._off * np.array([np.cos(2 * turn), np.sin(2 * turn)])
            xy[again] = self._candidates.nearest(xy[again] + aside)
            sensors = sensors.changed(xy)
        return None


def deepening(barriers: list[Barrier]) -> list[Barrier]:
    """The deepest of each size, where that is deeper than all smaller ones."""
    kept: list[Barrier] = []
    for barrier in sorted(barriers, key=lambda each: (len(each.sensors), -each.depth)):
        if not kept or barrier.depth > kept[-1].depth:
            kept.append(barrier)
    return kept
