"""The plans that `improve` finds, on sites where the best can be worked out or tried."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box
from support.grounds import discs, gated, plain_solve, uniform, with_more
from support.layers import layer, quietly, site_of

import mepgeo

LANE = {"area": layer([box(0, 0, 60, 10)]), "start": layer([(0, 5)]), "goal": layer([(60, 5)])}
BEAMS = pd.DataFrame(
    [
        {"product": "Cheap", "kind": "detector", "price": 10, "pd": 0.5},
        {"product": "Good", "kind": "detector", "price": 25, "pd": 0.9},
    ]
)


def across(*places):
    return [LineString([(x, 0), (x, 10)]) for x in places]


def improve(site, layers=LANE, **options):
    with quietly():
        ends = {"start": layers["start"], "goal": layers["goal"]}
        return mepgeo.improve(site, **ends, executor=1, **options)


def lane(**options):
    return mepgeo.Site(area=LANE["area"], detectors=layer(across(10), pd=[0.5]), **options)


@pytest.mark.parametrize(
    ("budget", "products", "miss"),
    [(200, ["Cheap"] * 2, 0.25), (260, ["Good"], 0.1), (450, ["Cheap", "Cheap", "Good"], 0.025)],
)
def test_a_budget_buys_the_beams_that_miss_least(budget, products, miss):
    found = improve(lane(), budget=budget, catalogue=BEAMS, candidates=layer(across(20, 30, 40)))
    assert sorted(found.changes["product"]) == products
    assert found.protection == pytest.approx(1 - 0.5 * miss)
    assert found.spending["protection"].is_monotonic_increasing


def test_a_chance_is_reached_for_the_least_money():
    found = improve(
        lane(), until_chance=0.97, catalogue=BEAMS, candidates=layer(across(20, 30, 40))
    )
    assert found.cost == 350 and found.protection == pytest.approx(1 - 0.5 * 0.5 * 0.1)


def test_nothing_is_spent_once_detection_is_as_good_as_certain():
    sure, places = BEAMS[1:].assign(pd=0.9999), layer(across(20, 30, 40, 50))
    assert len(improve(lane(), budget=1e4, catalogue=sure, candidates=places).changes) == 2


def test_the_weakest_target_chooses_the_product():
    catalogue = BEAMS.assign(price=10, pd_crawler=[0.5, 0.2])
    given = {"catalogue": catalogue, "candidates": layer(across(30)), "targets": "walker,crawler"}
    found = improve(lane(), budget=100, **given)
    assert found.changes["product"].tolist() == ["Cheap"]
    assert found.protection == pytest.approx(0.75)


@pytest.mark.slow
def test_a_ring_round_the_asset_beats_sensors_that_see_too_late():
    """Nothing can stand outside the fence, and from the fence the goal is 25 s away."""
    yard = {"area": layer([box(0, 0, 70, 70)]), "start": layer([(1, 1)]), "goal": layer([(35, 35)])}
    fence = box(10, 10, 60, 60).exterior
    site = mepgeo.Site(
        obstacles=layer([fence], delay=[5.0]),
        area=yard["area"],
        detectors=layer([fence], pd=[0.9]),
        target=mepgeo.Target(speed=1.0, breach=True),
        detection=mepgeo.Detection(response_time=90, response_sd=1, p_communication=1),
    )
    catalogue = [
        {"product": "Eye", "kind": "sensor", "price": 100, "model": "boolean", "radius": 10},
        {"product": "Cage", "kind": "barrier", "price": 100, "delay": 120},
    ]
    found = improve(site, yard, budget=1900, catalogue=pd.DataFrame(catalogue), accuracy="draft")
    assert found.protection_before < 0.01 and found.protection == pytest.approx(0.9, abs=0.005)
    assert found.changes["product"].tolist() == ["Cage"]


def gate_with_cameras(**columns):
    """Two cameras look away from the only gate."""
    cameras = {"model": ["boolean"] * 2, "radius": 30.0, "fov": 60.0, "azimuth": [180.0, 0.0]}
    return gated((38, 42)) | {"sensors": layer([(35, 30), (65, 50)], **cameras, **columns)}


@pytest.mark.slow
def test_a_fixed_camera_is_left_and_the_other_is_turned_for_its_price():
    layers = gate_with_cameras(fixed=["yes", "no"])
    found = improve(site_of(layers), layers, budget=50, aim_price=40, accuracy="draft")
    assert found.changes["feature"].tolist() == [1] and found.cost == 40
    assert found.protection_before == 0 and found.protection > 5 and found.holds
    assert improve(site_of(layers), layers, budget=0, aim_price=40).changes.empty


@pytest.mark.slow
def test_free_changes_come_first_and_each_is_needed_and_none_is_a_hairline():
    layers = gate_with_cameras()
    eye = {"product": "Eye", "kind": "sensor", "price": 100, "model": "boolean", "radius": 8}
    found = improve(site_of(layers), layers, budget=150, catalogue=pd.DataFrame([eye]))
    changes = found.changes
    assert changes["action"].tolist() == ["aim", "aim", "add"]

    def exposure(steps, rng=None):
        sensors, made = layers["sensors"].copy(), changes.loc[steps]
        for _, aim in made[made["action"] == "aim"].iterrows():
            sensors.loc[aim["feature"], "azimuth"] = aim["attributes"]["azimuth"]
        added = made[made["action"] == "add"][["geometry"]].assign(model="boolean", radius=8.0)
        sensors = pd.concat([sensors, added], ignore_index=True)
        if rng:
            sensors["azimuth"] += rng.choice([-2, 2], len(sensors))
            turns = rng.uniform(0, 2 * np.pi, len(sensors))
            moves = zip(sensors.geometry, 0.5 * np.cos(turns), 0.5 * np.sin(turns), strict=True)
            sensors.geometry = [Point(at.x + dx, at.y + dy) for at, dx, dy in moves]
        return plain_solve(layers | {"sensors": sensors})

    assert exposure(changes.index) == pytest.approx(found.protection, rel=1e-3)
    for step in changes.index:
        assert exposure(changes.index.drop(step)) < 0.999 * found.protection
    off = [exposure(changes.index, np.random.default_rng(seed)) for seed in range(5)]
    assert found.holds and min(off) > 0.6 * found.protection
    assert found.protection_if_off < found.protection


@pytest.mark.slow
def test_among_few_places_it_finds_the_best_of_all_plans():
    rng = np.random.default_rng(5)
    layers, places = uniform(), rng.uniform((25, 15), (75, 65), (5, 2))
    kinds = {"Near": (300, 20.0), "Far": (500, 30.0)}
    catalogue = pd.DataFrame(
        {"product": name, "kind": "sensor", "price": price, "model": "boolean", "radius": radius}
        for name, (price, radius) in kinds.items()
    )
    offers = [(tuple(xy), *kind) for xy in places for kind in kinds.values()]
    best = max(
        plain_solve(with_more(layers, discs([a[0], b[0]], [a[2], b[2]])))
        for a, b in combinations(offers, 2)
        if 800 <= a[1] + b[1] <= 850
    )
    given = {"catalogue": catalogue, "candidates": layer(list(map(tuple, places)))}
    found = improve(site_of(layers), layers, budget=850, **given)
    assert found.protection > 1.05 * found.protection_before
    assert found.protection == pytest.approx(best, rel=1e-3)


@pytest.mark.slow
def test_a_cancel_keeps_the_best_plan_so_far():
    layers = gate_with_cameras()

    def progress(_, step):
        if "so far" in step:
            raise mepgeo.Cancelled

    found = improve(site_of(layers), layers, budget=0, progress=progress)
    assert found.stopped == "cancelled" and found.protection > 0 and len(found.changes)
