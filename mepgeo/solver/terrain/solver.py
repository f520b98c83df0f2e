"""The solver for free motion over terrain, whose shadows are no polygons and whose slopes tell.

It also serves for the average over time of patrols, and of the strongest among sensors that change.
On level ground, the other sensors' own means give a path and a lower bound. If those two are close,
no lattice is laid.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from threading import Lock

import numpy as np
import shapely

from ...model.motion import Motion
from ...model.route import NO_ROUTE, OK, ErrorParts, Route, rechecked, weakest
from ...model.scene import Scene
from ...model.settings import Settings
from ...model.terrain_cost import Landform
from ...parallel.threads import each
from ...util.arrays import Floats
from ...util.progress import Progress, part, silent
from ..accuracy import BOUNDED, GENTLE, LARGEST_LOOK, TERRAIN
from ..base import GroundSolver
from ..domain.terminal import terminal, within_clearance
from ..grid.graph import Graph, GraphMaker
from ..grid.trees import VALUE, PathEnd, Tree
from ..grid.values import values_at
from ..planar.solver import PlanarSolver
from .search import TerrainSearch

_MOST_ACROSS = 4000  # nodes of the first lattice
_LAYING = Lock()  # starts that are solved side by side wait for one lattice
_LAST_VERTICES = 8  # of a path, that follow a goal which is moved


class TerrainSolver(GroundSolver):
    """A `protocol.Solver`. It never takes a trip to cost the same both ways."""

    beyond_scheme = "terrain"
    _last: tuple[shapely.Geometry, Route] | None = None  # a corridor asks for it many times
    _to_goal = True  # else its tree grows outward from `arrival`

    @staticmethod
    def supports(scene: Scene) -> bool:
        return type(scene.motion) is Motion and not scene.too_late

    def _solve(self, progress: Progress) -> None:
        effort, area = TERRAIN[self._settings.accuracy], self.space.polygon.area
        scene = self._scene
        if scene.background is not None and not (len(scene.sensors) or scene.slopes.matter):
            effort = effort.without_shadows()
        wanted = effort.per_cell * area / scene.cell**2
        self._nodes = float(np.clip(wanted, effort.nodes, effort.most_nodes))
        sizes = np.minimum(effort.looks, LARGEST_LOOK * effort.most_nodes / self._nodes)
        self._effort = replace(effort, looks=tuple(dict.fromkeys(sizes.tolist())))
        self._graphs: dict[float, tuple[GraphMaker, Graph]] = {}
        self._planar: list[PlanarSolver] = []
        self._aim()
        if scene.is_level and not self.space.is_empty:  # it may need no lattice
            self._count(**self._on_the_level(progress).statistics)
        elif not self.space.is_empty:
            self._whole(1, part(progress, 0.05, 0.95))

    @cached_property
    def _maker(self) -> GraphMaker:
        return self._maker_for(1)

    def _maker_for(self, size: float) -> GraphMaker:
        cell = max(np.sqrt(self.space.polygon.area / self._nodes), self.space.size / _MOST_ACROSS)
        return GraphMaker(self._scene, self.space, float(cell / np.sqrt(size)))

    def _aim(self) -> None:
        self._end = PathEnd(self.arrival, terminal(self.space, self.arrival), self._to_goal)
        self._trees: dict[float, Tree] = {}

    def _whole(self, size: float, progress: Progress = silent) -> tuple[GraphMaker, Tree]:
        """The lattice of a size, which all the starts share."""
        with _LAYING:
            if size not in self._graphs:
                maker = self._maker if size == 1 else self._maker_for(size)
                self._graphs[size] = maker, maker.whole(progress)
            maker, graph = self._graphs[size]
            if size not in self._trees:
                approaches = self._end.approaches(maker, graph.lattice)
                self._trees[size] = Tree.grown(maker, graph, approaches, self._to_goal)
                self._count(vertices=len(graph.lattice.xy) * (size == 1))
        return maker, self._trees[size]

    def _on_the_level(self, progress: Progress = silent) -> PlanarSolver:
        """Its paths may use a gap that no lattice finds."""
        with _LAYING:
            if not self._planar:
                level = replace(self._scene.in_plan, landform=Landform())
                settings = self._settings if self._scene.is_level else Settings("draft")
                self._planar.append(
                    PlanarSolver(level, self.arrival, settings, progress, self._lifted)
                )
        return self._planar[0]

    def _search(
        self, start: shapely.Geometry, known: Sequence[Floats] = (), lower_bound: float = 0.0
    ) -> TerrainSearch:
        ends = (self._other_end(start), self._end)
        return TerrainSearch(self._maker, self._whole, ends, self._effort, known, lower_bound)

    def _other_end(self, shape: shapely.Geometry) -> PathEnd:
        return PathEnd(shape, terminal(self.space, shape), not self._to_goal)

    def _routes(self, starts: Sequence[shapely.Geometry], progress: Progress) -> list[Route]:
        if len(starts) == 1:
            return [self._route(starts[0], progress)]
        routes = []
        for route in each(self._route, starts):
            routes.append(route)
            progress(len(routes) / len(starts), "Refining the paths")
        return routes

    def _route(self, start: shapely.Geometry, progress: Progress = silent) -> Route:
        if self.space.is_empty or not len(self._end.segments):
            return NO_ROUTE
        if not self._to_goal:
            (route,) = TerrainSolver(self._scene, start, self._settings).routes([self.arrival])
            return route if route.xy is None else route._replace(xy=route.xy[::-1])
        if standing := self._standstill(start):
            return standing
        scene, known, bound = self._scene, list[Route](), 0.0
        if scene.is_level:
            (under,) = self._on_the_level().routes([start])
            if under.xy is None:
                return NO_ROUTE
            known, bound = [self._scored(under)], under.least
            enough = (1 + BOUNDED[self._settings.accuracy]) * under.exposure
            if (1 + self._effort.agreement) * under.exposure < known[0].exposure < 1.1 * enough:
                known.append(self._search(start).polished(under.xy, known[0].exposure))
            if (route := weakest(known)).exposure <= enough:
                return route._replace(error_parts=ErrorParts(resolution=np.inf, lower_bound=bound))
        elif _is_nearly_level(scene) and self._settings.accuracy != "draft":
            known += map(self._scored, self._on_the_level().routes([start]))
        lines = [each.xy for each in known if each.xy is not None]
        route = self._search(start, lines, bound).best(progress)
        if scene.is_level:  # the search's wider body may not fit where those paths go
            route = rechecked(weakest(known), route)
        return self._straight_to_the_zone(start, route)

    def _scored(self, route: Route) -> Route:
        xy = route.xy
        return route if xy is None else Route(xy, self._scene.cost.along(xy), ErrorParts(), OK)

    def alternatives(
        self, start: shapely.Geometry, slack: float, most: int, wanted: Callable[[Floats], bool]
    ) -> list[Route]:
        solver = self.serving(start)
        if solver._last is None or solver._last[0] is not start:
            solver._last = (start, solver._route(start))
        best = solver._last[1]
        if best.xy is None or not np.ptp(best.xy, axis=0).any():
            return [best] if best.xy is not None else []
        others = solver._search(start).others(slack, most - 1, wanted)
        return [best, *(r for r in others if not r.exposure > (1 + slack) * best.exposure)]

    def outward(self, origin: shapely.Geometry) -> TerrainSolver:
        lifted = within_clearance(self._scene, origin)
        other = copy(self._lifting(lifted) if lifted else self)
        other.arrival, other._to_goal, other._lifts_starts = origin, False, False
        other._last = None
        other._aim()
        return other

    def traces(self, xy: Floats) -> list[Floats | None]:
        def trace(point: shapely.Geometry) -> Floats | None:
            maker, tree = self._whole(1)
            steps = self._other_end(point).approaches(maker, tree.graph.lattice)
            if (best := tree.best_of(steps)) is None:
                return None
            return np.vstack([steps.foot[best], tree.way_from(steps.node[best])])

        return [None if self.space.is_empty else trace(it) for it in shapely.points(xy)]

    def rough(self, xy: Floats) -> Floats:
        if self.space.is_empty:
            return np.full(len(xy), np.nan)
        maker, tree = self._whole(1)
        return values_at(maker, tree.graph.lattice, tree.state[:, VALUE], xy)

    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]:
        return self.rough

    def with_goal_moved(self, xy: Floats, shift: Floats) -> Floats:
        """A path with its last steps refined again, for a goal that has been moved a little."""
        keep = max(len(xy) - _LAST_VERTICES, 0)
        last = np.vstack([xy[keep:], xy[-1] + shift])
        ends = [PathEnd(shapely.Point(last[k]), np.tile(last[[k]], 2), k < 0) for k in (0, -1)]
        search = TerrainSearch(self._maker, self._whole, (ends[0], ends[1]), self._effort)
        moved = search.polished(last, self._scene.cost.along(xy)).xy
        return xy if moved is None else np.vstack([xy[:keep], moved])


def solver_for(scene: Scene) -> type[PlanarSolver | TerrainSolver]:
    """That for free motion."""
    return PlanarSolver if scene.is_planar else TerrainSolver


def _is_nearly_level(scene: Scene) -> bool:
    """Whether the sensors' own edges and the walls shape the views more than the ground does."""
    ground, sensors = scene.landform.ground, scene.sensors
    limited = (sensors.fov < 360) | (sensors.radius < scene.size / 2)
    gentle = ground is None or ground.relief.usual_slope < GENTLE
    gentle &= scene.landform.surface is None and scene.background is None
    gentle &= not scene.zones.is_dense
    return gentle and bool(limited.any() or len(scene.blocking_sight))
