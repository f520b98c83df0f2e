"""A network as a table of checked numbers, one row a sensor."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..options.sensors import MODEL_NAMES, PARAMETERS
from ..util.arrays import Flags, Floats, Geometries, Ints

BOOLEAN, ATTENUATED, EXPONENTIAL, NOISY, CAMERA, CURVE = range(len(MODEL_NAMES))
THROUGH_ALL = 2

_UNSET = {row.argument: row.unset for row in PARAMETERS.values()}
_UNSET |= {"gain": 1.0, "frustum": 0.0, "sees_through": 0.0, "rate": np.nan, "weight": 1.0}


@dataclass(frozen=True, eq=False)
class Sensors:
    """Positions in local metres, and a column for each row of `options.sensors.PARAMETERS`.

    A column is read as an attribute, such as `sensors.radius` or `sensors.lam`. It holds NaN
    where a model has no use for it. `azimuth` is clockwise from the local y axis. A camera has
    the `lam` and `mu` of its lens, by which kernels take it for an attenuated sensor. A
    `tilt` of NaN is left to `heights.with_usual_tilts`.

    There are further columns. `gain` multiplies the response. `frustum` is 1 for a view that is a
    pinhole camera's, and 0 for a sector with a band of angles. `sees_through` is 1 for a sensor
    that no obstacle blocks, and `THROUGH_ALL` if no terrain does either. Where exposure counts
    detections, `rate` is those a second at a response of 1. A scene turns it into `weight`: the
    same for each metre at full speed.
    """

    xy: Floats
    model: Ints  # index into MODEL_NAMES
    columns: Mapping[str, Floats]
    patrol: Geometries  # its line, measured from `xy`, with any times as Z; None if it stays put
    curve: NDArray[Any]  # its `curves.spline`; None for any other model

    @classmethod
    def of(cls, xy: ArrayLike, model: ArrayLike, **parameters: ArrayLike) -> Sensors:
        """Build the table from one value for all, or one for each sensor, per parameter."""
        points = np.array(xy, dtype=float).reshape(-1, 2)
        unset = {name: np.full(len(points), value) for name, value in _UNSET.items()}
        models = np.full(len(points), model, dtype=np.int64)
        sensors = cls(points, models, unset, *np.full((2, len(points)), None))
        return sensors.changed(points, **parameters)

    def changed(self, xy: Floats | None = None, **parameters: ArrayLike) -> Sensors:
        """The same sensors at other positions, or with other values of some parameters."""
        if unknown := set(parameters) - set(_UNSET):
            raise TypeError(f"Sensors have no parameter {unknown.pop()}")
        columns = {name: np.full(len(self), value, float) for name, value in parameters.items()}
        return replace(self, xy=self.xy if xy is None else xy, columns={**self.columns, **columns})

    def where(self, rows: Flags, other: Sensors) -> Sensors:
        """These sensors, with the parameters of another table of the same ones in some rows."""
        return self.changed(
            **{n: np.where(rows, other.columns[n], self.columns[n]) for n in _UNSET}
        )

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
        return Sensors(
            self.xy[rows], self.model[rows], columns, self.patrol[rows], self.curve[rows]
        )

    def __add__(self, other: Sensors) -> Sensors:
        columns = {name: np.append(self.columns[name], other.columns[name]) for name in _UNSET}
        xy, model = np.vstack([self.xy, other.xy]), np.append(self.model, other.model)
        patrol, curve = np.append(self.patrol, other.patrol), np.append(self.curve, other.curve)
        return Sensors(xy, model, columns, patrol, curve)
