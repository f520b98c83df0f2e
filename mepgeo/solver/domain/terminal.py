"""The places in the free space at which a path may begin or end."""

import numpy as np
import shapely

from ...compiling.jit import collect, inner, kernel
from ...model.scene import Scene
from ...util.arrays import Floats, Geometries
from ...util.geometry import foot, lines_around, segments_of, simple_parts
from .free_space import FreeSpace, free_space
from .walls import end_points

_REACH = 6  # times the slack: a mitred corner stands out by up to five skins
_SHORT = 1e-7  # metres by which a path stops short of an outline, lest rounding take it across


def terminal(space: FreeSpace, end: shapely.Geometry) -> Floats:
    """Segments in the free space that stand for `end`; a point is a segment of no length.

    They are its points, lines and outlines, and, where it is in an obstacle, the wall there.
    An end on a fence is on both sides of it.
    """
    if end.is_empty or space.is_empty:
        return np.empty((0, 4))
    found = _within(space.fenced, space.skin, end)
    return found if len(found) else _within(space.fenced, space.rounding, end)


def _within(space: FreeSpace, slack: float, end: shapely.Geometry) -> Floats:
    """The terminal of an end that may lie `slack` metres inside a wall."""
    if isinstance(end, shapely.Point):
        return _beside(space, slack, *shapely.get_coordinates(end)[0])
    parts = simple_parts(end)
    dimension = shapely.get_dimensions(parts)
    found = [_around(space, slack, shapely.get_coordinates(parts[dimension == 0]))]
    if dimension.any():
        extended = parts[dimension > 0]
        blocked = shapely.difference(extended, space.core)
        halo = shapely.buffer(blocked, _REACH * slack, quad_segs=1)
        # Where the end is free it needs no halo: only one that runs along a wall counts.
        halo = simple_parts(shapely.intersection(lines_around(halo), space.core))
        halo = halo[shapely.length(halo) > 40 * slack]
        own = simple_parts(shapely.intersection(lines_around(extended), space.core))
        if not len(own) and not len(halo):  # it may touch the free space at single points
            found.append(_around(space, slack, shapely.get_coordinates(extended)))
        found.append(segments_of(np.concatenate([own, halo]))[0])
    return np.vstack(found)


def _beside(space: FreeSpace, slack: float, x: float, y: float) -> Floats:
    return collect(end_points, 0, 2, space.walls, x, y, _REACH * slack).take([0, 1, 0, 1], 1)


def _around(space: FreeSpace, slack: float, points: Floats) -> Floats:
    return np.vstack([np.empty((0, 4)), *(_beside(space, slack, x, y) for x, y in points)])


def shapes_of(ends: Floats) -> Geometries:
    """A terminal as lines and points."""
    lines = shapely.linestrings(ends.reshape(-1, 2, 2))
    return np.where(shapely.length(lines) > 0, lines, shapely.points(ends[:, :2]))


def trimmed(space: FreeSpace, path: Floats, start: Floats, goal: Floats) -> Floats:
    """The part of a path from where it last leaves the start to where it first reaches the goal."""
    for ends in (goal, start):
        if len(ends) > 1 or (ends[:, :2] != ends[:, 2:]).any():
            path = _until(path, ends, 2 * space.walls.nudge)
        path = path[::-1]
    return np.ascontiguousarray(path)


def _until(path: Floats, ends: Floats, near: float) -> Floats:
    pieces = shapes_of(ends)
    steps = shapely.linestrings(np.stack([path[:-1, :2], path[1:, :2]], axis=1))
    step, piece = shapely.STRtree(pieces).query(steps, "dwithin", near)
    if not len(step):
        return path
    first = step.min()
    links = shapely.shortest_line(pieces[piece[step == first]], steps[first])
    contacts = shapely.get_coordinates(links)[::2]
    contact = contacts[np.hypot(*(contacts - path[first, :2]).T).argmin()]
    return np.vstack([path[: first + 1], [*contact, -1.0]])


def joined(space: FreeSpace, xy: Floats, start: shapely.Geometry, goal: shapely.Geometry) -> Floats:
    """The path with the hair's breadth added that may lie between it and its true ends."""
    first, last = _link(space, xy[0], start), _link(space, xy[-1], goal)
    skip_first, skip_last = (
        int(a.tobytes() == b.tobytes()) for a, b in ((first, xy[0]), (last, xy[-1]))
    )
    return np.concatenate([first[None], xy[skip_first : len(xy) - skip_last], last[None]])


def _link(space: FreeSpace, point: Floats, end: shapely.Geometry) -> Floats:
    if isinstance(end, shapely.Point):
        return shapely.get_coordinates(end)[0]
    nearest = shapely.get_coordinates(shapely.shortest_line(end, shapely.Point(point)))[0]
    distance = float(np.hypot(*(nearest - point)))
    if distance <= _SHORT:
        return point
    nearest = point + (nearest - point) * (1 - _SHORT / distance)
    return nearest if space.permits(shapely.LineString([point, nearest])) else point


@inner
def project(segments: Floats, x: float, y: float) -> tuple[float, float]:
    """The point of a terminal that is nearest to (x, y)."""
    best = (x, y, np.inf)
    for i in range(len(segments)):
        candidate = foot(segments, i, x, y)
        if candidate[2] < best[2]:
            best = candidate
    return best[0], best[1]


@kernel
def onto(terminal: Floats, offers: Floats) -> None:
    """Move each offer but the first to the nearest point of a terminal."""
    for k in range(1, len(offers)):
        offers[k, 0], offers[k, 1] = project(terminal, offers[k, 0], offers[k, 1])


def within_clearance(scene: Scene, end: shapely.Geometry) -> list[shapely.Geometry]:
    """The parts of an end to which the clearance leaves no ground."""
    parts = simple_parts(end) if scene.kept_clear > 0 else ()
    return [each for each in parts if not len(terminal(free_space(scene), each))]
