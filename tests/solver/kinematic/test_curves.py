"""The shortest curves between poses, against their ends, closed forms and a plain search."""

import math

import numba
import numpy as np
import pytest
from scipy.optimize import minimize

from mepgeo.solver.kinematic.vehicle.curves import advanced, shortest


@numba.njit
def curve(a, b, reverses):
    total, turns, lengths = shortest(a, b, 1.0, 1e-4 * reverses, np.inf)
    for k in range(5):
        a = advanced(a, turns[k], lengths[k], 1.0)
    return total, a, min(lengths)


def poses(count, seed):
    rng = np.random.default_rng(seed)
    for scale in np.exp(rng.uniform(-2, 1.5, count)):
        yield [tuple(rng.uniform(-1, 1, 3) * [scale, scale, 4]) for _ in range(2)]


@pytest.mark.parametrize("reverses", [False, True])
def test_a_curve_reaches_its_pose(reverses):
    for a, b in poses(2000, 1):
        _, (x, y, heading), least = curve(a, b, reverses)
        assert (x, y, math.sin((heading - b[2]) / 2)) == pytest.approx((*b[:2], 0), abs=1e-9)
        assert reverses or least >= 0


@pytest.mark.parametrize(
    ("goal", "forward", "either"),
    [
        ((5, 0, 0), 5, 5),
        ((1, 1, math.pi / 2), math.pi / 2, math.pi / 2),
        ((0, 2, math.pi), math.pi, math.pi),
        ((2, 2, 0), math.pi, math.pi),
        ((-3, 0, 0), 3 + 2 * math.pi, 3),
        ((0, 0, math.pi), 7 * math.pi / 3, math.pi),
    ],
)
def test_closed_forms_survive_rounding(goal, forward, either):
    for angle in np.linspace(0, 7, 50):
        turn = complex(math.cos(angle), math.sin(angle))
        end = complex(*goal[:2]) * turn + 300
        a, b = (300.0, 0.0, angle), (end.real, end.imag, angle + goal[2])
        assert curve(a, b, False)[0] == pytest.approx(forward, abs=1e-5)
        assert curve(a, b, True)[0] <= either + 1e-5


@pytest.mark.parametrize("reverses", [False, True])
def test_no_pose_between_gives_a_shorter_way(reverses):
    rng = np.random.default_rng(2)
    for a, b in poses(25, 3):

        def by_way_of(pose, a=a, b=b):
            return curve(a, tuple(pose), reverses)[0] + curve(tuple(pose), b, reverses)[0]

        best = min(rng.uniform(-3, 3, (200, 3)), key=by_way_of)
        assert minimize(by_way_of, best, method="Nelder-Mead").fun > curve(a, b, reverses)[0] - 1e-3
