"""Sensors that change with time, from the dialog's parameters to layers that play."""

import math

from qgis.core import QgsDateTimeRange, QgsFeatureRequest, QgsVectorLayerTemporalContext
from qgis.PyQt.QtCore import QDateTime, Qt
from support import SOLVE, Run, box, click, close_to, column, layer, loaded

CHORD = 2 * math.sqrt(15**2 - 4**2)


def strait(*more, **changes):
    """A disc that is wider than a strait, and sleeps from 35 s to 45 s."""
    return {
        "SENSORS": layer("Discs", "Point", "POINT(25 4)", *more),
        "AREA": layer("Strait", "Polygon", box(0, 0, 50, 8)),
        "START_POINT": click(2, 4),
        "GOAL_POINT": click(48, 4),
        **{"MODEL": 0, "RADIUS": 15, "PERIOD": 40, "PHASE": 5, "DUTY": 0.75},
        **{"TIMING": 1, "DEADLINE": 100, "ACCURACY": 0},
    } | changes


def shown_at(played, seconds):
    moment = QDateTime.fromString("2000-01-01T00:00:00", Qt.DateFormat.ISODate).addMSecs(
        int(1000 * seconds)
    )
    context = QgsVectorLayerTemporalContext()
    context.setLayer(played)
    rule = played.temporalProperties().createFilterString(
        context, QgsDateTimeRange(moment, moment.addMSecs(10))
    )
    return list(played.getFeatures(QgsFeatureRequest().setFilterExpression(rule)))


def test_the_average(project):
    run = Run(SOLVE, strait(TIMING=0, DEADLINE=None, OUTPUT_PATH=loaded()))
    assert run["EXPOSURE"] == close_to(0.75 * CHORD)


def test_the_worst_case_plays_and_its_schedule_can_be_scored(project):
    wanted = {name: loaded() for name in ("OUTPUT_SCHEDULE", "OUTPUT_VIEWS", "OUTPUT_POSITIONS")}
    run = Run(SOLVE, strait(OUTPUT_PATH=loaded(), **wanted))
    assert run["EXPOSURE"] == close_to(CHORD - 14)
    views, places = run.layer("OUTPUT_VIEWS"), run.layer("OUTPUT_POSITIONS")
    assert views.temporalProperties().isActive()
    assert [len(shown_at(views, seconds)) for seconds in (20.1, 40.1)] == [1, 0]
    assert [row["name"] for row in shown_at(places, 40.1)] == ["Target"]
    again = strait(ROUTES=run.layer("OUTPUT_SCHEDULE"), OUTPUT_ROUTES=loaded())
    assert Run("mep:scoreroutes", again)["EXPOSURE"] == close_to(CHORD - 14)


def test_a_patrol_and_a_choice_of_phases(project):
    guard = layer("Guard", "LineString", "LINESTRING(25 3,25 5)")
    parameters = strait(
        PATROLS=guard, RADIUS=8, DUTY=0.5, TRIES=6, OUTPUT_SENSORS=loaded(), OUTPUT_PATROLS=loaded()
    )
    run = Run("mep:choosephases", parameters)
    assert run["EXPOSURE_EQUAL"] == 0 and run["EXPOSURE"] > 10
    [own], [other] = (
        column(run.layer(name), "phase") for name in ("OUTPUT_SENSORS", "OUTPUT_PATROLS")
    )
    assert 15 < abs(own - other) < 25
