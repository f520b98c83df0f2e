import numpy as np
import pytest
import shapely

from mepgeo.util.geometry import triangulate


@pytest.mark.parametrize("count", [50, 70_000])
def test_triangles_fill_the_hull_and_know_their_neighbours(count):
    corners = np.array([[0.0, 0], [30, 0], [30, 20], [0, 20]])
    segments = np.vstack([np.hstack([corners, np.roll(corners, -1, 0)]), [[3, 3, 27, 16]]])
    points = np.random.default_rng(0).uniform(0.1, (29.9, 19.9), (count, 2))
    xy, triangles, across = triangulate(segments, points)
    assert len(xy) == count + 6 and len(triangles) == 2 * len(xy) - 6
    assert shapely.area(shapely.polygons(xy[triangles])).sum() == pytest.approx(600)
    ends = [np.hypot(*(xy - end).T).argmin() for end in ((3, 3), (27, 16))]
    assert (np.isin(triangles, ends).sum(axis=1) == 2).sum() == 2
    t, k = np.nonzero(across >= 0)
    assert len(t) == triangles.size - 4
    for turn in (1, 2):
        assert (triangles[across[t, k]] == triangles[t, (k + turn) % 3, None]).any(axis=1).all()
