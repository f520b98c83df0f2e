"""From a layer's attributes and the user's defaults to the table of sensors."""

import difflib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from ..errors import InputError
from ..gis import values
from ..gis.frame import Frame
from ..gis.layer import Layer, plain
from ..options.sensors import MODEL, MODEL_NAMES, MODELS, OPTIONAL, PARAMETERS, parameter_name
from ..options.wording import Caller, wording
from ..sensing.sensors import ATTENUATED, NOISY, Sensors
from ..util.arrays import Flags, Floats, Ints
from ..util.messages import choices, listing, quoted, warn

_MAPPABLE = ("model", *PARAMETERS, "opaque", "x", "y")
_UNITS = {"m": ("m",), "°": ("°", "deg", "degrees")}
_WITH_UNIT = (" ({})", "({})", " [{}]")
_STRONGEST = 100  # the power of ten beyond which sums of squared responses could overflow


def checked_field_map(field_map: Mapping[str, str] | None) -> dict[str, str]:
    if not isinstance(field_map, Mapping | None):
        raise InputError(f"The field map is {field_map!r}. Give one like {{'radius': 'RANGE_M'}}.")
    mapping = {parameter_name(name): column or "" for name, column in (field_map or {}).items()}
    for name in mapping:
        if name not in _MAPPABLE:
            raise InputError(f"The field map has no use for {name!r}. {choices(name, _MAPPABLE)}")
    return mapping


def attribute(layer: Layer, name: str, field_map: Mapping[str, str]) -> str | None:
    """The column that holds a parameter. Mapping a name to nothing ignores its column."""
    if name not in field_map:
        if name not in PARAMETERS:
            return layer.column(name)
        units = _UNITS.get(PARAMETERS[name].kind.unit, ())
        headings = (name + form.format(unit) for unit in units for form in _WITH_UNIT)
        return layer.column(name, *PARAMETERS[name].aliases, *headings)
    wanted = field_map[name]
    if not wanted or wanted in layer.table.columns:
        return wanted or None
    if (column := layer.column(wanted)) is None:
        raise InputError(
            f"{layer.subject()} has no attribute {wanted!r} to take {name} from. Its attributes "
            f"are {quoted(layer.table.columns)}."
        )
    return column


def sensors_of(
    layer: Layer, frame: Frame, defaults: Mapping[str, Any], field_map: Mapping[str, str]
) -> tuple[Sensors, Ints]:
    """The sensors at a layer's local points, and the row of the layer that each comes from.

    A point with several directions is as many sensors.
    """
    model = _models(layer, defaults, field_map)
    table = {}
    for name in PARAMETERS:
        if name != "azimuth":
            needed = np.isin(
                model, [i for i, row in enumerate(MODELS.values()) if name in row.needs]
            )
            table[name] = _parameter(layer, name, needed, model, defaults, field_map)
    _warn_of_unused(layer, model, defaults, field_map)

    owner, azimuth, spread = _directions(layer, defaults, field_map)
    layer, model = layer[owner], model[owner]
    table = {name: column[owner] for name, column in table.items()}
    fov = _openings(layer, azimuth, np.where(np.isnan(spread), table["fov"], spread))
    xy = shapely.get_coordinates(layer.geometry)
    table |= {
        "fov": fov,
        "azimuth": np.where(fov < 360, (azimuth + frame.north(xy)) % 360, 0),
    }
    columns = {
        row.argument: np.where(np.isnan(table[name]), row.unset, table[name])
        for name, row in PARAMETERS.items()
    }
    sensors = Sensors.of(xy, model, **columns)
    _check_strength(layer, sensors)
    return sensors, owner


def _models(layer: Layer, defaults: Mapping[str, Any], field_map: Mapping[str, str]) -> Ints:
    also = "" if wording().caller is Caller.QGIS else f" and {MODEL.set_to()}"

    def index(cell: Any) -> int:
        name = values.tidy(cell) or defaults.get("model")
        if name is not None and name not in MODELS:
            raise ValueError(
                f"is not a sensing model. {choices(name, MODELS)} If the attribute means "
                f"something else, ignore it: give {MODEL.taken_from('')}{also}"
            )
        return -1 if name is None else MODEL_NAMES.index(name)

    column = attribute(layer, "model", field_map)
    model = np.array(values.parsed(layer, column, index) if column else [index(None)] * len(layer))
    if (model < 0).any():
        raise InputError(
            f"{layer.subject(model < 0 if column else None)}: no sensing model. Give "
            f"{MODEL.set_to()} or an attribute named model: {listing(MODEL_NAMES, last='or')}."
        )
    return model


def _default(name: str, defaults: Mapping[str, Any]) -> float:
    parameter, kind = PARAMETERS[name], PARAMETERS[name].kind
    try:
        value = values.number(defaults.get(name), kind.unit)
    except ValueError as reason:
        raise InputError(f"{parameter}, {defaults[name]!r}, {reason}.") from None
    if name in defaults and not kind.holds(value):
        raise InputError(f"{parameter} must be {kind.description}, not {defaults[name]!r}.")
    return value


def _parameter(
    layer: Layer,
    name: str,
    needed: Flags,
    model: Ints,
    defaults: Mapping[str, Any],
    field_map: Mapping[str, str],
) -> Floats:
    """One parameter of every sensor; NaN where it is not given, or its model has no use for it."""
    parameter = PARAMETERS[name]
    used = needed | parameter.is_optional
    found = np.full(len(layer), np.nan)
    column = attribute(layer, name, field_map)
    if column and used.any():
        found[used] = values.numbers(layer[used], column, parameter.kind.unit)
        if (wrong := ~np.isnan(found) & ~parameter.kind.holds(found)).any():
            or_empty = ", or leave it empty" if parameter.is_optional else ""
            raise InputError(
                f"{layer.subject(wrong)}: {name} must be {parameter.kind.range}, not "
                f"{found[wrong][0]:g}. Correct the attribute {column!r}{or_empty}."
            )
    found[used & np.isnan(found)] = _default(name, defaults)

    twin = None if column or name in field_map else _lookalike(layer, name, field_map)
    use_twin = _suggestion(name, twin) if twin else ""
    if (missing := needed & np.isnan(found)).any():
        raise InputError(
            f"{layer.subject(None if missing.all() else missing)}: the "
            f"{MODEL_NAMES[model[missing][0]]} model needs {name}. Fill in an attribute named "
            f"{name}, or give {parameter.set_to()}. {use_twin}".rstrip()
        )
    if twin and used.any():
        warn(f"{layer.subject()} has no attribute named {name}. {use_twin}")
    return found


def _lookalike(layer: Layer, name: str, field_map: Mapping[str, str]) -> str | None:
    """An unused column whose name suggests that it was meant as this parameter."""
    spoken_for = {*PARAMETERS, *map(plain, field_map.values())}
    for column in layer.table.columns:
        word = plain(column)
        misspelt = len(name) > 4 and difflib.get_close_matches(word, [name], cutoff=0.8)
        named = word.split("_")[0] == name or set(word.replace(":", "_").split("_")) & set(
            PARAMETERS[name].lookalikes
        )
        if word not in spoken_for and (misspelt or named):
            return column
    return None


def _suggestion(name: str, column: str) -> str:
    return f"If the attribute {column!r} holds it, give {PARAMETERS[name].taken_from(column)}."


def _warn_of_unused(
    layer: Layer, model: Ints, defaults: Mapping[str, Any], field_map: Mapping[str, str]
) -> None:
    kinds = [MODEL_NAMES[index] for index in np.unique(model)]
    named = [*kinds, defaults.get("model", kinds[0])]
    wanted = {*OPTIONAL, *(name for kind in named for name in MODELS[kind].needs)}
    given = {*defaults, *field_map}
    if unused := [row for name, row in PARAMETERS.items() if name in given - wanted]:
        warn(f"{listing(unused)} had no effect: the sensors are all {listing(kinds, last='or')}.")
    if defaults.get("model", kinds[0]) not in kinds:
        warn(
            f"{layer.subject()}: each sensor names its own model, so {defaults['model']} was not "
            f"used. To ignore that attribute, give {MODEL.taken_from('')}"
        )


def _directions(
    layer: Layer, defaults: Mapping[str, Any], field_map: Mapping[str, str]
) -> tuple[Ints, Floats, Floats]:
    """For each direction: its row, its azimuth, and the opening that a range implies."""
    try:
        fallback = values.sectors(defaults.get("azimuth")) or [(math.nan, math.nan)]
    except ValueError as reason:
        raise InputError(f"{PARAMETERS['azimuth']}, {defaults['azimuth']!r}, {reason}.") from None
    heads = [fallback] * len(layer)
    if column := attribute(layer, "azimuth", field_map):
        mark = values.decimal_mark(layer, column)
        heads = values.parsed(layer, column, lambda cell: values.sectors(cell, mark) or fallback)
    elif "azimuth" not in field_map and (twin := _lookalike(layer, "azimuth", field_map)):
        warn(f"{layer.subject()} has no attribute named azimuth. {_suggestion('azimuth', twin)}")
    owner = np.repeat(np.arange(len(layer)), list(map(len, heads)))
    azimuth, spread = np.array([head for several in heads for head in several]).T
    return owner, azimuth, spread


def _openings(layer: Layer, azimuth: Floats, fov: Floats) -> Floats:
    aimed = ~np.isnan(azimuth)
    if (unknown := aimed & np.isnan(fov)).any():
        raise InputError(
            f"{layer.subject(unknown)}: an azimuth needs a fov. Fill in an attribute named fov, or "
            f"give {PARAMETERS['fov'].set_to()}; 360 is all round."
        )
    if (unaimed := ~aimed & (fov < 360)).any():
        if not aimed.any():
            raise InputError(
                f"{layer.subject()}: a fov needs an azimuth. Fill in an attribute named azimuth, "
                f"or if another holds it, give {PARAMETERS['azimuth'].taken_from('COLUMN')}."
            )
        warn(f"{layer.subject(unaimed)}: a fov but no azimuth, so taken to see all round.")
    return np.where(aimed, fov, 360.0)


def _check_strength(layer: Layer, sensors: Sensors) -> None:
    peak = np.log10(sensors.lam) - sensors.mu * np.log10(sensors.min_distance)
    peak = np.where(sensors.model == NOISY, 2 * (peak - np.log10(sensors.sigma)), peak)
    if (huge := np.isin(sensors.model, (ATTENUATED, NOISY)) & (peak > _STRONGEST)).any():
        raise InputError(
            f"{layer.subject(huge)}: the response next to the sensor is over 1e{_STRONGEST}. "
            "Lower lambda or mu, or raise min_distance."
        )
