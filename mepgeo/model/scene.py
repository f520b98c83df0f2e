"""A site in local metres, as solvers are given it."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..sensing.intensity import Intensity
from ..sensing.sensors import BOOLEAN, Sensors
from ..util.arrays import Flags, Geometries
from .cost import Cost
from .ground import Fences, Zones, skin_of
from .itinerary import Itinerary
from .motion import Motion
from .pace import build_ground
from .route import Route


@dataclass(frozen=True, eq=False)
class Scene:
    """Sensors and valid 2-D geometry near the origin. The costly parts are built on first use."""

    sensors: Sensors
    area: shapely.Geometry
    obstacles: Geometries = field(default_factory=lambda: np.empty(0, object))  # never crossed
    opaque: Flags | None = None  # which obstacles block sight
    rule: str = "all"
    clearance: float = 0.0
    gap: float | None = None
    motion: Motion = field(default_factory=Motion)
    fences: Fences = field(default_factory=Fences)  # these are not among the obstacles
    zones: Zones = field(default_factory=Zones)
    too_late: float = 0.0  # seconds before the goal is reached, in which detection does not count
    backward: bool = False  # paths are given from the goal to the start

    def __post_init__(self) -> None:
        object.__setattr__(self, "obstacles", np.array(list(self.obstacles), dtype=object))

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def blocking_sight(self) -> Geometries:
        solid = self.obstacles[:0] if self.opaque is None else self.obstacles[self.opaque]
        return np.append(solid, self.fences.shapes[self.fences.opaque])

    @property
    def kept_clear(self) -> float:
        """The metres that the target's centre keeps from the obstacles."""
        return max(self.clearance, self.motion.body_radius)

    @property
    def size(self) -> float:
        west, south, east, north = self.area.bounds
        return max(east - west, north - south)

    @cached_property
    def intensity(self) -> Intensity:
        body = self.motion.body_radius
        return Intensity(self.sensors, self.rule, self.area.bounds, self.blocking_sight, body)

    @cached_property
    def cost(self) -> Cost:
        speed = self.motion.speed
        if "pace" not in self.ground_cache:
            self.ground_cache["pace"] = build_ground(self.zones, self.fences, speed, self.backward)
        ground, late = self.ground_cache["pace"], speed * self.too_late
        return Cost(self.intensity, ground, self.fences, late, skin_of(self.size))

    @cached_property
    def ground_cache(self) -> dict[str, Any]:
        """Where solvers keep what they build from the ground alone, whatever the sensors."""
        return {}

    def travelled(self, route: Route) -> Itinerary | None:
        """A route as the target travels it, if there is one."""
        return None if route.xy is None else self.cost.itinerary(route.xy)

    def with_sensors(self, sensors: Sensors) -> Scene:
        """The same ground under another network."""
        other = replace(self, sensors=sensors)
        vars(other)["ground_cache"] = self.ground_cache
        return other

    def with_delays(self, fences: Fences, backward: bool = False) -> Scene:
        """The same site with other delays at the same fences, and with all detection in time."""
        other = replace(self, fences=fences, too_late=0.0, backward=backward)
        kept = {name: built for name, built in self.ground_cache.items() if name == "free space"}
        vars(other).update(intensity=self.intensity, ground_cache=kept)
        return other

    def clock(self) -> Scene:
        """The same ground under an intensity of 1, so that exposure is time, in metres."""
        everywhere = Sensors.of(self.area.bounds[:2], BOOLEAN)
        unseen = replace(self.fences, opaque=np.zeros_like(self.fences.opaque))
        return replace(
            self, sensors=everywhere, opaque=None, rule="all", fences=unseen, too_late=0.0
        )
