"""The sensors and detectors, as a report's tables and as the installer's schedule and drawing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from ..gis.crs import extents
from ..gis.layer import Layer, geometries, merged, plain
from ..gis.write.vectors import features
from ..inputs.names import names_of
from ..inputs.problem import CheckedProblem
from ..inputs.sensors.devices import Devices, detector_names
from ..inputs.site import CheckedSite
from ..options.sensors import MODEL_NAMES, MODELS
from ..sensing.sensors import Sensors
from ..util.arrays import Floats, Geometries
from ..util.language import _, in_units, language, number, percent
from ..util.messages import distance
from . import blocks, words
from .blocks import Block

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def _mounting(site: CheckedSite, sensors: Sensors, row: int) -> list[str]:
    """Its tilt, its angle of view and its range."""
    tilt = words.degrees(sensors.tilt[row]) if sensors.vfov[row] < 360 else ""
    angle = words.degrees(sensors.fov[row], ".4g") if sensors.fov[row] < 360 else ""
    return [tilt, angle, distance(sensors.radius[row]) if np.isfinite(sensors.radius[row]) else ""]


def _numeric(*headings: str) -> list[str]:
    return [f">{each}" for each in headings]


def proposed_table(site: CheckedSite, added: Sensors, height: float | None) -> Block:
    usual = _("Any") if height is None else in_units(height)
    rows = [
        [
            f"P{row + 1}",
            words.position(site, added.xy[row]),
            words.latitude_and_longitude(site, added.xy[row]),
            usual if site.target_height is None else in_units(added.height[row]),
            aim,
            *_mounting(site, added, row),
            f"{added.pixels[row]:.0f}" if np.isfinite(added.pixels[row]) else "",
        ]
        for row, aim in enumerate(words.aims(site, added))
    ]
    columns = [_("Mark"), _("Position"), _("Latitude, longitude"), *_numeric(_("Height")), _("Aim")]
    return blocks.table([*columns, *_numeric(_("Tilt"), _("Angle"), _("Range"), _("Pixels"))], rows)


def as_read(problem: CheckedProblem) -> Iterator[Block]:
    site = problem.site
    if len(site.sensors):
        yield _sensor_table(site, problem.scene.sensors)
    if len(site.detectors.model):
        yield _detector_table(site)


def _sensor_table(site: CheckedSite, sensors: Sensors) -> Block:
    """`sensors` are the scene's, which all have a tilt."""
    rows = []
    described = zip(site.devices, site.sensor_names(), words.aims(site, sensors), strict=True)
    for row, (device, name, aim) in enumerate(described):
        model, dark = MODEL_NAMES[sensors.model[row]], sensors.night_radius[row]
        needs = [
            f"{it} {number(sensors.column(it)[row])}"
            for it in MODELS[model].needs
            if it != "radius"
        ]
        tilt, *view = _mounting(site, sensors, row)
        rows.append(
            [
                str(device + 1),
                name,
                words.position(site, sensors.xy[row]),
                "" if site.target_height is None else in_units(sensors.height[row]),
                aim,
                tilt and f"{tilt} ± {words.degrees(sensors.vfov[row] / 2)}",
                *view,
                f"{sensors.pixels[row]:g} px" if model == "camera" else "; ".join([model, *needs]),
                words.cycle(sensors, row),
                "∞" if np.isinf(dark) else in_units(dark) if dark else "",
                f"{number(sensors.detect_time[row])} s"
                if sensors.detect_time[row] < np.inf
                else "",
            ]
        )
    columns = [*_numeric(_("No.")), _("Name"), _("Position"), *_numeric(_("Height")), _("Aim")]
    columns += [*_numeric(_("Tilt"), _("Angle"), _("Range")), _("Model"), _("Cycle")]
    return blocks.table([*columns, *_numeric(_("In the dark"), _("Detects in"))], rows)


def _detector_table(site: CheckedSite) -> Block:
    devices, model = Devices.of(site), site.detectors.model
    first = len(devices.names) - len(model)
    rows = [
        [
            str(row + 1),
            devices.names[row],
            words.position(site, shapely.get_coordinates(devices.layer.geometry[row])[0]),
            distance(shape.length) if shape.length else "",
            percent(-np.expm1(-toll), 2 * int(round(100 * np.exp(-toll), 6) % 1 > 0)),
        ]
        for row, (shape, toll) in enumerate(zip(model.shapes, model.tolls, strict=True), first)
    ]
    columns = [*_numeric(_("No.")), _("Name"), _("Its middle")]
    return blocks.table([*columns, *_numeric(_("Length"), _("At each crossing"))], rows)


def schedule(problem: CheckedProblem) -> dict[str, pd.DataFrame]:
    """A row for each device, so that prices add up. The scene may have proposed sensors."""
    site, sensors, (metres, unit) = problem.site, problem.scene.sensors, language().length
    own, sheets = len(site.sensors), {}
    device = np.append(
        site.devices, site.devices.max(initial=-1) + 1 + np.arange(len(sensors) - own)
    )
    first = np.unique(device, return_index=True)[1]
    existing, heads = first[first < own], sensors[first]
    aimed = pd.Series(words.azimuths(site, sensors).round(1)).where(sensors.fov < 360)
    if len(first) < len(sensors):
        aimed = (
            aimed.map(number, "ignore").groupby(device).transform(lambda it: "; ".join(it.dropna()))
        )
    columns: dict[str, Any] = {
        _("No."): pd.array(
            [row + 1 if head < own else None for row, head in enumerate(first)], "Int64"
        ),
        _("Name"): np.array(_names(site, sensors), object)[first],
        _("Status"): np.where(first < own, _("Existing"), _("Proposed")),
        **_places(site, heads.xy),
        f"{_('Height')} ({unit})": heads.height
        / metres
        * (np.nan if site.target_height is None else 1),
        f"{_('Aim')} (°)": aimed.to_numpy()[first],
        f"{_('Tilt')} (°)": np.where(heads.vfov < 360, heads.tilt, np.nan).round(1),
        f"{_('Angle')} (°)": heads.fov.round(1),
        f"{_('Range')} ({unit})": np.where(
            np.isfinite(heads.radius), heads.radius / metres, np.nan
        ).round(1),
    }
    if len(first):
        sheets[_("Sensors")] = _with_own(pd.DataFrame(columns), site.sensor_layer[existing])
    if len(model := site.detectors.model):
        middles = Devices.of(site).layer.geometry[len(existing) :]
        columns = {
            _("No."): len(existing) + 1 + np.arange(len(model)),
            _("Name"): detector_names(site),
            **_places(site, shapely.get_coordinates(middles)),
            f"{_('Length')} ({unit})": (shapely.length(model.shapes) / metres).round(1),
        }
        sheets[_("Detectors")] = _with_own(pd.DataFrame(columns), merged(site.detectors.layers))
    return sheets or {_("Sensors"): pd.DataFrame(columns)}


def _names(site: CheckedSite, sensors: Sensors) -> list[str]:
    return [*site.sensor_names(), *(f"P{k + 1}" for k in range(len(sensors) - len(site.sensors)))]


def _places(site: CheckedSite, xy: Floats) -> dict[str, Floats]:
    plane, own = site.frame.plane, site.frame.xy_to_user(xy)
    found = dict(zip("xy", own.round(8 if plane and plane.is_geographic else 2).T, strict=True))
    if len(xy) and (degrees := words.on_the_globe(site, xy)) is not None:
        longitude, latitude = degrees.round(7).T
        found |= {_("Latitude"): latitude, _("Longitude"): longitude}
    return found


def _with_own(table: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    """Then the user's own columns, but for those that are empty or say the same as one of ours."""
    table = table.dropna(axis=1, how="all")
    own = layer.table.reset_index(drop=True).dropna(axis=1, how="all")
    ours = [table[name].iloc[: len(own)].astype(str).tolist() for name in table]
    same = [
        name for name in own if plain(name) in _SHOWN and own[name].astype(str).tolist() in ours
    ]
    own = own.drop(columns=same)
    taken = set(map(plain, table))
    return table.join(
        own.rename(columns=lambda name: f"own_{name}" if plain(name) in taken else name)
    )


_SHOWN = ("name", "x", "y", "height", "azimuth", "tilt", "fov", "radius")


def drawing(problem: CheckedProblem, assets: Layer) -> tuple[dict[str, GeoDataFrame], float]:
    """Its layers, and the metres of its lettering. It shows no route, as it leaves the office."""
    site, sensors = problem.site, problem.scene.sensors
    size, names = (
        extents.width(site.bounds([problem.goal])),
        np.array(_names(site, sensors), object),
    )

    def layer(shapes: Geometries, own: Any, **more: Any) -> GeoDataFrame:
        return features({"name": own, **more}, site.frame.to_user(shapes), site.frame.crs)

    turn, reach = np.radians(sensors.azimuth), np.minimum(sensors.radius, size / 15)
    tips = sensors.xy + reach[:, None] * np.column_stack([np.sin(turn), np.cos(turn)])
    arrows, views = np.stack([sensors.xy, tips], axis=1), problem.scene.ever_seen.coverage()
    azimuth = np.where(sensors.fov < 360, words.azimuths(site, sensors).round(1), np.nan)
    found, is_new = {}, np.arange(len(sensors)) >= len(site.sensors)
    is_first = np.append(np.diff(site.devices, prepend=-1) > 0, is_new[is_new])
    for prefix, rows in (("", ~is_new), ("PROPOSED_", is_new)):
        mounts, aimed = rows & is_first, rows & (sensors.fov < 360)
        seen = rows & ~shapely.is_empty(views)
        height = {} if site.target_height is None else {"height": sensors.height[mounts]}
        found[f"{prefix}SENSORS"] = layer(
            shapely.points(sensors.xy[mounts]), names[mounts], **height
        )
        found[f"{prefix}AIMS"] = layer(
            shapely.linestrings(arrows)[aimed], names[aimed], azimuth=azimuth[aimed]
        )
        found[f"{prefix}VIEWS"] = layer(views[seen], names[seen])
    found["DETECTORS"] = layer(site.detectors.model.shapes, detector_names(site))
    found["ASSETS"] = layer(shapely.point_on_surface(assets.geometry), names_of(assets, _("Asset")))
    barriers = [name for each in site.barriers for name in names_of(each, _("Obstacle"))]
    found["OBSTACLES"] = layer(geometries(site.barriers), barriers)
    return found, max(size / 150, 0.05)
