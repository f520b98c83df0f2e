"""Where a route parts from a path, against a test of every row."""

import numpy as np
import pytest
import shapely

from mepgeo.solver.domain.free_space import FreeSpace
from mepgeo.solver.planar.routes.divergence import divergence


@pytest.mark.parametrize("seed", range(40))
def test_the_nearest_rows_that_touch_the_path_are_found_however_far_the_route_strays(seed):
    rng = np.random.default_rng(seed)
    walls = FreeSpace(shapely.box(-5e3, -5e3, 5e3, 5e3), np.empty(0, object), 0.0, None).walls
    heading, steps = np.cumsum(rng.normal(0, 0.25, 600)), rng.lognormal(0, 0.7, 600)
    path = np.cumsum(steps[:, None] * np.column_stack([np.cos(heading), np.sin(heading)]), axis=0)
    aside = np.zeros(600)
    aside[100:500] = rng.uniform(5, 150) * np.sin(np.linspace(0, np.pi, 400))
    route = path + aside[:, None] * rng.normal(size=2)
    rows = np.arange(600)
    reach = 0.1 * np.hypot(*(route[(rows + 2).clip(max=599)] - route[(rows - 2).clip(0)]).T)
    met = rows[shapely.distance(shapely.linestrings(path), shapely.points(route)) <= reach]

    route, path = (np.column_stack([xy, np.full(600, -1.0)]) for xy in (route, path))
    first, last, _, _ = divergence(walls, route, 300, 300, path, 0)

    assert (first, last) == (met[met < 300].max(), met[met > 300].min())
