"""Layers from the formats that GDAL reads."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyproj.exceptions import CRSError

from ...options.columns import is_named_for
from ...util.messages import warn
from ..layer import Layer, Reading
from ..repair import JSON, check_features, code_page, definition, sidecar
from . import tables
from .domains import with_meanings
from .openstreetmap import out_of_doors
from .surfaces import recovered
from .tags import with_descriptions, with_tags

_SHAPES = {"sensors": "Point", "area": "Polygon", "obstacles": "Polygon|Line", "routes": "Line"}
_SHAPES |= {"patrols": "Line", "alarm_zone": "Polygon"}


def feature_layers(file: Path, role: str, wanted: str | None) -> list[str]:
    """The layers of a file. Those whose geometry suits the role come first."""
    kinds = dict(pyogrio.list_layers(file).tolist())
    if wanted is not None or len(kinds) == 1:
        return list(kinds)
    names = [name for name in kinds if kinds[name] or is_named_for(role, name)] or list(kinds)
    return sorted(names, key=lambda name: not suits(role, kinds[name] or ""))


def suits(role: str, geometry_type: str) -> bool:
    return bool(re.search(_SHAPES.get(role, "."), geometry_type))


def read_features(file: Path, blank: Layer, reading: Reading, name: str | None = None) -> Layer:
    """The layer that `blank` names, or the one that GDAL knows as `name`."""
    suffix, name = file.suffix.lower(), name or blank.name
    is_flat = not (blank.role == "obstacles" or (reading.keeps_z and blank.role == "routes"))
    options = {"layer": name, "fid_as_index": True, "force_2d": is_flat, "on_invalid": "fix"}
    if suffix == ".shp" and not sidecar(file, ".dbf"):
        warn(f"{blank.subject()} has no .dbf file, so its attributes are lost. Restore that file.")
    frame = _read_frame(file, encoding=code_page(file, blank.subject(), reading), **options)
    if suffix in JSON:
        check_features(file, len(frame))
    _restore_whole_numbers(frame, file, name)
    frame, blank = with_meanings(frame, file, name), replace(blank, item="feature")
    if not hasattr(frame, "crs"):
        return tables.located(replace(blank, table=frame), reading)
    table = pd.DataFrame(frame.drop(columns="geometry"))
    if suffix == ".gpx":  # it lists every field that it could have
        table = table.dropna(axis=1, how="all").rename(
            columns=lambda name: name.removeprefix("ogr_")
        )
    own = frame.crs
    # GeoJSON that names no CRS passes for longitude and latitude, whatever its numbers.
    if suffix in JSON and own and own.is_geographic and np.abs(frame.total_bounds).max() > 360:
        own = None
    layer = replace(blank, geometry=frame.geometry.to_numpy(), table=table, crs=own)
    layer = with_descriptions(_with_refused(layer, file, name, is_flat), reading)
    layer = with_tags(layer, reading) if layer.role in ("sensors", "obstacles") else layer
    is_from_osm = layer.role == "sensors" and "man_made" in layer.table
    return out_of_doors(layer) if is_from_osm else layer


def _with_refused(layer: Layer, file: Path, name: str | None, is_flat: bool) -> Layer:
    """Recover each geometry that is made of triangles, or has a line of a single point."""
    missing = np.flatnonzero(shapely.is_missing(layer.geometry))
    if not len(missing):
        return layer
    stored = pyogrio.raw.read(file, name, columns=[], force_2d=is_flat, encoding="latin-1")[2]
    geometry = layer.geometry.copy()
    geometry[missing] = [recovered(wkb) if wkb else None for wkb in stored[missing]]
    if len(mended := missing[shapely.get_dimensions(geometry[missing]) == 1]):
        warn(f"{layer.subject(mended)}: a part of the line is a single point, which was left out.")
    return layer.with_geometry(geometry)


def _read_frame(file: Path, **options: Any) -> pd.DataFrame:
    try:
        return pyogrio.read_dataframe(file, **options)
    except CRSError:  # GDAL gave a code from a newer register than pyproj has
        table = pyogrio.read_dataframe(file, read_geometry=False, **options)
        meta, _, wkb, _ = pyogrio.raw.read(file, options["layer"], columns=[], force_2d=True)
        shapes = shapely.from_wkb(wkb, on_invalid="fix")
        return gpd.GeoDataFrame(table, geometry=shapes, crs=definition(meta["crs"]))


def _restore_whole_numbers(frame: pd.DataFrame, file: Path, layer: str | None) -> None:
    """One NULL turns a column of integers or switches into floats, which spoils long ids."""
    holed = [name for name in frame.select_dtypes("float") if frame[name].hasnans]
    if not holed or frame.index.has_duplicates:
        return
    info = pyogrio.read_info(file, layer=layer, encoding="latin-1")
    for name, kind in zip(frame.columns, info["dtypes"], strict=False):
        if name in holed and (kind == "bool" or kind.startswith("int")):
            known = frame[name].dropna()
            if (known.abs() >= 2**53).any():
                exact = {"columns": [name], "fids": known.index, "read_geometry": False}
                known = pd.Series(pyogrio.raw.read(file, layer, **exact)[3][0], known.index)
            frame[name] = known.astype("boolean" if kind == "bool" else "Int64")
