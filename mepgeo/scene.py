"""A site in local metres: the point at which sensing and solver meet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from .arrays import Flags, Geometries
from .progress import Progress, part, silent
from .sensing.intensity import Intensity
from .sensing.sensors import Sensors
from .solver.settings import Settings
from .solver.solution import Route, Solution
from .solver.space import FreeSpace
from .solver.terminal import terminal

_STANDARD = Settings()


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

    def __post_init__(self) -> None:
        object.__setattr__(self, "obstacles", np.array(list(self.obstacles), dtype=object))

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def intensity(self) -> Intensity:
        opaque = self.obstacles[:0] if self.opaque is None else self.obstacles[self.opaque]
        return Intensity(self.sensors, self.rule, self.area.bounds, opaque)

    @cached_property
    def space(self) -> FreeSpace:
        return self.space_reaching([])

    def space_reaching(self, ends: list[shapely.Geometry]) -> FreeSpace:
        """The free space with the clearance lifted around some ends."""
        exempt = shapely.GeometryCollection(ends) if ends else None
        return FreeSpace(self.area, self.obstacles, self.clearance, self.gap, exempt)

    def is_hemmed_in(self, end: shapely.Geometry) -> bool:
        """Whether the clearance leaves an end no ground."""
        return self.clearance > 0 and not len(terminal(self.space, end))

    def with_sensors(self, sensors: Sensors) -> Scene:
        """The same ground under another network."""
        other = replace(self, sensors=sensors)
        other.__dict__["space"] = self.space
        return other

    def solve(
        self, goal: shapely.Geometry, settings: Settings = _STANDARD, progress: Progress = silent
    ) -> Solution:
        """The field toward a goal."""
        return _SceneSolution(self, goal, settings, progress)


class _SceneSolution(Solution):
    """A solution that lifts the clearance around each end that needs it, and for that end only."""

    def __init__(
        self, scene: Scene, goal: shapely.Geometry, settings: Settings, progress: Progress
    ) -> None:
        progress(0.0, "Preparing the site")
        self._scene, self._settings = scene, settings
        self._exempt = [goal] if scene.is_hemmed_in(goal) else []
        space = scene.space_reaching(self._exempt) if self._exempt else scene.space
        progress(0.1, "Indexing the sensors")
        super().__init__(scene.intensity, space, goal, settings, part(progress, 0.2, 1.0))

    def routes(
        self, starts: Sequence[shapely.Geometry], progress: Progress = silent
    ) -> list[Route]:
        routes = super().routes(starts, progress)
        for i, start in enumerate(starts):
            if routes[i].xy is None and self._scene.is_hemmed_in(start):
                progress(1.0, "Solving for a start within the clearance")
                routes[i] = self._reaching(start).routes([start])[0]
        return routes

    def alternatives(self, start: shapely.Geometry, *wishes: Any, **named: Any) -> list[Route]:
        if self._scene.is_hemmed_in(start):
            return self._reaching(start).alternatives(start, *wishes, **named)
        return super().alternatives(start, *wishes, **named)

    def _reaching(self, start: shapely.Geometry) -> Solution:
        space = self._scene.space_reaching([*self._exempt, start])
        return Solution(self._scene.intensity, space, self._goal, self._settings)
