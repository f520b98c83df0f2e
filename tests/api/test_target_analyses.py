"""Every analysis heeds the body, the fences, the zones and the response, as a plain solve does."""

import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString, box
from support.grounds import speed_raster, with_more
from support.layers import clean, command, layer, quietly, save, site_of, solved
from support.work import Here

import mepgeo

pytestmark = pytest.mark.slow

FENCE = LineString([(70, -5), (66, 40), (72, 85)])
LAYERS = clean() | {"obstacles": layer([box(40, 30, 60, 55), FENCE], delay=[None, 12])}
MARSH = layer([box(10, 45, 35, 80)], speed_factor=[0.4])
OPTIONS = {
    "target": mepgeo.Target("walker", breach=True, zones=MARSH),
    "detection": mepgeo.Detection(detection_rate=0.5, response_time=14, task_time=4),
}
FLAGS = ["--target", "walker", "--breach", "--detection-rate", 0.5]
FLAGS += ["--response-time", 14, "--task-time", 4]
FIGURES = ["exposure", "duration_s", "seen_m", "seen_s", "p_detect", "timely_exposure", "p_timely"]
ENDS = (LAYERS["start"], LAYERS["goal"])


def plain(layers=LAYERS):
    with quietly():
        return solved(layers, **OPTIONS).iloc[0]


@pytest.fixture(scope="module")
def trip():
    return plain()


@pytest.fixture
def file(tmp_path):
    return save(LAYERS | {"zones": MARSH}, tmp_path / "site.gpkg")


def assert_same(row, trip):
    assert [row[name] for name in FIGURES] == pytest.approx(list(trip[FIGURES]), rel=2e-3)
    assert row["breaches"] == trip["breaches"] == 1


def test_score_gives_a_path_its_own_figures(trip):
    route = gpd.GeoSeries([trip.geometry], crs=MARSH.crs)
    assert_same(site_of(LAYERS, **OPTIONS).score(route).iloc[0], trip)


@pytest.mark.parametrize("name", ["solve", "corridor", "critical", "place"])
def test_each_command_writes_the_figures_the_breaches_and_the_critical_point(
    name, trip, file, tmp_path, capsys
):
    out = {flag: tmp_path / f"{flag}.gpkg" for flag in ("path", "breaches", "critical-points")}
    flags = [word for flag, path in out.items() for word in (f"--{flag}", path)]
    flags += ["--zones", f"{file}|layername=zones", "--plot", tmp_path / "map.png"]
    flags += ["--workers", 1] if name in ("critical", "place") else []
    flags += ["--candidates", f"{file}|layername=sensors"] if name == "place" else []
    status, result = command(capsys, name, file, *FLAGS, *flags)
    assert status == 0 and "in time" in result["finding"]
    assert_same(gpd.read_file(out["path"]).iloc[0], trip)
    breach, late = (gpd.read_file(out[flag]).iloc[0] for flag in ("breaches", "critical-points"))
    assert breach.delay_s == pytest.approx(12) and breach.obstacle == "2"
    assert breach.geometry.distance(LAYERS["obstacles"].geometry[1]) < 1e-3
    assert late.time_s == pytest.approx(trip.duration_s - 10, rel=2e-3)


def test_the_corridor_holds_its_routes(trip):
    found = mepgeo.corridor(site_of(LAYERS, **OPTIONS), *ENDS, within=5)
    assert found.exposure == pytest.approx(trip.timely_exposure, rel=1e-4)
    ground, late = found.polygon.geometry[0], trip.geometry.interpolate(-10)
    assert ground.buffer(0.05).covers(trip.geometry) and ground.covers(late.buffer(0.3))
    assert found.polygon["area_m2"][0] < 0.5 * 100 * 80


def test_each_failure_is_a_plain_solve():
    found = mepgeo.critical(site_of(LAYERS, **OPTIONS), *ENDS, executor=1)
    for row in found.sensors.itertuples():
        rest = LAYERS | {"sensors": LAYERS["sensors"].drop(index=row.sensor)}
        assert row.exposure_without == pytest.approx(plain(rest).timely_exposure, rel=5e-4)
    assert found.sensors["share"].sum() == pytest.approx(1)
    assert found.profile["time_s"].iloc[-1] == pytest.approx(found.paths["duration_s"][0])
    assert found.profile["exposure"].iloc[-1] == pytest.approx(found.paths["exposure"][0], 1e-3)


def test_the_best_pole_is_that_of_plain_solves():
    poles = layer([(20, 70), (50, 8), (68, 70), (68, 8), (88, 60)])
    new = poles.assign(model="attenuated", mu=2.0, **{"lambda": 20.0})
    model = mepgeo.Attenuated(lam=20, mu=2)
    found = mepgeo.place(
        site_of(LAYERS, **OPTIONS), *ENDS, model=model, candidates=poles, executor=1
    )
    each = [plain(with_more(LAYERS, new[i : i + 1])).timely_exposure for i in range(len(new))]
    assert found.exposure == pytest.approx(max(each), rel=5e-4)


def test_a_batch_takes_them_as_columns_and_notices_a_changed_raster(trip, file, tmp_path):
    given = {"site": file, "target": "walker", "breach": "yes", "detection_rate": 0.5}
    given |= {"response_time": 14, "task_time": 4}
    rows = [
        given | {"name": "marsh", "zones": f"{file}|layername=zones"},
        given | {"name": "even", "zones": speed_raster(tmp_path / "zones.tif", [[1]], 100)},
    ]
    out = tmp_path / "out"
    first = mepgeo.run_batch(rows, out, executor=Here())
    assert_same(pd.read_csv(out / "summary.csv").iloc[0], trip)
    assert list(gpd.read_file(out / "breaches.gpkg")["name"]) == ["marsh", "even"]
    speed_raster(tmp_path / "zones.tif", [[0.5]], 100)
    again = mepgeo.run_batch(rows, out, executor=(here := Here()))
    assert here.calls == 1 and again["duration_s"][1] > 1.5 * first["duration_s"][1]
    assert len(gpd.read_file(out / "critical_points.gpkg")) == 2


def test_a_study_has_the_figures_of_each_trial(trip, tmp_path):
    site = site_of(LAYERS, **OPTIONS)
    with quietly():
        found = mepgeo.run_study(
            site, *ENDS, tmp_path, position_error=1e-4, trials=3, executor=Here()
        )
    for _, row in found.trials.iterrows():
        assert_same(row, trip)
    assert len(gpd.read_file(tmp_path / "breaches.gpkg")) == 3
