"""The main job in one call: the paths, the field and their files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..analysis.weakest import solve_forward
from ..errors import InputError
from ..gis.sources import Source
from ..model.settings import FixedStep
from ..options.inputs import SPEED, START
from ..options.outputs import PATHS
from ..util.progress import Progress, part
from ..util.stopwatch import stopwatch
from .field import Field
from .outputs import Outputs, files_for
from .site import Site, problem_of
from .tables import paths_table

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


def solve(
    site: Site,
    start: Source,
    goal: Source,
    *,
    speed: float | None = None,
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
        Metres a second. It adds the column `duration_s`.
    accuracy, scheme : optional
        As for `Site.solve`.
    outputs : Outputs, optional
        Any of `path`, `field`, `intensity_raster`, `coverage` and `plot`.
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
    speed, problem = SPEED.check(speed), problem_of(site, start, goal, accuracy, scheme)
    files = files_for(problem, "solve", outputs)
    if start is None and PATHS in files:
        raise InputError(f"There is no start for the path. Give {START}.")
    solving, writing = files.split(progress)
    with stopwatch(solving) as watch:
        solver = solve_forward(problem, part(solving, 0, 0.5))
        routes = solver.routes(problem.starts, part(solving, 0.5, 1)) if problem.starts else []
    paths = paths_table(problem, routes, speed) if problem.starts else None
    found = Solution(paths, Field(problem, solver), watch.seconds, dict(solver.statistics))
    found.field._write(files, paths, writing)
    return found
