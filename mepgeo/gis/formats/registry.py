"""The file formats that are read. To add one, give it a module and a row here."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..layer import Layer, Reading
from .drawings import drawing_layers, read_drawing
from .features import feature_layers, read_features
from .gpx import gpx_layers, read_gpx
from .kml import kml_layers, read_kml
from .openstreetmap import osm_layers, read_osm
from .parquet import read_parquet
from .tables import read_csv
from .workbooks import WORKBOOKS, read_sheet, sheet_names


class Format(NamedTuple):
    layers: Callable[[Path, str, str | None], list[str]]
    """The layers of a file that could serve a role, given the name that was picked, if any."""
    read: Callable[[Path, Layer, Reading], Layer]
    """Fill in a blank layer, which has the role and one of those names."""


def _one_layer(file: Path, role: str, wanted: str | None) -> list[str]:
    return [file.stem]


_BY_SUFFIX = {
    suffix: row
    for suffixes, row in (
        ((".csv", ".tsv", ".txt"), Format(_one_layer, read_csv)),
        (WORKBOOKS, Format(sheet_names, read_sheet)),
        ((".parquet", ".geoparquet"), Format(_one_layer, read_parquet)),
        ((".dxf",), Format(drawing_layers, read_drawing)),
        ((".osm", ".pbf"), Format(osm_layers, read_osm)),
        ((".kml",), Format(kml_layers, read_kml)),
        ((".gpx",), Format(gpx_layers, read_gpx)),
    )
    for suffix in suffixes
}
_GDAL = Format(feature_layers, read_features)


def format_of(file: Path) -> Format:
    if file.suffix.lower() == ".dwg":
        raise InputError(f"{file.name} is a DWG file, which is not read. Save it as DXF.")
    return _BY_SUFFIX.get(file.suffix.lower(), _GDAL)
