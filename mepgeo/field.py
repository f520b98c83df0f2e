"""The least exposure from everywhere to one goal."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from . import limits, maps
from .gis import outputs
from .gis.rasters import Grid, Sampler
from .gis.sources import Source
from .problem import Problem
from .progress import Progress, part, silent
from .solver.settings import Settings
from .stopwatch import stopwatch

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class Field:
    """The exposure field for one goal, which serves any number of starts. See `Site.solve`."""

    def __init__(self, problem: Problem, settings: Settings, progress: Progress) -> None:
        self._goal_alone = self._problem = problem
        self._settings = settings
        self._sampler: Sampler | None = None
        with stopwatch(progress):  # for its notice of compiling
            self._first = self._solution = problem.scene.solve(problem.goal, settings, progress)

    def paths(
        self, starts: Source, *, speed: float | None = None, progress: Progress | None = None
    ) -> GeoDataFrame:
        """The minimal exposure path from each start, in order, in the site's CRS.

        The columns are `exposure`, `length_m`, `status`, `error_estimate`, `duration_s` if a
        `speed` in metres a second is given, and the starts' own. A start that fails keeps its
        row, with a warning. If all fail, `UnreachableError` or `InputError` says why.
        """
        speed, progress = limits.speed(speed), progress or silent
        problem = self._goal_alone.leaving_from(starts)
        with stopwatch(progress):
            # A site with no area grows to take in its starts, and is then solved again.
            if problem.scene.area != self._problem.scene.area:
                solution = self._first
                if problem.scene is not self._goal_alone.scene:
                    solving, progress = part(progress, 0, 0.5), part(progress, 0.5, 1)
                    solution = problem.scene.solve(problem.goal, self._settings, solving)
                self._solution, self._sampler = solution, None
            self._problem = problem
            routes = self._solution.routes(problem.starts, progress)
        return problem.paths(routes, speed)

    def to_geotiff(
        self,
        path: str | os.PathLike[str],
        cell_size: float | None = None,
        *,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> None:
        """Write the field, in cells of `cell_size` metres; about 1,000 across by default."""
        problem, progress = self._problem, progress or silent
        target = outputs.check_one("the field", path, outputs.RASTER, problem.inputs, overwrite)
        grid = Grid.over(problem.scene.area, problem.survey.frame, cell_size)
        sample, writing = self._sample(part(progress, 0, 0.5)), part(progress, 0.5, 1)
        with outputs.Staging() as staging:
            maps.write_field(staging, target, problem.survey, self._settings, grid, sample, writing)

    def plot(
        self,
        path: str | os.PathLike[str],
        paths: GeoDataFrame | None = None,
        *,
        title: str | None = None,
        credit: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Draw a map of the field, and of the result of `paths`, as PNG, PDF, SVG or JPEG."""
        problem = self._problem
        target = outputs.check_one("the map", path, outputs.PICTURE, problem.inputs, overwrite)
        from . import plot

        figure = plot.field_map(problem, self._sample(silent), paths, title, credit)
        with outputs.Staging() as staging:
            plot.write_figure(staging, target, figure)

    def _sample(self, progress: Progress) -> Sampler:
        if self._sampler is None:
            with stopwatch(progress):
                self._sampler = self._solution.sampler(progress)
        return self._sampler
