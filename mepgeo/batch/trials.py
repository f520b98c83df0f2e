"""Random failures and position errors, in local metres. A trial depends on its number alone."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Flags, Floats, Ints
from ..scene import Scene
from ..sensing.sight import MOUNT_DEPTH
from ..solver.search import Route
from ..solver.settings import Settings

_REDRAWS = 30


@dataclass(frozen=True, eq=False)
class Trials:
    """A device is what fails or moves as one: a camera with two directions is two sensors."""

    scene: Scene
    goal: shapely.Geometry
    starts: list[shapely.Geometry]
    settings: Settings
    device: Ints  # of each sensor
    xy: Floats  # of each device
    failure_rate: Floats  # the chance that each device is out
    position_error: Floats  # metres: the standard deviation along each axis
    seed: int

    def failures(self, number: int) -> Flags:
        """Which devices are out in this trial. At a higher rate, these and more are."""
        return self._rng(number, 0).random(len(self.xy)) < self.failure_rate

    def positions(self, number: int) -> Floats:
        """Where each device is in this trial."""
        rng = self._rng(number, 1)
        xy, unplaced = self.xy.copy(), np.flatnonzero(self.position_error > 0)
        for _ in range(_REDRAWS):
            if not len(unplaced):
                break
            slips = rng.standard_normal((len(unplaced), 2)) * self.position_error[unplaced, None]
            moved = self.xy[unplaced] + slips
            # An error on the map puts no wall camera on a roof, from where it would see past it.
            kept = self._on_roof(moved) == self._on_roof(self.xy[unplaced])
            xy[unplaced[kept]], unplaced = moved[kept], unplaced[~kept]
        return xy

    def attempt(self, number: int) -> Route | Exception:
        """This trial's weakest path, or what went wrong: that must stop no other trial."""
        try:
            sensors = replace(self.scene.sensors, xy=self.positions(number)[self.device])
            scene = self.scene.with_sensors(sensors[~self.failures(number)[self.device]])
            return weakest(scene.solve(self.goal, self.settings).routes(self.starts))
        except Exception as error:
            return error

    def risks(self) -> dict[str, str]:
        """The figures that the trials are drawn from, for tags and titles."""

        def span(values: Floats) -> str:
            return " to ".join(dict.fromkeys(f"{end:g}" for end in (values.min(), values.max())))

        return {
            "failure_rate": span(self.failure_rate),
            "position_error_m": span(self.position_error),
        }

    def essence(self) -> list[object]:
        """All that decides the results, for a fingerprint."""
        scene, sensors = self.scene, self.scene.sensors
        arrays = [getattr(sensors, column.name) for column in fields(sensors)]
        arrays += [self.device, self.failure_rate, self.position_error]
        shapes = [scene.area, self.goal, *self.starts, *scene.obstacles]
        opaque = None if scene.opaque is None else scene.opaque.tolist()
        plain = [scene.rule, scene.clearance, scene.gap, opaque, len(self.starts), self.seed]
        return [*(a.tobytes() for a in arrays), *shapely.to_wkb(shapes), plain, repr(self.settings)]

    def _rng(self, number: int, stream: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(number, stream)))

    @cached_property
    def _roofs(self) -> shapely.STRtree:
        scene = self.scene
        opaque = scene.obstacles[:0] if scene.opaque is None else scene.obstacles[scene.opaque]
        blocks = shapely.union_all(opaque[shapely.get_dimensions(opaque) == 2])
        return shapely.STRtree(shapely.get_parts(blocks.buffer(-MOUNT_DEPTH)))

    def _on_roof(self, xy: Floats) -> Flags:
        inside = self._roofs.query(shapely.points(xy), predicate="within")[0]
        return np.isin(np.arange(len(xy)), inside)


def weakest(routes: list[Route]) -> Route:
    return min(routes, key=lambda route: (route.xy is None, route.exposure))
