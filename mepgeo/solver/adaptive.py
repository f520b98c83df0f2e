"""The default scheme: a field on a graded mesh, and the routes worth refining on it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Flags, Floats
from ..planar import simple_parts
from ..progress import Progress, part
from ..sensing.intensity import Intensity
from .grid import Grid, build_grid, flag_near
from .march import iterate_policy, march
from .mesh import build_mesh, flags, pieces
from .rivals import Rival, Wanted, find_rivals
from .scheme import SOURCE, VALUE, empty_field
from .settings import Effort
from .sizing import Sizing, natural_sizes
from .space import FreeSpace
from .trace import flag_coarse, step_values, trace_from_point
from .walls import JUTS, OFF_X, OFF_Y, kept_off

_NO_POINTS = np.empty((0, 2))
_RASTER = Effort(0.3, 160, 0, 0, 0)


class Candidates(NamedTuple):
    value: float  # of the field at the start
    main: Floats  # the path down the field
    rivals: list[Rival]


class AdaptiveField:
    """The field toward `goal`, whose terminal is `ends`."""

    def __init__(
        self,
        intensity: Intensity,
        space: FreeSpace,
        goal: shapely.Geometry,
        ends: Floats,
        effort: Effort,
        progress: Progress,
        focus: Floats = _NO_POINTS,
    ) -> None:
        self._problem, self._focus = (intensity, space, goal, ends), focus
        self.intensity, self.space, self.goal, self.ends = intensity, space, goal, ends
        self.effort = effort
        self.meshing = build_mesh(intensity, space, ends, self._sizing(), part(progress, 0, 0.6))
        progress(0.6, "Solving the field")
        mesh = self.meshing.mesh
        self.field = empty_field(len(mesh.xy))
        sources = self._on_goal(mesh.xy)
        self.field.state[sources, VALUE], self.field.policy[sources] = 0.0, SOURCE
        march(mesh, self.field, np.flatnonzero(sources))
        progress(0.9, "Solving the field")
        self.iterations, self.residual = iterate_policy(mesh, self.field)

    def _sizing(self) -> Sizing:
        effort, bounds = self.effort, self.space.polygon.bounds
        largest, smallest = self.space.size / effort.cells, 50 * self.space.skin
        nowhere = build_grid(np.empty((0, 5)), bounds)
        sizing = Sizing(effort.grading, largest, smallest, 0.8 * effort.grading, nowhere)
        # The field is a cone at a goal that is a point, and at the tips of one that is small.
        points = np.unique(self.ends[:, :2], axis=0)
        if len(points) > 16 and (self.ends[:, :2] != self.ends[:, 2:]).any():
            points = self.ends[(self.ends[:, :2] == self.ends[:, 2:]).all(axis=1), :2].copy()
        cones, points = len(points), np.vstack([points, self._focus])
        sizes = np.empty(len(points))
        natural_sizes(self.intensity.network, sizing, points, sizes)
        sizes[:cones] /= 8
        focus = np.column_stack([points, points, sizes])
        return sizing._replace(focus=build_grid(focus, bounds))

    def _on_goal(self, xy: Floats) -> Flags:
        ends = build_grid(self.ends, self.space.polygon.bounds)
        on_goal = flags(flag_near, ends, xy, np.full(len(xy), 0.1 * self.space.walls.nudge))
        parts = simple_parts(self.goal)
        ground = parts[shapely.get_dimensions(parts) == 2]
        if len(ground):
            on_goal |= shapely.contains_xy(shapely.union_all(ground), *xy.T)
        return on_goal

    @cached_property
    def posts(self) -> Grid | None:
        """The corners of walls and of jumps; None if the intensity is smooth."""
        if not len(self.meshing.jumps):
            return None
        walls = self.space.walls.grid.items
        corners = walls[walls[:, JUTS] > 0][:, [OFF_X, OFF_Y]]
        points = np.vstack([corners, self.meshing.jumps])
        return build_grid(np.tile(points, 2), self.space.polygon.bounds)

    def for_raster(self, progress: Progress) -> AdaptiveField:
        """The same field on a mesh fine enough to be shown."""
        return AdaptiveField(*self._problem, _RASTER, progress)

    def along_start(self, ends: Floats) -> tuple[Floats, Floats]:
        """Points in order along a start's terminal, and the field at them."""
        mesh, locator, sizing, _ = self.meshing
        if len(ends) > 1 or (ends[0, :2] != ends[0, 2:]).any():
            ends = pieces(self.intensity.network, self.space.walls, sizing, ends, 0.5)
        points = ends[:, :4].reshape(-1, 2)
        points = points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]
        values = np.empty(len(points))
        step_values(mesh, locator, self.field.state, points, values)
        return points, values

    def _descent(self, ends: Floats) -> tuple[Floats, Floats, Floats] | None:
        """`along_start`, and the trace from its best point; None if the start is cut off."""
        points, values = self.along_start(ends)
        best = values.argmin()
        if values[best] == np.inf:
            return None
        mesh, locator = self.meshing.mesh, self.meshing.locator
        return points, values, trace_from_point(mesh, locator, self.field, points[best])

    def unresolved(self, ends: Floats) -> Floats:
        """The points at which a start's route is nearer a sensor than the mesh was made for."""
        descent = self._descent(ends)
        if descent is None:
            return np.empty((0, 2))
        mesh, _, sizing, _ = self.meshing
        coarse = np.empty(len(descent[2]), bool)
        flag_coarse(self.intensity.network, mesh, sizing, descent[2], coarse)
        return descent[2][coarse, :2]

    def sharpened(self, focus: Floats, progress: Progress) -> AdaptiveField:
        """The same field on a mesh that resolves the intensity at some more points."""
        focus = np.vstack([self._focus, focus])
        return AdaptiveField(*self._problem, self.effort, progress, focus)

    def candidates(self, ends: Floats, wanted: Wanted) -> Candidates | None:
        """The field's value, route and rivals for a start's terminal; None if it is cut off."""
        descent = self._descent(ends)
        if descent is None:
            return None
        mesh, locator, walls = self.meshing.mesh, self.meshing.locator, self.space.walls
        rivals = find_rivals(mesh, locator, walls, self.field, *descent, wanted)
        return Candidates(float(descent[1].min()), kept_off(walls, descent[2]), rivals)
