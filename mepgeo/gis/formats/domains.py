"""Attributes that hold codes, of which a GIS shows the meanings."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio

from ...options.columns import meanings
from .. import geopackage
from ..text.markup import parse_xml

_IN_GEOPACKAGE = """
SELECT column_name, value, c.description FROM gpkg_data_columns
JOIN gpkg_data_column_constraints c USING (constraint_name)
WHERE table_name = ? AND constraint_type = 'enum'
"""


def with_meanings(table: pd.DataFrame, file: Path, layer: str | None) -> pd.DataFrame:
    """The table with each code of a coded domain replaced by what it stands for."""
    domains: dict[str, dict[str, str]] = {}
    for column, code, description in _coded_values(file, layer or ""):
        if column in table and description:
            domains.setdefault(column, {})[_key(code)] = description
    for column, domain in domains.items():
        if known := meanings(domain):
            cells = [known.get(_key(cell), cell) for cell in table[column]]
            table[column] = pd.Series(cells, table.index, object)
    return table


def _key(code: Any) -> str:
    return re.sub(r"\.0*$", "", str(code))


def _coded_values(file: Path, layer: str) -> Iterator[tuple[str, str, str | None]]:
    if geopackage.has_table(file, "gpkg_data_column_constraints"):
        with geopackage.opened(file) as database:
            yield from database.execute(_IN_GEOPACKAGE, (layer,)).fetchall()
    elif file.suffix.lower() == ".gdb":
        items = pyogrio.read_dataframe(
            file, "GDB_Items", read_geometry=False, LIST_ALL_TABLES="YES"
        )
        trees = [parse_xml(text.encode()) for text in items["Definition"].dropna() if text]
        domains = {tree.findtext("DomainName"): tree for tree in trees}
        for tree in (tree for tree in trees if tree.findtext("Name") == layer):
            for each in tree.iter("GPFieldInfoEx"):
                if (name := each.findtext("DomainName")) and name in domains:
                    for value in domains[name].iter("CodedValue"):
                        code, text = value.findtext("Code", ""), value.findtext("Name")
                        yield each.findtext("Name", ""), code, text
