"""What a trip comes to for a client: its times and chances, its breaches, and its finding."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from ...gis.write.vectors import features
from ...inputs.sensors.devices import detector_names
from ...inputs.site import CheckedSite, feature_of
from ...model.itinerary import Itinerary
from ...model.turns import cusps_of
from ...options.motion import REVERSE, TURN_RADIUS
from ...options.option import Option, together
from ...options.outputs import BREACHES, CRITICAL_POINTS, CUSPS, FIGURES, SCHEDULE
from ...options.target import BREACH, RESPONSE_TIME
from ...options.timing import KNOWN, TIMING
from ...sensing.cycles import changes
from ...sensing.sensors import ATTENUATED, BOOLEAN, Sensors
from ...util.arrays import Floats
from ...util.messages import chance, distance, figure, listing, plural, warn
from ..outputs import OutputFiles

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Trips = Sequence[Itinerary | None]
Event = dict[str, Any]  # the columns of a point, with its local `x` and `y`

EVENT_TYPES: dict[Option, dict[str, str]] = {
    BREACHES: {"layer": "object", "obstacle": "object", "delay_s": "float", "exposure": "float"},
    CRITICAL_POINTS: {"timely_exposure": "float"},
    SCHEDULE: {"intensity": "float"},
    CUSPS: {},
}
WHEN = {"distance_m": "float", "time_s": "float"}

_NEGLIGIBLE = 1e-3  # as an exposure, a millimetre at an intensity of 1; as a chance, 0.1%


class Verdict(Enum):
    """What a trip says of a site. The values are those of the column `verdict`."""

    UNSEEN = "unseen"
    FAINT = "as good as unseen"
    LATE = "seen too late"
    SEEN = "seen"
    NO_LENGTH = "starts on the goal"

    @property
    def is_open(self) -> bool:
        return self is not Verdict.SEEN

    @property
    def route(self) -> str:
        """Such a route, to follow "There is"."""
        if self is Verdict.UNSEEN:
            return "an unseen route"
        return f"a route that {'' if self is Verdict.NO_LENGTH else 'is '}{self.value}"


def _reverses(site: CheckedSite) -> bool:
    return bool(site.target.turn_radius and site.target.reverse)


def figures_of(site: CheckedSite, trips: Trips) -> dict[str, Any]:
    """Those of `FIGURES` that the site's settings ask for, with a value for each trip."""

    def column(measure: Any) -> Floats:
        return np.array([np.nan if trip is None else measure(trip) for trip in trips], float)

    speed, rate = site.speed, site.rate

    def chances(in_time: bool) -> Floats:
        if site.pings:
            return column(lambda trip: trip.chances[in_time])
        gathered = column(lambda trip: trip.timely_exposure if in_time else trip.exposure.sum())
        return -np.expm1(-(rate or 0.0) * gathered / speed)

    found: dict[str, Any] = {"seen_m": column(lambda trip: trip.seen @ trip.metres)}
    if site.reports_times:
        found["duration_s"] = column(lambda trip: trip.time.sum()) / speed
        found["seen_s"] = column(lambda trip: trip.seen @ trip.time) / speed
    if rate is not None:
        found["p_detect"] = chances(in_time=False)
    if site.detection.response_time is not None:
        found["timely_exposure"] = column(lambda trip: trip.timely_exposure)
        if rate is not None:
            found["p_timely"] = chances(in_time=True)
    if site.target.breach:
        found["breaches"] = pd.array(column(lambda trip: len(trip.breaches()[0])), dtype="Int64")
    if site.timing.timing == KNOWN:
        spare = column(lambda trip: (trip.time - trip.least).clip(min=0).sum()) / speed
        found["wait_s"], found["deadline_s"] = spare.round(6), column(lambda trip: trip.deadline)
    if _reverses(site):
        found["cusps"] = pd.array(column(lambda trip: len(cusps_of(trip.xy))), dtype="Int64")
    return {name: found[name] for name in FIGURES if name in found}


def events_of(site: CheckedSite, trip: Itinerary | None) -> dict[str, list[Event]]:
    """A trip's breaches, critical detection point, schedule and cusps, by each output's name."""
    found: dict[str, list[Event]] = {option.name: [] for option in EVENT_TYPES}
    if trip is None:
        return found

    metres, seconds = (np.append(0, np.cumsum(each)) for each in (trip.metres, trip.time))
    seconds = seconds / site.speed if trip.clock is None else trip.clock

    def at(vertex: int) -> Event:
        x, y = trip.xy[vertex].tolist()
        return {
            "distance_m": float(metres[vertex]),
            "time_s": float(seconds[vertex]),
            "x": x,
            "y": y,
        }

    for step, time, exposure in zip(*trip.breaches(), strict=True) if len(site.fences) else ():
        layer, row = feature_of(site.fence_layers, trip.fence[step])
        wait = {"delay_s": float(time / site.speed), "exposure": float(exposure)}
        found[BREACHES.name].append(
            {"layer": layer.name, "obstacle": str(layer.table.index[row])} | wait | at(step)
        )
    if site.detection.response_time is not None:
        found[CRITICAL_POINTS.name].append(
            {"timely_exposure": trip.timely_exposure} | at(trip.timely)
        )
    for vertex, intensity in enumerate(() if trip.intensity is None else trip.intensity.tolist()):
        found[SCHEDULE.name].append({"intensity": intensity} | at(vertex))
    found[CUSPS.name] = [at(vertex) for vertex in cusps_of(trip.xy)] if _reverses(site) else []
    return found


def event_tables(
    site: CheckedSite, trips: Trips, label: str, labels: Sequence[int] | Floats | None = None
) -> dict[str, GeoDataFrame]:
    """The same as layers. The column `label` says which trip; by default they count from 1."""
    labels = range(1, len(trips) + 1) if labels is None else labels
    events, tables = [events_of(site, trip) for trip in trips], {}
    for option, own in EVENT_TYPES.items():
        rows = [
            {label: number} | event
            for number, found in zip(labels, events, strict=True)
            for event in found[option.name]
        ]
        types = {label: "int64"} | own | WHEN
        table = pd.DataFrame(rows, columns=[*types, "x", "y"]).astype(types)
        points = site.frame.to_user(shapely.points(table[["x", "y"]].to_numpy(float)))
        if option is SCHEDULE:
            table[["x", "y"]] = shapely.get_coordinates(points)
            types = dict.fromkeys([label, "x", "y", "time_s", "intensity", "distance_m"], "")
        tables[option.name] = features(dict(table[list(types)]), points, site.frame.crs)
    return tables


def write_events(files: OutputFiles, site: CheckedSite, tables: Mapping[str, GeoDataFrame]) -> None:
    if BREACHES in files and not site.target.breach:
        warn(f"{BREACHES} is empty, as no obstacle can be crossed. Give {BREACH.set_to(True)}.")
    if CRITICAL_POINTS in files and site.detection.response_time is None:
        warn(f"{CRITICAL_POINTS} is empty. Give {RESPONSE_TIME.set_to()}.")
    if SCHEDULE in files and site.timing.timing != KNOWN:
        warn(f"{SCHEDULE} is empty. Give {TIMING.set_to(KNOWN)}.")
    if CUSPS in files and not _reverses(site):
        warn(f"{CUSPS} is empty. Give {together({TURN_RADIUS: None, REVERSE: True})}.")
    for option in EVENT_TYPES:
        files.features(option, tables.get(option.name), "Point")


def verdict_of(site: CheckedSite, trip: Itinerary) -> Verdict:
    if not trip.time.any():
        return Verdict.NO_LENGTH
    if trip._replace(timely=len(trip.time)).is_unseen:
        return Verdict.UNSEEN
    negligible = _negligible_exposure(site)
    whole, timely = trip.chances or (trip.exposure.sum(), trip.timely_exposure)
    if whole < negligible:
        return Verdict.FAINT
    return Verdict.LATE if trip.is_unseen or timely < negligible else Verdict.SEEN


def _negligible_exposure(site: CheckedSite) -> float:
    """Lambda is in the user's own units, so a small one lowers this, as a high rate does."""
    if site.counts_detections:
        return _NEGLIGIBLE
    strengths = np.where(site.sensors.model == ATTENUATED, site.sensors.lam, 1.0)
    strongest = float(strengths.max()) if len(strengths) else 1.0
    rate = site.detection.detection_rate
    return _NEGLIGIBLE * min(1.0, strongest, site.speed / rate if rate else 1.0)


def fades_without_limit(sensors: Sensors) -> bool:
    """Whether ground can count as in view where the response has fallen to nearly nothing."""
    return bool((np.isinf(sensors.radius) & (sensors.model != BOOLEAN)).any())


def is_averaged(site: CheckedSite, sensors: Sensors) -> bool:
    """Whether ground counts as in view that is seen only for a part of the time."""
    return site.timing.timing != KNOWN and bool(changes(sensors).any())


def finding_of(
    site: CheckedSite,
    trip: Itinerary,
    origin: str = "",
    sensors: Sensors | None = None,
) -> str:
    """The weakest trip in words. `origin` says where it is from, as in " from start 2".

    `sensors` are those that it was solved with, if they are more than the site's own.
    """
    verdict, sensors = verdict_of(site, trip), site.sensors if sensors is None else sensors
    figures = {name: column[0] for name, column in figures_of(site, [trip]).items()}
    origin += site.when
    length, count = distance(trip.metres.sum()), figures.get("breaches")
    crosses = f" It crosses {count} {plural(count, 'obstacle')}." if count else ""
    if figures.get("wait_s", 0) >= 0.05:
        crosses += f" It waits or slows down for {figures['wait_s']:,.1f} s."
    if gears := figures.get("cusps"):
        crosses += f" It changes between forward and reverse {gears} {plural(gears, 'time')}."
    if trip.elevation is not None and np.ptp(trip.elevation) >= 0.05:
        crosses += f" It climbs {distance(np.diff(trip.elevation).clip(min=0).sum())} in all."
    if verdict is Verdict.NO_LENGTH:
        return f"The route{origin} has no length: it begins on the goal."
    if verdict is Verdict.UNSEEN:
        unseen = f"no {site.noun} sees any of its {length}"
        if site.alarm_zone is not None:
            unseen = f"it is {length} long, and no {site.noun} sees it in the alarm zone"
        return f"There is an unseen route{origin}: {unseen}.{crosses}"
    exposure = f"{figure(trip.exposure.sum())} {site.units_with(sensors).exposure}"
    if verdict is Verdict.FAINT:
        return (
            f"There is a route{origin} that is as good as unseen: its exposure is only {exposure} "
            f"over {length}.{crosses}"
        )
    if not trip.timely:
        return (
            f"No detection can come in time: the route{origin} takes only "
            f"{figures['duration_s']:,.1f} s, and the response takes longer.{crosses}"
        )
    if verdict is Verdict.LATE:
        unseen = (Verdict.UNSEEN if trip.is_unseen else Verdict.FAINT).value
        return (
            f"There is a route{origin} that is {unseen} until it is too late to respond.{crosses}"
        )
    is_cut = trip.timely < len(trip.time)
    where = "" if site.alarm_zone is None else ", within the alarm zone"
    if fades_without_limit(sensors) or site.background or site.pings:
        words = f"The weakest route{origin} has an exposure of {exposure} over its {length}."
        if site.pings:
            words += (
                f" That counts each ping heard, but one receiver must hear {site.pings.needed}."
            )
        if is_cut:
            words += f" Of that, {figure(trip.timely_exposure)} comes in time to respond."
    elif not figures["seen_m"] and not figures.get("seen_s"):
        words = f"The weakest route{origin} is out of view for all of its {length}{where}."
    else:
        seen = distance(figures["seen_m"])
        words = f"The weakest route{origin} is in view for {seen} of its {length}"
        if "seen_s" in figures:
            words += f", and for {figures['seen_s']:,.1f} s of its {figures['duration_s']:,.1f} s"
        words += f"{where}."
        if is_cut:
            seconds = (trip.seen * trip.time)[: trip.timely].sum() / site.speed
            words += f" It is in view for {seconds:,.1f} s before it is too late to respond."
    words += crosses + _detectors_met(site, trip)
    if "p_detect" in figures:
        timely = f", and {chance(figures['p_timely'])} in time" if "p_timely" in figures else ""
        words += f" The chance of detection is {chance(figures['p_detect'])}{timely}."
    return words + ("" if site.counts_detections else _caveat(site, sensors))


def _detectors_met(site: CheckedSite, trip: Itinerary) -> str:
    if trip.watched is None:
        return ""
    shares, names = site.detectors.model.shares(trip.watched), detector_names(site)
    met = [f"“{names[row]}”" for row in np.flatnonzero(shares)]
    return f" It meets {listing(met)}." if met else " It meets no detector."


def _caveat(site: CheckedSite, sensors: Sensors) -> str:
    if fades_without_limit(sensors):
        return (
            f" A {site.noun} with no range counts ground as in view however faintly it sees it, so "
            "judge this site by the exposure."
        )
    if is_averaged(site, sensors):
        return (
            f" The {site.noun}s change with time, so ground counts as in view if one ever sees it. "
            "Judge this site by the exposure, which is the average over time."
        )
    return ""
