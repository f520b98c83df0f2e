"""Files that name other files or a service, which GDAL would open. None may be on a network."""

import mmap
import os
import re
from collections.abc import Iterator
from pathlib import Path

from .geopackage import has_foreign_tables, is_geopackage
from .text.markup import parse_xml

OFFLINE = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://none",  # a scheme that curl refuses before it connects
    "GDAL_HTTPS_PROXY": "offline://none",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
}
"""GDAL's settings while it reads an input, for links that its drivers find deeper in a file."""

# GDAL knows a format by its opening, whatever the file is called.
_VRT = re.compile(rb"<(OGR)?VRTData(set|Source)", re.IGNORECASE)
_SERVICE = re.compile(rb"<OGRWFSDataSource|WFS_Capabilities|gdal_streamed_alg", re.IGNORECASE)
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]*"(href|url)"', re.IGNORECASE)
_NAMES_A_FILE = re.compile(
    r"source(filename|dataset)|src(datasource|sql)|dempath|rpc_dem|[xy]_dataset|overview_file"
    r"|\w*dataset_filename\w*",
    re.IGNORECASE,
)
_PLAIN_PATH = re.compile(r"(?![/\\]vsi)([a-z]:)?[^:<>{}'\"]+", re.IGNORECASE)
_BESIDE = (".ovr", ".OVR", ".msk", ".MSK")  # a raster's overviews and its mask, in any format


def linked_files(file: Path) -> Iterator[Path]:
    """The file, and all that GDAL may open for it. Each is given before it is looked into."""
    seen, waiting = set(), [file]
    while waiting:
        file = Path(os.path.abspath(waiting.pop()))
        yield file
        if (real := file.resolve()) not in seen:
            seen.add(real)
            waiting += filter(Path.exists, (Path(f"{file}{ending}") for ending in _BESIDE))
            waiting += _named_by(file)


def first_outside(file: Path, folder: Path) -> Path | None:
    """The first of its `linked_files` that lies outside a folder, by name or by a symbolic link."""
    folder = folder.resolve()
    return next(
        (
            each
            for each in linked_files(file)
            if not (each.is_relative_to(folder) and each.resolve().is_relative_to(folder))
        ),
        None,
    )


def _named_by(file: Path) -> Iterator[Path]:
    if is_geopackage(file):
        if has_foreign_tables(file):
            raise OSError("it has a virtual table, whose rows are in another file")
        return
    if not os.path.isfile(file) or not file.stat().st_size:
        return
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        opening = data[:20_000].partition(b"\0")[0]
        if _SERVICE.search(opening):
            raise OSError("it describes a service or a program, and only data is read")
        is_json = opening.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
        if is_json and _LINKED_CRS.search(data):
            raise OSError(
                'its "crs" is a link, which is not followed. Delete that, and give the CRS'
            )
        elements = parse_xml(data[:]).iter() if _VRT.search(opening) else ()
    for element in elements:
        named = {key.lower(): value for key, value in element.attrib.items()}
        keys = (element.tag, named.get("key", ""), named.get("name", ""))
        for key, name in (*((key, element.text or "") for key in keys), *named.items()):
            if _NAMES_A_FILE.fullmatch(key):
                if not _PLAIN_PATH.fullmatch(name := name.strip()):
                    raise OSError(f"it names {name[:200]!r}, and only local files are read")
                is_relative = named.get("relativetovrt", "0") != "0"
                yield file.resolve().parent / name if is_relative else Path(name)
