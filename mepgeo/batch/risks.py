"""From a site and the user's figures for failures and position errors to its trials."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import InputError
from ..gis import values
from ..gis.layer import Layer
from ..problem import Problem
from ..solver.settings import Settings
from .trials import Trials


def trials_of(
    problem: Problem, settings: Settings, failure_rate: Any, position_error: Any, seed: int
) -> tuple[Trials, Layer]:
    """The trials, and the feature behind each device. A sensor's own attribute comes first."""
    survey = problem.survey
    device, first = _devices(survey.sensor_layer, survey.sensors.xy)
    layer = survey.sensor_layer[first]
    rates = _per_device(layer, "failure_rate", failure_rate, _chance)
    errors = _per_device(layer, "position_error", position_error, _metres)
    if not rates.any() and not errors.any():
        raise InputError(
            "Nothing would differ between trials. Give --failure-rate, such as 0.1, or "
            "--position-error in metres, or attributes of those names."
        )
    xy, seed = survey.sensors.xy[first], whole(seed, "seed", 0)
    ends = (problem.goal, problem.starts)
    return Trials(problem.scene, *ends, settings, device, xy, rates, errors, seed), layer


def whole(value: Any, name: str, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"The {name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def _devices(layer: Layer, xy: Floats) -> tuple[Ints, Ints]:
    """The device of each sensor, and the first sensor of each device."""
    keys = np.column_stack([pd.factorize(layer.table.index)[0], xy])
    _, first, device = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return device.reshape(-1), first


def _per_device(
    layer: Layer, name: str, default: Any, parse: Callable[[Any, str], float]
) -> Floats:
    try:
        fallback = np.nan_to_num(parse(default, ""))
    except ValueError as reason:
        raise InputError(f"The {name.replace('_', ' ')} {default!r} {reason}.") from None
    column = layer.column(name, name[:10])  # shapefiles keep ten letters
    if column is None:
        return np.full(len(layer), fallback)
    mark = values.decimal_mark(layer, column)
    own = np.array(values.parsed(layer, column, lambda cell: parse(cell, mark)))
    return np.where(np.isnan(own), fallback, own)


def _chance(cell: Any, mark: str) -> float:
    percent = isinstance(cell, str) and cell.strip().endswith("%")
    chance = (
        values.number(cell.strip()[:-1], "", mark) / 100
        if percent
        else values.number(cell, "", mark)
    )
    if chance < 0 or chance > 1:
        raise ValueError("is not a chance from 0 to 1. Write one such as 0.05 or 5%")
    return chance


def _metres(cell: Any, mark: str) -> float:
    metres = values.number(cell, "m", mark)
    if metres < 0 or metres > 1e5:
        raise ValueError("is not a distance from 0 to 100,000 metres. Write one such as 1.5")
    return metres
