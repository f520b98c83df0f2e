"""Sensors that pan, on level ground: their means in plan, against following them through time."""

import geopandas as gpd
import numpy as np
import pytest
from shapely import Point, box, contains_xy, union_all
from support.layers import EXAMPLES, layer, quietly

import mepgeo
from mepgeo.model.settings import Settings
from mepgeo.sensing.terrain.viewsheds import Viewsheds
from mepgeo.solver.registry import solve_field
from mepgeo.solver.terrain.solver import TerrainSolver
from mepgeo.util.progress import silent


def scene(seed, **options):
    rng, count = np.random.default_rng(seed), 3
    sensors = layer(
        list(map(tuple, rng.uniform(10, 50, (count, 2)))),
        azimuth=rng.uniform(0, 360, count),
        fov=rng.uniform(15, 130, count),
        sweep=rng.choice([20, 90, 200, 330, 360], count),
        duty=rng.choice([1, 1, 0.3, 0.7], count),
        height=rng.uniform(1, 9, count),
        tilt=np.append(rng.uniform(-5, 60, count - 1), 88),
    )
    model = mepgeo.Camera(pixels=1920, radius=45, period=20)
    with quietly():
        site = mepgeo.Site(
            sensors, layer([box(2, 2, 9, 30)]), layer([box(0, 0, 60, 60)]), model=model, **options
        )
    return site._checked.scene()


def followed(own):
    return Viewsheds(own.sightlines_of(own.seeing), own.size, np.inf, [])


XY = np.random.default_rng(0).uniform(-30, 30, (3000, 2))  # about the local origin


def test_a_sector_has_its_trapezoid():
    model = mepgeo.Boolean(radius=50, azimuth=0, fov=40, sweep=100, period=9)
    own = mepgeo.Site([(0, 0)], area=box(-60, -60, 60, 60), model=model)._checked.scene()
    turn = np.radians([0, 30, -40, 50, -69, 71, 180])
    seen = own.in_plan.intensity.at(
        own.sensors.xy + 20 * np.column_stack([np.sin(turn), np.cos(turn)])
    )
    assert seen == pytest.approx([0.4, 0.4, 0.3, 0.2, 0.01, 0, 0], abs=1e-9)


@pytest.mark.parametrize("target", [None, "walker", "vehicle", mepgeo.Target(target_height=1.2)])
def test_the_means_are_the_average_over_time(target):
    for seed in range(6):
        own = scene(seed, target=target)
        average, mean = followed(own).at(XY), own.intensity.at(XY)
        excess = np.abs(mean - average) / np.maximum(average, average.mean())
        # Following a sensor misses some of the short looks at the rim of its view.
        assert (excess > 2e-3).mean() < (0.04 if target else 1e-9)
        assert mean.sum() == pytest.approx(average.sum(), rel=5e-3)


def test_a_body_that_is_half_hidden_widens_the_view_by_half():
    model = mepgeo.Camera(1920, radius=50, azimuth=0, fov=10, sweep=100, period=9)
    sensors, body = layer([(0, 0)]), mepgeo.Target(body_radius=2)
    with quietly():
        site = mepgeo.Site(sensors, model=model, target=body)
        walled = site.replace(obstacles=layer([box(0, 5, 9, 6)]))
    ahead = sensors.geometry.translate(0, 20)
    half = np.degrees(np.arcsin(2 / 20))
    share = walled.intensity_at(ahead) / site.intensity_at(ahead)
    assert share == pytest.approx((10 + half) / (10 + 2 * half), rel=3e-4)


@pytest.mark.parametrize("metres", [0.29, 0.30001, 0.3001, 0.3003, 0.31])
def test_a_body_that_touches_the_pole_is_seen_ahead_of_it(metres):
    model = mepgeo.Boolean(radius=15, azimuth=0, fov=90, sweep=45, period=9)
    site = mepgeo.Site([(0, 0)], model=model, target=mepgeo.Target(body_radius=0.3))
    assert site.intensity_at([(0, metres), (-metres, 0)]) == pytest.approx([1, 1])


def test_a_low_wall_narrows_the_pan_as_it_does_each_pose():
    model, xy = mepgeo.Camera(1920, radius=50, fov=80), [(9, 9.5), (10, 11), (11, 12), (13, 13)]
    low_wall = layer([box(-30, 8, 30, 8.2)], height=[2.5])

    def seen(obstacles, **aim):
        sensors = layer([(0, 0)], height=[6], tilt=28, **aim)
        with quietly():
            site = mepgeo.Site(sensors, obstacles, model=model, target="walker")
        return site.intensity_at(layer(xy))

    posed = np.mean([seen(low_wall, azimuth=it) for it in np.arange(-9.75, 10, 0.5)], axis=0)
    panned, unwalled = (seen(it, azimuth=0, sweep=20, period=9) for it in (low_wall, None))
    assert panned == pytest.approx(posed, abs=0.02 * unwalled.max())
    assert (unwalled - panned).max() > 0.05 * unwalled.max()


def test_under_max_they_are_nowhere_over_it():
    for seed in range(6):
        own = scene(seed, intensity="max")
        assert not own.is_planar
        assert (own.in_plan.intensity.at(XY) <= (1 + 1e-6) * own.intensity.at(XY) + 1e-9).all()


def test_the_coverage_is_all_that_is_ever_seen_and_no_more():
    for seed in range(6):
        own = scene(seed, target="walker")
        covered = contains_xy(union_all(own.coverage()), *XY.T)
        seen = followed(own).at(XY) > 0
        assert (seen & ~covered).sum() <= 1 and (covered & ~seen).mean() < 0.005


@pytest.mark.slow
def test_the_mesh_does_as_well_as_a_lattice():
    own, goal, starts = scene(1, target="vehicle"), Point(27, 25), [Point(-16, -26)]
    (route,) = solve_field(own, goal).routes(starts)
    lattice = TerrainSolver(own, goal, Settings("draft"))._search(*starts).best(silent)
    assert 0 < route.exposure <= 1.0002 * own.cost.along(lattice.xy)
    assert route.exposure == pytest.approx(followed(own).along(route.xy), rel=2e-3)


@pytest.mark.slow
def test_a_path_among_panning_cameras_finds_the_doors_that_one_among_steady_ones_does():
    drawn = f"{EXAMPLES / 'substation.gpkg'}|layername="
    goal = gpd.read_file(EXAMPLES / "substation.gpkg", layer="goal").query("name == 'Relay room'")
    obstacles, start = [drawn + "fences", drawn + "buildings"], (480134, 5519990)
    with quietly():
        site = mepgeo.Site(drawn + "cameras", obstacles, model="camera", target="vehicle")
        steady = mepgeo.solve(site.replace(timing="ignored"), start, goal).paths
        found = mepgeo.solve(site, start, goal).paths
    assert found["exposure"][0] <= 1.007 * site.exposure(steady)[0]
