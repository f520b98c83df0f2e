"""A second solver plugs in through the protocol alone."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import shapely
from shapely import Point
from support.layers import refused
from support.scenes import FIELD, UNIFORM

from mepgeo.analysis.weakest import find_weakest, solve_backward, solve_forward
from mepgeo.model.motion import Motion
from mepgeo.model.problem import Problem
from mepgeo.model.route import OK, ErrorParts, Route
from mepgeo.model.scene import Scene
from mepgeo.model.settings import Settings
from mepgeo.solver import registry


@dataclass(frozen=True)
class Downstream(Motion):
    pass


class Straight:
    """Drifts straight to the goal, in ten seconds."""

    def __init__(self, scene, goal, settings, progress):
        self.scene, self.goal = scene, goal

    @staticmethod
    def supports(scene):
        return isinstance(scene.motion, Downstream)

    def outward(self, origin):
        return None

    def routes(self, starts, progress=None):
        lines = (shapely.get_coordinates([start, self.goal]) for start in starts)
        return [
            Route(xy, self.scene.cost.along(xy), ErrorParts(), OK, time=np.array([0, 10]))
            for xy in lines
        ]


SCENE = Scene(UNIFORM, FIELD, motion=Downstream())
PROBLEM = Problem(SCENE, Point(40, 50), [Point(10, 10)], Settings())


def test_a_motion_that_no_solver_knows_is_refused():
    with refused("No solver supports Downstream"):
        find_weakest(PROBLEM)


def test_the_analyses_use_whichever_solver_supports_the_scene(monkeypatch):
    monkeypatch.setattr(registry, "SOLVERS", [*registry.SOLVERS, Straight])
    doubled = PROBLEM.under(UNIFORM + UNIFORM)
    route = find_weakest(doubled).route
    assert route.exposure == pytest.approx(100)
    assert route.time[-1] == 10
    with refused("from the start outward"):
        solve_backward(PROBLEM, solve_forward(PROBLEM), PROBLEM.starts[0])
    plain = replace(PROBLEM, scene=Scene(UNIFORM, FIELD))
    outward = solve_backward(plain, solve_forward(plain), plain.starts[0])
    assert outward.routes([plain.goal])[0].exposure == pytest.approx(50)
