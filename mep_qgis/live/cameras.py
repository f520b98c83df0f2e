"""Reads and edits the place and the direction of the cameras in a site's layer."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsVectorLayer, QgsVectorLayerUtils

from ..job import is_given
from ..library import columns
from ..sites import SiteFile, column_label
from .directions import View, text_of, views_in

_NEW = -1  # the id of a camera that is not in its layer yet
_OTHER_UNITS = re.compile(r"(?<![a-z])(rad(ian)?|grad|gon)s?(?![a-z])")


class EditError(Exception):
    """An edit that cannot be made. Its message is for the user."""


def start_editing(layer: QgsVectorLayer) -> None:
    if not (layer.isEditable() or layer.startEditing()):
        raise EditError(f"“{layer.name()}” cannot be edited. Check that it is not read-only.")


@contextmanager
def one_step(layer: QgsVectorLayer, words: str) -> Iterator[Callable[[bool], None]]:
    """Edits that are undone together, and all or none of which are made. It gives their check."""

    def check(is_made: bool) -> None:
        if not is_made:
            raise EditError(f"“{layer.name()}” refused the edit, and is as it was.")

    start_editing(layer)
    layer.beginEditCommand(words)
    try:
        yield check
    except BaseException:
        layer.destroyEditCommand()
        raise
    layer.endEditCommand()


class Cameras:
    def __init__(self, layer: QgsVectorLayer, site: SiteFile) -> None:
        self.layer, self.site = layer, site
        self._azimuths, self._fovs = self._columns("azimuth"), self._columns("fov")

    def views(self, camera: QgsFeature) -> list[View]:
        """Where it looks. One with an angle of view and no direction can be turned from north."""
        if (index := self._filled(camera, self._azimuths)) is not None:
            with suppress(ValueError):
                return [self._converted(view, index) for view in views_in(camera[index])]
            return []
        with suppress(ValueError):
            if usual := views_in(self.site.value("azimuth")):
                return usual
        return [View(0)] if (self.fov(camera) or 360) < 360 else []

    def fov(self, camera: QgsFeature) -> float | None:
        index = self._filled(camera, self._fovs)
        with suppress(ValueError):
            return float(str(self.site.value("fov") if index is None else camera[index]))
        return None

    def new(self, place: QgsPointXY) -> QgsFeature:
        """A camera with the layer's default values. It is not added."""
        geometry = QgsGeometry.fromPointXY(place).coerceToType(self.layer.wkbType())[0]
        context = self.layer.createExpressionContext()
        camera = QgsVectorLayerUtils.createFeature(self.layer, geometry, {}, context)
        camera.setId(_NEW)
        return camera

    def moved(self, camera: QgsFeature, vertex: int, place: QgsPointXY) -> QgsFeature:
        copy, geometry = QgsFeature(camera), camera.geometry()
        geometry.moveVertex(place.x(), place.y(), vertex)
        copy.setGeometry(geometry)
        return copy

    def turned(self, camera: QgsFeature, view: int, azimuth: float) -> QgsFeature:
        """With one of its views aimed to the nearest degree. The others stay as they are."""
        self.check_direction()
        index = self._filled(camera, self._azimuths)
        index = self._azimuths[0] if index is None else index
        views = self.views(camera) or [View(0)]
        views[view] = views[view]._replace(azimuth=round(azimuth) % 360)
        views = [self._converted(each, index) for each in views]
        is_number = self.layer.fields()[index].isNumeric()
        if is_number and (len(views) > 1 or views[0].fov):
            raise EditError(
                f"The site's direction does not fit the numeric column of “{self.layer.name()}”. "
                "Type this camera's own direction first."
            )
        copy = QgsFeature(camera)
        copy.setAttribute(index, views[0].azimuth if is_number else text_of(views))
        return copy

    def check_direction(self) -> None:
        remedy = f"In “Set up a site”, choose one in degrees under “{column_label('azimuth')}”."
        if not self._azimuths:
            raise EditError(f"“{self.layer.name()}” has no column for a direction. {remedy}")
        for name in (self.layer.fields()[index].name() for index in self._azimuths):
            if _OTHER_UNITS.search(name.lower()):
                raise EditError(f"“{name}” of “{self.layer.name()}” is not in degrees. {remedy}")

    def save(self, camera: QgsFeature, words: str) -> None:
        """Add or change it."""
        layer = self.layer
        with one_step(layer, words) as check:
            check(layer.addFeature(camera) if camera.id() == _NEW else layer.updateFeature(camera))

    def _columns(self, name: str) -> list[int]:
        """Those that the library reads. A layer that lacks the mapped ones may have its own."""
        plain = [columns.plain(each) for each in self.layer.fields().names()]
        mapped = [columns.plain(each) for each in self.site.mapped(name)]
        if mapped and not any(mapped):
            return []
        found = [plain.index(each) for each in mapped if each in plain]
        own = re.compile(rf"{name}(_?[(\[].*|_deg(rees)?)?")
        return found or [index for index, each in enumerate(plain) if own.fullmatch(each)]

    @staticmethod
    def _filled(camera: QgsFeature, indices: list[int]) -> int | None:
        return next((i for i in indices if is_given(camera[i]) and str(camera[i]).strip()), None)

    def _converted(self, view: View, index: int) -> View:
        """From a column's angle to an azimuth, or back. CAD's turns anticlockwise from east."""
        name = self.layer.fields()[index].name()
        is_of_cad = columns.plain(name) == columns.plain(columns.BLOCK_ANGLE)
        return view._replace(azimuth=(90 - view.azimuth) % 360) if is_of_cad else view
