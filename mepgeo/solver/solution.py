"""A field solved toward one goal, and the paths that it gives."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely

from ..arrays import Floats
from ..progress import Progress, part, silent
from ..sensing.intensity import Intensity
from ..threads import each
from .adaptive import AdaptiveField
from .search import Route, Trip, best_route, other_routes
from .settings import Settings
from .space import FreeSpace
from .terminal import terminal
from .walls import kept_off

UNREACHABLE = Route(None, np.nan, np.nan, "unreachable")


class Solution:
    """The least exposure from everywhere to one goal."""

    def __init__(
        self,
        intensity: Intensity,
        space: FreeSpace,
        goal: shapely.Geometry,
        settings: Settings,
        progress: Progress = silent,
    ) -> None:
        self._intensity, self._space, self._goal = intensity, space, goal
        effort = settings.effort
        self._effort = effort.among_creases() if intensity.network.strongest else effort
        self._ends = terminal(space, goal)
        self._field: AdaptiveField | None = None
        self.vertices, self.iterations, self.residual = 0, 0, 0.0
        if not len(self._ends):
            return
        inputs = (intensity, space, goal, self._ends, self._effort, progress)
        if settings.scheme is None:
            field = AdaptiveField(*inputs)
        else:
            from .fixed_step import FixedStepField

            field = FixedStepField(*inputs, settings.scheme)
        self._field, self.vertices = field, len(field.meshing.mesh.xy)
        self.iterations, self.residual = field.iterations, field.residual

    def routes(
        self, starts: Sequence[shapely.Geometry], progress: Progress = silent
    ) -> list[Route]:
        """The path from each start."""
        progress(0.0, "Tracing the routes")
        routes = []
        for route in each(self._best_route, self._trips(starts, part(progress, 0.0, 0.1))):
            routes.append(route)
            progress(0.1 + 0.9 * len(routes) / len(starts), "Refining the paths")
        return routes

    def alternatives(
        self,
        start: shapely.Geometry,
        slack: float,
        most: int,
        wanted: Callable[[Floats], bool] = lambda xy: True,
    ) -> list[Route]:
        """Up to `most` paths within a share `slack` of the best, the best first.

        Each is the best among its neighbours: they pass some sensor or obstacle on other sides.
        `wanted` is asked about each other route, the cheapest first, before it is refined.
        """
        (trip,) = self._trips([start], silent)
        best = self._best_route(trip)
        if trip is None or best.xy is None or not np.ptp(best.xy, axis=0).any():
            return [best] if best.xy is not None else []
        return [best, *other_routes(trip, best, slack, most, wanted)]

    def traces(self, xy: Floats) -> list[Floats | None]:
        """The unrefined way down the field from each point; None where there is none."""
        field, space = self._field, self._space
        descents = (field and field.descend(terminal(space, p)) for p in shapely.points(xy))
        return [kept_off(space.walls, way.trace)[:, :2] if way else None for way in descents]

    def rough(self, xy: Floats) -> Floats:
        """The field at (n, 2) points, on the mesh that the paths come from."""
        return np.full(len(xy), np.nan) if self._field is None else self._field.at(xy)

    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]:
        """A function that gives the field at (n, 2) points: NaN where there is none."""
        return self.rough if self._field is None else self._field.for_raster(progress).at

    def _trips(self, starts: Sequence[shapely.Geometry], progress: Progress) -> list[Trip | None]:
        """Each start's way down, on a sharper field where it comes too near a sensor."""
        trips: list[Trip | None] = [None] * len(starts)
        field = self._field
        if field is None:
            return trips
        waiting = {i: terminal(self._space, start) for i, start in enumerate(starts)}
        for turn in range(3):
            focus = {}
            for i, ends in waiting.items():
                progress((turn + i / len(starts)) / 3, "Tracing the routes")
                if descent := field.descend(ends):
                    trips[i] = Trip(starts[i], ends, field, descent)
                    focus[i] = field.unresolved(descent)
            waiting = {i: waiting[i] for i, points in focus.items() if len(points)}
            if not waiting or turn == 2:
                break
            points = np.unique(np.vstack(list(focus.values())), axis=0)
            field = field.sharpened(points, part(progress, (turn + 1) / 3, (turn + 1) / 3))
        return trips

    def _best_route(self, trip: Trip | None) -> Route:
        if trip is None:
            return UNREACHABLE
        if trip.start.intersects(self._goal):
            shared = trip.start.intersection(self._goal)
            usable = terminal(self._space, shared)
            if len(usable):
                link = shapely.shortest_line(shared, shapely.Point(usable[0, :2]))
                return Route(shapely.get_coordinates(link)[[0, 0]], 0.0, 0.0, "ok")
        return best_route(trip)
