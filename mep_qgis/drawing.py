"""A site's layers, ready to draw in: their styles and forms, and their place in the project."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsRenderContext,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsWkbTypes,
)

from .library import site_file
from .loading import reload_layers
from .locations import Location
from .notices import announcements, canvas
from .sites import WALL_COLUMNS, WALL_VALUES, WALLS, SiteFile
from .symbols import fill, label, line, marker
from .view_cone import cone, pool_of_light
from .writing import TEXT

_STYLE = "mepgeo"
_HIDDEN = "NULL -- while Live shows the true coverage: "
_DETECTOR, _LIGHT = "#c2188f", "230,180,0"
_KINDS = QgsWkbTypes.GeometryType
_OWN_COLUMNS = ("detectors", "lights")  # the sensors' settings are not for these
_PLACES = QgsPalLayerSettings.Placement
_BLANK_SHEET = (-20, -20, 140, 100)  # metres of a site grid that are shown at first


def open_site(site: SiteFile, project: QgsProject | None, adopted: Sequence[Location]) -> None:
    """Style its layers, and load those that the project lacks. Their originals are hidden."""
    # A CRS that set-up's thread put in QGIS's cache loses its definition when that thread ends.
    QgsCoordinateReferenceSystem.invalidateCache()
    reload_layers(project, [Location.in_file(site.path)])
    fresh = []
    for role, table in site.tables():
        layer = site.loaded(table, project)
        if layer is None:
            fresh.append(layer := _opened(site, table))
        _keep_styled(layer, site, role, table)
    if project is None or not fresh:
        return
    root = project.layerTreeRoot()
    for node in root.findLayers():
        if isinstance(node.layer(), QgsVectorLayer) and Location.of(node.layer()) in adopted:
            node.setItemVisibilityChecked(False)
    was_empty, name = not project.mapLayers(), _group_name(site)
    if was_empty:
        project.setCrs(fresh[0].crs())
    group = root.findGroup(name) or root.insertGroup(0, name)
    for layer in sorted(fresh, key=_cover):
        project.addMapLayer(layer, False)
        group.addLayer(layer)
    group.setExpanded(False)  # the panel opens a group that was empty only on a change
    group.setExpanded(True)
    is_blank = not any(layer.featureCount() > 0 for layer in fresh)
    if was_empty and is_blank and (shown := canvas()):
        shown.setExtent(QgsRectangle(*_BLANK_SHEET))


def open_layer(site: SiteFile, role: str, table: str, project: QgsProject) -> QgsVectorLayer:
    """Load one more of its layers, on top of the others."""
    layer, root = _opened(site, table), project.layerTreeRoot()
    _keep_styled(layer, site, role, table)
    project.addMapLayer(layer, False)
    (root.findGroup(_group_name(site)) or root).insertLayer(0, layer)
    announcements.site_set_up.emit()
    return layer


def _group_name(site: SiteFile) -> str:
    return site.value("title") or site.path.stem


def _opened(site: SiteFile, table: str) -> QgsVectorLayer:
    layer = QgsVectorLayer(site.address(table), table, "ogr")
    if site.value("crs") == "local" and not layer.crs().authid():
        layer.setCrs(QgsCoordinateReferenceSystem())  # or QGIS looks for it on the globe
    return layer


def _keep_styled(layer: QgsVectorLayer, site: SiteFile, role: str, table: str) -> None:
    if role == "sensors" or not layer.listStylesInDatabase()[0] > 0:  # cones follow settings
        _style(layer, WALLS if site.has_walls(table) else role, site)


def show_plan(project: QgsProject, scaled: Path, original: Path) -> None:
    """Load a scaled plan in place of its original. In the site's group it would hide results."""
    root = project.layerTreeRoot()
    group, place = root, len(root.children())
    for node in root.findLayers():
        if isinstance(node.layer(), QgsRasterLayer) and Path(node.layer().source()) == original:
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)
            group, place = node.parent(), node.parent().children().index(node) + 1
    layer = QgsRasterLayer(str(scaled), scaled.stem)
    layer.setCrs(QgsCoordinateReferenceSystem())
    project.addMapLayer(layer, False)
    group.insertLayer(place, layer).setExpanded(False)
    project.setCrs(QgsCoordinateReferenceSystem())  # with another, lengths would not be metres
    # Zoom Full would take in the hidden original, at a metre a pixel.
    project.viewSettings().setPresetFullExtent(QgsReferencedRectangle(layer.extent(), layer.crs()))
    if shown := canvas():
        shown.setExtent(layer.extent())
        shown.refresh()


def show_cones(layer: QgsVectorLayer, are_shown: bool) -> bool:
    """Hide the schematic views of a layer of sensors, or show those that were hidden here.

    Their expression becomes a comment. If it were only switched off, QGIS would still read it
    whenever the map is drawn, which holds up the window. Returns whether anything changed.
    """
    has_changed = False
    symbols = layer.renderer().symbols(QgsRenderContext()) if layer.renderer() else ()
    for part in (part for symbol in symbols for part in symbol.symbolLayers()):
        text = part.geometryExpression() if part.layerType() == "GeometryGenerator" else ""
        if "wedge_buffer(" in text and are_shown == text.startswith(_HIDDEN):
            shown = text.removeprefix(_HIDDEN).replace("\n--", "\n")
            part.setGeometryExpression(shown if are_shown else _HIDDEN + text.replace("\n", "\n--"))
            has_changed = True
    return has_changed


def _cover(layer: QgsVectorLayer) -> int:
    return {_KINDS.PointGeometry: 0, _KINDS.LineGeometry: 1}.get(layer.geometryType(), 2)


def _style(layer: QgsVectorLayer, role: str, site: SiteFile) -> None:
    kind, is_line = layer.geometryType(), layer.geometryType() == _KINDS.LineGeometry
    has_name = layer.fields().lookupField("name") >= 0
    if role == "sensors":
        _draw(layer, _with_ground(marker("#1a1a1a", 2.8), cone(layer, site), "43,108,168", 22))
    elif role == "detectors":
        _draw(layer, line(_DETECTOR, width=1.3) if is_line else marker(_DETECTOR, 2.4, "square"))
    elif role == "lights" and kind == _KINDS.PointGeometry:
        _draw(layer, _with_ground(marker("#e6a000", 2.8), pool_of_light(layer), _LIGHT, 45))
    elif role == "lights":
        fill(layer, f"{_LIGHT},45", f"{_LIGHT},150")
    elif role == WALLS:
        _draw(layer, QgsLineSymbol.createSimple({"color": "#5b2a86", "width": "0.9"}))
    elif role == "obstacles" and is_line:
        _draw(
            layer,
            QgsLineSymbol.createSimple({"color": "#6b3e1e", "width": "0.6", "line_style": "dash"}),
        )
    elif role == "obstacles":
        fill(layer, "#b9b4ab", "#4d4d4d")
    elif kind == _KINDS.PointGeometry:
        is_goal = role == "goal"
        _draw(layer, marker("#ffc800", 7, "star") if is_goal else marker("#555555", 3))
    elif is_line:
        _draw(layer, line("#ffc800" if role == "goal" else "#555555", width=0.6))
    else:
        fill(layer, "0,0,0,0", "#ffc800" if role == "goal" else "#1a1a1a")
    if has_name and role in ("sensors", "obstacles", "detectors", "goal"):
        label(layer, _caption(layer, site, role), _PLACES.Line if is_line else _PLACES.AroundPoint)
    forms = {"sensors": "cameras", "obstacles": "fences" if is_line else "buildings"}
    usual = (forms | {"detectors": "detectors", "lights": "lamps"}).get(role, "goal")
    for index in layer.primaryKeyAttributes():
        layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Hidden", {}))
    if has_name and layer.fields()[index := layer.fields().lookupField("name")].type() == TEXT:
        # The form opens in this box, and what is typed would follow the word NULL.
        layer.setDefaultValueDefinition(index, QgsDefaultValue("''"))
    if role == WALLS:
        _form_of_walls(layer)
    else:
        _form(layer, site_file.DRAWINGS[usual].columns, None if role in _OWN_COLUMNS else site)
    layer.triggerRepaint()
    count, ids, names = layer.listStylesInDatabase()[:3]
    for own, name in zip(ids[: max(count, 0)], names):
        if name == _STYLE:  # QGIS would ask before replacing it
            layer.deleteStyleFromDatabase(own)
    save = getattr(layer, "saveStyleToDatabaseV2", layer.saveStyleToDatabase)  # since QGIS 3.44
    save(_STYLE, "", True, "")


def _draw(layer: QgsVectorLayer, symbol: QgsSymbol) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def _with_ground(symbol: QgsSymbol, ground: str, rgb: str, alpha: int) -> QgsSymbol:
    """A marker over the polygon that an expression gives."""
    view = QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": ground, "SymbolType": "Fill"}
    )
    look = {"color": f"{rgb},{alpha}", "outline_color": f"{rgb},150", "outline_width": "0.2"}
    view.setSubSymbol(QgsFillSymbol.createSimple(look))
    symbol.insertSymbolLayer(0, view)
    return symbol


def _caption(layer: QgsVectorLayer, site: SiteFile, role: str) -> str:
    if role == "detectors" and layer.fields().lookupField("pd") >= 0:
        return """concat("name", ' (pd ' || "pd" || ')')"""
    is_fence = layer.geometryType() == _KINDS.LineGeometry
    column, unit = (
        (site.column("delay"), "s") if is_fence else (site.column("obstacle_height"), "m")
    )
    column = column.removeprefix("obstacle_")
    if role != "obstacles" or layer.fields().lookupField(column) < 0:
        return '"name"'
    return f"""concat("name", ' (' || {QgsExpression.quotedColumnRef(column)} || ' {unit})')"""


def _form_of_walls(layer: QgsVectorLayer) -> None:
    for entry in WALL_COLUMNS:
        layer.setFieldAlias(layer.fields().lookupField(entry.name), entry.label)
    for name, usual in WALL_VALUES.items():
        # It applies to each edit too, so that a wall whose value is cleared is still a wall.
        kept = (
            f"coalesce({QgsExpression.quotedColumnRef(name)}, {QgsExpression.quotedValue(usual)})"
        )
        layer.setDefaultValueDefinition(layer.fields().indexOf(name), QgsDefaultValue(kept, True))


def _form(
    layer: QgsVectorLayer, entries: Sequence[site_file.Column], site: SiteFile | None
) -> None:
    """With a `site`, its field map and its values count."""
    for entry in entries:
        if (
            index := layer.fields().lookupField(site.column(entry.name) if site else entry.name)
        ) < 0:
            continue
        words, own = entry.label, site.value(entry.name) if site else None
        if entry.name == "delay" and own:
            words = f"Time to cross (s; if empty, {own})"
        layer.setFieldAlias(index, words)
        if entry.usual is not None:
            saved = QgsExpression.quotedString(own or f"{entry.usual:g}")
            layer.setDefaultValueDefinition(index, QgsDefaultValue(f"try(to_real({saved}))"))
