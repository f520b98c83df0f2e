"""The minimal exposure when each sensor fails.

Taking sensors away never raises the minimal exposure. So if a solve without a whole group of
them finds it unchanged, that proves that none of them matters alone. Every other sensor gets a
solve of its own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ..model.problem import Problem
from ..model.route import SAME, Route, line_of, track_of
from ..model.settings import Settings
from ..parallel.workers import Workers
from ..util.arrays import Flags, Floats, Ints
from ..util.progress import Progress, part, silent
from .weakest import Weakest, find_weakest, solve_forward

_IDLE = 1e-6  # a device with no greater share of the present path is first tried in a group
_SMALLEST_GROUP = 3
_CELLS = 160_000  # in which unseen ground is counted


class Failures(NamedTuple):
    """An entry for each device."""

    share: Floats  # of the present path's exposure
    outcomes: list[Weakest]
    solved: Flags  # by a solve of its own


def failures(
    problem: Problem, present: Route, device: Ints, workers: Workers, progress: Progress = silent
) -> Failures:
    """`device` numbers, from 0, the unit that each sensor fails with, and then each detector."""
    scene, count, xy = problem.scene, int(device.max(initial=-1)) + 1, line_of(present)
    sensors, parts = scene.sensors, np.bincount(device, scene.shares(scene.trip_of(present)), count)
    share = parts / present.exposure if present.exposure else parts
    outcomes, solved = [Weakest(present, present.exposure)] * count, np.zeros(count, bool)

    alone = share > _IDLE
    if problem.area_for is not None:
        alone |= [problem.moves_area(sensors[device[: len(sensors)] != i]) for i in range(count)]
    places = np.append(shapely.points(sensors.xy), scene.detectors.shapes)
    places = places[np.unique(device, return_index=True)[1]]
    outward = np.argsort(shapely.distance(places, shapely.linestrings(xy)), kind="stable")
    idle = outward[~alone[outward]]
    # Each group is spread over the site: the loss of a whole district would open a route.
    stride = math.isqrt(len(idle))
    groups = [idle[first::stride] for first in range(stride)] if present.exposure else []
    groups = [*np.flatnonzero(alone)[:, None], *_worth_testing(groups)]

    shared, low = (problem, device, track_of(present)), 0.0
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


def openings(
    problem: Problem, device: Ints, workers: Workers, progress: Progress = silent
) -> Floats:
    """The square metres that each device's loss adds to the ground with an unseen way to the goal.

    Only a device that watches the edge of that ground can add any.
    """
    scene, count = problem.scene, int(device.max(initial=-1)) + 1
    west, south, east, north = scene.area.bounds
    cell = math.sqrt((east - west) * (north - south) / _CELLS)
    xy = np.mgrid[west + cell / 2 : east : cell, south + cell / 2 : north : cell].reshape(2, -1).T
    problem = replace(problem, area_for=None, settings=Settings("draft"))
    unseen = solve_forward(problem).rough(xy) == 0
    open_ground = shapely.STRtree(shapely.points(xy[unseen]))
    # Against a deadline or in the air, any loss may open ground far away.
    near = np.arange(len(device))
    if not (scene.is_timed or scene.is_flown):
        watching = open_ground.query(scene.coverage(), "dwithin", 2 * cell)[0]
        near = np.append(watching, near[len(scene.sensors) :])
    tried, opens = np.unique(device[near]), np.zeros(count)
    shared, step = (problem, device, xy[~unseen]), "Solving without each sensor"
    opens[tried] = workers.map(_opened, list(tried), shared, progress, step)
    return opens * cell**2


def _opened(shared: tuple[Problem, Ints, Floats], lost: int) -> int:
    problem, device, xy = shared
    return int((solve_forward(problem.without(device == lost)).rough(xy) == 0).sum())


def _worth_testing(groups: Sequence[Ints]) -> list[Ints]:
    """The groups, with the smallest broken up."""
    return [
        piece
        for group in groups
        for piece in ([group] if len(group) >= _SMALLEST_GROUP else group[:, None])
    ]


def _without(shared: tuple[Problem, Ints, Floats], group: Ints) -> Weakest:
    problem, device, present = shared
    if len(group) > 1:  # the proof is about the area that each member's loss leaves
        problem = replace(problem, area_for=None)
    return find_weakest(problem.without(np.isin(device, group)), [present])
