"""Telling whether a scenario's inputs are what they were, by content and not by date."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .. import __version__
from ..options.commands import COLUMNS
from ..util.folders import checksum
from .scenario import Scenario

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_FAMILIES = dict.fromkeys(_SHAPEFILE, _SHAPEFILE) | {
    ".tab": (".dat", ".map", ".id"),
    **dict.fromkeys((".tif", ".tiff"), (".tfw", ".tif.aux.xml")),
    ".asc": (".prj",),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}
_POINTERS = (".vrt",)  # files whose data is elsewhere

Stamp = tuple[tuple[int, int], ...]


def digest(*parts: Any) -> str:
    """A hash of this version of mepgeo, and of bytes and of anything that JSON can hold."""
    total = hashlib.sha256(__version__.encode())
    for part in parts:
        data = part if isinstance(part, bytes) else json.dumps(part, sort_keys=True).encode()
        total.update(len(data).to_bytes(8, "big") + data)
    return total.hexdigest()


def parts_of(thing: Any) -> Iterator[Any]:
    """All that a dataclass holds, as parts for `digest`. A field that is added later counts too."""
    if is_dataclass(thing):
        yield type(thing).__name__
        thing = {each.name: getattr(thing, each.name) for each in fields(thing) if each.compare}
    if isinstance(thing, Mapping):
        thing = list(thing.items())
    if isinstance(thing, shapely.Geometry):
        yield thing.wkb
    elif isinstance(thing, np.ndarray) and thing.dtype != object:
        yield from (thing.shape, thing.tobytes())
    elif isinstance(thing, list | tuple | np.ndarray):
        yield len(thing)
        for item in thing:
            yield from parts_of(item)
    else:
        yield thing.item() if isinstance(thing, np.generic) else thing


class Fingerprints:
    """Each file is hashed once in a run, however many scenarios name it."""

    def __init__(self) -> None:
        self._seen: dict[Path, tuple[Stamp, str]] = {}

    def of(self, scenario: Scenario) -> str | None:
        """None where there is no telling: a file cannot be read, or changed during this run."""
        flags, files = (
            {name: option.default for name, option in COLUMNS.items()} | scenario.given,
            [],
        )
        try:
            for name, (path, layer) in scenario.files():
                if (known := self._content(path)) is None:
                    return None
                flags[name] = None  # so that the whole folder can be moved
                files.append((name, path.name, layer, known))
        except OSError:
            return None
        # A file among points is an error, and must not pass for the file alone.
        counts = [len(scenario.given.get(name, ())) for name in ("start", "goal", "obstacles")]
        return digest({n: value for n, value in flags.items() if value is not None}, files, counts)

    def _content(self, path: Path) -> str | None:
        if path.suffix.lower() in _POINTERS or not (path.is_file() or path.is_dir()):
            return None
        family = _family(path)
        stamp = tuple((about.st_size, about.st_mtime_ns) for about in map(os.stat, family))
        if path not in self._seen:
            self._seen[path] = stamp, digest([(file.name, checksum(file)) for file in family])
        first, known = self._seen[path]
        return known if stamp == first else None


def _family(path: Path) -> list[Path]:
    """Every file that is read with this one. A GeoPackage that is open keeps edits in a log."""
    if path.is_dir():
        found = set(path.iterdir())
    else:
        endings = _FAMILIES.get(path.suffix.lower(), ())
        found = {path.with_suffix(e) for ending in endings for e in (ending, ending.upper())}
        found |= {path, Path(f"{os.path.realpath(path)}-wal")}
    return sorted(file for file in found if file.is_file() and file.stat().st_size)
