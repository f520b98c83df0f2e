"""The ground that no sensor sees, from the geometry of the views."""

import math

import numpy as np
import shapely

from ...util.arrays import Geometries
from ...util.geometry import outline_of, polygons_of, simple_parts
from ..response import RADIUS, X, Y
from .jumps import rims
from .tree import Network

_CELLS = 32  # half the sides of a rim's polygon, which is exact in narrow gaps anyway


def unseen_pieces(
    network: Network, views: Geometries, free: shapely.Geometry, ends: Geometries
) -> Geometries:
    """The connected pieces of `free` that are in no view, and that meet any of the `ends`.

    They keep a margin from each jump, as paths do. So a shadow of no width joins nothing.
    """
    (west, south, east, north), around = free.bounds, shapely.total_bounds(ends)
    reach = max(east - west, north - south) / math.sqrt(len(views) + 1)
    # Among many sensors the pieces are mostly small, so the search widens only until it holds them.
    while True:
        window = shapely.box(*around[:2] - reach, *around[2:] + reach)
        pieces = _unseen(network, views, polygons_of(free & window), ends)
        if not shapely.dwithin(window.exterior, pieces, network.margin).any():
            return pieces
        reach *= 4


def _unseen(
    network: Network, views: Geometries, free: shapely.Geometry, ends: Geometries
) -> Geometries:
    table, extent = network.table, free.envelope
    near = shapely.distance(extent, shapely.points(table[:, [X, Y]])) <= table[:, RADIUS]
    seen = np.where(shapely.is_missing(views), extent, views)
    if len(ranged := np.flatnonzero(near & np.isfinite(table[:, RADIUS]))):
        sides, rim = rims(network, ranged, outline_of(free)[0], _CELLS)
        discs = shapely.polygons(shapely.linearrings(sides[:, :2], indices=rim))
        seen[ranged] = shapely.intersection(seen[ranged], discs)
    pieces = _meeting(free - shapely.union_all(seen[near]), ends, network.margin)
    ground = _off_jumps(shapely.MultiPolygon(list(pieces)), free, network.margin)
    return _meeting(ground, ends, network.margin)


def _off_jumps(ground: shapely.Geometry, free: shapely.Geometry, margin: float) -> shapely.Geometry:
    """The ground less a margin, wherever its outline is not that of `free`."""
    if ground.is_empty:
        return ground
    inner, core = shapely.buffer([ground, free], -1e-3 * margin, join_style="mitre")
    return inner - (ground.boundary & core).buffer(margin, cap_style="square", join_style="mitre")


def _meeting(ground: shapely.Geometry, ends: Geometries, margin: float) -> Geometries:
    """The pieces at the ends, which may lie on the very edge of a view."""
    pieces = simple_parts(polygons_of(ground))
    return pieces[np.unique(shapely.STRtree(ends).query(pieces, "dwithin", 2 * margin)[0])]
