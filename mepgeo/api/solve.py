"""The main job in one call: the paths, the field and their files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..analysis.weakest import solve_forward
from ..errors import InputError
from ..gis.sources import Source
from ..model.settings import FixedStep
from ..options.inputs import START, STRETCH_LENGTH
from ..options.outputs import DEPARTURES, DEPARTURES_PLOT, PATHS, STRETCHES
from ..options.timing import DEPARTURE_COUNT
from ..util.progress import Progress, part
from ..util.stopwatch import stopwatch
from .field import Field
from .outputs import Outputs, files_for
from .site import Site, problem_of
from .stretches import stretches_table, unseen_in_words
from .tables import checked_paths
from .through_time import THROUGH_TIME, departures_table, require_known
from .trips import EVENT_TYPES, event_tables

if TYPE_CHECKING:
    import pandas as pd
    from geopandas import GeoDataFrame


@dataclass(eq=False)
class Solution:
    """The result of `solve`.

    Attributes
    ----------
    paths : GeoDataFrame or None
        As from `Field.paths`. It is None if no start was given.
    field : Field
        It serves further starts, rasters and maps.
    seconds : float
        The time that solving took, without files, compiling and rasters.
    statistics : dict
        The mesh's `vertices`, and the `iterations` and `residual` of the field.
    finding : str
        The weakest path in words. It says so if there is an unseen route.
    breaches, critical_points : GeoDataFrame
        As from `Site.breaches` and `Site.critical_points`, with the number of each `start`.
    cusps : GeoDataFrame
        A point wherever a vehicle changes between forward and reverse.
    stretches : GeoDataFrame or None
        As from `Field.stretches`, if that output or a `stretch_length` was given.
    schedule : GeoDataFrame
        With known timing, a point for each vertex of each path: its `start`, `x`, `y`, `time_s`
        and `intensity`. Motion is steady between rows, and a wait is two rows at one place.
    departures : DataFrame or None
        As from `Field.departures`, if that output or a `departure_count` was given.
    assumptions : list of str
        Those of the site, and any that this start adds.
    error_parts : DataFrame or None
        What each path's `error_estimate` is made of: `refinement`, `quadrature`, `resolution`,
        `disagreement` and `allowance`. It is their sum, or the gap to `lower_bound` if less.

    Examples
    --------
    >>> site = mepgeo.Site([(0, 0)], model=mepgeo.Attenuated(lam=1, mu=0))
    >>> found = mepgeo.solve(site, (3, 4), (30, 40))
    >>> found.field.paths((30, 10))["exposure"].round(3).tolist()
    [30.0]
    """

    paths: GeoDataFrame | None
    field: Field
    seconds: float
    statistics: Mapping[str, float]
    finding: str
    breaches: GeoDataFrame
    critical_points: GeoDataFrame
    stretches: GeoDataFrame | None
    schedule: GeoDataFrame
    departures: pd.DataFrame | None
    cusps: GeoDataFrame
    assumptions: list[str]
    error_parts: pd.DataFrame | None


def solve(
    site: Site,
    start: Source,
    goal: Source,
    *,
    speed: float | None = None,
    stretch_length: float | None = None,
    departure_count: int | None = None,
    accuracy: str = "standard",
    scheme: str | FixedStep = "adaptive",
    outputs: Outputs | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Find the minimal exposure path from each start to the goal, as the command `solve` does.

    Parameters
    ----------
    site : Site
    start, goal : layer
        In any form that `Site` takes for a layer. All features of the goal are one target.
        `start` may be None if only the field is wanted.
    speed : float, optional
        Metres a second, in place of the target's. It adds `duration_s` and `seen_s`.
    stretch_length : float, optional
        As for `Field.stretches`.
    departure_count : int, optional
        As for `Field.departures`.
    accuracy, scheme : optional
        As for `Site.solve`.
    outputs : Outputs, optional
        Any of `path`, `field`, `intensity_raster`, `coverage`, `breaches`, `critical_points`,
        `cusps`, `stretches`, `aims` and `plot`. With known timing there are also `schedule`,
        `animation`, `views`, `positions`, `departures` and `departures_plot`.
    progress : callable, optional
        Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

    Returns
    -------
    Solution

    Examples
    --------
    Around one sensor with a response of 1 / d, a quarter turn costs π / 2.

    >>> yard = shapely.box(-50, -50, 50, 50)
    >>> site = mepgeo.Site([(0, 0)], area=yard, model=mepgeo.Attenuated(lam=1, mu=1))
    >>> mepgeo.solve(site, (10, 0), (0, 10)).paths["exposure"].round(3).tolist()
    [1.571]
    """
    longest = STRETCH_LENGTH.check(stretch_length)
    count = DEPARTURE_COUNT.check(departure_count)
    problem = problem_of(site, start, goal, accuracy, scheme).at_speed(speed)
    files = files_for(problem, "solve", outputs)
    if start is None and any(
        each in files for each in (PATHS, STRETCHES, *EVENT_TYPES, *THROUGH_TIME)
    ):
        raise InputError(f"There is no start for the path. Give {START}.")
    for asked in [each for each in THROUGH_TIME if each in files] + [DEPARTURE_COUNT] * bool(count):
        require_known(problem, asked)
    solving, writing = files.split(progress)
    departures, leaving = None, None
    if DEPARTURES in files or DEPARTURES_PLOT in files or (count and start is not None):
        solving, leaving = part(solving, 0, 0.1), part(solving, 0.1, 1)
    stretches, finding, cutting = None, "", None
    if STRETCHES in files or (longest and start is not None):
        solving, cutting = part(solving, 0, 0.2), part(solving, 0.2, 1)
    with stopwatch(solving) as watch:
        solver = solve_forward(problem, part(solving, 0, 0.5))
        routes = solver.routes(problem.starts, part(solving, 0.5, 1)) if problem.starts else []
    paths = checked_paths(problem, routes) if problem.starts else None
    if paths is not None:
        finding = paths.finding(problem.site)
    if cutting is not None:
        with stopwatch(cutting):  # for its notice of compiling
            stretches = stretches_table(problem, solver, longest, cutting)
        finding = f"{finding} {unseen_in_words(stretches)}".strip()
    if leaving is not None:
        departures = departures_table(problem, solver, count, leaving)
    events = event_tables(problem.site, paths.trips if paths else [], "start")
    found = Solution(
        paths.table if paths else None,
        Field(problem, solver),
        watch.seconds,
        dict(solver.statistics),
        finding,
        stretches=stretches,
        departures=departures,
        assumptions=list(problem.site.assumptions),
        error_parts=paths.error_parts() if paths else None,
        **events,
    )
    trip = paths.trips[paths.weakest_row(problem.site)] if paths else None
    found.field._write(
        files, found.paths, writing, events, stretches, (trip, departures) if trip else None
    )
    return found
