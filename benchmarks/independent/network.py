"""The sensors as flat tables, with what each can see and where its response jumps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from .problem import Array, Problem, segments

MODELS = ("boolean", "attenuated", "exponential", "noisy")
X, Y, MODEL, SCALE, POWER, THRESHOLD, SIGMA, RADIUS, EAST, NORTH, COS_HALF, FLOOR = range(12)


class Network(NamedTuple):
    sensors: Array  # a row each, with the columns named above
    # Straight lines across which a response jumps: x0, y0, x1, y1, and 1 for a lit wall.
    jumps: Array
    # The view in wedges: first angle, then x, y and outward normal of the wall that ends it.
    wedges: Array
    first: Array  # (sensors + 1, 2): where each sensor's jumps and wedges begin
    strongest: bool  # the `max` rule


def network(problem: Problem) -> Network:
    model = np.array([MODELS.index(name) for name in problem.sensors["model"]])
    decays = model == MODELS.index("exponential")
    azimuth = np.radians(problem.column("azimuth", 0.0))
    half = np.radians(problem.column("fov", 360.0)) / 2
    sensors = np.column_stack(
        [
            problem.xy,
            model,
            np.where(decays, problem.column("alpha"), problem.column("lambda")),
            np.where(decays, problem.column("beta"), problem.column("mu")),
            problem.column("threshold"),
            problem.column("sigma"),
            problem.column("radius", np.inf),
            np.sin(azimuth),
            np.cos(azimuth),
            np.where(half < np.pi, np.cos(half), -2.0),
            problem.column("min_distance", 0.01),
        ]
    )
    walls = segments(problem.solid) if problem.occlusion else np.empty((0, 4))
    if len(walls) and shapely.intersects_xy(problem.solid, *problem.xy.T).any():
        raise ValueError(f"{problem.name}: with occlusion, the scorer needs sensors in the open")
    jumps, wedges = [], []
    for row, bearing, spread in zip(sensors, azimuth, half, strict=True):
        eye = row[:2]
        reach = min(row[RADIUS], np.hypot(*(eye - problem.area.bounds[:2])) + 2 * problem.size)
        view, edges = _view(eye, reach, walls)
        if spread < np.pi:
            sides = np.pi / 2 - bearing + np.array([-spread, spread])
            edges = np.vstack([edges, _lines(eye, np.zeros((2, 2)), reach * _unit(sides), 0)])
        jumps.append(edges)
        wedges.append(view)
    counts = [(0, 0)] + [(len(j), len(w)) for j, w in zip(jumps, wedges, strict=True)]
    first = np.cumsum(counts, axis=0)
    return Network(sensors, np.vstack(jumps), np.vstack(wedges), first, problem.rule == "max")


def _unit(angles: Array) -> Array:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _lines(eye: Array, tails: Array, heads: Array, lit: int) -> Array:
    return np.column_stack([eye + tails, eye + heads, np.full(len(tails), lit)])


def _view(eye: Array, reach: float, walls: Array) -> tuple[Array, Array]:
    """Wedges and jumps of one sensor. Between two corners' bearings, one wall is nearest."""
    if len(walls):
        walls = walls[
            shapely.dwithin(shapely.linestrings(walls.reshape(-1, 2, 2)), shapely.Point(eye), reach)
        ]
    if not len(walls):
        return np.empty((0, 5)), np.empty((0, 5))
    tail, head = walls[:, :2] - eye, walls[:, 2:] - eye
    corners = np.vstack([tail, head])
    angles = np.unique(np.r_[-np.pi, np.arctan2(corners[:, 1], corners[:, 0]), np.pi])
    run = head - tail
    normal = run[:, ::-1] * [1, -1] / np.hypot(*run.T)[:, None]
    normal *= np.where((normal * tail).sum(axis=1) < 0, -1, 1)[:, None]
    offset = (normal * tail).sum(axis=1)
    rays = _unit((angles[:-1] + angles[1:]) / 2)
    across = rays[:, ::-1] * [-1, 1]
    meets = ((across @ tail.T) * (across @ head.T) < 0) & (rays @ normal.T > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        nearest = np.where(meets, offset / (rays @ normal.T), np.inf).argmin(axis=1)
        closed = meets.any(axis=1)
        facing = normal[nearest] * closed[:, None]
        left, right = _unit(angles[:-1]), _unit(angles[1:])
        near, far = (
            np.where(closed, offset[nearest] / (facing * side).sum(axis=1), np.inf)[:, None]
            for side in (left, right)
        )
    before, after = np.minimum(np.roll(far, 1), reach), np.minimum(near, reach)
    steps = np.abs(before - after)[:, 0] > 1e-9 * reach
    shadows = _lines(eye, (before * left)[steps], (after * left)[steps], 0)
    lit = _lines(eye, near[closed] * left[closed], far[closed] * right[closed], 1)
    return np.column_stack([angles[:-1], eye + tail[nearest], facing]), np.vstack([shadows, lit])
