"""Layers from CSV files and spreadsheets."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..errors import InputError
from ..options.sensors import FIELD_MAP
from ..util.messages import listing, quoted, warn
from .layer import Layer, plain
from .values import numbers, parsed, tidy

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
_WKT = [("wkt",), ("geometry",), ("geom",), ("wkt_geom",)]
_POSITION = re.compile(
    r"[ .,+−-]*\d[\d .,'°eE+-]*|[A-Za-z ]+\([\d (),.eE+-]+\)"
)  # a number, or WKT
_TITLE_ROWS = 100
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(data: bytes, label: str) -> str:
    """Text in the encoding that its first bytes show, else UTF-8, else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:40]:
        encoding = "utf-16-le" if data.index(b"\0") % 2 else "utf-16-be"
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except UnicodeDecodeError:
        warn_of_code_page(label)
        return data.decode("cp1252", errors="replace")


def warn_of_code_page(label: str) -> None:
    warn(
        f"{label}: the text is not UTF-8, so it was read as Windows-1252. Numbers are not "
        "affected. If names look wrong, save the file as UTF-8."
    )


def csv_rows(
    path: Path, label: str, is_header: Callable[[list[str]], object]
) -> tuple[list[tuple[int, list[str]]], str]:
    """A CSV file's numbered rows, split by whichever separator reveals a header, and that one."""
    text = decode(path.read_bytes(), label)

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


def read_csv(path: Path, blank: Layer, crs: CRS | None, field_map: Mapping[str, str]) -> Layer:
    rows, separator = csv_rows(
        path, blank.subject(), lambda cells: _position_columns(cells, crs, field_map)
    )
    return from_rows(rows, replace(blank, decimal_comma=separator == ";"), crs, field_map)


def from_rows(rows: Rows, blank: Layer, crs: CRS | None, field_map: Mapping[str, str]) -> Layer:
    """Make a layer of rows of text, passing over titles, comments and empty rows."""
    filled = [(n, [c.strip() for c in cells]) for n, cells in rows if any(map(str.strip, cells))]
    headers = (
        (at, cells)
        for at, (_, cells) in enumerate(filled[:_TITLE_ROWS])
        if _position_columns(cells, crs, field_map)
    )
    top, header = next(headers, (0, []))
    if not header:
        raise InputError(
            f"{blank.subject()}: no row names the coordinates. Head two columns x and y, or lon "
            f"and lat, or name them with {FIELD_MAP.set_to({'x': 'COLUMN', 'y': 'COLUMN'})}."
        )
    named = {name: at for at, name in enumerate(header) if name}
    if repeated := [name for name in named if header.count(name) > 1]:
        raise InputError(
            f"{blank.subject()}: several columns are named {quoted(repeated)}. Rename."
        )

    position = [named[name] for name in _position_columns(header, crs, field_map)]
    body, hashed = {}, []
    for row, cells in filled[top + 1 :]:
        if any(_swallowed_rows(cell, len(header)) for cell in cells if "\n" in cell):
            raise InputError(f"{blank.subject()}, row {row}: a quote is left open. Close it.")
        if cells == header:
            continue
        if cells[0].startswith("#"):  # a comment, or a name such as "#3 north gate"
            if all(at < len(cells) and _POSITION.fullmatch(cells[at]) for at in position):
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
            f"{blank.subject()}, row{'s' * (len(hashed) > 1)} {listing(hashed)}: used, though it "
            "opens with #, since it has coordinates. If it is a comment, delete it."
        )
    table = pd.DataFrame(list(body.values()), index=list(body), columns=list(named), dtype=object)
    layer = located(replace(blank, table=table), crs, field_map)
    return replace(layer, table=layer.table.apply(_typed))


def _swallowed_rows(cell: str, columns: int) -> bool:
    """Whether a cell of several lines holds what looks like further rows, coordinates and all."""
    rows = (re.split("[,;\t|]", line) for line in cell.splitlines()[1:])
    return any(
        len(row) >= columns and sum(bool(re.fullmatch(r"[ \d.+-]+", c)) for c in row) >= 2
        for row in rows
    )


def located(layer: Layer, crs: CRS | None, field_map: Mapping[str, str]) -> Layer:
    """Give a table the geometry that its columns describe."""
    layer = replace(layer, geometry=np.full(len(layer.table), None))
    columns = _position_columns(list(layer.table.columns), crs, field_map)
    if not columns:
        raise InputError(
            f"{layer.subject()} has no geometry, and no columns x and y, or lon and lat. "
            f"Its columns are {quoted(layer.table.columns)}."
        )
    if len(columns) == 1:
        shapes = np.array(parsed(layer, columns[0], _from_wkt), dtype=object)
        return replace(layer, geometry=shapes, table=layer.table.drop(columns=columns))

    # A note under the table has no digit in either coordinate.
    digits = layer.table[columns].astype(str).apply(lambda c: c.str.contains(r"\d", na=False))
    placed = digits.any(axis=1).to_numpy(dtype=bool)
    on_globe = tuple(map(_heading, columns)) in _GLOBE
    x, y = np.full((2, len(layer)), np.nan)
    x[placed], y[placed] = (numbers(layer[placed], column, "°" * on_globe) for column in columns)
    if (half := np.isnan(x) != np.isnan(y)).any():
        raise InputError(f"{layer.subject(half)}: one coordinate is missing. Fill it in.")
    points = np.where(np.isnan(x), np.array(None), shapely.points(x, y))
    in_degrees = on_globe and not (np.abs([x, y]) > 360).all() and not (crs and crs.is_geographic)
    return replace(layer, geometry=points, crs=CRS("EPSG:4326") if in_degrees else None)


def _heading(name: object) -> str:
    """A heading without its unit, as in "X (m)"."""
    return re.sub(r"^#_?|_?[(\[].*[)\]]$|_(m|deg|dd)$", "", plain(name))


def _position_columns(names: list[str], crs: CRS | None, field_map: Mapping[str, str]) -> list[str]:
    found = {_heading(name): name for name in reversed(names)}
    # With both kinds of column, x and y serve only if their CRS is known.
    pairs = [*_PLANE, *_GLOBE] if crs and not crs.is_geographic else [*_GLOBE, *_PLANE]
    mapped = (_heading(field_map.get("x", "x")), _heading(field_map.get("y", "y")))
    for wanted in [*([mapped] if mapped != ("x", "y") else []), *pairs, *_WKT]:
        if all(name in found for name in wanted):
            return [found[name] for name in wanted]
    return []


def _from_wkt(cell: object) -> shapely.Geometry | None:
    try:
        return shapely.from_wkt(str(cell)) if tidy(cell) else None
    except (shapely.errors.ShapelyError, NotImplementedError):
        raise ValueError("is not well-known text. Write it as POINT (10 20)") from None


def _typed(column: pd.Series) -> pd.Series:
    """Whole numbers as numbers. Codes such as 007, and all else, stay as they were typed."""
    whole = column.dropna().astype(str).str.fullmatch(r"0|-?[1-9][0-9]{0,14}")
    return pd.to_numeric(column).astype("Int64") if len(whole) and whole.all() else column
