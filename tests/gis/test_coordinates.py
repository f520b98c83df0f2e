"""The same site in any CRS gives the same answer, and a mislabelled one says what is wrong."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from shapely import LineString, Point, box
from support.layers import (
    CRS,
    UNIFORM,
    X,
    Y,
    clean,
    layer,
    refused,
    same_as_clean,
    save,
    score,
    site_of,
    solved,
    strict,
    warns,
)

import mepgeo

pytestmark = strict
FEET = "+proj=utm +zone=33 +datum=WGS84 +units=us-ft"
DATE_LINE = "+proj=tmerc +lon_0=180 +lat_0=-17 +x_0=50 +datum=WGS84"


@pytest.fixture(scope="module")
def exposure():
    return solved(clean()).exposure[0]


def reprojected(layers, crs):
    return {role: frame.to_crs(crs) for role, frame in layers.items()}


def swapped(frame):
    return frame.set_geometry(frame.geometry.transform(lambda xy: xy[:, ::-1]))


@pytest.mark.parametrize("crs", [4326, 3857, FEET, 3006, "EPSG:32633+5773", 4979, 4807])
@pytest.mark.slow
def test_any_crs_gives_the_same_path(crs, exposure):
    paths = solved(reprojected(clean(), crs))
    assert paths.crs == pyproj.CRS(crs)
    assert paths.exposure[0] == pytest.approx(exposure, rel=1e-3)
    scored = site_of(clean()).score(paths.to_crs(CRS))
    assert scored.status[0] == "ok"
    assert scored.exposure[0] == pytest.approx(exposure, rel=1e-3)
    assert scored.length_m[0] == pytest.approx(paths.length_m[0], rel=1e-3)


def test_each_layer_in_its_own_crs(exposure):
    systems = [CRS, 4326, 3857, FEET, 3006]
    layers = {role: f.to_crs(crs) for (role, f), crs in zip(clean().items(), systems, strict=True)}
    paths = solved(layers)
    assert paths.crs == CRS
    assert paths.exposure[0] == pytest.approx(exposure, rel=2e-4)


@pytest.mark.parametrize("crs", [4326, 3857])
def test_across_the_antimeridian(crs, exposure, tmp_path):
    layers = reprojected(clean(DATE_LINE, at=(0, 0)), crs)
    field = site_of(layers).solve(layers["goal"])
    paths = field.paths(layers["start"])
    assert paths.exposure[0] == pytest.approx(exposure, rel=2e-4)
    assert paths.geometry[0].length < (0.01 if crs == 4326 else 1000)  # not once round the Earth
    field.to_geotiff(tmp_path / "v.tif", cell_size=1)
    with rasterio.open(tmp_path / "v.tif") as raster:
        assert raster.shape == pytest.approx((80, 100), abs=1)
        (value,) = next(raster.sample([paths.geometry[0].coords[0]]))
    assert value == pytest.approx(exposure, rel=0.05)


@pytest.mark.parametrize(
    ("lon", "lat", "crs"),
    [(15, 50, 2065), (27, -26, 2052), (9, 50, 31467), (20, 50, 8857), (0, -90, 3031), (0, 0, 4326)],
    ids=["mirrored", "upside down", "northing first", "inexact inverse", "pole", "null island"],
)
def test_awkward_grids_and_places(lon, lat, crs, exposure):
    layers = reprojected(clean(f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84", (0, 0)), crs)
    paths = solved(layers)
    assert paths.exposure[0] == pytest.approx(exposure, rel=1e-3)
    assert site_of(layers).exposure(paths) == pytest.approx(paths.exposure, rel=1e-7)
    assert len(paths.geometry[0].coords) < 1000


def test_a_local_grid(exposure, tmp_path):
    grid = 'LOCAL_CS["Plant",UNIT["foot",0.3048],AXIS["X",EAST],AXIS["Y",NORTH]]'
    layers = clean(grid, at=(0, 0))
    layers = {
        r: f.set_geometry(f.scale(*[1 / 0.3048] * 2, origin=(0, 0))) for r, f in layers.items()
    }
    path = save(layers, tmp_path / "plant.gpkg")
    paths = mepgeo.Site.open(path).solve(path).paths(path)
    assert paths.exposure[0] == pytest.approx(exposure, rel=2e-4)
    assert paths.length[0] * 0.3048 == pytest.approx(paths.length_m[0])
    assert solved(clean(None, (0, 0)), crs="local").exposure[0] == pytest.approx(exposure, rel=2e-4)
    with refused("local grid cannot be matched"):
        site_of(layers | {"area": clean()["area"]})


def test_a_path_along_a_long_parallel_stays_clear_in_degrees():
    wall = box(10, 60, 12, 60.2)  # the short way round its south side bulges 400 m into it
    site = mepgeo.Site([(11, 59.8)], wall, box(9.5, 59.5, 12.5, 60.1), model=UNIFORM, crs=4326)
    paths = site.solve((12.2, 60.01)).paths((9.8, 60.01))
    assert not paths.geometry[0].intersects(wall.buffer(-1e-9))
    length = pyproj.Geod(ellps="WGS84").geometry_length(paths.geometry[0])
    assert paths.exposure[0] == pytest.approx(length, rel=1e-4)
    assert site.exposure(paths) == pytest.approx(paths.exposure, rel=1e-6)


def test_a_path_along_the_edge_stays_inside_in_both_crss():
    layers = {
        "sensors": layer([(1000, 300)]),
        "area": layer([box(0, 0, 2000, 400)]),
        "start": layer([LineString([(0, 0), (200, 0)])]),
        "goal": layer([(2000, 0)]),
    }
    paths = solved(reprojected(layers, 4326), model=mepgeo.Attenuated(1, 2))
    expected = solved(layers, model=mepgeo.Attenuated(1, 2))
    assert paths.exposure[0] == pytest.approx(expected.exposure[0], rel=2e-3)
    assert layers["area"].buffer(1e-4).covers(paths.to_crs(CRS))[0]
    assert layers["area"].to_crs(4326).geometry[0].buffer(1e-9).covers(paths.geometry[0])


@pytest.mark.parametrize(("crs", "from_true_north"), [(CRS, False), (4326, True)])
def test_which_north(crs, from_true_north):
    at = (X + 160_000, Y)  # where grid north is 2.5° east of true north
    camera = layer([(0, 0)], at=at).to_crs(crs)
    site = mepgeo.Site(camera, model=mepgeo.Boolean(200, azimuth="0-90"))
    seen = site.exposure(layer([LineString([(-50, 100), (50, 100)])], at=at))[0]
    lon, lat = camera.to_crs(4326).get_coordinates().iloc[0]
    turn = pyproj.Proj(CRS).get_factors(lon, lat).meridian_convergence
    assert seen == pytest.approx(50 + from_true_north * 100 * np.tan(np.radians(turn)), abs=0.03)


def test_no_crs(tmp_path):
    bare = clean(None)
    with refused("no CRS.*crs="):
        site_of(bare)
    with refused("Obstacles has no CRS.*crs='EPSG:32633'"):
        site_of(clean() | {"obstacles": bare["obstacles"]})
    assert score(bare["sensors"], crs=CRS) == same_as_clean()
    with pytest.warns(UserWarning, match="crs"):
        bare["sensors"].to_file(tmp_path / "s.gpkg")
        bare["sensors"].to_file(tmp_path / "s.geojson")
    for name in ("s.gpkg", "s.geojson"):
        with refused("no CRS"):
            score(tmp_path / name)
        assert score(tmp_path / name, crs=CRS) == same_as_clean()


@pytest.mark.parametrize(
    "roles", [("sensors",), ("area",), ("obstacles",), ("goal",), tuple(clean())]
)
@pytest.mark.parametrize("label", [CRS, 3857])
def test_degrees_labelled_as_metres(roles, label):
    layers = reprojected(clean(), label)
    for role in roles:
        layers[role] = layers[role].to_crs(4326).set_crs(label, allow_override=True)
    with refused("look like degrees"):
        solved(layers)


def test_metres_labelled_as_degrees():
    with refused("look like metres"):
        site_of(clean(4326))


@pytest.mark.parametrize("role", list(clean()))
@pytest.mark.parametrize("crs", [CRS, 4326])
def test_one_layer_with_x_and_y_swapped(role, crs):
    layers = reprojected(clean(), crs)
    with refused("swapped"):
        solved(layers | {role: swapped(layers[role])})


@pytest.mark.parametrize("layers", [clean(), reprojected(clean(DATE_LINE, (0, 0)), 4326)])
def test_every_layer_with_x_and_y_swapped(layers):
    with refused("swapped"):
        site_of({role: swapped(frame) for role, frame in layers.items()})


@pytest.mark.parametrize("crs", [CRS, 4326])
@pytest.mark.parametrize("area", [True, False])
def test_a_stray_sensor_at_the_origin(crs, area):
    layers = reprojected(clean(), crs)
    sensors = layers["sensors"]
    stray = pd.concat(
        [sensors, sensors[:1].set_geometry([Point(0, 0)], crs=crs)], ignore_index=True
    )
    options = {"area": layers["area"] if area else None}
    with warns("row 3: a stray"):
        assert score(stray, **options) == pytest.approx(score(sensors, **options))


def test_layers_that_do_not_overlap():
    with refused("do not overlap: they are 100 km apart"):
        site_of(clean() | {"obstacles": clean(at=(X + 100_000, Y))["obstacles"]})
    with refused("do not overlap"):
        site_of(clean() | {"sensors": clean("EPSG:32634")["sensors"]})
    with warns("does not overlap"):
        site_of(clean() | {"obstacles": clean(at=(X + 500, Y))["obstacles"]})


def test_coordinates_typed_in_degrees_on_a_projected_site():
    with refused("sensors' CRS, not in degrees"):
        site_of(clean()).solve((15.001, 59.99))


def test_small_coordinates_in_a_real_crs_are_accepted():
    sensors = gpd.GeoSeries(shapely.points([(0, 0), (3, 4)]), crs=CRS)
    site = mepgeo.Site(sensors, area=box(0, 0, 10, 10), model=UNIFORM)
    assert site.exposure(LineString([(1, 1), (9, 1)])) == pytest.approx([16])


@pytest.mark.parametrize("fence", [[(20, -9), (25, 60)], [(75, 89), (70, 20)]])
def test_a_fence_that_meets_a_reprojected_edge_is_not_crossed(fence):
    layers = clean() | {"obstacles": layer([LineString(fence)])}
    paths = solved(reprojected(layers, 4326))
    assert not paths.intersects(layers["obstacles"].to_crs(4326).geometry[0]).any()
    assert paths.exposure[0] == pytest.approx(solved(layers).exposure[0], rel=1e-3)


@pytest.mark.parametrize("degrees", [20, 60, 100, 120])
def test_turning_the_site_changes_nothing(degrees, exposure):
    layers = {r: f.set_geometry(f.rotate(degrees, origin=(X, Y))) for r, f in clean().items()}
    assert solved(layers).exposure[0] == pytest.approx(exposure, rel=1e-3)
