"""The pool of routes that rules out plans without a solve."""

import math

import numpy as np
import pytest
from shapely import box
from support.grounds import uniform
from support.layers import layer, site_of

import mepgeo
from mepgeo.analysis.assessment import Question
from mepgeo.analysis.placing.menu import Menu
from mepgeo.analysis.placing.mounts import Candidates, SensorType
from mepgeo.analysis.placing.offers import plan_of
from mepgeo.analysis.placing.pool import FINE, RoutePool
from mepgeo.analysis.placing.threats import Threat
from mepgeo.api.site import problem_of
from mepgeo.model.route import NO_ROUTE


@pytest.mark.parametrize("rule", ["all", "max"])
@pytest.mark.parametrize("seconds", [None, 20])
def test_the_pool_values_a_route_as_the_scene_does_and_its_cuts_bound_it(rule, seconds):
    rng, model = np.random.default_rng(1), mepgeo.Attenuated(10, 1, radius=40, fov=120, azimuth=90)
    layers = uniform() | {
        "sensors": layer([(30, 20), (40, 70)]),
        "obstacles": layer([box(45, 30, 50, 36)]),
    }
    guards = mepgeo.Detection(detection_rate=0.02, response_time=seconds)
    site = site_of(layers, model=model, occlusion=True, intensity=rule, detection=guards)
    posed = problem_of(site, layers["start"], layers["goal"], "draft", "adaptive")
    problem, scene = posed.for_other_sensors(), posed.scene
    response = posed.times.at(0, guards) if seconds else None
    kind, question = SensorType(scene.sensors[[0]], True), Question(problem, response, 0.02)
    threat = Threat(question, scene.sensors + kind.sensor)
    menu = Menu(scene, [kind], [1.0], Candidates.open_ground(scene), np.array([0]))
    offers, ends = menu.offers(), [np.ravel(it.coords) for it in (problem.starts[0], problem.goal)]
    route = np.array([ends[0], ends[0] + (30, 12), ends[1] + (-25, 6), ends[1]])
    rows = menu.wide(offers, [route], 1.0, rng, 0.02)
    aims, new = rows[offers.stock(rows) == 0], rows[offers.stock(rows) > 0]
    plans = [plan_of([rng.choice(aims), *rng.choice(new, 3, replace=False)]) for _ in range(8)]
    (pool := RoutePool(threat, offers)).learn([route], FINE)

    def value(plan):
        own = scene.with_sensors(offers.network(threat.stock, plan))
        if response is None:
            return threat.per_exposure * own.exposure(route)
        attempt = question.attempt(own, NO_ROUTE._replace(xy=route))
        return -math.log1p(-attempt.race.p_interrupt)

    constant, gains = pool.cut(0, plans[0], rows)
    for plan in plans:
        bound = constant + gains[np.searchsorted(rows, plan)].sum()
        assert pool.values(plan)[0] == pytest.approx(value(plan), rel=0.02)
        assert bound >= 0.98 * value(plan)
    assert constant + gains[np.searchsorted(rows, plans[0])].sum() == pytest.approx(
        pool.values(plans[0])[0]
    )
