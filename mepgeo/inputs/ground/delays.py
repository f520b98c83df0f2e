"""Which obstacles can be crossed, and how long that takes."""

import numpy as np
import shapely

from ...errors import InputError
from ...gis.layer import FieldMap, Layer, geometries
from ...gis.text import values
from ...model.ground import Fences
from ...options.target import BREACH, DELAY, DELAY_RANGE
from ...util.arrays import Flags, Floats, Geometries
from ...util.messages import warn
from ..attributes import columns_in_each, filled_rows, first_filled, for_target, is_filled
from ..target.profile import Target
from ..unused import alert_of_lookalikes
from .fitting import fitted, narrow_gaps


def can_breach(layers: list[Layer], target: Target, field_map: FieldMap) -> bool | None:
    """Unless the user says, a target on the ground can where a delay is given. Else it is None."""
    if target.breach is not None or target.altitude is not None:
        return target.breach
    columns = _columns(layers, target, field_map)
    own = (first_filled(*each, _seconds) for each in zip(layers, columns, strict=True))
    return target.delay is not None or any(np.isfinite(each).any() for each in own) or None


def _columns(layers: list[Layer], target: Target, field_map: FieldMap) -> list[list[str]]:
    plain = columns_in_each(layers, "delay", "s", field_map)
    own = (for_target(layer, "delay", "s", target.name, field_map) for layer in layers)
    return [[*first, *rest] for first, rest in zip(own, plain, strict=True)]


def stated_delays(layer: Layer, target: str | None, field_map: FieldMap) -> Floats:
    """Each feature's own seconds for a target; NaN where it has none."""
    present = {name: tuple(filter(layer.column, own)) for name, own in field_map.items()}
    return first_filled(layer, _columns([layer], Target(target), present)[0], _seconds)


def split_fences(
    layers: list[Layer],
    opaque: Flags,
    heights: Floats,
    overhead: list[Flags],
    target: Target,
    field_map: FieldMap,
    undrawn: bool,
) -> tuple[list[Layer], Flags, list[Layer], Fences]:
    """The impassable obstacles and which of all they are; then the rest, as layers and fences.

    `overhead` are those of each layer that the target passes under.
    """
    if target.breach is not False and target.altitude is None:
        stated = (
            filled_rows(it, for_target(it, "delay", "s", target.name, field_map)) for it in layers
        )
        alert_of_lookalikes(
            [it[~rows] for it, rows in zip(layers, stated, strict=True)], "delay", field_map
        )
    delays, barriers = _delays(layers, target, field_map), geometries(layers)
    awaited = undrawn and not (shapely.get_dimensions(barriers) == 1).any()
    if target.breach and not any(np.isfinite(own).any() for own in delays) and not awaited:
        warn(
            f"{BREACH} had no effect, as no obstacle has a delay. Fill in an attribute named "
            f"delay, in seconds, or give {DELAY.set_to(10)} for all the lines."
        )
    delays = [np.where(under, 0.0, own) for under, own in zip(overhead, delays, strict=True)]
    solid = [layer[np.isinf(own)] for layer, own in zip(layers, delays, strict=True)]
    rest = [layer[np.isfinite(own)] for layer, own in zip(layers, delays, strict=True)]
    for layer in filter(len, rest):
        _warn_of_overlaps(layer, barriers)
    crossable = np.isfinite(seconds := np.concatenate([[], *delays]))
    body = target.body_radius or 0.0
    gaps = narrow_gaps(rest, barriers, body) if body and crossable.any() else []
    # A gap has no delay and hides nothing, but a body that is too wide touches its sides.
    own = (np.pad(it[crossable], (0, sum(map(len, gaps)))) for it in (seconds, opaque, heights))
    fences = Fences.of(geometries([*rest, *gaps]), *own)
    return solid, ~crossable, [*rest, *gaps], fitted(fences, body)


def _delays(layers: list[Layer], target: Target, field_map: FieldMap) -> list[Floats]:
    """For each layer, the seconds that each obstacle takes. An impassable one takes forever."""
    found = []
    for layer, columns in zip(layers, _columns(layers, target, field_map), strict=True):
        seconds = first_filled(layer, columns if target.breach else [], _seconds)
        if target.breach:
            lines = shapely.get_dimensions(layer.geometry) == 1
            seconds[np.isnan(seconds) & lines] = np.nan if target.delay is None else target.delay
        elif target.breach is False and is_filled(layer, columns) and target.altitude is None:
            warn(
                f"{layer.subject()} has the attribute {columns[0]!r}, but no obstacle can be "
                f"crossed. To use it, give {BREACH.set_to(True)}."
            )
        found.append(np.where(np.isnan(seconds), np.inf, seconds))
    return found


def _seconds(layer: Layer, column: str) -> Floats:
    seconds = values.numbers(layer, column, "s")
    if (wrong := np.isfinite(seconds) & ~DELAY_RANGE.holds(seconds) | (seconds < 0)).any():
        raise InputError(
            f"{layer.subject(wrong)}: the delay must be {DELAY_RANGE.description}, not "
            f"{seconds[wrong][0]:g}. Correct the attribute {column!r}, or leave it empty for an "
            "obstacle that cannot be crossed."
        )
    return seconds


def _warn_of_overlaps(fences: Layer, others: Geometries) -> None:
    """A gate that is drawn on top of a fence adds to it, where it was meant to replace it."""
    lines = np.flatnonzero(shapely.get_dimensions(fences.geometry) == 1)
    tree = shapely.STRtree(others[shapely.get_dimensions(others) == 1])
    line, other = tree.query(fences.geometry[lines], "dwithin", 1e-3)
    own, under = fences.geometry[lines[line]], tree.geometries[other]
    apart = np.array([a is not b for a, b in zip(own, under, strict=True)], bool)
    shared = shapely.intersection(own[apart], shapely.buffer(under[apart], 1e-3, quad_segs=1))
    if len(rows := lines[line[apart][shapely.length(shared) > 0.25]]):
        warn(
            f"{fences.subject(rows)}: drawn on top of another line, so a target must cross both. "
            "If it is a gate, cut the fence there."
        )
