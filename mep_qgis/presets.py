"""What a dialog opens with: the project's site, or else the layers that look right."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)

from .library import columns, sensors, site_file, target
from .loading import is_result
from .locations import free_name
from .notices import canvas
from .options import Option
from .plans import IMAGE, unscaled_images
from .sites import SiteFile

Presets = dict[str, Any]

_KINDS = QgsWkbTypes.GeometryType
_NAMES = {
    "SENSORS": (_KINDS.PointGeometry, "camera|sensor|cctv"),
    "WALLS": (_KINDS.LineGeometry, "^(?!.*fence).*(wall|partition)"),
    "FENCES": (_KINDS.LineGeometry, "fence|^(?!.*(wall|partition)).*(perimeter|barrier|obstacle)"),
    "OBSTACLES": (_KINDS.PolygonGeometry, "building|obstacle|house"),
    "GOAL": (None, "^(goal|target|asset)s?$"),
    "AREA": (_KINDS.PolygonGeometry, "^area$"),
    "START": (None, "^starts?$"),
}
_OF_MANY_KINDS = (
    "ZONES",
    "VIA",
    "GUARDS",
    "TARGETS",
    "CONDITIONS",
    "LIGHTS",
    "CURVE",
    "BACKGROUND",
)  # such a name says little of a layer
_ONLY_FENCES = "^(?!.*(wall|partition)).*(fence|perimeter)"
MATCHED = {
    **dict.fromkeys(("azimuth", "fov", "radius", "height", "pixels"), "SENSORS"),
    "delay": "FENCES",
    "obstacle_height": "OBSTACLES",
}
"""The attributes whose columns set-up asks for, and the parameter of the layer that has each."""


def _layers(kind: Any = None) -> list[QgsVectorLayer]:
    return [
        layer
        for layer in QgsProject.instance().mapLayers().values()
        if isinstance(layer, QgsVectorLayer) and layer.isSpatial() and not is_result(layer)
        if kind is None or layer.geometryType() == kind
    ]


def _likely(name: str) -> QgsVectorLayer | None:
    kind, pattern = _NAMES[name]
    found = [layer for layer in _layers(kind) if re.search(pattern, layer.name(), re.IGNORECASE)]
    if not found and name == "SENSORS":
        ends = "|".join(_NAMES[end][1] for end in ("START", "GOAL"))
        found = [each for each in _layers(kind) if not re.search(ends, each.name(), re.IGNORECASE)]
    return found[0] if len(found) == 1 else None


def for_analysis(options: Sequence[Option], site: SiteFile | None) -> Presets:
    if site is not None:
        return {"SITE": str(site.path)}
    found: Presets = {}
    for option in (each for each in options if each.name not in _OF_MANY_KINDS):
        named = [layer for layer in _layers() if layer.name().upper() == option.name]
        found |= {option.name: named[0].id()} if len(named) == 1 else {}
    cameras = _likely("SENSORS")
    return found if cameras is None else {"SENSORS": cameras.id()} | found


def _saved(options: Sequence[Option], site: SiteFile) -> Presets:
    texts = {option: site.value(option.name.lower()) for option in options}
    return {option.name: option.from_site(text) for option, text in texts.items() if text}


def for_set_up(options: Sequence[Option], site: SiteFile | None) -> Presets:
    if site is None:
        return _for_new_site()
    found = {"SITE": str(site.path)} | _saved(options, site)
    found |= _plan() if site.value("crs") == "local" else {}
    layers = [site.loaded(table, QgsProject.instance()) for table in site.settings["sensors"]]
    if len(layers) == 1 and layers[0] is not None:
        found["SENSORS"] = layers[0].id()
        for name in (name for name, parent in MATCHED.items() if parent == "SENSORS"):
            mapped = site.column(name)
            found[f"{name.upper()}_COLUMN"] = mapped if mapped != name else _match(name, layers)
    return found


def _for_new_site() -> Presets:
    layers = {name: layer for name in _NAMES if (layer := _likely(name)) is not None}
    found: Presets = {name: layer.id() for name, layer in layers.items()}
    for name, parent in MATCHED.items():
        spare = [each for each in _layers(_NAMES[parent][0]) if each not in layers.values()]
        known = [layers[parent]] if parent in layers else spare
        found[f"{name.upper()}_COLUMN"] = _match(name, known)
    found["SITE"] = str(free_name(_folder() / "site.gpkg"))
    found |= {"TARGET": 0, "TARGET_HEIGHT": target.USUAL_HEIGHT, "HEIGHT": site_file.USUAL_MAST}
    if not _names_models(layers.get("SENSORS")):
        found["MODEL"] = sensors.MODEL_NAMES.index("camera")
        found |= {"PIXELS": site_file.USUAL_PIXELS, "FOV": site_file.USUAL_FOV}
    if not found["DELAY_COLUMN"] and _may_be_climbed(layers):
        found["DELAY"] = site_file.USUAL_DELAY
    if not any(layer.crs().authid() for layer in layers.values()) and (plan := _plan()):
        return found | plan | {"LOCAL_GRID": True}
    return found | _place(list(layers.values()))


def _plan() -> Presets:
    """An image that is shown and has no scale. One that has been scaled is hidden."""
    root = QgsProject.instance().layerTreeRoot()
    shown = [
        each for each in unscaled_images(QgsProject.instance()) if each in root.checkedLayers()
    ]
    return {IMAGE: shown[0].id()} if shown else {}


def _may_be_climbed(chosen: dict[str, QgsVectorLayer]) -> bool:
    """Whether to offer a fence's delay: not for lines that are chosen already and may be walls."""
    if "FENCES" in chosen:
        return bool(re.search(_ONLY_FENCES, chosen["FENCES"].name(), re.IGNORECASE))
    return any(layer not in chosen.values() for layer in _layers(_KINDS.LineGeometry))


def _match(name: str, layers: Sequence[Any]) -> str | None:
    """The column that holds an attribute: one of its name that is filled in, or a likely one."""
    for layer in layers:
        fields = layer.fields()
        filled = [
            each
            for each in fields.names()
            if any(value or value == 0 for value in layer.uniqueValues(fields.indexOf(each), 2))
        ]
        own = [each for each in filled if columns.plain(each) == name.removeprefix("obstacle_")]
        if found := own or columns.likely_columns(name, filled):
            return found[0]
    return None


def _names_models(layer: QgsVectorLayer | None) -> bool:
    index = -1 if layer is None else layer.fields().lookupField("model")
    words = layer.uniqueValues(index, 20) if layer is not None and index >= 0 else ()
    return any(str(word).strip().lower() in sensors.MODELS for word in words)


def _place(layers: Sequence[QgsVectorLayer]) -> Presets:
    """The UTM zone of the map's middle. An empty project is not anywhere, and gets a site grid."""
    project, shown = QgsProject.instance(), canvas()
    if not project.mapLayers() or not (project.crs().isValid() and shown):
        return {"LOCAL_GRID": not any(layer.crs().isValid() for layer in layers)}
    if layers:
        return {}
    zone = _utm_zone(shown.center(), project.crs())
    return {"CRS": zone} if zone else {"LOCAL_GRID": True}


def _utm_zone(point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> str | None:
    globe = QgsCoordinateReferenceSystem("EPSG:4326")
    way = QgsCoordinateTransform(crs, globe, QgsProject.instance())
    try:
        place = way.transform(point) if way.isValid() else None
    except QgsCsException:
        return None
    if place is None:
        return None
    return f"EPSG:{(32601 if place.y() >= 0 else 32701) + int((place.x() + 180) % 360 // 6)}"


def _folder() -> Path:
    return Path(QgsProject.instance().homePath() or Path.home())
