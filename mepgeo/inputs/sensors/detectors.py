"""Detectors that have one chance at each crossing: beams, fence cables and door contacts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ...errors import InputError
from ...gis import shapes
from ...gis.layer import FieldMap, Layer, geometries
from ...gis.text import values
from ...model.ground import Detectors, Fences
from ...options.detection import CHANCE, DETECTORS, SUREST
from ...options.inputs import SENSORS
from ...options.target import DELAY, NAMED_HEIGHTS, NAMED_TARGETS
from ...util.arrays import Flags, Floats, Geometries, Ints
from ...util.geometry import lines_around
from ...util.messages import alert, distance, warn
from ..attributes import (
    attributes,
    columns_in_each,
    filled_rows,
    first_filled,
    for_target,
    is_filled,
    own_columns,
    suggestion,
)
from ..ground import watching
from ..target.profile import Target, hovers

_WIDEST_DOOR = 15.0  # metres


@dataclass(frozen=True, eq=False)
class CheckedDetectors:
    model: Detectors = field(default_factory=Detectors)
    layers: Sequence[Layer] = ()  # which, end to end, are their features
    missing: Flags = field(default_factory=lambda: np.empty(0, bool))  # the target passes by them


def chances_in(layer: Layer, target: Target, field_map: FieldMap) -> Floats:
    """Each feature's `pd`; NaN where it has none. One that has it only for other targets has 0."""

    def read(layer: Layer, column: str) -> Floats:
        chance = values.numbers(layer, column)
        if (wrong := ~np.isnan(chance) & ~CHANCE.holds(chance)).any():
            raise InputError(
                f"{layer.subject(wrong)}: pd must be a chance {CHANCE.range}, not "
                f"{chance[wrong][0]:g}. Correct the attribute {column!r}: write 0.95, or 95%."
            )
        return chance

    chances = first_filled(layer, _columns(layer, [target.name], field_map), read)
    is_stated = filled_rows(layer, _columns(layer, NAMED_TARGETS, field_map))
    if (lacking := np.isnan(chances) & is_stated).any():
        whom = f"a {target.name}" if target.name else "a target with no name"
        warn(f"{layer.subject(lacking)}: no pd for {whom}, so it gets no credit. Fill in pd.")
    return np.where(lacking, 0.0, chances)


def _columns(layer: Layer, targets: Iterable[str | None], field_map: FieldMap) -> list[str]:
    """A column that is mapped serves in the layers that have it."""
    if field_map.get("pd") == ():
        return []
    return [
        *(own for target in targets for own in for_target(layer, "pd", "", target, field_map)),
        *filter(None, map(layer.column, field_map.get("pd", ()))),
        *own_columns(layer, "pd", ""),
    ]


def has_chances(layer: Layer, field_map: FieldMap) -> bool:
    return is_filled(layer, _columns(layer, NAMED_TARGETS, field_map))


def detectors_of(
    drawn: Sequence[Layer],
    fences: Fences,
    fence_layers: Sequence[Layer],
    solid: Sequence[Layer],
    passed: Flags,
    target: Target,
    field_map: FieldMap,
) -> tuple[CheckedDetectors, Fences]:
    """The detectors that are `drawn` and those of obstacles, and the fences as they watch them.

    All layers are local. `passed` says of the first fences whether the target passes under them.
    """
    if field_map.get("pd"):
        columns_in_each([*drawn, *fence_layers, *solid], "pd", "", field_map)  # for its error
    layers, chances = list(drawn), [_stated(layer, target, field_map) for layer in drawn]
    spans, first = [np.empty((0, 4))], 0
    for layer in fence_layers:
        chance = chances_in(layer, target, field_map)
        rows = np.flatnonzero(~np.isnan(chance) & (first + np.arange(len(layer)) < len(passed)))
        feature, own = _features(layer[rows])
        spans.append(watching.whole_spans(fences, first + rows, feature + sum(map(len, layers))))
        layers.append(own)
        chances.append(chances_in(own, target, field_map))
        first += len(layer)
    for layer in solid:
        if (idle := ~np.isnan(chances_in(layer, target, field_map))).any() and not hovers(target):
            warn(f"{layer.subject(idle)}: its pd has no effect, as {_cannot_cross()}")
    if not (layers := [layer for layer in layers if len(layer)]):
        return CheckedDetectors(), fences

    missing = np.full(sum(map(len, layers)), hovers(target))
    missing[: sum(map(len, drawn))] |= are_too_high(drawn, target)
    parts, detector = shapes.parts(geometries(drawn))
    parts, detector = parts[~missing[detector]], detector[~missing[detector]]
    is_point, body = shapely.get_dimensions(parts) == 0, target.body_radius or 0.0
    walls = geometries(solid)
    spans.append(_contacts(drawn, parts[is_point], detector[is_point], fences, walls))
    lines, line = shapes.parts(lines_around(parts[~is_point]))
    cables, beams, owner = watching.cable_spans(fences, lines, detector[~is_point][line], body)
    if len(beams):
        beams = watching.sealed(beams, np.append(walls, fences.shapes), body)
        fences, whole = watching.with_beams(fences, beams, owner)
        spans.append(whole)
    every = np.vstack([*spans, cables])
    is_met = ~np.isin(fences.owner[every[:, 0].astype(int)], np.flatnonzero(passed))
    fences, members = watching.watched_by(fences, every[is_met & ~missing[every[:, 3].astype(int)]])
    tolls = -np.log1p(-np.minimum(np.concatenate(chances), SUREST))
    return CheckedDetectors(Detectors(geometries(layers), tolls, members), layers, missing), fences


def _cannot_cross() -> str:
    return (
        "that obstacle cannot be crossed. To let it be, give it an attribute named delay, in "
        f"seconds, or give {DELAY.set_to(10)} for all the lines."
    )


def _stated(layer: Layer, target: Target, field_map: FieldMap) -> Floats:
    chance = chances_in(layer, target, field_map)
    if (lacking := np.isnan(chance)).any():
        remedy = suggestion(layer, "pd", field_map)
        if filled_rows(layer, attributes(layer, "model", {}))[lacking].any():
            remedy = f"If it is a sensor with a model and a view, give it among {SENSORS}."
        raise InputError(
            f"{layer.subject(None if lacking.all() else lacking)}: no pd. Fill in an attribute "
            f"named pd with the chance of detection at each crossing, such as 0.9. {remedy}".strip()
        )
    if (areas := shapely.get_dimensions(layer.geometry) == 2).any():
        warn(f"{layer.subject(areas)}: a polygon among {DETECTORS} detects only on its outline.")
    return chance


def _features(parts: Layer) -> tuple[Ints, Layer]:
    """The feature of each single part, and those features whole."""
    feature = parts.table.index.factorize()[0]
    first = np.unique(feature, return_index=True)[1]
    if len(first) == len(parts):
        return feature, parts
    whole = [shapely.GeometryCollection(list(parts.geometry[feature == k])) for k in feature[first]]
    return feature, replace(parts[first], geometry=np.array(whole))


def are_too_high(drawn: Sequence[Layer], target: Target) -> Flags:
    def read(layer: Layer, column: str) -> Floats:
        metres = values.numbers(layer, column, "m")
        if (wrong := np.isinf(metres)).any():
            raise InputError(f"{layer.subject(wrong)}: {column} is infinite. Leave it empty.")
        return metres

    top = NAMED_HEIGHTS.get(target.name or "", np.inf)
    top = top if target.target_height is None else target.target_height
    own = (first_filled(layer, own_columns(layer, "height", "m"), read) for layer in drawn)
    return np.concatenate([[], *own]) > top


def _contacts(
    drawn: Sequence[Layer], points: Geometries, detector: Ints, fences: Fences, walls: Geometries
) -> watching.Spans:
    fence = watching.fence_under(fences, points)
    on_wall = shapely.STRtree(lines_around(walls)).query(points, "dwithin", watching.ON_FENCE)[0]
    is_walled = np.isin(np.arange(len(points)), on_wall)
    length, first = np.append(shapely.length(fences.shapes), 0)[fence], 0
    for layer in drawn:
        own, rows = (detector >= first) & (detector < first + len(layer)), detector - first
        if (idle := own & (fence < 0) & is_walled).any():
            warn(f"{layer.subject(rows[idle])}: it has no effect, as {_cannot_cross()}")
        if (astray := own & (fence < 0) & ~is_walled).any():
            alert(
                f"{layer.subject(rows[astray])}: this point lies on no obstacle, so it detects "
                "nothing. Snap it to its door, which is a line with a delay, or draw it as a line."
            )
        if (long := own & (length > _WIDEST_DOOR)).any():
            alert(
                f"{layer.subject(rows[long])}: this point counts along all the "
                f"{distance(length[long][0])} of the obstacle that it lies on. If it watches only "
                "a door, draw that door as a line of its own."
            )
        first += len(layer)
    return watching.whole_spans(fences, fence[fence >= 0], detector[fence >= 0])
