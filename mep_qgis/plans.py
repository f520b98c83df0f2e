"""Plan images with no georeference: scaling one, and refusing what was traced on one unscaled.

QGIS shows such an image at one unit a pixel, below and to the right of the origin. Its scaled copy
lies above the origin, so where a feature is tells which of the two it was traced on.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)

from .job import Job, is_given
from .layers import source_of
from .locations import free_name

IMAGE, FIRST, SECOND, LENGTH = "PLAN", "PLAN_FROM", "PLAN_TO", "PLAN_LENGTH"
LABELS = {
    IMAGE: "Plan image to trace",
    FIRST: "…one end of a known length on it",
    SECOND: "…the other end",
    LENGTH: "…that length (m)",
}

_TRACED = ("SENSORS", "WALLS", "FENCES", "OBSTACLES")
_FEWEST_PIXELS = 20  # between the two ends: a click that is a pixel off then errs by 5%
_SAMPLE = 200  # features of each layer
_HOW = "click both ends of a length that you know on the image, and type that length"


def is_unscaled(layer: object) -> bool:
    if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
        return False
    return layer.isValid() and layer.extent() == QgsRectangle(0, -layer.height(), layer.width(), 0)


def unscaled_images(project: QgsProject | None) -> list[QgsRasterLayer]:
    return list(filter(is_unscaled, project.mapLayers().values())) if project else []


@dataclass(frozen=True)
class Plan:
    image: Path
    pixel: float
    """In metres."""
    width: int
    height: int

    def copy_beside(self, site: Path) -> Path:
        """Copy the image, with a file that places its lower left corner at the grid's origin."""
        copy = free_name(site.with_name(f"{site.stem}_plan{self.image.suffix}"))
        placing = (0, self.pixel, 0, self.pixel * self.height, 0, -self.pixel)
        text = (
            f"<PAMDataset><GeoTransform>{', '.join(map(repr, placing))}</GeoTransform></PAMDataset>"
        )
        try:
            shutil.copyfile(self.image, copy)
            Path(f"{copy}.aux.xml").write_text(text, encoding="ascii")
        except OSError as error:
            raise QgsProcessingException(f"The plan could not be copied: {error}") from error
        shown = QgsRasterLayer(str(copy))
        if not shown.isValid() or abs(shown.rasterUnitsPerPixelX() / self.pixel - 1) > 1e-6:
            raise QgsProcessingException(
                f"QGIS cannot place the copy {copy}. Export the plan as a PNG, and choose that."
            )
        return copy


def chosen_plan(job: Job) -> Plan | None:
    """The image to scale, from the parameters of set-up."""
    lacking = [name for name in LABELS if not is_given(job.parameters.get(name))]
    if IMAGE in lacking:
        if len(lacking) < len(LABELS):
            raise QgsProcessingException(f"A scale needs its image. Choose a “{LABELS[IMAGE]}”.")
        return None
    image = job.value("RasterLayer", IMAGE)
    if image is None or not image.isValid():
        raise QgsProcessingException(job.algorithm.invalidRasterError(job.parameters, IMAGE))
    if not is_unscaled(image):
        raise QgsProcessingException(
            f"“{image.name()}” has a georeference already. Clear “{LABELS[IMAGE]}” and trace it as "
            "it is, or choose the image that it was made from."
        )
    if lacking:
        raise QgsProcessingException(
            f"“{image.name()}” has no scale, so it would be {image.width():,} m wide, at 1 m a "
            f"pixel. Under “{LABELS[IMAGE]}”, {_HOW} ({', '.join(lacking)}). If it is not a plan "
            "of this site, clear that box."
        )
    if not Path(image.source()).is_file():
        raise QgsProcessingException(f"“{image.name()}” is not a file. Export it as a PNG.")
    _check_is_on_a_grid(job)
    return Plan(Path(image.source()), _pixel(job, image), image.width(), image.height())


def _pixel(job: Job, image: QgsRasterLayer) -> float:
    ends = [job.value("Point", name, image.crs()) for name in (FIRST, SECOND)]
    if not all(map(image.extent().contains, ends)):
        raise QgsProcessingException(
            f"An end of the known length lies off “{image.name()}”. Click both on the image. In a "
            "script, give each as its column and minus its row, such as 300,-950."
        )
    if (pixels := ends[0].distance(ends[1])) < _FEWEST_PIXELS:
        raise QgsProcessingException(
            f"The ends of the known length are under {_FEWEST_PIXELS} pixels apart, which is too "
            "close for a scale. Choose the longest length that you know."
        )
    if not (length := job.value("Double", LENGTH)) > 0:
        raise QgsProcessingException(f"“{LABELS[LENGTH]}” must be more than 0.")
    return length / pixels


def _check_is_on_a_grid(job: Job) -> None:
    systems = [job.value("Crs", "CRS"), *(layer.crs() for _, layer in _drawings(job))]
    if placed := next((crs.authid() for crs in systems if crs.authid()), None):
        raise QgsProcessingException(
            f"A length puts a plan on a site grid in metres, but this site is in {placed}. Set up "
            "a new site with no CRS and no layers that have one. To put the plan on the map "
            "instead, use QGIS's Georeferencer."
        )


def refuse_unscaled_tracing(job: Job, plan: Plan | None = None) -> None:
    """Stop if most of the features lie on an image of the project that has no scale."""
    project = job.context.project()
    for image in unscaled_images(project):
        crs = image.crs() if image.crs().isValid() else project.crs()
        inside = [
            each for drawing in _drawings(job) for each in _lie_on(job, image, crs, drawing[0])
        ]
        if sum(inside) * 2 <= len(inside):
            continue
        remedy = f"In “Set up a site”, choose it as the “{LABELS[IMAGE]}”, {_HOW}."
        if plan is not None and plan.image == Path(image.source()):
            remedy = (
                "Trace them again once the plan is scaled, or first run QGIS's “Affine transform” "
                f"on each, with the scale factor {plan.pixel:.6g} for x and y, and the translation "
                f"{plan.pixel * plan.height:.6g} for y."
            )
        raise QgsProcessingException(
            f"The layers lie on the image “{image.name()}”, which has no scale, so each of its "
            f"pixels would count as a metre. {remedy} If they were not traced on it, remove the "
            "image from the project."
        )


def _drawings(job: Job) -> Iterator[tuple[QgsProcessingFeatureSource, QgsVectorLayer]]:
    """The sensors and the obstacles: those that are given, or else the site's."""
    given = [name for name in _TRACED if is_given(job.parameters.get(name))]
    yield from (source_of(job, name) for name in given)
    for role, table in job.site.tables() if job.site else ():
        if job.site and role.upper() in set(_TRACED) - set(given):
            layer = job.site.layer(table, job.context.project())
            yield QgsProcessingFeatureSource(layer, job.context), layer


def _lie_on(
    job: Job,
    image: QgsRasterLayer,
    crs: QgsCoordinateReferenceSystem,
    source: QgsProcessingFeatureSource,
) -> Iterator[bool]:
    """For some of the features, whether each is on the image where QGIS draws it, in `crs`."""
    request = QgsFeatureRequest().setLimit(_SAMPLE).setNoAttributes()
    request.setDestinationCrs(crs, job.context.transformContext())
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for row in source.getFeatures(request, unchecked):
        if row.hasGeometry():
            yield image.extent().contains(row.geometry().boundingBox().center())
