"""Rasters that users give, read only where the site is."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import shapely.affinity
from pyproj import CRS

from ..errors import InputError
from ..util import limits
from ..util.arrays import Floats, Geometries
from . import crs as systems
from .frame import Frame
from .layer import Address, Layer

_SUFFIXES = (".tif", ".tiff", ".vrt", ".asc", ".img", ".jp2", ".sdat")
_PORTABLE_BYTES = 200_000_000
_USUAL_NODATA = (-99999, -32768, -32767, -9999, 32767, 65535)
_TILE = re.compile(r'<DstRect xOff="([^"]+)" yOff="([^"]+)" xSize="([^"]+)" ySize="([^"]+)"')


def is_raster(source: Any) -> bool:
    named = isinstance(source, str | os.PathLike)
    return named and Address.parse(source).path.suffix.lower() in _SUFFIXES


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

    @classmethod
    def open(cls, source: Any, role: str, portable: bool = False) -> RasterFile:
        origin = Address(Address.parse(source).path)
        if not origin.path.exists():
            raise InputError(
                f"Cannot read the {role}: there is no file {origin.path}. Check its name."
            )
        with _opened(origin, role, None) as raster:
            if not raster.count:
                raise InputError(
                    f"{origin.path} holds several rasters. Save the {role} on its own."
                )
            if raster.transform.is_identity:
                raise InputError(
                    f"{origin.path} does not say where its cells are. Georeference the {role}."
                )
            box = shapely.box(0, 0, raster.width, raster.height)
            outline = shapely.affinity.affine_transform(box, raster.transform.to_shapely())
            crs = CRS(raster.crs.to_wkt()) if raster.crs else None
            portable &= raster.driver == "GTiff" and len(raster.files) == 1
            axes = crs.axis_info if crs else []
            unit = raster.units[0] or (axes[2].unit_name if len(axes) > 2 else "")
            is_picture = raster.colorinterp[0].name in ("red", "palette")
            facts = (unit, is_picture, (raster.width, raster.height), raster.transform)
        portable &= origin.path.stat().st_size < _PORTABLE_BYTES
        table, shapes = pd.DataFrame(index=[0]), np.array([outline])
        footprint = Layer(role, shapes, table, crs, origin.path.name, origin)
        return cls(footprint, origin.path.read_bytes() if portable else None, *facts)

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

        Among `heights`, the numbers that usually stand for no data do so, declared or not.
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
            with _opened(layer.origin, layer.role, self.content) as raster:
                cells = Cells(*within[0].tolist(), *(within[1] - within[0]).tolist())
                values[top:bottom, left:right] = _read(raster, cells, heights)
        column, row = span[0].tolist()
        return Window(
            values, self.transform * self.transform.translation(column, row), (row, column)
        )


def _read(raster: Any, cells: Any, heights: bool) -> Floats:
    raw = raster.read(1, window=cells, masked=True)
    missing, scale = np.ma.getmaskarray(raw) | ~(np.abs(raw.data) < 1e30), raster.scales[0]
    if heights:
        ends = np.iinfo(raw.dtype) if raw.dtype.kind in "iu" else None
        marks = [*(_USUAL_NODATA if scale == 1 else ()), *([ends.max, ends.min] if ends else [])]
        missing |= np.isin(raw.data, list(filter(None, marks)))
    sources = raster.tags(1, ns="vrt_sources").values() if raster.driver == "VRT" else ()
    if (tiles := list(map(_TILE.search, sources))) and all(tiles):
        # Between the tiles of a mosaic that declares no nodata, GDAL gives 0.
        bare = np.ones(raw.shape, bool)
        for x, y, width, height in (map(float, tile.groups()) for tile in tiles if tile):
            x, y = x - cells.col_off, y - cells.row_off
            left, top, right, bottom = np.rint([x, y, x + width, y + height]).clip(0).astype(int)
            bare[top:bottom, left:right] = False
        missing |= bare & (raw.data == 0)
    return np.where(missing, np.nan, raw.data.astype(float) * scale + raster.offsets[0])


def copyright_of(origin: Address) -> str | None:
    with _opened(origin, "credit", None) as raster:
        return raster.tags().get("TIFFTAG_COPYRIGHT")


def filled(values: Floats) -> Floats:
    """The values with each gap interpolated from around it, or set to the lowest if it is vast."""
    from rasterio.fill import fillnodata

    known = np.isfinite(values)
    if known.all():
        return values
    guess = fillnodata(np.where(known, values, np.nanmin(values)).astype("f4"), known.astype("u1"))
    return np.where(known, values, guess)


@contextmanager
def _opened(origin: Any, role: str, content: bytes | None) -> Iterator[Any]:
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(origin.path if content is None else BytesIO(content)) as raster:
                yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError) as reason:
        cause = str(reason.__cause__ or reason).rstrip(".")
        raise InputError(
            f"Cannot read the {role} from {origin.path}: {cause}. Give a whole GeoTIFF."
        ) from None
