"""Rasters that users give, read only where the site is."""

from __future__ import annotations

import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..errors import InputError
from ..util import limits
from ..util.arrays import Floats, Geometries
from .crs import naming as systems
from .crs.frame import Frame
from .layer import Address, Layer
from .links import OFFLINE, first_outside, linked_files
from .raster_extent import Sources, data_extent, outline_of
from .raster_memory import as_geotiff, file_behind, is_array, is_held
from .repair import is_zip, unzipped
from .unchanged import unless_unchanged

_SUFFIXES = (".tif", ".tiff", ".vrt", ".asc", ".img", ".jp2", ".sdat")
_PORTABLE_BYTES = 200_000_000
_DRIVERS = (
    "GTiff", "VRT", "HFA", "AAIGrid", "AIG", "GRASSASCIIGrid", "XYZ", "JP2OpenJPEG", "SAGA", "GPKG",
    "netCDF", "GRIB", "BAG", "SRTMHGT", "DTED", "USGSDEM", "EHdr", "ENVI", "RST", "RRASTER", "BT",
    "GSAG", "GSBG", "GS7BG", "ZMap", "GXF", "HF2", "NWT_GRD", "PCRaster", "PNG", "JPEG", "BMP",
    "HDF5Image", "S102", "NITF", "KEA", "JDEM", "ACE2", "SIGDEM", "Terragen", "Leveller",
)  # fmt: skip
"""The formats that hold their own cells. GDAL's others can name a service or any other file."""


def is_raster(source: Any) -> bool:
    if isinstance(source, RasterFile) or is_held(source):
        return True
    if not isinstance(source, str | os.PathLike | Address):
        return False
    path, member = source if isinstance(source, Address) else Address.parse(source)
    return (Path(member) if member and is_zip(path) else path).suffix.lower() in _SUFFIXES


def _applied(transform: Any, xy: Floats) -> Floats:
    matrix = np.reshape(transform[:6], (2, 3))
    return xy @ matrix[:, :2].T + matrix[:, 2]


class Window(NamedTuple):
    """Some cells of a raster's first band, in its own units. Those with no data are NaN."""

    values: Floats
    transform: Any  # from their columns and rows to the raster's CRS
    first: tuple[int, int]  # their first row and column in the file

    def to_crs(self, pixels: Floats) -> Floats:
        return _applied(self.transform, pixels)

    def polygons(self, cells: Floats, in_pixels: bool = False) -> Geometries:
        """The groups of the flagged cells, in the raster's CRS or in columns and rows."""
        from rasterio.features import shapes

        transform = self.transform.identity() if in_pixels else self.transform
        groups = shapes(cells.astype(np.uint8), cells, transform=transform)
        return np.array([shapely.geometry.shape(group) for group, _ in groups], dtype=object)


@dataclass(frozen=True, eq=False)
class RasterFile:
    """A raster. With its `content`, it can be read where the file cannot."""

    footprint: Layer  # one polygon, which carries the raster's name and CRS
    content: bytes | None = None
    unit: str = ""  # of its values, if it states one
    is_picture: bool = False
    shape: tuple[int, int] = (0, 0)  # its columns and rows
    transform: Any = None  # from those to its CRS
    is_depth: bool = False  # it declares that its values count downward
    has_nodata: bool = False
    extent: shapely.Geometry | None = None  # in its CRS: beyond it, a 0 is no data

    @classmethod
    def open(cls, source: Any, role: str, portable: bool = False) -> RasterFile:
        """From a path, a DataArray or an open rasterio dataset."""
        if isinstance(source := file_behind(source), RasterFile):
            return source
        content = as_geotiff(source, role) if is_held(source) else None
        if content is not None:
            return cls._opened(source, role, None, content, portable)
        origin = _address(source, role)
        read = partial(cls._opened, source, role, origin, None, portable)
        return unless_unchanged(origin, role, portable, read)

    @classmethod
    def _opened(
        cls, source: Any, role: str, origin: Address | None, content: bytes | None, portable: bool
    ) -> RasterFile:
        named = origin.path if origin else f"The {role}"
        outlines: Sources = []
        with opened(origin, role, content, outlines) as raster:
            if not raster.count:
                raise InputError(f"{named} holds several rasters. Save the {role} on its own.")
            if raster.transform.is_identity:
                raise InputError(
                    f"{named} does not say where its cells are. Georeference the {role}."
                )
            outline, crs = outline_of(raster), CRS(raster.crs.to_wkt()) if raster.crs else None
            portable &= raster.driver == "GTiff" and len(raster.files) == 1
            axes = crs.axis_info if crs else []
            unit = raster.units[0] or (axes[2].unit_name if len(axes) > 2 else "")
            is_picture = raster.colorinterp[0].name in ("red", "palette")
            facts = (unit, is_picture, (raster.width, raster.height), raster.transform)
            is_ground = role in ("DEM", "DSM")
            extent = data_extent(raster, outlines) if is_ground or raster.driver == "VRT" else None
            declared = (
                is_ground and _holds_depths(raster, axes),
                raster.nodata is not None,
                extent,
            )
        name = str(source.name) if is_array(source) and source.name else None
        if origin is not None:
            name = origin.layer or origin.path.name
            if portable and not origin.layer and origin.path.stat().st_size < _PORTABLE_BYTES:
                content = origin.path.read_bytes()
        footprint = Layer(role, np.array([outline]), pd.DataFrame(index=[0]), crs, name, origin)
        return cls(footprint, content, *facts, *declared)

    def to_pixels(self, crs: CRS | None, frame: Frame, xy: Floats) -> Floats:
        """Local points as columns and rows from its corner. `crs` is the raster's, once settled."""
        xy = frame.xy_to_user(xy)
        if crs is not None and frame.plane is not None:
            centre = self.footprint.geometry[0].centroid.x
            xy = systems.unwrapped(systems.convert_or_scale(xy, frame.plane, crs), centre, crs)
        return _applied(~self.transform, np.nan_to_num(xy, posinf=1e30, neginf=-1e30))

    def window(
        self,
        crs: CRS | None,
        frame: Frame,
        area: shapely.Geometry | None,
        heights: bool = False,
        beyond: bool = False,
    ) -> Window:
        """The cells over a local area, or all of them; and those `beyond` the raster, if asked.

        Among `heights`, the ends of a type of whole numbers stand for no data, declared or not.
        """
        from rasterio.windows import Window as Cells

        layer, span = self.footprint, np.array([(0, 0), self.shape])
        if area is not None:
            around = area.envelope.segmentize(area.envelope.length / 200)
            pixels = self.to_pixels(crs, frame, shapely.get_coordinates(around)).clip(-1e9, 1e9)
            span = np.floor([pixels.min(axis=0) - 1, pixels.max(axis=0) + 2]).astype(int)
        within = span.clip(0, self.shape)
        span = span if beyond else within
        what, remedy = f"cells of the {layer.label}", "Use larger cells, or give a smaller area."
        limits.at_most(np.diff(span, axis=0).prod(dtype=float), limits.READ_CELLS, what, remedy)
        values = np.full((span[1] - span[0])[::-1], np.nan)
        (left, top), (right, bottom) = within - span[0]
        if left < right and top < bottom:
            with opened(layer.origin, layer.role, self.content) as raster:
                cells = Cells(*within[0].tolist(), *(within[1] - within[0]).tolist())
                values[top:bottom, left:right] = _read(raster, cells, heights)
        column, row = span[0].tolist()
        window = Window(
            values, self.transform * self.transform.translation(column, row), (row, column)
        )
        if self.extent is not None and (values == 0).any():
            from rasterio.features import geometry_mask

            outside = geometry_mask([self.extent], values.shape, window.transform)
            values[outside & (values == 0)] = np.nan
        return window


def _address(source: Any, role: str) -> Address:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The {role} is {source!r:.60}. Give the path of a raster, a DataArray or an open "
            "rasterio dataset."
        )
    origin = Address.parse(source)
    if not origin.path.exists():
        raise InputError(f"Cannot read the {role}: there is no file {origin.path}. Check its name.")
    return origin if is_zip(origin.path) else Address(origin.path)


def _read(raster: Any, cells: Any, heights: bool) -> Floats:
    raw = raster.read(1, window=cells, masked=True)
    missing = np.ma.getmaskarray(raw) | ~(np.abs(raw.data) < 1e30)
    if heights and raw.dtype.kind in "iu":
        ends = np.iinfo(raw.dtype)
        missing |= np.isin(raw.data, list(filter(None, [ends.max, ends.min])))
    return np.where(missing, np.nan, raw.data.astype(float) * raster.scales[0] + raster.offsets[0])


def _holds_depths(raster: Any, axes: list[Any]) -> bool:
    """By its CRS or its band. Some bands that are named for depth hold negative heights."""
    tags = raster.tags(1)
    if "down" in (tags.get("positive", "").lower(), *(each.direction for each in axes)):
        return True
    names = f"{raster.descriptions[0]} {tags.get('standard_name')} {tags.get('long_name')}"
    is_named = "depth" in names.lower() and "positive" not in tags
    return is_named and bool(np.ma.median(raster.read(1, out_shape=(32, 32), masked=True)) > 0)


def copyright_of(origin: Address) -> str | None:
    with opened(origin, "credit", None) as raster:
        return raster.tags().get("TIFFTAG_COPYRIGHT")


def filled(values: Floats) -> Floats:
    """The values with each gap interpolated from around it, or set to the lowest if it is vast."""
    from rasterio.fill import fillnodata

    known = np.isfinite(values)
    if known.all():
        return values
    guess = fillnodata(np.where(known, values, np.nanmin(values)).astype("f4"), known.astype("u1"))
    return np.where(known, values, guess)


def _checked_sources(path: Path) -> Sources:
    """Open all that a raster links to, each before the file that would open it unchecked."""
    from rasterio.io import DatasetReader

    found = []
    for file in filter(Path.exists, reversed(list(linked_files(path)))):
        with DatasetReader(file, driver=_DRIVERS) as raster:
            if raster.tags(ns="OVERVIEWS"):
                raise OSError("it names a file of overviews")
            if raster.driver != "VRT":
                found.append((raster.crs, outline_of(raster)))
    return found


@contextmanager
def opened(
    origin: Any, role: str, content: bytes | None, outlines: Sources | None = None
) -> Iterator[Any]:
    """With `outlines`, all that it links to is checked first, and each source's is added there."""
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.io import DatasetReader

    try:
        with warnings.catch_warnings(), rasterio.Env(**OFFLINE), ExitStack() as undo:
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            if content is not None:
                path = undo.enter_context(rasterio.MemoryFile(content)).name
            elif origin.layer:
                folder = undo.enter_context(unzipped(origin.path.absolute()))
                if first_outside(path := folder / origin.layer, folder):
                    raise OSError("it links to a file that is not in the zip")
            else:
                path = origin.path.absolute()
            if outlines is not None and content is None:
                outlines += _checked_sources(path)
            yield undo.enter_context(DatasetReader(path, driver=_DRIVERS))
    except (rasterio.errors.RasterioError, CPLE_BaseError, OSError, zipfile.BadZipFile) as reason:
        cause = str(reason.__cause__ or reason).rstrip(".")
        place = origin.path if origin else "memory"
        raise InputError(
            f"Cannot read the {role} from {place}: {cause}. Give a whole GeoTIFF."
        ) from None
