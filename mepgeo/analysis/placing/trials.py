"""Plans that have been solved, and the pools that their weakest routes have filled.

A threat is left out of the search until it is found to be the weakest for some plan.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np

from ...model.problem import Problem
from ...model.route import NO_ROUTE, line_of
from ...model.settings import Settings
from ...parallel.workers import Workers
from ...util.arrays import Floats
from ..weakest import DRAFT
from .offers import Offers, Plan
from .pool import MODEL_ERROR, ROUGH, RoutePool
from .programme import Bound
from .threats import Asked, Solved, Threat, solve

KEPT = 2 / 3  # the share of its value that a plan must keep with its sensors a little off
_MOST_ROUTES = 500  # in a pool, when a round begins
_CLEAR = 1.1  # times a plan's value: a threat that is roughly over this is not its weakest

Ground = Callable[[Plan, int], Problem]
"""The problem of a threat, on the site with the lines of a plan."""


class PlanTrials:
    """`tick` is called before each solve. A plan's value is the least over the threats."""

    def __init__(
        self,
        threats: Sequence[Threat],
        offers: Offers,
        workers: Workers,
        ground: Ground | None = None,
    ) -> None:
        self.threats, self.offers, self._workers, self._ground = threats, offers, workers, ground
        self.counted, self.active = list(range(len(threats))), list[int]()
        self.solved: dict[Plan, dict[int, Solved]] = {}
        self.solves, self.work = 0, 0.0
        self.tick: Callable[[], object] = lambda: None
        self.pool = cache(lambda threat: RoutePool(threats[threat], offers))
        self._lifts = np.zeros(len(threats))
        self._horizons: dict[int, float] = {}  # that which last gave each its weakest route
        self._rows = [
            next(at for at, it in enumerate(threats) if it.question is own.question)
            for own in threats
        ]
        self._doubted: set[tuple[Plan, int, int]] = set()

    def begin(self, present: dict[int, Solved]) -> None:
        """`present` has the threats that have been solved for the site as it is."""
        self.solved[()] = dict(present)
        self._horizons = {at: it.horizon for at, it in present.items() if it.horizon is not None}
        self.solve(
            (), [at for at, it in enumerate(self.threats) if not (it.is_off or at in present)]
        )
        self.count_only(self.counted)

    def count_only(self, threats: list[int]) -> None:
        self.counted, self.active = threats, [it for it in self.active if it in threats]
        rows = (it for it in threats if not self.threats[it].is_off)
        self.activate(min(rows, key=lambda it: self.solved[()][it].value))

    def activate(self, threat: int) -> None:
        if threat not in self.active:
            self.active.append(threat)
            for plan, found in self.solved.items():
                if threat in found and found[threat].route.xy is not None:
                    self.pool(threat).learn_solved(
                        line_of(found[threat].route), plan, found[threat].value
                    )

    def _bound(self, threat: int) -> Bound:
        return Bound(self.pool(threat), self._factor(threat), self._lifts[threat])

    def _factor(self, threat: int) -> float:
        return 1 / KEPT if self.threats[threat].is_off else 1.0

    def bounds(self) -> list[Bound]:
        return list(map(self._bound, self.active))

    def _counting(self, threat: int, value: float) -> float:
        return self._lifts[threat] + self._factor(threat) * value

    def _own(self, plan: Plan, threat: int) -> float:
        return self._counting(threat, self.solved[plan][threat].value)

    def value(self, plan: Plan) -> float:
        """As far as it has been solved."""
        solved = (it for it in self.solved.get(plan, ()) if it in self.counted)
        return min((self._own(plan, it) for it in solved), default=np.inf)

    def in_pools(self, plan: Plan) -> float:
        return min(it.values(plan).min(initial=np.inf) for it in self.bounds())

    def problem(self, plan: Plan, threat: int) -> Problem:
        own, lines = self.threats[threat], self.offers.lines_in(plan)
        problem = self._ground(lines, threat) if lines and self._ground else own.problem
        return problem.under(own.as_mounted(self.offers.network(own.stock, plan)))

    def weak_routes(self, plan: Plan, threat: int, count: int) -> list[Floats]:
        pool = self.pool(threat)
        return [pool.routes[it].xy for it in np.argsort(pool.values(plan), kind="stable")[:count]]

    def solve(
        self,
        plan: Plan,
        threats: Sequence[int],
        bar: float = -np.inf,
        ceiling: float = np.inf,
        settings: Settings = DRAFT,
        spreads: bool = False,
    ) -> None:
        def asked(threat: int) -> Asked:
            self.tick()
            own, factor = self.threats[threat], self._factor(threat)
            known = self.weak_routes(plan, threat, 2) if threat in self.active else []
            question = own.question._replace(problem=self.problem(plan, threat))
            least, seed = (bar - self._lifts[threat]) / factor, self.solves if spreads else None
            horizon = self._horizons.get(threat, self._horizons.get(self._rows[threat]))
            given = (known, least, ceiling, settings, seed, horizon)
            return Asked(question, own.per_exposure, *given)

        if len(threats) > 2:
            found = self._workers.map(solve, map(asked, threats), None, lambda *_: self.tick())
        else:
            found = [solve(None, asked(threat)) for threat in threats]
        for threat, solved in zip(threats, found, strict=True):
            self.solves, self.work = self.solves + 1, self.work + solved.work
            before = self.solved.setdefault(plan, {}).get(threat)
            if before is None or settings != DRAFT or solved.value < before.value:
                self.solved[plan][threat] = solved._replace(detours=())
            if solved.horizon is not None:
                self._horizons[threat] = solved.horizon
            if threat in self.active and solved.route.xy is not None:
                self.pool(threat).learn_solved(line_of(solved.route), plan, solved.value)
                self.pool(threat).learn(solved.detours, ROUGH)

    def spread(self, plan: Plan) -> None:
        """Give the pools the routes that are nearly the weakest, and drop the dearest."""
        for threat in self.active:
            if len((pool := self.pool(threat)).routes) > _MOST_ROUTES:
                ranks = np.argsort(np.argsort(pool.values(plan), kind="stable"), kind="stable")
                is_recent = np.arange(len(ranks)) >= len(ranks) - _MOST_ROUTES // 4
                pool.keep(np.flatnonzero((ranks < _MOST_ROUTES // 2) | is_recent))
        self.solve(plan, self._likeliest(plan, self.active)[:3], spreads=True)

    def _likeliest(self, plan: Plan, threats: list[int]) -> list[int]:
        """Active threats, with the weakest in the pools first."""
        if len(threats) < 2:
            return threats
        return sorted(threats, key=lambda it: self._bound(it).values(plan).min(initial=np.inf))

    def assured(self, plan: Plan) -> dict[int, float]:
        """The value under each threat that is known. A part with the same aims gives a floor."""
        aims = {row for row in plan if 0 <= self.offers.stock([row])[0] < self.offers.existing}
        floors, whole = dict[int, float](), set(plan)
        for part, found in self.solved.items():
            if whole.issuperset(part) and aims.issubset(part):
                floors |= {at: max(it.value, floors.get(at, 0.0)) for at, it in found.items()}
        return floors | {at: it.value for at, it in self.solved.get(plan, {}).items()}

    def _unsolved(self, plan: Plan, threats: Iterable[int]) -> list[int]:
        """Those that may yet lower its value."""
        if not (others := [it for it in threats if it not in self.solved.get(plan, ())]):
            return []
        value, floors = self.value(plan), self.assured(plan)
        return [it for it in others if it not in floors or self._counting(it, floors[it]) < value]

    def tried(self, plan: Plan, bar: float = -np.inf, spreads: bool = False) -> float:
        """Its value for the active threats, or for enough to show that it is under a bar."""
        for threat in self._likeliest(plan, self._unsolved(plan, self.active)):
            if self.value(plan) >= bar and self._unsolved(plan, [threat]):
                self.solve(plan, [threat], bar, spreads=spreads)
        return self.value(plan)

    def confirmed(self, plan: Plan, threats: Iterable[int] | None = None) -> float:
        """Its value for all the threats that count. The weakest of them becomes active."""
        value = self.tried(plan)
        if not plan:
            return value
        rest = self._unsolved(plan, self.counted if threats is None else threats)
        self._screen(plan, rest, _CLEAR * value)
        self._allow_for_the_present([it for it in rest if self._own(plan, it) < value])
        if self.value(plan) < value:
            self.activate(min(rest, key=lambda it: self._own(plan, it)))
        return self.value(plan)

    def _screen(self, plan: Plan, threats: Sequence[int], ceiling: float) -> None:
        """Solve some threats, but only roughly where they are over a ceiling.

        Sensors see no more when they are off. So a row that is over it even then needs no solve.
        """
        off = [it for it in threats if self.threats[it].is_off]
        self.solve(plan, off, ceiling=ceiling)
        found = self.solved[plan]
        for threat in (it for it in off if found[it].value > ceiling):
            found.setdefault(self._rows[threat], Solved(found[threat].value, NO_ROUTE))
        self.solve(plan, [it for it in threats if it not in found], ceiling=ceiling)

    def _allow_for_the_present(self, threats: Sequence[int]) -> None:
        """Where the site depends on a hairline already, only a plan's gain need be sound."""
        off, present = [it for it in threats if self.threats[it].is_off], self.solved[()]
        value = min(present[it].value for it in self.counted if not self.threats[it].is_off)
        self.solve((), [it for it in off if it not in present])
        for threat in off:
            self._lifts[threat] = max(value - present[threat].value / KEPT, 0.0)

    def is_confirmed(self, plan: Plan) -> bool:
        return not (plan and self._unsolved(plan, self.counted))

    def exactly(self, plan: Plan) -> float:
        """Its value at the accuracy that the user has asked for, for the active threats."""
        for threat in (it for it in self.active if not self.threats[it].is_off):
            settings = self.threats[threat].problem.settings
            is_due = settings != DRAFT and (plan, threat, -1) not in self._doubted
            if is_due and self.assured(plan).get(threat, 0.0) <= _CLEAR * self.value(plan):
                self._doubted.add((plan, threat, -1))
                self.solve(plan, [threat], settings=settings)
        return self.value(plan)

    def leader(self, budget: float) -> Plan:
        """The plan of the greatest `value`, and of those the cheapest."""
        within = (it for it in self.solved if self.offers.cost(it) <= budget * (1 + 1e-12))
        return max(within, key=lambda it: (self.value(it), -self.offers.cost(it), -len(it)))

    def best(self, budget: float, check: Callable[[Plan], float] | None = None) -> Plan:
        """The leader that stays so when it is checked, and held against all that the pools know.

        A search would seek out the one plan whose weakest route a draft overlooks.
        """
        while True:
            value = self.value(plan := self.leader(budget))
            for threat in (it for it in self.active if it in self.solved[plan]):
                values = self._bound(threat).values(plan)
                if values.min(initial=np.inf) < (1 - MODEL_ERROR) * value:
                    doubt = (plan, threat, id(self.pool(threat).routes[values.argmin()]))
                    if doubt not in self._doubted:
                        self._doubted.add(doubt)
                        self.solve(plan, [threat])
            (check or self.tried)(plan)
            if self.value(plan) >= value:
                return plan
