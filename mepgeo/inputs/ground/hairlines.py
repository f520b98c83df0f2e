"""Closing the hairline gaps beside zones. Each would be a lane of open ground past a marsh."""

from __future__ import annotations

import numpy as np
import shapely

from ...util.arrays import Flags, Floats, Geometries, Ints
from ...util.geometry import as_lines, lengths_of, lines_around, segments_of, simple_parts

_OUTSIDE = 1e-4  # metres beyond the area's edge, so that no path can run along a zone's far side
_BEND = 10.0  # widths, over which an edge that is put on a wall returns to its course


def cracks(polygons: Geometries, width: float) -> Geometries:
    """The gaps between polygons that are narrower than `width`."""
    whole = shapely.union_all(polygons)
    closed = whole.buffer(width / 2, join_style="mitre").buffer(-0.51 * width, join_style="mitre")
    return shapely.buffer(simple_parts(closed - whole), 0.02 * width, join_style="mitre")


def walls_of(area: shapely.Geometry | None, obstacles: Geometries) -> Floats:
    """The segments on which the edges of zones are put."""
    edge = [] if area is None else [area.buffer(_OUTSIDE, join_style="mitre")]
    return segments_of(simple_parts(lines_around(simple_parts(np.append(obstacles, edge)))))[0]


def polygons_on_walls(polygons: Geometries, walls: Floats, width: float) -> Geometries:
    """The polygons, with what lies within `width` of a wall put on it."""
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    segments, ring = segments_of(rings)
    segments, row = segments_on_walls(segments, walls, width)
    ring = ring[row]
    whole = np.bincount(ring, minlength=len(rings)) >= 3
    kept, index = whole[ring], np.unique(ring[whole[ring]], return_inverse=True)[1]
    rings[whole] = shapely.linearrings(segments[kept, :2], indices=index)
    moved = shapely.polygons(rings, indices=polygon)
    return shapely.make_valid(moved, method="structure", keep_collapsed=False)


def segments_on_walls(segments: Floats, walls: Floats, width: float) -> tuple[Floats, Ints]:
    """The same for segments, which come back in pieces, with the row that each piece is from."""
    if not (len(walls) and len(segments) and width):
        return segments, np.arange(len(segments))
    tree = shapely.STRtree(as_lines(walls))
    corners = shapely.STRtree(shapely.points(np.unique(walls.reshape(-1, 2), axis=0)))
    near = np.unique(tree.query(as_lines(segments), "dwithin", width)[0])
    # Cut at each corner of a wall, and to both sides of it and of the ends.
    row, corner = corners.query(lines := as_lines(segments[near]), "dwithin", width)
    share = shapely.line_locate_point(lines[row], corners.geometries[corner], normalized=True)
    row, share = np.r_[near[row], near, near], np.r_[share, 0 * near, 0 * near + 1]
    bend = _BEND * width / lengths_of(segments)[row]
    row, share = np.tile(row, 3), np.r_[share, share - bend, share + bend]
    inner = (share > 0) & (share < 1)
    row = np.r_[row[inner], np.arange(len(segments)).repeat(2)]
    share = np.r_[share[inner], np.tile([0.0, 1.0], len(segments))]
    order = np.lexsort((share, row))
    row, share = row[order], share[order, None]
    xy = (1 - share) * segments[row, :2] + share * segments[row, 2:]

    moved: Flags = np.zeros(len(xy), bool)
    for targets in (corners, tree):
        waiting = np.flatnonzero(np.isin(row, near) & ~moved)
        points = shapely.points(xy[waiting])
        point, target = targets.query_nearest(points, max_distance=width, all_matches=False)
        ways = shapely.shortest_line(targets.geometries[target], points[point])
        xy[waiting[point]], moved[waiting[point]] = shapely.get_coordinates(ways)[::2], True
    # A cut that served nothing is undone.
    kept = moved | np.roll(moved, 1) | np.roll(moved, -1) | np.isin(share[:, 0], (0, 1))
    xy, row = xy[kept], row[kept]
    joined = (np.diff(row) == 0) & np.diff(xy, axis=0).any(axis=1)
    return np.hstack([xy[:-1], xy[1:]])[joined], row[1:][joined]
