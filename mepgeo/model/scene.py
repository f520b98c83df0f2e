"""A site in local metres, as solvers are given it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, cast

import numpy as np
import shapely

from ..sensing.conditions import Conditions, partly_hidden, with_hidden_parts
from ..sensing.cycles import (
    averages_evenly,
    changes,
    evenly_averaged,
    looks_steeply,
    on_patrol,
    pans,
)
from ..sensing.heights import Heights, Landform, with_usual_tilts
from ..sensing.planar.intensity import Intensity
from ..sensing.planar.views import KnownViews, Surroundings
from ..sensing.quantities import are_receivers
from ..sensing.relief import Elevations
from ..sensing.sensors import BOOLEAN, CAMERA, THROUGH_ALL, Sensors
from ..sensing.terrain.sightlines import Sightlines, build_sightlines
from ..sensing.terrain.viewsheds import Viewsheds, exact_resolution
from ..sensing.timed.timetable import Timetable
from ..util.arrays import Flags, Floats, Geometries
from ..util.reuse import Memo, is_same
from .cost import Cost, TripCost
from .flight_cost import FlightCost
from .ground import LEFT, Detectors, Fences, Zones, skin_of
from .itinerary import Itinerary
from .motion import Flying, Motion, TimedMotion
from .pace import Ground, build_ground
from .pings import Pings
from .route import Route, track_of
from .slopes import Slopes
from .terrain_cost import TerrainMetric
from .timed_cost import TimedMetric
from .timed_trips import TimedCost, with_times

# The fields of a scene that leave its ground as it is, and those that leave its intensity
_OF_SENSING = {
    "sensors",
    "rule",
    "conditions",
    "alarm_zone",
    "detectors",
    "hides_from_all",
    "pings",
}
_OF_TRAVEL = {"zones", "clearance", "gap", "too_late", "tasks", "detectors", "pings"}


class Task(NamedTuple):
    """The features of the goal that have one task time."""

    goal: shapely.Geometry
    too_late: float  # seconds before they are reached, in which detection does not count


@dataclass
class PreparedGround:
    """What is built from the ground alone, on first use. Scenes with other sensors share it."""

    free_space: Any = None  # the solvers' `FreeSpace`
    pace: Ground | None = None
    solid_part: Scene | None = None  # in flight, with only what cannot be overflown
    # The ground on which detection is too late, for the latest few goals and response times
    late: Memo = field(default_factory=lambda: Memo(most=12))
    tasks: dict[int, PreparedGround] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Scene:
    """Sensors and valid 2-D geometry near the origin. The costly parts are built on first use."""

    sensors: Sensors
    area: shapely.Geometry
    obstacles: Geometries = field(default_factory=lambda: np.empty(0, object))  # never crossed
    opaque: Flags | None = None  # which obstacles block sight
    rule: str = "all"
    clearance: float = 0.0
    gap: float | None = None
    motion: Motion = field(default_factory=Motion)
    fences: Fences = field(default_factory=Fences)  # these are not among the obstacles
    zones: Zones = field(default_factory=Zones)
    too_late: float = 0.0  # seconds before the goal is reached, in which detection does not count
    tasks: tuple[Task, ...] = ()  # where that differs among the goal's features; it is their most
    backward: bool = False  # paths are given from the goal to the start
    target_height: float | None = None  # metres above the ground. Without it, no height counts.
    obstacle_heights: Floats | None = None  # by default they are endlessly tall
    landform: Landform = field(default_factory=Landform)
    hovers: bool = False  # a body is a disc at the target's height, and does not reach the ground
    hides_from_all: bool = True  # else obstacles block the sight of cameras alone
    alarm_zone: shapely.Geometry | None = None  # by default, sensors count everywhere
    detectors: Detectors = field(default_factory=Detectors)  # they watch the edges of `fences`
    conditions: Conditions = field(default_factory=Conditions)
    background: Elevations | None = None  # an intensity that is added to the sensors'
    background_rate: float | None = None  # as a sensor's `rate`
    pings: Pings | None = None  # of the target's tag
    by_means: bool = False  # each sensor that changes counts by its own mean over time
    known_views: KnownViews = field(default_factory=KnownViews, compare=False)  # copies share them

    def __post_init__(self) -> None:
        object.__setattr__(self, "obstacles", np.array(list(self.obstacles), dtype=object))
        sensors = self.sensors
        through = (sensors.model != CAMERA) & (not self.hides_from_all)
        through = np.where(sensors.hidden_gain == 1, THROUGH_ALL, through)
        weight = np.where(np.isnan(sensors.rate), 1.0, sensors.rate / self.motion.speed)
        if (sensors.sees_through != through).any() or (sensors.weight != weight).any():
            sensors = sensors.changed(sees_through=through, weight=weight)
        if np.isnan(sensors.tilt).any():
            sensors = with_usual_tilts(sensors, self.target_height or 0, self.feet, self.landform)
        object.__setattr__(self, "sensors", sensors)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def _blocks(self) -> Flags:
        """Which of the obstacles, and then of the fences, block the sight of any sensor."""
        solid = np.zeros(len(self.obstacles), bool) if self.opaque is None else self.opaque
        hides = self.hides_from_all or not self.sensors.sees_through.all()
        return np.append(solid, self.fences.opaque) & hides

    @property
    def blocking_sight(self) -> Geometries:
        return np.append(self.obstacles, self.fences.shapes)[self._blocks]

    @property
    def feet(self) -> float:
        """The metres from the ground to the lowest part of the target."""
        stands = self.motion.body_radius and not (self.hovers or self.is_flown)
        return 0.0 if stands else self.target_height or 0.0

    @property
    def tops(self) -> Floats:
        """The height of each obstacle; infinity if it has none."""
        given = self.obstacle_heights
        return np.full(len(self.obstacles), np.inf) if given is None else given

    @property
    def in_the_way(self) -> Geometries:
        """The obstacles that the target meets, when it is as low as it can be."""
        motion = self.motion
        return (
            self.obstacles[self.tops > motion.low] if isinstance(motion, Flying) else self.obstacles
        )

    @property
    def kept_clear(self) -> float:
        """The metres that the target's centre keeps from the obstacles."""
        return max(self.clearance, self.motion.body_radius)

    @property
    def size(self) -> float:
        west, south, east, north = self.area.bounds
        return max(east - west, north - south)

    @property
    def skin(self) -> float:
        """The metres within which a point is on an obstacle.

        Tests of sight in three dimensions round by a share of the line's length. A path in a wall's
        shadow keeps further off than that, so that every scorer finds it hidden.
        """
        if self.target_height is None or not len(self.blocking_sight):
            return skin_of(self.size)
        longest = min(1.5 * self.size, self.sensors.radius.max(initial=0))
        return max(skin_of(self.size), min(1.2e-7 * longest, 6e-4))

    @cached_property
    def heights(self) -> Heights:
        """As sensors see them. If none counts, all is at 0 and obstacles are endlessly tall."""
        shapes, fences = self.blocking_sight, self.fences
        if self.target_height is None:
            return Heights(0.0, 0.0, np.full(len(shapes), np.inf), shapes[:0], Landform())
        roofed = self._blocks[len(self.obstacles) :] & (shapely.get_dimensions(fences.shapes) == 2)
        roofed &= (fences.heights > self.target_height) & np.isfinite(fences.heights)
        tops = np.append(self.tops, fences.heights)[self._blocks]
        return Heights(self.target_height, self.feet, tops, fences.shapes[roofed], self.landform)

    @cached_property
    def slopes(self) -> Slopes:
        return Slopes.of(self.landform, self.motion)

    @property
    def is_planar(self) -> bool:
        """Whether it `is_level`, and an `Intensity` gives its average over time."""
        return self.is_level and (self._counts_means or not changes(self.averaged).any())

    @property
    def _counts_means(self) -> bool:
        """Whether each sensor that changes counts by its own mean. A maximum of means is less."""
        sensors, heights = self.sensors, self.heights
        is_exact = self.rule != "max" or len(self.seeing) == 1
        if heights.feet < heights.target and np.isfinite(heights.obstacles).any():
            is_exact &= not looks_steeply(sensors).any()
        return self.by_means or (is_exact and self.is_level and not on_patrol(sensors).any())

    @property
    def is_level(self) -> bool:
        """Whether no raster shapes sight, speed or the intensity."""
        is_level = self.heights.landform.is_level and not self.slopes.matter
        return is_level and not self.zones.is_dense and self.background is None

    @property
    def cell(self) -> float:
        """The metres across the smallest cell of any raster; infinity if there is none."""
        cells = [self.landform.cell, self.background.cell if self.background else np.inf]
        return min(*cells, self.zones.cell if self.zones.is_dense else np.inf)

    @cached_property
    def seeing(self) -> Sensors:
        """The sensors as kernels have them: under the conditions, and some in two parts."""
        sensors = self.conditions.applied(self.sensors, self.motion.body_radius)
        return with_hidden_parts(sensors, self.rule)

    @cached_property
    def averaged(self) -> Sensors:
        """`seeing`, with those made steady that then still give the average over time."""
        is_even = averages_evenly(self.seeing, self.rule, self.motion.body_radius)
        if is_even or self._counts_means:
            return self.seeing.where(is_even | ~pans(self.seeing), evenly_averaged(self.seeing))
        return self.seeing

    @property
    def _lit(self) -> shapely.Geometry | None:
        return self.conditions.lit if np.isfinite(self.seeing.night_radius).any() else None

    def coverage(self) -> Geometries:
        """The ground that each sensor ever sees, within the area."""
        return self.intensity.coverage(self.area)[: len(self.sensors)]

    def shares(self, trip: Itinerary) -> Floats:
        """The part of a trip's timely exposure that each sensor has, and then each detector."""
        owner = np.append(np.arange(len(self.sensors)), partly_hidden(self.sensors))
        seen = np.bincount(owner, trip.shares(self.intensity), len(self.sensors))
        crossed = np.empty(0, int) if trip.watched is None else trip.watched[: trip.timely]
        return np.append(seen, self.detectors.shares(crossed))

    @property
    def is_timed(self) -> bool:
        """Whether the target knows the schedule, so that its routes have times."""
        return isinstance(self.motion, TimedMotion)

    @property
    def is_flown(self) -> bool:
        """Whether the target flies, so that its routes have elevations."""
        return isinstance(self.motion, Flying)

    def has_ground_of(self, other: Scene) -> bool:
        """Whether another scene of the same site has the same area and alarm zone."""
        is_same = self.area is other.area or self.area == other.area
        return is_same and self.alarm_zone == other.alarm_zone

    def sightlines_of(self, sensors: Sensors) -> Sightlines:
        """For tests of sight in three dimensions, by this scene's sensors in any state."""
        if self.target_height is None:
            sensors = sensors.changed(height=0, tilt=0, vfov=360, frustum=0)
        seen = (self.area.bounds, self.blocking_sight, self.motion.body_radius, self.heights)
        sight = build_sightlines(sensors, self.rule, *seen, self.alarm_zone, self._lit)
        if self.background is None:
            return sight
        weight = self.background_rate / self.motion.speed if self.background_rate else 1.0
        return sight._replace(background=self.background.relief, background_weight=weight)

    @cached_property
    def intensity(self) -> Intensity | Viewsheds:
        """That of sensors which change is its average over time."""
        opaque, heights = self.blocking_sight, self.heights
        if self.is_planar:
            given = None if self.target_height is None else heights
            around = Surroundings(
                opaque, self.motion.body_radius, given, self.alarm_zone, self._lit
            )
            return Intensity(self.averaged, self.rule, around, self.known_views, self.area.bounds)
        tall = heights.obstacles > heights.target
        solid = opaque[tall & np.isfinite(heights.obstacles) & (shapely.area(opaque) > 0)]
        return Viewsheds(self.sightlines_of(self.averaged), self.size, self.landform.cell, solid)

    @cached_property
    def cost(self) -> TripCost:
        speed = self.motion.speed
        if self.prepared.pace is None:
            self.prepared.pace = build_ground(self.zones, self.fences, speed, self.backward)
        ground = (self.prepared.pace, self.slopes, self.fences, self.detectors)
        kind = Cost if self.is_planar else TripCost
        return kind(self.intensity, *ground, speed * self.too_late, self.skin, self._late_by_goal)

    @property
    def _late_by_goal(self) -> list[tuple[shapely.Geometry, float]]:
        return [(task.goal, self.motion.speed * task.too_late) for task in self.tasks]

    @cached_property
    def in_plan(self) -> Scene:
        """This scene `by_means`, with no patrol and no schedule. Its ground must be level."""
        stays = self.sensors[~on_patrol(self.sensors)]
        return self.varied(self.prepared, sensors=stays, motion=self.motion.free(), by_means=True)

    @property
    def planar_cost(self) -> Cost:
        """The `cost` of a scene that `is_planar`."""
        return cast(Cost, self.cost)

    @cached_property
    def terrain_metric(self) -> TerrainMetric:
        """The `cost` as arrays, on any scene."""
        seen = self.intensity if not self.is_planar else None
        sight = seen.sight if isinstance(seen, Viewsheds) else self.sightlines_of(self.averaged)
        return TerrainMetric(sight, self.cost.ground, self.slopes)

    @cached_property
    def timed_cost(self) -> TimedCost:
        """The exposure of trips with times, for a scene that `is_timed`."""
        motion = cast(TimedMotion, self.motion)
        timetable = Timetable.of(self.seeing, motion.speed, motion.depart)
        sight = self.sightlines_of(self.seeing)._replace(timetable=None)
        metric = TimedMetric(TerrainMetric(sight, self.cost.ground, self.slopes), timetable)
        return TimedCost(metric, self.cost, motion, exact_resolution(self.size, self.landform.cell))

    @cached_property
    def flight_cost(self) -> FlightCost:
        """The exposure of lines in the air, for a scene that `is_flown`."""
        return FlightCost(self.terrain_metric, exact_resolution(self.size, self.landform.cell))

    @cached_property
    def prepared(self) -> PreparedGround:
        return PreparedGround()

    def varied(
        self, prepared: PreparedGround, is_seen_alike: bool = False, **changes: Any
    ) -> Scene:
        """A changed copy that uses some prepared ground, and perhaps this scene's intensity."""
        other = replace(self, **changes)
        vars(other)["prepared"] = prepared
        if is_seen_alike:
            vars(other)["intensity"] = self.intensity
        return other

    def reusing(self, earlier: Scene | None) -> Scene:
        """This scene, with all that has been built for an earlier one and still holds."""
        if earlier is None:
            return self
        own, other = self.__getstate__(), earlier.__getstate__()
        same = {name: it for name, it in other.items() if is_same(it, own[name])}
        same["known_views"] = earlier.known_views
        changed = own.keys() - same.keys()
        if not changed:
            return earlier
        has_ground = changed <= _OF_SENSING and self.skin == earlier.skin
        scene = self.varied(earlier.prepared if has_ground else PreparedGround(), **same)
        if changed <= _OF_TRAVEL and self.is_planar == earlier.is_planar:
            vars(scene).update({n: it for n, it in vars(earlier).items() if n == "intensity"})
        return scene

    def travelled(self, route: Route) -> Itinerary | None:
        """A route as the target travels it, if there is one."""
        return None if route.xy is None else self.with_chances(self.trip_of(route))

    def intensity_on(self, xy: Floats, clock: Floats | None, elevation: Floats | None) -> Floats:
        """At points of a trip."""
        if elevation is not None:
            return self.flight_cost.at(np.column_stack([xy, elevation]))
        if clock is None or not self.is_timed:
            return self.intensity.at(xy)
        return self.timed_cost.at(xy, clock)

    def with_chances(self, trip: Itinerary) -> Itinerary:
        """A trip with the chances that its tag is detected. Any other sensor adds its own."""
        if (pings := self.pings) is None:
            return trip
        speed, listens = self.motion.speed, are_receivers(self.sensors)
        shares = self.shares(trip._replace(timely=len(trip.time)))[: len(listens)]
        has_others = not listens.all() or len(self.detectors) or self.background

        def chance(steps: int) -> float:
            def responses(seconds: Floats) -> Iterator[Floats]:
                places = trip.at_times(speed * seconds)
                for row in np.flatnonzero(listens & (shares > 1e-7 * shares.sum())).tolist():
                    yield self._alone(row).intensity_on(*places) / self.sensors.weight[row]

            rest = trip.exposure[:steps].sum() if has_others else 0.0
            if rest:
                rest -= self.shares(trip._replace(timely=steps))[: len(listens)][listens].sum()
            miss = pings.miss(trip.time[:steps].sum() / speed, responses)
            return max(1 - miss * float(np.exp(-max(rest, 0.0))), 0.0)

        found = {steps: chance(steps) for steps in {len(trip.time), trip.timely}}
        return trip._replace(chances=(found[len(trip.time)], found[trip.timely]))

    def _alone(self, row: int) -> Scene:
        """With one sensor, and no background."""
        kept = vars(self).setdefault("alone", {})
        if row not in kept:
            kept[row] = self.varied(self.prepared, sensors=self.sensors[[row]], background=None)
        return kept[row]

    def trip_of(self, route: Route) -> Itinerary:
        trip = self.itinerary(track_of(route))
        return trip if route.deadline is None else trip._replace(deadline=route.deadline)

    def itinerary(self, *tracks: Floats) -> Itinerary:
        """Polylines as the target travels them in turn. See `track_of` for a third column."""
        if self.is_flown:
            return self.flight_cost.itinerary(*tracks)
        if self.is_timed:
            return self.timed_cost.itinerary(*tracks)
        if tracks[0].shape[1] > 2:
            return with_times(self.cost, self.motion.speed, tracks)
        return self.cost.itinerary(*tracks)

    def exposure(self, track: Floats) -> float:
        """That of one such polyline, as far as detection is in time."""
        if self.is_timed or self.is_flown:
            return self.itinerary(track).timely_exposure
        return self.cost.along(track)

    def unconstrained(self, height: float | None = None) -> Scene:
        """The same for free motion in plan. In flight, that is at one `height` above the ground."""
        free: dict[str, Any] = {
            "motion": self.motion.free(),
            "hovers": self.hovers or self.is_flown,
        }
        if height is None:
            return self.varied(self.prepared, is_seen_alike=True, **free)
        tall = self.tops + self.kept_clear > height
        return replace(
            self,
            **free,
            obstacles=self.obstacles[tall],
            opaque=None if self.opaque is None else self.opaque[tall],
            obstacle_heights=self.tops[tall],
            target_height=height,
        )

    def steadied(self, how: Literal["without", "frozen", "evenly"]) -> Scene:
        """The same ground for a target that heeds no schedule, and with no sensor that changes.

        Those are left out, or frozen as with no timing, or spread evenly over all that they see.
        """
        sensors = self.sensors[~(changes if how == "without" else on_patrol)(self.sensors)]
        sensors = evenly_averaged(sensors) if how == "evenly" else sensors.changed(duty=1, sweep=0)
        return self.varied(self.prepared, sensors=sensors, motion=self.motion.free())

    @cached_property
    def ever_seen(self) -> Scene:
        """A scene that sees all that this ever does. On level ground, its views are polygons."""
        is_quick = self.is_level and not (
            self.is_planar or self.is_flown or on_patrol(self.sensors).any()
        )
        return self.in_plan if is_quick else self

    def with_sensors(self, sensors: Sensors) -> Scene:
        """The same ground under another network."""
        return self.varied(self.prepared, sensors=sensors)

    def without(self, lost: Flags) -> Scene:
        """The same after some have failed, of the sensors and then of the detectors."""
        count = len(self.sensors)
        detectors = replace(self.detectors, tolls=self.detectors.tolls * ~lost[count:])
        return self.varied(self.prepared, sensors=self.sensors[~lost[:count]], detectors=detectors)

    def with_delays(self, fences: Fences, backward: bool = False) -> Scene:
        """The same site with other delays at the same fences, and with all detection in time."""
        kept = PreparedGround(self.prepared.free_space)
        return self.varied(kept, True, fences=fences, too_late=0.0, tasks=(), backward=backward)

    def ruler(self) -> Scene:
        """The same ground with nothing that slows the target, so that exposure is length."""
        clock, edges = self.clock(), self.fences.edges.copy()
        edges[:, LEFT:] = 0
        motion = replace(clock.motion, slope_model=None)
        landform = self.landform if motion.max_slope else Landform()
        fences = replace(clock.fences, edges=edges)
        return replace(clock, zones=Zones(), fences=fences, motion=motion, landform=landform)

    def clock(self) -> Scene:
        """The same ground under an intensity of 1, so that exposure is time, in metres."""
        everywhere = Sensors.of(self.area.bounds[:2], BOOLEAN)
        unseen = replace(self.fences, opaque=np.zeros_like(self.fences.opaque))
        blind: dict[str, Any] = {"opaque": None, "target_height": None, "fences": unseen}
        blind |= {"motion": self.motion.free(), "obstacles": self.in_the_way}
        blind |= {"obstacle_heights": None, "alarm_zone": None}
        blind |= {"detectors": Detectors(), "background": None, "pings": None}
        return replace(self, sensors=everywhere, rule="all", too_late=0.0, tasks=(), **blind)
