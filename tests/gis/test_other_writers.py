"""Whatever another command or program writes meanwhile is kept."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import geopandas as gpd
import pytest
import rasterio.shutil
from support.layers import UNIFORM, clean, command, layer, refused, save
from support.terrains import ridge, sampled

import mepgeo
from mepgeo.api import save_site
from mepgeo.gis.write import outputs, vectors
from mepgeo.options.kinds import VECTOR


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return save(clean(), tmp_path / "site.gpkg")


def write(name, frame, meanwhile=lambda: None, overwrite=False):
    target = outputs.check({"it": (name, VECTOR)}, overwrite=overwrite)["it"]
    with outputs.Staging() as staging:
        vectors.write_vector(staging, target, frame)
        meanwhile()


def sql(file, *statements):
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        return [database.execute(each).fetchall() for each in statements][-1]


@pytest.mark.parametrize("file", ["site.gpkg", "new.gpkg"])
def test_two_layers_that_are_written_at_once_are_both_kept(site, file):
    day, night = layer([(1, 1), (50, 50)], n=[1, 2]), layer([(3, 3)], crs="EPSG:25833", n=[3])
    write(f"{file}|layername=day", day, lambda: write(f"{file}|layername=night", night))
    assert gpd.read_file(file, layer="day").equals(day)
    assert gpd.read_file(file, layer="night").crs == night.crs
    near = tuple(day[1:].buffer(1).total_bounds)
    assert gpd.read_file(file, layer="day", bbox=near).n.tolist() == [2]
    assert sql(file, "PRAGMA integrity_check") == [("ok",)]
    assert sql(file, "SELECT rtreecheck('rtree_day_geom'), count(*) FROM rtree_day_geom") == [
        ("ok", 2)
    ]
    day[:1].to_file(file, layer="day", mode="a")  # its triggers came along
    assert sql(file, "SELECT count(*) FROM rtree_day_geom") == [(3,)]


def test_a_crs_with_no_code_comes_along(site):
    own = layer([(1, 1)], crs="+proj=tmerc +lon_0=14.3 +datum=WGS84")
    write("site.gpkg|layername=own", own)
    assert gpd.read_file(site, layer="own").crs == own.crs
    first, second = (own.set_crs(f"+proj=tmerc +lon_0={n}.5", allow_override=True) for n in (1, 2))
    with refused("changed it meanwhile"):
        write("site.gpkg|layername=a", first, lambda: write("site.gpkg|layername=b", second))
    assert gpd.read_file(site, layer="b").crs == second.crs


def test_a_crs_that_needs_wkt2_comes_along(site):
    write("site.gpkg|layername=own", layer([(1, 1)], crs="EPSG:8857"))
    assert gpd.read_file(site, layer="own").crs == "EPSG:8857"
    assert not sql(site, "SELECT 1 FROM gpkg_spatial_ref_sys WHERE definition_12_063 IS NULL")
    with refused("neither an EPSG code nor a form"):
        write("a.gpkg", layer([(1, 1)], crs="+proj=eqearth +lon_0=11 +datum=WGS84"))


def test_a_geopackage_of_a_raster_gains_a_layer(site):
    rasterio.shutil.copy(sampled("a.tif", ridge, dtype="float32"), "a.gpkg", driver="GPKG")
    write("a.gpkg|layername=day", layer([(1, 1)]))
    with rasterio.open("a.gpkg") as raster:
        assert raster.read(1).max() == 206 and len(gpd.read_file("a.gpkg")) == 1


def test_an_edit_that_another_program_saves_meanwhile_is_kept(site):
    edit = clean()["sensors"].assign(mu=3.0)
    write("site.gpkg|layername=day", layer([(1, 1)]), lambda: edit.to_file(site, layer="sensors"))
    assert gpd.read_file(site, layer="sensors").mu.tolist() == [3, 3, 3]
    assert len(gpd.read_file(site, layer="day")) == 1


@pytest.mark.parametrize("name", ["site.gpkg|layername=day", "day.gpkg", "day.geojson", "day.shp"])
@pytest.mark.parametrize("overwrite", [False, True])
def test_the_second_to_write_one_output_is_refused(site, name, overwrite):
    with refused("changed it meanwhile, and that change is kept"):
        write(name, layer([(1, 1)]), lambda: write(name, layer([(2, 2), (3, 3)])), overwrite)
    assert len(mepgeo.Site(name, model=UNIFORM)._checked.sensors) == 2


def test_the_second_of_two_edits_of_a_site_is_refused(site, monkeypatch):
    mepgeo.save_site(site)
    check = save_site._check

    def edited_meanwhile(*arguments):
        monkeypatch.setattr(save_site, "_check", check)
        mepgeo.save_site(site, credit="Us")

    monkeypatch.setattr(save_site, "_check", edited_meanwhile)
    with refused("Run this again"):
        mepgeo.save_site(site, title="Yard")
    assert (
        mepgeo.save_site(site, title="Yard").items()
        >= {"title": ["Yard"], "credit": ["Us"]}.items()
    )


def test_a_column_that_the_user_added_to_the_settings_is_kept(site, capsys):
    mepgeo.save_site(site, title="Yard", clearance=1, credit="Us")
    sql(
        site,
        'ALTER TABLE mepgeo_site ADD "why ""so""" TEXT',
        'UPDATE mepgeo_site SET "why ""so""" = upper(name)',
        'INSERT INTO mepgeo_site ("why ""so""") VALUES (\'ask the guard\')',
    )
    assert (
        command(capsys, "site", site, "--clearance", 2, "--speed", 3, "--unset", "credit")[0] == 0
    )
    rows = set(sql(site, 'SELECT name, value, "why ""so""" FROM mepgeo_site'))
    assert rows >= {
        ("title", "Yard", "TITLE"),
        ("clearance", "2", "CLEARANCE"),
        ("speed", "3", None),
    }
    assert (None, None, "ask the guard") in rows and "credit" not in {row[0] for row in rows}


@pytest.mark.slow
def test_several_commands_write_to_one_file(site):
    names = {"day", "night", "dawn", "dusk"}
    line = [sys.executable, "-m", "mepgeo", "solve", "site.gpkg", "--accuracy", "draft", "--path"]
    runs = [subprocess.Popen([*line, f"e.gpkg|layername={name}"]) for name in names]
    assert [each.wait() for each in runs] == [0] * 4
    assert set(gpd.list_layers("e.gpkg").name) == names
