"""The `Dynamics` of a vehicle. The third number of a state is its heading, as in a `Pose`."""

from __future__ import annotations

import math
from functools import partial
from typing import cast

import numpy as np
from numpy.random import Generator

from ....compiling.jit import kernel
from ....model.cost import Metric, crossing_list, quick_exposure
from ....model.motion import CHORD_ANGLE, Driving
from ....model.route import OK, ErrorParts, Route
from ....model.scene import Scene
from ....model.terrain_cost import Resolution
from ....parallel.threads import in_fixed_blocks
from ....util.arrays import Floats, Ints
from ....util.geometry import norm
from ...accuracy import CORNER_ANGLES
from ...domain.free_space import FreeSpace
from ...grid.steps import TerrainPricer
from ...tube.refiner import ACROSS, ANY_WAY, THIRD
from ..dynamics import StepCosts
from ..grid import Grid, freed
from .driving import Steering
from .wall_points import gate_points, wall_points

_HEADINGS = 32
_TIGHTEST = 0.002  # metres: a smaller radius could not be written
_QUARTERS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]) / 4


class Vehicle:
    def __init__(self, scene: Scene, space: FreeSpace, share: float = 1.0) -> None:
        self._scene = scene
        self._motion = cast(Driving, scene.motion)
        self.walls = space.walls
        self.body = scene.motion.body_radius
        self._radius = max(share * self._motion.turn_radius, _TIGHTEST)

    def shape(self, area: float, nodes: int) -> tuple[float, int]:
        """A wide turn needs more headings, or one move would pass many cells."""
        cell = math.sqrt(area / (0.6 * nodes))
        more = int(np.clip(math.tau * self._radius / (_HEADINGS * 3 * cell), 1, 4))
        return cell * more ** (1 / 3), more * _HEADINGS

    def moves(self, cell: float, layers: int) -> Steering:
        radius, chord, cost = self._radius, CHORD_ANGLE * self._radius, self._scene.cost
        return Steering(
            radius=radius,
            reverses=bool(self._motion.reverse),
            shortest_step=max(0.02 * chord, min(0.003, 0.25 * chord)),
            walls=self.walls,
            ground=cost.ground,
            slopes=cost.slopes,
            met=np.empty((256, 2)),
            cell=cell,
            layers=layers,
            choices=6 if self._motion.reverse else 3,
            stride=max(1.42 * cell, math.tau / layers * radius),
            near=1.5 * math.sqrt(radius * cell) + 1.5 * cell,
            far=min(2.3 * radius, 40 * cell) + 3 * cell,
        )

    def samples(self, grid: Grid) -> tuple[Floats, Floats]:
        xy = (grid.centres[:, None] + grid.cell * _QUARTERS).reshape(-1, 2)
        xy = freed(self.walls, xy, 0.36 * grid.cell)
        values, free = np.full(len(xy), np.nan), np.isfinite(xy[:, 0])
        values[free] = self.intensity(xy[free])
        return xy.reshape(-1, 4, 2), values.reshape(-1, 4)

    def intensity(self, states: Floats) -> Floats:
        return self._scene.intensity.at(states[:, :2])

    def step_costs(self, resolution: Resolution, floor: float, hasty: bool) -> StepCosts:
        if self._scene.is_planar:
            return partial(_planar_costs, self._scene.planar_cost.metric, floor)
        pricer = TerrainPricer(
            self._scene.terrain_metric.for_search(hasty), self.walls, resolution, floor
        )
        return lambda first, last: pricer.of(first[:, :2], last[:, :2])

    def beside_walls(self, grid: Grid, most: int) -> Floats:
        off = 0.002 + 0.01 * self._scene.kept_clear
        angle = float(np.clip(grid.cell / self._radius, *np.radians(CORNER_ANGLES)))
        points = wall_points(self.walls, grid, angle, off, most // 2)
        points = np.vstack([points, gate_points(*self._scene.cost.gates, self.walls, grid)])
        return np.vstack([points, points + np.array([0, 0, np.pi])])

    def hazards(self) -> Floats:
        is_limited = self._scene.slopes.steepest < np.inf
        return np.full((1, 4), np.nan) if is_limited else self.walls.grid.items[:, :4]

    def at_end(self, rows: Floats, layers: int) -> Floats:
        free, headings = rows[np.isnan(rows[:, 2])], np.arange(layers) * math.tau / layers
        every = np.column_stack([free[:, :2].repeat(layers, 0), np.tile(headings, len(free))])
        fixed = rows[~np.isnan(rows[:, 2])]
        return np.vstack([every, self.held(fixed, fixed[:, 2])])

    def held(self, states: Floats, given: Floats) -> Floats:
        heading = np.where(np.isnan(given), states[:, 2], np.radians(90 - given))
        return np.column_stack([states[:, :2], heading])

    def along(self, path: Floats, height: float) -> Floats:
        """At a corner it heads half way round, so that its arcs pass outside."""
        steps = np.diff(path, axis=0)
        units = np.pad(steps / np.hypot(*steps.T)[:, None], ((1, 1), (0, 0)), "edge")
        east, north = (units[:-1] + units[1:]).T
        return np.column_stack([path, np.arctan2(north, east)])

    def standing(self, xy: Floats, height: float) -> Floats:
        return np.column_stack([xy, np.zeros(len(xy))])

    def layers_at(self, keys: Floats, height: float) -> Ints:
        return keys.argmin(axis=1)

    def facing(self, fixed: Floats, free: Floats) -> Floats:
        """Both are then on one circle."""
        east, north, _ = (free - fixed).T
        return np.column_stack([free[:, :2], 2 * np.arctan2(north, east) - fixed[:, 2]])

    def places(self, states: Floats) -> Floats:
        return states * [1, 1, 0]

    def shifts(self, trip: Floats, reach: Floats, way: int, rng: Generator) -> Floats:
        """Steps that are short beside the radius leave little room to move without a loop."""
        lengths = np.pad(np.hypot(*np.diff(trip[:, :2], axis=0).T), 1, "edge")
        room = np.minimum(lengths[:-1], lengths[1:]) + 1e-9
        angle = reach / np.maximum(room, self._radius)
        none = np.zeros(len(trip))
        if way == ACROSS:
            aside, ahead, turn = angle * room, none, none
        elif way == THIRD:
            aside, ahead, turn = none, none, 2 * angle
        elif way == ANY_WAY:
            most = [angle * room, reach, 2 * angle]
            aside, ahead, turn = rng.normal(0, 0.6, (3, len(trip))) * most
        else:  # on along a straight line, or along one of its turning circles
            turns = rng.integers(-1, 2, len(trip))
            ahead = np.minimum(reach, np.where(turns, 0.5 * self._radius, np.inf))
            turn = turns * ahead / self._radius
            return self._turned(trip, ahead * np.sin(turn / 2), ahead * np.cos(turn / 2), turn)
        return self._turned(trip, aside, ahead, turn)

    def _turned(self, trip: Floats, aside: Floats, ahead: Floats, turn: Floats) -> Floats:
        cosine, sine = np.cos(trip[:, 2]), np.sin(trip[:, 2])
        return np.column_stack([ahead * cosine - aside * sine, ahead * sine + aside * cosine, turn])

    def waves(self, trip: Floats, offset: Floats, slope: Floats, rng: Generator) -> Floats:
        """Or the whole trip slides, or swings about one of its states, which keeps each arc."""
        kind, size = rng.integers(4), np.abs(offset).max()
        if kind < 2:
            return self._turned(trip, offset, 0 * offset, slope)
        if kind == 2:
            return np.tile([*rng.normal(0, size, 2), 0], (len(trip), 1))
        x, y, heading = trip[rng.integers(len(trip))]
        arm = self._radius * rng.integers(-1, 2)
        east, north = (trip[:, :2] - [x - arm * np.sin(heading), y + arm * np.cos(heading)]).T
        return np.abs(slope).max() / 3 * np.column_stack([-north, east, np.ones(len(trip))])

    def eased(self, trip: Floats) -> Floats:
        return trip

    def can_split(self, first: Floats, last: Floats) -> Floats:
        """A state in an arc at full lock cannot move inward."""
        return 1.0 * (np.abs(last[:, 2] - first[:, 2]) < 0.05 * CHORD_ANGLE)

    def route(self, line: Floats) -> Route:
        xy = line[:, :2].copy()
        heading = (90 - np.degrees(line[:, 2])) % 360
        return Route(xy, self._scene.exposure(xy), ErrorParts(), OK, heading=heading)


def _planar_costs(metric: Metric, floor: float, first: Floats, last: Floats) -> Floats:
    steps, out = np.hstack([first[:, :2], last[:, :2] - first[:, :2]]), np.empty(len(first))
    in_fixed_blocks(
        lambda k: _price(metric, floor, crossing_list(), steps[k], out[k]), len(out), 2048
    )
    return out


@kernel
def _price(metric: Metric, floor: float, found: Floats, steps: Floats, out: Floats) -> None:
    for k in range(len(steps)):
        x, y, dx, dy = steps[k]
        out[k] = quick_exposure(metric, (x, y, dx, dy), floor, found, np.inf) + floor * norm(dx, dy)
