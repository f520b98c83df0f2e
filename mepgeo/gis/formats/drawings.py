"""CAD plans in DXF. A CAD layer is a layer, and what an entity means depends on the role.

As a sensor, a block is the point at which it is inserted. As an obstacle, it is what it draws.
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...options.columns import BLOCK_ANGLE, is_named_for
from ...options.inputs import DRAWING_UNITS
from ...util.messages import listing, quoted, warn
from ..crs.naming import in_units, on_earth
from ..layer import Layer, Reading, plain
from ..text import units
from .dxf_entities import Entity, entities_of, inner_blocks, is_group
from .dxf_file import open_drawing
from .surfaces import footprint

ALL = "entities"  # as GDAL and QGIS call the whole drawing

# By $INSUNITS, and by the word for `drawing_units`: a name, and the word in `units`
_UNITS = {
    1: ("inches", "in"),
    2: ("feet", "ft"),
    3: ("miles", "mi"),
    4: ("millimetres", "mm"),
    5: ("centimetres", "cm"),
    6: ("metres", "m"),
    7: ("kilometres", "km"),
    10: ("yards", "yd"),
    21: ("US survey feet", "us-ft"),
}
_POINTS = ("POINT", "INSERT")
_CURVES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_FILLS = ("HATCH", "MPOLYGON", "SOLID", "TRACE", "3DFACE", "MESH")
_DRAWN = ("obstacles", "area", "routes", "patrols", "zones", "alarm_zone")  # never a block's point
_NOUNS = {"sensors": "sensors", "obstacles": "obstacles", "area": "outlines", "routes": "routes"}
_FURTHEST = 1e15
_SAG = 1e-5  # of a curve's size: how far its chords may be from it


def drawing_layers(file: Path, role: str, wanted: str | None) -> list[str]:
    """Several layers may be picked at once, with commas between them."""
    names = list(
        dict.fromkeys(each.layer for each in entities_of(open_drawing(file), lambda _: False))
    )
    if wanted is not None:
        known = {plain(name) for name in names}
        several = "," in wanted and {plain(name) for name in wanted.split(",")} <= known
        return [*names, wanted if several else ALL]
    return names if role == "site" or any(is_named_for(role, name) for name in names) else [ALL]


def read_drawing(file: Path, blank: Layer, reading: Reading) -> Layer:
    """What CAD shows. A layer that is picked counts as switched on, and has all of its blocks."""
    drawing, left_out = open_drawing(file), Counter[str]()
    picked = set() if blank.name == ALL else {plain(name) for name in (blank.name or "").split(",")}
    as_points = blank.role not in _DRAWN

    def is_taken(entity: Entity) -> bool:
        return bool(picked & set(map(plain, entity.layers))) or not picked

    def is_place(entity: Entity) -> bool:
        return as_points and is_taken(entity) and not is_group(entity.shape)

    entities = list(filter(is_taken, entities_of(drawing, is_place, picked)))
    left_out.update(each.hidden for each in entities if each.hidden)
    if not picked:
        left_out["in paper space"] = sum(len(s) for s in drawing.layouts if s.is_any_paperspace)
    entities = [each for each in entities if not each.hidden]
    entities = [each for each in entities if each.kind != "INSERT" or not is_group(each.shape)]
    kinds = _kinds(blank.role, {each.kind for each in entities})
    rows, shapes = [], []
    for entity in entities:
        shape = _shape(entity.shape, blank.role) if entity.kind in kinds else None
        if shape is not None and (shape := entity.clipped(shape)).is_empty:
            left_out["clipped away"] += 1
        elif shape is not None:
            rows.append(entity)
            shapes.append(shape)
        elif entity.kind != "INSERT":
            left_out[entity.kind] += 1
        elif not as_points and not len(entity.shape.block() or ()):
            left_out["empty or in another file (INSERT)"] += 1

    table = pd.DataFrame(map(_attributes, rows), index=[row.handle for row in rows], dtype=object)
    layer = replace(blank, geometry=np.array(shapes, dtype=object), table=table, item="handle")
    used = sorted({row.layer for row in rows})
    if (nested := np.array([len(inner_blocks(row.shape)) > 1 for row in rows])).any():
        warn(
            f"{layer.subject(nested)}: a block that holds several others, and is taken as one. If "
            "each of them counts, explode it."
        )
    if not picked and len(used) > 1:
        example = f"{blank.origin.path if blank.origin else file}|layername={used[0]}"
        warn(
            f"{layer.subject()}: the CAD layers {quoted(used)} are all used. Pick one as "
            f'"{example}".'
        )
    if left_out := +left_out:
        counts = listing([f"{count:,} {kind}" for kind, count in left_out.items()], most=20)
        warn(f"{layer.subject()}: left out, as not {_NOUNS.get(layer.role, 'places')}: {counts}.")
    return _scaled(layer, drawing.header.get("$INSUNITS", 0), reading)


def _kinds(role: str, present: set[str]) -> tuple[str, ...]:
    """The entities that count. Circles are sensors only where there are no points or blocks."""
    if role == "sensors":
        return _POINTS if present & set(_POINTS) else ("CIRCLE",)
    if role in ("routes", "patrols"):
        return _CURVES
    return (*_CURVES, *_FILLS) if role in _DRAWN else (*_POINTS, *_CURVES, *_FILLS)


def _scaled(layer: Layer, code: int, reading: Reading) -> Layer:
    name, word = _UNITS.get(code, ("", ""))
    remedy = f"If it is not, give {DRAWING_UNITS.set_to('m')}, or its true units."
    if reading.drawing_units:
        name, word = next(pair for pair in _UNITS.values() if pair[1] == reading.drawing_units)
        remedy = ""
    if word:
        return in_units(layer, reading.crs, name, units.FACTORS["m"][word], remedy)
    if reading.crs is not None and not on_earth(reading.crs):
        remedy = f"If it is in millimetres, say, give {DRAWING_UNITS.set_to('mm')}."
        warn(f"{layer.subject()} states no units that are known, so it is read in metres. {remedy}")
    return layer


def _shape(shape: Any, role: str) -> shapely.Geometry | None:
    from ezdxf import path
    from ezdxf.render import MeshBuilder

    kind = shape.dxftype()
    if kind == "POINT":
        return shapely.Point(shape.dxf.location.vec2)
    if kind == "INSERT" or (kind, role) == ("CIRCLE", "sensors"):
        at = shape.dxf.insert if kind == "INSERT" else shape.dxf.center
        return shapely.Point(shape.ocs().to_wcs(at).vec2)  # a mirrored one has its own axes
    if kind == "3DFACE":
        return footprint(np.array([shapely.Polygon(shape.wcs_vertices(close=True))]))[0]
    if kind == "MESH" or (
        kind == "POLYLINE" and (shape.is_polygon_mesh or shape.is_poly_face_mesh)
    ):
        mesh = (MeshBuilder.from_mesh if kind == "MESH" else MeshBuilder.from_polyface)(shape)
        faces = [shapely.Polygon(face) for face in mesh.faces_as_vertices() if len(face) > 2]
        return footprint(np.array(faces))[0] if faces else None
    try:
        outlines = list(path.make_path(shape, segments=16).sub_paths())
    except (ValueError, ArithmeticError):
        raise OSError(f"a {kind} has a value that is not a finite number") from None
    lines = []
    for outline in outlines:
        frame = np.array(outline.control_vertices()).reshape(-1, 3)
        if not (np.abs(frame) < _FURTHEST).all():
            raise OSError(f"a {kind} has a coordinate that is infinite or absurdly large")
        size = np.ptp(frame, axis=0).max() if len(frame) else 0.0
        sag = max(_SAG * size, 1e-13 * np.abs(frame).max(initial=0))  # not under the rounding
        xy = [point.vec2 for point in outline.flattening(sag, segments=1)] if size else []
        if len(xy) > 1:
            closed = kind in _FILLS or outline.is_closed
            lines.append(shapely.LineString([*xy, xy[0]] if closed and xy[-1] != xy[0] else xy))
    if not lines:
        return None
    joined = lines[0] if len(lines) == 1 else shapely.MultiLineString(lines)
    return shapely.build_area(shapely.node(joined)) if kind in _FILLS else joined


def _attributes(entity: Entity) -> dict[str, Any]:
    """A block's attributes are columns, so that it can carry a sensor's parameters."""
    columns = {"Layer": entity.layer, "EntityHandle": entity.handle}
    if entity.kind == "INSERT":
        block = entity.shape
        angle = round(block.matrix44().ux.angle_deg, 9) % 360  # of its X axis, mirrored or not
        constants = (each for each in block.block() or () if each.dxftype() == "ATTDEF")
        attributes = (*(each for each in constants if each.is_const), *block.attribs)
        columns |= {"BlockName": block.dxf.name, BLOCK_ANGLE: angle}
        columns |= {each.dxf.tag: each.plain_text() for each in attributes}
    return columns
