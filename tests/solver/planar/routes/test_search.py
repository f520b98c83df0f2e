import numpy as np
import pytest
from shapely import LineString, Point, box
from support.scenes import FIELD, moved, random_scene, trespasses

from mepgeo.model.scene import Scene
from mepgeo.sensing.sensors import ATTENUATED, Sensors
from mepgeo.solver.registry import solve_field


@pytest.mark.parametrize("solid", [False, True])
def test_other_routes_end_where_they_first_reach_the_goal(solid):
    house = box(55, 25, 85, 75)
    sensors = Sensors.of([(45, 50), (30, 20), (35, 85), (92, 50)], ATTENUATED, lam=100, mu=2)
    scene = Scene(sensors, FIELD, [house] if solid else [])
    found = solve_field(scene, house).alternatives(Point(5, 50), np.inf, 12, lambda xy: True)
    assert len(found) > 1
    for each in found:
        assert LineString(each.xy).intersection(house.buffer(1e-3)).length < 0.01


def test_a_narrowed_field_is_nearer_the_truth():
    scene, start, goal = random_scene(1, "discs")
    solution = solve_field(scene, goal)
    (traced,) = solution.traced([start])
    best, closer = solution.routes([start])[0], traced.narrowed(0.01).narrowed(0.01).narrowed(0.01)
    assert not trespasses(scene, best.xy)
    assert abs(closer.value - best.exposure) < 0.5 * abs(traced.value - best.exposure)


@pytest.mark.parametrize("degrees", [0, 25, 110])
@pytest.mark.parametrize("aim", [0, 10, 20])
@pytest.mark.slow
def test_the_way_behind_a_wall_camera(degrees, aim):
    """A camera looks across a passage. The least seen way is micrometres from its apex."""
    cameras = Sensors.of([(50, 40)], ATTENUATED, lam=1, mu=2, azimuth=aim, fov=90, radius=90)
    walls = [box(0, 0, 100, 40), box(0, 60, 100, 100)]
    scene = Scene(cameras, FIELD, walls, np.ones(2, bool))
    scene, start, goal = moved(scene, [Point(2, 41), Point(98, 41)], degrees)
    solution = solve_field(scene, goal)
    (traced,), (best,) = solution.traced([start]), solution.routes([start])
    # The skin keeps the path 2 µm from the wall, where the response is capped at 1 / 0.01².
    near, far = (2e-6 / np.cos(np.radians(45 + way * aim)) for way in (-1, 1))
    sliver = 1e4 * np.hypot(near, far)
    assert best.exposure == pytest.approx(sliver, rel=0.02)
    assert best.error == pytest.approx(best.exposure)  # without the skin there would be none
    assert traced.value == pytest.approx(sliver, rel=0.15)
