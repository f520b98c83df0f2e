import json
import shutil
import sys

import openpyxl
import pandas as pd
import pytest
import shapely
from support.layers import clean, refused, same_as_clean, score, warns
from support.plans import CROSSING, exposure, strip
from support.work import Here

import mepgeo
from mepgeo.gis.sources import read
from mepgeo.gis.text import units, values

FEET = 15 / 0.3048


def crossing(text, tmp_path, capsys, *flags, encoding="utf-8"):
    (tmp_path / "s.csv").write_text(text, encoding)
    found, said = exposure(
        capsys, "--sensors", tmp_path / "s.csv", *strip(tmp_path), "--model", "boolean", *flags
    )
    assert found == pytest.approx(CROSSING, rel=1e-3)
    return said


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("Radius (ft)", FEET),
        ("radius_ft", FEET),
        ("RADIUS [Feet]", FEET),
        ("radius in yards", 15 / 0.9144),
        ("Radius (km)", 0.015),
        ("radius", f"{FEET} ft"),
        ("radius", f"{FEET}'"),
        ("radius", "1500cm"),
        ("Radius (ft)", "15 m"),
    ],
)
def test_units_are_converted_and_that_is_told(heading, value, tmp_path, capsys):
    assert "converted" in crossing(f"x,y,{heading}\n20,10,{value}\n", tmp_path, capsys)


def test_units_in_a_mapped_heading_a_row_of_their_own_a_flag_and_the_coordinates(tmp_path, capsys):
    crossing(f"x,y,RANGE_FT\n20,10,{FEET}\n", tmp_path, capsys, "--field-map", "radius=RANGE_FT")
    crossing(f"name,x,y,radius\n,m,m,ft\na,20,10,{FEET}\n", tmp_path, capsys)
    crossing("x,y\n20,10\n", tmp_path, capsys, "--param", "radius=0.015km")
    (tmp_path / "ft.csv").write_text("X (ft),Y (ft)\n10,0\n")
    with warns("is in ft"):
        site = mepgeo.Site(tmp_path / "ft.csv", crs="local", model=mepgeo.Boolean(1))
    assert site.score([(0, 0), (100, 0)])["length_m"][0] == pytest.approx(30.48)


def test_spaces_in_a_heading_do_not_matter():
    assert units.split_heading(f"Radius ({' ' * 3000}ft )") == ("radius", "ft")


def test_an_unknown_unit_is_not_passed_over(tmp_path, capsys):
    text, flags = "x,y,Range (chains)\n20,10,15\n", ["--field-map", "radius=Range (chains)"]
    assert "'chains' is no known unit" in crossing(text, tmp_path, capsys, *flags)
    with pytest.raises(ValueError, match="not a number of metres"):
        values.number("15 chains", "m")


POINT = shapely.Point(20, 10)


@pytest.mark.parametrize("heading", ["the_geom", "Shape", "position of the mast"])
@pytest.mark.parametrize("cell", [POINT.wkt, POINT.wkb_hex, json.dumps(POINT.__geo_interface__)])
def test_a_geometry_column_is_found(heading, cell, tmp_path, capsys):
    table = pd.DataFrame({"radius": [15], heading: [cell]}).to_csv(index=False, sep=";")
    crossing(f"Cameras\n{table}", tmp_path, capsys)


def test_geometry_that_names_its_crs():
    layer = read(pd.DataFrame({"geom": ["SRID=3067;POINT(385000 6672000)"]}), "sensors")
    assert (layer.crs.to_epsg(), layer.geometry[0].x) == (3067, 385000)


@pytest.mark.parametrize("ending", ["xlsx", "xlsm", "xltx", "XLS", "ods"])
def test_every_workbook_is_read_alike(ending, tmp_path, capsys):
    book = openpyxl.Workbook()
    for row in (
        ["Cameras"],
        [],
        ["x", "y", "Radius (km)"],
        [20, 10, 0.015],
        ["Total", None, 0.015],
    ):
        book.active.append(row)
    book.create_sheet("Empty")
    book.save(tmp_path / "book.xlsx")
    file = shutil.move(tmp_path / "book.xlsx", tmp_path / f"s.{ending}")
    found, said = exposure(capsys, "--sensors", file, *strip(tmp_path), "--model", "boolean")
    assert found == pytest.approx(CROSSING, rel=1e-3) and "row 5: taken for a row of totals" in said


@pytest.mark.parametrize(
    ("encoding", "x", "y"), [("cp949", "경도", "위도"), ("cp1251", "восток", "север")]
)
def test_legacy_code_pages(encoding, x, y, tmp_path, capsys):
    text, flags = f"{x},{y},radius\n20,10,15\n", ["--field-map", f"x={x}", "--field-map", f"y={y}"]
    assert not crossing(text, tmp_path, capsys, *flags, "--encoding", encoding, encoding=encoding)
    with refused("no row names the coordinates.*the text is not UTF-8.*encoding=NAME"):
        read(tmp_path / "s.csv", "sensors")
    with refused("encoding cannot be 'klingon'"):
        mepgeo.Site(tmp_path / "s.csv", encoding="klingon")


@pytest.mark.parametrize("name", ["ÅÄÖ", "½", "Café “Süd” – 5 €", "a\u00a0b"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
def test_accents_as_spreadsheets_save_them(tmp_path, name, encoding):
    (tmp_path / "s.csv").write_text(f"name;x;y\n{name};1;2\n", encoding)
    assert read(tmp_path / "s.csv", "sensors").table["name"].tolist() == [name]


def test_utf16_with_no_mark_must_be_named(tmp_path):
    (tmp_path / "s.csv").write_text("name;x;y\né;1;2\n", "utf-16-le")
    with refused("UTF-16 with no byte-order mark"):
        read(tmp_path / "s.csv", "sensors")
    site = mepgeo.Site(
        tmp_path / "s.csv", crs="local", encoding="utf-16-le", model=mepgeo.Boolean(1)
    )
    assert site.coverage()["name"].tolist() == ["é"]


def test_a_shapefile_in_a_legacy_code_page(tmp_path):
    clean()["sensors"].assign(name="север").to_file(tmp_path / "s.shp", encoding="cp1251")
    (tmp_path / "s.cpg").unlink()
    assert mepgeo.Site(tmp_path / "s.shp", encoding="cp1251").coverage()["name"][0] == "север"


def test_geoparquet(tmp_path, monkeypatch):
    clean()["sensors"].to_parquet(tmp_path / "s.parquet")
    assert score(tmp_path / "s.parquet") == same_as_clean()
    (tmp_path / "cut.parquet").write_bytes((tmp_path / "s.parquet").read_bytes()[:-30])
    with refused("Cannot read the sensors"):
        score(tmp_path / "cut.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with refused(r"GeoParquet.*mepgeo\[parquet\]"):
        score(tmp_path / "s.parquet")


def test_repeated_deployments_are_warned_of():
    stations = [(1000.0 * i + year / 10, 0.0) for year in range(3) for i in range(6)]
    with warns("same position as an earlier sensor, which holds for 12 of 18"):
        mepgeo.Site(stations, model=mepgeo.Boolean(500))


@pytest.mark.parametrize("last", ["Total,,60,", ",,60,", "Average,,30,"])
@pytest.mark.parametrize("as_workbook", [False, True])
@pytest.mark.slow
def test_totals_and_units_are_not_scenarios(last, as_workbook, tmp_path):
    strip(tmp_path)
    (tmp_path / "s.csv").write_text("x,y\n20,10\n")
    lines = [
        "name,sensors,radius,speed",
        ",,ft,km/h",
        f"a,s.csv,{FEET},3.6",
        f"total,s.csv,{60 - FEET},",
        last,
    ]
    (file := tmp_path / "scenarios.csv").write_text("\n".join(lines))
    if as_workbook:
        pd.read_csv(file).to_excel(file := tmp_path / "scenarios.xlsx", index=False)
    shared = {
        "crs": "local",
        "model": "boolean",
        "start": (0, 10),
        "goal": (40, 10),
        "area": tmp_path / "area.csv",
    }
    with pytest.warns(mepgeo.MepgeoWarning) as caught:
        summary = mepgeo.run_batch(file, tmp_path / "out", defaults=shared, executor=Here())
    assert list(summary["name"]) == ["a", "total"]
    assert summary["exposure"][0] == pytest.approx(CROSSING, rel=1e-4)
    assert summary["duration_s"][0] == pytest.approx(summary["length_m"][0])
    assert "row 5: taken for a row of totals" in " ".join(str(each.message) for each in caught)
