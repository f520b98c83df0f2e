"""The default scheme: a field on a mesh that is graded by how fast the cost changes."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np
import shapely

from ....compiling.jit import collect
from ....model.cost import Cost, crossing_list
from ....parallel.threads import in_blocks
from ....util.arrays import Flags, Floats, Ints
from ....util.geometry import simple_parts
from ....util.progress import Progress, part, silent
from ....util.spatial_index import SpatialIndex, are_near, build_index
from ...accuracy import PlanarEffort
from ...domain.free_space import FreeSpace
from ...domain.walls import OFF_X, OFF_Y, REFLEX
from ..mesh.build import Meshing, assemble, build_mesh
from ..mesh.halving import split
from ..mesh.sizing import Sizing, focused, footprint_focus, pieces
from .descent import Descent, coarse_points, interpolate, trace_from_point
from .first_steps import first_steps, leave_sources
from .march import iterate_policy, march
from .scheme import SOURCE, UNREACHED, VALUE, MeshField, empty_field

_NO_POINTS = np.empty((0, 2))
_MOST_NARROWED = 150_000  # vertices


class AdaptiveField:
    """The field toward `goal`, whose terminal is `ends`."""

    is_sharp = True  # whether it is exact enough to be searched for alternative routes

    def __init__(
        self,
        cost: Cost,
        space: FreeSpace,
        goal: shapely.Geometry,
        ends: Floats,
        effort: PlanarEffort,
        progress: Progress,
        focus: Floats = _NO_POINTS,
    ) -> None:
        self.cost, self.space, self.goal, self.ends = cost, space, goal, ends
        self.effort, self._focus = effort, focus
        self.halvings = 0  # of the cells, since the mesh was built
        meshing = build_mesh(cost, space, ends, *self._sizing(), part(progress, 0, 0.6))
        self._most_narrowed = max(len(meshing.mesh.xy), _MOST_NARROWED)
        self._solve(meshing, progress)

    def _solve(self, meshing: Meshing, progress: Progress) -> None:
        progress(0.6, "Solving the field")
        self.meshing, mesh, metric = meshing, meshing.mesh, self.cost.metric
        self.field = empty_field(len(mesh.xy))
        sources = self._on_goal(mesh.xy)
        self.field.state[sources, VALUE], self.field.policy[sources] = 0.0, SOURCE
        if metric.has_jumps:
            leave_sources(metric, crossing_list(), mesh, self.field, np.flatnonzero(sources))
        begun, seen = np.flatnonzero(self.field.policy != UNREACHED), np.full(len(mesh.xy), np.inf)
        march(mesh, meshing.links, self.field, begun, seen=seen)
        progress(0.9, "Solving the field")
        self.iterations, self.residual = iterate_policy(mesh, self.field, seen)

    def _sizing(self) -> tuple[Sizing, int]:
        """The sizes of cells, and the most that there may be, which bounds time and memory."""
        effort = self.effort
        # A long channel needs cells across it too.
        width = np.clip(2 * np.sqrt(self.space.polygon.area), self.space.size / 8, self.space.size)
        largest, smallest = float(width) / effort.cells, 400 * self.space.walls.nudge
        nowhere = build_index(np.empty((0, 5)))
        sizing = Sizing(effort.grading, largest, smallest, effort.gap_share, nowhere)
        # The field is a cone at a goal that is a point, and at the tips of one that is small.
        points = np.unique(self.ends[:, :2], axis=0)
        if len(points) > 16 and (self.ends[:, :2] != self.ends[:, 2:]).any():
            points = self.ends[(self.ends[:, :2] == self.ends[:, 2:]).all(axis=1), :2].copy()
        cones, points = len(points), np.vstack([points, self._focus])
        sizing = sizing._replace(focus=build_index(footprint_focus(self.cost, sizing), boxes=True))
        most = int((40_000 + 18 * self.cost.sources) / effort.grading**2) + min(
            1000 * len(points), 10**6
        )
        return focused(self.cost.metric, sizing, points, cones), most

    def _on_goal(self, xy: Floats) -> Flags:
        ends = build_index(self.ends)
        on_goal = are_near(ends, xy, 0.1 * self.space.walls.nudge)
        parts = simple_parts(self.goal)
        ground = parts[shapely.get_dimensions(parts) == 2]
        if len(ground):
            on_goal |= shapely.contains_xy(shapely.union_all(ground), *xy.T)
        return on_goal

    @cached_property
    def corners(self) -> SpatialIndex | None:
        """The corners of walls, jumps and fences; None if the cost is smooth."""
        if not len(self.meshing.jumps) and self.space.fenced is self.space:
            return None
        walls = self.space.walls.grid.items
        corners = walls[walls[:, REFLEX] > 0][:, [OFF_X, OFF_Y]]
        points = np.vstack([corners, self.meshing.jumps, self.cost.fence_corners()])
        return build_index(np.tile(points, 2))

    def for_raster(self, progress: Progress) -> AdaptiveField:
        """The same field on a mesh fine enough to be shown."""
        # Few sensors are followed closely; among very many, the cells are small already.
        crowd = self.cost.sources
        grading = float(np.clip(0.01 * np.sqrt(crowd), 0.3, 0.6)) * min(
            1, self.effort.grading / 0.5
        )
        # At a jump the field's slope jumps too, and the scheme is less exact.
        cells = max(192 if len(self.meshing.jumps) else 128, 3 * self.effort.cells // 2)
        gap_share = 0.05 if crowd <= 300 else 0.8 * grading
        effort = self.effort._replace(grading=grading, cells=cells, gap_share=gap_share)
        return self._remeshed(effort, _NO_POINTS, progress)

    def _along_start(self, ends: Floats, field: MeshField) -> tuple[Floats, Floats, Flags]:
        """The first three parts of a descent from a start's terminal."""
        mesh, locator, sizing = self.meshing[:3]
        points, chained = ends[:, :2].copy(), np.zeros(len(ends), bool)
        if ends[:, :2].tobytes() != ends[:, 2:].tobytes():
            share = 0.5 ** (1 + min(self.halvings, 3))
            cut = pieces(self.cost.metric, self.space.fenced.walls, sizing, ends, share)
            points = cut[:, :4].reshape(-1, 2)
            rows = np.flatnonzero(np.append(True, (points[1:] != points[:-1]).any(axis=1)))
            points, chained = points[rows], rows % 2 == 1
        steps = np.empty((len(points), 3))
        metric = self.cost.metric
        first_steps(metric, crossing_list(), mesh, locator, field.state, points, steps)
        return points, steps, chained

    def descend(self, ends: Floats) -> Descent | None:
        """The way down the field from a start's terminal; None if it is cut off."""
        points, steps, chained = self._along_start(ends, self.field)
        if not len(points) or steps[best := steps[:, 0].argmin(), 0] == np.inf:
            return None
        trace = trace_from_point(self.meshing.mesh, self.field, points[best], steps[best])
        return Descent(points, steps, chained, trace)

    def unresolved(self, route: Floats) -> Floats:
        """The points at which a route meets finer detail than the mesh was made for.

        Its rows begin x, y, and the exposure that lies ahead.
        """
        return collect(coarse_points, len(route), 2, self.cost.metric, *self.meshing[:3], route)

    def sharpened(self, focus: Floats, progress: Progress) -> AdaptiveField:
        """The same field on a mesh that resolves the intensity at some more points."""
        return self._remeshed(self.effort, np.vstack([self._focus, focus]), progress)

    def _remeshed(self, effort: PlanarEffort, focus: Floats, progress: Progress) -> AdaptiveField:
        return AdaptiveField(self.cost, self.space, self.goal, self.ends, effort, progress, focus)

    def halved(self, chosen: Ints, dearest: float, most: int = 0) -> AdaptiveField | None:
        """The field on only the chosen triangles, with each edge halved that costs over `dearest`.

        None if that takes over `most` vertices, or by default more than the whole field may have.
        """
        mesh = self.meshing.mesh
        most = most or self._most_narrowed
        if len(chosen) > 2 * most or len((parts := split(mesh, chosen, dearest))[0]) > most:
            return None
        finer, locator, links = assemble(self.cost, self.space, self.meshing.meshed_jumps, *parts)
        field = copy(self)
        field.halvings += 1
        finer = finer._replace(behind=mesh.behind)
        field._solve(self.meshing._replace(mesh=finer, locator=locator, links=links), silent)
        return field

    def after(self, toll: float) -> AdaptiveField:
        """The same field for starts that pay a toll. Of equal ways beyond it, the shortest wins."""
        field = copy(self)
        field._solve(self.meshing._replace(mesh=self.meshing.mesh._replace(behind=toll)), silent)
        return field

    def at(self, xy: Floats) -> Floats:
        """The field at (n, 2) points: NaN where there is none."""
        mesh, locator, state = self.meshing.mesh, self.meshing.locator, self.field.state
        xy, out = np.require(xy, float, ["C", "W"]).reshape(-1, 2), np.empty(len(xy))
        in_blocks(lambda rows: interpolate(mesh, locator, state, xy[rows], out[rows]), len(xy))
        return out
