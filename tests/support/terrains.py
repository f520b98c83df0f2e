"""Terrain whose shadows and slopes can be worked out on paper, as files."""

import numpy as np
import rasterio
from rasterio.transform import from_origin
from shapely import LineString, box
from support.layers import CRS, X, Y, layer


def raster(path, values, transform, crs=CRS, dtype="float64", nodata=None, **band):
    """`band` may hold `units`, `scales` and `offsets`."""
    shape = np.shape(values)[::-1]
    with rasterio.open(path, "w", "GTiff", *shape, 1, crs, transform, dtype, nodata) as file:
        file.write(np.asarray(values).astype(dtype), 1)
        for name, value in band.items():
            setattr(file, name, [value])
    return str(path)


def sampled(path, height, cell=2.0, bounds=(-20, -20, 120, 100), **profile):
    """A GeoTIFF of `height(x, y)`, in metres from the site's corner."""
    west, south, east, north = bounds
    x, y = np.meshgrid(
        np.arange(west + cell / 2, east, cell), np.arange(north - cell / 2, south, -cell)
    )
    return raster(
        path, height(x, y) + 0 * x, from_origin(X + west, Y + north, cell, cell), **profile
    )


def ridge(x, y):
    """Level at 200 m, but for a ridge 6 m high along x = 41, with a foot 10 m to each side."""
    return 200 + np.maximum(6 - 0.6 * np.abs(x - 41), 0)


def masts(points, height, **columns):
    columns = {"model": "boolean", "radius": 1000.0, "height": height} | columns
    return layer(points, **{name: np.broadcast_to(v, len(points)) for name, v in columns.items()})


def yard(sensors, start=(10, 40), goal=(90, 40)):
    ends = {"start": layer([start]), "goal": layer([goal])}
    return {"sensors": sensors, "area": layer([box(0, 0, 100, 80)]), **ends}


def line(*points):
    return layer([LineString(points)])


# From a mast of 11 m at x = 1, the line over the ridge falls by 1 in 8. It meets a target 1 m
# above the ground at x = 81, and leaves it behind the ridge at x = 41 + 1 / (0.6 - 1 / 8).
RIDGE_MAST, ACROSS = masts([(1, 40)], 11.0), line((10, 40), (90, 40))
IN_VIEW = 80 - (40 - 1 / (0.6 - 1 / 8))
