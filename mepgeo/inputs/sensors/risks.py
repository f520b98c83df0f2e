"""From a site and the user's figures for failures and position errors to its trials."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from ...analysis.trials import Trials
from ...errors import InputError
from ...gis.layer import Layer, plain
from ...gis.text import values
from ...gis.text.units import split_heading
from ...model.problem import Problem
from ...options.inputs import FAILURE_RATE, POSITION_ERROR, TRIAL_SEED
from ...options.option import Option
from ...util.arrays import Floats
from ..problem import CheckedProblem
from .devices import Devices


def trials_of(
    problem: CheckedProblem, failure_rate: Any, position_error: Any, seed: int
) -> tuple[Trials, Layer]:
    """The trials, and the feature behind each device. A sensor's own attribute comes first."""
    site = problem.site
    device, layer, _ = Devices.of(site)
    rates = _per_device(layer, FAILURE_RATE, failure_rate, _chance)
    errors = _per_device(layer, POSITION_ERROR, position_error, _metres)
    errors[device[len(site.sensors) :]] = 0  # a detector stays on its line
    if not rates.any() and not errors.any():
        raise InputError(
            f"Nothing would differ between trials. Give {FAILURE_RATE.set_to(0.1)}, say, or "
            f"{POSITION_ERROR.set_to()}, or attributes of those names."
        )
    xy, seed = shapely.get_coordinates(layer.geometry), TRIAL_SEED.check(seed)
    fixed_area = Problem(problem.scene, problem.goal, problem.starts, problem.settings)
    return Trials(fixed_area, device, xy, rates, errors, seed), layer


def _per_device(
    layer: Layer, option: Option, default: Any, parse: Callable[[Any, str], float]
) -> Floats:
    try:
        fallback = np.nan_to_num(parse(default, ""))
    except ValueError as reason:
        raise InputError(f"{option} {default!r} {reason}.") from None
    column = layer.column(option.name, option.name[:10])  # shapefiles keep ten letters
    stems = {plain(split_heading(each)[0]): each for each in layer.table.columns}
    column = column or stems.get(option.name)
    if column is None:
        return np.full(len(layer), fallback)
    mark = values.decimal_mark(layer, column)
    own = np.array(values.parsed(layer, column, lambda cell: parse(cell, mark)))
    if option is POSITION_ERROR:
        own = values.numbers(layer, column, "m")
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
