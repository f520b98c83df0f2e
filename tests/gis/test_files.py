"""Each way of keeping the sensors gives the exposure of the clean layer."""

import os
import zipfile
from contextlib import nullcontext

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from support.layers import (
    CRS,
    ROUTE,
    UNIFORM,
    clean,
    command,
    layer,
    refused,
    same_as_clean,
    save,
    score,
    strict,
    warns,
)

import mepgeo
from mepgeo.util import limits

pytestmark = strict
SENSORS = clean()["sensors"]
TABLE = pd.DataFrame(SENSORS.drop(columns="geometry")).join(SENSORS.get_coordinates())


@pytest.mark.parametrize(
    "name", ["s.shp", "s.gpkg", "s.geojson", "s.fgb", "Käyttö ja é/a b#1;c!.shp", "a!b 50%.gpkg"]
)
def test_formats_and_names(tmp_path, name):
    name = name.replace("!", "!?") if os.name == "posix" else name
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    SENSORS.to_file(tmp_path / f"made{path.suffix}")
    for part in tmp_path.glob("made.*"):
        part.rename(path.with_suffix(part.suffix))
    assert score(path) == same_as_clean()


# Written by hand, since pyogrio 0.12 puts values into the wrong fields of these formats.
MARKUP = {
    "KML": (
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
        "<Placemark><ExtendedData>{data}</ExtendedData>"
        "<Point><coordinates>{x},{y}</coordinates></Point></Placemark>",
        '<Data name="{}"><value>{}</value></Data>',
        "</Document></kml>",
    ),
    "GPX": (
        '<gpx version="1.1" xmlns:ogr="http://osgeo.org/gdal">',
        '<wpt lon="{x}" lat="{y}"><extensions>{data}</extensions></wpt>',
        "<ogr:{0}>{1}</ogr:{0}>",
        "</gpx>",
    ),
}


@pytest.mark.parametrize("driver", MARKUP)
def test_formats_in_degrees(tmp_path, driver):
    path = tmp_path / f"s.{driver.lower()}"
    opening, point, value, closing = MARKUP[driver]
    points = ""
    for _, row in SENSORS.to_crs(4326).iterrows():
        data = "".join(value.format(*item) for item in row.drop("geometry").items())
        points += point.format(x=row.geometry.x, y=row.geometry.y, data=data)
    path.write_text(f'<?xml version="1.0"?>{opening}{points}{closing}')
    if driver == "KML":
        with zipfile.ZipFile(tmp_path / "s.kmz", "w") as archive:
            archive.write(path, "doc.kml")
        assert score(tmp_path / "s.kmz") == score(path)
    assert score(path) == pytest.approx(score(SENSORS), rel=1e-3)


@pytest.mark.parametrize("name", ["s.kml", "s.gpx", "s.geojson"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_markup_as_notepad_saves_it(tmp_path, name, encoding):
    path = tmp_path / name
    SENSORS[["geometry"]].to_crs(4326).to_file(path, driver="KML" if "kml" in name else None)
    expected = score(path, model=mepgeo.Attenuated(4, 2))
    path.write_text(path.read_text(), encoding=encoding)
    assert score(path, model=mepgeo.Attenuated(4, 2)) == expected


def test_geojson_loses_no_feature_in_silence(tmp_path):
    path = tmp_path / "s.geojson"
    SENSORS.to_file(path)
    path.write_text(path.read_text().replace('"Feature"', '"feature"', 1))
    with refused("1 of its features lack"):
        score(path)


def test_zipped_shapefile_in_a_folder(tmp_path):
    SENSORS.to_file(tmp_path / "s.shp")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in tmp_path.glob("s.*"):
            archive.write(part, f"survey 2024/{part.name}")
            archive.writestr(f"__MACOSX/._{part.name}", "")
    assert score(tmp_path / "all.zip") == same_as_clean()


def test_missing_sidecars(tmp_path):
    path = tmp_path / "s.shp"
    SENSORS.to_file(path)
    path.with_suffix(".shx").unlink()
    path.with_suffix(".cpg").unlink()
    assert score(path) == same_as_clean()
    assert not path.with_suffix(".shx").exists()
    path.with_suffix(".prj").unlink()
    with refused("layer 's' has no CRS.*crs="):
        score(path)
    assert score(path, crs=CRS) == same_as_clean()
    path.with_suffix(".dbf").unlink()
    with warns("no .dbf"):
        score(path, crs=CRS, model=UNIFORM)


@pytest.mark.parametrize("name", ["s.shp", "s.dbf", "s.gpkg", "s.geojson"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    whole = path.with_suffix(".shp") if name == "s.dbf" else path
    SENSORS.to_file(whole)
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 2 if name == "s.gpkg" else -20])
    with refused("Cannot read the sensors"):
        score(whole, model=UNIFORM)


def test_what_is_not_a_layer(tmp_path):
    with refused("there is no file"):
        score(tmp_path / "none.gpkg")
    (tmp_path / "notes.gpkg").write_text("hello")
    with refused("Cannot read the sensors"):
        score(tmp_path / "notes.gpkg")
    with refused("Cannot use this dict"):
        score({"a": 1})


def test_several_layers(tmp_path):
    path = save({"cameras": SENSORS, "lamps": layer([(1, 1)])}, tmp_path / "two.gpkg")
    with refused(r"'cameras' and 'lamps'.*\|layername="):
        score(path)
    with refused("no layer 'camras'"):
        score(f"{path}|layername=camras")
    assert score(f"{path}|layername=cameras") == same_as_clean()
    assert score(save({"Sensors": SENSORS}, path)) == same_as_clean()


def test_a_site_file_whose_obstacles_have_another_name(tmp_path):
    path = save({"sensors": SENSORS, "buildings": clean()["obstacles"]}, tmp_path / "site.gpkg")
    with warns("'buildings' blocked nothing"):
        mepgeo.Site.open(path)
    assert "1 obstacles" in repr(mepgeo.Site.open(path, obstacles=f"{path}|layername=buildings"))


def test_messages_give_the_fid(tmp_path):
    path = save({"cams": SENSORS.assign(mu=[2, 2, -1])}, tmp_path / "a.gpkg")
    with refused("Sensors layer 'cams', feature 3: mu"):
        score(path)


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("cp1252", True), ("cp1252", False), ("cp1251", True), ("utf-8", False)],
)
def test_code_pages(tmp_path, encoding, declared):
    name = "Ворота" if encoding == "cp1251" else "Pääportti"
    layer([(5, 40)], name=[name]).to_file(tmp_path / "start.shp", encoding=encoding)
    if not declared:
        (tmp_path / "start.cpg").unlink()
    field = mepgeo.Site(SENSORS, area=clean()["area"]).solve(clean()["goal"], accuracy="draft")
    with warns("Windows-1252") if (encoding, declared) == ("cp1252", False) else nullcontext():
        assert field.paths(tmp_path / "start.shp")["name"].tolist() == [name]


PLAIN = TABLE.to_csv(index=False)
EUROPEAN = TABLE.to_csv(index=False, sep=";", decimal=",")


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        ("\ufeff" + PLAIN).encode("utf-16-be"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace("\n", ",,\r\n,,,,,,\r\n\r\n").encode(),
        PLAIN.replace(",x,y", ", Easting (m) , NORTHING (m)").encode(),
        TABLE.to_csv(index=False, decimal=",").encode(),
        ("sep=;\n" + EUROPEAN).encode(),
        ("Sensors, as built;;;;\nMay 2024\n\n" + EUROPEAN).encode(),
        SENSORS.to_csv(index=False).encode(),
        TABLE.to_csv(index=False, float_format="{:,.2f}".format).encode(),
    ],
)
@pytest.mark.slow
def test_csv_as_spreadsheets_save_it(tmp_path, data):
    (tmp_path / "s.csv").write_bytes(data)
    assert score(tmp_path / "s.csv", crs=CRS) == same_as_clean()


def test_csv_in_degrees_needs_no_crs(tmp_path):
    lonlat = SENSORS.to_crs(4326).get_coordinates()
    table = TABLE.drop(columns=["x", "y"]).assign(Latitude=lonlat.y, Longitude=lonlat.x)
    table.to_csv(tmp_path / "s.csv")
    assert score(tmp_path / "s.csv") == pytest.approx(score(SENSORS), rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no row names the coordinates"),
        ("x,y\n", "has no features"),
        ("x,y\n500010,5,6650000,5\n", "row 2: there are 4 cells"),
        ("title\nx,y\n500010,6650000\n500010,\n", "row 4: one coordinate is missing"),
        ("x,y\n5000l0,6650000\n", "row 2: x '5000l0' is not a number"),
        ("x,y,mu,mu\n500010,6650000,1,2\n", "several columns are named 'mu'"),
        ('x,y,name\n500010,6650000,"a\n500020,6650000,b\n', "row 2.*quote"),
    ],
)
def test_bad_csv(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with refused(message):
        score(tmp_path / "s.csv", crs=CRS, model=UNIFORM)


def test_tables_without_geometry(tmp_path):
    assert score(TABLE, crs=CRS) == same_as_clean()
    renamed = TABLE.rename(columns={"x": "rechts", "y": "hoch"})
    assert score(renamed, crs=CRS, field_map={"x": "rechts", "y": "hoch"}) == same_as_clean()
    for name in ("t.gpkg", "t.xlsx", "t.ods"):
        pyogrio.write_dataframe(TABLE, tmp_path / name)
        assert score(tmp_path / name, crs=CRS) == same_as_clean()


def test_plain_geometry_and_pairs():
    expected = pytest.approx(score(SENSORS.geometry, model=mepgeo.Attenuated(4, 2)))
    xy = SENSORS.get_coordinates().to_numpy()
    for sensors in (xy, xy.tolist(), list(SENSORS.geometry), shapely.MultiPoint(xy)):
        assert score(sensors, model=mepgeo.Attenuated(4, 2), crs=CRS) == expected


def test_z_m_multipoints_collections_and_nulls():
    points = SENSORS.geometry
    shapes = [
        shapely.from_wkt(f"POINT ZM ({points[0].x} {points[0].y} 12 3)"),
        shapely.MultiPoint([points[1]]),
        shapely.GeometryCollection([shapely.MultiPoint([points[2]])]),
    ]
    sensors = pd.concat([SENSORS.set_geometry(shapes, crs=CRS), SENSORS[:2]], ignore_index=True)
    sensors.loc[3:, "geometry"] = [None, shapely.Point()]
    with warns("rows 3 and 4: no geometry"):
        assert score(sensors) == same_as_clean()


def test_sensors_that_share_a_position_each_count():
    with warns("at the same position as an earlier sensor, which holds for 3 of 6"):
        assert score(pd.concat([SENSORS, SENSORS])) / 2 == same_as_clean()


def test_curves(tmp_path):
    circle = "CURVEPOLYGON (CIRCULARSTRING (500020 6650000, 499980 6650000, 500020 6650000))"
    (tmp_path / "c.csv").write_text(f'WKT,id\n"{circle}",1\n')
    (tmp_path / "c.vrt").write_text(
        '<OGRVRTDataSource><OGRVRTLayer name="c"><SrcDataSource relativeToVRT="1">c.csv'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    site = mepgeo.Site(layer([(0, 0)]), area=tmp_path / "c.vrt", model=UNIFORM, crs=CRS)
    assert site.coverage().area[0] == pytest.approx(np.pi * 400, rel=1e-4)


def test_the_wrong_kind_of_geometry():
    with refused("a Polygon, but sensors must be points"):
        score(clean()["area"], model=UNIFORM)
    with refused("only points"):
        mepgeo.Site(SENSORS, obstacles=SENSORS)
    with refused("encloses no ground"):
        mepgeo.Site(SENSORS, area=SENSORS)
    with refused("routes must be lines"):
        mepgeo.Site(SENSORS).exposure(SENSORS)
    with refused("row 0: a coordinate is missing"):
        score(gpd.GeoSeries([shapely.Point(np.inf, 1)], crs=CRS), model=UNIFORM)


@pytest.mark.parametrize(
    ("limit", "message"), [("MOST_SENSORS", "sensors"), ("VERTICES", "vertices")]
)
def test_limits(monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 2)
    with refused(f"Too many {message}.*the limit is 2"):
        mepgeo.Site(SENSORS)


def test_a_name_that_opens_with_a_hash_is_no_comment(tmp_path):
    rows = ["name,x,y", "# moved in 2024, 3 m east, twice", "#1 gate,0,0", "mast,0,0"]
    (tmp_path / "s.csv").write_text("\n".join(rows))
    with warns("row 3: used"):
        site = mepgeo.Site(tmp_path / "s.csv", crs="local", model=UNIFORM)
    assert site.exposure([(0, 5), (10, 5)]) == pytest.approx([20])


def test_pairs_make_an_area_and_routes():
    site = mepgeo.Site((1, 1), area=[(0, 0), (40, 0), (40, 30), (0, 30)], model=UNIFORM)
    assert site.coverage().area_m2[0] == pytest.approx(1200)
    assert site.exposure(np.array([(0, 0), (3, 4), (3, 6)])) == pytest.approx([7])
    assert site.exposure([[(0, 0), (3, 4)], [(1, 1), (1, 2), (2, 2)]]) == pytest.approx([5, 2])


def test_an_array_of_geometries_keeps_its_crs():
    site = mepgeo.Site(clean()["sensors"])
    assert site.exposure(ROUTE.to_crs("EPSG:3006").geometry.values)[0] == same_as_clean()


def test_a_point_from_empty_cells_stops_no_other_start():
    starts = gpd.GeoSeries.from_xy([np.nan, 3], [np.nan, 4], crs=(local := "EPSG:3857"))
    site = mepgeo.Site((1, 1), area=shapely.box(-9, -9, 9, 9), crs=local, model=UNIFORM)
    with warns("row 0: no geometry"):
        paths = site.solve((0, 0)).paths(starts)
    assert paths.exposure.to_dict() == {1: pytest.approx(5, rel=0.01)}


def test_a_site_file_given_as_the_sensors_alone(tmp_path):
    with warns("not its 'obstacles' and 'area'.*Site.open"):
        mepgeo.Site(save(clean(), tmp_path / "site.gpkg"))


def test_a_crs_code_that_only_gdal_knows(tmp_path, capsys):
    # GDAL may name this pair by a code that is newer than pyproj's register.
    layers = clean("EPSG:3067+3900")
    site = mepgeo.Site.open(save(layers, tmp_path / "site.gpkg"))
    assert site.exposure(ROUTE.set_crs("EPSG:3067", allow_override=True))[0] == same_as_clean()
    assert command(capsys, "solve", tmp_path / "site.gpkg", "--path", tmp_path / "p.shp")[0] == 0
