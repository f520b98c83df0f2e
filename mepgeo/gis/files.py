"""Layers from files: which layer is meant, and reading it in spite of what is missing."""

import os
import re
import sqlite3
import threading
import warnings
import zipfile
from collections.abc import Container, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from ..errors import InputError
from ..options.columns import is_named_for
from ..options.commands import ASKED_FOR
from ..options.inputs import OBSTACLES, SENSORS
from ..options.wording import Caller, wording
from ..util.messages import quoted, warn
from .file_names import reachable
from .formats.features import feature_layers
from .formats.registry import format_of
from .geopackage import is_geopackage
from .layer import Address, Layer, Reading, plain
from .links import OFFLINE, linked_files
from .raster_input import copyright_of, is_raster
from .repair import unpacked
from .text.encodings import NOT_UTF8
from .unchanged import unless_unchanged

GDAL_ERRORS = (DataSourceError, DataLayerError)
_ROLES = ("sensors", "obstacles", "area", "start", "goal", "routes")
_ASKED_FOR = [option.name for option in ASKED_FOR]
_BARRIER_NAMES = re.compile("obstacle|building|fence|wall|barrier", re.IGNORECASE)
_settings = threading.RLock()  # GDAL's hold for the whole process
_ARC_STEP = "OGR_ARC_STEPSIZE"  # degrees a chord of a curve
_HARMLESS = re.compile(
    r"Measured \(M\)|winding order|Non closed ring|Several features with id|only be partially"
    r"|non conformant file extension| deprecated"
)


def read_file(source: Any, role: str, reading: Reading) -> Layer:
    """Read the layer that is named, else the one named like its role, else the only one."""
    address, (crs, *rest) = Address.parse(source), reading
    read = partial(_read_file, *address, role, reading)
    return unless_unchanged(address, role, (crs and crs.srs, rest), read)


def _read_file(path: Path, wanted: str | None, role: str, reading: Reading) -> Layer:
    with explained(path, f"the {role}"), unpacked(path, reading) as files:
        homes = {name: f for f in files for name in format_of(f).layers(f, role, wanted)}
        name = _choose(list(homes), wanted, role, path)
        blank = Layer(role, np.empty(0, object), pd.DataFrame(), None, name, Address(path, name))
        return format_of(homes[name]).read(homes[name], blank, reading)


def site_layers(source: Any, given: Container[str] = (), saved: bool = False) -> dict[str, str]:
    """The source of each role that a site's file has a layer for. `given` ones have others.

    A file with `saved` settings is a site whatever its layers are called.
    """
    path, wanted = Address.parse(source)
    with explained(path, "the site"), unpacked(path, Reading(encoding="latin-1")) as files:
        if linked := [each for file in files for each in list(linked_files(file))[1:]]:
            raise InputError(
                f"{path} links to {linked[0]}, and a site's layers must be its own. If you trust "
                f"it, give each layer its role, as in {SENSORS.set_to(f'{path}|layername=NAME')}."
            )
        names = [name for file in files for name in format_of(file).layers(file, "site", None)]
        likely = (name for f in files for name in format_of(f).layers(f, "sensors", None))
        found = {role: name for role in _ROLES if (name := _named_for(role, names))}
        example = wanted or (None if found or saved else next(likely, "NAME"))
    found |= {plain(name): name for name in names if plain(name) in _ASKED_FOR}
    if example is not None:
        raise InputError(
            f"{source} is not a site: a file with layers named sensors, obstacles, area, start "
            f"and goal. Its layers are {quoted(names)}. In its place, give each layer its role, as "
            f"in {SENSORS.set_to(f'{path}|layername={example}')}."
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
    source = source[0] if isinstance(source, list) and len(source) == 1 else source
    if not isinstance(source, str | os.PathLike):
        return
    path, wanted = Address.parse(source)
    if roles and wanted is None and is_geopackage(path):
        with explained(path, "the site"), reachable(path) as link:
            names = feature_layers(link, "site", None)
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
    """The attribution that a GeoPackage or a raster carries in its metadata."""
    if is_raster(origin):
        return copyright_of(origin)
    if not is_geopackage(origin.path):
        return None
    try:
        with explained(origin.path, "the credit"), reachable(origin.path) as link:
            info = pyogrio.read_info(link, layer=origin.layer)
    except InputError:  # it holds only a raster
        return None
    tags = (info["dataset_metadata"] or {}) | (info["layer_metadata"] or {})
    keys = ("ATTRIBUTION", "COPYRIGHT", "LICENCE", "LICENSE")
    return next((tags[key] for key in keys if key in tags), None)


@contextmanager
def explained(path: Path, what: str) -> Iterator[None]:
    """Turn what goes wrong into our own errors and warnings."""
    _settings.acquire()
    before = {name: pyogrio.get_gdal_config_option(name) for name in (*OFFLINE, _ARC_STEP)}
    pyogrio.set_gdal_config_options(OFFLINE | {_ARC_STEP: before[_ARC_STEP] or "1"})
    caught: list[warnings.WarningMessage] = []
    try:
        if not path.exists():
            raise InputError(f"Cannot read {what}: there is no file {path}. Check its name.")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except InputError as error:
        # A heading in the wrong code page is the likely cause of whatever was not found.
        cause = next((str(note.message) for note in caught if NOT_UTF8 in str(note.message)), "")
        raise InputError(f"{error} {cause}".rstrip()) from None
    except (
        *GDAL_ERRORS,
        CRSError,
        OSError,
        sqlite3.Error,
        zipfile.BadZipFile,
        UnicodeError,
    ) as reason:
        cause = str(reason).split("; It might help")[0].rstrip(".")
        raise InputError(
            f"Cannot read {what} from {path}: {cause}. Give a whole GeoPackage, shapefile, "
            "GeoJSON, KML, GPX, DXF, OpenStreetMap or CSV file, or a workbook."
        ) from None
    finally:
        pyogrio.set_gdal_config_options(before)
        _settings.release()
    for category, text in dict.fromkeys((note.category, str(note.message)) for note in caught):
        if issubclass(category, RuntimeWarning | UserWarning) and not _HARMLESS.search(text):
            warn(text if category.__module__.startswith("mepgeo") else f"Reading {path}: {text}")


def _named_for(role: str, names: list[str]) -> str | None:
    alike = [name for name in names if is_named_for(role, name)]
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
