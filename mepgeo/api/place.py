"""Where the next sensors go."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
import shapely

from ..analysis.placing.cutting_planes import Plan
from ..analysis.placing.plans import Wanted, search_places
from ..gis.sources import Source
from ..gis.vectors import features
from ..inputs.candidates import checked_candidates, checked_stand_off, warn_of_mounts
from ..inputs.new_sensors import as_attributes, parameters_of, sensor_type_of
from ..inputs.problem import CheckedProblem
from ..model.route import SAME, Route, weakest
from ..model.scene import Scene
from ..model.settings import FixedStep
from ..options.inputs import SEARCH_SEED, SENSOR_COUNT, UNTIL
from ..options.outputs import MAP, NEW_SENSORS, STEP_PATHS
from ..options.wording import worded
from ..parallel.workers import ExecutorLike, Workers
from ..sensing.models import ModelLike
from ..sensing.sensors import Sensors
from ..util.messages import plural, warn
from ..util.progress import Progress, part
from ..util.stopwatch import stopwatch
from .outputs import OutputFiles, Outputs, files_for
from .results import Result, solve_present
from .site import Site, problem_of
from .tables import percent_over, route_table, warn_of_misses
from .trips import event_tables, finding_of, write_events

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

_MOST = 100  # sensors, toward an exposure


@dataclass(eq=False)
class Placement(Result):
    """The result of `place`.

    Attributes
    ----------
    exposure, exposure_before : float
        The least from any start, with and without the new sensors. With a response time, these
        are timely exposures.
    stand_off : float
        The metres that were kept from the starts and the goal.
    sensors : GeoDataFrame
        The new sensors in the order to install them, with the `exposure` after each. Their
        parameters have the names that the existing layer uses, so they can be appended to it.
    parameters : DataFrame
        The new sensors' model and parameters under mepgeo's own names, a row for each.
    paths : GeoDataFrame
        The weakest path after each step. Step 0 is the present network.
    seconds : float
        The time that the analysis took, without files and compiling.
    finding : str
        The result in words. It says so if there is an unseen route.

    Examples
    --------
    >>> passage, poles = shapely.box(0, 0, 100, 40), [(70, 20), (70, 0)]
    >>> site = mepgeo.Site([(30, 20)], area=passage, model=mepgeo.Boolean(radius=25))
    >>> found = mepgeo.place(site, (0, 0), (100, 0), candidates=poles, executor=1)
    >>> round(found.exposure_before, 1), round(found.exposure, 1)
    (30.0, 60.0)
    """

    _command: ClassVar[str] = "place"

    exposure: float
    exposure_before: float
    stand_off: float
    sensors: GeoDataFrame
    parameters: pd.DataFrame
    paths: GeoDataFrame
    seconds: float
    finding: str
    _events: dict[str, GeoDataFrame] = field(repr=False)
    _problem: CheckedProblem = field(repr=False)
    _scene: Scene = field(repr=False)  # with the new sensors
    _added: Sensors = field(repr=False)
    _routes: list[Route] = field(repr=False)

    def _write(self, files: OutputFiles, progress: Progress) -> None:
        def draw() -> Figure:
            from ..plotting.analyses import placement_map

            shown = (self._scene, self._added, self.stand_off, self._routes)
            return placement_map(self._problem, *shown, files.title, files.credit)

        with files.writing(progress):
            files.features(NEW_SENSORS, self.sensors, "Point")
            files.features(STEP_PATHS, self.paths, "LineString")
            write_events(files, self._problem.site, self._events)
            files.figure(MAP, draw)


def place(
    site: Site,
    start: Source,
    goal: Source,
    count: int = 1,
    *,
    until: float | None = None,
    model: ModelLike = None,
    candidates: Source = None,
    stand_off: float | None = None,
    seed: int = 0,
    accuracy: str = "standard",
    scheme: str | FixedStep = "adaptive",
    executor: ExecutorLike = None,
    outputs: Outputs | None = None,
    progress: Progress | None = None,
) -> Placement:
    """Add sensors where they raise the minimal exposure most.

    Parameters
    ----------
    site : Site
    start, goal : layer
        In any form that `Site` takes for a layer. All features of the goal are one target.
    count : int
        The sensors to add. There are fewer if the rest would gain nothing.
    until : float, optional
        Add the fewest sensors that can be found to raise the minimal exposure to this. A `count`
        over 1 is then the most to add; otherwise that is 100. The `seed` changes nothing.
    model : Model, str or dict, optional
        That of the new sensors; by default the commonest existing one. With a `fov` and no
        `azimuth`, each is aimed. Where heights count, its `height` is that of the new masts; by
        default it is the median of the existing ones.
    candidates : layer, optional
        Points, lines or polygons to stand on; by default the area less the obstacles. A
        building means its walls.
    stand_off : float, optional
        Metres to keep from the starts and the goal. By default it is a tenth of the distance
        between them, or the new sensors' radius up to a quarter of that distance. By default it
        is not kept from a fence or a building that is both an end and a candidate.
    seed : int
        The same seed gives the same plan.
    accuracy, scheme : optional
        As for `Site.solve`.
    executor : int, str or Executor, optional
        A number of local processes, a Dask client or its scheduler's address, or any
        `concurrent.futures.Executor`. By default there is one process for each core.
    outputs : Outputs, optional
        Any of `sensors_out`, `path`, `plot`, `breaches` and `critical_points`.
    progress : callable, optional
        Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

    Returns
    -------
    Placement

    Examples
    --------
    Only the pole in the middle of the passage cannot be walked round.

    >>> passage, poles = shapely.box(0, 0, 100, 40), [(70, 20), (70, 0)]
    >>> site = mepgeo.Site([(30, 20)], area=passage, model=mepgeo.Boolean(radius=25))
    >>> found = mepgeo.place(site, (0, 0), (100, 0), candidates=poles, executor=1)
    >>> found.sensors.geometry[0]
    <POINT (70 20)>
    """
    count, seed = SENSOR_COUNT.check(count), SEARCH_SEED.check(seed)
    until = UNTIL.check(until)
    problem = problem_of(site, start, goal, accuracy, scheme)
    read = None if candidates is None else problem.site.read(candidates, "candidates")
    if read is not None and read.origin is not None:
        problem = replace(problem, inputs=(*problem.inputs, read.origin))
    if read is not None and problem.site.terrain.inputs:
        wider = problem.site.reaching(problem.scene, problem.site.local(read).geometry)
        problem = replace(problem, scene=wider)
    files = files_for(problem, "place", outputs)
    solving, writing = files.split(progress, 200)
    with worded(sensors="new"):
        kind = sensor_type_of(problem, model)
    given, stand_off = stand_off is not None, checked_stand_off(problem, kind, stand_off)
    places = checked_candidates(problem, read, stand_off, given, count if until is None else 1)
    wanted = Wanted(kind, places, _MOST if until and count == 1 else count, until, seed)
    with Workers(executor) as workers, stopwatch(solving) as watch:
        plain, _, own, _ = solve_present(problem, part(solving, 0, 0.02))
        best = weakest(own)
        stages = search_places(plain, best, wanted, workers, part(solving, 0.02, 1))

    warn_of_misses([stage.outcome for stage in stages], lambda rows: f"Step {rows[0] + 1}")
    checked, added = problem.site, stages[-1].sensors if stages else kind.sensor[:0]
    routes, points = [best, *(stage.outcome.route for stage in stages)], shapely.points(added.xy)
    trips = [problem.scene.travelled(best), *(stage.outcome.trip for stage in stages)]
    finding = finding_of(checked, trips[-1]) if trips[-1] is not None else ""
    _warn_of_shortfall(wanted, stages, best)
    warn_of_mounts(problem, points)
    parameters = parameters_of(checked, added if stages else kind.sensor)
    after, steps = np.array([stage.exposure for stage in stages]), np.arange(len(stages) + 1)
    columns = {"step": steps[1:], "exposure": after, "gain_pct": percent_over(after, best.exposure)}
    columns |= as_attributes(checked, parameters) if stages else {}
    found = Placement(
        exposure=routes[-1].exposure,
        exposure_before=best.exposure,
        stand_off=stand_off,
        sensors=features(columns, checked.frame.to_user(points), checked.frame.crs),
        parameters=pd.DataFrame(parameters)[: len(stages)],
        paths=route_table(problem, routes, trips, "path", {"step": steps}),
        seconds=watch.seconds,
        finding=finding,
        _events=event_tables(checked, trips, "step", steps),
        _problem=problem,
        _scene=plain.under(problem.scene.sensors + added).scene,
        _added=added,
        _routes=routes,
    )
    found._write(files, writing)
    return found


def _warn_of_shortfall(wanted: Wanted, stages: list[Plan], present: Route) -> None:
    exposure, count = stages[-1].exposure if stages else present.exposure, len(stages)
    remedy = "a longer range, more candidates or a lower stand-off"
    if wanted.until is None and not stages:
        warn(
            "No place was found that raises the minimal exposure: another route is as weak, so no "
            f"sensor is proposed. Try a higher {SENSOR_COUNT}, {remedy}. To learn how many it "
            f"takes, give {UNTIL.set_to()}."
        )
    elif wanted.until is None and count < wanted.number:
        warn(f"Only {count} of the {wanted.number} sensors are proposed: more gain nothing.")
    elif wanted.until is not None and exposure < (1 - SAME) * wanted.until:
        more = f"a higher {SENSOR_COUNT}, " if wanted.number < _MOST else ""
        warn(
            f"An exposure of {wanted.until:g} was not reached: the best that was found is "
            f"{exposure:.6g}, with {count} new {plural(count, 'sensor')}. Try {more}{remedy}."
        )
