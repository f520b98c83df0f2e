"""What the analyses share on the way in and on the way out."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..analysis.question import Outcome, Question
from ..arrays import Floats, Geometries
from ..errors import InputError
from ..gis import outputs
from ..gis.layer import Layer
from ..gis.vectors import features
from ..messages import warn
from ..problem import Problem, lines_of
from ..progress import Progress, part
from ..review import review
from ..sensing.sensors import Sensors
from ..solver.search import Route
from ..solver.settings import Settings
from ..solver.solution import Solution
from ..survey import Survey

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

_MISSED = 1.001  # a solve that is this far over a known route has missed it


class Present(NamedTuple):
    """A problem, solved for the network as it is."""

    question: Question
    solution: Solution
    routes: list[Route]  # from each of the question's starts
    paths: GeoDataFrame  # a row for every start, usable or not

    @classmethod
    def of(cls, problem: Problem, settings: Settings, progress: Progress) -> Present:
        solution = problem.scene.solve(problem.goal, settings, part(progress, 0, 0.5))
        routes = solution.routes(problem.starts, part(progress, 0.5, 1))
        paths = problem.paths(routes)
        area_for = None
        if problem.survey.area is None:
            area_for = partial(_default_area, problem.survey, [*problem.starts, problem.goal])
        starts = [s for s, r in zip(problem.starts, routes, strict=True) if r.xy is not None]
        question = Question(problem.scene, problem.goal, starts, settings, area_for)
        return cls(question, solution, [r for r in routes if r.xy is not None], paths)


def _default_area(survey: Survey, ends: list[shapely.Geometry], sensors: Sensors) -> Any:
    """The area that a plain solve would give itself with these sensors."""
    if len(sensors):
        layer = survey.sensor_layer.with_geometry(shapely.points(sensors.xy))
        survey = replace(survey, sensors=sensors, sensor_layer=layer)
    return survey.scene(ends).area


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"The {name} must be a whole number, {least} to {most:,}, not {value!r}.")
    return int(value)


def percent_over(values: Floats, base: float) -> Floats:
    """Negative for less. Anything over a base of 0 is NaN."""
    return 100 * (values / base - 1) if base else np.where(values > 0, np.nan, 0.0)


def route_table(
    problem: Problem, routes: Sequence[Route], role: str, labels: Mapping[str, Any], **more: Any
) -> GeoDataFrame:
    """Routes with the columns of any path, and warnings that name each by its last label."""
    lines: Geometries = lines_of(routes)
    columns = {
        "exposure": np.array([route.exposure for route in routes], float),
        "length_m": shapely.length(lines),
        "status": np.array([route.status for route in routes], object),
        "error_estimate": np.array([route.error for route in routes], float),
    }
    item, frame = list(labels)[-1], problem.survey.frame
    if len(routes):
        layer = Layer(role, lines, pd.DataFrame(index=labels[item]), item=item)
        review(problem.survey, problem.scene, layer)
    return features({**labels, **columns, **more}, frame.to_user(lines), frame.crs)


def warn_of_misses(outcomes: Sequence[Outcome], subject: Callable[[list[int]], str]) -> None:
    """Say where a figure is lower than a plain solve's, because another solve knew better."""
    missed = [i for i, each in enumerate(outcomes) if each.solved > _MISSED * each.route.exposure]
    if missed:
        first = outcomes[missed[0]]
        warn(
            f"{subject(missed)}: a plain solve gives {first.solved:.6g}, but another solve found "
            f"a route with {first.route.exposure:.6g}. Use --accuracy fine, and check both."
        )


class Answer(ABC):
    """A result that can be drawn."""

    _problem: Problem

    def plot(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        credit: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Draw a map of the result, as PNG, PDF, SVG or JPEG."""
        self._save(lambda: self._map(title, credit), path, overwrite)

    @abstractmethod
    def _map(self, title: str | None, credit: str | None) -> Figure: ...

    def _save(
        self, draw: Callable[[], Figure], path: str | os.PathLike[str], overwrite: bool
    ) -> None:
        inputs = self._problem.inputs
        target = outputs.check_one("the picture", path, outputs.PICTURE, inputs, overwrite)
        from ..plot import write_figure

        with outputs.Staging() as staging:
            write_figure(staging, target, draw())
