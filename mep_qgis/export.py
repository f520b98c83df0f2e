"""Copies a layer, as QGIS shows it, to a scratch GeoPackage that the command can read."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDatumTransform,
    QgsExpression,
    QgsExpressionContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from .job import Job, is_given
from .library import columns
from .locations import Location, decode
from .process import check_cancelled
from .writing import TEXT, WHOLE, write

_KEPT_TYPES = (
    *(QVariant.Int, QVariant.LongLong, QVariant.Double, QVariant.Bool),
    *(QVariant.Date, QVariant.DateTime, QVariant.ByteArray),
)
# Not the usual "fid" and "geom", which the user's own columns may be called.
_ID, _GEOMETRY = "mepgeo_fid", "mepgeo_geom"
_RAW = (".dxf", ".osm", ".pbf")  # QGIS shows these without their units, blocks or tags
_CAD_LAYERS = re.compile(r"""(?i) *"?layer"? *(= *'[^']*'|in *\( *'[^']*'( *, *'[^']*')* *\)) *""")
_COUNTED_EXACTLY = 10_000  # QGIS may only estimate a larger number of features
_UNOPENED = "mepgeo/unopened"


Reader = Callable[[QgsFeatureRequest], Iterable[QgsFeature]]


@dataclass(frozen=True)
class Contents:
    """All that a copy needs of a layer, so that another thread can write it."""

    name: str
    origin: str
    """Its file and table, if it has them."""
    fields: QgsFields
    kind: QgsWkbTypes.Type
    crs: QgsCoordinateReferenceSystem
    keys: list[int]
    meanings: dict[str, dict[str, str]]
    read: Reader

    @classmethod
    def of(cls, layer: QgsVectorLayer, read: Reader) -> Contents:
        parts = decode(layer)
        table = f"|layername={parts['layerName']}" if parts.get("layerName") else ""
        origin = parts.get("path", "") and parts["path"] + table
        schema = layer.fields(), layer.wkbType(), layer.crs()
        keys = layer.primaryKeyAttributes()
        return cls(_name(layer), origin, *schema, keys, _meanings(layer), read)


class UnreadLayerError(QgsProcessingException):
    """If a GeoPackage is being read just as editing starts, QGIS may go on to find it empty."""

    @classmethod
    def of(cls, name: str) -> UnreadLayerError:
        return cls(f"QGIS could not read all of “{name}”. Save your edits, and reopen the project.")


def all_of(features: Iterable[QgsFeature], count: int, name: str) -> Iterator[QgsFeature]:
    """The features of a layer that QGIS says has `count`."""
    found = 0
    for feature in features:
        found += 1
        yield feature
    if found < min(count, _COUNTED_EXACTLY):
        raise UnreadLayerError.of(name)


def with_stand_in(value: object) -> object:
    """An empty layer for a CSV file that QGIS cannot open but the command may, such as UTF-16."""
    is_csv = isinstance(value, str) and value.lower().endswith(".csv") and os.path.isfile(value)
    if not is_csv or QgsVectorLayer(value).isValid():
        return value
    layer = QgsVectorLayer("None", Path(str(value)).stem, "memory")
    layer.setCustomProperty(_UNOPENED, value)
    return layer


def export(
    job: Job,
    source: QgsProcessingFeatureSource,
    layer: QgsVectorLayer,
    sensors_crs: QgsCoordinateReferenceSystem,
    computed: Mapping[str, str],
) -> str:
    """Return the file for the command to read: `source`, with a column for each expression."""
    if unopened := layer.customProperty(_UNOPENED):
        if computed:
            raise QgsProcessingException(
                f"Expressions need a layer that QGIS can open. Save {unopened} as CSV in UTF-8."
            )
        job.inputs[Location.in_file(Path(unopened))] = layer.name()
        return unopened
    job.inputs[Location.of(layer)] = name = _name(layer)
    if not computed and _is_plain_table(source, layer):
        return decode(layer)["path"]  # the command reads spreadsheets' files better than QGIS
    if is_read_raw(layer):
        if not computed and (address := _raw_address(job, source, layer)):
            return address
        job.feedback.pushWarning(
            f"“{name}” is used just as QGIS shows it, because of a selection, filter, edit, "
            "expression or CRS. So every feature counts, and units, blocks and times do not."
        )
    # Processing would stop at an invalid polygon, which the command repairs.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    count = source.featureCount() if layer.isEditable() else 0

    def read(request: QgsFeatureRequest) -> Iterator[QgsFeature]:
        return all_of(source.getFeatures(request, unchecked), count, name)

    contents = Contents.of(layer, read)
    scope = job.algorithm.createExpressionContext(job.parameters, job.context, source)
    return write_copy(job, contents, sensors_crs, computed, scope)


def write_copy(
    job: Job,
    contents: Contents,
    sensors_crs: QgsCoordinateReferenceSystem,
    computed: Mapping[str, str],
    scope: QgsExpressionContext,
) -> str:
    """Features keep their ids, so that the command's messages lead to the right row in QGIS."""
    # GeoPackage refuses some names, so the layer gets a token that messages swap for its name.
    token, name = f"layer_{uuid.uuid4().hex}", contents.name
    path = job.folder / f"{token}.gpkg"
    job.names.update(dict.fromkeys((token, path.name, str(path)), name))
    job.copies[str(path)] = {"name": name, "source": contents.origin}

    request, crs = QgsFeatureRequest(), contents.crs
    if _qgis_shifts_better(job, crs, sensors_crs):
        request.setDestinationCrs(crs := sensors_crs, job.context.transformContext())
        request.setTransformErrorCallback(lambda feature: unmoved.append(feature.id()))
    unmoved: list[int] = []
    fields, kind = _fields(contents.fields, list(computed), contents.meanings), contents.kind
    is_point = QgsWkbTypes.geometryType(kind) == QgsWkbTypes.GeometryType.PointGeometry
    # A layer of any type takes mixed features, but drops the Z that a flight or a solid needs.
    if kind != QgsWkbTypes.Type.NoGeometry and (is_point or not QgsWkbTypes.hasZ(kind)):
        kind = QgsWkbTypes.Type.Unknown
    try:
        write(
            path,
            token,
            _features(job, contents, request, fields, list(computed.values()), scope),
            (fields, kind, crs),
            [f"FID={_ID}", f"GEOMETRY_NAME={_GEOMETRY}", "SPATIAL_INDEX=NO"],
        )
    except OSError as error:
        raise QgsProcessingException(
            f"The layer “{name}” could not be copied to the temporary folder: {error}"
        ) from error
    if unmoved:
        raise QgsProcessingException(
            f"Feature {unmoved[0]} of the layer “{name}” cannot be transformed to the "
            "sensors' CRS. Check the layer's CRS, and whether X and Y are swapped."
        )
    return str(path)


def is_read_raw(layer: QgsVectorLayer) -> bool:
    """Whether its file holds more than QGIS shows, so that the command should read it itself."""
    is_track = _suffix(layer) == ".gpx" and decode(layer).get("layerName") == "tracks"
    return is_track or _suffix(layer) in _RAW


def _name(layer: QgsVectorLayer) -> str:
    """Processing names a layer after its file if it opens it, which is no help in a GeoPackage."""
    parts = decode(layer)
    is_file_name = layer.name() == Path(parts.get("path") or "").stem
    return (is_file_name and parts.get("layerName")) or layer.name()


def _suffix(layer: QgsVectorLayer) -> str:
    path = decode(layer).get("path", "") if layer.providerType() == "ogr" else ""
    return Path(path).suffix.lower()


def _raw_address(job: Job, source: QgsProcessingFeatureSource, layer: QgsVectorLayer) -> str | None:
    """A CAD plan or an OpenStreetMap extract, for the command to read, if it can do so alike."""
    parts, subset = decode(layer), layer.subsetString()
    if layer.isModified() or source.featureCount() != layer.featureCount():
        return None
    if _suffix(layer) != ".dxf":
        named = f"|layername={parts['layerName']}" if parts.get("layerName") else ""
        return None if subset else f"{parts['path']}{named}"
    if subset and not _CAD_LAYERS.fullmatch(subset):
        return None
    if layer.crs().isValid():  # the command can be told of it only as the CRS of layers with none
        other = job.drawing_crs or job.value("Crs", "CRS")
        if job.value("Boolean", "LOCAL_GRID") or (other.isValid() and other != layer.crs()):
            return None
        job.drawing_crs = layer.crs()
    picked = ",".join(re.findall(r"'([^']*)'", subset))
    return f"{parts['path']}|layername={picked}" if picked else parts["path"]


def _is_plain_table(source: QgsProcessingFeatureSource, layer: QgsVectorLayer) -> bool:
    """Whether this is all of a CSV file, unchanged, in which QGIS saw no geometry."""
    return (
        _suffix(layer) == ".csv"
        and not (layer.isSpatial() or layer.isModified() or layer.subsetString())
        and source.featureCount() == layer.featureCount()
        and layer.fields().count() == layer.dataProvider().fields().count()
    )


def _qgis_shifts_better(
    job: Job, crs: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> bool:
    """Whether the map uses a datum shift that the command cannot know: the project's, or a grid."""
    if crs == target or not (crs.isValid() and target.isValid()):
        return False
    return job.context.transformContext().hasTransform(crs, target) or any(
        operation.isAvailable and operation.grids
        for operation in QgsDatumTransform.operations(crs, target)
    )


def _meanings(layer: QgsVectorLayer) -> dict[str, dict[str, str]]:
    """For each column that has a coded domain in its file, what each code stands for."""
    found = {}
    for field in layer.dataProvider().fields():
        if (setup := field.editorWidgetSetup()).type() == "ValueMap":
            entries = setup.config().get("map") or []
            pairs = (
                [pair for each in entries for pair in each.items()]
                if isinstance(entries, list)
                else entries.items()
            )
            found[field.name()] = columns.meanings({str(code): text for text, code in pairs})
    return {name: each for name, each in found.items() if each}


def _fields(own: QgsFields, computed: list[str], coded: Container[str]) -> QgsFields:
    """Columns without widths, which could cut values, and with names that differ beyond case."""
    kinds = [(_ID, WHOLE)]
    for field in own:
        is_kept = field.type() in _KEPT_TYPES and field.name() not in coded
        kinds.append((field.name(), field.type() if is_kept else TEXT))
    kinds += [(name, TEXT) for name in computed]
    fields, taken = QgsFields(), {_GEOMETRY}
    for name, kind in kinds:
        while name.lower() in taken:
            name += " "  # the command ignores stray spaces, and so still sees the clash
        taken.add(name.lower())
        fields.append(QgsField(name, kind))
    return fields


def _features(
    job: Job,
    contents: Contents,
    request: QgsFeatureRequest,
    fields: QgsFields,
    computed: list[str],
    scope: QgsExpressionContext,
) -> Iterator[QgsFeature]:
    coded = {contents.fields.indexOf(name) + 1: known for name, known in contents.meanings.items()}
    expressions = [QgsExpression(text) for text in computed]
    is_text = [field.type() == TEXT for field in fields]
    for feature in contents.read(request):
        check_cancelled(job.feedback)
        scope.setFeature(feature)
        values = [feature.id(), *feature.attributes()]
        for key in contents.keys if feature.id() < 0 else ():  # until it is saved, they hold a word
            values[key + 1] = values[key + 1] if isinstance(values[key + 1], int) else None
        for at, known in coded.items():
            values[at] = known.get(str(values[at]).removesuffix(".0"), values[at])
        values += [_evaluate(expression, scope) for expression in expressions]
        copy = QgsFeature(fields)
        copy.setGeometry(feature.geometry())
        copy.setAttributes([_text(v) if text else v for v, text in zip(values, is_text)])
        yield copy


def _evaluate(expression: QgsExpression, scope: QgsExpressionContext) -> object:
    """Processing would give NULL for a mistake, and a NULL radius means an unlimited range."""
    value = expression.evaluate(scope)
    if problem := expression.parserErrorString() or expression.evalErrorString():
        raise QgsProcessingException(
            f"The expression {expression.expression()} fails for feature {scope.feature().id()} "
            f"of the sensors: {problem.strip()}"
        )
    return value


def _text(value: object) -> str | None:
    if not is_given(value):
        return None
    return value.toString() if hasattr(value, "toString") else str(value)
