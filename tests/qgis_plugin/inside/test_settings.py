"""A value that is given comes before the site's, and one that is not touched leaves it."""

import processing
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelParameter,
    QgsProcessingParameterBoolean,
)
from support import SET_UP, SOLVE, Run, box, click, close_to, dialog, layer, solve

SCORE = "mep:scoreroutes"
Source = QgsProcessingModelChildParameterSource
NO, YES, AUTOMATIC = range(3)


@pytest.fixture
def site(tmp_path):
    """Two sensors see all of a walk of 10 m, but for a fence that hides half of it."""
    values = {
        "SITE": str(tmp_path / "site.gpkg"),
        "SENSORS": layer("Masts", "Point", "POINT(0 0)", "POINT(1 0)"),
        "FENCES": layer("Screen", "LineString", "LINESTRING(5 0,5 9)"),
        "MODEL": 0,
        "RADIUS": 50,
        "OCCLUSION": True,
        "OPAQUE_LINES": True,
        "INTENSITY": 1,
    }
    assert Run(SET_UP, values).ok
    walk = layer("Walk", "LineString", "LINESTRING(10 -5,10 5)")
    return {"SITE": values["SITE"], "ROUTES": walk.id(), "OUTPUT_ROUTES": "TEMPORARY_OUTPUT"}


def in_script(values):
    return Run(SCORE, values)["EXPOSURE"]


def in_dialog(values):
    return in_script(dialog(SCORE, **values))


def model_of(values):
    """The modeller stores a value for every box."""
    child = QgsProcessingModelChildAlgorithm(SCORE)
    child.setChildId("score")
    for each in child.algorithm().parameterDefinitions():
        value = values.get(each.name(), each.defaultValue())
        if not each.isDestination():
            source = value if isinstance(value, Source) else Source.fromStaticValue(value)
            child.addParameterSources(each.name(), [source])
    model = QgsProcessingModelAlgorithm("night")
    model.addChildAlgorithm(child)
    return model


def in_model(values):
    model = model_of(values)
    assert model.validate() == (True, [])
    return processing.run(model, {})["CHILD_RESULTS"]["score"]["EXPOSURE"]


@pytest.mark.parametrize("run", [in_script, in_dialog, in_model])
def test_only_what_is_given_comes_before_the_site(site, run):
    assert run(site) == close_to(5)
    assert run(site | {"OCCLUSION": False}) == close_to(10)
    assert run(site | {"OPAQUE_LINES": False, "INTENSITY": 0}) == close_to(20)


@pytest.mark.parametrize(
    "link", [Source.fromModelParameter("blocks"), Source.fromExpression("@blocks")]
)
def test_a_box_of_a_model_feeds_a_switch(site, link):
    model = model_of(site | {"OCCLUSION": link})
    box = QgsProcessingParameterBoolean("blocks")
    model.addModelParameter(box, QgsProcessingModelParameter("blocks"))
    for blocks, metres in ((True, 5), (False, 10)):
        results = processing.run(model, {"blocks": blocks})["CHILD_RESULTS"]
        assert results["score"]["EXPOSURE"] == close_to(metres)


def test_turning_off_what_is_saved_is_warned_of(site):
    assert "is now turned off" in Run(SCORE, site | {"OCCLUSION": "false"}).warnings[0]


def test_a_word_that_is_neither_yes_nor_no_is_refused(site):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(SCORE)
    values = site | {"OCCLUSION": "maybe"}
    assert not algorithm.checkParameterValues(values, processing.createContext())[0]


def test_no_saved_setting_starts_with_a_value():
    registry = QgsApplication.processingRegistry()
    saved = {each.name() for each in registry.algorithmById(SET_UP).parameterDefinitions()}
    boxes = {"LOCAL_GRID", "ALARM_ZONE_EVERYWHERE", "GOAL_OUTSIDE", "CATALOGUE_EXAMPLE"}
    for algorithm in registry.providerById("mep").algorithms():
        for each in algorithm.parameterDefinitions():
            if each.name() in ("OCCLUSION", "BREACH"):
                assert each.options()[each.defaultValueForGui()].startswith("Automatic")
            elif each.name() in saved - boxes:
                assert each.defaultValue() is None, each.name()


def test_no_clearance_comes_before_that_of_the_site(tmp_path):
    """A lane of 2 m between two sheds is shut by a clearance of 2 m."""
    values = {
        "SITE": str(tmp_path / "site.gpkg"),
        "SENSORS": layer("Masts", "Point", "POINT(0 0)"),
        "OBSTACLES": layer("Sheds", "Polygon", box(10, 1, 12, 9), box(10, -9, 12, -1)),
        "AREA": layer("Yard", "Polygon", box(0, -8, 30, 8)),
    }
    assert Run(SET_UP, values | {"MODEL": 0, "RADIUS": 50, "CLEARANCE": 2}).ok
    ends = {"START_POINT": click(5, 0), "GOAL_POINT": click(20, 0)}
    assert "unreachable" in solve(**ends).error
    assert solve(**ends, CLEARANCE=0)["EXPOSURE"] == close_to(15)


def test_set_up_shows_a_saved_switch_and_automatic_clears_it(site):
    assert dialog(SET_UP)["OCCLUSION"] == YES and dialog(SOLVE)["OCCLUSION"] == AUTOMATIC
    assert Run(SET_UP, dialog(SET_UP, OCCLUSION=NO)).ok
    assert dialog(SET_UP)["OCCLUSION"] == NO and in_dialog(site) == close_to(10)
    assert Run(SET_UP, dialog(SET_UP, OCCLUSION=AUTOMATIC)).ok
    assert dialog(SET_UP)["OCCLUSION"] == AUTOMATIC
