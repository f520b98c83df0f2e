"""The cost over terrain: the terrain solver's one way to the sensors and the ground.

A step costs the integral of the intensity times the paces of its zone and its slope, and the wait
at each fence. So it may cost more one way than the other.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiling.jit import by_reference, inner
from ..sensing.heights import Landform
from ..sensing.relief import NO_RELIEF, Elevations, elevation
from ..sensing.response import AXIS_X, AXIS_Y, CORE, COS_HALF, MODEL, RADIUS, X, Y
from ..sensing.sensors import BOOLEAN
from ..sensing.terrain.background import background_along
from ..sensing.terrain.eyes import EYE_Z, SIN_HALF
from ..sensing.terrain.seen_spans import (
    Resolution,
    Scratch,
    Step,
    find_seen_spans,
    in_spans,
    intensity_at,
    part_of_step,
    parts_of_step,
    weighted_exposure,
)
from ..sensing.terrain.sightlines import Sightlines
from ..sensing.timed.seen_intervals import next_change
from ..util.arrays import Floats
from ..util.geometry import norm
from ..util.spatial_index import build_index
from .pace import Ground, cut, pace_at, piece_of, toll_at, wait_at
from .slopes import Slopes, even_piece, is_too_steep, mean_pace

__all__ = [
    "Elevations",
    "Landform",
    "Resolution",
    "Step",
    "TerrainMetric",
    "Work",
    "cost_at",
    "darkest",
    "step_cost",
]

_WIDER = 1.002
MARGIN = 1e-4  # metres; see `Timetable`
_PAST_CORNERS = 1.025  # so that no corner of a view pokes in between two points of the rim


@by_reference
class Work(NamedTuple):
    """Room for one thread's work."""

    seen: Scratch
    met: Floats  # see `pace.edges_met`


@by_reference
class TerrainMetric(NamedTuple):
    """The cost as arrays."""

    sight: Sightlines
    ground: Ground
    slopes: Slopes

    def work(self) -> Work:
        return Work(Scratch.of(self.sight), np.empty((2048, 2)))

    def for_search(self, hasty: bool) -> TerrainMetric:
        """The cost with the body a little wider, so that every scorer agrees on a path's side.

        If it is `hasty`, it strides through shadows by the usual slope and not the steepest.
        """
        cornered = not hasty and len(self.sight.walls.items)
        sight = self.sight._replace(body=(_PAST_CORNERS if cornered else _WIDER) * self.sight.body)
        if sight.timetable is not None:
            sight = sight._replace(timetable=sight.timetable._replace(margin=MARGIN))
        if hasty:
            ground, surface = (
                each._replace(slope=min(2 * each.usual_slope, each.slope))
                for each in (sight.ground, sight.surface)
            )
            sight = sight._replace(ground=ground, surface=surface, rim_step=4)
        return self._replace(sight=sight)

    def unwatched(self) -> TerrainMetric:
        """The same ground with no sensors."""
        sight = self.sight._replace(wide=self.sight.wide[:0], ranges=build_index(np.empty((0, 5))))
        return self._replace(sight=sight._replace(timetable=None, background=NO_RELIEF))

    @property
    def is_one_way(self) -> bool:
        """Whether a step may cost more than the same step back."""
        return self.slopes.tobler or len(self.ground.grid.items) > self.ground.zone_edges

    def fine_detail(self, cell: float, ground: Floats) -> Floats:
        """Segments along the views and at the peaks that samples `cell` apart could overlook.

        `ground` is the elevation under each sensor.
        """
        table, eyes, body = self.sight.table, self.sight.eyes, self.sight.body
        xy, narrow = table[:, [X, Y]], table[:, COS_HALF] > 0
        with np.errstate(divide="ignore"):
            ahead = np.where(narrow, max(cell - body, 0) / (eyes[:, SIN_HALF] + 1e-12), 0.0)
        ahead = np.minimum(ahead, np.minimum(table[:, RADIUS], 100 * self.sight.longest))
        width = np.maximum(np.abs(eyes[:, EYE_Z] - ground - self.sight.target), table[:, CORE])
        peaked = (table[:, MODEL] != BOOLEAN) & (width < 1.5 * cell)
        tips = xy + ahead[:, None] * table[:, [AXIS_X, AXIS_Y]]
        detail = np.hstack([xy, tips])[(ahead > 0) | peaked | (table[:, RADIUS] < 2 * cell)]
        timetable = self.sight.timetable  # a patrol's line is a ridge of its average
        return detail if timetable is None else np.vstack([detail, timetable.legs[:, :4]])


@inner
def cost_at(metric: TerrainMetric, work: Work, x: float, y: float) -> tuple[float, int, float]:
    """The cost of a level metre, a bit for each sensor that sees the point, and its elevation."""
    value, bits = intensity_at(metric.sight, work.seen, x, y)
    pace = pace_at(metric.ground, x, y) if metric.ground.zone_edges else 1.0
    return value * pace, bits, elevation(metric.slopes.ground, x, y)


@inner
def darkest(
    metric: TerrainMetric, work: Work, step: Step, resolution: Resolution
) -> tuple[float, float]:
    """The t of the least watched piece of a short step, and its intensity over the ends'."""
    sight, rows = metric.sight, work.seen.seen_spans
    count = find_seen_spans(sight, work.seen, step, resolution)
    t, first, value, least, place = 0.0, -1.0, 0.0, np.inf, 0.0
    while t < 1.0:
        end = next_change(rows, count, t)[0]
        value = in_spans(sight, work.seen, count, step, 0.5 * (t + end))[0]
        first = value if first < 0.0 else first
        least, place = (value, 0.5 * (t + end)) if value < least else (least, place)
        t = end
    return place, (least + 1e-300) / (min(first, value) + 1e-300)


@inner
def _part_cost(
    metric: TerrainMetric, work: Work, step: Step, resolution: Resolution, floor: float
) -> float:
    sight, seen = metric.sight, work.seen
    pieces = cut(metric.ground, step, work.met)
    count = find_seen_spans(sight, seen, step, resolution)
    total, is_watched = 0.0 if pieces else np.inf, count > 0 or sight.background.is_given
    for k in range(pieces if is_watched or pieces > 1 else 0):
        t, high, pace, fence = piece_of(metric.ground, step, work.met, pieces, k)
        while is_watched and t < high:
            end, is_seen = next_change(seen.seen_spans, count, t)
            span = (t, min(end, high), 0.0, 0.0)
            if metric.slopes.tobler and (is_seen or sight.background.is_given):
                span = even_piece(metric.slopes.ground, step, t, span[1])
            if is_seen:
                total += pace * weighted_exposure(sight, seen, count, step, span, resolution)
            if sight.background.is_given:
                total += pace * background_along(sight, step, span)
            t = span[1]
        if fence >= 0:
            delay, (x0, y0), (x1, y1) = wait_at(metric.ground, fence, step, high)
            level = max(intensity_at(sight, seen, x0, y0)[0], intensity_at(sight, seen, x1, y1)[0])
            total += delay * (level + floor) + toll_at(metric.ground, fence, step)
    return total


@inner
def step_cost(
    metric: TerrainMetric, work: Work, step: Step, resolution: Resolution, floor: float
) -> float:
    """The exposure of a step, with `floor` added to the intensity; infinity if it is too steep."""
    if metric.slopes.steepest < np.inf and is_too_steep(metric.slopes, step):
        return np.inf
    parts, total = parts_of_step(metric.sight, step[2], step[3]), floor * norm(step[2], step[3])
    total *= mean_pace(metric.slopes.ground, step) if metric.slopes.tobler else 1.0
    for part in range(parts):
        total += _part_cost(metric, work, part_of_step(step, part, parts), resolution, floor)
    return total
