"""A plan's changes, made in a site and saved: the file must be read as what was planned."""

import math
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from shapely import LineString, Point, box
from support.layers import layer, quietly
from support.terrains import sampled

import mepgeo
from mepgeo.api.assessing.cases import cases_of
from mepgeo.api.improving.changes import ADD, AIM, HARDEN, Change
from mepgeo.api.improving.edits import changed_site, edited
from mepgeo.api.improving.saving import WholeSite
from mepgeo.api.proposals import with_new_type
from mepgeo.gis.layer import Address
from mepgeo.gis.write.outputs import Staging
from mepgeo.inputs.catalogue import catalogue_of
from mepgeo.util.progress import silent

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.errors.MepgeoWarning")

PRODUCTS = pd.DataFrame(
    [
        {"pixels": "2688x1520", "fov": 60, "height": 5, "night_radius": 30},
        {"pixels": 640, "focal_length": 19, "sensor_width": 10.9, "night_radius": "inf"},
        {"pixels": "1080x1920", "fov": 30, "sweep": 40, "period": 20, "detect_time": 3},
        {"model": "boolean", "radius": 25, "height": 2, "hidden_gain": 0.5},
        {"model": "curve", "curve": "0:1, 20:0.5, 40:0", "fov": 120},
        {"kind": "detector", "pd": 0.9, "pd_vehicle": 0.5, "height": 0.8},
        {"kind": "barrier", "delay": 60, "delay_vehicle": 5},
    ]
).fillna({"kind": "sensor"})
PRODUCTS = PRODUCTS.assign(product=list("ABCDEFG"), price=10)
DETECTOR, BARRIER = 5, 6
PLACES = [(10, 10), (90, 70)]
FENCES = [LineString([(30, 0), (30, 80)]), LineString([(60, 0), (60, 80)])]
FEET = "+proj=utm +zone=33 +datum=WGS84 +units=ft"
LENS = {"model": "camera", "pixels": 1920, "fov": 80}
WALKER = {"target": "walker"}


def cameras(**columns):
    return layer(PLACES, **{"azimuth": [45, 225]} | columns)


SITES = {
    "no heights": lambda: {"sensors": cameras(), "model": LENS, **WALKER},
    "every default": lambda: {
        "sensors": layer(PLACES),
        "model": {"model": "camera", "pixels": "1920x1440", "fov": 80, "azimuth": 45, "radius": 50}
        | {"height": 3, "tilt": 8, "night_radius": 40, "detect_time": 7, "duty": 0.9},
        **WALKER,
    },
    "a default lens": lambda: {
        "sensors": cameras(height=[3, 6]),
        "model": {"model": "camera", "pixels": 1920, "focal_length": 4, "sensor_width": 5.4},
        "occlusion": True,
    },
    "its own columns": lambda: {
        "sensors": layer(
            PLACES, DIR=["NE", "200-250"], IR=[20, 20], model=["X1", "X2"], tilt=["a", "b"]
        ).assign(**{"Height (ft)": [12, 14]}),
        "field_map": {"azimuth": "DIR", "night_radius": "IR", "model": "", "tilt": ""},
        "model": LENS,
        **WALKER,
    },
    "CAD blocks": lambda: {
        "sensors": layer(PLACES, BlockAngle=[45, 225], height=[4, 4]),
        "field_map": {"azimuth": "BlockAngle"},
        "model": LENS,
    },
    "lon/lat and feet": lambda: {
        "sensors": [
            cameras(height=[4, 4])[:1].to_crs(4326),
            cameras(height=[4, 4])[1:]
            .to_crs(FEET)
            .rename(columns={"azimuth": "AZIMUTH"})
            .reset_index(drop=True),
        ],
        "area": layer([box(-9000, 0, 100, 80)]),  # far enough for north to differ
        "model": LENS,
    },
    "feet, with arrays": lambda: {
        "sensors": layer(PLACES).to_crs(FEET),
        "model": mepgeo.Boolean(radius=[30, 40], fov=90, azimuth=[45, 225]),
    },
}


def site_of(name):
    fences = layer(FENCES, delay=[10, 100], delay_vehicle=[20, np.nan])
    return mepgeo.Site(**{"obstacles": fences, "area": layer([box(0, 0, 100, 80)])} | SITES[name]())


def reopened(site, path):
    with Staging() as staging:
        WholeSite.of(site).write(site, {}, staging, Address(path))
    return mepgeo.Site.open(path)


def cases(site):
    ends = layer([(5, 40)]), layer([(95, 40)])
    return cases_of(
        site, *ends, "walker,crawler,vehicle", "day,night", "draft", "adaptive", silent
    ).cases


def local(site, shape):
    checked = site._checked
    return checked.local(checked.read(layer([shape]), "candidates")).geometry[0]


def assert_same(sensors, wanted):
    assert sensors.model.tolist() == wanted.model.tolist()
    assert sensors.xy == pytest.approx(wanted.xy, abs=1e-5)
    for name, column in wanted.columns.items():
        near = pytest.approx(column, abs=0.005 if name == "azimuth" else 1e-9, nan_ok=True)
        assert sensors.columns[name] == near, name


@pytest.mark.parametrize("name", SITES)
def test_new_sensors_are_read_as_they_were_planned(name, tmp_path):
    site = site_of(name)
    before = cases(site)
    catalogue = catalogue_of(PRODUCTS, before[0].site)
    changes = []
    for row, product in enumerate(catalogue[:DETECTOR]):
        kind = with_new_type(before[0].problem, product.model)[1]
        aim = {"azimuth": 33.5 + row} if kind.aimed else {}
        aim |= {"tilt": 7.25} if kind.sensor.vfov[0] < 360 else {}
        changes.append(Change(ADD, local(site, Point(40 + row, 20)), product=row, **aim))
    written = reopened(edited(site, catalogue, changes)[0], tmp_path / "better.gpkg")

    for old, new in zip(before, cases(written), strict=True):
        assert (new.site.target_height, new.site.timing.timing) == (
            old.site.target_height,
            old.site.timing.timing,
        )
        assert new.site.options == old.site.options
        wanted = old.site.sensors
        for change in changes:
            one = with_new_type(old.problem, catalogue[change.product].model)[1].sensor
            aim = {n: it for n in ("azimuth", "tilt") if not math.isnan(it := getattr(change, n))}
            wanted += one.changed(shapely.get_coordinates(change.shape), **aim)
        wanted, found = old.site.with_rates(wanted), new.site.sensors
        assert_same(found[np.argsort(found.xy[:, 0])], wanted[np.argsort(wanted.xy[:, 0])])


@pytest.mark.parametrize("name", SITES)
def test_an_aim_changes_nothing_else(name, tmp_path):
    site = site_of(name)
    old = cases(site)[0].site
    aim = {"azimuth": 352.5} | ({"tilt": 11.5} if old.sensors.vfov[1] < 360 else {})
    change = Change(AIM, old.sensor_layer.geometry[1], sensor=1, **aim)
    changed, (edit,) = edited(site, (), [change])
    new = cases(reopened(changed, tmp_path / "better.gpkg"))[0].site
    assert_same(new.sensors, old.sensors[:1] + old.sensors[1:].changed(**aim))
    assert edit.shape.distance(site.sensors.geometry.iloc[1]) < 1e-9


@pytest.mark.parametrize("name", ["no heights", "lon/lat and feet"])
def test_lines_count_for_each_target_as_the_catalogue_says(name, tmp_path):
    site = site_of(name).replace(opaque_lines=True, fill_outlines=True)
    catalogue, fences = catalogue_of(PRODUCTS, site._checked), site._checked.fence_layers[0]
    ring = local(site, box(80, 30, 99, 50).exterior)
    changes = [
        Change(HARDEN, fences.geometry[row], 1, 0, BARRIER, None, fences[[row]]) for row in (0, 1)
    ]
    changes += [
        Change(ADD, fences.geometry[0], product=DETECTOR),
        Change(ADD, ring, product=BARRIER),
    ]
    written = reopened(edited(site, catalogue, changes)[0], tmp_path / "better.gpkg")

    route = layer([LineString([(5, 40), (95, 40)])])
    delays = {"walker": [60, 100, 60], "crawler": [60, 100, 60], "vehicle": [20, 100, 5]}
    chances = {"walker": 0.9, "crawler": 0, "vehicle": 0.5}  # a crawler passes under
    for target, seconds in delays.items():
        for each in (written, changed_site(site, catalogue, changes)):
            own = each._for_case(target, night=True)  # no camera sees in the dark
            blind = own.replace(model=LENS | {"radius": 1})
            assert own.breaches(route)["delay_s"].tolist() == pytest.approx(seconds)
            assert blind.score(route)["p_detect"][0] == pytest.approx(chances[target])
            assert own._checked.fences.opaque.tolist()[:3] == [True, True, False]
            assert catalogue[DETECTOR].pd(own._checked) == chances[target]
            assert catalogue[BARRIER].delay(own._checked) == seconds[2]


def test_what_a_target_cannot_cross_stays_so():
    fence = layer(FENCES[:1], delay_walker=[10])
    site = mepgeo.Site(cameras(), fence, model=LENS, target="walker")
    catalogue, parts = catalogue_of(PRODUCTS, site._checked), site._checked.fence_layers[0]
    change = Change(HARDEN, parts.geometry[0], product=BARRIER, obstacle=parts[[0]])
    changed = changed_site(site, catalogue, [change])
    assert changed._checked.fences.delays.tolist() == [60]
    assert len(changed._for_case("vehicle", False)._checked.obstacles) == 1


def test_lines_leave_the_local_metres_of_a_site_with_no_sensors():
    site = mepgeo.Site(obstacles=layer(FENCES[:1], delay=[10], pd=[0.5]))
    line = LineString([(200, 0), (200, 90)])
    changed = changed_site(
        site, catalogue_of(PRODUCTS, site._checked), [Change(ADD, line, product=DETECTOR)]
    )
    for each in (changed, changed._for_case("crawler", False)):
        assert each._checked.detectors.layers[0].geometry[0].equals(line)


def test_a_saved_site_keeps_its_names_ids_types_styles_and_rasters(tmp_path):
    (home := tmp_path / "home").mkdir()
    (away := tmp_path / "away").mkdir()
    path, dem = home / "site.gpkg", sampled(home / "dem.tif", lambda x, y: x / 50)
    own = cameras(fid=[3, 8], height=[4, 4], fixed=pd.array([None, False], "boolean"))
    own.to_file(path, layer="CCTV")
    pyogrio.write_dataframe(pd.DataFrame({"f_table_name": ["CCTV"]}), path, layer="layer_styles")
    layer([box(0, 0, 9, 9)]).to_file(path, layer="area")
    with quietly():
        mepgeo.save_site(
            path, f"{path}|layername=CCTV", model=LENS, terrain=dem, client="Acme", unset="area"
        )
    site, content = mepgeo.Site.open(path), path.read_bytes()
    changes = [
        Change(AIM, site._checked.sensor_layer.geometry[1], sensor=1, azimuth=10.0),
        Change(ADD, local(site, LineString([(20, 0), (20, 80)])), product=DETECTOR),
    ]
    changed = edited(site, catalogue_of(PRODUCTS, site._checked), changes)[0]
    for _ in range(2):  # the second replaces the first
        written = reopened(changed, away / "better.gpkg")

    assert path.read_bytes() == content
    settings = mepgeo.save_site(away / "better.gpkg")
    moved = {"dem": ["../home/dem.tif"], "area": [], "start": ["outside"]}
    assert settings == mepgeo.save_site(path) | moved
    assert written.sensors["azimuth"].to_dict() == {3: 45, 8: 10}
    assert written._checked.area is None
    assert len(gpd.read_file(away / "better.gpkg", layer="detectors")) == 1
    kinds = [pyogrio.read_info(it, layer="CCTV")["dtypes"] for it in (path, away / "better.gpkg")]
    assert kinds[0].tolist() == kinds[1].tolist()
    with closing(sqlite3.connect(away / "better.gpkg")) as database:
        assert database.execute("SELECT f_table_name FROM layer_styles").fetchall() == [("CCTV",)]
