"""A body, fences, zones and a response time, against answers that are worked out on paper."""

import math

import numpy as np
import pytest
import rasterio
import shapely
from rasterio.transform import from_origin
from scipy.optimize import minimize_scalar
from shapely import LineString, Point, box
from shapely.affinity import rotate
from support.grounds import discs, fenced, speed_raster, uniform
from support.layers import X, Y, clean, layer, quietly, refused, site_of, solved, strict, warns

import mepgeo
from mepgeo import Detection, Target

pytestmark = strict

CLIMBER = Target(speed=2, breach=True)


def path(layers, **options):
    return solved(layers, **options).iloc[0]


def solution(layers, **options):
    return mepgeo.solve(site_of(layers, **options), layers["start"], layers["goal"])


def local(point):
    return point.x - X, point.y - Y


def exposure_of(sensors, route, radius, obstacles=None, **options):
    site = mepgeo.Site(sensors, obstacles, target=Target(body_radius=radius), **options)
    return site.exposure(layer([LineString(route)]))[0]


def test_a_body_is_seen_when_any_part_of_it_is_in_range():
    found = exposure_of(discs([(0, 0)], 10), [(-20, 6), (20, 6)], 0.5)
    assert found == pytest.approx(2 * math.sqrt(10.5**2 - 6**2))


@pytest.mark.parametrize("behind", [0.0, 0.1, 0.25])
def test_a_body_cannot_slip_behind_the_apex_of_a_camera(behind):
    camera = discs([(0, 0)], 10).assign(azimuth=0, fov=90)
    # The body first touches a side of the view, or else the apex itself.
    on_side = behind < 0.3 / math.sqrt(2)
    half = 0.3 * math.sqrt(2) - behind if on_side else math.sqrt(0.3**2 - behind**2)
    found = exposure_of(camera, [(-5, -behind), (5, -behind)], 0.3)
    assert found == pytest.approx(2 * half, rel=5e-3)


def test_a_body_shows_from_behind_a_wall():
    """The shadow of the wall is 8 m wide where the route crosses it, at an angle."""
    wall = layer([box(-2, 10, 2, 10.001)])
    found = exposure_of(discs([(0, 0)], 99), [(-9, 20), (9, 20)], 0.5, wall, occlusion=True)
    assert found == pytest.approx(18 - 8 + 2 * 0.5 * math.hypot(1, 0.2), rel=1e-3)


def test_the_distance_to_a_body_is_at_least_its_radius():
    sensor = layer([(0, 0)], model=["attenuated"], mu=[2.0], **{"lambda": [1.0]})
    found = exposure_of(sensor, [(-10, 0), (10, 0)], 0.5)
    assert found == pytest.approx(2 * (0.5 / 0.5**2 + 1 / 0.5 - 1 / 10), rel=1e-5)


@pytest.mark.parametrize(("radius", "clearance"), [(2, 0), (2, 1), (1, 2)])
def test_a_body_or_the_clearance_keeps_off_a_wall_whichever_is_larger(radius, clearance):
    layers = uniform() | {"obstacles": layer([LineString([(50, -5), (50, 70)])])}
    found = path(layers, target=Target(body_radius=radius), clearance=clearance)
    round_the_end = 2 * 2 * (math.atan2(30, 40) + math.asin(2 / 50))
    assert found.exposure == pytest.approx(2 * math.sqrt(50**2 - 4) + round_the_end, rel=2e-4)


def test_a_gap_between_two_views_that_hides_a_point_does_not_hide_a_body():
    layers = uniform() | {"sensors": discs([(50, 19.9), (50, 60.1)], 20)}
    assert path(layers).exposure == 0
    found = path(layers, target="walker")
    assert found.exposure == pytest.approx(2 * 20.3 * math.acos(20.1 / 20.3), rel=1e-3)  # one rim
    assert found.seen_m == pytest.approx(found.exposure) == pytest.approx(1.4 * found.seen_s)


def test_a_named_target_is_its_flags_and_others_come_first():
    assert (Target("vehicle").body_radius, Target("vehicle").speed) == (1, 5)
    assert (Target("vehicle", speed=2).speed, Target("walker", body_radius=0).body_radius) == (2, 0)
    assert path(uniform(), target="crawler").duration_s == pytest.approx(80 / 0.3)
    with refused("walker, crawler, vehicle or drone"):
        Target("horse")


def test_speed_alone_changes_no_exposure():
    plain, timed = path(clean()), path(clean(), target=Target(speed=7))
    assert timed.exposure == plain.exposure and "duration_s" not in plain
    assert timed.duration_s == pytest.approx(plain.length_m / 7)


def refracted(factor):
    """From (10, 10) to (90, 70), where the ground east of x = 50 has this speed factor."""
    return minimize_scalar(
        lambda y: math.hypot(40, y - 10) + math.hypot(40, 70 - y) / factor, bounds=(0, 80)
    ).fun


def across(zones):
    layers = uniform() | {"start": layer([(10, 10)]), "goal": layer([(90, 70)])}
    return path(layers, target=Target(zones=zones))


@pytest.mark.parametrize("factor", [0.05, 0.5, 3])
def test_a_path_refracts_at_a_zone(factor):
    found = across(layer([box(50, -9, 109, 89)], speed_factor=[factor]))
    assert found.exposure == pytest.approx(refracted(factor), rel=1e-5)
    assert found.duration_s == pytest.approx(found.exposure / 1.4)


def test_the_later_zone_counts():
    zones = layer([box(-9, -9, 109, 89), box(-9, -9, 50, 89)], speed_factor=[0.5, 1])
    assert across(zones).exposure == pytest.approx(refracted(0.5), rel=1e-5)
    assert across(zones[::-1]).exposure == pytest.approx(200)


def test_a_hairline_between_two_zones_is_no_lane():
    zones = layer([box(30, -9, 70, 39.999), box(30, 40.001, 70, 89)], speed_factor=[0.5, 0.5])
    assert path(uniform(), target=Target(zones=zones)).exposure == pytest.approx(120, 1e-5)


@pytest.mark.parametrize("short", [-1e-3, 0, 1e-3])
@pytest.mark.parametrize("wall", ["area", "building", "wall", "fence", "lake"])
@pytest.mark.parametrize("form", ["polygons", "raster"])
@pytest.mark.slow
def test_a_hairline_between_a_zone_and_a_wall_is_no_lane(form, wall, short, tmp_path):
    """A marsh lies across the site, up to a wall at y = 50 that it misses by a little."""
    top, layers = 50 + short, uniform()
    line = LineString([(-5, top), (41.3, top), (105, top)])
    shape = {"building": box(-5, top, 105, 90), "wall": line, "fence": line}.get(wall)
    if wall == "area":
        layers["area"] = layer([box(0, 0, 100, top)])
    elif shape:
        layers["obstacles"] = layer([shape], delay=[999 if wall == "fence" else None])
    lake = int(wall == "lake")
    zones = layer([box(30, 0, 70, 50), box(0, top, 100, 80)], speed_factor=[0.1, 0])[: 1 + lake]
    if form == "raster":
        values = np.ones((8, 10))
        values[:3], values[3:, 3:7] = 1 - lake, 0.1
        zones = speed_raster(tmp_path / "zones.tif", values)
    with quietly():
        found = path(layers, target=Target(zones=zones, breach=wall == "fence"))
    assert found.exposure == pytest.approx(440, rel=1e-5)
    assert found.error_estimate < 1e-3 * found.exposure


@pytest.mark.parametrize("form", ["plain", "no data", "south up", "scaled"])
def test_a_raster_of_zones_is_the_same_as_its_polygons(form, tmp_path):
    values, profile = np.tile([1.0] * 5 + [0.5] * 5, (8, 1)), {}
    if form == "no data":
        values[values == 1], profile = -9999, {"nodata": -9999}
    if form == "south up":
        profile = {"transform": from_origin(X, Y, 10, -10)}
    file = speed_raster(tmp_path / "zones.tif", values * (1 + (form == "scaled")), **profile)
    if form == "scaled":
        with rasterio.open(file, "r+") as raster:
            raster.scales = [0.5]
    assert across(file).exposure == pytest.approx(refracted(0.5), rel=1e-5)


def test_a_raster_of_zones_in_degrees(tmp_path):
    middle = layer([(50, 40)]).to_crs(4326).geometry[0]
    corner = from_origin(middle.x - 0.01, middle.y + 0.01, 0.01, 0.01)
    file = speed_raster(tmp_path / "zones.tif", [[1, 0.5]] * 2, crs="EPSG:4326", transform=corner)
    assert across(file).exposure == pytest.approx(refracted(0.5), rel=1e-4)


@pytest.mark.parametrize("form", ["polygon", "raster"])
def test_ground_of_no_speed_is_impassable_and_casts_no_shadow(form, tmp_path):
    zones = layer([box(40, 0, 60, 70)], speed_factor=[0])
    if form == "raster":
        values = np.ones((8, 10))
        values[1:, 4:6] = 0
        zones = speed_raster(tmp_path / "zones.tif", values)
    with quietly():
        found = path(uniform(), target=Target(zones=zones), occlusion=True)
    assert found.exposure == pytest.approx(20 + 2 * math.hypot(30, 30), rel=1e-4)


def test_a_fence_costs_its_delay_and_the_breach_is_a_point():
    found = solution(fenced(10), target=CLIMBER)
    (trip,), (breach,) = found.paths.itertuples(), found.breaches.itertuples()
    assert (trip.exposure, trip.duration_s, trip.breaches) == pytest.approx((100, 50, 1))
    assert (trip.seen_m, trip.seen_s) == pytest.approx((80, 50))
    assert (breach.delay_s, breach.exposure, breach.time_s) == pytest.approx((10, 20, 20), 1e-4)
    assert local(breach.geometry) == pytest.approx((50, 40), abs=0.05)


@pytest.mark.parametrize(("delay", "exposure", "breaches"), [(9.9, 99.8, 1), (10.1, 100, 0)])
def test_a_gate_is_used_only_if_it_costs_less_than_climbing(delay, exposure, breaches):
    layers = uniform() | {"obstacles": layer([LineString([(50, -5), (50, 70)])])}
    found = path(layers, target=Target(speed=2, breach=True, delay=delay))
    assert (found.exposure, found.breaches) == pytest.approx((exposure, breaches), rel=1e-4)


def test_a_fence_is_crossed_where_the_wait_is_unseen():
    """All but the northernmost 10 m of the fence is in view of one more sensor."""
    layers = fenced(100)
    layers["sensors"] = layer(
        [(50, 79), (50, 0)],
        model=["attenuated", "boolean"],
        radius=[None, 70],
        mu=[0.0, None],
        **{"lambda": [0.01, None]},
    )
    (breach,) = solution(layers, target=CLIMBER).breaches.itertuples()
    assert local(breach.geometry)[1] >= 70 - 1e-3
    assert breach.exposure == pytest.approx(0.01 * 200)


def test_a_polygon_takes_its_delay_on_entry_alone_and_one_without_stays_impassable():
    shapes = [box(20, -5, 40, 85), box(60, -5, 70, 40.5)]
    layers = uniform() | {"obstacles": layer(shapes, delay=[5, None])}
    found = solution(layers, target=Target(speed=2, breach=True, delay=0))
    walk = math.hypot(50, 0.5) + 10 + math.hypot(20, 0.5)
    assert found.paths.exposure[0] == pytest.approx(walk + 10, rel=1e-5)
    assert [local(each)[0] for each in found.breaches.geometry] == pytest.approx([20])


@pytest.mark.parametrize(("side", "wait"), [(20, 20), (80, 0)])
def test_the_wait_is_on_the_side_of_approach(side, wait):
    layers = fenced(10) | {"sensors": discs([(side, 79)], 200)}
    layers["obstacles"] = layer([LineString([(50, -500), (50, 500)])], delay=[10])
    found = solution(layers, target=CLIMBER, occlusion=True, opaque_lines=True)
    assert found.breaches.exposure[0] == pytest.approx(wait)
    assert found.paths.exposure[0] == pytest.approx(40 + wait, rel=1e-4)


def test_a_body_does_not_keep_off_a_fence_that_it_can_cross():
    posts = [LineString([(0, y), (100, y)]) for y in (39.9, 40.1)]
    layers = uniform() | {"obstacles": layer(posts, delay=[99, 99])}
    assert path(layers, target=Target("walker", breach=True)).exposure == pytest.approx(80)


@pytest.mark.parametrize(
    ("route", "crossings"),
    [
        ([(10, 10), (90, 10), (10, 20), (90, 30)], 3),
        ([(10, 10), (50, 20), (10, 30)], 0),
        ([(10, 10), (50, 20), (90, 30)], 1),
        ([(10, 10), (50, 20), (50, 40), (90, 30)], 1),
        ([(10, 10), (50, 20), (50, 40), (10, 30)], 0),
    ],
)
def test_a_drawn_route_pays_for_each_crossing_and_for_no_touch(route, crossings):
    site, drawn = site_of(fenced(10), target=CLIMBER), layer([LineString(route)])
    assert site.exposure(drawn)[0] == pytest.approx(drawn.length[0] + 20 * crossings)
    assert len(site.breaches(drawn)) == site.score(drawn).breaches[0] == crossings


@pytest.mark.parametrize("beyond", [2e-6, 1e-3])
def test_going_round_the_end_of_a_fence_through_another_takes_two_breaches(beyond):
    fences = [LineString([(0, 60), (100, 60)]), LineString([(50, 0), (50, 60)])]
    layers = uniform() | {"obstacles": layer(fences, delay=[1, 100])}
    drawn = layer([LineString([(10, 40), (49, 60 + beyond), (51, 60 + beyond), (90, 40)])])
    assert site_of(layers, target=CLIMBER).score(drawn).breaches[0] == 2
    found = path(layers, target=CLIMBER)
    assert (found.exposure, found.breaches) == pytest.approx((2 * math.hypot(40, 20) + 4, 2), 1e-4)


def test_a_delay_changes_nothing_where_breaching_is_refused():
    layers = uniform() | {"obstacles": layer([LineString([(50, -5), (50, 70)])], delay=[1])}
    with warns("has the attribute 'delay'.*breach=True"):
        assert path(layers, target=mepgeo.Target(breach=False)).exposure == pytest.approx(
            100, rel=1e-4
        )


def test_the_chance_of_detection():
    guards = Detection(detection_rate=0.02, response_time=25, task_time=10)
    found = solution(uniform(), target=Target(speed=2), detection=guards)
    trip = found.paths.iloc[0]
    assert (trip.exposure, trip.timely_exposure) == pytest.approx((80, 50), rel=1e-4)
    assert trip.p_detect == pytest.approx(1 - math.exp(-0.02 * 40), rel=1e-4)
    assert trip.p_timely == pytest.approx(1 - math.exp(-0.02 * 25), rel=1e-4)
    assert local(found.critical_points.geometry[0]) == pytest.approx((60, 40), abs=0.3)
    assert "55.1%, and 39.3% in time" in found.finding


def test_a_response_time_makes_the_path_aim_for_the_ground_that_is_too_late():
    """Under 1/d, exposure is the distance in the plane of log d and the angle."""
    sensor = layer([(0, 0)], model=["attenuated"], mu=[1.0], **{"lambda": [1.0]})
    layers = {"sensors": sensor, "area": layer([box(-90, -90, 90, 90)])}
    layers |= {"start": layer([(40, 0)]), "goal": layer([(0, 25)])}
    rim = 25j + 14 * np.exp(1j * np.linspace(0, 2 * np.pi, 100_000))
    found = path(layers, detection=Detection(response_time=10))
    assert found.timely_exposure == pytest.approx(np.abs(np.log(rim / 40)).min(), rel=2e-4)


@pytest.mark.parametrize(("response", "timely"), [(10, 80), (25, 50), (35, 30), (60, 0)])
@pytest.mark.slow
def test_only_the_part_of_a_wait_that_is_in_time_counts(response, timely):
    found = solution(fenced(10), target=CLIMBER, detection=Detection(response_time=response))
    assert found.paths.timely_exposure[0] == pytest.approx(timely, rel=2e-4)
    assert list(found.breaches.delay_s) == pytest.approx([10])
    assert ("No detection can come in time" in found.finding) == (timely == 0)


@pytest.mark.parametrize("degrees", [0, 30])
def test_the_ground_that_is_too_late_ends_at_the_foot_of_a_fence(degrees):
    """It must not leak along a slanted edge of the area, to where the wait is watched."""

    def turned(*shapes, **columns):
        return layer([rotate(shape, degrees, (0, 0)) for shape in shapes], **columns)

    layers = {
        "sensors": turned(Point(0, 50), model=["boolean"], radius=[30]),
        "obstacles": turned(LineString([(0, 40), (80, 40)]), delay=[200]),
        "area": turned(box(0, 0, 80, 80)),
        "start": turned(Point(20, 53)),
        "goal": turned(Point(1e-3, 20)),
    }
    found = path(layers, target=Target(breach=True), detection=Detection(response_time=20))
    assert found.timely_exposure == pytest.approx(30 - math.hypot(20, 3), rel=1e-3)


def test_the_field_holds_delays_and_zones(tmp_path):
    zones = layer([box(-9, -9, 20, 89)], speed_factor=[0.5])
    layers = fenced(10) | {"goal": layer([LineString([(90, 0), (90, 80)])])}
    site = site_of(layers, target=Target(speed=2, breach=True, zones=zones))
    site.solve(layers["goal"]).to_geotiff(tmp_path / "field.tif", cell_size=2)
    with rasterio.open(tmp_path / "field.tif") as raster:
        found = [each[0] for each in raster.sample([(X + x, Y + 41) for x in (5, 49, 51)])]
    assert found == pytest.approx([30 + 70 + 20, 41 + 20, 39], rel=2e-3)


def test_a_body_reaches_a_building_from_outside_its_fence():
    store = box(70, 30, 80, 50)
    layers = uniform() | {"goal": layer([store])}
    layers["obstacles"] = layer([store, box(40, 10, 95, 70).boundary], delay=[None, 5])
    found = path(layers, target=Target("walker", breach=True))
    assert found.exposure == pytest.approx(60 + 7, rel=1e-4)
    assert shapely.distance(Point(found.geometry.coords[-1]), layers["goal"].geometry[0]) < 1e-3
