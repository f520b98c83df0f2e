"""Symbols for the live results. Each feature's `state` decides how it looks."""

from __future__ import annotations

from qgis.core import (
    QgsFillSymbol,
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
)

from ..styles import BLUE, RED
from ..symbols import by_rule, label, line, marker
from .answer import State

_GREY, _INK = "#8c8c8c", "#1a1a1a"
_PLACES = QgsPalLayerSettings.Placement
_STALE = "Out of date"


def route(layer: QgsVectorLayer) -> None:
    by_rule(
        layer,
        (_is(State.FULL), "Full answer", line(RED, width=1.4)),
        (_is(State.QUICK), "Quick answer", line(RED, "dash", 1.0)),
        ("ELSE", _STALE, line(_GREY, "dash", 1.0)),
    )
    words = f"""WHEN {_is(State.FULL)} THEN "caption" WHEN {_is(State.QUICK)} THEN 'Quick answer'"""
    label(layer, f"CASE {words} ELSE '{_STALE}' END", _PLACES.Horizontal, _INK)


def kept_route(layer: QgsVectorLayer) -> None:
    faint = {"color": "33,102,172,110", "width": "0.7", "capstyle": "round", "joinstyle": "round"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple(faint)))


def breaches(layer: QgsVectorLayer) -> None:
    _by_age(
        layer, "Crossed here", marker("#e66101", 4.5, "triangle"), marker(_GREY, 4.5, "triangle")
    )


def start(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(marker(BLUE, 4)))
    label(layer, "'From here'", _PLACES.AroundPoint)


def coverage(layer: QgsVectorLayer) -> None:
    stale = _fill("150,150,150,25", "120,120,120,110")
    _by_age(layer, "In view", _fill("246,185,59,60", "179,116,0,150"), stale)


def blind_spots(layer: QgsVectorLayer) -> None:
    current, stale = (_fill(rgb, "0,0,0,0", "b_diagonal") for rgb in ("94,60,153", "170,170,170"))
    _by_age(layer, "No sensor sees it", current, stale)


def _is(state: State) -> str:
    return f"\"state\" = '{state.value}'"


def _by_age(layer: QgsVectorLayer, words: str, current: QgsSymbol, stale: QgsSymbol) -> None:
    by_rule(layer, (f"NOT {_is(State.STALE)}", words, current), ("ELSE", _STALE, stale))


def _fill(inside: str, outline: str, pattern: str = "solid") -> QgsFillSymbol:
    look = {"color": inside, "style": pattern, "outline_color": outline, "outline_width": "0.2"}
    return QgsFillSymbol.createSimple(look)
