"""Cameras, buildings and barriers from an OpenStreetMap extract."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyproj import CRS

from ..errors import InputError
from ..options.inputs import SENSORS
from ..util.messages import listing, warn
from .layer import Layer, Reading
from .tags import with_tags

_OWN_LAYERS = ["points", "lines", "multilinestrings", "multipolygons", "other_relations"]
_FOR_ROLE = {
    "sensors": "cameras",
    "obstacles": "obstacles",
}
_OBSTACLES = {
    "obstacles": ("buildings", "barriers"),
    "buildings": ("buildings",),
    "barriers": ("barriers",),
    "multipolygons": ("buildings",),
    "lines": ("barriers",),
}
_PASSABLE = ("no", "kerb", "bollard", "cattle_grid", "entrance", "toll_booth", "height_restrictor")
_ELEMENT = re.compile(rb"<(node|way|relation)\b(?:[^>]*/>|.*?</\1>)", re.DOTALL)


def osm_layers(file: Path, role: str, wanted: str | None) -> list[str]:
    if role == "site":
        return ["sensors", "obstacles"]
    if wanted is None and role in _FOR_ROLE:
        return [_FOR_ROLE[role]]
    return [*_OWN_LAYERS, "sensors", "cameras", "obstacles", "buildings", "barriers"]


def read_osm(file: Path, blank: Layer, reading: Reading) -> Layer:
    """As sensors, only the cameras are taken; as obstacles, only buildings and barriers."""
    name, blank = blank.name or "", replace(blank, crs=CRS("EPSG:4326"), item="element")
    with _in_order(file) as ordered:
        if name in ("sensors", "cameras") or (name, blank.role) == ("points", "sensors"):
            return _cameras(ordered, blank, reading)
        if name in _OBSTACLES and (name not in _OWN_LAYERS or blank.role == "obstacles"):
            return _obstacles(ordered, blank, reading, _OBSTACLES[name])
        return _read(ordered, blank, reading, name, None)


def _cameras(file: Path, blank: Layer, reading: Reading) -> Layer:
    layer = _read(file, blank, reading, "points", "man_made LIKE '%surveillance%'")
    if len(layer):
        warn(
            f"{blank.subject()}: only the nodes tagged man_made=surveillance are used: "
            f"{len(layer):,}."
        )
        return layer
    if blank.name != "points":
        every_node = SENSORS.set_to(
            f"{blank.origin.path if blank.origin else file}|layername=points"
        )
        raise InputError(
            f"{blank.subject()}: no node is tagged man_made=surveillance. If every tagged node is "
            f"a sensor, give {every_node}."
        )
    layer = _read(file, blank, reading, "points", None)
    warn(f"{blank.subject()}: no node is a camera, so every tagged node is used: {len(layer):,}.")
    return layer


def _obstacles(file: Path, blank: Layer, reading: Reading, kinds: tuple[str, ...]) -> Layer:
    ground = _read(file, blank, reading, "multipolygons", "building <> 'no' OR barrier IS NOT NULL")
    parts, passable = {}, 0
    is_building = ~_tag(ground, "building").isin(["", "no"]).to_numpy()
    if "buildings" in kinds:
        open_ = (_tag(ground, "building") == "roof") | (_tag(ground, "location") == "underground")
        parts["buildings"] = ground[is_building & ~open_.to_numpy()]
        passable += int((is_building & open_).sum())
    if "barriers" in kinds:
        # A fence round a park is one closed way with the park's tags too, and GDAL fills it in.
        fenced = ground[~is_building]
        fenced = fenced.with_geometry(shapely.boundary(fenced.geometry))
        lines = _read(file, blank, reading, "lines", "barrier IS NOT NULL")
        for name, layer in (("barriers", lines), ("fenced areas", fenced)):
            blocks = ~_tag(layer, "barrier").isin(_PASSABLE).to_numpy()
            parts[name], passable = layer[blocks], passable + int((~blocks).sum())
    used = listing(
        [f"{name} ({len(layer):,})" for name, layer in parts.items() if len(layer) or name in kinds]
    )
    also = (
        f" Roofs, kerbs and the like are passable, and left out ({passable:,})." if passable else ""
    )
    gates = (
        " Gates count as closed." if any(len(parts[n]) for n in parts if n != "buildings") else ""
    )
    warn(f"{blank.subject()}: only these are used: {used}.{also}{gates}")
    table = pd.concat([layer.table for layer in parts.values()])
    return replace(
        blank, geometry=np.concatenate([p.geometry for p in parts.values()]), table=table
    )


def _tag(layer: Layer, name: str) -> pd.Series:
    return layer.table.reindex(columns=[name])[name].astype(object).fillna("")


def _read(file: Path, blank: Layer, reading: Reading, name: str, where: str | None) -> Layer:
    """One of GDAL's layers, by OpenStreetMap's ids. Its own index needs them in rising order."""
    frame = pyogrio.read_dataframe(
        file, layer=name, where=where, on_invalid="fix", USE_CUSTOM_INDEXING="NO"
    )
    ids = frame["osm_id"].fillna(frame["osm_way_id"]) if "osm_way_id" in frame else frame["osm_id"]
    table = pd.DataFrame(frame.drop(columns="geometry")).set_axis(ids.astype("int64").to_numpy())
    layer = with_tags(replace(blank, geometry=frame.geometry.to_numpy(), table=table), reading)
    return replace(layer, table=layer.table.dropna(axis=1, how="all"))


@contextmanager
def _in_order(file: Path) -> Iterator[Path]:
    """The file with its nodes first. Overpass may put them last, and GDAL then drops every way."""
    data = file.read_bytes() if file.suffix.lower() == ".osm" else b""
    if data and b"</osm>" not in data[-1000:]:
        raise OSError("the file is cut short")
    if b"<way" not in data:
        yield file
        return
    elements: dict[bytes, list[bytes]] = {b"node": [], b"way": [], b"relation": []}
    for match in _ELEMENT.finditer(data):
        if not re.match(rb"""[^>]*action=["']delete""", match[0]):  # as an editor leaves them
            elements[match[1]].append(match[0])
    nodes = set(re.findall(rb"""<node[^>]*?\bid=["'](-?\d+)""", data))
    if lost := set(re.findall(rb"""<nd[^>]*?\bref=["'](-?\d+)""", data)) - nodes:
        warn(
            f"{file.name} lacks {len(lost):,} of its ways' nodes, so those ways are cut short or "
            "left out. Download it again with complete ways."
        )
    with TemporaryDirectory(prefix="mepgeo-") as folder:
        body = b"\n".join(element for group in elements.values() for element in group)
        (copy := Path(folder) / file.name).write_bytes(b'<osm version="0.6">\n%s\n</osm>' % body)
        yield copy
