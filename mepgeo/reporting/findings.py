"""The one record that a report is written from, for a network as it is or with proposed sensors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ..analysis.failures import openings
from ..analysis.perimeter import START_LINE, Crossing, crossings, edge_of, perimeter_of
from ..analysis.profile import Profile, intensity_along, profile_of
from ..analysis.stretches import outlines_of, stretches_of
from ..analysis.weakest import Weakest, cheapest, find_weakest, solve_forward
from ..api.assessing.rows import Row, question_of, row_on, worst_of
from ..api.improving.standing import rows_if_off
from ..api.tables.paths import warn_of_misses
from ..gis.write.rasters import round_number
from ..inputs.problem import CheckedProblem
from ..inputs.sensors.devices import Devices
from ..model.itinerary import Itinerary
from ..model.motion import TimedMotion
from ..model.problem import Problem
from ..model.route import OK, Route, track_of
from ..options.inputs import STRETCH_LENGTH
from ..parallel.workers import Workers
from ..sensing.sensors import BOOLEAN, CAMERA
from ..util import limits
from ..util.arrays import Floats, Ints
from ..util.progress import Progress, part
from .worth import Worth, worth_of

_PIECES, _MOST_PIECES = 24, 1000
_HALVED = 0.5  # of the exposure, where no chance is known


class Misalignment(NamedTuple):
    """A row, and the same with its sensors a little off."""

    row: Row
    off: Row

    @property
    def changes_it(self) -> bool:
        row, off = self
        is_halved = not row.measure and off.route.exposure < _HALVED * row.route.exposure
        return off.is_open or off.is_weak > row.is_weak or is_halved


@dataclass(eq=False)
class Findings:
    rows: list[Row]
    focus: Row  # the one that is looked at closely: the worst, as the site is
    device: Ints  # the unit that each sensor fails with, and then each detector
    worth: list[Worth]  # for each of those
    opens: Floats | None  # the square metres that each one's loss opens, if every row is unseen
    misalignments: list[Misalignment]
    stretches: list[Crossing]
    briefest: Itinerary  # the route with the least time in view

    @cached_property
    def worst(self) -> Row:
        return self.focus if self.focus.rank <= worst_of(self.rows).rank else worst_of(self.rows)

    @property
    def survives(self) -> bool:
        return not any(each.changes_it for each in self.misalignments)

    @cached_property
    def shares(self) -> Floats:
        """Each device's part of the exposure of the focus."""
        parts = self.focus.problem.scene.shares(self.focus.travelled)
        return np.bincount(self.device, parts, len(self.worth)) / (self.focus.route.exposure or 1.0)

    @cached_property
    def profile(self) -> Profile:
        return profile_of(self.focus.problem.scene, self.focus.route)

    @cached_property
    def best_picture(self) -> Floats:
        """The pixels a metre of the best camera, at each station of the profile."""
        scene = self.focus.problem.scene
        cameras = scene.sensors[scene.sensors.model == CAMERA].changed(rate=np.nan)
        scene = replace(scene, sensors=cameras, rule="max", background=None)
        return intensity_along(scene, self.profile)


def examined(
    rows: Sequence[Row], at: int, longest: float | None, workers: Workers, progress: Progress
) -> Findings:
    """The focus is the row `at`. The rows' scenes may have further sensors than their site."""
    rows, focus = list(rows), rows[at]
    problem, route, site = focus.plain, focus.route, focus.case.site
    if isinstance(motion := problem.scene.motion, TimedMotion):  # all ways in get the same time
        pinned = replace(problem.scene, motion=replace(motion, deadline=route.deadline))
        problem = replace(problem, scene=pinned)
    scene, own = problem.scene, Devices.of(site)
    proposed = len(own.names) + np.arange(len(scene.sensors) - len(site.sensors))
    device = np.insert(own.number, len(site.sensors), proposed)
    stretches = _stretches(focus.problem, problem, route, longest, workers, part(progress, 0, 0.3))
    ways_in = [track_of(each.way_in.route) for each in stretches if each.way_in.route.status == OK]
    lower = [
        it.way_in.route for it in stretches if it.way_in.route.exposure < 0.999 * route.exposure
    ]
    if lower and not focus.travelled.is_unseen:
        lowest = cheapest(problem, list(map(track_of, lower)), route)
        warn_of_misses([Weakest(lowest, route.exposure)], lambda _: "The weakest route")
        attempt, least = (
            question_of(focus.case).attempt(scene, lowest),
            focus.figures.get("p_interrupt", np.nan),
        )
        rows[at] = focus = row_on(focus.case, attempt, focus.required, least)

    seen = [row for row in rows if row.trip is not None and not row.trip.is_unseen]
    lost, opens = part(progress, 0.3, 0.75), None
    if seen:
        worth = worth_of(seen, device, workers, lost)
    else:
        opens = openings(problem, device, workers, lost)
        worth = [Worth(None, np.nan)] * len(opens)
    off = _misalignments(seen, worst_of(rows), workers, part(progress, 0.75, 1))
    briefest = focus.travelled
    if focus.counts_time_in_view and not (focus.is_open or site.counts_detections):
        briefest = scene.trip_of(_briefest(problem, [track_of(focus.route), *ways_in]))
    return Findings(rows, focus, device, worth, opens, off, stretches, briefest)


def _misalignments(
    rows: Sequence[Row], worst: Row, workers: Workers, progress: Progress
) -> list[Misalignment]:
    """Of the rows that pass, and of the worst unless it is open. The other weak ones stay weak."""
    tried = [row for row in rows if not row.is_open and (row is worst or not row.is_weak)]
    return [Misalignment(*each) for each in rows_if_off(tried, workers, progress).items()]


def _briefest(problem: Problem, known: list[Floats]) -> Route:
    """Under an intensity of 1 wherever any sensor sees, exposure is the time in view.

    A camera stays one, since walls, darkness and fog may limit only cameras.
    """
    sensors = problem.scene.sensors
    alike = replace(sensors, model=np.where(sensors.model == CAMERA, CAMERA, BOOLEAN))
    alike = alike.changed(lam=1, mu=0, hidden_gain=np.ceil(sensors.hidden_gain))
    scene = replace(problem.scene, sensors=alike, rule="max")
    return find_weakest(replace(problem, scene=scene, area_for=None), known).route


def _stretches(
    checked: CheckedProblem,
    problem: Problem,
    route: Route,
    longest: float | None,
    workers: Workers,
    progress: Progress,
) -> list[Crossing]:
    """Those of the fence round the goal; else of the site's edge, or of a start that is a line."""
    perimeter = perimeter_of(checked)
    if perimeter is None and checked.from_outside:
        perimeter = edge_of(checked)
    drawn = [start for start in problem.starts if len(outlines_of(start))]
    lines = np.concatenate([[], *map(outlines_of, drawn)]) if perimeter is None else perimeter.lines
    if not len(lines):
        return []
    total = shapely.length(lines).sum()
    longest = longest or round_number(total / _PIECES)
    limits.at_most(total / longest, _MOST_PIECES, "stretches", f"Raise {STRETCH_LENGTH}.")
    if perimeter is not None:
        if problem.settings.accuracy == "standard":  # there are many, and three digits will do
            problem = replace(problem, settings=replace(problem.settings, accuracy="draft"))
        return crossings(problem, perimeter, longest, track_of(route), workers, progress)
    scene, solver = problem.scene, solve_forward(problem)
    return [
        Crossing(line, START_LINE, Weakest(way_in, way_in.exposure, scene.travelled(way_in)))
        for start in drawn
        for line, _, _, way_in in stretches_of(scene, solver, start, longest)
    ]
