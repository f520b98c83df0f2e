"""From a start's way down a field to its best path, which is then held against that field."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from ....model.cost import UNSEEN, crossing_list
from ....model.route import OK, ErrorParts, Route
from ....util.arrays import Floats
from ....util.progress import silent
from ...accuracy import NEAR_TIES, SECOND_LOOKS
from ...domain.terminal import joined, trimmed
from ...domain.walls import kept_off, touches_wall
from ..eikonal.adaptive import AdaptiveField
from ..eikonal.descent import Descent
from ..mesh.triangles import TIE
from ..refine.apexes import past_apexes
from ..refine.nodes import Objective, bending
from ..refine.stages import Refined, finish, rough
from .alternatives import AlternativeSearch, SearchLimits
from .band import narrowed
from .choose import best_path, is_among

_NOTHING = 1e20 * UNSEEN  # an exposure so small that the field holds only lengths
_LAST_NODES = 12  # of a path, that follow a goal which is moved
_AROUND = np.array([(np.sin(turn), np.cos(turn)) for turn in np.arange(0.1, 6.3, 0.5)])


class TracedStart(NamedTuple):
    """A start, its terminal, and its way down a field."""

    start: shapely.Geometry
    ends: Floats
    field: AdaptiveField
    descent: Descent
    earlier: tuple[Floats, ...] = ()  # the ways down the fields that this one was narrowed from

    @property
    def value(self) -> float:
        """The field at the start."""
        return float(self.descent.values.min())

    @property
    def is_seen(self) -> bool:
        return self.value > _NOTHING

    @property
    def field_error(self) -> float:
        """The share by which a sound field may be off. It falls more slowly than cells shrink."""
        return self.field.effort.slack * 0.62**self.field.halvings

    def misfit(self, route: Route) -> float:
        """The share by which the field and a path disagree, beyond the path's known error."""
        return (abs(self.value - route.exposure) - route.error) / max(route.exposure, _NOTHING)

    def narrowed(self, within: float) -> TracedStart | None:
        """The same on cells half as large, along the routes `within` a share of the best."""
        field = narrowed(self.field, self.descent, within) if self.is_seen else None
        descent = field and field.descend(self.ends)
        if not (field and descent):
            return None
        return TracedStart(
            self.start, self.ends, field, descent, (*self.earlier, self.descent.trace)
        )

    def sharpened(self, route: Route) -> TracedStart | None:
        """The same on a sharper mesh, if refinement has led close by a sensor that it overlooks.

        The path may then be on the wrong side of that sensor.
        """
        if self.field.halvings or route.xy is None or not self.is_seen:
            return None
        points = self.field.unresolved(np.column_stack([route.xy, [self.value] * len(route.xy)]))
        if not len(points) or len(self.field.unresolved(self.descent.trace)):
            return None  # it is sharp enough, or has been sharpened in vain
        descent = (field := self.field.sharpened(points, silent)).descend(self.ends)
        return descent and TracedStart(self.start, self.ends, field, descent)

    def objective(self) -> Objective:
        metric, space = self.field.cost.metric, self.field.space
        floor = UNSEEN + TIE * self.value / space.size
        return Objective(metric, space.walls, self.ends, self.field.ends, floor, crossing_list())


def best_route(traced: TracedStart) -> Route:
    """The path of least exposure. What the field still says against it is in its error."""
    # Among jumps, routes part and join within a cell, so the first mesh cannot choose.
    halvings = traced.field.effort.halvings if traced.field.corners is not None else 0
    for _ in range(traced.field.halvings, halvings):
        if not (closer := traced.narrowed(traced.field_error)):
            break
        traced = closer
    traced, best = _refined(traced)
    first, traced = traced, traced.sharpened(best) or traced
    for _ in range(SECOND_LOOKS):
        misfit = traced.misfit(best)
        if misfit <= traced.field_error or not (closer := traced.narrowed(2 * misfit)):
            break
        traced = closer
    if traced is not first:
        traced, other = _refined(traced)
        best = other if other.exposure < best.exposure else best
    unexplained = max(traced.misfit(best) - traced.field_error, 0.0) * best.exposure
    return best._replace(error_parts=best.error_parts.plus(resolution=unexplained))


def other_routes(
    traced: TracedStart, best: Route, slack: float, most: int, wanted: Callable[[Floats], bool]
) -> list[Route]:
    """Fewer than `most` other locally best paths within a share `slack` of the best, in order."""
    field, objective = traced.field, traced.objective()
    limits = SearchLimits(
        max(traced.value, best.exposure), traced.field_error, 0.0, slack, 40 * most
    )
    alternatives = sorted(
        AlternativeSearch(field, traced.descent, limits).chosen(),
        key=lambda alternative: alternative.value,
    )
    paths = [
        kept_off(field.space.fenced.walls, traced.descent.trace),
        *(alternative.path for alternative in alternatives),
    ]
    tried = [] if best.xy is None else [Refined(best.xy, best.exposure, best.error)]
    trim = partial(trimmed, field.space, start=traced.ends, goal=field.ends)
    for path in paths:
        if len(tried) < most and wanted((path := trim(path))[:, :2]):
            refined = rough(objective, field.corners, path)
            # Refinement may press a path against the goal before its end, too.
            if len(path := trim(refined.path)) < len(refined.path):
                refined = rough(objective, field.corners, path)
            refined = finish(objective, field.corners, refined, field.effort.tolerance)
            refined = refined._replace(path=trim(refined.path))
            tried = tried if is_among(refined, tried) else [*tried, refined]
    others = sorted((scored(traced, refined) for refined in tried[1:]), key=lambda r: r.exposure)
    return [route for route in others if not route.exposure > (1 + slack) * best.exposure]


def toward_moved_goal(field: AdaptiveField, xy: Floats, shift: Floats) -> Floats:
    """The path with its end moved, and its last steps refined for a goal that is moved alike."""
    walls, keep = field.space.walls, max(len(xy) - _LAST_NODES, 0)
    ends = field.ends[np.hypot(*(field.ends[:, :2] - xy[-1]).T).argsort()[:_LAST_NODES]]
    ends = np.vstack([ends, np.tile(xy[-1], 2)]) + np.tile(shift, 2)
    last = np.vstack([xy[keep:], xy[-1] + shift])
    path = np.column_stack([last, np.full(len(last), -1.0)])
    if touches_wall(walls, path):
        return xy
    floor = UNSEEN + TIE * field.cost.along(xy) / field.space.size
    start = np.tile(last[:1], 2)
    objective = Objective(field.cost.metric, walls, start, ends, floor, crossing_list())
    refined = rough(objective, field.corners, path)
    path = finish(objective, field.corners, refined, field.effort.tolerance).path
    return xy if touches_wall(walls, path) else np.vstack([xy[:keep], path[:, :2]])


def limits_for(traced: TracedStart, cost: float) -> SearchLimits:
    """Which alternatives could beat the traced route, which costs this much when refined."""
    field, effort = traced.field, traced.field.effort
    # Where the field is seen to be further off than usual, look more widely.
    misfit = abs(traced.value - cost) / max(cost, UNSEEN**2)
    error = max(traced.field_error, min(4 * misfit, 0.2))
    most = effort.alternatives * (1 + (len(traced.descent.trace) >> field.halvings) // 300)
    level, worthwhile = min(max(traced.value, cost), 1.25 * traced.value), 0.3 * effort.tolerance
    return SearchLimits(level, error, effort.cell_error, 0.0, most, worthwhile)


def _refined(traced: TracedStart) -> tuple[TracedStart, Route]:
    """The best path among the traced route and its alternatives, and the field that chose it."""
    while True:
        field, effort, walls = traced.field, traced.field.effort, traced.field.space.fenced.walls
        objective, trace = traced.objective(), traced.descent.trace
        main = rough(objective, field.corners, kept_off(walls, trace))
        limits = limits_for(traced, main.cost)
        search = AlternativeSearch(field, traced.descent, limits)
        undecided = search.is_crowded()  # there are more near ties than can be tried
        if not (undecided and field.halvings < effort.halvings):
            break
        search.close()
        if not (closer := traced.narrowed(limits.error)):
            search = AlternativeSearch(field, traced.descent, limits)
            break
        traced = closer
    alternatives = search.chosen()
    refined = best_path(objective, walls, field.corners, main, alternatives, effort.tolerance)
    # Narrowing must lose no route: one that an earlier field traced may be cheaper as it stands.
    paths = [kept_off(walls, way) for way in traced.earlier]
    # Nor may a crowd of near ties push out the straight way.
    if undecided and not touches_wall(walls, straight := kept_off(walls, trace[[0, -1]])):
        paths.append(straight)
    for path in paths:
        if field.cost.along(path[:, :2]) < refined.cost:
            other = rough(objective, field.corners, path)
            other = finish(objective, field.corners, other, effort.tolerance)
            refined = min(refined, other, key=lambda each: each.cost)
    return traced, scored(traced, refined, undecided)


def scored(traced: TracedStart, refined: Refined, undecided: bool = False) -> Route:
    cost, space, tolerance = traced.field.cost, traced.field.space, traced.field.effort.tolerance
    metric = cost.metric
    slivers = 0.0
    if (corners := traced.field.corners) is not None:
        enough = 3 * tolerance * refined.cost
        path, slivers = past_apexes(cost, traced.objective(), corners, refined.path, enough)
        refined = refined._replace(path=path)
    space.check_path(refined.path)
    xy = joined(space, refined.path[:, :2], traced.start, traced.field.goal)
    exposure = cost.along(xy)
    left = refined.error_bound + (1e-5 + 0.7 * tolerance) * exposure
    at_walls, elsewhere = bending(metric, space.walls, refined.path)
    margins = 4 * (space.skin + space.walls.nudge) * at_walls + slivers
    if metric.has_jumps:
        # Keeping off jumps costs a little, and rounding decides on which side of one an end is.
        around = xy[[0, -1], None] + 0.1 * metric.margin * _AROUND
        margins += metric.margin * elsewhere + 1e-9 * cost.at(around).max()
    # No mesh shows every shadow.
    allowance = NEAR_TIES * tolerance * exposure if undecided or metric.has_jumps else 0.0
    error = ErrorParts(left + margins, abs(exposure - refined.cost), allowance=allowance)
    return Route(xy, exposure, error, OK)
