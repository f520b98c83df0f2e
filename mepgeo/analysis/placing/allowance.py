"""How long a search goes on. It counts solves and not seconds, so every machine finds one plan."""

from __future__ import annotations

import numpy as np

from ...util.progress import Progress
from .menu import Menu
from .offers import Plan
from .trials import PlanTrials

EXHAUSTIVE = 400  # solves, where the programme can prove which plan is best
_ACCURACIES = {"draft": 0.6, "standard": 1.0, "fine": 3.0}
_SOLVES, _SOLVES_A_CHANGE, _COUNTED = 20, 25, 25  # a sensor to aim counts as a third of a change
# Where solves are slow there are fewer: so many vertices for each pair of changes, and in all
_WORK_A_PAIR, _MOST_WORK = 2.5e4, 2.4e6
_FEWEST_A_CHANGE, _FEWEST = 18, 80  # solves, however slow they are


class Allowance:
    """That of one search within a budget. A `share` of 1 is usual."""

    def __init__(
        self,
        menu: Menu,
        trials: PlanTrials,
        budget: float,
        share: float,
        start: Plan | None,
        progress: Progress,
    ) -> None:
        self.share = share * _ACCURACIES[trials.threats[0].problem.settings.accuracy]
        self._menu, self._trials, self._budget, self._start = menu, trials, budget, start
        self._before, self._progress, self._shown = (trials.solves, trials.work), progress, 0.0

    @property
    def spent(self) -> float:
        """The share of it that has been used."""
        menu, trials = self._menu, self._trials
        plan = trials.leader(self._budget) if self._start is None else self._start
        bought = np.count_nonzero(trials.offers.price(plan))
        size = max(bought, np.nan_to_num(min(self._budget / menu.least_price, 3)))
        size = np.clip(size + len(menu.aimable) / 3, 2, _COUNTED)
        allowed = EXHAUSTIVE if menu.is_finite else self.share * (_SOLVES + _SOLVES_A_CHANGE * size)
        solves, work = trials.solves - self._before[0], trials.work - self._before[1]
        most, fewest = (
            min(_WORK_A_PAIR * size**2, _MOST_WORK),
            min(_FEWEST_A_CHANGE * size, _FEWEST),
        )
        heavy = min(work / (_MOST_WORK if menu.is_finite else most), solves / fewest) / self.share
        return max(solves / allowed / len(trials.active) ** 0.5, heavy)

    def tick(self, step: str | None = None) -> None:
        self._shown = max(self._shown, min(self.spent, 1.0))
        usual = "Looking for a better plan" if self._start is None else "Looking for a cheaper plan"
        self._progress(self._shown, step or usual)
