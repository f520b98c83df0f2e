"""From a start's way down a field to its best path, which is then held against that field."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Floats
from ..sensing.crossings import crossing_list
from .adaptive import AdaptiveField
from .choose import best_path, is_among
from .mesh import TIE
from .nodes import Course, bending
from .refine import Draft, finish, rough
from .rivals import Wanted
from .sizing import UNSEEN
from .terminal import joined, trimmed
from .trace import Descent
from .walls import kept_off

_NOTHING = 1e20 * UNSEEN  # an exposure so small that the field holds only lengths
_SECOND_LOOKS = 4  # halvings of the cells, at most, for a path that the field disagrees with
_UNTOLD = 10  # tolerances by which routes may differ and yet not be told apart
_AROUND = np.array([(np.sin(turn), np.cos(turn)) for turn in np.arange(0.1, 6.3, 0.5)])


class Route(NamedTuple):
    """A path from start to goal, with the integral along it and an estimate of its excess."""

    xy: Floats | None
    exposure: float
    error: float
    status: str


class Trip(NamedTuple):
    """A start, its terminal, and its way down a field."""

    start: shapely.Geometry
    ends: Floats
    field: AdaptiveField
    descent: Descent

    @property
    def value(self) -> float:
        """The field at the start."""
        return float(self.descent.values.min())

    @property
    def field_error(self) -> float:
        """The share by which a sound field may be off. It falls more slowly than cells shrink."""
        return self.field.effort.slack * 0.62**self.field.halvings

    def misfit(self, route: Route) -> float:
        """The share by which the field and a path disagree, beyond the path's known error."""
        return (abs(self.value - route.exposure) - route.error) / max(route.exposure, _NOTHING)

    def narrowed(self, within: float) -> Trip | None:
        """The trip on cells half as large, along the routes `within` a share of the best."""
        field = self.field.narrowed(self.descent, within) if self.value > _NOTHING else None
        descent = field and field.descend(self.ends)
        return self._replace(field=field, descent=descent) if field and descent else None

    def course(self) -> Course:
        network, space = self.field.intensity.network, self.field.space
        floor = UNSEEN + TIE * self.value / space.size
        return Course(network, space.walls, self.ends, self.field.ends, floor, crossing_list())


def best_route(trip: Trip) -> Route:
    """The path of least exposure. What the field still says against it is in its error."""
    # Among jumps, routes part and join within a cell, so the first mesh cannot choose.
    for _ in range(trip.field.effort.halvings if trip.field.posts is not None else 0):
        if not (closer := trip.narrowed(trip.field_error)):
            break
        trip = closer
    trip, best = _refined(trip)
    first = trip
    for _ in range(_SECOND_LOOKS):
        misfit = trip.misfit(best)
        if misfit <= trip.field_error or not (closer := trip.narrowed(2 * misfit)):
            break
        trip = closer
    if trip is not first:
        trip, other = _refined(trip)
        best = other if other.exposure < best.exposure else best
    unexplained = max(trip.misfit(best) - trip.field_error, 0.0) * best.exposure
    return best._replace(error=min(best.exposure, best.error + unexplained))


def other_routes(
    trip: Trip, best: Route, slack: float, most: int, wanted: Callable[[Floats], bool]
) -> list[Route]:
    """Fewer than `most` other locally best paths within a share `slack` of the best, in order."""
    field, course = trip.field, trip.course()
    wishes = Wanted(max(trip.value, best.exposure), trip.field_error, 0.0, slack, 40 * most)
    rivals = sorted(field.rivals(trip.descent, wishes), key=lambda rival: rival.value)
    paths = [kept_off(field.space.walls, trip.descent.trace), *(rival.path for rival in rivals)]
    drafts = [] if best.xy is None else [Draft(best.xy, best.exposure, best.error)]
    trim = partial(trimmed, field.space, start=trip.ends, goal=field.ends)
    for path in paths:
        if len(drafts) < most and wanted((path := trim(path))[:, :2]):
            draft = rough(course, field.posts, path)
            # Refinement may press a path against the goal before its end, too.
            if len(path := trim(draft.path)) < len(draft.path):
                draft = rough(course, field.posts, path)
            draft = finish(course, field.posts, draft, field.effort.tolerance)
            draft = draft._replace(path=trim(draft.path))
            drafts = drafts if is_among(draft, drafts) else [*drafts, draft]
    others = sorted((_scored(trip, draft) for draft in drafts[1:]), key=lambda r: r.exposure)
    return [route for route in others if not route.exposure > (1 + slack) * best.exposure]


def _refined(trip: Trip) -> tuple[Trip, Route]:
    """The best path among the traced route and its rivals, and the trip that chose it."""
    field, effort = trip.field, trip.field.effort
    course, trace = trip.course(), trip.descent.trace
    main = rough(course, field.posts, kept_off(field.space.walls, trace))
    # Where the field is seen to be further off than usual, look more widely.
    misfit = abs(trip.value - main.cost) / max(main.cost, UNSEEN**2)
    error = max(trip.field_error, min(4 * misfit, 0.2))
    most = effort.rivals * (1 + (len(trace) >> field.halvings) // 300)
    level = min(max(trip.value, main.cost), 1.25 * trip.value)
    wishes = Wanted(level, error, effort.cell_error, 0.0, most, 0.3 * effort.tolerance)
    rivals = field.rivals(trip.descent, wishes)
    undecided = len(rivals) == most  # there are more near ties than can be tried
    if undecided and field.halvings < effort.halvings and (closer := trip.narrowed(error)):
        return _refined(closer)
    draft = best_path(course, field.posts, main, rivals, effort.tolerance)
    return trip, _scored(trip, draft, undecided)


def _scored(trip: Trip, draft: Draft, undecided: bool = False) -> Route:
    intensity, space, tolerance = (
        trip.field.intensity,
        trip.field.space,
        trip.field.effort.tolerance,
    )
    network = intensity.network
    space.vouch_for(draft.path)
    xy = joined(space, draft.path[:, :2], trip.start, trip.field.goal)
    exposure = intensity.along(xy)
    # What refinement left, what its quadrature missed, and what the obstacles' skin costs
    error = draft.doubt + abs(exposure - draft.cost) + (1e-5 + 0.7 * tolerance) * exposure
    at_walls, elsewhere = bending(network, space.walls, draft.path)
    error += 4 * (space.skin + space.walls.nudge) * at_walls
    if undecided or network.jumpy:  # no mesh shows every shadow
        error += _UNTOLD * tolerance * exposure
    if network.jumpy:
        # Keeping off jumps costs a little, and rounding decides on which side of one an end is.
        around = xy[[0, -1], None] + 0.1 * network.margin * _AROUND
        error += network.margin * elsewhere + 1e-9 * intensity.at(around).max()
    return Route(xy, exposure, min(exposure, error), "ok")
