"""What the plugin shows in QGIS's main window. Without one, as in qgis_process, it does nothing."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import Any

import qgis.utils
from qgis.core import Qgis
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSignal, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QPushButton


class _Announcements(QObject):
    site_set_up = pyqtSignal()
    site_improved = pyqtSignal(str, str)
    """With the file that holds the plan, and anything to beware of."""
    work_left = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.work_left.connect(self._do)

    @pyqtSlot(object)
    def _do(self, work: Callable[[], None]) -> None:
        work()


announcements = _Announcements()
on_main_thread = announcements.work_left.emit
"""Have a function called there, without waiting for it."""


def canvas() -> Any:
    return qgis.utils.iface.mapCanvas() if qgis.utils.iface else None


def show_alert(text: str) -> None:
    """It stays until it is closed."""
    if qgis.utils.iface:
        bar = qgis.utils.iface.messageBar()
        bar.pushMessage("The result may be wrong", html.escape(text), Qgis.MessageLevel.Critical, 0)


def show_refusal(text: str) -> None:
    if qgis.utils.iface:
        qgis.utils.iface.messageBar().pushWarning("Nothing was changed", html.escape(text))


def offer_report(file: str) -> None:
    if qgis.utils.iface:
        bar = qgis.utils.iface.messageBar()
        message, button = (
            bar.createMessage("The report is ready", html.escape(file)),
            QPushButton("Open the Report"),
        )
        button.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(file)))
        message.layout().addWidget(button)
        bar.pushWidget(message, Qgis.MessageLevel.Success, 0)
