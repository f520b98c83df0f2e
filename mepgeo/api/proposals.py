"""New sensors, from the user's request to the tables. `place` and `report` share this."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from ..analysis.placing.mounts import SensorType
from ..analysis.placing.sensors import Wanted, search_places
from ..analysis.weakest import Weakest
from ..gis.sources import Source
from ..gis.write.vectors import features
from ..inputs.problem import CheckedProblem
from ..inputs.sensors.candidates import (
    checked_candidates,
    checked_stand_off,
    count_option,
    warn_of_mounts,
)
from ..inputs.sensors.new import as_attributes, parameters_of, sensor_type_of
from ..inputs.sensors.timing import refuse_known
from ..inputs.site import CheckedSite
from ..inputs.target.motion import refuse_motion
from ..model.problem import Problem
from ..model.route import SAME, Route
from ..options.inputs import SEARCH_SEED, UNTIL
from ..parallel.workers import Workers
from ..sensing.models import ModelLike
from ..sensing.quantities import need_rates
from ..sensing.sensors import Sensors
from ..util.messages import plural, warn
from ..util.progress import Progress
from .tables.paths import percent_over, route_table, warn_of_misses
from .tables.trips import Trips

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_MOST = 100  # sensors, toward an exposure


class Proposal(NamedTuple):
    """New sensors, with the weakest route before any of them and after each."""

    added: Sensors
    routes: list[Route]
    trips: Trips

    def sensors(self, site: CheckedSite) -> GeoDataFrame:
        before, *after = (route.exposure for route in self.routes)
        columns = {"step": np.arange(len(after)) + 1, "exposure": np.array(after)}
        columns["gain_pct"] = percent_over(columns["exposure"], before)
        columns |= as_attributes(site, parameters_of(site, self.added)) if after else {}
        return features(columns, site.frame.to_user(shapely.points(self.added.xy)), site.frame.crs)

    def paths(self, problem: CheckedProblem) -> GeoDataFrame:
        steps = {"step": np.arange(len(self.routes))}
        return route_table(problem, self.routes, self.trips, "path", steps)


def request(
    problem: CheckedProblem,
    count: int | None,
    until: float | None,
    model: ModelLike,
    candidates: Source,
    stand_off: float | None,
    seed: int,
) -> tuple[CheckedProblem, Wanted, float]:
    """The problem with the candidates' ground, what is wanted on it, and the stand-off."""
    refuse_known(problem.site.timing, "Placing new sensors")
    refuse_motion(problem.site.target, "Placing new sensors")
    seed = SEARCH_SEED.check(seed)
    read = None if candidates is None else problem.site.read(candidates, "candidates")
    if read is not None and read.origin is not None:
        problem = replace(problem, inputs=(*problem.inputs, read.origin))
    if read is not None and problem.site.terrain.layers:
        wider = problem.site.reaching(problem.scene, problem.site.local(read).geometry)
        problem = replace(problem, scene=wider)
    problem, kind = with_new_type(problem, model)
    given, stand_off = stand_off is not None, checked_stand_off(problem, kind, stand_off)
    places = checked_candidates(problem, read, stand_off, given, 1 if until else count or 1)
    return problem, Wanted(kind, places, count or _MOST, until, seed), stand_off


def with_new_type(problem: CheckedProblem, model: ModelLike) -> tuple[CheckedProblem, SensorType]:
    """The site counts detections if it does so now, or will once it has the new sensors."""
    site, kind = problem.site, sensor_type_of(problem, model)
    if not (site.counts_detections or need_rates(site.sensors + kind.sensor)):
        return problem, kind
    rated = site.with_rates(site.sensors + kind.sensor)
    return in_detections(problem, kind.sensor), kind._replace(sensor=rated[-1:])


def in_detections(problem: CheckedProblem, new: Sensors) -> CheckedProblem:
    """The same with the rates that its sensors have beside some new ones."""
    if (site := problem.site).counts_detections:
        return problem
    rated = site.with_rates(site.sensors + new)[: len(site.sensors)]
    site = replace(site, sensors=rated, counts_detections=True, reports_times=True)
    scene = replace(problem.scene, sensors=rated, background_rate=site.background_rate)
    return replace(problem, site=site, scene=scene)


def proposal(
    problem: CheckedProblem,
    plain: Problem,
    best: Route,
    wanted: Wanted,
    workers: Workers,
    progress: Progress,
) -> Proposal:
    """`best` is the weakest route of `plain`, which is the problem as `solve_present` gives it."""
    added, stages = search_places(plain, best, wanted, workers, progress)
    warn_of_misses(stages, lambda rows: f"Step {rows[0] + 1}")
    added = problem.scene.with_sensors(added).sensors  # each with its tilt
    _warn_of_shortfall(wanted, stages, best)
    warn_of_mounts(problem, shapely.points(added.xy))
    routes = [best, *(stage.route for stage in stages)]
    trips = [problem.scene.travelled(best), *(stage.trip for stage in stages)]
    return Proposal(added, routes, trips)


def _warn_of_shortfall(wanted: Wanted, stages: list[Weakest], present: Route) -> None:
    exposure, count = stages[-1].route.exposure if stages else present.exposure, len(stages)
    remedy = "a longer range, more candidates or a lower stand-off"
    if wanted.until is None and not stages:
        warn(
            "No place was found that raises the minimal exposure: another route is as weak, so no "
            f"sensor is proposed. Try a higher {count_option()}, {remedy}. To learn how many it "
            f"takes, give {UNTIL.set_to()}."
        )
    elif wanted.until is None and count < wanted.number:
        warn(f"Only {count} of the {wanted.number} sensors are proposed: more gain nothing.")
    elif wanted.until is not None and exposure < (1 - SAME) * wanted.until:
        more = f"a higher {count_option()}, " if wanted.number < _MOST else ""
        warn(
            f"An exposure of {wanted.until:g} was not reached: the best that was found is "
            f"{exposure:.6g}, with {count} new {plural(count, 'sensor')}. Try {more}{remedy}."
        )
