"""Choices among offers, on costs whose least is known."""

import numpy as np
import pytest

from mepgeo.solver.tube.choice import cheapest, newton_step

OFFERS = np.array([0.0, 1.0, -1.0])


def springs(rest):
    """States on a line that are pulled toward `rest`, and toward each other."""
    off = OFFERS - np.array(rest)[:, None]
    a, b = off[:-1, :, None], off[1:, None]
    return 1 + a**2 + b**2 + (a - b) ** 2


def test_the_cheapest_offers_are_the_nearest():
    offers = np.stack(np.broadcast_arrays(np.arange(5.0)[:, None], OFFERS), axis=2)
    costs = springs([0.1, 0.9, 1.2, 0.2, -1.1])
    assert cheapest(offers, costs, np.zeros(5)).tolist() == [0, 1, 1, 0, 2]
    assert cheapest(offers, costs, np.full(5, 1e3)).tolist() == [0, 0, 0, 0, 0]


def test_newtons_step_reaches_the_least_of_a_parabola():
    assert newton_step(springs(rest := [0.3, 4, 9, -2, 0])) == pytest.approx(rest)


@pytest.mark.parametrize("scale", [1e-300, 1e-140, 1, 1e300])
def test_newtons_step_is_finite_whatever_the_costs(scale):
    rng = np.random.default_rng(0)
    for _ in range(50):
        costs = scale * np.exp(-300 * rng.random((400, 3, 3)) ** 4)
        costs[rng.random(costs.shape) < 0.02] = np.inf
        assert np.abs(newton_step(costs)).max() <= 30.001
