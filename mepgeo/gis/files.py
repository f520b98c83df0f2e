"""Layers from files: which layer is meant, and reading it in spite of what is missing."""

import os
import re
import warnings
import zipfile
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import CRSError

from ..errors import InputError
from ..options.inputs import OBSTACLES, SENSORS
from ..options.wording import Caller, wording
from ..util.messages import quoted, warn
from . import tables
from .file_names import reachable
from .layer import Address, Layer, plain
from .repair import JSON, check_features, code_page, definition, sidecar, unpacked

GDAL_ERRORS = (DataSourceError, DataLayerError)
_TEXT = (".csv", ".tsv", ".txt")
_SHEETS = (".xlsx", ".ods")
_KML_STYLING = ("tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon")
_BARRIER_NAMES = re.compile("obstacle|building|fence|wall|barrier", re.IGNORECASE)
_HARMLESS = re.compile(
    r"Measured \(M\)|winding order|Non closed ring|Several features with id|only be partially"
)


def read_file(source: Any, role: str, crs: CRS | None, field_map: Mapping[str, str]) -> Layer:
    """Read the layer that is named, else the one named like its role, else the only one."""
    path, wanted = Address.parse(source)
    with _reading(path, f"the {role}"), unpacked(path) as files:
        homes = {name: file for file in files for name in _layers(file, role, wanted)}
        name = _choose(list(homes), wanted, role, path)
        file = homes[name]
        blank = Layer(role, np.empty(0, object), pd.DataFrame(), None, name, Address(path, name))
        if file.suffix.lower() in _TEXT:
            return tables.read_csv(file, blank, crs, field_map)
        if file.suffix.lower() in _SHEETS:
            sheet = pyogrio.read_dataframe(
                file, layer=name, HEADERS="DISABLE", FIELD_TYPES="STRING"
            )
            rows = enumerate(sheet.fillna("").astype(str).to_numpy().tolist(), start=1)
            return tables.from_rows(rows, blank, crs, field_map)
        return _read_vector(file, blank, crs, field_map)


def site_layers(source: Any, given: Container[str] = ()) -> dict[str, str]:
    """The source of each role that a site's file has a layer for. `given` ones have others."""
    path, wanted = Address.parse(source)
    with _reading(path, "the site"), unpacked(path) as files:
        names = [name for file in files for name in _layers(file, "site", None)]
    roles = ("sensors", "obstacles", "area", "start", "goal", "routes")
    found = {role: name for role in roles if (name := _named_for(role, names))}
    if wanted is not None or not found:
        example = f"{path}|layername={wanted or next(iter(names), 'NAME')}"
        raise InputError(
            f"{source} is not a site: a file with layers named sensors, obstacles, area, start "
            f"and goal. Its layers are {quoted(names)}. Give each its role, as in "
            f"{SENSORS.set_to(example)}."
        )
    barriers = list(filter(_BARRIER_NAMES.search, names))
    if barriers and "obstacles" not in found and "obstacles" not in given:
        warn(
            f"{path} has no layer named obstacles, so {quoted(barriers)} blocked nothing. "
            f"To use it, give {OBSTACLES.set_to(f'{path}|layername={barriers[0]}')}."
        )
    return {role: f"{path}|layername={name}" for role, name in found.items()}


def warn_of_rest(source: Any, roles: list[str]) -> None:
    """A site's file that is given as the sensors supplies only those: tell of these others."""
    if not isinstance(source, str | os.PathLike):
        return
    path, wanted = Address.parse(source)
    if roles and wanted is None and path.suffix.lower() == ".gpkg":
        with _reading(path, "the site"), reachable(path) as link:
            names = _layers(link, "site", None)
        if len(names) > 1 and (rest := [name for name in names if plain(name) in roles]):
            in_python = wording().caller is Caller.PYTHON
            remedy = (
                "use Site.open" if in_python else f"give the file as the site, not as {SENSORS}"
            )
            warn(
                f"Only the sensors of {path} are used, not its {quoted(rest)}. For the whole "
                f"site, {remedy}."
            )


def credit(origin: Address) -> str | None:
    """The attribution that a GeoPackage carries in its metadata."""
    if origin.path.suffix.lower() != ".gpkg":
        return None
    with _reading(origin.path, "the credit"), reachable(origin.path) as link:
        info = pyogrio.read_info(link, layer=origin.layer)
    tags = (info["dataset_metadata"] or {}) | (info["layer_metadata"] or {})
    keys = ("ATTRIBUTION", "COPYRIGHT", "LICENCE", "LICENSE")
    return next((tags[key] for key in keys if key in tags), None)


@contextmanager
def _reading(path: Path, what: str) -> Iterator[None]:
    """Turn what goes wrong into our own errors and warnings."""
    step = pyogrio.get_gdal_config_option("OGR_ARC_STEPSIZE")
    pyogrio.set_gdal_config_options({"OGR_ARC_STEPSIZE": step or "1"})  # degrees a chord of a curve
    try:
        if not path.exists():
            raise InputError(f"Cannot read {what}: there is no file {path}. Check its name.")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except (*GDAL_ERRORS, CRSError, OSError, zipfile.BadZipFile, UnicodeError) as reason:
        cause = str(reason).split("; It might help")[0].rstrip(".")
        raise InputError(
            f"Cannot read {what} from {path}: {cause}. Give a whole GeoPackage, shapefile, "
            "GeoJSON, KML, GPX or CSV file."
        ) from None
    finally:
        pyogrio.set_gdal_config_options({"OGR_ARC_STEPSIZE": step})
    for category, text in dict.fromkeys((note.category, str(note.message)) for note in caught):
        if issubclass(category, RuntimeWarning | UserWarning) and not _HARMLESS.search(text):
            warn(text if category.__module__.startswith("mepgeo") else f"Reading {path}: {text}")


def _layers(file: Path, role: str, wanted: str | None) -> list[str]:
    suffix = file.suffix.lower()
    if suffix in _TEXT:
        return [file.stem]
    kinds = dict(pyogrio.list_layers(file).tolist())
    names = list(kinds)
    if wanted is not None or len(names) == 1:
        return names
    if suffix == ".gpx":  # always lists five layers, two of them the vertices of two others
        lines = ["routes", "tracks"]
        by_role = {"sensors": ["waypoints"], "start": ["waypoints", *lines]}
        names = by_role.get("start" if role == "goal" else role, lines)
    if suffix in (".gpx", ".kml", *_SHEETS):
        counts = (pyogrio.read_info(file, layer=n, force_feature_count=True) for n in names)
        return [n for n, info in zip(names, counts, strict=True) if info["features"]]
    return [name for name in names if kinds[name] or _named_for(role, [name])] or names


def _named_for(role: str, names: list[str]) -> str | None:
    alike = [name for name in names if plain(name).rstrip("s") == role.rstrip("s")]
    if role not in alike and len(alike) > 1:
        raise InputError(
            f"The layers {quoted(alike)} could each be the {role}. Rename all but one."
        )
    return role if role in alike else next(iter(alike), None)


def _choose(names: list[str], wanted: str | None, role: str, path: Path) -> str:
    if not names:
        raise InputError(f"{path} holds no layer that could be the {role}. Give another file.")
    if wanted is not None:
        alike = [name for name in names if plain(name) == plain(wanted)]
        if wanted not in alike and len(alike) != 1:
            raise InputError(f"{path} has no layer {wanted!r}. Its layers are {quoted(names)}.")
        return wanted if wanted in alike else alike[0]
    chosen = names[0] if len(names) == 1 else _named_for(role, names)
    if chosen is None:
        raise InputError(
            f"{path} has several layers: {quoted(names)}. Say which holds the {role}, as in "
            f'"{path}|layername={names[0]}".'
        )
    return chosen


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


def _read_vector(file: Path, blank: Layer, crs: CRS | None, field_map: Mapping[str, str]) -> Layer:
    suffix = file.suffix.lower()
    options = {"layer": blank.name, "fid_as_index": True, "force_2d": True, "on_invalid": "fix"}
    if suffix == ".shp" and not sidecar(file, ".dbf"):
        warn(f"{blank.subject()} has no .dbf file, so its attributes are lost. Restore that file.")
    try:
        frame = _read_frame(file, encoding=code_page(file), **options)
    except UnicodeDecodeError:
        tables.warn_of_code_page(blank.subject())
        frame = _read_frame(file, encoding="cp1252", **options)

    if suffix in JSON:
        check_features(file, len(frame))
    _restore_whole_numbers(frame, file, blank.name)
    blank = replace(blank, item="feature")
    if not hasattr(frame, "crs"):
        return tables.located(replace(blank, table=frame), crs, field_map)
    table = pd.DataFrame(frame.drop(columns="geometry"))
    if suffix in (".kml", ".gpx"):  # these formats list every field that they could have
        table = table.drop(columns=list(_KML_STYLING), errors="ignore").dropna(axis=1, how="all")
        table = table.rename(columns=lambda name: name.removeprefix("ogr_"))
    own = frame.crs
    # GeoJSON that names no CRS passes for longitude and latitude, whatever its numbers.
    if suffix in JSON and own and own.is_geographic and np.abs(frame.total_bounds).max() > 360:
        own = None
    return replace(blank, geometry=frame.geometry.to_numpy(), table=table, crs=own)
