import numpy as np
import pytest
import shapely
from shapely import LineString, box
from shapely.affinity import rotate

from mepgeo.util.contours import ground_under


@pytest.mark.parametrize("degrees", range(0, 90, 6))
def test_the_ground_under_a_level_ends_at_a_fence_that_meets_a_slanted_edge(degrees):
    fence = LineString([(-1, 40), (70, 40)]).buffer(1e-4, cap_style="flat")
    shapes = (box(0, 0, 80, 80) - fence, box(-1, -1, 81, 40))
    ground, south = (rotate(shape, degrees, (13.7, 5.1)) for shape in shapes)

    def sample(xy):
        return np.where(shapely.contains_xy(south, *xy.T), 0.0, 1.0)

    found = ground_under(sample, 0.5, ground, np.empty((0, 2)), cells=60)
    assert found.area == pytest.approx(80 * 40, rel=1e-4)
    beyond = rotate(box(-1, 40, 60, 81), degrees, (13.7, 5.1))
    assert not found.intersects(beyond)
