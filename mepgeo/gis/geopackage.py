"""A GeoPackage that other programs may be writing too. It is changed only under SQLite's lock."""

from __future__ import annotations

import hashlib
import os
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

_PATIENCE = 20.0  # seconds to wait for another writer
_SYSTEMS = "gpkg_spatial_ref_sys"
_DESCRIPTIONS = (
    _SYSTEMS,
    "gpkg_geometry_columns",
    "gpkg_data_columns",
    "gpkg_data_column_constraints",
)


class ChangedMeanwhile(OSError):
    """What was about to be replaced is not what it was when that was decided."""


def is_geopackage(path: Path) -> bool:
    """Asked of SQLite: closing the file ourselves would drop this process's locks on it."""
    if not os.path.isfile(path) or not path.stat().st_size:
        return False
    try:
        with closing(sqlite3.connect(path, timeout=0)) as database:
            database.execute("PRAGMA schema_version")
    except sqlite3.DatabaseError as reason:
        return "not a database" not in str(reason)
    return True


def opened(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(path, timeout=_PATIENCE, isolation_level=None))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _rows(database: sqlite3.Connection, table: str) -> sqlite3.Cursor:
    return database.execute(f"SELECT * FROM main.{_quoted(table)}")  # nosec B608


def records(database: sqlite3.Connection, table: str) -> list[dict[str, Any]]:
    """The rows of a table by their columns' names, without their ids."""
    ids = database.execute("SELECT name FROM pragma_table_info(?) WHERE pk", (table,)).fetchall()
    names = list(_columns(database, "main", table))
    pairs = (zip(names, row, strict=True) for row in _rows(database, table))
    return [{name: cell for name, cell in row if (name,) not in ids} for row in pairs]


def set_records(database: sqlite3.Connection, table: str, new: list[dict[str, Any]]) -> None:
    database.execute("BEGIN")
    database.execute(f"DELETE FROM {_quoted(table)}")  # nosec B608
    for row in new:
        names, marks = ", ".join(map(_quoted, row)), ", ".join("?" * len(row))
        insert = f"INSERT INTO {_quoted(table)} ({names}) VALUES ({marks})"  # nosec B608
        database.execute(insert, [*row.values()])
    database.execute("COMMIT")


def table_named(path: Path, name: str) -> str | None:
    """Its table of that name, in the capitals that it has there."""
    if not is_geopackage(path):
        return None
    with opened(path) as database:
        return next((own for _, own, _ in _objects(database, "main", name)), None)


def has_table(path: Path, name: str) -> bool:
    return table_named(path, name) is not None


def has_foreign_tables(path: Path) -> bool:
    """Whether it uses a module such as VirtualOGR. One that cannot be read has none."""
    query = "SELECT 1 FROM sqlite_master WHERE sql LIKE 'CREATE%VIRTUAL%TABLE%USING%Virtual%'"
    with suppress(sqlite3.Error), opened(path) as database:
        return bool(database.execute(query).fetchone())
    return False


def layer_stamp(path: Path, layer: str) -> str:
    """What changes with any edit of a layer. It is empty if there is no such layer."""
    with opened(path) as database:
        return _stamp(database, layer)


def reading_stamp(path: Path, layer: str | None) -> str | None:
    """What changes with all that bears on reading a layer, which may be the file's only one.

    It is None if there is no layer of features or attributes by just that name.
    """
    with opened(path) as database:
        database.execute("BEGIN")
        tables = dict(database.execute("SELECT name, sql FROM sqlite_master").fetchall())
        kinds = dict(database.execute("SELECT table_name, data_type FROM gpkg_contents").fetchall())
        name = layer or (next(iter(kinds)) if len(kinds) == 1 else "")
        if kinds.get(name) not in ("features", "attributes"):
            return None
        total = hashlib.sha256(repr((name, kinds[name], tables.get(name))).encode())
        for table in filter(tables.__contains__, _DESCRIPTIONS):
            total.update(repr(sorted(map(repr, _rows(database, table)))).encode())
        return total.hexdigest() + _stamp(database, name)


def copy(source: Path, destination: Path) -> None:
    """Copy in one transaction, with the changes that are still in the source's log."""

    def give_up_if_locked(status: int, *_: int) -> None:
        if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED, after the connection's own wait
            raise OSError("it is locked by another program")

    with opened(source) as old, opened(destination) as new:
        old.backup(new, progress=give_up_if_locked)


def take_layers(path: Path, draft: Path, stamps: Mapping[str, str]) -> None:
    """Bring these layers over from a draft, all or none, if each still has its `layer_stamp`."""
    with opened(path) as database:
        database.execute("ATTACH ? AS draft", (str(draft),))
        database.execute("BEGIN IMMEDIATE")
        if any(_stamp(database, layer) != stamp for layer, stamp in stamps.items()):
            raise ChangedMeanwhile
        registers = _registers(database)
        _take_systems(database)
        for layer in stamps:
            _take_layer(database, layer, registers)
        database.execute("COMMIT")


def _stamp(database: sqlite3.Connection, layer: str) -> str:
    if not _objects(database, "main", layer):
        return ""
    total = hashlib.sha256()
    for row in _rows(database, layer):
        total.update(repr(row).encode())
    return total.hexdigest()


def _objects(database: sqlite3.Connection, schema: str, table: str) -> list[tuple[str, str, str]]:
    """The type, the name and the definition of a table, and then of its indexes and triggers."""
    found = database.execute(
        f"SELECT type, name, sql FROM {schema}.sqlite_master WHERE sql IS NOT NULL "  # nosec B608
        "AND tbl_name = ? COLLATE NOCASE ORDER BY type NOT IN ('table', 'view')",
        (table,),
    )
    return found.fetchall()


def _columns(database: sqlite3.Connection, schema: str, table: str) -> dict[str, str]:
    return dict(database.execute("SELECT name, type FROM pragma_table_info(?, ?)", (table, schema)))


def _registers(database: sqlite3.Connection) -> list[str]:
    """The format's own tables that have rows for each layer. The file gains any that it lacks."""
    query = "SELECT name, sql FROM draft.sqlite_master WHERE type = 'table' AND name GLOB 'gpkg_*'"
    found = []
    for name, definition in database.execute(query).fetchall():
        if not _objects(database, "main", name):
            database.execute(definition)
        found += [name] * ("table_name" in _columns(database, "draft", name))
    return found


def _take_rows(database: sqlite3.Connection, table: str, where: str = "1", *values: str) -> None:
    names = ", ".join(map(_quoted, _columns(database, "draft", table)))
    database.execute(
        f"INSERT INTO main.{_quoted(table)} ({names}) SELECT {names} "  # nosec B608
        f"FROM draft.{_quoted(table)} WHERE {where}",
        values,
    )


def _take_systems(database: sqlite3.Connection) -> None:
    """Two writers give the same free number to their CRSs that have no code."""
    if database.execute(
        "SELECT 1 FROM main.gpkg_spatial_ref_sys a JOIN draft.gpkg_spatial_ref_sys b USING (srs_id)"
        " WHERE a.definition != b.definition AND upper(b.organization) = 'NONE'"
    ).fetchone():
        raise ChangedMeanwhile
    if _columns(database, "main", _SYSTEMS) != _columns(database, "draft", _SYSTEMS):
        # One of the two has gained a column, for a CRS that needs WKT2.
        if database.execute(
            "SELECT srs_id FROM main.gpkg_spatial_ref_sys "
            "EXCEPT SELECT srs_id FROM draft.gpkg_spatial_ref_sys"
        ).fetchone():
            raise ChangedMeanwhile
        database.execute("DROP TABLE main.gpkg_spatial_ref_sys")
        database.execute(_objects(database, "draft", _SYSTEMS)[0][2])
    _take_rows(database, _SYSTEMS, "srs_id NOT IN (SELECT srs_id FROM main.gpkg_spatial_ref_sys)")


def _take_layer(database: sqlite3.Connection, layer: str, registers: list[str]) -> None:
    def tables(schema: str) -> list[list[tuple[str, str, str]]]:
        """The layer's own, and that of its spatial index."""
        names = [layer, *(f"rtree_{layer}_{each}" for each in _columns(database, schema, layer))]
        return list(filter(None, (_objects(database, schema, name) for name in names)))

    for (kind, name, _), *_rest in tables("main"):
        database.execute(f"DROP {kind} main.{_quoted(name)}")
    for (_, name, definition), *triggers in tables("draft"):
        database.execute(definition)
        _take_rows(database, name)
        for _, _, definition in triggers:  # last, as they call functions that only GDAL has
            database.execute(definition)
    own = "table_name = ? COLLATE NOCASE OR table_name = 'gpkg_spatial_ref_sys'"
    for register in registers:
        database.execute(f"DELETE FROM main.{_quoted(register)} WHERE {own}", (layer,))  # nosec B608
        _take_rows(database, register, own, layer)
