"""Newton steps on a path that is given, with no mesh and no field."""

import numba
import numpy as np
import pytest
import shapely
from scipy.optimize import minimize
from shapely import LineString
from support.scenes import FIELD, UNIFORM, objective_of

from mepgeo.model.scene import Scene
from mepgeo.sensing.sensors import ATTENUATED, Sensors
from mepgeo.solver.planar.refine import tridiagonal
from mepgeo.solver.planar.refine.newton import relax
from mepgeo.solver.planar.refine.nodes import exact_cost


def relaxed(scene, corners, steps=40):
    line = LineString(corners)
    xy = shapely.get_coordinates(line.segmentize(line.length / steps))
    objective = objective_of(scene, corners[0], corners[-1])
    path, promise = relax(objective, np.c_[xy, np.full(len(xy), -1.0)], 1.0, 1e-12)
    return path[:, :2], exact_cost(objective, path), promise


def test_a_chord_bends_into_the_circle_about_a_sensor():
    scene = Scene(Sensors.of([(50, 50)], ATTENUATED, lam=1, mu=1), FIELD)
    xy, cost, promise = relaxed(scene, [(80, 50), (50, 80)])
    assert np.hypot(*(xy - 50).T) == pytest.approx(30, rel=1e-3)
    assert cost == pytest.approx(np.pi / 2, rel=1e-4)
    assert promise < 1e-9


def test_a_slack_path_is_pulled_taut_over_a_corner_and_not_through_it():
    wall = shapely.Polygon([(45, 0), (55, 0), (50, 70)])
    xy, cost, _ = relaxed(Scene(UNIFORM, FIELD, [wall]), [(10, 40), (30, 95), (75, 90), (90, 40)])
    assert cost == pytest.approx(100, rel=1e-6)
    assert not LineString(xy).intersects(wall)


def system_of(gradient, diagonal, upper, bound):
    system = np.zeros((len(gradient), tridiagonal.WIDTH))
    system[:, : tridiagonal.MOVE] = np.c_[gradient, diagonal, upper, -bound, bound]
    return system


minimise = numba.njit(lambda system: tridiagonal.minimise(system))


@pytest.mark.parametrize("seed", range(5))
def test_the_bounded_step_agrees_with_a_general_minimiser(seed):
    rng = np.random.default_rng(seed)
    gradient, upper, bound = rng.normal(size=12), -rng.random(12), rng.uniform(0.05, 1, 12)
    hessian = np.diag(2 + rng.random(12)) + np.diag(upper[:-1], 1) + np.diag(upper[:-1], -1)
    system = system_of(gradient, np.diag(hessian), upper, bound)
    best = minimize(
        lambda u: (gradient @ u + u @ hessian @ u / 2, gradient + hessian @ u),
        np.zeros(12),
        jac=True,
        bounds=np.c_[-bound, bound],
        tol=1e-14,
    )
    assert minimise(system) == pytest.approx(-best.fun, rel=1e-9)
    assert system[:, tridiagonal.MOVE] == pytest.approx(best.x, abs=1e-6)


def test_a_system_that_is_not_convex_is_reported():
    assert minimise(system_of([1, 1], [1, 1], [-2, 0], np.ones(2))) == -1
