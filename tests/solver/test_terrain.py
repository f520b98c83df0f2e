"""The solver over terrain, against closed forms, the planar solver and its own invariants."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box
from support.looks import take_one_look
from support.scenes import FIELD, UNIFORM, route, trespasses

from benchmarks import ours
from benchmarks.hunt import mountains
from benchmarks.independent.mountain import MountainScorer
from benchmarks.mountains import variants
from mepgeo.model.ground import Fences, Zones
from mepgeo.model.motion import Motion
from mepgeo.model.scene import Scene
from mepgeo.model.settings import Settings
from mepgeo.parallel.threads import limit_threads
from mepgeo.sensing.heights import Landform
from mepgeo.sensing.relief import Elevations
from mepgeo.sensing.sensors import ATTENUATED, BOOLEAN, Sensors
from mepgeo.solver.registry import solve_field

WALKER = Motion(slope_model="tobler")


def ground(height, cell=5.0):
    x, y = np.meshgrid(np.arange(-10, 111, cell), np.arange(110, -11, -cell))
    return Landform(Elevations.north_up(height(x, y) + 0 * x, -10, 110, cell))


def pace(slope):
    return np.exp(3.5 * (abs(slope + 0.05) - 0.05))


def on_plane(slope, area=FIELD, **more):
    """No height counts, so exposure is time. The ground rises to the north."""
    return Scene(UNIFORM, area, landform=ground(lambda x, y: slope * y), motion=WALKER, **more)


def hardly_curved(sensors, **more):
    """Level for every purpose but the choice of the solver."""
    landform = replace(ground(lambda x, y: 0), curvature=1e-9)
    return Scene(sensors, FIELD, target_height=0.0, landform=landform, **more)


def sharp_turns(xy):
    return (np.abs(np.diff(np.unwrap(np.arctan2(*np.diff(xy, axis=0).T)))) > 0.5).sum()


@pytest.mark.parametrize("slope", [0.2, -0.2, -0.05, 0.45, -0.6])
@pytest.mark.slow
def test_a_slope_over_two_sevenths_is_taken_in_a_few_zigzags(slope):
    found, steepest = route(on_plane(slope), (50, 30), (50, 70)), 1 / 3.5
    taken = np.clip(slope, -steepest, steepest)
    assert found.exposure == pytest.approx(40 * slope / taken * pace(taken), rel=2e-4)
    assert sharp_turns(found.xy) <= (2 if abs(slope) > steepest else 0)


@pytest.mark.slow
def test_a_narrow_gully_is_climbed_in_no_more_zigzags_than_it_needs():
    found = route(on_plane(0.5, box(45, 0, 55, 100)), (50, 10), (50, 90))
    assert found.exposure == pytest.approx(80 * 0.5 * 3.5 * np.e, rel=2e-3)
    assert sharp_turns(found.xy) <= 1.3 * 80 * np.sqrt(1.75**2 - 1) / 10


def test_the_fields_to_and_from_a_point_differ_as_uphill_and_downhill_do():
    inward = solve_field(on_plane(0.2), Point(50, 70), Settings("draft"))
    outward, below = inward.outward(Point(50, 70)), np.array([[50.0, 30.0]])
    assert inward.rough(below)[0] == pytest.approx(40 * pace(0.2), rel=0.01)
    assert outward.rough(below)[0] == pytest.approx(40 * pace(-0.2), rel=0.01)
    assert outward.routes([Point(50, 30)])[0].exposure == pytest.approx(40 * pace(-0.2), rel=1e-3)


@pytest.mark.slow
def test_of_unseen_routes_a_walker_takes_a_quick_one():
    hill = ground(lambda x, y: 25 * np.exp(-((x - 50) ** 2 + (y - 50) ** 2) / 200), 2.5)
    scene = Scene(Sensors.of([(0, 0)], BOOLEAN, radius=1), FIELD, landform=hill, motion=WALKER)
    found, quickest = (route(each, (10, 50), (90, 50)) for each in (scene, scene.clock()))
    assert found.exposure == 0
    assert scene.travelled(found).time.sum() == pytest.approx(quickest.exposure, rel=0.02)


@pytest.mark.slow
def test_the_last_seconds_of_a_climb_come_too_late():
    found = route(on_plane(0.2, too_late=20.0), (50, 10), (50, 90))
    assert found.exposure == pytest.approx(80 * pace(0.2) - 28, rel=1e-3)


def test_zones_and_fences_add_to_the_slope():
    fence = Fences.of([LineString([(0, 70), (100, 70)])], [10.0])
    marsh = Zones.of(np.array([box(0, 30, 100, 30.1)]), np.array([0.01]))
    found = route(on_plane(0.2, fences=fence, zones=marsh), (50, 10), (50, 90))
    assert found.exposure == pytest.approx((80 + 9.9) * pace(0.2) + 14, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("cell", "is_open"), [(0.25, True), (2.0, True), (2.0, False)])
def test_a_cliff_is_passed_only_by_its_ramp_however_narrow(cell, is_open):
    def height(x, y):  # the ramp is a cutting, two rows of the raster wide
        ramp = (y > 79.9) & (y < 80.1 + cell) & is_open
        return np.where(ramp, (x - 30).clip(0, 40) / 4, 10.0 * (x > 49))

    scene = Scene(UNIFORM, FIELD, landform=ground(height, cell), motion=Motion(max_slope=20))
    found = route(scene, (10, 20), (90, 20), "draft")
    assert (found.xy is not None) == is_open
    if is_open:
        assert not scene.slopes.too_steep(np.hstack([found.xy[:-1], found.xy[1:]])).any()
        assert found.exposure == pytest.approx(2 * np.hypot(20, 60) + 40, rel=0.03)


def test_a_thin_wall_is_passed_only_by_its_gate():
    walls = [LineString([(50, 0), (50, 80)]), LineString([(50, 80.05), (50, 100)])]
    scene = hardly_curved(UNIFORM, obstacles=walls)
    found = route(scene, (10, 50), (90, 50))
    assert found.exposure == pytest.approx(100, rel=1e-4) and not trespasses(scene, found.xy)


def test_a_gap_between_two_views_is_found_though_it_is_narrower_than_the_lattice():
    discs = Sensors.of([(50, 20), (50, 80.05)], BOOLEAN, radius=30)
    assert route(hardly_curved(discs), (5, 10), (95, 30), "draft").exposure == 0


def test_a_beam_is_seen_though_it_is_narrower_than_the_lattice():
    beam = Sensors.of([(50.2, -1)], ATTENUATED, lam=1e4, mu=0, azimuth=0, fov=0.05, radius=91)
    found = route(hardly_curved(UNIFORM + beam), (10, 60), (90, 60), "draft")
    assert found.exposure == pytest.approx(100, rel=5e-3)


def test_the_spiral_round_one_sensor():
    scene = hardly_curved(Sensors.of([(50, 50)], ATTENUATED, lam=1, mu=1))
    exact = np.hypot(np.log(4), np.pi / 2)
    assert route(scene, (60, 50), (50, 90)).exposure == pytest.approx(exact, rel=5e-4)


def test_a_line_and_a_polygon_are_left_and_reached_at_their_best_points():
    start, goal = LineString([(5, 5), (5, 95)]), Point(80, 33).buffer(10, quad_segs=32)
    assert route(hardly_curved(UNIFORM), start, goal).exposure == pytest.approx(65, rel=2e-4)


def test_ends_closer_than_the_lattice_and_a_start_on_the_goal():
    scene = hardly_curved(UNIFORM)
    assert route(scene, (5, 5), (5.003, 5.004), "draft").exposure == pytest.approx(0.005)
    assert route(scene, (5, 5), box(0, 0, 9, 9), "draft").exposure == 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5, 12, 54, 68])
def test_level_ground_gives_the_planar_answer(seed):
    site = mountains.mountain_site(seed)
    found, planar = (ours.solve(each, Settings()) for each in (site, replace(site, dem=None)))
    assert found.exposure == pytest.approx(planar.exposure, rel=3e-3)
    assert not trespasses(ours.scene(site), found.xy)


@pytest.mark.slow
def test_an_unseen_way_is_found_round_a_view_that_the_first_lattice_misses():
    site = mountains.mountain_site(71058)
    found = ours.solve(site, Settings())
    assert found.exposure == 0
    assert MountainScorer(site).exposure(found.xy) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("seed", [73024, 74005])
def test_dead_ends_in_unseen_ground_do_not_crowd_a_better_route_out_of_the_band(seed, monkeypatch):
    take_one_look(monkeypatch)
    sites = variants(mountains.mountain_site(seed))
    fine = ours.solve(sites[0], Settings("fine")).exposure
    assert ours.solve(sites[1], Settings()).exposure < 1.01 * fine


@pytest.mark.slow
def test_the_path_does_not_depend_on_the_number_of_cores():
    site, paths = mountains.mountain_site(14), []
    for cores in (1, 3):
        with limit_threads(cores):
            paths.append(shapely.linestrings(ours.solve(site, Settings("draft")).xy))
    assert paths[0] == paths[1]
