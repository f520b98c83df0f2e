"""Answers that follow the edits of a site: a draft, then the coverage, then the full answer."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import shapely

from ..analysis.assessment import Answer, Questions, answer
from ..analysis.weakest import DRAFT, Weakest
from ..errors import InputError
from ..gis.unchanged import keeping_reads
from ..inputs.located import NoSensorsError
from ..model.route import Route
from ..model.scene import Scene
from ..options.assessment import REQUIRED_CHANCE
from ..options.commands import ASSESSING
from ..options.detection import NIGHT
from ..options.inputs import GOAL, START
from ..options.routes import MAX_LENGTH, VIA
from ..options.target import TARGET
from ..parallel.threads import checking
from ..util.progress import Progress, part, silent
from ..util.reuse import Memo
from .arguments import Arguments
from .assessing import stages
from .assessing.cases import Case, alert_of_missing_responses, cases_of
from .assessing.drafts import EarlierRoute, draft_answer
from .assessing.rows import Row, question_of, rows_from, worst_of
from .assessing.stages import Stage, coverage_stage, route_stage
from .tables.paths import warn_of_misses

_READS = 64  # layers and rasters that are kept
_WORKED_OUT = ("scene", "speeds", "travel", "windows")  # of a site's memo: these go by no path
_BEYOND_DOUBT = 0.99  # of the least exposure that a route's error allows
_NEGLIGIBLE = 1e-3  # exposure


class Selection(NamedTuple):
    """None is as the site has it, and for the asset the weakest of all."""

    target: str | None = None
    asset: int | None = None  # from 0, among the features of the goal
    night: bool | None = None
    start: Sequence[float] | None = None  # in the site's CRS


@dataclass
class _Asset:
    """What the latest answers for one asset have left. Each accuracy prepares its own ground."""

    drafted_on: list[Scene] = field(default_factory=list)
    solved_on: list[Scene] = field(default_factory=list)
    routes: list[EarlierRoute] = field(default_factory=list)

    def drafted(self, case: Case, progress: Progress) -> list[Answer]:
        """One answer, or none if the asset is off open ground."""
        if case.problem is None:
            return []
        question = question_of(case)
        problem = replace(Questions([question], self.drafted_on).problem(0), settings=DRAFT)
        earlier = [route.within(case.site.frame) for route in self.routes]
        return [draft_answer(question._replace(problem=problem), earlier, progress)]

    def solved(self, case: Case, progress: Progress) -> list[Answer]:
        """As a fresh solve gives it: no earlier route has a say."""
        if case.problem is None:
            return []
        return [answer(Questions([question_of(case)], self.solved_on), 0, progress)]

    def keep(self, case: Case, *routes: Route | None) -> None:
        found = (route.xy for route in routes if route is not None)
        self.routes = [EarlierRoute(xy, case.site.frame) for xy in found if xy is not None]


class LiveSite:
    """A site that is being edited. It is read for each answer, and reuses all that still holds."""

    def __init__(self) -> None:
        self._reads, self._memo = Memo(most=_READS), Memo()
        self._assets: dict[int, _Asset] = {}
        self._weakest = 0  # the asset that was so when they were last compared

    @contextmanager
    def serving(self, check: Callable[[], object] = lambda: None) -> Iterator[None]:
        """A block in which unchanged files are not read again. `check` may raise to stop it."""
        with keeping_reads(self._reads), checking(check):
            yield

    def answers(
        self, values: Mapping[str, Any], choice: Selection, progress: Progress = silent
    ) -> Iterator[Stage]:
        """The stages "quick", "coverage" and "full", for the flat values of the command `solve`.

        The quick answer is for one asset. It comes again if another proves weaker.
        """
        progress(0.0, "Reading the site")
        chosen = {TARGET.name: choice.target, NIGHT.name: choice.night}
        given = dict.fromkeys(option.name for option in ASSESSING) | dict(values)
        arguments = Arguments.with_site(
            given | {n: it for n, it in chosen.items() if it is not None}
        )
        self._memo = self._memo.only(_WORKED_OUT)
        try:
            site = arguments.site(memo=self._memo)
        except NoSensorsError:
            facts = stages.choices_of(arguments, None)
            yield from _unsolved(stages.NO_SENSORS, arguments, facts, stages.NO_COVERAGE)
            return
        checked, goal = site._checked, arguments.layer(GOAL, required=False)
        facts = stages.choices_of(arguments, checked)
        if GOAL.kind.is_word(goal):
            raise InputError(f"A live route has no stops, so its goal cannot be {goal}. Draw one.")
        goal = None if goal is None else checked.read(goal, GOAL.name)
        if goal is None or not shapely.get_num_coordinates(goal.geometry).any():
            coverage = coverage_stage(checked, checked.scene())
            yield from _unsolved(stages.NO_GOAL, arguments, facts, coverage)
            return
        site._file |= {it.name: arguments[it] for it in (VIA, MAX_LENGTH)}  # to be warned of
        start = [tuple(choice.start)] if choice.start else arguments.layer(START, required=False)
        posed = partial(cases_of, site, start, goal, None, None, **arguments.solver())
        rows_of = partial(rows_from, required=REQUIRED_CHANCE.check(arguments[REQUIRED_CHANCE]))
        self._assets = {n: self._assets.get(n) or _Asset() for n in range(len(goal))}
        numbers = [n for n in self._assets if n == choice.asset] or list(self._assets)
        first = self._weakest if self._weakest in numbers else numbers[0]
        others, own = [n for n in numbers if n != first], self._assets[first]

        found = posed(progress=part(progress, 0.05, 0.05), only=[first])
        facts["assets"], (case,) = [asset.name for asset in found.assets], found.cases
        drafts = own.drafted(case, part(progress, 0.05, 0.2))
        (shown,) = (draft,) = rows_of([case], drafts, reviewed=False)
        own.keep(case, draft.route, *(each.rival for each in drafts))
        yield facts | route_stage("quick", [shown], len(numbers), len(others))
        progress(0.2, "Finding what the sensors see")
        yield coverage_stage(case.site, own.drafted_on[0] if drafts else case.site.scene())

        cases = posed(progress=part(progress, 0.3, 0.3), only=others).cases if others else []
        answers: dict[Case, list[Answer]] = {}
        for done, each in enumerate([*cases, case]):
            share = part(part(progress, 0.3, 1), done / len(numbers), (done + 1) / len(numbers))
            asset = self._assets[each.asset.number]
            answers[each] = asset.solved(each, share)
            (row,) = rows_of([each], answers[each], reviewed=False)
            route = _least_exposed(row, draft) if each is case else row.route
            asset.keep(each, route, *(it.rival for it in answers[each]))
            if each is not case and row.rank < shown.rank:
                shown, self._weakest = row, each.asset.number
                yield facts | route_stage("quick", [row], len(numbers), len(others) - done - 1)
        cases = sorted(answers, key=lambda each: each.asset.number)
        alert_of_missing_responses(found._replace(cases=cases))
        rows = rows_of(cases, [it for each in cases for it in answers[each]], reviewed=True)
        if others:
            self._weakest = worst_of(rows).case.asset.number
        yield facts | route_stage("full", rows, len(numbers))


def _least_exposed(full: Row, draft: Row) -> Route:
    """It is warned of if that is the draft's by far, since the full answer is then too high."""
    if draft.route.exposure < _BEYOND_DOUBT * full.route.least - _NEGLIGIBLE:
        warn_of_misses([Weakest(draft.route, full.route.exposure)], lambda _: full.case.label)
    return draft.route if draft.route.exposure < full.route.exposure else full.route


def _unsolved(status: str, arguments: Arguments, facts: Stage, coverage: Stage) -> Iterator[Stage]:
    yield facts | stages.stage_without_route("quick", status, arguments)
    yield coverage
    yield facts | stages.stage_without_route("full", status, arguments)
