"""Delivers the command's scratch files to where the user wants them, whole or not at all.

The command never writes there itself: it may be killed at any moment, it cannot reach scratch
layers or databases, and QGIS may hold a GeoPackage open. Each destination is checked before the
run, then staged where no one sees it, and committed once all of them are staged.
"""

from __future__ import annotations

import math
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from qgis.core import (
    QgsDataSourceUri,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsSqliteUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from .library import folders
from .locations import DATABASE_ERRORS, Location, is_geopackage, is_real_geopackage, tables
from .writing import Schema, read, write

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx")


class Destination:
    location: Location | None = None
    shown: str
    """How messages name it."""

    def result(self) -> str:
        """How Processing refers to it, once all outputs are committed."""
        raise NotImplementedError

    def check(self) -> None:
        """Raise OSError if writing here is sure to fail."""

    def stage(self, made: Path, cleanup: ExitStack) -> None:
        """Do all that can be done unseen with the command's file; `cleanup` removes leftovers."""
        raise NotImplementedError

    def commit(self) -> None:
        """Put the result in place."""
        raise NotImplementedError


class File(Destination):
    """A file that the command writes in its final form."""

    def __init__(self, path: Path, sublayer: str = "") -> None:
        self.path, self.shown, self.sublayer = path.absolute(), str(path), sublayer
        self.location = Location.in_file(path)

    def check(self) -> None:
        self.check_place()
        folders.check_replaceable([self.path, *self.sidecars()])

    def check_place(self) -> None:
        if self.path.is_dir():
            raise OSError("it is a folder")
        if not self.path.parent.is_dir():
            raise OSError("its folder does not exist")
        folders.probe(self.path.parent)

    def stage(self, made: Path, cleanup: ExitStack) -> None:
        self.staged = folders.staging_folder(self.path.parent) / self.path.name
        cleanup.callback(shutil.rmtree, self.staged.parent, ignore_errors=True)
        self.fill(made)

    def fill(self, made: Path) -> None:
        shutil.copyfile(made, self.staged)  # a move would keep the scratch folder's permissions

    def commit(self) -> None:
        parts = sorted(self.staged.parent.iterdir(), key=lambda part: part == self.staged)
        moves = [(part, self.path.with_name(part.name)) for part in parts]
        folders.replace_all(moves, self.sidecars(), self.staged.parent)

    def result(self) -> str:
        return f"{self.path}{self.sublayer}"

    def sidecars(self) -> list[Path]:
        """Files that would go on describing an earlier result."""
        return [Path(f"{self.path}{ending}") for ending in (".aux.xml", ".ovr")]


class VectorFile(File):
    """A file of one layer, in any format that QGIS writes."""

    def __init__(self, path: Path, table: str) -> None:
        super().__init__(path)
        self.table = table

    def check(self) -> None:
        if not QgsVectorFileWriter.driverForExtension(self.path.suffix):
            raise OSError(f"QGIS writes no {self.path.suffix} files; choose .gpkg")
        super().check()

    def fill(self, made: Path) -> None:
        write(self.staged, self.table, *contents(made, self.is_shapefile()))

    def is_shapefile(self) -> bool:
        return self.path.suffix.lower() == ".shp"

    def sidecars(self) -> list[Path]:
        return [self.path.with_suffix(end) for end in _SHAPEFILE_PARTS if self.is_shapefile()]


class GeoPackageLayer(VectorFile):
    """One layer of a GeoPackage, whose other layers are kept."""

    def __init__(self, path: Path, table: str) -> None:
        super().__init__(path, table)
        self.location, self.shown = Location.in_file(path, table), f"{path} (layer {table})"

    def exists(self) -> bool:
        return self.path.is_file() and self.path.stat().st_size > 0

    def check(self) -> None:
        """Only OGR opens the file. If Python closed it, QGIS would lose its locks on it."""
        self.check_place()
        if self.exists() and not os.access(self.path, os.W_OK):
            raise OSError("it is read-only")
        if self.exists() and not is_real_geopackage(self.path):
            raise OSError("the file that is there is not a GeoPackage")

    def stage(self, made: Path, cleanup: ExitStack) -> None:
        self.made, self.cleanup, self.spare = made, cleanup, ""
        if not self.exists():
            super().stage(made, cleanup)
            return
        # On a full disk SQLite cannot even take the spare table out again: it needs a journal.
        if shutil.disk_usage(self.path.parent).free < 4 * made.stat().st_size + 2**21:
            raise OSError("the disk is too full")
        # The file is changed in place, through QGIS's own connection to it.
        ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
        self.connection = ogr.createConnection(str(self.path), {})
        self.spare = f"mepgeo_{uuid.uuid4().hex}"
        cleanup.callback(self._drop_spare)
        write(self.path, self.spare, *contents(made))

    def commit(self) -> None:
        if not self.spare and self.exists():  # another output has just made the file
            self.stage(self.made, self.cleanup)
        if not self.spare:
            super().commit()
        else:
            try:
                for earlier in tables(self.path):
                    if earlier.lower() == self.table.lower():
                        self.connection.dropVectorTable("", earlier)
                # `renameVectorTable` logs an error if the file has no table of styles.
                name = QgsSqliteUtils.quotedIdentifier(self.table)
                self.connection.executeSql(f"ALTER TABLE {self.spare} RENAME TO {name}")
            except DATABASE_ERRORS as error:
                raise OSError(error) from error

    def result(self) -> str:
        is_alone = len(tables(self.path)) == 1
        return str(self.path) if is_alone else f"{self.path}|layername={self.table}"

    def _drop_spare(self) -> None:
        if self.spare in tables(self.path):
            with suppress(*DATABASE_ERRORS):
                self.connection.dropVectorTable("", self.spare)


class Sink(Destination):
    """A scratch layer, or a table in a database."""

    def __init__(self, text: str, context: QgsProcessingContext) -> None:
        self.text, self.context = text, context
        self.shown = QgsDataSourceUri.removePassword(text)
        if not text.startswith("memory:"):
            self.location = Location.in_database(text.partition(":")[2].lstrip("/"))

    def stage(self, made: Path, cleanup: ExitStack) -> None:
        self.made = made

    def commit(self) -> None:
        features, schema = contents(self.made)
        sink, self.text = QgsProcessingUtils.createFeatureSink(self.text, self.context, *schema)
        if not (sink.addFeatures(list(features)) and sink.flushBuffer()):
            raise OSError(sink.lastError())

    def result(self) -> str:
        return self.text


def for_features(text: str, context: QgsProcessingContext) -> Destination:
    """The destination that Processing's `text` stands for. A layer is named after its file."""
    provider, _, uri = text.partition(":")
    table = ""
    if provider == "ogr":
        parts = QgsDataSourceUri(uri)
        text, table = parts.database() or uri, parts.table()
    elif provider == "postgis" or provider in QgsProviderRegistry.instance().providerList():
        return Sink(text, context)
    name, _, named = text.partition("|layername=")
    path = Path(name) if Path(name).suffix else Path(f"{name}.gpkg")
    return (GeoPackageLayer if is_geopackage(path) else VectorFile)(
        path, named or table or path.stem
    )


def contents(made: Path, fixed_point: bool = False) -> tuple[Iterator[QgsFeature], Schema]:
    """The features of the command's file, without the column of row numbers."""
    layer = read(made)
    if not layer.isValid():
        raise OSError("mepgeo wrote no result")
    kept = [i for i in layer.attributeList() if i not in layer.primaryKeyAttributes()]
    fields = QgsFields()
    for index in kept:
        field = QgsField(layer.fields()[index])
        if fixed_point and field.type() == QVariant.Double:
            _make_room(field, layer)
        fields.append(field)

    def features() -> Iterator[QgsFeature]:
        for feature in layer.getFeatures():
            values = feature.attributes()
            feature.setFields(fields)
            feature.setAttributes([values[index] for index in kept])
            yield feature

    return features(), (fields, layer.wkbType(), layer.crs())


def _make_room(field: QgsField, layer: QgsVectorLayer) -> None:
    """Shapefiles store decimals as text, and by default too few of them for a tiny exposure."""
    values = layer.uniqueValues(layer.fields().indexOf(field.name()))
    powers = [math.log10(abs(v)) for v in values if isinstance(v, float) and 0 < abs(v) < math.inf]
    decimals = min(max(15 - math.floor(min(powers, default=0)), 1), 100)
    field.setPrecision(decimals)
    field.setLength(min(decimals + max(math.ceil(max(powers, default=0)), 0) + 3, 254))
