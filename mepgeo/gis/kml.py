"""Google Earth's KML. A folder holds what is in its subfolders too."""

import html
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import shapely

from ..util.messages import quoted, warn
from .features import is_named_for, read_features, suits
from .layer import Layer, Reading, merged, plain

_TOKEN = re.compile(
    r"<!--.*?-->|<!\[CDATA\[.*?\]\]>|<(/?)(?:kml:)?(Document|Folder)\b[^>]*?(/?)>"
    r"|<(?:kml:)?(Placemark|Schema|name|NetworkLink|GroundOverlay|ScreenOverlay|PhotoOverlay)\b"
    r"(?:[^>]*/>|.*?</(?:kml:)?\4>)",
    re.DOTALL,
)
_SHAPES = re.compile(r"<(?:kml:|gx:)?(Point|Polygon|Line|Track)")


class KmlFolder(NamedTuple):
    names: list[str]  # its own, once it is known
    parents: tuple["KmlFolder", ...]
    placemarks: list[str]

    @property
    def name(self) -> str:
        return self.names[0] if self.names else "Unnamed"

    def is_in(self, name: str) -> bool:
        return any(plain(each.name) == plain(name) for each in (self, *self.parents))


def kml_layers(file: Path, role: str, wanted: str | None) -> list[str]:
    """The folders that hold placemarks. Unless one is picked, the sensors are in all of them."""
    folders, _ = _folders(file)
    names = list(dict.fromkeys(f.name for each in folders for f in (*each.parents[1:], each)))
    if wanted is not None:
        return list(dict.fromkeys([*names, file.stem]))
    if role == "site" or any(is_named_for(role, name) for name in names):
        return names
    if len(folders) == 1:
        return [folders[0].name if folders[0].names else file.stem]
    if role == "sensors" and folders:
        return [file.stem]

    def unsuited(name: str) -> bool:
        marks = (mark for each in folders if each.is_in(name) for mark in each.placemarks)
        kinds = {kind.replace("Track", "Line") for mark in marks for kind in _SHAPES.findall(mark)}
        return not all(
            suits(role, kind) for kind in kinds - ({"Line"} if "Polygon" in kinds else set())
        )

    outer = {parent.name for each in folders for parent in each.parents}
    return sorted(names, key=lambda name: (unsuited(name), name in outer))


def read_kml(file: Path, blank: Layer, reading: Reading) -> Layer:
    """GDAL makes a layer of each folder, and forgets which lies in which. So each is read alone."""
    folders, opening = _folders(file)
    chosen = [each for each in folders if each.is_in(blank.name or "")] or folders
    parts = []
    with TemporaryDirectory(prefix="mepgeo-") as scratch:
        for at, folder in enumerate(chosen):
            text = f"{opening}<Folder><name>part</name>{''.join(folder.placemarks)}</Folder>"
            (copy := Path(scratch) / f"{at}.kml").write_text(f"{text}</Document></kml>", "utf-8")
            parts.append(read_features(copy, blank, reading, "part"))
    if len(parts) == 1:
        return parts[0]
    if not parts:
        return blank
    names = [folder.name for folder in chosen]
    warn(
        f"{blank.subject()}: the folders {quoted(names)} are all used. To use one, name it as the "
        "layer."
    )
    layer = merged(parts, names)
    if "folder" not in layer.table:
        layer.table["folder"] = np.repeat(names, list(map(len, parts)))
    drawn = shapely.get_dimensions(layer.geometry) > 0
    if blank.role == "sensors" and drawn.any() and not drawn.all():
        warn(f"{layer.subject(drawn)}: not a point, so not a sensor, and left out.")
        return layer[~drawn]
    return layer


def _folders(file: Path) -> tuple[list[KmlFolder], str]:
    """The folders with placemarks of their own, and an opening for a file that holds one."""
    text = file.read_text("utf-8")
    if not re.search(r"</(kml:)?kml>", text):
        raise OSError("the file is cut short, or is not KML")
    folders, schemas, links = [KmlFolder([file.stem], (), [])], [], 0
    inside = folders[:1]
    for token in _TOKEN.finditer(text):
        closing, container, empty, element = token.groups()
        if container and closing and inside[1:]:
            inside.pop()
        elif container and not empty:
            folders.append(KmlFolder([], tuple(inside), []))
            inside.append(folders[-1])
        elif element == "name":
            name = re.sub(r"<!\[CDATA\[|\]\]>|</?(kml:)?name[^>]*>", "", token[0])
            inside[-1].names.extend(filter(None, [html.unescape(name).strip()]))
        elif element == "Placemark":
            inside[-1].placemarks.append(token[0])
        elif element == "Schema":
            schemas.append(token[0])
        links += element == "NetworkLink"
    if links:
        warn(f"{file.name} links to other files, which are not read. Save them, and give them too.")
    spaces = dict(re.findall(r"""\b(xmlns:\w+)=("[^"]*"|'[^']*')""", text))
    declared = "".join(f" {name}={value}" for name, value in spaces.items())
    opening = f'<kml xmlns="http://www.opengis.net/kml/2.2"{declared}><Document>{"".join(schemas)}'
    return [folder for folder in folders if folder.placemarks], opening
