"""Response curves as users write them: in an attribute, or as a table."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...gis import sources
from ...gis.formats.tables import is_distance
from ...gis.layer import Address, FieldMap, Layer, Reading
from ...gis.sources import Source
from ...gis.text import values
from ...options.detection import CURVE
from ...sensing import curves
from ...util import limits
from ...util.arrays import Flags, Floats
from ...util.messages import quoted
from ..attributes import attributes, filled_rows, own_columns

_BEFORE_A_PAIR = re.compile(r"\s*[,\n]\s*(?=[^,:]*:)|\s+(?=[\d.]+\s*:)")


def _spline_of(cell: Any) -> Floats | None:
    if not (text := values.tidy(cell).strip("{}[](),; ")):
        return None
    pairs = [
        it.split(":") for it in (text.split(";") if ";" in text else _BEFORE_A_PAIR.split(text))
    ]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("is not pairs of a distance and a response. Write 0:0.99, 200:0.9, 900:0")
    marks = "," if re.search(r"\d,\d", "".join(response for _, response in pairs)) else ""
    distances = [values.number(metres.strip("'\" "), "m", marks) for metres, _ in pairs]
    return curves.spline(distances, [values.number(it, "", marks) for _, it in pairs])


def curve_text(source: Source, reading: Reading) -> tuple[str, Address | None]:
    """A site's curve as an attribute would have it, and the file that it came from."""
    if CURVE.kind.is_word(source):
        return source, None
    layer = sources.read(source, CURVE.name, reading)
    distance = next(filter(is_distance, layer.table.columns), None)
    others = own_columns(layer, "response", "") or [it for it in layer.table if it != distance]
    if distance is None or len(others) != 1:
        raise InputError(
            f"{layer.subject()} has the columns {quoted(layer.table.columns)}. Head two of them "
            "distance and response."
        )
    pairs = np.array([values.numbers(layer, distance, "m"), values.numbers(layer, others[0])])
    is_empty = np.isnan(pairs)
    if (is_half := is_empty[0] != is_empty[1]).any():
        raise InputError(
            f"{layer.subject(is_half)}: a distance or a response is missing. Fill it in, or delete "
            "the row."
        )
    pairs = pairs[:, ~is_empty[0]]
    try:
        curves.spline(*pairs)
    except ValueError as reason:
        raise InputError(f"{layer.subject()} {reason}.") from None
    return curves.as_text(*pairs), layer.origin


def has_curve(layer: Layer, defaults: Mapping[str, Any], field_map: FieldMap) -> Flags:
    return filled_rows(layer, attributes(layer, CURVE.name, field_map)) | (CURVE.name in defaults)


def splines_of(
    layer: Layer, is_curve: Flags, defaults: Mapping[str, Any], field_map: FieldMap
) -> NDArray[Any]:
    """That of each sensor whose model is the curve; else None."""
    try:
        usual = _spline_of(defaults.get(CURVE.name))
    except ValueError as reason:
        raise InputError(f"The curve {defaults[CURVE.name]!r:.80} {reason}.") from None
    found, rows = np.full(len(layer), None), np.flatnonzero(is_curve)
    own = [
        values.parsed(layer[rows], it, _spline_of) for it in attributes(layer, "curve", field_map)
    ]
    for row, *given in zip(rows, *own, strict=True):
        found[row] = next((each for each in (*given, usual) if each is not None), None)
    if lacking := [row for row in rows.tolist() if found[row] is None]:
        raise InputError(
            f"{layer.subject(lacking)}: the curve model needs a curve. Fill in an attribute named "
            f"curve, such as 0:0.99, 200:0.9, 900:0, or give {CURVE.set_to()}."
        )
    knots = len(layer) * max(map(len, found[rows]), default=0)
    limits.at_most(knots, limits.KNOTS, "points of curves", "Give each curve fewer distances.")
    return found


def ranges_of(splines: NDArray[Any]) -> Floats:
    return np.array([np.nan if it is None else it[-1, curves.DISTANCE] for it in splines], float)
