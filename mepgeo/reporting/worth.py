"""What each device is worth: the most that its loss costs in any row of the assessment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.assessment import Attempt, Questions
from ..analysis.failures import failures
from ..analysis.weakest import DRAFT, Weakest, cheapest, drafted
from ..analysis.worth import Estimates, screened
from ..api.assessing.rows import Row, question_of, row_on
from ..model.route import SAME, Route, track_of
from ..parallel.workers import Workers
from ..util.arrays import Floats, Ints
from ..util.progress import Progress, part

SOLVES = 40  # that are shared among the devices. The others are scored on a screened route.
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
    if len(rows) == 1 and count <= SOLVES:
        problem = replace(rows[0].plain, settings=DRAFT)
        outcomes = failures(problem, rows[0].route, device, workers, progress).outcomes
        return [Worth(_costliest([(rows[0], each)]), np.nan) for each in outcomes]
    asked, step = (
        Questions([question_of(row.case) for row in rows], []),
        "Solving without each sensor",
    )
    shared = (asked, [row.route for row in rows], device)
    found = workers.map(_screened, range(len(rows)), shared, part(progress, 0, 0.3), step)
    left, parts = np.array([each[:2] for each in found]).transpose(1, 0, 2)
    detections = -np.log1p(-np.nan_to_num([[row.detection] for row in rows]).clip(max=1 - 1e-12))
    fall = np.exp(-detections * left.clip(max=_HOPELESS)) - np.exp(-detections)
    rank = 0.01 * left - fall
    likeliest = np.argsort(rank, axis=0, kind="stable")[: max(SOLVES // max(count, 1), 1)]
    pairs = [pair for own in likeliest for pair in zip(own.tolist(), range(count), strict=True)]
    pairs = sorted((pair for pair in pairs if left[pair] < _HOPELESS), key=rank.item)
    chosen = set(pairs[:SOLVES])
    pairs = sorted(pair for pair in pairs if pair in chosen or left[pair] < 1 - _NOTICEABLE)
    trials = [(at, lost, found[at].tracks[lost], (at, lost) in chosen) for at, lost in pairs]
    solved = workers.map(_without, trials, shared, part(progress, 0.3, 1), step)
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


def _without(shared: _Shared, trial: tuple[int, int, Floats, bool]) -> Weakest:
    (questions, routes, device), (at, lost, track, is_solved) = shared, trial
    problem, known = questions.problem(at).without(device == lost), [track_of(routes[at]), track]
    if is_solved:
        return drafted(problem, known)
    route = cheapest(problem, known, routes[at])
    return Weakest(route, route.exposure, problem.scene.travelled(route))
