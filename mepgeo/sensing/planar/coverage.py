"""The ground that each sensor covers, and the straight edges at which its response jumps."""

from collections.abc import Callable
from functools import partial

import numpy as np
import shapely

from ...compiling.jit import inline
from ...util.arrays import Flags, Floats, Geometries, Ints
from ...util.geometry import left_normals, lengths_of, norm, outline_of, polygons_of
from ..response import AXIS_X, AXIS_Y, COS_HALF, END_WEDGE, EYE_X, EYE_Y, FIRST_WEDGE, RADIUS, X, Y
from .sight import in_sight

_NO_WIDTH = 2e-3  # metres: a narrower part of a view is no view
_SHARPEST = 1e4  # the mitre limit, which keeps the tip of a beam of 0.01°


@inline
def covers(table: Floats, wedges: Floats, i: int, x: float, y: float) -> bool:
    """Whether the point is in the range, the field of view and the sight of sensor i."""
    return covers_near(table, wedges, i, x, y, -1)


@inline
def covers_near(table: Floats, wedges: Floats, i: int, x: float, y: float, wedge: int) -> bool:
    """`covers`, which is quicker if the point lies in or beside a known wedge."""
    dx, dy = x - table[i, X], y - table[i, Y]
    if dx * dx + dy * dy > table[i, RADIUS] * table[i, RADIUS]:
        return False
    if table[i, COS_HALF] > -1.0:
        # The slack leaves no crack between two sectors that share a side.
        ahead = dx * table[i, AXIS_X] + dy * table[i, AXIS_Y]
        if ahead < (table[i, COS_HALF] - 1e-15) * norm(dx, dy):
            return False
    return in_sight(table, wedges, i, x, y, wedge)


def plain_views(table: Floats, wedges: Floats, reach: float) -> Geometries:
    """Each sensor's field of view and sight out to beyond `reach`; None if it sees all round."""
    found = np.full(len(table), None)
    narrow = table[:, COS_HALF] > -1
    rows = table[narrow]
    angles = np.arctan2(rows[:, AXIS_Y], rows[:, AXIS_X])[:, None] + np.outer(
        np.arccos(rows[:, COS_HALF]), np.linspace(-1, 1, 7)
    )
    fan = np.zeros((len(rows), 8, 2))
    fan[:, 1:] = np.stack([np.cos(angles), np.sin(angles)], axis=2)
    fan *= 2 * np.minimum(rows[:, RADIUS], reach)[:, None, None]
    found[narrow] = shapely.polygons(fan + rows[:, None, [X, Y]])
    for i in np.flatnonzero(table[:, END_WEDGE] > table[:, FIRST_WEDGE]):
        ends = wedges[int(table[i, FIRST_WEDGE]) : int(table[i, END_WEDGE]), :4].reshape(-1, 2)
        found[i] = _in_sight(ends, found[i], reach)
    return found


def _in_sight(ends: Floats, sector: shapely.Polygon | None, reach: float) -> shapely.Geometry:
    """The part of a sector, or of the full circle, within the ends of a sensor's wedges."""
    # Neighbouring wedges on one wall meet only to within rounding.
    ring = shapely.simplify(shapely.linearrings(ends), 1e-12 * reach, preserve_topology=False)
    star = shapely.make_valid(shapely.Polygon(ring.coords), method="structure")
    return polygons_of(star if sector is None else star.intersection(sector))


def without_slivers(seen: Geometries) -> Geometries:
    """The views less their parts of no width. One that has none is the same object as before.

    Rounding leaves those where a view grazes a wall or a corner. This is a morphological opening,
    whose mitres give back the true tips.
    """
    mitred = partial(shapely.buffer, join_style="mitre", mitre_limit=_SHARPEST)
    cores = mitred(shapely.simplify(seen, 1e-9), -0.5 * _NO_WIDTH)
    opened, kept = mitred(cores, 0.501 * _NO_WIDTH), seen.copy()
    for i in np.flatnonzero(shapely.is_geometry(seen) & ~shapely.covers(opened, seen)):
        kept[i] = polygons_of(seen[i] & shapely.make_valid(opened[i], method="structure"))
    return kept


def covered_ground(table: Floats, seen: Geometries, extent: shapely.Geometry) -> Geometries:
    """The part of `extent` that each sensor covers, given its view."""
    ground = np.where(shapely.is_missing(seen), extent, shapely.intersection(seen, extent))
    ranged = np.isfinite(table[:, RADIUS])
    discs = shapely.buffer(
        shapely.points(table[ranged][:, [X, Y]]), table[ranged, RADIUS], quad_segs=64
    )
    ground[ranged] = shapely.intersection(ground[ranged], discs)
    return np.array([polygons_of(part) for part in ground], dtype=object)


def jump_edges(
    table: Floats,
    seen: Geometries,
    margin: float,
    grown: bool,
    is_wall: Callable[[Floats], Flags] | None = None,
    share: float = 1.0,
) -> tuple[Floats, Floats, Ints]:
    """The edges of the views within range, covered ground on their left; guides; sensors.

    An edge's guide runs about `share` of `margin` to its cheaper side, and crosses its neighbours'.
    A path that follows a jump follows the guide, so that every scorer agrees on its side.
    The guide of a lit wall has no length. Views that are `grown` for a body end at no wall.
    Where views may end on open ground, `is_wall` tells which of some edges are walls.
    """
    edges, previous, _, owner = outline_of(seen)
    normal = left_normals(edges)
    along = normal[:, ::-1] * [1, -1]
    sine, cosine = (normal[previous] * along).sum(axis=1), (normal[previous] * normal).sum(axis=1)
    # Two jumps may lie on one line, with a guide to either side. If those were equally far off,
    # nodes midway would be on that line, where rounding leaves a lane on the cheap side of both.
    offset = share * margin * np.where(normal @ [0.8137, 0.5813] > 0, 0.95, 0.9)
    mitre = offset * (1 + np.clip(sine / np.maximum(1 + cosine, 1e-12), 0, 500))
    mitre_ahead = np.empty_like(mitre)
    mitre_ahead[previous] = mitre

    from_sensor = edges[:, :2] - table[owner][:, [X, Y]]
    nearest = -(from_sensor * along).sum(axis=1)
    half_chord = (table[owner, RADIUS] + 3 * margin) ** 2 - (from_sensor * normal).sum(axis=1) ** 2
    half_chord = np.sqrt(np.maximum(half_chord, 0))
    low = np.maximum(nearest - half_chord, 0)
    high = np.minimum(nearest + half_chord, lengths_of(edges))
    if grown:  # an edge that only touches the rim ends nothing
        high[np.abs((from_sensor * normal).sum(axis=1)) > table[owner, RADIUS] - 0.01 * margin] = 0

    def stretch(origin: Floats, first: Floats, last: Floats) -> Floats:
        ends = [origin + along * distance[:, None] for distance in (first, last)]
        return np.hstack(ends)[low < high]

    guides = stretch(
        edges[:, :2] - offset[:, None] * normal,
        low - np.where(low > 0, offset, mitre),
        high + np.where(high < lengths_of(edges), offset, mitre_ahead),
    )
    # Only the edges that point at the eye or the sensor cross free ground: the rest are walls.
    from_eye = edges[:, :2] - table[owner][:, [EYE_X, EYE_Y]]
    aside = np.minimum(*(np.abs((v * normal).sum(axis=1)) for v in (from_sensor, from_eye)))
    wall = (aside > 1e-7 * np.hypot(*from_eye.T) + 1e-9)[low < high] & (not grown)
    if is_wall is not None:
        wall[wall] = is_wall(edges[low < high][wall])
    guides[wall, 2:] = guides[wall, :2]
    # Edges overlap a little too, so that no crossing is lost at a joint.
    return (
        stretch(edges[:, :2], low - 1e-3 * margin, high + 1e-3 * margin),
        guides,
        owner[low < high],
    )
