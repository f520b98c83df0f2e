"""The changes that a plan may be made of, each with its price."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...sensing.sensors import Sensors
from ...util.arrays import Floats, Ints

Plan = tuple[int, ...]
"""Rows of `Offers`, in order."""


def plan_of(rows: Iterable[int]) -> Plan:
    return tuple(sorted(map(int, rows)))


class LineOffer(NamedTuple):
    """A detector or a barrier."""

    shape: shapely.Geometry
    product: int  # what it does to each target is in `Threat.tolls` and `Threat.delays`
    price: float
    site: int  # of those with the same, a plan has one at most
    is_on_fence: bool
    is_barrier: bool


class Offers:
    """A table that only grows. It begins with the lines, and then the sensors' present aims.

    A sensor's `stock` is a row of the site's sensors, or after those of the products. Its `group`
    is the sensor that it aims, or else its place. No plan holds a present aim, since it needs none.
    """

    def __init__(
        self, lines: Sequence[LineOffer], sensors: Sensors, aimable: Ints, per_place: int
    ) -> None:
        self.lines, self.existing, self.aimable = lines, len(sensors), aimable
        self.present = len(lines) + np.arange(len(aimable))
        self._per_place, self._rows = per_place, dict[tuple[float, ...], int]()
        self._groups, self._costs = dict[tuple[float, ...], int](), dict[Plan, float]()
        self._table = np.array(
            [[-1, *[np.nan] * 4, it.price, 0, self._group(-1, it.site)] for it in lines]
        ).reshape(-1, 8)
        own = sensors[aimable]
        self.add(aimable, own.xy, own.azimuth, np.full(len(own), np.nan), 0.0)

    def _group(self, *key: float) -> int:
        return self._groups.setdefault(key, len(self._groups))

    def add(
        self,
        stock: Ints | int,
        xy: Floats,
        azimuth: Floats,
        tilt: Floats,
        price: float,
        pole: Floats | float = 0.0,
    ) -> Ints:
        """The row of each. A `tilt` of NaN leaves that of the stock as it is."""
        columns = np.broadcast_arrays(stock, *xy.T, azimuth, tilt, price, pole, 0)
        rows, fresh = [], list[list[float]]()
        for row in np.column_stack(columns).tolist():
            key = (*row[:4], row[4] if row[4] == row[4] else np.inf)
            rows.append(self._rows.setdefault(key, len(self) + len(fresh)))
            if rows[-1] == len(self) + len(fresh):
                row[-1] = self._group(*key[:1] if row[0] < self.existing else (-2, *key[1:3]))
                fresh.append(row)
        self._table = np.vstack([self._table, np.reshape(fresh, (-1, 8))])
        return np.array(rows, int)

    def __len__(self) -> int:
        return len(self._table)

    def stock(self, rows: Sequence[int] | Ints) -> Ints:
        """It is -1 for a line."""
        return self._table[list(rows), 0].astype(int)

    def mounting(self, rows: Sequence[int] | Ints) -> tuple[Floats, Floats, Floats]:
        """The places, azimuths and tilts."""
        own = self._table[list(rows)]
        return own[:, 1:3].copy(), own[:, 3], own[:, 4]

    def price(self, rows: Sequence[int] | Ints) -> Floats:
        return self._table[list(rows), 5]

    def pole(self, rows: Sequence[int] | Ints) -> Floats:
        """A price that is paid once for the whole group."""
        return self._table[list(rows), 6]

    def group(self, rows: Sequence[int] | Ints) -> Ints:
        return self._table[list(rows), 7].astype(int)

    def room(self, rows: Sequence[int] | Ints) -> Ints:
        """The most of each one's group that a plan may have."""
        return np.where(self.stock(rows) >= self.existing, self._per_place, 1)

    def replaced(self, rows: Sequence[int] | Ints) -> Ints:
        """The present aim that each takes the place of, or -1."""
        present = np.full(self.existing + 1, -1)
        present[self.aimable] = self.present
        return present[np.minimum(self.stock(rows), self.existing)]

    def cost(self, plan: Plan) -> float:
        if plan not in self._costs:
            first = np.unique(self.group(plan), return_index=True)[1]
            self._costs[plan] = float(self.price(plan).sum() + self.pole(plan)[first].sum())
        return self._costs[plan]

    def lines_in(self, plan: Plan) -> Plan:
        return tuple(row for row in plan if row < len(self.lines))

    def sensors_in(self, plan: Plan) -> Ints:
        """With the present aim of each sensor that the plan could turn, and does not."""
        own = [row for row in plan if row >= len(self.lines)]
        return np.append(np.setdiff1d(self.present, self.replaced(own)), own).astype(int)

    def sensors(self, stock: Sensors, rows: Sequence[int] | Ints) -> Sensors:
        own, (xy, azimuth, tilt) = stock[self.stock(rows)], self.mounting(rows)
        return own.changed(xy, azimuth=azimuth, tilt=np.where(np.isnan(tilt), own.tilt, tilt))

    def network(self, stock: Sensors, plan: Plan) -> Sensors:
        """The site's sensors in their order, as the plan aims them, and then its new ones."""
        rows = self.sensors_in(plan)
        fixed = np.setdiff1d(np.arange(self.existing), self.aimable)
        order = np.argsort(
            np.append(fixed, self.stock(rows).clip(max=self.existing)), kind="stable"
        )
        return (stock[fixed] + self.sensors(stock, rows))[order]
