"""A compact network in a wide area, steep responses, and ends on the edge of a view."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from shapely import Point, box
from support.scenes import (
    objective_of,
    responses,
    route,
)

from mepgeo.model.scene import Scene
from mepgeo.sensing.sensors import ATTENUATED, BOOLEAN, EXPONENTIAL, NOISY, Sensors
from mepgeo.solver.planar.refine.nodes import total_cost
from mepgeo.solver.registry import solve_field


@pytest.mark.parametrize("length", [8e3, 4e4, 4e5])
@pytest.mark.parametrize("alpha", [1e-5, 1e-4, 3e-4])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.slow
def test_a_line_of_receivers_is_crossed_at_its_widest_gap(length, alpha, way):
    xy = [(0, y) for y in (0, 700, 1600, 2400, 3200, 4000)]
    strait = box(-length / 2, 0, length / 2, 4000)
    scene = Scene(Sensors.of(xy, EXPONENTIAL, alpha=alpha, beta=2), strait)
    found = route(scene, (-0.45 * way * length, 3200), (0.45 * way * length, 3200))
    exact = math.sqrt(math.pi / alpha) * sum(math.exp(-alpha * (y - 1150) ** 2) for _, y in xy)
    assert found.exposure == pytest.approx(exact, rel=1e-4, abs=0)
    assert found.exposure - exact <= found.error <= 1e-3 * exact


@pytest.mark.parametrize("half", [200, 20_000])
@pytest.mark.parametrize("rule", ["all", "max"])
@pytest.mark.slow
def test_a_ring_is_entered_at_a_gap_that_is_barely_the_widest(half, rule):
    turns = np.radians(30 * np.arange(12) + np.eye(12)[3] * 0.05 - np.eye(12)[2] * 0.05)
    xy, alpha = 100 * np.c_[np.cos(turns), np.sin(turns)], 0.03
    sensors = Sensors.of(xy, EXPONENTIAL, alpha=alpha, beta=2)
    found = route(
        Scene(sensors, box(-half, -half, half, half), rule=rule), (0, -0.9 * half), (0, 0)
    )
    each = math.sqrt(math.pi / alpha) * math.exp(-alpha * (math.dist(xy[2], xy[3]) / 2) ** 2)
    assert found.exposure == pytest.approx(each * (2 if rule == "all" else 1), rel=1e-4, abs=0)


@pytest.mark.parametrize("half", [60, 30_000])
def test_on_off_discs_in_a_wide_area_are_crossed_where_they_overlap_least(half):
    turns = np.radians([0, 44, 91, 135, 180, 226, 270, 315])
    xy = 30 * np.c_[np.cos(turns), np.sin(turns)]
    scene = Scene(Sensors.of(xy, BOOLEAN, radius=13), box(-half, -half, half, half), rule="max")
    chord = 2 * math.sqrt(13**2 - (math.dist(xy[1], xy[2]) / 2) ** 2)
    assert route(scene, (0, -0.9 * half), (0, 0)).exposure == pytest.approx(chord, rel=2e-4)


@pytest.mark.parametrize("rule", ["all", "max"])
@pytest.mark.parametrize(
    "narrow",
    [
        Sensors.of([(317, 0.4)], EXPONENTIAL, alpha=3, beta=2),
        Sensors.of([(317, 0.4)], NOISY, lam=2, mu=2, threshold=9, sigma=0.7),
        Sensors.of([(317, 0.4)], ATTENUATED, lam=1e-3, mu=8),
    ],
    ids=["exponential", "noisy", "attenuated"],
)
@pytest.mark.slow
def test_a_step_of_any_length_sees_a_narrow_peak(narrow, rule):
    """The crowd of faint sensors makes the index drop the narrow one from most of its cells."""
    crowd = np.random.default_rng(0).uniform((0, 5), (1000, 60), (200, 2))
    sensors = Sensors.of(crowd, ATTENUATED, lam=1e-4, mu=2) + narrow
    scene = Scene(sensors, box(-5000, -5000, 5000, 5000), rule=rule)
    x = np.unique(np.r_[np.linspace(-4000, 4000, 8001), np.linspace(312, 322, 8001)])
    middles = np.c_[(x[1:] + x[:-1]) / 2, np.zeros(len(x) - 1)]
    expected = (np.sum if rule == "all" else np.max)(responses(sensors, middles), 1) @ np.diff(x)
    step = np.array([(-4000.0, 0, -1), (4000, 0, -1)])
    assert total_cost(objective_of(scene, *step[:, :2]), step) == pytest.approx(expected, rel=1e-4)
    assert scene.intensity.along(step[:, :2]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("end", [(0, 0), (0.3, 0.3), (7, 7), (0, 20)], ids=str)
@pytest.mark.parametrize("way", [1, -1])
def test_an_end_on_the_edge_of_a_view_is_left_unseen(end, way):
    """On the camera's apex, side or rim, only a faint distant sensor should count."""
    camera = Sensors.of([(0, 0)], EXPONENTIAL, alpha=0.01, beta=2, radius=20, azimuth=0, fov=90)
    everywhere = Sensors.of([(0, 0)], ATTENUATED, lam=1e-5, mu=0)
    far = (0, 300) if end == (0, 20) else (end[0] + 200, end[1] - 200)
    found = route(Scene(camera + everywhere, box(-900, -900, 900, 900)), *(end, far)[::way])
    assert found.exposure == pytest.approx(1e-5 * math.dist(end, far), rel=1e-4)


@pytest.mark.parametrize("way", [1, -1])
def test_an_end_on_a_steep_sensor_is_left_along_a_radius(way):
    scene = Scene(Sensors.of([(0, 0)], ATTENUATED, lam=1, mu=6), box(-2000, -2000, 2000, 2000))
    found = route(scene, *((0, 0), (900, 400))[::way])
    exact = 0.01 * 0.01**-6 + quad(lambda d: d**-6, 0.01, 10, points=[0.02, 0.1])[0]
    assert found.exposure == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("half", [70, 130, 300])
@pytest.mark.parametrize("fov", [40, 90])
def test_the_way_behind_a_camera_is_priced_rightly_on_the_steep_slope_of_another_sensor(half, fov):
    """It follows the view's sides. A first mesh that overpriced it would choose another way."""
    alpha, apex, rate = 0.2, 20.0, 2 * math.cos(math.radians(fov / 2))
    along_side = quad(lambda s: math.exp(-alpha * s * (rate * apex + s)), 0, 10)[0]
    exact = 2 * along_side * math.exp(-alpha * apex**2)
    aims = {"azimuth": 0, "fov": [360, fov], "radius": [math.inf, 1000]}
    sensors = Sensors.of([(0, 0), (0, apex)], [EXPONENTIAL, BOOLEAN], alpha=alpha, beta=2, **aims)
    solution = solve_field(Scene(sensors, box(-half, -10, half, half)), Point(60, 0))
    assert solution.rough(np.array([(-60.0, 0.0)])) == pytest.approx(exact, rel=0.05, abs=0)
    (found,) = solution.routes([Point(-60, 0)])
    # The hundredths of a millimetre that a path keeps from the view cost up to 0.2% here.
    assert 0 <= found.exposure - exact <= min(found.error, 2e-3 * exact)
