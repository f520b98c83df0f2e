"""Map tools: place a camera, move or turn one, and ask for the route from a point."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsPointLocator,
    QgsPointXY,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsSnapIndicator
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent

from .cameras import Cameras, EditError, start_editing
from .design import Design
from .handles import ARM, Handle, Projector, Sketch, handles_of
from .request import Preview, sensors_crs
from .results import is_live_result

_REACH = 11  # pixels from a camera or its handle, within which a press takes hold of it
_SLIP = 4  # pixels that the pointer may move in a click


class _NotResults(QgsPointLocator.MatchFilter):
    def acceptMatch(self, match: QgsPointLocator.Match) -> bool:
        return match.layer() is None or not is_live_result(match.layer())


class _Tool(QgsMapTool):
    refused = pyqtSignal(str)

    def __init__(self, canvas: QgsMapCanvas, design: Design) -> None:
        super().__init__(canvas)
        self.design, self.watch = design, design.watch
        self._snap = QgsSnapIndicator(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def deactivate(self) -> None:
        self._snap.setVisible(False)
        super().deactivate()

    def remove(self) -> None:
        """Take its items off the map now. Left to Python, they might be freed on any thread."""
        self.canvas().unsetMapTool(self)
        sip.delete(self._snap)

    def snapped(self, event: QgsMapMouseEvent) -> QgsPointXY:
        match = self.canvas().snappingUtils().snapToMap(event.mapPoint(), _NotResults(), True)
        self._snap.setMatch(match)
        return match.point() if match.isValid() else event.mapPoint()

    def cancel(self) -> None:
        """Give up the gesture that is under way."""

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except EditError as error:
            self.cancel()
            self.refused.emit(str(error))
        except QgsCsException:
            self.cancel()
            self.refused.emit("That point has no place in the cameras' CRS.")


class FromHere(_Tool):
    """A click is the start. Escape or a right click goes back to the site's own."""

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self.snapped(event)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self._clear()
        elif event.button() == Qt.MouseButton.LeftButton:
            with self.explained():
                systems = self.canvas().mapSettings().destinationCrs(), sensors_crs(self.watch)
                way = QgsCoordinateTransform(*systems, self.watch.project)
                point = way.transform(self.snapped(event))
                self.design.choose(start=(point.x(), point.y()))
                self.design.set_live(True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._clear()

    def _clear(self) -> None:
        if self.design.case.start is not None:
            self.design.choose(start=None)


@dataclass
class _Gesture:
    cameras: Cameras
    camera: QgsFeature
    """As it was when the button went down."""
    words: str
    """Its name in the undo stack."""
    pressed: QPoint
    vertex: int = 0
    view: int | None = None
    """The one that is turned. With none, the camera is moved."""
    result: QgsFeature | None = None
    is_drag: bool = False


class _CameraTool(_Tool):
    """The layer is edited only when the button comes up, so there is one step to undo."""

    edited = pyqtSignal(QgsVectorLayer)

    def __init__(self, canvas: QgsMapCanvas, design: Design) -> None:
        super().__init__(canvas, design)
        self.sketch = Sketch(canvas)
        self._gesture: _Gesture | None = None
        canvas.keyPressed.connect(self._key_pressed)  # a tool gets no key while a button is down
        self.watch.changed.connect(self.cancel)
        self.watch.replaced.connect(self.cancel)

    def remove(self) -> None:
        super().remove()
        self.sketch.remove()

    def begin(self, event: QgsMapMouseEvent) -> _Gesture | None:
        raise NotImplementedError

    def hover(self, event: QgsMapMouseEvent) -> None:
        self.snapped(event)

    def layers(self) -> list[Cameras]:
        """The active one comes first."""
        site, points = self.watch.site, QgsWkbTypes.GeometryType.PointGeometry
        if site is None:
            return []
        found = [each for each in self.watch.layers("sensors") if each.geometryType() == points]
        found.sort(key=lambda layer: layer is not self.canvas().currentLayer())
        return [Cameras(layer, site) for layer in found]

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            self.cancel()
            return
        with self.explained():
            if gesture := self.begin(event):
                start_editing(gesture.cameras.layer)  # before the drag has the map drawn again
            self._gesture = gesture

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        with self.explained():
            if (gesture := self._gesture) is None:
                self.hover(event)
            elif self._follow(gesture, event):
                self.design.preview(Preview(gesture.cameras.layer, gesture.result))

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if (gesture := self._gesture) is None or event.button() != Qt.MouseButton.LeftButton:
            return
        with self.explained():
            self._follow(gesture, event)
            self.cancel()
            if gesture.result is not None:
                gesture.cameras.save(gesture.result, gesture.words)
                self.edited.emit(gesture.cameras.layer)

    def _key_pressed(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self._gesture is not None:
            self.cancel()

    def deactivate(self) -> None:
        self.cancel()
        self.sketch.clear()
        super().deactivate()

    def cancel(self) -> None:
        if self._gesture is not None:
            self._gesture = None
            self._snap.setVisible(False)
            self.sketch.clear()
            self.design.preview(None)

    def _follow(self, gesture: _Gesture, event: QgsMapMouseEvent) -> bool:
        """Bring the gesture's result up to the pointer. Returns whether that changed it."""
        gesture.is_drag |= (event.originalPixelPoint() - gesture.pressed).manhattanLength() > _SLIP
        if not gesture.is_drag:
            return False
        cameras, camera, before = gesture.cameras, gesture.camera, gesture.result
        eye = QgsPointXY(camera.geometry().vertexAt(gesture.vertex))
        place = self.toLayerCoordinates(cameras.layer, self.snapped(event))
        projector, pixels = Projector(self.canvas(), cameras.layer, eye), float(ARM)
        if gesture.view is None:
            result = cameras.moved(camera, gesture.vertex, place)
        elif place == eye:  # it has snapped to the camera itself
            return False
        else:
            result = cameras.turned(camera, gesture.view, projector.compass.bearing(place - eye))
            pixels = max(pixels, self.pixels(projector.on_map(eye), event))
        gesture.result = result
        self.sketch.show_camera(projector, cameras, result, gesture.vertex, pixels)
        return before is None or gesture.view is None or before.attributes() != result.attributes()

    def pixels(self, point: QgsPointXY, event: QgsMapMouseEvent) -> float:
        """From a point of the map to the pointer."""
        return point.distance(event.originalMapPoint()) / self.canvas().mapUnitsPerPixel()


class PlaceCamera(_CameraTool):
    """Press where it stands, and drag to aim it. A click leaves it the layer's usual direction."""

    def begin(self, event: QgsMapMouseEvent) -> _Gesture:
        if not (layers := self.layers()):
            raise EditError("The site has no layer of points for a camera.")
        cameras = layers[0]
        place = self.toLayerCoordinates(cameras.layer, self.snapped(event))
        camera, projector = cameras.new(place), Projector(self.canvas(), cameras.layer, place)
        self.sketch.show_camera(projector, cameras, camera, 0, ARM)
        return _Gesture(
            cameras, camera, "Place a camera", event.originalPixelPoint(), view=0, result=camera
        )


class AdjustCamera(_CameraTool):
    """Drag a camera to move it, or its handle to turn it."""

    def __init__(self, canvas: QgsMapCanvas, design: Design) -> None:
        super().__init__(canvas, design)
        self._handles: list[Handle] | None = None
        for signal in (canvas.extentsChanged, canvas.rotationChanged, canvas.layersChanged):
            signal.connect(self._forget_handles)
        canvas.mapCanvasRefreshed.connect(self._find_handles)  # sooner, it would wait for the file

    def activate(self) -> None:
        super().activate()
        self._find_handles()

    def cancel(self) -> None:
        if self._gesture is not None:
            self.canvas().refresh()  # the handles come back with that
        super().cancel()
        self._forget_handles()

    def hover(self, event: QgsMapMouseEvent) -> None:
        handle, turns = self._nearest(event)
        self.sketch.show_held(None if handle is None else handle.tip if turns else handle.eye)
        shapes = Qt.CursorShape
        held = shapes.PointingHandCursor if turns else shapes.SizeAllCursor
        self.setCursor(shapes.ArrowCursor if handle is None else held)

    def begin(self, event: QgsMapMouseEvent) -> _Gesture | None:
        handle, turns = self._nearest(event)
        if handle is None:
            return None
        words, view = ("Turn a camera", handle.view) if turns else ("Move a camera", None)
        return _Gesture(
            handle.cameras, handle.camera, words, event.originalPixelPoint(), handle.vertex, view
        )

    def _nearest(self, event: QgsMapMouseEvent) -> tuple[Handle | None, bool]:
        """And whether its tip is meant. Of cameras on one pole, the side of the press decides."""
        found: tuple[Handle | None, bool] = None, False
        least = float(_REACH), 0.0
        for handle in self._find_handles():
            eye, tip = self.pixels(handle.eye, event), self.pixels(handle.tip, event)
            if (distances := (min(eye, tip), tip)) < least:
                found, least = (handle, tip < eye), distances
        return found

    def _forget_handles(self) -> None:
        self._handles = None

    def _find_handles(self) -> list[Handle]:
        if self._handles is None and self.isActive() and self._gesture is None:
            shown = [each for each in self.layers() if each.layer in self.canvas().layers()]
            self._handles = [it for each in shown for it in handles_of(self.canvas(), each)]
            self.sketch.clear()
            self.sketch.show_handles(self._handles)
        return self._handles or []
