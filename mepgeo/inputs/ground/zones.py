"""Zones of speed, from polygons or from a raster."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...errors import InputError
from ...gis import shapes, sources
from ...gis.crs import extents
from ...gis.crs import naming as systems
from ...gis.crs.frame import Frame
from ...gis.layer import Address, Layer, Reading
from ...gis.raster_input import RasterFile, Window, is_raster
from ...gis.sources import Source
from ...model.ground import Zones, overlay
from ...options.target import FRICTION, ZONE_CLASSES
from ...solver.domain.free_space import gap_tolerance
from ...util import limits
from ...util.arrays import Floats, Geometries
from ...util.messages import warn
from ..target.profile import Target
from . import hairlines, speed_factors

_LONGEST_RUN = 16  # cells, so that an edge keeps its course in another CRS


class CheckedZones(NamedTuple):
    zones: Zones
    closed: Layer  # the local polygons in which the speed is 0
    table: Address | None = None  # the file of the classes


def read_zones(source: Source, reading: Reading, portable: bool = False) -> Layer | RasterFile:
    if isinstance(source, RasterFile):
        return source
    if is_raster(source):
        return RasterFile.open(source, "zones", portable)
    return sources.read(source, "zones", reading)


def zones_of(
    target: Target,
    reading: Reading,
    frame: Frame,
    reference: tuple[Layer, Layer],
    area: shapely.Geometry | None,
    obstacles: Geometries,
    gap: float | None,
) -> CheckedZones:
    """`reference` is the layer that they should overlap, as it was read and in local metres.

    A zone that comes within `gap` of another, an obstacle or the area's edge is taken to meet it.
    """
    read, classes = read_zones(target.zones, reading), target.zone_classes
    if target.friction and (classes is not None or not isinstance(read, RasterFile)):
        raise InputError(
            f"{FRICTION} is for a raster of costs, with no {ZONE_CLASSES}. Leave it out, and give "
            "each polygon or class its speed_factor."
        )
    classes = None if classes is None else sources.read(classes, ZONE_CLASSES.name, reading)
    layer = read.footprint if isinstance(read, RasterFile) else read
    layer = shapes.present(systems.referenced(layer, reading.crs, frame.crs))
    nothing = CheckedZones(Zones(), layer[np.arange(0)])
    if not len(layer):
        warn(f"{layer.subject()} has no features, so it changes no speed.")
        return nothing
    systems.check_plausible(layer)
    local = frame.to_local(layer)[0]
    if not extents.check_overlap((layer, local), reference, frame) and area is not None:
        warn(f"{layer.subject()} does not overlap the area, so it changes no speed.")
        return nothing
    walls, gap = hairlines.walls_of(area, obstacles), gap_tolerance(max(frame.size, 1.0), gap)
    if isinstance(read, RasterFile):
        window = read.window(layer.crs, frame, area)
        if np.isnan(window.values).all():
            warn(f"{layer.subject()} has no data on the site, so it changes no speed.")
        factors = speed_factors.of_cells(
            read, window, classes, bool(target.friction), reading.field_map
        )
        found = _from_raster(window, factors, layer, frame, walls, gap)
    else:
        factors = speed_factors.of_features(local, classes, reading.field_map)
        found = _from_polygons(local, factors, area, walls, gap)
    return found._replace(table=None if classes is None else classes.origin)


def _check_edges(count: int, layer: Layer) -> None:
    remedy = "Merge them into a few classes, use larger cells, or give a smaller area."
    limits.at_most(count, limits.ZONE_EDGES, f"edges in the {layer.label}", remedy)


def _from_polygons(
    layer: Layer, factors: Floats, area: shapely.Geometry | None, walls: Floats, gap: float
) -> CheckedZones:
    pieces, owner = shapes.parts(layer.geometry)
    solid = shapely.get_dimensions(pieces) == 2
    if (wrong := np.bincount(owner[solid], minlength=len(layer)) == 0).any():
        raise InputError(
            f"{layer.subject(wrong)}: zones must be polygons. Buffer a road or a path to its width."
        )
    if area is not None:
        solid &= shapely.intersects(area.envelope, pieces)
    pieces, owner = pieces[solid], owner[solid]
    if not len(pieces):
        return CheckedZones(Zones(), layer[owner])
    _check_edges(shapely.get_num_coordinates(pieces).sum(), layer)
    cracks = hairlines.cracks(pieces, gap)
    owner = np.append(owner[shapely.STRtree(pieces).nearest(cracks)], owner)
    faces, piece = overlay(hairlines.polygons_on_walls(np.append(cracks, pieces), walls, gap))
    owner = owner[piece]
    closed = factors[owner] == 0
    zones = Zones.of_faces(faces, np.where(closed, 1.0, factors[owner]))
    return CheckedZones(zones, layer[owner[closed]].with_geometry(faces[closed]))


def _from_raster(
    window: Window, factors: Floats, layer: Layer, frame: Frame, walls: Floats, gap: float
) -> CheckedZones:
    """Each cell has one speed."""
    groups = window.polygons(factors == 0) if (factors == 0).any() else np.empty(0, object)
    table = pd.DataFrame(index=np.arange(len(groups)) + 1)
    closed = replace(layer, geometry=groups, table=table, item="closed patch")
    factors = np.pad(np.where(factors == 0, 1.0, factors), 1, constant_values=1.0)
    edges = np.vstack([_runs(factors), _runs(factors.T)[:, [1, 0, 3, 2, 5, 4]]])
    _check_edges(len(edges), layer)
    pixels = np.vstack([[[0, 0], [1, 0], [0, 1]], edges[:, :4].reshape(-1, 2)])
    xy = frame.xy_to_local(window.to_crs(pixels), layer.crs)
    sides = edges[:, [4, 5] if np.linalg.det(xy[1:3] - xy[0]) > 0 else [5, 4]]
    closed = frame.to_local(closed)[0] if len(closed) else closed
    walls = np.vstack([walls, hairlines.walls_of(None, closed.geometry)])
    gap = min(gap, np.hypot(*(xy[1:3] - xy[0]).T).min() / 4)
    segments, row = hairlines.segments_on_walls(xy[3:].reshape(-1, 4), walls, gap)
    return CheckedZones(Zones.between(np.column_stack([segments, sides[row]])), closed)


def _runs(padded: Floats) -> Floats:
    """The edges between rows of cells, each as long as its two sides keep their values."""
    before, after = padded[:-1], padded[1:]
    changes = (np.diff(before, axis=1) != 0) | (np.diff(after, axis=1) != 0)
    changes[:, ::_LONGEST_RUN] = changes[:, -1] = True
    differs = before != after
    row, first = np.nonzero(changes & differs[:, 1:])
    last = np.nonzero(changes & differs[:, :-1])[1]
    return np.column_stack([first, row, last, row, after[row, first + 1], before[row, first + 1]])
