"""A site in local metres, as solvers are given it."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..sensing.intensity import Intensity
from ..sensing.sensors import Sensors
from ..util.arrays import Flags, Geometries
from .cost import Cost
from .motion import Motion


@dataclass(frozen=True, eq=False)
class Scene:
    """Sensors and valid 2-D geometry near the origin. The costly parts are built on first use."""

    sensors: Sensors
    area: shapely.Geometry
    obstacles: Geometries = field(default_factory=lambda: np.empty(0, object))
    opaque: Flags | None = None  # which obstacles block sight
    rule: str = "all"
    clearance: float = 0.0
    gap: float | None = None
    motion: Motion = field(default_factory=Motion)

    def __post_init__(self) -> None:
        object.__setattr__(self, "obstacles", np.array(list(self.obstacles), dtype=object))

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def blocking_sight(self) -> Geometries:
        return self.obstacles[:0] if self.opaque is None else self.obstacles[self.opaque]

    @cached_property
    def intensity(self) -> Intensity:
        return Intensity(self.sensors, self.rule, self.area.bounds, self.blocking_sight)

    @cached_property
    def cost(self) -> Cost:
        return Cost(self.intensity)

    @cached_property
    def ground_cache(self) -> dict[str, Any]:
        """Where solvers keep what they build from the ground alone, whatever the sensors."""
        return {}

    def with_sensors(self, sensors: Sensors) -> Scene:
        """The same ground under another network."""
        other = replace(self, sensors=sensors)
        vars(other)["ground_cache"] = self.ground_cache
        return other
