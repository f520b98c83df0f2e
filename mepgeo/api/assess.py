"""Every asset, target and condition of a site, and whether the guards come in time."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..gis.sources import Source
from ..model.settings import FixedStep
from ..options.assessment import REQUIRED_CHANCE
from ..options.outputs import ROWS
from ..parallel.workers import ExecutorLike, Workers
from ..util.progress import Progress, part, silent
from ..util.stopwatch import stopwatch
from .assessing.cases import cases_of
from .assessing.rows import assumptions_of, finding_of_rows, rows_of, rows_table
from .display import as_html
from .outputs import OutputFiles, Outputs
from .site import Site

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(eq=False, repr=False)
class Assessment:
    """What `assess` found.

    Attributes
    ----------
    rows : GeoDataFrame
        The weakest route for each `asset`, `target` and `condition`. It has its `status`, its
        `verdict`, whether it is `weak`, the columns of a path, `response_s`, `p_interrupt` and
        `margin_s`, the asset's `value`, and a `note` on anything that it lacks.
    finding : str
        The worst row in words.
    assumptions : list of str
        What was decided because the inputs were silent.
    seconds : float
        The time that solving took, without files and compiling.

    Examples
    --------
    >>> site = mepgeo.Site([(30, 20)], area=(0, 0, 100, 40), model=mepgeo.Boolean(radius=25))
    >>> found = mepgeo.assess(site, start=(0, 0), goal=[(100, 0), (0, 40)], executor=1)
    >>> found.rows[["asset", "verdict"]].values.tolist()
    [['Asset 1', 'seen'], ['Asset 2', 'unseen']]
    """

    rows: GeoDataFrame
    finding: str
    assumptions: list[str]
    seconds: float

    def __repr__(self) -> str:
        return f"<Assessment: {self.finding}>"

    def _repr_html_(self) -> str:
        return as_html("Assessment", [self.finding], self.rows)


def assess(
    site: Site | str | os.PathLike[str],
    *,
    start: Source = None,
    goal: Source = None,
    targets: str | Sequence[str] | None = None,
    conditions: str | Sequence[str] | None = None,
    required_chance: float | None = None,
    accuracy: str = "standard",
    scheme: str | FixedStep = "adaptive",
    executor: ExecutorLike = None,
    outputs: Outputs | None = None,
    progress: Progress | None = None,
) -> Assessment:
    """Find the weakest route for every asset, target and condition. Each is what `solve` gives.

    Parameters
    ----------
    site : Site or path
        A path is opened with `Site.open`. Its `Detection` says when the guards come.
    start, goal : layer, optional
        By default, those of the site's file. With no start, the target comes from outside. Each
        feature of the goal is an asset, with a `name` and perhaps a `value`, a `task_time` and a
        `response_time`.
    targets : list of str, optional
        Any of "walker", "crawler", "vehicle" and "drone". By default, those that the site has
        saved, or else its own target.
    conditions : list of str, optional
        "day", "night" or both. Likewise.
    required_chance : float, optional
        A row with a lower chance is weak. It is 0.8 by default.
    accuracy, scheme, executor : optional
        As for `critical`.
    outputs : Outputs, optional
        `out` writes the rows.
    progress : callable, optional
        Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

    Returns
    -------
    Assessment
        An asset that cannot be reached keeps its rows, with a warning.

    Examples
    --------
    A beam detects nine in ten, 70 m from the asset. That is 50 s for a walker, and 14 s for a car.

    >>> beam = pandas.DataFrame({"wkt": ["LINESTRING (30 -5, 30 5)"], "pd": [0.9]})
    >>> guards = mepgeo.Detection(response_time=25, response_sd=2)
    >>> lane = mepgeo.Site(area=(0, -5, 110, 5), detectors=beam, detection=guards, crs="local")
    >>> found = mepgeo.assess(lane, start=(0, 0), goal=(100, 0), targets="walker,vehicle")
    >>> found.rows["p_interrupt"].round(3).tolist()
    [0.855, 0.0]
    """
    site, progress = site if isinstance(site, Site) else Site.open(site), progress or silent
    required = site._stated(REQUIRED_CHANCE, required_chance)
    asked = (targets, conditions, accuracy, scheme)
    cases = cases_of(site, start, goal, *asked, part(progress, 0, 0.1))
    files = OutputFiles(outputs, "assess", site._checked, site._checked.scene, cases.inputs)
    solving, writing = files.split(part(progress, 0.1, 1))
    with Workers(executor) as workers, stopwatch(solving) as watch:
        rows = rows_of(cases.cases, required, workers, solving)
    found = Assessment(rows_table(rows), finding_of_rows(rows), assumptions_of(rows), watch.seconds)
    with files.writing(writing):
        files.features(ROWS, found.rows, "LineString")
    return found
