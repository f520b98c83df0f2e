"""Sites whose answers can be worked out on paper."""

import numpy as np
import pandas as pd
import rasterio
from rasterio.transform import from_origin
from shapely import LineString, box
from support.layers import CRS, X, Y, layer, quietly, solved

START, GOAL = (X + 10, Y + 40), (X + 90, Y + 40)


def uniform():
    """Exposure is length."""
    sensors = layer([(50, 79)], model=["attenuated"], mu=[0.0], **{"lambda": [1.0]})
    ends = {"start": layer([(10, 40)]), "goal": layer([(90, 40)])}
    return {"sensors": sensors, "area": layer([box(0, 0, 100, 80)]), **ends}


def gated(*gates):
    """The same with a fence across the middle, open between each pair of heights."""
    posts = [0, *(y for gate in gates for y in gate), 80]
    pieces = zip(posts[::2], posts[1::2], strict=True)
    fence = [LineString([(50, low), (50, high)]) for low, high in pieces]
    return uniform() | {"obstacles": layer(fence)}


def with_more(layers, sensors):
    return layers | {"sensors": pd.concat([layers["sensors"], sensors], ignore_index=True)}


def plain_solve(layers, **options):
    with quietly():
        return solved(layers, **options)["exposure"].min()


def fenced(delay=10.0):
    """The same with a closed fence across the middle, which takes `delay` seconds to cross."""
    return uniform() | {"obstacles": layer([LineString([(50, 0), (50, 80)])], delay=[delay])}


def discs(points, radius):
    radii = np.broadcast_to(radius, len(points))
    return layer(points, model=["boolean"] * len(points), radius=radii)


def speed_raster(path, values, cell=10.0, **profile):
    """A GeoTIFF whose south-west corner is the site's. Its first row is the northernmost."""
    values = np.asarray(values, "float32")
    north = Y + cell * len(values)
    profile = {"crs": CRS, "transform": from_origin(X, north, cell, cell)} | profile
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, dtype="float32", **profile) as f:
        f.write(values, 1)
    return path
