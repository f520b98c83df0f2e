"""From a layer's attributes and the user's defaults to the table of sensors."""

import difflib
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from .arrays import Flags, Floats, Ints
from .errors import InputError
from .gis import values
from .gis.frame import Frame
from .gis.layer import Layer, plain
from .messages import choices, listing, quoted, warn
from .sensing.models import NEEDS, OPTIONAL, RULES, parameter_name
from .sensing.sensors import ATTENUATED, MIN_DISTANCE, MODELS, NOISY, Sensors

_MAPPABLE = ("model", *RULES, "opaque", "x", "y")
_ALIASES = {"lambda": ("lam",), "min_distance": ("min_distan",)}  # shapefiles keep ten letters
_UNITS = {"m": ("m",), "°": ("°", "deg", "degrees")}
_WITH_UNIT = (" ({})", "({})", " [{}]")
_LOOKALIKES = {"radius": ("range",), "azimuth": ("direction", "bearing", "heading")}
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
        units = _UNITS.get(RULES[name].unit, ()) if name in RULES else ()
        headings = (name + form.format(unit) for unit in units for form in _WITH_UNIT)
        return layer.column(name, *_ALIASES.get(name, ()), *headings)
    wanted = field_map[name]
    if not wanted or wanted in layer.table.columns:
        return wanted or None
    if (column := layer.column(wanted)) is None:
        raise InputError(
            f"{layer.blame()} has no attribute {wanted!r} to take {name} from. Its attributes "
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
    for name in RULES:
        if name != "azimuth":
            needed = np.isin(model, [i for i, kind in enumerate(MODELS) if name in NEEDS[kind]])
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
        "radius": np.where(np.isnan(table["radius"]), np.inf, table["radius"]),
        "min_distance": np.nan_to_num(table["min_distance"], nan=MIN_DISTANCE),
    }
    table["lam"] = table.pop("lambda")
    sensors = Sensors.of(xy, model, **table)
    _check_strength(layer, sensors)
    return sensors, owner


def _models(layer: Layer, defaults: Mapping[str, Any], field_map: Mapping[str, str]) -> Ints:
    def index(cell: Any) -> int:
        name = values.tidy(cell) or defaults.get("model")
        if name is not None and name not in MODELS:
            raise ValueError(
                f"is not a sensing model. {choices(name, MODELS)} If the attribute means "
                "something else, ignore it with --field-map model= and give --model"
            )
        return -1 if name is None else MODELS.index(name)

    column = attribute(layer, "model", field_map)
    model = np.array(values.parsed(layer, column, index) if column else [index(None)] * len(layer))
    if (model < 0).any():
        raise InputError(
            f"{layer.blame(model < 0 if column else None)}: no sensing model. Give --model "
            f"(model= in Python) or an attribute named model: {listing(MODELS, last='or')}."
        )
    return model


def _default(name: str, defaults: Mapping[str, Any]) -> float:
    try:
        value = values.number(defaults.get(name), RULES[name].unit)
    except ValueError as reason:
        raise InputError(f"The parameter {name}, {defaults[name]!r}, {reason}.") from None
    if name in defaults and not RULES[name].holds(value):
        raise InputError(
            f"The parameter {name} must be {RULES[name].wording}, not {defaults[name]!r}."
        )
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
    used = needed | (name in OPTIONAL)
    found = np.full(len(layer), np.nan)
    column = attribute(layer, name, field_map)
    if column and used.any():
        found[used] = values.numbers(layer[used], column, RULES[name].unit)
        if (wrong := ~np.isnan(found) & ~RULES[name].holds(found)).any():
            raise InputError(
                f"{layer.blame(wrong)}: {name} must be {RULES[name].wording}, not "
                f"{found[wrong][0]:g}. Correct the attribute {column!r}."
            )
    found[used & np.isnan(found)] = _default(name, defaults)

    twin = None if column or name in field_map else _lookalike(layer, name, field_map)
    use_twin = _suggestion(name, twin) if twin else ""
    if (missing := needed & np.isnan(found)).any():
        raise InputError(
            f"{layer.blame(None if missing.all() else missing)}: the {MODELS[model[missing][0]]} "
            f"model needs {name}. Fill in an attribute named {name}, or give a default with "
            f"--param {name}=VALUE (in Python, in the model). {use_twin}".rstrip()
        )
    if twin and used.any():
        warn(f"{layer.blame()} has no attribute named {name}. {use_twin}")
    return found


def _lookalike(layer: Layer, name: str, field_map: Mapping[str, str]) -> str | None:
    """An unused column whose name suggests that it was meant as this parameter."""
    spoken_for = {*RULES, *map(plain, field_map.values())}
    for column in layer.table.columns:
        word = plain(column)
        misspelt = len(name) > 4 and difflib.get_close_matches(word, [name], cutoff=0.8)
        named = word.split("_")[0] == name or set(word.replace(":", "_").split("_")) & set(
            _LOOKALIKES.get(name, ())
        )
        if word not in spoken_for and (misspelt or named):
            return column
    return None


def _suggestion(name: str, column: str) -> str:
    pair = f"{name}={column}" if re.fullmatch(r"[\w:.-]+", column) else f'"{name}={column}"'
    return f"If the attribute {column!r} holds it, add --field-map {pair}."


def _warn_of_unused(
    layer: Layer, model: Ints, defaults: Mapping[str, Any], field_map: Mapping[str, str]
) -> None:
    kinds = [MODELS[index] for index in np.unique(model)]
    wanted = {*OPTIONAL, *(name for kind in kinds for name in NEEDS[kind])}
    wanted |= set(NEEDS.get(defaults.get("model", ""), ()))
    if unused := [name for name in RULES if name not in wanted and name in {*defaults, *field_map}]:
        warn(f"{listing(unused)} had no effect: the sensors are all {listing(kinds, last='or')}.")
    if defaults.get("model", kinds[0]) not in kinds:
        warn(
            f"{layer.blame()}: each sensor names its own model, so {defaults['model']} was not "
            "used. To ignore that attribute, add --field-map model="
        )


def _directions(
    layer: Layer, defaults: Mapping[str, Any], field_map: Mapping[str, str]
) -> tuple[Ints, Floats, Floats]:
    """For each direction: its row, its azimuth, and the opening that a range implies."""
    try:
        fallback = values.sectors(defaults.get("azimuth")) or [(math.nan, math.nan)]
    except ValueError as reason:
        raise InputError(f"The parameter azimuth, {defaults['azimuth']!r}, {reason}.") from None
    heads = [fallback] * len(layer)
    if column := attribute(layer, "azimuth", field_map):
        mark = values.decimal_mark(layer, column)
        heads = values.parsed(layer, column, lambda cell: values.sectors(cell, mark) or fallback)
    elif "azimuth" not in field_map and (twin := _lookalike(layer, "azimuth", field_map)):
        warn(f"{layer.blame()} has no attribute named azimuth. {_suggestion('azimuth', twin)}")
    owner = np.repeat(np.arange(len(layer)), list(map(len, heads)))
    azimuth, spread = np.array([head for several in heads for head in several]).T
    return owner, azimuth, spread


def _openings(layer: Layer, azimuth: Floats, fov: Floats) -> Floats:
    aimed = ~np.isnan(azimuth)
    if (unknown := aimed & np.isnan(fov)).any():
        raise InputError(
            f"{layer.blame(unknown)}: an azimuth needs a fov. Fill in an attribute named fov, or "
            "give a default with --param fov=DEGREES; 360 is all round."
        )
    if (unaimed := ~aimed & (fov < 360)).any():
        if not aimed.any():
            raise InputError(
                f"{layer.blame()}: a fov needs an azimuth. Fill in an attribute named azimuth, "
                "or name the one that holds it with --field-map azimuth=COLUMN."
            )
        warn(f"{layer.blame(unaimed)}: a fov but no azimuth, so taken to see all round.")
    return np.where(aimed, fov, 360.0)


def _check_strength(layer: Layer, sensors: Sensors) -> None:
    peak = np.log10(sensors.lam) - sensors.mu * np.log10(sensors.min_distance)
    peak = np.where(sensors.model == NOISY, 2 * (peak - np.log10(sensors.sigma)), peak)
    if (huge := np.isin(sensors.model, (ATTENUATED, NOISY)) & (peak > _STRONGEST)).any():
        raise InputError(
            f"{layer.blame(huge)}: the response next to the sensor is over 1e{_STRONGEST}. "
            "Lower lambda or mu, or raise min_distance."
        )
