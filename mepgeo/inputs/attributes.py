"""Which attributes hold which parameters, by their names and by the user's field map."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..gis.crs import naming as systems
from ..gis.layer import FieldMap, Layer, Reading, plain
from ..gis.text import units, values
from ..gis.text.encodings import checked_encoding
from ..options.columns import likely_columns
from ..options.inputs import DRAWING_UNITS
from ..options.sensors import FIELD_MAP, PARAMETERS, parameter_name
from ..options.target import NAMED_TARGETS
from ..util.arrays import Flags, Floats
from ..util.messages import choices, listing, plural, quoted, warn

MAPPABLE: tuple[str, ...] = (
    "model",
    *PARAMETERS,
    "opaque",
    "delay",
    "obstacle_height",
    "speed_factor",
    "x",
    "y",
)
MAPPABLE += ("heading", "task_time", "min_height", "class", "pd", "curve", "width", "order")
MAPPABLE += ("response_time", "muster_time", "speed", "gate", "value", "fixed")
MAPPABLE += tuple(f"{name}_{target}" for name in ("delay", "pd") for target in NAMED_TARGETS)
_IN_A_SHAPEFILE = 10  # letters of a column's name


def checked_reading(given: Mapping[str, Any]) -> Reading:
    """How to read files, from the keywords of `Site`."""
    return Reading(
        systems.parse(given["crs"]),
        _checked_field_map(given["field_map"]),
        checked_encoding(given["encoding"]),
        DRAWING_UNITS.check(given["drawing_units"]),
    )


def _checked_field_map(given: Any) -> FieldMap:
    if not isinstance(given, Mapping | None):
        raise InputError(f"The field map is {given!r}. Give one like {{'radius': 'RANGE_M'}}.")
    field_map = {}
    for word, columns in (given or {}).items():
        if (name := parameter_name(word)) not in MAPPABLE:
            raise InputError(f"The field map has no use for {name!r}. {choices(name, MAPPABLE)}")
        several = columns if isinstance(columns, list | tuple) else [columns]
        field_map[name] = tuple(str(column) for column in several if column)
    return field_map


def attributes(layer: Layer, name: str, field_map: FieldMap) -> list[str]:
    """The columns that hold a parameter. Each serves where those before it are empty."""
    if name in field_map:
        wanted = field_map[name]
        found = [each if each in layer.table.columns else layer.column(each) for each in wanted]
        if wanted and not any(found):
            raise InputError(
                f"{layer.subject()} has no attribute {listing(list(map(repr, wanted)), last='or')} "
                f"to take {name} from. Its attributes are {quoted(layer.table.columns)}."
            )
        return [column for column in found if column]
    if name not in PARAMETERS:
        return list(filter(None, [layer.column(name)]))
    return own_columns(layer, name, PARAMETERS[name].kind.unit, PARAMETERS[name].aliases)


def own_columns(layer: Layer, name: str, unit: str, aliases: Sequence[str] = ()) -> list[str]:
    """The columns that go by a name, alone or with a unit, such as "Delay (min)"."""
    with_unit = [
        column
        for column in layer.table.columns
        if units.heading_factor(column, unit) and plain(units.split_heading(column)[0]) == name
    ]
    shortened = [name[:_IN_A_SHAPEFILE]] * (name not in PARAMETERS)
    return [*filter(None, [layer.column(name, *aliases, *shortened)]), *with_unit]


def for_target(
    layer: Layer, name: str, unit: str, target: str | None, field_map: FieldMap
) -> list[str]:
    """The columns that hold an attribute for one named target, such as delay_vehicle."""
    if (own := f"{name}_{target}") in field_map:
        return list(filter(None, map(layer.column, field_map[own])))
    return own_columns(layer, own, unit) if target else []


def columns_in_each(
    layers: Sequence[Layer], name: str, unit: str, field_map: FieldMap
) -> list[list[str]]:
    """The columns that hold an attribute of obstacles. A mapped one must be in some layer."""
    if name not in field_map:
        return [own_columns(layer, name, unit) for layer in layers]
    columns = [list(filter(None, map(layer.column, field_map[name]))) for layer in layers]
    if layers and not any(columns):
        attributes(layers[0], name, field_map)  # for its error
    return columns


def is_filled(layer: Layer, columns: Sequence[str]) -> bool:
    """Whether any feature has a value in these columns."""
    return any(map(values.tidy, layer.table[list(columns)].to_numpy().ravel()))


def filled_rows(layer: Layer, columns: Sequence[str]) -> Flags:
    """Which features have a value in these columns."""
    rows = layer.table[list(columns)].to_numpy(object)
    return np.array([any(map(values.tidy, row)) for row in rows], bool)


def is_given(
    layers: Sequence[Layer], name: str, defaults: Mapping[str, Any], field_map: FieldMap
) -> bool:
    """Whether any of the sensors in these layers has a value of a parameter."""
    own = (attributes(each, name, own_map(each, layers, field_map)) for each in layers)
    return name in defaults or any(map(is_filled, layers, own))


def own_map(layer: Layer, layers: Sequence[Layer], field_map: FieldMap) -> FieldMap:
    """What is mapped for the first layer serves where another has it."""
    return {
        n: it for n, it in field_map.items() if layer is layers[0] or not it or layer.column(*it)
    }


def first_filled(
    layer: Layer, columns: Sequence[str], read: Callable[[Layer, str], Floats]
) -> Floats:
    """Each feature's number from the first of the columns in which it has one; else NaN."""
    found = np.full(len(layer), np.nan)
    for column in columns:
        empty = np.isnan(found)
        found[empty] = read(layer[empty], column)
    return found


def suggestion(layer: Layer, name: str, field_map: FieldMap) -> str:
    """A sentence about unused columns whose names suggest this parameter; empty if none does."""
    used = [each for columns in field_map.values() for each in columns]
    likely = (each for each in layer.table.columns if likely_columns(name, [each], used))
    found = likely_columns(name, [each for each in likely if is_filled(layer, [each])])
    if not found or name in field_map:
        return ""
    holds = "attribute" if len(found) == 1 else "attributes"
    verb = "holds" if len(found) == 1 else "hold"
    remedy = FIELD_MAP.set_to({name: found[0]})
    remedy = PARAMETERS[name].taken_from(*found) if name in PARAMETERS else remedy
    return f"If the {holds} {quoted(found)} {verb} it, give {remedy}."


def warn_of_idle(
    layer: Layer,
    names: Sequence[str],
    defaults: Mapping[str, Any],
    field_map: FieldMap,
    if_given: str,
    if_filled: str,
) -> None:
    """Warn of parameters that have no effect. The reason differs for a setting and an attribute."""
    columns = [
        each for name in names for each in own_columns(layer, name, PARAMETERS[name].kind.unit)
    ]
    if given := [PARAMETERS[name] for name in names if name in defaults or field_map.get(name)]:
        warn(f"{listing(given)} had no effect, as {if_given}.")
    elif filled := [each for each in columns if is_filled(layer, [each]) and each not in field_map]:
        count = plural(len(filled), "attribute")
        warn(f"{layer.subject()} has the {count} {quoted(filled)}, but {if_filled}.")
