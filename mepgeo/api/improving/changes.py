"""What a plan is made of, and the terms on which it is sought."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import shapely

from ...gis.layer import Layer
from ...gis.sources import Source

AIM, ADD, HARDEN = "aim", "add", "harden"
CANCELLED, OUT_OF_TIME = "cancelled", "time_limit"


class Change(NamedTuple):
    """It aims a sensor, adds a product of any kind, or hardens an obstacle with a barrier."""

    action: str
    shape: shapely.Geometry  # in local metres
    price: float = 0.0  # with any pole
    pole: float = 0.0  # that part of the price
    product: int | None = None  # its row in the catalogue
    sensor: int | None = None  # the row of the site's sensors that is aimed
    obstacle: Layer | None = None  # the parts of the feature that is hardened
    azimuth: float = math.nan  # degrees clockwise from the local y axis; NaN if it is not aimed
    tilt: float = math.nan  # NaN if its view has no limit in height


class Terms(NamedTuple):
    budget: float = math.inf
    until_chance: float | None = None
    aim_price: float = 0.0
    pole_price: float = 0.0
    candidates: Source = None
    stand_off: float | None = None
    seed: int = 0
    seconds: float = math.inf  # that the search may take


class Planned(NamedTuple):
    """Protection is the worst row's chance. With no rates it is that row's exposure."""

    changes: Sequence[Change]  # in the order to make them, the free ones first
    steps: Sequence[float]  # the protection after each; NaN where there was no time to solve it
    curve: Sequence[tuple[float, float]]  # the cost and the protection of each plan that pays
    stopped: str | None = None  # why the search ended early, if it did

    def ending_at(self, protection: float) -> Planned:
        """With the whole plan's figure. Only an aim can do harm, so none is more before another."""
        steps, most = list(self.steps), protection
        for at in reversed(range(len(steps))):
            steps[at] = protection if at == len(steps) - 1 else min(steps[at], most)
            most = math.inf if self.changes[at].action == AIM else min(most, steps[at])
        return self._replace(steps=steps)
