"""The changes of a plan of improvement, as edits of the project's site.

A change finds its feature by the shape and the attributes that it had, since the id of an unsaved
feature does not last. Whether it is accepted is read from the layers in the same way, so that holds
through an undo, a save and a restart.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from enum import Enum
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateTransform,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsGeometry,
    QgsProject,
    QgsVectorLayer,
)

from ..drawing import open_layer
from ..job import is_given
from ..locations import tables
from ..sites import SiteFile
from ..writing import read
from .cameras import EditError, one_step

TABLE = "changes"
_METRES, _DEGREES = 0.02, 2e-7  # within which a shape has not moved


class Status(Enum):
    PENDING = ""
    ACCEPTED = "Accepted"
    OUTDATED = "Edited since"


class Change(NamedTuple):
    """A row of the layer `changes`."""

    step: int
    name: str
    description: str
    price: float
    protection: float | None
    measure: str
    role: str
    layer: str
    before: dict[str, Any] | None
    """All the attributes of the feature that it edits. None if it adds one."""
    attributes: dict[str, Any]
    shape: QgsGeometry

    @classmethod
    def of(cls, row: QgsFeature) -> Change:
        cells: dict[str, Any] = {name: row[name] for name in cls._fields[:-1]}
        cells = {name: value if is_given(value) else None for name, value in cells.items()}
        cells |= {name: json.loads(cells[name] or "null") for name in ("before", "attributes")}
        return cls(**cells, shape=row.geometry())


class Found(NamedTuple):
    status: Status
    table: str
    feature: int | None = None
    """The id of the one to edit."""


class Plan:
    def __init__(self, path: Path, project: QgsProject) -> None:
        self.path, self.project, rows = path, project, read(path, TABLE)
        try:
            self.changes = sorted(map(Change.of, rows.getFeatures()), key=lambda it: it.step)
        except (KeyError, TypeError, ValueError):
            self.changes = []
        if not rows.isValid() or len(self.changes) != rows.featureCount():
            raise EditError(
                f"{path.name} holds no plan. Choose a file that “Improve a site” wrote."
            )
        self.crs = rows.crs()

    def layer_of(self, change: Change) -> QgsVectorLayer:
        """That of the improved site, which has every column that the change needs."""
        return read(self.path, change.layer)

    def find(self, change: Change, site: SiteFile) -> Found:
        is_new = change.before is None
        found = Found(Status.PENDING if is_new else Status.OUTDATED, _home(change, site))
        for table in site.settings.get(change.role, ()):
            layer = site.layer(table, self.project)
            kept = _comparable(layer, change.before or {})
            for feature in self._on(change.shape, layer):
                if _holds(feature, kept | change.attributes):
                    return Found(Status.ACCEPTED, table)
                if not is_new and _holds(feature, dict.fromkeys(change.attributes) | kept):
                    found = Found(Status.PENDING, table, feature.id())
        if is_new and found.table in site.settings.get(change.role, ()):
            name = {key: it for key, it in change.attributes.items() if it == change.name}
            others = site.layer(found.table, self.project).getFeatures()
            if name and any(_holds(feature, name) for feature in others):
                return found._replace(status=Status.OUTDATED)
        return found

    def accept(self, change: Change, site: SiteFile) -> QgsVectorLayer:
        """Make the edit, as one step that can be undone. Returns the layer that has it."""
        status, table, own = self.find(change, site)
        layer, model = site.loaded(table, self.project), self.layer_of(change)
        if layer is not None and layer.subsetString():
            raise EditError(f"“{layer.name()}” has a filter. Clear it first.")
        if status is not Status.PENDING:
            raise EditError(_refusal(change, status))
        if ignored := [
            it for it in change.attributes if site.mapped(it.removeprefix("new_")) == [""]
        ]:
            raise EditError(
                f"Change {change.step} needs the column “{ignored[0]}”, which the site is set up "
                f"not to read. Go on from {self.path.name} instead."
            )
        if layer is None:
            if table not in site.settings.get(change.role, ()):
                site = _with_layer(site, change.role, table, model)
            layer = open_layer(site, change.role, table, self.project)
        fields = {name: _field(name, layer, model) for name in change.attributes}
        cells = {name: _fitted(it, fields[name]) for name, it in change.attributes.items()}
        with one_step(layer, f"Accept change {change.step}") as check:
            for field in fields.values():
                check(layer.fields().lookupField(field.name()) >= 0 or layer.addAttribute(field))
            feature = QgsFeature(layer.fields()) if own is None else layer.getFeature(own)
            for name, value in cells.items():
                feature[layer.fields().lookupField(name)] = value
            if own is None:  # the form's default values are not the product's
                feature.setGeometry(self._moved(change.shape, layer))
            check(layer.addFeature(feature) if own is None else layer.updateFeature(feature))
        return layer

    def _on(self, shape: QgsGeometry, layer: QgsVectorLayer) -> Iterator[QgsFeature]:
        reach = _DEGREES if self.crs.isGeographic() else _METRES
        request = QgsFeatureRequest().setFilterRect(shape.boundingBox().buffered(reach))
        request.setDestinationCrs(self.crs, self.project.transformContext())
        for feature in layer.getFeatures(request):
            if 0 <= feature.geometry().hausdorffDistance(shape) <= reach:
                yield feature

    def _moved(self, shape: QgsGeometry, layer: QgsVectorLayer) -> QgsGeometry:
        moved = QgsGeometry(shape)
        moved.transform(QgsCoordinateTransform(self.crs, layer.crs(), self.project))
        parts = moved.coerceToType(layer.wkbType())
        return parts[0] if len(parts) == 1 else moved


def _home(change: Change, site: SiteFile) -> str:
    """The table for a new feature. The site may have none yet, and its name may be taken."""
    own = site.settings.get(change.role, ())
    taken = {name.lower() for name in tables(site.path) if name not in own}
    names = (change.layer + f"_{number}" * (number > 1) for number in count(1))
    return next(name for name in names if name.lower() not in taken)


def _with_layer(site: SiteFile, role: str, table: str, model: QgsVectorLayer) -> SiteFile:
    try:
        return site.with_layer(role, table, (model.fields(), model.wkbType(), model.crs()))
    except OSError as error:
        raise EditError(f"{site.path.name} cannot take the layer “{table}”: {error}") from error


def _refusal(change: Change, status: Status) -> str:
    if status is Status.ACCEPTED:
        return f"Change {change.step} is accepted already."
    what = "added otherwise or edited" if change.before is None else "edited or deleted"
    return (
        f"Change {change.step} does not fit: “{change.name}” was {what} after the plan was made. "
        "Undo that edit, skip this change, or improve the site again."
    )


def _comparable(layer: QgsVectorLayer, cells: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the layer's plain columns. Its key changes on saving, and JSON has no dates."""
    keys = layer.primaryKeyAttributes()
    fields = (field for index, field in enumerate(layer.fields()) if index not in keys)
    names = {it.name() for it in fields if not (it.isDateOrTime() or it.typeName() == "Binary")}
    return {name: value for name, value in cells.items() if name in names}


def _holds(feature: QgsFeature, cells: Mapping[str, Any]) -> bool:
    indices = map(feature.fields().lookupField, cells)
    own = (feature[index] if index >= 0 else None for index in indices)
    return all(map(_is_same, own, cells.values()))


def _is_same(first: Any, second: Any) -> bool:
    if not (is_given(first) and is_given(second)):
        return is_given(first) == is_given(second)
    try:
        return str(first) == str(second) or math.isclose(float(first), float(second), rel_tol=1e-6)
    except (TypeError, ValueError):
        return False


def _field(name: str, layer: QgsVectorLayer, model: QgsVectorLayer) -> QgsField:
    fields = layer.fields() if layer.fields().lookupField(name) >= 0 else model.fields()
    return fields[fields.lookupField(name)]


def _fitted(value: Any, field: QgsField) -> Any:
    """QGIS would round a number to fit its column, or drop a text."""
    try:
        held = None if value is None else field.convertCompatible(value)
    except ValueError:
        held = None
    if not _is_same(held, value):
        raise EditError(
            f"The column “{field.name()}” is of the type {field.typeName()}, and cannot hold "
            f"{value}. Give the layer a column of another type, or go on from the improved site."
        )
    return held
