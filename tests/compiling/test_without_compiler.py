"""With NUMBA_DISABLE_JIT=1, each solver runs as plain Python, and so under a debugger."""

import os
import subprocess
import sys

import pytest

# Round one sensor with a response of 1 / d, a quarter turn costs π / 2. Lattices are made tiny.
PROGRAM = """
import dataclasses, inspect, sys
import numpy as np, shapely
from mepgeo.model.ground import Fences, Zones
from mepgeo.model.motion import Driving, Flying, Motion, TimedMotion
from mepgeo.model.scene import Scene
from mepgeo.model.settings import Settings
from mepgeo.sensing.heights import Landform
from mepgeo.sensing.relief import Elevations
from mepgeo.sensing.sensors import ATTENUATED, Sensors
from mepgeo.solver import accuracy
from mepgeo.solver.planar.eikonal.march import _march
from mepgeo.solver.registry import solve_field

for table in (accuracy.TERRAIN, accuracy.TIMED, accuracy.KINEMATIC):
    table["draft"] = dataclasses.replace(table["draft"], nodes=100, rivals=1, tolerance=0.02)
accuracy.PLANAR["draft"] = accuracy.PLANAR["draft"]._replace(cells=6)
slope = Elevations.north_up(0.01 * np.indices((6, 6))[0], -5, 20, 5)
corner = np.array([shapely.box(10, 10, 11, 11)])
kinds = {
    "planar": {
        "opaque": np.array([True]),
        "zones": Zones.of(np.array([shapely.box(11, 5, 12, 9)]), [0.5]),
        "fences": Fences.of([shapely.LineString([(2, 11.5), (9, 11.5)])], [3.0]),
    },
    "terrain": {"landform": Landform(slope), "target_height": 0.1},
    "timed": {"motion": TimedMotion(1, deadline=18)},
    "vehicle": {"motion": Driving(1, turn_radius=2)},
    "flight": {"motion": Flying(1, 0, None, None, 0.1, 0.5), "target_height": 0.1},
}
sensors = Sensors.of((0, 0), ATTENUATED, lam=1, mu=1, min_distance=0.1, height=0.1)
start = shapely.Point(10, 0.01, *[30] * (sys.argv[1] == "vehicle"))
if sys.argv[1] == "timed":  # it is on for all of the trip
    sensors = sensors.changed(period=100, duty=0.5, azimuth=45, fov=200, sweep=20)
scene = Scene(sensors, shapely.box(0, 0, 12, 12), corner, **kinds[sys.argv[1]])
(route,) = solve_field(scene, shapely.Point(0.01, 10), Settings("draft")).routes([start])
print(inspect.isfunction(_march), route.exposure / (np.pi / 2))
"""


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["planar", "terrain", "timed", "vehicle", "flight"])
def test_a_small_solve_meets_its_closed_form(kind):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    output = subprocess.check_output([sys.executable, "-c", PROGRAM, kind], env=environment)
    is_python, ratio = output.split()
    assert is_python == b"True" and float(ratio) == pytest.approx(1, abs=0.03)
