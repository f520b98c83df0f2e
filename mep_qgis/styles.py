"""Symbols and labels for the vector results."""

from __future__ import annotations

from qgis.core import (
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from .library import outputs as files
from .library import sensors
from .loading import AIM_COLUMN, unit_of
from .symbols import aimed, by_rule, fill, label, line, marker, rounded

RED, BLUE, GREEN = "#d7191c", "#2166ac", "#1a9641"

_BESIDE = QgsPalLayerSettings.Placement.Horizontal
_CASE = """concat("asset", ': ', "target", ', ', "condition")"""


def path(layer: QgsVectorLayer, rest: str = "From other starts") -> None:
    """The weakest stands out, and is labelled."""
    order = f'"{files.minimised(layer.fields().names())}" + 1e-12 * "length_m"'
    weakest = f"$id = array_first(array_agg($id, filter:=status = 'ok', order_by:={order}))"
    if layer.featureCount() > 1:
        others = line("#555555", width=0.35)
        by_rule(layer, (weakest, "Weakest route", _bold()), ("ELSE", rest, others))
    else:
        layer.setRenderer(QgsSingleSymbolRenderer(_bold()))
    label(layer, f"if({weakest}, {_verdict(layer)}, NULL)", _BESIDE, RED)


def pairs(layer: QgsVectorLayer) -> None:
    path(layer, "Other pairs")


def rows(layer: QgsVectorLayer) -> None:
    others = line("#555555", width=0.35)
    by_rule(layer, ('"weak"', "Weak", line(RED)), ("ELSE", "Not weak", others))
    label(layer, f'if("weak", {_CASE}, NULL)', _BESIDE, RED)


def compared_rows(layer: QgsVectorLayer) -> None:
    by_rule(
        layer,
        ("outcome = 'worse'", "Worse in B", line(RED, width=1.4)),
        ('"weak_b"', "Weak in B", line(RED, "dash")),
        ("outcome = 'better'", "Better in B", line(GREEN)),
        ("ELSE", "The same, or not comparable", line("#555555", width=0.35)),
    )
    label(layer, f"""if(outcome = 'worse' OR "weak_b", {_CASE}, NULL)""", _BESIDE, RED)


def changes(layer: QgsVectorLayer) -> None:
    """A marker for each, on its line or its outline. Those of a plan are numbered."""
    shape = "with_variable('it', geom_from_wkt(wkt), if(area(@it) > 0, boundary(@it), @it))"
    lines = QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": shape, "SymbolType": "Line"}
    )
    lines.setSubSymbol(line(GREEN, width=0.7))
    symbol = marker(GREEN, 3.2, "diamond")
    symbol.insertSymbolLayer(0, lines)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    text = '"step"' if layer.fields().indexOf("step") >= 0 else '"name"'
    label(layer, text, QgsPalLayerSettings.Placement.AroundPoint, GREEN)


def crossings(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(line("#555555", width=0.15)))


def trade_off(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(line(BLUE, width=0.4)))
    label(layer, f"concat({rounded('length_m')}, ' m: ', {_exposure(layer)})", _BESIDE)


def _bold() -> QgsLineSymbol:
    return line(RED, width=1.4)


def _exposure(layer: QgsVectorLayer) -> str:
    """An expression for the exposure that counts, with its unit."""
    return f"concat({rounded(files.minimised(layer.fields().names()))}, ' {unit_of(layer)}')"


def _verdict(layer: QgsVectorLayer, seen: str = "Weakest route: ") -> str:
    column = files.minimised(layer.fields().names())
    unseen = "Unseen route" if column == "exposure" else "Not seen in time"
    return f"""if("{column}" > 0, concat('{seen}', {_exposure(layer)}), '{unseen}')"""


def scored_routes(layer: QgsVectorLayer) -> None:
    by_rule(
        layer,
        ("status = 'ok'", "Possible", line(BLUE)),
        ("status IN ('too_fast', 'late')", "Too fast, or too late", line("#e66101", "dash")),
        ("status = 'trespass'", "Crosses an obstacle or leaves the area", line(RED, "dash")),
        ("ELSE", "Cannot be driven or flown", line("#5e3c99", "dash")),
    )
    label(layer, _exposure(layer), _BESIDE)


def coverage(layer: QgsVectorLayer) -> None:
    plain = {"color": "246,185,59,50", "outline_color": "179,116,0,160"}
    zones = (
        layer.uniqueValues(layer.fields().indexOf("zone"))
        if "zone" in layer.fields().names()
        else ()
    )
    found = set(map(str, zones))
    levels = next((each for each in sensors.PIXEL_ZONES.values() if found & set(each)), None)
    if levels is None:
        fill(layer, *plain.values())
        return
    rules = [
        (
            f"zone = '{zone}'",
            f"{zone.capitalize()}: {least:g} px/m",
            QgsFillSymbol.createSimple(
                {"color": sensors.ZONE_COLOURS[zone], "outline_style": "no"}
            ),
        )
        for zone, least in levels.items()
    ]
    if found - set(levels):
        rules.append(("ELSE", "In view", QgsFillSymbol.createSimple(plain)))
    by_rule(layer, *rules)
    layer.setOpacity(0.85)


def aims(layer: QgsVectorLayer) -> None:
    symbol = aimed(marker("#1a1a1a", 2.6), layer, "#1a1a1a", "azimuth")
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    if layer.featureCount() <= 20:
        label(layer, '"name"', QgsPalLayerSettings.Placement.AroundPoint)


def corridor(layer: QgsVectorLayer) -> None:
    fill(layer, "0,0,0,0", "0,0,0,255")


def ranked_routes(layer: QgsVectorLayer) -> None:
    by_rule(
        layer, ('"rank" = 1', "Weakest route", _bold()), ("ELSE", "Next", line(BLUE, width=0.6))
    )
    text = f"""if("rank" = 1, {_verdict(layer)}, concat("rank", ': ', {_exposure(layer)}))"""
    label(layer, text, _BESIDE)


def side_paths(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(line(BLUE, width=0.4)))


def breaches(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(marker("#e66101", 4.5, "triangle")))
    label(layer, """concat(round("delay_s", 1), ' s')""", QgsPalLayerSettings.Placement.AroundPoint)


def critical_points(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(marker("#5e3c99", 3.6, "square")))
    label(layer, "'Too late from here'", QgsPalLayerSettings.Placement.AroundPoint)


def cusps(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(marker("#bde0fe", 3.6, "diamond")))
    label(layer, "'Changes gear'", QgsPalLayerSettings.Placement.AroundPoint)


def violations(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(marker(RED, 4.5, "triangle")))
    label(layer, """replace("kind", '_', ' ')""", QgsPalLayerSettings.Placement.AroundPoint)


def schedule(layer: QgsVectorLayer) -> None:
    """A wait is two points at one place. The first is marked, with its times."""
    onward = "get_feature_by_id(@layer, $id + 1)"
    waits = f"""attribute({onward}, 'distance_m') - "distance_m" < 0.001"""
    waits += f""" AND attribute({onward}, 'time_s') - "time_s" >= 0.5"""
    by_rule(
        layer,
        (waits, "Waits here", marker("#bde0fe", 3.6, "diamond")),
        ("ELSE", "On the way", marker(RED, 1.0)),
    )
    times = f"""concat(round("time_s"), ' to ', round(attribute({onward}, 'time_s')), ' s')"""
    label(layer, f"if({waits}, {times}, NULL)", QgsPalLayerSettings.Placement.AroundPoint)


def phases(layer: QgsVectorLayer) -> None:
    if layer.fields().indexOf("phase") >= 0:
        layer.setRenderer(QgsSingleSymbolRenderer(marker(GREEN, 3.0)))
        label(layer, """round("phase", 1) || ' s'""", QgsPalLayerSettings.Placement.AroundPoint)


def stretches(layer: QgsVectorLayer) -> None:
    by_rule(
        layer,
        ('"unseen"', "The goal can be reached unseen, or seen too late", line(RED, width=1.4)),
        (
            """NOT "unseen" AND status = 'ok'""",
            f"Watched: exposure in {unit_of(layer)}",
            line(BLUE),
        ),
        ("ELSE", "No way to the goal", line("#969696", "dash", 0.6)),
    )
    text = f'if("unseen", NULL, {rounded(files.minimised(layer.fields().names()))})'
    label(layer, text, QgsPalLayerSettings.Placement.Line)


def critical_sensors(layer: QgsVectorLayer) -> None:
    if layer.fields().indexOf("opens_m2") >= 0 and not layer.maximumValue(
        layer.fields().indexOf("drop_pct")
    ):
        by_rule(
            layer,
            (
                '"opens_m2" > 0',
                "The site is open, and its loss opens more",
                marker("#a50f15", 4.6),
            ),
            ("ELSE", "The site is open with or without it", marker("#fc9272", 3.4)),
        )
        return
    by_rule(
        layer,
        ('"drop_pct" >= 20', "Exposure falls 20% or more", marker("#a50f15", 6)),
        ('"drop_pct" >= 5 AND "drop_pct" < 20', "5 to 20%", marker("#ef3b2c", 4.6)),
        ('"drop_pct" >= 1 AND "drop_pct" < 5', "1 to 5%", marker("#fc9272", 3.4)),
        ("ELSE", "Under 1%", marker("#969696", 2.2)),
    )
    text = """if("drop_pct" >= 1 AND "rank" <= 10, concat('−', round("drop_pct"), '%'), NULL)"""
    label(layer, text, QgsPalLayerSettings.Placement.AroundPoint)


def new_sensors(layer: QgsVectorLayer) -> None:
    """A numbered marker, with an arrow where the sensor has a direction."""
    column = layer.customProperty(AIM_COLUMN) or "azimuth"
    layer.setRenderer(
        QgsSingleSymbolRenderer(aimed(marker(GREEN, 4.5, "diamond"), layer, GREEN, column))
    )
    label(layer, """concat('P', "step")""", QgsPalLayerSettings.Placement.AroundPoint, GREEN)


def paths_by_step(layer: QgsVectorLayer) -> None:
    last = max(layer.uniqueValues(layer.fields().indexOf("step")), default=0)
    if not last:
        path(layer)
        return
    by_rule(
        layer,
        (f'"step" = {last}', "Weakest route with the new sensors", _bold()),
        ('"step" = 0', "Before", line("#555555", "dash", 0.7)),
        ("ELSE", "In between", line(BLUE, width=0.3)),
    )
    before = f"concat('Before: ', lower({_verdict(layer, '')}))"
    after = _verdict(layer, "Weakest route after: ")
    label(
        layer,
        f'CASE WHEN "step" = {last} THEN {after} WHEN "step" = 0 THEN {before} END',
        _BESIDE,
        RED,
    )
