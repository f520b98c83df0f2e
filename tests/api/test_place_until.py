"""The fewest sensors for an exposure, on sites where that number can be worked out."""

import numpy as np
import pytest
import shapely
from shapely import Point, box
from shapely.affinity import rotate
from support.grounds import discs, fenced, gated, plain_solve, uniform, with_more
from support.layers import clean, command, layer, quietly, save, site_of, warns

import mepgeo

OPEN = {"sensors": discs([(3, 77)], 2.0)}
GATES = gated((10, 14), (40, 44), (70, 74)) | OPEN


def place(layers, radius, target=None, **options):
    site, model = site_of(layers, target=target, occlusion=True), mepgeo.Boolean(radius)
    with quietly():
        return mepgeo.place(
            site, layers["start"], layers["goal"], model=model, executor=1, **options
        )


def assert_each_is_needed(layers, added, until, **options):
    assert plain_solve(with_more(layers, added), **options) >= until
    for row in added.index:
        assert plain_solve(with_more(layers, added.drop(index=row)), **options) < until


@pytest.mark.slow
@pytest.mark.parametrize(("count", "degrees"), [(2, 0), (3, 25), (5, 70)])
def test_a_passage_is_closed_by_as_few_discs_as_span_it(count, degrees):
    shapes = {"area": box(0, 0, 200, 80), "start": Point(10, 40), "goal": Point(190, 40)}
    layers = OPEN | {name: layer([rotate(it, degrees, (0, 0))]) for name, it in shapes.items()}
    found = place(layers, 1.03 * 40 / count, until=0.1, stand_off=50)
    assert len(found.sensors) == count and found.exposure_before == 0
    assert_each_is_needed(layers, found.sensors, 0.1)


@pytest.mark.slow
def test_each_gate_gets_one_sensor_whatever_the_seed():
    first, second = (place(GATES, 5, until=1, seed=seed).sensors for seed in (0, 7))
    assert len(first) == 3 and first.equals(second)
    assert_each_is_needed(GATES, first, 1)


@pytest.mark.slow
def test_a_count_closes_the_routes_if_it_can_and_else_proposes_nothing():
    assert place(GATES, 5, count=3).exposure > 1
    assert place(GATES, 5, count=2).sensors.empty


@pytest.mark.slow
def test_sensors_stand_along_a_fence_where_the_wait_counts():
    layers, climber = fenced(20) | OPEN, mepgeo.Target(breach=True)
    found = place(layers, 21, climber, until=35, stand_off=25)
    assert len(found.sensors) == 2
    assert_each_is_needed(layers, found.sensors, 35, target=climber)


@pytest.mark.slow
def test_a_building_as_a_candidate_means_its_walls():
    store = layer([box(60, 30, 80, 50)])
    layers = uniform() | OPEN | {"obstacles": store, "goal": store}
    found = place(layers, 21, until=1, candidates=store)
    assert len(found.sensors) == 2  # on opposite corners
    assert found.sensors.distance(store.boundary[0]).max() < 0.2
    assert_each_is_needed(layers, found.sensors, 1, occlusion=True)


@pytest.mark.slow
def test_a_fence_that_is_the_start_can_carry_sensors():
    fence = layer([box(30, 20, 70, 60).boundary])
    layers = uniform() | OPEN | {"obstacles": fence, "start": fence, "goal": layer([(50, 40)])}
    found = place(layers, 22, until=1, candidates=fence)
    assert len(found.sensors) == 1 and found.exposure >= 1
    assert found.sensors.distance(fence.geometry[0]).max() < 1e-3


@pytest.mark.slow
def test_among_poles_no_smaller_set_will_do(tmp_path, capsys):
    poles = layer([(50, y) for y in range(0, 81, 8)])
    site = save(uniform() | OPEN | {"poles": poles}, tmp_path / "site.gpkg")
    flags = ["--candidates", f"{site}|layername=poles", "--param", "radius=17", "--workers", 1]
    status, result = command(capsys, "place", site, "--until", 5, "--model", "boolean", *flags)
    assert status == 0 and len(result["sensors"]) == 3 and result["exposure"] >= 5


def test_an_exposure_that_is_met_already_needs_nothing():
    found = place(clean(), 10, until=0.01)
    assert found.sensors.empty and found.exposure == found.exposure_before


def test_an_exposure_that_is_out_of_reach_says_so():
    layers, poles = uniform(), layer([(50, 40)])
    with warns("An exposure of 500 was not reached"), warns("no attribute for radius"):
        options = {"until": 500, "model": mepgeo.Boolean(45), "candidates": poles, "executor": 1}
        found = mepgeo.place(site_of(layers), layers["start"], layers["goal"], **options)
    assert len(found.sensors) == 1 and 80 < found.exposure < 500
    assert np.allclose(shapely.distance(found.sensors.geometry, poles.geometry), 0)
