"""The choice among some offers, as an integer programme whose rows are cuts from the pools.

It maximises the least of the rows, within the budget. Most of its offers are of no use, and the
relaxation is too weak to say which. So a search by exchanges goes first, and lists those that
matter. HiGHS chooses among these once the exchanges find no better plan.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...compiling.jit import kernel
from ...util.arrays import Flags, Floats, Ints
from .offers import Offers, Plan, plan_of
from .pool import RoutePool

MOST_CHANGES = 100  # in a plan
_WHOLE, _LISTED = 250, 40  # offers that HiGHS is given: all if they are so few, or else a list
_NODES = 300  # a limit of time would make the result depend on the machine
_CUTS_AT_ONCE, _MOST_TURNS = 3, 40
_TAKEN_OUT = np.cumsum([0.1, 0.55, 0.3])  # the chances of none, one and two at a time; else three
_MARGIN = 1.0  # the exchanges aim this far past the level, as a share of the way to it


class Bound(NamedTuple):
    """The value of a plan is no more than `lift`, plus `factor` times that of a pool."""

    pool: RoutePool
    factor: float = 1.0
    lift: float = 0.0

    def values(self, plan: Plan) -> Floats:
        return self.lift + self.factor * self.pool.values(plan)


class Programme:
    """`rows` are the offers to choose from, and some are always `kept`.

    `bounds` gives those that count at present. HiGHS is called up to `solves` times. With no
    limit, it is given all the offers if they are few.
    """

    def __init__(
        self,
        offers: Offers,
        rows: Ints,
        budget: float,
        bounds: Callable[[], Sequence[Bound]],
        rng: np.random.Generator,
        solves: float,
        kept: Plan = (),
    ) -> None:
        self._bounds, self._rng = bounds, rng
        self._budget = budget * (1 + 1e-12)
        self._rows, self._price, self._pole = rows, offers.price(rows), offers.pole(rows)
        self._group = np.unique(offers.group(rows), return_inverse=True)[1]
        self._room, self._solves = offers.room(rows), solves
        self._gains = np.empty((64, len(rows)), np.float32)
        self._constants, self._weights, self._losses = np.empty((3, 0))
        self._unit = 0.0  # of the rows, which must suit single precision and HiGHS's tolerances
        self._uses, self._kept = np.zeros(len(rows)), np.searchsorted(rows, kept).tolist()
        self._lines = np.flatnonzero(offers.stock(rows) < 0)
        self._cheapest = self._price[self._price > 0].min(initial=np.inf)

    def value(self, plan: Plan, bar: float = -np.inf) -> float:
        """The least in the pools. The weakest of the routes under the `bar` become rows."""
        least = np.inf
        for bound in self._bounds():
            values = bound.values(plan)
            least = min(least, values.min(initial=np.inf))
            under = np.argsort(values, kind="stable")[: (values < bar).sum()]
            for route in under[:: len(under) // _CUTS_AT_ONCE + 1].tolist():
                constant, gains = bound.pool.cut(route, plan, self._rows)
                self._add_row(bound.lift + bound.factor * constant, bound.factor * gains)
        return least

    def _add_row(self, constant: float, gains: Floats) -> None:
        finite = gains[np.isfinite(gains) & (gains > 0)]
        self._unit = self._unit or max(constant, np.median(finite) if len(finite) else 0.0) or 1.0
        if (count := len(self._constants)) == len(self._gains):
            self._gains = np.vstack([self._gains, self._gains])
        self._gains[count] = (gains / self._unit).clip(-1e9, 1e9)
        self._constants = np.append(self._constants, constant / self._unit)
        self._weights = np.append(self._weights, self._weights.mean() if count else 1.0)
        self._losses = np.append(self._losses, min(self._gains[count].min(), 0.0))

    @property
    def typical_gain(self) -> float:
        """What a good offer does for one route."""
        gains = self._gains[: len(self._constants)]
        useful = gains[(gains > 0) & (gains < 1e9)]
        return self._unit * float(np.quantile(useful, 0.8)) if len(useful) else self._unit

    def most_used(self, count: int) -> Plan:
        """The offers that the exchanges have put in most often."""
        return plan_of(self._rows[self._listed(count)])

    def _listed(self, count: int) -> Ints:
        return np.argsort(-self._uses, kind="stable")[: min(count, (self._uses > 0).sum())]

    def better(self, start: Plan, bar: float, level: float) -> Plan | None:
        """A plan near `start` that reaches the level in the pools, or does best over the bar."""
        self.value(start, level)
        for _ in range(_MOST_TURNS if len(self._constants) else 0):
            chosen, promised = self._exchanged(start, bar / self._unit, level / self._unit)
            if promised * self._unit <= bar and self._solves:
                self._solves -= 1
                chosen, promised = self._solved(start, bar / self._unit, level / self._unit)
            if promised * self._unit <= bar:
                return None
            start, wanted = plan_of(self._rows[chosen]), min(promised * self._unit, level)
            if self.value(start, wanted - 0.3 * (wanted - bar)) >= wanted - 0.3 * (wanted - bar):
                return start
        return None

    def _values(self, chosen: list[int]) -> Floats:
        gains = self._gains[: len(self._constants), chosen]
        return self._constants + gains.sum(axis=1, dtype=float)

    def _exchanged(self, start: Plan, bar: float, level: float) -> tuple[list[int], float]:
        """Take offers out, and put in those that make up most of what the rows are short of.

        A row counts for more the longer it stays short, so that offers are found which are of use
        only together, such as one in each of two open gaps.
        """
        rng, aim = self._rng, level + _MARGIN * (level - bar)
        chosen = np.searchsorted(self._rows, start).tolist()

        def shortfall(chosen: list[int]) -> float:
            return float(self._weights @ (aim - self._values(chosen)).clip(min=0) ** 2)

        while self._cost(chosen) > self._budget:
            paid = [it for it in chosen if self._price[it] and it not in self._kept]
            chosen = min(([it for it in chosen if it != out] for out in paid), key=shortfall)
        best = (chosen, self._values(chosen).min())
        for turn in range(40 + 15 * len(chosen)):
            if best[1] >= level:
                break
            count = int(np.searchsorted(_TAKEN_OUT, rng.random())) * (turn > 0)
            order = rng.permutation(len(chosen)).tolist()
            out = [at for at in order if chosen[at] not in self._kept][:count]
            kept = [it for at, it in enumerate(chosen) if at not in out]
            barred = [chosen[at] for at in out[:1] if rng.random() < 0.6]
            if barred and self._price[barred[0]] and rng.random() < 0.4:
                is_alike = (self._price > 0) & np.isin(self._price, self._price[chosen][out])
                barred = np.flatnonzero(is_alike).tolist()
            tried = self._filled(kept, barred, level, aim)
            self._uses[tried] += 1
            if (value := self._values(tried).min()) > best[1]:
                best = (tried, value)
            gain = shortfall(chosen) - shortfall(tried)
            chosen = tried if gain >= 0 else chosen
            if not gain > 0:
                values = self._values(chosen)
                self._weights[values <= max(values.min(), (bar + level) / 2)] *= 1.4
                self._weights = (self._weights / self._weights.mean()).clip(min=0.01)
        return best

    def _filled(self, chosen: list[int], barred: list[int], level: float, aim: float) -> list[int]:
        is_open, more = (
            np.ones(len(self._rows), bool),
            np.empty(max(MOST_CHANGES - len(chosen), 0), int),
        )
        is_open[chosen + barred] = False
        taken = np.bincount(self._group[chosen], minlength=len(self._rows))
        rows = (self._gains, aim - self._values(chosen), self._losses, self._weights, aim - level)
        offers = (self._price, self._pole, self._group, self._room, is_open, taken)
        money = (self._budget - self._cost(chosen), self._cheapest, self._rng.random() < 2 / 3)
        count = _fill(*rows, *offers, *money, np.empty(len(taken), np.float32), more)
        return chosen + more[:count].tolist()

    def _cost(self, chosen: list[int]) -> float:
        poles = {self._group[it]: self._pole[it] for it in chosen}
        return float(self._price[chosen].sum() + sum(poles.values()))

    def _solved(self, start: Plan, bar: float, level: float) -> tuple[list[int], float]:
        """The best choice among the listed offers, if that is over the bar."""
        from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

        own = np.searchsorted(self._rows, start)
        listed = np.arange(len(self._rows))
        if len(listed) > (_WHOLE if self._solves == np.inf else _LISTED):
            listed = np.unique(np.r_[self._listed(_LISTED), self._lines[:_LISTED], own]).astype(int)
        if not len(listed):
            return [], -np.inf
        gains, way = self._gains[: len(self._constants), listed].astype(float), level - bar
        _, first, group = np.unique(self._group[listed], return_index=True, return_inverse=True)
        members = group == np.arange(len(first))[:, None]
        # No one offer need do more than bring a row from the least that it can be to the level.
        least = self._constants + sum(gains[:, it].min(axis=1).clip(max=0) for it in members)
        is_live = least < level
        gains = np.minimum(gains, (level - least)[:, None])[is_live] / way
        price, pole = self._price[listed], self._pole[listed][first]
        money = max(price.max(), pole.max()) or 1.0

        def row(offers: Floats, poles: Floats | float, value: float) -> Floats:
            others = np.broadcast_to(poles, (len(offers), len(first)))
            return np.column_stack([offers, others, np.full(len(offers), value)])

        costs = row(price[None] / money, pole / money, 0)
        limits = [
            LinearConstraint(row(gains, 0, -1), lb=(bar - self._constants[is_live]) / way),
            LinearConstraint(row(members, -np.diag(self._room[listed][first]), 0), ub=0),
            LinearConstraint(costs, ub=self._budget / money),
        ]
        # The last unknown is the share of the way from the bar to the level. Money breaks ties.
        is_whole = np.append(np.ones(len(listed) + len(first)), 0)
        is_kept = np.isin(np.arange(len(is_whole)), np.searchsorted(listed, self._kept))
        found = milp(
            1e-4 * (costs[0] + 0.1 * is_whole) - (1 - is_whole),
            constraints=limits,
            integrality=is_whole,
            bounds=Bounds(1e-3 * (1 - is_whole) + is_kept, 1),
            options={
                "node_limit": _NODES if self._solves == np.inf else _NODES // 10,
                "mip_rel_gap": 0.2,
            },
        )
        chosen = [] if found.x is None else listed[found.x[: len(listed)] > 0.5].tolist()
        is_sound = found.x is not None and self._cost(chosen) <= self._budget
        is_sound &= len(chosen) <= MOST_CHANGES
        return chosen, self._values(chosen).min() if is_sound else -np.inf


@kernel
def _fill(
    gains: Floats,
    short: Floats,
    losses: Floats,
    weights: Floats,
    spare: float,
    price: Floats,
    pole: Floats,
    group: Ints,
    room: Ints,
    is_open: Flags,
    taken: Ints,
    left: float,
    cheapest: float,
    is_thrifty: bool,
    merit: Floats,
    chosen: Ints,
) -> int:
    """Choose further offers by their merit for their price, until no row is short by over `spare`.

    An offer's merit is by how much it lowers the weighted squares of the rows' shortfalls. The
    result is how many have been put in `chosen`.
    """
    none, count, had = np.float32(0.0), 0, 1
    for offer in range(len(price)):
        had += taken[offer]
    while True:
        for offer in range(len(price)):
            merit[offer] = none
        total, most = 0.0, -np.inf
        for row in range(len(short)):
            most = max(most, short[row])
            if short[row] > losses[row]:
                lacking, weight, own = np.float32(short[row]), np.float32(weights[row]), gains[row]
                before = max(lacking, none) * max(lacking, none)
                total += float(weight * before)
                for offer in range(len(merit)):
                    after = max(lacking - own[offer], none)
                    merit[offer] += weight * (before - after * after)
        best, worth, paid = -1, 0.0, 0.0
        for offer in range(len(price) if most > spare and count < len(chosen) else 0):
            cost = price[offer] + pole[offer] * (taken[group[offer]] == 0)
            fits = is_open[offer] and taken[group[offer]] < room[offer] and cost <= left
            if fits and merit[offer] > max(0.02 * total / (had + count), 0.5 * worth):
                share = cost / cheapest + 0.5
                own_worth = merit[offer] / (share if is_thrifty else share**0.3)
                if own_worth > worth:
                    best, worth, paid = offer, own_worth, cost
        if best < 0:
            return count
        is_open[best], chosen[count], left, count = False, best, left - paid, count + 1
        taken[group[best]] += 1
        for row in range(len(short)):
            short[row] -= gains[row, best]
