"""A response that the user brings: a curve over distance, or a raster over the ground."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import PchipInterpolator
from shapely import box
from support.layers import UNIFORM, command, layer, refused
from support.terrains import line, sampled

import mepgeo

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.MepgeoWarning")

POLE, SQUARE = layer([(0, 0)]), layer([box(-80, -80, 80, 80)])
SPIRAL = math.hypot(math.log(2), math.pi / 2)
TEST = "0:0.99, 200:0.9, 500:0.5, 900:0"
RANGE_TEST = PchipInterpolator([0, 200, 500, 900], [0.99, 0.9, 0.5, 0])
AWAY = line((100, 0), (1000, 0))
YARD, START, GOAL = layer([box(0, 0, 100, 80)]), layer([(10, 40)]), layer([(90, 40)])


def spiral(site):
    return site.solve(layer([(0, 40)])).paths(layer([(20, 0)]))["exposure"][0]


def test_a_curve_of_one_over_the_distance_gives_the_spiral():
    curve = mepgeo.Curve.from_function(lambda d: 1 / d, 200)
    assert spiral(mepgeo.Site(POLE, area=SQUARE, model=curve)) == pytest.approx(SPIRAL, rel=1e-4)


@pytest.mark.parametrize(
    "text", [TEST, "0:0,99; 200:0,9; 500:0,5; 900:0", "0m:99% 200:90% 500:50% 900:0", f"{{{TEST}}}"]
)
def test_a_range_test_as_people_write_it(text):
    site = mepgeo.Site(POLE.assign(model="curve", curve=text))
    assert site.exposure(AWAY)[0] == pytest.approx(RANGE_TEST.integrate(100, 900), rel=1e-6)


def test_a_table_serves_the_sensors_that_have_no_curve(tmp_path, capsys):
    table = pd.DataFrame({"Distance (km)": [0, 0.2, 0.5, 0.9], "response": [0.99, 0.9, 0.5, 0]})
    table.to_csv(tmp_path / "test.csv", index=False, sep=";", decimal=",")
    layer([(0, 0), (0, 0)], curve=[None, "0:2, 150:2"]).to_file(tmp_path / "sensors.gpkg")
    AWAY.to_file(tmp_path / "away.gpkg")
    files = ["--sensors", tmp_path / "sensors.gpkg", "--routes", tmp_path / "away.gpkg"]
    (row,) = command(capsys, "score", *files, "--curve", tmp_path / "test.csv")[1]["paths"]
    assert row["exposure"] == pytest.approx(RANGE_TEST.integrate(100, 900) + 2 * 50, rel=1e-6)


def test_a_gap_in_a_table_is_refused_with_its_row(tmp_path):
    (tmp_path / "test.csv").write_text("distance,response\n-,-\n0,1\n50,\n90,0\n")
    with refused("row 4: a distance or a response is missing"):
        mepgeo.Site(POLE, curve=tmp_path / "test.csv")


@pytest.mark.parametrize("rule", ["all", "max"])
def test_a_curve_may_rise(rule):
    metres, responses = [0, 4, 9, 14, 20, 30], [0, 0, 0.9, 0.2, 0.6, 0]
    xy = np.random.default_rng(3).uniform(0, (100, 80), (60, 2))
    site = mepgeo.Site(
        layer(list(map(tuple, xy))), model=mepgeo.Curve(metres, responses), intensity=rule
    )
    x = 10 + (np.arange(40_000) + 0.5) / 500
    each = PchipInterpolator(metres, responses)(
        np.hypot(x[:, None] - xy[:, 0], 40 - xy[:, 1]).clip(0, 30)
    )
    expected = 80 * (each.sum(axis=1) if rule == "all" else each.max(axis=1)).mean()
    assert site.exposure(line((10, 40), (90, 40)))[0] == pytest.approx(expected, rel=1e-5)


def test_a_route_keeps_to_the_dip_of_a_curve():
    """The response times the distance is least at 20 m, so a circle there is the best path."""
    curve = mepgeo.Curve.from_function(lambda d: (1 + (d - 20) ** 2 / 4) / d, 60)
    site = mepgeo.Site(POLE, area=layer([box(-40, -40, 40, 40)]), model=curve)
    found = site.solve(layer([(0, 20)])).paths(layer([(20, 0)]))["exposure"][0]
    assert found == pytest.approx(math.pi / 2, rel=2e-4)


def test_a_site_saves_its_curve(tmp_path):
    curve = mepgeo.Curve([0, 200, 500, 900], [0.99, 0.9, 0.5, 0], detect_time=60)
    mepgeo.save_site(tmp_path / "line.gpkg", POLE, model=curve)
    found = mepgeo.Site.open(tmp_path / "line.gpkg").exposure(AWAY)[0]
    assert found == pytest.approx(RANGE_TEST.integrate(100, 900) / 1.4 / 60, rel=1e-6)


def test_a_curve_holds_on_terrain(tmp_path):
    dem = sampled(tmp_path / "dem.tif", lambda x, y: 100 + 0 * x, 20, (-100, -100, 1100, 100))
    sensor, fish = POLE.assign(curve=TEST, height=2), mepgeo.Target(target_height=2)
    found = mepgeo.Site(sensor, terrain=dem, target=fish).exposure(AWAY)[0]
    assert found == pytest.approx(RANGE_TEST.integrate(100, 900), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0:1, 500:0.5, 200:0.2", "do not rise: 200 m follows 500 m. Put them in order"),
        ("0:1, 200:0.5, 200:0.2", "do not rise"),
        ("0:0, 200:0", "0 at every distance"),
        ("0:1, 200:-1", "negative"),
        ("0:1", "from 2 to"),
        ("strong", "Write 0:0.99"),
    ],
)
def test_a_bad_curve_is_refused_with_its_feature(text, reason):
    with refused(f"row 1.*{reason}"):
        mepgeo.Site(layer([(0, 0), (9, 9)], model="curve", curve=[TEST, text]))


def test_a_bad_curve_is_refused_in_python():
    with refused("do not rise"):
        mepgeo.Curve([0, 20, 10], [1, 0.5, 0])
    with refused("needs a curve"):
        mepgeo.Site(POLE, model="curve")


@pytest.mark.slow
def test_a_background_of_one_over_the_distance_gives_the_spiral(tmp_path):
    file = sampled(tmp_path / "b.tif", lambda x, y: 1 / np.hypot(x, y), 0.5, (-60, -60, 60, 60))
    assert spiral(mepgeo.Site(background=file)) == pytest.approx(SPIRAL, rel=3e-4)


def test_a_background_is_bilinear_and_adds_to_the_sensors(tmp_path):
    file = sampled(tmp_path / "b.tif", lambda x, y: (x + 20) * (y + 20) / 1000, 10)
    site = mepgeo.Site(POLE, area=YARD, model=UNIFORM, background=file)
    expected = math.sqrt(2) * ((90**3 - 30**3) / 3000 + 60)
    assert site.exposure(line((10, 10), (70, 70)))[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_ground_with_no_data_is_closed(tmp_path):
    lake = lambda x, y: np.where((np.abs(x - 50) < 10) & (np.abs(y - 40) < 20), -1.0, 2.0)  # noqa: E731
    site = mepgeo.Site(area=YARD, background=sampled(tmp_path / "b.tif", lake, nodata=-1))
    found = site.solve(GOAL).paths(START)["exposure"][0]
    assert found == pytest.approx(2 * (2 * math.hypot(30, 20) + 20), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["beam", "timed", "vehicle", "flight", "response"])
def test_a_background_counts_in_every_solver(kind, tmp_path):
    options = {"background": sampled(tmp_path / "b.tif", lambda x, y: 0.02 + 0 * x)}
    expected, column = 0.02 * 80, "exposure"
    if kind == "beam":
        options["detectors"] = line((50, -5), (50, 85)).assign(pd=0.5)
        expected = expected / 1.4 + math.log(2)
    elif kind == "timed":
        options |= {"sensors": POLE, "model": mepgeo.Boolean(1, duty=0.5, period=9)}
        options["timing"] = "known"
    elif kind == "response":
        options["detection"] = mepgeo.Detection(response_time=20)
        expected, column = 0.02 * (80 - 28), "timely_exposure"
    else:
        more = {"turn_radius": 5} if kind == "vehicle" else {"altitude": (10, 30)}
        options["target"] = mepgeo.Target(**more)
    found = mepgeo.solve(mepgeo.Site(area=YARD, **options), START, GOAL).paths[column][0]
    assert found == pytest.approx(expected, rel=2e-3)


def test_a_negative_background_is_refused_with_its_place(tmp_path):
    file = sampled(tmp_path / "dB.tif", lambda x, y: np.where((x == 31) & (y == 41), -70, 1.0))
    with refused(r"holds -70 at 500031, 6650041.*decibels"):
        mepgeo.Site(area=YARD, background=file)
