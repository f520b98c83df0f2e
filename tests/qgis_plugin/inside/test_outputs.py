"""Outputs appear whole or not at all, and never at the cost of other data."""

import resource
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from mepgeo_qgis.mep_qgis import destinations
from mepgeo_qgis.mep_qgis.locations import tables
from mepgeo_qgis.mep_qgis.writing import write
from qgis.core import QgsPointXY, QgsRasterLayer, QgsVectorLayer
from support import EAST, NORTH, SOLVE, SPIRAL, Run, close_to, column, layer, loaded, save, spiral


@pytest.fixture
def site(tmp_path):
    """A GeoPackage with the sensors, and an earlier result."""
    path = tmp_path / "site.gpkg"
    save(layer("", "Point", "POINT(0 0)"), path, "masts")
    save(layer("", "Point", ("POINT(1 1)", 99), fields="exposure:double"), path, "Site")
    return path


def test_a_geopackage_that_is_open_keeps_its_other_layers(site, project):
    sensors = project.addMapLayer(QgsVectorLayer(f"{site}|layername=masts"))
    cover = f"ogr:dbname='{site}' table=\"it's seen\" (geom)"
    run = Run(SOLVE, spiral(SENSORS=sensors, OUTPUT_PATH=loaded(site), OUTPUT_COVERAGE=cover))

    assert run["OUTPUT_PATH"] == f"{site}|layername=site"
    assert sorted(tables(site)) == ["it's seen", "masts", "site"]
    assert column(QgsVectorLayer(run["OUTPUT_PATH"]), "exposure") == [close_to(SPIRAL)]
    assert len(list(sensors.getFeatures())) == 1
    with closing(sqlite3.connect(site)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert not database.execute(
            "SELECT 1 FROM sqlite_master WHERE name LIKE '%mepgeo%'"
        ).fetchall()


def test_two_outputs_share_a_new_geopackage(tmp_path):
    path = tmp_path / "new.gpkg"
    run = Run(SOLVE, spiral(OUTPUT_PATH=str(path), OUTPUT_COVERAGE=f"{path}|layername=coverage"))
    assert run["OUTPUT_PATH"] == f"{path}|layername=new"
    assert run["OUTPUT_COVERAGE"] == f"{path}|layername=coverage"
    assert sorted(tables(path)) == ["coverage", "new"]


def test_a_name_that_geopackage_refuses_leaves_no_trace(site):
    run = Run(SOLVE, spiral(OUTPUT_PATH=f"{site}|layername=gpkg_contents"))
    assert "cannot be written" in run.error
    assert sorted(tables(site)) == ["Site", "masts"]


def test_a_shapefile_keeps_a_tiny_exposure_and_stale_statistics_go(tmp_path):
    stale = tmp_path / "field.tif.aux.xml"
    stale.write_text("<PAMDataset/>")
    files = {"OUTPUT_PATH": str(tmp_path / "é 1.shp"), "OUTPUT_FIELD": str(tmp_path / "field.tif")}
    run = Run(SOLVE, spiral(LAMBDA=1e-12, CELL_SIZE=2, **files))
    [written] = column(run.layer("OUTPUT_PATH"), "exposure")
    assert written / run["EXPOSURE"] == pytest.approx(1, rel=1e-12)
    assert not stale.exists()
    assert QgsRasterLayer(run["OUTPUT_FIELD"]).rasterUnitsPerPixelX() == pytest.approx(2)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("source", ["{}", "{}|layername=masts", "{}|layerid=0"])
@pytest.mark.parametrize("target", ["{}|layername=MASTS", "ogr:dbname='{}' table=\"masts\" (geom)"])
def test_an_input_layer_is_never_overwritten(site, source, target):
    run = Run(SOLVE, spiral(SENSORS=source.format(site), OUTPUT_PATH=target.format(site)))
    assert "would overwrite the input layer" in run.error


def test_an_input_file_is_known_through_a_link(tmp_path):
    sensors = save(layer("", "Point", "POINT(0 0)"), tmp_path / "masts.shp", "masts")
    (tmp_path / "link").symlink_to(tmp_path)
    run = Run(SOLVE, spiral(SENSORS=sensors, OUTPUT_PATH=str(tmp_path / "link" / "masts.shp")))
    assert "would overwrite the input layer “masts”" in run.error


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"OUTPUT_PATH": "absent/path.gpkg"}, "folder does not exist"),
        ({"OUTPUT_PATH": "notes.gpkg"}, "not a GeoPackage"),
        ({"OUTPUT_PATH": "path.docx"}, "choose .gpkg"),
        ({"OUTPUT_FIELD": "field.png"}, "End the name with .tif"),
        ({"OUTPUT_PATH": "one.shp", "OUTPUT_COVERAGE": "one.shp"}, "would overwrite the output"),
    ],
)
def test_a_bad_destination_is_refused_before_the_solve(tmp_path, files, words):
    (tmp_path / "notes.gpkg").write_text("notes")
    run = Run(SOLVE, spiral(**{name: str(tmp_path / file) for name, file in files.items()}))
    assert words in run.error
    assert run.steps[:-1] == ["Copying the layers"]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["notes"]


def test_a_full_disk_at_the_last_output_changes_nothing(site, tmp_path, monkeypatch):
    def fail_half_way(self, made):
        self.staged.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(destinations.File, "fill", fail_half_way)
    field = tmp_path / "field.tif"
    field.write_text("earlier")
    run = Run(SOLVE, spiral(OUTPUT_PATH=loaded(site), OUTPUT_FIELD=loaded(field), CELL_SIZE=5))

    assert "No space left on device" in run.error
    assert field.read_text() == "earlier" and not list(tmp_path.glob(".*"))
    assert sorted(tables(site)) == ["Site", "masts"]
    assert column(QgsVectorLayer(f"{site}|layername=Site"), "exposure") == [99]
    assert not run.context.layersToLoadOnCompletion()


@pytest.mark.parametrize("name", ["cut.geojson", "cut.csv", "cut.shp", "cut.gpkg"])
def test_a_file_that_is_cut_short_is_noticed(tmp_path, name):
    points = layer("", "Point", *[("POINT(0 0)", "x" * 200)] * 10, fields="note:string")
    schema = (points.fields(), points.wkbType(), points.crs())
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1500, limits[1]))
    try:
        with pytest.raises(OSError):
            write(tmp_path / name, "cut", points.getFeatures(), schema)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("name", ["p.gpkg", "p.shp", "p.geojson"])
def test_a_second_run_shows_in_the_layer_that_the_first_loaded(name, tmp_path, project):
    first = Run(SOLVE, spiral(OUTPUT_PATH=loaded(tmp_path / name)))
    (shown,) = [each for each in project.mapLayers().values() if name in each.source()]
    assert first.ok and column(shown, "exposure") == [close_to(SPIRAL)]
    for strength in (2, 3):
        assert Run(SOLVE, spiral(LAMBDA=strength, SPEED=2, OUTPUT_PATH=str(tmp_path / name))).ok
        assert column(shown, "exposure") == [close_to(strength * SPIRAL)]
        assert "duration_s" in shown.fields().names()


def test_a_second_run_shows_in_the_raster_that_the_first_loaded(tmp_path, project):
    for strength, destination in ((1, loaded), (2, str)):
        more = {"OUTPUT_FIELD": destination(tmp_path / "f.tif"), "CELL_SIZE": 0.5 / strength}
        assert Run(SOLVE, spiral(LAMBDA=strength, **more)).ok
        (shown,) = [each for each in project.mapLayers().values() if "f.tif" in each.source()]
        value = shown.dataProvider().sample(QgsPointXY(EAST + 10, NORTH), 1)[0]
        assert value == pytest.approx(strength * SPIRAL, rel=0.03)
        assert shown.rasterUnitsPerPixelX() == 0.5 / strength


def test_a_file_that_windows_holds_open_is_refused_before_the_solve(tmp_path, monkeypatch):
    assert Run(SOLVE, spiral(OUTPUT_PATH=str(tmp_path / "p.shp"))).ok
    before, rename = {file: file.read_bytes() for file in tmp_path.glob("p.*")}, Path.rename

    def as_on_windows(file, target):
        if file.name == "p.dbf":
            raise PermissionError(13, "The file is being used by another process")
        return rename(file, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    run = Run(SOLVE, spiral(LAMBDA=2, OUTPUT_PATH=str(tmp_path / "p.shp")))
    assert "p.dbf is read-only, or open" in run.error and "Solving the field" not in run.steps
    assert {file: file.read_bytes() for file in tmp_path.glob("p.*")} == before
