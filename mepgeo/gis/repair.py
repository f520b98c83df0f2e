"""Files as GDAL can read them: unzipped, re-encoded, and known to be whole."""

import json
import re
import shutil
import sqlite3
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyogrio

from ..errors import InputError
from ..util import limits
from .file_names import reachable
from .tables import decode

JSON = (".geojson", ".json")
_IN_ARCHIVES = (".shp", ".gpkg", ".geojson", ".kml", ".gpx", ".csv", ".fgb", ".gdb", ".tab")
_DECLARATION = r"""^\s*(<\?xml[^>]*?encoding=["'])([\w-]+)"""


@contextmanager
def unpacked(path: Path) -> Iterator[list[Path]]:
    """The files to look in, as mended copies where need be: the user's own are never touched."""
    suffix = path.suffix.lower()
    with TemporaryDirectory(prefix="mepgeo-") as folder, reachable(path) as link:
        scratch, files = Path(folder), [link]
        if suffix in (".zip", ".kmz", ".shz"):
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
                limits.at_most(size, limits.UNZIPPED_BYTES, f"bytes in {path}", "Clip the data.")
                try:
                    archive.extractall(scratch / "zip")
                except RuntimeError as reason:  # a password, or a rare compression
                    raise InputError(f"Cannot unzip {path}: {reason}. Unzip it first.") from None
            found = sorted((scratch / "zip").rglob("[!.]*"))
            files = [file for file in found if file.suffix.lower() in _IN_ARCHIVES]
            if len({file.stem for file in files}) < len(files):
                raise InputError(f"{path} holds several files of one name. Unzip it and give one.")
        elif suffix in (*JSON, ".kml", ".gpx") and path.is_file():
            data = path.read_bytes()
            if (recoded := _in_utf8(data, str(path))) != data:
                files = [scratch / link.name]
                files[0].write_bytes(recoded)
        elif suffix in (".dbf", ".shx", ".prj"):
            files = [sidecar(link, ".shp") or link]
        yield [_indexed(file, scratch) if file.suffix.lower() == ".shp" else file for file in files]


def sidecar(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.exists, map(path.with_suffix, (suffix, suffix.upper()))), None)


def _indexed(shapefile: Path, scratch: Path) -> Path:
    """A shapefile that is known to be whole and has its .shx index."""
    with shapefile.open("rb") as file:
        promised = 2 * int.from_bytes(file.read(28)[24:], "big")
    if shapefile.stat().st_size < promised:
        raise OSError("the file is cut short")
    if sidecar(shapefile, ".shx"):
        return shapefile
    for suffix in (".shp", ".dbf", ".prj", ".cpg"):
        if part := sidecar(shapefile, suffix):
            shutil.copyfile(part, scratch / (shapefile.stem + suffix))
    copy = scratch / f"{shapefile.stem}.shp"
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
    try:
        pyogrio.list_layers(copy)
    finally:
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": None})
    return copy


def code_page(file: Path) -> str | None:
    """The encoding of a shapefile's text, where GDAL would not find it."""
    dbf = sidecar(file, ".dbf") if file.suffix.lower() == ".shp" else None
    if dbf is None:
        return None
    data, declared = dbf.read_bytes(), sidecar(file, ".cpg")
    text = data[int.from_bytes(data[8:10], "little") :]
    if declared:
        if b"UTF" in declared.read_bytes().upper():
            text.decode()  # a false claim raises
        return None
    if data[29:30] not in (b"\0", b"\x57"):  # the header names a code page
        return None
    text.decode()
    return "UTF-8"


def _in_utf8(data: bytes, label: str) -> bytes:
    """JSON or XML in the one encoding that every driver reads."""
    text = None
    if declared := re.match(_DECLARATION, data[:200].decode("latin-1")):
        with suppress(LookupError, UnicodeError):
            text = data.decode(declared[2])
    return re.sub(_DECLARATION, r"\1utf-8", text or decode(data, label)).encode()


def definition(code: str) -> str:
    """The well-known text that GDAL has for a CRS's code. It shows this only in its files."""
    with TemporaryDirectory(prefix="mepgeo-") as folder:
        file, nothing = Path(folder) / "crs.gpkg", np.empty(0, object)
        pyogrio.raw.write(file, nothing, [], [], geometry_type="Point", crs=code)
        with closing(sqlite3.connect(file)) as database:
            return database.execute(
                "SELECT definition FROM gpkg_spatial_ref_sys JOIN gpkg_contents USING (srs_id)"
            ).fetchone()[0]


def check_features(geojson: Path, count: int) -> None:
    """GDAL passes over a feature whose "type" is misspelt without a word."""
    data = geojson.read_bytes()
    if data.count(b'"geometry"') > count:
        with suppress(ValueError, KeyError, TypeError):  # not a collection, or not strict JSON
            if (missed := len(json.loads(data)["features"]) - count) > 0:
                raise OSError(f'{missed} of its features lack "type": "Feature"')
