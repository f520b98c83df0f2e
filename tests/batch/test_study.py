import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from shapely import box
from support.layers import (
    EXAMPLES,
    UNIFORM,
    clean,
    command,
    layer,
    refused,
    site_of,
    solved,
    strict,
    warns,
)
from support.pictures import share_of_colour
from support.work import Here

import mepgeo
from mepgeo.analysis.trials import Trials, distribution
from mepgeo.api.site import problem_of
from mepgeo.inputs.sensors.risks import trials_of
from mepgeo.plotting.map import PATH_COLOUR


def study(layers, out, executor=None, model=None, **options):
    site, ends = site_of(layers, model=model), (layers["start"], layers["goal"])
    return mepgeo.run_study(site, *ends, out, executor=executor or Here(), **options)


def trials_for(layers, failure_rate=0, position_error=0, seed=0, **options):
    site, ends = site_of(layers, **options), (layers["start"], layers["goal"])
    return trials_of(
        problem_of(site, *ends, "standard", "adaptive"), failure_rate, position_error, seed
    )[0]


@strict
@pytest.mark.slow
def test_under_uniform_sensors_exposure_is_the_distance_times_the_survivors(tmp_path):
    layers = clean() | {"sensors": layer([(20, 10), (50, 70), (70, 10)]), "obstacles": None}
    found = study(layers, tmp_path, model=UNIFORM, failure_rate=0.5, position_error=3, trials=30)
    distance = np.hypot(90, 10)
    assert found.intact == pytest.approx(3 * distance)
    assert set(found.trials["failures"]) == {0, 1, 2, 3}
    assert list(found.trials["exposure"]) == pytest.approx(
        distance * (3 - found.trials["failures"])
    )
    assert list(found.trials["length_m"]) == pytest.approx([distance] * 30)
    assert pd.read_csv(tmp_path / "distribution.csv")["exposure"].iloc[[0, -1]].tolist() == (
        pytest.approx([0, 3 * distance])
    )


@pytest.mark.parametrize("crs", ["EPSG:32633", "EPSG:4326"])
@pytest.mark.slow
def test_the_raster_counts_the_paths_that_meet_each_cell(tmp_path, crs):
    layers = {name: frame.to_crs(crs) for name, frame in clean().items()}
    found = study(layers, tmp_path, failure_rate=0.3, position_error=4, trials=12, cell_size=2.97)
    lines = gpd.read_file(tmp_path / "paths.gpkg")
    assert list(lines["exposure"]) == list(found.trials["exposure"])
    with rasterio.open(tmp_path / "frequency.tif") as raster:
        share, transform = raster.read(1), raster.transform
        assert raster.crs == crs and raster.tags()["failure_rate"] == "0.3"
    row, column = np.indices(share.shape)
    x, y = transform.c + column * transform.a, transform.f + row * transform.e
    cells = shapely.box(x, y + transform.e, x + transform.a, y)
    counts = sum(shapely.intersects(line, cells) for line in lines.geometry)
    assert np.nan_to_num(share) == pytest.approx(counts / 12)
    assert len(np.unique(counts)) > 2 and counts.max() == 12
    assert np.isnan(share[shapely.within(cells, layers["obstacles"].geometry[0])]).all()
    assert (share == 0).any()


@pytest.mark.slow
def test_trials_can_be_solved_again_by_hand(tmp_path):
    layers = clean()
    found = study(layers, tmp_path / "a", failure_rate=0.2, position_error=2, trials=6)
    worst = solved(layers | {"sensors": tmp_path / "a" / "worst_sensors.gpkg"})
    assert worst["exposure"][0] == pytest.approx(found.trials["exposure"].min(), rel=1e-4)

    found = study(layers, tmp_path / "b", failure_rate=0.2, trials=6)
    assert found.trials["failures"].any()
    for row in found.trials.fillna("").itertuples():
        left = layers["sensors"].drop([int(fid) for fid in row.failed.split(",") if fid])
        assert solved(layers | {"sensors": left})["exposure"][0] == row.exposure
        assert row.exposure <= found.intact


@pytest.mark.slow
def test_a_seed_fixes_the_trials_and_finished_ones_are_kept(tmp_path):
    layers, risks = clean(), {"failure_rate": 0.2, "position_error": 2}
    first = study(layers, tmp_path, trials=3, **risks)
    more = study(layers, tmp_path, trials=5, **risks)
    assert (first.reused, more.reused) == (0, 3)
    assert more.trials.equals(study(layers, tmp_path / "b", 2, trials=5, **risks).trials)
    other = study(layers, tmp_path, trials=3, seed=1, **risks)
    assert other.reused == 0 and not set(other.trials["exposure"]) & set(more.trials["exposure"])
    layers["sensors"].loc[0, "mu"] = 1.9
    assert study(layers, tmp_path, trials=3, seed=1, **risks).reused == 0


def test_draws_follow_the_stated_laws_and_attributes_come_first():
    layers = clean()
    layers["sensors"]["Failure rate"] = ["50%", None, "0"]
    layers["sensors"]["position_error"] = [None, 0, 5]
    trials = trials_for(layers, failure_rate=0.1, position_error=2)
    failed = np.array([trials.failures(n) for n in range(2000)])
    slips = np.array([trials.positions(n) - trials.xy for n in range(2000)])
    assert failed.mean(axis=0) == pytest.approx([0.5, 0.1, 0], abs=0.03)
    assert (failed[:, 0] & failed[:, 1]).mean() == pytest.approx(0.05, abs=0.015)
    assert slips.std(axis=0) == pytest.approx(np.array([[2, 2], [0, 0], [5, 5]]), rel=0.05)
    assert np.abs(slips.mean(axis=0)).max() < 0.35


def test_a_camera_with_two_directions_is_one_device_and_two_in_one_place_are_two():
    sensors = layer([(20, 20)] * 2, azimuth=["N;S", "E"], fov=[60, 60])
    trials = trials_for(clean() | {"sensors": sensors}, failure_rate=0.5, model=UNIFORM)
    assert list(trials.device) == [0, 0, 1]


def test_position_errors_move_no_camera_between_a_roof_and_the_ground():
    layers = clean() | {"sensors": layer([(40, 42), (42, 42)])}
    trials = trials_for(layers, position_error=3, model=UNIFORM, occlusion=True)
    (building,) = trials.problem.scene.obstacles
    points = shapely.points([trials.positions(n) for n in range(200)])
    on_roof = shapely.within(points, building.buffer(-1))
    assert not on_roof[:, 0].any() and on_roof[:, 1].all()
    assert len(set(points[:, 0])) == 200


def test_the_intervals_of_percentiles_cover_the_true_ones():
    random = np.random.default_rng(0)
    tables = [distribution(random.random(100)).set_index("percentile") for _ in range(300)]
    for percentile in (10, 50, 90):
        ends = np.array([table.loc[percentile, ["low", "high"]] for table in tables])
        assert (
            0.92
            < ((ends[:, 0] <= percentile / 100) & (percentile / 100 <= ends[:, 1])).mean()
            < 0.99
        )
    assert np.isnan(tables[0].loc[1, "low"])  # 100 trials cannot bound the 1st from below


@pytest.mark.slow
def test_a_trial_that_fails_stops_no_other_and_is_tried_again(tmp_path, monkeypatch):
    attempt = Trials.attempt
    with monkeypatch.context() as patch, warns("left out of the figures: 2. .*Out of memory"):
        patch.setattr(Trials, "attempt", lambda t, n: MemoryError() if n == 2 else attempt(t, n))
        found = study(clean(), tmp_path, failure_rate=0.2, trials=3)
    assert list(found.trials["status"]) == ["ok", "error", "ok"]
    assert study(clean(), tmp_path, failure_rate=0.2, trials=3).reused == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Nothing would differ"),
        ({"failure_rate": 10}, "not a chance from 0 to 1"),
        ({"position_error": -1}, "not a distance"),
        ({"failure_rate": 0.1, "trials": 0}, "trials must be"),
        ({"failure_rate": 0.1, "trials": 10**9}, "from 1 to 1,000,000"),
        ({"failure_rate": 0.1, "seed": -1}, "seed must be"),
        ({"failure_rate": 0.1, "cell_size": 1e-5}, "Too many raster cells"),
    ],
)
def test_bad_options_are_refused_before_anything_is_made(tmp_path, options, words):
    with refused(words):
        study(clean(), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_an_unreachable_goal_is_an_error(tmp_path):
    with pytest.raises(mepgeo.UnreachableError):
        study(clean() | {"obstacles": layer([box(40, -1, 60, 81)])}, tmp_path, failure_rate=0.1)


@pytest.mark.slow
def test_the_command_reports_the_distribution_and_draws_it(tmp_path, capsys):
    site = [EXAMPLES / "yard.gpkg", "--occlusion"]
    flags = ["--failure-rate", "20%", "--trials", 5, "--workers", 1, "--out", tmp_path]
    status, result = command(capsys, "study", *site, *flags)
    assert status == 0
    assert result["intact"] == command(capsys, "solve", *site)[1]["paths"][0]["exposure"]
    median = next(row for row in result["distribution"] if row["percentile"] == 50)
    assert median["exposure"] == pytest.approx(
        pd.read_csv(tmp_path / "trials.csv")["exposure"].median()
    )
    for name in ("frequency.png", "distribution.png"):
        assert share_of_colour(tmp_path / name, PATH_COLOUR) > 1e-4
