"""Where the next sensors go."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from .. import limits
from ..analysis.placing import search
from ..analysis.placing.mounts import Kind, Zone
from ..analysis.question import SAME, weakest
from ..arrays import Geometries
from ..errors import InputError
from ..executors.workers import ExecutorLike, Workers
from ..gis import placement, shapes
from ..gis.layer import Layer
from ..gis.sources import Source
from ..gis.vectors import features
from ..messages import distance, listing, warn
from ..problem import Problem
from ..progress import Progress, part, silent
from ..sensing.models import ModelLike
from ..sensing.sight import MOUNT_DEPTH
from ..site import Site, settings_of
from ..solver.settings import FixedStep, Settings
from ..stopwatch import stopwatch
from .asking import Answer, Present, percent_over, route_table, warn_of_misses, whole_number
from .newcomers import as_attributes, kind_of, parameters_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

MOST_SENSORS = 100
_STAND_OFF = (0.1, 0.25)  # the default's least and most, as shares of the ends' distance
_BEYOND_INPUTS = 0.05  # without an area: the share of the inputs' size by which sensors may stray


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
    progress: Progress | None = None,
) -> Placement:
    """Add `count` sensors where they raise the minimal exposure most.

    model: of the new sensors; by default the commonest existing one. With a `fov` and no
        `azimuth`, they are aimed.
    candidates: points, lines or polygons to stand on; by default the area less the obstacles.
    stand_off: metres to keep from the starts and the goal. By default a tenth of the distance
        between them, or the new sensors' radius up to a quarter of that distance.
    seed: of the search; the same seed gives the same plan.
    executor: a number of local processes, any `concurrent.futures.Executor`, or a Dask client.
    """
    problem, settings = Problem.of(site._survey, goal, start), settings_of(accuracy, scheme)
    layer = None if candidates is None else problem.survey.read(candidates, "candidates")
    return Placement(
        problem, settings, count, model, layer, stand_off, seed, executor, progress or silent
    )


class Placement(Answer):
    """The result of `place`.

    exposure, exposure_before: the least from any start, with and without the new sensors.
    stand_off: the metres that were kept from the starts and the goal.
    sensors: the new sensors in the order to install them, with the `exposure` after each.
    paths: the weakest path after each step; step 0 is the present network.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        count: int,
        model: ModelLike,
        candidates: Layer | None,
        stand_off: float | None,
        seed: int,
        executor: ExecutorLike,
        progress: Progress,
    ) -> None:
        count = whole_number(count, "count of sensors", 1, MOST_SENSORS)
        seed, kind = whole_number(seed, "seed", 0, 2**32 - 1), kind_of(problem, model)
        self.stand_off: float = _stand_off(problem, kind, stand_off)
        zone = _zone(problem, candidates, self.stand_off, count)
        with Workers(executor) as workers, stopwatch(progress):
            question, _, own, _ = Present.of(problem, settings, part(progress, 0, 0.02))
            best, searching = weakest(own), part(progress, 0.02, 1)
            stages = search.place(question, best, kind, zone, count, workers, seed, searching)
        warn_of_misses([stage.outcome for stage in stages], lambda rows: f"Step {rows[0] + 1}")
        if not stages[-1].exposure > (1 + SAME) * best.exposure:
            warn(
                "No place was found that raises the minimal exposure: another route is as weak. "
                "Try a higher --count, a longer range or more candidates."
            )

        survey, frame = problem.survey, problem.survey.frame
        self._problem, self._added = problem, stages[-1].sensors
        self._routes = [best, *(stage.outcome.route for stage in stages)]
        self._scene = question.under(problem.scene.sensors + self._added).scene
        _warn_of_mounts(problem, shapely.points(self._added.xy))
        self._parameters = parameters_of(survey, self._added)
        after, steps = np.array([stage.exposure for stage in stages]), np.arange(count + 1)
        columns = {"step": steps[1:], "exposure": after}
        columns |= {"gain_pct": percent_over(after, best.exposure)}
        columns |= as_attributes(survey, self._parameters)
        self.exposure: float = stages[-1].exposure
        self.exposure_before: float = best.exposure
        points = frame.to_user(shapely.points(self._added.xy))
        self.sensors: GeoDataFrame = features(columns, points, frame.crs)
        self.paths: GeoDataFrame = route_table(problem, self._routes, "path", {"step": steps})

    def _map(self, title: str | None, credit: str | None) -> Figure:
        from .drawing import placement_map

        return placement_map(
            self._problem, self._scene, self._added, self.stand_off, self._routes, title, credit
        )


def _stand_off(problem: Problem, kind: Kind, given: float | None) -> float:
    if not (apart := shapely.distance(problem.starts, problem.goal).min()):
        raise InputError(
            "A start touches the goal, so no sensor can raise the minimal exposure above 0. "
            "Move or remove that start."
        )
    if given is not None:
        return limits.measure(given, "stand-off", zero=True)
    radius = np.nan_to_num(kind.sensor.radius[0], posinf=0.0)
    return float(f"{np.clip(radius, *(apart * np.array(_STAND_OFF))):.3g}")


def _zone(problem: Problem, candidates: Layer | None, stand_off: float, count: int) -> Zone:
    survey, ends = problem.survey, shapely.geometrycollections([*problem.starts, problem.goal])
    within = None
    if survey.area is None:  # a sensor further out would only push the default area's edge out
        bounds = survey.bounds([ends])
        within = shapely.box(*bounds).buffer(_BEYOND_INPUTS * placement.width(bounds))
    if candidates is None:
        zone, subject = Zone.open_ground(problem.scene, within), "The area"
    else:
        layer = shapes.exploded(survey.local(candidates))
        zone, subject = Zone.given(problem.scene, layer.geometry), layer.blame()
        reach = placement.width(shapely.bounds(problem.scene.area))
        if not shapely.dwithin(problem.scene.area, layer.geometry, reach).any():
            raise InputError(f"{subject} lies far from the site. Check the layer and its CRS.")
        close = shapely.distance(layer.geometry, ends) < stand_off
        close &= shapely.get_dimensions(layer.geometry) == 0
        if close.any() and not close.all():
            warn(
                f"{layer.blame(close)}: within the stand-off of {distance(stand_off)} from the "
                "start or the goal, so left out."
            )
    zone = zone.clear_of(ends, stand_off)
    if zone.is_finite and len(zone.parts) < count:
        raise InputError(
            f"{subject} has {len(zone.parts) or 'no'} usable place{'s' * (len(zone.parts) != 1)} "
            f"beyond the stand-off of {distance(stand_off)} from the start and the goal, and "
            f"the count is {count}. Lower --stand-off or --count, or give more candidates."
        )
    return zone


def _warn_of_mounts(problem: Problem, points: Geometries) -> None:
    """Candidates may be roofs, or poles beyond the area, but a grid of them may be so by chance."""
    scene = problem.scene
    point, solid = shapely.STRtree(scene.obstacles).query(points, "within")
    deep = shapely.distance(points[point], shapely.boundary(scene.obstacles[solid])) > MOUNT_DEPTH
    deep &= shapely.get_dimensions(scene.obstacles[solid]) == 2
    outside = ~shapely.dwithin(scene.area, points, MOUNT_DEPTH) & (problem.survey.area is not None)
    for rows, where in ((point[deep], "on a roof"), (np.flatnonzero(outside), "outside the area")):
        if len(steps := np.unique(rows) + 1):
            warn(
                f"Step {listing(steps.tolist())}: the new sensor is at a candidate {where}. If "
                "none can go there, remove that candidate."
            )
