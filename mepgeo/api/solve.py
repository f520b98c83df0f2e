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
from ..options.outputs import PATHS, STRETCHES
from ..util.progress import Progress, part
from ..util.stopwatch import stopwatch
from .field import Field
from .outputs import Outputs, files_for
from .site import Site, problem_of
from .stretches import stretches_table, unseen_in_words
from .tables import checked_paths
from .trips import EVENT_TYPES, event_tables

if TYPE_CHECKING:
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
    stretches : GeoDataFrame or None
        As from `Field.stretches`, if that output or a `stretch_length` was given.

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


def solve(
    site: Site,
    start: Source,
    goal: Source,
    *,
    speed: float | None = None,
    stretch_length: float | None = None,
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
    accuracy, scheme : optional
        As for `Site.solve`.
    outputs : Outputs, optional
        Any of `path`, `field`, `intensity_raster`, `coverage`, `breaches`, `critical_points`,
        `stretches` and `plot`.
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
    problem = problem_of(site, start, goal, accuracy, scheme).at_speed(speed)
    files = files_for(problem, "solve", outputs)
    if start is None and any(each in files for each in (PATHS, STRETCHES, *EVENT_TYPES)):
        raise InputError(f"There is no start for the path. Give {START}.")
    solving, writing = files.split(progress)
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
    events = event_tables(problem.site, paths.trips if paths else [], "start")
    found = Solution(
        paths.table if paths else None,
        Field(problem, solver),
        watch.seconds,
        dict(solver.statistics),
        finding,
        stretches=stretches,
        **events,
    )
    found.field._write(files, found.paths, writing, events, stretches)
    return found
