"""A short stretch of a straight fence that is easier to cross is found by every solver."""

import geopandas as gpd
import numpy as np
import pytest
import xarray as xr
from shapely import LineString, Point, affinity, box

import mepgeo

SIZE, LOW, HIGH = 900.0, 371.7, 372.7  # the gate is 1 m wide, and far narrower than any cell
START, GOAL, SPEED = (100, 620), (800, 640), 1.0
THROUGH = np.hypot(350, 620 - HIGH) + np.hypot(350, 640 - HIGH)
AXIS = np.linspace(-2000, 2000, 9)
SLOPE = xr.DataArray(np.tile(0.2 * AXIS, (9, 1)), {"y": AXIS, "x": AXIS}, ("y", "x"))
FAR = {"geometry": Point(-5000, 0), "lambda": 1e-9, "mu": 0, "period": 20, "duty": 0.5, "height": 1}
SOLVERS = {
    "planar": ({}, {}, {}),
    "response": ({"detection": mepgeo.Detection(response_time=1e-3)}, {}, {}),
    "terrain": ({"terrain": SLOPE}, {}, {}),
    "length": ({}, {}, {"max_length": THROUGH + 5}),
    "stop": ({}, {}, {"via": box(90, 610, 100, 620)}),
    "timed": ({"timing": mepgeo.Timing("known", deadline=2000)}, {}, {}),
    "vehicle": ({}, {"turn_radius": 5}, {}),
}


def post(y):
    return (SIZE / 2, y)


def with_gate(cuts):
    lines = [
        LineString(map(post, ys)) for ys in ((0, LOW), np.linspace(LOW, HIGH, cuts), (SIZE, HIGH))
    ]
    return {"obstacles": gpd.GeoDataFrame({"delay": [1200, 5, 1200]}, geometry=lines)}


def with_unwatched_stretch():
    fence, *cables = (LineString(map(post, ys)) for ys in ((0, SIZE), (0, LOW), (HIGH, SIZE)))
    return {
        "obstacles": gpd.GeoDataFrame({"delay": [5]}, geometry=[fence]),
        "detectors": gpd.GeoDataFrame({"pd": [0.9, 0.9]}, geometry=cables),
    }


@pytest.mark.parametrize("accuracy", ["draft", "standard"])
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("layers", "degrees"), [(with_gate(2), 0), (with_gate(5), 23), (with_unwatched_stretch(), 117)]
)
def test_a_narrow_gate_is_found(layers, degrees, solver, accuracy):
    def turned(shape):
        return affinity.rotate(shape, degrees, (0, 0))

    given, target, asked = SOLVERS[solver]
    even = {"geometry": Point(-50, -50), "lambda": 1e-3, "mu": 0, "height": 30}
    site = mepgeo.Site(
        gpd.GeoDataFrame([even, FAR] if solver == "timed" else [even]),
        **{name: each.set_geometry(each.rotate(degrees, (0, 0))) for name, each in layers.items()},
        area=turned(box(0, 0, SIZE, SIZE)),
        model=mepgeo.Attenuated(),
        target=mepgeo.Target(speed=SPEED, body_radius=0.3, **target),
        crs="local",
        **given,
    )
    asked = {name: turned(each) if name == "via" else each for name, each in asked.items()}
    start, goal = turned(Point(START)), turned(Point(GOAL))
    found = mepgeo.solve(site, start, goal, accuracy=accuracy, **asked).paths["exposure"][0]
    assert found == pytest.approx(
        1e-3 * (THROUGH + 5 * SPEED), rel=0.02 if accuracy == "draft" else 2e-3
    )
