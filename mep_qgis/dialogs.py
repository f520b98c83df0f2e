"""Opens an algorithm's dialog with room for its parameters, and so that the map can be clicked."""

from __future__ import annotations

from qgis.PyQt.QtCore import QEvent, QObject, QSize, Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QWidget

_SIZE = QSize(900, 900)


def open_dialog(algorithm: str, main_window: QWidget) -> None:
    from qgis import processing

    main_window.installEventFilter(fitter := _Fitter())
    try:
        processing.execAlgorithmDialog(algorithm)
    finally:
        main_window.removeEventFilter(fitter)


class _Fitter(QObject):
    """Meets the dialog just before it is shown. From QGIS 4.2 it is in a dock, and is let be."""

    def eventFilter(self, main_window: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ChildPolished:
            dialog = event.child()
            if dialog.inherits("QgsProcessingAlgorithmDialogBase") and dialog.isWindow():
                main_window.removeEventFilter(self)
                _detach(dialog)
                QTimer.singleShot(0, lambda: _enlarge(dialog))  # QGIS first restores its own size
        return False


def _detach(dialog: QWidget) -> None:
    """QGIS minimises it for a click on the map, and on X11 the map may go with a dialog."""
    if QApplication.platformName() == "xcb" and (window := dialog.windowHandle()) is not None:
        window.setFlags(Qt.WindowType.Window)


def _enlarge(dialog: QWidget) -> None:
    """At QGIS's own size, a dialog has room for seven parameters."""
    room = dialog.screen().availableGeometry()
    wanted = _SIZE.boundedTo(room.size() * 0.9).expandedTo(dialog.size())
    if wanted != dialog.size():
        dialog.resize(wanted)
        dialog.move(room.center() - dialog.rect().center())
