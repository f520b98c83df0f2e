"""Colour ramps for rasters whose values may span many orders of magnitude."""

from __future__ import annotations

from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from .loading import unit_of

# Each runs from light to dark, so that it survives greyscale printing and colour blindness.
_BLUES = ("#ffffd9", "#c7e9b4", "#41b6c4", "#225ea8", "#081d58")
_REDS = ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#662506")
_PURPLES = ("#fff7f3", "#fcc5c0", "#f768a1", "#ae017e", "#49006a")

_EVEN = (0, 0.03, 0.15, 0.3, 0.5, 0.7, 0.85, 0.97, 1)
_LOW = (0, 0.06, 0.12, 0.2, 0.3, 0.4, 0.55, 0.8, 1)
_SAMPLE_SIDE = 200


def field(layer: QgsRasterLayer) -> None:
    _paint(layer, _BLUES, _EVEN, unit_of(layer))


def intensity(layer: QgsRasterLayer) -> None:
    _paint(layer, _REDS, _EVEN, unit_of(layer, "intensity"))


def corridor(layer: QgsRasterLayer) -> None:
    """The weakest ground is darkest, and most of the colours go to what is nearly as weak."""
    _paint(layer, _PURPLES[::-1], _LOW, unit_of(layer))


def _paint(
    layer: QgsRasterLayer, colours: tuple[str, ...], quantiles: tuple[float, ...], unit: str
) -> None:
    """Space the colours by rank: that suits a narrow range of values as well as a vast one."""
    stops = _stops(_sample(layer), quantiles)
    if not stops:
        return
    between = [QgsGradientStop(i / (len(colours) - 1), QColor(c)) for i, c in enumerate(colours)]
    ramp = QgsGradientColorRamp(QColor(colours[0]), QColor(colours[-1]), False, between[1:-1])
    function = QgsColorRampShader(stops[0], stops[-1], ramp.clone())
    function.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(
                stop, ramp.color(i / max(len(stops) - 1, 1)), f"{stop:g} {unit}"
            )
            for i, stop in enumerate(stops)
        ]
    )
    legend = QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)  # a bar would be drawn on a linear scale
    function.setLegendSettings(legend)
    shader = QgsRasterShader(stops[0], stops[-1])
    shader.setRasterShaderFunction(function)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
    renderer.setClassificationMin(stops[0])
    renderer.setClassificationMax(stops[-1])
    renderer.setShader(shader)
    renderer.setOpacity(0.85)
    layer.setRenderer(renderer)


def _sample(layer: QgsRasterLayer) -> list[float]:
    width, height = min(layer.width(), _SAMPLE_SIDE), min(layer.height(), _SAMPLE_SIDE)
    block = layer.dataProvider().block(1, layer.extent(), width, height)
    return [block.value(i) for i in range(width * height) if not block.isNoData(i)]


def _stops(values: list[float], quantiles: tuple[float, ...]) -> list[float]:
    """The quantiles of the distinct values, to the fewest digits that keep them apart."""
    ranked = sorted(set(values))
    exact = {ranked[round(q * (len(ranked) - 1))] for q in quantiles if ranked}
    for digits in range(2, 7):
        rounded = {float(f"{value:.{digits}g}") for value in exact}
        if len(rounded) == len(exact):
            break
    return sorted(rounded)
