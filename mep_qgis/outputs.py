"""Kinds of output parameter, and their way from the command's scratch files to the project."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from qgis.core import (
    QgsFeature,
    QgsField,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsVectorLayer,
    QgsWkbTypes,
)

from .destinations import Destination, File, contents, for_features
from .job import Job, is_given
from .layers import POINTS
from .library import kinds, option
from .loading import Style, load_on_completion
from .options import Option
from .process import check_cancelled
from .writing import TEXT, write


@dataclass(frozen=True)
class Output(Option):
    style: Style = lambda layer: None
    optional: bool = True
    ticked: bool = True
    """Whether the dialog starts by asking for it."""
    suffixes: ClassVar[tuple[str, ...]]

    @classmethod
    def of(cls, name: str, row: option.Option, **more: Any) -> Output:
        """The parameter with the id `name`, for a row of the library's table of outputs."""
        return cls(name, row.flag, row.label, row.help, **more)

    def path(self, job: Job) -> Path:
        return job.final_forms.get(self.name, job.folder / f"{self.name.lower()}{self.suffixes[0]}")

    def finish(self, job: Job) -> None:
        """Amend the scratch file that the command wrote, before it is delivered."""

    def destination(self, text: str, job: Job) -> Destination:
        if Path(text).suffix.lower() not in self.suffixes:
            raise QgsProcessingException(
                f"“{self.label}” cannot be saved as {text}. End the name with {self.suffixes[0]}."
            )
        return File(Path(text))


@dataclass(frozen=True)
class Features(Output):
    kind: Any = None
    suffixes = (".gpkg",)

    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFeatureSink(
            self.name, self.label, self.kind, None, self.optional, self.ticked
        )

    def destination(self, text: str, job: Job) -> Destination:
        destination = for_features(text, job.context)
        if (
            not isinstance(destination, File)
            or destination.path.suffix.lower() not in kinds.FOR_OTHER_PROGRAMS
        ):
            return destination
        # QGIS would lose the geometry or the names, and let text pass for a formula.
        job.final_forms[self.name] = job.folder / self.name.lower() / destination.path.name
        job.final_forms[self.name].parent.mkdir()
        is_track = destination.path.suffix.lower() == ".gpx" and self.kind != POINTS
        return File(destination.path, "|layername=tracks" * is_track)


class Breaches(Features):
    def finish(self, job: Job) -> None:
        """Give each obstacle's layer its name in QGIS, in place of the scratch file's."""
        if self.name in job.final_forms:
            return
        layer = QgsVectorLayer(str(self.path(job)))
        column = layer.fields().indexOf("layer")
        names = {row.id(): {column: job.reword(row[column] or "")} for row in layer.getFeatures()}
        layer.dataProvider().changeAttributeValues(names)


class Changes(Features):
    def finish(self, job: Job) -> None:
        """A layer in QGIS has one kind of geometry. So each is a point, with its shape in `wkt`."""
        if self.name in job.final_forms:
            return
        features, (fields, _, crs) = contents(self.path(job))
        fields.append(QgsField("wkt", TEXT))
        marks = []
        for feature in list(features):
            shape, mark = feature.geometry(), QgsFeature(fields)
            is_line = shape.type() == QgsWkbTypes.GeometryType.LineGeometry
            mark.setGeometry(shape.interpolate(shape.length() / 2) if is_line else shape.centroid())
            mark.setAttributes([*feature.attributes(), shape.asWkt()])
            marks.append(mark)
        self.path(job).unlink()
        write(self.path(job), "changes", marks, (fields, QgsWkbTypes.Type.Point, crs))


class Table(Features):
    suffixes = (".csv",)


class Raster(Output):
    suffixes = (".tif", ".tiff")

    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterRasterDestination(
            self.name, self.label, None, self.optional, self.ticked
        )


class Picture(Output):
    suffixes: ClassVar[tuple[str, ...]] = (".png",)

    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFileDestination(
            self.name, self.label, "PNG files (*.png)", None, self.optional, self.ticked
        )


class Film(Picture):
    suffixes = kinds.FILM

    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFileDestination(
            self.name, self.label, "GIF files (*.gif)", None, self.optional, self.ticked
        )


class Document(Picture):
    suffixes = kinds.DOCUMENT

    def create(self) -> QgsProcessingParameterDefinition:
        formats = "HTML files (*.html);;PDF files (*.pdf)"
        return QgsProcessingParameterFileDestination(
            self.name, self.label, formats, None, self.optional, self.ticked
        )

    def path(self, job: Job) -> Path:
        return job.folder / f"report{Path(job.value('FileOutput', self.name)).suffix.lower()}"


class Handout(Picture):
    """A file for another program, in one of the formats of its row."""

    formats: ClassVar[str]

    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFileDestination(
            self.name, self.label, self.formats, None, True, False
        )


class Workbook(Handout):
    suffixes, formats = (".xlsx",), "Workbooks (*.xlsx)"


class CadDrawing(Handout):
    suffixes, formats = (".dxf",), "DXF files (*.dxf)"


class EarthDrawing(Handout):
    suffixes, formats = (".kmz",), "KMZ files (*.kmz)"


class Delivery(NamedTuple):
    output: Output
    destination: Destination
    loading: QgsProcessingContext.LayerDetails | None


def plan(job: Job, outputs: Sequence[Output]) -> list[Delivery]:
    """Where each wanted output goes. Anything that would fail or lose data is refused now."""
    deliveries = []
    taken = {place: f"the input layer “{name}”" for place, name in job.inputs.items()}
    for output in outputs:
        if not is_given(job.parameters.get(output.name)):
            continue
        # Asking for a destination books it for loading, even if the run then fails.
        spare = QgsProcessingContext()
        spare.copyThreadSafeSettings(job.context)
        text = job.algorithm.parameterAsOutputLayer(job.parameters, output.name, spare)
        if not text:
            continue
        destination = output.destination(text, job)
        if destination.location is not None:
            for place, holder in taken.items():
                if destination.location.overlaps(place):
                    raise QgsProcessingException(
                        f"“{output.label}” would overwrite {holder} in {destination.shown}. "
                        "Choose another name for it."
                    )
            taken[destination.location] = f"the output “{output.label}”"
        loading = next(iter(spare.layersToLoadOnCompletion().values()), None)
        deliveries.append(delivery := Delivery(output, destination, loading))
        with _explained(delivery):
            destination.check()
        job.names[str(output.path(job))] = output.label
    return deliveries


def deliver(job: Job, deliveries: Sequence[Delivery], facts: dict[str, str]) -> dict[str, str]:
    """Put the results in place, book them for loading, and return them by parameter."""
    with ExitStack() as cleanup:
        for delivery in deliveries:
            with _explained(delivery):
                delivery.output.finish(job)
                delivery.destination.stage(delivery.output.path(job), cleanup)
            if not job.outlasts_cancel:
                check_cancelled(job.feedback)
        for delivery in deliveries:
            with _explained(delivery):
                delivery.destination.commit()
    job.written += [
        destination.location for _, destination, _ in deliveries if destination.location
    ]
    results = {output.name: destination.result() for output, destination, _ in deliveries}
    for output, _, loading in deliveries:
        if loading is not None and not isinstance(output, Picture):
            style = Output.style if output.name in job.final_forms else output.style
            load_on_completion(job, results[output.name], loading, style, facts)
    return results


@contextmanager
def _explained(delivery: Delivery) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise QgsProcessingException(
            f"“{delivery.output.label}” cannot be written to {delivery.destination.shown}: "
            f"{error.strerror or error}. Choose another place. If the file is open in a program, "
            "close it there; in QGIS, remove its layer from the project."
        ) from error
