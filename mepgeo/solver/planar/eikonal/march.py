"""Solving the scheme: one pass in order of rising V, then policy iteration."""

import numpy as np

from ....compiling.jit import inner, kernel
from ....util.arrays import Flags, Floats, Ints
from ....util.heap import NEW, SETTLED, pop, sift_up
from ..mesh.links import FROM, Links
from ..mesh.triangles import Mesh
from .scheme import (
    COST,
    FOOT,
    SOURCE,
    VALUE,
    MeshField,
    adopt,
    edge_ends,
    step_along_edge,
    step_from_corner,
    take_link,
)

_REOPEN = 2e-3  # a settled vertex is passed on again if it gains this share of its step
_RIM = 1  # rings of vertices kept around a band, so that steps inside it are not cramped
_RESIDUAL = 1e-3  # about the error of the scheme itself
_NOT_KEPT = np.empty(0)


def march(
    mesh: Mesh,
    links: Links,
    field: MeshField,
    sources: Ints,
    guide: MeshField | None = None,
    limit: float = np.inf,
    floor: float = -np.inf,
    seen: Floats = _NOT_KEPT,
) -> tuple[Ints, Flags]:
    """Spread the field from its sources. Returns the vertices reached, and which are final.

    With a `guide`, the field from the other end, only the band in which the two add up to
    at most `limit` is solved. That field spreads from a start, so it crosses fences away from it.
    It stops where the guide is under `floor`. `seen` receives the value that each vertex passed on.
    """
    count = len(mesh.xy)
    slot, heap = np.full(count, NEW, np.int32), np.empty(count, np.int32)
    depth, reached = np.zeros(count, np.int8), np.empty(count, np.int32)
    other = (field if guide is None else guide).state
    sources = sources.astype(np.int32)
    band = (other, limit, floor, int(guide is not None), seen)
    reached = reached[: _march(mesh, links, field, sources, band, heap, slot, depth, reached)]
    return reached, depth[reached] <= _RIM


@kernel
def _march(
    mesh: Mesh,
    links: Links,
    field: MeshField,
    sources: Ints,
    band: tuple[Floats, float, float, int, Floats],
    heap: Ints,
    slot: Ints,
    depth: Ints,
    reached: Ints,
) -> int:
    state, size = field.state, 0
    other, limit, floor, way, seen = band
    for v in sources:
        sift_up(state, heap, slot, size, v)
        reached[size] = v
        size += 1
    count, reopenings = size, 4 * len(slot)
    while size:
        size -= 1
        v = pop(state, heap, slot, size)
        if state[v, VALUE] + other[v, VALUE] <= limit:
            depth[v] = 0
        if depth[v] > _RIM or other[v, VALUE] < floor:
            continue
        if len(seen):
            seen[v] = state[v, VALUE]
        for i in range(links.first[v], links.first[v + 1]) if len(links.first) else range(0, 0):
            x = int(links.rows[i, FROM])
            gain = take_link(mesh, field, links.rows[i], way)
            if not gain > 0.0:
                continue
            if slot[x] == SETTLED:
                if not (gain > _REOPEN * abs(state[v, COST]) and reopenings > 0):
                    continue
                reopenings -= 1
            if slot[x] == NEW:
                reached[count], depth[x] = x, depth[v] + 1
                count += 1
            depth[x] = min(depth[x], depth[v] + 1)
            if slot[x] < 0:
                slot[x], size = size, size + 1
            sift_up(state, heap, slot, slot[x], x)
        for corner in mesh.fan[mesh.first[v] : mesh.first[v + 1]]:
            t = corner // 3
            for turn in (1, 2):
                k = (corner + turn) % 3
                x, w = mesh.triangles[t, k], mesh.triangles[t, (corner + 3 - turn) % 3]
                settled = slot[x] == SETTLED
                if slot[w] == SETTLED:
                    if settled and min(state[v, VALUE], state[w, VALUE]) >= state[x, VALUE]:
                        continue
                    value, s = step_from_corner(mesh, state, t, k)
                elif settled and state[v, VALUE] >= state[x, VALUE]:
                    continue
                else:
                    value, s = step_along_edge(mesh, state, t, k, corner - 3 * t), 2.0 - turn
                if slot[x] == NEW:
                    reached[count], depth[x] = x, depth[v] + 1
                    count += 1
                depth[x] = min(depth[x], depth[v] + 1)
                gain = state[x, VALUE] - value
                if not gain > 0.0:
                    continue
                adopt(mesh, field, t, k, value, s)
                if slot[x] >= 0:
                    sift_up(state, heap, slot, slot[x], x)
                elif not settled or (gain > _REOPEN * abs(state[x, COST]) and reopenings > 0):
                    reopenings -= settled
                    sift_up(state, heap, slot, size, x)
                    size += 1
    return count


def iterate_policy(mesh: Mesh, field: MeshField, seen: Floats) -> tuple[int, float]:
    """Improve and evaluate the policy until it stands. Returns the rounds and the residual.

    The residual is the largest share of V by which any vertex gained in the last round.
    `seen` holds each vertex's value when its neighbours last searched their steps to it.
    """

    def in_order(chosen: Flags) -> Ints:
        vertices = np.flatnonzero(chosen & (field.policy > SOURCE))
        return vertices[np.argsort(field.state[vertices, VALUE])]

    rounds, order = 0, np.empty(0, np.intp)  # the march has evaluated the first policy
    while True:
        rounds += 1
        _evaluate(mesh, field, order)
        _find_stale(mesh, field.state, seen, stale := np.zeros(len(seen), bool))
        residual = _improve(mesh, field, in_order(stale))
        if residual < _RESIDUAL or rounds == 12:
            return rounds, residual
        order = order if len(order) else in_order(seen < np.inf)


@inner
def _best_corner(mesh: Mesh, state: Floats, v: int) -> tuple[float, int, float]:
    best = (state[v, VALUE], -1, 0.0)
    for corner in mesh.fan[mesh.first[v] : mesh.first[v + 1]]:
        t, k = corner // 3, corner % 3
        a, b = edge_ends(mesh, t, k)
        if min(state[a, VALUE], state[b, VALUE]) < best[0]:
            value, s = step_from_corner(mesh, state, t, k)
            if value < best[0]:
                best = (value, 3 * t + k, s)
    return best


@kernel
def _find_stale(mesh: Mesh, state: Floats, seen: Floats, stale: Flags) -> None:
    """Flag each vertex that has a neighbour lower than when last `seen`."""
    for v in range(len(seen)):
        if seen[v] > state[v, VALUE] * (1.0 + 0.5 * _RESIDUAL):
            seen[v] = state[v, VALUE]
            for corner in mesh.fan[mesh.first[v] : mesh.first[v + 1]]:
                a, b = edge_ends(mesh, corner // 3, corner % 3)
                stale[a] = stale[b] = True


@kernel
def _improve(mesh: Mesh, field: MeshField, order: Ints) -> float:
    """Search all the steps of some vertices. Returns the largest share of V that one gained."""
    state, residual = field.state, 0.0
    for v in order:
        value, corner, s = _best_corner(mesh, state, v)
        if corner >= 0:
            residual = max(residual, 1.0 - value / state[v, VALUE])
            adopt(mesh, field, corner // 3, corner % 3, value, s)
    return residual


@kernel
def _evaluate(mesh: Mesh, field: MeshField, order: Ints) -> None:
    """Solve the policy's linear system. In order of V it is nearly triangular."""
    state = field.state
    for _ in range(4):
        change = 0.0
        for v in order:
            a, b = edge_ends(mesh, field.policy[v] // 3, field.policy[v] % 3)
            va, vb, s = state[a, VALUE], state[b, VALUE], state[v, FOOT]
            value = max((1.0 - s) * va + s * vb + state[v, COST], min(va, vb) * (1.0 + 1e-15))
            if value < state[v, VALUE]:
                change = max(change, 1.0 - value / state[v, VALUE])
                state[v, VALUE] = value
        if change < 0.1 * _RESIDUAL:
            break
