"""Any layer that QGIS can show gives the answer of the clean site, or a message that names it."""

import math

import processing
import pytest
from qgis.core import (
    NULL,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProperty,
    QgsVectorLayer,
)
from support import (
    EAST,
    NORTH,
    SOLVE,
    SPIRAL,
    UTM,
    Run,
    box,
    click,
    close_to,
    column,
    feature,
    layer,
    save,
    spiral,
)


def test_selection_filter_and_unsaved_edits_all_count(project, tmp_path):
    rows = [("POINT(0 0)", strength) for strength in (1, 2, 4, 8)]
    stored = save(layer("", "Point", *rows, fields="lambda:double"), tmp_path / "é t.gpkg", "all")
    sensors = project.addMapLayer(QgsVectorLayer(stored, "Masts"))
    sensors.setSubsetString('"lambda" < 8')
    sensors.startEditing()
    sensors.changeAttributeValue(1, 1, 16)
    sensors.addFeature(feature(sensors, ("POINT(0 0)", None, 32)))
    sensors.addFeature(feature(sensors, ("POINT(0 0)", None, None)))  # takes the dialog's 64
    sensors.selectByExpression('"lambda" IS NOT 2')

    run = Run(
        SOLVE, spiral(SENSORS=QgsProcessingFeatureSourceDefinition(sensors.id(), True), LAMBDA=64)
    )

    assert run["EXPOSURE"] == close_to((16 + 4 + 32 + 64) * SPIRAL)
    assert any("“lambda”" in warning for warning in run.warnings)
    sensors.rollBack()


def test_mixed_crss_z_m_curves_and_another_algorithms_output():
    centre = layer("Centre", "Point", "POINT(0 0)", crs="EPSG:3035")
    area = processing.run("native:buffer", {"INPUT": centre, "DISTANCE": 70, "OUTPUT": "memory:"})
    arc = "CIRCULARSTRING(-50 0,-40 -10,-30 0)"
    start = layer("Gate", "MultiPointZ", "MULTIPOINT Z((10 0 3))", crs="EPSG:4326")
    run = Run(
        SOLVE,
        spiral(
            SENSORS=layer("Masts", "PointZM", "POINT ZM(0 0 5 7)", crs="EPSG:3857"),
            OBSTACLES=layer("Fence", "CircularString", arc),
            AREA=area["OUTPUT"],
            START=start,
            START_POINT=None,
        ),
    )
    assert run["EXPOSURE"] == close_to(SPIRAL)
    assert run.layer("OUTPUT_PATH").crs().authid() == "EPSG:3857"


def test_the_projects_own_datum_shift_is_honoured(project):
    other = QgsCoordinateReferenceSystem("EPSG:25833")
    gate = layer("Gate", "Point", "POINT(30 0)", crs=other.authid())
    shifts = project.transformContext()
    shifts.addCoordinateOperation(
        other, QgsCoordinateReferenceSystem(UTM), "+proj=affine +xoff=-20"
    )
    project.setTransformContext(shifts)
    assert Run(SOLVE, spiral(START=gate, START_POINT=None))["EXPOSURE"] == close_to(SPIRAL)


def test_parameters_come_from_columns_and_expressions():
    fields = "KIND:string Power:string fid:string geom:integer tags:stringlist"
    sensors = layer(
        "Masts", "Point", ("POINT(0 0)", "attenuated", "2,5", "a", 4, ["x"]), fields=fields
    )
    given = {
        "MODEL": "field:KIND",
        "LAMBDA": QgsProperty.fromField("Power"),
        "MU": "expression:geom/4",
    }
    assert Run(SOLVE, spiral(SENSORS=sensors, **given))["EXPOSURE"] == close_to(2.5 * SPIRAL)


@pytest.mark.parametrize("expression", ["misspelt * 2", "1 +", "to_real('far')"])
def test_a_mistaken_expression_is_an_error_and_not_an_unlimited_range(expression):
    error = Run(SOLVE, spiral(RADIUS=QgsProperty.fromExpression(expression))).error
    assert expression in error and "feature 1" in error


def test_obstacles_from_several_layers_one_of_them_invalid():
    bow_tie = "POLYGON((-50 -50,-40 -40,-40 -50,-50 -40,-50 -50))"
    run = Run(
        SOLVE,
        spiral(
            OBSTACLES=layer("Sheds", "Polygon", bow_tie),
            MORE_OBSTACLES=[layer("Fence", "LineString", "LINESTRING(-70 20,30 20)")],
            MODEL=0,
            RADIUS=500,
            LAMBDA=None,
            MU=None,
        ),
    )
    around = math.hypot(20, 20) + math.hypot(30, 20)
    assert [run["EXPOSURE"], run["LENGTH"]] == close_to([around, around])
    assert any("Sheds" in warning for warning in run.warnings)


def test_each_start_keeps_its_row_and_attributes():
    rows = [("POINT(-45 -45)", "shed", 7), ("POINT(10 0)", "gate", NULL)]
    run = Run(
        SOLVE,
        spiral(
            START=layer("Gates", "Point", *rows, fields="name:string fid:integer"),
            START_POINT=None,
            OBSTACLES=layer("Sheds", "Polygon", box(-50, -50, -40, -40)),
            SPEED=2,
        ),
    )
    paths = run.layer("OUTPUT_PATH")
    assert column(paths, "name") == ["shed", "gate"]
    assert column(paths, "status") == ["inside_obstacle", "ok"]
    assert column(paths, "exposure") == [NULL, run["EXPOSURE"]]
    assert column(paths, "duration_s")[1] == close_to(run["LENGTH"] / 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spreadsheets_csv_needs_only_its_crs(tmp_path, encoding):
    table = tmp_path / "masts.csv"
    table.write_text(f"Survey;;\nX;Y;Lambda\n{EAST};{NORTH};1,5\n", encoding=encoding)
    run = Run(SOLVE, spiral(SENSORS=str(table), CRS=UTM, LAMBDA=None))
    assert run["EXPOSURE"] == close_to(1.5 * SPIRAL)


def test_delimited_text_in_degrees_with_a_start_clicked_in_metres(project, tmp_path):
    [mast] = layer("", "Point", "POINT(0 0)", crs="EPSG:4326").getFeatures()
    point, table = mast.geometry().asPoint(), tmp_path / "masts.txt"
    table.write_text(f"e,n, Lambda\n{point.x()},{point.y()},3\n")
    uri = f"{table.as_uri()}?xField=e&yField=n&crs=EPSG:4326"
    sensors = project.addMapLayer(QgsVectorLayer(uri, "Masts", "delimitedtext"))
    assert Run(SOLVE, spiral(SENSORS=sensors, LAMBDA=None))["EXPOSURE"] == close_to(3 * SPIRAL)


def test_a_layer_with_no_crs_is_pointed_to_the_dialogs_parameter():
    parameters = spiral()
    parameters["SENSORS"].setCrs(QgsCoordinateReferenceSystem())
    error = Run(SOLVE, parameters).error
    assert "Masts" in error and "“CRS of layers that have none”" in error
    assert Run(SOLVE, parameters | {"CRS": UTM})["EXPOSURE"] == close_to(SPIRAL)
    parameters["AREA"].setCrs(QgsCoordinateReferenceSystem())
    assert Run(SOLVE, parameters | {"LOCAL_GRID": True})["EXPOSURE"] == close_to(SPIRAL)


def test_errors_name_the_users_layer_and_feature():
    rows = [("POINT(0 0)", 1)] * 36 + [("POINT(0 0)", -3)]
    sensors = layer("<Masts> | 'north'", "Point", *rows, fields="mu:double")
    sensors.selectByIds([2, 37])
    selected = QgsProcessingFeatureSourceDefinition(sensors.id(), True)
    error = Run(SOLVE, spiral(SENSORS=selected, MU=None)).error
    assert sensors.name() in error and "37" in error and "mu" in error
    assert "layer_" not in error and ".gpkg" not in error


def test_an_unreachable_goal_is_an_error_and_writes_nothing(tmp_path):
    fence = layer("Fence", "LineString", "LINESTRING(-70 20,70 20)")
    run = Run(SOLVE, spiral(OBSTACLES=fence, OUTPUT_PATH=str(tmp_path / "path.gpkg")))
    assert "reach" in run.error
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"START_POINT": None}, "no start"), ({"GOAL": "Masts", "GOAL_POINT": click(1, 1)}, "twice")],
)
def test_each_end_is_given_exactly_once_even_in_a_batch(changes, words):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(SOLVE)
    feedback = QgsProcessingFeedback()
    _, ok = algorithm.run(spiral(**changes), processing.createContext(), feedback)
    assert not ok and words in feedback.textLog()


def test_a_second_layer_of_sensors_counts_too():
    assert Run(SOLVE, spiral(MORE_SENSORS=[layer("More", "Point", "POINT(0 0)")]))[
        "EXPOSURE"
    ] == close_to(2 * SPIRAL)


def test_a_cad_plan_keeps_its_units_blocks_and_layers(tmp_path):
    codes = """0 SECTION 2 HEADER 9 $INSUNITS 70 4 0 ENDSEC 0 SECTION 2 BLOCKS 0 BLOCK 8 0 2 CAM
        70 0 10 0 20 0 0 CIRCLE 8 0 10 0 20 0 40 300 0 ENDBLK 0 ENDSEC 0 SECTION 2 ENTITIES
        0 INSERT 8 CAM 2 CAM 10 0 20 0 0 POINT 8 TREE 10 5000 20 20000
        0 LWPOLYLINE 8 SITE 90 3 70 1 10 -99000 20 -50000 10 200000 20 -50000 10 -50000 20 200000
        0 ENDSEC 0 EOF"""
    (tmp_path / "plan.dxf").write_text("\n".join(codes.split()) + "\n")
    sensors, area = (QgsVectorLayer(str(tmp_path / "plan.dxf"), "plan") for _ in range(2))
    assert sensors.setSubsetString("Layer = 'CAM'") and area.setSubsetString("Layer IN ('SITE')")
    ends = {"START_POINT": "10000,0", "GOAL_POINT": "0,40000"}
    run = Run(SOLVE, spiral(SENSORS=sensors, AREA=area, LOCAL_GRID=True, **ends))
    assert run["EXPOSURE"] == close_to(SPIRAL) and run["LENGTH"] < 100
    assert any("“Units of CAD drawings”" in warning for warning in run.warnings)
