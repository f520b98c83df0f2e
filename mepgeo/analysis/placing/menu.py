"""Which of the endless aims and places are offered in each round of a search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from ...model.scene import Scene
from ...sensing.planar.sight import MOUNT_DEPTH
from ...sensing.sensors import Sensors
from ...solver.domain.free_space import free_space
from ...util.arrays import Flags, Floats, Ints
from ...util.geometry import lines_around
from .detours import scattered
from .mounts import Candidates, SensorType
from .offers import LineOffer, Offers, Plan

_NEW, _AIMS = 4000, 2000  # offers of each kind in a wide round
_VARIANTS = 60  # of each sensor, in a close round
_NUDGES = np.array([-12, -6, -3, 3, 6, 12])  # degrees
_ON_A_MOUNT = 0.1  # metres


@dataclass(frozen=True, eq=False)
class Menu:
    """All that may be done to a site. The `scene` is that of its tallest target."""

    scene: Scene
    products: Sequence[SensorType]
    prices: Sequence[float]
    candidates: Candidates
    aimable: Ints = field(default_factory=lambda: np.empty(0, int))  # rows of the sensors
    aim_price: float = 0.0
    pole_price: float = 0.0
    mounts: Candidates | None = None  # the places that need no pole
    lines: Sequence[LineOffer] = ()
    per_place: int = 1  # new sensors
    tilts: bool = False  # whether those are ours to choose

    def offers(self) -> Offers:
        return Offers(self.lines, self.scene.sensors, self.aimable, self.per_place)

    @property
    def least_price(self) -> float:
        """Of anything that is not free."""
        prices = [*self.prices, *(it.price for it in self.lines)]
        return min([*prices, self.aim_price or np.inf])

    @property
    def is_finite(self) -> bool:
        """Whether a wide round offers all that there is."""
        is_aimed = len(self.aimable) or any(it.aimed for it in self.products)
        is_few = self.candidates.is_finite and len(self.candidates.parts) <= _NEW / len(
            self.prices or [0]
        )
        return not is_aimed and (not self.products or is_few)

    def wide(
        self,
        offers: Offers,
        routes: Sequence[Floats],
        budget: float,
        rng: np.random.Generator,
        share: float = 1.0,
    ) -> Ints:
        """Offers all about some weak routes, of which the first is the weakest."""
        rows = [np.array([at for at, it in enumerate(self.lines) if it.price <= budget], int)]
        within = [at for at, price in enumerate(self.prices) if price <= budget]
        for product in within if len(self.candidates.parts) else ():
            rows.append(self._new(offers, product, routes, int(share * _NEW / len(within)), rng))
        if self.aim_price <= budget and len(self.aimable):
            rows.append(self._aims(offers, routes, int(share * _AIMS), rng))
        return np.unique(np.concatenate(rows))

    def _new(
        self,
        offers: Offers,
        product: int,
        routes: Sequence[Floats],
        most: int,
        rng: np.random.Generator,
    ) -> Ints:
        kind, points = self.products[product], self.candidates.points
        if self.candidates.is_finite and len(points) * len(kind.bearings) <= max(most, _NEW // 4):
            every = kind.aimed_every_way(points)
            return self.offered(offers, product, every.xy, every.azimuth)
        xy = self._places(routes, kind, most // 4 if kind.aimed else most // 3, rng)
        if not kind.aimed:
            return self.offered(offers, product, xy, np.zeros(len(xy)))
        # Each looks at some point of a weak route that is within its range, or else any way.
        xy, seen = xy.repeat(4, axis=0), _points_on(routes, 400, rng)
        ways = seen[rng.integers(len(seen), size=(len(xy), 12))] - xy[:, None]
        is_near = kind.sensor.radius[0] > np.hypot(*ways.T).T
        way = ways[np.arange(len(xy)), is_near.argmax(axis=1)]
        aside = np.where(is_near.any(axis=1), kind.sensor.fov[0] / 2, 180) * rng.uniform(
            -1, 1, len(xy)
        )
        steeper = rng.uniform(0, 0.6, len(xy)) * (rng.random(len(xy)) < 0.4)
        return self.offered(offers, product, xy, np.degrees(np.arctan2(*way.T)) + aside, steeper)

    def _places(
        self, routes: Sequence[Floats], kind: SensorType, most: int, rng: np.random.Generator
    ) -> Floats:
        """On and about the weak routes, and at the candidates' edge where those leave it."""
        line, candidates = shapely.linestrings(routes[0]), self.candidates
        reach = min(kind.sensor.radius[0], 0.3 * line.length) or 1.0
        low, high = np.reshape(shapely.total_bounds(candidates.parts), (2, 2))
        about = [
            _narrows(self.scene, np.vstack(routes), most // 10 + 1),
            scattered(line, most // 4, 0.01 * reach, reach, rng),
            scattered(shapely.MultiLineString(list(routes)), most // 2, 0.02 * reach, reach, rng),
            rng.uniform(low, high, (most // 6 + 1, 2)),
        ]
        xy = candidates.nearest(np.vstack(about))
        if self.pole_price and self.mounts is not None and len(self.mounts.parts):
            xy[::2] = self.mounts.nearest(xy[::2])
        return np.vstack([np.unique(xy, axis=0), rng.permutation(candidates.points)[: most // 4]])

    def offered(
        self,
        offers: Offers,
        product: int,
        xy: Floats,
        azimuth: Floats,
        steeper: Floats | float = 0.0,
        tilt: Floats | float = np.nan,
    ) -> Ints:
        """New sensors. With no `tilt`, each is `steeper` than usual by a share of its view."""
        kind = self.products[product]
        sensors = kind.at(xy, azimuth)
        if self.tilts and np.isnan(kind.sensor.tilt[0]):
            usual = self.scene.with_sensors(sensors).sensors.tilt + steeper * sensors.vfov
            tilt = np.floor(np.where(np.isnan(tilt), usual, tilt)).clip(-90, 90)
        else:
            tilt = np.nan
        pole = np.full(len(xy), self.pole_price)
        if self.pole_price and self.mounts is not None:
            tree = shapely.STRtree(self.mounts.parts)
            pole[tree.query(shapely.points(xy), "dwithin", _ON_A_MOUNT)[0]] = 0.0
        stock, price = offers.existing + product, self.prices[product]
        kept = ~self._into_a_wall(sensors) if kind.aimed else np.ones(len(xy), bool)
        tilts = np.full(len(xy), tilt)[kept]
        return offers.add(stock, xy[kept], sensors.azimuth[kept], tilts, price, pole[kept])

    def _aims(
        self, offers: Offers, routes: Sequence[Floats], most: int, rng: np.random.Generator
    ) -> Ints:
        """Of the sensors that could see a weak route."""
        sensors = self.scene.sensors
        away = shapely.distance(shapely.MultiLineString(list(routes)), shapely.points(sensors.xy))
        rows, turns = [], []
        for row in self.aimable[(away < sensors.radius + 1)[self.aimable]].tolist():
            bearings = SensorType(sensors[[row]], True).bearings
            turns.append(np.r_[0, _NUDGES, bearings + rng.uniform(0, bearings[1])])
            rows.append(np.full(len(turns[-1]), row))
        if not rows:
            return np.empty(0, int)
        row, turn = np.concatenate(rows).repeat(3), np.concatenate(turns).repeat(3)
        nod = sensors.vfov[row] * rng.uniform(0.05, 0.5, len(row)) * np.resize([0, 1, -1], len(row))
        kept = rng.permutation(len(row))[:most]
        row = row[kept]
        return self._aimed(
            offers, row, sensors.azimuth[row] + turn[kept], sensors.tilt[row] + nod[kept]
        )

    def _aimed(self, offers: Offers, rows: Ints, azimuth: Floats, tilt: Floats) -> Ints:
        """By whole degrees. No sensor is turned through the wall that it is on."""
        own = self.scene.sensors[rows]
        turn = np.round(azimuth - own.azimuth) % 360
        nod = np.round(tilt.clip(-90, 90) - own.tilt) * (own.vfov < 360)
        azimuth = (own.azimuth + turn) % 360
        tilt = np.where(own.vfov < 360, np.round(own.tilt + nod), np.nan)
        kept = ((turn != 0) | (nod != 0)) & ~self._through_a_wall(own, azimuth)
        kept &= ~self._into_a_wall(own.changed(azimuth=azimuth))
        return offers.add(rows[kept], own.xy[kept], azimuth[kept], tilt[kept], self.aim_price)

    def _into_a_wall(self, sensors: Sensors) -> Flags:
        """Which are on a wall, and have the middle of their view in it."""
        solids, turn = self.scene.blocking_sight, np.radians(sensors.azimuth)
        ahead = sensors.xy + 2 * MOUNT_DEPTH * np.column_stack([np.sin(turn), np.cos(turn)])
        sensor, solid = shapely.STRtree(solids).query(shapely.points(ahead), "within")
        places, walls = shapely.points(sensors.xy[sensor]), shapely.boundary(solids)[solid]
        is_tall = self.scene.heights.obstacles[solid] >= sensors.height[sensor]
        is_on = shapely.dwithin(walls, places, MOUNT_DEPTH / 2)
        return np.isin(np.arange(len(sensors)), sensor[is_tall & is_on])

    def _through_a_wall(self, sensors: Sensors, azimuth: Floats) -> Flags:
        turns = np.radians([sensors.azimuth, azimuth]).T
        ahead = sensors.xy[:, None] + MOUNT_DEPTH * np.stack([np.sin(turns), np.cos(turns)], axis=2)
        walls = shapely.STRtree(lines_around(self.scene.blocking_sight))
        sensor, wall = walls.query(shapely.linestrings(ahead), "intersects")
        is_tall = self.scene.heights.obstacles[wall] > sensors.height[sensor]
        is_thin = (
            shapely.area(self.scene.blocking_sight[wall])
            < MOUNT_DEPTH * shapely.length(walls.geometries[wall]) / 2
        )
        return np.isin(np.arange(len(sensors)), sensor[is_tall & is_thin])

    def close(
        self, offers: Offers, plan: Plan, metres: float, scale: float, rng: np.random.Generator
    ) -> Ints:
        """The sensors of a plan, each shifted by about `scale` times some metres, and turned."""
        rows = [np.empty(0, int)]
        for row in (it for it in plan if it >= len(self.lines)):
            (stock,), (xy, azimuth, tilt) = offers.stock([row]), offers.mounting([row])
            is_new = stock >= offers.existing
            sensor = (
                self.products[stock - offers.existing].sensor
                if is_new
                else self.scene.sensors[[stock]]
            )
            spread = (
                scale * rng.normal(size=(_VARIANTS, 4)) * 0.03 ** rng.random((_VARIANTS, 1)) ** 2
            )
            spread[: _VARIANTS // 4, :2] *= sensor.fov[0] == 360  # some only turn
            azimuth = azimuth + max(min(sensor.fov[0] / 3, 30), 2 / scale) * spread[:, 2]
            tilt = np.round(tilt + max(min(sensor.vfov[0] / 4, 15), 1 / scale) * spread[:, 3])
            if not is_new:
                rows.append(
                    self._aimed(offers, np.full(_VARIANTS, stock), azimuth, np.nan_to_num(tilt))
                )
                continue
            moved = self.candidates.nearest(
                xy + min(metres, sensor.radius[0] / 2, self.scene.size / 10) * spread[:, :2]
            )
            moved[~spread[:, :2].any(axis=1)] = xy
            if self.pole_price and self.mounts is not None and not offers.pole([row])[0]:
                moved = self.mounts.nearest(moved)
            rows.append(self.offered(offers, stock - offers.existing, moved, azimuth, tilt=tilt))
            rows += [
                self.offered(offers, it, moved[:4], azimuth[:4]) for it in range(len(self.prices))
            ]
        return np.unique(np.concatenate(rows))


def _points_on(routes: Sequence[Floats], count: int, rng: np.random.Generator) -> Floats:
    lines = np.array([shapely.linestrings(xy) for xy in routes])
    own = lines[(len(lines) * rng.random(count) ** 2).astype(int)]
    return shapely.get_coordinates(
        shapely.line_interpolate_point(own, rng.random(count), normalized=True)
    )


def _narrows(scene: Scene, xy: Floats, most: int) -> Floats:
    """The vertices at which routes touch a wall: in a gate, they cannot get round a sensor."""
    space = free_space(scene)
    walls = space.polygon.boundary
    shapely.prepare(walls)
    touching = xy[shapely.dwithin(walls, shapely.points(xy), space.size / 2000)]
    return touching[:: len(touching) // most + 1]
