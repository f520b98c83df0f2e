"""The intensity over terrain or averaged over time, with the members of `Intensity`."""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ...compiling.jit import collect, kernel
from ...parallel.threads import each, in_blocks
from ...util.arrays import Flags, Floats, Geometries, Ints, as_rows
from ...util.contours import outline_where
from ...util.geometry import norm, polygons_of
from ...util.spatial_index import build_index
from ..response import AXIS_X, AXIS_Y, COS_HALF, RADIUS, X, Y
from ..timed.seen_intervals import next_change
from ..timed.timetable import END_LEG, FIRST_LEG
from .background import backgrounds, scaled_to
from .seen_spans import (
    Resolution,
    Scratch,
    credit_sensors,
    find_seen_spans,
    intensity_at,
    part_of_step,
    parts_of_step,
    view_depth,
    weighted_exposure,
)
from .sightlines import Sightlines

_STEP, _FROM, _TO, _EXPOSURE = range(4)  # columns of a piece in view; the second two are its t
_ACROSS = (300, 1500)  # the fewest and the most samples across a sensor's coverage


def exact_resolution(size: float, cell: float) -> Resolution:
    """For the figures that are reported, on a site of this size."""
    shadow = min(size / 10_000, max(cell / 16, size / 200_000))
    return Resolution(shadow, shadow / 8, np.inf, 2e-3, 1e-4)


class Viewsheds:
    """`cell` is that of the finest raster. Nothing is seen on the `solid` polygons."""

    def __init__(self, sight: Sightlines, size: float, cell: float, solid: Geometries) -> None:
        self.sight, self._cell, self._solid = sight, cell, solid
        self._everywhere = sight._replace(alarm_zone=build_index(np.empty((0, 4))))
        self._resolution = exact_resolution(size, cell)
        unlimited = np.isinf(sight.table[:, RADIUS]) & (sight.table[:, COS_HALF] <= -1)
        steady = sight.timetable is None or ~sight.timetable.changing
        self.sees_everywhere = not sight.can_hide and bool((unlimited & steady).any())

    def at(self, xy: ArrayLike) -> Floats:
        points, sight = as_rows(xy), self.sight
        values = np.empty(len(points))
        in_blocks(lambda k: _at(sight, Scratch.of(sight), points[k], values[k]), len(points), 512)
        return values

    def _pieces(self, points: Floats) -> tuple[Floats, Ints, Floats]:
        """The pieces of a polyline that are in view, with the step and the metres of each."""
        work = Scratch.of(self.sight)
        found = collect(
            _seen_pieces, 2 * len(points) + 4000, 4, self.sight, work, self._resolution, points
        )
        step = found[:, _STEP].astype(int)
        lengths = np.hypot(*np.diff(points, axis=0).T)
        return found, step, (found[:, _TO] - found[:, _FROM]) * lengths[step]

    def along(self, xy: ArrayLike) -> float:
        return float(self.by_step(xy)[0].sum())

    def by_step(self, xy: ArrayLike) -> tuple[Floats, Floats]:
        found, step, metres = self._pieces(points := as_rows(xy))
        exposure, seen = np.zeros((2, len(points) - 1))
        np.add.at(exposure, step, found[:, _EXPOSURE])
        np.add.at(seen, step, metres)
        if self.sight.background.is_given:
            more = backgrounds(self.sight, np.hstack([points[:-1], np.diff(points, axis=0)]))
            lengths = np.hypot(*np.diff(points, axis=0).T)
            return exposure + more * lengths, np.where(more > 0, lengths, seen)
        return exposure, seen

    def quadrature(self, xy: ArrayLike) -> tuple[Floats, Ints]:
        found, step, metres = self._pieces(points := as_rows(xy))
        counts = np.ceil(metres / self._resolution.shadow).astype(int)
        piece = np.arange(len(found)).repeat(counts)
        share = (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece] + 0.5) / counts[piece]
        t = found[piece, _FROM] + share * (found[:, _TO] - found[:, _FROM])[piece]
        places = points[step[piece]] + t[:, None] * np.diff(points, axis=0)[step[piece]]
        return np.column_stack([places, metres[piece] / counts[piece]]), step[piece]

    def jumps_along(self, xy: Floats) -> Floats:
        found, step, _ = self._pieces(xy)
        lengths = np.hypot(*np.diff(xy, axis=0).T)
        behind = np.cumsum(lengths) - lengths
        return (behind[step, None] + found[:, [_FROM, _TO]] * lengths[step, None]).ravel()

    def shares(self, samples: Floats, total: float) -> Floats:
        shares = np.zeros(len(self.sight.table))
        _add_shares(self.sight, Scratch.of(self.sight), np.ascontiguousarray(samples), shares)
        return scaled_to(total, shares, self.sight)

    def coverage(self, extent: shapely.Geometry) -> Geometries:
        ground = extent - shapely.union_all(self._solid)
        found = each(lambda i: self._covered(i, ground), range(len(self.sight.table)))
        return np.array(list(found), dtype=object)

    def _roams(self, i: int) -> float:
        """The metres that a sensor goes from its place."""
        if (timetable := self.sight.timetable) is None:
            return 0.0
        legs = timetable.legs[slice(*timetable.rows[i, [FIRST_LEG, END_LEG]].astype(int))]
        return float(np.hypot(*(legs[:, :2] - self.sight.table[i, [X, Y]]).T).max(initial=0))

    def _covered(self, i: int, ground: shapely.Geometry) -> shapely.Geometry:
        """One sensor's viewshed, from samples on a grid that is turned to its axis."""
        sight, row = self._everywhere, self.sight.table[i]
        axes = np.array([row[[AXIS_X, AXIS_Y]], row[[AXIS_Y, AXIS_X]] * [1, -1]])
        corners = (shapely.get_coordinates(ground.envelope) - row[[X, Y]]) @ axes.T
        if not len(corners):
            return shapely.MultiPolygon()
        reach = min(row[RADIUS] + self._roams(i), np.hypot(*corners.T).max())
        cosine = min(row[COS_HALF], 1 - 1e-12)
        aside = reach * (np.sqrt(1 - cosine**2) if cosine > 0 else 1)
        low = np.maximum(np.array([reach * min(cosine, 0), -aside]) - sight.body, corners.min(0))
        high = np.minimum(np.array([reach, aside]) + sight.body, corners.max(0))
        if (high <= low).any():
            return shapely.MultiPolygon()
        counts = np.clip(1.5 * (high - low) / self._cell, *_ACROSS).astype(int)
        work = Scratch.of(sight)

        def sees(places: Floats) -> Flags:
            seen = np.empty(len(places), bool)
            _sees(sight, work, i, as_rows(row[[X, Y]] + places @ axes), seen)
            return seen

        view = outline_where(sees, low, high, counts)
        view = shapely.transform(view, lambda places: row[[X, Y]] + places @ axes)
        return polygons_of(shapely.make_valid(view, method="structure") & ground)


@kernel
def _at(sight: Sightlines, work: Scratch, xy: Floats, out: Floats) -> None:
    for k in range(len(xy)):
        out[k] = intensity_at(sight, work, xy[k, 0], xy[k, 1])[0]


@kernel
def _sees(sight: Sightlines, work: Scratch, i: int, xy: Floats, out: Flags) -> None:
    for k in range(len(xy)):
        out[k] = not view_depth(sight, work.hints, work.averaging, i, xy[k, 0], xy[k, 1])


@kernel
def _seen_pieces(
    sight: Sightlines, work: Scratch, resolution: Resolution, xy: Floats, out: Floats
) -> int:
    found = 0
    for k in range(len(xy) - 1):
        whole = (xy[k, 0], xy[k, 1], xy[k + 1, 0] - xy[k, 0], xy[k + 1, 1] - xy[k, 1])
        parts = parts_of_step(sight, whole[2], whole[3])
        for part in range(parts):
            step, t = part_of_step(whole, part, parts), 0.0
            count = find_seen_spans(sight, work, step, resolution)
            while t < 1.0 and norm(step[2], step[3]):
                end, seen = next_change(work.seen_spans, count, t)
                if seen and found == len(out):
                    return -1
                if seen:
                    out[found, _STEP], piece = k, (t, end, 0.0, 0.0)
                    out[found, _FROM], out[found, _TO] = (part + t) / parts, (part + end) / parts
                    own = weighted_exposure(sight, work, count, step, piece, resolution)
                    out[found, _EXPOSURE] = own
                    found += 1
                t = end
    return found


@kernel
def _add_shares(sight: Sightlines, work: Scratch, samples: Floats, shares: Floats) -> None:
    """Credit each sensor with its response at the samples; under `max`, only the strongest."""
    for row in range(len(samples)):
        credit_sensors(sight, work, samples[row], shares)
