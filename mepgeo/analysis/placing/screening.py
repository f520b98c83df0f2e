"""Cutting planes with rough solves, and a full solve only for a plan that takes a clear lead.

A rough solve gives real routes, so it can only overrate a plan. A search would seek out just such
plans. So the leader is also held against every route that is found after it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...model.problem import Problem
from ...model.route import Route, line_of, weakest
from ...sensing.sensors import Sensors
from ...util.arrays import Floats, Ints
from ...util.progress import Progress
from ..weakest import DRAFT, Weakest, cheapest, solve_forward
from .cutting_planes import CuttingPlanes, Plan
from .mounts import Mounts

KNOWN = 8  # routes from the pool that a rough solve is given
_CLEAR_LEAD, _ANY_LEAD = 1.02, 1.002  # times the best plan that is solved in full
_MOST_SOLVES = 4  # in a row


@dataclass
class _Entry:
    plan: Plan
    held: int  # against the pool's routes before this one
    is_solved: bool = False


class Screening(CuttingPlanes):
    """It shares the pool of `planes`. The plans that `best` returns may be a little overrated.

    A call of `best` with no holder begins a new search, in which the earlier plans take no part.
    """

    def __init__(self, planes: CuttingPlanes) -> None:
        super().__init__(planes.problem, planes.workers)
        self.pool = planes.pool
        self._entries: list[_Entry] = []
        self._first = 0  # entry of the present search

    @property
    def trials(self) -> int:
        return len(self._entries)

    def confirmed(self, progress: Progress) -> Plan:
        """The best plan of all searches, as a full solve gives it."""
        self._confirm(self._entries, _ANY_LEAD, progress, "Solving the best plans")
        solved = [entry for entry in self._entries if entry.is_solved]
        return self.with_trip(self._leader(solved).plan)

    def _winner(
        self, mounts: Mounts, sets: Ints, holder: Plan | None, progress: Progress, step: str
    ) -> Plan:
        bar, held = 0.0 if holder is None else holder.exposure, len(self.pool)
        self._first = self.trials if holder is None else self._first
        trials = [(mounts.sensors[one], self.cheapest(mounts, one, KNOWN), bar) for one in sets]
        outcomes = self.workers.map(estimate, trials, self.problem, progress, step)
        for (sensors, *_), (route, lines) in zip(trials, outcomes, strict=True):
            self._entries.append(_Entry(Plan(sensors, Weakest(route, route.exposure)), held))
            for xy in lines:
                self.learn(xy)
        self._confirm(self._entries[self._first :], _CLEAR_LEAD, progress, step)
        return self._leader(self._entries[self._first :]).plan

    def _confirm(self, entries: list[_Entry], lead: float, progress: Progress, step: str) -> None:
        """Solve their leader in full, for as long as it has such a lead over all that are."""
        for _ in range(_MOST_SOLVES):
            leader, solved = self._leader(entries), [e for e in self._entries if e.is_solved]
            if solved and not leader.plan.exposure > lead * self._leader(solved).plan.exposure:
                return
            progress(1.0, step)
            sensors, outcome = leader.plan
            leader.plan = self.solved(sensors, known=[line_of(outcome.route)])
            leader.is_solved = True

    def _leader(self, entries: list[_Entry]) -> _Entry:
        """The one whose plan does best against the whole pool."""
        while (entry := max(entries, key=lambda each: each.plan.exposure)).held < len(self.pool):
            (sensors, outcome), lines = entry.plan, [each.xy for each in self.pool[entry.held :]]
            route = cheapest(self._with(sensors), lines, outcome.route)
            entry.plan, entry.held = Plan(sensors, outcome._replace(route=route)), len(self.pool)
        return entry


def pays_to_screen(problem: Problem, new: Sensors) -> bool:
    """Whether a rough solve is far quicker than a full one: among jumps, on level ground."""
    scene = problem.scene.with_sensors(problem.scene.sensors + new)
    return scene.is_planar and not scene.too_late and scene.planar_cost.metric.has_jumps


def estimate(
    problem: Problem, trial: tuple[Sensors, list[Floats], float]
) -> tuple[Route, list[Floats]]:
    """The weakest route by a rough solve, and the lines that this found.

    A trial has new sensors, known routes with the cheapest first, and an exposure to beat. One
    route under that is enough.
    """
    (sensors, known, bar), routes = trial, []
    problem = replace(problem, settings=DRAFT).under(problem.scene.sensors + sensors)
    for route in solve_forward(problem).rough_routes(problem.starts, known):
        routes.append(route)
        if route.exposure < bar:
            break
    lines = [route.xy for route in routes if route.xy is not None]
    return cheapest(problem, known, weakest(routes)), lines
