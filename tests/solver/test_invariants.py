from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import LineString, Point
from support.scenes import (
    KINDS,
    blocks,
    degenerate_scene,
    moved,
    network,
    random_scene,
    responses,
    route,
    trespasses,
)

from mepgeo.model.settings import Settings
from mepgeo.parallel.threads import limit_threads
from mepgeo.solver.domain.free_space import free_space
from mepgeo.solver.registry import solve_field

TOLERANCE = 5e-4

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module", params=[(seed, kind) for kind in KINDS for seed in (1, 2)], ids=str)
def solved(request):
    scene, start, goal = random_scene(*request.param)
    return scene, start, goal, route(scene, start, goal)


def test_the_path_is_valid(solved):
    scene, start, goal, found = solved
    assert not trespasses(scene, found.xy)
    assert found.xy[[0, -1]].tolist() == shapely.get_coordinates([start, goal]).tolist()


def test_the_exposure_is_the_integral_along_the_path(solved):
    scene, _, _, found = solved
    line = LineString(found.xy)
    xy = shapely.get_coordinates(line.segmentize(line.length / 40_000))
    middles = (xy[1:] + xy[:-1]) / 2
    if scene.opaque is None:
        each = responses(scene.sensors, middles)
        values = each.max(axis=1) if scene.rule == "max" else each.sum(axis=1)
    else:
        values = scene.intensity.at(middles)
    assert found.exposure == pytest.approx(values @ np.hypot(*np.diff(xy, axis=0).T), rel=3e-4)


@pytest.mark.slow
def test_the_field_at_the_start_is_the_exposure(solved):
    scene, start, goal, found = solved
    value = solve_field(scene, goal).sampler()(shapely.get_coordinates(start))[0]
    assert value == pytest.approx(found.exposure, rel=0.01)


def test_swapping_the_ends_changes_nothing(solved):
    scene, start, goal, found = solved
    assert route(scene, goal, start).exposure == pytest.approx(found.exposure, rel=TOLERANCE)


@pytest.mark.parametrize(("degrees", "shift"), [(0, (-731.3, 412.9)), (107, (0, 0))])
@pytest.mark.slow
def test_moving_or_turning_the_site_changes_nothing(solved, degrees, shift):
    scene, start, goal, found = solved
    other = route(*moved(scene, [start, goal], degrees, shift))
    assert other.exposure == pytest.approx(found.exposure, rel=TOLERANCE)


@pytest.mark.slow
def test_an_added_sensor_never_lowers_the_exposure(solved):
    scene, start, goal, found = solved
    more = scene.with_sensors(scene.sensors + network(np.random.default_rng(0), "cameras", 1))
    assert route(more, start, goal).exposure >= found.exposure * (1 - TOLERANCE)


def test_an_added_obstacle_never_lowers_the_exposure(solved):
    scene, start, goal, found = solved
    more = [*blocks(np.random.default_rng(0), 1), Point(found.xy[len(found.xy) // 2]).buffer(2)]
    opaque = None if scene.opaque is None else np.append(scene.opaque, [False, False])
    other = route(replace(scene, obstacles=[*scene.obstacles, *more], opaque=opaque), start, goal)
    assert other.exposure >= found.exposure * (1 - TOLERANCE)


@pytest.mark.slow
def test_the_same_input_gives_the_same_output_on_any_number_of_threads(solved):
    scene, start, goal, found = solved
    for threads in (1, 3):
        with limit_threads(threads):
            again = solve_field(replace(scene), goal).routes([start] * 3)
        assert all(np.array_equal(each.xy, found.xy) for each in again)


@pytest.mark.parametrize("kind", ["smooth", "max"])
@pytest.mark.slow
def test_near_ties_are_decided_alike_on_another_mesh(kind):
    """Among many starts, some stand where two routes are nearly equal, and some by a sensor."""
    scene, _, goal = random_scene(3, kind)
    xy = np.random.default_rng(0).uniform(0, 100, (300, 2))
    starts = shapely.points(xy[shapely.contains_xy(free_space(scene).polygon, *xy.T)])
    usual, fine = (
        solve_field(scene, goal, Settings(each)).routes(starts) for each in ("standard", "fine")
    )
    assert [r.exposure for r in usual] == pytest.approx([r.exposure for r in fine], rel=TOLERANCE)


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.slow
def test_degenerate_geometry_gives_a_valid_path_or_none(seed):
    scene, start, goal = degenerate_scene(seed)
    there, back = route(scene, start, goal), route(scene, goal, start)
    assert there.status == back.status
    if there.status == "ok":
        assert not trespasses(scene, there.xy)
        assert max(Point(there.xy[0]).distance(start), Point(there.xy[-1]).distance(goal)) < 2e-3
        assert there.exposure == pytest.approx(
            back.exposure, rel=0.01, abs=there.error + back.error + 1e-12
        )
