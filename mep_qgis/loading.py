"""Loads results into the project with their names and styles, and in a sensible order."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import (
    QgsLayerTree,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer

Style = Callable[[QgsMapLayer], None]

_OURS = "mepgeo/result"

# QGIS does not keep the Python half of a post-processor alive.
_stylists: list[_Stylist] = []


def load_on_completion(
    context: QgsProcessingContext,
    result: str,
    details: QgsProcessingContext.LayerDetails,
    style: Style,
) -> None:
    _stylists.append(stylist := _Stylist(style))
    context.addLayerToLoadOnCompletion(result, details)
    context.layerToLoadOnCompletionDetails(result).setPostProcessor(stylist)


class _Stylist(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self.style = style

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self.style(layer)
        layer.setCustomProperty(_OURS, True)
        layer.triggerRepaint()
        if not _is_thin(layer) and (project := context.project()):
            layer_id = layer.id()
            QTimer.singleShot(0, lambda: _sink(project, layer_id))  # once all results are in


def _is_thin(layer: QgsMapLayer | None) -> bool:
    """Whether a layer hides little of what lies under it."""
    polygons = QgsWkbTypes.GeometryType.PolygonGeometry
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() != polygons


def _sink(project: QgsProject, layer_id: str) -> None:
    """Move a raster or polygons below the points and lines that they would hide."""
    node = None if sip.isdeleted(project) else project.layerTreeRoot().findLayer(layer_id)
    if node is None:
        return
    group, is_raster = node.parent(), isinstance(node.layer(), QgsRasterLayer)
    start = end = group.children().index(node) + 1
    for place, below in enumerate(group.children()[start:], start):
        layer = below.layer() if QgsLayerTree.isLayer(below) else None
        if not isinstance(layer, QgsVectorLayer):
            break
        if _is_thin(layer) or (is_raster and layer.customProperty(_OURS)):
            end = place + 1
    if end > start:
        group.insertChildNode(end, moved := node.clone())
        group.removeChildNode(node)
        node = moved
    node.setExpanded(True)
