"""Keeps one scratch layer for each live result, and replaces what it holds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsLayerTree,
    QgsMapLayer,
    QgsPointXY,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject

from ..drawing import show_cones
from ..loading import RESULT, mark_stale
from . import styles
from .answer import Answer, State
from .design import Design
from .request import sensors_crs

Shapes = Iterable[tuple[QgsGeometry, str]]
"""Each with its caption."""

_LIVE = "mepgeo/live"
_POINTS = QgsWkbTypes.GeometryType.PointGeometry


class Kind(NamedTuple):
    name: str
    geometry: str
    style: Callable[[QgsVectorLayer], None]
    shapes: Callable[[Any], Shapes]


def _shape(text: str | None, caption: str = "") -> Iterator[tuple[QgsGeometry, str]]:
    if text:
        geometry = QgsGeometry()
        geometry.fromWkb(bytes.fromhex(text))
        geometry.convertToMultiType()
        yield geometry, caption


def _route(answer: Answer) -> Shapes:
    return _shape(answer.values["route"], answer.caption()) if answer.values["route"] else ()


def _points(*places: tuple[float, float]) -> Shapes:
    return [(QgsGeometry.fromPointXY(QgsPointXY(*place)), "") for place in places]


def _breaches(answer: Answer) -> Shapes:
    return _points(*((each["x"], each["y"]) for each in answer.values["breaches"]))


def _views(answer: Answer) -> Shapes:
    return [it for each in answer.values["coverage"] for it in _shape(each["wkb"], each["sensor"])]


def _blind(answer: Answer) -> Shapes:
    return _shape(answer.values["blind"])


START = Kind("From here", "Point", styles.start, _points)
BREACHES = Kind("Breaches (live)", "Point", styles.breaches, _breaches)
ROUTE = Kind("Weakest route (live)", "MultiLineString", styles.route, _route)
KEPT = Kind("Kept route", "MultiLineString", styles.kept_route, _route)
COVERAGE = Kind("Coverage (live)", "MultiPolygon", styles.coverage, _views)
BLIND = Kind("Blind spots (live)", "MultiPolygon", styles.blind_spots, _blind)
_DOWNWARDS = (START, BREACHES, ROUTE, KEPT, COVERAGE, BLIND)


def is_live_result(layer: QgsMapLayer) -> bool:
    """A duplicate, or a layer that was made permanent, is the user's own."""
    mark = layer.customProperty(_LIVE) or ""
    return mark.startswith(f"{layer.id()}/") and layer.providerType() == "memory"


class Results(QObject):
    def __init__(self, design: Design, canvas: QgsMapCanvas) -> None:
        super().__init__(design)
        self.design, self.watch, self.canvas = design, design.watch, canvas
        self._drawn: dict[Kind, tuple[object, State]] = {}
        self._overtaken: set[str] = set()
        canvas.mapCanvasRefreshed.connect(self._repaint_again)
        design.updated.connect(self._update)
        self.watch.edited.connect(self._edited)

    def layer(self, kind: Kind) -> QgsVectorLayer | None:
        for layer in self.watch.project.mapLayers().values():
            if is_live_result(layer) and layer.customProperty(_LIVE).endswith(f"/{kind.name}"):
                return layer
        return None

    def repaint(self, layer: QgsMapLayer) -> None:
        """A drawing that is under way may yet put the layer's old picture in the map's cache."""
        if self.canvas.isDrawing():
            self._overtaken.add(layer.id())
        layer.triggerRepaint()

    def _repaint_again(self) -> None:
        while self._overtaken:
            if (layer := self.watch.project.mapLayer(self._overtaken.pop())) is not None:
                layer.triggerRepaint()

    def _edited(self) -> None:
        if self.watch.site is not None:
            mark_stale(self.watch.project, self.watch.site.path)

    def _update(self) -> None:
        design = self.design
        for kind in (ROUTE, BREACHES):
            self._draw(kind, design.answer, design.state_of(design.answer))
        for kind in (COVERAGE, BLIND):
            self._draw(kind, design.coverage, design.state_of(design.coverage))
        self._draw(KEPT, design.kept, State.FULL)
        self._draw(START, design.case.start, State.FULL)
        has_coverage = design.is_live and (design.coverage is not None or not design.fault)
        for layer in self.watch.layers("sensors"):
            if show_cones(layer, not has_coverage):
                self.repaint(layer)

    def _draw(self, kind: Kind, source: object, state: State) -> None:
        before = self._drawn.get(kind)
        if before == (source, state):
            return
        self._drawn[kind] = source, state
        shapes = list(kind.shapes(source)) if source is not None else []
        if (layer := self.layer(kind)) is None:
            if not shapes or state is State.STALE:
                return
            layer = self._add(kind)
        features = []
        for geometry, caption in shapes:
            features.append(feature := QgsFeature(layer.fields()))
            feature.setGeometry(geometry)
            feature.setAttributes([state.value, caption])
        if shapes:
            layer.setCrs(sensors_crs(self.watch))
        layer.dataProvider().truncate()
        layer.dataProvider().addFeatures(features)
        layer.updateExtents()
        layer.dataChanged.emit()  # for its table, and for snapping
        self.repaint(layer)

    def _add(self, kind: Kind) -> QgsVectorLayer:
        options = QgsVectorLayer.LayerOptions(False)
        options.skipCrsValidation = True
        address = f"{kind.geometry}?field=state:string&field=caption:string"
        layer = QgsVectorLayer(address, kind.name, "memory", options)
        layer.setCrs(sensors_crs(self.watch))
        layer.setReadOnly(True)
        layer.setCustomProperty(_LIVE, f"{layer.id()}/{kind.name}")
        layer.setCustomProperty(RESULT, True)
        layer.setCustomProperty("skipMemoryLayersCheck", 1)  # closing the project loses nothing
        kind.style(layer)
        # Added like this, it leaves the layer that is being edited as the active one.
        self.watch.project.addMapLayer(layer, False)
        group, place = self._place(kind)
        group.insertLayer(place, layer).setExpanded(False)
        return layer

    def _place(self, kind: Kind) -> tuple[Any, int]:
        """Routes go just under the site's points, and coverage under all its layers."""
        root = self.watch.project.layerTreeRoot()
        nodes = (root.findLayer(layer.id()) for layer in self.watch.layers("sensors"))
        group = next((node.parent() for node in nodes if node is not None), root)
        layers = [node.layer() if QgsLayerTree.isLayer(node) else None for node in group.children()]
        tables = self.watch.site.tables() if self.watch.site else ()
        above = [it for _, table in tables if (it := self.watch.layer(table)) is not None]
        if kind not in (COVERAGE, BLIND):
            above = [it for it in above if it.geometryType() == _POINTS]
        above += map(self.layer, _DOWNWARDS[: _DOWNWARDS.index(kind)])
        places = [at for at, layer in enumerate(layers) if layer is not None and layer in above]
        return group, max(places, default=-1) + 1
