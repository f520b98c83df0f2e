"""Cameras, buildings and barriers from an OpenStreetMap extract."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyogrio
import shapely
import shapely.affinity
from pyproj import CRS, Geod

from ...errors import InputError
from ...options.inputs import SENSORS
from ...util.arrays import Flags
from ...util.messages import listing, warn
from ..layer import Layer, Reading
from ..shapes import valid
from ..text import values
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
_STEPPED_PAST = ("gap", "stile", "kissing_gate", "cycle_barrier", "lift_gate", "chain", "block")
_OPENINGS = (*_PASSABLE, *_STEPPED_PAST, "")  # the last is an `entrance` with no barrier
_HAS = """other_tags LIKE '%"{}"%'"""  # as a key or a value
_USUAL_OPENING = 3.0  # metres: with no width, an opening is not counted on to stop a vehicle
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
        return out_of_doors(layer)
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


def sees_no_ground(layer: Layer) -> dict[str, Flags]:
    """By the reason: the nodes that are no cameras, or that watch the inside of a building."""
    is_node = (_tag(layer, "man_made") == "surveillance").to_numpy(bool)
    kind = _tag(layer, "surveillance:type").astype(str)
    other = is_node & kind.str.match("(?i)(?!.*camera).*(guard|detect|micro|sensor)").to_numpy(bool)
    tags = (
        ("surveillance", "indoor"),
        ("indoor", "yes"),
        ("location", "indoor"),
        ("location", "underground"),
    )
    indoors = np.any([_tag(layer, key) == value for key, value in tags], axis=0)
    indoors |= _tag(layer, "level").astype(str).str.startswith("-").to_numpy(bool)
    disused = is_node & (_tag(layer, "disused") == "yes").to_numpy(bool)
    return {"not a camera": other, "indoors": is_node & ~other & indoors, "disused": disused}


def out_of_doors(layer: Layer) -> Layer:
    """Without those that see no ground, unless that is all: a site needs a sensor."""
    idle = np.zeros(len(layer), bool)
    for reason, rows in sees_no_ground(layer).items():
        if rows.any():
            warn(f"{layer.subject(rows)}: tagged as {reason}, so it does not count.")
        idle |= rows
    layer = layer if idle.all() else layer[~idle]
    if (turning := _tag(layer, "camera:type").isin(["dome", "panning"]).to_numpy()).any():
        warn(
            f"{layer.subject(turning)}: its camera:type says that it may pan, but it is taken to "
            "be still. If it pans, give it a sweep."
        )
    return layer


def _obstacles(file: Path, blank: Layer, reading: Reading, kinds: tuple[str, ...]) -> Layer:
    ground = _read(file, blank, reading, "multipolygons", "building <> 'no' OR barrier IS NOT NULL")
    parts, passable = {}, 0
    is_building = ~_tag(ground, "building").isin(["", "no"]).to_numpy()
    if "buildings" in kinds:
        open_ = _tag(ground, "building").isin(["roof", "carport", "bridge"])
        open_ |= _tag(ground, "location") == "underground"
        passages = _read(file, blank, reading, "lines", _HAS.format("building_passage"))
        parts["buildings"] = _opened(ground[is_building & ~open_.to_numpy()], passages)
        passable += int((is_building & open_).sum())
    if "barriers" in kinds:
        # A fence round a park is one closed way with the park's tags too, and GDAL fills it in.
        fenced = ground[~is_building]
        fenced = fenced.with_geometry(shapely.boundary(fenced.geometry))
        lines = _read(file, blank, reading, "lines", "barrier IS NOT NULL")
        nodes = _read(
            file, blank, reading, "points", f"barrier IS NOT NULL OR {_HAS.format('entrance')}"
        )
        nodes = nodes[
            (_tag(nodes, "barrier").isin(_OPENINGS) & (_tag(nodes, "entrance") != "no")).to_numpy()
        ]
        for name, layer in (("barriers", lines), ("fenced areas", fenced)):
            blocks = ~_tag(layer, "barrier").isin(_PASSABLE).to_numpy()
            parts[name], passable = _opened(layer[blocks], nodes), passable + int((~blocks).sum())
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


def _opened(obstacles: Layer, openings: Layer) -> Layer:
    """The obstacles, with a gap of its `width` at each opening that meets one."""
    geometry = obstacles.geometry.copy()
    hits = shapely.STRtree(geometry).query(openings.geometry, "dwithin", 1e-8)
    for opening, row in hits.T:
        own, shape = openings[np.array([opening])], openings.geometry[opening]
        width = _USUAL_OPENING
        for key in ("maxwidth", "width"):
            with suppress(ValueError):
                stated = values.number(_tag(own, key).iloc[0], "m")
                width = stated if stated > 0 else width
        x, y = shapely.get_coordinates(shape)[0]
        metres = 1e5 * np.array(
            Geod(ellps="WGS84").inv([x, x], [y, y], [x + 1e-5, x], [y, y - 1e-5])[2]
        )
        gap = shapely.buffer(shapely.affinity.scale(shape, *metres, origin=(x, y)), width / 2)
        gap = shapely.affinity.scale(gap, *1 / metres, origin=(x, y))
        geometry[row] = shapely.difference(valid(geometry[[row]])[0], gap)
    if hits.size:
        warn(
            f"{obstacles.subject(hits[1])}: opened at an entrance or a passage, by its width or "
            f"else by {_USUAL_OPENING:g} m."
        )
    return obstacles.with_geometry(geometry)[~shapely.is_empty(geometry)]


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
