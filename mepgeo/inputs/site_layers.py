"""From a site's layers and options to a checked site."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..gis import shapes, sources
from ..gis.crs import extents
from ..gis.crs import naming as systems
from ..gis.crs.frame import Frame
from ..gis.files import warn_of_rest
from ..gis.layer import Address, Layer, Reading, geometries, merged
from ..gis.sources import Source
from ..model.ground import Fences, Zones
from ..options.commands import SENSING_FILES, SITE_OPTIONS
from ..options.detection import BACKGROUND, CURVE
from ..options.option import checked
from ..sensing.cycles import on_patrol, pans
from ..sensing.models import OwnValues, defaults_of
from ..sensing.quantities import need_rates, with_rates
from ..sensing.sensors import BOOLEAN, CAMERA, Sensors
from ..util.arrays import Flags, Floats, Geometries
from ..util.messages import Notes, noting, warn
from ..util.reuse import Memo
from .assumptions import assumptions_of
from .attributes import checked_reading, is_given, own_columns, own_map
from .given import Inputs
from .ground.alarm_zone import alarm_zone_of
from .ground.delays import can_breach, split_fences
from .ground.heights import obstacle_heights, warn_of_endless
from .ground.obstacles import opacity
from .ground.overhead import passed_under
from .ground.rasters import LocalRaster
from .ground.terrain import CheckedTerrain, Terrain, check_canopy, terrain_of
from .ground.zones import CheckedZones, read_zones, zones_of
from .located import Place, anchor_of, local_barriers, local_layers, settled
from .sensors.cameras import warn_of_aims, warn_of_conditions, warn_of_seeing_through
from .sensors.curves import curve_text
from .sensors.detectors import CheckedDetectors, detectors_of, has_chances
from .sensors.lights import Lights
from .sensors.own_values import split_arrays, unmapped, with_own_values
from .sensors.patrols import patrol_lines
from .sensors.receivers import pings_of
from .sensors.table import sensors_of
from .sensors.timing import Timing, checked_timing, review_timing, timing_of
from .site import CheckedSite, blocks_sight
from .target.motion import check_motion
from .target.profile import Detection, Target, checked_target, height_of, hovers
from .unused import alert_of_lookalikes, warn_of_unused


def checked_site(given: Mapping[str, Any], memo: Memo) -> CheckedSite:
    """Read, check and reproject a site's layers. `given` holds the keywords of `Site`."""
    with noting() as notes:
        return _checked_site(given, _Asked.of(given), memo, notes)


class _Asked(NamedTuple):
    """The keywords of `Site`, as far as they can be checked with no layer."""

    options: dict[str, Any]
    files: dict[str, Source]  # those of `SENSING_FILES`
    defaults: dict[str, Any]
    arrays: dict[str, OwnValues]
    curve_file: Address | None
    reading: Reading
    target: Target
    detection: Detection
    timing: Timing
    terrain: Terrain

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> _Asked:
        options = checked(SITE_OPTIONS, given)
        files = {option.name: options.pop(option.name) for option in SENSING_FILES}
        defaults, arrays = split_arrays(defaults_of(given["model"]))
        reading = checked_reading(given)
        reading = reading._replace(field_map=unmapped(reading.field_map, arrays))
        curve_file = None
        if (curve := defaults.get(CURVE.name, files[CURVE.name])) is not None:
            defaults[CURVE.name], curve_file = curve_text(curve, reading)
        target, detection = checked_target(given["target"], given["detection"])
        timing = checked_timing(given["timing"], detection._responder)
        check_motion(target, timing.timing, detection._responder)
        reading = reading._replace(keeps_z=target.altitude is not None)
        terrain = terrain_of(given["terrain"])
        holders = (target, detection, timing, terrain)
        return cls(options, files, defaults, arrays, curve_file, reading, *holders)


class _Network(NamedTuple):
    sensors: Sensors
    points: Layer  # the feature behind each sensor
    patrols: Layer | None
    timing: Timing
    target_height: float | None  # None unless heights count
    occlusion: bool | None
    is_hidden_by_data: bool  # occlusion follows from a hidden_gain


class _Ground(NamedTuple):
    barriers: list[Layer]  # all the obstacles
    solid: list[Layer]
    opaque: Flags  # of the solid obstacles, as are the heights
    heights: Floats
    fences: Fences
    fence_layers: list[Layer]
    detectors: CheckedDetectors
    can_breach: bool | None
    has_pd: bool


def _read(given: Mapping[str, Any], asked: _Asked, inputs: Inputs) -> list[Layer]:
    """The layers of each role in order. That of the background is its footprint."""
    rest = [role for role in ("obstacles", "area") if not sources.several(given[role])]
    sensors = with_own_values(inputs.layers(given["sensors"], "sensors"), asked.arrays)
    inputs.memo.made("rest", (given["sensors"], rest), lambda: warn_of_rest(given["sensors"], rest))
    return [
        *sensors,
        *inputs.layers(asked.timing.patrols, "patrols"),
        *inputs.layers(asked.files["detectors"], "detectors"),
        *(each.footprint for each in inputs.rasters(asked.files["background"], "background")),
        *inputs.layers(given["obstacles"], "obstacles"),
        *inputs.layers(asked.files["lights"], "lights"),
        *inputs.layers(given["area"], "area"),
    ]


def _zones(
    asked: _Asked, inputs: Inputs, place: Place, area: Any, walls: Geometries
) -> tuple[CheckedZones, Layer | None]:
    """With the table of their classes."""
    target, reading = asked.target, asked.reading
    if target.zones is None:
        return CheckedZones(Zones()), None
    layers = inputs.each(target.zones, "zones", partial(read_zones, reading=reading))
    classes = next(iter(inputs.layers(target.zone_classes, "zone_classes")), None)
    frame, gap = place.frame, asked.options["gap_tolerance"]
    speeds = (layers, classes, bool(target.friction))
    causes = (speeds, frame.origin, frame.size, frame.crs and frame.crs.srs, area, walls, gap)
    make = partial(zones_of, *speeds, reading, frame, place.reference, area, walls, gap)
    return inputs.memo.made("speeds", causes, make), classes


def _checked_site(given: Mapping[str, Any], asked: _Asked, memo: Memo, notes: Notes) -> CheckedSite:
    options, reading, target = asked.options, asked.reading, asked.target
    inputs = Inputs(reading, memo)
    read = _read(given, asked, inputs)
    layers, crs = settled(read, reading)
    anchor = anchor_of(layers, memo)
    place = Place.of(anchor, layers, crs, has_area=given["area"] is not None)
    frame, reference, extent = place.frame, place.reference, place.ground
    if extent is None and anchor.role == BACKGROUND.name:
        extent = place.points.geometry[0]
    watching = [place.points] * (anchor.role == "sensors") + _patrols(layers, place)
    has = partial(is_given, watching, defaults=asked.defaults, field_map=reading.field_map)

    kept_clear = max(options["clearance"], target.body_radius or 0.0)
    barriers, bulge = local_barriers(layers, place, watching, kept_clear, options["fill_outlines"])
    network = _network(watching, frame, asked, has)
    options = options | {"occlusion": network.occlusion}
    ground = _ground(barriers, layers, place, network, asked._replace(options=options))
    table = network.sensors
    pings = pings_of(asked.detection, table, network.points, options["intensity"])
    if counts_detections := bool(pings) or ground.has_pd or need_rates(table):
        table = with_rates(table, asked.detection.detection_rate, pings and pings.mean)
    lit = local_layers(layers, "lights", place) if options["night"] and not hovers(target) else []
    lights = Lights.of(lit, frame, network.target_height)
    warn_of_conditions(network.points, table, options, bool(lights))

    (zones, closed), classes = _zones(asked, inputs, place, extent, geometries(ground.barriers))
    solid = [*ground.solid, *map(shapes.exploded, closed)]
    closed_zones = (0, sum(map(len, solid)) - len(ground.opaque))
    alarm_zone, drawn = alarm_zone_of(asked.detection.alarm_zone, reading, frame, reference)
    footprint = next((each for each in layers if each.role == BACKGROUND.name), None)
    raster = next(iter(inputs.rasters(asked.files["background"], "background")), None)
    terrain = CheckedTerrain.of(asked.terrain, inputs, frame)
    timings = (network.timing.timing, target.slope_model, target.speed, target.zones)
    rates = (asked.detection.detection_rate, asked.detection.response_time)
    posts = inputs.layers(asked.detection.guards, "guards")
    posts = [systems.referenced(each, reading.crs, crs) for each in posts]
    detection = replace(asked.detection, guards=None, **{"alarm_zone": None} if drawn else {})
    used = (
        *posts,
        *layers,
        *closed,
        *drawn,
        *terrain.layers,
        *([] if classes is None else [classes]),
    )
    site = CheckedSite(
        options=options,
        defaults=asked.defaults,
        reading=reading,
        frame=frame,
        sensors=table,
        sensor_layer=network.points,
        barriers=ground.barriers,
        obstacles=geometries(solid),
        opaque=np.pad(ground.opaque, closed_zones),
        obstacle_heights=np.pad(ground.heights, closed_zones, constant_values=np.inf),
        obstacle_layers=solid,
        fences=ground.fences,
        fence_layers=ground.fence_layers,
        zones=zones,
        detectors=ground.detectors,
        lights=lights,
        background=LocalRaster(raster, footprint, frame) if raster and footprint else None,
        terrain=terrain,
        target_height=network.target_height,
        target=replace(target, breach=ground.can_breach, zones=None, zone_classes=None),
        detection=detection,
        guards=next(iter(posts), None),
        timing=replace(network.timing, patrols=None),
        patrols=network.patrols,
        counts_detections=counts_detections,
        reports_times=bool(ground.can_breach or counts_detections)
        or any(it is not None for it in (*timings, *rates)),
        area=extent,
        alarm_zone=None,
        reprojection_error=max(place.reprojection_error, bulge),
        inputs=tuple(filter(None, [*(each.origin for each in used), asked.curve_file])),
        as_read=read,
        memo=memo,
        pings=pings,
        notes=notes,
    )
    site = site if alarm_zone is None else site.within(alarm_zone)
    assumptions = assumptions_of(site, target, asked.timing, has, network.is_hidden_by_data)
    site = replace(site, assumptions=tuple(assumptions))
    if (network.target_height is not None or raster) and extent is not None:
        site.scene()  # so that a fault in a raster is told at once
    return site


def _patrols(layers: Sequence[Layer], place: Place) -> list[Layer]:
    """That layer in local metres, if there is one."""
    found = []
    for layer in (each for each in layers if each.role == "patrols"):
        local = extents.within_reach(patrol_lines(layer, place.frame))
        if not extents.check_overlap((layer, local), place.reference, place.frame):
            warn(f"{local.subject()} does not overlap the {place.reference[0].label}.")
        found += [local] * bool(local)
    return found


def _network(
    layers: Sequence[Layer], frame: Frame, asked: _Asked, has: Callable[[str], bool]
) -> _Network:
    """The sensors of a layer of points and of one of patrols, and what their attributes imply."""
    target, field_map = asked.target, asked.reading.field_map
    timing = timing_of(asked.timing, has("duty") or has("sweep"))
    height = height_of(target, asked.terrain.dem is not None, bool(target.name) and has("height"))
    check_canopy(asked.terrain, height is not None)
    if asked.timing.timing is None and timing.timing is None:
        alert_of_lookalikes(layers, "duty", field_map)
        alert_of_lookalikes(layers, "sweep", field_map)
    if target.name and height is None and not has("height"):
        alert_of_lookalikes(layers, "height", field_map)
    is_hidden_by_data = asked.options["occlusion"] is None and has("hidden_gain")

    sensors = Sensors.of([], BOOLEAN)
    behind: list[Layer] = []
    how = (height is not None, timing.timing, asked.options["night"])
    for layer in layers:
        own = own_map(layer, layers, field_map)
        table, owner = sensors_of(layer, frame, asked.defaults, own, *how)
        sensors = sensors + table if behind else table
        xy = shapely.points(table.xy) if layer.role == "patrols" else layer.geometry[owner]
        behind.append(layer[owner].with_geometry(xy))
        warn_of_unused(layer, own_columns(layer, "pd", ""), "A point sensor takes a detect_time.")
    points = merged(behind) if behind else Layer("sensors", np.empty(0, object), pd.DataFrame())
    patrols = next((each for each in layers if each.role == "patrols"), None)
    occlusion = is_hidden_by_data or asked.options["occlusion"]
    return _Network(sensors, points, patrols, timing, height, occlusion, is_hidden_by_data)


def _ground(
    barriers: list[Layer], layers: Sequence[Layer], place: Place, network: _Network, asked: _Asked
) -> _Ground:
    """What the obstacles hide, which of them can be crossed, and what watches those."""
    sensors, target, field_map = network.sensors, asked.target, asked.reading.field_map
    heights_count, flies = network.target_height is not None, target.altitude is not None
    # A site that was set up for drawing has settings for layers that may stay empty.
    undrawn = any(layer.role == "obstacles" and layer.origin and not len(layer) for layer in layers)
    occludes = blocks_sight(network.occlusion, sensors)
    hidden_from, has_dem = sensors if occludes else sensors[:0], asked.terrain.dem is not None
    barriers, overhead = passed_under(barriers, field_map, target, hidden_from, has_dem)
    is_implied = undrawn or network.is_hidden_by_data
    opaque = opacity(barriers, field_map, asked.options, occludes, is_implied)
    heights = obstacle_heights(barriers, field_map, heights_count, occludes or flies)
    if flies:
        warn_of_endless(barriers, heights)
    walls = geometries(barriers)[opaque & occludes]
    if occludes:
        is_still = ~(on_patrol(sensors) | pans(sensors)) & (sensors.hidden_gain < 1)
        is_still &= network.occlusion or sensors.model == CAMERA
        warn_of_aims(network.points[is_still], sensors[is_still], walls, heights[opaque])
    else:
        warn_of_seeing_through(network.points, sensors, geometries(barriers))
    if network.timing.timing:
        is_stated = asked.timing.timing is not None
        review_timing(sensors, network.points, network.patrols, walls, is_stated)

    target = replace(target, breach=can_breach(barriers, target, field_map))
    solid, kept, fence_layers, fences = split_fences(
        barriers, opaque, heights, overhead, target, field_map, undrawn
    )
    passed = np.concatenate([np.empty(0, bool), *overhead])[~kept]
    drawn = local_layers(layers, "detectors", place)
    detectors, fences = detectors_of(drawn, fences, fence_layers, solid, passed, target, field_map)
    has_pd = bool(detectors.layers) or any(has_chances(it, field_map) for it in barriers)
    return _Ground(
        barriers,
        solid,
        opaque[kept],
        heights[kept],
        fences,
        fence_layers,
        detectors,
        target.breach,
        has_pd,
    )
