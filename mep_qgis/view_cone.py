"""The expression that draws a camera's view while it is being edited. It ignores obstacles."""

from __future__ import annotations

from qgis.core import QgsExpression, QgsUnitTypes, QgsVectorLayer

from .library import sensors
from .presets import utm_zone
from .sites import SiteFile

_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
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

    def lens(focal: str) -> str:
        return f"degrees(2 * atan({value('sensor_width')} / (2 * {focal})))"

    own = f"{number(text('fov'))}, {lens(number(text('focal_length')))}"
    fov = f"coalesce({own}, {number(saved('fov'))}, {lens(value('focal_length'))}, 360)"
    width = f"if(@fov <= {sensors.WIDEST_FLAT_LENS}, 2 * tan(radians(@fov / 2)), radians(@fov))"
    detects = f"{value('pixels')} / ({width}) / {sensors.PIXEL_ZONES['detect']}"
    radius = f"coalesce({value('radius')}, {detects}, {_ENDLESS})"

    zone = utm_zone(layer.extent().center(), layer.crs()) if _is_distorted(layer) else None
    own_crs = QgsExpression.quotedString(layer.crs().authid())
    point = (
        f"transform(centroid($geometry), {own_crs}, '{zone}')" if zone else "centroid($geometry)"
    )
    wedge = f"wedge_buffer({point}, @aim, @fov, {radius})"
    wedge = f"if(@aim IS NULL OR @fov >= 360, buffer({point}, {radius}, 18), buffer({wedge}, 0))"
    head = _with(
        wedge,
        first=_bearing("regexp_replace(@element, '(?<=[0-9a-z]) *-.*', '')"),
        last=_bearing("regexp_substr(@element, '[0-9a-z] *- *(.+)')"),
        fov=f"coalesce((@last - @first + 360) % 360, {fov})",
        aim="if(@last IS NULL, @first, @first + @fov / 2)",
    )
    words = f"coalesce({text('azimuth')}, nullif(lower({saved('azimuth')}), ''), '?')"
    spelt = "array('north-', 'south-', 'north', 'south', 'east', 'west')"
    words = f"replace({words}, {spelt}, array('n', 's', 'n', 's', 'e', 'w'))"
    views = f"collect_geometries(array_foreach(string_to_array({words}, ';'), {head}))"
    return f"transform({views}, '{zone}', {own_crs})" if zone else views


def _is_distorted(layer: QgsVectorLayer) -> bool:
    crs = layer.crs()
    in_metres = crs.mapUnits() == QgsUnitTypes.DistanceUnit.DistanceMeters
    return bool(crs.authid()) and (not in_metres or crs.projectionAcronym() == "merc")


def _bearing(word: str) -> str:
    point = f"array_find(string_to_array('{_COMPASS}', ' '), trim({word}))"
    return f"if({point} >= 0, 22.5 * {point}, try(to_real(replace({word}, '°', ''))))"


def _with(expression: str, **variables: str) -> str:
    for name, value in reversed(variables.items()):
        expression = f"with_variable('{name}', {value}, {expression})"
    return expression
