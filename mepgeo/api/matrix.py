"""The minimal exposure path between every start and every goal."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from ..analysis.routing import routes_of
from ..analysis.weakest import solve_forward
from ..errors import InputError, UnreachableError
from ..gis.layer import Layer
from ..gis.sources import Source
from ..gis.write.vectors import features
from ..inputs.problem import CheckedProblem, Routing
from ..inputs.review import review
from ..inputs.target.ends import Ends
from ..inputs.target.unreachable import why_cut_off
from ..model.route import NO_ROUTE, OK, UNREACHABLE, Route, lines_of
from ..model.settings import FixedStep
from ..options.inputs import START
from ..options.outputs import PAIRS
from ..options.routes import MAX_LENGTH
from ..util import limits
from ..util.messages import warn
from ..util.progress import Progress, part
from ..util.stopwatch import stopwatch
from .outputs import Outputs, files_for
from .site import Site, problem_of
from .tables.lines import paths_to_user
from .tables.paths import path_columns, warn_of_doubt
from .tables.races import race_columns

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def matrix(
    site: Site,
    starts: Source,
    goals: Source,
    *,
    max_length: float | None = None,
    accuracy: str = "standard",
    scheme: str | FixedStep = "adaptive",
    outputs: Outputs | None = None,
    progress: Progress | None = None,
) -> GeoDataFrame:
    """Find the minimal exposure path from each start to each goal. It solves one field a goal.

    Parameters
    ----------
    site : Site
    starts, goals : layer
        In any form that `Site` takes for a layer. Each feature of `goals` is a goal of its own.
    max_length : float, optional
        As for `solve`.
    accuracy, scheme : optional
        As for `Site.solve`.
    outputs : Outputs, optional
        `out` writes the result.
    progress : callable, optional
        Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

    Returns
    -------
    GeoDataFrame
        A line for each pair, with `start` and `goal` numbered from 1, and the columns of
        `Field.paths`. The attributes of both ends follow, as `start_NAME` and `goal_NAME`. A pair
        with no path keeps its row, with a warning. `attrs["seconds"]` is the time that it took.

    Raises
    ------
    UnreachableError, InputError
        If no pair has a path.

    Examples
    --------
    >>> site = mepgeo.Site([(0, 0)], model=mepgeo.Attenuated(lam=1, mu=0))
    >>> pairs = mepgeo.matrix(site, [(0, 10), (30, 10)], [(0, 50), (30, 50)])
    >>> pairs.pivot(index="start", columns="goal", values="exposure").round(2).values.tolist()
    [[40.0, 50.0], [50.0, 40.0]]
    """
    if starts is None:
        raise InputError(f"There is no start. Give {START}.")
    routing = Routing(max_length=site._asked(MAX_LENGTH, max_length))
    problem = problem_of(site, starts, goals, accuracy, scheme, routing, [MAX_LENGTH])
    files, ends = files_for(problem, "matrix", outputs), problem.goals
    origins = cast(Ends, problem.ends)
    count = len(origins.layer) * len(ends.layer)
    limits.at_most(count, limits.MOST_STARTS, "pairs", "Give fewer starts or goals.")
    solving, writing = files.split(progress)
    routes = np.empty((len(origins.layer), len(ends.layer)), object)
    with stopwatch(solving) as watch:
        for column, status in enumerate(ends.status):
            share = part(solving, column / len(ends.layer), (column + 1) / len(ends.layer))
            found = iter(_routes(problem.toward(column), share) if status == OK else ())
            for row, own in enumerate(origins.status):
                fault = own if own != OK else status
                routes[row, column] = (
                    next(found) if fault == OK else NO_ROUTE._replace(status=fault)
                )
    table = _table(problem, origins.layer, list(routes.ravel()))
    for fault in origins.faults:
        warn(fault)
    table.attrs |= {"seconds": watch.seconds, "assumptions": list(problem.site.assumptions)}
    with files.writing(writing):
        files.features(PAIRS, table, "LineString")
    return table


def _routes(problem: CheckedProblem, progress: Progress) -> list[Route]:
    return routes_of(
        problem, solve_forward(problem, part(progress, 0, 0.3)), part(progress, 0.3, 1)
    )


def _table(problem: CheckedProblem, starts: Layer, routes: list[Route]) -> GeoDataFrame:
    site, goals = problem.site, problem.goals.layer
    start, goal = np.divmod(np.arange(len(routes)), len(goals))
    trips, lines = list(map(problem.scene.travelled, routes)), lines_of(routes)
    columns = {"start": start + 1, "goal": goal + 1} | path_columns(site, routes, trips)
    columns |= race_columns(problem, routes)
    own = [
        layer.table.iloc[rows].add_prefix(f"{role}_").reset_index(drop=True)
        for role, layer, rows in (("start", starts, start), ("goal", goals, goal))
    ]
    names = [f"{a}→{b}" for a, b in zip(columns["start"], columns["goal"], strict=True)]
    pairs = Layer("matrix", lines, pd.DataFrame(index=names), item="pair")
    attributes = replace(pairs, table=pd.concat(own, axis=1))
    table = features(
        columns, paths_to_user(site, problem.scene, routes), site.frame.crs, attributes, "own_"
    )
    found, cut_off = columns["status"] == OK, columns["status"] == UNREACHABLE
    if cut_off.any():
        first = int(cut_off.argmax())
        reason = why_cut_off(problem.toward(goal[first]), starts.geometry[start[first]])
        message = f"{pairs.subject(cut_off)}: the goal is unreachable, because {reason}"
        if not found.any():
            vars(error := UnreachableError(message))["paths"] = table
            raise error
        warn(message)
    review(site, problem.scene, pairs[found], [route for route in routes if route.xy is not None])
    warn_of_doubt(problem, pairs, columns, trips)
    return table
