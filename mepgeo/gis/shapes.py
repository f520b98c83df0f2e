"""Geometry made flat and valid, and of the kind that its role needs."""

import numpy as np
import shapely

from ..errors import InputError
from ..options.detection import DETECTORS
from ..util import limits
from ..util.arrays import Flags, Geometries, Ints
from ..util.messages import warn
from .layer import Layer


def present(layer: Layer) -> Layer:
    """The features that have a geometry, without Z and M."""
    vertices = shapely.get_num_coordinates(layer.geometry)
    limits.at_most(
        vertices.sum(),
        limits.VERTICES,
        f"vertices in the {layer.label}",
        "Clip the layer to the site, or simplify it.",
    )
    if not vertices.all():
        warn(f"{layer.subject(vertices == 0)}: no geometry, so left out.")
        layer = layer[vertices > 0]
    xy, owner = shapely.get_coordinates(layer.geometry, return_index=True)
    if (broken := ~(np.abs(xy) < 1e12).all(axis=1)).any():
        raise InputError(
            f"{layer.subject(owner[broken])}: a coordinate is missing, infinite or absurdly large. "
            "Correct or remove the feature."
        )
    geometry = shapely.force_2d(layer.geometry)
    pieces, owner = shapely.get_parts(geometry, return_index=True)
    for row in np.unique(owner[shapely.is_empty(pieces)]):  # an empty part can crash GEOS
        own = pieces[(owner == row) & ~shapely.is_empty(pieces)]
        geometry[row] = type(geometry[row])(list(own))
    return layer.with_geometry(geometry)


def valid(geometry: Geometries) -> Geometries:
    """Both lobes of a bow tie are kept, and a polygon with no width becomes a line."""
    broken = ~shapely.is_valid(geometry)
    mended = geometry.copy()
    mended[broken] = shapely.make_valid(geometry[broken], method="structure")
    return mended


def repaired(layer: Layer) -> Layer:
    broken = ~shapely.is_valid(layer.geometry)
    if not broken.any():
        return layer
    reason = shapely.is_valid_reason(layer.geometry[broken][0]).split("[")[0].lower()
    warn(f"{layer.subject(broken)}: invalid geometry ({reason}) was repaired. Check its shape.")
    return layer.with_geometry(valid(layer.geometry))


def parts(geometry: Geometries) -> tuple[Geometries, Ints]:
    """Single points, lines and polygons, and the index of the geometry that each is from."""
    owner = np.arange(len(geometry))
    while (shapely.get_type_id(geometry) >= shapely.GeometryType.MULTIPOINT).any():
        geometry, index = shapely.get_parts(geometry, return_index=True)
        owner = owner[index]
    keep = shapely.get_num_coordinates(geometry) > 0
    return geometry[keep], owner[keep]


def outlines(geometry: Geometries) -> Geometries:
    """The single lines that these lines and polygons are drawn with."""
    solid = shapely.get_dimensions(geometry) == 2
    return parts(np.concatenate([geometry[~solid], shapely.boundary(geometry[solid])]))[0]


def exploded(layer: Layer) -> Layer:
    pieces, owner = parts(layer.geometry)
    return layer[owner].with_geometry(pieces)


def as_points(layer: Layer) -> Layer:
    layer = exploded(layer)
    if (wrong := shapely.get_dimensions(layer.geometry) > 0).any():
        is_line = layer.role == "sensors" and not shapely.area(layer.geometry).any()
        beam = f"If it is a beam or a fence cable, give it as {DETECTORS}, with a pd."
        raise InputError(
            f"{layer.subject(wrong)}: a {layer.geometry[wrong][0].geom_type}, but {layer.role} "
            f"must be points. {beam if is_line else 'Check the layer, or use its centroids.'}"
        )
    return layer


def as_barriers(layer: Layer) -> Layer:
    layer = exploded(layer)
    points = shapely.get_dimensions(layer.geometry) == 0
    if len(layer) and points.all():
        raise InputError(
            f"{layer.subject()} holds only points, which block nothing. Give polygons or lines, "
            "or buffer the points."
        )
    if points.any():
        warn(f"{layer.subject(points)}: a point blocks nothing, so left out. Buffer it to keep it.")
    return layer[~points]


def as_area(layer: Layer) -> shapely.Geometry:
    """The union of the polygons; without any, the ground that the lines enclose."""
    pieces, owner = parts(layer.geometry)
    solid = shapely.get_dimensions(pieces) == 2
    if solid.any():
        if len(unused := np.setdiff1d(owner, owner[solid])):
            warn(f"{layer.subject(unused)}: not a polygon, so left out.")
        return shapely.union_all(pieces[solid])
    area = shapely.build_area(shapely.union_all(pieces))
    if area.is_empty:
        raise InputError(f"{layer.subject()} encloses no ground. Give a polygon or a closed line.")
    return area


def filled(layer: Layer, rows: Flags) -> Layer:
    """Single parts, with each closed line among `rows` as the polygon that it outlines."""
    geometry = layer.geometry.copy()
    for row in np.flatnonzero(rows & is_outline(geometry)):
        geometry[row] = shapely.Polygon(geometry[row].coords)
    return exploded(layer.with_geometry(valid(geometry)))


def is_outline(geometry: Geometries) -> Flags:
    return shapely.is_closed(geometry) & (shapely.get_num_coordinates(geometry) > 3)
