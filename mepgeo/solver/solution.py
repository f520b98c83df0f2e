"""A field solved toward one goal, and the paths that it gives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Floats
from ..progress import Progress, part, silent
from ..sensing.crossings import crossing_list
from ..sensing.intensity import Intensity
from ..threads import each, in_blocks
from .adaptive import AdaptiveField
from .choose import best_path, other_paths
from .mesh import TIE, UNSEEN
from .nodes import Course
from .refine import Draft
from .rivals import Wanted
from .settings import Settings
from .space import FreeSpace
from .terminal import joined, terminal
from .trace import interpolate


class Route(NamedTuple):
    """A path from start to goal, with the integral along it and an estimate of its excess."""

    xy: Floats | None
    exposure: float
    error: float
    status: str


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
        self._effort = settings.effort
        self._ends = terminal(space, goal)
        self._field: AdaptiveField | None = None
        self.vertices, self.iterations, self.residual = 0, 0, 0.0
        if not len(self._ends):
            return
        inputs = (intensity, space, goal, self._ends, self._effort, progress)
        if settings.scheme is None:
            field = AdaptiveField(*inputs)
        else:
            from .fixed_step import FixedStepField  # scipy is slow to import

            field = FixedStepField(*inputs, settings.scheme)
        self._field, self.vertices = field, len(field.meshing.mesh.xy)
        self.iterations, self.residual = field.iterations, field.residual

    def routes(
        self, starts: Sequence[shapely.Geometry], progress: Progress = silent
    ) -> list[Route]:
        """The path from each start."""
        if self._field is None:
            return [UNREACHABLE] * len(starts)
        progress(0.0, "Tracing the routes")
        ends = [terminal(self._space, start) for start in starts]
        fields = _fields_for(self._field, ends, part(progress, 0.0, 0.1))
        routes = []
        for route in each(
            lambda job: self._routes(*job)[0], list(zip(fields, starts, ends, strict=True))
        ):
            routes.append(route)
            progress(0.1 + 0.9 * len(routes) / len(starts), "Refining the paths")
        return routes

    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]:
        """A function that gives the field at (n, 2) points: NaN where there is none."""
        if self._field is None:
            return lambda xy: np.full(len(xy), np.nan)
        field = self._field.for_raster(progress)
        mesh, locator, state = field.meshing.mesh, field.meshing.locator, field.field.state

        def sample(xy: Floats) -> Floats:
            xy, out = np.require(xy, float, ["C", "W"]).reshape(-1, 2), np.empty(len(xy))
            in_blocks(lambda rows: interpolate(mesh, locator, state, xy[rows], out[rows]), len(xy))
            return out

        return sample

    def alternatives(self, start: shapely.Geometry, slack: float, most: int) -> list[Route]:
        """Up to `most` paths within a share `slack` of the best, the best first.

        Each is the best among its neighbours: they pass some sensor or obstacle on other sides.
        """
        if self._field is None:
            return []
        wanted = Wanted(self._effort.slack, slack, most)
        ends = terminal(self._space, start)
        (field,) = _fields_for(self._field, [ends], silent)
        best, *others = self._routes(field, start, ends, wanted)
        close = [route for route in others if route.exposure <= (1 + slack) * best.exposure]
        return [] if best.xy is None else [best, *sorted(close, key=lambda r: r.exposure)][:most]

    def _routes(
        self,
        field: AdaptiveField,
        start: shapely.Geometry,
        ends: Floats,
        also: Wanted | None = None,
    ) -> list[Route]:
        """The best route from a start, then any others that are `also` wanted."""
        if not len(ends):
            return [UNREACHABLE]
        if start.intersects(self._goal):
            shared = start.intersection(self._goal)
            usable = terminal(self._space, shared)
            if len(usable):
                link = shapely.shortest_line(shared, shapely.Point(usable[0, :2]))
                return [Route(shapely.get_coordinates(link)[[0, 0]], 0.0, 0.0, "ok")]
        effort = self._effort
        found = field.candidates(ends, Wanted(effort.slack, 0.0, effort.rivals))
        if found is None:
            return [UNREACHABLE]
        floor = UNSEEN + TIE * found.value / self._space.size
        walls, network = self._space.walls, self._intensity.network
        course = Course(network, walls, ends, self._ends, floor, crossing_list())
        drafts = [best_path(course, field.posts, found, effort.tolerance)]
        if also is not None:
            found = field.candidates(ends, also) or found
            drafts += other_paths(course, field.posts, found, effort.tolerance, drafts[0])
        return [self._scored(draft, start) for draft in drafts]

    def _scored(self, draft: Draft, start: shapely.Geometry) -> Route:
        xy = joined(self._space, draft.path[:, :2], start, self._goal)
        exposure = self._intensity.along(xy)
        return Route(xy, exposure, min(exposure, draft.doubt + 1e-5 * exposure), "ok")


def _fields_for(
    field: AdaptiveField, ends: list[Floats], progress: Progress
) -> list[AdaptiveField]:
    """The field to use for each start: a sharper one for those whose routes need it."""
    fields = [field] * len(ends)
    waiting = [i for i in range(len(ends)) if len(ends[i])]
    for low, high in ((0.0, 0.7), (0.7, 1.0)):
        focus = {i: field.unresolved(ends[i]) for i in waiting}
        waiting = [i for i in waiting if len(focus[i])]
        if not waiting:
            break
        points = np.unique(np.vstack([focus[i] for i in waiting]), axis=0)
        field = field.sharpened(points, part(progress, low, high))
        for i in waiting:
            fields[i] = field
    return fields
