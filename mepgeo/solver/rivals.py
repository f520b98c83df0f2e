"""Finding the other routes that are within the field's error of the best."""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..jit import brief
from .divergence import divergence
from .grid import Grid
from .march import march
from .mesh import Mesh
from .passes import find_passes
from .scheme import COST, FOOT, SOURCE, Field, empty_field, value_on_edge
from .trace import EDGE, LEVEL, PLACE, VERTEX, Descent, plant, trace_from_point, trace_from_vertex
from .walls import RING, Walls, kept_off

_CELL_ERROR = 0.1  # the field's error across one cell, as a share of the exposure of a step


class Wanted(NamedTuple):
    """Which rivals to look for."""

    error: float  # those that a relative error of the field this large could make the best,
    slack: float  # or bring within this share of the best
    most: int


class Rival(NamedTuple):
    promise: float  # the most that it could gain, going by the field's error
    value: float  # of the fields along it
    path: Floats
    apart: tuple[int, int]  # the first and last row that are not on the main route


def find_rivals(
    mesh: Mesh,
    locator: Grid,
    walls: Walls,
    field: Field,
    descent: Descent,
    wanted: Wanted,
) -> list[Rival]:
    """Rivals of the traced route, the most promising first."""
    starts, values, chained, main = descent
    best = main[0, LEVEL]
    limit = best * (1 + wanted.error + wanted.slack + 6 * _CELL_ERROR / len(main))
    outward = empty_field(len(mesh.xy))
    plant(mesh, locator, outward, starts)
    reached, final = march(mesh, outward, np.flatnonzero(outward.policy == SOURCE), field, limit)
    rings = int(walls.grid.items[-1, RING]) + 1
    passes = find_passes(mesh, rings, field, outward, reached, final, main)

    routes, traced = [], np.zeros(len(mesh.xy), bool)
    for v, through, hollow in passes[passes[:, 1] <= limit][: 50 * wanted.most].tolist():
        if hollow and traced[int(v)]:
            continue
        back, ahead = (trace_from_vertex(mesh, f, int(v)) for f in (outward, field))
        for trace in (back, ahead):
            traced[mesh.triangles[trace[:, EDGE].astype(int) // 3]] = True
        origin = starts[int(outward.state[int(back[-1, VERTEX]), FOOT])]
        xy = np.vstack([origin, back[:0:-1, :2], ahead[:, :2]])
        onward = back[0, LEVEL] + ahead[0, LEVEL] - ahead[:, LEVEL]
        spent = np.concatenate([[0], back[:0:-1, LEVEL], onward])
        step = max(abs(f.state[int(v), COST]) for f in (outward, field))
        routes.append((xy, spent, len(back), through, step))
    for i in _dips(values, chained, limit):
        ahead = trace_from_point(mesh, locator, field, starts[i])
        spent = values[i] - ahead[:, LEVEL]
        routes.append((ahead, spent, 0, values[i], spent[: min(3, len(spent))].max()))
    if not routes:
        return []

    main_path, main_total = kept_off(walls, main), np.empty(len(main))
    _totals(mesh, outward.state, main, main_total)
    rivals = []
    for xy, spent, via, through, step in routes:
        path = kept_off(walls, xy)
        first, last, leave, rejoin = divergence(walls, path, via, via, main_path, 18)
        reference = max(main_total[max(leave, 0)], main_total[min(rejoin, len(main) - 1)])
        error = wanted.error * (spent[last] - spent[first]) + _CELL_ERROR * step
        if through - reference <= error + wanted.slack * best:
            apart = (min(first + (leave >= 0), via), max(last - (rejoin < len(main)), via))
            rivals.append(Rival(error - (through - reference), through, path, apart))
    return sorted(rivals, key=lambda rival: -rival.promise)[: wanted.most]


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
def _totals(mesh: Mesh, outward: Floats, main: Floats, out: Floats) -> None:
    """T along the main route."""
    for i in range(1, len(main)):
        t, k = divmod(int(main[i, EDGE]), 3)
        out[i] = main[i, LEVEL] + value_on_edge(mesh, outward, t, k, main[i, PLACE])
    out[0] = main[0, LEVEL]
