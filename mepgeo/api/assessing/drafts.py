"""A quick answer for a case, held against the routes that it had before its site was edited."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...analysis.assessment import Answer, Question, attempted
from ...analysis.weakest import cheapest
from ...gis.crs.frame import Frame
from ...model.motion import Motion
from ...model.problem import Problem
from ...model.route import NO_ROUTE, Route, weakest
from ...solver.domain.free_space import free_space
from ...solver.domain.terminal import within_clearance
from ...util.arrays import Floats
from ...util.geometry import segments_of
from ...util.progress import Progress

_AT_AN_END = 1e-3  # metres


class EarlierRoute(NamedTuple):
    """It keeps its frame, since an edit may move the origin of the site's."""

    xy: Floats
    frame: Frame

    def within(self, frame: Frame) -> Floats:
        own = self.frame
        if frame.plane == own.plane and np.array_equal(frame.origin, own.origin):
            return self.xy
        return frame.xy_to_local(own.xy_to_user(self.xy), own.plane)


def draft_answer(question: Question, earlier: Sequence[Floats], progress: Progress) -> Answer:
    """The earlier lines that are still open are further attempts, so none of them is weaker."""
    problem = question.problem
    attempts = attempted(question, problem, progress)
    reopened = (_reopened(problem, xy) for xy in earlier)
    attempts += [question.attempt(problem.scene, route) for route in reopened if route]
    raced = [(it.race.p_interrupt, it.route) for it in attempts if it.race]
    if np.isnan(question.rate) or not raced:
        return Answer(attempts)
    least, route = min(raced, key=lambda pair: pair[0])
    is_rival = route is not weakest([it.route for it in attempts])
    return Answer(attempts, least, rival=route if is_rival else None)


def _reopened(problem: Problem, xy: Floats) -> Route | None:
    """The line as a route between the present ends; None if the target may not take it.

    That is known only for free motion: the turns, climbs and times of any other would need checks.
    """
    scene = problem.scene
    if type(scene.motion) is not Motion:
        return None
    starts = shapely.geometrycollections(problem.starts)
    links = shapely.shortest_line([starts, problem.goal], shapely.points(xy[[0, -1]]))
    first, last = (shapely.get_coordinates(link)[: int(link.length > _AT_AN_END)] for link in links)
    line = shapely.linestrings(xy := np.vstack([first, xy, last]))
    lifted = [it for end in (problem.goal, *problem.starts) for it in within_clearance(scene, end)]
    space = free_space(scene, lifted)
    if not space.polygon.buffer(space.skin / 2, join_style="mitre").covers(line):
        return None
    if scene.slopes.too_steep(segments_of(np.array([line]))[0]).any():
        return None
    route = cheapest(problem, [xy], NO_ROUTE)
    return None if route.xy is None else route
