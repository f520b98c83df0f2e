"""Many starts. Among jumps they share one fine field, and their paths join finished ones.

Every part of a best path is a best path, so the paths to one goal form a tree. A start's route is
refined only as far as a junction: a node of a finished path, some way after the two have met.
Whenever that could cost accuracy, the start is solved in full.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ....model.route import Route
from ....parallel.threads import each
from ....util.arrays import Floats
from ...domain.walls import kept_off
from ..eikonal.adaptive import AdaptiveField
from ..eikonal.descent import EDGE, VERTEX
from ..eikonal.scheme import MeshField, clear, empty_field
from ..refine.nodes import Objective, step_lengths, total_cost
from ..refine.stages import Refined, rough
from .alternatives import PATIENCE, Alternative, AlternativeSearch, SearchLimits
from .band import HALVED, typical_step
from .choose import best_path
from .divergence import divergence
from .search import TracedStart, best_route, limits_for, scored

_FEWEST_STARTS = 16
# A start's own halvings take as long as several times this many vertices of the shared field.
_VERTICES_EACH, _MOST_VERTICES = 8000, 1_500_000
_GROWTH = 3.3  # of the vertices, at a halving
_WAVE = 24  # starts that are solved at once. It is fixed, so that the cores do not set the result.
_ASKED = 4  # finished paths, for a place to join
_BEYOND = 0.5  # times the exposure up to a junction: so far past it are rivals sought
_LEAST_NODES = 6  # between a meeting and its junction


class _Meeting(NamedTuple):
    """A route as far as its junction, and the finished path that goes on from there."""

    head: Floats
    met: int  # the row of both the head and the route at which it joins
    finished: Floats
    junction: int  # a node of that


def best_routes(starts: Sequence[TracedStart]) -> Iterator[tuple[int, Route]]:
    """Each start's number and its best route, in any order."""
    if (field := _shared_field(starts)) is None:
        yield from enumerate(each(best_route, starts))
        return
    tree = _PathTree(field)
    # Paths from far away serve most others.
    waiting, size = np.argsort([-start.value for start in starts], kind="stable").tolist(), 2
    while waiting:
        wave, waiting, size = waiting[:size], waiting[size:], min(size + 2, _WAVE)
        solved = list(each(lambda i: tree.solve(starts[i]), wave))
        for i, (route, trace) in zip(wave, solved, strict=True):
            if trace is not None and route.xy is not None:
                tree.add(route.xy, trace)
            yield i, route


def _shared_field(starts: Sequence[TracedStart]) -> AdaptiveField | None:
    """The sharpest of their fields, with all its cells halved as for one start; if that pays."""
    seen = [start for start in starts if start.is_seen]
    if len(seen) < _FEWEST_STARTS:
        return None
    field = max((start.field for start in starts), key=lambda field: len(field.meshing.mesh.xy))
    most, halvings = min(_VERTICES_EACH * len(seen), _MOST_VERTICES), field.effort.halvings
    is_small = len(field.meshing.mesh.xy) * _GROWTH**halvings <= most
    if not (is_small and field.is_sharp and field.corners is not None):
        return None
    step = np.median([typical_step(start.field.meshing, start.descent.trace) for start in seen])
    for level in range(halvings):
        everywhere = np.arange(len(field.meshing.mesh.triangles))
        if not (finer := field.halved(everywhere, HALVED * step / 2**level, 3 * most // 2)):
            return None
        field = finer
    return field


class _PathTree:
    def __init__(self, field: AdaptiveField) -> None:
        self.field = field
        self.walls = self.field.space.fenced.walls
        self.paths: list[Floats] = []
        self._empty: list[MeshField] = []  # for bands; one to each thread
        self.passing = np.full(
            len(self.field.meshing.mesh.xy), -1, np.int32
        )  # a path by each vertex

    def add(self, xy: Floats, trace: Floats) -> None:
        near = self.field.meshing.mesh.triangles[trace[:, EDGE].astype(int) // 3].ravel()
        self.passing[near[self.passing[near] < 0]] = len(self.paths)
        self.paths.append(kept_off(self.field.space.walls, xy))

    def solve(self, start: TracedStart) -> tuple[Route, Floats | None]:
        """The route; and its way down the shared field, if others may join it."""
        field = self.field
        descent = field.descend(start.ends) if start.is_seen else None
        coarse = typical_step(start.field.meshing, start.descent.trace) if descent else 0.0
        # On faint ground the shared cells have not been halved.
        if (
            not descent
            or typical_step(field.meshing, descent.trace) > 0.62**field.halvings * coarse
        ):
            return best_route(start), None
        traced = TracedStart(start.start, start.ends, field, descent, (start.descent.trace,))
        route = self._joined(traced) or best_route(traced)
        is_sure = traced.misfit(route) <= traced.field_error and route.error < 1e-3 * route.exposure
        return route, descent.trace if is_sure else None

    def _meeting(self, route: Floats, vertices: Floats, after: int) -> _Meeting | None:
        """Where a route first joins a finished path after a row. It passes the `vertices`."""
        passing = self.passing[vertices.astype(int)]
        places = []
        for path in list(dict.fromkeys(passing[passing >= 0].tolist()))[:_ASKED]:
            _, row, _, node = divergence(
                self.walls, route, after, after, self.paths[path], PATIENCE
            )
            places.append((row, path, node))
        if not places:
            return None
        row, path, node = min(places)
        finished = self.paths[path]
        beyond = np.cumsum(step_lengths(finished[node:]))
        ahead = np.searchsorted(beyond, 0.5 * step_lengths(route[: row + 1]).sum()) + 1
        junction = node + max(int(ahead), _LEAST_NODES)
        if junction >= len(finished) - 1:
            return None
        return _Meeting(
            np.vstack([route[: row + 1], finished[node : junction + 1]]), row, finished, junction
        )

    def _rough(self, whole: Objective, meeting: _Meeting) -> tuple[Objective, Refined, float]:
        """The objective up to the junction, the head roughly refined, and what the rest costs."""
        objective = whole._replace(goal=np.tile(meeting.head[-1:, :2], 2))
        head = rough(objective, self.field.corners, meeting.head)
        return objective, head, total_cost(whole, meeting.finished[meeting.junction :])

    def _joined(self, traced: TracedStart) -> Route | None:
        """The best route, if it surely goes through a junction."""
        field, trace, whole = self.field, traced.descent.trace, traced.objective()
        meeting = self._meeting(kept_off(self.walls, trace), trace[:, VERTEX], 0)
        if meeting is None:
            return None
        objective, main, rest = self._rough(whole, meeting)
        limits = limits_for(traced, main.cost + rest)
        limits = limits._replace(settled=meeting.met, floor=rest - _BEYOND * main.cost)
        if (others := self._alternatives(traced, limits)) is None:
            return None
        within = []
        for other in others:
            _, last, _, rejoin = divergence(self.walls, other.path, *other.apart, main.path, 0)
            if rejoin < len(main.path) - 1:
                path = np.vstack([other.path[: last + 1], main.path[rejoin:]])
                within.append(other._replace(path=path))
            elif self._may_win(whole, other, main.cost + rest):
                return None
        tolerance = field.effort.tolerance
        head = best_path(objective, self.walls, field.corners, main, within, tolerance)
        kink = _loss_at_junction(head, meeting)
        if kink > 0.3 * tolerance * (head.cost + rest):
            return None
        path = np.vstack([head.path[:-1], meeting.finished[meeting.junction :]])
        bound = head.error_bound + kink + 4 * tolerance * rest
        route = scored(traced, Refined(path, head.cost + rest, bound))
        is_beaten = field.cost.along(traced.earlier[0][:, :2]) < route.exposure
        return None if is_beaten or traced.misfit(route) > traced.field_error else route

    def _alternatives(self, traced: TracedStart, limits: SearchLimits) -> list[Alternative] | None:
        """None if there are more than can be tried."""
        try:
            empty = self._empty.pop()
        except IndexError:
            empty = empty_field(len(self.passing))
        search = AlternativeSearch(self.field, traced.descent, limits, empty)
        found = None if search.is_crowded() else search.chosen()
        clear(empty, search.band.reached)
        search.close()
        self._empty.append(empty)
        return found

    def _may_win(self, whole: Objective, other: Alternative, cost: float) -> bool:
        """Whether a route that goes round the junction might cost less."""
        meeting = self._meeting(other.path, other.vertices, other.apart[0])
        if meeting is None:
            found, rest = rough(whole, self.field.corners, other.path), 0.0
        else:
            _, found, rest = self._rough(whole, meeting)
        return found.cost - found.error_bound - 2e-4 * rest + rest <= cost


def _loss_at_junction(head: Refined, meeting: _Meeting) -> float:
    """At most what a head would gain if the junction were free to move.

    Its angle with the finished path is read some way back. The gain goes as the square of that.
    """
    back = meeting.finished[meeting.junction - (len(meeting.head) - meeting.met) // 3, :2]
    aside = shapely.distance(shapely.points(back), shapely.linestrings(head.path[:, :2]))
    return 0.5 * head.cost * float(aside / max(np.hypot(*(back - meeting.head[-1, :2])), 1e-9)) ** 2
