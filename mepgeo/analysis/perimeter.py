"""The fence between the starts and the goal, and how exposed a way in across each piece of it is.

Outside a fence a target can often walk round unseen, so the least exposure from a place there says
nothing of the fence beside it. Each piece therefore gets a solve of its own, with the rest shut.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from ..model.motion import Flying
from ..model.problem import Problem
from ..model.route import NO_ROUTE
from ..model.scene import Scene
from ..util.arrays import Floats, Geometries, Ints
from ..util.geometry import lines_around, segments_of, simple_parts
from ..util.progress import Progress, silent
from .weakest import Weakest, find_weakest

if TYPE_CHECKING:
    from ..parallel.workers import Workers

GAP, EDGE, START_LINE = -1, -2, -3  # what a piece is, in place of a barrier's index

_HAIR = 1e-3  # metres
_WIDEST_GAP = 0.1  # of the length of the fence that ends at it
_FENCED = 0.25  # the least share of a perimeter that is fence and not building
_MOST_RUNS = 60


class Perimeter(NamedTuple):
    lines: Geometries  # single lines, with any gaps bridged
    inside: shapely.Geometry
    unbuilt: int = GAP  # what a piece is where no barrier stands


class Crossing(NamedTuple):
    line: shapely.Geometry
    barrier: int  # what stands there, among `barriers_of`
    way_in: Weakest

    @property
    def is_unseen(self) -> bool:
        return self.way_in.trip is not None and self.way_in.trip.is_unseen


def barriers_of(scene: Scene) -> Geometries:
    return np.append(scene.obstacles, scene.fences.shapes)


def perimeter_of(problem: Problem) -> Perimeter | None:
    """The outermost fence that parts the goal from the starts, if there is one."""
    barriers = barriers_of(problem.scene)
    fences = barriers[shapely.get_dimensions(barriers) == 1]
    if not len(fences):
        return None
    walls = simple_parts(lines_around(barriers))
    whole = _parting(problem, walls, fences)
    bridged = _parting(problem, np.append(walls, bridges(fences, barriers)), fences)
    # An outer fence with an open gate comes before a closed pen within it.
    if whole is None or (bridged is not None and bridged.inside.area > 2 * whole.inside.area):
        return bridged
    return whole


def edge_of(problem: Problem) -> Perimeter | None:
    """For a site with no fence: a line round all that is built, if the starts are beyond it."""
    scene = problem.scene
    built = [*scene.obstacles, *scene.fences.lines, *shapely.points(scene.sensors.xy), problem.goal]
    hull = shapely.convex_hull(shapely.geometrycollections(built))
    west, south, east, north = hull.bounds
    clear = max(east - west, north - south, 1.0) / 100 + scene.kept_clear
    inside = hull.buffer(clear, quad_segs=1)
    if not scene.area.contains_properly(inside) or shapely.intersects(inside, problem.starts).any():
        return None
    return Perimeter(np.array([shapely.LineString(inside.exterior.coords)]), inside, EDGE)


def _parting(problem: Problem, walls: Geometries, fences: Geometries) -> Perimeter | None:
    area = problem.scene.area
    noded = shapely.union_all(np.append(walls, area.boundary))
    faces = shapely.get_parts(shapely.polygonize(simple_parts(noded)))
    faces = faces[shapely.intersects(area, shapely.point_on_surface(faces))]
    starts = simple_parts(np.array(problem.starts, dtype=object))
    is_outer = np.isin(
        np.arange(len(faces)), shapely.STRtree(faces).query(starts, "dwithin", _HAIR)[1]
    )
    pieces = simple_parts(shapely.union_all(faces[~is_outer]))
    inside = shapely.union_all(pieces[shapely.dwithin(pieces, problem.goal, _HAIR)])
    goals = shapely.point_on_surface(simple_parts(problem.goal))
    if inside.is_empty or not shapely.dwithin(inside, goals, _HAIR).all():
        return None
    shared = simple_parts(inside.boundary & shapely.union_all(faces[is_outer]).boundary)
    lines = simple_parts(
        shapely.line_merge(shapely.multilinestrings(shared[shapely.length(shared) > 0]))
    )
    if not len(lines):
        return None
    fenced = shapely.intersection(
        lines, shapely.union_all(shapely.buffer(fences, _HAIR, quad_segs=1))
    )
    is_fence = shapely.length(fenced).sum() >= _FENCED * shapely.length(lines).sum()
    return Perimeter(lines, inside) if is_fence else None


def bridges(fences: Geometries, barriers: Geometries) -> Geometries:
    """A line from each loose end of a fence to the nearest other end, and the nearest barrier."""
    runs = simple_parts(shapely.line_merge(shapely.MultiLineString(list(fences))))
    runs = runs[~shapely.is_closed(runs)]
    if not len(runs):
        return runs
    ends = np.concatenate([shapely.get_point(runs, 0), shapely.get_point(runs, -1)])
    others = np.append(
        runs, barriers[(shapely.get_dimensions(barriers) == 2) | shapely.is_closed(barriers)]
    )
    reach, found = _WIDEST_GAP * np.tile(shapely.length(runs), 2), []
    reach = np.maximum(reach, _WIDEST_GAP / 2 * np.median(shapely.length(runs)) * min(len(runs), 4))
    for shapes, own in ((ends, np.arange(len(ends))), (others, np.arange(len(ends)) % len(runs))):
        end, near = shapely.STRtree(shapes).query(ends, "dwithin", reach)
        end, near = end[near != own[end]], near[near != own[end]]
        order = np.lexsort((shapely.distance(ends[end], shapes[near]), end))
        first = order[np.unique(end[order], return_index=True)[1]]
        found.append(shapely.shortest_line(ends[end[first]], shapes[near[first]]))
    xy = shapely.get_coordinates(np.concatenate(found)).reshape(-1, 2, 2)
    xy = xy[(xy[:, 0] != xy[:, 1]).any(axis=1)]
    # A line that only ends on another may miss it by rounding.
    onto_wall = ~shapely.intersects(shapely.points(xy[:, 1]), shapely.multipoints(ends))
    way = (xy[:, 1] - xy[:, 0])[onto_wall]
    xy[onto_wall, 1] += 1e-6 * way / np.hypot(*way.T)[:, None]
    return shapely.linestrings(xy) if len(xy) else runs[:0]


def crossings(
    problem: Problem,
    perimeter: Perimeter,
    longest: float,
    known: Floats,
    workers: Workers,
    progress: Progress = silent,
) -> list[Crossing]:
    """The perimeter in pieces of up to `longest` metres. `known` is the weakest way in."""
    pieces = list(_pieces(problem, perimeter.lines, longest))
    lines = np.array([line for line, _, _ in pieces], dtype=object)
    tried = [row for row, (_, _, is_open) in enumerate(pieces) if is_open]
    shared = (replace(problem, area_for=None), lines, known)
    step = "Solving for each stretch of the perimeter"
    found = dict(zip(tried, workers.map(_across, tried, shared, progress, step), strict=True))
    shut = Weakest(NO_ROUTE, np.nan)
    return [
        Crossing(line, perimeter.unbuilt if barrier == GAP else barrier, found.get(row, shut))
        for row, (line, barrier, _) in enumerate(pieces)
    ]


def _pieces(
    problem: Problem, lines: Geometries, longest: float
) -> Iterator[tuple[shapely.Geometry, int, bool]]:
    """Each piece, its barrier, and whether a target can get past that."""
    scene = problem.scene
    tree = shapely.STRtree(lines_around(barriers_of(scene)))
    for line in lines:
        edges = segments_of(np.array([line]))[0]
        middles, steps = (
            shapely.points((edges[:, :2] + edges[:, 2:]) / 2),
            edges[:, 2:] - edges[:, :2],
        )
        barrier = _barrier_at(tree, middles)
        solid = (barrier != GAP) & (barrier < len(scene.obstacles))
        if isinstance(scene.motion, Flying):
            solid[solid] = scene.tops[barrier[solid]] + scene.kept_clear >= scene.motion.high
        is_open = ~solid | shapely.dwithin(problem.goal, middles, _HAIR)
        stations, heading = np.append(0, np.cumsum(np.hypot(*steps.T))), np.arctan2(*steps.T)
        breaks = (np.diff(barrier) != 0) | (np.cos(np.diff(heading)) < 0.7)
        if breaks.sum() > _MOST_RUNS:
            breaks = np.diff(is_open)
        for first, last in pairwise([0, *np.flatnonzero(breaks) + 1, len(edges)]):
            low, high = stations[first], stations[last]
            count = int(np.ceil((high - low) / longest - 1e-3)) if is_open[first] else 1
            for begins, ends in pairwise(np.linspace(low, high, max(count, 1) + 1)):
                edge = min(np.searchsorted(stations, (begins + ends) / 2) - 1, len(edges) - 1)
                if ends - begins > _HAIR:
                    yield substring(line, begins, ends), int(barrier[edge]), bool(is_open[edge])


def _barrier_at(tree: shapely.STRtree, points: Geometries) -> Ints:
    """One that cannot be crossed comes first."""
    point, barrier = tree.query(points, "dwithin", _HAIR / 10)
    found = np.full(len(points), len(tree.geometries))
    np.minimum.at(found, point, barrier)
    return np.where(found < len(tree.geometries), found, GAP)


def _across(shared: tuple[Problem, Geometries, Floats], row: int) -> Weakest:
    """The rest is cut out of the area: a body would keep its distance from an obstacle."""
    problem, lines, known = shared
    rest = shapely.line_merge(shapely.multilinestrings(np.delete(lines, row)))
    area = problem.scene.area - rest.buffer(2 * _HAIR, cap_style="flat", join_style="mitre")
    across = replace(problem, scene=replace(problem.scene, area=area))
    route = shapely.linestrings(known[:, :2])
    return find_weakest(across, [known] if route.intersects(lines[row]) else [])
