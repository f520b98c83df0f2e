"""The intensity at the nodes of a lattice, as a steady part and periodic terms.

A lattice must not step over what it cannot see. So a view that is narrower or shorter than its
links is widened, and weakened to match. Close to the apex of a view, links have samples instead.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiling.jit import by_reference, collect, inline, kernel
from ..parallel.threads import each
from ..sensing.response import COS_HALF, FLOOR, GAIN, MODEL, RADIUS, X, Y, response
from ..sensing.sensors import BOOLEAN
from ..sensing.terrain.background import background_at
from ..sensing.terrain.sightlines import (
    Sightlines,
    nearby,
    new_hints,
    outside_plan,
    sensor_of,
    shadow_depth,
    square_to,
    target_elevation,
)
from ..sensing.timed.seen_intervals import TimedScratch, half_window, pose
from ..sensing.timed.timetable import (
    COS,
    DUTY,
    HALF,
    HOME_X,
    HOME_Y,
    MOST_WINDOWS,
    PERIOD,
    PHASE,
    REACH,
    Timetable,
    cycles_at,
    windows,
)
from ..util.arrays import Floats, Ints
from ..util.geometry import norm
from .timed_cost import TimedMetric

_RATE, _BEGINS, _WIDTH, _VALUE, _NODE = range(5)  # of a term; the second and third are in cycles
_FAINT = 0.004  # a sensor with a smaller share of a node's mean intensity counts as steady there
_AT_ONCE = 4096  # nodes
NEAR_APEX = 4.0  # spacings
CLOSEST = 0.02  # spacings from an apex: a response grows no further within this
_NARROWEST = 1.1 / NEAR_APEX  # radians: half of a view, close to its apex
_CLOSEST_TO_PATROL = 0.4


@by_reference
class PeriodicTerms(NamedTuple):
    """Those of node v are rows[first[v]:first[v + 1]]."""

    first: Ints
    rows: Floats
    steady: Floats  # the intensity of the sensors that do not change
    faint: Floats  # and the mean of those that have no periodic terms
    xy: Floats
    strongest: bool

    @classmethod
    def at(cls, metric: TimedMetric, xy: Floats, cell: float) -> PeriodicTerms:
        """`metric` is from `blurred`."""
        sight, levels = metric.terrain.sight, np.zeros((len(xy), 2))

        def block(first: int) -> Floats:
            rows = slice(first, first + _AT_ONCE)
            room = (new_hints(sight), np.empty((MOST_WINDOWS, 2)), levels[rows])
            found = collect(_find, 8 * _AT_ONCE, 5, sight, metric.timetable, cell, xy[rows], *room)
            return found + np.eye(5)[_NODE] * first

        rows = np.vstack(list(each(block, range(0, len(xy), _AT_ONCE))))
        first = np.searchsorted(rows[:, _NODE], np.arange(len(xy) + 1))
        steady, faint = np.ascontiguousarray(levels.T)
        return cls(first, rows[:, :_NODE].astype(np.float32), steady, faint, xy, sight.strongest)


def blurred(metric: TimedMetric, cell: float) -> TimedMetric:
    """The sensors that change, as a lattice of this spacing sees them."""
    sight, timetable = metric.terrain.sight, metric.timetable
    table, rows, changing = sight.table.copy(), timetable.rows.copy(), timetable.changing
    reach = np.maximum(table[:, RADIUS], np.minimum(1.2 * cell - sight.body, sight.longest / 2))
    short = changing & (reach > table[:, RADIUS])
    table[short, GAIN] *= (table[short, RADIUS] + sight.body) / (reach[short] + sight.body)
    table[short, RADIUS] = rows[short, REACH] = reach[short]
    closest = CLOSEST * changing
    closest[timetable.patrols] = _CLOSEST_TO_PATROL
    table[:, FLOOR] = np.maximum(table[:, FLOOR], closest * cell)
    table[changing, COS_HALF] = -1.0
    terrain = metric.terrain._replace(sight=sight._replace(table=table))
    return TimedMetric(terrain, timetable._replace(rows=rows))


def apexes(metric: TimedMetric) -> Floats:
    """Rows (x, y, angle) of the changing sensors that stay put, and are not even all round.

    A link that spans no more than the angle, as seen from there, cannot step over the view.
    """
    rows, model = metric.timetable.rows, metric.terrain.sight.table[:, MODEL]
    kept = metric.timetable.changing & ((rows[:, HALF] < np.pi) | (model != BOOLEAN))
    kept[metric.timetable.patrols] = False
    angle = np.clip(rows[kept, HALF], _NARROWEST, 0.7)
    return np.column_stack([rows[kept, HOME_X], rows[kept, HOME_Y], angle])


@kernel
def _find(
    sight: Sightlines,
    timetable: Timetable,
    cell: float,
    xy: Floats,
    hints: Floats,
    spans: Floats,
    levels: Floats,
    out: Floats,
) -> int:
    count, rows = 0, timetable.rows
    for v in range(len(xy)):
        x, y, first, steady, mean = xy[v, 0], xy[v, 1], count, 0.0, 0.0
        z = target_elevation(sight, x, y)
        for k in nearby(sight, x, y):
            i = sensor_of(sight, k, x, y)
            if shadow_depth(sight, hints, i, x, y):
                continue
            value = response(sight.table, i, square_to(sight, i, x, y, z))
            if not timetable.changing[i]:
                steady = max(steady, value) if sight.strongest else steady + value
                continue
            flat = norm(x - rows[i, HOME_X], y - rows[i, HOME_Y])
            half = min(half_window(sight, timetable, i, x, y), math.pi)
            wider = max(half, min(1.1 * cell / flat, _NARROWEST))
            for w in range(windows(timetable, i, x, y, wider, spans)):
                if count == len(out):
                    return -1
                out[count, _RATE], out[count, _NODE] = 1.0 / rows[i, PERIOD], v
                out[count, _BEGINS] = rows[i, PHASE] / rows[i, PERIOD] + spans[w, 0]
                out[count, _WIDTH] = spans[w, 1] - spans[w, 0]
                out[count, _VALUE] = min(value * half / wider, 1e30)
                mean, count = mean + out[count, _VALUE] * out[count, _WIDTH], count + 1
        last, count, faint = count, first, 0.0
        for k in range(first, last):
            if last - first > 12 and out[k, _VALUE] < _FAINT * (steady + mean):
                faint += out[k, _VALUE] * out[k, _WIDTH]
                continue
            for column in range(5):
                out[count, column] = out[k, column]
            count += 1
        steady += background_at(sight, x, y)
        levels[v, 0], levels[v, 1] = min(steady, 1e30), 0.0 if sight.strongest else faint
    return count


@inline
def _of_patrols(watch: TimedScratch, posed: Floats, x: float, y: float, time: float) -> float:
    """`posed` has the time for which each patrol was last posed."""
    timetable, sight, table, total = watch.timetable, watch.sight, watch.sight.table, 0.0
    for k in range(len(timetable.patrols)):
        i = timetable.patrols[k]
        u = cycles_at(timetable, i, time)
        if (u := u - math.floor(u)) >= timetable.rows[i, DUTY]:
            continue
        if posed[k] != time:
            pose(watch, i, u)
            posed[k] = time
        # No link has samples where a patrol passes, so it looks all round at what is close.
        is_close = norm(x - table[i, X], y - table[i, Y]) < 3.0 * table[i, FLOOR]
        table[i, COS_HALF] = -1.0 if is_close else timetable.rows[i, COS]
        if outside_plan(sight, i, x, y) > sight.body:
            continue
        if not (sight.can_hide and shadow_depth(sight, watch.hints, i, x, y)):
            value = response(table, i, square_to(sight, i, x, y, target_elevation(sight, x, y)))
            total = max(total, value) if sight.strongest else total + value
    return min(total, 1e30)


@inline
def mean_excess(
    terms: PeriodicTerms,
    watch: TimedScratch,
    posed: Floats,
    v: int,
    span: tuple[float, float],
    samples: int,
) -> float:
    """By how much the intensity at a node is over the steady one, on average between two times.

    Patrols are sampled so many times.
    """
    rows, (early, late), total = terms.rows, span, terms.faint[v]
    for k in range(terms.first[v], terms.first[v + 1]):
        a, b = early * rows[k, _RATE] - rows[k, _BEGINS], late * rows[k, _RATE] - rows[k, _BEGINS]
        whole_a, whole_b, width = np.floor(a), np.floor(b), rows[k, _WIDTH]
        on = (whole_b - whole_a) * width + min(b - whole_b, width) - min(a - whole_a, width)
        value = rows[k, _VALUE] * on / (b - a)
        total = max(total, value) if terms.strongest else total + value
    if len(posed):
        value = 0.0
        for k in range(samples):
            time = early + (k + 0.5) / samples * (late - early)
            value += _of_patrols(watch, posed, terms.xy[v, 0], terms.xy[v, 1], time) / samples
        total = max(total, value) if terms.strongest else total + value
    return max(total - terms.steady[v], 0.0) if terms.strongest else total
