"""Users' layers as the layers of a site's file, and empty ones to draw in."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..gis import shapes
from ..gis.layer import FieldMap, Layer
from ..gis.text import values
from ..gis.write.vectors import features
from ..options.sensors import MODELS
from ..options.site_file import DRAWINGS, Drawing
from .attributes import attributes

_TYPES = {"name": object, "opaque": "boolean", "gate": "boolean", "fixed": "boolean"}
_SEVERAL = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)


def empty_layer(drawing: Drawing, crs: CRS) -> gpd.GeoDataFrame:
    columns = {each.name: pd.Series(dtype=_TYPES.get(each.name, float)) for each in drawing.columns}
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(), crs=crs)


def names_products(layer: Layer, field_map: FieldMap) -> bool:
    """Whether the column `model` holds makes of camera, and no sensing model."""
    column = None if "model" in field_map else layer.column("model")
    words = set(map(values.tidy, layer.table[column])) - {""} if column else set()
    return bool(words) and not words & set(MODELS)


def with_form(layer: Layer, field_map: FieldMap) -> Layer:
    """The cameras, with an empty column for each entry of the form that they lack."""
    lacking = {
        column.name: pd.Series(None, layer.table.index, _TYPES.get(column.name, float))
        for column in DRAWINGS["cameras"].columns
        if column.name not in field_map and not attributes(layer, column.name, field_map)
    }
    return replace(layer, table=layer.table.assign(**lacking))


def stored_parts(layer: Layer) -> Iterator[tuple[str, gpd.GeoDataFrame]]:
    """The usual name and the features of each layer that this one becomes."""
    if layer.role != "obstacles":
        yield "cameras" if layer.role == "sensors" else layer.role, stored_frame(layer)
        return
    if (shapely.get_type_id(layer.geometry) == shapely.GeometryType.GEOMETRYCOLLECTION).any():
        layer = shapes.exploded(layer)
    solid = shapely.get_dimensions(layer.geometry) == 2
    for name, rows in (("fences", ~solid), ("buildings", solid)):
        if rows.any():
            yield name, stored_frame(layer[rows])


def stored_frame(layer: Layer) -> gpd.GeoDataFrame:
    """QGIS edits a layer of one type of geometry, so single ones join any that are multiple."""
    geometry, kinds = layer.geometry.copy(), shapely.get_type_id(layer.geometry)
    for dimension, several in enumerate(_SEVERAL):
        single = kinds == (0, 1, 3)[dimension]
        if single.any() and (kinds == dimension + 4).any():
            geometry[single] = several(geometry[single], indices=np.arange(single.sum()))
    if "fid" in layer.table and layer.origin is not None:  # QGIS's copy has its ids twice
        repeated = layer.table["fid"].isna() | (layer.table["fid"] == layer.table.index)
        layer = replace(layer, table=layer.table.drop(columns=["fid"] if repeated.all() else []))
    if layer.decimal_comma:  # the copy would not show what its commas mean
        layer = replace(layer, table=layer.table.map(_with_point))
    return features({}, geometry, layer.crs, layer, "source_").reset_index(drop=True)


def _with_point(cell: object) -> object:
    is_decimal = isinstance(cell, str) and re.fullmatch(r"\s*[+-]?\d+,\d+\s*[^\d,;]*", cell)
    return str(cell).replace(",", ".") if is_decimal else cell


def is_within(old: Layer, new: gpd.GeoDataFrame) -> bool:
    """Whether replacing a stored layer by these features would lose nothing."""

    def cells(table: Mapping[str, pd.Series], name: str) -> list[str]:
        return list(map(values.tidy, table[name])) if name in table else [""] * len(old)

    if len(old) != len(new):
        return not len(old)
    same = shapely.to_wkb(old.geometry) == shapely.to_wkb(shapely.force_2d(new.geometry.to_numpy()))
    return bool(same.all()) and all(cells(old.table, n) == cells(new, n) for n in old.table)
