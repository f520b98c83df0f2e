"""The search for the best plan within a budget, and for the cheapest that reaches a value.

Each round offers some changes. The programme chooses a plan that does better in the pools, and
that plan is solved. The route that beats it joins the pool, and counts against every later plan.
Wide rounds look all about the weak routes, and close rounds shift and turn the best plan's sensors.
"""

from __future__ import annotations

import numpy as np
import shapely

from ...sensing.sensors import Sensors
from ...util.arrays import Floats, Ints
from ...util.progress import Progress, part, silent
from .closing import Closed, Requirement, close_routes, deepest
from .menu import Menu
from .offers import Plan, plan_of
from .programme import Programme
from .steps import needed
from .trials import PlanTrials

_WORTHWHILE = 1.0005  # times the best so far
_EFFORTS = {"draft": 0.6, "standard": 1.0, "fine": 3.0}
_SOLVES, _SOLVES_A_CHANGE, _MOST_CHANGES = 20, 25, 25
_EXHAUSTIVE = 400  # solves, where the programme can prove which plan is best
_MOST_WORK = 6e6  # vertices in all the solves of one search: some minutes
_WIDE, _CLOSE = 12, 4  # solves in a round, at least
_MANY = 2000  # offers: so wide a round that gains nothing ends a search
_FINEST = 0.08  # scale of a close round
_EXACT = 2  # calls of HiGHS in a wide round
_BARRIER_PRODUCTS = 2
_MOST_CUTS = 30  # of the cost, toward the cheapest plan


class PlanSearch:
    """`trials` has every plan that has been solved, so the search may be stopped at any time."""

    def __init__(self, menu: Menu, trials: PlanTrials, seed: int) -> None:
        self.menu, self.trials, self._offers = menu, trials, trials.offers
        self._rng, self._confirmed_at = np.random.default_rng(seed), -np.inf
        self.so_far: Plan = ()  # the latest best plan that has met every threat

    def best_within(
        self,
        budget: float,
        effort: float = 1.0,
        progress: Progress = silent,
        enough: float = np.inf,
        start: Plan | None = None,
    ) -> Plan:
        """It ends early at a value that is `enough`. A `start` may be over the budget."""
        trials, solves, work = self.trials, self.trials.solves, self.trials.work
        step = "Looking for a better plan" if start is None else "Looking for a cheaper plan"
        effort *= _EFFORTS[trials.threats[0].problem.settings.accuracy]

        def done() -> float:
            plan = trials.leader(budget) if start is None else start
            bought = np.count_nonzero(self._offers.price(plan))
            size = max(bought, np.nan_to_num(min(budget / self.menu.least_price, 3)))
            size = min(size + (len(plan) - bought) / 4, _MOST_CHANGES)
            allowed = effort * (_SOLVES + _SOLVES_A_CHANGE * size)
            allowed = (_EXHAUSTIVE if self.menu.is_finite else allowed) * len(trials.active) ** 0.5
            spent = (trials.work - work) / (effort * _MOST_WORK)
            return max((trials.solves - solves) / allowed, spent)

        def is_over() -> bool:
            return done() >= 1 or trials.value(self._best(budget, enough)) >= enough

        shown = [0.0]

        def tick() -> None:
            shown[0] = max(shown[0], min(done(), 1.0))
            progress(shown[0], step)

        trials.tick, stalls, has_closed, adjusted = tick, 0.0, False, None
        while not is_over() and stalls < effort:
            best = trials.best(budget)
            before, centre = trials.value(best), best if start is None else start
            trials.spread(centre)
            rows = self.menu.wide(self._offers, self._weak_routes(centre), budget, self._rng)
            most = int(min(0.4 + effort, 1) * (_WIDE + 2 * len(centre)))
            most = _EXHAUSTIVE if self.menu.is_finite else most
            last = self._round(rows, budget, centre, most, 0.3, enough)
            if self.menu.is_finite:
                break
            if not (has_closed or trials.value(trials.best(budget))):
                has_closed = self._try_barriers(budget, enough, part(progress, shown[0], shown[0]))
            scale = 1.0 if (best := trials.best(budget)) != adjusted else 0.0
            while scale > _FINEST / effort and not is_over() and (value := trials.value(best)):
                self._close_round(best, budget, scale, enough)
                adjusted = best = trials.best(budget)
                scale *= 1.0 if trials.value(best) > 1.01 * value else 0.4
            after = trials.value(trials.leader(budget))
            has_gained = after > 1.01 * before or (not after and last != centre)
            stalls = 0 if has_gained else stalls + np.clip(len(rows) / _MANY, 0.5, 1)
            start = None if after else last
        return trials.best(budget, trials.confirmed)

    def _best(self, budget: float, enough: float) -> Plan:
        """It is held against all the threats whenever that costs no more than the search since."""
        trials = self.trials
        best, rest = trials.best(budget), len(trials.counted) - len(trials.active)
        is_due = trials.value(
            best
        ) >= enough or trials.solves >= self._confirmed_at + 2 * rest + 8 * bool(rest)
        if is_due and not trials.is_confirmed(best):
            best, self._confirmed_at = trials.best(budget, trials.confirmed), trials.solves
        self.so_far = best if trials.is_confirmed(best) else self.so_far
        return trials.best(budget, trials.exactly) if trials.value(best) >= enough else best

    def _weak_routes(self, plan: Plan) -> list[Floats]:
        trials = self.trials
        threats = sorted(trials.active, key=lambda it: trials.solved[plan].get(it, (np.inf,))[0])
        return [xy for it in threats[:4] for xy in trials.weak_routes(plan, it, 40)]

    def _close_round(self, best: Plan, budget: float, scale: float, enough: float) -> None:
        routes = self._weak_routes(best)
        metres = 0.04 * shapely.linestrings(routes[0]).length
        rows = self.menu.close(self._offers, best, metres, scale, self._rng)
        rows = np.append(rows, self.menu.wide(self._offers, routes[:5], budget, self._rng, 0.06))
        self._round(rows, budget, best, _CLOSE + len(best) // 3, 0.05 * scale, enough)

    def _round(
        self, rows: Ints, budget: float, start: Plan, most: int, stride: float, enough: float
    ) -> Plan:
        """Solve up to so many plans, each a change of the one before. It gives the last.

        The first is to gain a share `stride`. Later ones are bolder if that succeeds.
        """
        trials, best = self.trials, self.trials.best(budget)
        rows = np.unique(np.r_[rows, best, start]).astype(int)
        if not len(rows):
            return start
        solves = np.inf if self.menu.is_finite else _EXACT * (stride > 0.1)
        programme = Programme(self._offers, rows, budget, trials.bounds, self._rng, solves)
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
            found = trials.tried(plan, value or 1e-300, spreads=stride > 0.1 and turn % 3 == 0)
            way = (min(promised, level) - bar) * (2.0 if found > (bar + promised) / 2 else 1.1)
            best, start = trials.best(budget), plan
            if trials.value(best) >= enough:
                break
        return start

    def _try_barriers(self, budget: float, enough: float, progress: Progress) -> bool:
        """While a route is unseen there is no slope to climb. Chains of views give a start."""
        trials, menu = self.trials, self.menu
        number = next(it for it in trials.active if not trials.threats[it].is_off)
        threat, present = trials.threats[number], trials.solved[()][number]
        reaches = [min(it.sensor.radius[0], menu.scene.size) for it in menu.products]
        for product in np.argsort(np.divide(menu.prices, reaches))[:_BARRIER_PRODUCTS].tolist():
            most = min(budget / (menu.prices[product] + menu.pole_price) * (1 + 1e-12), 100)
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
            close_routes(Closed(kind.sensor[:0], present.route, 0.0), required, progress)
        return True

    def cheapest(self, target: float, budget: float, progress: Progress = silent) -> Plan:
        """If no plan is found that reaches the target, the best that was found."""
        trials, cost = self.trials, self._offers.cost
        plan = self.best_within(budget, 3.0, part(progress, 0, 0.5), target)
        for turn in range(_MOST_CUTS):
            if trials.value(plan) < target or not cost(plan := needed(trials, plan, target)):
                break
            share = part(progress, 1 - 0.5 * 0.7**turn, 1 - 0.5 * 0.7 ** (turn + 1))
            other = self.best_within((1 - 1e-6) * cost(plan), 0.7, share, target, plan)
            if trials.value(other) < target:
                break
            plan = other
        return plan
