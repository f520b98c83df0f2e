"""The search for the best plan within a budget, and for the cheapest that reaches a value.

Each round offers some changes. The programme chooses a plan that does better in the pools, and
that plan is solved. The route that beats it joins the pool, and counts against every later plan.
Wide rounds look all about the weak routes, and close rounds shift and turn the best plan's sensors.
"""

from __future__ import annotations

from itertools import count
from typing import NamedTuple

import numpy as np
import shapely

from ...sensing.sensors import Sensors
from ...util.arrays import Floats, Ints
from ...util.progress import Progress, part, silent
from .allowance import EXHAUSTIVE, Allowance
from .closing import Closed, Requirement, close_routes, deepest
from .menu import Menu
from .offers import Plan, plan_of
from .programme import MOST_CHANGES, Programme
from .steps import needed
from .trials import PlanTrials

_WORTHWHILE, _NOTABLE = 1.0005, 1.01  # times the best so far: worth a solve, and a further round
_WIDE, _CLOSE = 12, 4  # solves in a round, at least
_WIDE_STRIDE, _CLOSE_STRIDE = 0.3, 0.05  # the share that a round's first plan is to gain
_LAST_ROUND = 0.65  # of the allowance: what is left would not pay for another wide round
_CONTENDERS = 8  # offers that the programme has often chosen, which are shifted and turned too
_FINEST = 0.08  # scale of a close round
_EXACT = 2  # calls of HiGHS in a wide round
_DELAYS = 3  # barriers that have a round of their own
_CHAINED = 2  # products
_MOST_CUTS = 30  # of the cost, toward the cheapest plan


class _Limits(NamedTuple):
    budget: float
    enough: float  # a value at which the search ends
    allowance: Allowance


class PlanSearch:
    """`trials` has every plan that has been solved, so the search may be stopped at any time."""

    def __init__(self, menu: Menu, trials: PlanTrials, seed: int) -> None:
        self.menu, self.trials, self._offers = menu, trials, trials.offers
        self._rng, self._confirmed_at = np.random.default_rng(seed), -np.inf
        self._contenders: Plan = ()
        self.so_far: Plan = ()  # the latest best plan that has met every threat

    def best_within(
        self,
        budget: float,
        share: float = 1.0,
        progress: Progress = silent,
        enough: float = np.inf,
        start: Plan | None = None,
    ) -> Plan:
        """With a `share` of the usual effort. A `start` may be over the budget."""
        allowance = Allowance(self.menu, self.trials, budget, share, start, progress)
        trials, limits = self.trials, _Limits(budget, enough, allowance)
        trials.tick, stalls, has_chains, adjusted = allowance.tick, 0.0, False, None
        while not self._is_over(limits) and stalls < allowance.share:
            before, threats = trials.value(best := trials.best(budget)), len(trials.active)
            trials.spread(best if start is None else start)
            self._try_delays(limits)
            centre = trials.best(budget) if start is None else start
            rows = self.menu.wide(self._offers, self._weak_routes(centre), budget, self._rng)
            if self.menu.is_finite:
                last, stalls = self._round(limits, rows, centre, EXHAUSTIVE, _WIDE_STRIDE), np.inf
            else:
                if start is not None:
                    near = self.menu.close(self._offers, start, np.inf, 1.0, self._rng)
                    rows = np.append(rows, near)
                most = int(min(0.4 + allowance.share, 1) * (_WIDE + 2 * len(centre)))
                last = self._round(limits, rows, centre, most, _WIDE_STRIDE)
                if not (has_chains or trials.value(trials.best(budget))):
                    has_chains = self._try_chains(limits)
                adjusted = adjusted if trials.best(budget) == adjusted else self._adjusted(limits)
                after = trials.value(trials.leader(budget))
                has_gained = after > _NOTABLE * before or (not after and last != centre)
                stalls = 0 if has_gained else stalls + np.clip(2 * allowance.spent, 0.4, 1)
                stalls = np.inf if after and allowance.spent > _LAST_ROUND else stalls
            start = None if trials.value(trials.leader(budget)) else last
            if stalls >= allowance.share:  # a threat that has been left out may be the weakest now
                trials.best(budget, trials.confirmed)
                stalls = 0 if len(trials.active) > threats else stalls
        self.so_far = trials.best(budget, trials.confirmed)
        return self.so_far

    def _is_over(self, limits: _Limits) -> bool:
        if limits.allowance.spent >= 1:
            return True
        return self.trials.value(self._best(limits.budget, limits.enough)) >= limits.enough

    def _best(self, budget: float, enough: float) -> Plan:
        """It is held against all the threats when that costs much less than the search since."""
        trials = self.trials
        best, rest = trials.best(budget), len(trials.counted) - len(trials.active)
        is_due = trials.solves >= self._confirmed_at + 2 * (rest + _CLOSE)
        if (is_due or trials.value(best) >= enough) and not trials.is_confirmed(best):
            best, self._confirmed_at = trials.best(budget, trials.confirmed), trials.solves
        self.so_far = best if trials.is_confirmed(best) else self.so_far
        return trials.best(budget, trials.exactly) if trials.value(best) >= enough else best

    def _weakest_threats(self, plan: Plan) -> list[int]:
        solved = self.trials.solved[plan]
        return sorted(self.trials.active, key=lambda it: solved.get(it, (np.inf,))[0])

    def _weak_routes(self, plan: Plan) -> list[Floats]:
        threats = self._weakest_threats(plan)[:4]
        return [xy for it in threats for xy in self.trials.weak_routes(plan, it, 40)]

    def _adjusted(self, limits: _Limits) -> Plan:
        """The best plan, after close rounds that move its sensors by less and less."""
        trials, scale, best = self.trials, 1.0, self.trials.best(limits.budget)
        while scale > _FINEST / limits.allowance.share and not self._is_over(limits):
            if not (value := trials.value(best := trials.best(limits.budget))):
                break
            routes = self._weak_routes(best)
            metres = 0.04 * shapely.linestrings(routes[0]).length
            both = plan_of({*best, *self._contenders})
            rows = np.append(self.menu.close(self._offers, both, metres, scale, self._rng), both)
            more = self.menu.wide(self._offers, routes[:5], limits.budget, self._rng, 0.06)
            most = _CLOSE + len(best) // 3
            self._round(limits, np.append(rows, more), best, most, _CLOSE_STRIDE * scale)
            best = trials.best(limits.budget)
            scale *= 1.0 if trials.value(best) > _NOTABLE * value else 0.4
        return best

    def _round(
        self, limits: _Limits, rows: Ints, start: Plan, most: int, stride: float, kept: Plan = ()
    ) -> Plan:
        """Solve up to so many plans, each a change of the one before. It gives the last.

        The first is to gain a share `stride`. Later ones are bolder if that succeeds. All have the
        offers that are `kept`.
        """
        (budget, enough, allowance), is_wide = limits, stride > _CLOSE_STRIDE
        trials, best = self.trials, self.trials.best(budget)
        rows = np.unique(np.r_[rows, best, start]).astype(int)
        if not len(rows):
            return start
        solves = np.inf if self.menu.is_finite else _EXACT * is_wide
        programme = Programme(self._offers, rows, budget, trials.bounds, self._rng, solves, kept)
        programme.value(best, 1.01 * trials.in_pools(best) + 1e-300)
        way, floor = stride * max(trials.value(best), programme.typical_gain), 0.0
        for turn in range(most):
            value = trials.value(best)
            bar = _WORTHWHILE * max(min(value, trials.in_pools(best)), floor, 0.02 * way)
            level = max(bar + way, 1.01 * enough if enough < np.inf and not turn else 0)
            level = min(level, max(1.05 * enough, 1.01 * bar))
            if (plan := programme.better(start, bar, level)) is None:
                break
            promised = trials.in_pools(plan)
            floor = max(floor, promised) if plan in trials.solved else floor
            found = trials.tried(plan, value or 1e-300, spreads=is_wide and turn % 3 == 0)
            way = (min(promised, level) - bar) * (2.0 if found > (bar + promised) / 2 else 1.1)
            best, start = trials.best(budget), plan
            if trials.value(best) >= enough or allowance.spent >= 1:
                break
        self._contenders = programme.most_used(_CONTENDERS)
        return start

    def _try_delays(self, limits: _Limits) -> None:
        """A barrier that every route meets can do more than many sensors.

        No series of small gains leads to so dear a change, so each has a round that begins with it.
        """
        if self.menu.is_finite or not any(it.is_barrier for it in self._offers.lines):
            return
        trials, budget, best = self.trials, limits.budget, self.trials.best(limits.budget)
        met = trials.pool(self._weakest_threats(best)[0]).always_met()
        lines = [(self._offers.lines[row], row) for row in met.tolist() if row not in best]
        within = sorted(
            (it.price, row) for it, row in lines if it.is_barrier and it.price <= budget
        )
        for price, row in within[:_DELAYS]:
            routes = self._weak_routes(best)
            rows = self.menu.wide(self._offers, routes, budget - price, self._rng, 0.3)
            self._round(limits, rows, (row,), _WIDE // 2, _WIDE_STRIDE, (row,))

    def _try_chains(self, limits: _Limits) -> bool:
        """While a route is unseen there is no slope to climb. Chains of views give a start."""
        trials, menu, (budget, enough, allowance) = self.trials, self.menu, limits
        number = next(it for it in trials.active if not trials.threats[it].is_off)
        threat, present = trials.threats[number], trials.solved[()][number]
        reaches = [min(it.sensor.radius[0], menu.scene.size) for it in menu.products]
        for product in np.argsort(np.divide(menu.prices, reaches))[:_CHAINED].tolist():
            most = min(
                budget / (menu.prices[product] + menu.pole_price) * (1 + 1e-12), MOST_CHANGES
            )
            if most < 1 or present.value or not len(menu.candidates.parts):
                continue

            def solved(sensors: Sensors, product: int = product) -> Closed:
                plan = plan_of(menu.offered(self._offers, product, sensors.xy, sensors.azimuth))
                if number not in trials.solved.get(plan, ()):
                    trials.solve(plan, [number])
                found = trials.solved[plan][number]
                return Closed(sensors, found.route, found.route.exposure * bool(found.value))

            kind = menu.products[product]
            target = min(enough / threat.per_exposure, deepest(threat.problem.scene, kind))
            required = Requirement(threat.problem, solved, kind, menu.candidates, target, int(most))
            close_routes(
                Closed(kind.sensor[:0], present.route, 0.0),
                required,
                lambda _, step: allowance.tick(step),
            )
        return True

    def _first_to_reach(self, target: float, budget: float, progress: Progress) -> Plan:
        """With ever more money, until more no longer helps."""
        menu, money, before = self.menu, 0.0, 0.0
        dearest = max([*menu.prices, *(it.price for it in menu.lines), menu.aim_price])
        for turn in count():
            share = part(progress, 1 - 0.75**turn, 1 - 0.75 ** (turn + 1))
            is_last = money >= min(budget, MOST_CHANGES * dearest)
            value = self.trials.value(plan := self.best_within(money, 0.6 + is_last, share, target))
            if (
                value >= target
                or is_last
                or (money > 2 * dearest and 0 < value < _NOTABLE * before)
            ):
                break
            growth = np.clip(target / value, 1.5, 3) if value else 3
            money, before = min(max(growth * money, 2 * menu.least_price), budget), value
        return plan

    def cheapest(self, target: float, budget: float, progress: Progress = silent) -> Plan:
        """If no plan is found that reaches the target, the best that was found."""
        trials, cost = self.trials, self._offers.cost
        plan = self._first_to_reach(target, budget, part(progress, 0, 0.5))
        for turn in range(_MOST_CUTS):
            if trials.value(plan) < target or not cost(plan := needed(trials, plan, target)):
                break
            share = part(progress, 1 - 0.5 * 0.7**turn, 1 - 0.5 * 0.7 ** (turn + 1))
            other = self.best_within((1 - 1e-6) * cost(plan), 0.7, share, target, plan)
            if trials.value(other) < target:
                break
            plan = other
        return plan
