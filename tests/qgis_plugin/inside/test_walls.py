"""Walls block sight and cannot be crossed, whatever the site says of its fences."""

import math

import pytest
from qgis.core import QgsVectorLayerUtils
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
    named,
    save,
    solve,
)

WALL = "LINESTRING(10 -5,10 5)"
ENDS = {"START_POINT": click(5, 0), "GOAL_POINT": click(15, 0)}
PLAIN = {"MODEL": 0, "RADIUS": 50, "OCCLUSION": True, "BREACH": True, "SPEED": 1}
PLAIN |= dict.fromkeys(("TARGET", "TARGET_HEIGHT", "HEIGHT", "PIXELS", "FOV"))


def set_up(tmp_path, **changes):
    """A sensor stands 10 m west of the wall, in a yard that is wider than the wall is long."""
    layer("Cameras", "Point", "POINT(0 0)")
    layer("area", "Polygon", box(-20, -20, 30, 20))
    run = Run(SET_UP, dialog(SET_UP, SITE=str(tmp_path / "site.gpkg"), **PLAIN) | changes)
    assert run.ok and not run.errors, run.errors
    return run


def assert_is_solid():
    """The best way to the wall's shadow is straight to its end, and then round it."""
    run = solve(**ENDS)
    assert run["EXPOSURE"] == close_to(math.sqrt(50))
    assert run["LENGTH"] >= 0.999 * 2 * math.sqrt(50)


def test_a_layer_that_is_named_for_walls_is_adopted_as_walls(tmp_path):
    walls = layer("Perimeter wall", "LineString", WALL)
    values = dialog(SET_UP)
    assert (values["WALLS"], values["FENCES"], values["DELAY"]) == (walls.id(), None, None)
    set_up(tmp_path)
    assert_is_solid()


@pytest.mark.parametrize("name", ["Fences and walls", "obstacles"])
def test_lines_that_may_be_walls_are_offered_no_delay(name):
    layer(name, "LineString", WALL)
    assert dialog(SET_UP)["DELAY"] is None


@pytest.mark.parametrize("fields", ["", "climb:double"])
def test_the_delay_of_the_fences_is_not_that_of_the_walls(tmp_path, fields):
    layer("Walls", "LineString", WALL)
    layer("Fence", "LineString", ("LINESTRING(25 -5,25 5)", *[3][: len(fields)]), fields=fields)
    set_up(tmp_path, DELAY=0.1)
    assert_is_solid()


def test_a_traced_wall_is_solid_even_if_its_form_is_cleared(project, tmp_path):
    set_up(tmp_path, DELAY=0.1)
    walls = named(project, "walls")
    walls.startEditing()
    walls.addFeature(QgsVectorLayerUtils.createFeature(walls, feature(walls, WALL).geometry()))
    [row] = walls.getFeatures()
    assert (row["delay"], row["opaque"]) == ("inf", True)
    walls.changeAttributeValue(row.id(), walls.fields().indexOf("delay"), None)
    assert walls.commitChanges()
    assert_is_solid()


def test_a_wall_keeps_what_it_says_of_itself(project, tmp_path):
    rows = [(WALL, "Glass door", 1, "no"), ("LINESTRING(25 -5,25 5)", "Brick", None, None)]
    layer("Walls", "LineString", *rows, fields="Name:string Delay:double OPAQUE:string")
    assert "a delay for 1 of its 2 walls" in set_up(tmp_path).warnings[-1]
    assert column(named(project, "walls"), "Name") == ["Glass door", "Brick"]
    assert solve(**ENDS)["EXPOSURE"] == close_to(10 + 1)


def test_an_open_site_gains_walls_and_keeps_them_when_its_fences_change(project, tmp_path):
    set_up(tmp_path)
    assert Run(SET_UP, dialog(SET_UP, WALLS=layer("Plan", "LineString", WALL))).ok
    fence = layer("Wire", "LineString", "LINESTRING(25 -5,25 5)")
    assert Run(SET_UP, dialog(SET_UP, FENCES=fence)).ok
    assert named(project, "walls").featureCount() == 1
    assert_is_solid()


def test_the_fences_of_a_site_can_become_its_walls(project, tmp_path):
    layer("Fence", "LineString", WALL)
    set_up(tmp_path, DELAY=1)
    assert solve(**ENDS)["EXPOSURE"] == close_to(10 + 1)
    assert Run(SET_UP, dialog(SET_UP, WALLS=named(project, "fences"))).ok
    assert_is_solid()


def test_walls_alone_give_a_site_its_crs(project, tmp_path):
    walls = layer("Walls", "LineString", WALL)
    assert Run(SET_UP, dialog(SET_UP, SITE=str(tmp_path / "site.gpkg"))).ok
    assert named(project, "cameras").crs().authid() == UTM
    assert named(project, "walls").extent() == walls.extent()


def test_a_cad_plan_is_refused_as_walls_with_the_remedy(tmp_path):
    plan = save(layer("Lines", "LineString", WALL), tmp_path / "plan.dxf", "plan")
    run = Run(SET_UP, {"SITE": str(tmp_path / "site.gpkg"), "WALLS": plan, "CRS": UTM})
    assert "Lines block sight too" in run.error and not (tmp_path / "site.gpkg").exists()
