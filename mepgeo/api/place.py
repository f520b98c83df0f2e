"""Where the next sensors go."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
import shapely

from ..analysis.placing.search import search_places
from ..analysis.weakest import SAME
from ..gis.sources import Source
from ..gis.vectors import features
from ..inputs.candidates import checked_candidates, checked_stand_off, warn_of_mounts
from ..inputs.new_sensors import as_attributes, parameters_of, sensor_type_of
from ..inputs.problem import CheckedProblem
from ..model.route import Route, weakest
from ..model.scene import Scene
from ..model.settings import FixedStep
from ..options.inputs import SEARCH_SEED, SENSOR_COUNT
from ..options.outputs import MAP, NEW_SENSORS, STEP_PATHS
from ..options.wording import worded
from ..parallel.workers import ExecutorLike, Workers
from ..sensing.models import ModelLike
from ..sensing.sensors import Sensors
from ..util.messages import warn
from ..util.progress import Progress, part
from ..util.stopwatch import stopwatch
from .outputs import OutputFiles, Outputs, files_for
from .results import Result, solve_present
from .site import Site, problem_of
from .tables import percent_over, route_table, warn_of_misses

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure


@dataclass(eq=False)
class Placement(Result):
    """The result of `place`.

    Attributes
    ----------
    exposure, exposure_before : float
        The least from any start, with and without the new sensors.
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
            files.figure(MAP, draw)


def place(
    site: Site,
    start: Source,
    goal: Source,
    count: int = 1,
    *,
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
        The sensors to add.
    model : Model, str or dict, optional
        That of the new sensors; by default the commonest existing one. With a `fov` and no
        `azimuth`, each is aimed.
    candidates : layer, optional
        Points, lines or polygons to stand on; by default the area less the obstacles.
    stand_off : float, optional
        Metres to keep from the starts and the goal. By default it is a tenth of the distance
        between them, or the new sensors' radius up to a quarter of that distance.
    seed : int
        The same seed gives the same plan.
    accuracy, scheme : optional
        As for `Site.solve`.
    executor : int, str or Executor, optional
        A number of local processes, a Dask client or its scheduler's address, or any
        `concurrent.futures.Executor`. By default there is one process for each core.
    outputs : Outputs, optional
        Any of `sensors_out`, `path` and `plot`.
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
    problem = problem_of(site, start, goal, accuracy, scheme)
    read = None if candidates is None else problem.site.read(candidates, "candidates")
    if read is not None and read.origin is not None:
        problem = replace(problem, inputs=(*problem.inputs, read.origin))
    files = files_for(problem, "place", outputs)
    solving, writing = files.split(progress, 200)
    with worded(sensors="new"):
        kind = sensor_type_of(problem, model)
    stand_off = checked_stand_off(problem, kind, stand_off)
    places = checked_candidates(problem, read, stand_off, count)
    with Workers(executor) as workers, stopwatch(solving) as watch:
        plain, _, own, _ = solve_present(problem, part(solving, 0, 0.02))
        best, searching = weakest(own), part(solving, 0.02, 1)
        stages = search_places(plain, best, kind, places, count, workers, seed, searching)
    warn_of_misses([stage.outcome for stage in stages], lambda rows: f"Step {rows[0] + 1}")
    if not stages[-1].exposure > (1 + SAME) * best.exposure:
        warn(
            "No place was found that raises the minimal exposure: another route is as weak. "
            f"Try a higher {SENSOR_COUNT}, a longer range or more candidates."
        )

    frame, added = problem.site.frame, stages[-1].sensors
    routes, points = [best, *(stage.outcome.route for stage in stages)], shapely.points(added.xy)
    warn_of_mounts(problem, points)
    parameters = parameters_of(problem.site, added)
    after, steps = np.array([stage.exposure for stage in stages]), np.arange(count + 1)
    columns = {"step": steps[1:], "exposure": after, "gain_pct": percent_over(after, best.exposure)}
    columns |= as_attributes(problem.site, parameters)
    found = Placement(
        exposure=stages[-1].exposure,
        exposure_before=best.exposure,
        stand_off=stand_off,
        sensors=features(columns, frame.to_user(points), frame.crs),
        parameters=pd.DataFrame(parameters),
        paths=route_table(problem, routes, "path", {"step": steps}),
        seconds=watch.seconds,
        _problem=problem,
        _scene=plain.under(problem.scene.sensors + added).scene,
        _added=added,
        _routes=routes,
    )
    found._write(files, writing)
    return found
