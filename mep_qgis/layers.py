"""Kinds of input parameter that hold features, or a value for each feature."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
    QgsProcessingUtils,
    QgsProject,
    QgsProperty,
    QgsPropertyDefinition,
    QgsVectorLayer,
)

from .export import export, with_stand_in
from .job import Job, is_given
from .locations import Location
from .options import Choice, Number, Option
from .process import is_main_thread

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
ANY = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLE = QgsProcessing.SourceType.TypeVector


@dataclass(frozen=True)
class Layer(Option):
    kinds: tuple[Any, ...] = (ANY,)
    optional: bool = True

    def create(self) -> QgsProcessingParameterDefinition:
        definition = QgsProcessingParameterFeatureSource(
            self.name, self.label, list(self.kinds), optional=self.optional
        )
        if is_main_thread() and self.name != "ZONES":
            # A dialog opens with the layer that is named after this role, if there is just one.
            # A layer named “zones” may well hold zones of another kind.
            layers = QgsProject.instance().mapLayers().values()
            named = [layer for layer in layers if layer.name().upper() == self.name]
            if len(named) == 1 and isinstance(named[0], QgsVectorLayer):
                definition.setGuiDefaultValueOverride(named[0].id())
        return definition

    def prepare(self, value: Any) -> Any:
        return with_stand_in(value)

    def text(self, job: Job) -> str:
        return export(job, *_open(job, self.name), _sensors_crs(job), _computed(job, self.name))


def _computed(job: Job, name: str) -> dict[str, str]:
    """The expression for each column that a layer of sensors gains."""
    return {
        option.column(job): formula.expressionString()
        for option in job.algorithm.options
        if isinstance(option, PerSensor) and name.endswith("SENSORS")
        if (formula := option.formula(job)) and not formula.field()
    }


class Layers(Option):
    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterMultipleLayers(self.name, self.label, ANY, optional=True)

    def arguments(self, job: Job) -> list[str]:
        paths = [
            export(
                job,
                QgsProcessingFeatureSource(layer, job.context),
                layer,
                _sensors_crs(job),
                _computed(job, self.name),
            )
            for layer in job.value("LayerList", self.name)
        ]
        return [f"{self.flag}={path}" for path in paths]


class RasterLayer(Option):
    """A raster. If its id ends in _RASTER, it is in place of the layer whose id lacks that."""

    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterRasterLayer(self.name, self.label, optional=True)

    def text(self, job: Job) -> str:
        layer = job.value("RasterLayer", self.name)
        if layer is None or not layer.isValid():
            raise QgsProcessingException(
                job.algorithm.invalidRasterError(job.parameters, self.name)
            )
        return _raster_file(job, layer)

    def problem(self, parameters: dict[str, Any]) -> str | None:
        layer = self.name.removesuffix("_RASTER")
        if layer != self.name and all(
            is_given(parameters.get(name)) for name in (layer, self.name)
        ):
            return f"The {layer.lower()} are given twice. Clear {layer} or {self.name}."
        return None


class RasterLayers(Option):
    def create(self) -> QgsProcessingParameterDefinition:
        kind = QgsProcessing.SourceType.TypeRaster
        return QgsProcessingParameterMultipleLayers(self.name, self.label, kind, optional=True)

    def arguments(self, job: Job) -> list[str]:
        layers, given = job.value("LayerList", self.name), job.parameters.get(self.name) or []
        if len(layers) < (len(given) if isinstance(given, list) else 1):
            raise QgsProcessingException(
                job.algorithm.invalidRasterError(job.parameters, self.name)
            )
        return [f"{self.flag}={_raster_file(job, layer)}" for layer in layers]


def _raster_file(job: Job, layer: QgsMapLayer) -> str:
    file = Path(layer.source())
    if layer.providerType() != "gdal" or not file.is_file():
        raise QgsProcessingException(
            f"The raster “{layer.name()}” is not a file. Export it as a GeoTIFF, and use that."
        )
    job.inputs[Location.in_file(file)] = layer.name()
    return str(file.resolve())


@dataclass(frozen=True)
class Click(Option):
    """A point on the map, in place of a layer."""

    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterPoint(self.name, self.label, optional=True)

    def text(self, job: Job) -> str:
        point = job.value("Point", self.name, _sensors_crs(job))
        return f"{point.x()!r},{point.y()!r}"

    def problem(self, parameters: dict[str, Any]) -> str | None:
        layer, end = self.name.removesuffix("_POINT"), self.flag.lstrip("-")
        given = [is_given(parameters.get(name)) for name in (layer, self.name)]
        if all(given):
            return (
                f"The {end} is given twice. Clear the layer ({layer}) or the point ({self.name})."
            )
        if not any(given):
            return f"There is no {end}. Choose a layer ({layer}) or click a point ({self.name})."
        return None


class PerSensor(Option):
    """A parameter that is one value for all sensors, or data-defined: a column or an expression."""

    def definition(self) -> QgsProcessingParameterDefinition:
        definition = super().definition()
        # As text, any column may be chosen: the command reads numbers that are stored as text.
        text = QgsPropertyDefinition.DataType.DataTypeString
        definition.setIsDynamic(True)
        definition.setDynamicLayerParameterName("SENSORS")
        definition.setDynamicPropertyDefinition(
            QgsPropertyDefinition(self.name, text, self.label, self.help)
        )
        return definition

    def prepare(self, value: Any) -> Any:
        """Read `field:NAME` and `expression:TEXT`, as later versions of qgis_process do."""
        kind, _, text = value.partition(":") if isinstance(value, str) else ("", "", "")
        if kind == "field":
            return QgsProperty.fromField(text)
        return QgsProperty.fromExpression(text) if kind == "expression" else value

    def has_column(self, job: Job) -> bool:
        names = _open(job, "SENSORS")[0].fields().names()
        return self.name in (name.strip().upper() for name in names)

    def column(self, job: Job) -> str:
        """The scratch column that holds an expression's values. Results may show it."""
        return self.name.lower() + ("_expression" if self.has_column(job) else "")

    def formula(self, job: Job) -> QgsProperty | None:
        value = job.parameters.get(self.name)
        if not isinstance(value, QgsProperty) or not (value.field() or value.expressionString()):
            return None
        return value

    def arguments(self, job: Job) -> list[str]:
        key = self.name.lower()
        if formula := self.formula(job):
            return [f"--field-map={key}={formula.field() or self.column(job)}"]
        if is_given(job.parameters.get(self.name)) and self.has_column(job):
            job.feedback.pushWarning(
                f"The sensors have a column “{key}”. The value in the dialog is used only where "
                "that column is empty."
            )
        return super().arguments(job)


class SensorNumber(PerSensor, Number):
    pass


class SensorChoice(PerSensor, Choice):
    pass


def _open(job: Job, name: str) -> tuple[QgsProcessingFeatureSource, QgsVectorLayer]:
    """A parameter's features, and the layer that they come from."""
    source, layer = job.value("Source", name), job.parameters[name]
    if isinstance(layer, QgsProcessingFeatureSourceDefinition):
        text = layer.source.valueAsString(job.context.expressionContext())[0]
        layer = QgsProcessingUtils.mapLayerFromString(text, job.context)
    else:
        layer = job.value("VectorLayer", name)
    if source is None or layer is None or not layer.isValid():
        raise QgsProcessingException(job.algorithm.invalidSourceError(job.parameters, name))
    return source, layer


def _sensors_crs(job: Job) -> QgsCoordinateReferenceSystem:
    crs = _open(job, "SENSORS")[0].sourceCrs()
    return crs if crs.isValid() else job.value("Crs", "CRS")
