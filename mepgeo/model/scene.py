"""A site in local metres, as solvers are given it."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import shapely

from ..sensing.heights import Heights, Landform
from ..sensing.intensity import Intensity
from ..sensing.sensors import BOOLEAN, Sensors
from ..sensing.sightlines import Sightlines, build_sightlines
from ..sensing.viewsheds import Viewsheds
from ..util.arrays import Flags, Floats, Geometries
from .cost import Cost, TripCost
from .ground import Fences, Zones, skin_of
from .itinerary import Itinerary
from .motion import Motion
from .pace import build_ground
from .route import Route
from .slopes import Slopes
from .terrain_cost import TerrainMetric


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
    target_height: float | None = None  # metres above the ground. Without it, no height counts.
    obstacle_heights: Floats | None = None  # by default they are endlessly tall
    landform: Landform = field(default_factory=Landform)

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

    @property
    def skin(self) -> float:
        """The metres within which a point is on an obstacle.

        Tests of sight in three dimensions round by a share of the line's length. A path in a wall's
        shadow keeps further off than that, so that every scorer finds it hidden.
        """
        if self.target_height is None or not len(self.blocking_sight):
            return skin_of(self.size)
        longest = min(1.5 * self.size, self.sensors.radius.max(initial=0))
        return max(skin_of(self.size), min(1.2e-7 * longest, 6e-4))

    @cached_property
    def heights(self) -> Heights:
        """As sensors see them. If none counts, all is at 0 and obstacles are endlessly tall."""
        shapes, fences = self.blocking_sight, self.fences
        if self.target_height is None:
            return Heights(0.0, np.full(len(shapes), np.inf), shapes[:0], Landform())
        solid = np.full(len(self.obstacles), np.inf)
        solid = solid if self.obstacle_heights is None else self.obstacle_heights
        solid = solid[:0] if self.opaque is None else solid[self.opaque]
        roofed = fences.opaque & (shapely.get_dimensions(fences.shapes) == 2)
        roofed &= (fences.heights > self.target_height) & np.isfinite(fences.heights)
        tops = np.append(solid, fences.heights[fences.opaque])
        return Heights(self.target_height, tops, fences.shapes[roofed], self.landform)

    @cached_property
    def slopes(self) -> Slopes:
        return Slopes.of(self.landform, self.motion)

    @property
    def is_planar(self) -> bool:
        """Whether the lie of the land changes neither sight nor speed."""
        return self.heights.landform.is_level and not self.slopes.matter

    def sightlines_of(self, sensors: Sensors) -> Sightlines:
        """For tests of sight in three dimensions, by any sensors on this ground."""
        if self.target_height is None:
            sensors = sensors.changed(height=0, tilt=0, vfov=360)
        seen = (self.area.bounds, self.blocking_sight, self.motion.body_radius, self.heights)
        return build_sightlines(sensors, self.rule, *seen)

    @cached_property
    def intensity(self) -> Intensity | Viewsheds:
        opaque, heights = self.blocking_sight, self.heights
        if self.is_planar:
            given = None if self.target_height is None else heights
            body = self.motion.body_radius
            return Intensity(self.sensors, self.rule, self.area.bounds, opaque, body, given)
        tall = heights.obstacles > heights.target
        solid = opaque[tall & np.isfinite(heights.obstacles) & (shapely.area(opaque) > 0)]
        return Viewsheds(self.sightlines_of(self.sensors), self.size, self.landform.cell, solid)

    @cached_property
    def cost(self) -> TripCost:
        speed = self.motion.speed
        if "pace" not in self.ground_cache:
            self.ground_cache["pace"] = build_ground(self.zones, self.fences, speed, self.backward)
        ground = (self.ground_cache["pace"], self.slopes, self.fences)
        kind = Cost if self.is_planar else TripCost
        return kind(self.intensity, *ground, speed * self.too_late, self.skin)

    @property
    def planar_cost(self) -> Cost:
        """The `cost` of a scene that `is_planar`."""
        return cast(Cost, self.cost)

    @cached_property
    def terrain_metric(self) -> TerrainMetric:
        """The `cost` as arrays, on any scene."""
        seen = self.intensity if not self.is_planar else None
        sight = seen.sight if isinstance(seen, Viewsheds) else self.sightlines_of(self.sensors)
        return TerrainMetric(sight, self.cost.ground, self.slopes)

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
        blind: dict[str, Any] = {"opaque": None, "target_height": None, "fences": unseen}
        return replace(self, sensors=everywhere, rule="all", too_late=0.0, **blind)
