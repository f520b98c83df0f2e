"""Files as GDAL can read them: unzipped, re-encoded, and known to be whole."""

import json
import re
import shutil
import sqlite3
import struct
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyogrio
import shapely

from ..errors import InputError
from ..util import limits
from .encodings import decode, legacy_encoding
from .file_names import reachable
from .layer import Reading

JSON = (".geojson", ".json")
_IN_ARCHIVES = (".shp", ".gpkg", ".geojson", ".kml", ".gpx", ".csv", ".fgb", ".gdb", ".tab")
# These count only if none of those is there: beside a shapefile, they are mostly notes.
_IN_ARCHIVES_ALONE = (".dxf", ".osm", ".pbf", ".parquet", ".xlsx", ".xlsm", ".xls", ".ods")
_DECLARATION = r"""^\s*(<\?xml[^>]*?encoding=["'])([\w-]+)"""


@contextmanager
def unpacked(path: Path, reading: Reading) -> Iterator[list[Path]]:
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
            files = files or [file for file in found if file.suffix.lower() in _IN_ARCHIVES_ALONE]
            if len({file.stem for file in files}) < len(files):
                raise InputError(f"{path} holds several files of one name. Unzip it and give one.")
        elif suffix in (*JSON, ".kml", ".gpx") and path.is_file():
            data = path.read_bytes()
            if (recoded := _in_utf8(data, str(path), reading)) != data:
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


def code_page(file: Path, label: str, reading: Reading) -> str | None:
    """The encoding of a shapefile's text, where GDAL would not find it."""
    dbf = sidecar(file, ".dbf") if file.suffix.lower() == ".shp" else None
    if dbf is None:
        return None
    data, declared = dbf.read_bytes(), sidecar(file, ".cpg")
    if declared and b"UTF" not in declared.read_bytes().upper():
        return None
    if not (declared or reading.encoding) and data[29:30] not in (b"\0", b"\x57"):
        return None  # the header names a code page
    records = int.from_bytes(data[8:10], "little")
    names = b" ".join(data[at : at + 11] for at in range(32, records - 1, 32))
    try:
        (text := names + data[records:]).decode()
    except UnicodeDecodeError:
        return legacy_encoding(text, label, reading)
    return "UTF-8"


def _in_utf8(data: bytes, label: str, reading: Reading) -> bytes:
    """JSON or XML in the one encoding that every driver reads."""
    text = None
    if declared := re.match(_DECLARATION, data[:200].decode("latin-1")):
        with suppress(LookupError, UnicodeError):
            text = data.decode(declared[2])
    return re.sub(_DECLARATION, r"\1utf-8", text or decode(data, label, reading)).encode()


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


def without_lone_points(wkb: bytes) -> shapely.Geometry | None:
    """A flat multi-line without its parts of one point, for which GEOS refuses all of it."""
    order = "<" if wkb[0] else ">"
    kind, count = struct.unpack_from(f"{order}II", wkb, 1)
    at, lines = 9, []
    for _ in range(count if kind == shapely.GeometryType.MULTILINESTRING else 0):
        (points,) = struct.unpack_from(f"{order}I", wkb, at + 5)
        if points > 1:
            lines.append(np.frombuffer(wkb, f"{order}f8", 2 * points, at + 9).reshape(-1, 2))
        at += 9 + 16 * points
    return shapely.MultiLineString(lines) if lines else None
