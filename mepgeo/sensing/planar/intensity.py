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
from ..alarm_zone import within_zone
from ..conditions import views_by_night
from ..heights import Heights
from ..response import END_WEDGE, EYE_X, EYE_Y, FIRST_WEDGE, RADIUS, tabulate
from ..sensors import Sensors
from .body import grow_views
from .coverage import covered_ground, jump_edges, views, without_slivers
from .crossings import crossing_list, jumps_along
from .evaluate import intensities
from .integrate import EXPOSURE, SAMPLES, SEEN, add_shares, exposure
from .level_views import cut_views, on_walls, set_ranges
from .sight import Solids, add_sight, with_views
from .tree import Network, build_network
from .unseen import unseen_pieces

_NO_ROWS = np.empty((0, 3))


class Intensity:
    """I(p) in local metres. It is indexed over `bounds`, and slower to ask beyond them.

    With a `body`, it is the intensity for a disc of that radius whose centre is at p. With
    `heights`, the ground must be level. It is 0 outside any `alarm_zone`. With `lit` ground, no
    other is seen beyond a `night_radius`. Networks that share `known_views` find fewer anew.
    """

    def __init__(
        self,
        sensors: Sensors,
        rule: str,
        bounds: Sequence[float],
        opaque: Geometries,
        body: float = 0.0,
        heights: Heights | None = None,
        known_views: dict[bytes, shapely.Geometry] | None = None,
        alarm_zone: shapely.Geometry | None = None,
        lit: shapely.Geometry | None = None,
    ) -> None:
        self._inputs, self._body = (sensors, rule, opaque), body
        self._heights, self._alarm_zone, self._lit = heights, alarm_zone, lit
        self._wider: Intensity | None = None
        low, high = np.array(bounds[:2], float), np.array(bounds[2:], float)
        size = float((high - low).max())
        self._centre, self._half = (low + high) / 2, 0.51 * size
        everything = np.vstack([self._centre - self._half, self._centre + self._half, sensors.xy])
        frame = shapely.box(*everything.min(axis=0) - size / 8, *everything.max(axis=0) + size / 8)
        table, wedges = self._look(frame, {} if known_views is None else known_views)
        # Scorers disagree about a jump by a share of its length, and empty ground adds none.
        longest = min(size, 4 * sensors.radius.max(initial=0))
        margin = float(np.clip(max(1e-7 * longest, 1e-9 * size), 3e-5, 4e-4))
        self.network = build_network(
            table,
            wedges,
            jump_edges(table, self._views, margin, body > 0, self._is_wall),
            (self._centre[0], self._centre[1], self._half),
            rule == "max",
            margin,
        )

    def _look(
        self, frame: shapely.Polygon, known: dict[bytes, shapely.Geometry]
    ) -> tuple[Floats, Floats]:
        """Find the views. Returns the kernels' table and its wedges."""
        (sensors, _, opaque), heights = self._inputs, self._heights
        table = tabulate(sensors, self._body)
        solids = Solids.of(opaque, heights.obstacles if heights else None, sensors.xy, frame)
        zone, through = self._alarm_zone, sensors.sees_through > 0
        self._is_wall = partial(on_walls, solids=solids) if heights or zone or self._lit else None
        blind = set_ranges(table, sensors, heights) if heights else None
        wedges = add_sight(table, solids, frame, sensors.height, heights.target if heights else 0)
        table[through, END_WEDGE] = table[through, FIRST_WEDGE]
        table[through, EYE_X], table[through, EYE_Y] = sensors.xy[through].T
        self._views = plain = views(table, wedges, frame.length / 2, known)
        if heights and blind is not None:
            self._views = cut_views(table, plain, blind, sensors, solids, heights, frame)
        if self._lit:
            self._views = views_by_night(table, self._views, sensors, heights, self._lit)
        if self._body:
            self._views = grow_views(table, self._views, self._body)
        elif len(solids.shapes):
            self._views = without_slivers(self._views)
        self._whole_views = self._views
        if zone:
            self._views = within_zone(table, self._views, zone & frame)
        if self._views is not plain:
            changed = np.array([a is not b for a, b in zip(self._views, plain, strict=True)], bool)
            wedges = with_views(table, wedges, self._views, changed)
        return table, wedges

    @cached_property
    def close_network(self) -> Network:
        """`network` with a thousandth of its margin, for the last millimetre before a sensor."""
        table, margin = self.network.table, self.network.margin
        guides = jump_edges(table, self._views, margin, self._body > 0, self._is_wall, 1e-3)[1]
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
            (shapely.is_missing(self._views) & np.isinf(self.network.table[:, RADIUS])).any()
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
        return covered_ground(wide.network.table, wide._whole_views, extent)

    def _over(self, points: Floats) -> Intensity:
        """This intensity, indexed widely enough for the points."""
        if not len(points):
            return self
        (x, y), (east, north) = points.T, self._centre
        reach = max(x.max() - east, east - x.min(), y.max() - north, north - y.min())
        if reach <= self._half:
            return self
        if self._wider is None:
            sensors, rule, opaque = self._inputs
            bounds = (*self._centre - 2 * reach, *self._centre + 2 * reach)
            seen = (opaque, self._body, self._heights, None, self._alarm_zone, self._lit)
            self._wider = Intensity(sensors, rule, bounds, *seen)
        return self._wider._over(points)

    def unseen_ground(self, free: shapely.Geometry, ends: Geometries) -> Geometries:
        """The pieces of `free` ground that no sensor sees, and that meet any of the `ends`."""
        return unseen_pieces(self.network, self._views, free, ends)
