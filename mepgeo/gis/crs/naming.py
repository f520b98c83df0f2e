"""Coordinate reference systems: naming them, and telling when one cannot be true."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from ...errors import InputError
from ...options.inputs import FALLBACK_CRS, LOCAL_GRID_LABEL
from ...options.wording import Caller, wording
from ...util.arrays import Floats
from ...util.messages import distance, warn
from ..layer import Layer

_LOCAL_GRID = 'LOCAL_CS["Local grid",UNIT["{}",{!r}],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
SWAPPED = "X and Y look swapped: X is the easting or longitude, and comes first."
DEGREES = "The coordinates look like degrees: set the CRS to EPSG:4326, without reprojecting."


def parse(value: Any) -> CRS | None:
    if value is None:
        return None
    try:
        return CRS.from_user_input(
            local_grid("metre", 1.0) if str(value).lower() == "local" else value
        )
    except CRSError:
        raise InputError(
            f"There is no CRS {value!r}. Give a code such as EPSG:32633, or 'local' for a site "
            "grid in metres."
        ) from None


def local_grid(unit_name: str, metres: float) -> CRS:
    """A site grid whose unit is so many metres."""
    return CRS(_LOCAL_GRID.format(unit_name, metres))


def flat(crs: CRS) -> CRS:
    """The horizontal part of a CRS."""
    if crs.is_compound:
        return flat(crs.sub_crs_list[0])
    return crs.to_2d() if len(crs.axis_info) > 2 and not crs.is_geocentric else crs


def on_earth(crs: CRS | None) -> bool:
    return crs is not None and (crs.is_projected or crs.is_geographic)


def unit(crs: CRS | None) -> float:
    """Metres in one unit of a plane CRS; degrees in one unit of a geographic one."""
    if crs is None or not crs.axis_info:
        return 1.0
    factor = crs.axis_info[0].unit_conversion_factor
    return round(float(np.degrees(factor)), 12) if crs.is_geographic else factor


@lru_cache(maxsize=32)
def transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def convert(xy: Floats, source: CRS, target: CRS) -> Floats:
    if source is target or source == target:
        return xy
    return project(transformer(source, target), xy)


def convert_or_scale(xy: Floats, source: CRS, target: CRS) -> Floats:
    """Like `convert`. Two site grids differ only in their units."""
    return convert(xy, source, target) if on_earth(source) else xy * (unit(source) / unit(target))


def project(way: Transformer, xy: Floats, direction: str = "FORWARD") -> Floats:
    # pyproj takes an array of one element for a number, which numpy deprecates.
    x, y = xy.T.tolist() if len(xy) == 1 else xy.T
    return np.column_stack(way.transform(x, y, direction=direction))


def _globe(crs: CRS) -> CRS:
    return crs if crs.is_geographic else crs.geodetic_crs or crs


def to_degrees(xy: Floats, crs: CRS) -> Floats:
    """Longitude and latitude on the CRS's own datum."""
    globe = _globe(crs)
    return convert(xy, crs, globe) * unit(globe)


def from_degrees(lonlat: Floats, crs: CRS) -> Floats:
    globe = _globe(crs)
    return convert(lonlat / unit(globe), globe, crs)


def unwrapped(xy: Floats, centre: float, crs: CRS | None) -> Floats:
    """Points on the same side of the map's seam as `centre`, so that a site stays in one piece."""
    turn = _turn(crs) if crs is not None else None
    if turn is None:
        return xy
    turns = np.nan_to_num(np.round((xy[:, 0] - centre) / turn), posinf=0, neginf=0)
    return xy - np.outer(turns, (turn, 0))


@lru_cache(maxsize=32)
def _turn(crs: CRS) -> float | None:
    """Once round the Earth in X, on a map whose meridians are evenly spaced uprights."""
    if crs.is_geographic:
        return 360 / unit(crs)
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    if not crs.is_projected or not re.search("^Mercator|Pseudo.Mercator|Cylindrical", method):
        return None
    x = from_degrees(np.array([(-90.0, 0), (0, 0), (90, 0)]), crs)[:, 0]
    return 4 * float(np.abs(np.diff(x)).min())


def of_site(layers: list[Layer], fallback: CRS | None) -> CRS | None:
    """The CRS of the first layer, the sensors; else the one given; else that of any other."""
    known = [layers[0].crs, fallback, *(layer.crs for layer in layers[1:])]
    return next((crs for crs in known if crs is not None), None)


def referenced(layer: Layer, fallback: CRS | None, site: CRS | None) -> Layer:
    """The layer with its CRS settled, given the user's `crs` and the site's CRS."""
    crs = site if layer.bare else layer.crs or fallback
    if crs is None:
        in_plain_metres = site is None and not layer.origin and layer.role != "sensors"
        if layer.bare or in_plain_metres or not len(layer):
            return layer
        code = site.to_authority() if site else None
        in_dialog = wording().caller is Caller.QGIS
        local = f"tick “{LOCAL_GRID_LABEL}”" if in_dialog else FALLBACK_CRS.set_to("local")
        raise InputError(
            f"{layer.subject()} has no CRS. Say what its coordinates are in. Give, say, "
            f"{FALLBACK_CRS.set_to(':'.join(code or ('EPSG', '32633')))}, or {local} for a site "
            "grid in metres."
        )
    crs = flat(crs)
    if crs.is_geocentric or crs.is_vertical:
        raise InputError(f"{layer.subject()}: {crs.name} is not a map's CRS. Reproject the layer.")
    if on_earth(crs) != on_earth(site):
        raise InputError(
            f"{layer.subject()} is in {crs.name} and the sensors are in "
            f"{site.name if site else 'plain metres'}. A local grid cannot be matched to a place "
            "on Earth: give all the layers the same CRS."
        )
    try:
        if site and on_earth(site):
            to_degrees(convert(np.zeros((2, 2)), crs, flat(site)), flat(site))
    except ProjError:
        raise InputError(
            f"{layer.subject()}: there is no way from {crs.name} to the site's CRS. Reproject it."
        ) from None
    return replace(layer, crs=crs)


def middle(xy: Floats) -> Floats:
    """One of the points, near the middle of most of them. 0,0 often stands for "unknown"."""
    known = xy[xy.any(axis=1)] if xy.any() else xy
    return known[np.argmin(np.abs(known - np.median(known, axis=0)).sum(axis=1))]


def could_be_degrees(xy: Floats) -> bool:
    return bool((np.abs(xy) <= (180, 90)).all() and xy.any())


def check_plausible(layer: Layer) -> None:
    """Refuse coordinates that the layer's own CRS shows to be mislabelled."""
    crs, xy = layer.crs, shapely.get_coordinates(layer.geometry)
    if crs is None or not on_earth(crs) or not len(xy):
        return
    point = middle(xy)
    opening = (
        f"{layer.subject()}: {point[0]:.10g}, {point[1]:.10g} is no likely place in {crs.name}."
    )
    relabel = "Set the CRS that the coordinates are really in, without reprojecting."
    if crs.is_geographic:
        lon, lat = np.abs(point) * unit(crs)
        if lon > 360 or lat > 90:
            metres = f"The coordinates look like metres, not degrees. {relabel}"
            if layer.bare:
                metres = "X,Y is read in the sensors' CRS: give longitude,latitude."
            raise InputError(f"{opening} {SWAPPED if lon <= 90 and lat <= 180 else metres}")
        return
    straight, swapped = to_degrees(np.array([point, point[::-1]]), crs)
    if _in_use(straight, crs, margin=3):
        return
    near_origin = could_be_degrees(xy)
    if (
        near_origin
        and _in_use(point, crs, 3)
        and np.ptp(xy, axis=0).max() < np.abs(point).max() / 5
    ):
        remedy = "X,Y is read in the sensors' CRS, not in degrees." if layer.bare else DEGREES
        raise InputError(f"{opening} {remedy}")
    if not near_origin and not _in_use(straight, crs, 10) and _in_use(swapped, crs, 1):
        raise InputError(f"{opening} {SWAPPED}")
    if not np.isfinite(straight).all():
        raise InputError(f"{opening} {relabel}")


def in_units(layer: Layer, crs: CRS | None, name: str, metres: float, remedy: str) -> Layer:
    """A layer whose file names a unit but no CRS, given the user's `crs`.

    On a site grid, the layer keeps its numbers and gets a grid of that unit. On a map, the stated
    unit may be a template's default, so the coordinates decide which unit they are in.
    """
    factor = metres / unit(crs)
    if crs is None or crs.is_geographic or abs(factor - 1) < 1e-5:
        return layer
    xy = shapely.get_coordinates(layer.geometry)
    if not len(xy):
        return layer
    if not on_earth(crs):
        span = distance(float(np.ptp(xy, axis=0).max()) * metres)
        size = f", and so {span} across" if np.ptp(xy, axis=0).any() else ""
        also = " X,Y points and the outputs are in the same units." * (layer.role == "sensors")
        warn(f"{layer.subject()} is in {name}{size}. {remedy}".rstrip() + also)
        return replace(layer, crs=local_grid(name, metres))
    places = to_degrees(middle(xy) * np.array([[1], [factor]]), flat(crs))
    as_it_is, converted = (_in_use(place, crs, margin=1) for place in places)
    if as_it_is and not converted:
        warn(
            f"{layer.subject()} says that it is in {name}, but fits {crs.name} as it is. It was "
            "not converted."
        )
        return layer
    warn(
        f"{layer.subject()} was converted from {name} to the units of {crs.name}. {remedy}".rstrip()
    )
    return layer.with_geometry(shapely.transform(layer.geometry, lambda xy: xy * factor))


def check_not_degrees(layers: list[Layer]) -> None:
    """A whole site of under a metre, next to a map's origin, is in degrees."""
    if all(layer.crs is not None and layer.crs.is_projected for layer in layers):
        xy = shapely.get_coordinates(np.concatenate([layer.geometry for layer in layers]))
        if len(xy) > 2 and could_be_degrees(xy) and 0 < np.ptp(xy, axis=0).max() < 0.5:
            raise InputError(f"{layers[0].subject()}: the site is under a metre wide. {DEGREES}")


def _in_use(lonlat: Floats, crs: CRS, margin: float) -> bool:
    """Whether a place is within `margin` degrees of where the CRS is meant to be used."""
    if not np.isfinite(lonlat).all():
        return False
    use = crs.area_of_use or _registered(crs).area_of_use
    if use is None:
        return True
    width = (use.east - use.west) % 360 or 360
    east_of_edge = (lonlat[0] - use.west + margin) % 360
    return (
        east_of_edge <= width + 2 * margin and use.south - margin <= lonlat[1] <= use.north + margin
    )


@lru_cache(maxsize=32)
def _registered(crs: CRS) -> CRS:
    code = crs.to_authority()
    return CRS.from_authority(*code) if code else crs


def vertical_unit(crs: CRS | None) -> float:
    """The metres in one unit of Z."""
    axes = crs.axis_info if crs else []
    return axes[2].unit_conversion_factor if len(axes) > 2 else 1.0
