"""Reading a site's layers, checking them, and bringing them into local metres."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from ..gis import files, shapes, sources
from ..gis.crs import extents
from ..gis.crs import naming as systems
from ..gis.crs.frame import Frame
from ..gis.layer import Layer, Reading, geometries, merged
from ..gis.sources import Source
from ..model.ground import Zones
from ..options.commands import SITE_OPTIONS
from ..options.option import checked
from ..sensing.cycles import on_patrol, pans
from ..sensing.models import defaults_of
from ..sensing.sensors import CAMERA, Sensors
from ..util import limits
from ..util.arrays import Geometries
from ..util.messages import Notes, noting, warn
from .assumptions import assumptions_of
from .attributes import checked_reading, is_given, own_map
from .ground.alarm_zone import alarm_zone_of
from .ground.delays import can_breach, split_fences
from .ground.heights import obstacle_heights, warn_of_endless
from .ground.obstacles import filled_outlines, opacity
from .ground.overhead import passed_under
from .ground.terrain import CheckedTerrain, check_canopy, terrain_of
from .ground.zones import zones_of
from .sensors.cameras import warn_of_aims, warn_of_seeing_through
from .sensors.patrols import patrol_lines
from .sensors.table import sensors_of
from .sensors.timing import checked_timing, review_timing, timing_of
from .site import CheckedSite, blocks_sight, check_size, usable_features
from .target.motion import check_motion
from .target.profile import checked_target, height_of
from .unused import alert_of_lookalikes


def checked_site(
    sensors: Source, obstacles: Source, area: Source, given: Mapping[str, Any]
) -> CheckedSite:
    """Read, check and reproject a site's layers. `given` holds the keywords of `Site`."""
    with noting() as notes:
        return _checked_site(sensors, obstacles, area, given, notes)


class _Place(NamedTuple):
    """Where a site lies, by its area or else by its sensors."""

    frame: Frame
    points: Layer  # the sensors, in local metres
    ground: shapely.Geometry | None  # the area, if one is given
    reference: tuple[Layer, Layer]  # what other layers must overlap: as it was read, and local
    reprojection_error: float

    @classmethod
    def of(cls, points: Layer, layers: list[Layer], crs: CRS | None, has_area: bool) -> _Place:
        limits.at_most(
            len(points), limits.MOST_SENSORS, "sensors", "Keep those that can see the site."
        )
        anchor = layers[-1] if has_area else points
        frame = Frame.around(crs, anchor)
        if len(placed := extents.without_null_island(points, frame)) < len(points) and not has_area:
            anchor, frame = placed, Frame.around(crs, placed)
        systems.check_not_degrees(layers)
        points = frame.to_local(placed)[0]
        if not has_area:
            points = extents.within_reach(points)
            return cls(frame, points, None, (anchor, points), 0.0)
        outline, bulge = frame.to_local(anchor, keep="less")
        ground = shapes.as_area(outline)
        check_size(extents.width(shapely.bounds(ground)), f"{anchor.subject()} spans", "Split it.")
        if not extents.check_overlap((placed, points), (anchor, outline), frame):
            warn(f"{points.subject()} does not overlap the {anchor.label}: no sensor is in it.")
        return cls(frame, extents.within_reach(points), ground, (anchor, outline), bulge)


def _local_barriers(
    layers: Sequence[Layer], place: _Place, watching: list[Layer], kept_clear: float, fills: bool
) -> tuple[list[Layer], float]:
    """The obstacles that matter, and the metres by which reprojection may have moved them."""
    barriers, most = [], 0.0
    has_area, label = place.ground is not None, place.reference[0].label
    for layer in layers:
        if layer.role == "obstacles" and len(layer):
            local, bulge = place.frame.to_local(layer)
            most = max(most, bulge)
            if not extents.check_overlap((layer, local), place.reference, place.frame) and has_area:
                warn(f"{layer.subject()} does not overlap the {label}, so it blocks no path.")
            elif not has_area and extents.apart(local.geometry, place.points.geometry):
                warn(f"{layer.subject()} does not overlap the {label}. {extents.CHECK_BOTH}")
            local = shapes.as_barriers(local)
            local = _relevant(local, geometries(watching), place.ground, kept_clear)
            barriers.append(filled_outlines(local, place.points) if fills else local)
    for layer in () if has_area else (place.points, *barriers):
        extents.warn_of_outliers(layer)
    return barriers, most


def _checked_site(
    sensors: Source, obstacles: Source, area: Source, given: Mapping[str, Any], notes: Notes
) -> CheckedSite:
    options = checked(SITE_OPTIONS, given)
    defaults, reading = defaults_of(given["model"]), checked_reading(given)
    target, detection = checked_target(given["target"], given["detection"])
    flies = target.altitude is not None
    kept_clear = max(options["clearance"], target.body_radius or 0.0)
    asked = checked_timing(given["timing"], detection.response_time)
    check_motion(target, asked.timing, detection.response_time)
    reading = reading._replace(keeps_z=flies)
    layers, crs = _read(sensors, asked.patrols, obstacles, area, reading)
    patrols = next((each for each in layers if each.role == "patrols"), None)
    fixed = [shapes.as_points(each) for each in layers if each.role == "sensors"]
    points = sources.joined(fixed) if fixed or patrols is None else patrols
    place = _Place.of(points, layers, crs, has_area=area is not None)
    frame, points, ground, reference = place.frame, place.points, place.ground, place.reference

    if patrols is not None:
        read, patrols = patrols, extents.within_reach(patrol_lines(patrols, frame))
        if not extents.check_overlap((read, patrols), reference, frame):
            warn(f"{patrols.subject()} does not overlap the {reference[0].label}.")
    watching = [points] * bool(fixed) + ([patrols] if patrols else [])
    has = partial(is_given, watching, defaults=defaults, field_map=reading.field_map)
    timing = timing_of(asked, has("duty") or has("sweep"))
    terrain = terrain_of(given["terrain"])
    target_height = height_of(target, terrain.dem is not None, bool(target.name) and has("height"))
    heights_count = target_height is not None
    check_canopy(terrain, heights_count)
    if asked.timing is None and timing.timing is None:
        alert_of_lookalikes(watching, "duty", reading.field_map)
        alert_of_lookalikes(watching, "sweep", reading.field_map)
    if target.name and not heights_count and not has("height"):
        alert_of_lookalikes(watching, "height", reading.field_map)

    barriers, bulge = _local_barriers(layers, place, watching, kept_clear, options["fill_outlines"])
    table, points = _network(watching, frame, defaults, reading, heights_count, timing.timing)
    # A site that was set up for drawing has settings for layers that may stay empty.
    undrawn = any(layer.role == "obstacles" and layer.origin and not len(layer) for layer in layers)
    occludes = blocks_sight(options["occlusion"], table)
    hidden_from, has_dem = table if occludes else table[:0], terrain.dem is not None
    barriers, overhead = passed_under(barriers, reading.field_map, target, hidden_from, has_dem)
    opaque = opacity(barriers, reading.field_map, options, occludes, undrawn)
    heights = obstacle_heights(barriers, reading.field_map, heights_count, occludes or flies)
    if flies:
        warn_of_endless(barriers, heights)
    walls = geometries(barriers)[opaque & occludes]
    if occludes:
        still = ~(on_patrol(table) | pans(table)) & (options["occlusion"] or table.model == CAMERA)
        warn_of_aims(points[still], table[still], walls, heights[opaque])
    else:
        warn_of_seeing_through(points, table, geometries(barriers))
    if timing.timing:
        review_timing(table, points, patrols, walls, asked.timing is not None)
    stated, target = target, replace(target, breach=can_breach(barriers, target, reading.field_map))
    solid, kept, fence_layers, fences = split_fences(
        barriers, opaque, heights, overhead, target, reading.field_map, undrawn
    )
    opaque, heights = opaque[kept], heights[kept]
    zones, classes = Zones(), None
    if target.zones is not None:
        walls, gap = geometries(barriers), options["gap_tolerance"]
        zones, closed, classes = zones_of(target, reading, frame, reference, ground, walls, gap)
        solid, layers = [*solid, shapes.exploded(closed)], [*layers, closed]
        opaque = np.append(opaque, np.zeros(len(solid[-1]), bool))
        heights = np.append(heights, np.full(len(solid[-1]), np.inf))
    alarm_zone, drawn = alarm_zone_of(detection.alarm_zone, reading, frame, reference)
    rasters = CheckedTerrain.of(terrain, reading, frame)
    timings = (
        timing.timing,
        target.slope_model,
        target.speed,
        target.zones,
        detection.detection_rate,
        detection.response_time,
    )
    site = CheckedSite(
        options=options,
        defaults=defaults,
        reading=reading,
        frame=frame,
        sensors=table,
        sensor_layer=points,
        obstacles=geometries(solid),
        opaque=opaque,
        obstacle_heights=heights,
        obstacle_layers=solid,
        fences=fences,
        fence_layers=fence_layers,
        zones=zones,
        terrain=rasters,
        target_height=target_height,
        target=replace(target, zones=None, zone_classes=None),
        detection=replace(detection, alarm_zone=None) if drawn else detection,
        timing=replace(timing, patrols=None),
        patrols=patrols,
        reports_times=bool(target.breach) or any(each is not None for each in timings),
        area=ground,
        alarm_zone=alarm_zone,
        reprojection_error=max(place.reprojection_error, bulge),
        inputs=(
            *filter(None, [*(each.origin for each in (*layers, *drawn)), classes]),
            *rasters.inputs,
        ),
        notes=notes,
    )
    site = replace(site, assumptions=tuple(assumptions_of(site, stated, asked, has)))
    if heights_count and area is not None:
        site.scene()  # so that a fault in the terrain is told at once
    return site


def _network(
    layers: Sequence[Layer],
    frame: Frame,
    defaults: Mapping[str, Any],
    reading: Reading,
    heights_count: bool,
    timing: str | None,
) -> tuple[Sensors, Layer]:
    """The sensors of a layer of points and of one of patrols, and the feature behind each."""
    tables, behind = [], []
    for layer in layers:
        field_map = own_map(layer, layers, reading.field_map)
        table, owner = sensors_of(layer, frame, defaults, field_map, heights_count, timing)
        tables.append(table)
        points = shapely.points(table.xy) if layer.role == "patrols" else layer.geometry[owner]
        behind.append(layer[owner].with_geometry(points))
    if len(layers) == 1:
        return tables[0], behind[0]
    return tables[0] + tables[1], merged(behind, [each.name or each.role for each in behind])


def _read(
    sensors: Source, patrols: Source, obstacles: Source, area: Source, reading: Reading
) -> tuple[list[Layer], systems.CRS | None]:
    """The layers in that order, each in its own CRS, and the site's CRS."""
    given = [(one, "sensors") for one in sources.several(sensors) or [sensors]]
    if patrols is not None:
        given = [*(given if sensors is not None else ()), (patrols, "patrols")]
    given += [(one, "obstacles") for one in sources.several(obstacles)]
    if area is not None:
        given.append((area, "area"))
    layers = [sources.read(source, role, reading) for source, role in given]
    roles = {layer.role for layer in layers}
    files.warn_of_rest(sensors, [role for role in ("obstacles", "area") if role not in roles])
    crs = systems.of_site(layers, reading.crs)
    watching = [layer for layer in layers if layer.role in ("sensors", "patrols")]
    if any(map(len, watching)):
        for empty in [layer for layer in watching if not len(layer)]:
            warn(f"{empty.subject()} has no features, or none that passes the filter.")
            layers.remove(empty)
    return [usable_features(systems.referenced(layer, reading.crs, crs)) for layer in layers], crs


def _relevant(
    layer: Layer, sensors: Geometries, area: shapely.Geometry | None, clearance: float
) -> Layer:
    """The obstacles that could block a path, or a sensor's sight of one."""
    if area is None:
        return extents.within_reach(layer)
    bounds = extents.extent(np.append(sensors, area))
    return layer[extents.gaps(layer.geometry, bounds) <= clearance + extents.width(bounds) / 10]
