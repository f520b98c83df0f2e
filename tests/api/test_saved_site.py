"""A site that is described once: its file, and what comes first when settings meet."""

import math
import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
from shapely import LineString, box
from support.layers import (
    CRS,
    EXAMPLES,
    X,
    Y,
    clean,
    command,
    layer,
    quietly,
    refused,
    save,
    strict,
    warns,
)
from support.yards import SETTINGS, yard

import mepgeo

CORNER = 25 - math.hypot(10, 10)  # the metres in view, straight toward a corner of the store
CLIMBER = mepgeo.Target(breach=True, speed=2)


@pytest.fixture
def site(tmp_path):
    mepgeo.save_site(tmp_path / "site.gpkg", **yard(), **SETTINGS, target=CLIMBER)
    return tmp_path / "site.gpkg"


def exposure(capsys, *words):
    status, result = command(capsys, "solve", *words)
    assert status == 0, result
    return result["paths"][0]["exposure"]


def opened(path, **options):
    site = mepgeo.Site.open(path, **options)
    return mepgeo.solve(site, site.start, site.goal).paths.iloc[0]


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, values).fetchall()


@strict
@pytest.mark.slow
def test_python_the_command_and_a_batch_take_the_whole_site(site, tmp_path, capsys):
    assert opened(site)["exposure"] == pytest.approx(CORNER, rel=1e-3)
    assert exposure(capsys, site) == pytest.approx(CORNER, rel=1e-3)
    rows = [{"name": "saved"}, {"name": "wide", "field_map": "radius=", "radius": 28}]
    summary = mepgeo.run_batch(rows, tmp_path / "out", defaults={"site": site}, executor=1)
    assert list(summary["exposure"]) == pytest.approx([CORNER, CORNER + 3], rel=1e-3)


@pytest.mark.parametrize(
    "words",
    [
        "score --routes {routes}",
        "intensity --coverage {out}/seen.gpkg",
        "corridor --count 1",
        "critical --workers 1",
        "place --workers 1 --candidates {poles}",
        "study --failure-rate 0.5 --trials 2 --workers 1 --out {out}/study",
    ],
    ids=lambda words: words.split()[0],
)
@pytest.mark.slow
def test_every_command_takes_it(words, site, tmp_path, capsys):
    more = save(
        {"routes": layer([LineString([(30, 30), (70, 30)])]), "poles": layer([(60, 30)])},
        tmp_path / "more.gpkg",
    )
    name, *flags = words.format(routes=more, poles=f"{more}|layername=poles", out=tmp_path).split()
    status, result = command(capsys, name, site, *flags)
    assert status == 0, result
    figure = next(
        (result[key] for key in ("exposure_before", "intact", "exposure") if key in result), None
    )
    if name == "score":
        assert result["paths"][0]["seen_s"] == pytest.approx(7.5)
    elif name == "intensity":
        assert gpd.read_file(tmp_path / "seen.gpkg").area[0] == pytest.approx(
            625 * math.pi, rel=1e-3
        )
    else:
        assert figure == pytest.approx(CORNER, rel=1e-3)


@pytest.mark.slow
def test_what_is_given_comes_first(site, capsys):
    assert opened(site, target=mepgeo.Target(speed=1))["seen_s"] == pytest.approx(CORNER, rel=1e-3)
    assert opened(site, target="vehicle")["seen_s"] == pytest.approx((CORNER + 1) / 5, rel=2e-2)
    faint = ["--model", "attenuated", "--param", "lambda=0.5", "--param", "mu=0"]
    assert exposure(capsys, site, *faint) == pytest.approx(CORNER / 2, rel=1e-3)
    assert exposure(capsys, site, f"--start={X + 80},{Y + 42}") == pytest.approx(2, rel=1e-3)


def test_a_saved_setting_can_be_turned_off(site):
    with quietly(), pytest.raises(mepgeo.UnreachableError):
        opened(site, target=mepgeo.Target(breach=False))


@pytest.mark.parametrize("off", [{"target": None}, {"unset": ["breach"]}])
def test_a_saved_setting_that_is_left_out_is_left_to_the_data(site, off):
    assert "can be crossed" not in " ".join(mepgeo.Site.open(site).assumptions)
    assert "can be crossed" in " ".join(mepgeo.Site.open(site, **off).assumptions)


@pytest.mark.slow
def test_it_can_be_turned_off_in_the_command_and_in_a_batch(site, tmp_path, capsys):
    assert command(capsys, "solve", site, "--no-breach")[0] == 3
    assert command(capsys, "solve", site, "--unset", "breach")[1]["assumptions"]
    assert (
        "Did you mean 'breach'" in command(capsys, "solve", site, "--unset", "braech")[1]["error"]
    )
    rows = [{"breach": "no"}, {"unset": "breach"}, {"unset": "obstacles", "breach": "no"}]
    with quietly():
        summary = mepgeo.run_batch(rows, tmp_path / "out", defaults={"site": site}, executor=1)
    assert list(summary["status"]) == ["unreachable", "ok", "ok"]


def test_another_model_leaves_out_what_only_the_saved_one_had(tmp_path, capsys):
    path = tmp_path / "site.gpkg"
    mepgeo.save_site(path, layer([(0, 0)]), goal=(X, Y + 4), model=mepgeo.Camera(1920, fov=360))
    status, result = command(capsys, "solve", path, "--model", "boolean", "--param", "radius=10")
    assert (status, result["warnings"]) == (0, [])
    assert result["paths"][0]["exposure"] == pytest.approx(6, rel=1e-3)


@pytest.mark.slow
def test_place_takes_the_saved_model_for_the_existing_sensors(site, capsys):
    flags = [
        "--model",
        "attenuated",
        "--param",
        "lambda=9",
        "--param",
        "mu=0",
        "--accuracy",
        "draft",
    ]
    _, result = command(capsys, "place", site, *flags, "--workers", 1)
    assert result["exposure_before"] == pytest.approx(CORNER, rel=1e-3)
    [new] = result["sensors"]
    assert new["lambda"] == 9 and 0 < new["x"] - X < 100 and 0 < new["y"] - Y < 60


def test_saving_again_changes_only_what_is_given(site):
    before = mepgeo.save_site(site)
    after = mepgeo.save_site(site, detection=mepgeo.Detection(response_time=3), unset=["speed"])
    assert after == {name: it for name, it in before.items() if name != "speed"} | {
        "response_time": ["3"]
    }


def test_a_fault_is_told_at_once_and_nothing_is_written(site, tmp_path):
    stored = site.read_bytes()
    with refused("camera model needs pixels"):
        mepgeo.save_site(site, model="camera")
    with refused("clearance must be"):
        mepgeo.save_site(tmp_path / "new.gpkg", crs=CRS, clearance=-1)
    with refused("needs a CRS"):
        mepgeo.save_site(tmp_path / "new.gpkg")
    assert site.read_bytes() == stored and [each.name for each in tmp_path.iterdir()] == [site.name]


@strict
def test_a_blank_site_can_be_drawn_in(tmp_path, capsys):
    path = tmp_path / "site.gpkg"
    assert command(capsys, "site", path, "--crs", CRS)[1]["settings"]["model"] == ["camera"]
    kinds = dict(pyogrio.list_layers(path))
    assert [kinds[name] for name in ("cameras", "fences", "buildings", "goal")] == [
        "Point",
        "LineString",
        "Polygon",
        "Point",
    ]
    assert "Draw some" in command(capsys, "solve", path)[1]["error"]
    camera = layer([(0, 0)], azimuth=[0.0], fov=[90.0], pixels=[1920.0], height=[1.7])
    pd.concat([gpd.read_file(path, layer="cameras"), camera]).to_file(path, layer="cameras")
    site = mepgeo.Site.open(path)
    walk = layer([LineString([(0, 10), (0, 20)])])
    assert site.exposure(walk)[0] == pytest.approx(3840 / math.pi * math.log(2), rel=1e-5)


def test_a_file_with_named_layers_gains_settings_in_place(tmp_path, capsys):
    path = save(clean(), tmp_path / "old.gpkg")
    expected = exposure(capsys, path, "--occlusion")
    assert command(capsys, "site", path, "--occlusion")[0] == 0
    assert exposure(capsys, path) == expected != exposure(capsys, path, "--no-occlusion")
    to_draw = ("detectors", "contacts", "lamps")
    assert set(pyogrio.list_layers(path)[:, 0]) == {*clean(), *to_draw, "mepgeo_site"}


def test_other_cameras_never_replace_those_that_were_drawn(site):
    other = layer([(10, 10)], reach=[5.0])
    with warns("'cameras' is kept"):
        assert mepgeo.save_site(site, other)["sensors"] == ["cameras_2"]
    assert list(gpd.read_file(site, layer="cameras")["name"]) == ["Roof"]
    assert mepgeo.save_site(site, other)["sensors"] == ["cameras_2"]


@pytest.mark.parametrize("table", ["cameras", "fences", "mepgeo_site"])
def test_no_result_replaces_a_part_of_the_site(site, table, capsys):
    target = f"{site}|layername={table}"
    assert (
        "that is an input"
        in command(capsys, "solve", site, "--path", target, "--overwrite")[1]["error"]
    )
    with refused("that is an input"):
        mepgeo.Site.open(site).save_maps(mepgeo.Outputs(coverage=target, overwrite=True))


def test_a_spreadsheet_of_cameras_is_adopted_with_its_meaning(tmp_path):
    sheet = tmp_path / "cameras.csv"
    sheet.write_text(f"E;N;Model;direction;range\n{X};{Y};AXIS P32;north;15,500\n", "utf-8")
    columns = {"x": "E", "y": "N", "azimuth": "direction", "radius": "range"}
    with warns("holds no sensing model"):
        mepgeo.save_site(
            tmp_path / "site.gpkg",
            sheet,
            crs=CRS,
            field_map=columns,
            model=mepgeo.Camera(1920, fov=90),
        )
    site = mepgeo.Site.open(tmp_path / "site.gpkg")
    assert site.exposure(layer([LineString([(0, 10), (0, 20)])]))[0] == pytest.approx(
        3840 / math.pi * math.log(1.55), rel=1e-5
    )


def test_set_up_offers_a_likely_column(tmp_path):
    with pytest.warns(mepgeo.DoubtfulInputWarning, match="'azimuth': 'direction'"):
        mepgeo.save_site(
            tmp_path / "s.gpkg", layer([(0, 0)], direction=[9]), model=mepgeo.Camera(1920, fov=90)
        )


def test_the_credit_of_adopted_layers_is_kept(tmp_path):
    source = EXAMPLES / "helsinki.gpkg"
    [credit] = mepgeo.save_site(tmp_path / "site.gpkg", source, area=source)["credit"]
    assert "OpenStreetMap" in credit


@pytest.mark.slow
def test_a_site_moves_with_its_rasters_and_a_batch_notices_when_they_change(tmp_path):
    (home := tmp_path / "a").mkdir()
    header = "ncols 5\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n"
    (home / "pace.asc").write_text(header + "0.5 0.5 0.5 0.5 0.5\n" * 2)
    slow, even = mepgeo.Target(zones=home / "pace.asc"), mepgeo.Attenuated(1, 0)
    layers = {"area": box(0, 0, 50, 20), "start": (5, 10), "goal": (45, 10)}
    mepgeo.save_site(home / "site.gpkg", [(9, 3)], **layers, crs="local", model=even, target=slow)
    moved = shutil.move(home, tmp_path / "b")

    def run():
        return mepgeo.run_batch([{"site": moved / "site.gpkg"}], tmp_path / "out", executor=1)[
            "exposure"
        ][0]

    assert run() == pytest.approx(80, rel=1e-3)
    (moved / "pace.asc").write_text(header + "0.25 0.25 0.25 0.25 0.25\n" * 2)
    assert run() == pytest.approx(160, rel=1e-3)


def test_version_1_as_the_manual_describes_it(tmp_path):
    """Written without mepgeo. Every later release must read it."""
    layers = yard()
    fences, buildings = layers["obstacles"]
    path = save(
        {"my cams": layers["sensors"], "a": fences, "b": buildings, "c": layers["goal"]},
        tmp_path / "s.gpkg",
    )
    rows = [
        *[("version", "1"), ("sensors", "my cams"), ("obstacles", "a"), ("obstacles", "b")],
        *[("goal", "c"), ("model", "attenuated"), ("lambda", "2"), ("mu", "0"), ("breach", "yes")],
        *[("field_map", "radius=reach"), ("speed", "2"), ("title", "A yard")],
    ]
    pyogrio.write_dataframe(
        pd.DataFrame(rows, columns=["name", "value"]), path, layer="mepgeo_site"
    )
    assert opened(path)[["exposure", "seen_s"]].tolist() == pytest.approx(
        [2 * CORNER, CORNER / 2], rel=1e-3
    )


@pytest.mark.parametrize(
    ("row", "value", "message"),
    [
        ("version", "2", "format version 2.*Upgrade mepgeo"),
        ("version", "", "does not state its format"),
        ("speed", "fast", "table mepgeo_site: speed 'fast' is not a number"),
        ("speed", "-1", "speed must be"),
        ("breach", "maybe", "neither yes nor no"),
        ("occlussion", "yes", "no setting 'occlussion'. Did you mean 'occlusion'"),
        ("sensors", "gone", "has no layer 'gone'"),
        ("zones", "gone.tif", "gone.tif"),
    ],
)
@pytest.mark.slow
def test_a_faulty_row_is_named(site, row, value, message):
    sql(site, "DELETE FROM mepgeo_site WHERE name = ?", row)
    sql(site, "INSERT INTO mepgeo_site (name, value) VALUES (?, ?)", row, value)
    with refused(message):
        mepgeo.Site.open(site)


@pytest.mark.parametrize("area", [None, box(-40, -40, 140, 100)])
@pytest.mark.parametrize("crs", [CRS, "EPSG:4326"])
def test_outside_is_beyond_all_that_the_sensors_see(area, crs):
    sensors, area = layer([(50, 30)]).to_crs(crs), area and layer([area]).to_crs(crs)
    site = mepgeo.Site(sensors, area=area, model=mepgeo.Boolean(45))
    found = mepgeo.solve(site, "outside", layer([(50, 35)]))
    assert found.paths["exposure"][0] == pytest.approx(40, rel=1e-3)


def test_sensors_with_no_range_leave_no_outside_and_that_is_said():
    site = mepgeo.Site([(0, 0), (80, 0)], model=mepgeo.Attenuated(1, 1))
    with warns("Exposure counts from about 20 m outside"):
        mepgeo.solve(site, "outside", (40, 0))
