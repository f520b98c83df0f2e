"""What QGIS sees of the plugin: a Processing provider, a panel, a short menu and a toolbar."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsFeatureRequest, QgsProject
from qgis.gui import QgisInterface
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QFileDialog

from .algorithms.base import ICON
from .dialogs import open_dialog
from .drawing import open_site
from .launch import ROOT
from .live.window import LiveWindow
from .notices import show_refusal
from .provider import Provider
from .sites import SiteFile, project_site
from .writing import read

MENU = "&Minimal Exposure Path"


class Plugin:
    def __init__(self, iface: QgisInterface) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.actions: list[QAction] = []
        self.toolbar: Any = None
        self.live: LiveWindow | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.live = live = LiveWindow(self.iface, self.open_dialog, self.open_yard)
        self.toolbar = self.iface.addToolBar(MENU.replace("&", ""))
        self.toolbar.setObjectName("mepgeo")
        self._step("Set Up a Site…", "site", partial(self.open_dialog, "mep:setupsite"))
        self._step("Live Design", "live", live.start)
        for text, icon, tool, hint in (
            ("Place a Camera", "place", live.place, "Press where it stands, and drag to aim it."),
            ("Move or Turn a Camera", "adjust", live.adjust, "Drag the camera, or its handle."),
            ("From Here?", "start", live.from_here, "Click for the weakest route from a point."),
        ):
            action = self._step(text, icon, partial(live.use, tool))
            action.setToolTip(f"<b>{text}</b><br>{hint} Escape cancels.")
            action.setCheckable(True)
            tool.setAction(action)
        self._step(
            "Minimal Exposure Path…", "", partial(self.open_dialog, "mep:minimalexposurepath")
        )
        self._step("Assess…", "assess", partial(self.open_dialog, "mep:assess"))
        self._step("Improve…", "improve", partial(self.open_dialog, "mep:improvesite"))
        self._step("Report…", "report", partial(self.open_dialog, "mep:report"))
        self._in_menu("Open a Site…", self.open_site)
        self._in_menu("Open a Plan of Changes…", self.open_plan)
        self._in_menu("Compare Two Sites…", partial(self.open_dialog, "mep:comparesites"))
        self._in_menu("Set Up the Plugin…", partial(self.open_dialog, "mep:setup"))
        self._in_menu("Open the Example Yard", self.open_yard)
        self._in_menu("Open the Example Project", self.open_example)

    def _step(self, text: str, icon: str, handler: Callable[[], None]) -> QAction:
        action = self._in_menu(text, handler)
        action.setIcon(QIcon(str(ROOT / "mep_qgis" / "icons" / f"{icon}.svg") if icon else ICON))
        self.toolbar.addAction(action)
        return action

    def _in_menu(self, text: str, handler: Callable[[], None]) -> QAction:
        action = QAction(text, self.iface.mainWindow())
        action.triggered.connect(lambda: handler())
        self.iface.addPluginToMenu(MENU, action)
        self.actions.append(action)
        return action

    def unload(self) -> None:
        if self.live is not None:
            self.live.close()
            self.live = None
        if self.toolbar is not None:
            self.toolbar.deleteLater()
            self.toolbar = None
        while self.actions:
            self.iface.removePluginMenu(MENU, self.actions.pop())
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None

    def open_dialog(self, algorithm: str) -> None:
        open_dialog(algorithm, self.iface.mainWindow())

    def open_site(self) -> None:
        """In a project of its own, since the tools work on a project's only site."""
        if not (file := self._ask_for_file("Open a Site")):
            return
        if not (site := SiteFile.open(Path(file))).is_set_up:
            show_refusal(
                f"{site.path.name} is not a site. Add its layers to the project, and choose "
                "“Set Up a Site”."
            )
        elif self.iface.newProject(True):
            open_site(site, QgsProject.instance(), ())
            self.iface.zoomFull()

    def open_plan(self) -> None:
        if (file := self._ask_for_file("Open a Plan of Changes")) and self.live is not None:
            self.live.open_plan(file)

    def _ask_for_file(self, title: str) -> str:
        site, window = project_site(), self.iface.mainWindow()
        folder = str(site.path.parent) if site else QgsProject.instance().homePath()
        return QFileDialog.getOpenFileName(window, title, folder, "GeoPackage (*.gpkg)")[0]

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
