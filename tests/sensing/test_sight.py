import math

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box
from support.scenes import FIELD, blocks, network, responses

from mepgeo.model.scene import Scene
from mepgeo.sensing.sensors import BOOLEAN, Sensors


@pytest.mark.parametrize("seed", range(4))
def test_sight_agrees_with_testing_each_line(seed):
    rng = np.random.default_rng(seed)
    obstacles = np.array([*blocks(rng, 10), LineString(rng.uniform(0, 100, (3, 2)))])
    solid = shapely.union_all(obstacles)
    sensors = network(rng, "cameras", 12)
    sensors = sensors[~shapely.intersects_xy(solid, *sensors.xy.T)]
    xy = rng.uniform(0, 100, (600, 2))
    rays = shapely.linestrings(np.stack(np.broadcast_arrays(xy[:, None], sensors.xy), axis=2))
    seen = responses(sensors, xy) * ~shapely.intersects(solid, rays)
    intensity = Scene(sensors, FIELD, obstacles, np.ones(11, bool)).intensity
    assert intensity.at(xy) == pytest.approx(seen.sum(axis=1), rel=1e-4)
    inside = shapely.contains_xy(intensity.coverage(FIELD), xy[:, :1], xy[:, 1:])
    assert (inside == (seen > 0)).all()


@pytest.mark.parametrize(
    ("x", "west", "east", "beyond"),
    [(40, 1, 0, 0), (40.9, 1, 0, 0), (59.5, 0, 1, 0), (41.1, 1, 1, 0)],
    ids=["on the wall", "just inside it", "on the far wall", "on the roof"],
)
def test_mounting(x, west, east, beyond):
    buildings = [box(40, 40, 60, 60), box(80, 40, 85, 60)]
    scene = Scene(Sensors.of([(x, 50)], BOOLEAN, radius=200), FIELD, buildings, np.ones(2, bool))
    assert list(scene.intensity.at([(20, 50), (70, 50), (95, 50)])) == [west, east, beyond]


def test_a_camera_in_a_thin_wall_looks_out_on_the_side_it_faces():
    camera = Sensors.of([(50.1, 50)], BOOLEAN, radius=30, azimuth=90, fov=90)
    scene = Scene(camera, FIELD, [box(50, 0, 50.4, 100)], np.ones(1, bool))
    assert list(scene.intensity.at([(40, 50), (60, 50)])) == [0, 1]
    turned = scene.with_sensors(camera.changed(azimuth=np.array([270.0])))
    assert list(turned.intensity.at([(40, 50), (60, 50)])) == [1, 0]


def test_a_sensor_on_an_opaque_line_sees_both_sides_but_not_along_its_return():
    wall = LineString([(50, 0), (50, 80), (100, 80)])
    scene = Scene(Sensors.of([(50, 50)], BOOLEAN, radius=60), FIELD, [wall], np.ones(1, bool))
    assert list(scene.intensity.at([(30, 50), (70, 50), (70, 90)])) == [1, 1, 0]
    assert scene.intensity.coverage(FIELD)[0].contains(Point(30, 50))


@pytest.mark.parametrize("x", np.linspace(41, 59, 7))
def test_a_camera_aimed_into_its_wall_sees_nothing(x):
    camera = Sensors.of([(x, 40)], BOOLEAN, radius=90, azimuth=0, fov=60)
    scene = Scene(camera, FIELD, [box(40, 40, 60, 60)], np.array([True]))
    assert not scene.intensity.at(np.random.default_rng(0).uniform(0, 39, (200, 2))).any()


@pytest.mark.parametrize("degrees", range(0, 360, 45))
def test_a_camera_on_a_corner_sees_along_both_walls(degrees):
    house = shapely.affinity.rotate(box(50, 50, 70, 70), degrees + 7, origin=(50, 50))
    scene = Scene(Sensors.of([(50, 50)], BOOLEAN, radius=45), FIELD, [house], np.array([True]))
    assert scene.intensity.coverage(FIELD)[0].area == pytest.approx(
        0.75 * math.pi * 45**2, rel=1e-3
    )
