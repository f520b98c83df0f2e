"""The live panel and the camera tools, with mouse events on a canvas and the real worker."""

import math
import shutil
import time

import pytest
from mepgeo_qgis.mep_qgis.live import request, results
from mepgeo_qgis.mep_qgis.live.window import LiveWindow
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsSnappingConfig,
    QgsVectorLayer,
)
from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsMapCanvas
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMainWindow
from support import (
    EAST,
    NORTH,
    SET_UP,
    SOLVE,
    UTM,
    Run,
    box,
    close_to,
    column,
    dialog,
    feature,
    layer,
    loaded,
    named,
)

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton


class Desk(QMainWindow):
    """As much of QGIS's window as live design uses, and a user at it."""

    def __init__(self):
        super().__init__()
        self.canvas, self.dialogs = QgsMapCanvas(), []
        self.setCentralWidget(self.canvas)
        self.bridge = QgsLayerTreeMapCanvasBridge(
            QgsProject.instance().layerTreeRoot(), self.canvas
        )
        self.bridge.setAutoSetupOnFirstLayer(False)
        self.mapCanvas, self.setActiveLayer = lambda: self.canvas, self.canvas.setCurrentLayer
        self.live = LiveWindow(self, self.dialogs.append, lambda: None)
        self.panel = self.live.panel
        self.resize(1200, 800)
        self.show()

    def look(self, crs=UTM, rotation=0):
        self.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
        corners = [QgsGeometry.fromPointXY(self.on_map(at, at)) for at in (-60, 60)]
        QTest.qWait(20)
        self.canvas.setExtent(QgsGeometry.collectGeometry(corners).boundingBox())
        self.canvas.setRotation(rotation)

    def on_map(self, x, y):
        systems = QgsCoordinateReferenceSystem(UTM), self.canvas.mapSettings().destinationCrs()
        way = QgsCoordinateTransform(*systems, QgsProject.instance())
        return way.transform(QgsPointXY(EAST + x, NORTH + y))

    def mouse(self, kind, x, y):
        pixel = self.canvas.getCoordinateTransform().transform(self.on_map(x, y))
        at = QPointF(round(pixel.x()), round(pixel.y()))
        buttons = {"ButtonPress": (LEFT, LEFT), "Move": (NONE, LEFT), "ButtonRelease": (LEFT, NONE)}
        kind, held = getattr(QEvent.Type, f"Mouse{kind}"), buttons[kind]
        event = QMouseEvent(kind, at, *held, Qt.KeyboardModifier.NoModifier)
        QApplication.sendEvent(self.canvas.viewport(), event)

    def hold(self, tool, first, last):
        self.canvas.setMapTool(tool)
        self.mouse("ButtonPress", *first)
        self.mouse("Move", *last)

    def drag(self, tool, first, last):
        self.hold(tool, first, last)
        self.mouse("ButtonRelease", *last)

    def handle(self, x, y, azimuth):
        """Where the handle is of a camera in UTM, on a map in UTM."""
        metres, angle = 38 * self.canvas.mapUnitsPerPixel(), math.radians(azimuth)
        return x + metres * math.sin(angle), y + metres * math.cos(angle)

    def press(self, choices, words):
        QTest.mouseClick(next(b for b in choices.buttons.buttons() if b.text() == words), LEFT)

    def until(self, *statuses):
        end = time.monotonic() + 600  # the kernels may have to be compiled
        while self.panel.status.text() not in (*statuses, "Not solved"):
            assert time.monotonic() < end
            QTest.qWait(10)
        assert self.panel.status.text() in statuses, (
            self.panel.fault.text() + self.panel.advice.text()
        )

    def exposure(self):
        self.until("Full answer")
        assert self.states(results.ROUTE) == self.states(results.COVERAGE) == {"full"}
        return self.live.design.answer.row["exposure"]

    def shown(self, kind):
        [found] = QgsProject.instance().mapLayersByName(kind.name)
        return found

    def states(self, kind):
        return set(column(self.shown(kind), "state"))

    def is_stale(self):
        on_map = self.states(results.ROUTE) | self.states(results.COVERAGE)
        in_panel = self.panel.headline.text() == "Out of date" and not self.panel.keep.isEnabled()
        return on_map == {"stale"} and in_panel


@pytest.fixture
def desk():
    yield (made := Desk())
    made.live.close()
    for each in QgsProject.instance().mapLayers().values():
        if each.isEditable():
            each.rollBack()
    made.canvas.waitWhileRendering()
    sip.delete(made.bridge)
    sip.delete(made)


def set_up(tmp_path, **changes):
    values = dialog(SET_UP, SITE=str(tmp_path / "site.gpkg"), TARGET=None, TARGET_HEIGHT=None)
    run = Run(SET_UP, values | {"HEIGHT": None} | changes)
    assert run.ok, run.errors


@pytest.fixture(scope="module")
def saved_site(tmp_path_factory):
    """A sensor sees 20 m all round the goal, so the exposure is its range less its distance."""
    layer("sensors", "Point", ("POINT(0 0)", 20), fields="radius:double")
    layer("goal", "Point", ("POINT(0 0)", "<b>A & B</b>"), fields="name:string")
    layer("area", "Polygon", box(-50, -50, 50, 50))
    layer("start", "Point", "POINT(-45 0)")
    folder = tmp_path_factory.mktemp("saved")
    set_up(folder, MODEL=0, FOV=None, PIXELS=None, OCCLUSION=True)
    QgsProject.instance().clear()
    return folder


@pytest.fixture
def mast(saved_site, desk, project, tmp_path):
    shutil.copytree(saved_site, tmp_path, dirs_exist_ok=True)
    for table in ("cameras", "goal", "buildings"):
        project.addMapLayer(QgsVectorLayer(f"{tmp_path}/site.gpkg|layername={table}", table))
    desk.look()
    desk.live.start()
    assert desk.exposure() == close_to(20)
    return desk.live.watch.layers("sensors")[0]


def set_range(sensors, metres):
    sensors.startEditing()
    sensors.changeAttributeValue(1, sensors.fields().indexOf("radius"), metres)


def test_each_kind_of_edit_makes_the_result_stale_at_once_and_then_replaces_it(
    desk, mast, tmp_path
):
    for edit, exposure in (
        (lambda: set_range(mast, 4), 4),
        (mast.undoStack().undo, 20),
        (mast.undoStack().redo, 4),
        (lambda: mast.addFeature(feature(mast, ("POINT(0 0)", None, 3))), 7),
        (mast.rollBack, 20),
        (lambda: (set_range(mast, 30), set_range(mast, 2), mast.commitChanges(False)), 2),
        (
            lambda: (mast.addFeature(feature(mast, ("POINT(0 0)", None, 3))), mast.commitChanges()),
            5,
        ),
        (lambda: mast.setSubsetString("radius > 2"), 3),
        (lambda: mast.setSubsetString(""), 5),
        (lambda: (mast.startEditing(), mast.deleteFeature(2)), 2),
    ):
        edit()
        assert desk.is_stale()
        assert desk.exposure() == close_to(exposure)
    set_up(tmp_path, SENSORS=None, RADIUS_COLUMN=None, START_POINT=f"{EAST - 1},{NORTH} [{UTM}]")
    assert desk.exposure() == close_to(1)


def test_the_coverage_has_shadows_and_hides_the_cones(desk, mast, project):
    def cone():
        return mast.renderer().symbol().symbolLayer(0).geometryExpression()

    def holds(kind, x, y):
        point = QgsGeometry.fromPointXY(desk.on_map(x, y))
        return any(row.geometry().contains(point) for row in desk.shown(kind).getFeatures())

    [buildings] = project.mapLayersByName("buildings")
    buildings.startEditing()
    buildings.addFeature(feature(buildings, (box(5, -5, 10, 5), None, "Shed", None)))
    assert desk.exposure() == close_to(5 * math.sqrt(2))  # from its shadow, round a corner
    assert holds(results.COVERAGE, -15, 0) and not holds(results.BLIND, -15, 0)
    assert holds(results.BLIND, 15, 0) and not holds(results.COVERAGE, 15, 0)
    hidden = cone()
    desk.panel.live.click()
    assert hidden.startswith("NULL --") and hidden.endswith(cone()) and cone() != hidden
    set_range(mast, 4)
    QTest.qWait(300)
    assert desk.is_stale()


def test_the_change_is_from_what_was_kept_for_the_same_case(desk, mast):
    def change():
        desk.exposure()
        return desk.live.design.answer.figures(desk.live.design.kept)[0].change

    set_range(mast, 4)
    desk.until("Quick answer", "Full answer")
    assert change() == "−16"
    desk.panel.keep.click()
    set_range(mast, 3)
    assert change() == "−1"
    desk.drag(desk.live.from_here, (-2, 0), (-2, 0))
    assert desk.is_stale() and desk.exposure() == pytest.approx(2, abs=0.15) and change() == ""
    QTest.keyClick(desk.canvas, Qt.Key.Key_Escape)
    assert change() == "−1" and desk.shown(results.KEPT).featureCount() == 1
    desk.press(desk.panel.targets, "Crawler")
    desk.press(desk.panel.conditions, "Night")
    desk.until("Full answer")
    row = desk.live.design.answer.row
    assert (row["target"], row["condition"]) == ("crawler", "night")
    assert desk.panel.assets.buttons.checkedButton().text() == "<b>A && B</b>"


def test_a_faulty_feature_gives_a_line_and_leaves_the_result_stale(desk, mast):
    mast.setName("My <i>masts")
    set_range(mast, -3)
    for _ in ("unsaved", "saved"):
        desk.until("Not solved")
        assert "My <i>masts" in desk.panel.fault.text() and "layer_" not in desk.panel.fault.text()
        assert desk.is_stale() and QApplication.activeModalWidget() is None
        mast.commitChanges(False)
    set_range(mast, 3)
    assert desk.exposure() == close_to(3) and desk.panel.fault.isHidden()


def test_a_layer_that_qgis_fails_to_read_does_not_count_as_empty(desk, mast, monkeypatch):
    """In QGIS that comes of a race between drawing a GeoPackage and starting to edit it."""
    sources = [QgsVectorLayer("Point", "", "memory")] * 3
    real = request.QgsVectorLayerFeatureSource
    monkeypatch.setattr(
        request, "QgsVectorLayerFeatureSource", lambda own: real(sources.pop() if sources else own)
    )
    set_range(mast, 4)
    desk.until("Not solved")
    assert "could not read all of “cameras”" in desk.panel.fault.text() and len(sources) == 1
    set_range(mast, 3)
    assert desk.exposure() == close_to(3) and not sources


def test_each_result_has_one_layer_whatever_happens_to_the_project(desk, mast, project, tmp_path):
    project.removeMapLayer(desk.shown(results.ROUTE))
    set_range(mast, 4)
    mast.commitChanges()
    assert desk.exposure() == close_to(4)
    assert project.write(saved := str(tmp_path / "project.qgz"))
    project.clear()
    assert desk.panel.headline.isHidden()
    desk.panel.step.click()
    assert desk.dialogs == [SET_UP]
    assert project.read(saved)
    QTest.qWait(20)
    assert desk.exposure() == close_to(4) and desk.shown(results.ROUTE).featureCount() == 1


def test_a_rerun_replaces_its_results_and_an_edit_marks_them(desk, mast, project):
    def run():
        done = Run(SOLVE, dialog(SOLVE, OUTPUT_PATH=loaded(), OUTPUT_FIELD=loaded(), CELL_SIZE=5))
        assert done.ok, done.errors
        names = (each.name() for each in project.mapLayers().values())
        return sorted(name for name in names if name.startswith(("Minimal", "Exposure")))

    both = ["Exposure field", "Minimal exposure path"]
    assert run() == both == run()
    [path] = project.mapLayersByName(both[1])
    path.setName("Minimal, first try")
    set_range(mast, 4)
    assert path.name() == "Minimal, first try (out of date)" and path.opacity() < 0.5
    assert run() == [*both, path.name()]


def test_the_route_follows_a_drag_which_is_one_edit_or_none(desk, mast):
    for is_dropped in (False, True):
        desk.hold(desk.live.adjust, (0, 0), (-12, 0))
        assert desk.is_stale()
        desk.until("Preview")
        assert desk.live.design.answer.row["exposure"] == pytest.approx(8, abs=0.5)
        assert "is seen" not in desk.panel.headline.text() and not mast.isModified()
        if not is_dropped:
            QTest.keyClick(desk.canvas, Qt.Key.Key_Escape)
        desk.mouse("ButtonRelease", -12, 0)
        assert desk.is_stale()
        assert mast.undoStack().count() == is_dropped
        assert desk.exposure() == pytest.approx(8 if is_dropped else 20, abs=0.5)


@pytest.mark.parametrize(
    ("crs", "map_crs", "rotation", "azimuth"),
    [
        (UTM, "EPSG:4326", 0, 30),
        ("EPSG:4326", "EPSG:3857", 70, 30),  # true north, which is UTM's on its central meridian
        ("EPSG:32634", UTM, 0, 34),  # that grid's north is 4.3° west of it here
        ("EPSG:3413", UTM, 200, 30),  # a polar grid is out of scale here, so north is true
    ],
)
def test_a_placed_camera_looks_where_it_was_dragged(
    desk, tmp_path, crs, map_crs, rotation, azimuth
):
    layer("cameras", "Point", ("POINT(50 50)", 0), fields="direction:integer", crs=crs)
    layer("goal", "Point", "POINT(-30 -30)")
    layer("area", "Polygon", box(-60, -60, 60, 60))
    set_up(tmp_path, FOV=10)
    desk.look(map_crs, rotation)
    aim = 50 * math.sin(math.radians(30)), 50 * math.cos(math.radians(30))
    desk.drag(desk.live.place, (0, 0), aim)
    cameras = desk.canvas.currentLayer()
    [new] = cameras.editBuffer().addedFeatures().values()
    assert (new["direction"], new["fov"], cameras.undoStack().count()) == (azimuth, 10, 1)
    desk.live.start()
    desk.exposure()
    desk.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
    views = [row.geometry() for row in desk.shown(results.COVERAGE).getFeatures()]
    assert any(view.contains(desk.on_map(*aim)) for view in views)


@pytest.mark.parametrize(
    ("name", "before", "azimuth", "after"),
    [
        ("direction", "NE;100-160", 130, "45;150-210"),
        ("direction", "south-west", 225, "180"),
        ("BlockAngle", "0", 90, "270"),
    ],
)
def test_turning_keeps_the_way_a_direction_is_written(desk, tmp_path, name, before, azimuth, after):
    layer("cameras", "Point", ("POINT(0 0)", before), fields=f"{name}:string")
    set_up(tmp_path, AZIMUTH_COLUMN=name)
    desk.look()
    desk.drag(desk.live.adjust, desk.handle(0, 0, azimuth), (0, -50))
    cameras = desk.canvas.currentLayer()
    assert column(cameras, name) == [after]
    cameras.undoStack().undo()
    assert column(cameras, name) == [before]


def test_a_blank_site_is_drawn_with_snapping(desk, project, tmp_path):
    set_up(tmp_path, CRS=UTM, LOCAL_GRID=None)
    desk.look()
    desk.live.start()
    (fences := named(project, "fences")).startEditing()
    fences.addFeature(
        feature(fences, ("LINESTRING(3.21 4.56,40 40)", None, "Fence", 10, *[None] * 3))
    )
    config = QgsSnappingConfig(project)
    config.setEnabled(True)
    config.setMode(QgsSnappingConfig.SnappingMode.AllLayers)
    config.setTolerance(12)
    (snapping := desk.canvas.snappingUtils()).setConfig(config)
    snapping.setMapSettings(desk.canvas.mapSettings())
    snapping.snapToMap(desk.on_map(0, 0))  # it builds its index
    desk.drag(desk.live.place, (3, 4), (3, 4))
    [camera] = named(project, "cameras").getFeatures()
    assert camera.geometry().asPoint() == desk.on_map(3.21, 4.56) and camera["pixels"] == 1920
    desk.until("Not solved")
    assert desk.panel.step.text() == "Draw the Goal"
    assert desk.panel.headline.isHidden()
