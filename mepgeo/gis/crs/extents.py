"""Whether layers lie where the rest of the site does, and why not."""

import numpy as np
import shapely

from ...errors import InputError
from ...util import limits
from ...util.arrays import Flags, Floats, Geometries
from ...util.messages import distance, warn
from ..layer import Layer
from . import naming as systems
from .frame import Frame

_FAR_SITES, _FAR_METRES = 20, 20_000.0  # "far" is beyond both so many sites' widths and metres
_APART_SITES, _APART_METRES = 3, 1000.0
CHECK_BOTH = "Check that each is the right layer, with the right CRS, and X and Y not swapped."


def extent(geometry: Geometries) -> Floats:
    return shapely.total_bounds(geometry)


def width(bounds: Floats) -> float:
    return float(max(bounds[2] - bounds[0], bounds[3] - bounds[1]))


def gaps(geometry: Geometries, bounds: Floats) -> Floats:
    """The distance from each geometry's box to these bounds."""
    own = shapely.bounds(geometry).reshape(-1, 4)
    apart = np.maximum(own[:, :2] - bounds[2:], bounds[:2] - own[:, 2:])
    return np.hypot(*np.maximum(apart, 0).T)


def far(bounds: Floats) -> float:
    """The distance from these bounds at which something can hardly belong with them."""
    return min(max(_FAR_SITES * width(bounds), _FAR_METRES), limits.SITE_METRES)


def apart(one: Geometries, other: Geometries) -> bool:
    """Whether two sets of local geometries look like separate sites, though neither is `far`."""
    bounds = extent(other)
    reach = max(_APART_SITES * width(extent(one)), _APART_SITES * width(bounds), _APART_METRES)
    return bool(gaps(one, bounds).min() > reach)


def diagnosis(layer: Layer, frame: Frame, bounds: Floats) -> str | None:
    """The slip that would explain why a layer, as it was read, is not within these bounds."""
    xy = shapely.get_coordinates(layer.geometry)
    swapped = shapely.points(frame.xy_to_local(systems.middle(xy)[None, ::-1], layer.crs))
    if gaps(swapped, bounds)[0] <= width(bounds):
        return systems.SWAPPED
    in_metres = layer.crs is not None and layer.crs.is_projected
    if in_metres and systems.could_be_degrees(xy) and np.ptp(xy, axis=0).max() < 1:
        return "X,Y is read in the sensors' CRS, not in degrees." if layer.bare else systems.DEGREES
    return None


def check_overlap(one: tuple[Layer, Layer], other: tuple[Layer, Layer], frame: Frame) -> bool:
    """Refuse layers that are far apart, and tell if they meet. Each is (as read, local)."""
    boxes = [extent(local.geometry) for _, local in (one, other)]
    gap = gaps(one[1].geometry, boxes[1]).min()
    if gap <= far(boxes[1]):
        return bool(gap == 0)
    slips = (
        f"{layer.subject()}: {slip}"
        for (layer, _), box in zip((one, other), boxes[::-1], strict=True)
        if (slip := diagnosis(layer, frame, box))
    )
    apart = distance(gap) if gap < 2 * limits.SITE_METRES else "thousands of kilometres"
    raise InputError(
        f"{one[0].subject()} and the {other[0].label} do not overlap: they are {apart} apart. "
        + next(slips, CHECK_BOTH)
    )


def without_null_island(layer: Layer, frame: Frame) -> Layer:
    """Leave out points at 0,0 that are far from the rest: their position was never filled in."""
    xy = shapely.bounds(layer.geometry).reshape(-1, 4)[:, 2:]
    zero = ~(np.abs(xy) > 1e-6).any(axis=1)
    if zero.all() or not zero.any() or not systems.on_earth(layer.crs):
        return layer
    local = shapely.points(frame.xy_to_local(xy, layer.crs))
    rest = extent(local[~zero])
    stray = zero & (gaps(local, rest) > far(rest))
    if stray.any():
        warn(f"{layer.subject(stray)}: a stray at 0,0, far from the rest, so left out. Place it.")
    return layer[~stray]


def beyond_reach(geometry: Geometries) -> Flags:
    return gaps(geometry, np.zeros(4)) > limits.SITE_METRES


def within_reach(layer: Layer) -> Layer:
    """Leave out the local features that are too far away to be part of any site here."""
    stray = beyond_reach(layer.geometry)
    if stray.all() and layer.role == "sensors":
        raise InputError(
            f"{layer.subject()}: no sensor is within {distance(limits.SITE_METRES)} of the site's "
            "middle. Check their coordinates and their CRS."
        )
    if stray.any():
        warn(
            f"{layer.subject(stray)}: a stray, over {distance(limits.SITE_METRES)} from the site, "
            "so left out. Check its coordinates."
        )
    return layer[~stray]


def warn_of_outliers(layer: Layer) -> None:
    """Without an area, one misplaced feature would stretch the site without a word."""
    xy = shapely.bounds(layer.geometry).reshape(-1, 4)[:, :2]
    if len(xy) < 4:
        return
    away = np.hypot(*(xy - np.median(xy, axis=0)).T)
    stray = away > max(2 * _FAR_SITES * np.quantile(away, 0.75, method="lower"), 1000)
    if stray.any():
        warn(
            f"{layer.subject(stray)}: {distance(away[stray].min())} from the rest, which stretches "
            "the site. Check its coordinates, or give an area."
        )
