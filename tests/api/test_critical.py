import math
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from support.grounds import discs, gated, plain_solve, uniform, with_more
from support.layers import clean, command, layer, quietly, save, site_of, warns
from support.pictures import share_of_colour

import mepgeo
from mepgeo.plotting.map import PATH_COLOUR


def critical(layers, executor=1, **options):
    site = site_of(layers, **options)
    return mepgeo.critical(site, layers["start"], layers["goal"], executor=executor)


def assert_plain_solves_agree(layers, found, **options):
    for row in found.sensors.itertuples():
        rest = layers | {"sensors": layers["sensors"].drop(index=row.sensor)}
        assert row.exposure_without == pytest.approx(plain_solve(rest, **options), rel=2e-4)


def test_a_sensor_that_the_path_avoids_can_be_the_critical_one():
    layers = with_more(gated((38, 42), (56, 60)), discs([(50, 40)], 8.0))
    found = critical(layers)
    guard = found.sensors.set_index("sensor").loc[1]
    assert found.exposure == pytest.approx(2 * math.hypot(40, 16), rel=1e-4)
    assert guard["share"] == 0
    assert guard["exposure_without"] == pytest.approx(80, rel=1e-4)
    assert guard["drop_pct"] == pytest.approx(100 * (1 - 80 / found.exposure), abs=0.02)
    assert found.failure_paths["sensor"].tolist() == [0, 1]


@pytest.mark.parametrize("rule", ["all", "max"])
@pytest.mark.slow
def test_skipped_sensors_really_do_not_matter(rule):
    xy = np.random.default_rng(3).uniform((0, 0), (100, 80), (30, 2))
    layers = with_more(uniform(), discs(list(map(tuple, xy)), 6.0))
    layers["sensors"].loc[0, "lambda"] = 0.3
    found = critical(layers, intensity=rule)
    assert 5 < found.sensors["solved"].sum() < 25
    assert found.sensors["share"].sum() == pytest.approx(1)
    assert (found.sensors["exposure_without"] <= found.exposure * (1 + 1e-6)).all()
    assert_plain_solves_agree(layers, found, intensity=rule)


def test_shares_and_profile_of_a_straight_path():
    layers = with_more(uniform(), discs([(10, 40)], 20.0))
    with warns("sits on a sensor"):
        found = critical(layers)
    assert found.sensors["share"].tolist() == pytest.approx([0.8, 0.2], abs=1e-4)
    walked = found.profile["distance_m"].to_numpy()
    assert found.profile["exposure"].to_numpy() == pytest.approx(
        walked + np.minimum(walked, 20), abs=0.01
    )
    clear = np.abs(walked - 20) > 0.01
    assert (found.profile["intensity"][clear] == np.where(walked < 20, 2, 1)[clear]).all()


def test_the_directions_of_one_camera_fail_together():
    camera = layer([(50, 40)], model=["boolean"], radius=[70.0], azimuth=["0;180"], fov=[170.0])
    layers = with_more(uniform(), camera)
    found = critical(layers)
    assert len(found.sensors) == 2
    assert_plain_solves_agree(layers, found)


def test_without_an_area_each_figure_has_the_area_of_a_plain_solve():
    layers = {role: frame for role, frame in clean().items() if role != "area"}
    with quietly():
        found = critical(layers)
    assert_plain_solves_agree(layers, found)


def test_an_open_site_does_not_look_robust(tmp_path):
    layers = uniform() | {"sensors": discs([(50, 40), (20, 70)], [5, 8])}
    with warns("There is an unseen route.* open with every sensor working"):
        found = mepgeo.critical(site_of(layers), layers["start"], layers["goal"], executor=1)
    assert found.sensors["drop_pct"].isna().all() and found.failure_paths.empty
    assert list(found.sensors["opens_m2"]) == pytest.approx([np.pi * 64, np.pi * 25], rel=0.1)
    found.plot(tmp_path / "map.svg")
    found.plot_profile(tmp_path / "profile.svg")
    assert "a route is unseen" in (tmp_path / "map.svg").read_text()
    assert "exposure 0 over 80" in (tmp_path / "profile.svg").read_text()


def test_the_executor_changes_nothing():
    with ThreadPoolExecutor(3) as pool:
        assert critical(clean(), pool).sensors.equals(critical(clean()).sensors)


def test_the_command_writes_what_it_reports(tmp_path, capsys):
    layers = clean()
    layers["sensors"]["rank"] = ["a", "b", "c"]
    site = save(layers, tmp_path / "site.gpkg")
    files = {"--sensors-out": "s.gpkg", "--failure-paths": "f.gpkg", "--profile": "p.csv"}
    files |= {"--profile-plot": "p.png", "--plot": "m.png", "--path": "p.shp"}
    flags = [word for flag, name in files.items() for word in (flag, tmp_path / name)]
    status, result = command(capsys, "critical", site, *flags)
    assert status == 0
    assert share_of_colour(tmp_path / "p.png", PATH_COLOUR) > 1e-4
    assert share_of_colour(tmp_path / "m.png", PATH_COLOUR) > 1e-4
    written = gpd.read_file(tmp_path / "s.gpkg")
    names = [row.pop("name") for row in result["sensors"]]
    assert names == [f"Sensor {fid}" for fid in written["sensor"]]
    assert written[list(result["sensors"][0])].to_dict("records") == result["sensors"]
    assert written["sensor_rank"].tolist() == ["abc"[fid - 1] for fid in written["sensor"]]
    assert written["drop_pct"].is_monotonic_decreasing
    profile = pd.read_csv(tmp_path / "p.csv")
    assert profile["exposure"].iloc[-1] == pytest.approx(result["exposure"], rel=1e-5)
