"""From a plan to the steps of carrying it out, with no change that gains nothing."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .offers import Plan
from .trials import PlanTrials

_DOUBT = 0.97  # times the target: a known route under that spares the solve


def needed(
    trials: PlanTrials, plan: Plan, target: float, kept: Callable[[Plan], object] = len
) -> Plan:
    """The plan less each change without which it still reaches the target, the dearest first.

    `kept` is told of each smaller plan, in case the work is stopped.
    """
    spare = True
    while spare:  # one change may have been needed only to make up for another
        spare, price = False, trials.offers.price(plan)
        for row in np.array(plan, int)[np.argsort(-price, kind="stable")].tolist():
            others = tuple(it for it in plan if it != row)
            if trials.in_pools(others) < _DOUBT * target or trials.tried(others, target) < target:
                continue
            if trials.exactly(others) >= target and trials.confirmed(others) >= target:
                plan, spare = others, True
                kept(plan)
    return plan


def in_order(trials: PlanTrials, plan: Plan) -> list[int]:
    """The free changes, and then the rest. Last comes that which gives least for its price."""
    left, order, cost = plan, list[int](), trials.offers.cost
    while left:
        value, paid = trials.in_pools(left), [it for it in left if trials.offers.price([it])[0]]
        fewer = {row: tuple(it for it in left if it != row) for row in paid or left}
        order.append(
            min(
                fewer,
                key=lambda row: (
                    (value - trials.in_pools(fewer[row])) / (cost(left) - cost(fewer[row]) or 1.0)
                ),
            )
        )
        left = fewer[order[-1]]
    return order[::-1]
