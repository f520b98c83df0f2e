"""Loads results into the project with their names and styles, and in a sensible order."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsLayerTree,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QTimer

from .job import Job
from .locations import Location
from .notices import on_main_thread

Style = Callable[[QgsMapLayer], None]

RESULT, _UNIT = "mepgeo/result", "mepgeo/unit_of_"
_SITE = "mepgeo/site"
_REPLACEABLE = "mepgeo/replaceable_as"  # the name that a temporary result was loaded with
_STALE, _FADED = " (out of date)", 0.3
AIM_COLUMN = "mepgeo/aim_column"

# QGIS does not keep the Python half of a post-processor alive.
_stylists: list[_Stylist] = []


def facts_of(answer: Mapping[str, Any]) -> dict[str, str]:
    """What the styles need of the command's answer."""
    units = {f"{_UNIT}{quantity}": unit for quantity, unit in answer.get("units", {}).items()}
    return units | {AIM_COLUMN: answer.get("azimuth_column", "")}


def is_result(layer: QgsMapLayer) -> bool:
    return bool(layer.customProperty(RESULT))


def unit_of(layer: QgsMapLayer, quantity: str = "exposure") -> str:
    """That of the exposure or the intensity, in the run that made a result."""
    return layer.customProperty(f"{_UNIT}{quantity}") or ""


def mark_stale(project: QgsProject, site: Path) -> None:
    """Fade the results that an algorithm gave for a site before it was edited."""
    for layer in project.mapLayers().values():
        if layer.customProperty(_SITE) == str(site) and not layer.name().endswith(_STALE):
            layer.setName(layer.name() + _STALE)
            layer.setOpacity(layer.opacity() * _FADED)
            _set_labels(layer, False)
            layer.triggerRepaint()


def _mark_current(layer: QgsMapLayer) -> None:
    if layer.customProperty(_SITE) and layer.name().endswith(_STALE):
        layer.setName(layer.name().removesuffix(_STALE))
        layer.setOpacity(min(layer.opacity() / _FADED, 1))
        _set_labels(layer, True)


def _set_labels(layer: QgsMapLayer, are_shown: bool) -> None:
    if isinstance(layer, QgsVectorLayer):
        layer.setLabelsEnabled(are_shown)


def load_on_completion(
    job: Job,
    result: str,
    details: QgsProcessingContext.LayerDetails,
    style: Style,
    facts: Mapping[str, str],
) -> None:
    """The `facts` become custom properties of the layer, for its style to read."""
    context, inputs = job.context, {each["name"] for each in job.copies.values()}
    facts = {**facts, _SITE: str(job.site.path) if job.site else ""}
    # The rows of a batch and the steps of a model are not reruns of one another.
    is_one_run = not job.feedback.inherits("QgsProcessingMultiStepFeedback")
    spared = inputs | set(job.inputs.values()) if is_one_run else None
    _stylists.append(stylist := _Stylist(style, facts, spared))
    if job.feedback.isCanceled():  # Processing then loads nothing
        layer = QgsProcessingUtils.mapLayerFromString(result, context)
        context.temporaryLayerStore().takeMapLayer(layer)
        layer.moveToThread(QCoreApplication.instance().thread())
        on_main_thread(partial(_load, layer, details, stylist))
    else:
        context.addLayerToLoadOnCompletion(result, details)
        context.layerToLoadOnCompletionDetails(result).setPostProcessor(stylist)


def _load(
    layer: QgsMapLayer, details: QgsProcessingContext.LayerDetails, stylist: _Stylist
) -> None:
    details.setOutputLayerName(layer)
    details.project.addMapLayer(layer, False)
    details.project.layerTreeRoot().insertLayer(0, layer)
    context = QgsProcessingContext()
    context.setProject(details.project)
    stylist.postProcessLayer(layer, context, QgsProcessingFeedback())


def reload_layers(project: QgsProject | None, written: Sequence[Location]) -> None:
    """Show the new result in each layer that was loaded from an earlier one in the same place."""
    for layer in project.mapLayers().values() if project and written else ():
        if layer.providerType() in ("ogr", "gdal") and not layer.isEditable():
            place = Location.of(layer)
            if any(place.overlaps(each) for each in written):
                layer.dataProvider().reloadData()
                # Opening it again also finds new columns, a new extent and a new CRS.
                options = QgsDataProvider.ProviderOptions()
                layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)
                _mark_current(layer)
                layer.triggerRepaint()


class _Stylist(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style, facts: Mapping[str, str], spared: set[str] | None) -> None:
        """A temporary result replaces earlier ones, but for those named in `spared`; or none."""
        super().__init__()
        self.style, self.facts, self.spared = style, facts, spared

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        for name, value in self.facts.items():
            layer.setCustomProperty(name, value)
        self.style(layer)
        layer.setCustomProperty(RESULT, True)
        layer.triggerRepaint()
        if project := context.project():
            if not project.crs().isValid() and layer.crs().toWkt().startswith("LOCAL_CS"):
                layer.setCrs(QgsCoordinateReferenceSystem())  # or QGIS looks for it on the globe
            if self.spared is not None and _is_temporary(layer):
                _replace_earlier(context, layer, self.spared)
            layer_id = layer.id()
            QTimer.singleShot(0, lambda: _arrange(project, layer_id))  # once all results are in


def _is_temporary(layer: QgsMapLayer) -> bool:
    scratch = Path(QgsProcessingUtils.tempFolder())
    return layer.providerType() == "memory" or scratch in Path(layer.source()).parents


def _replace_earlier(context: QgsProcessingContext, layer: QgsMapLayer, spared: set[str]) -> None:
    """Remove an earlier run's result, unless the user has renamed, edited or saved it."""
    project = context.project()
    together = set(context.layersToLoadOnCompletion())  # a dialog can iterate over a layer
    for other in list(project.mapLayers().values()):
        names = {other.name().removesuffix(_STALE), other.customProperty(_REPLACEABLE)}
        is_same = names == {layer.name()} and other.type() == layer.type()
        is_wanted = other.name() in spared or together & {other.id(), other.source()}
        if is_same and _is_temporary(other) and not (other.isEditable() or is_wanted):
            project.removeMapLayer(other)
    layer.setCustomProperty(_REPLACEABLE, layer.name())
    if isinstance(layer, QgsVectorLayer):
        layer_id = layer.id()
        layer.editingStarted.connect(
            lambda: project.mapLayer(layer_id).removeCustomProperty(_REPLACEABLE)
        )


def _cover(layer: QgsMapLayer) -> int:
    """How much of the map a layer hides: from 0 for points to 3 for a raster."""
    kinds = QgsWkbTypes.GeometryType
    if not isinstance(layer, QgsVectorLayer):
        return 3
    return {kinds.LineGeometry: 1, kinds.PolygonGeometry: 2}.get(layer.geometryType(), 0)


def _belongs_under(result: QgsMapLayer, other: QgsVectorLayer) -> bool:
    if is_result(other):
        return _cover(result) > _cover(other)
    return _cover(result) >= 2 > _cover(other)  # the user's polygons may be opaque


def _arrange(project: QgsProject, layer_id: str) -> None:
    """Move a result below what it would hide, but never below a raster, and show its legend."""
    node = None if sip.isdeleted(project) else project.layerTreeRoot().findLayer(layer_id)
    if node is None:
        return
    group = node.parent()
    start = end = group.children().index(node) + 1
    for place, below in enumerate(group.children()[start:], start):
        layer = below.layer() if QgsLayerTree.isLayer(below) else None
        if not isinstance(layer, QgsVectorLayer):
            break
        if _belongs_under(node.layer(), layer):
            end = place + 1
    if end > start:
        group.insertChildNode(end, moved := node.clone())
        group.removeChildNode(node)
        node = moved
    node.setExpanded(False)  # the panel follows only a change
    node.setExpanded(True)
