"""Finding where a site lies, and bringing its layers into its local metres."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from ..errors import InputError
from ..gis import shapes, sources
from ..gis.crs import extents
from ..gis.crs import naming as systems
from ..gis.crs.frame import Frame
from ..gis.layer import Layer, Reading, geometries
from ..options.detection import BACKGROUND, DETECTORS
from ..options.inputs import SENSORS
from ..util import limits
from ..util.arrays import Geometries
from ..util.messages import warn
from ..util.reuse import Memo
from .ground.obstacles import filled_outlines
from .sensors.detectors import has_chances
from .site import check_size, usable_features

ANCHOR = "anchor"


class NoSensorsError(InputError):
    """Nothing watches the site, as when its layers have not been drawn yet."""


class Place(NamedTuple):
    """Where a site lies, by its area or else by its sensors."""

    frame: Frame
    points: Layer  # the sensors, in local metres
    ground: shapely.Geometry | None  # the area, if one is given
    reference: tuple[Layer, Layer]  # what other layers must overlap: as it was read, and local
    reprojection_error: float

    @classmethod
    def of(cls, points: Layer, layers: list[Layer], crs: CRS | None, has_area: bool) -> Place:
        limits.at_most(
            len(points), limits.MOST_SENSORS, "sensors", "Keep those that can see the site."
        )
        anchor = layers[-1] if has_area else points
        frame = Frame.around(crs, anchor)
        if len(placed := extents.without_null_island(points, frame)) < len(points) and not has_area:
            anchor, frame = placed, Frame.around(crs, placed)
        systems.check_not_degrees(layers)
        points = frame.to_local(placed)[0]
        if not has_area:
            points = extents.within_reach(points)
            return cls(frame, points, None, (anchor, points), 0.0)
        outline, bulge = frame.to_local(anchor, keep="less")
        ground = shapes.as_area(outline)
        check_size(extents.width(shapely.bounds(ground)), f"{anchor.subject()} spans", "Split it.")
        if not extents.check_overlap((placed, points), (anchor, outline), frame):
            warn(f"{points.subject()} does not overlap the {anchor.label}: no sensor is in it.")
        return cls(frame, extents.within_reach(points), ground, (anchor, outline), bulge)


def anchor_of(layers: Sequence[Layer], memo: Memo) -> Layer:
    """The layer that a site with no area lies round: its sensors, or else what it has.

    A site that is changed only to be solved beside another keeps that one's anchor in its memo.
    """
    if points := [shapes.as_points(each) for each in layers if each.role == "sensors"]:
        return sources.joined(points)
    return memo.latest(ANCHOR) or next(filter(len, layers))


def local_barriers(
    layers: Sequence[Layer], place: Place, watching: list[Layer], kept_clear: float, fills: bool
) -> tuple[list[Layer], float]:
    """The obstacles that matter, and the metres by which reprojection may have moved them."""
    barriers, most = [], 0.0
    has_area, label = place.ground is not None, place.reference[0].label
    for layer in layers:
        if layer.role == "obstacles" and len(layer):
            local, bulge = place.frame.to_local(layer)
            most = max(most, bulge)
            if not extents.check_overlap((layer, local), place.reference, place.frame) and has_area:
                warn(f"{layer.subject()} does not overlap the {label}, so it blocks no path.")
            elif not has_area and extents.apart(local.geometry, place.points.geometry):
                warn(f"{layer.subject()} does not overlap the {label}. {extents.CHECK_BOTH}")
            local = shapes.as_barriers(local)
            local = _relevant(local, geometries(watching), place.ground, kept_clear)
            barriers.append(filled_outlines(local, place.points) if fills else local)
    for layer in () if has_area else (place.points, *barriers):
        extents.warn_of_outliers(layer)
    return barriers, most


def local_layers(layers: Sequence[Layer], role: str, place: Place) -> list[Layer]:
    """Those of one role that have features, in local metres."""
    found = []
    for layer in (each for each in layers if each.role == role and len(each)):
        local = place.frame.to_local(layer)[0]
        if not extents.check_overlap((layer, local), place.reference, place.frame) and place.ground:
            warn(f"{layer.subject()} does not overlap the {place.reference[0].label}.")
        found.append(extents.within_reach(local))
    return found


def settled(read: Sequence[Layer], reading: Reading) -> tuple[list[Layer], CRS | None]:
    """The usable features of a site's layers, each in its own CRS, and the site's CRS."""
    layers = list(read)
    watching = [layer for layer in layers if layer.role in ("sensors", "patrols")]
    others = [it for it in layers if it.role in ("detectors", BACKGROUND.name) and len(it)]
    others += [it for it in layers if it.role == "obstacles" and has_chances(it, reading.field_map)]
    if not (watching or others):
        raise NoSensorsError(f"No sensors given. Give {SENSORS}, {DETECTORS} or {BACKGROUND}.")
    if not (others or any(shapely.get_num_coordinates(geometries(watching)))):
        raise NoSensorsError(
            f"{watching[0].subject()} has no features. Draw some, or check its filter or selection."
        )
    crs = systems.of_site(layers, reading.crs)
    if any(map(len, watching)) or others:
        for empty in [layer for layer in watching if not len(layer)]:
            if any(map(len, watching)):
                warn(f"{empty.subject()} has no features, or none that passes the filter.")
            layers.remove(empty)
    return [usable_features(systems.referenced(layer, reading.crs, crs)) for layer in layers], crs


def _relevant(
    layer: Layer, sensors: Geometries, area: shapely.Geometry | None, clearance: float
) -> Layer:
    """The obstacles that could block a path, or a sensor's sight of one."""
    if area is None:
        return extents.within_reach(layer)
    bounds = extents.extent(np.append(sensors, area))
    return layer[extents.gaps(layer.geometry, bounds) <= clearance + extents.width(bounds) / 10]
