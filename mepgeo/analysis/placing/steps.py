"""From a plan to the steps of carrying it out, with no change that gains nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .offers import Plan, plan_of
from .trials import PlanTrials

_TRIED = 10  # changes, for each next step
_DOUBT = 0.97  # times the target: a known route under that spares the solve


def needed(
    trials: PlanTrials, plan: Plan, target: float, kept: Callable[[Plan], object] = len
) -> Plan:
    """The plan less each change without which it still reaches the target, the dearest first.

    `kept` is told of each smaller plan, in case the work is stopped.
    """
    while smaller := list(_without_spares(trials, plan, target)):
        # They were tried only in draft, on the active threats. A failure rules out the first.
        while smaller and not _reaches(trials, smaller[-1], target):
            smaller = smaller[: len(smaller) // 2]
        if smaller:
            kept(plan := smaller[-1])
    return plan


def _without_spares(trials: PlanTrials, plan: Plan, target: float) -> Iterator[Plan]:
    """Ever smaller plans that seem to reach the target."""
    for row in np.array(plan, int)[np.argsort(-trials.offers.price(plan), kind="stable")].tolist():
        others = tuple(it for it in plan if it != row)
        if trials.in_pools(others) >= _DOUBT * target and trials.tried(others, target) >= target:
            yield (plan := others)


def _reaches(trials: PlanTrials, plan: Plan, target: float) -> bool:
    return trials.exactly(plan) >= target and trials.confirmed(plan) >= target


def in_order(trials: PlanTrials, plan: Plan) -> list[int]:
    """The free changes, and then the rest. Next is always that which gains most for its price.

    Where no one change gains, those go first that the whole plan would miss most.
    """
    offers, whole = trials.offers, trials.in_pools(plan)
    price = dict(zip(plan, offers.price(plan).tolist(), strict=True))
    missed = {row: whole - trials.in_pools(tuple(it for it in plan if it != row)) for row in plan}
    order: list[int] = []
    while left := [it for it in plan if it not in order]:
        value, free = trials.in_pools(plan_of(order)), [it for it in left if not price[it]]
        likeliest = sorted(free or left, key=lambda it: -missed[it] / (price[it] or 1.0))[:_TRIED]
        gains = {row: trials.in_pools(plan_of([*order, row])) - value for row in likeliest}
        merits = {row: it / (price[row] or 1.0) for row, it in gains.items() if it > 0.01 * whole}
        order.append(max(merits, key=merits.__getitem__, default=likeliest[0]))
    return order
