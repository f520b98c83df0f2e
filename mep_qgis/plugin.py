"""What QGIS sees of the plugin: a Processing provider and a short menu."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.gui import QgisInterface
from qgis.PyQt.QtWidgets import QAction

from .launch import ROOT
from .provider import Provider

MENU = "&Minimal Exposure Path"


class Plugin:
    def __init__(self, iface: QgisInterface) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.actions: list[QAction] = []

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        for text, handler in (
            ("Minimal Exposure Path…", lambda: self.open_dialog("mep:minimalexposurepath")),
            ("Set Up…", lambda: self.open_dialog("mep:setup")),
            ("Open the Example Project", self.open_example),
        ):
            action = QAction(text, self.iface.mainWindow())
            action.triggered.connect(handler)
            self.iface.addPluginToMenu(MENU, action)
            self.actions.append(action)

    def unload(self) -> None:
        while self.actions:
            self.iface.removePluginMenu(MENU, self.actions.pop())
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None

    def open_dialog(self, algorithm: str) -> None:
        from qgis import processing

        processing.execAlgorithmDialog(algorithm)

    def open_example(self) -> None:
        # Only `newProject` offers to save the work that is open.
        if self.iface.newProject(True):
            self.iface.addProject(str(ROOT / "examples" / "qgis" / "helsinki.qgs"))
