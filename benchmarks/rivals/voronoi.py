"""The classic approximation: keep to the lines halfway between sensors."""

from __future__ import annotations

import time

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..independent.integral import exposures
from ..independent.problem import Array, Problem, segments
from ..independent.reference import Reference, chain

SPOKES = 8


def voronoi(problem: Problem) -> tuple[Array | None, float]:
    """Search the Voronoi edges, the outlines of the free ground, and spokes from both ends."""
    site = Reference(problem)
    ends = [site.outline(end) for end in (problem.start, problem.goal)]
    exposures(site.net, problem.xy[:1].repeat(2, axis=0), 1e-3)  # load the kernel untimed
    began = time.perf_counter()
    sensors = shapely.multipoints(problem.xy)
    edges = shapely.voronoi_polygons(sensors, extend_to=problem.area, only_edges=True)
    lines = [segments(edges), segments(site.inner), *ends]
    corners = np.unique(np.vstack(lines[:2]).reshape(-1, 2), axis=0)
    for end in ends:
        near = KDTree(corners).query(end[0, :2], min(SPOKES, len(corners)))[1]
        lines.append(np.hstack([np.tile(end[0, :2], (len(near), 1)), corners[near]]))
    steps = segments(shapely.union_all(shapely.linestrings(np.vstack(lines).reshape(-1, 2, 2))))
    steps = steps[shapely.contains_xy(site.free, *((steps[:, :2] + steps[:, 2:]) / 2).T)]
    weights = [exposures(site.net, step.reshape(2, 2), 1e-3)[0] + 1e-300 for step in steps]
    xy, index = np.unique(steps.reshape(-1, 2), axis=0, return_inverse=True)
    graph = coo_array((weights, tuple(index.reshape(-1, 2).T)), (len(xy), len(xy))).tocsr()
    starts, goals = (
        np.flatnonzero(shapely.dwithin(shapely.points(xy), end, 10 * site.land.margin))
        for end in (problem.start, problem.goal)
    )
    left, ahead, _ = dijkstra(graph, False, goals, return_predecessors=True, min_only=True)
    start = starts[left[starts].argmin()]
    path = xy[chain(ahead, start)] if np.isfinite(left[start]) else None
    return path, time.perf_counter() - began
