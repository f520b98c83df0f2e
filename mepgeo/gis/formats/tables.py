"""Layers from tables: CSV files, and the rows of any other."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ...errors import InputError
from ...options.detection import CURVE
from ...options.improving import CATALOGUE
from ...options.inputs import ENCODING
from ...options.sensors import FIELD_MAP
from ...options.target import ZONE_CLASSES
from ...util.arrays import Floats
from ...util.messages import listing, plural, quoted, warn
from ..crs.naming import in_units
from ..layer import Layer, Reading, plain
from ..text import units
from ..text.encodings import decoded
from ..text.geometry_text import USUAL_NAMES, geometries, is_geometry
from ..text.values import numbers

Rows = Iterable[tuple[int, list[str]]]  # each with its number as a spreadsheet shows it

_PLANE = [
    ("x", "y"),
    ("easting", "northing"),
    ("east", "north"),
    ("point_x", "point_y"),
    ("xcoord", "ycoord"),
    ("x_coord", "y_coord"),
]
_GLOBE = [(lon, lat) for lon in ("lon", "long", "lng", "longitude") for lat in ("lat", "latitude")]
_POSITION = re.compile(
    r"[ .,+−-]*\d[\d .,'°eE+-]*|[A-Za-z ]+\([\d (),.eE+-]+\)"
)  # a number, or WKT
_UNPLACED = {
    ZONE_CLASSES.name: "two columns class and speed_factor",
    CURVE.name: "two columns distance and response",
    CATALOGUE.name: "columns product, kind and price",
}
_OF_PRODUCTS = re.compile(r"product|name|kind|type|(unit_)?(price|cost)(_.*)?")
_TITLE_ROWS = 100


def csv_rows(
    path: Path, label: str, reading: Reading, is_header: Callable[[list[str]], object]
) -> tuple[list[tuple[int, list[str]]], str]:
    """A CSV file's numbered rows, split by whichever separator reveals a header, and that one."""
    text = str(decoded(path.read_bytes(), label, reading.encoding)).strip("\ufeff\x1a\0")
    if text[:40].count("\0") > 2:
        raise InputError(
            f"{label} is not text, or is UTF-16 with no byte-order mark. Save it as UTF-8, or give "
            f"{ENCODING.set_to('utf-16-le')}."
        )

    def rows(separator: str) -> Rows:
        lines = io.StringIO(text, newline=None)
        return enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), start=1)

    def has_header(separator: str) -> bool:
        return any(is_header(cells) for _, cells in islice(rows(separator), _TITLE_ROWS))

    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    try:
        separator = next(filter(has_header, ",;\t| "), ",")
        return list(rows(separator)), separator
    except csv.Error as reason:
        raise InputError(f"{label}: {reason}. Save it again as CSV.") from None


def read_csv(path: Path, blank: Layer, reading: Reading) -> Layer:
    rows, separator = csv_rows(
        path,
        blank.subject(),
        reading,
        lambda cells: _key_columns(cells, blank.role, reading) or any(map(is_geometry, cells)),
    )
    return from_rows(rows, replace(blank, decimal_comma=separator == ";"), reading)


def from_rows(rows: Rows, blank: Layer, reading: Reading) -> Layer:
    """Make a layer of rows of text, passing over titles, comments and empty rows."""
    filled = [(n, [c.strip() for c in cells]) for n, cells in rows if any(map(str.strip, cells))]
    headers = (
        (at, cells)
        for at, (_, cells) in enumerate(filled[:_TITLE_ROWS])
        if _key_columns(cells, blank.role, reading)
    )
    # Geometry is known by its look too, whatever the heading above it.
    above = (
        pair for pair in enumerate(filled[:_TITLE_ROWS], -1) if any(map(is_geometry, pair[1][1]))
    )
    top = next(chain((at for at, _ in headers), (at for at, _ in above)), -1)
    header = filled[top][1] if top >= 0 else []
    if not header and blank.role in _UNPLACED:
        raise InputError(f"{blank.subject()}: head its {_UNPLACED[blank.role]}.")
    if not header:
        raise InputError(
            f"{blank.subject()}: no row names the coordinates. Head two columns x and y, or lon "
            f"and lat, or name them with {FIELD_MAP.set_to({'x': 'COLUMN', 'y': 'COLUMN'})}."
        )
    repeat = header
    if filled[top + 1 :] and units.is_units_row(filled[top + 1][1]):
        top, header = top + 1, units.with_units(header, filled[top + 1][1])
    named = {name: at for at, name in enumerate(header) if name}
    if repeated := [name for name in named if header.count(name) > 1]:
        raise InputError(
            f"{blank.subject()}: several columns are named {quoted(repeated)}. Rename."
        )

    position = [named[name] for name in _key_columns(header, blank.role, reading)]
    body, hashed = {}, []
    for row, cells in filled[top + 1 :]:
        if any(_swallowed_rows(cell, len(header)) for cell in cells if "\n" in cell):
            raise InputError(f"{blank.subject()}, row {row}: a quote is left open. Close it.")
        if cells == repeat:
            continue
        if cells[0].startswith("#"):  # a comment, or a name such as "#3 north gate"
            placed = (at < len(cells) and _POSITION.fullmatch(cells[at]) for at in position)
            if (position and all(placed)) or any(map(is_geometry, cells)):
                hashed.append(row)
            elif not re.fullmatch(r"#\S+", cells[0]):
                continue
        if row == filled[-1][0] and re.fullmatch(r"(grand )?(totals?|sum):?", cells[0].lower()):
            warn(f"{blank.subject()}, row {row}: taken for a row of totals, and left out.")
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{blank.subject()}, row {row}: there are {len(cells)} cells under {len(header)} "
                "headings. Put quotes round values that hold the separator, decimal commas too."
            )
        body[row] = [cells[at] if at < len(cells) and cells[at] else None for at in named.values()]
    if 0 < len(hashed) < len(body):
        warn(
            f"{blank.subject()}, {plural(len(hashed), 'row')} {listing(hashed)}: used, though it "
            "opens with #, since it has coordinates. If it is a comment, delete it."
        )
    table = pd.DataFrame(list(body.values()), index=list(body), columns=list(named), dtype=object)
    layer = located(replace(blank, table=table), reading)
    return replace(layer, table=layer.table.apply(typed))


def _swallowed_rows(cell: str, columns: int) -> bool:
    """Whether a cell of several lines holds what looks like further rows, coordinates and all."""
    rows = (re.split("[,;\t|]", line) for line in cell.splitlines()[1:])
    return any(
        len(row) >= columns and sum(bool(re.fullmatch(r"[ \d.+-]+", c)) for c in row) >= 2
        for row in rows
    )


def located(layer: Layer, reading: Reading) -> Layer:
    """Give a table the geometry that its columns describe."""
    layer = replace(layer, geometry=np.full(len(layer.table), None))
    if layer.role in _UNPLACED:
        return layer
    columns = _position_columns(list(layer.table.columns), reading)
    columns = (
        columns
        or [name for name, cells in layer.table.items() if any(map(is_geometry, cells[:20]))][:1]
    )
    if not columns:
        raise InputError(
            f"{layer.subject()} has no geometry, and no columns x and y, or lon and lat. "
            f"Its columns are {quoted(layer.table.columns)}."
        )
    if len(columns) == 1:
        shapes, crs = geometries(layer, columns[0])
        return replace(layer, geometry=shapes, crs=crs, table=layer.table.drop(columns=columns))

    # A note under the table has no digit in either coordinate.
    digits = layer.table[columns].astype(str).apply(lambda c: c.str.contains(r"\d", na=False))
    placed = digits.any(axis=1).to_numpy(dtype=bool)
    on_globe = tuple(map(_heading, columns)) in _GLOBE
    x, y = np.full((2, len(layer)), np.nan)
    x[placed], y[placed] = (_coordinates(layer[placed], column, on_globe) for column in columns)
    if (half := np.isnan(x) != np.isnan(y)).any():
        raise InputError(f"{layer.subject(half)}: one coordinate is missing. Fill it in.")
    points = np.where(np.isnan(x), np.array(None), shapely.points(x, y))
    crs = reading.crs
    in_degrees = on_globe and not (np.abs([x, y]) > 360).all() and not (crs and crs.is_geographic)
    layer = replace(layer, geometry=points, crs=CRS("EPSG:4326") if in_degrees else None)
    if not on_globe and (metres := units.heading_factor(columns[0], "m")):
        return in_units(layer, crs, units.split_heading(columns[0])[1], metres, "")
    return layer


def _coordinates(layer: Layer, column: str, on_globe: bool) -> Floats:
    """The numbers as they stand. A unit in the heading is left to the CRS."""
    name = units.split_heading(column)[0] if on_globe else column
    table = layer.table.rename(columns={column: name}) if name not in layer.table else layer.table
    return numbers(replace(layer, table=table), name, "°" if on_globe else "")


def _heading(name: object) -> str:
    """A heading without its unit, as in "X (m)"."""
    return re.sub(r"^#_?|_?[(\[].*[)\]]$|_dd$", "", plain(units.split_heading(name)[0]))


def is_distance(name: str) -> bool:
    return re.match(r"(dist(ance)?|range|met(re|er)s)($|_)", _heading(name)) is not None


def _key_columns(names: list[str], role: str, reading: Reading) -> list[str]:
    """Those by which a row of headings is known."""
    if role == CURVE.name:
        return list(filter(is_distance, names)) if len(names) > 1 else []
    if role == CATALOGUE.name:
        found = [name for name in names if _OF_PRODUCTS.fullmatch(_heading(name))]
        return found if found[1:] else []
    if role != ZONE_CLASSES.name:
        return _position_columns(names, reading)
    wanted = {"speed_factor", *map(plain, reading.field_map.get("speed_factor", ()))}
    return [name for name in names if plain(name) in wanted]


def _position_columns(names: list[str], reading: Reading) -> list[str]:
    found = {_heading(name): name for name in reversed(names)}
    crs = reading.crs
    # With both kinds of column, x and y serve only if their CRS is known.
    pairs = [*_PLANE, *_GLOBE] if crs and not crs.is_geographic else [*_GLOBE, *_PLANE]
    mapped = tuple(_heading((reading.field_map.get(axis) or (axis,))[0]) for axis in "xy")
    for wanted in [
        *([mapped] if mapped != ("x", "y") else []),
        *pairs,
        *zip(USUAL_NAMES, strict=True),
    ]:
        if all(name in found for name in wanted):
            return [found[name] for name in wanted]
    return []


def typed(column: pd.Series) -> pd.Series:
    """Whole numbers as numbers. Codes such as 007, and all else, stay as they were typed."""
    whole = column.dropna().astype(str).str.fullmatch(r"0|-?[1-9][0-9]{0,14}")
    return pd.to_numeric(column).astype("Int64") if len(whole) and whole.all() else column
