"""Files as GDAL can read them: unzipped, re-encoded, and known to be whole."""

import json
import os
import re
import shutil
import sqlite3
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyogrio

from ..errors import InputError
from ..options.site_file import TABLE
from ..util import limits
from .file_names import reachable
from .geopackage import has_table
from .layer import Reading
from .links import first_outside, linked_files
from .text.encodings import decoded

JSON = (".geojson", ".json")
_IN_ARCHIVES = (".shp", ".gpkg", ".geojson", ".kml", ".gpx", ".csv", ".fgb", ".gdb", ".tab")
# These count only if none of those is there: beside a shapefile, they are mostly notes.
_IN_ARCHIVES_ALONE = (".dxf", ".osm", ".pbf", ".parquet", ".xlsx", ".xlsm", ".xls", ".ods")
_UNZIPPED = "mepgeo-zip-"
_DECLARATION = r"""^\s*(<\?xml[^>]*?encoding=["'])([\w-]+)"""


def is_zip(path: Path) -> bool:
    return path.suffix.lower() in (".zip", ".kmz", ".shz")


@contextmanager
def unzipped(path: Path) -> Iterator[Path]:
    """A folder with the files of a zip."""
    with TemporaryDirectory(prefix=_UNZIPPED) as folder:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.at_most(size, limits.UNZIPPED_BYTES, f"bytes in {path}", "Clip the data.")
            try:
                archive.extractall(folder)
            except RuntimeError as reason:  # a password, or a rare compression
                raise InputError(f"Cannot unzip {path}: {reason}. Unzip it first.") from None
        yield Path(folder).resolve()


def zipped_name(file: Path) -> str | None:
    """Its name in the zip, if it is one of the files in a folder from `unzipped`."""
    file = Path(os.path.normpath(file))
    root = next((each for each in file.parents if each.name.startswith(_UNZIPPED)), None)
    return file.relative_to(root).as_posix() if root and os.path.isfile(file) else None


@contextmanager
def unpacked(path: Path, reading: Reading) -> Iterator[list[Path]]:
    """The files to look in, as mended copies where need be: the user's own are never touched.

    Of several with a layer of one name, the last counts.
    """
    with ExitStack() as undo:
        scratch = Path(undo.enter_context(TemporaryDirectory(prefix="mepgeo-")))
        if is_zip(path):
            files = _layer_files(undo.enter_context(unzipped(path)), path)
        else:
            files = [undo.enter_context(reachable(path))]
        files = [_mended(file, scratch, str(path), reading) for file in files]
        for file in files:
            list(linked_files(file))  # for its error
        yield files


def _layer_files(folder: Path, archive: Path) -> list[Path]:
    found = sorted(folder.rglob("[!.]*"))
    files = [file for file in found if file.suffix.lower() in _IN_ARCHIVES]
    files = files or [file for file in found if file.suffix.lower() in _IN_ARCHIVES_ALONE]
    if len({file.stem for file in files}) < len(files):
        raise InputError(f"{archive} holds several files of one name. Unzip it and give one.")
    if outside := next(filter(None, (first_outside(file, folder) for file in files)), None):
        raise OSError(f"it links to {outside}, which is not in it")
    return sorted(files, key=lambda file: has_table(file, TABLE))


def _mended(file: Path, scratch: Path, label: str, reading: Reading) -> Path:
    suffix = file.suffix.lower()
    if suffix in (*JSON, ".kml", ".gpx") and file.is_file():  # in the encoding that drivers read
        data = file.read_bytes()
        declared = re.match(_DECLARATION, data[:200].decode("latin-1"))
        own = declared[2] if declared and not declared[2].lower().startswith("utf") else None
        text = str(decoded(data, label, own or reading.encoding))
        if (recoded := re.sub(_DECLARATION, r"\1utf-8", text).encode()) != data:
            (file := scratch / file.name).write_bytes(recoded)
    if suffix in (".dbf", ".shx", ".prj"):
        file = sidecar(file, ".shp") or file
    return _indexed(file, scratch) if file.suffix.lower() == ".shp" else file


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
    """The encoding of a file's text, where GDAL would not find it."""
    if file.suffix.lower() in (".tab", ".mif"):
        return reading.encoding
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
    is_unicode = decoded(names + data[records:], label, reading.encoding).encoding == "utf_8"
    return "UTF-8" if is_unicode else reading.encoding or "cp1252"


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
