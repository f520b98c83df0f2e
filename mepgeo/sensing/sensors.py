"""A network as a table of checked numbers, one row a sensor."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints

MODELS = ("boolean", "attenuated", "exponential", "noisy")
BOOLEAN, ATTENUATED, EXPONENTIAL, NOISY = range(4)
MIN_DISTANCE = 0.01

_UNSET = {"radius": np.inf, "azimuth": 0.0, "fov": 360.0, "min_distance": MIN_DISTANCE}


@dataclass(frozen=True, eq=False)
class Sensors:
    """Positions in local metres and parameters; NaN where a model has no use for one."""

    xy: Floats
    model: Ints  # index into MODELS
    lam: Floats
    mu: Floats
    alpha: Floats
    beta: Floats
    threshold: Floats
    sigma: Floats
    radius: Floats  # inf for no limit
    azimuth: Floats  # degrees clockwise from the local y axis
    fov: Floats  # 360 for all round
    min_distance: Floats

    @classmethod
    def of(cls, xy: ArrayLike, model: ArrayLike, **parameters: ArrayLike) -> Sensors:
        """Build the table from one value for all, or one for each sensor, per parameter."""
        points = np.array(xy, dtype=float).reshape(-1, 2)
        unset = {field.name: _UNSET.get(field.name, np.nan) for field in fields(cls)[2:]}
        columns = {
            name: np.full(len(points), value, dtype=float)
            for name, value in (unset | parameters).items()
        }
        return cls(points, np.full(len(points), model, dtype=np.int64), **columns)

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, rows: Ints | Flags | slice | list[int]) -> Sensors:
        return Sensors(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __add__(self, other: Sensors) -> Sensors:
        names = [field.name for field in fields(self)]
        return Sensors(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))
