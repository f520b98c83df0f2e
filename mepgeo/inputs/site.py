"""A site's layers, checked and brought into local metres."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely

from ..errors import InputError
from ..gis import crs as systems
from ..gis import extents, files, shapes, sources
from ..gis.frame import Frame
from ..gis.layer import Address, Layer, Reading, geometries, merged
from ..gis.sources import Source
from ..model.ground import Fences, Zones
from ..model.scene import Scene
from ..options.commands import FLIGHT, SITE_OPTIONS, VEHICLE
from ..options.option import checked
from ..options.sensors import CYCLIC, MODEL_NAMES, MODELS, PARAMETERS, VERTICAL
from ..options.target import SPEED
from ..options.timing import KNOWN
from ..sensing.cycles import on_patrol, pans
from ..sensing.heights import Landform
from ..sensing.models import defaults_of
from ..sensing.quantities import Units, units_of
from ..sensing.sensors import CAMERA, Sensors
from ..util import limits
from ..util.arrays import Flags, Floats, Geometries, Ints
from ..util.messages import Notes, distance, noting, warn
from .alarm_zone import alarm_zone_of
from .assumptions import assumptions_of
from .attributes import checked_reading, is_given, own_map
from .cameras import warn_of_aims, warn_of_seeing_through
from .delays import can_breach, split_fences
from .heights import obstacle_heights, review_heights, warn_of_endless
from .motion import check_motion, motion_of
from .names import names_of
from .obstacles import filled_outlines, opacity
from .sensors import sensors_of
from .target import Detection, Target, checked_target, height_of, hovers, too_late
from .terrain import CheckedTerrain, check_canopy, terrain_of
from .timing import Timing, checked_timing, patrol_lines, review_timing, timed, timing_of
from .zones import zones_of

MARGIN = 0.25  # without an area: the share of the inputs' longer side that is added all round
_TURNING_ROOM = 4.0  # radii: no shortest way between two poses goes further from them


@dataclass(frozen=True, eq=False)
class CheckedSite:
    """What `Site` holds."""

    options: Mapping[str, Any]  # the checked value of each of SITE_OPTIONS, by its name
    defaults: Mapping[str, Any]  # the model and the parameters of sensors that have none
    reading: Reading
    frame: Frame
    sensors: Sensors
    sensor_layer: Layer  # the feature behind each row of `sensors`
    obstacles: Geometries  # the single polygons and lines that cannot be crossed
    opaque: Flags
    obstacle_heights: Floats
    obstacle_layers: Sequence[Layer]  # which, end to end, are `obstacles`
    fences: Fences
    fence_layers: Sequence[Layer]  # which, end to end, are the fences' shapes
    zones: Zones
    terrain: CheckedTerrain
    target_height: float | None  # None if no height counts
    target: Target
    detection: Detection
    timing: Timing
    patrols: Layer | None  # their lines. They are the last of `sensors`, each at its first vertex.
    is_timed: bool  # the user has asked for something that takes a time
    area: shapely.Geometry | None
    alarm_zone: shapely.Geometry | None  # None if it is everywhere, or is not yet known
    error_bound: float  # metres by which reprojection may have moved an outline
    inputs: tuple[Address, ...]
    notes: Notes = field(default_factory=dict)  # the warnings that reading it gave
    assumptions: tuple[str, ...] = ()  # what was decided where the inputs were silent
    kept: tuple[Address, ...] = ()  # the rest of its file, which no output may replace either
    credit: str | None = None  # as its file has saved it

    def read(self, source: Source, role: str) -> Layer:
        """A further layer, with its CRS settled but its coordinates as they were."""
        layer = sources.read(source, role, self.reading)
        layer = layer.numbered() if role == "routes" or layer.bare else layer
        return systems.referenced(layer, self.reading.crs, self.frame.crs)

    def local(self, layer: Layer) -> Layer:
        """The features of a layer from `read` that have a geometry, in local metres."""
        return self.frame.to_local(_usable(layer))[0]

    def bounds(self, ends: Sequence[shapely.Geometry] | Geometries = ()) -> Floats:
        """The box round the sensors, the obstacles and these local geometries."""
        layers = (self.sensor_layer, *self.obstacle_layers, *self.fence_layers)
        layers += (self.patrols,) if self.patrols else ()
        drawn = [layer.geometry for layer in layers if layer.role != "zones"]
        return extents.extent(np.concatenate([*drawn, ends]))

    def at_speed(self, speed: float | None) -> CheckedSite:
        """The same site with another speed for the target, if one is given."""
        if (speed := SPEED.check(speed)) is None:
            return self
        other = replace(self, target=replace(self.target, speed=speed), is_timed=True)
        if "_whole" in vars(self) and self.solves_like(other):
            vars(other)["_whole"] = self._whole
        return other

    def in_file(self, kept: tuple[Address, ...], credit: str | None) -> CheckedSite:
        other = replace(self, kept=kept, credit=credit)
        vars(other).update({name: it for name, it in vars(self).items() if name == "_whole"})
        return other

    def solves_like(self, other: CheckedSite) -> bool:
        """Whether another speed leaves the paths as they are. It does unless seconds count."""
        counts = len(self.fences) or self.detection.response_time or self.timing.timing == KNOWN
        return self.speed == other.speed or not counts

    @property
    def has_alarm_zone(self) -> bool:
        """Whether it is settled where sensors count."""
        return self.alarm_zone is not None or self.detection.alarm_zone is not None

    @property
    def occludes(self) -> bool:
        """Whether obstacles block the sight of any of its sensors."""
        return _occludes(self.options["occlusion"], self.sensors)

    @property
    def in_the_way(self) -> Flags:
        """Which obstacles the target meets, when it is as low as it can be."""
        return self.obstacle_heights > (self.target.altitude or [-1.0])[0]

    @property
    def speed(self) -> float:
        return motion_of(self.target).speed

    @property
    def units(self) -> Units:
        return units_of(self.sensors, self.options["intensity"])

    def scene(self, ends: Sequence[shapely.Geometry] | Geometries = ()) -> Scene:
        """What the solver works on. Without an area, its box takes in these local geometries."""
        if self.area is None:
            return self._within(self.default_area(ends))
        return self.reaching(self._whole, ends)

    def reaching(self, scene: Scene, shapes: Sequence[shapely.Geometry] | Geometries) -> Scene:
        """The scene, with its terrain read as far as these local geometries."""
        if not self.terrain.inputs or not len(shapes):
            return scene
        bounds = extents.extent(np.append(shapes, scene.area))
        if np.allclose(bounds, scene.area.bounds, rtol=0, atol=scene.landform.cell / 2):
            return scene
        return replace(scene, landform=self._terrain_under(scene.area, bounds)[0])

    def _terrain_under(
        self, area: shapely.Geometry, bounds: Floats
    ) -> tuple[Landform, shapely.Geometry]:
        if not self.terrain.inputs:
            return Landform(), area
        body = motion_of(self.target).body_radius * np.array([-1, -1, 1, 1])
        given = self.area is not None
        if self.patrols:
            bounds = extents.extent(np.append(self.patrols.geometry, shapely.box(*bounds)))
        return self.terrain.under(area, bounds + body, self.sensors, self.sensor_layer, given)

    @cached_property
    def _whole(self) -> Scene:
        """Kept, so that further goals and routes reuse its free space and its index."""
        return self._within(self.area)

    def _within(self, area: shapely.Geometry) -> Scene:
        options, (landform, area) = self.options, self._terrain_under(area, shapely.bounds(area))
        scene = Scene(
            self.sensors,
            area,
            obstacles=self.obstacles,
            opaque=self.opaque,
            rule=options["intensity"],
            clearance=options["clearance"],
            gap=options["gap_tolerance"],
            motion=timed(motion_of(self.target), self.timing),
            fences=self.fences,
            zones=self.zones,
            too_late=float(too_late(self.detection, self.detection.task_time or 0.0)),
            target_height=self.target_height,
            obstacle_heights=self.obstacle_heights,
            landform=landform,
            hovers=hovers(self.target),
            hides_from_all=options["occlusion"] is not None,
            alarm_zone=self.alarm_zone,
        )
        if self.target_height is not None:
            obstacles = (*self.obstacle_layers, *self.fence_layers)
            review_heights(
                scene, self.sensor_layer, self.sensors.tilt, obstacles, self.terrain.once
            )
        return scene

    def default_area(self, ends: Sequence[shapely.Geometry] | Geometries) -> shapely.Geometry:
        bounds = self.bounds(ends)
        # A path should be able to go round a sensor's range, unless that dwarfs the site.
        body = motion_of(self.target).body_radius
        radius = np.where(np.isfinite(self.sensors.radius), self.sensors.radius + body, 0)
        reach = np.minimum(radius, extents.width(bounds) or np.inf)[:, None]
        low = np.minimum(bounds[:2], (self.sensors.xy - reach).min(axis=0))
        high = np.maximum(bounds[2:], (self.sensors.xy + reach).max(axis=0))
        if self.patrols:
            around = reach[on_patrol(self.sensors)].max(initial=0) * np.array([-1, -1, 1, 1])
            around = around + extents.extent(self.patrols.geometry)
            low, high = np.minimum(low, around[:2]), np.maximum(high, around[2:])
        _check_size(
            float((high - low).max()), "The inputs span", "Look for strays, or give an area."
        )
        margin = MARGIN * ((high - low).max() or 1.0) + max(self.options["clearance"], body)
        margin = max(margin, _TURNING_ROOM * (self.target.turn_radius or 0.0))
        return shapely.box(*(low - margin), *(high + margin))

    @property
    def noun(self) -> str:
        """What to call one of its sensors."""
        return "camera" if (self.sensors.model == CAMERA).all() else "sensor"

    @property
    def devices(self) -> Ints:
        """A number for each sensor. The directions of one feature fail together."""
        ids, xy = self.sensor_layer.table.index.factorize()[0], self.sensors.xy
        return np.cumsum(np.append(0, (np.diff(ids) != 0) | np.diff(xy, axis=0).any(axis=1)))

    def sensor_names(self) -> list[str]:
        return names_of(self.sensor_layer, self.noun.capitalize())

    def mention_obstacle(self, index: int) -> str:
        layer, row = feature_of(self.obstacle_layers, index)
        return layer.mention([row])

    def tags(self) -> dict[str, Any]:
        """The site's parameters, for a raster's metadata."""
        options, sensors = self.options, self.sensors
        kinds = [MODEL_NAMES[index] for index in np.unique(sensors.model)]
        tags = {
            "sensors": len(sensors),
            "model": ", ".join(kinds),
            "intensity": options["intensity"],
            "clearance_m": options["clearance"],
            "occlusion": self.occludes,
        }
        asked = vars(self.target) | vars(self.detection) | {"zones": len(self.zones) > 0}
        del asked["_stated"]
        asked["alarm_zone"] = self.detection.alarm_zone or self.alarm_zone is not None
        asked |= vars(self.timing) | {"patrols": len(self.patrols or ())}
        if self.target_height is not None:
            tags["target_height"] = self.target_height
            asked |= {"terrain": ", ".join(each.path.name for each in self.terrain.inputs)}
            tags |= {"curvature": self.terrain.curvature} if self.terrain.dem else {}
        zeros = {each.name for each in (*VEHICLE, *FLIGHT)}  # of which 0 is a setting too
        stated = {n: it for n, it in asked.items() if it or (n in zeros and isinstance(it, float))}
        tags |= {"target" if name == "name" else name: it for name, it in stated.items()}
        for name, parameter in PARAMETERS.items():
            if name in VERTICAL and self.target_height is None:
                continue
            if name in CYCLIC and not self.timing.timing:
                continue
            column = sensors.column(name)
            column = column[np.isfinite(column)]
            needed = any(name in MODELS[kind].needs for kind in kinds)
            if len(column) and (needed or (parameter.is_optional and name != "azimuth")):
                ends = dict.fromkeys(f"{end:.12g}" for end in (column.min(), column.max()))
                tags[name] = " to ".join(ends)
        return tags


def feature_of(layers: Sequence[Layer], index: int) -> tuple[Layer, int]:
    """The layer and the row of one feature, of some layers that are counted end to end."""
    for layer in layers:
        if index < len(layer):
            return layer, index
        index -= len(layer)
    raise IndexError(index)


def checked_site(
    sensors: Source, obstacles: Source, area: Source, given: Mapping[str, Any]
) -> CheckedSite:
    """Read, check and reproject a site's layers. `given` holds the keywords of `Site`."""
    with noting() as notes:
        return _checked_site(sensors, obstacles, area, given, notes)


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
    patrols = next((patrol_lines(each) for each in layers if each.role == "patrols"), None)
    fixed = [shapes.as_points(each) for each in layers if each.role == "sensors"]
    points = sources.joined(fixed) if fixed or patrols is None else patrols
    limits.at_most(len(points), limits.MOST_SENSORS, "sensors", "Keep those that can see the site.")

    anchor = layers[-1] if area is not None else points
    frame = Frame.around(crs, anchor)
    if len(placed := extents.without_null_island(points, frame)) < len(points) and area is None:
        anchor, frame = placed, Frame.around(crs, placed)
    systems.check_not_degrees(layers)
    points = frame.to_local(placed)[0]

    ground, error_bound = None, 0.0
    reference = (anchor, points)
    if area is not None:
        outline, error_bound = frame.to_local(anchor, keep="less")
        reference, ground = (anchor, outline), shapes.as_area(outline)
        _check_size(extents.width(shapely.bounds(ground)), f"{anchor.subject()} spans", "Split it.")
        if not extents.check_overlap((placed, points), reference, frame):
            warn(f"{points.subject()} does not overlap the {anchor.label}: no sensor is in it.")
    points = extents.within_reach(points)
    reference = reference if area is not None else (anchor, points)

    if patrols is not None:
        read, patrols = patrols, extents.within_reach(frame.to_local(patrols)[0])
        if not extents.check_overlap((read, patrols), reference, frame):
            warn(f"{patrols.subject()} does not overlap the {anchor.label}.")
    watching = [points] * bool(fixed) + ([patrols] if patrols else [])
    has = partial(is_given, watching, defaults=defaults, field_map=reading.field_map)
    timing = timing_of(asked, has("duty") or has("sweep"))
    terrain = terrain_of(given["terrain"])
    target_height = height_of(target, terrain.dem is not None, bool(target.name) and has("height"))
    heights_count = target_height is not None
    check_canopy(terrain, heights_count)

    barriers = []
    for layer in layers:
        if layer.role == "obstacles" and len(layer):
            local, bulge = frame.to_local(layer)
            error_bound = max(error_bound, bulge)
            if not extents.check_overlap((layer, local), reference, frame) and area is not None:
                warn(
                    f"{layer.subject()} does not overlap the {anchor.label}, so it blocks no path."
                )
            elif area is None and extents.apart(local.geometry, points.geometry):
                warn(f"{layer.subject()} does not overlap the {anchor.label}. {extents.CHECK_BOTH}")
            local = _relevant(shapes.as_barriers(local), geometries(watching), ground, kept_clear)
            barriers.append(filled_outlines(local, points) if options["fill_outlines"] else local)
    if area is None:
        for layer in (points, *barriers):
            extents.warn_of_outliers(layer)

    table, points = _network(watching, frame, defaults, reading, heights_count, timing.timing)
    # A site that was set up for drawing has settings for layers that may stay empty.
    undrawn = any(layer.role == "obstacles" and layer.origin and not len(layer) for layer in layers)
    occludes = _occludes(options["occlusion"], table)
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
        barriers, opaque, heights, target, reading.field_map, undrawn
    )
    opaque, heights = opaque[kept], heights[kept]
    zones = Zones()
    if target.zones is not None:
        walls, gap = geometries(barriers), options["gap_tolerance"]
        zones, closed = zones_of(target.zones, reading, frame, reference, ground, walls, gap)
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
        target=replace(target, zones=None),
        detection=replace(detection, alarm_zone=None) if drawn else detection,
        timing=replace(timing, patrols=None),
        patrols=patrols,
        is_timed=bool(target.breach) or any(each is not None for each in timings),
        area=ground,
        alarm_zone=alarm_zone,
        error_bound=error_bound,
        inputs=(*(layer.origin for layer in (*layers, *drawn) if layer.origin), *rasters.inputs),
        notes=notes,
    )
    site = replace(site, assumptions=tuple(assumptions_of(site, stated, asked, has)))
    if heights_count and area is not None:
        site.scene()  # so that a fault in the terrain is told at once
    return site


def _occludes(occlusion: bool | None, sensors: Sensors) -> bool:
    return bool((sensors.model == CAMERA).any()) if occlusion is None else occlusion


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
    return [_usable(systems.referenced(layer, reading.crs, crs)) for layer in layers], crs


def _usable(layer: Layer) -> Layer:
    layer = shapes.present(layer)
    if not len(layer) and layer.role != "obstacles":
        raise InputError(
            f"{layer.subject()} has no features. Draw some, or check its filter or selection."
        )
    systems.check_plausible(layer)
    return layer


def _check_size(metres: float, subject: str, remedy: str) -> None:
    if metres > limits.SITE_METRES:
        limit = distance(limits.SITE_METRES)
        raise InputError(f"{subject} {distance(metres)}, and the limit is {limit}. {remedy}")


def _relevant(
    layer: Layer, sensors: Geometries, area: shapely.Geometry | None, clearance: float
) -> Layer:
    """The obstacles that could block a path, or a sensor's sight of one."""
    if area is None:
        return extents.within_reach(layer)
    bounds = extents.extent(np.append(sensors, area))
    return layer[extents.gaps(layer.geometry, bounds) <= clearance + extents.width(bounds) / 10]
