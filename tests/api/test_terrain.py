"""Terrain and heights through every function and command."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
import shapely
from shapely import LineString, box
from support.layers import X, Y, command, layer, quietly, refused, save, site_of, solved, warns
from support.terrains import ACROSS, IN_VIEW, RIDGE_MAST, masts, ridge, sampled, yard

import mepgeo

LOW = mepgeo.Target(target_height=1)
HIDDEN = 80 - IN_VIEW  # metres across the ridge's shadow


@pytest.fixture
def terrain(tmp_path):
    return mepgeo.Terrain(sampled(tmp_path / "ridge.tif", ridge), curvature=0)


@pytest.fixture
def slope(tmp_path):
    """A plane that rises by 1 in 5 to the east, where exposure is time."""
    return yard(masts([(50, 40)], 30.0)), sampled(tmp_path / "slope.tif", lambda x, y: x / 5)


def test_a_path_has_the_targets_elevation_all_along(terrain):
    (path,) = solved(yard(RIDGE_MAST), terrain=terrain, target=LOW).itertuples()
    x, y, z = shapely.get_coordinates(path.geometry, include_z=True).T
    assert (path.exposure, path.seen_m) == pytest.approx((IN_VIEW, IN_VIEW), rel=2e-4)
    assert z == pytest.approx(ridge(x - X, y - Y) + 1) and z.max() > 206.5


def test_a_flat_dem_with_no_curvature_changes_nothing_but_z(tmp_path):
    sensors = masts([(40, 20), (60, 55)], [4.0, 9.0], model="attenuated", mu=2, **{"lambda": 9})
    layers = yard(sensors) | {"obstacles": layer([box(45, 30, 55, 42)], height=[2.5])}
    flat = mepgeo.Terrain(sampled(tmp_path / "d.tif", lambda x, y: 300), curvature=0)
    with quietly():
        on, off = (
            solved(layers, terrain=each, target=LOW, occlusion=True) for each in (flat, None)
        )
    assert on["exposure"][0] == off["exposure"][0]
    assert (on.geometry[0].coords[0][2], off.geometry[0].coords[0][2]) == (301, 1)


@pytest.mark.slow
def test_a_named_target_has_its_height_on_a_dem(terrain):
    paths = [
        solved(yard(RIDGE_MAST), terrain=terrain, target=name) for name in ("crawler", "walker")
    ]
    assert [path.geometry[0].coords[0][2] for path in paths] == pytest.approx([200.4, 201.7])
    assert paths[0]["exposure"][0] < paths[1]["exposure"][0] - 5


def test_coverage_and_the_intensity_raster_show_the_viewshed(terrain, tmp_path):
    site = site_of(yard(RIDGE_MAST), terrain=terrain, target=LOW)
    assert site.coverage()["area_m2"][0] == pytest.approx(80 * (100 - HIDDEN), rel=1e-4)
    site.intensity_to_geotiff(tmp_path / "i.tif", 1)
    with rasterio.open(tmp_path / "i.tif") as raster:
        values = [
            value[0]
            for value in raster.sample([(X + x, Y + 9.5) for x in (42.5, 43.5, 80.5, 81.5)])
        ]
        assert values == [1, 0, 0, 1] and raster.tags()["terrain"] == "ridge.tif"


def test_the_way_up_is_not_the_way_down(slope):
    site = site_of(slope[0], terrain=slope[1], target=mepgeo.Target(slope_model="tobler"))
    scores = site.score(pd.concat([ACROSS, ACROSS.reverse().to_frame("geometry")]))
    assert scores["exposure"].tolist() == pytest.approx(80 * np.exp([0.7, 0.35]))
    assert scores["duration_s"].tolist() == pytest.approx(scores["exposure"] / 1.4)


@pytest.mark.slow
def test_a_corridor_on_a_slope_adds_the_way_there_to_the_way_on(slope, tmp_path):
    layers, dem = slope
    site = site_of(layers, terrain=dem, target=mepgeo.Target(slope_model="tobler"))
    files = mepgeo.Outputs(field=tmp_path / "via.tif", plot=tmp_path / "map.png", cell_size=1)
    with quietly():
        mepgeo.corridor(site, layers["start"], layers["goal"], count=2, outputs=files)
    with rasterio.open(tmp_path / "via.tif") as raster:
        via = [value[0] for value in raster.sample([(X + 20.5, Y + 40.5), (X + 95.5, Y + 40.5)])]
    up, down = np.exp([0.7, 0.35])
    assert via == pytest.approx([80 * up, 85.5 * up + 5.5 * down], rel=0.01)


def test_ground_that_is_too_steep(terrain):
    site = site_of(yard(RIDGE_MAST), terrain=terrain, target=mepgeo.Target(max_slope=30))
    with warns("crosses ground steeper than 30°"):
        assert site.score(ACROSS)["status"][0] == "trespass"
    for goal, reason in (
        ((90, 40), "ground steeper than 30° closes every way"),
        ((45, 40), "goal is on ground steeper"),
    ):
        with pytest.raises(mepgeo.UnreachableError, match=f"{reason}.*max_slope"):
            site.solve(layer([goal]), accuracy="draft").paths(layer([(10, 40)]))
    site = site_of(yard(RIDGE_MAST), terrain=terrain, target=mepgeo.Target(max_slope=31))
    assert site.score(ACROSS)["status"][0] == "ok"


@pytest.mark.slow
def test_a_path_under_cover_is_warned_of(tmp_path):
    wood = mepgeo.Terrain(canopy=sampled(tmp_path / "c.tif", lambda x, y: 9.0 * (abs(x - 50) < 10)))
    with warns("of the path is under the surface.*add its footprint"):
        solved(yard(RIDGE_MAST), terrain=wood, target=LOW)


@pytest.mark.slow
def test_critical_knows_that_a_hidden_sensor_does_not_matter(terrain, tmp_path):
    layers = yard(masts([(1, 40), (99, 40)], [11.0, 2.0]), start=(55, 40), goal=(75, 40))
    files = mepgeo.Outputs(profile_plot=tmp_path / "profile.png", plot=tmp_path / "map.png")
    with quietly():
        site = site_of(layers | {"area": layer([box(52, 0, 80, 80)])}, terrain=terrain, target=LOW)
        found = mepgeo.critical(
            site, layers["start"], layers["goal"], accuracy="draft", executor=1, outputs=files
        )
    assert found.sensors[["sensor", "share", "exposure_without"]].to_numpy() == pytest.approx(
        np.array([[1, 1, 0], [0, 0, 20]])
    )
    assert found.profile["ground_m"].tolist() == pytest.approx([200] * len(found.profile))


@pytest.mark.slow
@pytest.mark.parametrize(("height", "until"), [(2.0, None), (30.0, None), (2.0, 15.0)])
def test_place_takes_the_mast_that_sees_the_route(terrain, height, until):
    layers = yard(RIDGE_MAST, start=(55, 40), goal=(75, 40))
    site = site_of(layers, terrain=terrain, target=LOW)
    poles = layer([(25, 40), (5, 5), *([(99, 78)] if height < 10 else [])])
    with quietly():
        found = mepgeo.place(
            site,
            layers["start"],
            layers["goal"],
            model={"height": height},
            until=until,
            candidates=poles,
            accuracy="draft",
            executor=1,
        )
    assert found.exposure_before == 0 and found.exposure == pytest.approx(20, rel=1e-3)
    assert found.sensors["height"].tolist() == [height]
    assert (found.sensors.geometry.x[0] - X > 41) == (height < 10)


def test_stretches_in_a_ridges_shadow(terrain):
    site = site_of(yard(RIDGE_MAST), terrain=terrain, target=LOW)
    road = layer([LineString([(10, 70), (90, 70)])])
    pieces = site.solve(layer([(60, 10)]), accuracy="draft").stretches(road, stretch_length=50)
    assert pieces["length_m"][pieces["unseen"]].tolist() == pytest.approx([HIDDEN], abs=0.05)


@pytest.mark.slow
def test_the_command_writes_lines_with_z_and_keeps_its_dem(terrain, tmp_path, capsys):
    words = ["solve", save(yard(RIDGE_MAST), tmp_path / "s.gpkg"), "--dem", terrain.dem]
    words += ["--target-height", 1, "--curvature", 0, "--accuracy", "draft"]
    for name in ("p.gpkg", "p.shp", "p.geojson"):
        assert command(capsys, *words, "--path", tmp_path / name)[0] == 0
        (path,) = gpd.read_file(tmp_path / name).itertuples()
        assert (
            path.exposure == pytest.approx(IN_VIEW, rel=2e-3) and path.geometry.coords[0][2] == 201
        )
    assert command(capsys, *words, "--field", terrain.dem, "--overwrite")[0] != 0


def test_the_published_scheme_is_refused_on_terrain(terrain):
    with refused("knows no terrain"):
        site_of(yard(RIDGE_MAST), terrain=terrain).solve(layer([(90, 40)]), scheme="fixed-step")


@pytest.mark.slow
def test_batches_and_studies(terrain, tmp_path, capsys):
    site, table = save(yard(RIDGE_MAST), tmp_path / "s.gpkg"), tmp_path / "table.csv"
    table.write_text("name,dem,target_height,curvature\nridge,ridge.tif,1,0\nlevel,,1,\n")
    options = ["--accuracy", "draft", "--workers", 2]
    for height, expected in ((ridge, IN_VIEW), (lambda x, y: 200, 80)):  # a new DEM is noticed
        sampled(terrain.dem, height)
        assert command(capsys, "batch", table, site, "--out", tmp_path / "b", *options)[0] == 0
        paths = gpd.read_file(tmp_path / "b" / "paths.gpkg")
        assert paths["exposure"].tolist() == pytest.approx([expected, 80], rel=2e-3)
        assert [line.coords[0][2] for line in paths.geometry] == [201, 1]
    words = ["--dem", sampled(terrain.dem, ridge), "--target-height", 1, "--failure-rate", 0.5]
    assert (
        command(capsys, "study", site, *words, "--trials", 6, "--out", tmp_path / "s", *options)[0]
        == 0
    )
    paths = gpd.read_file(tmp_path / "s" / "paths.gpkg")
    assert set(paths["exposure"].round()) == {0, round(IN_VIEW)} and paths.has_z.all()


def test_a_long_solve_reports_progress_and_can_be_cancelled(terrain):
    steps = []

    def stop(fraction, step):
        steps.append(step)
        if steps.count("Tracing the lines of sight") == 2:
            raise mepgeo.Cancelled

    with pytest.raises(mepgeo.Cancelled):
        site_of(yard(RIDGE_MAST), terrain=terrain).solve(layer([(90, 40)]), progress=stop)


def test_a_path_that_is_scored_on_the_level_does_not_keep_its_seconds_on_the_slope(slope):
    layers, dem = slope
    walked = site_of(layers, terrain=dem, target=mepgeo.Target(slope_model="tobler")).score(ACROSS)
    again = site_of(layers, target=LOW).score(walked)
    assert "seen_s" not in again and again["route_seen_s"][0] == walked["seen_s"][0]


@pytest.mark.slow
def test_a_dem_in_a_geopackage_is_drawn(tmp_path):
    rasterio.shutil.copy(sampled(tmp_path / "d.tif", ridge, dtype="float32"), tmp_path / "d.gpkg")
    site = site_of(yard(RIDGE_MAST), terrain=tmp_path / "d.gpkg")
    site.solve(layer([(90, 40)]), accuracy="draft").plot(tmp_path / "map.png")
    assert (tmp_path / "map.png").stat().st_size > 10_000
