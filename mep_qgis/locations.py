"""Where a layer is stored, so that no output is written over an input or over another output."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsException,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayer,
)

DATABASE_ERRORS = (QgsException, QgsProviderConnectionException)
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf")


class Location(NamedTuple):
    store: str
    """A file or a database."""
    table: str = ""
    """A layer of a GeoPackage or a database; empty for all of the store."""

    @classmethod
    def in_file(cls, path: Path, table: str = "") -> Location:
        if path.suffix.lower() in _SHAPEFILE_PARTS:
            path = path.with_suffix("")
        return cls(os.path.normcase(path.resolve()), table.lower() if is_geopackage(path) else "")

    @classmethod
    def in_database(cls, text: str) -> Location:
        uri = QgsDataSourceUri(text)
        return cls(f"{uri.service()}/{uri.host()}/{uri.database()}", uri.quotedTablename())

    @classmethod
    def of(cls, layer: QgsVectorLayer) -> Location:
        parts = decode(layer)
        if not parts.get("path"):
            return cls.in_database(layer.source())
        path, table = Path(parts["path"]), parts.get("layerName")
        if not table and is_geopackage(path):
            number = parts.get("layerId") or 0
            table = "".join(tables(path)[number : number + 1])
        return cls.in_file(path, table or "")

    def overlaps(self, other: Location) -> bool:
        same_table = self.table == other.table or not self.table or not other.table
        return same_table and (self.store == other.store or _same_file(self.store, other.store))


def decode(layer: QgsVectorLayer) -> dict:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def is_geopackage(path: Path) -> bool:
    return path.suffix.lower() == ".gpkg"


def is_real_geopackage(path: Path) -> bool:
    """By its content, and even if it has no vector layer."""
    ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
    try:
        ogr.createConnection(str(path), {}).executeSql("SELECT count(*) FROM gpkg_contents")
    except DATABASE_ERRORS:
        return False
    return True


def tables(path: Path) -> list[str]:
    """The names of a file's vector layers, in their order."""
    found = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(path))
    return list(dict.fromkeys(layer.name() for layer in found))


def free_name(file: Path) -> Path:
    """The file, or the first numbered one that does not exist."""
    found, number = file, 1
    while found.exists():
        number += 1
        found = file.with_name(f"{file.stem}_{number}{file.suffix}")
    return found


def _same_file(first: str, second: str) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)
