"""What differs between two sites, found from their layers and their settings alone."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import shapely

from ...gis import sources
from ...gis.crs import extents
from ...gis.raster_input import RasterFile, is_raster
from ...options.commands import (
    DETECTION,
    GROUND,
    SENSING,
    TARGET,
    TERRAIN,
    TIMING,
)
from ...options.detection import BACKGROUND, VISIBILITY
from ...options.inputs import GOAL, START
from ...options.kinds import Input, Switch
from ...options.target import ALARM_ZONE, GUARDS, ZONE_CLASSES, ZONES
from ...util.folders import checksum
from ...util.messages import muted
from ..keywords import flat_values
from .features import (
    AIMING,
    SAME_PLACE,
    Feature,
    Value,
    altered,
    apart,
    are_alike,
    features_of,
    matched,
    value_of,
    within,
)
from .sides import Side

ADD, REMOVE, MOVE, AIM, HARDEN, ALTER = "add", "remove", "move", "aim", "harden", "alter"
SETTING = "setting"
EQUIPMENT = ("sensors", "patrols", "detectors", "obstacles", "lights")
"""The roles of what is built or bought. Any other difference changes the question that is asked."""

_DRAWN = (GUARDS, START, ALARM_ZONE, ZONES)  # layers that a checked site does not keep as read
_ROLES = (*EQUIPMENT, GOAL.name, *(option.name for option in _DRAWN), "area")
_SETTINGS = (*SENSING, VISIBILITY, BACKGROUND, *GROUND, *TERRAIN, *TARGET, *DETECTION, *TIMING)
_NEAR = 10.0  # metres that a feature with no name may move on any site, and still be the same


@dataclass(frozen=True, eq=False)
class SiteDifference:
    """Its features are in the local metres of site B. A setting has none."""

    role: str
    old: Feature | None = None
    new: Feature | None = None
    values: Mapping[str, tuple[Value, Value]] = field(default_factory=dict)
    moved: float = 0.0  # metres
    price: float = np.nan
    product: str = ""

    @property
    def feature(self) -> Feature:
        return cast(Feature, self.new or self.old)

    @property
    def shape(self) -> shapely.Geometry | None:
        return None if self.role == SETTING else self.feature.shape

    @property
    def is_by_the_metre(self) -> bool:
        """A line is, and so are the walls of a building that is there already."""
        is_kept = self.role == "obstacles" and self.old is not None and self.new is not None
        return bool(shapely.get_dimensions(self.shape) == 1) or is_kept

    @property
    def quantity(self) -> float:
        count = max(shapely.get_num_geometries(self.shape), 1)
        return float(shapely.length(self.shape) if self.is_by_the_metre else count)

    @property
    def action(self) -> str:
        if self.role != SETTING and not (self.old and self.new):
            return ADD if self.new else REMOVE
        if self.moved:
            return MOVE
        if self.role == "sensors" and set(self.values) <= set(AIMING):
            return AIM
        delays = [pair for name, pair in self.values.items() if name.startswith("delay")]
        is_slower = [isinstance(a, float) and isinstance(b, float) and a < b for a, b in delays]
        return HARDEN if self.role == "obstacles" and delays and all(is_slower) else ALTER


def differences_of(a: Side, b: Side) -> tuple[list[SiteDifference], list[tuple[int, int]]]:
    """With the pairs of the numbers of the assets that both have."""
    with muted():  # it has all been read before
        (old, before), (new, after) = _contents(a, b), _contents(b, b)
    reach = max(extents.width(b.cases.bounds) / 10, _NEAR)
    found: list[SiteDifference] = []
    assets = matched(old[GOAL.name], new[GOAL.name], reach)
    for role in _ROLES:
        own = list(_between(old[role], new[role], reach))
        found += sorted(own, key=lambda it: (it.action, it.feature.name, *_corner(it.shape)))
    for name in dict.fromkeys([*before, *after]):
        if not are_alike(*(pair := (before.get(name), after.get(name)))):
            found.append(SiteDifference(SETTING, values={name: pair}))
    return found, assets


def _corner(shape: shapely.Geometry | None) -> list[float]:
    return np.nan_to_num(shapely.bounds(shape)).round(1).tolist()


def _between(
    old: Sequence[Feature], new: Sequence[Feature], reach: float
) -> Iterator[SiteDifference]:
    cut = list(_pieces(old, new))
    joined = [(i, j) for j, i in _pieces(new, old)]
    for i, j in dict.fromkeys(cut + joined):
        if values := altered(old[i], new[j]):
            piece = new[j] if (i, j) in cut else new[j]._replace(shape=old[i].shape)
            yield SiteDifference(piece.role, old[i], piece, values)
    taken, given = {i for i, _ in cut + joined}, {j for _, j in cut + joined}
    old = [it for i, it in enumerate(old) if i not in taken]
    new = [it for j, it in enumerate(new) if j not in given]
    pairs = dict(matched(old, new, reach))
    for i, j in pairs.items():
        moved, values = apart(old[i].shape, new[j].shape), altered(old[i], new[j])
        if values or moved > SAME_PLACE:
            yield SiteDifference(old[i].role, old[i], new[j], values, moved * (moved > SAME_PLACE))
    kept = set(pairs.values())
    yield from (SiteDifference(it.role, old=it) for i, it in enumerate(old) if i not in pairs)
    yield from (SiteDifference(it.role, new=it) for j, it in enumerate(new) if j not in kept)


def _pieces(wholes: Sequence[Feature], parts: Sequence[Feature]) -> Iterator[tuple[int, int]]:
    """Each line that has been cut into several, with each of those."""
    lines, others = (
        {at: it for at, it in enumerate(own) if shapely.get_dimensions(it.shape) == 1}
        for own in (wholes, parts)
    )
    near = defaultdict(list)
    for i, j in within(lines, others, SAME_PLACE):
        near[i].append(j)
    for i, rows in near.items():
        whole, band = shapely.length(lines[i].shape), shapely.buffer(lines[i].shape, SAME_PLACE)
        rows = [j for j in rows if shapely.length(others[j].shape) < whole - 2 * SAME_PLACE]
        rows = [j for j in rows if band.covers(others[j].shape)]
        if (
            rows
            and abs(sum(shapely.length(others[j].shape) for j in rows) - whole) < 5 * SAME_PLACE
        ):
            yield from ((i, j) for j in rows)


def _contents(side: Side, at: Side) -> tuple[dict[str, list[Feature]], dict[str, Value]]:
    """Its features by their role, in the local metres of a side; and its settings."""
    site = side.site._checked
    varied = next(iter(side.cases.sites.values()))  # so that both have the same target's body
    stated = flat_values(varied._keywords) | {START.name: side.cases.start}
    stated |= {it.name: getattr(varied._checked.target, it.name) for it in _OF_A_BODY}
    layers = [*(it for it in site.as_read if it.role in _ROLES), side.cases.goal]
    settings = {name: _setting(value) for name, value in site.defaults.items()}
    for option in (*_SETTINGS, START):
        value = stated.get(option.name, option.default)
        if not isinstance(option.kind, Input):
            is_switch = isinstance(option.kind, Switch) and value is not None
            settings[option.name] = ("yes" if value else "no") if is_switch else _setting(value)
            continue
        for source in sources.several(value) if option.name not in EQUIPMENT else ():
            if option.kind.is_word(source):
                settings[option.name] = str(source)
            elif option in _DRAWN and not is_raster(source):
                layers.append(site.read(source, option.name))
            else:
                digest = _digest(source, option.name, site.reading)
                settings[option.name] = f"{settings.get(option.name, '')}#{digest[:8]}"
    found: dict[str, list[Feature]] = {role: [] for role in _ROLES}
    for layer in layers:
        own = features_of(layer, site, at.frame)
        found[layer.role] += [it for it in own if it.shape is not None or it.role == GOAL.name]
    return found, settings


_OF_A_BODY = [it for it in TARGET if it.name in ("body_radius", "speed")]


def _setting(value: Any) -> Value:
    return str(value) if isinstance(value, tuple) else value_of(value)


def _digest(source: Any, role: str, reading: Any) -> str:
    """A raster or a table is known by what it holds, wherever it is kept."""
    if role == ZONE_CLASSES.name:
        content = sources.read(source, role, reading).table.to_csv(index=False).encode()
    elif (raster := RasterFile.open(source, role)).content is not None:
        content = raster.content
    elif (origin := raster.footprint.origin) and origin.path.is_file():
        return checksum(origin.path)
    else:
        content = str(origin).encode()
    return hashlib.sha256(content).hexdigest()
