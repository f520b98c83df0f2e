"""The least exposure from everywhere to one goal."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

from ..analysis.weakest import solve_forward
from ..gis.sources import Source
from ..gis.write.rasters import Sampler
from ..inputs.problem import CheckedProblem
from ..model.itinerary import Itinerary
from ..options.inputs import STRETCH_LENGTH
from ..options.outputs import EXPOSURE_FIELD, INTENSITY_RASTER, MAP, PATHS, STRETCHES
from ..options.timing import DEPARTURE_COUNT
from ..solver.protocol import KinematicSolver, Solver
from ..util.progress import Progress, part, silent
from ..util.stopwatch import stopwatch
from .coverage import write_aims, write_sensing
from .outputs import OutputFiles, Outputs, files_for
from .stretches import stretches_table
from .tables import checked_paths, with_starts
from .through_time import departures_table, require_known, write_through_time
from .trips import write_events

if TYPE_CHECKING:
    import pandas as pd
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure


class Field:
    """The exposure field for one goal, which serves any number of starts. `Site.solve` makes it.

    Examples
    --------
    With an intensity of 1 everywhere, exposure is distance.

    >>> site = mepgeo.Site([(0, 0)], model=mepgeo.Attenuated(lam=1, mu=0))
    >>> field = site.solve((30, 40))
    >>> field.paths([(3, 4), (30, 10)])["exposure"].round(3).tolist()
    [45.0, 30.0]
    """

    def __init__(self, problem: CheckedProblem, solver: Solver) -> None:
        self._first_problem = self._problem = problem
        self._first_solver = self._solver = solver
        self._sampler: Sampler | None = None

    def paths(
        self, starts: Source, *, speed: float | None = None, progress: Progress | None = None
    ) -> GeoDataFrame:
        """Find the minimal exposure path from each start.

        Parameters
        ----------
        starts : layer
            Each feature gives one path. From a line or polygon it leaves at the best point.
        speed : float, optional
            Metres a second, in place of the target's. It adds `duration_s` and `seen_s`.
        progress : callable, optional
            Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

        Returns
        -------
        GeoDataFrame
            A line for each start, in order, in the site's CRS. The columns are `exposure`,
            `length_m`, `status`, `error_estimate`, `seen_m`, those that the site's target and
            detection add, and the starts' own. A start that fails keeps its row, with a warning.

        Raises
        ------
        UnreachableError, InputError
            If no start has a path.

        Examples
        --------
        >>> site = mepgeo.Site([(0, 0)], model=mepgeo.Attenuated(lam=2, mu=0))
        >>> paths = site.solve((30, 40)).paths((3, 4), speed=1.5)
        >>> paths[["exposure", "length_m", "duration_s"]].round(3)
           exposure  length_m  duration_s
        0      90.0      45.0        30.0
        """
        with stopwatch(progress := progress or silent):
            progress = self._serve(starts, speed, progress)
            routes = self._solver.routes(self._problem.starts, progress)
        return checked_paths(self._problem, routes).table

    def stretches(
        self,
        starts: Source,
        *,
        stretch_length: float | None = None,
        progress: Progress | None = None,
    ) -> GeoDataFrame:
        """Cut the outline of each start into pieces, and find the least exposure from each.

        Parameters
        ----------
        starts : layer
            Lines or polygons.
        stretch_length : float, optional
            The metres of the longest watched piece. By default there are about 25 pieces.
        progress : callable, optional
            Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

        Returns
        -------
        GeoDataFrame
            A line for each piece, with its `start`, `from_m` and `length_m`, and the columns of
            the best path from it. A stretch from which the goal can be reached unseen is one
            piece, and `unseen` is true for it.

        Examples
        --------
        The disc sees 20 m of the road, and can be walked round from the rest.

        >>> site = mepgeo.Site([(50, 0)], model=mepgeo.Boolean(radius=10))
        >>> road = shapely.LineString([(0, 0), (100, 0)])
        >>> pieces = site.solve((50, 40)).stretches(road, stretch_length=20)
        >>> pieces[["from_m", "length_m", "unseen"]].round(1)
           from_m  length_m  unseen
        0     0.0      40.0    True
        1    40.0      20.0   False
        2    60.0      40.0    True
        """
        longest = STRETCH_LENGTH.check(stretch_length)
        with stopwatch(progress := progress or silent):
            progress = self._serve(starts, None, progress)
            return stretches_table(self._problem, self._solver, longest, progress)

    def departures(
        self,
        starts: Source,
        *,
        departure_count: int | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Find the least exposure for departures over one cycle of the sensors, with known timing.

        Parameters
        ----------
        starts : layer
        departure_count : int, optional
            The departures to solve; 12 by default. Each trip may take as long as the first may.
        progress : callable, optional
            Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

        Returns
        -------
        DataFrame
            A row for each `start` and `depart_s`, with the columns of `paths`.

        Examples
        --------
        The sensor is on for the first half of each minute, and there is no time to wait.

        >>> dozing = mepgeo.Boolean(radius=20, period=60, duty=0.5)
        >>> hurried = mepgeo.Timing("known", deadline=11)
        >>> site = mepgeo.Site([(7, 0)], model=dozing, timing=hurried)
        >>> found = site.solve((14, 0)).departures((0, 0), departure_count=2)
        >>> found[["depart_s", "exposure"]].round(1)
           depart_s  exposure
        0       0.0      14.0
        1      30.0       0.0
        """
        count = DEPARTURE_COUNT.check(departure_count)
        require_known(self._problem, "A table of departures")
        with stopwatch(progress := progress or silent):
            progress = self._serve(starts, None, progress)
            return departures_table(self._problem, self._solver, count, progress)

    def _serve(self, starts: Source, speed: float | None, progress: Progress) -> Progress:
        """Make ready for these starts, and return the progress that is left.

        A site with no area grows to take in its starts, and is then solved again. So is one on
        which another speed changes what a delay costs, or another start changes the alarm zone.
        """
        problem = with_starts(self._first_problem.at_speed(speed), starts)
        now = self._problem
        if not problem.scene.has_ground_of(now.scene) or not problem.site.solves_like(now.site):
            solver = self._first_solver
            if problem.scene is not self._first_problem.scene:
                solving, progress = part(progress, 0, 0.5), part(progress, 0.5, 1)
                solver = solve_forward(problem, solving)
            self._solver, self._sampler = solver, None
        self._problem = problem
        return progress

    def to_geotiff(
        self,
        path: str | os.PathLike[str],
        cell_size: float | None = None,
        *,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> None:
        """Write the field as a GeoTIFF in the site's CRS. In flight it has a band for each level.

        Parameters
        ----------
        path : str or path
            A .tif file.
        cell_size : float, optional
            In metres. By default there are about 1,000 cells across.
        overwrite : bool
            Whether to replace a file that exists.
        progress : callable, optional
            Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

        Examples
        --------
        >>> site = mepgeo.Site([(50, 50)], model=mepgeo.Attenuated(lam=4, mu=2))
        >>> site.solve((0, 0)).to_geotiff("raster.tif", cell_size=1)
        >>> os.listdir()
        ['raster.tif']
        """
        outputs = Outputs(field=str(path), cell_size=cell_size, overwrite=overwrite)
        self._write(files_for(self._problem, "solve", outputs), None, progress or silent)

    def plot(
        self,
        path: str | os.PathLike[str],
        paths: GeoDataFrame | None = None,
        *,
        title: str | None = None,
        credit: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Draw a map of the field. This needs matplotlib.

        Parameters
        ----------
        path : str or path
            A .png, .pdf, .svg or .jpg file.
        paths : GeoDataFrame, optional
            The result of `paths`, to draw on it.
        title, credit : str, optional
            The map's title, and the data's attribution. Each has a default from the result.
        overwrite : bool
            Whether to replace a file that exists.

        Examples
        --------
        >>> site = mepgeo.Site([(50, 50)], model=mepgeo.Attenuated(lam=4, mu=2))
        >>> field = site.solve((100, 60))
        >>> field.plot("map.png", field.paths((0, 40)))
        >>> os.listdir()
        ['map.png']
        """
        outputs = Outputs(plot=str(path), title=title, credit=credit, overwrite=overwrite)
        self._write(files_for(self._problem, "solve", outputs), paths, silent)

    def _write(
        self,
        files: OutputFiles,
        paths: GeoDataFrame | None,
        progress: Progress,
        events: Mapping[str, GeoDataFrame] | None = None,
        stretches: GeoDataFrame | None = None,
        timed: tuple[Itinerary, pd.DataFrame | None] | None = None,
    ) -> None:
        problem, settings = self._problem, self._problem.settings
        scheme = vars(settings.scheme) if settings.scheme else {}
        tags = {"accuracy": settings.accuracy, "scheme": "fixed-step" if scheme else "adaptive"}
        tags |= {name: value for name, value in scheme.items() if value is not None}

        def draw() -> Figure:
            from ..plotting.field import exposure_map

            shown = (self._sample(silent), paths, stretches)
            return exposure_map(problem, *shown, files.title, files.credit)

        with files.writing(progress):
            files.raster(EXPOSURE_FIELD, "exposure", self._bands, tags)
            write_sensing(files, INTENSITY_RASTER, problem.site, problem.scene)
            files.figure(MAP, draw)
            files.features(PATHS, paths, "LineString")
            files.features(STRETCHES, stretches, "LineString")
            write_aims(files, problem.site)
            write_events(files, problem.site, events or {})
            if timed is not None:
                write_through_time(files, problem, *timed)

    def _bands(self, progress: Progress) -> Sampler | dict[str, Sampler]:
        if not self._problem.scene.is_flown:
            return self._sample(progress)
        levels = cast(KinematicSolver, self._solver).levels(progress).items()
        return {f"exposure at {height:.6g} m above the ground": each for height, each in levels}

    def _sample(self, progress: Progress) -> Sampler:
        if self._sampler is None:
            self._sampler = self._solver.sampler(progress)
        return self._sampler
