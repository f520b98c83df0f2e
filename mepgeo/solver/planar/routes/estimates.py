"""Paths among jumps, for trying many networks: no search for rivals, and rough refinement."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import shapely

from ....model.route import OK, ErrorParts, Route, line_of
from ....util.arrays import Floats
from ...domain.terminal import joined
from ...domain.walls import kept_off, touches_wall
from ..refine.stages import rough
from .search import TracedStart

_TOLERANCE = 0.02  # of sliding, which then leaves about 0.1%
_MOST_KNOWN = 2  # paths that are refined again
_ALIKE = 0.01  # of a path's length: one that keeps so close to another would end as that does


def roughly_refined(starts: Sequence[TracedStart], known: Sequence[Floats]) -> Iterator[Route]:
    """The field's own route, and then the first of the `known` paths that go other ways."""
    best = min(starts, key=lambda start: start.value)
    best = best.narrowed(best.field_error) or best  # the first mesh cannot choose
    space, refined = best.field.space, 0
    yield (route := _rough_route(best, kept_off(space.fenced.walls, best.descent.trace)))
    taken = [shapely.linestrings(line_of(route))]
    for xy in known:
        line, path = shapely.linestrings(xy), kept_off(space.walls, xy)
        near = _ALIKE * line.length
        apart = shapely.hausdorff_distance(line.simplify(0.2 * near), taken).min()
        if refined < _MOST_KNOWN and apart > near and not touches_wall(space.walls, path):
            start = min(starts, key=lambda each: each.start.distance(shapely.Point(xy[0])))
            yield (route := _rough_route(start, path))
            taken += [line, shapely.linestrings(line_of(route))]
            refined += 1


def _rough_route(start: TracedStart, path: Floats) -> Route:
    field = start.field
    refined = rough(start.objective(), field.corners, path, tolerance=_TOLERANCE)
    field.space.check_path(refined.path)
    xy = joined(field.space, refined.path[:, :2], start.start, field.goal)
    return Route(xy, field.cost.along(xy), ErrorParts(refined.error_bound), OK)
