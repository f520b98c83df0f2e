"""The Processing provider `mep`, and its one setting."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms import ALGORITHMS
from .interpreters import SETTING
from .launch import ROOT


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "mep"

    def name(self) -> str:
        return "Minimal exposure path"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ROOT / "mep_qgis" / "icon.svg")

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

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]
