"""What if a sensor fails: each one's share of the path, and the exposure left without it."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..analysis.failures import failures
from ..analysis.profile import part_of, profile_of
from ..analysis.question import SAME, Outcome, line_of, weakest
from ..arrays import Ints
from ..executors.workers import ExecutorLike, Workers
from ..gis.sources import Source
from ..gis.vectors import features
from ..messages import warn
from ..problem import Problem
from ..progress import Progress, part, silent
from ..site import Site, settings_of
from ..solver.settings import FixedStep, Settings
from ..stopwatch import stopwatch
from ..survey import Survey
from .asking import Answer, Present, percent_over, route_table, warn_of_misses

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure


def critical(
    site: Site,
    start: Source,
    goal: Source,
    *,
    accuracy: str = "standard",
    scheme: str | FixedStep = "adaptive",
    executor: ExecutorLike = None,
    progress: Progress | None = None,
) -> Criticality:
    """Solve again without each sensor in turn.

    executor: a number of local processes, any `concurrent.futures.Executor`, or a Dask client.
    """
    problem, settings = Problem.of(site._survey, goal, start), settings_of(accuracy, scheme)
    return Criticality(problem, settings, executor, progress or silent)


class Criticality(Answer):
    """The result of `critical`.

    exposure: the least with every sensor working, from any start.
    paths: the path from each start with every sensor working.
    sensors: each sensor's `share` and `exposure_without`, the most critical first.
    failure_paths: the weakest path without each sensor whose loss lowers the exposure.
    profile: the intensity and the running exposure along the weakest path.
    """

    def __init__(
        self, problem: Problem, settings: Settings, executor: ExecutorLike, progress: Progress
    ) -> None:
        survey, frame = problem.survey, problem.survey.frame
        device = _devices(survey)
        with Workers(executor) as workers, stopwatch(progress):
            question, _, own, paths = Present.of(problem, settings, part(progress, 0, 0.05))
            best = weakest(own)
            share, outcomes, solved = failures(
                question, best, device, workers, part(progress, 0.05, 1)
            )
            self._profile = profile_of(problem.scene.intensity, line_of(best))
            others = [line_of(outcome.route) for outcome in outcomes if outcome.route is not best]
            rival = question.cheapest(others, best)
        layer = survey.sensor_layer[np.unique(device, return_index=True)[1]]
        warn_of_misses(outcomes, lambda rows: f"Without {layer.mention(rows)}")
        warn_of_misses([Outcome(rival, best.exposure)], lambda _: "The path")

        without = np.array([outcome.route.exposure for outcome in outcomes])
        if (raised := ~(without <= (1 + SAME) * best.exposure)).any():
            warn(
                f"{layer.blame(raised)}: the default area shrinks without it, so its loss seems "
                "to raise the exposure. Give the area that can really be used."
            )
        drop = 0.0 - percent_over(without, best.exposure)
        order = np.lexsort((-share, -np.where(np.abs(drop) > 100 * SAME, drop, 0.0)))
        layer, drop = layer[order], drop[order]
        labels = {"rank": np.arange(len(layer)) + 1, "sensor": layer.table.index.to_flat_index()}
        columns = {"share": share[order], "exposure_without": without[order], "drop_pct": drop}
        columns |= {"solved": solved[order]}

        self._problem, self._best, self._places = problem, best, layer.geometry
        self._rank = np.argsort(order)[device]  # of each of the scene's sensors, from 0
        self.exposure: float = best.exposure
        self.paths: GeoDataFrame = paths
        self.sensors: GeoDataFrame = features(
            labels | columns, frame.to_user(layer.geometry), frame.crs, layer, "sensor_"
        )
        lowers = drop > 100 * SAME
        self._detours = [outcomes[i].route for i in order[lowers]]
        self.failure_paths: GeoDataFrame = route_table(
            problem,
            self._detours,
            "failure path",
            {name: column[lowers] for name, column in labels.items()},
            drop_pct=drop[lowers],
        )
        distance, xy, intensity, exposure = self._profile
        x, y = frame.xy_to_user(xy).T
        self.profile = pd.DataFrame(
            {"distance_m": distance, "x": x, "y": y, "intensity": intensity, "exposure": exposure}
        )

    def plot_profile(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Chart the intensity and the running exposure along the path."""
        self._save(self._chart, path, overwrite)

    def _map(self, title: str | None, credit: str | None) -> Figure:
        from .drawing import critical_map

        routes = [self._best, *self._detours[:1]]
        return critical_map(self._problem, self.sensors, self._places, routes, title, credit)

    def _chart(self) -> Figure:
        from .drawing import NAMED, profile_chart

        share, ids, parts = self.sensors["share"].to_numpy(), self.sensors["sensor"].tolist(), []
        for row in np.argsort(-share, kind="stable")[:NAMED]:
            if share[row] >= 0.005:
                values = part_of(self._problem.scene, self._rank == row, self._profile)
                parts.append((f"Sensor {ids[row]}: {share[row]:.0%}", values))
        return profile_chart(self._profile, parts)


def _devices(survey: Survey) -> Ints:
    """A number for each sensor. The directions of one feature fail together."""
    ids, xy = survey.sensor_layer.table.index.factorize()[0], survey.sensors.xy
    return np.cumsum(np.append(0, (np.diff(ids) != 0) | np.diff(xy, axis=0).any(axis=1)))
