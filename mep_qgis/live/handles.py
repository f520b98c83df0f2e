"""What the camera tools draw on the map: a handle on each view, and the view that is dragged."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from qgis.core import (
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QColor

from ..styles import BLUE
from .cameras import Cameras
from .compass import Compass

ARM = 38  # pixels from a camera to its handle
_MOST_CAMERAS = 300  # with more in sight, handles would cover the map
_KINDS = QgsWkbTypes.GeometryType


class Handle(NamedTuple):
    cameras: Cameras
    camera: QgsFeature
    vertex: int
    eye: QgsPointXY
    """In the map's CRS, as `tip` is."""
    view: int | None
    """None for a sensor that has no direction."""
    tip: QgsPointXY


class Projector:
    """Puts a layer's points and azimuths on the map, near one of its points."""

    def __init__(self, canvas: QgsMapCanvas, layer: QgsVectorLayer, near: QgsPointXY) -> None:
        self.compass, self._pixel = Compass(layer.crs(), near), canvas.mapUnitsPerPixel()
        self.on_map = canvas.mapSettings().layerTransform(layer).transform
        self._step = 1e-5 if layer.crs().isGeographic() else 1.0

    def ahead(self, point: QgsPointXY, azimuth: float, pixels: float) -> QgsPointXY:
        """The place on the map that lies so many pixels along an azimuth from a point."""
        eye = self.on_map(point)
        way = self.on_map(point + self.compass.way(azimuth) * self._step) - eye
        return eye + way * (pixels * self._pixel / (way.length() or math.inf))


def handles_of(canvas: QgsMapCanvas, cameras: Cameras) -> Iterator[Handle]:
    """Those of the cameras that are in sight."""
    layer, settings = cameras.layer, canvas.mapSettings()
    shown = settings.mapToLayerCoordinates(layer, settings.visibleExtent())
    request = QgsFeatureRequest().setFilterRect(shown).setLimit(_MOST_CAMERAS)
    projector = None
    for camera in layer.getFeatures(request):
        for vertex, point in enumerate(map(QgsPointXY, camera.geometry().vertices())):
            with suppress(QgsCsException):  # it is not on the map
                projector = projector or Projector(canvas, layer, point)
                eye, views = projector.on_map(point), cameras.views(camera)
                if not views:
                    yield Handle(cameras, camera, vertex, eye, None, eye)
                for view, (azimuth, _) in enumerate(views):
                    tip = projector.ahead(point, azimuth, ARM)
                    yield Handle(cameras, camera, vertex, eye, view, tip)


class Sketch:
    """Its lines and points are in the map's CRS."""

    def __init__(self, canvas: QgsMapCanvas, colour: str = BLUE) -> None:
        self._canvas, self._colour = canvas, QColor(colour)
        self._wedge = self._band(_KINDS.PolygonGeometry, QColor(*self._colour.getRgb()[:3], 45), 1)
        self._arms = self._band(_KINDS.LineGeometry, self._colour, 2)
        self._tips = self._band(_KINDS.PointGeometry, QColor("white"), 2)
        self._held = self._band(_KINDS.PointGeometry, self._colour, 2)

    def show_handles(self, handles: list[Handle]) -> None:
        aimed = [each for each in handles if each.view is not None]
        self._draw(self._arms, QgsGeometry.fromMultiPolylineXY([[it.eye, it.tip] for it in aimed]))
        self._draw(self._tips, QgsGeometry.fromMultiPointXY([it.tip for it in aimed]))

    def show_held(self, point: QgsPointXY | None) -> None:
        self._draw(self._held, QgsGeometry() if point is None else QgsGeometry.fromPointXY(point))

    def show_camera(
        self, projector: Projector, cameras: Cameras, camera: QgsFeature, vertex: int, pixels: float
    ) -> None:
        """Its views, drawn to a length on the screen."""
        point = QgsPointXY(camera.geometry().vertexAt(vertex))
        eye, arms, wedges = projector.on_map(point), [], []
        for azimuth, own in cameras.views(camera):
            fov = min(own or cameras.fov(camera) or 0, 360)
            turns = [azimuth + fov * (step / 16 - 0.5) for step in range(17)]
            arc = [projector.ahead(point, turn, pixels) for turn in turns]
            arms.append([eye, arc[8]])
            wedges.append([[eye, *arc, eye]])
        self._draw(self._wedge, QgsGeometry.fromMultiPolygonXY(wedges))
        self._draw(self._arms, QgsGeometry.fromMultiPolylineXY(arms))
        self._draw(self._tips, QgsGeometry.fromMultiPointXY([tip for _, tip in arms]))
        self.show_held(eye)

    def clear(self) -> None:
        for band in (self._wedge, self._arms, self._tips, self._held):
            band.hide()

    def remove(self) -> None:
        for band in (self._wedge, self._arms, self._tips, self._held):
            self._canvas.scene().removeItem(band)
            sip.delete(band)

    def _band(self, kind: object, inside: QColor, width: int) -> QgsRubberBand:
        band = QgsRubberBand(self._canvas, kind)
        band.setFillColor(inside)
        band.setStrokeColor(self._colour)
        band.setWidth(width)
        band.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
        band.setIconSize(10)
        return band

    @staticmethod
    def _draw(band: QgsRubberBand, geometry: QgsGeometry) -> None:
        if not geometry.isEmpty():
            band.setToGeometry(geometry, None)
        band.setVisible(not geometry.isEmpty())
