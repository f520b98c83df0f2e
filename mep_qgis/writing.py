"""Writes features to a file through QGIS, and raises OSError if any of them does not arrive."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsProviderRegistry,
    QgsSqliteUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from .library import folders
from .locations import DATABASE_ERRORS

_PROBE_BYTES = 1 << 16

# The types of a new column. QGIS took QVariant's until 3.38, and takes QMetaType's since.
_TYPES = QMetaType.Type if Qgis.QGIS_VERSION_INT >= 33800 else QVariant
TEXT = QVariant.String if _TYPES is QVariant else _TYPES.QString
WHOLE, REAL, SWITCH = _TYPES.LongLong, _TYPES.Double, _TYPES.Bool

Schema = tuple[QgsFields, "QgsWkbTypes.Type", QgsCoordinateReferenceSystem]


def write(
    path: Path,
    table: str,
    features: Iterable[QgsFeature],
    schema: Schema,
    layer_options: Sequence[str] | None = None,
) -> None:
    """Write a layer in the format of the path's extension. A file that exists gains the layer."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.layerName, options.fileEncoding = table, "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    options.layerOptions = list(layer_options or QgsVectorFileWriter.defaultLayerOptions(driver))
    if path.exists():
        actions = QgsVectorFileWriter.ActionOnExistingFile
        options.actionOnExistingFile = actions.CreateOrOverwriteLayer

    writer = QgsVectorFileWriter.create(
        str(path), *schema, QgsCoordinateTransformContext(), options
    )
    count = 0
    try:
        if writer.hasError():
            raise OSError(_reason(writer.errorMessage()))
        for feature in features:
            if not writer.addFeature(feature):
                raise OSError(_reason(writer.errorMessage()))
            count += 1
    finally:
        del writer  # closes the file
        # Most formats say nothing when the disk fills, and just leave the file cut short.
        folders.probe(path.parent, _PROBE_BYTES)

    # A GeoPackage that fails to commit takes its pages back, and so leaves room again.
    if driver == "GPKG" and _count(path, table) != count:
        raise OSError("the disk may be full")


def _count(path: Path, table: str) -> int:
    """Through a connection of its own: a layer would share a loaded one's stale list of tables."""
    ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
    query = f"SELECT count(*) FROM {QgsSqliteUtils.quotedIdentifier(table)}"  # nosec B608
    try:
        return int(ogr.createConnection(str(path), {}).executeSql(query)[0][0])
    except (*DATABASE_ERRORS, IndexError):
        return -1


def _reason(message: str) -> str:
    """SQLite's errors quote the whole statement before they give the cause."""
    return message.rpartition(" failed: ")[2].rstrip(")") if " failed: " in message else message


def read(path: Path, table: str = "") -> QgsVectorLayer:
    uri = f"{path}|layername={table}" if table else str(path)
    if path.suffix == ".csv":
        uri += "|option:AUTODETECT_TYPE=YES"
    return QgsVectorLayer(uri, table, "ogr", QgsVectorLayer.LayerOptions(False))
