"""Improving and comparing sites, and accepting a plan's changes in the project's own layers."""

import json
import shutil
from functools import partial

import pytest
from mepgeo_qgis.mep_qgis.sites import SiteFile
from mepgeo_qgis.mep_qgis.writing import SWITCH, write
from qgis.core import QgsField, QgsGeometry, QgsProject, QgsVectorLayer, QgsWkbTypes
from support import (
    SET_UP,
    Run,
    box,
    close_to,
    column,
    dialog,
    feature,
    layer,
    loaded,
    named,
    save,
    workers,
)
from test_live import desk  # noqa: F401

IMPROVE, COMPARE = "mep:improvesite", "mep:comparesites"
RING = "LINESTRING(-20 -20,20 -20,20 20,-20 20,-20 -20)"


@pytest.fixture(scope="module")
def saved_yard(tmp_path_factory):
    """A camera looks away from the goal. The fence is in degrees, and there are no detectors."""
    layers = {
        "SENSORS": layer(
            "cameras", "Point", ("POINT(0 -15)", "South", 180), fields="name:string direction:int"
        ),
        "FENCES": layer("fences", "LineString", (RING, 10), fields="delay:double", crs="EPSG:4326"),
        "GOAL": layer("goal", "Point", "POINT(0 0)"),
        "AREA": layer("area", "Polygon", box(-30, -30, 30, 30)),
    }
    file = tmp_path_factory.mktemp("saved") / "site.gpkg"
    settings = {"MODEL": 0, "RADIUS": 22, "FOV": 60, "DETECTION_RATE": 0.1, "RESPONSE_TIME": 20}
    run = Run(SET_UP, {"SITE": str(file), "AZIMUTH_COLUMN": "direction"} | layers | settings)
    assert run.ok, run.errors
    QgsProject.instance().clear()
    rows = QgsVectorLayer(f"{file}|layername=mepgeo_site")
    assert rows.dataProvider().deleteFeatures(
        [it.id() for it in rows.getFeatures("name = 'detectors'")]
    )
    return file


@pytest.fixture
def yard(saved_yard, desk, tmp_path):  # noqa: F811
    shutil.copytree(saved_yard.parent, tmp_path, dirs_exist_ok=True)
    assert Run(SET_UP, {"SITE": str(tmp_path / "site.gpkg")}).ok
    desk.look("EPSG:3857")
    return desk.live.changes


def cells(changes, at):
    changes._update()
    return [changes.rows.item(row, at).text() for row in range(len(changes.plan.changes))]


figures, states = partial(cells, at=2), partial(cells, at=3)


def accept(changes, step):
    changes.rows.setCurrentCell(step - 1, 0)
    changes.accept.click()
    return changes.fault.text()


def save_all(project):
    for each in project.mapLayers().values():
        assert not each.isEditable() or each.commitChanges()


def add_camera(cameras, wkt, name, direction):
    cameras.startEditing()
    camera = feature(cameras, (wkt, *[None] * cameras.fields().count()))
    camera["name"], camera["direction"] = name, direction
    assert cameras.addFeature(camera)


def written_plan(file):
    south, east = {"name": "South", "direction": 180}, {"name": "East", "direction": 90}
    edits = [
        ("POINT(0 -15)", "South", "sensors", "cameras", south, {"direction": 0, "tilt": 5.5}),
        ("POINT(15 0)", "East", "sensors", "cameras", east, {"direction": 270}),
        (RING, "Fence", "obstacles", "fences", {"delay": 10}, {"delay": 45}),
        ("LINESTRING(-5 5,5 5)", "New", "detectors", "beams", None, {"name": "New", "pd": 0.8}),
        ("POINT(0 15)", "North", "sensors", "cameras", None, {"name": "North", "direction": 1.5}),
    ]
    rows = [
        (wkt, step, "<b>Do it", 100 * step, step / 10, "p_timely", *names, *map(json.dumps, (a, b)))
        for step, (wkt, *names, a, b) in enumerate(edits, 1)
    ]
    fields = "step:int description:string price:double protection:double measure:string "
    fields += "name:string role:string layer:string before:string attributes:string"
    model = layer("changes", "Point", fields=fields)
    schema = model.fields(), QgsWkbTypes.Type.Unknown, model.crs()
    write(file, "changes", [feature(model, row) for row in rows], schema)
    for made in (
        layer("cameras", "Point", fields="name:string direction:double tilt:double"),
        layer("fences", "LineString", fields="delay:double"),
        layer("beams", "LineString", fields="name:string pd:double"),
    ):
        save(made, file, made.name())
        QgsProject.instance().removeMapLayer(made)
    return str(file)


def test_a_change_is_one_edit_that_is_made_once_and_only_on_the_feature_as_it_was(
    yard, project, tmp_path
):
    cameras, fences = named(project, "cameras"), named(project, "fences")
    add_camera(cameras, "POINT(15 0)", "East", 90)
    yard.open(written_plan(tmp_path / "better.gpkg"))
    assert cameras.commitChanges(False)  # the unsaved camera has another id now
    assert states(yard) == [""] * 5 and figures(yard) == ["10%", "20%", "30%", "40%", "50%"]
    assert not accept(yard, 3) and figures(yard) == ["10%", "20%", "–", "–", "–"]
    fences.undoStack().undo()

    assert not accept(yard, 1) and cameras.undoStack().count() == 1
    assert (column(cameras, "direction"), column(cameras, "tilt")[0]) == ([0, 90], 5.5)
    assert not accept(yard, 1) and cameras.undoStack().count() == 1
    cameras.undoStack().undo()
    assert states(yard)[0] == "" and "tilt" not in cameras.fields().names()

    for spoil in (
        lambda: cameras.changeAttributeValue(2, cameras.fields().indexOf("direction"), 91),
        lambda: cameras.translateFeature(2, 0.5, 0) == 0,
        lambda: cameras.deleteFeature(2),
    ):
        assert spoil() and "“East” was edited or deleted" in accept(yard, 2)
        assert figures(yard)[:3] == ["10%", "–", "–"]
        cameras.undoStack().undo()
    assert "cannot hold 1.5" in accept(yard, 5) and not cameras.isModified()

    yard.skip.click()
    yard.accept_all.click()
    save_all(project)
    assert states(yard) == ["Accepted"] * 4 + ["Skipped"] and figures(yard)[3:] == ["40%", "–"]
    assert yard.total.text() == "Accepted 4 of 5, for 1,000 of 1,500."
    assert (column(cameras, "direction"), column(fences, "delay")) == ([0, 270], [45])
    assert SiteFile.open(tmp_path / "site.gpkg").settings["detectors"] == ["beams"]

    beams = named(project, "beams")
    [beam] = beams.getFeatures()
    assert (beam["pd"], beam.geometry().length()) == (0.8, close_to(10))
    beams.startEditing()
    beams.changeGeometry(beam.id(), QgsGeometry.fromWkt("LINESTRING(0 0,1 1)"))
    assert "does not fit" in accept(yard, 4) and beams.featureCount() == 1


def improve(on_step=lambda run: None, **changes):
    given = {"BUDGET": 9000, "CATALOGUE_EXAMPLE": True, "ACCURACY": 0, "WORKERS": 1}
    return Run(IMPROVE, dialog(IMPROVE, OUTPUT_CHANGES=loaded(), **given | changes), on_step)


def test_all_of_a_plan_accepted_is_the_improved_site(yard, project, tmp_path):
    add_camera(named(project, "cameras"), "POINT(15 0)", "East", 90)
    run = improve(OUTPUT_ROWS=loaded(), OUTPUT_SPENDING=loaded())
    assert run["PROTECTION"] > run["PROTECTION_BEFORE"] and 0 < run["COST"] <= 9000
    assert sum(column(run.layer("OUTPUT_CHANGES"), "price")) == close_to(run["COST"])
    assert column(run.layer("OUTPUT_SPENDING"), "cost")[-1] == close_to(run["COST"])
    assert "would overwrite" in improve(OUTPUT_SITE=str(tmp_path / "site.gpkg")).error

    def compare():
        outputs = {"OUTPUT_CHANGES": loaded(), "OUTPUT_ROWS": loaded(), "OUTPUT_REPORT": None}
        return Run(COMPARE, dialog(COMPARE, OTHER=run["OUTPUT_SITE"], ACCURACY=0, **outputs))

    yard.accept_all.click()
    assert set(states(yard)) == {"Accepted"}, yard.fault.text()
    assert "Save or discard" in compare().error
    save_all(project)
    compared = compare()
    [row] = compared.layer("OUTPUT_ROWS").getFeatures()
    assert row["a"] == close_to(row["b"]) and row["b"] == close_to(run["PROTECTION"])
    assert compared.layer("OUTPUT_CHANGES").featureCount() == 0


def test_a_camera_that_is_ticked_as_fixed_keeps_its_aim(yard, project):
    cameras = named(project, "cameras")
    add_camera(cameras, "POINT(15 0)", "East", 90)
    assert cameras.addAttribute(QgsField("fixed", SWITCH))
    assert cameras.changeAttributeValue(1, cameras.fields().indexOf("fixed"), True)
    run = improve(BUDGET=0, RESPONSE_TIME=3)
    assert column(run.layer("OUTPUT_CHANGES"), "name") == ["East"]


def test_a_cancel_keeps_the_best_plan_so_far_and_the_worker(yard, project, tmp_path):
    before = []

    def cancel(run):
        if "so far" in run.steps[-1] and not before:
            before.extend(workers())
            run.cancel()

    run = improve(cancel, OUTPUT_SITE=str(tmp_path / "better.gpkg"))
    assert before and workers() == before and not run.errors
    [marks] = project.mapLayersByName("Changes")
    assert column(marks, "step") == [change.step for change in yard.plan.changes] != []
    assert yard.plan.path == tmp_path / "better.gpkg" and marks.labelsEnabled()
