"""Filled columns that look meaningful, and that the site makes no use of."""

from collections.abc import Sequence

import numpy as np

from ..gis.layer import FieldMap, Layer
from ..gis.text import values
from ..util.messages import alert, warn
from .attributes import is_filled, own_columns, suggestion

_UNITS = {"delay": "s", "obstacle_height": "m", "task_time": "s", "heading": "°", "height": "m"}


def alert_of_lookalikes(layers: Sequence[Layer], name: str, field_map: FieldMap) -> None:
    """Tell of a column that may hold an attribute, for features that lack it under its own name."""
    own_name = name.removeprefix("obstacle_")
    for layer in layers:
        if not suggestion(layer, name, field_map):
            continue
        own = own_columns(layer, own_name, _UNITS.get(name, ""))
        cells = layer.table[own].to_numpy(object)
        texts = ([*map(values.tidy, row)] for row in cells)
        lacking = np.array([all(it in ("", "-1", "-1.0") for it in row) for row in texts], bool)
        if use_twin := suggestion(layer[lacking], name, field_map):
            subject = layer.subject(None if lacking.all() else lacking)
            alert(f"{subject} has no {own_name}. {use_twin} Until then it is not used.")


def warn_of_unused(layer: Layer, columns: Sequence[str], remedy: str) -> None:
    if is_filled(layer, columns):
        warn(f"{layer.subject()} has the attribute {columns[0]!r}, which is not used. {remedy}")
