import csv
import json
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box
from support.layers import (
    EXAMPLES,
    clean,
    command,
    layer,
    quietly,
    refused,
    save,
    solved,
    strict,
    warns,
)
from support.work import ARC, Here, arc_site, arcs, point

import mepgeo
from mepgeo.batch import paths
from mepgeo.batch.store import Store


@pytest.fixture
def site(tmp_path):
    return arc_site(tmp_path / "arc.gpkg")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results" / "first"


def batch(rows, out, **options):
    """The summary, and how many scenarios were solved for it."""
    here = Here()
    return mepgeo.run_batch(rows, out, executor=here, **options), here.calls


def as_csv(rows, path):
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


@strict
def test_each_row_meets_its_closed_form_and_has_its_path(site, out, monkeypatch):
    monkeypatch.setattr(paths, "_PIECE", 2)
    summary, _ = batch(arcs(site, 5), out, defaults={"speed": 2})
    assert list(summary["exposure"]) == pytest.approx(ARC * np.arange(1, 6), rel=2e-4)
    assert list(summary["duration_s"]) == pytest.approx(list(summary["length_m"] / 2), rel=1e-12)
    written = pd.read_csv(out / "summary.csv")
    assert list(written.columns[:4]) == ["name", "status", "exposure", "length_m"]
    lines = gpd.read_file(out / "paths.gpkg")
    for table in (written, lines):
        assert list(table["name"]) == list(summary["name"])
        assert list(table["exposure"]) == pytest.approx(list(summary["exposure"]), rel=1e-14)
    assert list(lines.length) == pytest.approx(list(summary["length_m"]))
    assert lines.crs == "EPSG:32633"


@pytest.mark.slow
def test_the_example_gives_what_solve_does(out, capsys):
    flags = ["--out", out, "--workers", 1]
    status, result = command(capsys, "batch", EXAMPLES / "scenarios.csv", *flags)
    assert status == 0
    found = {row["name"]: row["exposure"] for row in result["scenarios"]}
    for name, flags in {
        "as built": [],
        "by van": ["--clearance", 1.2],
        "fog": ["--param", "radius=25", "--field-map", "radius="],
        "from the south": ["--start", "500040,5000002"],
    }.items():
        _, single = command(capsys, "solve", EXAMPLES / "yard.gpkg", "--occlusion", *flags)
        assert found[name] == single["paths"][0]["exposure"]
    assert found["poles only"] < found["mast down"] < found["as built"]


def test_a_filter_and_a_layer_left_out_are_solves_of_the_changed_site(tmp_path, out):
    layers = clean()
    rows = [{"name": "a", "filter": "fid != 2"}, {"name": "b", "obstacles": "none"}]
    summary, _ = batch(rows, out, defaults={"site": save(layers, tmp_path / "site.gpkg")})
    changed = [layers | {"sensors": layers["sensors"].iloc[[0, 2]]}, layers | {"obstacles": None}]
    assert list(summary["exposure"]) == [solved(each)["exposure"][0] for each in changed]
    assert list(summary["sensors"]) == [2, 3]


def test_of_several_starts_the_least_exposed_stands_for_the_scenario(site, out):
    starts = [point(10, 0), point(0, 10), point(99, 0)]
    with warns("1 of 1 scenarios gave warnings"):
        summary, _ = batch([arcs(site, 1)[0] | {"start": ";".join(starts)}], out)
    assert summary["exposure"][0] == pytest.approx(np.log(2), rel=1e-4)
    assert "outside the area" in summary["message"][0]
    assert list(gpd.read_file(out / "paths.gpkg")["status"]) == ["ok", "ok", "outside_area"]


def test_a_default_that_every_sensor_overrides_is_pointed_out(site, out):
    with warns("warnings"):
        summary, _ = batch(arcs(site, 1), out, defaults={"mu": 2})
    assert "mu had no effect" in summary["message"][0]


def test_a_batch_with_no_path_at_all_fails_but_says_why_in_each_row(tmp_path, out, capsys):
    table = as_csv([{"name": "a", "site": "a.gpkg", "speed": "fast"}], tmp_path / "s.csv")
    status, result = command(capsys, "batch", table, "--out", out)
    assert status == 2 and "'fast' is not a number" in result["error"]
    assert list(pd.read_csv(out / "summary.csv")["status"]) == ["error"]


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers(tmp_path):
    site, found = save(clean(), tmp_path / "site.gpkg"), []
    rows = [{"site": site, "clearance": n / 2, "filter": f"fid != {n}"} for n in range(1, 7)]
    for n, executor in enumerate([Here(), 2, ThreadPoolExecutor(3)]):
        with warns("3 of 6 scenarios gave warnings"):
            mepgeo.run_batch(rows, tmp_path / str(n), executor=executor)
        lines = gpd.read_file(tmp_path / str(n) / "paths.gpkg").to_wkb()
        found.append(((tmp_path / str(n) / "summary.csv").read_bytes(), lines.to_dict()))
    assert found[0] == found[1] == found[2]


def test_names_stay_text_and_make_no_files(site, tmp_path, out):
    names = ["=1+1", "@home", "../../up", "007", "NA", 'it\'s, "odd"', "#1 north", "total"]
    table = as_csv([arcs(site, 1)[0] | {"name": name} for name in names], tmp_path / "s.csv")
    before = set(tmp_path.rglob("*"))
    batch(table, out)
    with (out / "summary.csv").open(newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["'=1+1", "'@home", *names[2:]]
    assert list(gpd.read_file(out / "paths.gpkg")["name"]) == names
    made = {file.name for file in set(tmp_path.rglob("*")) - before if file.is_file()}
    assert made == {"summary.csv", "paths.gpkg", "resume.sqlite"}


def test_sites_in_different_crss_share_one_layer(site, tmp_path, out):
    far = arc_site(tmp_path / "far.gpkg", crs="EPSG:32617", at=(400_000, 4_000_000))
    layers = clean(crs=None, at=(0, 0))
    with quietly(), pytest.warns(UserWarning):
        grid = save(layers, tmp_path / "grid.gpkg")
    rows = [{"site": grid, "crs": "local"}, {"site": site, "lam": 1}, {"site": far, "lam": 1}]
    with warns("different CRSs"), warns("local grid, as in 'row 1'"):
        summary, _ = batch(rows, out)
    assert list(summary["status"]) == ["ok"] * 3
    lines = gpd.read_file(out / "paths.gpkg")
    assert lines.geometry[0] is None
    for row, file in ((1, site), (2, far)):
        own = mepgeo.Site.open(file, model={"lambda": 1})
        assert own.exposure(lines[row : row + 1])[0] == pytest.approx(ARC, rel=2e-4)


def test_only_what_changed_is_solved_again(site, tmp_path, out):
    moved = tmp_path / "sensor.shp"
    layer([(0, 0)], model=["attenuated"], mu=[1.0]).to_file(moved)
    rows = arcs(site, 4)
    rows[3]["sensors"] = moved
    first, count = batch(rows, out)
    assert count == 4

    site.write_bytes(site.read_bytes())  # a new date is no change
    again, count = batch(rows[::-1], out)
    assert (count, again.attrs["reused"]) == (0, 4)
    assert list(again["exposure"]) == list(first["exposure"])[::-1]

    rows[0]["lambda"] = 10
    layer([(0, 0)], model=["attenuated"], mu=[0.0]).to_file(tmp_path / "other.shp")
    shutil.copy(tmp_path / "other.dbf", moved.with_suffix(".dbf"))
    changed, count = batch([rows[0], *rows[2:]], out)
    assert count == 2
    assert list(changed["exposure"]) == pytest.approx([10 * ARC, 3 * ARC, 4 * 500**0.5], rel=2e-4)
    assert len(gpd.read_file(out / "paths.gpkg")) == 3


def test_an_edit_that_is_still_in_a_geopackage_log_counts(site, out):
    rows, defaults = [{"name": "arc", "site": site}], {"lambda": 1}
    batch(rows, out, defaults=defaults)
    with closing(sqlite3.connect(site)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        batch(rows, out, defaults=defaults)
        editor.execute("ALTER TABLE sensors ADD COLUMN lambda REAL DEFAULT 7")
        with quietly():
            summary, _ = batch(rows, out, defaults=defaults)
    assert summary["exposure"][0] == pytest.approx(7 * ARC, rel=2e-4)


def test_a_file_that_changes_during_the_run_is_not_trusted(site, out):
    class Meddler(Here):
        def submit(self, call):
            site.write_bytes(site.read_bytes())
            return super().submit(call)

    mepgeo.run_batch(arcs(site, 2), out, executor=Meddler())
    assert batch(arcs(site, 2), out)[1] == 2


@pytest.mark.slow
def test_a_killed_run_resumes(site, tmp_path, out):
    table = as_csv(arcs(site, 40), tmp_path / "s.csv")
    words = [sys.executable, "-m", "mepgeo", "batch", table, "--out", out, "--progress=json"]
    with subprocess.Popen([*words, "--workers=1"], stderr=subprocess.PIPE) as process:
        reached = next(p for line in process.stderr if (p := json.loads(line)["progress"]) > 0.2)
        process.kill()
    assert not (out / "summary.csv").exists()
    summary, count = batch(table, out)
    assert 0 < count <= 40 * (1 - reached)
    assert list(summary["exposure"]) == pytest.approx(ARC * np.arange(1, 41), rel=2e-4)


def test_outputs_that_are_not_ours_or_were_edited_need_overwrite(site, out):
    out.mkdir(parents=True)
    (out / "summary.csv").write_text("mine")
    with refused("summary.csv already exists"):
        batch(arcs(site, 1), out)
    assert [file.read_text() for file in out.iterdir()] == ["mine"]

    batch(arcs(site, 1), out, overwrite=True)
    layer([(0, 0)]).to_file(out / "paths.gpkg", layer="remarks")
    batch(arcs(site, 2), out)
    assert set(gpd.list_layers(out / "paths.gpkg")["name"]) == {"paths", "remarks"}

    gpd.read_file(out / "paths.gpkg", layer="paths").assign(seen=1).to_file(out / "paths.gpkg")
    with refused("its layer 'paths' already exists"):
        batch(arcs(site, 2), out)
    assert batch(arcs(site, 2), out, overwrite=True)[1] == 0

    with refused("that is an input"):
        batch(as_csv(arcs(site, 1), out / "summary.csv"), out, overwrite=True)


def test_a_store_that_cannot_be_used_is_left_alone(site, out):
    batch(arcs(site, 1), out)
    file = out / "resume.sqlite"
    with closing(Store(file)), refused("Another run is using this folder"):
        batch(arcs(site, 1), out)
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA user_version = 2")
    for data, words in ((file.read_bytes(), "another version"), (b"junk" * 999, "damaged")):
        file.write_bytes(data)
        with refused(words):
            batch(arcs(site, 1), out)
        assert file.read_bytes() == data


def test_a_rerun_leaves_no_old_breaches(tmp_path, out):
    fence = layer([box(10, 10, 90, 70).boundary], delay=[10])
    site = save(clean() | {"obstacles": fence}, tmp_path / "fenced.gpkg")
    row = {"name": "a", "site": site, "accuracy": "draft", "goal": f"{500_050},{6_650_040}"}
    with quietly():
        batch([row | {"response_time": 5}], out)
        assert len(gpd.read_file(out / "breaches.gpkg")) == 1
        batch([row | {"breach": "no", "obstacles": "none"}], out)
    assert not any(
        len(gpd.read_file(out / f"{each}.gpkg")) for each in ("breaches", "critical_points")
    )


def test_a_cell_that_changes_nothing_is_no_success(tmp_path, out):
    site = save(clean(), tmp_path / "site.gpkg")
    rows = [
        {"name": "cell", "mu": 1},
        {"name": "mapped", "mu": 1, "field_map": "mu="},
        {"name": "default"},
    ]
    with quietly():
        summary, _ = batch(rows, out, defaults={"site": site, "accuracy": "draft", "mu": 3})
    assert summary["status"].tolist() == ["error", "ok", "ok"]
    assert "mu would have no effect" in summary["message"][0]
