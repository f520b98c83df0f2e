"""Detectors, lamps, curves and a background, drawn in a new site or chosen as layers."""

import math

import pytest
from qgis.core import QgsExpression, QgsExpressionContext, QgsVectorLayerUtils
from support import (
    SET_UP,
    UTM,
    Run,
    box,
    click,
    close_to,
    column,
    dialog,
    feature,
    layer,
    loaded,
    named,
    solve,
)

DENSITY = 1920 / math.radians(90)  # pixels a metre, at 1 m
LANE = {"START_POINT": click(0, 40), "GOAL_POINT": click(0, 10), "BODY_RADIUS": 0}


@pytest.fixture
def draw(project, tmp_path):
    """Adds a feature to a layer of a new site, with the values that its form starts with."""
    assert Run(SET_UP, {"SITE": str(tmp_path / "site.gpkg"), "CRS": UTM}).ok

    def add(table, shape, **values):
        (own := named(project, table)).startEditing()
        row = QgsVectorLayerUtils.createFeature(own, feature(own, shape).geometry())
        for key, value in values.items():
            row[key] = value
        assert own.addFeature(row) and own.commitChanges()
        return row

    return add


def lane():
    return LANE | {"AREA": layer("Lane", "Polygon", box(-1, 5, 1, 45))}


def test_a_drawn_beam_and_a_door_contact_each_have_their_chance(draw):
    draw("detectors", "LINESTRING(-2 30,2 30)", name="Beam")
    draw("fences", "LINESTRING(-2 20,2 20)")
    draw("contacts", "POINT(0 20)", name="Door", pd=0.5)
    run = solve(**lane())
    assert column(run.layer("OUTPUT_PATH"), "p_detect") == [close_to(1 - 0.1 * 0.5)]
    ranking = "mep:criticalsensors"
    ranked = Run(ranking, dialog(ranking, OUTPUT_SENSORS=loaded(), WORKERS=1, **lane()))
    assert column(ranked.layer("OUTPUT_SENSORS"), "name") == ["Beam", "Door"]


def test_by_night_a_camera_sees_the_pool_that_its_lamp_shows(draw, project):
    draw("cameras", "POINT(0 0)", height=1.7)
    lamp = draw("lamps", "POINT(0 0)", radius=20)
    context = QgsExpressionContext()
    context.setFeature(lamp)
    pool = named(project, "lamps").renderer().symbol().symbolLayer(0).geometryExpression()
    assert QgsExpression(pool).evaluate(context).area() == close_to(math.pi * 20**2)
    assert solve(**lane())["EXPOSURE"] == close_to(DENSITY * math.log(4))
    assert solve(**lane(), NIGHT=True)["EXPOSURE"] == close_to(DENSITY * math.log(2))
    assert solve(**lane(), VISIBILITY=15)["EXPOSURE"] == close_to(DENSITY * math.log(1.5))


def test_detectors_need_no_site_and_no_sensors():
    beams = layer("Beams", "LineString", ("LINESTRING(-2 30,2 30)", 0.75), fields="pd:double")
    assert solve(DETECTORS=beams, **lane())["EXPOSURE"] == close_to(math.log(4))
    wrong = layer("Cables", "LineString", ("LINESTRING(-2 30,2 30)", 75), fields="pd:double")
    assert "pd must be a chance" in solve(DETECTORS=wrong, **lane()).error


def test_a_curve_is_read_from_a_table(tmp_path):
    (tmp_path / "test.csv").write_text("distance,response\n0,1\n50,0\n")
    mast = layer("Masts", "Point", "POINT(0 0)")
    run = solve(SENSORS=mast, CURVE=str(tmp_path / "test.csv"), **lane())
    assert run["EXPOSURE"] == close_to(30 * 0.5)


def test_a_background_is_read_from_a_raster(tmp_path):
    from osgeo import gdal

    raster = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "b.tif"), 9, 9, 1)
    raster.SetGeoTransform((499_950, 12, 0, 5_000_060, 0, -12))
    raster.SetProjection(UTM)
    raster.GetRasterBand(1).Fill(3)
    del raster
    assert solve(BACKGROUND=str(tmp_path / "b.tif"), **lane())["EXPOSURE"] == close_to(90)
