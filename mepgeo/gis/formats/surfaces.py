"""Geometry that GEOS refuses, and buildings that are given as their faces in three dimensions."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from io import BytesIO

import numpy as np
import shapely

from ...util.messages import warn
from ..crs import naming as systems
from ..layer import Layer
from ..shapes import parts, valid

_POINT, _LINE, _POLYGON, _POLYHEDRON, _TIN, _TRIANGLE = 1, 2, 3, 15, 16, 17  # WKB's types
_UPRIGHT = 1e-5  # a face's area in plan over its squared outline, under which it is a wall

with suppress(ImportError):  # pyogrio would refuse a whole file that has a layer of these types
    from pyogrio._geometry import GEOMETRY_TYPES

    for _kind in (_POLYHEDRON, _TIN, _TRIANGLE):
        GEOMETRY_TYPES.update(dict.fromkeys(range(_kind, 4000, 1000), "Unknown"))
    GEOMETRY_TYPES[2**31] = "Unknown"  # any type, with Z


def recovered(wkb: bytes) -> shapely.Geometry | None:
    """The lines and faces of a geometry, without any that have too few points."""
    pieces = list(_pieces(BytesIO(wkb)))
    if all(isinstance(piece, shapely.LineString) for piece in pieces):
        return shapely.MultiLineString(pieces) if pieces else None
    return shapely.GeometryCollection(pieces)


def _pieces(stream: BytesIO) -> Iterator[shapely.Geometry]:
    order = "<" if stream.read(1)[0] else ">"

    def whole() -> int:
        return struct.unpack(f"{order}I", stream.read(4))[0]

    code = whole()
    extra, kind = divmod(code & 0xFFFF, 1000)
    has_z, has_m = bool(code >> 31) or extra in (1, 3), extra > 1

    def points(count: int) -> np.ndarray:
        numbers = np.frombuffer(stream.read(8 * count * (2 + has_z + has_m)), f"{order}f8")
        return numbers.reshape(count, 2 + has_z + has_m)[:, : 2 + has_z]

    if kind in (_POINT, _LINE):
        if len(line := points(whole() if kind == _LINE else 1)) > 1:
            yield shapely.LineString(line)
    elif kind in (_POLYGON, _TRIANGLE):
        if rings := [ring for _ in range(whole()) if len(ring := points(whole())) > 3]:
            yield shapely.Polygon(rings[0], rings[1:])
    else:
        for _ in range(whole()):
            yield from _pieces(stream)


def footprint(faces: np.ndarray) -> tuple[shapely.Geometry, float]:
    """The ground under some faces, and their height if any is a wall. A lone wall is a line."""
    z, owner = shapely.get_coordinates(faces, include_z=True, return_index=True)
    low, high = np.full(len(faces), np.inf), np.full(len(faces), -np.inf)
    np.minimum.at(low, owner, z[:, 2])
    np.maximum.at(high, owner, z[:, 2])
    flat = shapely.force_2d(faces)
    is_wall = shapely.area(flat) <= _UPRIGHT * shapely.length(flat) ** 2
    ground = shapely.union_all(valid(flat[~is_wall]))
    if is_wall.all():
        ground = shapely.line_merge(shapely.union_all(shapely.boundary(flat)))
        ground = shapely.build_area(ground) if ground.is_ring else ground
    return ground, high.max() - low.min() if (is_wall & (high > low)).any() else np.nan


def with_footprints(layer: Layer) -> Layer:
    """Obstacles in plan. Those that are solids have their height, unless an attribute gives it."""
    geometry, heights = shapely.force_2d(layer.geometry), np.full(len(layer), np.nan)
    kinds, has_z = shapely.get_type_id(geometry), shapely.has_z(layer.geometry)
    overlaps = has_z & (kinds == shapely.GeometryType.MULTIPOLYGON)
    overlaps[overlaps] = ~shapely.is_valid(geometry[overlaps])
    for row in np.flatnonzero(
        overlaps | has_z & (kinds == shapely.GeometryType.GEOMETRYCOLLECTION)
    ):
        faces = parts(layer.geometry[[row]])[0]
        if len(faces) and (shapely.get_dimensions(faces) == 2).all():
            with suppress(shapely.errors.GEOSException):  # a faulty coordinate is told of later
                geometry[row], heights[row] = footprint(faces)
    if np.isnan(heights).all():
        return layer.with_geometry(geometry)
    warn(f"{layer.subject(heights > 0)}: a solid, so it is taken as its footprint and its height.")
    axes = layer.crs.axis_info if layer.crs else []
    metres = systems.unit(layer.crs) if layer.crs and not layer.crs.is_geographic else 1.0
    heights *= axes[2].unit_conversion_factor if len(axes) > 2 else metres
    table = layer.table if layer.column("height") else layer.table.assign(height=heights)
    return replace(layer, geometry=geometry, table=table)
