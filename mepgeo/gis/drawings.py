"""CAD plans in DXF. A CAD layer is a layer, and what an entity means depends on the role.

As a sensor, a block is the point at which it is inserted. As an obstacle, it is what it draws.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..options.inputs import DRAWING_UNITS
from ..util import limits
from ..util.messages import listing, quoted, warn
from . import units
from .crs import in_units, on_earth
from .dxf_file import open_drawing
from .features import is_named_for
from .layer import Layer, Reading, plain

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
_FILLS = ("HATCH", "MPOLYGON", "SOLID", "TRACE", "3DFACE")
_NOUNS = {"sensors": "sensors", "obstacles": "obstacles", "area": "outlines", "routes": "routes"}
_DEEPEST, _MOST_ENTITIES = 16, 2_000_000  # blocks within blocks, and all that they unfold to
_FURTHEST = 1e15
_SAG = 1e-5  # of a curve's size: how far its chords may be from it


class Entity(NamedTuple):
    shape: Any  # ezdxf's
    layer: str
    handle: str  # its own, or that of the block that it is in

    @property
    def kind(self) -> str:
        return self.shape.dxftype()


def drawing_layers(file: Path, role: str, wanted: str | None) -> list[str]:
    """Several layers may be picked at once, with commas between them."""
    names = list(
        dict.fromkeys(each.layer for each in _entities(open_drawing(file), lambda _: False))
    )
    if wanted is not None:
        known = {plain(name) for name in names}
        several = "," in wanted and {plain(name) for name in wanted.split(",")} <= known
        return [*names, wanted if several else ALL]
    return names if role == "site" or any(is_named_for(role, name) for name in names) else [ALL]


def read_drawing(file: Path, blank: Layer, reading: Reading) -> Layer:
    drawing, left_out = open_drawing(file), Counter[str]()
    picked = None if blank.name == ALL else {plain(name) for name in (blank.name or "").split(",")}
    hidden = {plain(each.dxf.name) for each in drawing.layers if each.is_off() or each.is_frozen()}
    as_points = blank.role not in ("obstacles", "area", "routes")

    def is_taken(name: str) -> bool:
        return (
            plain(name) not in {*hidden, "defpoints"} if picked is None else plain(name) in picked
        )

    entities = list(_entities(drawing, lambda name: as_points and is_taken(name)))
    if picked is None:
        left_out["on hidden layers"] = sum(plain(each.layer) in hidden for each in entities)
        left_out["in paper space"] = sum(len(s) for s in drawing.layouts if s.is_any_paperspace)
    entities = [each for each in entities if is_taken(each.layer)]
    kinds = _kinds(blank.role, {each.kind for each in entities})
    rows, shapes = [], []
    for entity in entities:
        shape = _shape(entity.shape, blank.role) if entity.kind in kinds else None
        if shape is not None:
            rows.append(entity)
            shapes.append(shape)
        elif entity.kind != "INSERT":
            left_out[entity.kind] += 1
        elif not as_points and not len(entity.shape.block() or ()):
            left_out["empty or in another file (INSERT)"] += 1

    table = pd.DataFrame(map(_attributes, rows), index=[row.handle for row in rows], dtype=object)
    layer = replace(blank, geometry=np.array(shapes, dtype=object), table=table, item="handle")
    used = sorted({row.layer for row in rows})
    if picked is None and len(used) > 1:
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
    if role == "routes":
        return _CURVES
    return (*_CURVES, *_FILLS) if role in ("obstacles", "area") else (*_POINTS, *_CURVES, *_FILLS)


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


def _entities(drawing: Any, keeps_block: Callable[[str], bool]) -> Iterator[Entity]:
    """Model space, with each block followed by its content unless its layer `keeps_block`."""
    count = 0

    def unfold(shapes: Iterable[Any], outer: Entity | None, depth: int) -> Iterator[Entity]:
        nonlocal count
        for shape in shapes:
            count += shape.mcount if shape.dxftype() == "INSERT" else 1
            limits.at_most(count, _MOST_ENTITIES, "entities", "Save the layers that are needed.")
            layer = shape.dxf.get("layer", "0") if shape.dxf.is_supported("layer") else "0"
            layer = outer.layer if outer and layer == "0" else layer  # as CAD shows it
            entity = Entity(shape, layer, outer.handle if outer else shape.dxf.handle)
            if entity.kind != "INSERT":
                yield entity
                continue
            if shape.dxf.insert is None:
                raise OSError(f"the block {shape.dxf.name} has no insertion point")
            if depth > _DEEPEST:
                raise OSError("a block contains itself")
            for copy in shape.multi_insert() if shape.mcount > 1 else [shape]:
                yield entity._replace(shape=copy)
                if not keeps_block(layer) and copy.block() is not None:
                    yield from unfold(copy.virtual_entities(), entity, depth + 1)

    return unfold(drawing.modelspace(), None, 0)


def _shape(shape: Any, role: str) -> shapely.Geometry | None:
    from ezdxf import path

    kind = shape.dxftype()
    if kind == "POINT":
        return shapely.Point(shape.dxf.location.vec2)
    if kind == "INSERT" or (kind, role) == ("CIRCLE", "sensors"):
        at = shape.dxf.insert if kind == "INSERT" else shape.dxf.center
        return shapely.Point(shape.ocs().to_wcs(at).vec2)  # a mirrored one has its own axes
    if kind == "POLYLINE" and (shape.is_polygon_mesh or shape.is_poly_face_mesh):
        return None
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
        columns |= {"BlockName": block.dxf.name, "BlockAngle": block.dxf.rotation}
        columns |= {each.dxf.tag: each.plain_text() for each in block.attribs}
    return columns
