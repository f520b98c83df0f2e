"""Loads results into the project with their names and styles, and in a sensible order."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsLayerTree,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer

from .locations import Location

Style = Callable[[QgsMapLayer], None]

_OURS, _UNIT = "mepgeo/result", "mepgeo/unit_of_"
AIM_COLUMN = "mepgeo/aim_column"

# QGIS does not keep the Python half of a post-processor alive.
_stylists: list[_Stylist] = []


def facts_of(answer: Mapping[str, Any]) -> dict[str, str]:
    """What the styles need of the command's answer."""
    units = {f"{_UNIT}{quantity}": unit for quantity, unit in answer.get("units", {}).items()}
    return units | {AIM_COLUMN: answer.get("azimuth_column", "")}


def is_result(layer: QgsMapLayer) -> bool:
    return bool(layer.customProperty(_OURS))


def unit_of(layer: QgsMapLayer, quantity: str = "exposure") -> str:
    """That of the exposure or the intensity, in the run that made a result."""
    return layer.customProperty(f"{_UNIT}{quantity}") or ""


def load_on_completion(
    context: QgsProcessingContext,
    result: str,
    details: QgsProcessingContext.LayerDetails,
    style: Style,
    facts: Mapping[str, str],
) -> None:
    """The `facts` become custom properties of the layer, for its style to read."""
    _stylists.append(stylist := _Stylist(style, facts))
    context.addLayerToLoadOnCompletion(result, details)
    context.layerToLoadOnCompletionDetails(result).setPostProcessor(stylist)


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
                layer.triggerRepaint()


class _Stylist(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style, facts: Mapping[str, str]) -> None:
        super().__init__()
        self.style, self.facts = style, facts

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        for name, value in self.facts.items():
            layer.setCustomProperty(name, value)
        self.style(layer)
        layer.setCustomProperty(_OURS, True)
        layer.triggerRepaint()
        if project := context.project():
            layer_id = layer.id()
            QTimer.singleShot(0, lambda: _arrange(project, layer_id))  # once all results are in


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
