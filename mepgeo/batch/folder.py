"""A folder of results: its store, and the outputs that each run writes again."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from ..errors import InputError
from ..gis.geopackage import is_geopackage
from ..gis.layer import Address
from ..gis.write import outputs
from ..util.folders import checksum
from .store import Store

STORE = "resume.sqlite"


class Folder:
    """An output is replaced without `overwrite` only while it is as an earlier run left it."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        kinds: Mapping[str, tuple[str, ...]],
        inputs: Iterable[Address],
        overwrite: bool,
    ) -> None:
        self.path = Path(path).expanduser()
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as reason:
            cause = "a file has that name" if self.path.exists() else reason.strerror
            raise InputError(f"Cannot make the folder {path}: {cause}. Choose another.") from None
        wanted = {name: (self.path / name, kind) for name, kind in kinds.items()}
        resuming = (self.path / STORE).exists()
        self.targets = outputs.check(wanted, inputs, overwrite or resuming)
        self.store = Store(self.path / STORE)
        try:
            for name, target in self.targets.items():
                if not (overwrite or self.store.wrote(name, _stamp(target))):
                    outputs.check({name: wanted[name]})
        except BaseException:
            self.store.close()
            raise

    def __enter__(self) -> Folder:
        return self

    def __exit__(self, *_: object) -> None:
        self.store.close()

    def skip_unless_there(self, name: str) -> None:
        """For an output with nothing to hold. That of an earlier run must still be replaced."""
        if not (self.path / name).exists():
            self.targets.pop(name, None)

    @contextmanager
    def staging(self) -> Iterator[outputs.Staging]:
        """For writing every target. Each is noted as ours before it appears."""
        with outputs.Staging() as staging:
            yield staging
            for name, target in self.targets.items():
                with staging.file(target) as draft:
                    self.store.will_write(name, _stamp(Address(draft, target.layer)))


def _stamp(target: Address) -> str:
    """What changes with an edit. A GeoPackage's bytes change when QGIS merely opens it."""
    if not target.path.is_file():
        return ""
    if target.layer is None or not is_geopackage(target.path):
        return checksum(target.path)
    query = "SELECT last_change FROM gpkg_contents WHERE lower(table_name) = lower(?)"
    try:
        with closing(sqlite3.connect(target.path)) as database:
            return str((database.execute(query, (target.layer,)).fetchone() or [""])[0])
    except sqlite3.Error:
        return ""
