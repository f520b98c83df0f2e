"""What sensors see of a target that is a disc.

A sensor sees the disc when any part of it is in view. So the ground on which the disc's centre
is seen is the view, grown by the disc's radius. Its sides and its rim are exact. Round each
corner of the view, a polygon is drawn about the true arc, so that no unseen ground is invented.
"""

import numpy as np
import shapely

from ...util.arrays import Floats, Geometries
from ...util.geometry import lengths_of, outline_of, polygons_of
from ..response import RADIUS, X, Y
from .coverage import without_slivers

_CHORDS = 16  # to a right angle: the polygon's corners stand 0.12% of the radius outside the arc
_ROUNDED = 1e-4  # of the radius: corners are rounded this little, and then mitred outward


def grow_views(table: Floats, views: Geometries, radius: float) -> Geometries:
    grown, limited = views.copy(), np.flatnonzero(shapely.is_geometry(views))
    for i in limited[np.isfinite(table[limited, RADIUS])]:
        grown[i] = _in_range(views[i], table[i, [X, Y]], table[i, RADIUS])
    # Vertices that only rounding parts would make a corner sharp again, and its mitre long.
    grown = shapely.simplify(without_slivers(grown), 1e-9)
    grown = shapely.buffer(grown, _ROUNDED * radius, quad_segs=_CHORDS)
    return shapely.buffer(grown, (1 - _ROUNDED) * radius, join_style="mitre")


def _in_range(view: shapely.Geometry, centre: Floats, reach: float) -> shapely.Geometry:
    """The view within a polygon that touches the rim wherever the view's outline crosses it."""
    edges = outline_of(view)[0]
    first, length = edges[:, :2] - centre, lengths_of(edges)
    along = (edges[:, 2:] - edges[:, :2]) / length[:, None]
    nearest = -(first * along).sum(axis=1)
    with np.errstate(invalid="ignore"):
        half_chord = np.sqrt(reach**2 - (first**2).sum(axis=1) + nearest**2)
    angles = [np.arange(16) * np.pi / 8 - 3.1]
    for station in (nearest - half_chord, nearest + half_chord):
        x, y = (first + station[:, None] * along)[(station >= 0) & (station <= length)].T
        angles.append(np.arctan2(y, x))
    touching = np.unique(np.concatenate(angles))
    half = np.diff(touching, append=touching[0] + 2 * np.pi) / 2
    corners = (reach / np.cos(half) * np.exp(1j * (touching + half))).view(float).reshape(-1, 2)
    return polygons_of(view & shapely.convex_hull(shapely.multipoints(centre + corners)))
