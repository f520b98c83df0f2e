"""Numbers, switches and directions as people type them."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ...errors import InputError
from ...util.arrays import Floats
from ...util.messages import warn
from ..layer import Layer
from . import units

T = TypeVar("T")
Sector = tuple[float, float]  # azimuth and fov in degrees; the fov is NaN unless a range gives it

_BLANKS = {"", "null", "<null>", "none", "nan", "na", "n/a", "#n/a", "-", "\\n"}
_SWITCHES = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "on"), True) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n", "off"), False
)
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS = {point: 22.5 * turn for turn, point in enumerate(_POINTS.split())}

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a decimal mark, or thousands?
_DECIMAL_COMMA = re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+),\d+(e[+-]?\d+)?")
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
    " ": re.compile(r"[+-]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d*)?"),
}


def tidy(value: Any) -> str:
    """A value as trimmed lower-case text; empty for every way of writing NULL."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    text = unicodedata.normalize("NFKC", str(value)).replace("−", "-").replace("–", "-")
    text = text.strip(" \t\r\n\u200b\ufeff").lower()
    return "" if text in _BLANKS else text


def number(value: Any, unit: str = "", mark: str = "", factor: float = 1.0) -> float:
    """Read one number in `unit`, or NaN for a blank. `mark` is the decimal mark, if it is known.

    A value that names another unit is converted. One that names none is multiplied by `factor`.
    """
    if isinstance(value, Real):
        return float(value) * factor
    text = tidy(value).lstrip("'")
    if not text:
        return math.nan
    text, own = (
        (text[:-1].strip(), 0.01) if not unit and text[-1] == "%" else units.split_value(text, unit)
    )
    if _GROUPED[" "].fullmatch(text):
        text = re.sub("[ '’]", "", text)
    if _EITHER.fullmatch(text):
        if ("," in text and not mark) or ("." in text and mark == ","):
            whole, fraction = re.split("[.,]", text)
            decimal = f"{whole}.{fraction}" if "," in text else f"{whole},{fraction}"
            raise ValueError(
                f"could be a decimal or thousands. Write {decimal} or {whole}{fraction}"
            )
        text = text.replace(",", "." if mark == "," else "")
    elif _GROUPED[","].fullmatch(text):
        text = text.replace(",", "")
    elif _DECIMAL_COMMA.fullmatch(text) or _GROUPED["."].fullmatch(text):
        text = text.replace(".", "").replace(",", ".")
    try:
        return float(text.replace("_", "?")) * (own or factor)
    except ValueError:
        of_what = f" of {units.NAMES[unit]}" if unit in units.NAMES else ""
        raise ValueError(f"is not a number{of_what}. Write one such as 12.5") from None


def switch(value: Any) -> bool | None:
    text = tidy(value)
    if text and text not in _SWITCHES:
        raise ValueError("is neither yes nor no. Write yes, no, true, false, 1 or 0")
    return _SWITCHES.get(text)


def sectors(value: Any, mark: str = "", factor: float = 1.0) -> list[Sector]:
    """Read a direction as OpenStreetMap has it: 90, NE, north-east, 45-135, 90;270 or a list."""
    try:
        if isinstance(value, Real):
            return (
                [] if math.isnan(value) else [(_bearing(str(float(value)), ".", factor), math.nan)]
            )
        return [_sector(part, mark, factor) for part in _listed(tidy(value), mark)]
    except ValueError:
        raise ValueError(
            "is not a direction. Write degrees clockwise from north, a compass word such as NE, "
            "a range such as 45-135, or several of those with ; between them"
        ) from None


def bearing(value: Any, mark: str = "", factor: float = 1.0) -> float:
    """Read one direction, such as 90 or NE; NaN if it is blank."""
    try:
        ((degrees, fov),) = sectors(value, mark, factor) or [(math.nan, math.nan)]
    except ValueError:
        fov = 0.0
    if not math.isnan(fov):
        raise ValueError("is not one direction. Write degrees from north, or a word such as NE")
    return degrees


def _listed(text: str, mark: str) -> list[str]:
    """The items of a list, as people, JSON, GDAL and numpy write one."""
    if bracketed := re.fullmatch(r"[\[{](.*)[\]}]|\((?:\d+:)?(.*)\)", text, re.DOTALL):
        inside = bracketed[1] or bracketed[2] or ""
        parts = re.split("[,;]" if re.search("[,;]", inside) else r"\s+", inside)
    else:
        # A bare comma between digits is a decimal mark, unless no number has one like it.
        listing = text.count(",") > 1 and ";" not in text and "-" not in text and mark != ","
        parts = re.split("[;,]" if listing else r";|,(?!\d)|(?<!\d),", text)
    return [item for part in parts if (item := tidy(part.strip(" '\"")))]


def _sector(text: str, mark: str, factor: float) -> Sector:
    try:
        return _bearing(text, mark, factor), math.nan
    except ValueError:
        first, last = (_bearing(end.strip(), mark, factor) for end in re.split(r"(?<=[^-])-", text))
    if first == last:
        raise ValueError(text)
    fov = (last - first) % 360 or 360.0
    return (first + fov / 2) % 360, fov


def _bearing(text: str, mark: str, factor: float) -> float:
    # Spelt out, "north-east" is one word; in letters, "N-E" is a range.
    if re.fullmatch(r"((north|south|east|west)[\s_-]*)+", text):
        text = "".join(word[0] for word in re.findall("north|south|east|west", text))
    degrees = _COMPASS[text] if text in _COMPASS else number(text, "°", mark, factor)
    if not abs(degrees) <= 720:  # such as 999 or -9999 for no data
        raise ValueError(text)
    return degrees


def decimal_mark(layer: Layer, column: str) -> str:
    """The decimal mark that a column, or else its table, shows beyond doubt."""

    def texts(name: str) -> list[str]:
        if pd.api.types.is_numeric_dtype(layer.table[name]):
            return []
        cells = map(tidy, layer.table[name].dropna().astype(str).unique())
        return [units.split_value(units.split_value(text, "m")[0], "°")[0] for text in cells]

    def shown(values: list[str]) -> str:
        clear = [text for text in values if not _EITHER.fullmatch(text)]
        if any(map(_DECIMAL_COMMA.fullmatch, clear)):
            return ","
        return "." if any(map(_GROUPED[","].fullmatch, filter(lambda t: "," in t, clear))) else ""

    own = texts(column)
    doubtful = list(filter(_EITHER.search, own))
    if shown(own) or not doubtful or any("." in t and not _EITHER.fullmatch(t) for t in own):
        return shown(own)
    if layer.decimal_comma and any("," in text for text in doubtful):
        return ","
    return shown([text for name in layer.table.columns for text in texts(name)])


def parsed(layer: Layer, column: str, parse: Callable[[Any], T]) -> list[T]:
    """Parse each value of an attribute, and blame the features whose value makes no sense."""
    cells = [
        cell if isinstance(cell, Real) or not tidy(cell) else str(cell)
        for cell in layer.table[column].tolist()
    ]
    known: dict[Any, T] = {}
    for cell in dict.fromkeys(cells):
        try:
            known[cell] = parse(cell)
        except ValueError as reason:
            rows = [row for row, other in enumerate(cells) if other is not pd.NA and other == cell]
            raise InputError(f"{layer.subject(rows)}: {column} {cell!r} {reason}.") from None
    return [known[cell] for cell in cells]


def switches(layer: Layer, column: str) -> Floats:
    """An attribute as 1 for yes and 0 for no, NaN where it is blank."""
    return np.array(parsed(layer, column, switch), float)


def numbers(layer: Layer, column: str, unit: str = "") -> Floats:
    """An attribute as numbers in `unit`, NaN where it is blank. A conversion is warned of."""
    if unit and (beside := unit_column(layer, column)):
        pairs = zip(layer.table[column], map(tidy, layer.table[beside]), strict=True)
        texts = [
            f"{cell} {word}" if word and tidy(cell)[-1:].isdigit() else cell for cell, word in pairs
        ]
        layer = replace(layer, table=layer.table.assign(**{column: np.array(texts, object)}))
    factor, cells = column_factor(layer, column, unit), layer.table[column]
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(dtype=float, na_value=np.nan) * factor
    mark = decimal_mark(layer, column)
    found = parsed(layer, column, lambda cell: number(cell, unit, mark, factor))
    distinct = cells.dropna().astype(str).unique() if unit else ()
    if foreign := [t for t in distinct if units.split_value(tidy(t), unit)[1] not in (None, 1)]:
        warn(
            f"{layer.subject()}: values of {column!r} such as {foreign[0]!r} were converted to "
            f"{units.NAMES[unit]}."
        )
    return np.array(found, dtype=float)


def unit_column(layer: Layer, column: str) -> str | None:
    """The column that holds the unit of each of another's values."""
    return layer.column(*(f"{column}_{end}" for end in ("unit", "units", "uom")))


def column_factor(layer: Layer, column: str, unit: str) -> float:
    """What a plain 1 in a column comes to in `unit`, going by its heading."""
    word, factor = units.heading_unit(column, unit), units.heading_factor(column, unit)
    if unit and word and factor is None:
        warn(
            f"{layer.subject()}: {word!r} is no known unit, so {column!r} is read in "
            f"{units.NAMES[unit]}."
        )
    elif factor not in (None, 1):
        warn(f"{layer.subject()}: {column!r} was converted from {word} to {units.NAMES[unit]}.")
    return factor or 1.0
