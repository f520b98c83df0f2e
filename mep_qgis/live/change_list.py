"""The dock that lists a plan's changes, marks them on the map, and has them accepted."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsCsException, QgsFeature, QgsGeometry, QgsPointXY
from qgis.gui import QgisInterface, QgsDockWidget, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..library import money
from ..styles import GREEN
from .answer import CHANCES, Tone, shown
from .cameras import Cameras, EditError
from .changes import Change, Plan, Status
from .handles import ARM, Projector, Sketch
from .watch import Watch
from .widgets import Text, framed

_SENTENCE, _PRICE, _AFTER, _STATE = range(4)
_LINES, _CAVEAT_LINES = 12, 3  # of text, in the height that the dock starts with
_COLOURS = {Status.ACCEPTED: Tone.GOOD, Status.OUTDATED: Tone.BAD, Status.PENDING: Tone.STALE}
_NO_SITE = "To accept changes, open the site that the plan was made for, and no other."


class ChangeList(QgsDockWidget):
    def __init__(self, iface: QgisInterface, watch: Watch) -> None:
        super().__init__("Plan")
        self.setObjectName("mepgeo_plan")
        self.iface, self.canvas, self.watch = iface, iface.mapCanvas(), watch
        self.plan: Plan | None = None
        self.rows = QTableWidget(0, 4, showGrid=False, alternatingRowColors=True)
        self.total, self.fault, self.caveat = Text(), Text(), Text()
        self.accept = QPushButton("Accept", toolTip="Make this edit. Undo takes it back.")
        self.skip = QPushButton("Skip", toolTip="Leave this change out of Accept All")
        self.accept_all = QPushButton("Accept All")
        self._statuses: list[Status] = []
        self._skipped: set[int] = set()
        self._old, self._new = Sketch(self.canvas, Tone.STALE.value), Sketch(self.canvas, GREEN)
        self._bands: list[QgsRubberBand] = []
        self._soon = QTimer(self, singleShot=True, interval=0, timeout=self._update)
        self._lay_out()

        self.accept.clicked.connect(lambda: self._accept([self._row()]))
        self.accept_all.clicked.connect(lambda: self._accept(self._waiting()))
        self.skip.clicked.connect(self._skip)
        self.rows.currentItemChanged.connect(self._zoom)
        self.rows.itemClicked.connect(self._zoom)
        for signal in (watch.changed, watch.replaced, self.visibilityChanged):
            signal.connect(self._update_soon)
        for signal in (self.canvas.scaleChanged, self.canvas.destinationCrsChanged):
            signal.connect(self._mark)
        watch.project.cleared.connect(self._forget)

    def _lay_out(self) -> None:
        self.rows.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.rows.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.rows.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.rows.setTabKeyNavigation(False)
        across = self.rows.horizontalHeader()
        for header in (across, self.rows.verticalHeader()):
            header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
            header.setHighlightSections(False)
        across.setSectionResizeMode(_SENTENCE, QHeaderView.ResizeMode.Stretch)
        across.sectionResized.connect(lambda: self.rows.resizeRowsToContents())
        buttons = QHBoxLayout()
        buttons.addWidget(self.total, 1)
        for button in (self.accept, self.skip, self.accept_all):
            buttons.addWidget(button)
        column = QVBoxLayout(body := QWidget())
        column.setContentsMargins(4, 0, 4, 0)
        for widget in (self.caveat, self.rows, self.fault):
            column.addWidget(widget)
        column.addLayout(buttons)
        self.setWidget(body)

    def open(self, file: str, caveat: str = "") -> None:
        """Raises EditError if the file holds no plan."""
        plan = Plan(Path(file), self.watch.project)
        self._forget()
        self.plan = plan
        self.setWindowTitle(f"Plan: {plan.path.name}")
        measure = plan.changes[0].measure if plan.changes else ""
        after = f"{CHANCES.get(measure, 'Exposure')} after"
        self.rows.setHorizontalHeaderLabels(["Change", "Price", after, "State"])
        hint = "Of the weakest row, with all the changes up to this one"
        self.rows.horizontalHeaderItem(_AFTER).setToolTip(hint)
        self.rows.setRowCount(len(plan.changes))
        for row, change in enumerate(plan.changes):
            texts = change.description, money(change.price), "", ""
            for column, text in enumerate(texts):
                self.rows.setItem(row, column, item := QTableWidgetItem(text))
                if column in (_PRICE, _AFTER):
                    item.setTextAlignment(
                        Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                    )
        self.caveat.say(caveat, framed(Tone.DOUBTFUL))
        self.setUserVisible(True)
        height = (_LINES + _CAVEAT_LINES * bool(caveat)) * self.fontMetrics().height()
        self.parent().resizeDocks([self], [height], Qt.Orientation.Vertical)
        self._go_on()

    def remove(self) -> None:
        self._forget()
        self._old.remove()
        self._new.remove()

    def _forget(self) -> None:
        self.plan, self._statuses, self._skipped = None, [], set()
        self.rows.setRowCount(0)
        self.fault.say("")
        self.hide()
        self._mark()

    def _row(self) -> int:
        return self.rows.currentRow()

    def _waiting(self) -> list[int]:
        rows = (row for row, it in enumerate(self._statuses) if it is not Status.ACCEPTED)
        return [row for row in rows if row not in self._skipped]

    def _accept(self, rows: Iterable[int]) -> None:
        refusals = []
        for row in rows:
            if self.plan is not None and self.watch.site is not None:
                try:
                    layer = self.plan.accept(self.plan.changes[row], self.watch.site)
                except EditError as error:
                    refusals.append(str(error))
                    continue
                self._skipped.discard(row)
                self.iface.setActiveLayer(layer)  # Undo acts on the active layer
        self.fault.say("\n".join(list(dict.fromkeys(refusals))[:3]), framed(Tone.BAD))
        self._update() if refusals else self._go_on()

    def _skip(self) -> None:
        self._skipped.add(self._row())
        self.fault.say("")
        self._go_on()

    def _go_on(self) -> None:
        """To the next change that waits. The map stays, to show what the last one did."""
        self._update()
        waiting = sorted(self._waiting(), key=lambda row: row <= self._row())
        if waiting:
            self.rows.blockSignals(True)
            self.rows.setCurrentCell(waiting[0], _SENTENCE)
            self.rows.blockSignals(False)
            self._update()

    def _update_soon(self) -> None:
        self._soon.start()

    def _update(self) -> None:
        if (plan := self.plan) is None:
            return
        site, changes = self.watch.site, plan.changes
        self._statuses = [plan.find(it, site).status if site else Status.PENDING for it in changes]
        is_whole = is_followed = True  # none so far is left out, and all so far are accepted
        for row, (change, status) in enumerate(zip(changes, self._statuses)):
            is_accepted = status is Status.ACCEPTED
            is_skipped = row in self._skipped and not is_accepted
            is_followed &= is_accepted
            is_whole &= is_followed if is_accepted else status is Status.PENDING and not is_skipped
            figure = shown(change.measure, change.protection if is_whole else None)
            self.rows.item(row, _AFTER).setText(figure)
            self.rows.item(row, _STATE).setText("Skipped" if is_skipped else status.value)
            self.rows.item(row, _STATE).setForeground(QColor(_COLOURS[status].value))
        prices = [it.price for it, own in zip(changes, self._statuses) if own is Status.ACCEPTED]
        words = (
            f"Accepted {len(prices)} of {len(changes)}, for {money(sum(prices))} of "
            f"{money(sum(it.price for it in changes))}."
        )
        self.total.say("The plan changes nothing." if not changes else words if site else _NO_SITE)
        is_open = self._row() >= 0 and self._statuses[self._row()] is not Status.ACCEPTED
        self.accept.setEnabled(is_open and site is not None)
        self.skip.setEnabled(is_open and site is not None)
        self.accept_all.setEnabled(bool(self._waiting()) and site is not None)
        self._mark()

    def _zoom(self) -> None:
        """To the selected change, with about half of the site round it."""
        if self.plan is None or self._row() < 0:
            return
        self._update()
        settings, box = (
            self.canvas.mapSettings(),
            self._bands[self._row()].asGeometry().boundingBox(),
        )
        layers = [it for role in ("sensors", "obstacles") for it in self.watch.layers(role)]
        drawn = (layer for layer in layers if layer.featureCount())
        extents = (settings.layerExtentToOutputExtent(it, it.extent()) for it in drawn)
        side = max((max(it.width(), it.height()) for it in extents), default=0)
        box.grow(side / 4 or self.canvas.extent().height() / 2)
        self.canvas.setExtent(box)
        self.canvas.refresh()

    def _mark(self) -> None:
        """Those that wait are green, and the selected one is bold."""
        self._old.clear()
        self._new.clear()
        while self._bands:
            self.canvas.scene().removeItem(band := self._bands.pop())
            sip.delete(band)
        if self.plan is None or not self.isVisible():
            return
        waiting = self._waiting()
        for row, change in enumerate(self.plan.changes):
            is_selected = row == self._row()
            self._bands.append(band := QgsRubberBand(self.canvas, change.shape.type()))
            band.setToGeometry(change.shape, self.plan.crs)
            band.setStrokeColor(QColor(GREEN))
            band.setFillColor(QColor(0, 0, 0, 0))
            band.setWidth(4 if is_selected else 2)
            band.setIconSize(16)
            band.setVisible(is_selected or row in waiting)
            if is_selected and change.role == "sensors":
                with suppress(QgsCsException):  # it is not on the map
                    self._show_aims(change, band.asGeometry())

    def _show_aims(self, change: Change, on_map: QgsGeometry) -> None:
        """The old in grey, and the new in green."""
        if self.plan is None or self.watch.site is None:
            return
        layer = self.plan.layer_of(change)
        place = self.canvas.mapSettings().mapToLayerCoordinates(
            layer, QgsPointXY(on_map.vertexAt(0))
        )
        cameras, projector = Cameras(layer, self.watch.site), Projector(self.canvas, layer, place)
        after = (change.before or {}) | change.attributes
        for sketch, cells in ((self._old, change.before), (self._new, after)):
            if cells is not None:
                camera = QgsFeature(layer.fields())
                camera.setGeometry(QgsGeometry.fromPointXY(place))
                camera.setAttributes([cells.get(name) for name in layer.fields().names()])
                sketch.show_camera(projector, cameras, camera, 0, 2 * ARM)
