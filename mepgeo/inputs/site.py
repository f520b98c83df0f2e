"""A site's layers, checked and brought into local metres."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..errors import InputError
from ..gis import crs as systems
from ..gis import extents, files, shapes, sources
from ..gis.frame import Frame
from ..gis.layer import Address, Layer, Reading, geometries
from ..gis.sources import Source
from ..model.ground import Fences, Zones
from ..model.scene import Scene
from ..options.commands import SITE_OPTIONS
from ..options.option import checked
from ..options.sensors import MODEL_NAMES, MODELS, PARAMETERS, VERTICAL
from ..options.target import SPEED
from ..sensing.heights import Landform
from ..sensing.models import defaults_of
from ..sensing.sensors import Sensors
from ..util import limits
from ..util.arrays import Flags, Floats, Geometries
from ..util.messages import distance, warn
from .attributes import checked_reading
from .delays import split_fences
from .heights import obstacle_heights, review_heights
from .obstacles import filled_outlines, opacity
from .sensors import sensors_of
from .target import Detection, Target, checked_target, height_of, motion_of, too_late
from .terrain import CheckedTerrain, terrain_of
from .zones import zones_of

MARGIN = 0.25  # without an area: the share of the inputs' longer side that is added all round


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
    is_timed: bool  # the user has asked for something that takes a time
    area: shapely.Geometry | None
    error_bound: float  # metres by which reprojection may have moved an outline
    inputs: tuple[Address, ...]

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

    def solves_like(self, other: CheckedSite) -> bool:
        """Whether another speed leaves the paths as they are. It does unless seconds count."""
        return self.speed == other.speed or not (len(self.fences) or too_late(self.detection))

    @property
    def speed(self) -> float:
        return motion_of(self.target).speed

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
            opaque=self.opaque if options["occlusion"] else None,
            rule=options["intensity"],
            clearance=options["clearance"],
            gap=options["gap_tolerance"],
            motion=motion_of(self.target),
            fences=self.fences,
            zones=self.zones,
            too_late=too_late(self.detection),
            target_height=self.target_height,
            obstacle_heights=self.obstacle_heights,
            landform=landform,
        )
        if self.target_height is not None:
            obstacles = (*self.obstacle_layers, *self.fence_layers)
            review_heights(scene, self.sensor_layer, obstacles, self.terrain.once)
        return scene

    def default_area(self, ends: Sequence[shapely.Geometry] | Geometries) -> shapely.Geometry:
        bounds = self.bounds(ends)
        # A path should be able to go round a sensor's range, unless that dwarfs the site.
        body = motion_of(self.target).body_radius
        radius = np.where(np.isfinite(self.sensors.radius), self.sensors.radius + body, 0)
        reach = np.minimum(radius, extents.width(bounds) or np.inf)[:, None]
        low = np.minimum(bounds[:2], (self.sensors.xy - reach).min(axis=0))
        high = np.maximum(bounds[2:], (self.sensors.xy + reach).max(axis=0))
        _check_size(
            float((high - low).max()), "The inputs span", "Look for strays, or give an area."
        )
        margin = MARGIN * ((high - low).max() or 1.0) + max(self.options["clearance"], body)
        return shapely.box(*(low - margin), *(high + margin))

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
            "occlusion": options["occlusion"],
        }
        asked = vars(self.target) | vars(self.detection) | {"zones": len(self.zones) > 0}
        if self.target_height is not None:
            tags["target_height"] = self.target_height
            asked |= {"terrain": ", ".join(each.path.name for each in self.terrain.inputs)}
            tags |= {"curvature": self.terrain.curvature} if self.terrain.dem else {}
        tags |= {"target" if name == "name" else name: it for name, it in asked.items() if it}
        for name, parameter in PARAMETERS.items():
            if name in VERTICAL and self.target_height is None:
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
    options = checked(SITE_OPTIONS, given)
    defaults, reading = defaults_of(given["model"]), checked_reading(given)
    target, detection = checked_target(given["target"], given["detection"])
    terrain = terrain_of(given["terrain"], target.target_height is not None)
    target_height = height_of(target, terrain.dem is not None)
    heights_count = target_height is not None
    kept_clear = max(options["clearance"], target.body_radius or 0.0)
    layers, crs = _read(sensors, obstacles, area, reading)
    points = sources.joined([shapes.as_points(each) for each in layers if each.role == "sensors"])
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
            local = _relevant(shapes.as_barriers(local), points, ground, kept_clear)
            barriers.append(filled_outlines(local, points) if options["fill_outlines"] else local)
    if area is None:
        for layer in (points, *barriers):
            extents.warn_of_outliers(layer)

    table, owner = sensors_of(points, frame, defaults, reading.field_map, heights_count)
    opaque = opacity(barriers, reading.field_map, options["occlusion"], options["opaque_lines"])
    opaque &= options["occlusion"]
    heights = obstacle_heights(barriers, reading.field_map, heights_count, options["occlusion"])
    solid, kept, fence_layers, fences = split_fences(
        barriers, opaque, heights, target, reading.field_map
    )
    opaque, heights = opaque[kept], heights[kept]
    zones = Zones()
    if target.zones is not None:
        walls, gap = geometries(barriers), options["gap_tolerance"]
        zones, closed = zones_of(target.zones, reading, frame, reference, ground, walls, gap)
        solid, layers = [*solid, shapes.exploded(closed)], [*layers, closed]
        opaque = np.append(opaque, np.zeros(len(solid[-1]), bool))
        heights = np.append(heights, np.full(len(solid[-1]), np.inf))
    rasters = CheckedTerrain.of(terrain, reading, frame)
    timings = (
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
        sensor_layer=points[owner],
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
        detection=detection,
        is_timed=target.breach or any(each is not None for each in timings),
        area=ground,
        error_bound=error_bound,
        inputs=(*(layer.origin for layer in layers if layer.origin), *rasters.inputs),
    )
    if heights_count and area is not None:
        site.scene()  # so that a fault in the terrain is told at once
    return site


def _read(
    sensors: Source, obstacles: Source, area: Source, reading: Reading
) -> tuple[list[Layer], systems.CRS | None]:
    """The layers in that order, each in its own CRS, and the site's CRS."""
    given = [(one, "sensors") for one in sources.several(sensors) or [sensors]]
    given += [(one, "obstacles") for one in sources.several(obstacles)]
    if area is not None:
        given.append((area, "area"))
    layers = [sources.read(source, role, reading) for source, role in given]
    roles = {layer.role for layer in layers}
    files.warn_of_rest(sensors, [role for role in ("obstacles", "area") if role not in roles])
    crs = systems.of_site(layers, reading.crs)
    if any(len(layer) for layer in layers if layer.role == "sensors"):
        for empty in [layer for layer in layers if layer.role == "sensors" and not len(layer)]:
            warn(f"{empty.subject()} has no features, or none that passes the filter.")
            layers.remove(empty)
    return [_usable(systems.referenced(layer, reading.crs, crs)) for layer in layers], crs


def _usable(layer: Layer) -> Layer:
    layer = shapes.present(layer)
    if not len(layer) and layer.role != "obstacles":
        raise InputError(f"{layer.subject()} has no features. Check its filter or selection.")
    systems.check_plausible(layer)
    return layer


def _check_size(metres: float, subject: str, remedy: str) -> None:
    if metres > limits.SITE_METRES:
        limit = distance(limits.SITE_METRES)
        raise InputError(f"{subject} {distance(metres)}, and the limit is {limit}. {remedy}")


def _relevant(
    layer: Layer, sensors: Layer, area: shapely.Geometry | None, clearance: float
) -> Layer:
    """The obstacles that could block a path, or a sensor's sight of one."""
    if area is None:
        return extents.within_reach(layer)
    bounds = extents.extent(np.append(sensors.geometry, area))
    return layer[extents.gaps(layer.geometry, bounds) <= clearance + extents.width(bounds) / 10]
