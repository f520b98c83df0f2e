"""The cost of a path: the solvers' one way to the sensors and the ground.

Exposure is E = v ∫ I dt. So a metre costs the intensity times the pace, and a fence costs the
intensity beside it times the metres that its delay is worth, and the toll of its detectors.
Whatever else makes ground dearer belongs behind these names.

Python code asks a `Cost`. Kernels pass its `metric` to the functions in `__all__`, or
`metric.sensing` to those that the ground does not change. Over terrain, kernels use
`terrain_cost.py` instead.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..parallel.threads import in_blocks
from ..sensing.planar.crossings import crossing_list
from ..sensing.planar.evaluate import crease, two_strongest
from ..sensing.planar.gaps import holds_saddle, is_near_top
from ..sensing.planar.integrate import GAUSS, exposure
from ..sensing.planar.intensity import Intensity
from ..sensing.planar.jumps import clipped, jump_lines
from ..sensing.planar.scales import (
    footprints,
    intensity_and_scale,
    may_be_steep,
    nearest_sensors,
    scale_at,
)
from ..sensing.planar.sight import MOUNT_DEPTH
from ..sensing.terrain.viewsheds import Viewsheds
from ..util.arrays import Floats, Ints, as_rows
from ..util.geometry import left_normals
from .ground import Detectors, Fences
from .itinerary import Itinerary, at_full_speed, itinerary, with_crossings
from .metric import (
    OVERHANG,
    Metric,
    bends_paths,
    beside,
    cost_as_seen_at,
    cost_at,
    crossings,
    delay_along,
    is_fence,
    is_open_edge,
    jet,
    jump_share,
    metric_of,
    quick_exposure,
    to_jump,
)
from .pace import NO_TOLLS, Ground, paces
from .slopes import Slopes

__all__ = [  # noqa: RUF022
    "Metric",
    # The value and its derivatives, at a point and along steps
    "cost_at",
    "cost_as_seen_at",
    "jet",
    "quick_exposure",
    "delay_along",
    "GAUSS",
    # Jumps of the value
    "crossings",
    "crossing_list",
    "beside",
    "to_jump",
    "bends_paths",
    "jump_share",
    "is_open_edge",
    "is_fence",
    "MOUNT_DEPTH",
    # Of `metric.sensing`: the distances over which the cost changes, and jumps of its slope
    "exposure",
    "scale_at",
    "intensity_and_scale",
    "nearest_sensors",
    "two_strongest",
    "holds_saddle",
    "is_near_top",
    "crease",
]

UNSEEN = 1e-140  # the cost of unwatched ground, which makes the shorter of equal paths win


class TripCost:
    """The exposure that a path gathers in a scene, but for its last `late` metres of time.

    `by_goal` has those metres for each part of the goal, where they differ.
    """

    def __init__(
        self,
        intensity: Intensity | Viewsheds,
        ground: Ground,
        slopes: Slopes,
        fences: Fences,
        detectors: Detectors,
        late: float,
        skin: float,
        by_goal: Sequence[tuple[shapely.Geometry, float]] = (),
    ) -> None:
        self._by_goal, self._detectors = by_goal, detectors
        self.intensity, self._fences, self.late, self._skin = intensity, fences, late, skin
        tolls = detectors.tolls_of(fences.watched)
        self.ground, self.slopes = ground._replace(tolls=tolls if tolls.any() else NO_TOLLS), slopes
        self.has_even_pace = not (len(ground.grid.items) or slopes.tobler)

    def at(self, xy: ArrayLike) -> Floats:
        """The cost of a level metre at each of (n, 2) points."""
        values = self.intensity.at(xy)
        return values * self.pace(xy) if self.ground.zone_edges else values

    def pace(self, xy: ArrayLike) -> Floats:
        """The time that a level metre takes at each of (n, 2) points, over that on open ground."""
        points = as_rows(xy)
        ground, out = self.ground, np.ones(len(points))
        if ground.zone_edges:
            in_blocks(lambda rows: paces(ground, points[rows], out[rows]), len(points))
        return out

    def along(self, xy: Floats) -> float:
        """The exposure of a polyline, as far as detection is in time."""
        if not self.has_even_pace or self.late:
            return self.itinerary(xy).timely_exposure
        return self.intensity.along(xy)

    def itinerary(self, *lines: Floats) -> Itinerary:
        """Polylines as the target travels them in turn. The leaps between them take no time."""
        ground, late = (self.ground, self.slopes, self._fences), self.late
        if self._by_goal:
            goals, metres = zip(*self._by_goal, strict=True)
            away = shapely.distance(shapely.Point(lines[-1][-1]), goals)
            late = np.array(metres)[away <= away.min() + 100 * self._skin].max()
        return self.with_crossings(itinerary(self.intensity, *ground, lines, late, self._skin))

    def with_crossings(self, trip: Itinerary) -> Itinerary:
        return with_crossings(trip, self._fences, self._detectors)

    @property
    def tolled_edges(self) -> Floats:
        """Rows (x0, y0, x1, y1) of those that a detector watches."""
        return self._fences.edges[np.flatnonzero(self.ground.tolls.any(axis=1)), :4]

    @cached_property
    def gates(self) -> tuple[Floats, Floats]:
        """As `Fences.gates`."""
        return self._fences.gates(self._detectors.tolls_of(self._fences.watched))

    def at_full_speed(self, line: Floats) -> tuple[Floats, Floats, Ints, Floats]:
        """That part of an itinerary which does not depend on the sensors."""
        return at_full_speed(self.ground, self.slopes, self._fences, [line], self._skin)


class Cost(TripCost):
    """The same on level ground, where the jumps are known and a mesh can follow them."""

    intensity: Intensity

    @cached_property
    def metric(self) -> Metric:
        return metric_of(self.intensity.network, self.ground)

    @property
    def sources(self) -> int:
        """Of detail, which sets how much work is allowed."""
        return len(self.intensity.network.table)

    @property
    def may_be_steep(self) -> bool:
        return may_be_steep(self.intensity.network.table)

    def jumps(self, walls: Floats, cells: int) -> tuple[Floats, Ints]:
        """Segments just on the cheaper side of every jump but the fences, and each one's source.

        Curves are cut as finely as suits a mesh of `cells` across, and are exact beside `walls`.
        """
        sensing, ground = self.metric.sensing, self.metric.ground
        lines, source = jump_lines(sensing, walls, cells)
        guides = self._guides(ground.grid.items[: ground.zone_edges], -1)
        guides, inside = clipped(guides, sensing.cells[1])
        return np.vstack([lines, guides]), np.append(source, -1 - np.flatnonzero(inside))

    def fence_corners(self) -> Floats:
        """The points by which a path passes the ends and the bends of fences."""
        edges = self.metric.ground.grid.items[self.metric.ground.zone_edges :]
        return np.vstack([self._guides(edges, side) for side in (-1, 1)]).reshape(-1, 2)

    def _guides(self, edges: Floats, side: int) -> Floats:
        aside = self.metric.margin * left_normals(edges)
        ahead = OVERHANG * aside[:, ::-1] * [1, -1]
        return edges[:, :4] + np.hstack([side * aside - ahead, side * aside + ahead])

    @cached_property
    def apexes(self) -> shapely.STRtree:
        """The points at which jumps may meet where the cost is at its highest."""
        return shapely.STRtree(shapely.points(self.metric.sensing.table[:, :2]))

    @property
    def close_metric(self) -> Metric:
        """`metric` with a far smaller margin, for steps so short that no scorer can disagree."""
        return metric_of(self.intensity.close_network, self.metric.ground)

    def footprints(self) -> tuple[Floats, Floats]:
        """The centres and radii of discs that hold detail which cannot be noticed from outside."""
        return footprints(self.metric.sensing.table)
