"""What QGIS sees of the plugin: a Processing provider, a short menu and a toolbar."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsFeatureRequest, QgsProject
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QAction

from .launch import ROOT
from .provider import Provider
from .writing import read

MENU = "&Minimal Exposure Path"
_DIALOG = QSize(940, 780)
_STEPS = (
    ("Set Up a Site…", "mep:setupsite"),
    ("Minimal Exposure Path…", "mep:minimalexposurepath"),
    ("Report…", "mep:report"),
)


class Plugin:
    def __init__(self, iface: QgisInterface) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.actions: list[QAction] = []
        self.toolbar: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.toolbar = self.iface.addToolBar(MENU.replace("&", ""))
        self.toolbar.setObjectName("mepgeo")
        for text, algorithm in _STEPS:
            self.toolbar.addAction(self._in_menu(text, partial(self.open_dialog, algorithm)))
        self._in_menu("Set Up the Plugin…", partial(self.open_dialog, "mep:setup"))
        self._in_menu("Open the Example Yard", self.open_yard)
        self._in_menu("Open the Example Project", self.open_example)

    def _in_menu(self, text: str, handler: Callable[[], None]) -> QAction:
        action = QAction(text, self.iface.mainWindow())
        action.triggered.connect(lambda: handler())
        self.iface.addPluginToMenu(MENU, action)
        self.actions.append(action)
        return action

    def unload(self) -> None:
        if self.toolbar is not None:
            self.toolbar.deleteLater()
            self.toolbar = None
        while self.actions:
            self.iface.removePluginMenu(MENU, self.actions.pop())
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None

    def open_dialog(self, algorithm: str) -> None:
        from qgis import processing

        dialog = processing.createAlgorithmDialog(algorithm)
        window = self.iface.mainWindow()  # QGIS's own size shows only five of the parameters
        dialog.resize(dialog.size().expandedTo(_DIALOG.boundedTo(window.size() * 0.9)))
        dialog.show()
        dialog.exec()  # it stays open beside the map, and is not modal

    def open_example(self) -> None:
        # Only `newProject` offers to save the work that is open.
        if self.iface.newProject(True):
            self.iface.addProject(str(ROOT / "examples" / "qgis" / "helsinki.qgs"))

    def open_yard(self) -> None:
        """The tutorial's layers, as scratch copies that may be edited."""
        if self.iface.newProject(True):
            for name in ("buildings", "fences", "goal", "cameras"):
                drawn = read(ROOT / "examples" / "depot.gpkg", name).materialize(
                    QgsFeatureRequest()
                )
                drawn.setName(name)
                QgsProject.instance().addMapLayer(drawn)
            self.iface.zoomFull()
