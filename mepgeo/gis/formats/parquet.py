"""GeoParquet, and plain Parquet tables with columns of coordinates. They need pyarrow."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from ...errors import InputError
from ..layer import Layer, Reading
from .tables import located


def read_parquet(file: Path, blank: Layer, reading: Reading) -> Layer:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f'Reading GeoParquet, as {file.name} is, needs pyarrow. Install "mepgeo[parquet]", or '
            "convert the file to a GeoPackage."
        ) from None
    try:
        if b"geo" not in (pyarrow.parquet.read_schema(file).metadata or {}):
            table = pd.read_parquet(file).rename(columns=str).reset_index(drop=True)
            return located(replace(blank, table=table), reading)
        frame = gpd.read_parquet(file).reset_index(drop=True)
    except (pyarrow.ArrowException, ValueError, shapely.errors.ShapelyError) as reason:
        if isinstance(reason, InputError):
            raise
        raise OSError(str(reason)) from None
    table = pd.DataFrame(frame.drop(columns=frame.select_dtypes("geometry").columns))
    return replace(blank, geometry=frame.geometry.to_numpy(), table=table, crs=frame.crs)
