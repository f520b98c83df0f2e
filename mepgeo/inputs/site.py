"""A site as it was read and checked, and the scenes that solvers are given of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from ..errors import InputError
from ..gis import shapes, sources
from ..gis.crs import extents
from ..gis.crs import naming as systems
from ..gis.crs.frame import Frame
from ..gis.layer import Address, Layer, Reading
from ..gis.sources import Source
from ..model.ground import Fences, Zones
from ..model.pings import Pings
from ..model.scene import Scene
from ..options.commands import FLIGHT, VEHICLE
from ..options.sensors import CYCLIC, MODEL_NAMES, MODELS, PARAMETERS, PIXEL_ZONES, VERTICAL
from ..options.target import ALARM_ZONE, EVERYWHERE, SPEED
from ..options.timing import KNOWN
from ..sensing.conditions import Conditions
from ..sensing.cycles import on_patrol
from ..sensing.heights import Landform
from ..sensing.quantities import DETECTIONS, RESPONSE, Units, units_of, with_rates
from ..sensing.relief import Elevations
from ..sensing.sensors import BOOLEAN, CAMERA, Sensors
from ..util import limits
from ..util.arrays import Flags, Floats, Geometries, Ints
from ..util.language import _
from ..util.messages import Notes, distance, warn
from ..util.reuse import Memo
from .ground.heights import review_heights
from .ground.rasters import LocalRaster
from .ground.terrain import CheckedTerrain
from .ground.watching import watched_within
from .names import names_of
from .sensors.background import background_under
from .sensors.detectors import CheckedDetectors
from .sensors.lights import Lights
from .sensors.timing import Timing, timed
from .sensors.tracks import Tracks, routes_of
from .target.motion import motion_of
from .target.profile import Detection, Target, hovers, too_late

MARGIN = 0.25  # without an area: the share of the inputs' longer side that is added all round
_TURNING_ROOM = 4.0  # radii: no shortest way between two poses goes further from them
_RARE = ("min_density", "night_radius", "hidden_gain")  # left out of the tags unless they are set


@dataclass(frozen=True, eq=False)
class CheckedSite:
    """What `Site` holds."""

    options: Mapping[str, Any]  # the checked value of each of SITE_OPTIONS, by its name
    defaults: Mapping[str, Any]  # the model and the parameters of sensors that have none
    reading: Reading
    frame: Frame
    sensors: Sensors
    sensor_layer: Layer  # the feature behind each row of `sensors`
    barriers: Sequence[Layer]  # all the obstacles, whether or not they can be crossed
    obstacles: Geometries  # the single polygons and lines that cannot be crossed
    opaque: Flags
    obstacle_heights: Floats
    obstacle_layers: Sequence[Layer]  # which, end to end, are `obstacles`
    fences: Fences
    fence_layers: Sequence[Layer]  # which, end to end, are the fences' shapes
    zones: Zones
    detectors: CheckedDetectors
    lights: Lights
    background: LocalRaster | None
    terrain: CheckedTerrain
    target_height: float | None  # None if no height counts
    target: Target
    detection: Detection
    guards: Layer | None  # their posts, as they were read
    timing: Timing
    patrols: Layer | None  # their lines. They are the last of `sensors`, each at its first vertex.
    counts_detections: bool  # its sensors have rates, and exposure is the number of detections
    reports_times: bool  # the user has asked for something that takes a time
    area: shapely.Geometry | None
    alarm_zone: shapely.Geometry | None  # None if it is everywhere, or is not yet known
    reprojection_error: float  # metres by which reprojection may have moved an outline
    inputs: tuple[Address, ...]
    as_read: Sequence[Layer]
    memo: Memo  # for a site that is made from this one
    pings: Pings | None
    notes: Notes = field(default_factory=dict)  # the warnings that reading it gave
    assumptions: tuple[str, ...] = ()  # what was decided where the inputs were silent
    kept: tuple[Address, ...] = ()  # the rest of its file, which no output may replace either
    credit: str | None = None  # as its file has saved it

    @property
    def when(self) -> str:
        """Its conditions as they follow a noun, such as " by night"; nothing on a clear day."""
        fog = self.options["visibility"]
        return " by night" * bool(self.options["night"]) + (f" in fog of {fog:g} m" if fog else "")

    def read(self, source: Source, role: str) -> Layer:
        """A further layer, with its CRS settled but its coordinates as they were."""
        layer = sources.read(source, role, self.reading)
        layer = layer.numbered() if role == "routes" or layer.bare else layer
        return systems.referenced(layer, self.reading.crs, self.frame.crs)

    def table_of(self, role: str) -> GeoDataFrame:
        """The layers of a role as they were read, as one in the site's CRS."""
        crs, own = self.frame.crs, [each for each in self.as_read if each.role == role]
        if not own:
            return GeoDataFrame(geometry=[], crs=crs)
        layer = sources.joined([systems.referenced(it, self.reading.crs, crs) for it in own], crs)
        table = GeoDataFrame(layer.table.copy(), geometry=layer.geometry.copy(), crs=crs)
        table.attrs = {} if crs else {sources.IN_PLAIN_METRES: True}
        return table

    def routes(self, source: Source) -> Tracks:
        return routes_of(self.read(source, "routes"), self.frame, self.timing)

    def points(self, source: Source) -> Floats:
        """Each feature in local metres; NaN for one that has no geometry."""
        layer = self.read(source, "points")
        parts, row = shapes.parts(layer.geometry)
        if (wrong := (shapely.get_dimensions(parts) > 0) | (np.bincount(row)[row] > 1)).any():
            raise InputError(
                f"{layer.subject(row[wrong])}: not a single point. Give points, such as centroids."
            )
        xy = np.full((len(layer), 2), np.nan)
        if len(row):
            systems.check_plausible(layer[row])
            xy[row] = self.frame.xy_to_local(shapely.get_coordinates(parts), layer.crs)
        return xy

    def local(self, layer: Layer) -> Layer:
        """The features of a layer from `read` that have a geometry, in local metres."""
        return self.frame.to_local(usable_features(layer))[0]

    def bounds(self, ends: Sequence[shapely.Geometry] | Geometries = ()) -> Floats:
        """The box round the sensors, the obstacles and these local geometries."""
        layers = (self.sensor_layer, *self.obstacle_layers, *self.fence_layers)
        layers += (*self.detectors.layers, *filter(None, [self.patrols]))
        drawn = [layer.geometry for layer in layers if layer.role != "zones"]
        return extents.extent(np.concatenate([*drawn, ends]))

    def at_speed(self, speed: float | None) -> CheckedSite:
        """The same site with another speed for the target, if one is given."""
        if (speed := SPEED.check(speed)) is None:
            return self
        other = replace(self, target=replace(self.target, speed=speed), reports_times=True)
        return self._with_ground(other) if self.solves_like(other) else other

    def responding_in(self, seconds: float) -> CheckedSite:
        """The same site, where a goal's own times give a response of up to so many seconds."""
        detection = replace(self.detection, response_time=seconds)
        return self._with_ground(replace(self, detection=detection, reports_times=True))

    def in_file(self, kept: tuple[Address, ...], credit: str | None) -> CheckedSite:
        return self._with_ground(replace(self, kept=kept, credit=credit))

    def _with_ground(self, other: CheckedSite) -> CheckedSite:
        """`other`, with this one's scene if that has been built."""
        if "_whole" in vars(self):
            vars(other)["_whole"] = self._whole
        return other

    def solves_like(self, other: CheckedSite) -> bool:
        """Whether another speed leaves the paths as they are. It does unless seconds count."""
        counts = len(self.fences) or self.detection.response_time or self.timing.timing == KNOWN
        return self.speed == other.speed or not (counts or self.counts_detections)

    def within(self, alarm_zone: shapely.Geometry) -> CheckedSite:
        """The same site, with sensors and detectors that count only on some local ground."""
        fences, model = watched_within(self.fences, alarm_zone), self.detectors.model
        idle = model.shares(self.fences.watched.ravel()) > 0
        for index in np.flatnonzero(idle & (model.shares(fences.watched.ravel()) == 0))[:5]:
            layer, row = feature_of(self.detectors.layers, index)
            warn(
                f"{layer.subject([row])}: outside the alarm zone, so it does not count. To count "
                f"it, give {ALARM_ZONE.set_to(EVERYWHERE)}, or draw a zone that holds it."
            )
        return replace(self, alarm_zone=alarm_zone, fences=fences)

    def with_rates(self, sensors: Sensors) -> Sensors:
        return with_rates(sensors, self.detection.detection_rate, self.pings and self.pings.mean)

    @property
    def rate(self) -> float | None:
        """The detections a second at an intensity of 1, if that is known."""
        return self.speed if self.counts_detections else self.detection.detection_rate

    @property
    def pixel_zones(self) -> Mapping[str, float]:
        """The pixels a metre that each use of a picture takes, the most first."""
        return PIXEL_ZONES[self.options["levels"]]

    @property
    def has_rasters(self) -> bool:
        return bool(self.terrain.layers or self.background)

    @property
    def has_alarm_zone(self) -> bool:
        """Whether it is settled where sensors count."""
        return self.alarm_zone is not None or self.detection.alarm_zone is not None

    @property
    def occludes(self) -> bool:
        """Whether obstacles block the sight of any of its sensors."""
        return blocks_sight(self.options["occlusion"], self.sensors)

    @property
    def has_cameras(self) -> bool:
        return bool((self.sensors.model == CAMERA).any())

    @property
    def in_the_way(self) -> Flags:
        """Which obstacles the target meets, when it is as low as it can be."""
        return self.obstacle_heights > (self.target.altitude or [-1.0])[0]

    @property
    def speed(self) -> float:
        return motion_of(self.target).speed

    @property
    def units(self) -> Units:
        return self.units_with(self.sensors)

    def units_with(self, sensors: Sensors) -> Units:
        if self.counts_detections:
            return DETECTIONS
        return RESPONSE if self.background else units_of(sensors, self.options["intensity"])

    def scene(self, ends: Sequence[shapely.Geometry] | Geometries = ()) -> Scene:
        """What the solver works on. Without an area, its box takes in these local geometries."""
        if self.area is None:
            return self._within(self.default_area(ends))
        return self.reaching(self._whole, ends)

    def reaching(self, scene: Scene, shapes: Sequence[shapely.Geometry] | Geometries) -> Scene:
        """The scene, with its rasters read as far as these local geometries."""
        if not self.has_rasters or not len(shapes):
            return scene
        bounds = extents.extent(np.append(shapes, scene.area))
        if np.allclose(bounds, scene.area.bounds, rtol=0, atol=scene.cell / 2):
            return scene
        landform = self._terrain_under(scene.area, bounds)[0]
        background = self._background_under(scene.area, bounds)[0]
        return replace(scene, landform=landform, background=background)

    def _background_under(
        self, area: shapely.Geometry, bounds: Floats
    ) -> tuple[Elevations | None, shapely.Geometry]:
        if self.background is None:
            return None, area
        warn_once = None if self.area is None else self.terrain.once
        return background_under(self.background, area, bounds, warn_once)

    @property
    def background_rate(self) -> float | None:
        """Where exposure counts detections, a background is like a sensor that states no time."""
        rated = self.with_rates(self.sensors + Sensors.of([0, 0], BOOLEAN))
        return float(rated.rate[-1]) if self.background and self.counts_detections else None

    def _terrain_under(
        self, area: shapely.Geometry, bounds: Floats
    ) -> tuple[Landform, shapely.Geometry]:
        if not self.terrain.layers:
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
        background, area = self._background_under(area, shapely.bounds(area))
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
            too_late=too_late(self.detection),
            target_height=self.target_height,
            obstacle_heights=self.obstacle_heights,
            landform=landform,
            hovers=hovers(self.target),
            hides_from_all=options["occlusion"] is not None,
            alarm_zone=self.alarm_zone,
            detectors=self.detectors.model,
            conditions=Conditions(options["night"], options["visibility"] or np.inf),
            background=background,
            background_rate=self.background_rate,
            pings=self.pings,
        )
        if self.lights:
            lit = self.lights.ground(scene)
            scene = replace(scene, conditions=replace(scene.conditions, lit=lit))
        if self.target_height is not None:
            obstacles = (*self.obstacle_layers, *self.fence_layers)
            review_heights(
                scene, self.sensor_layer, self.sensors.tilt, obstacles, self.terrain.once
            )
        return self.memo.revised("scene", scene.reusing)

    def default_area(self, ends: Sequence[shapely.Geometry] | Geometries) -> shapely.Geometry:
        bounds = self.bounds(ends)
        # A path should be able to go round a sensor's range, unless that dwarfs the site.
        body = motion_of(self.target).body_radius
        radius = np.where(np.isfinite(self.sensors.radius), self.sensors.radius + body, 0)
        reach = np.minimum(radius, extents.width(bounds) or np.inf)[:, None]
        low = np.minimum(bounds[:2], (self.sensors.xy - reach).min(axis=0, initial=np.inf))
        high = np.maximum(bounds[2:], (self.sensors.xy + reach).max(axis=0, initial=-np.inf))
        if self.patrols:
            around = reach[on_patrol(self.sensors)].max(initial=0) * np.array([-1, -1, 1, 1])
            around = around + extents.extent(self.patrols.geometry)
            low, high = np.minimum(low, around[:2]), np.maximum(high, around[2:])
        check_size(
            float((high - low).max()), "The inputs span", "Look for strays, or give an area."
        )
        margin = MARGIN * ((high - low).max() or 1.0) + max(self.options["clearance"], body)
        margin = max(margin, _TURNING_ROOM * (self.target.turn_radius or 0.0))
        return shapely.box(*(low - margin), *(high + margin))

    @property
    def noun(self) -> str:
        """What to call one of its sensors."""
        has_others = len(self.detectors.model) or self.background or not len(self.sensors)
        return "camera" if (self.sensors.model == CAMERA).all() and not has_others else "sensor"

    @property
    def devices(self) -> Ints:
        """A number for each sensor. The directions of one feature fail together."""
        ids, xy = self.sensor_layer.table.index.factorize()[0], self.sensors.xy
        return np.cumsum(np.append(0, (np.diff(ids) != 0) | np.diff(xy, axis=0).any(axis=1)))[
            : len(xy)
        ]

    def sensor_names(self) -> list[str]:
        are_cameras = (self.sensors.model == CAMERA).all()
        return names_of(self.sensor_layer, _("Camera") if are_cameras else _("Sensor"))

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
        asked |= {name: options[name] for name in ("night", "visibility")}
        asked["guards"] = len(self.guards or ())
        asked["detectors"] = len(self.detectors.model)
        asked["background"] = self.background and (self.background.layer.name or True)
        asked |= vars(self.timing) | {"patrols": len(self.patrols or ())}
        if self.target_height is not None:
            tags["target_height"] = self.target_height
            asked |= {"terrain": ", ".join(each.name or each.role for each in self.terrain.layers)}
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
            if name in _RARE and (column == parameter.unset).all():
                continue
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


def blocks_sight(occlusion: bool | None, sensors: Sensors) -> bool:
    return bool((sensors.model == CAMERA).any()) if occlusion is None else occlusion


def check_size(metres: float, subject: str, remedy: str) -> None:
    if metres > limits.SITE_METRES:
        limit = distance(limits.SITE_METRES)
        raise InputError(f"{subject} {distance(metres)}, and the limit is {limit}. {remedy}")


def usable_features(layer: Layer) -> Layer:
    layer = shapes.present(layer)
    if not len(layer) and layer.role not in ("obstacles", "detectors", "lights"):
        raise InputError(
            f"{layer.subject()} has no features. Draw some, or check its filter or selection."
        )
    systems.check_plausible(layer)
    return layer
