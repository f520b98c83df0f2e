"""One pass of refinement: the sweep's own scheme, in a narrow tube round a trip.

Each vertex is offered two other places, each at three times. Going back from the goal, the least
exposure to come is found for each offer, interpolating in time. Going forward, the trips that this
favours are followed with exact times. So the result is lawful, and never worse than the trip was.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...compiling.jit import by_reference, inline, inner, kernel
from ...model.pace import tolls_along
from ...model.terrain_cost import Resolution, Step
from ...model.timed_cost import TimedMetric, TimedWork, cut_into_legs, exposure_between, survey
from ...util.arrays import Floats
from ...util.geometry import norm
from ..domain.walls import Walls, is_clear

EXACT = 1e-9  # metres of time by which rounding may make a step too fast
# Columns of a label: the best trip so far to an offer. Label 3 is at the trip's own vertex.
_TIME, _COST, _KEY, _FROM = range(4)
_OWN = 3


@by_reference
class TimedPricer(NamedTuple):
    """All that the cost of a trip depends on."""

    metric: TimedMetric
    walls: Walls
    resolution: Resolution
    floor: float  # an intensity that is added everywhere, so that the earlier of equals wins
    leeway: float  # the latest time at the start
    deadline: float
    lateness: float  # the price of each metre of time after that


@inner
def _surveyed(pricer: TimedPricer, work: TimedWork, step: Step, most: float) -> tuple[int, float]:
    """The legs of a step and its least time. That is infinity if it is over `most`, or barred."""
    x, y, dx, dy = step
    if (dx or dy) and not is_clear(pricer.walls, x, y, x + dx, y + dy):
        return 0, np.inf
    count, least = cut_into_legs(pricer.metric.terrain, work.met, work.legs, step)
    is_usable = least <= most and survey(pricer.metric, work, step, count, pricer.resolution, True)
    return count, least if is_usable else np.inf


@inline
def _cost(
    pricer: TimedPricer,
    work: TimedWork,
    step: Step,
    legs: tuple[int, float],
    early: float,
    late: float,
) -> float:
    """That of the step last surveyed. Length has a small price too, so unseen ways are straight."""
    surveyed, times = (work.legs[: legs[0]], work.views, step), (early, late - early - legs[1])
    own = exposure_between(work.watch, surveyed, times, pricer.resolution.bend, work.met[0, :0])[0]
    own += tolls_along(pricer.metric.terrain.ground, step, work.met)
    return own + pricer.floor * (late - early + 0.02 * norm(step[2], step[3]))


@inline
def _between(a: Floats, b: Floats) -> Step:
    return a[0], a[1], b[0] - a[0], b[1] - a[1]


@kernel
def price(
    pricer: TimedPricer, work: TimedWork, a: Floats, b: Floats, haste: float, out: Floats
) -> None:
    """The cost from each row (x, y, t) to its partner.

    A step that takes less than `haste` times its least time costs infinity.
    """
    for k in range(len(a)):
        step = _between(a[k], b[k])
        legs = _surveyed(pricer, work, step, (b[k, 2] - a[k, 2] + EXACT) / haste)
        out[k] = _cost(pricer, work, step, legs, a[k, 2], b[k, 2]) if legs[1] < np.inf else np.inf


@kernel
def least_times(
    pricer: TimedPricer, met: Floats, legs: Floats, a: Floats, b: Floats, out: Floats
) -> None:
    for k in range(len(a)):
        out[k] = cut_into_legs(pricer.metric.terrain, met, legs, _between(a[k], b[k]))[1]


@inline
def _to_come(values: Floats, offset: float) -> float:
    """Between three values, a unit apart. Beyond them it is trusted to rise, but not to fall."""
    if abs(offset) < 1e-6:
        return values[1]
    outer, share = values[2] if offset > 0.0 else values[0], abs(offset)
    if share > 3.0 or outer == np.inf:
        return np.inf
    if values[1] == np.inf:
        return outer if share >= 1.0 - 1e-6 else np.inf
    return values[1] + (share if outer > values[1] else min(share, 1.0)) * (outer - values[1])


@inline
def _is_new(offers: Floats, n: int, j: int) -> bool:
    return not j or offers[n, j, 0] != offers[n, 0, 0] or offers[n, j, 1] != offers[n, 0, 1]


@inline
def _time_of(pricer: TimedPricer, offers: Floats, n: int, j: int, shift: float) -> float:
    time = offers[n, j, 2] + shift
    return time if n else min(max(time, 0.0), pricer.leeway)


@inner
def _back(pricer: TimedPricer, work: TimedWork, offers: Floats, gap: float, values: Floats) -> None:
    last = len(offers) - 1
    for j in range(3):
        for m in range(3):
            late = offers[last, j, 2] + (m - 1) * gap - pricer.deadline
            values[last, j, m] = pricer.lateness * max(late, 0.0)
    for n in range(last - 1, -1, -1):
        for pair in range(9):
            values[n, pair // 3, pair % 3] = np.inf
        for pair in range(9):
            j, onto = pair // 3, pair % 3
            if not (_is_new(offers, n, j) and _is_new(offers, n + 1, onto)):
                continue
            step, due = _between(offers[n, j], offers[n + 1, onto]), offers[n + 1, onto, 2]
            legs = _surveyed(pricer, work, step, due - offers[n, j, 2] + 4 * gap)
            ahead = values[n + 1, onto]
            for m in range(3 if legs[1] < np.inf else 0):
                early, best = _time_of(pricer, offers, n, j, (m - 1) * gap), values[n, j, m]
                for choice in range(4):  # at full speed, or to each of the three times
                    late = due + (choice - 2) * gap if choice else early + legs[1]
                    if choice and late < early + legs[1] + (1e-3 * gap if choice != 2 else -EXACT):
                        continue
                    if not choice and abs(late - due) < EXACT:
                        continue
                    total = _to_come(ahead, (late - due) / gap)
                    if total < best:
                        best = min(best, total + _cost(pricer, work, step, legs, early, late))
                values[n, j, m] = best


@inline
def _note(labels: Floats, slot: int, time: float, cost: float, key: float, came: int) -> None:
    if key < labels[slot, _KEY]:
        labels[slot, _TIME], labels[slot, _COST] = time, cost
        labels[slot, _KEY], labels[slot, _FROM] = key, came


@inner
def _forward(
    pricer: TimedPricer, work: TimedWork, offers: Floats, gap: float, values: Floats, labels: Floats
) -> None:
    for n in range(len(labels)):
        for slot in range(4):
            labels[n, slot, _COST] = labels[n, slot, _KEY] = np.inf
    for j in range(3):
        for m in range(3):
            _note(
                labels[0], j, _time_of(pricer, offers, 0, j, (m - 1) * gap), 0.0, values[0, j, m], 0
            )
    _note(labels[0], _OWN, offers[0, 0, 2], 0.0, 0.0, 0)
    labels[0, _OWN, _KEY] = values[0, 0, 1]
    for n in range(len(offers) - 1):
        is_last = n + 2 == len(offers)
        for pair in range(12):
            slot, onto = (pair // 3 + _OWN) % 4, pair % 3
            early, so_far = labels[n, slot, _TIME], labels[n, slot, _COST]
            is_poor = slot != _OWN and not labels[n, slot, _KEY] < labels[n, _OWN, _KEY]
            if is_poor or not _is_new(offers, n + 1, onto):
                continue
            step, due = _between(offers[n, slot % 3], offers[n + 1, onto]), offers[n + 1, onto, 2]
            legs = _surveyed(pricer, work, step, due - early + 3 * gap)
            for choice in range(4 if legs[1] < np.inf else 0):
                late = due + (choice - 2) * gap if choice else early + legs[1]
                if late < early + legs[1] - EXACT:
                    continue
                to_come = _to_come(values[n + 1, onto], (late - due) / gap)
                to_come = pricer.lateness * max(late - pricer.deadline, 0.0) if is_last else to_come
                is_own = choice == 2 and not onto
                if is_own or so_far + to_come < labels[n + 1, onto, _KEY]:
                    cost = so_far + _cost(pricer, work, step, legs, early, late)
                    _note(labels[n + 1], onto, late, cost, cost + to_come, slot)
                    if is_own and cost < labels[n + 1, _OWN, _COST]:
                        labels[n + 1, _OWN, _KEY] = np.inf
                        _note(labels[n + 1], _OWN, late, cost, min(cost + to_come, 1e300), slot)


@kernel
def improve(
    pricer: TimedPricer,
    work: TimedWork,
    offers: Floats,
    gap: float,
    room: tuple[Floats, Floats],
    trip: Floats,
) -> float:
    """Write the best trip through the offers, whose times are `gap` apart, and return its cost."""
    values, labels = room
    _back(pricer, work, offers, gap, values)
    _forward(pricer, work, offers, gap, values, labels)
    slot, last = _OWN, len(offers) - 1
    for j in range(3):
        slot = j if labels[last, j, _KEY] < labels[last, slot, _KEY] else slot
    total = labels[last, slot, _KEY]
    for n in range(last, -1 if total < np.inf else last, -1):
        trip[n, 0], trip[n, 1] = offers[n, slot % 3, 0], offers[n, slot % 3, 1]
        trip[n, 2], slot = labels[n, slot, _TIME], int(labels[n, slot, _FROM])
    return total
