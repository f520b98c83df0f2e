"""A site's layers, checked and brought into local metres."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from . import limits
from .arrays import Flags, Floats, Geometries
from .errors import InputError
from .gis import crs as systems
from .gis import files, placement, shapes, sources, values
from .gis.frame import Frame
from .gis.layer import Address, Layer
from .gis.sources import Source
from .messages import choices, distance, warn
from .network import attribute, checked_field_map, sensors_of
from .scene import Scene
from .sensing.models import NEEDS, RULES, ModelLike, defaults_of
from .sensing.sensors import MODELS, Sensors

INTENSITIES = ("all", "max")
MARGIN = 0.25  # without an area: the share of the inputs' longer side that is added all round


@dataclass(frozen=True)
class Options:
    """The keyword options of `Site`."""

    model: ModelLike = None
    intensity: str = "all"
    clearance: float = 0.0
    occlusion: bool = False
    crs: Any = None
    field_map: Mapping[str, str] | None = None
    gap_tolerance: float | None = None

    def checked(self) -> Options:
        if self.intensity not in INTENSITIES:
            remedy = choices(self.intensity, INTENSITIES)
            raise InputError(f"There is no intensity {self.intensity!r}. {remedy}")
        gap = self.gap_tolerance
        return replace(
            self,
            model=defaults_of(self.model),
            clearance=limits.measure(self.clearance, "clearance", zero=True),
            crs=systems.parse(self.crs),
            field_map=checked_field_map(self.field_map),
            gap_tolerance=None if gap is None else limits.measure(gap, "gap tolerance", zero=True),
        )


@dataclass(frozen=True, eq=False)
class Survey:
    options: Options
    frame: Frame
    sensors: Sensors
    sensor_layer: Layer  # the feature behind each row of `sensors`
    obstacles: Geometries  # single polygons and lines
    opaque: Flags
    obstacle_layers: Sequence[Layer]  # which, end to end, are `obstacles`
    area: shapely.Geometry | None
    doubt: float  # metres by which reprojection may have moved an outline
    inputs: tuple[Address, ...]

    def read(self, source: Source, role: str) -> Layer:
        """A further layer, with its CRS settled but its coordinates as they were."""
        layer = sources.read(source, role, self.options.crs, self.options.field_map)
        return systems.referenced(layer, self.options.crs, self.frame.crs)

    def local(self, layer: Layer) -> Layer:
        """The features of a layer from `read` that have a geometry, in local metres."""
        return self.frame.to_local(_usable(layer))[0]

    def bounds(self, ends: Sequence[shapely.Geometry] | Geometries = ()) -> Floats:
        """The box round the sensors, the obstacles and these local geometries."""
        return placement.extent(np.concatenate([self.sensor_layer.geometry, self.obstacles, ends]))

    def scene(self, ends: Sequence[shapely.Geometry] | Geometries = ()) -> Scene:
        """What the solver works on. Without an area, its box takes in these local geometries."""
        return self._whole if self.area is not None else self._within(self._box(self.bounds(ends)))

    @cached_property
    def _whole(self) -> Scene:
        """Kept, so that further goals and routes reuse its free space and its index."""
        return self._within(self.area)

    def _within(self, area: shapely.Geometry) -> Scene:
        options = self.options
        return Scene(
            self.sensors,
            area,
            obstacles=self.obstacles,
            opaque=self.opaque if options.occlusion else None,
            rule="max" if options.intensity == "max" else "all",
            clearance=options.clearance,
            gap=options.gap_tolerance,
        )

    def _box(self, bounds: Floats) -> shapely.Geometry:
        # A path should be able to go round a sensor's range, unless that dwarfs the site.
        radius = np.where(np.isfinite(self.sensors.radius), self.sensors.radius, 0)
        reach = np.minimum(radius, placement.width(bounds) or np.inf)[:, None]
        low = np.minimum(bounds[:2], (self.sensors.xy - reach).min(axis=0))
        high = np.maximum(bounds[2:], (self.sensors.xy + reach).max(axis=0))
        _check_size(
            float((high - low).max()), "The inputs span", "Look for strays, or give an area."
        )
        margin = MARGIN * ((high - low).max() or 1.0) + self.options.clearance
        return shapely.box(*(low - margin), *(high + margin))

    def mention_obstacle(self, index: int) -> str:
        for layer in self.obstacle_layers:
            if index < len(layer):
                return layer.mention([index])
            index -= len(layer)
        raise IndexError(index)

    def tags(self) -> dict[str, Any]:
        """The site's parameters, for a raster's metadata."""
        options, sensors = self.options, self.sensors
        kinds = [MODELS[index] for index in np.unique(sensors.model)]
        tags = {
            "sensors": len(sensors),
            "model": ", ".join(kinds),
            "intensity": options.intensity,
            "clearance_m": options.clearance,
            "occlusion": bool(options.occlusion),
        }
        for name in RULES:
            column = getattr(sensors, "lam" if name == "lambda" else name)
            column = column[np.isfinite(column)]
            needed = any(name in NEEDS[kind] for kind in kinds)
            if len(column) and (needed or name in ("radius", "fov", "min_distance")):
                ends = dict.fromkeys(f"{end:.12g}" for end in (column.min(), column.max()))
                tags[name] = " to ".join(ends)
        return tags


def survey_of(sensors: Source, obstacles: Source, area: Source, options: Options) -> Survey:
    """Read, check and reproject a site's layers."""
    options = options.checked()
    field_map = options.field_map or {}
    layers, crs = _read(sensors, obstacles, area, options)
    points = shapes.as_points(layers[0])
    limits.at_most(len(points), limits.SENSORS, "sensors", "Keep those that can see the site.")

    anchor = layers[-1] if area is not None else points
    frame = Frame.around(crs, anchor)
    if len(placed := placement.without_null_island(points, frame)) < len(points) and area is None:
        anchor, frame = placed, Frame.around(crs, placed)
    systems.check_not_degrees(layers)
    points = frame.to_local(placed)[0]

    ground, doubt = None, 0.0
    reference = (anchor, points)
    if area is not None:
        outline, doubt = frame.to_local(anchor, keep="less")
        reference, ground = (anchor, outline), shapes.as_area(outline)
        _check_size(placement.width(shapely.bounds(ground)), f"{anchor.blame()} spans", "Split it.")
        if not placement.check_overlap((placed, points), reference, frame):
            warn(f"{points.blame()} does not overlap the {anchor.label}: no sensor is in it.")
    points = placement.within_reach(points)
    reference = reference if area is not None else (anchor, points)

    barriers = []
    for layer in layers:
        if layer.role == "obstacles" and len(layer):
            local, bulge = frame.to_local(layer)
            doubt = max(doubt, bulge)
            if not placement.check_overlap((layer, local), reference, frame) and area is not None:
                warn(f"{layer.blame()} does not overlap the {anchor.label}, so it blocks no path.")
            elif area is None and placement.apart(local.geometry, points.geometry):
                warn(f"{layer.blame()} does not overlap the {anchor.label}. {placement.CHECK_BOTH}")
            barriers.append(_relevant(shapes.as_barriers(local), points, ground, options.clearance))
    if area is None:
        for layer in (points, *barriers):
            placement.warn_of_outliers(layer)

    table, owner = sensors_of(points, frame, defaults_of(options.model), field_map)
    return Survey(
        options,
        frame,
        table,
        points[owner],
        np.concatenate([np.empty(0, object), *(layer.geometry for layer in barriers)]),
        _opacity(barriers, field_map, options.occlusion),
        barriers,
        ground,
        doubt,
        tuple(layer.origin for layer in layers if layer.origin),
    )


def _read(
    sensors: Source, obstacles: Source, area: Source, options: Options
) -> tuple[list[Layer], systems.CRS | None]:
    """The layers in that order, each in its own CRS, and the site's CRS."""
    given = [(sensors, "sensors"), *((one, "obstacles") for one in sources.several(obstacles))]
    given += [(area, "area")] * (area is not None)
    layers = [sources.read(source, role, options.crs, options.field_map) for source, role in given]
    roles = {layer.role for layer in layers}
    files.warn_of_rest(sensors, [role for role in ("obstacles", "area") if role not in roles])
    crs = systems.of_site(layers, options.crs)
    return [_usable(systems.referenced(layer, options.crs, crs)) for layer in layers], crs


def _usable(layer: Layer) -> Layer:
    layer = shapes.present(layer)
    if not len(layer) and layer.role != "obstacles":
        raise InputError(f"{layer.blame()} has no features. Check its filter or selection.")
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
        return placement.within_reach(layer)
    bounds = placement.extent(np.append(sensors.geometry, area))
    return layer[placement.gaps(layer.geometry, bounds) <= clearance + placement.width(bounds) / 10]


def _opacity(layers: list[Layer], field_map: Mapping[str, str], occlusion: bool) -> Flags:
    """Polygons block sight and lines do not, unless their `opaque` attribute says otherwise."""
    flags = [np.empty(0, bool)]
    wanted = field_map.get("opaque", "opaque")
    columns = [layer.column(wanted) if wanted and occlusion else None for layer in layers]
    if occlusion and layers and not any(columns):
        attribute(layers[0], "opaque", field_map)  # a mapped column must be in some layer
    for layer, column in zip(layers, columns, strict=True):
        solid = shapely.get_dimensions(layer.geometry) == 2
        said = values.parsed(layer, column, values.switch) if column else [None] * len(layer)
        flags.append(
            np.array([a if b is None else b for a, b in zip(solid, said, strict=True)], bool)
        )
    return np.concatenate(flags)
