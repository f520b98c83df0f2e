"""Styles for the layers that play in the Temporal Controller."""

from __future__ import annotations

from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsFillSymbol,
    QgsInterval,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerTemporalProperties,
)

from .notices import canvas
from .styles import RED
from .symbols import by_rule, marker


def views(layer: QgsVectorLayer) -> None:
    def tint(colour: str) -> QgsFillSymbol:
        return QgsFillSymbol.createSimple(
            {"color": f"{colour},60", "outline_color": f"{colour},200"}
        )

    by_rule(
        layer,
        ('"changes"', "In view now", tint("245,166,35")),
        ("ELSE", "Always in view", tint("98,163,211")),
    )
    _play(layer)


def positions(layer: QgsVectorLayer) -> None:
    by_rule(
        layer,
        ("state = 'moving'", "Target", marker(RED, 4.5)),
        ("state = 'waiting'", "Target, waiting", marker("#bde0fe", 4.5)),
        ("ELSE", "Patrol", marker("#6a3d9a", 4.0, "square")),
    )
    _play(layer)


def _play(layer: QgsVectorLayer) -> None:
    """Make a layer temporal, and set the map's controller to the trip's span and step."""
    properties = layer.temporalProperties()
    modes = getattr(Qgis, "VectorTemporalMode", None)
    properties.setMode(
        modes.FeatureDateTimeStartAndEndFromFields
        if modes
        else QgsVectorLayerTemporalProperties.TemporalMode.ModeFeatureDateTimeStartAndEndFromFields
    )
    properties.setStartField("begins")
    properties.setEndField("ends")
    properties.setIsActive(True)
    spans = [(row["begins"], row["ends"]) for row in layer.getFeatures()]
    controller = shown.temporalController() if (shown := canvas()) is not None else None
    if spans and isinstance(controller, QgsTemporalNavigationObject):
        step = min(begins.msecsTo(ends) for begins, ends in spans) / 1000
        first, last = min(span[0] for span in spans), max(span[1] for span in spans)
        controller.setTemporalExtents(QgsDateTimeRange(first, last))
        controller.setFrameDuration(QgsInterval(step, QgsUnitTypes.TemporalUnit.TemporalSeconds))
        controller.setFramesPerSecond(10)
        controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
