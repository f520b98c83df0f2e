import numpy as np
import pytest
import shapely
from support.scenes import random_scene, trespasses

from mepgeo.solver.registry import solve_field


@pytest.mark.parametrize("kind", ["cameras", "discs"])
def test_rough_routes_are_real_paths_and_near_the_best(kind):
    scene, start, goal = random_scene(6, kind)
    fewer = solve_field(scene.with_sensors(scene.sensors[::2]), goal)
    known = [route.xy for route in fewer.alternatives(start, 1.0, 3, lambda xy: True)]
    solver = solve_field(scene, goal)
    (best,), routes = solver.routes([start]), list(solver.rough_routes([start], known))
    for route in routes:
        assert route.exposure == pytest.approx(scene.cost.along(route.xy), rel=1e-9)
        assert route.exposure >= best.exposure - best.error
        assert shapely.equals_exact(shapely.points(route.xy[[0, -1]]), [start, goal], 1e-9).all()
        assert not trespasses(scene, route.xy)
    assert min(route.exposure for route in routes) <= 1.02 * best.exposure


def test_a_known_path_through_an_obstacle_is_not_taken():
    scene, start, goal = random_scene(6, "cameras")
    inside = max(scene.obstacles, key=shapely.area).representative_point()
    through = shapely.get_coordinates(np.array([start, inside, goal]))
    assert len(list(solve_field(scene, goal).rough_routes([start], [through]))) == 1
