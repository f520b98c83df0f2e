"""A changed site as a whole file, with all that it was assessed with."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from ...errors import InputError
from ...gis import geopackage, sources
from ...gis.crs import naming as systems
from ...gis.layer import Address, Layer
from ...gis.site_file import layer_names, write_settings
from ...gis.write.outputs import Staging
from ...inputs.adoption import stored_frame
from ...inputs.consent import remember
from ...inputs.saved import Values, rows_of
from ...options.assessment import TARGETS
from ...options.columns import is_named_for
from ...options.commands import LAYERS, SAVED
from ...options.detection import LEVELS, NIGHT
from ...options.improving import CHANGES, SPENDING
from ...options.inputs import FALLBACK_CRS, SITE
from ...options.sensors import FIELD_MAP
from ...options.site_file import DRAWINGS, TABLE
from ...options.wording import LAYERS_VARIABLE
from ...util.messages import listing, muted, warn
from ..keywords import GROUPS, flat_values
from ..save_site import (
    ROLES,
    TABLES,
    booked_rasters,
    read_role,
    storable,
    with_curve_written,
    without_coordinates,
    write_layer,
    write_rasters,
)
from ..site import Site
from .edits import free_name

_OF_THE_FILE = (TABLE, CHANGES.name, SPENDING.name, "layer_styles")


@dataclass(frozen=True)
class WholeSite:
    """It is made before the search, so that a fault in what it must hold is told at once."""

    rest: Values  # the settings that a `Site` does not hold, with each layer as it was read
    target: str | None  # in place of the site's own

    @classmethod
    def of(cls, site: Site) -> WholeSite:
        held = {*site._keywords, *(name for group in GROUPS.values() for name in group)}
        rest = {n: it for n, it in site._file.items() if n in SAVED and n not in held}
        rest = {n: it for n, it in rest.items() if it is not None and not _is_usual(n, it)}
        rest = _read(site, storable(rest))
        # A file holds a body for its own target, so one that serves any must become that.
        first, *others = rest.get(TARGETS.name, "").split(",")
        if site._body and others:
            given = listing([SAVED[name] for name in site._body])
            warn(
                f"A site's file cannot hold {given} for every target. To assess the improved "
                "site, give that again."
            )
        return cls(rest, first if first and site._body and not others else None)

    def settings(self, site: Site) -> Values:
        site = site._for_case(self.target, site._checked.options[NIGHT.name])
        checked, read = site._checked, dict[str, list[Layer]]()
        for layer in layers_of(site):
            read.setdefault(layer.role, []).append(layer)
        # A model's arrays are among the attributes.
        told = {"model": dict(checked.defaults), FIELD_MAP.name: checked.reading.field_map}
        own = flat_values({**site._keywords, **told})
        own = {n: it for n, it in own.items() if n in SAVED and n not in read}
        own = {n: it for n, it in own.items() if n == LEVELS.name or not _is_usual(n, it)}
        own |= {FALLBACK_CRS.name: "local"} if checked.frame.crs is None else {}
        own = with_curve_written(storable(own), checked.reading)
        return without_coordinates(read | _read(site, own) | self.rest)

    def write(
        self, site: Site, tables: Mapping[str, pd.DataFrame], staging: Staging, target: Address
    ) -> None:
        """A site that is a GeoPackage is copied, so that its styles and its other layers stay."""
        with muted():  # all has been read before
            settings, rasters = booked_rasters(self.settings(site), target.path, overwrite=False)
        layers = [
            it for role in _layered(settings) for it in settings[role] if isinstance(it, Layer)
        ]
        names, source = dict(zip(layers, stored_names(layers), strict=True)), _geopackage_of(site)
        local = systems.parse("local")
        write_rasters(staging, rasters, overwrite=False)
        with staging.file(target) as draft, Staging() as inner, muted():
            if source:
                geopackage.copy(source, draft)
            for layer, name in names.items():
                if not _is_there(layer, Address(draft, name), site):
                    frame = _with_ids(stored_frame(_placed(layer, site, local)), layer)
                    kind = DRAWINGS[name].geometry if name in DRAWINGS and not len(layer) else None
                    write_layer(inner, Address(draft, name), frame, kind, layer.role in TABLES)
            for name, table in tables.items():
                if is_drawn := isinstance(table, GeoDataFrame):
                    table = table.set_crs(table.crs or local)
                write_layer(inner, Address(draft, name), table, None, not is_drawn)
            for role in _layered(settings):
                settings[role] = [
                    f"{target.path}|layername={names[it]}" if isinstance(it, Layer) else it
                    for it in settings[role]
                ]
            # A layer that is named for a role would take it, unless the settings say otherwise.
            for option in (each for each in LAYERS if each.name not in settings):
                if any(is_named_for(option.name, name) for name in layer_names(draft)):
                    settings[option.name] = None
            write_settings(inner, Address(draft, TABLE), rows_of(settings, target.path))
        remember(target.path, settings)


def layers_of(site: Site) -> list[Layer]:
    """Those that it has read, which come first in its file."""
    return [layer for layer in site._checked.as_read if layer.role in ROLES]


def stored_names(layers: Sequence[Layer]) -> list[str]:
    """Each keeps its own name if it can. In QGIS, that of a copy is its original's."""
    copies = json.loads(os.environ.get(LAYERS_VARIABLE, "{}"))
    originals = {Address.parse(file).path: copy for file, copy in copies.items()}
    names = list(_OF_THE_FILE)
    for layer in layers:
        name = layer.name or layer.role
        if layer.origin and (copy := originals.get(layer.origin.path)):
            name = copy["source"].partition("|layername=")[2].split("|")[0] or copy["name"]
        is_reserved = "|" in name or name.lower().startswith(("gpkg", "sqlite_", "rtree_"))
        names.append(free_name(layer.role if is_reserved else name, names))
    return names[len(_OF_THE_FILE) :]


def _is_usual(name: str, value: Any) -> bool:
    return isinstance(value, str | float | int) and value == SAVED[name].default


def _layered(settings: Values) -> list[str]:
    return [role for role in settings if role in ROLES]


def _read(site: Site, settings: Values) -> Values:
    reading = site._checked.reading
    return settings | {
        role: read_role(role, settings[role], reading) for role in _layered(settings)
    }


def _geopackage_of(site: Site) -> Path | None:
    file = site._file.get(SITE.name)
    return path if file and geopackage.is_geopackage(path := Address.parse(file).path) else None


def _placed(layer: Layer, site: Site, local: Any) -> Layer:
    """With its CRS, which is a site grid if the site has none."""
    checked = site._checked
    if layer.role in TABLES:
        return layer
    layer = systems.referenced(layer, checked.reading.crs, checked.frame.crs)
    return replace(layer, crs=layer.crs or checked.frame.crs or local)


def _with_ids(frame: GeoDataFrame, layer: Layer) -> GeoDataFrame:
    """A feature with no name is known by its id, so that stays."""
    ids = layer.table.index
    is_kept = ids.dtype.kind in "iu" and ids.is_unique and (ids >= 0).all()
    return frame.assign(fid=ids.to_numpy()) if is_kept and ids.is_monotonic_increasing else frame


def _is_there(layer: Layer, address: Address, site: Site) -> bool:
    """Whether the copy has it just as it was assessed. It then keeps its types and its domains."""
    if layer.origin is None or address.layer not in layer_names(address.path):
        return False
    try:
        old = sources.read(
            f"{address.path}|layername={address.layer}", layer.role, site._checked.reading
        )
    except InputError:  # one of that name holds something else
        return False
    return (
        old.crs == layer.crs
        and old.table.equals(layer.table)
        and list(shapely.to_wkb(old.geometry)) == list(shapely.to_wkb(layer.geometry))
    )
