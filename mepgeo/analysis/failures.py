"""The minimal exposure when each sensor fails.

Taking sensors away never raises the minimal exposure. So if a solve without a whole group of
them finds it unchanged, that proves that none of them matters alone. Every other sensor gets a
solve of its own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Flags, Floats, Ints
from ..executors.workers import Workers
from ..progress import Progress, part, silent
from ..solver.search import Route
from .question import SAME, Outcome, Question, line_of

_IDLE = 1e-6  # a device with no greater share of the present path is first tried in a group
_SMALLEST_GROUP = 3


class Failures(NamedTuple):
    """An entry for each device."""

    share: Floats  # of the present path's exposure
    outcomes: list[Outcome]
    solved: Flags  # by a solve of its own


def failures(
    question: Question, present: Route, device: Ints, workers: Workers, progress: Progress = silent
) -> Failures:
    """`device` numbers, from 0, the unit that each sensor fails with."""
    sensors, count, xy = question.scene.sensors, int(device.max()) + 1, line_of(present)
    parts = np.bincount(device, question.scene.intensity.shares(xy), count)
    share = parts / present.exposure if present.exposure else parts
    outcomes, solved = [Outcome(present, present.exposure)] * count, np.zeros(count, bool)

    alone = share > _IDLE
    if question.area_for is not None:
        alone |= [question.moves_area(sensors[device != i]) for i in range(count)]
    places = shapely.points(sensors.xy[np.unique(device, return_index=True)[1]])
    outward = np.argsort(shapely.distance(places, shapely.linestrings(xy)), kind="stable")
    idle = outward[~alone[outward]]
    # Each group is spread over the site: the loss of a whole district would open a route.
    stride = math.isqrt(len(idle))
    groups = [idle[first::stride] for first in range(stride)] if present.exposure else []
    groups = [*np.flatnonzero(alone)[:, None], *_worth_testing(groups)]

    shared, low = (question, device, xy), 0.0
    while groups:
        high = 1 - (1 - low) * 0.5 * sum(len(group) > 1 for group in groups) / len(groups)
        step = "Solving without each sensor"
        results = workers.map(_without, groups, shared, part(progress, low, high), step)
        halves = []
        for group, outcome in zip(groups, results, strict=True):
            if len(group) == 1:
                outcomes[group[0]], solved[group[0]] = outcome, True
            elif not outcome.route.exposure >= (1 - SAME) * present.exposure:
                halves += np.array_split(group, 2)
        groups, low = _worth_testing(halves), high
    return Failures(share, outcomes, solved)


def _worth_testing(groups: Sequence[Ints]) -> list[Ints]:
    """The groups, with the smallest broken up."""
    return [
        piece
        for group in groups
        for piece in ([group] if len(group) >= _SMALLEST_GROUP else group[:, None])
    ]


def _without(shared: tuple[Question, Ints, Floats], group: Ints) -> Outcome:
    question, device, present = shared
    if len(group) > 1:  # the proof is about the area that each member's loss leaves
        question = Question(question.scene, question.goal, question.starts, question.settings)
    return question.under(question.scene.sensors[~np.isin(device, group)]).answer([present])
