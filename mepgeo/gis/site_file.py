"""Reading and writing the table of a site's settings. `options/site_file.py` has its format."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyogrio

from ..errors import InputError
from ..options.site_file import TABLE, VERSION
from . import geopackage
from .file_names import reachable
from .files import explained
from .layer import Address, Reading, plain
from .repair import is_zip, unpacked, zipped_name
from .text import values
from .unchanged import unless_unchanged
from .write.outputs import Staging
from .write.vectors import write_attributes

Rows = list[tuple[str, str]]


class StoredSite(NamedTuple):
    rows: Rows  # but for the version
    layers: list[str]
    zipped: Mapping[str, str]  # by the text of a row: the file that it names in the site's zip


def layer_names(path: Path) -> list[str]:
    """Those of a GeoPackage; none for any other file, or if there is no file."""
    if not geopackage.is_geopackage(path):
        return []
    with explained(path, "the site"), reachable(path) as link:
        return pyogrio.list_layers(link)[:, 0].tolist()


def read_settings(path: Path) -> StoredSite | None:
    """Those of a GeoPackage of any name, or of one in a zip; None if the file has no settings."""
    return unless_unchanged(Address(path, TABLE), "settings", None, partial(_read_settings, path))


def _read_settings(path: Path) -> StoredSite | None:
    if not (geopackage.is_geopackage(path) or (is_zip(path) and os.path.isfile(path))):
        return None
    with explained(path, "the site"), unpacked(path, Reading()) as files:
        sites = [file for file in files if geopackage.has_table(file, TABLE)]
        if len(sites) > 1:
            raise InputError(f"{path} holds several sites. Unzip it and give one.")
        if not sites:
            return None
        table = pyogrio.read_dataframe(sites[0], layer=TABLE, read_geometry=False)
        cells = table.reindex(columns=["name", "value"]).astype(object).fillna("").to_numpy()
        rows = [(plain(name), str(value).strip()) for name, value in cells if values.tidy(name)]
        beside = {text: sites[0].parent / text for _, text in rows if is_zip(path)}
        zipped = {text: name for text, file in beside.items() if (name := zipped_name(file))}
        layers = pyogrio.list_layers(sites[0])[:, 0].tolist()
    versions = [value for name, value in rows if name == "version"]
    if len(versions) != 1 or not versions[0].isdecimal() or not int(versions[0]):
        raise InputError(
            f"The table {TABLE} of {path} does not state its format. Give it one row with the "
            f"name version and the value {VERSION}."
        )
    if int(versions[0]) > VERSION:
        raise InputError(
            f"{path} is a site of format version {versions[0]}, and this mepgeo reads up to "
            f"version {VERSION}. Upgrade mepgeo."
        )
    return StoredSite([row for row in rows if row[0] != "version"], layers, zipped)


def write_settings(staging: Staging, target: Address, rows: Sequence[tuple[str, str]]) -> None:
    """Columns that the user has added stay with their settings, and rows with no name stay too."""
    rows = [("version", str(VERSION)), *rows]
    with staging.file(target) as draft:
        if not geopackage.has_table(draft, TABLE):
            write_attributes(staging, target, pd.DataFrame(rows, columns=["name", "value"]))
            return
        with geopackage.opened(draft) as database:
            geopackage.set_records(
                database, TABLE, _carried_over(geopackage.records(database, TABLE), rows)
            )


def _carried_over(old: list[dict[str, Any]], rows: Rows) -> list[dict[str, Any]]:
    """Each new row with the other cells of the old one that is the same, or else has its name."""
    found = []
    for name, value in rows:
        alike = [each for each in old if plain(each["name"]) == name]
        same = [each for each in alike if each["value"] == value]
        changed = [each for each in alike if (name, each["value"]) not in rows]
        if before := next(iter(same or changed), {}):
            old.remove(before)
        found.append(before | {"name": name, "value": value})
    return found + [each for each in old if not values.tidy(each["name"])]
