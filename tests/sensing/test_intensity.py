import math

import numpy as np
import pytest
from scipy.integrate import quad
from support.scenes import FIELD, KINDS, network, responses

from mepgeo.model.scene import Scene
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


def shares(intensity, line):
    return intensity.shares(intensity.quadrature(np.array(line, float))[0], intensity.along(line))


def test_chords_of_discs_and_sectors_are_exact():
    sensors = Sensors.of([(30, 47), (70, 40)], BOOLEAN, radius=[5, 30], fov=[360, 90])
    intensity, line = Scene(sensors, FIELD).intensity, [(0, 50), (100, 50)]
    assert intensity.along(line) == pytest.approx(8 + 20, rel=1e-9)
    assert shares(intensity, line) == pytest.approx([8, 20], rel=1e-6)


def test_shares_under_max_go_to_the_strongest():
    sensors = Sensors.of([(20, 60), (60, 60)], ATTENUATED, lam=1, mu=2)
    found = shares(Scene(sensors, FIELD, rule="max").intensity, [(0, 50), (100, 50)])
    expected = [quad(lambda x: 1 / (x * x + 100), *span)[0] for span in ((-20, 20), (-20, 40))]
    assert found == pytest.approx(expected, rel=1e-4)
