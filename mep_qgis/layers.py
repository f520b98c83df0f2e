"""Kinds of input parameter that hold features, or a value for each feature."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
    QgsProcessingUtils,
    QgsProperty,
    QgsPropertyDefinition,
    QgsVectorLayer,
)

from .export import export, with_stand_in
from .job import Job, is_given
from .library import site_file
from .locations import Location
from .options import YES, Choice, Number, Option, as_choice
from .sites import SiteFile

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
ANY = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLE = QgsProcessing.SourceType.TypeVector
LEAVES = "GOAL_OUTSIDE"
_OTHER_WATCHERS = ("DETECTORS", "MORE_DETECTORS", "BACKGROUND")


class _LayerOrWord(QgsProcessingParameterFeatureSource):
    def checkValueIsAcceptable(
        self, value: Any, context: QgsProcessingContext | None = None
    ) -> bool:
        is_word = isinstance(value, str) and value == self.metadata()["word"]
        return is_word or super().checkValueIsAcceptable(value, context)


@dataclass(frozen=True)
class Layer(Option):
    kinds: tuple[Any, ...] = (ANY,)
    optional: bool = True
    word: str = ""
    """That may stand for a layer. The box whose id ends in it gives the same."""

    def create(self) -> QgsProcessingParameterDefinition:
        kind = _LayerOrWord if self.word else QgsProcessingParameterFeatureSource
        parameter = kind(self.name, self.label, list(self.kinds), optional=self.optional)
        parameter.setMetadata({"word": self.word} if self.word else {})
        return parameter

    def problem(self, parameters: dict[str, Any]) -> str | None:
        if self.name == "SENSORS" and not any(
            is_given(parameters.get(n)) for n in ("SITE", self.name, *_OTHER_WATCHERS)
        ):
            return "There are no sensors. Choose a site (SITE) or a layer of them (SENSORS)."
        box = f"{self.name}_{self.word.upper()}"
        if (
            self.word
            and is_given(parameters.get(self.name))
            and as_choice(parameters.get(box)) == YES
        ):
            return f"The {self.label.lower()} is given twice. Clear {self.name} or {box}."
        return None

    def arguments(self, job: Job) -> list[str]:
        if self.word and job.parameters.get(self.name) == self.word:
            return [f"{self.flag}={self.word}"]
        if self.word and job.value("Boolean", f"{self.name}_{self.word.upper()}"):
            return []
        if is_given(job.parameters.get(self.name)) or job.site is None:
            return super().arguments(job)
        return _site_layers(job, job.site, self)

    def prepare(self, value: Any) -> Any:
        return with_stand_in(value)

    def text(self, job: Job) -> str:
        return export(job, *source_of(job, self.name), _sensors_crs(job), _computed(job, self.name))


def _site_layers(job: Job, site: SiteFile, option: Layer) -> list[str]:
    """The site's layers for a role, where the command cannot just read them from its file."""
    name, project = option.name, job.context.project()
    if any(is_given(job.parameters.get(f"{name}_{other}")) for other in ("POINT", "RASTER")):
        return []
    if name == "GOAL" and as_choice(job.parameters.get(LEAVES)) == YES:
        return []
    computed, addresses, tables = _computed(job, name), [], site.settings.get(name.lower(), [])
    for table in tables:
        layer = site.layer(table, project)
        if computed or layer.isModified() or layer.subsetString():
            source = QgsProcessingFeatureSource(layer, job.context)
            addresses.append(export(job, source, layer, _sensors_crs(job), computed))
        else:
            addresses.append(site.address(table))
    has_more = is_given(job.parameters.get(f"MORE_{name}"))
    is_as_saved = addresses == list(map(site.address, tables)) and not has_more
    if not is_as_saved and name == "ZONES" and site.has_raster_zones:
        raise QgsProcessingException(
            "These zones would replace the site's raster of zones. Save your edits and clear any "
            "filter, or choose that raster and all the layers of zones in this dialog."
        )
    return [] if is_as_saved else [f"{option.flag}={address}" for address in addresses]


@dataclass(frozen=True)
class Site(Option):
    optional: bool = True

    def create(self) -> QgsProcessingParameterDefinition:
        kinds = "GeoPackage (*.gpkg *.GPKG)"
        return QgsProcessingParameterFile(
            self.name, self.label, optional=self.optional, fileFilter=kinds
        )

    def arguments(self, job: Job) -> list[str]:
        if job.site is None:
            return []
        for table in (site_file.TABLE, *(table for _, table in job.site.tables())):
            job.inputs[Location.in_file(job.site.path, table)] = table
        for name in ("dem", "dsm", "canopy", "background"):
            for raster in job.site.settings.get(name, ()):
                job.inputs[Location.in_file(job.site.path.parent / raster)] = raster
        job.feedback.pushInfo(f"What is not set here is taken from the site {job.site.path.name}.")
        return [str(job.site.path)]


class OtherSite(Site):
    def arguments(self, job: Job) -> list[str]:
        if not self.is_set(job):
            return []
        other = SiteFile.open(Path(job.value("File", self.name)))
        refuse_unsaved(job, other)
        job.inputs |= {Location.in_file(other.path, table): table for _, table in other.tables()}
        return [f"{self.flag}={other.path}" if self.flag else str(other.path)]


def refuse_unsaved(job: Job, site: SiteFile) -> None:
    """For a site that the command reads only from its file."""
    for table in (site_file.TABLE, *(table for _, table in site.tables())):
        layer = site.loaded(table, job.context.project())
        if layer is not None and (layer.isModified() or layer.subsetString()):
            raise QgsProcessingException(
                f"A site is compared as its file has it, and “{layer.name()}” shows something "
                "else. Save or discard that layer's edits, and clear any filter."
            )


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
    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterRasterLayer(self.name, self.label, optional=True)

    def text(self, job: Job) -> str:
        layer = job.value("RasterLayer", self.name)
        if layer is None or not layer.isValid():
            raise QgsProcessingException(
                job.algorithm.invalidRasterError(job.parameters, self.name)
            )
        return _raster_file(job, layer)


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
    """A point on the map. If its id ends in _POINT, it is in place of the layer that lacks that."""

    needed: bool = True

    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterPoint(self.name, self.label, optional=True)

    def text(self, job: Job) -> str:
        point = job.value("Point", self.name, _sensors_crs(job))
        return f"{point.x()!r},{point.y()!r}"

    def problem(self, parameters: dict[str, Any]) -> str | None:
        layer, end = self.name.removesuffix("_POINT"), self.flag.lstrip("-")
        if layer == self.name:  # it stands for no layer
            return None
        given = [is_given(parameters.get(name)) for name in (layer, self.name)]
        if layer == "GOAL" and as_choice(parameters.get(LEAVES)) == YES:
            return f"There is a goal, and also {LEAVES}. Clear one." if any(given) else None
        if all(given):
            return (
                f"The {end} is given twice. Clear the layer ({layer}) or the point ({self.name})."
            )
        if not any(given) and self.needed and not is_given(parameters.get("SITE")):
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
        names = source_of(job, "SENSORS")[0].fields().names()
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


def source_of(job: Job, name: str) -> tuple[QgsProcessingFeatureSource, QgsVectorLayer]:
    """A parameter's features, and the layer that they come from."""
    if job.site is not None and not is_given(job.parameters.get(name)):
        if (table := job.site.value(name.lower())) is None:
            raise QgsProcessingException(
                f"{job.site.path} has no {name.lower()}. Choose a site that was set up, or a layer."
            )
        layer = job.site.layer(table, job.context.project())
        return QgsProcessingFeatureSource(layer, job.context), layer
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
    """That of the results. With no sensors, it is the detectors' or the background's."""
    crs = QgsCoordinateReferenceSystem()
    if is_given(job.parameters.get("SENSORS")) or (job.site and job.site.value("sensors")):
        crs = source_of(job, "SENSORS")[0].sourceCrs()
    elif is_given(job.parameters.get("DETECTORS")):
        crs = source_of(job, "DETECTORS")[0].sourceCrs()
    elif is_given(job.parameters.get("BACKGROUND")):
        raster = job.value("RasterLayer", "BACKGROUND")
        crs = crs if raster is None else raster.crs()
    return crs if crs.isValid() else job.value("Crs", "CRS")
