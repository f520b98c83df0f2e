"""Symbols and labels for the vector results."""

from __future__ import annotations

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsRendererCategory,
    QgsSimpleLineSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

RED, BLUE = "#d7191c", "#2166ac"

_MOST_LABELS = 20


def path(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_line(RED)))


def scored_routes(layer: QgsVectorLayer) -> None:
    categories = [
        QgsRendererCategory("ok", _line(BLUE), "Possible"),
        QgsRendererCategory(
            "trespass", _line(RED, "dash"), "Crosses an obstacle or leaves the area"
        ),
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("status", categories))
    _label(layer, _rounded("exposure"), QgsPalLayerSettings.Placement.Horizontal)


def coverage(layer: QgsVectorLayer) -> None:
    _fill(layer, "246,185,59,50", "179,116,0,160")


def _line(colour: str, pattern: str = "solid", width: float = 0.9) -> QgsLineSymbol:
    """A line with a white edge, which shows on any background."""
    shape = {"capstyle": "round", "joinstyle": "round"}
    symbol = QgsLineSymbol.createSimple({"color": "white", "width": str(width + 0.7), **shape})
    core = {"color": QColor(colour).name(), "width": str(width), "line_style": pattern, **shape}
    symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer.create(core))
    return symbol


def _fill(layer: QgsVectorLayer, inside: str, outline: str) -> None:
    symbol = QgsFillSymbol.createSimple({"color": inside, "outline_color": outline})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def _rounded(column: str) -> str:
    """An expression for a column to four significant digits."""
    return f'if("{column}" > 0, round("{column}", 3 - floor(log10("{column}"))), "{column}")'


def _label(layer: QgsVectorLayer, expression: str, placement: object) -> None:
    text = QgsTextFormat()
    text.setSize(10)
    text.buffer().setEnabled(True)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, True
    settings.placement, settings.dist = placement, 2
    settings.setFormat(text)
    settings.thinningSettings().setLimitNumberLabelsEnabled(True)
    settings.thinningSettings().setMaximumNumberLabels(_MOST_LABELS)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
