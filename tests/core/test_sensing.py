import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from core.scenes import FIELD, KINDS, blocks, network, responses
from scipy.integrate import quad
from shapely import LineString, Point, box

from mepgeo.scene import Scene
from mepgeo.sensing.sensors import ATTENUATED, BOOLEAN, NOISY, Sensors


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [3, 400])
def test_grouping_far_sensors_keeps_the_stated_bound(kind, count):
    rng = np.random.default_rng(count)
    sensors, xy = network(rng, kind, count), rng.uniform(0, 100, (2000, 2))
    each = responses(sensors, xy)
    rule, direct = ("max", each.max(axis=1)) if kind == "max" else ("all", each.sum(axis=1))
    assert Scene(sensors, FIELD, rule=rule).intensity.at(xy) == pytest.approx(
        direct, rel=1e-4, abs=0
    )


def test_noisy_is_accurate_in_both_tails():
    sensors = Sensors.of([(0, 0)], NOISY, lam=100, mu=1, threshold=12, sigma=1)
    xy = np.column_stack([np.geomspace(1e-3, 100, 200), np.zeros(200)])
    expected = responses(sensors, xy)[:, 0]
    assert expected.max() / expected.min() > 1e30
    assert Scene(sensors, FIELD).intensity.at(xy) == pytest.approx(expected, rel=1e-10, abs=0)


def test_points_and_lines_beyond_the_area():
    sensors = network(np.random.default_rng(0), "smooth", 50)
    xy = [(-300, 20), (900, 4000)]
    expected = responses(sensors, xy).sum(axis=1)
    assert Scene(sensors, FIELD).intensity.at(xy) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("miss", [10, 0.1, 0.011])
def test_a_straight_pass_of_one_sensor(miss):
    scene = Scene(Sensors.of([(37.3, 50)], ATTENUATED, lam=1, mu=2), FIELD)
    exact = (math.atan(37.3 / miss) + math.atan(62.7 / miss)) / miss
    assert scene.intensity.along([(0, 50 + miss), (100, 50 + miss)]) == pytest.approx(
        exact, rel=1e-6
    )


def test_a_pass_straight_over_a_sensor_is_capped_by_min_distance():
    scene = Scene(Sensors.of([(50, 50)], ATTENUATED, lam=1, mu=2, min_distance=0.5), FIELD)
    assert scene.intensity.along([(0, 50), (100, 50)]) == pytest.approx(
        2 * (2 + 2 - 1 / 50), rel=1e-5
    )


def test_chords_of_discs_and_sectors_are_exact():
    sensors = Sensors.of([(30, 47), (70, 40)], BOOLEAN, radius=[5, 30], fov=[360, 90])
    intensity, line = Scene(sensors, FIELD).intensity, [(0, 50), (100, 50)]
    assert intensity.along(line) == pytest.approx(8 + 20, rel=1e-9)
    assert intensity.shares(line) == pytest.approx([8, 20], rel=1e-6)


def test_shares_under_max_go_to_the_strongest():
    sensors = Sensors.of([(20, 60), (60, 60)], ATTENUATED, lam=1, mu=2)
    shares = Scene(sensors, FIELD, rule="max").intensity.shares([(0, 50), (100, 50)])
    expected = [quad(lambda x: 1 / (x * x + 100), *span)[0] for span in ((-20, 20), (-20, 40))]
    assert shares == pytest.approx(expected, rel=1e-4)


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
    turned = scene.with_sensors(replace(camera, azimuth=np.array([270.0])))
    assert list(turned.intensity.at([(40, 50), (60, 50)])) == [1, 0]


def test_a_sensor_on_an_opaque_line_sees_both_sides_but_not_along_its_return():
    wall = LineString([(50, 0), (50, 80), (100, 80)])
    scene = Scene(Sensors.of([(50, 50)], BOOLEAN, radius=60), FIELD, [wall], np.ones(1, bool))
    assert list(scene.intensity.at([(30, 50), (70, 50), (70, 90)])) == [1, 1, 0]
    assert scene.intensity.coverage(FIELD)[0].contains(Point(30, 50))
