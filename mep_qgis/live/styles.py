"""Symbols for the live results. Each feature's `state` decides how it looks."""

from __future__ import annotations

from qgis.core import (
    QgsFillSymbol,
    QgsFontMarkerSymbolLayer,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor, QFont

from ..styles import BLUE, RED
from ..symbols import by_rule, line, marker
from .answer import State, Tone

_GREY = "#8c8c8c"
_HATCHES = "94,60,153,140", "150,150,150,110"
_QUICK, _STALE = "Quick answer", "Out of date"


def route(layer: QgsVectorLayer) -> None:
    by_rule(
        layer,
        (_is(State.FULL), "Full answer", _captioned(line(RED, width=1.4), '"caption"', RED)),
        (_is(State.QUICK), _QUICK, _captioned(line(RED, "dash", 1.0), f"'{_QUICK}'", RED)),
        (_is(State.PREVIEW), "Preview", _captioned(line(RED, "dot", 1.0), "'Preview'", RED)),
        ("ELSE", _STALE, _captioned(line(_GREY, "dash", 1.0), f"'{_STALE}'", Tone.STALE.value)),
    )


def kept_route(layer: QgsVectorLayer) -> None:
    faint = {"color": "33,102,172,110", "width": "0.7", "capstyle": "round", "joinstyle": "round"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple(faint)))


def breaches(layer: QgsVectorLayer) -> None:
    _by_age(
        layer, "Crossed here", marker("#e66101", 4.5, "triangle"), marker(_GREY, 4.5, "triangle")
    )


def start(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(marker(BLUE, 4)))


def coverage(layer: QgsVectorLayer) -> None:
    stale = _fill("150,150,150,25", "120,120,120,110")
    _by_age(layer, "In view", _fill("246,185,59,60", "179,116,0,150"), stale)


def blind_spots(layer: QgsVectorLayer) -> None:
    current, stale = (_fill(rgb, "0,0,0,0", "b_diagonal") for rgb in _HATCHES)
    _by_age(layer, "No sensor sees it", current, stale)


def _captioned(symbol: QgsLineSymbol, words: str, colour: str) -> QgsLineSymbol:
    """With an expression's text beside its middle.

    A label would have QGIS lay out all the map's labels again for each answer, which is slow.
    """
    letters = QgsMarkerSymbol()
    for ink, edge in (("white", 1.0), (colour, 0.1)):
        text = QgsFontMarkerSymbolLayer(QFont().family(), " ", 3.6, QColor(ink))
        text.setStrokeColor(QColor(ink))
        text.setStrokeWidth(edge)
        text.setPenJoinStyle(Qt.PenJoinStyle.RoundJoin)
        text.setOffset(QPointF(15, -2))  # mm, to the middle of the words
        key = QgsSymbolLayer.Property.PropertyCharacter
        text.setDataDefinedProperty(key, QgsProperty.fromExpression(words))
        letters.appendSymbolLayer(text)
    letters.deleteSymbolLayer(0)  # the dot that a new symbol has
    caption = QgsMarkerLineSymbolLayer.create({"placement": "centralpoint", "rotate": "0"})
    caption.setSubSymbol(letters)
    symbol.appendSymbolLayer(caption)
    return symbol


def _is(state: State) -> str:
    return f"\"state\" = '{state.value}'"


def _by_age(layer: QgsVectorLayer, words: str, current: QgsSymbol, stale: QgsSymbol) -> None:
    by_rule(layer, (f"NOT {_is(State.STALE)}", words, current), ("ELSE", _STALE, stale))


def _fill(inside: str, outline: str, pattern: str = "solid") -> QgsFillSymbol:
    look = {"color": inside, "style": pattern, "outline_color": outline, "outline_width": "0.2"}
    return QgsFillSymbol.createSimple(look)
