"""A plan image is scaled from two points and a length, and never taken at 1 m a pixel."""

import re

import processing
import pytest
from qgis.core import QgsGeometry, QgsPointXY, QgsRasterLayer, QgsVectorLayerUtils
from qgis.PyQt.QtGui import QColor, QImage
from support import SET_UP, SOLVE, UTM, Run, close_to, dialog, layer, named, solve, spiral

# The ends are 400 pixels across and 300 down from each other, so a pixel is 0.05 m.
SCALE = {"PLAN_FROM": "100,-100 []", "PLAN_TO": "500,-400 []", "PLAN_LENGTH": 25}
IN_VIEW = {"MODEL": 0, "RADIUS": 50, "PIXELS": None, "TARGET_HEIGHT": 4}  # exposure is metres


def add_image(project, file):
    """It has 800 by 600 pixels. All are white but that of column 200 and row 100."""
    picture = QImage(800, 600, QImage.Format.Format_RGB32)
    picture.fill(QColor("white"))
    picture.setPixelColor(200, 100, QColor("black"))
    file.parent.mkdir()
    assert picture.save(str(file), quality=100)
    return project.addMapLayer(QgsRasterLayer(str(file), file.stem))


@pytest.fixture
def image(project, tmp_path):
    return add_image(project, tmp_path / "mine" / "floor.png")


def set_up(tmp_path, **changes):
    return Run(SET_UP, dialog(SET_UP, SITE=str(tmp_path / "site.gpkg"), **changes))


def trace(project, **shapes):
    for name, shape in shapes.items():
        (own := named(project, name)).startEditing()
        own.addFeature(QgsVectorLayerUtils.createFeature(own, QgsGeometry.fromWkt(shape)))
        assert own.commitChanges()


@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_a_copy_is_scaled_and_the_image_is_left_alone(project, tmp_path, suffix):
    image = add_image(project, file := tmp_path / "mine" / f"floor.{suffix}")
    before = file.read_bytes()
    run = set_up(tmp_path, **SCALE)
    [plan] = project.mapLayersByName("site_plan")
    assert plan.source() == run["SCALED_PLAN"] == str(tmp_path / f"site_plan.{suffix}")
    assert plan.extent().toRectF().getCoords() == pytest.approx((0, 0, 40, 30))
    assert plan.dataProvider().sample(QgsPointXY(200.5 * 0.05, 30 - 100.5 * 0.05), 1)[0] < 50
    assert file.read_bytes() == before and QgsRasterLayer(str(file)).extent().width() == 800
    assert not project.layerTreeRoot().findLayer(image).isVisible()
    assert dialog(SET_UP)["PLAN"] is None


def test_what_is_traced_on_the_copy_is_in_metres(project, image, tmp_path):
    assert set_up(tmp_path, **SCALE, **IN_VIEW).ok
    walls = "MULTILINESTRING((19 1,19 29),(21 1,21 29),(19 29,21 29),(19 1,21 1))"
    trace(project, cameras="POINT(20 2)", goal="POINT(20 12)", walls=walls)
    assert solve(START_POINT="20,22")["EXPOSURE"] == close_to(10)


def test_a_script_needs_no_project_and_no_crs(project, image, tmp_path):
    file = image.source()
    project.clear()
    run = Run(SET_UP, {"SITE": str(tmp_path / "site.gpkg"), "PLAN": file} | SCALE)
    assert QgsRasterLayer(run["SCALED_PLAN"]).extent().width() == pytest.approx(40)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (dict.fromkeys(SCALE), "has no scale, so it would be 800 m wide"),
        ({"PLAN_LENGTH": None}, "type that length (PLAN_LENGTH)"),
        ({"PLAN_LENGTH": 0}, "must be more than 0"),
        ({"PLAN_TO": "500,400"}, "lies off “floor”"),
        ({"PLAN_TO": "101,-100"}, "too close"),
        ({"PLAN": None}, "A scale needs its image"),
        ({"CRS": UTM}, "Georeferencer"),
    ],
)
def test_a_plan_that_cannot_be_scaled_is_refused(image, tmp_path, changes, words):
    assert words in set_up(tmp_path, **SCALE | changes).error
    assert not list(tmp_path.glob("site*"))


def test_a_plan_is_not_scaled_twice(image, tmp_path):
    scaled = set_up(tmp_path, **SCALE)["SCALED_PLAN"]
    assert "georeference already" in set_up(tmp_path, **SCALE, PLAN=scaled).error


def test_a_site_that_was_traced_on_the_bare_image_is_refused_until_it_is_scaled(
    project, image, tmp_path
):
    assert set_up(tmp_path, PLAN=None, **IN_VIEW).ok
    trace(project, cameras="POINT(400 -560)", goal="POINT(400 -360)")
    assert "pixels would count as a metre" in solve(START_POINT="400,-160").error

    advice = set_up(tmp_path, **SCALE).error
    factor, shift = map(float, re.search(r"factor (\S+) .* translation (\S+) ", advice).groups())
    for name in ("cameras", "goal"):
        own = named(project, name)
        steps = {"SCALE_X": factor, "SCALE_Y": factor, "DELTA_Y": shift, "OUTPUT": "memory:"}
        moved = processing.run("native:affinetransform", {"INPUT": own} | steps)["OUTPUT"]
        own.dataProvider().changeGeometryValues({1: next(moved.getFeatures()).geometry()})
    assert set_up(tmp_path, **SCALE).ok
    assert named(project, "goal").getFeature(1).geometry().asPoint() == QgsPointXY(20, 12)
    assert solve(START_POINT="20,13")["EXPOSURE"] == close_to(1)


def test_a_picture_that_is_no_plan_of_the_site_is_passed_over(image):
    layer("Cameras", "Point", "POINT(0 0)")
    assert dialog(SET_UP)["PLAN"] is None and Run(SOLVE, spiral()).ok
