import math

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from shapely import Point
from support.grounds import GOAL, START, gated, plain_solve, uniform
from support.layers import X, Y, clean, command, layer, quietly, refused, save, site_of, warns
from support.pictures import share_of_colour

import mepgeo
from mepgeo.plotting.map import PATH_COLOUR


def corridor(layers, **options):
    return mepgeo.corridor(site_of(layers), layers["start"], layers["goal"], **options)


def through(*points):
    return shapely.LineString([(10, 40), *points, (90, 40)]).length


@pytest.mark.parametrize("within", [1, 10])
def test_on_uniform_ground_the_corridor_is_an_ellipse(within):
    (row,) = corridor(uniform(), within=within, count=1).polygon.itertuples()
    major = 40 * (1 + within / 100)
    assert row.exposure == pytest.approx(2 * major, rel=1e-5)
    assert row.area_m2 == pytest.approx(math.pi * major * math.sqrt(major**2 - 1600), rel=0.02)
    assert row.geometry.is_valid
    assert row.geometry.area == pytest.approx(row.area_m2)


def test_each_cell_holds_the_best_route_through_it(tmp_path):
    corridor(uniform(), count=1).to_geotiff(tmp_path / "through.tif", 2)
    with rasterio.open(tmp_path / "through.tif") as raster:
        values = raster.read(1)
        x, y = np.array(raster.xy(*np.indices(values.shape).reshape(2, -1)))
    exact = sum(np.hypot(x - end[0], y - end[1]) for end in (START, GOAL))
    inside = (x < X + 100) & (y > Y)
    assert values.ravel()[inside] == pytest.approx(exact[inside], rel=0.005)
    assert np.nanmin(values) >= 80 * (1 - 1e-6)


def test_one_route_goes_through_each_gate():
    routes = corridor(gated((10, 14), (44, 48), (60, 64))).routes
    exact = [through((50, 44)), through((50, 60)), through((50, 14))]
    assert routes["exposure"].tolist() == pytest.approx(exact, rel=1e-4)
    assert routes["excess_pct"].tolist() == pytest.approx(
        [100 * (value / exact[0] - 1) for value in exact], abs=0.02
    )
    assert (routes["apart_pct"][1:] >= 30).all()


def test_a_close_variant_is_not_another_route():
    layers = gated((10, 14), (38, 39.3), (41.3, 43))
    with warns("Only 2 of the 3"):
        routes = corridor(layers).routes
    assert routes["exposure"][1] == pytest.approx(through((50, 14)), rel=1e-4)
    close = corridor(layers, separation=0.5).routes
    assert close["exposure"][1] == pytest.approx(through((50, 41.3)), rel=1e-4)


def test_the_polygon_stops_at_a_fence():
    layers = uniform() | {"obstacles": layer([shapely.box(20, 42, 80, 70).exterior])}
    polygon = corridor(layers, count=1).polygon.geometry[0]
    assert polygon.contains(Point(X + 50, Y + 41.99))
    assert not polygon.intersects(shapely.box(X + 20, Y + 42, X + 80, Y + 70))


def test_the_cell_values_are_those_of_two_plain_solves(tmp_path):
    layers = clean()
    corridor(layers, count=1).to_geotiff(tmp_path / "through.tif", 1)
    with rasterio.open(tmp_path / "through.tif") as raster:
        for via in [(20.5, 70.5), (50.5, 5.5), (70.5, 50.5)]:
            halves = [plain_solve(layers | {end: layer([via])}) for end in ("start", "goal")]
            (value,) = next(raster.sample([(X + via[0], Y + via[1])]))
            assert value == pytest.approx(sum(halves), rel=0.01)
        assert np.isnan(next(raster.sample([(X + 50, Y + 40)])))


def test_unwatched_ground_is_the_corridor_of_a_free_route():
    layers = uniform() | {"sensors": layer([(50, 40)], model=["boolean"], radius=[20.0])}
    found = corridor(layers, count=2)
    assert found.routes["exposure"].tolist() == [0, 0]
    assert found.polygon["area_m2"][0] == pytest.approx(8000 - math.pi * 400, rel=0.01)


def test_several_starts_share_one_corridor():
    layers = uniform() | {"start": layer([(10, 10), (12, 70)])}
    found = corridor(layers, count=2)
    exact = [math.hypot(78, 30), math.hypot(80, 30)]
    assert found.routes["exposure"].tolist() == pytest.approx(exact, rel=1e-4)
    assert found.polygon.geometry[0].contains(shapely.union_all(layers["start"].geometry))


def test_a_start_on_the_goal_has_a_corridor_of_no_size():
    with quietly():
        found = corridor(uniform() | {"start": layer([(90, 40)])})
    assert found.routes["length_m"].tolist() == [0]
    assert found.polygon["area_m2"][0] < 0.01


@pytest.mark.parametrize(
    "wrong", [{"within": -1}, {"count": 0}, {"count": 1.5}, {"difference": 100}, {"separation": 0}]
)
def test_impossible_options_are_refused(wrong):
    with refused(next(iter(wrong))):
        corridor(uniform(), **wrong)


@pytest.mark.slow
def test_the_command_writes_what_it_reports(tmp_path, capsys):
    layers = {role: frame.to_crs(4326) for role, frame in clean().items()}
    site = save(layers, tmp_path / "site.gpkg")
    files = {"--path": "r.gpkg", "--polygon": "c.geojson", "--field": "c.tif", "--plot": "c.png"}
    flags = [word for flag, name in files.items() for word in (flag, tmp_path / name)]
    status, result = command(capsys, "corridor", site, "--cell-size", 1, *flags)
    assert status == 0
    assert share_of_colour(tmp_path / "c.png", PATH_COLOUR) > 1e-4
    assert result["exposure"] == pytest.approx(plain_solve(layers), rel=1e-4)
    scores = command(capsys, "score", site, "--routes", tmp_path / "r.gpkg")[1]["paths"]
    for reported, score in zip(result["paths"], scores, strict=True):
        assert score["status"] == "ok"
        assert score["exposure"] == pytest.approx(reported["exposure"], rel=1e-5)
    polygon = gpd.read_file(tmp_path / "c.geojson").to_crs(32633)
    assert polygon.area[0] == pytest.approx(result["corridor"]["area_m2"], rel=0.002)
