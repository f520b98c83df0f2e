"""Obstacles that begin above the ground, such as a skybridge or an overhang."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely

from ...gis.layer import FieldMap, Layer
from ...gis.text import values
from ...gis.text.units import FACTORS
from ...options.sensors import FIELD_MAP
from ...options.target import NAMED_HEIGHTS, USUAL_HEIGHT
from ...sensing.cycles import ways_of
from ...sensing.sensors import Sensors
from ...util.arrays import Flags, Floats
from ...util.messages import warn
from ..attributes import columns_in_each, first_filled, own_columns
from ..target.profile import Target
from ..unused import alert_of_lookalikes

_STOREY = FACTORS["m"]["storey"]
_HIGHEST = 900.0  # metres
_OTHER_NAMES = ("minHeight", "building:min_height", "render_min_height")
_FIRST_LEVEL = ("building:min_level", "min_level", "min_floor")


def passed_under(
    layers: Sequence[Layer],
    field_map: FieldMap,
    target: Target,
    sensors: Sensors,
    has_dem: bool,
) -> tuple[list[Layer], list[Flags]]:
    """The obstacles that count, and which of them the target passes under.

    `sensors` are those whose sight they block. One that is above the target and above all those
    that reach it is left out. Sight is traced past shapes that stand on the ground, so any other
    is taken to hide all that is under it.
    """
    top = NAMED_HEIGHTS.get(target.name or "", USUAL_HEIGHT)
    top = top if target.target_height is None else target.target_height
    top = top if target.altitude is None else target.altitude[1]
    alert_of_lookalikes(layers, "min_height", field_map)
    kept, overhead = [], []
    for layer, columns in zip(
        layers, columns_in_each(layers, "min_height", "m", field_map), strict=True
    ):
        base = _undersides(layer, columns, "min_height" in field_map)
        clear, hides = (base >= top) & (base > 0), np.zeros(len(layer), bool)
        ways = ways_of(sensors) if clear.any() else None
        for row in np.flatnonzero(clear):
            near = shapely.dwithin(layer.geometry[row], ways, sensors.radius.clip(max=1e9))
            hides[row] = (near & (has_dem | (sensors.height > base[row]))).any()
        passes = hides & (target.altitude is None)
        ignore = f"If that is not its underside, give {FIELD_MAP.set_to({'min_height': ''})}."
        for rows, words in (
            (clear & ~hides, "above the target and the sensors, so left out."),
            (
                passes,
                "the target passes under it. A sensor may be higher, so it hides what is there.",
            ),
            (
                (base > 0) & ~passes & (hides | ~clear),
                "it is taken to reach the ground all the same.",
            ),
        ):
            if rows.any():
                warn(f"{layer.subject(rows)}: it begins {base[rows][0]:g} m up: {words} {ignore}")
        kept.append(layer[hides | ~clear])
        overhead.append(passes[hides | ~clear])
    return kept, overhead


def _undersides(layer: Layer, columns: list[str], is_mapped: bool) -> Floats:
    """Beside a max_height, a min_height is that of the lowest part of a roof."""
    if not is_mapped and layer.column("max_height"):
        return np.zeros(len(layer))
    named = [] if is_mapped else list(filter(None, map(layer.column, _OTHER_NAMES)))
    metres = first_filled(layer, [*columns, *named], partial(values.numbers, unit="m"))
    levels = [] if is_mapped else list(filter(None, [layer.column(*_FIRST_LEVEL)]))
    metres = np.where(
        np.isnan(metres), _STOREY * first_filled(layer, levels, values.numbers), metres
    )
    tops = np.full(len(layer), _HIGHEST)
    if (metres > 0).any():
        own = first_filled(
            layer[metres > 0], own_columns(layer, "height", "m"), partial(values.numbers, unit="m")
        )
        tops[metres > 0] = np.where(own > 0, own, _HIGHEST)
    return np.where(metres < tops, metres, 0.0)  # one above its own top is a code or a slip
