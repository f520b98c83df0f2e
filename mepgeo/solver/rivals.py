"""Finding the other routes that are within the field's error of the best."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..jit import brief
from ..sensing.crossings import crossing_list
from ..sensing.tree import Network
from .divergence import divergence
from .first_steps import plant
from .march import march
from .mesh import Mesh, Meshing
from .passes import find_passes
from .scheme import COST, FOOT, SOURCE, VALUE, Field, empty_field, value_on_edge
from .sizing import UNSEEN
from .trace import (
    EDGE,
    LEVEL,
    PLACE,
    VERTEX,
    Descent,
    followed,
    trace_from_point,
    trace_from_vertex,
)
from .walls import RING, Walls, kept_off

_CELL_ERROR = 0.1  # the field's error across one cell, as a share of the exposure of a step
_LOOKED_AHEAD = 16  # steps


class Wanted(NamedTuple):
    """Which rivals to look for."""

    level: float  # the exposure of the best route, by the field or by the route if that is more
    error: float  # those that a relative error of the field this large could make the best,
    cell_error: float  # with this share of each step, which averages out over many,
    slack: float  # or bring within this share of the best
    most: int
    worthwhile: float = 0.0  # the least share of the exposure that one must be able to gain


class Rival(NamedTuple):
    promise: float  # the most that it could gain, going by the field's error
    value: float  # of the fields along it
    path: Floats
    apart: tuple[int, int]  # the first and last row that are not on the main route
    stretch: tuple[float, ...]  # the eighths of the exposure at which it leaves that and rejoins it


class Corridor(NamedTuple):
    """The field from the start, where it and the field to the goal add up to at most `limit`."""

    outward: Field
    limit: float
    reached: Ints  # vertices, which include a rim around the corridor
    final: Flags  # for each of those, whether its value is final
    totals: Floats  # the sum of the fields along the main route


def solve_corridor(
    network: Network, meshing: Meshing, field: Field, descent: Descent, level: float, within: float
) -> Corridor:
    """The corridor of the routes `within` a share of `level`, give or take a few cells' error."""
    mesh, main = meshing.mesh, descent.trace
    allowance, totals = within * level + 3 * _CELL_ERROR * typical_step(main), np.empty(len(main))
    for _ in range(4):
        outward, limit = empty_field(len(mesh.xy)), level + allowance
        plant(network, crossing_list(), mesh, meshing.locator, outward, descent.points)
        reached, final = march(
            mesh, outward, np.flatnonzero(outward.policy == SOURCE), field, limit
        )
        # The two fields err differently, so the sum along the main route sets the level.
        _totals(mesh, outward.state, main, totals)
        known = np.sort(totals[totals < 2 * main[0, LEVEL]])
        highest = known[int(0.95 * len(known))] if len(known) else level
        if highest <= level + 0.35 * allowance:
            break
        level = highest
    return Corridor(outward, limit, reached, final, totals)


def root_sum_square(levels: Floats) -> float:
    """The root of the sum of the squares of a route's steps: independent errors add up so."""
    steps = np.diff(levels)
    return float(np.sqrt(steps @ steps))


def typical_step(trace: Floats) -> float:
    """The exposure of a step of a trace: half of all its exposure is in dearer steps."""
    spent = np.sort(np.abs(np.diff(trace[:, LEVEL])))
    return float(spent[np.searchsorted(np.cumsum(spent), 0.5 * spent.sum())])


def find_rivals(
    mesh: Mesh, walls: Walls, field: Field, corridor: Corridor, descent: Descent, wanted: Wanted
) -> list[Rival]:
    """Rivals of the traced route, the most promising first."""
    starts, steps, chained, main = descent
    outward, limit, reached, final, main_total = corridor
    values = descent.values
    best = main[0, LEVEL]
    rings = int(walls.grid.items[-1, RING]) + 1
    passes = find_passes(mesh, rings, field, outward, reached, final, main)

    routes: list[tuple[Floats, Floats, int, float, float]] = []
    traced = np.zeros(len(mesh.xy), np.int64)  # a bit for each route that passes a vertex
    # On a steep hill the floor that is interpolated beside a vertex means nothing.
    at = passes[:, 0].astype(int)
    low = (passes[:, 1] <= limit) & (outward.state[at, VALUE] + field.state[at, VALUE] <= 2 * limit)
    traced[mesh.triangles[main[:, EDGE].astype(int) // 3]] = 1
    passes, row, scratch = passes[low], -1, np.empty((_LOOKED_AHEAD, 6))
    while len(routes) < 50 * wanted.most:
        row = _next_new(mesh, field, outward, passes, row, traced, scratch)
        if row < 0:
            break
        v, through = passes[row, :2]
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

    main_path, rivals = kept_off(walls, main), []
    for xy, spent, via, through, step in routes:
        path = kept_off(walls, xy)
        first, last, leave, rejoin = divergence(walls, path, via, via, main_path, 18)
        reference = max(main_total[max(leave, 0)], main_total[min(rejoin, len(main) - 1)])
        error = wanted.error * (spent[last] - spent[first]) + _CELL_ERROR * step
        error += wanted.cell_error * root_sum_square(spent[first : last + 1])
        saving = error - (through - reference)
        if saving >= (wanted.worthwhile - wanted.slack) * best:
            apart = (min(first + (leave >= 0), via), max(last - (rejoin < len(main)), via))
            stretch = tuple(np.rint(8 * spent[[first, last]] / (best + UNSEEN)))
            rivals.append(Rival(saving, through, path, apart, stretch))
    return _in_turn(rivals)[: wanted.most]


def _in_turn(rivals: list[Rival]) -> list[Rival]:
    """The most promising for each stretch first, so that one near tie cannot crowd out the rest."""
    turns: dict[tuple[float, ...], Iterator[int]] = defaultdict(count)
    rivals = sorted(rivals, key=lambda rival: -rival.promise)
    return sorted(rivals, key=lambda rival: next(turns[rival.stretch]))


def _dips(values: Floats, chained: Flags, limit: float) -> Ints:
    """The local minima under the limit, other than the lowest."""
    if len(values) == 1:
        return np.empty(0, int)
    dip = values <= limit
    dip[1:] &= (values[1:] <= values[:-1]) | ~chained[1:]
    dip[:-1] &= (values[:-1] < values[1:]) | ~chained[1:]
    dips = np.flatnonzero(dip)
    return dips[np.argsort(values[dips], kind="stable")][1:200]


@brief
def _next_new(
    mesh: Mesh, field: Field, outward: Field, passes: Floats, row: int, traced: Ints, rows: Floats
) -> int:
    """The first pass after `row` that may lie on a route not yet traced, or -1.

    A valley's floor beside a traced route is new if the way from it soon parts from that route.
    """
    for i in range(row + 1, len(passes)):
        v = int(passes[i, 0])
        if not passes[i, 2] or not traced[v]:
            return i
        if not followed(mesh, field, v, traced, rows) & followed(mesh, outward, v, traced, rows):
            return i
    return -1


@brief
def _totals(mesh: Mesh, outward: Floats, main: Floats, out: Floats) -> None:
    """T along the main route."""
    for i in range(1, len(main)):
        t, k = divmod(int(main[i, EDGE]), 3)
        out[i] = main[i, LEVEL] + value_on_edge(mesh, outward, t, k, main[i, PLACE])
    out[0] = main[0, LEVEL]
