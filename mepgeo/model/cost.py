"""The cost of a metre of path: the solvers' one way to the sensors.

A solver minimises the integral of the cost along a path. Here the cost is the sensors' intensity.
Whatever else makes ground dearer belongs behind these names, and solvers need not know of it.
Python code asks a `Cost`. Kernels pass its `metric` to the functions in `__all__`.
"""

from __future__ import annotations

from functools import cached_property

import shapely
from numpy.typing import ArrayLike

from ..sensing.crossings import beside, crossing_list, crossings, is_open_edge, jump_height, to_jump
from ..sensing.evaluate import crease, jet, two_strongest
from ..sensing.evaluate import intensity as cost_at
from ..sensing.evaluate import intensity_as_seen_at as cost_as_seen_at
from ..sensing.gaps import holds_saddle, is_near_top
from ..sensing.integrate import GAUSS, exposure, quick_exposure
from ..sensing.intensity import Intensity
from ..sensing.jumps import jump_lines, jump_share
from ..sensing.scales import footprints, nearest_sensors, scale_at
from ..sensing.scales import intensity_and_scale as cost_and_scale
from ..sensing.tree import Network
from ..util.arrays import Floats, Ints

__all__ = [  # noqa: RUF022
    # The value, at a point and along steps
    "cost_at",
    "cost_as_seen_at",
    "quick_exposure",
    "exposure",
    "GAUSS",
    # Derivatives, and the distances over which the cost changes
    "jet",
    "scale_at",
    "cost_and_scale",
    "nearest_sensors",
    "two_strongest",
    "holds_saddle",
    "is_near_top",
    # Discontinuities: jumps of the value, and creases, which are jumps of the slope
    "crossings",
    "crossing_list",
    "beside",
    "to_jump",
    "jump_height",
    "jump_share",
    "is_open_edge",
    "crease",
]

Metric = Network
"""A cost as arrays, for kernels. Solvers read only `has_jumps`, `has_creases` and `margin`."""

UNSEEN = 1e-140  # the cost of unwatched ground, which makes the shorter of equal paths win


class Cost:
    """The exposure that a metre adds, at each point of a scene."""

    def __init__(self, intensity: Intensity) -> None:
        self._intensity = intensity
        self.metric: Metric = intensity.network
        self.sources = len(self.metric.table)  # of detail, which sets how much work is allowed

    def at(self, xy: ArrayLike) -> Floats:
        """The cost at each of (n, 2) points."""
        return self._intensity.at(xy)

    def along(self, xy: ArrayLike) -> float:
        """The exposure of a polyline."""
        return self._intensity.along(xy)

    def jumps(self, walls: Floats, cells: int) -> tuple[Floats, Ints]:
        """Segments just on the cheaper side of every jump, and each one's source.

        Curves are cut as finely as suits a mesh of `cells` across, and are exact beside `walls`.
        """
        return jump_lines(self.metric, walls, cells)

    @cached_property
    def apexes(self) -> shapely.STRtree:
        """The points at which jumps may meet where the cost is at its highest."""
        return shapely.STRtree(shapely.points(self.metric.table[:, :2]))

    @property
    def close_metric(self) -> Metric:
        """`metric` with a far smaller margin, for steps so short that no scorer can disagree."""
        return self._intensity.close_network

    def footprints(self) -> tuple[Floats, Floats]:
        """The centres and radii of discs that hold detail which cannot be noticed from outside."""
        return footprints(self.metric.table)
