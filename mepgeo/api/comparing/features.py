"""A site's features by what they mean, and which of them are the same thing in another site."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import shapely

from ...gis.crs import naming as systems
from ...gis.crs.frame import Frame
from ...gis.layer import FieldMap, Layer, plain
from ...gis.text import units, values
from ...inputs.attributes import MAPPABLE, own_columns
from ...inputs.names import stated_names
from ...inputs.site import CheckedSite
from ...options.sensors import PARAMETERS

Value = float | str | None

SAME_PLACE = 0.02  # metres, which is more than a reprojection moves anything
AIMING = ("azimuth", "tilt")
WATCHING = ("sensors", "patrols")
_UNITS = {name: row.kind.unit for name, row in PARAMETERS.items()}
_UNITS |= {name: "s" for name in MAPPABLE if name.startswith("delay") or name.endswith("_time")}
_UNITS |= {"min_height": "m", "width": "m", "speed": "m/s", "heading": "°"}
_READ = [name for name in MAPPABLE if name not in ("x", "y", "obstacle_height")]


class Feature(NamedTuple):
    role: str
    row: int  # in its layer
    name: str  # empty if it has none
    shape: shapely.Geometry | None  # in the local metres that both sites are compared in
    values: Mapping[str, Value]  # the attributes that count, by our names for them
    defaults: Mapping[str, Value]  # the site's, for those that it lacks
    cells: Mapping[str, Any]  # all its attributes, by their plain headings
    price: float  # each, or a metre of a line; NaN if it has none

    def value(self, name: str) -> Value:
        return self.values.get(name, self.defaults.get(name))


def unit_of(name: str) -> str:
    return _UNITS.get(name, "")


def value_of(cell: Any, name: str = "", mark: str = "", factor: float = 1.0) -> Value:
    """One form for each way of writing it, such as 45 and NE, or 1 and yes."""
    if not (text := values.tidy(cell)):
        return None
    with suppress(ValueError):
        if unit_of(name) == "°" and name in ("azimuth", "heading"):
            return values.bearing(cell, mark, factor) % 360
        return values.number(cell, unit_of(name), mark, factor)
    with suppress(ValueError):
        return float(bool(values.switch(cell)))
    return text


def are_alike(first: Value, second: Value) -> bool:
    """A file may hold a number in single precision."""
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-9)
    return first == second


def altered(old: Feature, new: Feature) -> dict[str, tuple[Value, Value]]:
    """The attributes that differ. One that only follows the site's setting is not among them."""
    return {
        name: (old.value(name), new.value(name))
        for name in dict.fromkeys([*old.values, *new.values])
        if not are_alike(old.value(name), new.value(name))
    }


def apart(first: shapely.Geometry | None, second: shapely.Geometry | None) -> float:
    """The most metres between two outlines, whatever the order of their vertices."""
    if shapely.get_dimensions(first) != shapely.get_dimensions(second):
        return math.inf
    return 0.0 if first is None else float(shapely.hausdorff_distance(first, second))


def features_of(layer: Layer, site: CheckedSite, frame: Frame) -> list[Feature]:
    """Those of one of a site's layers, in the local metres of a frame."""
    layer = systems.referenced(layer, site.reading.crs, site.frame.crs)
    shapes = shapely.transform(layer.geometry, partial(frame.xy_to_local, crs=layer.crs))
    shapes[shapely.is_empty(shapes)] = None
    found: list[dict[str, Value]] = [{} for _ in shapes]
    for name in (*_READ, "price"):
        for column in _columns(layer, name, site.reading.field_map)[::-1]:
            how = values.decimal_mark(layer, column), units.heading_factor(column, unit_of(name))
            for own, cell in zip(found, layer.table[column].tolist(), strict=True):
                if (value := value_of(cell, name, how[0], how[1] or 1.0)) is not None:
                    own[name] = value
    prices = [own.pop("price", None) for own in found]
    usual = site.defaults if layer.role in WATCHING else {}
    defaults = {name: value_of(value, name) for name, value in usual.items()}
    cells = layer.table.rename(columns=plain).to_dict("records") or [{} for _ in shapes]
    return [
        Feature(
            *(layer.role, row, name, shapes[row], found[row], defaults, cells[row]),
            price if isinstance(price, float) and 0 <= price < math.inf else math.nan,
        )
        for row, (name, price) in enumerate(zip(stated_names(layer), prices, strict=True))
    ]


def _columns(layer: Layer, name: str, field_map: FieldMap) -> list[str]:
    """Each serves where those before it are empty."""
    key = "obstacle_height" if (name, layer.role) == ("height", "obstacles") else name
    is_mapped = key in field_map and (layer.role in WATCHING or key not in PARAMETERS)
    if is_mapped and (found := list(filter(None, map(layer.column, field_map[key])))):
        return found
    if is_mapped and not field_map[key]:
        return []
    aliases = PARAMETERS[name].aliases if name in PARAMETERS else ()
    return own_columns(layer, name, unit_of(name), aliases)


def matched(old: Sequence[Feature], new: Sequence[Feature], reach: float) -> list[tuple[int, int]]:
    """The pairs of rows that are one thing, the surest first. Each is used once.

    A feature with no name may have moved by `reach` metres, if it is otherwise only aimed anew.
    """
    found: list[tuple[int, int]] = []
    left, right = dict(enumerate(old)), dict(enumerate(new))

    def take(pairs: Iterable[tuple[int, int]], holds: Callable[[Feature, Feature], Any]) -> None:
        likely = [(i, j) for i, j in pairs if i in left and j in right and holds(old[i], new[j])]
        for i, j in sorted(likely, key=lambda it: _unlikeness(old[it[0]], new[it[1]])):
            if i in left and j in right:
                found.append((i, j))
                del left[i], right[j]

    in_place = [
        (i, j)
        for i, j in within(left, right, SAME_PLACE)
        if apart(old[i].shape, new[j].shape) <= SAME_PLACE
    ]
    take(in_place, lambda a, b: a.name and a.name == b.name)
    take(_namesakes(left, right), lambda a, b: a.role == "goal")
    take(in_place, lambda a, b: not altered(a, b))
    take(_namesakes(left, right), lambda a, b: True)
    take(in_place, lambda a, b: True)
    take(within(left, right, 1.0), lambda a, b: a.role == "goal")
    take(
        within(left, right, reach),
        lambda a, b: (
            not (a.name and b.name)
            and apart(a.shape, b.shape) <= reach
            and set(altered(a, b)) <= set(AIMING)
        ),
    )
    return found


def _unlikeness(old: Feature, new: Feature) -> tuple[float, ...]:
    others = sum(value_of(it) != value_of(new.cells.get(name)) for name, it in old.cells.items())
    return round(apart(old.shape, new.shape), 1), len(altered(old, new)) + others


def within(
    left: Mapping[int, Feature], right: Mapping[int, Feature], metres: float
) -> list[tuple[int, int]]:
    if not (left and right):
        return []
    tree, firsts, seconds = shapely.STRtree([it.shape for it in right.values()]), [*left], [*right]
    pairs = tree.query([it.shape for it in left.values()], "dwithin", metres)
    return [(firsts[i], seconds[j]) for i, j in pairs.T]


def _namesakes(
    left: Mapping[int, Feature], right: Mapping[int, Feature]
) -> Iterator[tuple[int, int]]:
    rows = defaultdict(list)
    for j, feature in right.items():
        rows[feature.name.casefold()].append(j)
    return ((i, j) for i, it in left.items() if it.name for j in rows[it.name.casefold()])
