"""A question for the worker, with the site as it was at one moment."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingException,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ..export import Contents, UnreadLayerError, all_of
from ..library import commands, site_file
from ..sites import SiteFile
from .watch import Watch

_FLAGS = {option.name: option.flag for option in commands.options_of("solve")}


class Case(NamedTuple):
    """None means as the site has it, and for the asset the weakest of all."""

    target: str | None = None
    asset: int | None = None
    night: bool | None = None
    start: tuple[float, float] | None = None


class Preview(NamedTuple):
    """A camera as it is while it is dragged. Its layer is not edited until it is dropped."""

    layer: QgsVectorLayer
    feature: QgsFeature


@dataclass(frozen=True)
class Request:
    """It holds no layer, so another thread may use it while the edits go on."""

    site: SiteFile
    case: Case
    crs: QgsCoordinateReferenceSystem
    context: QgsProcessingContext
    unsaved: dict[str, Contents]
    """Each table that the project shows otherwise than the file has it."""
    names: dict[str, str]
    """The name of each table's layer."""
    is_preview: bool

    @classmethod
    def of(
        cls, watch: Watch, site: SiteFile, case: Case, preview: Preview | None, is_reloaded: bool
    ) -> Request:
        unsaved, names = {}, {}
        settings = watch.layer(site_file.TABLE)
        if settings is not None and settings.isModified():
            raise QgsProcessingException(
                f"The settings in “{settings.name()}” count only once they are saved. Save that "
                "layer, or discard its edits."
            )
        for role, table in site.tables():
            if role not in _FLAGS or (layer := watch.layer(table)) is None:
                continue
            names[table] = layer.name()
            dragged = preview.feature if preview and preview.layer is layer else None
            if layer.isModified() or layer.subsetString() or dragged is not None:
                if role == "zones" and site.has_raster_zones:
                    raise QgsProcessingException(
                        f"The zones in “{layer.name()}” would replace the site's raster of zones. "
                        "Save your edits, and clear any filter."
                    )
                unsaved[table] = _snapshot(layer, dragged, is_reloaded)
        context = QgsProcessingContext()
        context.setTransformContext(watch.project.transformContext())
        return cls(site, case, sensors_crs(watch), context, unsaved, names, preview is not None)

    def arguments(self, copies: dict[str, str]) -> list[str]:
        """Those of `mepgeo solve`, given the file of each unsaved table."""
        site = self.site
        roles = {role for role, table in site.tables() if table in copies and role in _FLAGS}
        layers = [(role, table) for role, table in site.tables() if role in roles]
        flags = [f"{_FLAGS[role]}={copies.get(it) or site.address(it)}" for role, it in layers]
        return [str(site.path), *flags]


def sensors_crs(watch: Watch) -> QgsCoordinateReferenceSystem:
    """That of the answers."""
    if watch.site is None or (table := watch.site.value("sensors")) is None:
        return QgsCoordinateReferenceSystem()
    layer = watch.layer(table)
    return (watch.site.layer(table, None) if layer is None else layer).crs()


def _snapshot(layer: QgsVectorLayer, dragged: QgsFeature | None, is_reloaded: bool) -> Contents:
    """QGIS often cannot count a filtered layer. That is taken to be empty only after a reload."""
    source, crs, name = QgsVectorLayerFeatureSource(layer), layer.crs(), layer.name()
    is_counted = layer.dataProvider().featureCount() >= 0
    count = layer.featureCount() if is_counted else 0

    def read(request: QgsFeatureRequest) -> Iterator[QgsFeature]:
        features = list(all_of(source.getFeatures(request), count, name))
        if not (is_counted or is_reloaded or any(it.id() >= 0 for it in features)):
            raise UnreadLayerError.of(name)
        yield from (each for each in features if dragged is None or each.id() != dragged.id())
        if dragged is not None:
            yield _transformed(dragged, crs, request)

    return Contents.of(layer, read)


def _transformed(
    feature: QgsFeature, crs: QgsCoordinateReferenceSystem, request: QgsFeatureRequest
) -> QgsFeature:
    moved, geometry = QgsFeature(feature), feature.geometry()
    geometry.transform(
        QgsCoordinateTransform(crs, request.destinationCrs(), request.transformContext())
    )
    moved.setGeometry(geometry)
    return moved
