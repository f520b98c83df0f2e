"""The solver for free motion on level ground: a mesh, a field on it, and refined paths."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

import numpy as np
import shapely

from ...errors import InputError
from ...model.cost import Cost
from ...model.motion import Motion
from ...model.route import NO_ROUTE, OK, Route, rechecked
from ...model.scene import Scene
from ...model.settings import Settings
from ...options.inputs import SCHEME
from ...options.target import BREACH
from ...util.arrays import Floats
from ...util.progress import Progress, part, silent
from ..accuracy import DOUBTFUL, NEGLIGIBLE, PLANAR
from ..base import GroundSolver
from ..domain.terminal import joined, terminal, within_clearance
from ..domain.walls import kept_off
from .eikonal.adaptive import AdaptiveField
from .routes.estimates import roughly_refined
from .routes.search import TracedStart, best_route, other_routes, toward_moved_goal
from .routes.sharing import best_routes
from .unseen import UnseenGround


class PlanarSolver(GroundSolver):
    """A `protocol.Solver`."""

    _finer: PlanarSolver | None = None

    def _solve(self, progress: Progress) -> None:
        progress(0.1, "Indexing the sensors")
        self.field = field = self._solved(self._scene.planar_cost, part(progress, 0.2, 1.0))
        effort = PLANAR[self._settings.accuracy]
        self._unseen = UnseenGround(self._scene, self.space, self.arrival, effort)
        self.statistics = {
            "vertices": len(field.meshing.mesh.xy) if field else 0,
            "iterations": field.iterations if field else 0,
            "residual": field.residual if field else 0.0,
        }

    @staticmethod
    def supports(scene: Scene) -> bool:
        return type(scene.motion) is Motion and scene.is_planar and not scene.too_late

    def _solved(self, cost: Cost, progress: Progress) -> AdaptiveField | None:
        """The field; None if the goal touches no free space."""
        ends, effort = terminal(self.space, self.arrival), PLANAR[self._settings.accuracy]
        if not len(ends):
            return None
        effort = effort.among_creases() if cost.metric.has_creases else effort
        inputs = (cost, self.space, self.arrival, ends, effort, progress)
        if self._settings.scheme is None:
            return AdaptiveField(*inputs)
        if len(self._scene.fences.edges):
            raise InputError(
                "The published scheme cannot cross fences or detectors. Give "
                f"{SCHEME.set_to('adaptive')}, or {BREACH.set_to(False)} and no detectors."
            )
        from .eikonal.fixed_step import FixedStepField

        return FixedStepField(*inputs, self._settings.scheme)

    def alternatives(
        self, start: shapely.Geometry, slack: float, most: int, wanted: Callable[[Floats], bool]
    ) -> list[Route]:
        solver = self.serving(start)
        (traced,) = solver.traced([start])
        best = solver._best_route(traced)
        if traced is None or best.xy is None or not np.ptp(best.xy, axis=0).any():
            return [best] if best.xy is not None else []
        return [best, *other_routes(traced, best, slack, most, wanted)]

    def rough_routes(
        self, starts: Sequence[shapely.Geometry], known: Sequence[Floats]
    ) -> Iterable[Route]:
        field = self.field
        is_special = any(
            within_clearance(self._scene, start) or start.intersects(self.arrival)
            for start in starts
        )
        if field is None or field.corners is None or is_special:
            return self.routes(starts)
        ends = [terminal(self.space, start) for start in starts]
        traced = [
            TracedStart(start, own, field, descent)
            for start, own in zip(starts, ends, strict=True)
            if (descent := field.descend(own))
        ]
        return roughly_refined(traced, known) if traced else [NO_ROUTE]

    def outward(self, origin: shapely.Geometry) -> PlanarSolver:
        scene = self._scene
        scene = scene.with_delays(scene.fences, backward=True) if len(scene.fences) else scene
        return PlanarSolver(scene, origin, self._settings)

    def traces(self, xy: Floats) -> list[Floats | None]:
        field, space = self.field, self.space
        descents = (field and field.descend(terminal(space, p)) for p in shapely.points(xy))
        return [kept_off(space.fenced.walls, way.trace)[:, :2] if way else None for way in descents]

    def rough(self, xy: Floats) -> Floats:
        return self._values(self.field, xy)

    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]:
        return partial(self._values, self.field and self.field.for_raster(progress))

    def _values(self, field: AdaptiveField | None, xy: Floats) -> Floats:
        return np.full(len(xy), np.nan) if field is None else self._unseen.zeroed(xy, field.at(xy))

    def traced(
        self, starts: Sequence[shapely.Geometry], progress: Progress = silent
    ) -> list[TracedStart | None]:
        """Each start's way down, on a sharper field where it comes too near a sensor."""
        traced: list[TracedStart | None] = [None] * len(starts)
        field = self.field
        if field is None:
            return traced
        waiting = {i: terminal(self.space, start) for i, start in enumerate(starts)}
        for turn in range(3):
            focus = {}
            for i, ends in waiting.items():
                progress((turn + i / len(starts)) / 3, "Tracing the routes")
                if descent := field.descend(ends):
                    traced[i] = TracedStart(starts[i], ends, field, descent)
                    focus[i] = field.unresolved(descent.trace)
            waiting = {i: waiting[i] for i, points in focus.items() if len(points)}
            if not waiting or turn == 2:
                break
            points = np.unique(np.vstack(list(focus.values())), axis=0)
            field = field.sharpened(points, part(progress, (turn + 1) / 3, (turn + 1) / 3))
        toll, after = self._scene.detectors.least_toll, cache(AdaptiveField.after)
        for i, one in enumerate(traced if toll else ()):
            # Ties are broken by a share of the exposure, which the toll may be nearly all of.
            if one and one.value >= toll > field.cost.intensity.along(one.descent.trace[:, :2]):
                field = after(one.field, toll)
                traced[i] = one._replace(
                    field=field, descent=field.descend(one.ends) or one.descent
                )
        return traced

    def with_goal_moved(self, xy: Floats, shift: Floats) -> Floats:
        """A path with its last steps refined again, for a goal that has been moved a little."""
        return xy if self.field is None else toward_moved_goal(self.field, xy, shift)

    def _routes(self, starts: Sequence[shapely.Geometry], progress: Progress) -> list[Route]:
        progress(0.0, "Tracing the routes")
        traced, routes = self.traced(starts, part(progress, 0.0, 0.1)), [NO_ROUTE] * len(starts)
        if self._settings.scheme and self._settings.scheme.unrefined:
            return [self._as_traced(each) if each else NO_ROUTE for each in traced]
        waiting = {}
        for i, start in enumerate(traced):
            if start and (standing := self._standstill(start.start)):
                routes[i] = standing
            elif start:
                waiting[i] = start
        numbers = list(waiting)
        for done, (k, route) in enumerate(best_routes([*waiting.values()]), 1):
            now = 0.1 + 0.9 * done / len(waiting)
            route = self._checked(starts[numbers[k]], route, part(progress, now, now))
            routes[numbers[k]] = self._straight_to_the_zone(starts[numbers[k]], route)
            progress(now, "Refining the paths")
        return routes

    def _as_traced(self, traced: TracedStart) -> Route:
        """The way that the policy takes. Its error is what refinement would gain."""
        if standing := self._standstill(traced.start):
            return standing
        trace = kept_off(self.space.walls, traced.descent.trace)
        self.space.check_path(trace)
        xy = joined(self.space, trace[:, :2], traced.start, self.arrival)
        exposure, refined = self._scene.cost.along(xy), self._best_route(traced)
        error = refined.error_parts.plus(refinement=max(exposure - refined.exposure, 0.0))
        return Route(xy, exposure, error, OK)

    def _checked(self, start: shapely.Geometry, route: Route, progress: Progress = silent) -> Route:
        """A route that is in doubt is held against that of a finer mesh."""
        route = self._unseen.better(start, route)
        is_doubtful = route.error > DOUBTFUL * route.exposure + NEGLIGIBLE
        if not is_doubtful or self._settings != Settings("standard"):
            return route
        given = (self._scene, self.arrival, Settings("fine"), progress, self._lifted, False)
        self._finer = self._finer or PlanarSolver(*given)
        return rechecked(route, self._finer.routes([start], progress)[0])

    def _best_route(self, traced: TracedStart | None) -> Route:
        if traced is None:
            return NO_ROUTE
        start = traced.start
        return self._standstill(start) or self._checked(start, best_route(traced))
