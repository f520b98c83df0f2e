"""How long a search goes on. It counts solves and not seconds, so every machine finds one plan."""

from __future__ import annotations

import numpy as np

from ...util.progress import Progress
from .menu import Menu
from .offers import Plan
from .trials import PlanTrials

EXHAUSTIVE = 400  # solves, where the programme can prove which plan is best
_ACCURACIES = {"draft": 0.6, "standard": 1.0, "fine": 3.0}
_SOLVES, _SOLVES_A_CHANGE, _COUNTED = 20, 25, 25  # an aim counts as a quarter of a change
_MOST_WORK, _FEWEST = 2.4e6, 80  # vertices in all the solves, unless that allows fewer solves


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
        size = min(size + (len(plan) - bought) / 4, _COUNTED)
        allowed = EXHAUSTIVE if menu.is_finite else self.share * (_SOLVES + _SOLVES_A_CHANGE * size)
        solves, work = trials.solves - self._before[0], trials.work - self._before[1]
        heavy = min(work / _MOST_WORK, solves / _FEWEST) / self.share
        return max(solves / allowed / len(trials.active) ** 0.5, heavy)

    def tick(self, step: str | None = None) -> None:
        self._shown = max(self._shown, min(self.spent, 1.0))
        usual = "Looking for a better plan" if self._start is None else "Looking for a cheaper plan"
        self._progress(self._shown, step or usual)
