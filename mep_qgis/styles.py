"""Symbols and labels for the vector results."""

from __future__ import annotations

from qgis.core import (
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

from .library import outputs as files

RED, BLUE = "#d7191c", "#2166ac"

_MOST_LABELS = 20


def path(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_line(RED)))


def scored_routes(layer: QgsVectorLayer) -> None:
    _by_rule(
        layer,
        ("status = 'ok'", "Possible", _line(BLUE)),
        ("ELSE", "Crosses an obstacle or leaves the area", _line(RED, "dash")),
    )
    _label(layer, _rounded("exposure"), QgsPalLayerSettings.Placement.Horizontal)


def coverage(layer: QgsVectorLayer) -> None:
    _fill(layer, "246,185,59,50", "179,116,0,160")


def corridor(layer: QgsVectorLayer) -> None:
    _fill(layer, "0,0,0,0", "0,0,0,255")


def ranked_routes(layer: QgsVectorLayer) -> None:
    _by_rule(layer, ('"rank" = 1', "Least exposed", _line(RED)), ("ELSE", "Next", _line(BLUE)))
    text = f"""concat("rank", ': ', {_rounded("exposure")})"""
    _label(layer, text, QgsPalLayerSettings.Placement.Horizontal)


def side_paths(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_line(BLUE, width=0.4)))


def breaches(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker("#e66101", 4.5, "triangle")))
    _label(
        layer, """concat(round("delay_s", 1), ' s')""", QgsPalLayerSettings.Placement.AroundPoint
    )


def critical_points(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker("#5e3c99", 3.6, "square")))
    _label(layer, "'Too late from here'", QgsPalLayerSettings.Placement.AroundPoint)


def stretches(layer: QgsVectorLayer) -> None:
    _by_rule(
        layer,
        ('"unseen"', "The goal can be reached unseen", _line(RED, width=1.4)),
        ("""NOT "unseen" AND status = 'ok'""", "Watched", _line(BLUE)),
        ("ELSE", "No way to the goal", _line("#969696", "dash", 0.6)),
    )
    text = f'if("unseen", NULL, {_rounded(files.minimised(layer.fields().names()))})'
    _label(layer, text, QgsPalLayerSettings.Placement.Line)


def critical_sensors(layer: QgsVectorLayer) -> None:
    if layer.fields().indexOf("opens_m2") >= 0 and not layer.maximumValue(
        layer.fields().indexOf("drop_pct")
    ):
        _by_rule(
            layer,
            (
                '"opens_m2" > 0',
                "The site is open, and its loss opens more",
                _marker("#a50f15", 4.6),
            ),
            ("ELSE", "The site is open with or without it", _marker("#fc9272", 3.4)),
        )
        return
    _by_rule(
        layer,
        ('"drop_pct" >= 20', "Exposure falls 20% or more", _marker("#a50f15", 6)),
        ('"drop_pct" >= 5 AND "drop_pct" < 20', "5 to 20%", _marker("#ef3b2c", 4.6)),
        ('"drop_pct" >= 1 AND "drop_pct" < 5', "1 to 5%", _marker("#fc9272", 3.4)),
        ("ELSE", "Under 1%", _marker("#969696", 2.2)),
    )
    text = """if("drop_pct" >= 1 AND "rank" <= 10, concat('−', round("drop_pct"), '%'), NULL)"""
    _label(layer, text, QgsPalLayerSettings.Placement.AroundPoint)


def new_sensors(layer: QgsVectorLayer) -> None:
    """A numbered marker, with an arrow where the sensor has a direction."""
    symbol = _marker("#1a9641", 4.5, "diamond")
    if "azimuth" in map(str.lower, layer.fields().names()):
        shape = {"name": "arrow", "color": "#1a9641", "outline_color": "white", "size": "5"}
        arrow = QgsSimpleMarkerSymbolLayer.create({**shape, "offset": "0,-4"})
        keys = QgsSymbolLayer.Property
        arrow.setDataDefinedProperty(keys.PropertyAngle, QgsProperty.fromExpression("azimuth"))
        is_aimed = QgsProperty.fromExpression("azimuth IS NOT NULL")
        arrow.setDataDefinedProperty(keys.PropertyLayerEnabled, is_aimed)
        symbol.insertSymbolLayer(0, arrow)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    text = f"""concat("step", ': ', {_rounded("exposure")})"""
    _label(layer, text, QgsPalLayerSettings.Placement.AroundPoint)


def paths_by_step(layer: QgsVectorLayer) -> None:
    last = max(layer.uniqueValues(layer.fields().indexOf("step")), default=0)
    _by_rule(
        layer,
        (f'"step" = {last}', "With all new sensors", _line(RED)),
        ('"step" = 0', "Before", _line("#555555", "dash", 0.6)),
        ("ELSE", "In between", _line(BLUE, width=0.4)),
    )


def _by_rule(layer: QgsVectorLayer, *rules: tuple[str, str, QgsSymbol]) -> None:
    """Each rule is an expression, its line in the legend, and its symbol. The first is on top."""
    root = QgsRuleBasedRenderer.Rule(None)
    for place, (expression, label, symbol) in enumerate(rules):
        for part in symbol.symbolLayers():
            part.setRenderingPass(len(rules) - place)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, expression, label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def _marker(colour: str, size: float, shape: str = "circle") -> QgsMarkerSymbol:
    edge = {"outline_color": "white", "outline_width": "0.3"}
    return QgsMarkerSymbol.createSimple({"name": shape, "color": colour, "size": str(size), **edge})


def _line(colour: str, pattern: str = "solid", width: float = 0.9) -> QgsLineSymbol:
    """A line with a white edge, which shows on any background."""
    shape = {"capstyle": "round", "joinstyle": "round"}
    symbol = QgsLineSymbol.createSimple({"color": "white", "width": str(width + 0.7), **shape})
    core = {"color": colour, "width": str(width), "line_style": pattern, **shape}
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
