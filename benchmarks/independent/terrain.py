"""What the reference method steers by: walls, jumps of the intensity, and their corners."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import Geometry

from .integral import crossing, cut, inlined, intensities, kernel, scratch
from .network import RADIUS, Network
from .problem import Array, Problem, segments


class Terrain(NamedTuple):
    walls: Array  # segments that no step may meet
    edges: Array  # segments worth following: just inside the walls, and straight jumps
    rims: Array  # x, y, radius
    landmarks: Array  # points where a path may turn sharply
    margin: float  # how far a path keeps from a wall or a jump


def free_ground(problem: Problem) -> tuple[Geometry, Geometry, float]:
    """The free ground with hairline gaps shut, the part that vertices use, and the margin."""
    margin = 2e-8 * problem.size
    free = problem.ground.difference(
        problem.fences.buffer(margin, cap_style="square", join_style="mitre")
    )
    half_gap = min(0.02, problem.size / 2000) / 2
    core = free.buffer(-half_gap, join_style="mitre", mitre_limit=100)
    # Eroding splits the ground at a hairline gap; the mitred regrowth leaves the gap shut.
    regrown = core.buffer(half_gap - margin, join_style="mitre", mitre_limit=100)
    inner = regrown.intersection(free.buffer(-margin, join_style="mitre"))
    return inner.buffer(margin / 2, join_style="mitre"), inner, margin


def terrain(net: Network, free: Geometry, inner: Geometry, margin: float) -> Terrain:
    outline = segments(inner)
    lines = net.jumps[net.jumps[:, 4] == 0, :4]
    rims = net.sensors[np.isfinite(net.sensors[:, RADIUS])][:, [0, 1, RADIUS]]
    meetings = np.vstack([lines.reshape(-1, 2), _cuts_along(net, lines), _rim_crossings(rims)])
    points = np.vstack(
        [outline[:, :2], _cuts_along(net, outline), _cheapest_beside(net, meetings, margin)]
    )
    points = points[shapely.contains_xy(free, *points.T)]
    return Terrain(
        segments(free), np.vstack([outline, lines]), np.array(rims, order="C"), points, margin
    )


def _cuts_along(net: Network, lines: Array) -> Array:
    cuts = scratch(net).cuts
    points = [np.empty((0, 2))]
    for x, y, dx, dy in np.hstack([lines[:, :2], lines[:, 2:] - lines[:, :2]]):
        count = cut(net, cuts, x, y, dx, dy, False)
        points.append(np.outer(cuts[:count], [dx, dy]) + np.array([x, y]))
    return np.vstack(points)


def _rim_crossings(rims: Array) -> Array:
    if len(rims) < 2:
        return np.empty((0, 2))
    pairs = KDTree(rims[:, :2]).query_pairs(2 * rims[:, 2].max(), output_type="ndarray")
    a, b = rims[pairs[:, 0]], rims[pairs[:, 1]]
    run = b[:, :2] - a[:, :2]
    square = (run**2).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        along = (1 + (a[:, 2] ** 2 - b[:, 2] ** 2) / square) / 2
        aside = np.sqrt(a[:, 2] ** 2 / square - along**2)[:, None] * run[:, ::-1] * [1, -1]
        middle = a[:, :2] + along[:, None] * run
    points = np.vstack([middle + aside, middle - aside])
    return points[np.isfinite(points).all(axis=1)]


def _cheapest_beside(net: Network, points: Array, margin: float) -> Array:
    if not len(points):
        return points
    turn = np.linspace(0.1, 0.1 + 2 * np.pi, 16, endpoint=False)
    ring = points[:, None] + 10 * margin * np.column_stack([np.cos(turn), np.sin(turn)])
    values = intensities(net, ring.reshape(-1, 2)).reshape(len(points), -1)
    return ring[np.arange(len(points)), values.argmin(axis=1)]


@kernel
def blocked(walls: Array, x: float, y: float, dx: float, dy: float) -> bool:
    for j in range(len(walls)):  # noqa: SIM110 (numba has no generator expressions)
        if 0 <= crossing(walls, j, x, y, dx, dy) <= 1:
            return True
    return False


@inlined
def foot(lines: Array, j: int, x: float, y: float) -> tuple[float, float]:
    """The point of segment j nearest to x, y."""
    ex, ey = lines[j, 2] - lines[j, 0], lines[j, 3] - lines[j, 1]
    t = ((x - lines[j, 0]) * ex + (y - lines[j, 1]) * ey) / (ex * ex + ey * ey + 1e-300)
    t = min(max(t, 0.0), 1.0)
    return lines[j, 0] + t * ex, lines[j, 1] + t * ey


@kernel
def nearest(lines: Array, x: float, y: float) -> tuple[int, float]:
    """The segment nearest to a point, and its distance."""
    best, least = -1, np.inf
    for j in range(len(lines)):
        fx, fy = foot(lines, j, x, y)
        if (fx - x) ** 2 + (fy - y) ** 2 < least:
            best, least = j, (fx - x) ** 2 + (fy - y) ** 2
    return best, np.sqrt(least)
