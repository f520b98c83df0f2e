"""What each device is worth: the most that its loss costs in any row of the assessment."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.assessment import Attempt, Questions
from ..analysis.failures import failures
from ..analysis.weakest import Weakest, drafted
from ..analysis.worth import Estimates, screened
from ..api.assessing.rows import Row, question_of, row_on
from ..model.route import SAME, Route, track_of
from ..parallel.workers import Workers
from ..util.arrays import Ints
from ..util.progress import Progress, part

_SOLVES = 40  # that are shared among the devices, though each gets at least one
_HOPELESS = 1.5  # times a row's exposure: a route that is screened so high will not undercut it
_NOTICEABLE = 5e-4  # of the exposure

_Shared = tuple[Questions, Sequence[Route], Ints]


class Loss(NamedTuple):
    """A row, and the same without one device."""

    row: Row
    without: Row

    @property
    def drop(self) -> float:
        return 1 - self.without.route.exposure / self.row.route.exposure

    @property
    def opens(self) -> bool:
        return self.without.is_open and not self.row.is_open

    @property
    def cost(self) -> tuple[bool, float, float]:
        fall = np.nan_to_num(self.row.detection - self.without.detection)
        return self.opens, round(float(fall), 3), self.drop if self.drop > SAME else 0.0


class Worth(NamedTuple):
    loss: Loss | None  # None if it costs nothing in any row
    part: float  # the most that it gives of any route's exposure; NaN if that was not sought


def worth_of(
    rows: Sequence[Row], device: Ints, workers: Workers, progress: Progress
) -> list[Worth]:
    """For rows that are not unseen. `device` numbers the unit of each sensor and detector."""
    count = int(device.max(initial=-1)) + 1
    if len(rows) == 1:
        outcomes = failures(rows[0].plain, rows[0].route, device, workers, progress).outcomes
        return [Worth(_costliest([(rows[0], each)]), np.nan) for each in outcomes]
    asked, step = (
        Questions([question_of(row.case) for row in rows], []),
        "Solving without each sensor",
    )
    shared = (asked, [row.route for row in rows], device)
    found = workers.map(_screened, range(len(rows)), shared, part(progress, 0, 0.3), step)
    left, parts = np.array(found).transpose(1, 0, 2)
    detections = -np.log1p(-np.nan_to_num([[row.detection] for row in rows]).clip(max=1 - 1e-12))
    fall = np.exp(-detections * left.clip(max=_HOPELESS)) - np.exp(-detections)
    likeliest = np.argsort(0.01 * left - fall, axis=0, kind="stable")[
        : max(_SOLVES // max(count, 1), 1)
    ]
    pairs = [
        (at, lost) for own in likeliest for lost, at in enumerate(own) if left[at, lost] < _HOPELESS
    ]
    pairs.sort()
    solved = workers.map(_without, pairs, shared, part(progress, 0.3, 1), step)
    tried: list[list[tuple[Row, Weakest]]] = [[] for _ in range(count)]
    for (at, lost), outcome in zip(pairs, solved, strict=True):
        tried[lost].append((rows[at], outcome))
    return list(map(Worth, map(_costliest, tried), parts.max(axis=0)))


def _costliest(tried: Sequence[tuple[Row, Weakest]]) -> Loss | None:
    losses = [
        Loss(row, row_on(row.case, Attempt(outcome.route, outcome.trip), row.required))
        for row, outcome in tried
        if outcome.trip is not None
    ]
    real = (loss for loss in losses if loss.drop >= _NOTICEABLE)
    return max(real, key=lambda loss: loss.cost, default=None)


def _screened(shared: _Shared, at: int) -> Estimates:
    questions, routes, device = shared
    return screened(questions.problem(at), routes[at], device)


def _without(shared: _Shared, pair: tuple[int, int]) -> Weakest:
    (questions, routes, device), (at, lost) = shared, pair
    return drafted(questions.problem(at).without(device == lost), [track_of(routes[at])])
