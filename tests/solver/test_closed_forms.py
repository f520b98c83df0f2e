import math

import numpy as np
import pytest
from shapely import LineString, Point, box
from support.scenes import FIELD, UNIFORM, blocks, route, shortest_way

from mepgeo.model.scene import Scene
from mepgeo.model.settings import FixedStep, Settings
from mepgeo.sensing.sensors import ATTENUATED, BOOLEAN, EXPONENTIAL, Sensors
from mepgeo.solver.registry import solve_field

PLAIN = box(-150, -150, 150, 150)


def lone(mu, lam=1.0, area=PLAIN):
    return Scene(Sensors.of([(0, 0)], ATTENUATED, lam=lam, mu=mu), area)


def exact(mu, r1, r2, angle):
    """The least exposure between two points around one sensor of response 1 / d^mu."""
    if mu == 1:
        return np.hypot(np.log(r2 / r1), angle)
    m = mu - 1
    return np.sqrt(r1 ** (-2 * m) + r2 ** (-2 * m) - 2 * (r1 * r2) ** -m * np.cos(m * angle)) / abs(
        m
    )


def polar(radius, angle):
    return radius * math.cos(angle), radius * math.sin(angle)


@pytest.mark.parametrize(
    ("accuracy", "within"), [("draft", 2e-3), ("standard", 1e-4), ("fine", 1e-5)]
)
@pytest.mark.parametrize(
    ("mu", "r1", "r2", "angle"),
    [
        (1, 20, 45, 1.4),
        (1, 30, 10, 3.1),
        (2, 20, 45, 1.4),
        (3, 25, 30, 0.9),
        (0.5, 60, 30, 2),
        (2, 0.2, 40, 2),
    ],
)
def test_one_sensor(mu, r1, r2, angle, accuracy, within):
    found = route(lone(mu), polar(r1, 0), polar(r2, angle), accuracy)
    excess = found.exposure - exact(mu, r1, r2, angle)
    assert -1e-7 < excess / found.exposure < within
    assert excess <= found.error


@pytest.mark.parametrize("mu", [1, 2])
def test_the_field_around_one_sensor(mu):
    rng = np.random.default_rng(0)
    radius, angle = rng.uniform(2, 50, 500), rng.uniform(-1.8, 1.8, 500)
    xy = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    error = solve_field(lone(mu), Point(30, 0)).sampler()(xy) / exact(mu, radius, 30, angle) - 1
    assert np.quantile(np.abs(error), 0.95) < 3e-3


@pytest.mark.slow
def test_the_published_scheme_converges():
    errors = []
    for points in (400, 1600, 6400, 25_600):
        scheme = FixedStep(points_per_sensor=points, directions=round(math.sqrt(points) / 2))
        solution = solve_field(lone(1), Point(polar(45, 1.4)), Settings(scheme=scheme))
        angle = np.linspace(-1, 0.5, 30)
        values = solution.sampler()(20 * np.column_stack([np.cos(angle), np.sin(angle)]))
        errors.append(np.abs(values / exact(1, 20, 45, 1.4 - angle) - 1).mean())
        assert solution.statistics["residual"] < 1e-9
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < min(0.01, errors[0] / 4)
    assert solution.routes([Point(20, 0)])[0].exposure == pytest.approx(exact(1, 20, 45, 1.4), 1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_constant_intensity_gives_the_shortest_way(seed):
    obstacles = blocks(np.random.default_rng(seed), 14)
    found = route(Scene(UNIFORM, FIELD, obstacles, gap=0), (2, 30), (98, 70))
    assert found.exposure == pytest.approx(shortest_way(obstacles, (2, 30), (98, 70)), rel=1e-5)


@pytest.mark.parametrize("sensors", [UNIFORM[:0], Sensors.of([(0, 100)], BOOLEAN, radius=3)])
def test_on_unwatched_ground_the_shortest_path_is_preferred(sensors):
    obstacles = blocks(np.random.default_rng(1), 14)
    found = route(Scene(sensors, FIELD, obstacles), (2, 30), (98, 70))
    assert found.exposure == 0
    assert LineString(found.xy).length == pytest.approx(
        shortest_way(obstacles, (2, 30), (98, 70)), 1e-4
    )


def test_the_way_around_a_disc():
    found = route(Scene(Sensors.of([(50, 50)], BOOLEAN, radius=20), FIELD), (10, 50), (90, 50))
    assert found.exposure == 0
    assert LineString(found.xy).length == pytest.approx(
        2 * math.sqrt(1200) + 20 * math.pi / 3, 1e-4
    )


def test_refraction_at_the_side_of_a_sector():
    """Snell's law: from intensity 1 into intensity 4/3, at 3-4-5 angles."""
    sensors = Sensors.of(
        [(50, 50), (50, -100)], ATTENUATED, lam=[1, 1 / 3], mu=0, azimuth=90, fov=[360, 180]
    )
    found = route(Scene(sensors, FIELD), (20, 10), (90, 80))
    assert found.exposure == pytest.approx(50 + 50 * 4 / 3, rel=1e-5)


@pytest.mark.parametrize("overlap", [-0.01, 0.01, 2])
def test_between_two_discs(overlap):
    """A gap is free, and an overlap costs the chord that the discs share."""
    radius = 30 + overlap / 2
    sensors = Sensors.of([(50, 20), (50, 80)], BOOLEAN, radius=radius)
    chord = 2 * math.sqrt(max(radius**2 - 900, 0))
    found = route(Scene(sensors, FIELD, rule="max"), (2, 40), (98, 65))
    assert found.exposure == pytest.approx(chord, rel=1e-4, abs=0.05 * (0 < overlap < 1))


def test_max_follows_the_crease_between_two_sensors():
    sensors = Sensors.of([(50, 40), (50, 60)], ATTENUATED, lam=1, mu=2)
    found = route(Scene(sensors, box(0, 42, 100, 58), rule="max"), (45, 50), (55, 50))
    assert found.exposure == pytest.approx(2 * math.atan(0.5) / 10, rel=1e-4)


@pytest.mark.parametrize("size", [1, 500_000])
@pytest.mark.parametrize("lam", [1e-12, 1e12])
def test_extreme_sizes_and_strengths(size, lam):
    scene = lone(1, lam, box(-size / 2, -size / 2, size / 2, size / 2))
    found = route(scene, polar(size / 8, 0), polar(size / 4, 2))
    assert found.exposure == pytest.approx(lam * exact(1, 1, 2, 2), rel=1e-4, abs=0)


def test_the_far_tail_of_a_gaussian():
    """Along a wall 40 m from the sensor, where its response is under 1e-13 of the peak."""
    scene = Scene(Sensors.of([(50, 0)], EXPONENTIAL, alpha=0.02, beta=2), box(-50, 0, 150, 40))
    expected = math.exp(-0.02 * 1600) * math.sqrt(math.pi / 0.02)
    assert route(scene, (-40, 10), (140, 5)).exposure == pytest.approx(expected, rel=1e-4, abs=0)
