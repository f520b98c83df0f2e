"""Puts live design in QGIS's main window, and takes it out again."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qgis.core import QgsProject
from qgis.gui import QgisInterface, QgsMapTool
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt

from ..notices import announcements, show_refusal
from .cameras import EditError
from .change_list import ChangeList
from .design import Design
from .panel import Panel, Steps
from .results import Results
from .tools import AdjustCamera, FromHere, PlaceCamera
from .watch import Watch


class LiveWindow:
    def __init__(
        self,
        iface: QgisInterface,
        open_dialog: Callable[[str], None],
        open_yard: Callable[[], None],
    ) -> None:
        self.iface, self._open_dialog, canvas = iface, open_dialog, iface.mapCanvas()
        self.watch = Watch(QgsProject.instance())
        self.design = design = Design(self.watch)
        self.results = Results(design, canvas)
        self.place, self.adjust = PlaceCamera(canvas, design), AdjustCamera(canvas, design)
        self.from_here = FromHere(canvas, design)
        for tool in (self.place, self.adjust, self.from_here):
            tool.refused.connect(show_refusal)
        for tool in (self.place, self.adjust):
            tool.edited.connect(self.results.repaint)
            tool.edited.connect(iface.setActiveLayer)  # Undo acts on the active layer
        set_up_site, place = partial(open_dialog, "mep:setupsite"), partial(self.use, self.place)
        self.panel = Panel(
            design, Steps(self._set_up, set_up_site, open_yard, self._draw_goal, place)
        )
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()
        self.changes = ChangeList(iface, self.watch)
        iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.changes)
        self.changes.hide()
        announcements.site_improved.connect(self.open_plan)

    def start(self) -> None:
        self.panel.setUserVisible(True)
        self.design.set_live(True)

    def open_plan(self, file: str, caveat: str = "") -> None:
        try:
            self.changes.open(file, caveat)
        except EditError as error:
            show_refusal(str(error))

    def use(self, tool: QgsMapTool) -> None:
        """With no site, the panel says what to do."""
        if self.watch.site is None or tool is self.from_here:
            self.start()
        if self.watch.site is not None:
            self.iface.mapCanvas().setMapTool(tool)
        tool.action().setChecked(tool.isActive())

    def close(self) -> None:
        for tool in (self.place, self.adjust, self.from_here):
            tool.remove()
        self.design.close()
        announcements.site_improved.disconnect(self.open_plan)
        self.changes.remove()
        docks = self.panel, self.changes
        for dock in docks:
            self.iface.removeDockWidget(dock)
        for each in (*docks, self.place, self.adjust, self.from_here, self.design):
            sip.delete(each)
        self.watch.close()

    def _set_up(self) -> None:
        self._open_dialog("mep:setup")
        self.design.refresh()

    def _draw_goal(self) -> None:
        layer = self.watch.layers("goal")[0]
        self.iface.setActiveLayer(layer)
        layer.startEditing()
        self.iface.actionAddFeature().trigger()
