"""Terrain and heights, from the dialog's parameters to a path with Z."""

import math

import numpy as np
from osgeo import gdal, osr
from qgis.core import QgsRasterLayer
from support import EAST, NORTH, SOLVE, Run, click, close_to, loaded, spiral


def raster(path, height):
    """A layer of `height(x)`, in cells of 2 m with a centre at x = 0."""
    values = np.tile(height(np.arange(-200, 201, 2.0)), (201, 1))
    file = gdal.GetDriverByName("GTiff").Create(str(path), 201, 201, 1, gdal.GDT_Float64)
    file.SetGeoTransform((EAST - 201, 2, 0, NORTH + 201, 0, -2))
    (crs := osr.SpatialReference()).ImportFromEPSG(32633)
    file.SetSpatialRef(crs)
    file.GetRasterBand(1).WriteRaster(0, 0, 201, 201, values.tobytes())
    del file
    return QgsRasterLayer(str(path), path.stem)


def walk(**changes):
    """Exposure is the time in view, on a walk of 80 m to the east."""
    ends = {"START_POINT": click(-40, 0), "GOAL_POINT": click(40, 0)}
    return spiral(MU=0, HEIGHT=50, **ends) | changes


def test_a_climb_takes_longer_and_its_path_has_z(project, tmp_path):
    dem = raster(tmp_path / "slope.tif", lambda x: x / 5)
    run = Run(SOLVE, walk(DEM=dem, SLOPE_MODEL=0, TARGET_HEIGHT=2, OUTPUT_PATH=loaded()))
    assert run["EXPOSURE"] == close_to(80 * math.exp(0.7))
    vertices = list(next(run.layer("OUTPUT_PATH").getFeatures()).geometry().vertices())
    assert (vertices[0].z(), vertices[-1].z()) == close_to((-6, 10))


def test_several_canopies_hide_the_target(tmp_path):
    woods = [
        raster(tmp_path / f"{x}.tif", lambda at, x=x: 2.0 * (abs(at - x) < 5)) for x in (-20, 20)
    ]
    run = Run(SOLVE, walk(CANOPY=woods, TARGET_HEIGHT=1))
    assert 80 - 2 * 10.5 < run["EXPOSURE"] < 80 - 2 * 9.5
