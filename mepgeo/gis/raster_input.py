"""Rasters that users give, read only where the site is."""

from __future__ import annotations

import os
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

    def polygons(self, cells: Floats) -> Geometries:
        """The groups of the flagged cells, in the raster's CRS."""
        from rasterio.features import shapes

        groups = shapes(cells.astype(np.uint8), cells, transform=self.transform)
        return np.array([shapely.geometry.shape(group) for group, _ in groups], dtype=object)


@dataclass(frozen=True, eq=False)
class RasterFile:
    """A raster. With its `content`, it can be read where the file cannot."""

    footprint: Layer  # one polygon, which carries the raster's name and CRS
    content: bytes | None = None

    @classmethod
    def open(cls, source: Any, role: str, portable: bool = False) -> RasterFile:
        origin = Address(Address.parse(source).path)
        if not origin.path.exists():
            raise InputError(
                f"Cannot read the {role}: there is no file {origin.path}. Check its name."
            )
        with _opened(origin, role, None) as raster:
            if raster.transform.is_identity:
                raise InputError(
                    f"{origin.path} does not say where its cells are. Georeference the {role}."
                )
            box = shapely.box(0, 0, raster.width, raster.height)
            outline = shapely.affinity.affine_transform(box, raster.transform.to_shapely())
            crs = CRS(raster.crs.to_wkt()) if raster.crs else None
            portable &= raster.driver == "GTiff" and len(raster.files) == 1
        portable &= origin.path.stat().st_size < _PORTABLE_BYTES
        table, shapes = pd.DataFrame(index=[0]), np.array([outline])
        footprint = Layer(role, shapes, table, crs, origin.path.name, origin)
        return cls(footprint, origin.path.read_bytes() if portable else None)

    def window(self, crs: CRS | None, frame: Frame, area: shapely.Geometry | None) -> Window:
        """The cells over a local area, or all of them. `crs` is the raster's, once settled."""
        from rasterio.windows import Window as Cells

        layer = self.footprint
        with _opened(layer.origin, layer.role, self.content) as raster:
            low, high = np.zeros(2), np.array([raster.width, raster.height])
            if area is not None:
                around = area.envelope.segmentize(area.envelope.length / 200)
                xy = frame.xy_to_user(shapely.get_coordinates(around))
                if crs is not None and frame.plane is not None:
                    xy = systems.convert_or_scale(xy, frame.plane, crs)
                pixels = _applied(~raster.transform, xy)
                low, high = np.clip([pixels.min(axis=0) - 1, pixels.max(axis=0) + 2], low, high)
            (column, row), (columns, rows) = low.astype(int), high.astype(int) - low.astype(int)
            what, remedy = f"cells of the {layer.label}", "Crop it, or give a smaller area."
            limits.at_most(float(columns) * rows, limits.READ_CELLS, what, remedy)
            cells = Cells(column, row, columns, rows)
            values = raster.read(1, window=cells, masked=True).astype(float).filled(np.nan)
            values = values * raster.scales[0] + raster.offsets[0]
            return Window(values, raster.window_transform(cells), (int(row), int(column)))


@contextmanager
def _opened(origin: Any, role: str, content: bytes | None) -> Iterator[Any]:
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(origin.path if content is None else BytesIO(content)) as raster:
                yield raster
    except rasterio.errors.RasterioError as reason:
        cause = str(reason.__cause__ or reason).rstrip(".")
        raise InputError(
            f"Cannot read the {role} from {origin.path}: {cause}. Give a whole GeoTIFF."
        ) from None
