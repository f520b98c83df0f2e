"""What the solvers for a target on the ground share: the free space, and ends in its clearance."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import TypeVar

import numpy as np
import shapely

from ..errors import InputError
from ..model.route import OK, ErrorParts, Route
from ..model.scene import Scene
from ..model.settings import Settings
from ..options.inputs import SCHEME
from ..parallel.threads import meanwhile
from ..util.arrays import Floats
from ..util.progress import Progress, part, silent
from .domain.free_space import free_space
from .domain.terminal import terminal, within_clearance

Self = TypeVar("Self", bound="GroundSolver")
_SHORT_OF_ZONE = 1e-3  # metres
_MANY = 2000  # sensors, which are worth indexing on another core


class GroundSolver(ABC):
    """It lifts the clearance around an end that needs it, for that end."""

    beyond_scheme = ""  # what it heeds that the published scheme does not

    def __init__(
        self,
        scene: Scene,
        goal: shapely.Geometry,
        settings: Settings,
        progress: Progress = silent,
        lifted: Sequence[shapely.Geometry] | None = None,
        lifts_starts: bool = True,
    ) -> None:
        progress(0.0, "Preparing the site")
        self._scene, self.arrival, self._settings = scene, goal, settings
        self._lifted = within_clearance(scene, goal) if lifted is None else lifted
        # Sensors that look past the obstacles share no geometry with the free space.
        is_apart = len(scene.sensors) > _MANY and scene.is_planar and not len(scene.blocking_sight)
        with meanwhile(lambda: scene.intensity) if is_apart else nullcontext():
            self.space = free_space(scene, self._lifted)
        self._lifts_starts = lifts_starts
        self.statistics: Mapping[str, float] = {"vertices": 0, "iterations": 0, "residual": 0.0}
        if settings.scheme is not None and self.beyond_scheme:
            raise InputError(
                f"The published scheme knows no {self.beyond_scheme}. "
                f"Give {SCHEME.set_to('adaptive')}."
            )
        self._solve(progress)

    @abstractmethod
    def _solve(self, progress: Progress) -> None: ...

    @abstractmethod
    def _routes(self, starts: Sequence[shapely.Geometry], progress: Progress) -> list[Route]: ...

    def routes(
        self, starts: Sequence[shapely.Geometry], progress: Progress = silent
    ) -> list[Route]:
        # A start within the clearance needs a field of its own.
        apart = {
            i: parts
            for i, end in enumerate(starts)
            if self._lifts_starts and (parts := within_clearance(self._scene, end))
        }
        share = (len(starts) - len(apart) + 1) / (len(starts) + 20 * len(apart) + 1)
        others = [start for i, start in enumerate(starts) if i not in apart]
        routes = self._routes(others, part(progress, 0.0, share))
        for done, (i, parts) in enumerate(apart.items()):
            progress(share + (1 - share) * done / len(apart), "Solving within the clearance")
            routes.insert(i, self._lifting(parts)._routes([starts[i]], silent)[0])
        return routes

    def rough_routes(
        self, starts: Sequence[shapely.Geometry], known: Sequence[Floats]
    ) -> Iterable[Route]:
        return self.routes(starts)

    def serving(self: Self, start: shapely.Geometry) -> Self:
        parts = within_clearance(self._scene, start) if self._lifts_starts else []
        return self._lifting(parts) if parts else self

    def _lifting(self: Self, parts: Sequence[shapely.Geometry]) -> Self:
        lifted = [*self._lifted, *parts]
        return type(self)(self._scene, self.arrival, self._settings, silent, lifted, False)

    def _count(self, **figures: float) -> None:
        """The statistics are those of the largest lattice."""
        if figures["vertices"] > self.statistics["vertices"]:
            self.statistics = {**self.statistics, **figures}

    def _straight_to_the_zone(self, start: shapely.Geometry, route: Route) -> Route:
        """Every approach to the alarm zone is free, and rounding would choose among them."""
        zone = self._scene.alarm_zone
        if zone is None or route.xy is None or self._scene.slopes.matter:
            return route
        steps = shapely.linestrings(np.stack([route.xy[:-1], route.xy[1:]], axis=1))
        if shapely.intersects_xy(zone, *route.xy[0]) or not (meets := zone.intersects(steps)).any():
            return route
        entry = int(meets.argmax())
        step = steps[entry]
        outside = shapely.Point(route.xy[entry]).distance(step & zone) - _SHORT_OF_ZONE
        link = shapely.shortest_line(start, step.interpolate(max(outside, 0.0)))
        is_shorter = link.length < 0.99 * (shapely.length(steps[:entry]).sum() + outside)
        if not is_shorter or link.intersects(zone) or not self.space.fenced.polygon.covers(link):
            return route
        return route._replace(xy=np.vstack([link.coords, route.xy[entry + 1 :]]))

    def _standstill(self, start: shapely.Geometry) -> Route | None:
        """The route of no length, if the start is on the goal."""
        if start.intersects(self.arrival):
            shared = start.intersection(self.arrival)
            if len(usable := terminal(self.space, shared)):
                link = shapely.shortest_line(shared, shapely.Point(usable[0, :2]))
                return Route(shapely.get_coordinates(link)[[0, 0]], 0.0, ErrorParts(), OK)
        return None


class OneWaySolver(GroundSolver):
    """A solver that gives one route for each start, and cannot solve outward from it."""

    @abstractmethod
    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]: ...

    @abstractmethod
    def _route(self, start: shapely.Geometry, progress: Progress) -> Route: ...

    def _routes(self, starts: Sequence[shapely.Geometry], progress: Progress) -> list[Route]:
        count = len(starts)
        return [
            self._route(it, part(progress, k / count, (k + 1) / count))
            for k, it in enumerate(starts)
        ]

    def alternatives(
        self, start: shapely.Geometry, slack: float, most: int, wanted: Callable[[Floats], bool]
    ) -> list[Route]:
        return [route for route in self.routes([start]) if route.xy is not None]

    def outward(self, origin: shapely.Geometry) -> None:
        return None

    def traces(self, xy: Floats) -> list[Floats | None]:
        return [route.xy for route in self.routes(list(shapely.points(xy)))]

    def rough(self, xy: Floats) -> Floats:
        return self.sampler()(xy)
