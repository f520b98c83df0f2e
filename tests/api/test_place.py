from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from support.grounds import gated, plain_solve, uniform, with_more
from support.layers import X, Y, clean, command, layer, quietly, refused, save, site_of, warns

import mepgeo
from mepgeo.analysis.placing import trials
from mepgeo.model.scene import Scene
from mepgeo.sensing.sensors import Sensors

POLES = [(25, 55), (35, 65), (50, 60), (65, 62), (75, 50), (50, 10), (68, 15)]


def place(layers, count, executor=1, site=None, **options):
    site = site or site_of(layers)
    with quietly():
        return mepgeo.place(
            site, layers["start"], layers["goal"], count, executor=executor, **options
        )


def assert_plain_solves_agree(layers, added, **options):
    for step, exposure in zip(added["step"], added["exposure"], strict=True):
        again = plain_solve(with_more(layers, added[:step]), **options)
        assert exposure == pytest.approx(again, rel=1e-3)


@pytest.mark.slow
def test_both_of_two_equal_routes_are_blocked():
    """A disc on a gate adds its diameter; anywhere else, the route goes round it."""
    layers = gated((19.9, 20.1), (59.9, 60.1))
    found = place(layers, 2, model=mepgeo.Boolean(5))
    assert sorted(found.sensors.geometry.y - Y) == pytest.approx([20, 60], abs=2.5)
    assert found.sensors["exposure"][0] == pytest.approx(found.exposure_before, rel=1e-3)
    assert found.exposure - found.exposure_before > 9.9


@pytest.mark.slow
def test_two_open_gaps_are_closed_though_neither_sensor_helps_alone():
    layers = uniform() | {"sensors": layer([(50, 40)], model=["boolean"], radius=[20.0])}
    found = place(layers, 2, model=mepgeo.Boolean(20), accuracy="draft")
    assert found.exposure_before == found.sensors["exposure"][0] == 0
    assert found.exposure > 10


@pytest.mark.slow
def test_it_matches_exhaustive_search():
    layers, poles = clean(), layer(POLES, model=["attenuated"] * 7, mu=2.0, **{"lambda": 9.0})
    found = place(layers, 3, model=mepgeo.Attenuated(9, 2), candidates=poles)
    every = [plain_solve(with_more(layers, poles.iloc[[*s]])) for s in combinations(range(7), 3)]
    assert found.exposure == pytest.approx(max(every), rel=2e-3)
    assert found.sensors.geometry.nunique() == 3
    assert_plain_solves_agree(layers, found.sensors)


def test_sensors_keep_to_open_ground_beyond_the_stand_off():
    layers = clean()
    found = place(layers, 1, stand_off=30)
    (point,) = found.sensors.geometry
    assert min(layers[end].distance(point)[0] for end in ("start", "goal")) >= 30
    assert layers["area"].contains(point)[0]
    assert not layers["obstacles"].intersects(point)[0]
    assert found.exposure > 1.2 * found.exposure_before


@pytest.mark.parametrize(
    "shape", [shapely.LineString([(30, 70), (70, 70)]), shapely.box(20, 5, 45, 45)]
)
def test_candidates_may_be_lines_or_polygons(shape):
    allowed = layer([shape])
    (point,) = place(clean(), 1, candidates=allowed).sensors.geometry
    assert allowed.distance(point)[0] < 1e-6


def test_a_camera_is_aimed_at_the_gate_from_where_it_can_see_it():
    layers = gated((39, 41))
    screen = layer([shapely.box(52, 43, 60, 44)])
    layers["obstacles"] = pd.concat([layers["obstacles"], screen], ignore_index=True)
    site = site_of(layers, occlusion=True)
    options = {"model": mepgeo.Boolean(18, fov=20), "candidates": layer([(56, 45), (50, 25)])}
    found = place(layers, 1, site=site, **options)
    assert found.sensors.geometry[0] == shapely.Point(X + 50, Y + 25)
    assert abs((found.sensors["azimuth"][0] + 180) % 360 - 180) < 20
    assert found.exposure > found.exposure_before + 4
    assert_plain_solves_agree(layers, found.sensors, occlusion=True)


def test_without_an_area_each_figure_has_the_area_of_a_plain_solve():
    layers = {role: frame for role, frame in clean().items() if role != "area"}
    found = place(layers, 1, candidates=layer([(50, 90), (50, -20)]))
    assert_plain_solves_agree(layers, found.sensors)


@pytest.mark.slow
def test_the_executor_changes_nothing():
    with ThreadPoolExecutor(3) as pool:
        plans = [place(clean(), 2, each, candidates=layer(POLES)) for each in (1, pool)]
    assert plans[0].sensors.equals(plans[1].sensors)


def test_impossible_requests_name_the_remedy():
    with refused("count must be"):
        place(clean(), 0)
    with refused("1 usable place .* Lower stand_off or count"):
        place(clean(), 2, candidates=layer([(6, 40), (50, 60), (50, 60)]))
    with refused("no usable places"):
        place(clean(), 1, stand_off=500)
    with refused("needs mu"):
        place(clean(), 1, model=mepgeo.Attenuated(lam=1))
    with refused("start touches the goal"):
        place(uniform() | {"start": layer([(90, 40)])}, 1)
    with refused("far from the site"):
        place(clean(), 1, candidates=layer([(5000, 5000)]))


def test_a_sensor_that_does_not_help_is_not_proposed():
    layers, options = uniform(), {"model": mepgeo.Boolean(2), "candidates": layer([(50, 70)])}
    with warns("No place was found"):
        found = mepgeo.place(site_of(layers), layers["start"], layers["goal"], **options)
    assert found.sensors.empty and found.exposure == found.exposure_before


def placed_by_command(layers, tmp_path, capsys, *flags):
    site = save(layers | {"poles": layer(POLES[2:4])}, tmp_path / "site.gpkg")
    flags += ("--candidates", f"{site}|layername=poles", "--sensors-out", tmp_path / "new.gpkg")
    status, result = command(capsys, "place", site, *flags)
    assert status == 0, result
    return result, gpd.read_file(tmp_path / "new.gpkg")


@pytest.mark.slow
def test_new_sensors_take_the_columns_and_the_crs_of_the_existing_ones(tmp_path, capsys):
    layers = {role: frame.to_crs(4326) for role, frame in clean().items()}
    layers["sensors"] = layers["sensors"].rename(columns={"lambda": "GAIN", "mu": "Mu"})
    flags = ["--field-map", "lambda=GAIN", "--param", "fov=90", "--plot", tmp_path / "plan.png"]
    result, added = placed_by_command(layers, tmp_path, capsys, *flags)
    assert {"GAIN", "Mu", "model", "azimuth", "fov"} < set(added.columns)
    assert added["exposure"][0] == result["exposure"] > result["exposure_before"]
    assert_plain_solves_agree(layers, added, field_map={"lambda": "GAIN"})


def test_the_new_model_does_not_leak_into_the_existing_layer(tmp_path, capsys):
    flags = ["--model", "boolean", "--param", "radius=12"]
    result, added = placed_by_command(clean(), tmp_path, capsys, *flags)
    assert result["exposure_before"] == pytest.approx(plain_solve(clean()))
    assert_plain_solves_agree(clean(), added)


def test_the_existing_defaults_do_not_leak_into_the_new_layer(tmp_path, capsys):
    flags = ["--existing-param", "radius=30", "--model", "attenuated"]
    flags += ["--param", "lambda=5", "--param", "mu=1"]
    _, added = placed_by_command(clean(), tmp_path, capsys, *flags)
    assert added["radius"][0] > 200
    assert_plain_solves_agree(clean(), added, model={"radius": 30})


def test_a_layer_with_no_model_shares_the_new_one(tmp_path, capsys):
    layers = clean() | {"sensors": clean()["sensors"][["geometry"]]}
    flags = ["--model", "attenuated", "--param", "lambda=4", "--param", "mu=2"]
    result, added = placed_by_command(layers, tmp_path, capsys, *flags)
    assert ["names no model" in warning for warning in result["warnings"]] == [True]
    assert_plain_solves_agree(layers, added, model=mepgeo.Attenuated(4, 2))


@pytest.mark.slow
def test_a_candidate_on_a_roof_or_outside_is_used_with_a_warning():
    layers, poles = clean(), layer([(50, 45), (50, 85)])
    with warns("on a roof"), warns("outside the area"):
        mepgeo.place(site_of(layers), layers["start"], layers["goal"], 2, candidates=poles)


@pytest.mark.slow
def test_a_plan_that_drafts_overrate_is_not_reported(monkeypatch):
    usual, random = trials.solve, np.random.default_rng(0)

    def overrating(shared, asked):
        found, is_draft = usual(shared, asked), asked.settings.accuracy == "draft"
        return found._replace(value=found.value * random.uniform(1, 1 + 0.5 * is_draft))

    monkeypatch.setattr(trials, "solve", overrating)
    layers = gated((19.9, 20.1))
    found = place(layers, 1, model=mepgeo.Boolean(5))
    assert found.exposure - found.exposure_before > 9
    assert_plain_solves_agree(layers, found.sensors)


def test_views_that_are_kept_from_another_network_change_no_exposure():
    random = np.random.default_rng(1)
    aims = {"azimuth": random.uniform(0, 360, 8), "fov": 120}
    cameras = Sensors.of(random.uniform((5, 5), (95, 40), (8, 2)), 1, lam=10, mu=1, **aims)
    ground = (shapely.box(0, 0, 100, 80), [shapely.box(40, 45, 50, 55)], np.array([True]))
    scene, line = Scene(cameras, *ground), random.uniform((0, 0), (100, 80), (30, 2))
    before = scene.intensity.along(line)
    turned = cameras.changed(azimuth=cameras.azimuth + 40 * (np.arange(8) % 2))
    for sensors in (turned, cameras[1:], cameras.changed(radius=30)):
        exposure = scene.with_sensors(sensors).intensity.along(line)
        assert exposure == Scene(sensors, *ground).intensity.along(line) != before
