"""From a layer's attributes and the user's defaults to the table of sensors."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...errors import InputError
from ...gis.crs.frame import Frame
from ...gis.formats.openstreetmap import sees_no_ground
from ...gis.layer import FieldMap, Layer, plain
from ...gis.text import values
from ...gis.text.data_sheets import sheet_value
from ...gis.text.values import Sector
from ...options.columns import BLOCK_ANGLE
from ...options.sensors import (
    CYCLIC,
    DARK,
    MODEL,
    MODEL_NAMES,
    MODELS,
    OPTIONAL,
    PARAMETERS,
    VERTICAL,
)
from ...options.wording import Caller, wording
from ...sensing.cycles import BLIND
from ...sensing.sensors import ATTENUATED, CAMERA, CURVE, NOISY, Sensors
from ...util.arrays import Flags, Floats, Ints
from ...util.messages import alert, choices, listing, warn
from ..attributes import attributes, suggestion, warn_of_idle
from ..ground.heights import to_count_heights
from ..unused import warn_of_unused
from .cameras import lenses, picture_shapes, pictures, vertical_angles
from .curves import has_curve, ranges_of, splines_of
from .patrols import with_recorded
from .timing import check_cycles, warn_of_idle_cycles

_MANY_REPEATS = 0.2  # of the sensors
_IF_OTHERWISE = "If the true figure is another, give that."
_MEGAPIXELS = re.compile(r"(?i)(^|[^a-z])mpx?($|[^a-z])|mega.?pix")
_STRONGEST = 100  # the power of ten beyond which sums of squared responses could overflow


def sensors_of(
    layer: Layer,
    frame: Frame,
    defaults: Mapping[str, Any],
    field_map: FieldMap,
    heights_count: bool = False,
    timing: str | None = None,
    night: bool = False,
) -> tuple[Sensors, Ints]:
    """The sensors at a layer's local points, and the row of the layer that each comes from.

    A point with several directions is as many sensors. A layer of lines is of patrols.
    """
    drawn, moves = layer, layer.role == "patrols"
    layer = layer.with_geometry(shapely.get_point(drawn.geometry, 0)) if moves else layer
    model = _models(layer, defaults, field_map)
    table, stated = {}, {}
    unread = VERTICAL * (not heights_count) + CYCLIC * (not timing) + DARK * (not night)
    for name in PARAMETERS:
        if name in unread:
            table[name] = np.full(len(layer), np.nan)
        elif name != "azimuth":
            table[name], stated[name] = _parameter(layer, name, model, defaults, field_map)
    if moves:
        table["period"] = with_recorded(drawn, table["period"])
    has_pixels = not np.isnan(table["pixels"]).all()
    shape = picture_shapes(layer, defaults, field_map) if has_pixels else table["pixels"]
    on_its_side = [each for each in layer.table if has_pixels and plain(each) == "corridor_mode"]
    warn_of_unused(layer, on_its_side, "For a camera on its side, write pixels as 1080x1920.")
    table |= lenses(layer, table, stated, shape)
    _warn_of_unused(layer, model, defaults, field_map)
    if heights_count:
        _check_heights(layer, table, field_map)
    else:
        _warn_of_idle_heights(layer, defaults, field_map)

    if not timing:
        warn_of_idle_cycles(layer, defaults, field_map)

    splines = splines_of(layer, model == CURVE, defaults, field_map)
    table["radius"] = np.fmin(table["radius"], ranges_of(splines))
    owner, azimuth, spread = directions_of(layer, defaults, field_map)
    layer, model = layer[owner], model[owner]
    table = {name: column[owner] for name, column in table.items()}
    table["fov"] = np.where(np.isnan(spread), table["fov"], spread)
    table |= pictures(layer, model == CAMERA, table)
    if "man_made" in layer.table:
        table["radius"][np.any([*sees_no_ground(layer).values()], axis=0)] = BLIND
    # With no azimuth, a patrol looks ahead, and a sensor that spins begins at north.
    azimuth[np.isnan(azimuth) & (table["fov"] < 360) & (moves | (table["sweep"] == 360))] = 0
    fov = _openings(layer, azimuth, table["fov"], model == CAMERA, field_map)
    xy = shapely.get_coordinates(layer.geometry)
    table |= {
        "fov": fov,
        "azimuth": np.where(fov < 360, (azimuth + frame.north(xy) * (not moves)) % 360, 0),
    }
    is_frustum = np.zeros(len(layer), bool)
    if heights_count:
        table["vfov"], is_frustum = vertical_angles(model == CAMERA, table)
        _check_tilts(layer, table)
    if timing:
        check_cycles(layer, table, moves, timing)
    columns = {
        row.argument: np.where(np.isnan(table[name]), row.unset, table[name])
        for name, row in PARAMETERS.items()
    }
    columns["tilt"] = np.where(table["vfov"] < 360, table["tilt"], 0)  # the scene aims the rest
    sensors = replace(Sensors.of(xy, model, frustum=is_frustum, **columns), curve=splines[owner])
    _check_strength(layer, sensors)
    if moves:
        ways = [
            shapely.LineString(np.array(at.coords) - at.coords[0]) for at in drawn.geometry[owner]
        ]
        return replace(sensors, patrol=np.array(ways)), owner
    _warn_of_repeats(layer, sensors)
    return sensors, owner


def _models(layer: Layer, defaults: Mapping[str, Any], field_map: FieldMap) -> Ints:
    also = "" if wording().caller is Caller.QGIS else f" and {MODEL.set_to()}"

    def index(cell: Any) -> int:
        name = values.tidy(cell)
        if name and name not in MODELS:
            raise ValueError(
                f"is not a sensing model. {choices(name, MODELS)} If the attribute means "
                f"something else, ignore it: give {MODEL.taken_from('')}{also}"
            )
        return MODEL_NAMES.index(name) if name else -1

    model, columns = np.full(len(layer), -1), attributes(layer, "model", field_map)
    for column in columns:
        model[model < 0] = values.parsed(layer[model < 0], column, index)
    model[model < 0] = index(defaults.get("model"))
    if (model < 0).any():
        model[(model < 0) & has_curve(layer, defaults, field_map)] = CURVE
    if (model < 0).any():
        raise InputError(
            f"{layer.subject(model < 0 if columns else None)}: no sensing model. Give "
            f"{MODEL.set_to()} or an attribute named model: {listing(MODEL_NAMES, last='or')}."
        )
    return model


def _default(name: str, defaults: Mapping[str, Any]) -> float:
    parameter, kind = PARAMETERS[name], PARAMETERS[name].kind
    try:
        worded = sheet_value(name, defaults.get(name))
        value = values.number(worded.value, kind.unit)
    except ValueError as reason:
        raise InputError(f"{parameter}, {defaults[name]!r}, {reason}.") from None
    if name in defaults and not kind.holds(value):
        raise InputError(f"{parameter} must be {kind.description}, not {defaults[name]!r}.")
    if worded.reading:
        warn(f"{parameter}, {defaults[name]!r}, is read as {worded.reading}. {_IF_OTHERWISE}")
    return value


def _parameter(
    layer: Layer, name: str, model: Ints, defaults: Mapping[str, Any], field_map: FieldMap
) -> tuple[Floats, Flags]:
    """One parameter of every sensor, and which state their own.

    It is NaN where it is not given, or the sensor's model has no use for it.
    """
    parameter = PARAMETERS[name]
    needed = np.array([name in row.needs for row in MODELS.values()])[model]
    used = needed | np.array([name in row.takes for row in MODELS.values()])[model]
    used |= parameter.is_optional
    found = np.full(len(layer), np.nan)
    columns = attributes(layer, name, field_map)
    for column in columns:
        if (empty := used & np.isnan(found)).any():
            found[empty] = numbers_of(layer[empty], column, name)
        if (wrong := ~np.isnan(found) & ~parameter.kind.holds(found)).any():
            or_empty = ", or leave it empty" if parameter.is_optional else ""
            raise InputError(
                f"{layer.subject(wrong)}: {name} must be {parameter.kind.range}, not "
                f"{found[wrong][0]:g}. Correct the attribute {column!r}{or_empty}."
            )
    stated = ~np.isnan(found)
    found[used & ~stated] = _default(name, defaults)

    use_twin = "" if stated.any() else suggestion(layer, name, field_map)
    if (missing := needed & np.isnan(found)).any():
        raise InputError(
            f"{layer.subject(None if missing.all() else missing)}: the "
            f"{MODEL_NAMES[model[missing][0]]} model needs {name}. Fill in an attribute named "
            f"{name}, or give {parameter.set_to()}. {use_twin}".rstrip()
        )
    if use_twin and used.any() and not (name == "height" and np.isnan(found).any()):
        _alert_of_unused(layer, name, bool(columns), use_twin)
    return found, stated


def numbers_of(layer: Layer, column: str, name: str) -> Floats:
    def with_cells(cells: list[Any]) -> Layer:
        own = pd.Series(cells, layer.table.index, object)
        return replace(layer, table=layer.table.assign(**{column: own}))

    if name == "pixels" and _MEGAPIXELS.search(column):
        texts = map(values.tidy, layer.table[column])
        layer = with_cells([re.sub(r"^(\d\d?([.,]\d+)?)$", r"\1 MP", text) for text in texts])
    if layer.table[column].dtype.kind == "O":
        worded = values.parsed(layer, column, partial(sheet_value, name))
        for reading in dict.fromkeys(each.reading for each in worded if each.reading):
            rows = [row for row, each in enumerate(worded) if each.reading == reading]
            cell = layer.table[column].iloc[rows[0]]
            warn(f"{layer.subject(rows)}: {column} {cell!r} is read as {reading}. {_IF_OTHERWISE}")
        layer = with_cells([each.value for each in worded])
    return values.numbers(layer, column, PARAMETERS[name].kind.unit)


def _alert_of_unused(layer: Layer, name: str, has_column: bool, use_twin: str) -> None:
    lacks = (
        f"has nothing in its attribute {name}" if has_column else f"has no attribute named {name}"
    )
    alert(f"{layer.subject()} {lacks}. {use_twin} Until then it is not used.")


def _warn_of_unused(
    layer: Layer, model: Ints, defaults: Mapping[str, Any], field_map: FieldMap
) -> None:
    kinds = [MODEL_NAMES[index] for index in np.unique(model)]
    named = [*kinds, defaults.get("model", kinds[0])]
    wanted = {
        *OPTIONAL,
        *(name for kind in named for name in MODELS[kind].needs + MODELS[kind].takes),
    }
    given = {*defaults, *field_map}
    if unused := [row for name, row in PARAMETERS.items() if name in given - wanted]:
        warn(f"{listing(unused)} had no effect: the sensors are all {listing(kinds, last='or')}.")
    if "curve" in defaults and "curve" not in named:
        warn(f"The curve had no effect: the sensors are all {listing(kinds, last='or')}.")
    if defaults.get("model", kinds[0]) not in kinds:
        warn(
            f"{layer.subject()}: each sensor names its own model, so {defaults['model']} was not "
            f"used. To ignore that attribute, give {MODEL.taken_from('')}"
        )


def _check_heights(layer: Layer, table: Mapping[str, Floats], field_map: FieldMap) -> None:
    if (missing := np.isnan(table["height"])).any():
        raise InputError(
            f"{layer.subject(None if missing.all() else missing)}: no height, and heights count on "
            "this site. Fill in an attribute named height, in metres above the ground, or give "
            f"{PARAMETERS['height'].set_to()}. {suggestion(layer, 'height', field_map)}".rstrip()
        )


def _check_tilts(layer: Layer, table: Mapping[str, Floats]) -> None:
    if (unknown := ~np.isnan(table["tilt"]) & np.isnan(table["vfov"])).any():
        raise InputError(
            f"{layer.subject(unknown)}: a tilt needs a vfov. Fill in an attribute named vfov, or "
            f"give {PARAMETERS['vfov'].set_to()}; 360 is no limit."
        )


def _warn_of_idle_heights(layer: Layer, defaults: Mapping[str, Any], field_map: FieldMap) -> None:
    remedy = to_count_heights()
    unused = f"no height counts. To use heights, {remedy}"
    warn_of_idle(layer, VERTICAL, defaults, field_map, f"no height counts: {remedy}", unused)


def directions_of(
    layer: Layer, defaults: Mapping[str, Any], field_map: FieldMap
) -> tuple[Ints, Floats, Floats]:
    """For each direction: its row, its azimuth, and the opening that a range implies."""
    try:
        fallback = values.sectors(defaults.get("azimuth")) or [(math.nan, math.nan)]
    except ValueError as reason:
        raise InputError(f"{PARAMETERS['azimuth']}, {defaults['azimuth']!r}, {reason}.") from None
    heads: list[list[Sector]] = [[] for _ in range(len(layer))]
    columns = attributes(layer, "azimuth", field_map)
    for column in columns:
        rows = np.flatnonzero([not own for own in heads])
        for row, own in zip(rows, _column_directions(layer[rows], column), strict=True):
            heads[row] = own
    if not any(heads) and (use_twin := suggestion(layer, "azimuth", field_map)):
        _alert_of_unused(layer, "azimuth", bool(columns), use_twin)
    heads = [own or fallback for own in heads]
    owner = np.repeat(np.arange(len(layer)), list(map(len, heads)))
    azimuth, spread = np.array([head for several in heads for head in several]).T
    return owner, azimuth, spread


def _column_directions(layer: Layer, column: str) -> list[list[Sector]]:
    """An odd value counts as empty. If there are several and no other, it is the wrong column."""
    mark, factor = values.decimal_mark(layer, column), values.column_factor(layer, column, "°")
    odd: dict[str, ValueError] = {}

    def read(cell: Any) -> list[Sector] | None:
        try:
            return values.sectors(cell, mark, factor)
        except ValueError as reason:
            odd[str(cell)] = reason
            return None

    found = values.parsed(layer, column, read)
    if column == layer.column(BLOCK_ANGLE):  # the symbol is taken to point along its X axis
        found = [own and [(90 - angle, fov) for angle, fov in own] for own in found]
    if odd:
        cell, reason = next(iter(odd.items()))
        rows = [row for row, own in enumerate(found) if own is None]
        fault = f"{layer.subject(rows)}: {column} {cell!r} {reason}."
        if len(odd) > 1 and not any(found):
            raise InputError(fault)
        warn(f"{fault} Until then it counts as empty.")
    return [own or [] for own in found]


def _openings(
    layer: Layer, azimuth: Floats, fov: Floats, is_camera: Flags, field_map: FieldMap
) -> Floats:
    aimed = ~np.isnan(azimuth)
    if (unknown := aimed & np.isnan(fov)).any():
        raise InputError(
            f"{layer.subject(unknown)}: an azimuth needs a fov. Fill in an attribute named fov, or "
            f"give {PARAMETERS['fov'].set_to()}; 360 is all round. "
            f"{suggestion(layer, 'fov', field_map)}".rstrip()
        )
    if (unaimed := ~aimed & (fov < 360)).any():
        if not aimed.any() and not attributes(layer, "azimuth", field_map):
            angle = layer.column(BLOCK_ANGLE)
            other = "each block points along its own X axis" if angle else "another holds it"
            other = f"If {other}, give {PARAMETERS['azimuth'].taken_from(angle or 'COLUMN')}."
            raise InputError(
                f"{layer.subject()}: a fov needs an azimuth. Fill in an attribute named azimuth. "
                f"{suggestion(layer, 'azimuth', field_map) or other}"
            )
        tell = alert if (unaimed & is_camera).any() else warn
        tell(f"{layer.subject(unaimed)}: a fov but no azimuth, so taken to see all round.")
    return np.where(aimed, fov, 360.0)


def _warn_of_repeats(layer: Layer, sensors: Sensors) -> None:
    """A table of deployments has a row for each time that a sensor was put out at its station."""
    resolution = min(float(np.ptp(sensors.xy, axis=0).max()) / 2000, 10.0) or 1.0
    mounting = [sensors.azimuth, sensors.height, np.nan_to_num(sensors.tilt)]
    keys = np.column_stack([np.rint(sensors.xy / resolution), sensors.model, *mounting])
    repeats = np.ones(len(keys), bool)
    repeats[np.unique(keys, axis=0, return_index=True)[1]] = False
    if repeats.sum() >= max(2, _MANY_REPEATS * len(keys)):
        warn(
            f"{layer.subject(repeats)}: at the same position as an earlier sensor, which holds for "
            f"{repeats.sum():,} of {len(keys):,}. Each one counts. If they are repeated "
            "deployments, keep those that were out at the same time."
        )


def _check_strength(layer: Layer, sensors: Sensors) -> None:
    peak = np.log10(sensors.lam) - sensors.mu * np.log10(sensors.min_distance)
    peak = np.where(sensors.model == NOISY, 2 * (peak - np.log10(sensors.sigma)), peak)
    if (huge := np.isin(sensors.model, (ATTENUATED, NOISY)) & (peak > _STRONGEST)).any():
        raise InputError(
            f"{layer.subject(huge)}: the response next to the sensor is over 1e{_STRONGEST}. "
            "Lower lambda or mu, or raise min_distance."
        )
