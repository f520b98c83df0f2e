import math

import numpy as np
import pytest
import shapely
from shapely import LineString, MultiPoint, MultiPolygon, Point, Polygon, box
from support.scenes import FIELD, UNIFORM, moved, route, trespasses

from mepgeo.errors import InputError, MepgeoError
from mepgeo.model.scene import Scene
from mepgeo.model.settings import FixedStep
from mepgeo.sensing.sensors import ATTENUATED, Sensors
from mepgeo.solver.domain.free_space import free_space
from mepgeo.solver.registry import solve_field

WEST, EAST = Point(10, 50), Point(90, 50)
BARRIERS = {
    "a fence": [LineString([(50, 0), (50, 100)])],
    "a wall of a micrometre": [box(50, -1, 50.000001, 101)],
    "two that share a side": [box(40, 0, 60, 50), box(40, 50, 60, 100)],
    "two that touch at a corner": [box(40, 0, 50, 50), box(50, 50, 60, 100)],
    "two fences that meet": [LineString([(50, 0), (50, 50)]), LineString([(50, 50), (60, 100)])],
    "a tip on the area's edge": [Polygon([(40, 0), (60, 0), (50, 100)])],
    "a hairline gap": [box(40, 0, 60, 50), box(40, 50.005, 60, 100)],
    "a corner a hair from a wall": [
        box(40, 0, 60, 50),
        Polygon([(50, 50.01), (70, 100), (30, 100)]),
    ],
    "a courtyard": [box(70, 30, 99, 70).difference(box(80, 40, 95, 60))],
}


@pytest.mark.parametrize("scheme", [None, FixedStep(dt=30)], ids=["adaptive", "fixed-step"])
@pytest.mark.parametrize("degrees", [0, 17, 110])
@pytest.mark.parametrize("barrier", BARRIERS)
def test_no_way_through(barrier, degrees, scheme):
    scene, start, goal = moved(Scene(UNIFORM, FIELD, BARRIERS[barrier]), [WEST, EAST], degrees)
    assert route(scene, start, goal, scheme=scheme).status == "unreachable"


def test_parts_of_an_area_that_touch_at_a_point_are_not_joined():
    area = MultiPolygon([box(0, 0, 50, 50), box(50, 50, 100, 100)])
    assert route(Scene(UNIFORM, area), (10, 10), (90, 90)).status == "unreachable"


@pytest.mark.parametrize("scheme", [None, FixedStep(points_per_sensor=2000)])
@pytest.mark.parametrize("gate", [0.03, 2])
def test_a_gate_in_a_fence_is_found(gate, scheme):
    fences = [LineString([(50, 0), (50, 80)]), LineString([(50, 80 + gate), (50, 100)])]
    scene = Scene(UNIFORM, FIELD, fences)
    found = route(scene, WEST, EAST, scheme=scheme)
    assert found.exposure == pytest.approx(100, rel=1e-5)
    assert not trespasses(scene, found.xy)


def test_of_two_watched_doors_the_less_watched_is_taken():
    """The doors are far narrower than the spacing of the sensors in them."""
    wall = [LineString([(50, a), (50, b)]) for a, b in ((0, 29), (31, 69), (71, 100))]
    for strengths, door in (([1, 1.02], 30), ([1.02, 1], 70)):
        sensors = Sensors.of([(50, 30.5), (50, 69.5)], ATTENUATED, lam=strengths, mu=2)
        found = route(Scene(sensors, FIELD, wall), WEST, EAST)
        assert LineString(found.xy).distance(Point(50, door)) < 1.01


def test_clearance_rounds_a_corner():
    fence = LineString([(50, 0), (50, 50)])
    found = route(Scene(UNIFORM, FIELD, [fence], clearance=20), WEST, EAST)
    assert LineString(found.xy).distance(fence) >= 20
    assert found.exposure == pytest.approx(2 * math.sqrt(1200) + 20 * math.pi / 3, rel=3e-4)


@pytest.mark.parametrize("clearance", [0, 3])
def test_from_anywhere_on_a_fence_to_a_building(clearance):
    fence, building = LineString([(10, 0), (30, 100)]), box(70, 40, 80, 60)
    scene = Scene(UNIFORM, FIELD, [fence, building], clearance=clearance)
    found = route(scene, fence, building)
    assert found.exposure == pytest.approx(fence.distance(building), rel=1e-5)
    assert max(Point(found.xy[0]).distance(fence), Point(found.xy[-1]).distance(building)) < 1e-6
    assert not trespasses(scene, found.xy)


def test_the_clearance_is_lifted_for_each_part_of_an_end_that_needs_it():
    building = box(40, 40, 60, 60)
    scene, both = Scene(UNIFORM, FIELD, [building], clearance=3), building.union(Point(90, 90))
    assert route(scene, WEST, both).exposure == pytest.approx(30, rel=1e-5)
    found = solve_field(scene, WEST).routes([Point(10, 70), both, Point(10, 40)])
    assert [each.exposure for each in found] == pytest.approx([20, 30, 10], rel=1e-5)


def test_the_best_of_several_points_at_either_end():
    starts, goals = MultiPoint([(10, 10), (12, 70)]), MultiPoint([(90, 40), (95, 5), (91, 99)])
    found = route(Scene(UNIFORM, FIELD), starts, goals)
    assert found.exposure == pytest.approx(starts.distance(goals), rel=1e-6)


def test_a_start_on_the_goal():
    found = route(Scene(UNIFORM, FIELD), WEST, WEST.buffer(5))
    assert found.exposure == 0
    assert found.xy.tolist() == [[10, 50], [10, 50]]


def test_the_field_has_no_value_where_no_path_can_be():
    solution = solve_field(Scene(UNIFORM, FIELD, [box(40, -1, 60, 101)]), EAST.buffer(5))
    values = solution.sampler()(
        np.array([(10, 50), (50, 50), (120, 50), (90, 50), (70, 50)], float)
    )
    assert values == pytest.approx([np.nan, np.nan, np.nan, 0, 15], nan_ok=True, rel=2e-3)


def test_alternatives_pass_obstacles_on_other_sides():
    scene = Scene(
        UNIFORM, FIELD, [LineString([(50, 49.7), (50, 50.5)]), LineString([(50, 60), (50, 80)])]
    )
    found = solve_field(scene, EAST).alternatives(WEST, 0.3, 5, lambda xy: True)
    expected = [2 * math.hypot(40, aside) for aside in (0.3, 0.5, 30)]
    assert [each.exposure for each in found] == pytest.approx(expected, rel=1e-6)


def test_a_path_through_a_wall_is_never_given_out():
    with pytest.raises(MepgeoError, match="crosses an obstacle"):
        free_space(Scene(UNIFORM, FIELD, BARRIERS["a fence"])).check_path(
            shapely.get_coordinates([WEST, EAST])
        )


def test_too_small_an_omega_is_an_error_not_a_path():
    with pytest.raises(InputError, match=r"raise FixedStep\.omega"):
        route(Scene(UNIFORM, FIELD), WEST, EAST, scheme=FixedStep(omega=1e-3))
