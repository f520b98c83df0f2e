"""The phases that raise the worst case most, for a target that also picks when to come.

Each trip that a solve finds is kept, with what each sensor would add to it at each phase. New
phases are proposed that expose all those trips, at any time that they could be made. A quick solve
then finds the target's reply. The best few are solved again at the accuracy that was asked for.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ..model.motion import TimedMotion
from ..model.problem import Problem
from ..model.route import Route, track_of, weakest
from ..model.scene import Scene
from ..model.settings import Settings
from ..sensing.cycles import changes, cycle_of
from ..solver.protocol import TimedSolver
from ..solver.registry import solve_field
from ..util.arrays import Floats, Ints
from ..util.progress import Progress, silent
from .weakest import origins

RANDOM_DRAWS = 8
_STEPS = 24  # of each period, among which a phase is chosen
_FINALISTS = 4
_SHARPNESS = 8.0  # of the mean that stands for the least of the known trips' exposures


class WorstCase(NamedTuple):
    phases: Floats  # of each sensor
    route: Route


class PhaseSearch(NamedTuple):
    chosen: WorstCase
    present: WorstCase
    equal: WorstCase
    random: list[WorstCase]
    cycle: float  # the seconds within which the target may come


def _solver(problem: Problem, scene: Scene, settings: Settings) -> Callable[[Floats], WorstCase]:
    solver = solve_field(scene, problem.goal, settings)
    searches = [
        cast(TimedSolver, solver.serving(start)).search_from(start) for start in origins(problem)
    ]

    def worst_case(phases: Floats) -> WorstCase:
        phased = scene.with_sensors(scene.sensors.changed(phase=phases))
        return WorstCase(phases, weakest([best(phased, silent) for best in searches]))

    return worst_case


class _Replies:
    """The trips found so far. A device is what shares one phase."""

    def __init__(self, scene: Scene, device: Ints, cycle: float) -> None:
        self._scene, self._device, self._cycle = replace(scene, rule="all"), device, cycle
        self.periods = scene.sensors.period[np.unique(device, return_index=True)[1]]
        self.free = np.unique(device[changes(scene.sensors) & np.isfinite(scene.sensors.period)])
        self.periods = np.where(np.isfinite(self.periods), self.periods, 0.0)
        sensors = scene.sensors
        self._costs = [
            self._scene.with_sensors(
                sensors.changed(phase=self.phases(np.full(len(self.periods), step)))
            ).timed_cost.rough()
            for step in range(_STEPS)
        ]
        self._table = np.empty((0, len(self.periods), _STEPS), np.float32)

    def phases(self, steps: Ints) -> Floats:
        """Of each sensor, given each device's step."""
        return np.round(steps * self.periods / _STEPS, 3)[self._device]

    def learn(self, route: Route) -> None:
        track, depart = track_of(route), cast(TimedMotion, self._scene.motion).depart
        parts = [cost.itinerary(track).parts for cost in self._costs]
        own = np.array([np.bincount(self._device, each) for each in parts]).T
        # To come later is to meet each sensor at an earlier phase.
        later = depart - track[0, 2] + np.arange(_STEPS) * self._cycle / _STEPS
        turned = np.rint(_STEPS * later[:, None] / np.where(self.periods, self.periods, np.inf))
        steps = (np.arange(_STEPS) - turned[..., None].astype(int)) % _STEPS
        rows = own[np.arange(len(own))[:, None], steps]
        self._table = np.concatenate([self._table, rows.astype(np.float32)])

    def improved(self, steps: Ints, order: Ints, avoided: Ints | None = None) -> Ints:
        """Each of some devices in turn takes the step that exposes the known trips most."""
        steps, table = steps.copy(), self._table
        totals = table[:, np.arange(len(steps)), steps].sum(axis=1, dtype=float)
        floor = 0.02 * totals.mean() + 1e-30
        for device in order:
            tried = (totals - table[:, device, steps[device]])[:, None] + table[:, device]
            worry = ((floor / (tried.clip(min=0) + floor)) ** _SHARPNESS).sum(axis=0)
            if avoided is not None and device == order[-1]:
                worry[avoided[device]] = np.inf
            steps[device] = worry.argmin()
            totals = tried[:, steps[device]]
        return steps


def search_phases(
    problem: Problem, device: Ints, tries: int, seed: int, progress: Progress = silent
) -> PhaseSearch:
    """`device` numbers, from 0, the unit that each sensor shares its phase with."""
    cycle, rng = cycle_of(problem.scene.sensors)[0], np.random.default_rng(seed)
    scene = replace(
        problem.scene, motion=replace(cast(TimedMotion, problem.scene.motion), leeway=cycle)
    )
    replies, quick = _Replies(scene, device, cycle), _solver(problem, scene, Settings("draft"))
    count, free, given = len(replies.periods), replies.free, scene.sensors.phase

    def phases_of(steps: Ints) -> Floats:
        return np.where(np.isin(device, free), replies.phases(steps), given)

    tried: dict[tuple[int, ...], float] = {}
    best, most = np.zeros(count, int), -np.inf
    for turn in range(tries):
        progress(0.6 * turn / tries, "Trying phases")
        steps = best.copy()
        if turn:
            # Every fourth try is free to change all the phases; the others change one or a few.
            several = (
                np.tile(rng.permutation(free), 2)
                if turn % 4 == 1
                else rng.permutation(free)[: rng.integers(1, 4)]
            )
            steps = replies.improved(best, several)
            steps = replies.improved(best, several, best) if tuple(steps) in tried else steps
            if tuple(steps) in tried:
                steps[several] = (steps[several] + rng.integers(-2, 3, len(several))) % _STEPS
        if tuple(steps) not in tried:
            route = quick(phases_of(steps)).route
            tried[tuple(steps)] = route.exposure
            replies.learn(route)
            best, most = (steps, route.exposure) if route.exposure >= most else (best, most)

    finalists = sorted(tried, key=tried.__getitem__)[: -_FINALISTS - 1 : -1]
    drawn = np.round(rng.random((RANDOM_DRAWS, count)) * replies.periods, 3)[:, device]
    sets = [given, phases_of(np.zeros(count, int)), *np.where(np.isin(device, free), drawn, given)]
    sets += [phases_of(np.array(steps)) for steps in finalists]
    exact, found = _solver(problem, scene, problem.settings), []
    for done, phases in enumerate(sets):
        progress(0.6 + 0.4 * done / len(sets), "Comparing the phases")
        found.append(exact(phases))
    chosen = max(found, key=lambda case: case.route.exposure)
    chosen = chosen if chosen.route.exposure > 1.001 * found[0].route.exposure else found[0]
    return PhaseSearch(chosen, found[0], found[1], found[2 : 2 + RANDOM_DRAWS], cycle)
