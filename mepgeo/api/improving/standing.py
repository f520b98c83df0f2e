"""How well a site is protected, by its assessed rows, and whether that depends on a hairline."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...analysis.assessment import Questions, answer_if_off
from ...analysis.tolerance import may_be_off
from ...options.outputs import minimised
from ...parallel.workers import Workers
from ...util.progress import Progress
from ..assessing.rows import Row, question_of, row_on
from ..comparing.pairs import BETTER, WORSE, outcome_of

ROWS_IF_OFF = 3  # the weakest, which are solved again with their sensors off
_LEAST_GAIN = 1e-3  # as a share: a solve is no more exact
_NOTHING = 1e-9
_KEPT = 0.5  # of the strength, with the sensors off


def measure_of(row: Row) -> str:
    return row.measure or minimised(row.figures)


def protection_of(row: Row) -> float:
    return float(row.chance if row.measure else row.route.exposure)


def strength_of(row: Row) -> float:
    """What orders the rows: -ln(1 - chance), or else the exposure in seconds."""
    if row.trip is None:
        return math.inf
    if row.measure is None:
        return 0.0 if row.is_open else row.route.exposure / row.case.site.speed
    if row.chance < 1:
        return -math.log1p(-row.chance)
    return max(row.route.exposure, -math.log(np.finfo(float).epsneg))  # it has rounded to 1


def weakest_of(rows: Sequence[Row]) -> Row:
    return min(rows, key=strength_of)


def is_gain(before: float, after: float) -> bool:
    return after > before * (1 + _LEAST_GAIN) + _NOTHING


def is_better(before: Sequence[Row], after: Sequence[Row]) -> bool:
    """Whether the weakest row gains; or else another does, and the weakest does not lose."""
    old, new = weakest_of(before), weakest_of(after)
    if is_gain(strength_of(old), strength_of(new)):
        return True
    return outcome_of(old, new) != WORSE and BETTER in map(outcome_of, before, after)


def rows_if_off(rows: Sequence[Row], workers: Workers, progress: Progress) -> dict[Row, Row]:
    """Each row whose sensors could be mounted a little off, as it is when they are."""
    tried = [row for row in rows if may_be_off(row.problem.scene.sensors).any()]
    asked = [(at, row.route, row.horizon) for at, row in enumerate(tried)]
    shared, found = Questions([question_of(row.case) for row in tried], []), {}
    step = "Solving with sensors that are off"
    answers = workers.map(answer_if_off, asked, shared, progress, step)
    for row, answer in zip(tried, answers, strict=True):
        least = np.fmin(answer.p_interrupt, row.figures.get("p_interrupt", np.nan))
        found[row] = row_on(row.case, answer.attempts[0], row.required, least)
    return found


class Tolerance(NamedTuple):
    protection: float  # with the sensors a little off
    holds: bool


def tolerance_of(rows: Sequence[Row], workers: Workers, progress: Progress) -> Tolerance:
    weakest = sorted((row for row in rows if row.trip), key=strength_of)[:ROWS_IF_OFF]
    tried = [] if weakest[0].is_open else [row for row in weakest if not row.is_open]
    off = list(rows_if_off(tried, workers, progress).values())
    least = weakest_of([*weakest, *off])
    is_kept = strength_of(least) >= _KEPT * strength_of(weakest[0])
    return Tolerance(
        protection_of(least), is_kept and not any(it.is_open for it in (weakest[0], *off))
    )
