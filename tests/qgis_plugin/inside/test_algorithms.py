"""Each algorithm's answer on a site that can be worked out on paper, and how it is shown."""

import math

import pytest
from conftest import ROOT
from processing_ids import promises
from qgis.core import QgsApplication, QgsPointXY, QgsProcessingModelAlgorithm, QgsRasterLayer
from support import EAST, NORTH, SOLVE, Run, box, click, close_to, column, layer, loaded, spiral

ALGORITHMS = QgsApplication.processingRegistry().providerById("mep").algorithms()


def _starting_unset(line):
    """What may replace a setting of a site that had a default. test_settings.py runs its values."""
    head = line.split(",")[0]
    if head.endswith(("INTENSITY", "CLEARANCE")):
        return [f"{line.rpartition(' ')[0]} None"]
    if line.endswith("boolean, default False"):
        return [f"{head}, enum, default None", f"{head}, enum, default 2"]
    return []


def test_saved_models_find_every_id_of_every_release():
    lists = sorted((ROOT / "tests" / "released").glob("*/processing.txt"))
    promised = {line for file in lists for line in file.read_text("utf-8").splitlines()}
    assert len(promised) > 300
    now = set(promises())
    for line in promised - now:
        if now.intersection(_starting_unset(line)):
            continue
        name, verb, required = line.split(" ", 2)
        assert verb == "requires", line  # it may ask for less than it did
        [asks] = [each.split(" ", 2)[2] for each in now if each.startswith(f"{name} requires ")]
        assert set(asks.split(", ")) - {"nothing"} < set(required.split(", "))
    known = {line.split()[0] for line in promised}
    for line in now - promised:  # the modeller refuses a model without a mandatory parameter
        name, verb, parameter = line.replace(",", "").split()[:3]
        if verb == "takes" and name in known:
            assert f"{name} {parameter} may be left unset" in now


def value_at(raster, x, y):
    return raster.dataProvider().sample(QgsPointXY(EAST + x, NORTH + y), 1)[0]


def shown(project, name):
    [found] = project.mapLayersByName(name)
    return found


@pytest.mark.parametrize("algorithm", ALGORITHMS, ids=lambda algorithm: algorithm.name())
def test_help_has_an_example_and_the_manual_has_every_name(algorithm):
    manual = (ROOT / "docs" / "qgis.md").read_text(encoding="utf-8")
    assert "Example" in algorithm.shortHelpString()
    assert all(parameter.help() for parameter in algorithm.parameterDefinitions())
    parts = [*algorithm.parameterDefinitions(), *algorithm.outputDefinitions()]
    names = [algorithm.id(), *(part.name() for part in parts)]
    assert not [name for name in names if f"`{name}`" not in manual]


def test_the_example_project_opens_with_its_layers_chosen_in_the_dialog(project):
    assert project.read(str(ROOT / "examples" / "qgis" / "helsinki.qgs"))
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(SOLVE)
    for role in ("SENSORS", "OBSTACLES", "AREA", "START", "GOAL"):
        chosen = project.mapLayer(algorithm.parameterDefinition(role).defaultValueForGui())
        assert chosen.name() == role.lower() and chosen.featureCount() > 0


def test_the_example_model_is_valid_in_the_modeller():
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "examples" / "qgis" / "power_cut.model3"))
    assert model.validate() == (True, [])


def test_results_load_named_and_styled_with_the_raster_underneath(project, tmp_path):
    outputs = {"OUTPUT_PATH": loaded(), "OUTPUT_COVERAGE": loaded(), "OUTPUT_FIELD": loaded()}
    assert Run(SOLVE, spiral(CELL_SIZE=1, **outputs)).ok

    order = [node.name() for node in project.layerTreeRoot().children()]
    ours = ["Minimal exposure path", "Sensor coverage", "Exposure field"]
    assert [name for name in order if name in ours] == ours
    assert order.index("Masts") < order.index("Sensor coverage")
    assert shown(project, ours[0]).renderer().symbol().symbolLayerCount() == 2
    field = shown(project, "Exposure field")
    assert field.renderer().type() == "singlebandpseudocolor"
    expected = math.hypot(math.log(40 / math.hypot(20.5, 0.5)), math.atan2(20.5, 0.5))
    assert value_at(field, 20.5, 0.5) == pytest.approx(expected, rel=0.03)


def test_intensity_and_a_ramp_that_spreads_over_its_orders_of_magnitude(project):
    parameters = spiral(MU=4, CELL_SIZE=1, OUTPUT_INTENSITY=loaded())
    raster = QgsRasterLayer(Run("mep:sensorintensity", parameters)["OUTPUT_INTENSITY"])
    values = [value_at(raster, x, 0.5) for x in (0.5, 15.5, 30.5, 55.5)]
    assert values[1] == pytest.approx(math.hypot(15.5, 0.5) ** -4, rel=1e-3)

    shader = shown(project, "Sensor intensity").renderer().shader()
    lightness = [sum(shader.shade(value)[1:4]) for value in values]
    assert all(far - near > 40 for near, far in zip(lightness, lightness[1:]))  # noqa: B905, RUF007


def test_scoring_drawn_routes(project):
    rows = [("LINESTRING(10 0,40 0)", "road"), ("LINESTRING(-30 0,-50 0)", "through")]
    run = Run(
        "mep:scoreroutes",
        spiral(
            ROUTES=layer("Drawn", "LineString", *rows, fields="name:string"),
            OBSTACLES=layer("Sheds", "Polygon", box(-45, -5, -35, 5)),
            OUTPUT_ROUTES=loaded(),
        ),
    )
    scored = shown(project, "Scored routes")
    assert column(scored, "name") == ["road", "through"]
    assert column(scored, "status") == ["ok", "trespass"]
    assert column(scored, "exposure") == close_to([math.log(4), math.log(5 / 3)])
    assert run["EXPOSURE"] == close_to(math.log(4))
    assert scored.labelsEnabled()


@pytest.mark.parametrize(("opaque", "seen_to"), [(True, 20), (False, 40)])
def test_a_camera_covers_its_sector_up_to_an_opaque_wall(opaque, seen_to):
    wall = layer(
        "Wall", "LineString", ("LINESTRING(20 -50,20 50)", opaque), fields="opaque:boolean"
    )
    camera = layer("Cameras", "Point", ("POINT(0 0)", "E"), fields="azimuth:string")
    run = Run(
        SOLVE,
        spiral(
            SENSORS=camera,
            OBSTACLES=wall,
            START_POINT=click(30, -45),
            GOAL_POINT=click(30, 45),
            RADIUS=40,
            FOV=90,
            OCCLUSION=True,
            OUTPUT_COVERAGE="TEMPORARY_OUTPUT",
        ),
    )
    [cover] = run.layer("OUTPUT_COVERAGE").getFeatures()
    assert cover.geometry().boundingBox().xMaximum() - EAST == close_to(seen_to)
    assert cover.geometry().area() == pytest.approx(400 if opaque else 400 * math.pi, rel=0.01)
    assert run["EXPOSURE"] == 0 and (run["LENGTH"] == close_to(90)) == opaque


def two_passages(**changes):
    """Two passages, 2 m wide, each through the middle of one sensor's disc."""
    rows = [("POINT(-30 0)", "west", 15), ("POINT(30 0)", "east", 17)]
    walls = [box(-60, -30, -31, 30), box(-29, -30, 29, 30), box(31, -30, 60, 30)]
    return {
        "SENSORS": layer("Masts", "Point", *rows, fields="name:string range:double"),
        "OBSTACLES": layer("Walls", "Polygon", *walls),
        "AREA": layer("Yard", "Polygon", box(-60, -60, 60, 60)),
        "START_POINT": click(0, -50),
        "GOAL_POINT": click(0, 50),
        "MODEL": 0,
        "RADIUS": "field:range",
    } | changes


WEAKER, STRONGER = 2 * math.sqrt(15**2 - 1), 2 * math.sqrt(17**2 - 1)  # chords along the walls


def test_corridor_finds_both_passages(project):
    outputs = dict.fromkeys(("OUTPUT_PATH", "OUTPUT_CORRIDOR", "OUTPUT_FIELD"), loaded())
    run = Run("mep:corridor", two_passages(WITHIN=5, COUNT=2, CELL_SIZE=0.5, **outputs))

    assert run["EXPOSURE"] == close_to(WEAKER)
    assert column(shown(project, "Different routes"), "exposure") == close_to([WEAKER, STRONGER])
    [corridor] = shown(project, "Corridor").getFeatures()
    holds = [corridor.geometry().contains(QgsPointXY(EAST + x, NORTH)) for x in (-30, 30)]
    assert holds == [True, False]
    assert run["CORRIDOR_AREA"] == pytest.approx(corridor.geometry().area(), rel=0.01)
    through = shown(project, "Exposure via each cell")
    assert value_at(through, 30, 0) == pytest.approx(STRONGER, rel=0.03)


def test_critical_sensors_keep_their_ids_and_attributes(project, tmp_path):
    outputs = dict.fromkeys(("OUTPUT_SENSORS", "OUTPUT_FAILURE_PATHS", "OUTPUT_PROFILE"), loaded())
    plot = tmp_path / "profile.png"
    run = Run("mep:criticalsensors", two_passages(OUTPUT_PROFILE_PLOT=str(plot), **outputs))

    assert (run["EXPOSURE"], run["EXPOSURE_WITHOUT"]) == (close_to(WEAKER), 0)
    sensors = shown(project, "Critical sensors")
    rows = {
        row["name"]: (row["sensor"], row["share"], row["drop_pct"]) for row in sensors.getFeatures()
    }
    assert rows == {"west": (1, 1, 100), "east": (2, 0, 100)}
    assert column(shown(project, "Intensity along the path"), "exposure")[-1] == close_to(WEAKER)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_new_sensor_goes_to_the_weaker_passage(project):
    corners = layer("Posts", "Point", "POINT(30 20)", "POINT(-30 20)", "POINT(50 50)")
    outputs = dict.fromkeys(("OUTPUT_SENSORS", "OUTPUT_PATH"), loaded())
    run = Run(
        "mep:placesensors", two_passages(CANDIDATES=corners, NEW_MODEL=0, NEW_RADIUS=5, **outputs)
    )

    assert [run["EXPOSURE_BEFORE"], run["EXPOSURE"]] == close_to([WEAKER, STRONGER])
    [new] = shown(project, "New sensors").getFeatures()
    assert new.geometry().asPoint().distance(EAST - 30, NORTH + 20) < 1e-6
    assert new["range"] == 5
    assert column(shown(project, "Weakest path at each step"), "step") == [0, 1]
