"""The search for a plan on a site's own terms. The rows of its assessment are the threats."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import cast

import numpy as np

from ...analysis.placing.mounts import SensorType
from ...analysis.placing.offers import Plan, plan_of
from ...analysis.placing.search import PlanSearch
from ...analysis.placing.steps import in_order, needed
from ...analysis.placing.threats import Solved, Threat, strength
from ...analysis.placing.trials import PlanTrials
from ...errors import Cancelled
from ...inputs.catalogue import DETECTOR, SENSOR, Catalogue
from ...inputs.problem import CheckedProblem
from ...inputs.sensors.new import sensor_type_of
from ...inputs.sensors.timing import refuse_known
from ...inputs.target.motion import refuse_motion
from ...model.problem import Problem
from ...options.detection import SUREST
from ...options.inputs import CANDIDATES
from ...parallel.workers import Workers
from ...sensing.quantities import need_rates
from ...util.messages import alert, chance, figure, listing, money, muted
from ...util.progress import Progress, part
from ..assessing.cases import Case, Cases, case_on
from ..assessing.rows import Row, question_of
from ..proposals import in_detections
from ..site import Site
from .changes import CANCELLED, OUT_OF_TIME, Change, Planned, Terms
from .edits import changed_site
from .menus import as_steps, menu_of

_STAGES, _ON_THE_WAY = (0.0, 0.3), 0.2  # shares of the budget, and the effort for each
_SAME = 1e-3  # a share of the protection that is not worth a change
_HOPELESS, _CERTAIN = 0.01, 1 - 1e-6  # chances: nothing is spent to go beyond the second
_SEARCHING = 0.8  # of the time and of the progress; the rest is for the steps
_FEW_ROWS, _MOST_STEPS = 4, 12  # on a larger site or in a long plan, only so many steps are solved


class _OutOfTime(Exception):
    pass


def planned(
    site: Site,
    cases: Cases,
    rows: Sequence[Row],
    catalogue: Catalogue,
    terms: Terms,
    workers: Workers,
    progress: Progress,
) -> Planned:
    """`rows` are those of the site as it is. If the work is stopped, it gives the best so far."""
    began, rows = time.monotonic(), [row for row in rows if row.trip is not None]
    planner = _Planner(site, cases, rows, catalogue, terms, workers)

    def until(share: float, report: Progress) -> Progress:
        def timed(fraction: float, step: str) -> None:
            if time.monotonic() - began > share * terms.seconds:
                raise _OutOfTime
            report(fraction, step + planner.so_far())

        return timed

    stopped = None
    for work, report in (
        (planner.search, until(_SEARCHING, part(progress, 0, _SEARCHING))),
        (planner.finish, until(1.0, part(progress, _SEARCHING, 1))),
    ):
        try:
            work(report)
        except _OutOfTime:
            stopped = OUT_OF_TIME
        except (Cancelled, KeyboardInterrupt):
            return planner.result(CANCELLED)
    return planner.result(stopped)


class _Planner:
    def __init__(
        self,
        site: Site,
        cases: Cases,
        rows: Sequence[Row],
        catalogue: Catalogue,
        terms: Terms,
        workers: Workers,
    ) -> None:
        self._site, self._cases, self._catalogue, self._terms = site, cases, catalogue, terms
        self._rows = rows = sorted(rows, key=lambda row: -(row.case.site.target_height or 0))
        for row in rows:
            refuse_known(row.case.site.timing, "Improving a site")
            refuse_motion(row.case.site.target, "Improving a site")
        own, given = rows[0].case.site, terms.candidates
        self._read = None if given is None else own.read(given, CANDIDATES.name)
        models = [it.model for it in catalogue if it.kind == SENSOR]
        with muted():
            kinds = [[sensor_type_of(row.problem, it) for it in models] for row in rows]
        self._counts = own.counts_detections or any(it.kind == DETECTOR for it in catalogue)
        self._new = sum((it.sensor for it in kinds[0]), own.sensors[:0])
        self._counts |= need_rates(own.sensors + self._new)
        problems = [self._posed(row.case) for row in rows]
        self._menu = menu_of(problems, kinds[0], catalogue, self._read, terms)
        threats = [self._threat(*each) for each in zip(rows, problems, kinds, strict=True)]
        threats += [it._replace(is_off=True) for it in threats]
        self._changed = lru_cache(4 * len(rows))(self._changed_case)
        self._trials = PlanTrials(threats, self._menu.menu.offers(), workers, self._ground)
        self._search = PlanSearch(self._menu.menu, self._trials, terms.seed)
        self._chosen: Plan | None = None
        self._told: tuple[Plan, str] = ((), "")
        self._order: list[list[int]] = []
        self._steps: list[Plan] = []

    def _posed(self, case: Case) -> CheckedProblem:
        """In the unit that every plan can be measured in, and with the candidates' ground."""
        problem = cast(CheckedProblem, case.problem)
        if self._read is not None and problem.site.terrain.layers:
            wider = problem.site.reaching(problem.scene, problem.site.local(self._read).geometry)
            problem = replace(problem, scene=wider)
        return in_detections(problem, self._new) if self._counts else problem

    def _threat(self, row: Row, problem: CheckedProblem, kinds: Sequence[SensorType]) -> Threat:
        site, question = (
            problem.site,
            question_of(replace(row.case, site=problem.site, problem=problem)),
        )
        if np.isnan(question.rate):  # a tag's pings go by exposure
            question = question._replace(response=None, rate=site.rate or np.nan)
        stock = sum((it.sensor for it in kinds), problem.scene.sensors)
        chances = np.array([it.pd(site) for it in self._catalogue])
        return Threat(
            question,
            site.with_rates(stock) if self._counts else stock,
            -np.log1p(-chances.clip(max=SUREST)),
            np.array([it.delay(site) for it in self._catalogue]),
        )

    def _ground(self, lines: Plan, threat: int) -> Problem:
        return self._changed(lines, threat % len(self._rows))

    def _changed_case(self, lines: Plan, row: int) -> Problem:
        case, offers = self._rows[row].case, self._trials.offers
        changes = list(self._menu.changes(offers, as_steps(offers, lines)))
        with muted():
            site = changed_site(self._site, self._catalogue, changes)
            return self._posed(case_on(site, case, self._cases)).for_other_sensors()

    def _begin(self) -> None:
        present = {}
        for at, row in enumerate(self._rows):
            if row.case.site.counts_detections == self._counts:
                value = self._trials.threats[at].per_exposure * row.route.exposure
                if "p_interrupt" in row.figures:
                    value = strength(row.chance)
                value *= not row.travelled.is_unseen
                horizon = row.problem.scene.too_late if row.horizon is None else row.horizon
                present[at] = Solved(
                    value, row.route, horizon if row.problem.scene.too_late else None
                )
        self._trials.begin(present)

    def search(self, progress: Progress) -> None:
        trials, terms, search = self._trials, self._terms, self._search
        trials.tick = lambda: progress(0.0, "Looking for a better plan")
        self._begin()
        if terms.until_chance is not None:
            search.cheapest(self._target, terms.budget, progress)
            return
        least = self._menu.menu.least_price
        sums = (terms.budget * share * (terms.budget * share >= 2 * least) for share in _STAGES)
        stages = dict.fromkeys(sums, _ON_THE_WAY) | {terms.budget * (terms.budget >= least): 1.0}
        ends = np.cumsum([0, *stages.values()]) / sum(stages.values())
        for (budget, effort), low, high in zip(stages.items(), ends, ends[1:], strict=False):
            best = search.best_within(budget, effort, part(progress, low, high), self._target)
        while trials.value(best) <= (1 + _SAME) * trials.value(()) and self._sets_aside():
            best = search.best_within(terms.budget, 0.5, part(progress, 1, 1))

    @property
    def _target(self) -> float:
        wanted = self._terms.until_chance or (_CERTAIN if self._rows[0].measure else None)
        return np.inf if wanted is None else (1 + _SAME) * strength(wanted)

    def _sets_aside(self) -> bool:
        """Where no plan gains, the rows with nothing to lose make way for the others."""
        trials, count = self._trials, len(self._rows)
        rows = [it for it in trials.counted if it < count]
        least = strength(_HOPELESS) if self._has_chances else 0.0
        lost = [it for it in rows if it in trials.active and trials.solved[()][it].value <= least]
        if not lost or len(lost) == len(rows):
            return False
        labels = listing([f"“{self._rows[it].case.label}”" for it in lost])
        alert(f"No plan was found that helps {labels}, so the plan is for the other rows.")
        trials.count_only([it for it in trials.counted if it % count not in lost])
        return True

    def _leader(self) -> Plan:
        """The cheapest that is as good as the best. One that has met every threat comes first."""
        trials, budget = self._trials, self._terms.budget * (1 + 1e-12)
        if () not in trials.solved:
            return ()
        present, cost = (1 + _SAME) * trials.value(()), trials.offers.cost
        if present >= self._target:
            return ()
        better = [it for it in trials.solved if trials.value(it) > present and cost(it) <= budget]
        better = list(filter(trials.is_confirmed, better)) or better
        enough = min((1 - _SAME) * max(map(trials.value, better), default=0), self._target)
        enough = self._target if any(trials.value(it) >= self._target for it in better) else enough
        good = (it for it in better if trials.value(it) >= enough)
        return min(good, key=lambda it: (cost(it), len(it)), default=())

    def finish(self, progress: Progress) -> None:
        trials, offers = self._trials, self._trials.offers
        trials.tick = lambda: progress(0.0, "Checking that each change is needed")
        while True:
            value = trials.value(plan := self._leader())
            if not plan or min(trials.confirmed(plan), trials.exactly(plan)) >= value:
                break
        self._chosen = plan
        target = self._target if value >= self._target else (1 - _SAME) * value
        plan = needed(trials, plan, target, lambda it: setattr(self, "_chosen", it))
        steps, rows = as_steps(offers, in_order(trials, plan)), range(len(self._rows))
        spent = -np.inf
        for done in range(1, len(steps)):
            trials.tick = lambda: progress(0.5 + 0.5 * done / len(steps), "Solving each step")  # noqa: B023
            own = plan_of(row for step in steps[:done] for row in step)
            is_short = len(steps) <= 2 * _MOST_STEPS and len(rows) <= _FEW_ROWS
            is_far = offers.cost(own) >= spent + offers.cost(plan) / _MOST_STEPS
            if is_short or (is_far and offers.price(steps[done]).any()):
                trials.confirmed(own, [it for it in rows if it in trials.counted])
                self._steps.append(own)
                spent = offers.cost(own)
        self._order = steps

    @property
    def _has_chances(self) -> bool:
        return not np.isnan(self._trials.threats[0].question.rate)

    def _changes(self, steps: Sequence[Sequence[int]]) -> tuple[list[Change], bool]:
        """They come with whether the site then has chances, which a detector gives it."""
        changes = list(self._menu.changes(self._trials.offers, steps))
        with muted():
            site = changed_site(self._site, self._catalogue, changes)
        return changes, site._checked.rate is not None

    def _protection(self, plan: Plan, as_chance: bool) -> float:
        """That of the worst row, with any that were set aside."""
        trials, rows = self._trials, range(len(self._rows))
        found = {at: trials.solved[()][at].value for at in rows if at not in trials.counted}
        found |= {at: value for at, value in trials.assured(plan).items() if at in rows}
        value, threat = min(((value, at) for at, value in found.items()), default=(np.nan, 0))
        if as_chance:
            return -float(np.expm1(-value))
        own = trials.threats[threat]
        rate = np.median(own.stock.rate) if self._counts else 1.0
        return value * own.problem.scene.motion.speed / float(rate)

    def so_far(self) -> str:
        """The best plan, in a few words."""
        offers = self._trials.offers
        if (plan := self._search.so_far) != self._told[0]:
            value = self._protection(plan, as_chance := self._changes(as_steps(offers, plan))[1])
            words = (
                f"a chance of {chance(value)}" if as_chance else f"an exposure of {figure(value)}"
            )
            self._told = plan, f" (so far {words}, for {money(offers.cost(plan))})" * bool(plan)
        return self._told[1]

    def result(self, stopped: str | None) -> Planned:
        trials, offers = self._trials, self._trials.offers
        if not (plan := self._leader() if self._chosen is None else self._chosen):
            return Planned([], [], [], stopped)
        steps = self._order or as_steps(offers, in_order(trials, plan))
        changes, as_chance = self._changes(steps)
        stages = [
            plan_of(row for step in steps[: at + 1] for row in step) for at in range(len(steps))
        ]
        known = {*filter(trials.is_confirmed, trials.solved), *self._steps, plan}
        figures = {it: self._protection(it, as_chance) for it in known}
        curve, last = [(0.0, figures.get((), 0.0))], (offers.cost(plan), figures[plan])
        for cost, value in sorted(
            ((offers.cost(it), figures[it]) for it in known), key=lambda it: (it[0], -it[1])
        ):
            if cost < last[0] and (1 + _SAME) * curve[-1][1] < value < last[1]:
                curve.append((cost, value))
        return Planned(
            changes, [figures.get(it, np.nan) for it in stages], [*curve[1:], last], stopped
        )
