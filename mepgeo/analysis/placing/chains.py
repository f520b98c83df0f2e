"""Chains of overlapping views that part a start from the goal.

A closed chain parts two points if it crosses the straight line between them an odd number of
times. So the search runs over pairs of a node and a parity. A node is a point that two views may
share, or a whole ring of walls. Existing sensors and walls cost nothing, and a new sensor costs 1.

Each link has a depth: about the exposure of leaving the view from that point. For each number of
new sensors, dynamic programming finds the chain whose shallowest link is deepest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...compiling.jit import inner, kernel
from ...sensing.response import RADIUS, X, Y
from ...util.arrays import Floats, Ints
from ...util.geometry import foot, meets
from .gains import InHeights, depth_in_view, response_at, sees
from .mounts import Mounts

_NODE, _POINT, _PARITY = range(3)


class Nodes(NamedTuple):
    """Points in order of x. Those of one ring of walls are one node."""

    xy: Floats
    node: Ints
    parity: Ints  # of the way along its ring to each point
    across: Floats  # the one segment from the start to the goal
    ends: Floats  # segments of the starts and the goal, which no chain may cross


class Views(NamedTuple):
    """Sensor i holds the points of links[first[i]:first[i + 1]]."""

    first: Ints
    links: Ints  # node, point, and parity from the middle of the view
    depth: Floats  # as a share of the deepest that counts


class Chain(NamedTuple):
    mounts: Ints  # its new sensors, in order
    points: Ints  # that link its sensors and its walls, in order
    depth: float


def views_of(mounts: Mounts, nodes: Nodes, reach: float, deepest: float) -> Views:
    """No view counts beyond `reach` metres, and no depth beyond `deepest`."""
    table = mounts.table.copy()
    table[:, RADIUS] = np.minimum(table[:, RADIUS], reach)
    strips = np.searchsorted(nodes.xy[:, 0], table[:, [X]] + table[:, [RADIUS]] * [-1, 1])
    room, near = 2_000_000, np.empty(len(nodes.ends), np.int64)
    while True:
        first = np.zeros(len(table) + 1, np.int64)
        views = Views(first, np.empty((room, 3), np.int32), np.empty(room, np.float32))
        if _fill(table, mounts.wedges, mounts.heights, strips, nodes, deepest, near, views):
            return views
        room *= 4


@inner
def _crosses(segments: Floats, i: int, x: float, y: float, dx: float, dy: float) -> bool:
    return 0.0 <= meets(segments, i, x, y, dx, dy) <= 1.0


@kernel
def _fill(
    table: Floats,
    wedges: Floats,
    heights: InHeights | None,
    strips: Ints,
    nodes: Nodes,
    deepest: float,
    near: Ints,
    out: Views,
) -> bool:
    xy, count = nodes.xy, 0
    for i in range(len(table)):
        first, middle, inmost = count, 0, -1.0
        for p in range(strips[i, 0], strips[i, 1]):
            if abs(xy[p, 1] - table[i, Y]) > table[i, RADIUS]:
                continue
            if not sees(table, wedges, heights, i, xy[p, 0], xy[p, 1]):
                continue
            if count == len(out.depth):
                return False
            metres = depth_in_view(table, i, xy[p, 0], xy[p, 1])
            value = response_at(table, heights, i, xy[p, 0], xy[p, 1])
            out.links[count, _POINT] = p
            out.depth[count] = min(metres * value / deepest, 1.0)
            middle, inmost = (p, metres) if metres > inmost else (middle, inmost)
            count += 1
        ends = 0
        for k in range(len(nodes.ends)):
            near[ends] = k
            ends += foot(nodes.ends, k, table[i, X], table[i, Y])[2] <= table[i, RADIUS]
        last, count, x, y = count, first, xy[middle, 0], xy[middle, 1]
        for k in range(first, last):
            p, barred = out.links[k, _POINT], False
            dx, dy = xy[p, 0] - x, xy[p, 1] - y
            for end in near[:ends]:
                barred = barred or _crosses(nodes.ends, end, x, y, dx, dy)
            out.links[count, _NODE], out.links[count, _POINT] = nodes.node[p], p
            out.links[count, _PARITY] = nodes.parity[p] ^ _crosses(nodes.across, 0, x, y, dx, dy)
            out.depth[count] = out.depth[k]
            count += not barred
        out.first[i + 1] = count
    return True


@kernel
def _extend(views: Views, before: Floats, after: Floats, came: Ints, new: bool) -> bool:
    """Deepen each state (2 node + parity) by way of one more view, and tell if any gained.

    `came` gets the state before, the sensor or -1 for an existing one, and the two points.
    """
    gained = False
    for i in range(len(views.first) - 1):
        for parity in range(2):
            best, entry = 0.0, 0
            for k in range(views.first[i], views.first[i + 1]):
                state = 2 * views.links[k, _NODE] + (views.links[k, _PARITY] ^ parity)
                if min(before[state], views.depth[k]) > best:
                    best, entry = min(before[state], views.depth[k]), k
            for k in range(views.first[i], views.first[i + 1] if best else 0):
                state = 2 * views.links[k, _NODE] + (views.links[k, _PARITY] ^ parity)
                if min(best, views.depth[k]) > after[state]:
                    after[state], gained = min(best, views.depth[k]), True
                    came[state, 0] = 2 * views.links[entry, _NODE]
                    came[state, 0] += views.links[entry, _PARITY] ^ parity
                    came[state, 1] = i if new else -1
                    came[state, 2] = views.links[entry, _POINT]
                    came[state, 3] = views.links[k, _POINT]
    return gained


def chains_through(nodes: Nodes, existing: Views, new: Views, node: int, most: int) -> list[Chain]:
    """The chains through a node with up to `most` new sensors, each deeper than the one before."""
    depth = np.zeros(2 * len(nodes.xy), np.float32)
    depth[2 * node] = np.inf
    levels: list[Ints] = []
    found: list[Chain] = []
    while len(levels) <= most and depth[2 * node + 1] < 1:
        came = np.full((len(depth), 4), -1, np.int32)
        if levels and not _extend(new, depth.copy(), depth, came, True):
            break
        while _extend(existing, depth, depth, came, False):
            pass
        levels.append(came)
        if depth[2 * node + 1] > (found[-1].depth if found else 0):
            found.append(_traced(levels, node, float(depth[2 * node + 1])))
    return found


def _traced(levels: list[Ints], node: int, depth: float) -> Chain:
    state, level, mounts, points = 2 * node + 1, len(levels) - 1, list[int](), list[int]()
    while state != 2 * node:
        before, mount, entry, leaving = levels[level][state]
        if before >= 0:
            state, points = before, [*points, leaving, entry]
            mounts += [mount] if mount >= 0 else []
        level -= before < 0 or mount >= 0
    return Chain(np.array(list(dict.fromkeys(mounts)), int), np.array(points, int), depth)
