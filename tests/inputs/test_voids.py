"""A number that cannot be a height is a void, and true ground never is."""

import numpy as np
import pytest
from rasterio.transform import from_origin
from support.layers import X, Y
from support.terrains import raster

from mepgeo.gis.raster_input import RasterFile
from mepgeo.inputs.ground.voids import canopy_codes, undeclared_voids

ROWS, COLUMNS = np.indices((60, 60))
HOLE = (abs(ROWS - 30) < 4) & (abs(COLUMNS - 20) < 6)
COLLAR = abs(ROWS - 30) + abs(COLUMNS - 30) > 38


def hills(base, seed=0, relief=30):
    a, b, c = np.random.default_rng(seed).uniform(0.05, 0.2, 3)
    return base + relief * (1 + np.sin(a * ROWS + 9 * c) * np.cos(b * COLUMNS))


@pytest.mark.parametrize("code", [-99, -500, -999, -1000, -8888, -9999.9, -32768, 999, 9999, 65535])
@pytest.mark.parametrize("ground", [np.full((60, 60), 12.0), hills(40)])
def test_a_code_is_a_void(code, ground):
    assert np.array_equal(undeclared_voids(np.where(HOLE, code, ground), 1, 5, True), HOLE)


@pytest.mark.parametrize(("base", "code"), [(300, 0), (70, -1)])
def test_a_rim_far_under_the_ground_is_a_void(base, code):
    assert np.array_equal(undeclared_voids(np.where(COLLAR, code, hills(base)), 1, 5, True), COLLAR)


def test_a_zero_that_is_enclosed_is_a_void():
    assert np.array_equal(undeclared_voids(np.where(HOLE, 0, hills(60)), 1, 5, True), HOLE)


def test_the_cells_that_were_blended_with_a_void_go_too():
    blended = (abs(ROWS - 30) < 5) & (abs(COLUMNS - 20) < 7)
    values = np.where(HOLE, -9999, np.where(blended, -50.0 * ROWS, hills(40)))
    assert np.array_equal(undeclared_voids(values, 1, 5, True), blended)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("base", "metres"), [(970, 1), (-1030, 1), (-130, 1), (-30, 1), (9970, 0.3048), (32740, 0.01)]
)
def test_a_contour_is_no_void(base, metres, seed):
    assert not undeclared_voids(np.rint(hills(base, seed)), metres, 5, True).any()


@pytest.mark.parametrize(
    "values",
    [
        np.where(HOLE, 300.0, 0),  # a made wall
        np.where(HOLE, hills(50), 0),  # a stack in the sea
        np.maximum(hills(-30), 0),  # a coast
        np.maximum(hills(100, relief=400), 300),  # a lake in mountains
        np.where(HOLE, 60.0, 120),  # a quarry
        np.where(COLUMNS < 20, 0, hills(40)),  # the sea under cliffs
    ],
)
def test_level_ground_is_no_void(values):
    assert not undeclared_voids(values, 1, 5, True).any()


@pytest.mark.parametrize("level", [0, 180, 999])
def test_a_raster_with_a_nodata_value_is_believed(level):
    values = np.where(HOLE, level, hills(level + 150))
    assert undeclared_voids(values, 1, 5, True).any()
    assert not undeclared_voids(values, 1, 5, True, has_nodata=True).any()


@pytest.mark.parametrize(
    ("tall", "cell", "is_code"),
    [
        (101, 30, True),
        (254, 1, True),
        (200, 30, True),
        (101, 2, False),
        (101, 8, True),
        (80, 30, False),
    ],
)
def test_a_code_among_trees(tall, cell, is_code):
    heights = np.where(HOLE, tall, np.rint(hills(0, relief=40)))
    assert np.array_equal(canopy_codes(heights, cell), HOLE & is_code)


@pytest.mark.parametrize(
    ("degrees", "is_island"), [(3, False), (30, False), (45, False), (0, True)]
)
def test_the_collar_of_a_reprojected_raster_is_a_void(tmp_path, degrees, is_island):
    y, x = np.indices((300, 300)) - 149.5
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    inside = np.maximum(abs(x * cos + y * sin), abs(y * cos - x * sin)) < 150 / (cos + sin)
    inside = np.hypot(x, y) < 150 if is_island else inside
    file = raster(tmp_path / "a.tif", 3.0 * inside, from_origin(X, Y, 1, 1))
    window = RasterFile.open(file, "DEM").window(None, None, None)
    assert np.array_equal(np.isnan(window.values), ~inside & (not is_island))
