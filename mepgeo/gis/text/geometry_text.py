"""Geometry in a table's cell: well-known text or binary, or GeoJSON."""

import re
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from ...errors import InputError
from ...util.arrays import Geometries
from ...util.messages import listing
from ..crs.naming import parse
from ..layer import Layer
from .values import parsed, tidy

_TEXT = re.compile(
    r"(srid=\d+;)? *(multi|geometry)?(point|linestring|polygon|collection) *z?m? *\([^a-df-z]*\)"
    r"|(srid=\d+;)? *geometrycollection *z?m? *\(.*\)"
    r"|0[01]0[0-9a-f]{39,}"
    r"""|\{.*"coordinates".*\}""",
    re.IGNORECASE | re.DOTALL,
)
_NAMED_CRS = re.compile(r"srid=(\d{1,9});", re.IGNORECASE)

USUAL_NAMES = (
    "wkt", "geometry", "geom", "wkt_geom", "the_geom", "wkb_geometry", "geometry_wkt", "geom_wkt",
    "wkt_geometry",
)  # fmt: skip


def is_geometry(cell: object) -> bool:
    return isinstance(cell, str) and bool(_TEXT.fullmatch(cell.strip()))


def geometries(layer: Layer, column: str) -> tuple[Geometries, CRS | None]:
    """A column as geometries, and their CRS if they name one."""
    cells = layer.table[column].map(lambda cell: cell.hex() if isinstance(cell, bytes) else cell)
    shapes = parsed(replace(layer, table=cells.to_frame()), column, _geometry)
    found = np.array(shapes, dtype=object)
    codes = sorted(set(shapely.get_srid(found).tolist()) - {-1, 0})
    if len(codes) > 1:
        raise InputError(f"{layer.subject()}: {column} mixes the CRSs {listing(codes)}. Use one.")
    return shapely.set_srid(found, 0), parse(f"EPSG:{codes[0]}") if codes else None


def _geometry(cell: object) -> shapely.Geometry | None:
    text = str(cell).strip()
    try:
        if not tidy(cell):
            return None
        if text.startswith("{"):
            return shapely.from_geojson(text)
        if named := _NAMED_CRS.match(text):
            return shapely.set_srid(shapely.from_wkt(text[named.end() :]), int(named[1]))
        return shapely.from_wkb(text) if text.startswith("0") else shapely.from_wkt(text)
    except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError):
        raise ValueError("is not well-known text. Write it as POINT (10 20)") from None
