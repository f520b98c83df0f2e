"""Making a plan's changes, as edits of the site's own layers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
import shapely

from ...gis import shapes, sources
from ...gis.crs import naming as systems
from ...gis.layer import Address, Layer, plain
from ...gis.site_file import layer_names
from ...gis.text.units import heading_factor
from ...gis.text.values import tidy
from ...inputs.attributes import attributes, for_target, is_filled, own_columns
from ...inputs.catalogue import BARRIER, DETECTOR, SENSOR, ByTarget, Catalogue, Product
from ...inputs.ground.delays import stated_delays
from ...inputs.located import ANCHOR, anchor_of, settled
from ...inputs.names import names_of
from ...inputs.sensors.own_values import split_arrays
from ...inputs.sensors.table import directions_of
from ...options.columns import BLOCK_ANGLE
from ...options.inputs import SITE
from ...options.sensors import PARAMETERS
from ...options.site_file import DRAWINGS
from ...sensing.models import defaults_of
from ...util.messages import muted
from ..site import Site
from .cells import as_text, in_units, with_cells, with_feature
from .changes import AIM, HARDEN, Change

ROLES = {SENSOR: "sensors", DETECTOR: "detectors", BARRIER: "obstacles"}
_DRAWINGS = {SENSOR: "cameras", DETECTOR: "detectors", BARRIER: "fences"}
_UNITS = {"delay": "s", "height": "m"} | {name: it.kind.unit for name, it in PARAMETERS.items()}
_DECIMALS = 2  # of a degree


class Edit(NamedTuple):
    """What one change does to one feature."""

    kind: str
    layer: int  # among those of its role
    name: str  # of the feature
    feature: Any  # its id; None for a new one
    before: dict[str, Any] | None  # all its attributes
    attributes: dict[str, Any]  # those that change
    shape: shapely.Geometry  # the whole feature, in the site's CRS
    azimuth: float = math.nan  # from north


def changed_site(site: Site, catalogue: Catalogue, changes: Sequence[Change]) -> Site:
    """The site with the changes made. Unless sensors are added, its local metres are the same."""
    checked = site._checked
    with muted():
        if checked.area is None and len(checked.sensors) == len(checked.patrols or ()):
            site = copy(site)
            site._checked = replace(checked, memo=checked.memo.without(()))
            anchor = anchor_of(settled(checked.as_read, checked.reading)[0], checked.memo)
            site._checked.memo.revised(ANCHOR, lambda _: anchor)
        return edited(site, catalogue, changes)[0]


def edited(site: Site, catalogue: Catalogue, changes: Sequence[Change]) -> tuple[Site, list[Edit]]:
    """The site as it would be read from a file with these edits, and the edit of each change."""
    editor = _Editor(site)
    with muted():  # the layers have been read before
        edits = [editor.made(change, catalogue) for change in changes]
    return editor.finished({ROLES[edit.kind] for edit in edits}), edits


class _Editor:
    """A site's layers, as they are after the edits so far."""

    def __init__(self, site: Site) -> None:
        self.site, self.checked = site, site._checked
        self.read = {
            role: [each for each in self.checked.as_read if each.role == role]
            for role in ROLES.values()
        }
        self.layers = {role: list(layers) for role, layers in self.read.items()}
        self.field_map = dict(self.checked.reading.field_map)

    def finished(self, roles: set[str]) -> Site:
        keywords: dict[str, Any] = {role: self.layers[role] for role in roles}
        # A model's arrays have become attributes, and would now be too short.
        has_arrays = (
            "sensors" in roles and split_arrays(defaults_of(self.site._keywords["model"]))[1]
        )
        if has_arrays:
            keywords["model"] = dict(self.checked.defaults)
        if has_arrays or self.field_map != self.checked.reading.field_map:
            keywords["field_map"] = self.field_map
        return self.site.replace(**keywords) if keywords else self.site

    def made(self, change: Change, catalogue: Catalogue) -> Edit:
        if change.action == AIM:
            return self._aim(change)
        product = catalogue[cast(int, change.product)]
        return (
            self._harden(change, product) if change.action == HARDEN else self._add(change, product)
        )

    def _aim(self, change: Change) -> Edit:
        site, index = self.checked, cast(int, change.sensor)
        read = [each for each in self.read["sensors"] if len(each)]
        own, ids = str(site.sensor_layer.table.index[index]), sources.labels_of(read)
        is_it = np.array([f":{own}".endswith(f":{each}") for each in ids], bool)
        at, row = self._nearest("sensors", is_it, site.sensor_layer.geometry[index])
        layer, azimuth = self.layers["sensors"][at], self._from_north(change)
        cells = {} if math.isnan(azimuth) else self._direction(layer, azimuth, index)
        cells |= self._cells(layer, {"tilt": round(float(change.tilt), _DECIMALS)})
        return self._edit(SENSOR, at, row, cells, site.sensor_names()[index], azimuth)

    def _harden(self, change: Change, product: Product) -> Edit:
        parts = cast(Layer, change.obstacle)
        is_it = [
            (each.name, each.origin, own) == (parts.name, parts.origin, parts.table.index[0])
            for each in self.read["obstacles"]
            for own in each.table.index
        ]
        at, row = self._nearest("obstacles", np.array(is_it), parts.geometry[0])
        layer = self.layers["obstacles"][at]
        feature, usual = layer[np.array([row])], self.checked.target.delay
        is_solid = shapely.get_dimensions(parts.geometry).max() == 2
        usual = math.inf if usual is None or is_solid else usual
        stated = {name: stated_delays(feature, name, self.field_map)[0] for name in product.values}
        own = {name: usual if math.isnan(it) else float(it) for name, it in stated.items()}
        delays = {name: max(own[name], product.values[name]) for name in own}
        # A value for one target comes before the plain one, so it is raised too.
        has_own = [
            name
            for name in own
            if is_filled(feature, for_target(feature, "delay", "s", name, self.field_map))
        ]
        raised = _by_column("delay", delays, has_own)
        wanted: dict[str, Any] = {name: it for name, it in raised.items() if math.isfinite(it)}
        wanted["product"] = product.name
        wanted["price"] = float(change.price) if is_solid else product.price  # a line's is a metre
        name = names_of(layer, "Obstacle")[row]
        return self._edit(BARRIER, at, row, self._cells(layer, wanted), name)

    def _add(self, change: Change, product: Product) -> Edit:
        role, kind = ROLES[product.kind], product.kind
        at, azimuth, shape = self._home(kind), self._from_north(change), change.shape
        name = next(self._free_names(product))
        wanted: dict[str, Any] = {"name": name, "product": product.name, "price": product.price}
        if kind == SENSOR:
            wanted |= product.model
            if self.field_map.get("model") == () and product.model[
                "model"
            ] == self.checked.defaults.get("model"):
                del wanted["model"]
            wanted |= (
                {} if math.isnan(change.tilt) else {"tilt": round(float(change.tilt), _DECIMALS)}
            )
        elif kind == DETECTOR:
            wanted |= _by_column("pd", product.values) | {"height": float(product.height)}
        else:
            wanted |= _by_column("delay", product.values) | {"opaque": False, "gate": True}
            if self.checked.target_height is not None:
                wanted["obstacle_height"] = float(product.height)
            shape = _opened(shape) if self.checked.options["fill_outlines"] else shape
        layer = self.layers[role][at]
        cells = self._cells(layer, wanted)
        cells |= {} if math.isnan(azimuth) else self._direction(layer, azimuth)
        if kind == SENSOR and not any(map(len, self.layers[role])):  # no map has been checked
            mapped = (self._column(layer, it) for it in PARAMETERS if self.field_map.get(it))
            cells = {it: None for it in mapped if it not in layer.table} | cells
        (shape,) = self.checked.frame.to_user(np.array([shape], object))
        layer = with_feature(layer, self._moved(shape, layer, to_site=False))
        self.layers[role][at], held = with_cells(layer, len(layer) - 1, cells)
        return Edit(kind, at, name, None, None, held, shape, azimuth)

    def _edit(
        self,
        kind: str,
        at: int,
        row: int,
        cells: Mapping[str, Any],
        name: str,
        azimuth: float = math.nan,
    ) -> Edit:
        layer = self.layers[ROLES[kind]][at]
        read = self.read[ROLES[kind]][at].table
        before = {name: own.iloc[row] for name, own in layer.table.items()}
        before = {name: cell for name, cell in before.items() if name in read or tidy(cell)}
        self.layers[ROLES[kind]][at], held = with_cells(layer, row, cells)
        shape = shapely.force_2d(self._moved(layer.geometry[row], layer, to_site=True))
        return Edit(kind, at, name, layer.table.index[row], before, held, shape, azimuth)

    def _nearest(self, role: str, is_it: np.ndarray, local: shapely.Geometry) -> tuple[int, int]:
        """The layer and the row of a feature. Those that share its id are told apart by place."""
        rows = [(at, row) for at, each in enumerate(self.read[role]) for row in range(len(each))]
        (user,) = self.checked.frame.to_user(np.array([local], object))

        def miss(found: tuple[int, int]) -> float:
            layer = self.read[role][found[0]]
            shape = self._moved(layer.geometry[found[1]], layer, to_site=True)
            parts = shapes.parts(np.array([shape], object))[0]
            return float(shapely.hausdorff_distance(parts, user).min(initial=np.inf))

        return min((rows[at] for at in np.flatnonzero(is_it)), key=miss)

    def _moved(self, shape: shapely.Geometry, layer: Layer, to_site: bool) -> shapely.Geometry:
        """Between the CRS of a layer and the site's."""
        frame = self.checked.frame
        own = systems.referenced(layer, self.checked.reading.crs, frame.crs).crs
        if own is None or frame.plane is None or own == frame.plane:
            return shape
        source, target = (own, frame.plane) if to_site else (frame.plane, own)
        return shapely.transform(
            shape, partial(systems.convert_or_scale, source=source, target=target)
        )

    def _home(self, kind: str) -> int:
        """The first layer that holds such features, or else a new one."""
        layers, usual = self.layers[ROLES[kind]], _DRAWINGS[kind]
        for at, layer in enumerate(layers):
            has_lines = (shapely.get_dimensions(layer.geometry) == 1).any()
            is_for_drawing = not len(layer) and DRAWINGS.get(layer.name or "") is DRAWINGS[usual]
            if kind == SENSOR or has_lines or is_for_drawing:
                return at
        file = self.site._file.get(SITE.name)
        taken = [each.name or "" for each in self.checked.as_read]
        taken += layer_names(Address.parse(file).path) if file else []
        crs = self.checked.frame.crs
        empty = Layer(
            ROLES[kind], np.empty(0, object), pd.DataFrame(), crs, free_name(usual, taken)
        )
        layers.append(replace(empty, item="feature", bare=crs is None))
        return len(layers) - 1

    def _free_names(self, product: Product) -> Iterator[str]:
        noun = "camera" if product.model.get("model") == "camera" else product.kind
        taken = {it for layer in self.layers[ROLES[product.kind]] for it in names_of(layer, "")}
        return (name for number in count(1) if (name := f"New {noun} {number}") not in taken)

    def _from_north(self, change: Change) -> float:
        north = self.checked.frame.north(shapely.get_coordinates(change.shape)[:1])[0]
        return round(float(change.azimuth - north), _DECIMALS) % 360

    def _direction(self, layer: Layer, azimuth: float, sensor: int | None = None) -> dict[str, Any]:
        """A sensor whose direction is a range, such as 30-90, keeps its width."""
        site, column = self.checked, self._column(layer, "azimuth")
        if plain(column) == plain(BLOCK_ANGLE):
            azimuth = (90 - azimuth) % 360
        present = None if sensor is None else site.sensor_layer[np.array([sensor])]
        width = (
            directions_of(present, site.defaults, site.reading.field_map)[2][0]
            if present
            else math.nan
        )
        if math.isnan(width):
            return {column: in_units(layer, column, azimuth, "°")[column]}
        ends = (azimuth + np.array([-0.5, 0.5]) * width) % 360 / (heading_factor(column, "°") or 1)
        return {column: "-".join(as_text(layer, column, round(end, 6)) for end in ends)}

    def _cells(self, layer: Layer, wanted: Mapping[str, Any]) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        for name, value in wanted.items():
            if not isinstance(value, float):
                cells[self._column(layer, name)] = value
            elif not math.isnan(value):
                cells |= in_units(layer, self._column(layer, name), value, _unit(name))
        return cells

    def _column(self, layer: Layer, name: str) -> str:
        """The column from which an attribute is read, which the layer may not have yet."""
        is_mapped = name in self.field_map and (layer.role, name) != ("detectors", "height")
        if is_mapped and not self.field_map[name]:  # the column of that name means something else
            self.field_map[name] = (f"new_{name}",)
        if is_mapped:
            found = list(self.field_map[name])
        elif layer.role == "sensors" and len(self.checked.sensors):  # its layers are read as one
            found = attributes(self.checked.sensor_layer, name, {})
        else:
            name = name.removeprefix("obstacle_")
            found = own_columns(layer, name, _unit(name))
        return layer.column(*found or [name]) or (found or [name])[0]


def free_name(usual: str, taken: Sequence[str]) -> str:
    """A name for a layer, with a number if it needs one."""
    names = (usual if number == 1 else f"{usual}_{number}" for number in count(1))
    return next(name for name in names if name.lower() not in map(str.lower, taken))


def _unit(name: str) -> str:
    return _UNITS.get(name.removeprefix("obstacle_"), "s" * name.startswith("delay_"))


def _by_column(name: str, values: ByTarget, also: Sequence[str | None] = ()) -> dict[str, float]:
    """The plain value, and that of each target that has another or is in `also`."""
    named = (it for it in values if it and (values[it] != values[None] or it in also))
    return {name: values[None]} | {f"{name}_{target}": values[target] for target in named}


def _opened(line: shapely.Geometry) -> shapely.Geometry:
    """A ring in two halves, as a closed line would be taken for a building."""
    halves = []
    for part in shapely.get_parts(line):
        xy = shapely.get_coordinates(part)
        middle = len(xy) // 2
        halves += [xy[: middle + 1], xy[middle:]] if part.is_closed else [xy]
    return shapely.MultiLineString(halves) if halves[1:] else line
