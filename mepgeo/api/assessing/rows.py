"""The record of an assessment: a row for each case, from which every figure is taken."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from ...analysis.assessment import Answer, Attempt, Question, Questions, answer
from ...analysis.guards import Race
from ...errors import UnreachableError
from ...gis.write.vectors import features
from ...inputs.problem import CheckedProblem
from ...model.itinerary import Itinerary
from ...model.problem import Problem
from ...model.route import NO_ROUTE, OK, UNREACHABLE, Route
from ...options.assessment import REQUIRED_CHANCE
from ...options.outputs import FIGURES, OF_RESPONSE
from ...parallel.workers import Workers
from ...util.language import N_
from ...util.messages import chance, muted, warn
from ...util.progress import Progress
from ..tables.lines import paths_to_user
from ..tables.paths import checked_paths, path_columns
from ..tables.races import rate_of_first_detection, response_columns
from ..tables.trips import Verdict, fades_without_limit, finding_of, is_averaged, verdict_of
from .cases import Case

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MEASURES = {
    "p_interrupt": N_("Chance of interruption"),
    "p_timely": N_("Chance of detection in time"),
    "p_detect": N_("Chance of detection"),
}
CHANCES = tuple(MEASURES)
"""A row is judged by the first of these that it has."""
_OF_A_PATH = ("exposure", "length_m", "error_estimate")


@dataclass(frozen=True, eq=False)
class Row:
    case: Case
    status: str
    note: str = ""  # why it has no route
    figures: dict[str, Any] = field(default_factory=dict)  # its columns that are not empty
    route: Route = NO_ROUTE
    trip: Itinerary | None = None
    race: Race | None = None
    required: float = 0.0  # chance
    horizon: float | None = None  # as its `Answer` has it

    @property
    def problem(self) -> CheckedProblem:
        return cast(CheckedProblem, self.case.problem)

    @property
    def travelled(self) -> Itinerary:
        return cast(Itinerary, self.trip)

    @property
    def plain(self) -> Problem:
        """For the analyses that solve it again."""
        return self.problem.for_other_sensors()

    @property
    def weakness(self) -> tuple[float, ...]:
        """Among the starts of one case, as `solve` ranks them."""
        heard = self.detection if self.case.site.pings else 0.0
        return heard, self.route.exposure, self.figures["length_m"]

    @property
    def detection_measure(self) -> str | None:
        return next((name for name in ("p_timely", "p_detect") if name in self.figures), None)

    @property
    def detection(self) -> float:
        """The chance of it, in time for any response."""
        return self.figures[self.detection_measure] if self.detection_measure else np.nan

    @property
    def counts_time_in_view(self) -> bool:
        """Whether that says anything of the sensors."""
        scene = self.problem.scene
        is_faint = self.is_open and not (self.trip and self.trip.is_unseen)
        is_endless = fades_without_limit(scene.sensors) or scene.background is not None
        return not (is_faint or is_endless or is_averaged(self.case.site, scene.sensors))

    @cached_property
    def verdict(self) -> Verdict | None:
        return self.trip and verdict_of(self.case.site, self.trip)

    @property
    def measure(self) -> str | None:
        return next((name for name in CHANCES if name in self.figures), None)

    @property
    def chance(self) -> float:
        return self.figures[self.measure] if self.measure else np.nan

    @property
    def is_open(self) -> bool:
        return self.verdict is not None and self.verdict.is_open

    @property
    def is_weak(self) -> bool:
        return self.is_open or self.chance < self.required

    @property
    def rank(self) -> tuple[float, ...]:
        """The worst row has the least. Exposure is per second, so that targets can be compared."""
        if self.trip is None:
            return (np.inf,)
        site, worth = self.case.site, np.nan_to_num(self.case.asset.value)
        seen = self.route.exposure / (1.0 if site.counts_detections else site.speed)
        rounded = float(f"{0.0 if self.is_open else seen:.3g}")
        share = round(float(np.nan_to_num(self.chance)), 3)
        return not self.is_weak, share, rounded, -worth, self.figures["duration_s"]

    def finding(self, is_alone: bool) -> str:
        case = self.case
        if self.trip is None:
            return self.note
        origin = f" to “{case.asset.name}”" + (f" for a {case.target}" if case.target else "")
        words = finding_of(
            case.site, self.trip, "" if is_alone else origin, sensors=self.problem.scene.sensors
        )
        if "p_interrupt" in self.figures:
            words += f" The chance of interruption is {chance(self.figures['p_interrupt'])}."
        return words


def worst_of(rows: Sequence[Row]) -> Row:
    return min(rows, key=lambda row: row.rank)


def rows_of(
    cases: Sequence[Case],
    required: float | None,
    workers: Workers,
    progress: Progress,
    reviewed: bool = True,
) -> list[Row]:
    """If they are `reviewed`, each gives the warnings of a solve."""
    asked = [question_of(case) for case in cases if case.problem]
    step = "Solving for each asset, target and condition"
    answers = workers.map(answer, range(len(asked)), Questions(asked, []), progress, step)
    return rows_from(cases, answers, required, reviewed)


def rows_from(
    cases: Sequence[Case], answers: Sequence[Answer], required: float | None, reviewed: bool
) -> list[Row]:
    """There is an answer for each case that has a problem."""
    required = float(REQUIRED_CHANCE.default) if required is None else required
    rows, remaining = [], iter(answers)
    for case in cases:
        if case.problem is None:
            rows.append(Row(case, case.status, case.fault))
            continue
        attempts, least, horizon, _ = next(remaining)
        fault = _review(case, attempts, len(cases) > 1) if reviewed else ""
        found = [row_on(case, it, required, least) for it in attempts if it.trip is not None]
        response = _filled({"response_s": case.problem.times.response[0]})
        lost = Row(case, UNREACHABLE, fault, response)
        rows.append(
            replace(min(found, key=lambda row: row.weakness, default=lost), horizon=horizon)
        )
    return rows


def question_of(case: Case) -> Question:
    problem = cast(CheckedProblem, case.problem)
    response = problem.times.at(0, case.site.detection)
    plain = problem.for_other_sensors()
    known = None if np.isnan(response.time) else response
    return Question(plain, known, rate_of_first_detection(case.site))


def _review(case: Case, attempts: Sequence[Attempt], is_one_of_many: bool) -> str:
    """Returns why the asset cannot be reached, if it cannot."""
    routes, trips, fault = [it.route for it in attempts], [it.trip for it in attempts], ""
    with muted() as notes:
        try:
            checked_paths(cast(CheckedProblem, case.problem), routes, trips)
        except UnreachableError as reason:
            warn(fault := str(reason))
    for message, kind in notes.items():
        warn(f"{case.label}. {message}" if is_one_of_many else message, kind)
    return fault


def row_on(case: Case, attempt: Attempt, required: float, p_interrupt: float = np.nan) -> Row:
    """`p_interrupt` is the least of any other routes."""
    route, trip, race = attempt
    columns = path_columns(case.site, [route], [trip]) | response_columns([race])
    figures = {name: column[0] for name, column in columns.items() if name != "status"}
    figures["p_interrupt"] = np.fmin(figures["p_interrupt"], p_interrupt)
    return Row(case, OK, "", _filled(figures), route, trip, race, required)


def _filled(figures: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in figures.items() if pd.notna(value)}


def rows_table(rows: Sequence[Row]) -> GeoDataFrame:
    """Each asset's rows are together."""
    rows = sorted(rows, key=lambda row: row.case.asset.number)

    def note(row: Row) -> str | None:
        unnamed = "" if row.case.asset.is_named else "This asset has no name. Give it one."
        return f"{row.note} {unnamed}".strip() or None

    words = {
        "asset": [row.case.asset.name for row in rows],
        "target": [row.case.target for row in rows],
        "condition": [row.case.condition for row in rows],
        "status": [row.status for row in rows],
        "verdict": [row.verdict and row.verdict.value for row in rows],
    }
    columns: dict[str, Any] = {name: pd.array(own, object) for name, own in words.items()}
    columns["weak"] = np.array([row.is_weak for row in rows], bool)
    filled = {name for row in rows for name in row.figures} | {*_OF_A_PATH, *OF_RESPONSE}
    for name in filter(filled.__contains__, (*_OF_A_PATH, *FIGURES)):
        own = np.array([row.figures.get(name, np.nan) for row in rows], float)
        columns[name] = pd.array(own, "Int64") if name in ("breaches", "cusps") else own
    columns["value"] = np.array([row.case.asset.value for row in rows], float)
    columns["note"] = pd.array(list(map(note, rows)), object)
    lines = np.full(len(rows), None)
    for at, row in enumerate(rows):
        if row.trip is not None:
            (lines[at],) = paths_to_user(row.case.site, row.problem.scene, [row.route])
    return features(columns, lines, rows[0].case.site.frame.crs)


def finding_of_rows(rows: Sequence[Row]) -> str:
    worst, weak = worst_of(rows), sum(row.is_weak for row in rows)
    lost = sum(row.case.problem is None for row in rows)
    words = (
        worst.finding(len(rows) == 1)
        if worst.trip or len(rows) == 1
        else "No asset can be reached."
    )
    if len(rows) > 1 and worst.trip:
        words += f" Of the {len(rows)} rows, {weak or 'none'} {'are' if weak > 1 else 'is'} weak."
    if lost and len(rows) > 1:
        words += f" {lost} could not be assessed, as the asset is not on open ground."
    return words


def assumptions_of(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(each for row in rows for each in row.case.site.assumptions))
