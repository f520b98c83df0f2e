"""Finding the other routes that are within the field's error of the best."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count, islice
from typing import NamedTuple

import numpy as np

from ....compiling.jit import short_kernel
from ....model.cost import UNSEEN
from ....parallel.threads import each
from ....util.arrays import Flags, Floats, Ints
from ...domain.walls import RING, kept_off
from ..eikonal.adaptive import AdaptiveField
from ..eikonal.descent import (
    EDGE,
    LEVEL,
    VERTEX,
    Descent,
    followed,
    trace_from_point,
    trace_from_vertex,
    trace_until_beside,
)
from ..eikonal.scheme import COST, FOOT, VALUE, MeshField
from ..mesh.triangles import Mesh
from .band import STEP_ERROR, band_of, root_sum_square
from .divergence import divergence
from .saddles import find_saddles

_LOOKED_AHEAD = 16  # steps
PATIENCE = 18  # rows for which a route must stay with another to have met it
_NO_ROWS = np.empty(0)
_LONG = 800  # rows of a trace
_MOST_MISSES = 500  # detours in a row from such a trace that could not win
_MOST_HITS = 3  # that could, for each that may be tried


class SearchLimits(NamedTuple):
    """Which alternatives to look for."""

    level: float  # the exposure of the best route, by the field or by the route if that is more
    error: float  # those that a relative error of the field this large could make the best,
    cell_error: float  # with this share of each step, which averages out over many,
    slack: float  # or bring within this share of the best
    most: int
    worthwhile: float = 0.0  # the least share of the exposure that one must be able to gain
    settled: int = sys.maxsize  # the row of the trace from which its best way on is known
    floor: float = -np.inf  # the value of the field at which to stop looking, well after that


class Alternative(NamedTuple):
    promise: float  # the most that it could gain, going by the field's error
    value: float  # of the fields along it
    path: Floats
    apart: tuple[int, int]  # the first and last row that are not on the main route
    stretch: tuple[float, ...]  # the eighths of the exposure at which it leaves that and rejoins it
    vertices: Floats  # of the mesh, beside it from where it is furthest apart
    cut_about: int = -1  # a vertex on it, if only a part about that is traced and no path kept


class AlternativeSearch:
    """The alternatives to a traced route. They are traced only as far as a question needs."""

    def __init__(
        self,
        solved: AdaptiveField,
        descent: Descent,
        limits: SearchLimits,
        empty: MeshField | None = None,
    ) -> None:
        self.mesh, self.field = solved.meshing.mesh, solved.field
        self.walls, self.descent, self.limits = solved.space.fenced.walls, descent, limits
        self._found: list[Alternative] = []
        self._more: Iterator[Alternative] = iter(())
        if solved.is_sharp:
            within = limits.error + limits.slack
            self.band = band_of(solved, descent, limits.level, within, limits.floor, empty)
            self.rings = int(solved.space.walls.grid.items[-1, RING]) + 1
            self.main = kept_off(self.walls, descent.trace)
            least = (limits.worthwhile - limits.slack) * descent.trace[0, LEVEL]
            every = chain(self._over_saddles(least), self._from_other_places())
            self._more = (one for one in every if one.promise >= least)

    def is_crowded(self) -> bool:
        """Whether there are as many as the limit, or more."""
        self._found += islice(self._more, max(self.limits.most - len(self._found), 0))
        return len(self._found) >= self.limits.most

    def chosen(self) -> list[Alternative]:
        """The most promising first."""
        self._found += self._more
        chosen = _in_turn(self._found)[: self.limits.most]
        is_slow = any(one.cut_about >= 0 for one in chosen)
        return list(each(self._in_full, chosen)) if is_slow else chosen

    def close(self) -> None:
        """Free the band at once. On a large site it has much of the memory, and is in a cycle."""
        vars(self).clear()

    def _in_full(self, found: Alternative) -> Alternative:
        v = found.cut_about
        return found if v < 0 else self._through(v, found.value, None)[0]

    def _over_saddles(self, least: float) -> Iterator[Alternative]:
        mesh, field, main = self.mesh, self.field, self.descent.trace
        outward, limit, reached, final, _ = self.band
        floor = self.limits.floor
        saddles = find_saddles(mesh, self.rings, field, outward, reached, final, main, floor)
        # On a steep hill the floor that is interpolated beside a vertex means nothing.
        at = saddles[:, 0].astype(int)
        totals = outward.state[at, VALUE] + field.state[at, VALUE]
        saddles = saddles[(saddles[:, 1] <= limit) & (totals <= 2 * limit)]
        traced = np.zeros(len(mesh.xy), np.int64)  # a bit for each route that passes a vertex
        _mark(mesh, main, 1, traced)
        row = -1
        misses, hits = 0, 0
        scratch = np.empty((_LOOKED_AHEAD, 6))
        # A long route has thousands of short detours, and few of them will be chosen.
        marks = traced if len(main) > _LONG else None
        for number in range(50 * self.limits.most):
            row = _next_new(mesh, field, outward, saddles, row, traced, scratch)
            if row < 0:
                return
            alternative, *traces = self._through(int(saddles[row, 0]), saddles[row, 1], marks)
            for trace in traces:
                _mark(mesh, trace, 2 << number % 62, traced)
            yield alternative
            misses, hits = (0, hits + 1) if alternative.promise >= least else (misses + 1, hits)
            has_enough = misses == _MOST_MISSES or hits == _MOST_HITS * self.limits.most
            if marks is not None and has_enough:  # the rest of this kind are dearer yet
                row = int(np.searchsorted(saddles[:, 2], saddles[row, 2], "right")) - 1
                misses = hits = 0

    def _from_other_places(self) -> Iterator[Alternative]:
        """The routes from elsewhere on a start that is a line or a polygon."""
        starts, steps, chained, _ = self.descent
        values = self.descent.values
        for i in _dips(values, chained, self.band.limit):
            ahead = trace_from_point(self.mesh, self.field, starts[i], steps[i])
            spent = values[i] - ahead[:, LEVEL]
            yield self._weighed(ahead, spent, ahead, values[i], spent[:3].max())

    def _down(self, field: MeshField, v: int, traced: Ints | None) -> tuple[Floats, bool]:
        if traced is not None:
            rows = np.empty((16 * len(self.main), 6))
            length, is_cut = trace_until_beside(self.mesh, field, v, traced, rows)
            if length >= 0:
                return rows[:length], is_cut
        return trace_from_vertex(self.mesh, field, v, 2 * len(self.main)), False

    def _through(
        self, v: int, value: float, traced: Ints | None
    ) -> tuple[Alternative, Floats, Floats]:
        """The route through a vertex, and its traces back and ahead.

        With `traced`, it is cut off to either side where it has met the main route.
        """
        outward, field = self.band.outward, self.field
        (back, cut_back), (ahead, cut_ahead) = (self._down(f, v, traced) for f in (outward, field))
        label = outward.state[int(back[-1, VERTEX]), FOOT]
        origin = back[-1:, :2] if cut_back else self.descent.points[None, int(label)]
        xy = np.concatenate([origin, back[:0:-1, :2], ahead[:, :2]])
        onward = back[0, LEVEL] + ahead[0, LEVEL] - ahead[:, LEVEL]
        spent = np.concatenate([[0], back[:0:-1, LEVEL], onward])
        step = max(abs(outward.state[v, COST]), abs(field.state[v, COST]))
        found = self._weighed(xy, spent, ahead, value, step)
        if not (cut_back or cut_ahead):
            return found, back, ahead
        before, after = found.apart[0], len(xy) - found.apart[1]
        if (cut_back and before < PATIENCE + 5) or (cut_ahead and after < PATIENCE + 5):
            return self._through(v, value, None)
        return found._replace(path=_NO_ROWS, vertices=_NO_ROWS, cut_about=v), back, ahead

    def _weighed(
        self, xy: Floats, spent: Floats, ahead: Floats, value: float, step: float
    ) -> Alternative:
        """A route that is apart from the main one where its part `ahead` begins."""
        via = len(xy) - len(ahead)
        path, totals, limits = kept_off(self.walls, xy), self.band.totals, self.limits
        first, last, leave, rejoin = divergence(self.walls, path, via, via, self.main, PATIENCE)
        reference = max(totals[max(leave, 0)], totals[min(rejoin, len(totals) - 1)])
        error = limits.error * (spent[last] - spent[first]) + STEP_ERROR * step
        error += limits.cell_error * root_sum_square(spent[first : last + 1])
        apart = (min(first + (leave >= 0), via), max(last - (rejoin < len(totals)), via))
        stretch = tuple(np.rint(8 * spent[[first, last]] / (self.descent.trace[0, LEVEL] + UNSEEN)))
        promise = error - (value - reference) if leave < limits.settled else -np.inf
        return Alternative(promise, value, path, apart, stretch, ahead[:, VERTEX].copy())


@short_kernel
def _mark(mesh: Mesh, trace: Floats, bit: int, traced: Ints) -> None:
    """Set a bit at the corners of the triangles that a trace passes."""
    for i in range(len(trace)):
        for k in range(3):
            traced[mesh.triangles[int(trace[i, EDGE]) // 3, k]] |= bit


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
