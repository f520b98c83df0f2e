"""Sight in three dimensions, against closed forms and against a plain test of every line."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from benchmarks import ours
from benchmarks.hunt import mountains
from benchmarks.independent.mountain import MountainScorer
from mepgeo.model.ground import Fences
from mepgeo.model.motion import Motion
from mepgeo.model.scene import Scene
from mepgeo.sensing.heights import EARTH_RADIUS, Landform
from mepgeo.sensing.relief import Elevations
from mepgeo.sensing.sensors import ATTENUATED, BOOLEAN, Sensors

FIELD = box(-100, -100, 100, 100)
FLAT = Elevations.north_up(np.zeros((3, 3)), -100, 100, 100)
EAST = [(0.0, 0.0), (100.0, 0.0)]

# The first has its views as polygons. Any curvature makes the second test each line of sight.
both = pytest.mark.parametrize(
    "landform", [Landform(), Landform(FLAT, None, 1e-9)], ids=["polygons", "lines"]
)


def mast(height, model=BOOLEAN, at=(0, 0), **more):
    return Sensors.of([at], model, height=height, **more)


def walled(sensors, walls, heights, target, landform, **more):
    facts = {"obstacle_heights": np.array(heights, float), "target_height": target}
    return Scene(
        sensors, FIELD, walls, np.ones(len(walls), bool), landform=landform, **facts, **more
    )


@both
def test_distance_and_range_are_straight_lines(landform):
    sensors = mast(7, ATTENUATED, lam=1, mu=2, radius=10)
    scene = Scene(sensors, FIELD, target_height=1, landform=landform)
    assert scene.intensity.along([(-50, 0), (50, 0)]) == pytest.approx(2 * np.arctan(8 / 6) / 6)


@both
@pytest.mark.parametrize(
    ("height", "tilt", "vfov", "seen"),
    [
        (11, 37.5, 15, 10 * 3**0.5 - 10),
        (11, 0, 90, 90),
        (11, 90, 90, 10),
        (11, -30, 40, 0),
        (0, -45, 90, 100),
        (1, 10, 10, 0),
        (1, 0, 10, 100),
    ],
)
def test_the_vertical_field_of_view_leaves_a_ring(landform, height, tilt, vfov, seen):
    scene = Scene(mast(height, tilt=tilt, vfov=vfov), FIELD, target_height=1, landform=landform)
    assert scene.intensity.along(EAST) == pytest.approx(seen, abs=2e-3)


@both
@pytest.mark.parametrize(
    ("eye", "wall", "target", "hidden"),
    [
        (5, 3, 1, 10),
        (5, 5, 1, 90),
        (5, 0.9, 1, 0),
        (1, 2, 5, 60),
        (1, 2, 1.5, 90),
        (2, np.inf, 9, 90),
        (2, 2.1, 2, 90),
    ],
)
def test_a_wall_hides_only_what_is_below_the_line_over_it(landform, eye, wall, target, hidden):
    scene = walled(mast(eye), [LineString([(10, -5), (10, 7)])], [wall], target, landform)
    assert scene.intensity.along(EAST) == pytest.approx(100 - hidden, abs=1e-3)


@both
@pytest.mark.parametrize(("eye", "roof", "seen"), [(9, 5, 80), (4, 5, 0), (4, np.inf, 90)])
def test_a_sensor_over_a_roof_has_the_shadow_of_its_edge(landform, eye, roof, seen):
    scene = walled(mast(eye), [box(-10, -10, 10, 10)], [roof], 1, landform)
    assert scene.intensity.along([(10.0001, 0), (100, 0)]) == pytest.approx(seen, abs=1e-3)


@both
@pytest.mark.parametrize(("eye", "east", "west"), [(3, 50, 0), (9, 50, 30)])
def test_a_sensor_on_a_wall_sees_behind_it_only_from_above(landform, eye, east, west):
    scene = walled(mast(eye), [box(-10, -10, 0, 10)], [5], 1, landform)
    assert scene.intensity.along([(1, 0), (51, 0)]) == pytest.approx(east, abs=1e-3)
    assert scene.intensity.along([(-10.001, 0), (-50, 0)]) == pytest.approx(west, abs=1e-3)


@both
def test_a_roof_hides_a_target_that_has_gone_in(landform):
    wood = Fences.of([box(10, -5, 30, 5)], [0.0], np.array([True]), np.array([3.0]))
    scene = Scene(mast(41), FIELD, fences=wood, target_height=1, landform=landform)
    assert scene.intensity.along(EAST) == pytest.approx(100 - 30 * 40 / 38 + 10, abs=1e-3)


@both
def test_a_body_is_seen_its_radius_into_every_shadow(landform):
    sensors, body = mast(5, tilt=0, vfov=90, radius=np.hypot(50, 4)), Motion(body_radius=0.5)
    scene = walled(sensors, [LineString([(10, -5), (10, 7)])], [3], 1, landform, motion=body)
    assert scene.intensity.along(EAST) == pytest.approx(6 + 30 + 4 * 0.5, abs=5e-3)


@pytest.mark.parametrize("share", [1, 6 / 7])
def test_the_horizon_of_a_round_earth(share):
    sea = Elevations.north_up(np.zeros((50, 50)), -25_000, 25_000, 1000)
    world = {"target_height": 2, "landform": Landform(sea, None, share)}
    scene = Scene(mast(10), box(-24_000, -24_000, 24_000, 24_000), **world)
    horizon = np.sqrt(2 * EARTH_RADIUS / share * np.array([10, 2])).sum()
    assert scene.intensity.along([(0, 0), (14_400, 19_200)]) == pytest.approx(horizon, rel=1e-6)


def test_the_top_of_a_twisted_cell_blocks_sight_between_its_corners():
    saddle = np.zeros((4, 4))
    saddle[1, 2] = saddle[2, 1] = 8  # 4 m high midway between the other two corners
    landform = Landform(Elevations.north_up(saddle, 0, 30, 10))
    for height, seen in ((3.99, 0), (4.01, 1)):
        scene = Scene(mast(height, at=(0, 30)), FIELD, target_height=height, landform=landform)
        assert scene.intensity.at([(30, 0)])[0] == seen


@pytest.mark.slow
@pytest.mark.parametrize("family", [mountains.masts, mountains.cameras, mountains.discs])
@pytest.mark.parametrize("seed", range(2))
def test_random_terrain_agrees_with_a_plain_test_of_every_line(family, seed):
    site = family(rng := np.random.default_rng(seed))
    xy = rng.uniform(0, site.size, (1500, 2))
    xy = xy[~shapely.contains_xy(site.solid, *xy.T)]
    assert ours.scene(site).intensity.at(xy) == pytest.approx(MountainScorer(site).intensity(xy))


@pytest.mark.slow
@pytest.mark.parametrize("body", [0, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_polygons_and_lines_of_sight_agree_on_level_ground(seed, body):
    site = replace(mountains.cameras(rng := np.random.default_rng(seed)), body=body)
    level = ours.scene(replace(site, dem=None))
    curved = ours.scene(replace(site, dem=0 * site.dem, curvature=1e-9))
    assert level.is_planar and not curved.is_planar
    walk = LineString(rng.uniform(0, site.size, (12, 2))) - site.solid.buffer(0.31)
    pieces = list(map(shapely.get_coordinates, shapely.get_parts(walk)))
    exposures = [sum(map(scene.intensity.along, pieces)) for scene in (level, curved)]
    assert exposures[0] == pytest.approx(exposures[1], rel=2e-3 if body else 1e-4)
    if not body:
        areas = [shapely.area(scene.intensity.coverage(site.ground)) for scene in (level, curved)]
        assert areas[0] == pytest.approx(areas[1], rel=5e-3, abs=1e-4 * site.area.area)
