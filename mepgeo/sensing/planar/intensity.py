"""The intensity of a sensor network: at points, along lines, and the ground it covers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ...compiling.jit import collect
from ...parallel.threads import in_blocks
from ...util.arrays import Floats, Geometries, Ints, as_rows
from ..response import RADIUS
from ..sensors import Sensors
from .coverage import covered_ground, jump_edges
from .crossings import crossing_list, jumps_along
from .evaluate import intensities
from .integrate import EXPOSURE, SAMPLES, SEEN, add_shares, exposure
from .level_views import on_walls
from .tree import Network, build_network
from .unseen import unseen_pieces
from .views import KnownViews, Surroundings, views_of

_NO_ROWS = np.empty((0, 3))


class Intensity:
    """I(p) in local metres. It is indexed over `bounds`, and slower to ask beyond them.

    With a `body`, it is the intensity for a disc of that radius whose centre is at p. With
    `heights`, the ground must be level. It is 0 outside any `alarm_zone`. With `lit` ground, no
    other is seen beyond a `night_radius`. A sensor that pans counts by its mean over time. No other
    may change with time.
    """

    def __init__(
        self,
        sensors: Sensors,
        rule: str,
        around: Surroundings,
        known: KnownViews,
        bounds: Sequence[float],
    ) -> None:
        self._inputs = (sensors, rule, around, known)
        self._wider: Intensity | None = None
        low, high = np.array(bounds[:2], float), np.array(bounds[2:], float)
        size = float((high - low).max())
        self._centre, self._half = (low + high) / 2, 0.51 * size
        square = np.array([self._centre - self._half, self._centre + self._half])
        self._views = views = views_of(sensors, around, square, known)
        ends_anywhere = around.heights or around.alarm_zone or around.lit
        is_wall = partial(on_walls, solids=views.solids) if ends_anywhere else None
        self._jump_edges = partial(
            jump_edges, views.table, views.counted, grown=around.body > 0, is_wall=is_wall
        )
        # Scorers disagree about a jump by a share of its length, and empty ground adds none.
        longest = min(size, 4 * sensors.radius.max(initial=0))
        self._margin = float(np.clip(max(1e-7 * longest, 1e-9 * size), 3e-5, 4e-4))

    @cached_property
    def network(self) -> Network:
        views, square = self._views, (self._centre[0], self._centre[1], self._half)
        tables, strongest = (views.table, views.wedges, views.pans), self._inputs[1] == "max"
        return build_network(
            tables, self._jump_edges(self._margin), square, strongest, self._margin
        )

    @cached_property
    def close_network(self) -> Network:
        """`network` with a thousandth of its margin, for the last millimetre before a sensor."""
        margin = self._margin
        guides = self._jump_edges(margin, share=1e-3)[1]
        return self.network._replace(guides=guides, margin=1e-3 * margin)

    def at(self, xy: ArrayLike) -> Floats:
        """The intensity at each of (n, 2) points."""
        points = as_rows(xy)
        network, values = self._over(points).network, np.empty(len(points))
        in_blocks(lambda rows: intensities(network, points[rows], values[rows]), len(points))
        return values

    def along(self, xy: ArrayLike) -> float:
        """The exposure of a polyline."""
        points = as_rows(xy)
        network = self._over(points).network
        return exposure(network, points, crossing_list(), _NO_ROWS, _NO_ROWS)[0]

    def by_step(self, xy: ArrayLike) -> tuple[Floats, Floats]:
        """The exposure of each step of a polyline, and its metres in view of any sensor."""
        points = as_rows(xy)
        steps = np.zeros((len(points) - 1, 3))
        exposure(self._over(points).network, points, crossing_list(), _NO_ROWS, steps)
        if self.sees_everywhere:
            return steps[:, EXPOSURE], np.hypot(*np.diff(points, axis=0).T)
        return steps[:, EXPOSURE], steps[:, SEEN]

    @cached_property
    def sees_everywhere(self) -> bool:
        """Whether some sensor has no limit, even if its response rounds to 0 far away."""
        return bool(
            (shapely.is_missing(self._views.counted) & np.isinf(self._views.table[:, RADIUS])).any()
        )

    def quadrature(self, xy: ArrayLike) -> tuple[Floats, Ints]:
        """Rows (x, y, metres) that integrate the intensity along a polyline; each one's step."""
        points = as_rows(xy)
        network, steps = self._over(points).network, np.zeros((len(points) - 1, 3))
        count = exposure(network, points, crossing_list(), _NO_ROWS, steps)[1]
        samples = np.empty((count, 3))
        exposure(network, points, crossing_list(), samples, _NO_ROWS)
        return samples, np.searchsorted(steps[:, SAMPLES], np.arange(count), side="right")

    def jumps_along(self, xy: Floats) -> Floats:
        """The metres along a polyline at which the intensity jumps."""
        return collect(jumps_along, 256, 1, self.network, xy, crossing_list())[:, 0]

    def shares(self, samples: Floats, total: float) -> Floats:
        """Each sensor's part of a `total` exposure that was gathered at rows (x, y, metres)."""
        network = self._over(samples[:, :2]).network
        shares = np.zeros(len(network.table))
        add_shares(network, np.ascontiguousarray(samples), shares)
        return shares / shares.sum() * total if shares.any() else shares

    def coverage(self, extent: shapely.Geometry) -> Geometries:
        """The part of `extent` in each sensor's range, field of view and sight."""
        wide = self._over(shapely.get_coordinates(extent))
        return covered_ground(wide._views.table, wide._views.whole, extent)

    def _over(self, points: Floats) -> Intensity:
        """This intensity, indexed widely enough for the points."""
        if not len(points):
            return self
        (x, y), (east, north) = points.T, self._centre
        reach = max(x.max() - east, east - x.min(), y.max() - north, north - y.min())
        if reach <= self._half:
            return self
        if self._wider is None:
            bounds = (*self._centre - 2 * reach, *self._centre + 2 * reach)
            self._wider = Intensity(*self._inputs, bounds)
        return self._wider._over(points)

    def unseen_ground(self, free: shapely.Geometry, ends: Geometries) -> Geometries:
        """The pieces of `free` ground that no sensor sees, and that meet any of the `ends`."""
        return unseen_pieces(self.network, self._views.counted, free, ends)
