"""The symbols, rules and labels that the styles are made of."""

from __future__ import annotations

from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSimpleLineSymbolLayer,
    QgsSimpleMarkerSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

_MOST_LABELS = 20


def by_rule(layer: QgsVectorLayer, *rules: tuple[str, str, QgsSymbol]) -> None:
    """Each rule is an expression, its line in the legend, and its symbol. The first is on top."""
    root = QgsRuleBasedRenderer.Rule(None)
    for place, (expression, words, symbol) in enumerate(rules):
        for part in symbol.symbolLayers():
            part.setRenderingPass(len(rules) - place)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, expression, words))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def marker(colour: str, size: float, shape: str = "circle") -> QgsMarkerSymbol:
    edge = {"outline_color": "white", "outline_width": "0.3"}
    return QgsMarkerSymbol.createSimple({"name": shape, "color": colour, "size": str(size), **edge})


def line(colour: str, pattern: str = "solid", width: float = 0.9) -> QgsLineSymbol:
    """A line with a white edge, which shows on any background."""
    shape = {"capstyle": "round", "joinstyle": "round"}
    symbol = QgsLineSymbol.createSimple({"color": "white", "width": str(width + 0.7), **shape})
    core = {"color": colour, "width": str(width), "line_style": pattern, **shape}
    symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer.create(core))
    return symbol


def fill(layer: QgsVectorLayer, inside: str, outline: str) -> None:
    symbol = QgsFillSymbol.createSimple({"color": inside, "outline_color": outline})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def rounded(column: str) -> str:
    """An expression for a column to four significant digits."""
    return f'if("{column}" > 0, round("{column}", 3 - floor(log10("{column}"))), "{column}")'


def label(layer: QgsVectorLayer, expression: str, placement: object, colour: str = "") -> None:
    text = QgsTextFormat()
    text.setSize(10)
    if colour:
        text.setColor(QColor(colour))
        font = text.font()
        font.setBold(True)
        text.setFont(font)
    text.buffer().setEnabled(True)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, True
    settings.placement, settings.dist = placement, 2
    settings.setFormat(text)
    settings.displayAll, settings.priority = bool(colour), 10 if colour else 5
    settings.thinningSettings().setLimitNumberLabelsEnabled(True)
    settings.thinningSettings().setMaximumNumberLabels(_MOST_LABELS)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def aimed(
    symbol: QgsMarkerSymbol, layer: QgsVectorLayer, colour: str, column: str
) -> QgsMarkerSymbol:
    """The marker, with an arrow where the sensor has a direction in degrees."""
    if layer.fields().lookupField(column) >= 0:
        shape = {"name": "arrow", "color": colour, "outline_color": "white", "size": "5"}
        arrow = QgsSimpleMarkerSymbolLayer.create({**shape, "offset": "0,-4"})
        keys, degrees = (
            QgsSymbolLayer.Property,
            f"try(to_real({QgsExpression.quotedColumnRef(column)}))",
        )
        arrow.setDataDefinedProperty(keys.PropertyAngle, QgsProperty.fromExpression(degrees))
        is_aimed = QgsProperty.fromExpression(f"{degrees} IS NOT NULL")
        arrow.setDataDefinedProperty(keys.PropertyLayerEnabled, is_aimed)
        symbol.insertSymbolLayer(0, arrow)
    return symbol
