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
from .grid import Grid
from .mesh import TIE, UNSEEN
from .nodes import Course
from .refine import Draft, finish, rough
from .rivals import Rival, divergence
from .settings import Effort, Settings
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
        if settings.scheme is None:
            field = AdaptiveField(intensity, space, goal, self._ends, self._effort, progress)
        else:
            from .fixed_step import FixedStepField  # scipy is slow to import

            field = FixedStepField(intensity, space, goal, self._ends, settings, progress)
        self._field, self.vertices = field, len(field.meshing.mesh.xy)
        self.iterations, self.residual = field.iterations, field.residual

    def routes(
        self, starts: Sequence[shapely.Geometry], progress: Progress = silent
    ) -> list[Route]:
        """The path from each start."""
        if self._field is None:
            return [UNREACHABLE] * len(starts)
        field, routes = self._field, []
        progress(0.0, "Refining the paths")
        for route in each(lambda start: self._route(field, start), starts):
            routes.append(route)
            progress(len(routes) / len(starts), "Refining the paths")
        return routes

    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]:
        """A function that gives the field at (n, 2) points: NaN where there is none."""
        if self._field is None:
            return lambda xy: np.full(len(xy), np.nan)
        field = self._field.for_raster(part(progress, 0.0, 1.0))
        mesh, locator, state = field.meshing.mesh, field.meshing.locator, field.field.state

        def sample(xy: Floats) -> Floats:
            xy, out = np.require(xy, float, ["C", "W"]).reshape(-1, 2), np.empty(len(xy))
            in_blocks(lambda rows: interpolate(mesh, locator, state, xy[rows], out[rows]), len(xy))
            return out

        return sample

    def _route(self, field: AdaptiveField, start: shapely.Geometry) -> Route:
        ends = terminal(self._space, start)
        if not len(ends):
            return UNREACHABLE
        if start.intersects(self._goal):
            shared = start.intersection(self._goal)
            usable = terminal(self._space, shared)
            if len(usable):
                link = shapely.shortest_line(shared, shapely.Point(usable[0, :2]))
                return Route(shapely.get_coordinates(link)[[0, 0]], 0.0, 0.0, "ok")
        found = field.candidates(ends)
        if found is None:
            return UNREACHABLE
        value, main, rivals = found
        floor = UNSEEN + TIE * value / self._space.size
        walls, network = self._space.walls, self._intensity.network
        course = Course(network, walls, ends, self._ends, floor, crossing_list())
        draft = _best(course, field.posts, main, rivals, self._effort)
        xy = joined(draft.path[:, :2], start, self._goal)
        exposure = self._intensity.along(xy)
        return Route(xy, exposure, min(exposure, draft.doubt + 1e-5 * exposure), "ok")


def _best(
    course: Course, posts: Grid | None, main: Floats, rivals: list[Rival], effort: Effort
) -> Draft:
    """Try each rival's detour on the best path so far, then finish all that may still win."""
    drafts = [rough(course, posts, main)]
    for rival in rivals:
        best = drafts[0].path
        first, last, leave, rejoin = divergence(course.walls, rival.path, rival.via, best)
        path = np.vstack([best[: leave + 1], rival.path[first : last + 1], best[rejoin:]])
        drafts.append(rough(course, posts, path))
        drafts.sort(key=lambda draft: draft.cost)
    finished = []
    for draft in drafts:
        if draft.cost - draft.doubt <= drafts[0].cost and len(finished) < 3:
            finished.append(finish(course, posts, draft, effort.tolerance))
    return min(finished, key=lambda draft: draft.cost)
