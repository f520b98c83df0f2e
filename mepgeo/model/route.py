"""What a solver gives back for one start."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..util.arrays import Floats, Geometries

OK, UNREACHABLE = "ok", "unreachable"
SAME = 5e-5  # exposures within this share of each other cannot be told apart


class ErrorParts(NamedTuple):
    """Why a route may be over the least exposure, each in units of exposure."""

    refinement: float = 0.0  # what more of it could gain, judged by its last rounds
    quadrature: float = 0.0  # the exposure that refinement's quicker integrals overlooked
    resolution: float = 0.0  # by which the mesh or the lattice says that a route may be better
    disagreement: float = 0.0  # between the route and the second best of the independent looks
    allowance: float = 0.0  # a judgement, for what all of those may miss
    lower_bound: float = 0.0  # no route has less exposure, so the rest add up to no more than that

    def plus(self, **more: float) -> ErrorParts:
        return self._replace(**{name: getattr(self, name) + it for name, it in more.items()})


class Route(NamedTuple):
    """A path from start to goal. Elevation, time and heading have a value for each vertex."""

    xy: Floats | None  # None if there is no path
    exposure: float  # the integral along it, as far as detection is in time
    error_parts: ErrorParts
    status: str
    elevation: Floats | None = None  # metres
    time: Floats | None = None  # seconds, on the clock of the sensors' phases
    heading: Floats | None = None  # degrees clockwise from the local y axis
    deadline: float | None = None  # on that clock

    @property
    def error(self) -> float:
        """An estimate of its excess over the least exposure."""
        *parts, lower_bound = self.error_parts
        return min(sum(parts), max(self.exposure - lower_bound, 0.0))

    @property
    def least(self) -> float:
        """The least exposure that its error allows."""
        return self.exposure - self.error


NO_ROUTE = Route(None, np.nan, ErrorParts(*[np.nan] * len(ErrorParts._fields)), UNREACHABLE)


def weakest(routes: Sequence[Route]) -> Route:
    """The route of least exposure, and the shortest of those; unreachable only if all are."""
    found = [route for route in routes if route.xy is not None]
    least = min((route.exposure for route in found), default=np.nan)
    return min((r for r in found if r.exposure == least), key=length_of, default=routes[0])


def rechecked(route: Route, finer: Route) -> Route:
    """The better of a route and that of a finer solve, with the finer one's error."""
    if finer.xy is None:
        return route
    return (
        finer if finer.exposure < route.exposure else route._replace(error_parts=finer.error_parts)
    )


def ranked(routes: Sequence[Route]) -> list[Route]:
    """Routes that were found, by exposure. Those that cannot be told apart go by length."""
    keyed, level = [], -np.inf
    for route in sorted(routes, key=lambda route: route.exposure):
        level = level if route.exposure <= (1 + SAME) * level else route.exposure
        keyed.append((level, length_of(route), route))
    return [route for *_, route in sorted(keyed, key=lambda key: key[:2])]


def length_of(route: Route) -> float:
    """The metres on the map, or in flight through the air."""
    points = line_of(route) if route.elevation is None else track_of(route)
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def line_of(route: Route) -> Floats:
    """The vertices of a route that was found."""
    return np.empty((0, 2)) if route.xy is None else route.xy


def lines_of(routes: Sequence[Route]) -> Geometries:
    """The local line of each route; None where it has none."""
    lines = np.full(len(routes), None)
    drawn = {index: route.xy for index, route in enumerate(routes) if route.xy is not None}
    if drawn:
        owner = np.repeat(list(drawn), list(map(len, drawn.values())))
        shapely.linestrings(np.concatenate(list(drawn.values())), indices=owner, out=lines)
    return lines


def track_of(route: Route) -> Floats:
    """The vertices of a route, with their times or elevations as a third column if it has any."""
    third = route.elevation if route.time is None else route.time
    return line_of(route) if third is None else np.column_stack([line_of(route), third])
