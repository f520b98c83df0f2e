"""The solver for a response time: detection counts only while enough time remains.

Let T be the least time to the goal, and H the time in which detection is too late. Whatever its
route, a target is out of reach of the response only once T ≤ H. So it takes the least exposed way
to that ground, and then the quickest to the goal. Where H ends during the wait at a fence, only
the first part of the wait counts, so that fence is given a shorter delay. Times are in metres at
full speed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from ..model.ground import LEFT, Fences
from ..model.motion import Motion
from ..model.route import ErrorParts, Route, line_of, rechecked
from ..model.scene import Scene
from ..model.settings import Settings
from ..model.slopes import FASTEST
from ..parallel.threads import each
from ..util.arrays import Floats
from ..util.contours import ground_under
from ..util.geometry import (
    as_lines,
    left_normals,
    lengths_of,
    lines_around,
    polygons_of,
    simple_parts,
    with_roots,
)
from ..util.progress import Progress, part, silent
from .accuracy import DOUBTFUL, NEGLIGIBLE, PLANAR
from .domain.free_space import free_space, gap_tolerance
from .domain.terminal import terminal, within_clearance
from .planar.solver import PlanarSolver
from .terrain.solver import TerrainSolver, solver_for

_OFF_WALLS = 40.0  # skins by which that ground keeps off walls, lest it count beyond a fence
_TIME_ERROR = 1e-3  # of H, by which the field of T may be off


class _LateGround(NamedTuple):
    """What depends on the ground and the goal alone."""

    clock: PlanarSolver | TerrainSolver  # of T
    ground: shapely.Geometry  # on which T ≤ H
    fences: Fences  # with the part of each delay that is in time


class TimelySolver:
    """A `protocol.Solver`. Its field and its routes' exposures are the timely ones."""

    def __init__(
        self, scene: Scene, goal: shapely.Geometry, settings: Settings, progress: Progress = silent
    ) -> None:
        progress(0.0, "Finding where detection comes too late")
        self._scene, self._tolerance = scene, PLANAR[settings.accuracy].tolerance
        self._goal, self._looks_again = goal, settings == Settings("standard")
        self._horizon = scene.too_late * scene.motion.speed
        self._late = late = scene.prepared.late.made(
            f"{scene.too_late} {settings.accuracy}",
            goal,
            lambda: _late_ground(scene, goal, settings.accuracy),
        )
        self.arrival = late.ground
        free_space(scene)  # so that the scenes share it
        self._ahead = solver_for(scene)(
            scene.with_delays(late.fences),
            late.ground,
            settings,
            part(progress, 0.3, 1.0),
            within_clearance(scene, goal),
        )
        self.statistics: Mapping[str, float] = self._ahead.statistics

    @staticmethod
    def supports(scene: Scene) -> bool:
        return type(scene.motion) is Motion and scene.too_late > 0

    @cached_property
    def _finer(self) -> TimelySolver:
        return TimelySolver(self._scene, self._goal, Settings("fine"))

    def routes(
        self, starts: Sequence[shapely.Geometry], progress: Progress = silent
    ) -> list[Route]:
        pairs = list(zip(starts, self._ahead.routes(starts, part(progress, 0, 0.8)), strict=True))
        routes = []
        for (start, head), route in zip(
            pairs, each(lambda it: self._whole(*it), pairs), strict=True
        ):
            # The edge of the late ground was too coarse, if moving the end onto it cost much.
            if self._looks_again and route.exposure > (1 + DOUBTFUL) * head.exposure + NEGLIGIBLE:
                route = rechecked(route, self._finer.routes([start])[0])
            routes.append(route)
            progress(0.8 + 0.2 * len(routes) / len(starts), "Finding the quickest way on")
        return routes

    def rough_routes(
        self, starts: Sequence[shapely.Geometry], known: Sequence[Floats]
    ) -> Iterable[Route]:
        for head in self._ahead.rough_routes(starts, ()):
            first = shapely.Point(head.xy[0]) if head.xy is not None else starts[0]
            yield self._whole(min(starts, key=first.distance), head)

    def alternatives(
        self, start: shapely.Geometry, slack: float, most: int, wanted: Callable[[Floats], bool]
    ) -> list[Route]:
        heads = self._ahead.alternatives(start, slack, most, wanted)
        return [self._whole(start, head) for head in heads]

    def serving(self, start: shapely.Geometry) -> TimelySolver:
        other = copy(self)
        other._ahead = self._ahead.serving(start)
        return other

    def outward(self, origin: shapely.Geometry) -> PlanarSolver | TerrainSolver:
        return self._ahead.outward(origin)

    def traces(self, xy: Floats) -> list[Floats | None]:
        heads = self._ahead.traces(xy)
        found = [i for i, head in enumerate(heads) if head is not None]
        ends = np.array([head[-1] for head in heads if head is not None]).reshape(-1, 2)
        for i, tail in zip(found, self._late.clock.traces(ends), strict=True):
            head = heads[i]
            heads[i] = None if tail is None or head is None else np.vstack([head, tail[1:]])
        return heads

    def rough(self, xy: Floats) -> Floats:
        return self._ahead.rough(xy)

    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]:
        return self._ahead.sampler(progress)

    def _whole(self, start: shapely.Geometry, head: Route) -> Route:
        """A route to the late ground, with the quickest way on. Its end is put where T is H."""
        if head.xy is None:
            return head
        if not np.ptp(head.xy, axis=0).any():  # the start is on that ground already
            (quickest,) = self._late.clock.routes([start & self._late.ground.buffer(1e-3)])
            exposure = self._scene.cost.along(line_of(quickest))
            return quickest._replace(exposure=exposure, error_parts=ErrorParts())
        cost, xy, tried = self._scene.cost, head.xy, []
        for _ in range(3):
            (tail,) = self._late.clock.routes([shapely.Point(xy[-1])])
            if tail.xy is None:
                break
            trip = cost.itinerary(line := np.vstack([xy, tail.xy[1:]]))
            tried.append((trip.timely_exposure, line))
            over = tail.exposure - self._horizon
            near = max(trip.timely - 1, 0)
            rate = (trip.exposure / np.maximum(trip.time, 1e-300))[near : near + 3].max()
            waiting = trip.fence[near] >= 0 and over < -10 * _TIME_ERROR * self._horizon
            if waiting or abs(over) * rate <= self._tolerance * trip.timely_exposure:
                break
            way = np.diff(tail.xy, axis=0)
            way = way[np.argmax(np.hypot(*way.T) > 1e-3 * _TIME_ERROR * self._horizon)]
            pace = cost.pace(xy[-1]) * cost.slopes.paces(xy[-1] + np.outer([0, 1], way))
            metres = (over + 2e-6 * self._horizon) / pace[0]
            shift = metres * way / (np.hypot(*way) or 1.0)
            crosses = (cost.itinerary(xy[-1] + np.outer([0, 1], shift)).fence >= 0).any()
            moved = xy if crosses else self._ahead.with_goal_moved(xy, shift)
            if moved is xy and over < 0:  # with no room to move its end back, cut the path short
                in_time = substring(shapely.LineString(xy), 0, trip.metres[: trip.timely].sum())
                moved = shapely.get_coordinates(in_time)
            if moved is xy or len(moved) < 2:
                break
            xy = moved
        if not tried:
            return tail
        exposure, line = min(tried, key=lambda pair: pair[0])
        at_edge = max(_TIME_ERROR * self._horizon * rate, exposure - head.exposure)
        error = head.error_parts.plus(resolution=at_edge)
        return head._replace(xy=line, exposure=exposure, error_parts=error)


def _late_ground(scene: Scene, goal: shapely.Geometry, accuracy: str) -> _LateGround:
    horizon, skin = scene.too_late * scene.motion.speed, scene.skin
    fastest = scene.zones.fastest * (FASTEST if scene.slopes.tobler else 1.0)
    reach = min(1.05 * horizon * fastest, 2 * scene.size) + 4 * scene.kept_clear
    reach += 100 * _OFF_WALLS * skin
    window = polygons_of(scene.area & goal.buffer(reach, quad_segs=8))
    near = replace(scene.clock(), area=window, gap=gap_tolerance(scene.size, scene.gap))
    lifted = within_clearance(scene, goal)
    clock = solver_for(near)(near, goal, Settings(accuracy), lifted=lifted)
    if not len(terminal(clock.space, goal)):
        return _LateGround(clock, goal, scene.fences)
    times = clock.sampler()
    open_ground = clock.space.fenced.polygon.buffer(-_OFF_WALLS * skin, join_style="mitre")
    seeds = shapely.get_coordinates(shapely.segmentize(lines_around(simple_parts(goal)), reach / 4))
    parts = []
    for piece in simple_parts(window):
        if not (ground := polygons_of(open_ground & piece)).is_empty:
            parts += list(
                simple_parts(
                    ground_under(times, horizon, ground, seeds, PLANAR[accuracy].late_cells)
                )
            )
    late = shapely.MultiPolygon(parts).simplify(skin) if parts else goal
    spacing = reach / PLANAR[accuracy].late_cells
    return _LateGround(clock, late, _in_time(scene, window, times, spacing))


def _in_time(
    scene: Scene, window: shapely.Geometry, times: Callable[[Floats], Floats], spacing: float
) -> Fences:
    """The fences, less the part of each delay and each toll for which detection is too late."""
    fences, skin = scene.fences, scene.skin
    near = shapely.intersects(window, as_lines(fences.edges))
    if not near.any():
        return fences
    edges, watched = list(fences.edges[:, None]), list(fences.watched[:, None])
    for i in np.flatnonzero(near):
        edge, length = fences.edges[i], lengths_of(fences.edges[[i]])[0]
        shares = np.linspace(0, 1, min(int(length / spacing), 100_000) + 2)[:, None]
        xy = edge[:2] + shares * (edge[2:4] - edge[:2])
        xy[-1] = edge[2:4]
        inset = min(5 * _OFF_WALLS * skin / length, 0.25)
        inner = edge[:2] + shares.clip(inset, 1 - inset) * (edge[2:4] - edge[:2])
        aside = 3 * skin * left_normals(edge[None])
        beyond = np.column_stack([times(inner - aside), times(inner + aside)])
        spare = np.nan_to_num(scene.too_late - beyond / scene.motion.speed, nan=-scene.too_late)
        # A toll counts at the end of the wait, and is waived only where that is surely too late.
        rows = np.hstack([xy, spare, spare - 2 * _TIME_ERROR * scene.too_late])
        for side in np.flatnonzero(fences.watched[i]).tolist():
            rows = with_roots(rows, 4 + side)
        seconds = (edge[LEFT : LEFT + 2] - rows[:, 2:4].clip(min=0)).clip(min=0)
        groups = fences.watched[i] * (rows[:-1, 4:] + rows[1:, 4:] < 0)
        bends = np.diff(seconds, 2, axis=0).any(axis=1) | np.diff(groups, axis=0).any(axis=1)
        bends = np.pad(bends, 1, constant_values=True)
        xy, seconds, watched[i] = rows[bends, :2], seconds[bends], groups[bends[:-1]]
        edges[i] = np.hstack([xy[:-1], xy[1:], seconds[:-1], seconds[1:]])
    return replace(fences.cut_into(edges), watched=np.vstack(watched))
