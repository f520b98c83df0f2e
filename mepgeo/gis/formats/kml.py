"""Google Earth's KML. A folder holds what is in its subfolders too."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ...options.columns import VERTEX_TIMES, is_named_for
from ...util.messages import quoted, warn
from ..layer import Layer, Reading, merged, plain
from ..text.markup import Element, parse_xml
from .features import suits
from .tables import typed
from .tags import with_descriptions

_SEVERAL = {0: shapely.MultiPoint, 1: shapely.MultiLineString, 2: shapely.MultiPolygon}


class KmlFolder(NamedTuple):
    path: tuple[str, ...]  # the names of the file, of the folders that it lies in, and its own
    placemarks: list[Element]
    is_hidden: bool

    @property
    def name(self) -> str:
        return self.path[-1]

    def is_in(self, name: str) -> bool:
        return plain(name) in map(plain, self.path)


def kml_layers(file: Path, role: str, wanted: str | None) -> list[str]:
    """The folders that hold placemarks. Unless one is picked, the sensors are in all of them."""
    folders = _folders(file)
    names = list(dict.fromkeys(name for each in folders for name in each.path[1:] or each.path))
    if wanted is not None:
        return list(dict.fromkeys([*names, file.stem]))
    if role == "site" or any(is_named_for(role, name) for name in names):
        return names
    if len(folders) == 1:
        return [folders[0].name]
    if role == "sensors" and folders:
        return [file.stem]

    def unsuited(name: str) -> bool:
        marks = (mark for each in folders if each.is_in(name) for mark in each.placemarks)
        return not all(suits(role, shape.geom_type) for mark in marks for shape in _shapes(mark))

    outer = {name for each in folders for name in each.path[:-1]}
    return sorted(names, key=lambda name: (unsuited(name), name in outer))


def read_kml(file: Path, blank: Layer, reading: Reading) -> Layer:
    folders = _folders(file)
    chosen = [each for each in folders if each.is_in(blank.name or "")] or folders
    if not chosen:
        return blank
    names = [folder.name for folder in chosen]
    parts = [with_descriptions(_layer(each, blank, reading), reading) for each in chosen]
    layer = merged(parts, names)
    if len(parts) > 1:
        warn(
            f"{blank.subject()}: the folders {quoted(names)} are all used. To use one, name it as "
            "the layer."
        )
        if "folder" not in layer.table:
            layer.table["folder"] = np.repeat(names, list(map(len, parts)))
    hidden = np.array([f.is_hidden or _is_hidden(mark) for f in chosen for mark in f.placemarks])
    if hidden.any() and not hidden.all():  # a layer that is hidden as a whole was asked for
        warn(f"{layer.subject(hidden)}: hidden in the file, so left out. Tick it to use it.")
        layer = layer[~hidden]
    drawn = shapely.get_dimensions(layer.geometry) > 0
    if blank.role == "sensors" and len(parts) > 1 and drawn.any() and not drawn.all():
        warn(f"{layer.subject(drawn)}: not a point, so not a sensor, and left out.")
        return layer[~drawn]
    return layer


def _folders(file: Path) -> list[KmlFolder]:
    """Those with placemarks of their own."""

    def within(element: Element, path: tuple[str, ...], is_hidden: bool) -> Iterator[KmlFolder]:
        if placemarks := element.findall("Placemark"):
            yield KmlFolder(path, placemarks, is_hidden)
        for each in (child for child in element if child.tag in ("Document", "Folder")):
            name = each.findtext("name", "").strip() or (
                file.stem if each.tag == "Document" else ""
            )
            yield from within(each, (*path, name or "Unnamed"), is_hidden or _is_hidden(each))

    root = parse_xml(file.read_bytes())
    if root.find(".//NetworkLink") is not None:
        warn(f"{file.name} links to other files, which are not read. Save them, and give them too.")
    try:
        return list(within(root, (file.stem,), False))
    except RecursionError:
        raise OSError("its folders are nested too deeply") from None


def _is_hidden(element: Element) -> bool:
    return element.findtext("visibility", "").strip() in ("0", "false")


def _layer(folder: KmlFolder, blank: Layer, reading: Reading) -> Layer:
    shapes = np.array(list(map(_geometry, folder.placemarks)), dtype=object)
    if not (reading.keeps_z and blank.role == "routes"):
        shapes = shapely.force_2d(shapes)
    rows = list(map(_attributes, folder.placemarks))
    table = pd.DataFrame(rows, np.arange(len(rows)) + 1, dtype=object).apply(typed)
    return replace(blank, geometry=shapes, table=table, crs=CRS("EPSG:4326"), item="feature")


def _attributes(placemark: Element) -> dict[str, Any]:
    found = {"Name": placemark.findtext("name"), "description": placemark.findtext("description")}
    for each in (*placemark.iter("Data"), *placemark.iter("SimpleData")):
        if name := each.get("name"):
            found["Name" if name == "name" else name] = each.findtext("value", each.text)
    times = [when.text or "" for track in placemark.iter("Track") for when in track.iter("when")]
    found |= {VERTEX_TIMES: ",".join(times), "timestamp": placemark.findtext("TimeStamp/when")}
    return {name: text.strip() for name, text in found.items() if text and text.strip()}


def _geometry(placemark: Element) -> shapely.Geometry | None:
    shapes = list(_shapes(placemark))
    dimensions = set(shapely.get_dimensions(shapes).tolist()) if shapes else set()
    if len(shapes) < 2:
        return next(iter(shapes), None)
    return (shapely.GeometryCollection if len(dimensions) > 1 else _SEVERAL[min(dimensions)])(
        shapes
    )


def _shapes(element: Element) -> Iterator[shapely.Geometry]:
    for each in element:
        if each.tag in ("MultiGeometry", "MultiTrack"):
            yield from _shapes(each)
        elif each.tag == "Polygon":
            paths = ("outerBoundaryIs//coordinates", "innerBoundaryIs//coordinates")
            rings = [_points(ring.text) for path in paths for ring in each.iterfind(path)]
            if rings and len(rings[0]) > 2:
                yield shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) > 2])
        elif each.tag in ("Point", "LineString", "LinearRing", "Track"):
            fixes = (",".join((fix.text or "").split()) for fix in each.iter("coord"))
            xyz = _points(each.findtext("coordinates") or " ".join(fixes))
            if len(xyz) > (each.tag != "Point"):
                yield shapely.Point(xyz[0]) if each.tag == "Point" else shapely.LineString(xyz)


def _points(text: str | None) -> list[tuple[float, ...]]:
    words = [word.strip(",").split(",") for word in re.sub(r"\s*,\s*", ",", text or "").split()]
    try:
        if all(len(word) in (2, 3) for word in words):
            return [(*map(float, word), 0.0)[:3] for word in words]
    except ValueError:
        pass
    raise OSError(f"the coordinates {(text or '').strip()[:60]!r} are not longitude,latitude")
