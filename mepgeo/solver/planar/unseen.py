"""Unseen routes on level ground. Geometry says whether there is one: a mesh could miss it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from ...model.ground import Zones
from ...model.route import ErrorParts, Route, line_of
from ...model.scene import Scene
from ...util.arrays import Floats
from ...util.progress import silent
from ..accuracy import PlanarEffort
from ..domain.free_space import FreeSpace
from ..domain.terminal import shapes_of, terminal
from .eikonal.adaptive import AdaptiveField
from .routes.search import TracedStart, best_route

_NEAR = 1e-2  # metres: no start that is further from the ground has a terminal on it


class UnseenGround:
    """The ground from which the goal can be reached unseen. It is found on first use."""

    def __init__(
        self, scene: Scene, space: FreeSpace, goal: shapely.Geometry, effort: PlanarEffort
    ) -> None:
        self._scene, self._space, self._goal, self._effort = scene, space, goal, effort

    def zeroed(self, xy: Floats, values: Floats) -> Floats:
        """A field's values at some points, with 0 on this ground."""
        seen = np.flatnonzero(values > 0)
        if len(seen):
            values[seen[shapely.contains_xy(self._ground, *xy[seen].T)]] = 0.0
        return values

    def better(self, start: shapely.Geometry, route: Route) -> Route:
        """The shortest unseen route, if there is one and `route` is seen; else `route`."""
        if not route.exposure > 0 or not shapely.dwithin(self._ground, start, _NEAR):
            return route
        field = self._lengths
        if not (field and (descent := field.descend(ends := terminal(field.space, start)))):
            return route
        shortest = best_route(TracedStart(start, ends, field, descent))
        exposure = self._scene.cost.along(line_of(shortest))
        unseen = shortest._replace(exposure=exposure, error_parts=ErrorParts(quadrature=exposure))
        return unseen if exposure < route.exposure else route

    @cached_property
    def _ground(self) -> shapely.Geometry:
        cost, ends = self._scene.planar_cost, terminal(self._space, self._goal)
        if cost.intensity.sees_everywhere or not len(ends):
            return shapely.MultiPolygon()
        pieces = cost.intensity.unseen_ground(self._space.less(cost.tolled_edges), shapes_of(ends))
        shapely.prepare(ground := shapely.MultiPolygon(list(pieces)))
        return ground

    @cached_property
    def _lengths(self) -> AdaptiveField | None:
        """The distance to the goal on this ground. A fence counts as the metres of its delay."""
        cost = replace(self._scene.clock(), zones=Zones()).planar_cost
        space = self._space.within(self._ground)
        if not len(ends := terminal(space, self._goal)):
            return None
        return AdaptiveField(cost, space, self._goal, ends, self._effort, silent)
