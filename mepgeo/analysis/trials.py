"""Random failures and position errors, in local metres. A trial depends on its number alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from ..model.itinerary import Itinerary
from ..model.problem import Problem
from ..model.route import Route
from ..sensing.planar.sight import MOUNT_DEPTH
from ..util.arrays import Flags, Floats, Ints
from .weakest import find_weakest

_REDRAWS = 30


@dataclass(frozen=True, eq=False)
class Trials:
    """A device is what fails or moves as one: a camera with two directions is two sensors."""

    problem: Problem
    device: Ints  # of each sensor, and then of each detector
    xy: Floats  # of each device
    failure_rate: Floats  # the chance that each device is out
    position_error: Floats  # metres: the standard deviation along each axis
    seed: int

    def failures(self, number: int) -> Flags:
        """Which devices are out in this trial. At a higher rate, these and more are."""
        return self._rng(number, 0).random(len(self.xy)) < self.failure_rate

    def positions(self, number: int) -> Floats:
        """Where each device is in this trial."""
        rng = self._rng(number, 1)
        xy, unplaced = self.xy.copy(), np.flatnonzero(self.position_error > 0)
        for _ in range(_REDRAWS):
            if not len(unplaced):
                break
            slips = rng.standard_normal((len(unplaced), 2)) * self.position_error[unplaced, None]
            moved = self.xy[unplaced] + slips
            # An error on the map puts no wall camera on a roof, from where it would see past it.
            kept = self._on_roof(moved) == self._on_roof(self.xy[unplaced])
            xy[unplaced[kept]], unplaced = moved[kept], unplaced[~kept]
        return xy

    def attempt(self, number: int) -> tuple[Route, Itinerary | None] | Exception:
        """This trial's weakest path, or what went wrong: that must stop no other trial."""
        try:
            sensors = self.problem.scene.sensors
            moved = sensors.changed(self.positions(number)[self.device[: len(sensors)]])
            problem = self.problem.under(moved).without(self.failures(number)[self.device])
            route = find_weakest(problem).route
            return route, problem.scene.travelled(route)
        except Exception as error:
            return error

    def risks(self) -> dict[str, str]:
        """The figures that the trials are drawn from, for tags and titles."""

        def span(values: Floats) -> str:
            return " to ".join(dict.fromkeys(f"{end:g}" for end in (values.min(), values.max())))

        return {
            "failure_rate": span(self.failure_rate),
            "position_error_m": span(self.position_error),
        }

    def _rng(self, number: int, stream: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(number, stream)))

    @cached_property
    def _roofs(self) -> shapely.STRtree:
        opaque = self.problem.scene.blocking_sight
        blocks = shapely.union_all(opaque[shapely.get_dimensions(opaque) == 2])
        return shapely.STRtree(shapely.get_parts(blocks.buffer(-MOUNT_DEPTH)))

    def _on_roof(self, xy: Floats) -> Flags:
        inside = self._roofs.query(shapely.points(xy), predicate="within")[0]
        return np.isin(np.arange(len(xy)), inside)


PERCENTILES = (0, 1, 5, 10, 25, 50, 75, 90, 95, 99, 100)


def distribution(exposures: Floats) -> pd.DataFrame:
    """Percentiles, each with a 95% confidence interval that assumes no shape of distribution.

    The number of trials below a true percentile is binomial. An end that these trials are too
    few to give is NaN.
    """
    from scipy.stats import binom  # slow to import

    shares, count = np.array(PERCENTILES) / 100, len(exposures)
    ranked = np.concatenate([[np.nan], np.sort(exposures), [np.nan]])
    low, high = binom.ppf([[0.025], [0.975]], count, shares).astype(int)
    inner = np.where((shares > 0) & (shares < 1), 1, np.nan)
    columns = {"percentile": PERCENTILES, "exposure": np.quantile(exposures, shares)}
    return pd.DataFrame(columns | {"low": ranked[low] * inner, "high": ranked[high + 1] * inner})
