"""A start's outline in pieces: those from which the goal is reached unseen, and the rest."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from ..model.motion import Motion
from ..model.route import NO_ROUTE, Route
from ..model.scene import Scene
from ..solver.protocol import Solver
from ..util.arrays import Floats, Geometries
from ..util.geometry import left_normals, lines_around, simple_parts
from ..util.progress import Progress, silent

_BLOCKED, _UNSEEN, _WATCHED = range(3)
_STATIONS = 4000  # along each line, besides those where the intensity jumps
_SHORTEST = 2e-3  # metres: a shorter run counts as part of the one before


class Stretch(NamedTuple):
    line: shapely.Geometry
    begins: float  # metres along the start's outline
    unseen: bool
    route: Route  # the least exposed from it


def outlines_of(start: shapely.Geometry) -> Geometries:
    """The single lines that a start is drawn with. Points have none."""
    lines = simple_parts(lines_around(simple_parts(start)))
    if not isinstance(start, shapely.LineString | shapely.Polygon):
        lines = lines[shapely.length(lines) > 0]
        # A start that strays off the ground has been given a copy of itself along the edge.
        lines = simple_parts(shapely.line_merge(shapely.union_all(lines)))
    return lines[shapely.length(lines) > 0]


def stretches_of(
    scene: Scene,
    solver: Solver,
    start: shapely.Geometry,
    longest: float,
    progress: Progress = silent,
) -> list[Stretch]:
    """An unseen or blocked stretch is one piece. A watched one is cut into pieces of `longest`."""
    solver, pieces, behind = solver.serving(start), [], 0.0
    for line in outlines_of(start):
        for low, high, kind in _runs(scene, solver, line):
            count = int(np.ceil((high - low) / longest - 1e-3)) if kind == _WATCHED else 1
            for first, last in pairwise(np.linspace(low, high, max(count, 1) + 1)):
                # A piece does not include the ends that it shares with its neighbours.
                inset = min(_SHORTEST, (last - first) / 4)
                inner = substring(line, first + inset, last - inset)
                pieces.append((substring(line, first, last), behind + first, kind, inner))
        behind += line.length
    routes = iter(
        solver.routes([inner for *_, kind, inner in pieces if kind != _BLOCKED], progress)
    )
    found = [
        Stretch(line, begins, kind == _UNSEEN, NO_ROUTE if kind == _BLOCKED else next(routes))
        for line, begins, kind, _ in pieces
    ]
    if type(scene.motion) is not Motion:  # a lattice of states tells unseen ground only roughly
        trips = [scene.travelled(each.route) for each in found]
        return [
            each._replace(unseen=trip is not None and trip.is_unseen)
            for each, trip in zip(found, trips, strict=True)
        ]
    return found


def _runs(
    scene: Scene, solver: Solver, line: shapely.Geometry
) -> Iterator[tuple[float, float, int]]:
    """The metres along a line at which each run of one kind begins and ends, and that kind."""
    xy = shapely.get_coordinates(line.segmentize(line.length / _STATIONS))
    walls = np.concatenate([scene.obstacles, scene.fences.shapes, [scene.area]])
    walls = lines_around(walls[shapely.intersects(line, walls)])
    met = shapely.points(shapely.get_coordinates(shapely.intersection(line, walls)))
    stations = np.unique(
        np.concatenate(
            [
                np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T))),
                scene.intensity.jumps_along(xy),
                shapely.line_locate_point(line, met),
            ]
        )
    )
    stations = stations[np.append(True, np.diff(stations) > min(_SHORTEST, line.length / 1e4))]
    stations[-1] = line.length
    kinds = _kinds(scene, solver, shapely.get_coordinates(line.interpolate(stations)))
    edges = np.flatnonzero(np.diff(kinds, prepend=-1, append=-1))
    for first, last in pairwise(edges):
        yield float(stations[first]), float(stations[last]), int(kinds[first])


def _kinds(scene: Scene, solver: Solver, xy: Floats) -> Floats:
    """The kind of each step, from the better of its two sides: it may lie along a wall."""
    middle, normal = (xy[:-1] + xy[1:]) / 2, left_normals(np.hstack([xy[:-1], xy[1:]]))
    aside = 10 * scene.skin * np.nan_to_num(normal)
    least = np.fmin(solver.rough(middle + aside), solver.rough(middle - aside))
    return np.where(np.isnan(least), _BLOCKED, np.where(least > 0, _WATCHED, _UNSEEN))
