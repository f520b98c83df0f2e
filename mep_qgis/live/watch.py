"""Follows the project's site, and tells of each change to it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..library import site_file
from ..notices import announcements
from ..sites import SiteFile, in_geopackages, project_sites

# Undo and redo give these too.
_EDITS = (
    *("featureAdded", "featureDeleted", "geometryChanged", "attributeValueChanged"),
    *("attributeAdded", "attributeDeleted", "subsetStringChanged", "crsChanged"),
)
_OTHER_CHANGES = ("dataChanged", "dataSourceChanged", "nameChanged")


class Watch(QObject):
    changed = pyqtSignal()
    """Anything that might give another answer."""
    edited = pyqtSignal()
    """The site itself is different, and not just saved or loaded. It comes before `changed`."""
    replaced = pyqtSignal()
    """The project has another site, or none."""

    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self.project = project
        self.site: SiteFile | None = None
        self.is_ambiguous = False
        self._ids: dict[str, list[str]] = {}
        self._seen: set[str] = set()
        self._links: list[tuple[QgsVectorLayer, str, Callable[..., None]]] = []
        self._is_saving = False
        self._soon = QTimer(self, singleShot=True, interval=0, timeout=self._check_layers)
        project.layersAdded.connect(self._layers_changed)
        project.layersRemoved.connect(self._layers_changed)
        project.cleared.connect(self._find_site)
        announcements.site_set_up.connect(self._set_up)
        self._find_site()

    def close(self) -> None:
        self._disconnect()
        sip.delete(self)

    def layers(self, role: str) -> list[QgsVectorLayer]:
        tables = self.site.settings.get(role, ()) if self.site else ()
        return [layer for table in tables if (layer := self.layer(table)) is not None]

    def layer(self, table: str) -> QgsVectorLayer | None:
        """As `SiteFile.loaded`, but with no search."""
        found = (self.project.mapLayer(each) for each in self._ids.get(table, ()))
        present = [layer for layer in found if layer is not None]
        return max(present, key=lambda layer: layer.isModified(), default=None)

    def reload(self) -> None:
        """Have QGIS open the site's file afresh. Unsaved edits stay."""
        for layer in map(self.layer, self._ids):
            if layer is not None:
                layer.reload()
                layer.triggerRepaint()

    def _layers_changed(self) -> None:
        self._soon.start()

    def _check_layers(self) -> None:
        if self._seen != {layer.id() for layer in in_geopackages(self.project)}:
            self._find_site()

    def _set_up(self) -> None:
        self._find_site()
        self._edit()

    def _find_site(self) -> None:
        before, ids = self.site, self._ids
        sites = project_sites(self.project)
        self.site, self.is_ambiguous = sites[0] if len(sites) == 1 else None, len(sites) > 1
        self._seen = {layer.id() for layer in in_geopackages(self.project)}
        layers = self.site.layers_in(self.project) if self.site else {}
        self._ids = {table: [layer.id() for layer in own] for table, own in layers.items()}
        self._disconnect()
        for table, own in layers.items():
            for layer in own:
                self._connect(layer, self._set_up if table == site_file.TABLE else self._saved)
        if self.site is None or before is None or self.site.path != before.path:
            self.replaced.emit()
        elif (self.site, self._ids) != (before, ids):
            self.changed.emit()

    def _connect(self, layer: QgsVectorLayer, on_saved: Callable[[], None]) -> None:
        slots: dict[str, Callable[..., None]] = {
            **dict.fromkeys(_EDITS, self._edit),
            **dict.fromkeys(_OTHER_CHANGES, self._change),
            "beforeRollBack": partial(self._discard, layer),
            "beforeCommitChanges": self._saving,
            "afterCommitChanges": on_saved,
        }
        for name, slot in slots.items():
            getattr(layer, name).connect(slot)
            self._links.append((layer, name, slot))

    def _disconnect(self) -> None:
        for layer, name, slot in self._links:
            if not sip.isdeleted(layer):
                getattr(layer, name).disconnect(slot)
        self._links.clear()

    def _edit(self, *_: Any) -> None:
        if not self._is_saving:
            self.edited.emit()
        self.changed.emit()

    def _change(self) -> None:
        self.changed.emit()

    def _discard(self, layer: QgsVectorLayer) -> None:
        if layer.isModified():
            self._edit()

    def _saving(self) -> None:
        """Saving gives new features other ids, which looks like an edit. It may also fail."""
        self._is_saving = True
        QTimer.singleShot(0, self._stop_saving)

    def _stop_saving(self) -> None:
        self._is_saving = False

    def _saved(self) -> None:
        self._stop_saving()
        self.changed.emit()
