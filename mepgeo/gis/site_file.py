"""Reading and writing the table of a site's settings. `options/site_file.py` has its format."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyogrio

from ..errors import InputError
from ..options.site_file import TABLE, VERSION
from . import values
from .file_names import reachable
from .files import explained
from .layer import Address, plain
from .outputs import Staging

Rows = list[tuple[str, str]]


def layer_names(path: Path) -> list[str]:
    """Those of a GeoPackage; none for any other file, or if there is no file."""
    if path.suffix.lower() != ".gpkg" or not path.is_file() or not path.stat().st_size:
        return []
    with explained(path, "the site"), reachable(path) as link:
        return pyogrio.list_layers(link)[:, 0].tolist()


def read_settings(path: Path) -> Rows | None:
    """The rows but for the version; None if the file has no settings."""
    if TABLE not in layer_names(path):
        return None
    with explained(path, "the site"), reachable(path) as link:
        table = pyogrio.read_dataframe(link, layer=TABLE, read_geometry=False)
    cells = table.reindex(columns=["name", "value"]).astype(object).fillna("").to_numpy()
    rows = [(plain(name), str(value).strip()) for name, value in cells if values.tidy(name)]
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
    return [(name, value) for name, value in rows if name != "version"]


def write_settings(staging: Staging, path: Path, rows: Sequence[tuple[str, str]]) -> None:
    table = pd.DataFrame([("version", str(VERSION)), *rows], columns=["name", "value"])
    with staging.file(Address(path, TABLE)) as draft:
        pyogrio.write_dataframe(table, draft, layer=TABLE, driver="GPKG")
