"""Writing values into a user's layer, under its own columns and in their types and units."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...gis.layer import Layer
from ...gis.text import values
from ...gis.text.units import heading_factor


def in_units(layer: Layer, column: str, value: float, unit: str) -> dict[str, Any]:
    """The cells that state a value. A column of units beside it must not convert it again."""
    beside = unit and values.unit_column(layer, column)
    cell = float(f"{value / (heading_factor(column, unit) or 1.0):.12g}")
    return {column: cell} | ({beside: None} if beside else {})


def as_text(layer: Layer, column: str, value: float) -> str:
    """With the column's decimal mark. With three decimals, 1.234 could be taken for thousands."""
    text = re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value:.12g}")
    has_commas = layer.decimal_comma or (
        column in layer.table and values.decimal_mark(layer, column) == ","
    )
    return text.replace(".", ",") if has_commas else text


def with_feature(layer: Layer, shape: shapely.Geometry) -> Layer:
    """The layer with one more feature, whose cells are empty."""
    table, ids = layer.table, layer.table.index.to_flat_index()
    nullable = dict.fromkeys(table.select_dtypes("integer").columns, "Int64")
    nullable |= dict.fromkeys(table.select_dtypes("bool").columns, "boolean")
    table = table.astype(nullable).reset_index(drop=True).reindex(range(len(table) + 1))
    number = max(ids, default=0) + 1 if ids.dtype.kind in "iu" or not len(ids) else len(ids) + 1
    table.index = pd.Index([*ids, max(number, 1)], tupleize_cols=False)
    return replace(layer, geometry=np.append(layer.geometry, [shape]), table=table)


def with_cells(layer: Layer, row: int, cells: Mapping[str, Any]) -> tuple[Layer, dict[str, Any]]:
    """The layer with these cells in one row, and the cells as it holds them.

    A column keeps its type, unless that would spoil the value.
    """
    table, held = layer.table.copy(), {}
    for name, value in cells.items():
        usual = {bool: "boolean", float: float}.get(type(value), object)
        column = table[name] if name in table else pd.Series(None, table.index, usual)
        kind = column.dtype.kind
        if isinstance(value, str) or kind not in "biuf":
            column = column.astype(object)
            if isinstance(value, bool):
                value = "yes" if value else "no"
            elif isinstance(value, float):
                value = as_text(layer, name, value)
        elif kind in "iu" and value is not None and float(value).is_integer():
            column, value = column.astype("Int64"), int(value)
        elif not (kind == "b" and isinstance(value, bool)):
            column = column.astype(float)
            value = None if value is None else float(value)
        own = column.array.copy()
        own[row] = held[name] = value
        table[name] = pd.Series(own, table.index, column.dtype)
    return replace(layer, table=table), held
