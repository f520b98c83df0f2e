"""Setting up a site, using it in the other algorithms, and its report."""

import math
from types import SimpleNamespace

import pytest
import qgis.utils
from mepgeo_qgis.mep_qgis.drawing import open_site
from mepgeo_qgis.mep_qgis.sites import SiteFile
from qgis.core import (
    QgsApplication,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsGeometry,
    QgsPointXY,
    QgsVectorLayer,
    QgsVectorLayerUtils,
)
from qgis.gui import QgsMessageBar
from support import (
    EAST,
    NORTH,
    SET_UP,
    SOLVE,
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
    spiral,
)


@pytest.fixture
def site(project, tmp_path):
    """A camera looks east along a lane of 2 m, in which the goal lies 10 m from it."""
    layer(
        "CCTV",
        "Point",
        ("POINT(0 0)", "Gate", 90, 90),
        fields="name:string direction:double angle:double",
    )
    layer("Old fence", "LineString", "LINESTRING(20 -5,20 5)")
    layer("area", "Polygon", box(0, -1, 60, 1))
    layer("goal", "Point", "POINT(10 0)")
    values = dialog(
        SET_UP, SITE=str(tmp_path / "site.gpkg"), TARGET=None, TARGET_HEIGHT=None, HEIGHT=None
    )
    assert (values["AZIMUTH_COLUMN"], values["FOV_COLUMN"], values["DELAY"]) == (
        "direction",
        "angle",
        10,
    )
    run = Run(SET_UP, values | {"START_POINT": click(50, 0)})
    assert run.ok and not run.warnings + run.errors, run.warnings + run.errors
    return tmp_path / "site.gpkg"


DENSITY = 1920 / math.radians(90)  # pixels a metre, at 1 m
LANE = DENSITY * math.log(DENSITY / 250) + 10 * 1.4 * DENSITY / math.hypot(20, 1)


def test_adopted_layers_need_no_further_setting(site, project):
    assert dialog(SOLVE)["SITE"] == str(site)
    assert solve()["EXPOSURE"] == close_to(LANE)
    original = project.layerTreeRoot().findLayer(project.mapLayersByName("CCTV")[0])
    assert not original.itemVisibilityChecked() and named(project, "cameras").featureCount() == 1


def test_every_algorithm_takes_the_site(site):
    for algorithm in QgsApplication.processingRegistry().providerById("mep").algorithms():
        assert algorithm.name() == "setup" or algorithm.parameterDefinition("SITE")
    walk = layer("Walk", "LineString", "LINESTRING(10 0,15 0)")
    scored = Run(
        "mep:scoreroutes", {"SITE": str(site), "ROUTES": walk, "OUTPUT_ROUTES": "TEMPORARY_OUTPUT"}
    )
    assert scored["EXPOSURE"] == close_to(DENSITY * math.log(1.5))


def test_what_is_set_in_the_dialog_comes_first(site):
    assert solve(PIXELS=3840, START_POINT=click(15, 0))["EXPOSURE"] == close_to(
        2 * DENSITY * math.log(1.5)
    )
    assert solve(RADIUS="expression:12")["EXPOSURE"] == close_to(DENSITY * math.log(1.2))
    assert "unreachable" in solve(BREACH=False).error


def test_edits_that_are_not_saved_count(site, project):
    cameras = named(project, "cameras")
    cameras.startEditing()
    cameras.changeAttributeValue(1, cameras.fields().indexOf("radius"), 15)
    assert solve()["EXPOSURE"] == close_to(DENSITY * math.log(1.5))
    cameras.rollBack()


def test_features_that_were_just_drawn_count_on_a_site_grid(project, tmp_path):
    """Until it is saved, a new feature of a GeoPackage has the word Autogenerate for its id."""
    assert Run(SET_UP, dialog(SET_UP, SITE=str(tmp_path / "site.gpkg"), TARGET=None)).ok
    drawn = {"cameras": "POINT(0 0)", "goal": "POINT(0 20)", "buildings": box(-9, 36, 9, 45)}
    for name, shape in drawn.items():
        (own := named(project, name)).startEditing()
        own.addFeature(QgsVectorLayerUtils.createFeature(own, QgsGeometry.fromWkt(shape)))
    run = solve(START_POINT="0,19", TARGET_HEIGHT=4, BODY_RADIUS=0)
    for name in drawn:
        named(project, name).rollBack()
    assert run["EXPOSURE"] == close_to(DENSITY * math.log(20 / 19)) and not run.warnings


def test_no_result_replaces_a_layer_of_the_site(site):
    run = Run(SOLVE, {"SITE": str(site), "OUTPUT_PATH": f"{site}|layername=fences"})
    assert "would overwrite" in run.error


def test_running_set_up_again_changes_and_clears_settings_of_the_open_site(site, project):
    values = dialog(SET_UP)
    assert (values["SITE"], values["DELAY"], values["AZIMUTH_COLUMN"]) == (
        str(site),
        10,
        "direction",
    )
    shed = layer("Sheds", "Polygon", box(70, 5, 80, 9))
    assert Run(SET_UP, values | {"PIXELS": 960, "OBSTACLES": shed, "FOV": None}).ok
    assert dialog(SET_UP)["FOV"] is None and named(project, "buildings").featureCount() == 1
    assert solve()["EXPOSURE"] == close_to(LANE / 2 - DENSITY / 2 * math.log(2))
    assert "unreachable" in solve(BREACH=False).error


def view_of(cameras, row):
    context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(cameras))
    context.setFeature(row)
    expression = QgsExpression(cameras.renderer().symbol().symbolLayer(0).geometryExpression())
    view = expression.evaluate(context)
    assert not expression.hasEvalError(), expression.evalErrorString()
    return view


def test_a_blank_site_has_forms_and_a_cone_that_follows_them(project, tmp_path):
    path = tmp_path / "site.gpkg"
    assert Run(SET_UP, {"SITE": str(path), "CRS": UTM}).ok
    assert {each.name() for each in project.mapLayers().values()} == {
        "cameras",
        "fences",
        "walls",
        "buildings",
        "goal",
        "detectors",
        "contacts",
        "lamps",
    }
    cameras = QgsVectorLayer(f"{path}|layername=cameras")  # its style is in the file
    row = QgsVectorLayerUtils.createFeature(cameras, feature(cameras, "POINT(0 0)").geometry())
    assert (row["fov"], row["pixels"]) == (90, 1920) and "Direction" in cameras.attributeAlias(2)
    assert row["name"] == ""
    row["height"] = None
    reach = DENSITY / 25
    assert view_of(cameras, row).area() == pytest.approx(math.pi / 4 * reach**2, rel=0.01)
    row["azimuth"], row["fov"], row["focal_length"], row["sensor_width"] = 270, None, 6, 4.8
    view = view_of(cameras, row)
    assert view.area() == pytest.approx(math.atan(0.4) * 96**2, rel=0.01)
    assert view.contains(QgsPointXY(EAST - 90, NORTH))


def test_the_dialog_gives_its_values_to_no_site_but_the_one_that_it_shows(project, tmp_path):
    first, second = tmp_path / "first.gpkg", tmp_path / "second.gpkg"
    assert Run(SET_UP, {"SITE": str(first), "CRS": UTM, "PIXELS": 640}).ok
    saved = SiteFile.open(first).settings
    project.clear()
    assert "Open a Site" in Run(SET_UP, dialog(SET_UP, SITE=str(first))).error
    assert Run(SET_UP, dialog(SET_UP, SITE=str(second))).ok
    assert "Open a Site" in Run(SET_UP, dialog(SET_UP, SITE=str(first))).error
    assert SiteFile.open(first).settings == saved

    project.clear()
    open_site(SiteFile.open(first), project, ())
    assert Run(SET_UP, dialog(SET_UP, FOV=30)).ok
    assert [SiteFile.open(first).value(name) for name in ("pixels", "fov")] == ["640", "30"]


def frustum(tmp_path, settings, **columns):
    assert Run(SET_UP, {"SITE": str(tmp_path / "site.gpkg"), "CRS": UTM} | settings).ok
    cameras = QgsVectorLayer(f"{tmp_path / 'site.gpkg'}|layername=cameras")
    row = QgsVectorLayerUtils.createFeature(cameras, feature(cameras, "POINT(0 0)").geometry())
    for name, value in ({"height": 6} | columns).items():
        row[name] = value
    return view_of(cameras, row)


def test_the_cone_of_a_tilted_camera_is_its_picture_on_the_ground(project, tmp_path):
    tilt, half = math.radians(60), math.atan(9 / 16)
    edges = (tilt - half, tilt + half)
    far, near = (4.3 / math.tan(edge) for edge in edges)
    widths = (2 * 4.3 * math.cos(half) / math.sin(edge) for edge in edges)
    view = frustum(tmp_path, {"BODY_RADIUS": 0}, tilt=60)
    assert view.area() == pytest.approx((far - near) * sum(widths) / 2, rel=1e-6)


def test_the_cone_takes_in_a_body_from_its_feet_to_its_head(project, tmp_path):
    assert frustum(tmp_path, {}, tilt=90).area() == pytest.approx(12 * 12 * 9 / 16, rel=1e-6)


def test_the_cone_of_a_camera_with_no_tilt_has_its_blind_spot(project, tmp_path):
    bounds = frustum(tmp_path, {}, fov=35, vfov=20, radius=50).boundingBox()
    near = 4.3 / math.tan(math.asin(4.3 / 50) + math.radians(20))
    found = (bounds.yMinimum() - NORTH, bounds.yMaximum() - NORTH)
    assert found == pytest.approx((near, math.sqrt(50**2 - 4.3**2)), rel=1e-3)


def test_the_alarm_zone_is_a_layer_or_everywhere(site):
    inner = layer("Inner", "Polygon", box(0, -2, 15, 2))
    assert solve(ALARM_ZONE=inner)["EXPOSURE"] == close_to(DENSITY * math.log(1.5))
    assert Run(SET_UP, {"SITE": str(site), "ALARM_ZONE": inner}).ok
    assert solve()["EXPOSURE"] == close_to(DENSITY * math.log(1.5))
    assert solve(ALARM_ZONE="everywhere")["EXPOSURE"] == close_to(LANE)
    assert solve(ALARM_ZONE_EVERYWHERE=True)["EXPOSURE"] == close_to(LANE)


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857"])
def test_the_cone_reads_directions_in_words_in_any_crs(project, tmp_path, crs):
    words = {"south-east": 60, "350-20": 30, "N;S": 120}
    rows = [("POINT(0 0)", each) for each in words]
    drawn = layer("Masts", "Point", *rows, fields="azimuth:string", crs=crs)
    values = {"SITE": str(tmp_path / "site.gpkg"), "SENSORS": drawn, "MODEL": 0, "RADIUS": 20}
    assert Run(SET_UP, values | {"FOV": 60}).ok
    cameras = named(project, "cameras")
    views = [view_of(cameras, row) for row in cameras.getFeatures()]
    whole = feature(cameras, box(0, 0, 20, 20)).geometry().area() * math.pi / 360
    assert [view.area() / whole for view in views] == pytest.approx(list(words.values()), rel=0.02)
    assert views[0].contains(feature(cameras, "POINT(13 -13)").geometry())


def test_an_unused_column_cannot_be_missed(monkeypatch):
    bar = QgsMessageBar()
    monkeypatch.setattr(qgis.utils, "iface", SimpleNamespace(messageBar=lambda: bar))
    masts = layer("<b>Masts", "Point", ("POINT(0 0)", 90), fields="direction:double")
    run = Run(SOLVE, spiral(SENSORS=masts))
    assert run.ok and "THE RESULT MAY BE WRONG" in run.errors[-1] and "direction" in run.errors[-1]
    assert "&lt;b&gt;Masts" in bar.currentItem().text() and bar.currentItem().duration() == 0


def test_set_up_says_where_to_match_a_column_that_was_left_out(tmp_path):
    masts = layer("Masts", "Point", ("POINT(0 0)", 90), fields="direction:double")
    run = Run(SET_UP, {"SITE": str(tmp_path / "s.gpkg"), "SENSORS": masts, "MODEL": 0, "RADIUS": 9})
    assert "under “…column of their direction” in “Set up a site”" in run.errors[-1]


@pytest.mark.parametrize(
    "night", ["ir_range", "IR_radius", "NightRange", "illumination_range", "led_reach"]
)
def test_a_range_by_night_is_not_offered_as_the_range(project, night):
    layer("Cameras", "Point", ("POINT(0 0)", 30), fields=f"{night}:double")
    assert dialog(SET_UP)["RADIUS_COLUMN"] is None
    project.clear()
    layer("Cameras", "Point", ("POINT(0 0)", 30, 60), fields=f"{night}:double range:double")
    assert dialog(SET_UP)["RADIUS_COLUMN"] == "range"


def test_the_camera_comes_first_in_the_dialog():
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(SOLVE)
    names = [each.name() for each in algorithm.parameterDefinitions()]
    assert names[:6] == ["SITE", "SENSORS", "AZIMUTH", "FOV", "RADIUS", "OCCLUSION"]


def test_the_weakest_path_is_labelled_and_legends_have_units(project):
    starts = layer("Starts", "Point", "POINT(5 0)", "POINT(0 20)", "POINT(30 0)")
    outputs = dict.fromkeys(("OUTPUT_PATH", "OUTPUT_FIELD", "OUTPUT_AIMS"), loaded())
    assert Run(SOLVE, spiral(START=starts, START_POINT=None, CELL_SIZE=2, **outputs)).ok
    [paths] = project.mapLayersByName("Minimal exposure path")
    text = QgsExpression(paths.labeling().settings().fieldName)
    context, labels = paths.createExpressionContext(), []
    for row in paths.getFeatures():
        context.setFeature(row)
        labels.append(text.evaluate(context) or None)
    assert labels == [None, "Weakest route: 0.6931 response × m", None]
    [field] = project.mapLayersByName("Exposure field")
    assert all(words.endswith("response × m") for words, _ in field.legendSymbologyItems())
    assert column(project.mapLayersByName("Sensors and their aim")[0], "fov") == [360]


@pytest.mark.parametrize("suffix", ["html", "pdf"])
def test_the_report_names_layers_as_qgis_does(site, project, tmp_path, suffix):
    cameras = named(project, "cameras")
    cameras.startEditing()
    cameras.changeAttributeValue(1, cameras.fields().indexOf("name"), "Lane <1>")
    file = tmp_path / f"report.{suffix}"
    run = Run(
        "mep:report",
        dialog("mep:report", OUTPUT_REPORT=str(file), OUTPUT_COVERAGE=loaded(), WORKERS=1),
    )
    cameras.rollBack()
    assert (run["EXPOSURE"], run["OUTPUT_REPORT"]) == (close_to(LANE), str(file))
    rules = project.mapLayersByName("Sensor coverage")[0].renderer().rootRule().children()
    assert rules[-1].label() == "Overview: 20 px/m"
    if suffix == "pdf":
        assert file.read_bytes().startswith(b"%PDF")
    else:
        page = file.read_text("utf-8")
        assert "Lane &lt;1&gt;" in page and "The layer “cameras”, as QGIS showed it" in page
        assert "layer_" not in page.replace("base64", "\0").split("\0")[-1]


def test_each_target_has_a_row_and_the_installer_its_files(site, project, tmp_path):
    asked = {"TARGETS": [0, 2], "CONDITIONS": [0], "WORKERS": 1}
    asked |= {"DETECTION_RATE": 1e-4, "RESPONSE_TIME": 5}
    run = Run("mep:assess", dialog("mep:assess", OUTPUT_ROWS=loaded(), **asked))
    assert run.ok, run.errors
    (rows,) = project.mapLayersByName("Rows of the assessment")
    assert column(rows, "target") == ["walker", "vehicle"]
    assert run["P_INTERRUPT"] == close_to(min(column(rows, "p_interrupt")))
    assert run["EXPOSURE"] == close_to(min(column(rows, "timely_exposure")))
    assert run["WEAK_ROWS"] == sum(chance < 0.8 for chance in column(rows, "p_interrupt")) > 0

    files = {"REPORT": "html", "INSTALLER_SCHEDULE": "xlsx", "DRAWING_DXF": "dxf"}
    files = {f"OUTPUT_{key}": str(tmp_path / f"out.{end}") for key, end in files.items()}
    run = Run("mep:report", dialog("mep:report", CLIENT="Hafen <AG>", LANGUAGE=1, **files, **asked))
    assert run.ok, run.errors
    page = (tmp_path / "out.html").read_text("utf-8")
    assert "Hafen &lt;AG&gt;" in page and "Fahrzeug" in page
    assert all(QgsVectorLayer(run[key]).featureCount() for key in list(files)[1:])


def test_a_site_keeps_its_targets_and_its_letterhead(project, tmp_path):
    layer("CCTV", "Point", "POINT(0 0)")
    layer("goal", "Point", "POINT(10 0)")
    own = {"TARGETS": [0, 1], "CLIENT": "The port", "LANGUAGE": 2}
    assert Run(SET_UP, dialog(SET_UP, SITE=str(tmp_path / "site.gpkg"), **own)).ok
    file = tmp_path / "report.html"
    run = Run("mep:report", dialog("mep:report", OUTPUT_REPORT=str(file), WORKERS=1))
    assert run.ok and all(it in file.read_text("utf-8") for it in ("The port", "En rampant"))
