"""The best routes through some stops, with and without a limit on their length.

Through points, the best route is the best leg between each two, which the site's own solver finds.
A stop that is a line or a polygon leaves a choice of where to touch it, and a limit ties the legs
together. Those take a search of the whole route.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
import shapely

from ...model.route import NO_ROUTE, OK, ErrorParts, Route, length_of, line_of, weakest
from ...model.scene import Scene
from ...model.settings import Settings
from ...util.arrays import Floats
from ...util.geometry import lines_around, simple_parts
from ...util.progress import Progress, part, silent
from ..accuracy import CONSTRAINED, OTHER_WAYS
from ..domain.free_space import free_space
from ..domain.terminal import terminal, within_clearance
from ..grid.trees import PathEnd
from ..protocol import Solver
from ..registry import solve_field
from .search import ConstrainedSearch

_ON_A_LINE = 1e-3  # metres, within which a stop could be taken to lie on both sides of one


class ConstrainedRoutes:
    """`solver` is the field toward the goal, if that has been solved."""

    def __init__(
        self,
        scene: Scene,
        stops: Sequence[shapely.Geometry],
        goal: shapely.Geometry,
        settings: Settings,
        solver: Solver | None = None,
    ) -> None:
        self._scene, self._goal, self._settings = scene, goal, settings
        self._given_stops, self._stops = stops, [_within_reach(scene, stop) for stop in stops]
        self._solver = solver or solve_field(scene, goal, settings)
        self._toward = cache(lambda stop: solve_field(scene, stop, settings))
        self._near_best = cache(self._others)
        self._best: dict[shapely.Geometry, Route] = {}

    @cached_property
    def _ruler(self) -> ConstrainedRoutes:
        settings = self._settings.adaptive
        return ConstrainedRoutes(self._scene.ruler(), self._given_stops, self._goal, settings)

    def shortest(self, start: shapely.Geometry) -> Route:
        route = self._ruler.best(start)
        if route.xy is None:
            return route
        return Route(route.xy, self._scene.cost.along(route.xy), ErrorParts(), OK)

    def first_missed(self, start: shapely.Geometry) -> int | None:
        """The first stop that cannot be reached from the start."""
        reached = (self._toward(stop).routes([start])[0].xy is not None for stop in self._stops)
        return next((k for k, is_reached in enumerate(reached) if not is_reached), None)

    def best(self, start: shapely.Geometry, progress: Progress = silent) -> Route:
        """With no limit."""
        if start not in self._best:
            self._best[start] = self._through_stops(start, progress)
        return self._best[start]

    def within(
        self,
        start: shapely.Geometry,
        limit: float,
        known: Sequence[Route] = (),
        progress: Progress = silent,
    ) -> Route:
        """`known` are routes of other lengths."""
        best = self.best(start, part(progress, 0, 0.2))
        if best.xy is None or length_of(best) <= limit:
            return best
        shortest = self.shortest(start)
        if shortest.xy is None or length_of(shortest) > limit * (1 + 1e-12):
            return NO_ROUTE
        known = [*known, *self._near_best(start)]
        lines = [line_of(each) for each in (shortest, best, *known)]
        search = self._search(start, limit, lines, best.least)
        found = search.best(part(progress, 0.2, 1))
        rivals = [each for each in (shortest, *known) if length_of(each) <= limit * (1 + 1e-12)]
        route = weakest([found, *rivals])
        return route if found.xy is None else route._replace(error_parts=found.error_parts)

    def _others(self, start: shapely.Geometry) -> list[Route]:
        """Routes that are nearly the best, and may use passes between a lattice's nodes."""
        if self._stops or not self._scene.is_planar:
            return []
        most = CONSTRAINED[self._settings.accuracy].rivals
        return self._solver.alternatives(start, OTHER_WAYS.slack, most, lambda _: True)[1:]

    def _ahead_of(self, start: shapely.Geometry) -> list[shapely.Geometry]:
        """The stops, less any on which the target already stands."""
        places = [start]
        for stop in self._stops:
            places += [] if stop.covers(places[-1]) else [stop]
        return places[1:]

    def _through_stops(self, start: shapely.Geometry, progress: Progress) -> Route:
        stops = self._ahead_of(start)
        if all(map(self._parts_legs, stops)):
            return self._by_legs(start, stops, progress)
        search = self._search(start, np.inf, self._leg_by_leg(start, stops), 0.0)
        route = search.best(part(progress, 0, 0.8))
        points = [] if route.xy is None else list(shapely.points(search.stops_on(route)))
        if len(points) < len(stops) or not all(map(self._parts_legs, points)):
            return route
        exact = self._by_legs(start, points, part(progress, 0.8, 1))
        return weakest([route, exact._replace(error_parts=route.error_parts)])

    def _parts_legs(self, stop: shapely.Geometry) -> bool:
        """Whether the legs to and from a stop can be solved apart."""
        scene = self._scene
        lines = scene.obstacles[shapely.get_dimensions(scene.obstacles) == 1]
        lines = np.append(lines, lines_around(scene.fences.lines))
        return (
            isinstance(stop, shapely.Point) and not shapely.dwithin(lines, stop, _ON_A_LINE).any()
        )

    def _by_legs(
        self, start: shapely.Geometry, stops: Sequence[shapely.Geometry], progress: Progress
    ) -> Route:
        legs = []
        for k, (here, there) in enumerate(zip([start, *stops], [*stops, None], strict=True)):
            progress(k / (len(stops) + 1), "Solving each leg")
            legs += (self._solver if there is None else self._toward(there)).routes([here])
            if legs[-1].xy is None or not stops:
                return legs[-1]
        xy = np.vstack([line_of(legs[0]), *(line_of(leg)[1:] for leg in legs[1:])])
        parts = ErrorParts(*np.sum([leg.error_parts for leg in legs], axis=0).tolist())
        return Route(xy, self._scene.cost.along(xy), parts, OK)

    def _leg_by_leg(
        self, start: shapely.Geometry, stops: Sequence[shapely.Geometry]
    ) -> list[Floats]:
        """The path that takes the best way to each next place. It may use gaps between nodes."""
        lines = []
        for solver in (*map(self._toward, stops), self._solver):
            (leg,) = solver.routes([start])
            if leg.xy is None:
                return []
            lines.append(leg.xy)
            start = shapely.Point(leg.xy[-1])
        return [np.vstack(lines)]

    def _search(
        self, start: shapely.Geometry, limit: float, known: Sequence[Floats], lower_bound: float
    ) -> ConstrainedSearch:
        scene, effort = self._scene, CONSTRAINED[self._settings.accuracy]
        space = free_space(
            scene, [*within_clearance(scene, start), *within_clearance(scene, self._goal)]
        )
        shapes = [start, *self._ahead_of(start), self._goal]
        places = [PathEnd(it, terminal(space, it), k > 0) for k, it in enumerate(shapes)]
        return ConstrainedSearch(scene, space, places, limit, known, effort, lower_bound)


def _within_reach(scene: Scene, stop: shapely.Geometry) -> shapely.Geometry:
    """A stop that the clearance keeps the target from is visited where it comes nearest."""
    if not (close := within_clearance(scene, stop)):
        return stop
    grown = shapely.buffer(close, 1.02 * scene.kept_clear + 10 * scene.skin)
    return shapely.union_all([*simple_parts(stop), *grown])
