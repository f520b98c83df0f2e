"""Describing a site once: its layers and its settings in one GeoPackage."""

from __future__ import annotations

import os
from collections.abc import Container, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from ..errors import InputError
from ..gis import files, sources
from ..gis.crs import naming as systems
from ..gis.geopackage import is_geopackage
from ..gis.layer import Address, Layer, Reading
from ..gis.raster_input import RasterFile, is_raster
from ..gis.raster_memory import file_behind, is_held
from ..gis.site_file import layer_names, write_settings
from ..gis.sources import Source
from ..gis.write import outputs
from ..gis.write.vectors import write_attributes, write_vector
from ..inputs.adoption import empty_layer, is_within, names_products, stored_parts, with_form
from ..inputs.attributes import checked_reading
from ..inputs.catalogue import with_plain_prices
from ..inputs.consent import remember
from ..inputs.saved import Values, rows_of, saved_values, with_saved
from ..inputs.sensors.curves import curve_text
from ..inputs.sensors.own_values import with_own_values
from ..options.columns import is_named_for
from ..options.commands import ASSESSING, ENDS, LAYERS, PRESENTING, PRICING, SAVED
from ..options.detection import BACKGROUND, CURVE, DETECTORS, LIGHTS
from ..options.improving import CATALOGUE
from ..options.inputs import AREA, CANDIDATES, FALLBACK_CRS, SENSORS, UNSET
from ..options.kinds import RASTER, Input, Raster
from ..options.option import pair_words
from ..options.pairs import pairs_of, single_pairs
from ..options.routes import VIA
from ..options.sensors import FIELD_MAP, MODEL, PARAM
from ..options.site_file import DRAWINGS, NEW_SETTINGS, TABLE, USUAL_SETTINGS
from ..options.target import ALARM_ZONE, GUARDS, ZONE_CLASSES, ZONES
from ..options.timing import PATROLS
from ..sensing.models import defaults_of
from ..util.messages import warn
from .keywords import ARRAYS, flat_values, left_out, site_keywords
from .site import Site

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_KEYWORD_LAYERS = (ZONE_CLASSES, PATROLS, ALARM_ZONE, GUARDS)
ROLES = [
    option.name
    for option in (
        *LAYERS,
        *ENDS,
        CANDIDATES,
        VIA,
        ZONES,
        *_KEYWORD_LAYERS,
        DETECTORS,
        LIGHTS,
        CATALOGUE,
    )
]
TABLES = (ZONE_CLASSES.name, CATALOGUE.name)  # the roles that have no geometry


def save_site(
    path: str | os.PathLike[str],
    sensors: Source = None,
    obstacles: Source = None,
    area: Source = None,
    *,
    start: Source = None,
    goal: Source = None,
    candidates: Source = None,
    via: Source = None,
    max_length: float | None = None,
    crossings: int | None = None,
    targets: str | Sequence[str] | None = None,
    conditions: str | Sequence[str] | None = None,
    required_chance: float | None = None,
    budget: float | None = None,
    until_chance: float | None = None,
    catalogue: Source = None,
    aim_price: float | None = None,
    pole_price: float | None = None,
    title: str | None = None,
    credit: str | None = None,
    client: str | None = None,
    author: str | None = None,
    revision: str | None = None,
    logo: str | os.PathLike[str] | None = None,
    base_map: Source = None,
    language: str | None = None,
    translations: str | os.PathLike[str] | None = None,
    length_units: str | None = None,
    unset: Sequence[str] = (),
    overwrite: bool = False,
    **options: Any,
) -> dict[str, list[str]]:
    """Put a site's layers and settings in one GeoPackage, for `Site.open`, the command and QGIS.

    A new site with no sensors gets empty layers to draw in, and the settings of a yard with
    cameras. On a site that exists, only what is given changes.

    Parameters
    ----------
    path : str or path
        A .gpkg file. Its other layers are kept.
    sensors, obstacles, area, start, goal, candidates : layer, optional
        Each is copied in, unless it is in that file already. Without a start, the site is entered
        from anywhere outside. `candidates` are the places for new sensors.
    via, max_length, crossings : optional
        For `solve`.
    targets, conditions, required_chance : optional
        For `assess` and `report`.
    budget, until_chance, catalogue, aim_price, pole_price : optional
        For `improve`. The catalogue is copied in.
    title, credit : str, optional
        For maps and reports.
    client, author, revision, logo, base_map, language, translations, length_units : optional
        For `report`.
    unset : sequence of str
        Settings to remove, such as `["response_time"]`.
    overwrite : bool
        Whether a copy replaces a layer of its name. Otherwise it gets a name of its own.
    **options
        Those of `Site`. A new site has the `levels` of 2025. Rasters, the logo and translations
        stay where they are, and are found from the site's folder. A raster that is in memory is
        written beside the site.

    Returns
    -------
    dict
        The values of each setting, as the file has them.

    Examples
    --------
    >>> lens = mepgeo.Camera(pixels=1920, fov=90, azimuth="N")
    >>> mepgeo.save_site("site.gpkg", [(0, 0)], crs="local", model=lens)["pixels"]
    ['1920']
    >>> mepgeo.Site.open("site.gpkg").exposure([(0, 10), (0, 20)]).round(1)
    array([847.2])
    """
    asked = dict(locals())
    given = flat_values({"sensors": sensors, "obstacles": obstacles, "area": area, **options})
    own = ["start", "goal", "candidates", "title", "credit", "via", "max_length", "crossings"]
    own += [each.name for each in (*ASSESSING, *PRICING, *PRESENTING)]
    given |= {name: asked[name] for name in own}
    given[UNSET.name] = [*([unset] if isinstance(unset, str) else unset), *left_out(options)]
    return save_values(path, given, overwrite)


def save_values(source: Any, given: Mapping[str, Any], overwrite: bool) -> dict[str, list[str]]:
    """The same, from the flat values of the command."""
    path, layer = Address.parse(source)
    stated = {name: value for name, value in given.items() if value is not None}
    if not stated.get(UNSET.name):
        stated.pop(UNSET.name, None)
    if not stated and (listed := saved_values(source)) is not None:
        return _listed(listed, path)
    if layer is not None or path.suffix.lower() != ".gpkg":
        raise InputError(f"A site is a whole GeoPackage, and {source} is not. End it in .gpkg.")
    if path.is_file() and path.stat().st_size and not is_geopackage(path):
        raise InputError(f"{path} is there already, and is not a GeoPackage. Choose another name.")
    with files.explained(path, "the site") if is_geopackage(path) else nullcontext():
        stamp = outputs.stamp_of(Address(path, TABLE))
    draft, before = _Draft(path, layer_names(path), overwrite), saved_values(path)
    saved = draft.named_layers() if before is None else before
    if before is None and SENSORS.name not in {**saved, **stated}:
        saved = USUAL_SETTINGS | saved
    saved = NEW_SETTINGS | saved if before is None else saved
    fresh = [role for role in ROLES if role in stated]
    draft.write(draft.filled(with_saved(stated, saved), fresh), stamp)
    after = saved_values(path) or {}
    for role in ROLES:
        for old in set(sources.several(saved.get(role))) - set(sources.several(after.get(role))):
            file, name = Address.parse(old)
            if file == path and name in draft.names and len(sources.read(old, role)):
                warn(f"The layer {name!r} is kept in {path}, but is no longer part of the site.")
    return _listed(after, path)


def _listed(settings: Values, path: Path) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, value in rows_of(settings, path):
        found.setdefault(name, []).extend(filter(None, [value]))
    return found


@dataclass
class _Draft:
    """A site's file, and the layers that it is about to gain."""

    path: Path
    names: list[str]
    overwrite: bool
    gained: dict[str, tuple[GeoDataFrame, str | None]] = field(default_factory=dict)
    rasters: dict[Path, bytes] = field(default_factory=dict)

    def address(self, name: str) -> str:
        return f"{self.path}|layername={name}"

    def named_layers(self) -> Values:
        """Those that the file gave by their names, before it had settings."""
        found: Values = {}
        for option in (*LAYERS, *ENDS):
            if named := [name for name in self.names if is_named_for(option.name, name)]:
                found[option.name] = [self.address(named[0])]
        return found

    def filled(self, settings: Values, fresh: list[str]) -> Values:
        """The settings with each layer in this file. `fresh` roles have just been given."""
        arrays = settings.get(ARRAYS, {})
        settings = storable({name: it for name, it in settings.items() if name != ARRAYS})
        reading = checked_reading(site_keywords(settings))
        settings = with_curve_written(settings, reading)
        read = {role: read_role(role, settings.get(role), reading) for role in ROLES}
        if arrays:
            fresh, settings = [*fresh, SENSORS.name], _without_parameters(settings, arrays)
            own = with_own_values(cast(list[Layer], read[SENSORS.name]), arrays)
            read[SENSORS.name] = [replace(each, origin=None) for each in own]
        layers = [each for role in ROLES for each in read[role] if isinstance(each, Layer)]
        crs = systems.of_site(layers, reading.crs) if layers else reading.crs
        if crs is None and not layers:
            raise InputError(
                f"A new site needs a CRS to draw in. Give {FALLBACK_CRS.set_to('EPSG:32633')}, "
                f"say, or {FALLBACK_CRS.set_to('local')} for a site grid in metres."
            )
        for role in (role for role in ROLES if role not in TABLES):
            read[role] = [
                systems.referenced(each, reading.crs, crs) if isinstance(each, Layer) else each
                for each in read[role]
            ]
        if crs is None:
            raise InputError(f"The layers have no CRS. Give {FALLBACK_CRS.set_to('local')}, say.")
        if SENSORS.name in fresh:
            read[SENSORS.name] = self._as_cameras(read[SENSORS.name], settings, reading)
        to_draw = Layer(
            "obstacles", np.empty(0, object), pd.DataFrame(), crs, origin=Address(self.path)
        )
        _check(settings, read | {"obstacles": [*read["obstacles"], to_draw]})
        for catalogue in (each for each in read[CATALOGUE.name] if isinstance(each, Layer)):
            read[CATALOGUE.name] = [with_plain_prices(catalogue)]

        credits = [
            files.credit(each.origin) for each in layers if self._is_foreign(each) and each.origin
        ]
        if any(credits) and not settings.get("credit"):
            settings["credit"] = "; ".join(dict.fromkeys(filter(None, credits)))
        for role in ROLES:
            if read[role]:
                settings[role] = [word for each in read[role] for word in self._stored(each)]
        for name, drawing in DRAWINGS.items() if TABLE not in self.names else ():
            kinds = {DRAWINGS[own].geometry for own in self.gained if own in DRAWINGS}
            is_lacking = drawing.role == "obstacles" and "obstacles" in fresh
            is_lacking &= drawing.geometry not in kinds and name not in self.names
            is_taken = name in self.names and drawing.role in (DETECTORS.name, LIGHTS.name)
            is_empty = not read[drawing.role] and settings.get(drawing.role, 0) is not None
            if (is_empty and not is_taken) or is_lacking:
                word = self._gain(name, empty_layer(drawing, crs), drawing.geometry)
                settings[drawing.role] = [*settings.get(drawing.role, ()), word]
        settings, self.rasters = booked_rasters(settings, self.path, self.overwrite)
        return without_coordinates(settings)

    def _as_cameras(self, layers: list[Any], settings: Values, reading: Reading) -> list[Any]:
        if settings.get(MODEL.name) and any(
            names_products(each, reading.field_map) for each in layers
        ):
            warn(
                f"{layers[0].subject()}: its attribute model holds no sensing model, and is "
                "ignored."
            )
            settings[FIELD_MAP.name] = [*settings.get(FIELD_MAP.name, ()), "model="]
        if settings.get(MODEL.name) != "camera":
            return layers
        return [
            with_form(each, reading.field_map) if self._is_foreign(each) else each
            for each in layers
        ]

    def _is_foreign(self, layer: Layer) -> bool:
        return layer.origin is None or layer.origin.path.resolve() != self.path.resolve()

    def _stored(self, layer: Layer | str) -> list[str]:
        if not isinstance(layer, Layer):
            return [layer]
        if not self._is_foreign(layer):
            return [self.address(str(layer.name))]
        return [self._gain(name, frame, None) for name, frame in stored_parts(layer)]

    def _gain(self, usual: str, frame: GeoDataFrame, kind: str | None) -> str:
        """Book a layer under its usual name, or under the first numbered one that loses nothing."""
        taken = {name.lower() for name in self.names}
        for name in (usual if number == 1 else f"{usual}_{number}" for number in count(1)):
            if name in self.gained:
                continue
            if name in taken and kind is not None:  # one that was meant for drawing is there
                return self.address(name)
            is_free = name not in taken or self.overwrite
            if is_free or is_within(sources.read(self.address(name), usual), frame):
                break
        self.gained[name] = frame, kind
        return self.address(name)

    def write(self, settings: Values, stamp: str) -> None:
        """`stamp` is that of the settings when they were read, so that no edit since is lost."""
        targets: dict[str, outputs.Destination] = {}
        taken = {TABLE, *map(str.lower, self.names)}
        for name in (*self.gained, TABLE):
            targets |= outputs.check(
                {name: (self.address(name), (".gpkg",))}, (), name in taken or not self.names
            )
        targets[TABLE].stamp = stamp
        with outputs.Staging() as staging:
            write_rasters(staging, self.rasters, self.overwrite)
            for name, (frame, kind) in self.gained.items():
                write_layer(staging, targets[name], frame, kind, name.startswith(TABLES))
            write_settings(staging, targets[TABLE], rows_of(settings, self.path))
        remember(self.path, settings)


def read_role(role: str, given: Source, reading: Reading) -> list[Layer | str]:
    """A raster, and a word such as `outside`, stay as they are given."""

    def read(each: Source) -> Any:
        if role == ZONES.name and is_raster(each):
            return _as_stored(each, role)
        is_word = role != AREA.name and SAVED[role].kind.is_word(each)
        return each if is_word else sources.read(each, role, reading)

    return list(map(read, sources.several(given)))


def without_coordinates(settings: Values) -> Values:
    """The stored layers have a geometry, so the field map need not find one."""
    mapped = [word for word in settings.get(FIELD_MAP.name, ()) if word[:2] not in ("x=", "y=")]
    return settings | {FIELD_MAP.name: mapped}


def booked_rasters(
    settings: Values, site: Path, overwrite: bool
) -> tuple[Values, dict[Path, bytes]]:
    """Each that is in memory gets a file beside the site. With the content of those files."""
    rasters: dict[Path, bytes] = {}

    def booked(name: str, raster: Any) -> Any:
        if not isinstance(raster, RasterFile):
            return raster
        stems = (f"{site.stem}_{name}" + f"_{number}" * (number > 1) for number in count(1))
        files = (site.with_name(f"{stem}.tif") for stem in stems)
        file = next(it for it in files if it not in rasters and (overwrite or not it.exists()))
        rasters[file] = raster.content or b""
        return str(file)

    return {
        name: [booked(name, it) for it in value] if isinstance(value, list) else booked(name, value)
        for name, value in settings.items()
    }, rasters


def write_rasters(staging: outputs.Staging, rasters: Mapping[Path, bytes], overwrite: bool) -> None:
    wanted = {str(file): (file, RASTER) for file in rasters}
    for file, target in outputs.check(wanted, (), overwrite).items():
        with staging.file(target) as draft:
            draft.write_bytes(rasters[Path(file)])


def write_layer(
    staging: outputs.Staging, target: Address, frame: Any, kind: str | None, is_table: bool
) -> None:
    if is_table:
        write_attributes(staging, target, frame.drop(columns="geometry", errors="ignore"))
    else:
        write_vector(staging, target, frame, kind)


def _as_stored(raster: Source, role: str) -> str | RasterFile:
    raster = file_behind(raster)
    return RasterFile.open(raster, role) if is_held(raster) else str(raster)


def _without_parameters(settings: Values, names: Container[str]) -> Values:
    """For those that the sensors have just been given as attributes."""
    pairs = {
        option.name: pairs_of(settings.get(option.name), option) for option in (PARAM, FIELD_MAP)
    }
    kept = {name: {n: it for n, it in own.items() if n not in names} for name, own in pairs.items()}
    return settings | {name: pair_words(own) for name, own in kept.items()}


def storable(settings: Values) -> Values:
    """The same, checked, and with a CRS and rasters as text."""
    found = dict(settings)
    for name, value in settings.items():
        option = SAVED[name]
        if isinstance(option.kind, Raster) and value is not None:
            role = name.upper() if len(name) == 3 else name
            rasters = [_as_stored(each, role) for each in sources.several(value)]
            paths = (each for each in rasters if isinstance(each, str))
            if missing := [each for each in paths if not Address.parse(each).path.exists()]:
                raise InputError(f"{option}: there is no file {missing[0]}. Check its name.")
            found[name] = rasters if option.kind.repeats else rasters[0]
        elif option is FALLBACK_CRS and not isinstance(value, str):
            found[name] = None if (crs := systems.parse(value)) is None else crs.to_string()
        elif not isinstance(option.kind, Input):
            found[name] = option.check(value)
    return found


def with_curve_written(settings: Values, reading: Reading) -> Values:
    """A curve is stored as one row of text, however it was given."""
    pairs = single_pairs(settings.get(PARAM.name), PARAM)
    if (curve := pairs.pop(CURVE.name, settings.get(CURVE.name))) is None:
        return settings
    return settings | {PARAM.name: pair_words(pairs), CURVE.name: curve_text(curve, reading)[0]}


def _check(settings: Values, read: Mapping[str, list[Any]]) -> None:
    """Read the site as a solve would, so that its faults are told now."""
    layers = {each.name: next(iter(read[each.name]), None) for each in _KEYWORD_LAYERS}
    keywords = site_keywords(settings | layers | {ZONES.name: read[ZONES.name] or None})
    keywords |= {option.name: read[option.name] or None for option in (DETECTORS, LIGHTS)}
    defaults_of(keywords["model"])
    if any(map(len, read[SENSORS.name] + read[DETECTORS.name])) or keywords[BACKGROUND.name]:
        Site(read["sensors"] or None, read["obstacles"], next(iter(read["area"]), None), **keywords)
