"""A site in local metres: the point at which sensing and solver meet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from .arrays import Flags, Geometries
from .planar import simple_parts
from .progress import Progress, part, silent
from .sensing.intensity import Intensity
from .sensing.sensors import Sensors
from .solver.search import Route
from .solver.settings import Settings
from .solver.solution import Solution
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

    def hemmed_in(self, end: shapely.Geometry) -> list[shapely.Geometry]:
        """The parts of an end to which the clearance leaves no ground."""
        parts = simple_parts(end) if self.clearance > 0 else ()
        return [each for each in parts if not len(terminal(self.space, each))]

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
        self._exempt = scene.hemmed_in(goal)
        space = scene.space_reaching(self._exempt) if self._exempt else scene.space
        progress(0.1, "Indexing the sensors")
        super().__init__(scene.intensity, space, goal, settings, part(progress, 0.2, 1.0))

    def routes(
        self, starts: Sequence[shapely.Geometry], progress: Progress = silent
    ) -> list[Route]:
        hemmed = {
            i: parts for i, start in enumerate(starts) if (parts := self._scene.hemmed_in(start))
        }
        share = (len(starts) - len(hemmed) + 1) / (len(starts) + 20 * len(hemmed) + 1)
        others = [start for i, start in enumerate(starts) if i not in hemmed]
        routes = super().routes(others, part(progress, 0.0, share))
        for done, (i, parts) in enumerate(hemmed.items()):
            progress(share + (1 - share) * done / len(hemmed), "Solving within the clearance")
            routes.insert(i, self._reaching(parts).routes([starts[i]])[0])
        return routes

    def alternatives(self, start: shapely.Geometry, *wishes: Any, **named: Any) -> list[Route]:
        if parts := self._scene.hemmed_in(start):
            return self._reaching(parts).alternatives(start, *wishes, **named)
        return super().alternatives(start, *wishes, **named)

    def _reaching(self, parts: list[shapely.Geometry]) -> Solution:
        space = self._scene.space_reaching(self._exempt + parts)
        return Solution(self._scene.intensity, space, self._goal, self._settings)
