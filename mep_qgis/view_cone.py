"""Expressions that draw a camera's view and a lamp's light during edits. They know no obstacle."""

from __future__ import annotations

import re

from qgis.core import QgsExpression, QgsUnitTypes, QgsVectorLayer

from .library import sensors, target
from .sites import SiteFile

COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_ENDLESS = 25  # metres that are drawn of a view with no limit


def cone(layer: QgsVectorLayer, site: SiteFile) -> str:
    """Directions may be compass points, ranges such as 45-135, and several with ; between."""

    def text(name: str) -> str:
        column = site.column(name)
        own = (
            QgsExpression.quotedColumnRef(column)
            if layer.fields().lookupField(column) >= 0
            else "NULL"
        )
        return f"nullif(lower(trim(to_string({own}))), '')"

    def saved(name: str) -> str:
        return QgsExpression.quotedString(site.value(name) or "")

    def number(words: str) -> str:  # the first number of "1920x1080" or "40 m"
        return (
            f"try(to_real(regexp_substr(replace({words}, ',', '.'), '^([0-9.]+)(?:[^0-9./]|$)')))"
        )

    def value(name: str) -> str:
        return f"coalesce({number(text(name))}, {number(saved(name))})"

    chip = f"coalesce({text('sensor_width')}, {saved('sensor_width')})"
    inches = f"1 / try(to_real(regexp_substr(replace({chip}, ',', '.'), '^1 */ *([0-9.]+)')))"
    by_format = f"{inches} * if({inches} >= 0.5, 16, 18) * 0.87158"  # of a 16:9 diagonal
    pixels = f"coalesce({text('pixels')}, {saved('pixels')})"
    high = f"try(to_real(regexp_substr({pixels}, '[x×*] *([0-9]+)')))"
    width = "(@chip / max(@shape, 1))"

    def lens(focal: str) -> str:
        return f"degrees(2 * atan({width} / (2 * {focal})))"

    own = f"{number(text('fov'))}, {lens(number(text('focal_length')))}"
    fov = f"coalesce({own}, {number(saved('fov'))}, {lens(value('focal_length'))}, 360)"
    focal = f"if({text('fov')} IS NULL, {value('focal_length')}, {number(text('focal_length'))})"
    density = f"{value('pixels')} * coalesce({focal} / {width}, 1 / radians(@fov))"
    least = f"coalesce({value('min_density')}, {sensors.PARAMETERS['min_density'].unset})"
    radius = f"coalesce({value('radius')}, {density} / {least}, {_ENDLESS})"

    zone, own_crs = _zone_and_crs(layer)
    point = f"transform(centroid($geometry), {own_crs}, {zone})" if zone else "centroid($geometry)"
    stages = [
        {
            "eye": point,
            "shape": f"coalesce({high} / {value('pixels')}, {sensors.USUAL_SHAPE})",
            "chip": f"coalesce({number(chip)}, {by_format})",
            "first": _bearing("regexp_replace(@element, '(?<=[0-9a-z]) *-.*', '')"),
            "last": _bearing("regexp_substr(@element, '[0-9a-z] *- *(.+)')"),
            **{name: value(name) for name in sensors.VERTICAL},
        },
        {"fov": f"coalesce((@last - @first + 360) % 360, {fov})"},
        {"aim": "if(@last IS NULL, @first, @first + @fov / 2)", "range": radius},
    ]
    wedge = "buffer(wedge_buffer(@eye, @aim, @fov, @range), 0)"
    if heights := _target_heights(site):
        stages[-1] |= _drops(*heights)
        is_camera = f"coalesce({text('model')}, {saved('model')}) = 'camera'"
        is_flat = f"@fov <= {sensors.WIDEST_FRUSTUM} AND coalesce(@vfov, 0) < 180"
        wedge = _either(f"{is_camera} AND {is_flat} AND @height >= 0", _footprint(), wedge)
    head = _with(_either("@aim IS NULL OR @fov >= 360", "buffer(@eye, @range, 18)", wedge), *stages)
    words = f"coalesce({text('azimuth')}, nullif(lower({saved('azimuth')}), ''), '?')"
    spelt = "array('north-', 'south-', 'north', 'south', 'east', 'west')"
    words = f"replace({words}, {spelt}, array('n', 's', 'n', 's', 'e', 'w'))"
    views = f"collect_geometries(array_foreach(string_to_array({words}, ';'), {head}))"
    return f"transform({views}, {zone}, {own_crs})" if zone else views


def pool_of_light(layer: QgsVectorLayer) -> str:
    """The ground within a lamp's radius."""
    zone, own = _zone_and_crs(layer)
    disc = 'buffer({}, "radius", 18)'
    if not zone:
        return disc.format("$geometry")
    lamp = f"transform($geometry, {own}, {zone})"
    return f"transform({disc.format(lamp)}, {zone}, {own})"


def _zone_and_crs(layer: QgsVectorLayer) -> tuple[str | None, str]:
    """Expressions for a feature's UTM zone, if the layer's CRS is distorted; and for that CRS."""
    own = QgsExpression.quotedString(layer.crs().authid())
    longitude = f"x(transform(centroid($geometry), {own}, 'EPSG:4326'))"
    zone = f"('EPSG:' || (32601 + ({longitude} + 180) // 6 % 60))"
    return zone if _is_distorted(layer) else None, own


def _target_heights(site: SiteFile) -> tuple[float, float] | None:
    """The metres to the target's top and to its lowest part, if heights count on the site."""
    name = site.value("target") or ""
    walks = name in target.NAMED_TARGETS and name != "drone"
    usual = target.NAMED_HEIGHTS.get(name, target.USUAL_HEIGHT)
    try:
        top = float(site.value("target_height") or usual)
        body = float(site.value("body_radius") or walks)
    except ValueError:  # the command tells of it
        return None
    counts = walks or site.value("target_height") or site.value("dem")
    return (top, 0.0 if body and name != "drone" else top) if counts else None


def _drops(top: float, feet: float) -> dict[str, str]:
    """How far under the eye the target is. One that is wholly above it is turned upside down."""
    sign = f"if(@height < {feet}, -1, 1)"
    return {
        "near": f"max({sign} * (@height - {top}), 0.001)",
        "far": f"max({sign} * (@height - {feet}), 0.001)",
        "down": f"{sign} * radians(@tilt)",
        "half": "coalesce(radians(@vfov / 2), atan(@shape * tan(radians(@fov / 2))))",
    }


def _footprint() -> str:
    """The level ground on which a frustum sees the target: the hull of its corners at two drops."""
    edge = _either("@element < 4", "@top", "@bottom")
    drop, side = _either("@element % 4 < 2", "@near", "@far"), "(@element % 2 * 2 - 1)"
    bearing = f"atan2({side} * tan(radians(@fov / 2)) * cos({edge} - @axis), cos({edge}))"
    corner = f"project(@eye, {drop} / tan({edge}) / cos({bearing}), radians(@aim) + {bearing})"
    hull = f"convex_hull(collect_geometries(array_foreach(generate_series(0, 7), {corner})))"
    in_range = "buffer(@eye, sqrt(@range ^ 2 - @near ^ 2), 32)"
    axis = "coalesce(@down, asin(min(@near / @range, 1)) + @half)"
    angles = {"axis": axis, "bottom": f"{axis} + @half"}
    angles["top"] = f"max({axis} - @half, atan(@near / @range))"  # the rest is out of range
    seen = _either("@top < @bottom AND @near < @range", f"intersection({hull}, {in_range})", "NULL")
    return _with(seen, angles)


def _is_distorted(layer: QgsVectorLayer) -> bool:
    crs = layer.crs()
    in_metres = crs.mapUnits() == QgsUnitTypes.DistanceUnit.DistanceMeters
    return bool(crs.authid()) and (not in_metres or crs.projectionAcronym() == "merc")


def _bearing(word: str) -> str:
    point = f"array_find(string_to_array('{COMPASS}', ' '), trim({word}))"
    return f"if({point} >= 0, 22.5 * {point}, try(to_real(replace({word}, '°', ''))))"


def _either(condition: str, first: str, second: str) -> str:
    """Not `if`: the time that QGIS takes to read an expression doubles with each nested call."""
    return f"(CASE WHEN {condition} THEN {first} ELSE {second} END)"


def _with(expression: str, *stages: dict[str, str]) -> str:
    """An expression that reads each name as @name. A stage may read those before it.

    Each stage is one array, which keeps the calls few.
    """
    for stage in reversed(stages):
        array = f"{next(iter(stage))}_and_others"
        for index, name in enumerate(stage):
            expression = re.sub(rf"@{name}\b", f"(@{array}[{index}])", expression)
        expression = f"with_variable('{array}', array({', '.join(stage.values())}), {expression})"
    return expression
