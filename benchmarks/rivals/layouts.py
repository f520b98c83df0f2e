"""Two common ways to spend a budget on sensors: the most gain each time, and the most ground."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mepgeo.analysis.weakest import drafted
from mepgeo.model.problem import Problem
from mepgeo.model.route import line_of

from ..independent.problem import Array

_WORTHWHILE = 1.002  # times the exposure


class Choices(NamedTuple):
    """The problem's sensors are all that may be used. The first are those that stand there now."""

    problem: Problem
    existing: int
    prices: Array
    replaces: Sequence[int]  # the existing sensor of which each is another aim, or -1

    def with_one(self, rows: list[int], new: int) -> list[int]:
        old = self.replaces[new]
        return [it for it in rows if old < 0 or self.replaces[it] != old] + [new]

    def affordable(self, rows: list[int], budget: float) -> list[int]:
        left = budget - self.prices[rows].sum()
        return [it for it in np.flatnonzero(self.prices <= left).tolist() if it not in rows]


def greedy(choices: Choices, budget: float) -> list[int]:
    """Each step takes the change that raises the minimal exposure most for its price.

    Free aims come first. If no one sensor raises it, that which sees most of the route is taken.
    """
    problem, sensors = choices.problem, choices.problem.scene.sensors
    alone = [problem.scene.with_sensors(sensors[[row]]) for row in range(len(sensors))]
    seen: list[list[float]] = []  # what each sensor gives each route that is known

    def solved(rows: list[int]) -> float:
        route, _, trip = drafted(problem.under(sensors[rows]))
        seen.append([each.exposure(line_of(route)) for each in alone])
        return 0.0 if trip is None or trip.is_unseen else route.exposure

    rows = list(range(choices.existing))
    while others := choices.affordable(rows, budget):
        present, known = solved(rows), dict[int, float]()
        own, prices = np.array(seen[-1]), np.maximum(choices.prices[others], 1e-6)
        while True:  # a known route bounds each change, so most need no solve
            table = np.array(seen)
            bounds = [table[:, choices.with_one(rows, it)].sum(axis=1).min() for it in others]
            values = np.array(
                [known.get(it, bound) for it, bound in zip(others, bounds, strict=True)]
            )
            gains = np.where(values > _WORTHWHILE * present + 1e-3, values - present, 0) / prices
            if not gains.any() or (best := others[gains.argmax()]) in known:
                break
            known[best] = solved(choices.with_one(rows, best))
        if not gains.any():
            gains = own[others] / prices * (choices.prices[others] > 0)
        if not gains.any():
            break
        rows = choices.with_one(rows, others[gains.argmax()])
    return rows


def most_covered(choices: Choices, budget: float) -> list[int]:
    """Each step takes the change that brings most further ground into view for its price."""
    scene = choices.problem.scene
    low, high = np.reshape(scene.area.bounds, (2, 2))
    xy = low + (high - low) * (np.indices((120, 120)).reshape(2, -1).T + 0.5) / 120
    sees = np.array([shapely.contains_xy(each, *xy.T) for each in scene.coverage()])
    rows = list(range(choices.existing))
    while others := choices.affordable(rows, budget):
        covered = [sees[choices.with_one(rows, it)].any(axis=0).sum() for it in others]
        gains = (np.array(covered) - sees[rows].any(axis=0).sum()).clip(min=0)
        if not gains.any():
            break
        rows = choices.with_one(
            rows, others[(gains / np.maximum(choices.prices[others], 1e-6)).argmax()]
        )
    return rows
