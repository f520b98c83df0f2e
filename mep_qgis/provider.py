"""The Processing provider `mep`, and its one setting."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import worker
from .algorithms import ALGORITHMS
from .algorithms.base import ICON
from .interpreters import SETTING


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "mep"

    def name(self) -> str:
        return "Minimal exposure path"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def load(self) -> bool:
        ProcessingConfig.setGroupIcon(self.name(), self.icon())
        label = "Python interpreter (leave empty to use the Set up algorithm's)"
        setting = Setting(self.name(), SETTING, label, "", valuetype=Setting.FILE)
        ProcessingConfig.addSetting(setting)
        setting.read()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.settings.pop(SETTING, None)
        worker.end()

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return list(dict.fromkeys([*super().supportedOutputVectorLayerExtensions(), "gpx", "kmz"]))

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this one."""
        return [("GTiff", ending) for ending in self.supportedOutputRasterLayerExtensions()]
