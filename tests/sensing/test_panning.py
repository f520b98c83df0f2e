"""Sensors that pan, on level ground: their means in plan, against following them through time."""

import geopandas as gpd
import numpy as np
import pytest
from shapely import Point, box, contains_xy, union_all
from support.layers import EXAMPLES, layer, quietly

import mepgeo
from mepgeo.model.settings import Settings
from mepgeo.solver.registry import solve_field
from mepgeo.solver.terrain.solver import TerrainSolver


def scene(seed, **options):
    rng, count = np.random.default_rng(seed), 3
    sensors = layer(
        list(map(tuple, rng.uniform(10, 50, (count, 2)))),
        azimuth=rng.uniform(0, 360, count),
        fov=rng.uniform(15, 130, count),
        sweep=rng.choice([20, 90, 200, 330, 360], count),
        duty=rng.choice([1, 1, 0.3, 0.7], count),
        height=rng.uniform(1, 9, count),
        tilt=rng.uniform(-5, 60, count),
    )
    model = mepgeo.Camera(pixels=1920, radius=45, period=20)
    with quietly():
        site = mepgeo.Site(
            sensors, layer([box(2, 2, 9, 30)]), layer([box(0, 0, 60, 60)]), model=model, **options
        )
    return site._checked.scene()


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
        average, mean = own.intensity.at(XY), own.in_plan.intensity.at(XY)
        excess = (mean - average) / np.maximum(average, average.mean())
        assert excess.min() > -0.02  # following a sensor is only that exact at the rim of its view
        assert (excess > 5e-3).mean() < (0.03 if target else 1e-9)  # where a body is partly hidden
        assert mean.sum() == pytest.approx(average.sum(), rel=2e-3)


def test_under_max_they_are_nowhere_over_it():
    for seed in range(6):
        own = scene(seed, intensity="max")
        assert not own.is_nearly_planar
        assert (own.in_plan.intensity.at(XY) <= (1 + 1e-6) * own.intensity.at(XY) + 1e-9).all()


def test_the_coverage_is_all_that_is_ever_seen_and_no_more():
    for seed in range(6):
        own = scene(seed, target="walker")
        covered = contains_xy(union_all(own.ever_seen.coverage()), *XY.T)
        seen = own.intensity.at(XY) > 0
        assert (seen & ~covered).sum() <= 1 and (covered & ~seen).mean() < 0.005


def test_a_path_is_scored_by_following_the_sensors():
    own = scene(1, target="vehicle")
    (route,) = solve_field(own, Point(27, 25)).routes([Point(-16, -26)])
    (other,) = TerrainSolver(own, Point(27, 25), Settings("draft")).routes([Point(-16, -26)])
    assert 0 < route.exposure == own.cost.along(route.xy) <= 1.001 * other.exposure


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
