"""A vehicle and a flight, from the dialog's parameters to their layers."""

import math

from support import SOLVE, Run, box, click, close_to, column, layer, loaded


def yard(start, goal, **changes):
    """Exposure is length."""
    return {
        "SENSORS": layer("Mast", "Point", "POINT(1 1)"),
        "AREA": layer("Yard", "Polygon", box(0, 0, 100, 80)),
        "START_POINT": click(*start),
        "GOAL_POINT": click(*goal),
        **{"MODEL": 1, "LAMBDA": 1, "MU": 0, "ACCURACY": 0},
    } | changes


def test_a_three_point_turn_has_cusps_and_a_corner_is_too_sharp(project):
    van = {"TURN_RADIUS": 10, "REVERSE": True, "START_HEADING": 0, "GOAL_HEADING": 180}
    run = Run(SOLVE, yard((40, 30), (41, 30), OUTPUT_PATH=loaded(), OUTPUT_CUSPS=loaded(), **van))
    assert abs(run["EXPOSURE"] / (10 * math.pi) - 1) < 1e-3
    assert run.layer("OUTPUT_CUSPS").featureCount() == column(run.layer("OUTPUT_PATH"), "cusps")[0]
    drawn = layer("Drawn", "LineString", "LINESTRING(10 10,40 10,40 50)")
    files = {"OUTPUT_ROUTES": loaded(), "OUTPUT_VIOLATIONS": loaded()}
    run = Run("mep:scoreroutes", yard((0, 0), (0, 0), ROUTES=drawn, TURN_RADIUS=10, **files))
    assert column(run.layer("OUTPUT_VIOLATIONS"), "distance_m") == [30]


def test_a_flight_keeps_its_z_and_its_field_has_levels(project):
    flight = yard((10, 40), (90, 40), ALTITUDE="2,40", HEIGHT=500, MIN_ELEVATION=-2000)
    run = Run(SOLVE, flight | {"OUTPUT_PATH": loaded(), "OUTPUT_FIELD": loaded(), "CELL_SIZE": 2})
    assert run["EXPOSURE"] == close_to(80) and run.layer("OUTPUT_FIELD").bandCount() > 3
    again = flight | {
        "ROUTES": run.layer("OUTPUT_PATH"),
        "OUTPUT_ROUTES": loaded(),
        "ALTITUDE": "3,9",
    }
    assert column(Run("mep:scoreroutes", again).layer("OUTPUT_ROUTES"), "status") == ["out_of_band"]
