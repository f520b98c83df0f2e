"""The default scheme: a field on a graded mesh, and the routes worth refining on it."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Flags, Floats
from ..jit import collect
from ..planar import simple_parts
from ..progress import Progress, part, silent
from ..sensing.crossings import crossing_list
from ..sensing.intensity import Intensity
from ..threads import in_blocks
from .first_steps import first_steps, leave_sources
from .grid import Grid, are_near, build_grid
from .march import iterate_policy, march
from .mesh import Meshing, assemble, build_mesh, pieces
from .rivals import (
    Corridor,
    Rival,
    Wanted,
    find_rivals,
    root_sum_square,
    solve_corridor,
    typical_step,
)
from .scheme import SOURCE, UNREACHED, VALUE, Field, empty_field
from .settings import Effort
from .sizing import Sizing, focus_sizes, footprints
from .space import FreeSpace
from .split import split
from .trace import EDGE, LEVEL, Descent, coarse_points, interpolate, trace_from_point
from .walls import JUTS, OFF_X, OFF_Y

_NO_POINTS = np.empty((0, 2))
_HALVED = 0.6  # an edge is halved if it costs more than this share of a route's typical step
_MOST_NARROWED = 150_000  # vertices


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
        self.intensity, self.space, self.goal, self.ends = intensity, space, goal, ends
        self.effort, self._focus = effort, focus
        self.halvings = 0  # of the cells, since the mesh was built
        meshing = build_mesh(intensity, space, ends, *self._sizing(), part(progress, 0, 0.6))
        self._solve(meshing, progress)

    def _solve(self, meshing: Meshing, progress: Progress) -> None:
        progress(0.6, "Solving the field")
        self.meshing, mesh, network = meshing, meshing.mesh, self.intensity.network
        self.field = empty_field(len(mesh.xy))
        sources = self._on_goal(mesh.xy)
        self.field.state[sources, VALUE], self.field.policy[sources] = 0.0, SOURCE
        if network.jumpy:
            leave_sources(network, crossing_list(), mesh, self.field, np.flatnonzero(sources))
        march(mesh, self.field, np.flatnonzero(self.field.policy != UNREACHED))
        progress(0.9, "Solving the field")
        self.iterations, self.residual = iterate_policy(mesh, self.field)

    def _sizing(self) -> tuple[Sizing, int]:
        """The sizes of cells, and the most that there may be, which bounds time and memory."""
        effort = self.effort
        # A long channel needs cells across it too.
        width = np.clip(2 * np.sqrt(self.space.polygon.area), self.space.size / 8, self.space.size)
        largest, smallest = float(width) / effort.cells, 400 * self.space.walls.nudge
        nowhere = build_grid(np.empty((0, 5)))
        sizing = Sizing(effort.grading, largest, smallest, effort.berth, nowhere)
        # The field is a cone at a goal that is a point, and at the tips of one that is small.
        points = np.unique(self.ends[:, :2], axis=0)
        if len(points) > 16 and (self.ends[:, :2] != self.ends[:, 2:]).any():
            points = self.ends[(self.ends[:, :2] == self.ends[:, 2:]).all(axis=1), :2].copy()
        cones, points = len(points), np.vstack([points, self._focus])
        sizes = np.empty(len(points))
        focus_sizes(self.intensity.network, sizing, points, cones, crossing_list(), sizes)
        table = self.intensity.network.table
        focus = np.vstack([np.column_stack([points, points, sizes]), footprints(table, sizing)])
        most = int((40_000 + 18 * len(table)) / effort.grading**2) + min(1000 * len(points), 10**6)
        return sizing._replace(focus=build_grid(focus, boxes=True)), most

    def _on_goal(self, xy: Floats) -> Flags:
        ends = build_grid(self.ends)
        on_goal = are_near(ends, xy, 0.1 * self.space.walls.nudge)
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
        return build_grid(np.tile(points, 2))

    def for_raster(self, progress: Progress) -> AdaptiveField:
        """The same field on a mesh fine enough to be shown."""
        # Few sensors are followed closely; among very many, the cells are small already.
        crowd = len(self.intensity.network.table)
        grading = float(np.clip(0.01 * np.sqrt(crowd), 0.3, 0.6)) * min(
            1, self.effort.grading / 0.5
        )
        # At a jump the field's slope jumps too, and the scheme is less exact.
        cells = max(192 if len(self.meshing.jumps) else 128, 3 * self.effort.cells // 2)
        berth = 0.05 if crowd <= 300 else 0.8 * grading
        effort = self.effort._replace(grading=grading, cells=cells, berth=berth)
        return self._remeshed(effort, _NO_POINTS, progress)

    def _along_start(self, ends: Floats, field: Field) -> tuple[Floats, Floats, Flags]:
        """The first three parts of a descent from a start's terminal."""
        mesh, locator, sizing = self.meshing[:3]
        points, chained = ends[:, :2].copy(), np.zeros(len(ends), bool)
        if ends[:, :2].tobytes() != ends[:, 2:].tobytes():
            share = 0.5 ** (1 + min(self.halvings, 3))
            cut = pieces(self.intensity.network, self.space.walls, sizing, ends, share)
            points = cut[:, :4].reshape(-1, 2)
            rows = np.flatnonzero(np.append(True, (points[1:] != points[:-1]).any(axis=1)))
            points, chained = points[rows], rows % 2 == 1
        steps = np.empty((len(points), 3))
        network = self.intensity.network
        first_steps(network, crossing_list(), mesh, locator, field.state, points, steps)
        return points, steps, chained

    def descend(self, ends: Floats) -> Descent | None:
        """The way down the field from a start's terminal; None if it is cut off."""
        points, steps, chained = self._along_start(ends, self.field)
        if not len(points) or steps[best := steps[:, 0].argmin(), 0] == np.inf:
            return None
        trace = trace_from_point(self.meshing.mesh, self.field, points[best], steps[best])
        return Descent(points, steps, chained, trace)

    def unresolved(self, descent: Descent) -> Floats:
        """The points at which a route meets finer detail than the mesh was made for."""
        mesh, _, sizing = self.meshing[:3]
        network = self.intensity.network
        return collect(coarse_points, len(descent.trace), 2, network, mesh, sizing, descent.trace)

    def sharpened(self, focus: Floats, progress: Progress) -> AdaptiveField:
        """The same field on a mesh that resolves the intensity at some more points."""
        return self._remeshed(self.effort, np.vstack([self._focus, focus]), progress)

    def _remeshed(self, effort: Effort, focus: Floats, progress: Progress) -> AdaptiveField:
        return AdaptiveField(
            self.intensity, self.space, self.goal, self.ends, effort, progress, focus
        )

    def rivals(self, descent: Descent, wanted: Wanted) -> list[Rival]:
        corridor = self._corridor(descent, wanted.level, wanted.error + wanted.slack)
        return find_rivals(
            self.meshing.mesh, self.space.walls, self.field, corridor, descent, wanted
        )

    def _corridor(self, descent: Descent, level: float, within: float) -> Corridor:
        network = self.intensity.network
        within += self.effort.cell_error * root_sum_square(descent.trace[:, LEVEL] / level)
        return solve_corridor(network, self.meshing, self.field, descent, level, within)

    def narrowed(self, descent: Descent, within: float) -> AdaptiveField | None:
        """The field with cells half as large, on only the routes `within` a share of the best.

        None if that would take more memory than the whole field is allowed.
        """
        # The traced route is a real one: what it costs shows how far off the field may be.
        value, step = descent.values.min(), typical_step(descent.trace)
        walked = np.clip(self.intensity.along(descent.trace[:, :2]), 0.5 * value, 3 * value)
        within += (abs(walked - value) + 0.4 * step) / value
        mesh, corridor = self.meshing.mesh, self._corridor(descent, max(value, walked), within)
        inside = corridor.outward.state[:, VALUE] + self.field.state[:, VALUE] <= corridor.limit
        inside[mesh.triangles[descent.trace[:, EDGE].astype(int) // 3]] = True
        chosen = np.flatnonzero(inside[mesh.triangles].any(axis=1))
        parts = split(mesh, chosen, _HALVED * step)
        if len(parts[0]) > max(len(mesh.xy), _MOST_NARROWED):
            return None
        finer, locator = assemble(self.intensity, self.space, self.meshing.meshed_jumps, *parts)
        field = copy(self)
        field.halvings += 1
        field._solve(self.meshing._replace(mesh=finer, locator=locator), silent)
        return field

    def at(self, xy: Floats) -> Floats:
        """The field at (n, 2) points: NaN where there is none."""
        mesh, locator, state = self.meshing.mesh, self.meshing.locator, self.field.state
        xy, out = np.require(xy, float, ["C", "W"]).reshape(-1, 2), np.empty(len(xy))
        in_blocks(lambda rows: interpolate(mesh, locator, state, xy[rows], out[rows]), len(xy))
        return out
