"""Finding the other routes that are within the field's error of the best."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from ...model.cost import UNSEEN
from ...util.arrays import Flags, Floats, Ints
from ...util.jit import short_kernel
from ..domain.walls import RING, kept_off
from ..eikonal.adaptive import AdaptiveField
from ..eikonal.descent import (
    EDGE,
    LEVEL,
    VERTEX,
    Descent,
    followed,
    trace_from_point,
    trace_from_vertex,
)
from ..eikonal.scheme import COST, FOOT, VALUE, MeshField
from ..mesh.triangles import Mesh
from .band import STEP_ERROR, band_of, root_sum_square
from .divergence import divergence
from .saddles import find_saddles

_LOOKED_AHEAD = 16  # steps


class SearchLimits(NamedTuple):
    """Which alternatives to look for."""

    level: float  # the exposure of the best route, by the field or by the route if that is more
    error: float  # those that a relative error of the field this large could make the best,
    cell_error: float  # with this share of each step, which averages out over many,
    slack: float  # or bring within this share of the best
    most: int
    worthwhile: float = 0.0  # the least share of the exposure that one must be able to gain


class Alternative(NamedTuple):
    promise: float  # the most that it could gain, going by the field's error
    value: float  # of the fields along it
    path: Floats
    apart: tuple[int, int]  # the first and last row that are not on the main route
    stretch: tuple[float, ...]  # the eighths of the exposure at which it leaves that and rejoins it


def find_alternatives(
    solved: AdaptiveField, descent: Descent, limits: SearchLimits
) -> list[Alternative]:
    """The alternatives to the traced route, the most promising first."""
    if not solved.is_sharp:
        return []
    mesh, walls, field = solved.meshing.mesh, solved.space.fenced.walls, solved.field
    band = band_of(solved, descent, limits.level, limits.error + limits.slack)
    starts, steps, chained, main = descent
    outward, limit, reached, final, main_total = band
    values = descent.values
    best = main[0, LEVEL]
    rings = int(solved.space.walls.grid.items[-1, RING]) + 1
    saddles = find_saddles(mesh, rings, field, outward, reached, final, main)

    routes: list[tuple[Floats, Floats, int, float, float]] = []
    traced = np.zeros(len(mesh.xy), np.int64)  # a bit for each route that saddles a vertex
    # On a steep hill the floor that is interpolated beside a vertex means nothing.
    at = saddles[:, 0].astype(int)
    low = (saddles[:, 1] <= limit) & (
        outward.state[at, VALUE] + field.state[at, VALUE] <= 2 * limit
    )
    traced[mesh.triangles[main[:, EDGE].astype(int) // 3]] = 1
    saddles, row, scratch = saddles[low], -1, np.empty((_LOOKED_AHEAD, 6))
    while len(routes) < 50 * limits.most:
        row = _next_new(mesh, field, outward, saddles, row, traced, scratch)
        if row < 0:
            break
        v, through = saddles[row, :2]
        back, ahead = (trace_from_vertex(mesh, f, int(v)) for f in (outward, field))
        for trace in (back, ahead):
            traced[mesh.triangles[trace[:, EDGE].astype(int) // 3]] |= 2 << len(routes) % 62
        origin = starts[int(outward.state[int(back[-1, VERTEX]), FOOT])]
        xy = np.vstack([origin, back[:0:-1, :2], ahead[:, :2]])
        onward = back[0, LEVEL] + ahead[0, LEVEL] - ahead[:, LEVEL]
        spent = np.concatenate([[0], back[:0:-1, LEVEL], onward])
        step = max(abs(f.state[int(v), COST]) for f in (outward, field))
        routes.append((xy, spent, len(back), through, step))
    for i in _dips(values, chained, limit):
        ahead = trace_from_point(mesh, field, starts[i], steps[i])
        spent = values[i] - ahead[:, LEVEL]
        routes.append((ahead, spent, 0, values[i], spent[: min(3, len(spent))].max()))
    if not routes:
        return []

    main_path, alternatives = kept_off(walls, main), []
    for xy, spent, via, through, step in routes:
        path = kept_off(walls, xy)
        first, last, leave, rejoin = divergence(walls, path, via, via, main_path, 18)
        reference = max(main_total[max(leave, 0)], main_total[min(rejoin, len(main) - 1)])
        error = limits.error * (spent[last] - spent[first]) + STEP_ERROR * step
        error += limits.cell_error * root_sum_square(spent[first : last + 1])
        saving = error - (through - reference)
        if saving >= (limits.worthwhile - limits.slack) * best:
            apart = (min(first + (leave >= 0), via), max(last - (rejoin < len(main)), via))
            stretch = tuple(np.rint(8 * spent[[first, last]] / (best + UNSEEN)))
            alternatives.append(Alternative(saving, through, path, apart, stretch))
    return _in_turn(alternatives)[: limits.most]


def _in_turn(alternatives: list[Alternative]) -> list[Alternative]:
    """The most promising for each stretch first, so that one near tie cannot crowd out the rest."""
    turns: dict[tuple[float, ...], Iterator[int]] = defaultdict(count)
    alternatives = sorted(alternatives, key=lambda alternative: -alternative.promise)
    return sorted(alternatives, key=lambda alternative: next(turns[alternative.stretch]))


def _dips(values: Floats, chained: Flags, limit: float) -> Ints:
    """The local minima under the limit, other than the lowest."""
    if len(values) == 1:
        return np.empty(0, int)
    dip = values <= limit
    dip[1:] &= (values[1:] <= values[:-1]) | ~chained[1:]
    dip[:-1] &= (values[:-1] < values[1:]) | ~chained[1:]
    dips = np.flatnonzero(dip)
    return dips[np.argsort(values[dips], kind="stable")][1:200]


@short_kernel
def _next_new(
    mesh: Mesh,
    field: MeshField,
    outward: MeshField,
    saddles: Floats,
    row: int,
    traced: Ints,
    rows: Floats,
) -> int:
    """The first pass after `row` that may lie on a route not yet traced, or -1.

    A valley's floor beside a traced route is new if the way from it soon parts from that route.
    """
    for i in range(row + 1, len(saddles)):
        v = int(saddles[i, 0])
        if not saddles[i, 2] or not traced[v]:
            return i
        if not followed(mesh, field, v, traced, rows) & followed(mesh, outward, v, traced, rows):
            return i
    return -1
