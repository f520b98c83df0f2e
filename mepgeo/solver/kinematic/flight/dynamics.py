"""The `Dynamics` of flight. The third number of a state is its elevation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import cast

import numpy as np
import shapely
from numpy.random import Generator

from ....model.motion import Flying
from ....model.route import OK, ErrorParts, Route
from ....model.scene import Scene
from ....model.terrain_cost import Resolution
from ....util.arrays import Flags, Floats, Ints
from ...domain.free_space import FreeSpace, free_space
from ...domain.roofs import airspace_of
from ...tube.refiner import ACROSS, ANY_WAY, BEHIND, THIRD
from ..dynamics import StepCosts
from ..grid import Grid, are_free, freed
from ..vehicle.wall_points import wall_points
from .flying import Piloting

_BINS = 6  # for each node of `Effort`
_LAYERS = (3, 48)  # the fewest and the most
_GATES = 60_000  # along one straight line
_UP = np.array([0.0, 0.0, 1.0])


class Flight:
    """`space` is the free space at the bottom of the band."""

    def __init__(self, scene: Scene, space: FreeSpace, lifted: Sequence[shapely.Geometry]) -> None:
        self._scene, self._below = scene, space
        self.space = free_space(solid_part(scene), lifted)
        tops, low = scene.tops + scene.kept_clear, scene.target_height or 0.0
        self.walls, self.body = self.space.walls, scene.motion.body_radius
        self.air = airspace_of(scene, (tops > low) & ~_is_solid(scene), lifted)
        ground = scene.landform.ground
        room = self.air.highest - (ground.values.min() if ground else 0.0) - self.air.low
        self._band = float(np.clip(room, 0, self.air.high - self.air.low))

    def shape(self, area: float, nodes: int) -> tuple[float, int]:
        cube = (area * self._band / (_BINS * nodes)) ** (1 / 3)
        cell = max(cube, math.sqrt(area / nodes))
        layers = int(np.clip(1.3 * self._band / cell + 1.5, *_LAYERS))
        layers = layers if self._band > 0.05 * cell else 2 if self._band else 1
        return math.sqrt(area / min(_BINS * nodes / layers, 1.5 * nodes)), layers

    def _rise(self, layers: int) -> float:
        return self._band / (layers - 1) if layers > 1 else 1.0

    def moves(self, cell: float, layers: int) -> Piloting:
        rise, offsets = self._rise(layers), []
        for east, north, up in product(range(-2, 3), repeat=3):
            flat = math.hypot(east, north)
            if math.gcd(east, north) < 2 and abs(up) < min(layers, 3 if 0 < flat < 2 else 2):
                # A gentle climb takes several cells to reach the next layer.
                times = abs(up) * rise / (self.air.gradient * flat * cell) if flat and up else 1
                times = min(max(round(times + 0.2), 1), 40)
                offsets += [(times * east, times * north, up)] * (times == 1 or abs(up) == 1)
        moves = np.array(offsets, float)
        return Piloting(
            air=self.air,
            walls=self.walls,
            met=np.empty((2048, 2)),
            gates=np.empty((_GATES, 3)),
            offsets=moves,
            rise=rise,
            layers=layers,
            choices=len(moves),
            stride=cell * (np.hypot(*moves[:, :2].T).max() + 1),
            near=1.5 * cell,
            far=3.5 * cell,
        )

    def levels(self, layers: int) -> Floats:
        """The height of each layer above the ground."""
        return self.air.low + self._rise(layers) * np.arange(layers)

    def samples(self, grid: Grid) -> tuple[Floats, Floats]:
        xy = freed(self.walls, grid.centres, 0.72 * grid.cell)
        xy = np.where(is_free := np.isfinite(xy), xy, grid.centres)
        floor, ceiling = (each[:, None] for each in self.air.limits(xy))
        wanted = self._scene.landform.ground_at(xy)[:, None] + self.levels(grid.layers)
        is_lowest = wanted <= floor + self._rise(grid.layers) / 2
        z = np.minimum(np.where(is_lowest, floor, wanted), ceiling)
        is_open = (np.abs(z - wanted) <= self._rise(grid.layers) / 2) & (floor <= ceiling)
        cell, layer = np.nonzero(is_open & is_free[:, :1])
        values = np.full(z.shape, np.nan)
        values[cell, layer] = self.intensity(np.column_stack([xy[cell], z[cell, layer]]))
        return xy[:, None].copy(), values

    def intensity(self, states: Floats) -> Floats:
        return self._scene.flight_cost.at(states)

    def step_costs(self, resolution: Resolution, floor: float, hasty: bool) -> StepCosts:
        views = self._scene.flight_cost.for_search(hasty)
        return lambda a, b: (
            views.by_step(a, b, resolution)[0] + floor * np.linalg.norm(b - a, axis=1)
        )

    def beside_walls(self, grid: Grid, most: int) -> Floats:
        """At the foot of each, half way up, at its top, and at the top of the band."""
        off = 0.002 + 0.08 * self._scene.kept_clear
        points, higher = (
            wall_points(walls, grid, math.radians(45), off, most // 3)
            for walls in (self._below.walls, self.walls)
        )
        points = np.vstack([points, higher[~are_free(self._below.walls, higher[:, :2])]])
        xy = points[:, :2]
        floor, ceiling = self.air.limits(points)
        within = xy + 1.5 * off * np.column_stack([np.sin(points[:, 2]), -np.cos(points[:, 2])])
        roof = self.air.limits(within)[0]
        roof = np.where((roof > floor + 0.1 * off) & are_free(self.walls, within), roof, ceiling)
        z = np.minimum([floor, (floor + roof) / 2, roof, ceiling], ceiling).T
        states = np.column_stack([xy.repeat(4, 0), z.ravel()])
        return np.unique(states[(floor <= ceiling).repeat(4)], axis=0)

    def hazards(self) -> Floats:
        return np.full((1, 4), np.nan)

    def at_end(self, rows: Floats, layers: int) -> Floats:
        floor, ceiling = self.air.limits(rows)
        return self.held(rows, rows[:, 2])[floor <= ceiling]

    def held(self, states: Floats, given: Floats) -> Floats:
        return np.column_stack([states[:, :2], self.air.limits(states)[0]])

    def along(self, path: Floats, height: float) -> Floats:
        return self.eased(np.column_stack([path, self._scene.landform.ground_at(path) + height]))

    def standing(self, xy: Floats, height: float) -> Floats:
        z = self._scene.landform.ground_at(xy) + height
        floor, ceiling = self.air.limits(xy)
        return np.column_stack(
            [xy, np.where((floor - 1e-3 <= z) & (z <= ceiling + 1e-3), z, np.nan)]
        )

    def layers_at(self, keys: Floats, height: float) -> Ints:
        return np.full(len(keys), round((height - self.air.low) / self._rise(keys.shape[1])))

    def facing(self, fixed: Floats, free: Floats) -> Floats:
        return free

    def places(self, states: Floats) -> Floats:
        return states

    def shifts(self, trip: Floats, reach: Floats, way: int, rng: Generator) -> Floats:
        behind, ahead, across, over = _axes(trip)
        if way == ANY_WAY:
            return reach[:, None] * rng.normal(0, 0.6, trip.shape)
        third = over if rng.random() < 0.5 else _UP
        return reach[:, None] * {ACROSS: across, THIRD: third, BEHIND: behind}.get(way, ahead)

    def waves(self, trip: Floats, offset: Floats, slope: Floats, rng: Generator) -> Floats:
        _, _, across, over = _axes(trip)
        angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)])
        return offset[:, None] * (np.cos(angle) * across + np.sin(angle) * over)

    def eased(self, trip: Floats) -> Floats:
        """Within the band, and no steeper than the limit, as seen from each end."""
        floor, ceiling = self.air.limits(trip)
        z = np.minimum(np.maximum(trip[:, 2], floor), ceiling)
        if self.air.gradient < np.inf:
            z[[0, -1]] = floor[[0, -1]]
            run = np.append(0, np.cumsum(np.hypot(*np.diff(trip[:, :2], axis=0).T)))
            run *= (1 - 1e-9) * self.air.gradient
            z = np.minimum.accumulate(z - run) + run
            z = np.maximum(np.minimum.accumulate((z + run)[::-1])[::-1] - run, floor)
        return np.column_stack([trip[:, :2], z])

    def can_split(self, first: Floats, last: Floats) -> Floats:
        return np.ones(len(first))

    def route(self, line: Floats) -> Route:
        xy, z = line[:, :2].copy(), line[:, 2].copy()
        return Route(xy, self._scene.exposure(line), ErrorParts(), OK, elevation=z)


def _is_solid(scene: Scene) -> Flags:
    motion = cast(Flying, scene.motion)
    return (scene.tops + scene.kept_clear + scene.skin >= motion.high) & (scene.tops > motion.low)


def solid_part(scene: Scene) -> Scene:
    """A scene of flight for its free space alone, with only what cannot be overflown."""
    if scene.prepared.solid_part is None:
        tops = np.where(_is_solid(scene), np.inf, 0.0)
        scene.prepared.solid_part = replace(scene, obstacle_heights=tops)
    return scene.prepared.solid_part


def _axes(trip: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """At each state: the steps before and after, and the level and the upright normal."""

    def unit(rows: Floats) -> Floats:
        return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)

    steps = np.pad(unit(np.diff(trip, axis=0)), ((1, 1), (0, 0)), "edge")
    onward = unit(steps[:-1] + steps[1:]) + np.array([1e-9, 2e-9, 0])
    across = unit(np.cross(onward, _UP))
    return steps[:-1], steps[1:], across, np.cross(across, onward)
