"""Finished results on disk, each saved as it arrives, so that a killed run can go on."""

from __future__ import annotations

import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError

APPLICATION_ID = 0x4D455052  # "MEPR"
VERSION = 1  # of this format; docs/batch.md describes it

_CREATE = f"""
BEGIN;
CREATE TABLE results (name TEXT PRIMARY KEY, inputs TEXT, facts TEXT NOT NULL, crs TEXT);
CREATE TABLE paths (name TEXT NOT NULL, facts TEXT NOT NULL, wkb BLOB);
CREATE INDEX paths_by_name ON paths (name);
CREATE TABLE outputs (file TEXT NOT NULL, stamp TEXT NOT NULL, PRIMARY KEY (file, stamp));
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""

Facts = dict[str, Any]
Line = tuple[Facts, bytes | None]  # a path's attributes, and its geometry as WKB


class Record(NamedTuple):
    """What one scenario or trial came to."""

    facts: Facts
    lines: Sequence[Line] = ()
    crs: str | None = None  # of the lines, as WKT


class Store:
    """An SQLite file, which one run at a time holds."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._guard():
            self._database = sqlite3.connect(path, timeout=1)
            try:
                self._prepare()
            except BaseException:
                self._database.close()
                raise

    def _prepare(self) -> None:
        ask = self._database.execute
        ask("PRAGMA locking_mode = EXCLUSIVE")
        (owner,), (version,) = (
            ask("PRAGMA application_id").fetchone(),
            ask("PRAGMA user_version").fetchone(),
        )
        blank = not ask("SELECT 1 FROM sqlite_master").fetchone()
        if not blank and (owner, version) != (APPLICATION_ID, VERSION):
            maker = "another version of mepgeo" if owner == APPLICATION_ID else "another program"
            raise InputError(f"{self._path} is from {maker}. Choose another folder, or delete it.")
        # With a log, a commit outlives a kill without waiting for the disk.
        ask("PRAGMA journal_mode = WAL")
        ask("PRAGMA synchronous = NORMAL")
        self._database.executescript(_CREATE if blank else "BEGIN EXCLUSIVE; COMMIT;")

    def close(self) -> None:
        self._database.close()

    def has(self, name: str, inputs: str | None) -> bool:
        """Whether this result is there, and came from inputs with this fingerprint."""
        return bool(self._rows("SELECT 1 FROM results WHERE name = ? AND inputs = ?", name, inputs))

    def put(self, name: str, inputs: str | None, record: Record) -> None:
        """Save a result. One without `inputs` is not taken for finished by a later run."""
        row = (name, inputs, _text(record.facts), record.crs)
        lines = [(name, _text(facts), wkb) for facts, wkb in record.lines]
        with self._guard(), self._database as database:
            database.execute("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)", row)
            database.execute("DELETE FROM paths WHERE name = ?", (name,))
            database.executemany("INSERT INTO paths VALUES (?, ?, ?)", lines)

    def get(self, name: str) -> Record:
        ((facts, crs),) = self._rows("SELECT facts, crs FROM results WHERE name = ?", name)
        lines = self._rows("SELECT facts, wkb FROM paths WHERE name = ? ORDER BY rowid", name)
        with self._guard():
            return Record(json.loads(facts), [(json.loads(f), wkb) for f, wkb in lines], crs)

    def wrote(self, file: str, stamp: str) -> bool:
        return bool(self._rows("SELECT 1 FROM outputs WHERE file = ? AND stamp = ?", file, stamp))

    def will_write(self, file: str, stamp: str) -> None:
        with self._guard(), self._database as database:
            database.execute("INSERT OR IGNORE INTO outputs VALUES (?, ?)", (file, stamp))

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._guard():
            return self._database.execute(query, values).fetchall()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, json.JSONDecodeError) as reason:
            if "locked" in str(reason):
                remedy = "Another run is using this folder: wait for it, or choose another."
            elif isinstance(reason, sqlite3.OperationalError):
                remedy = "Check that the folder can be written and has room, then run again."
            else:
                remedy = "It is damaged: delete it to start afresh."
            raise InputError(f"Cannot use {self._path}: {reason}. {remedy}") from None


def _text(facts: Facts) -> str:
    """JSON, which has null and no NaN."""
    return json.dumps(
        {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in facts.items()}
    )
