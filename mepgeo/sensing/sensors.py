"""A network as a table of checked numbers, one row a sensor."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..options.sensors import MODEL_NAMES, PARAMETERS
from ..util.arrays import Flags, Floats, Ints

BOOLEAN, ATTENUATED, EXPONENTIAL, NOISY = range(len(MODEL_NAMES))

_UNSET = {row.argument: row.unset for row in PARAMETERS.values()}


@dataclass(frozen=True, eq=False)
class Sensors:
    """Positions in local metres, and a column for each row of `options.sensors.PARAMETERS`.

    A column is read as an attribute, such as `sensors.radius` or `sensors.lam`. It holds NaN
    where a model has no use for it. `azimuth` is clockwise from the local y axis.
    """

    xy: Floats
    model: Ints  # index into MODEL_NAMES
    columns: Mapping[str, Floats]

    @classmethod
    def of(cls, xy: ArrayLike, model: ArrayLike, **parameters: ArrayLike) -> Sensors:
        """Build the table from one value for all, or one for each sensor, per parameter."""
        points = np.array(xy, dtype=float).reshape(-1, 2)
        unset = {name: np.full(len(points), value) for name, value in _UNSET.items()}
        sensors = cls(points, np.full(len(points), model, dtype=np.int64), unset)
        return sensors.changed(points, **parameters)

    def changed(self, xy: Floats | None = None, **parameters: ArrayLike) -> Sensors:
        """The same sensors at other positions, or with other values of some parameters."""
        if unknown := set(parameters) - set(_UNSET):
            raise TypeError(f"Sensors have no parameter {unknown.pop()}")
        columns = {name: np.full(len(self), value, float) for name, value in parameters.items()}
        return Sensors(self.xy if xy is None else xy, self.model, {**self.columns, **columns})

    def column(self, name: str) -> Floats:
        """A parameter by the name of its attribute, such as "lambda"."""
        return self.columns[PARAMETERS[name].argument]

    def __getattr__(self, name: str) -> Floats:
        if name not in _UNSET:
            raise AttributeError(name)
        return self.columns[name]

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, rows: Ints | Flags | slice | list[int]) -> Sensors:
        columns = {name: column[rows] for name, column in self.columns.items()}
        return Sensors(self.xy[rows], self.model[rows], columns)

    def __add__(self, other: Sensors) -> Sensors:
        columns = {name: np.append(self.columns[name], other.columns[name]) for name in _UNSET}
        return Sensors(np.vstack([self.xy, other.xy]), np.append(self.model, other.model), columns)
