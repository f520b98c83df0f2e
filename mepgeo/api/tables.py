"""Routes as the tables that users get, with the warnings that they deserve."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from ..analysis.weakest import Weakest
from ..errors import InputError, UnreachableError
from ..gis.layer import Layer
from ..gis.sources import Source
from ..gis.vectors import features
from ..inputs.problem import CheckedProblem
from ..inputs.review import review
from ..model.route import OK, UNREACHABLE, Route, lines_of
from ..options.inputs import ACCURACY, CLEARANCE, START
from ..util.arrays import Floats, Geometries
from ..util.messages import warn

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_MISSED = 1.001  # a solve that is this far over a known route has missed it


def paths_table(
    problem: CheckedProblem, routes: Sequence[Route], speed: float | None = None
) -> GeoDataFrame:
    """A row for every start, given a route for each usable one.

    If no start has a path this raises, and the error's `paths` holds the rows.
    """
    if problem.ends is None:
        raise InputError(f"There is no start. Give {START}.")
    layer, status = problem.ends.layer, problem.ends.status.copy()
    status[problem.ends.usable] = [route.status for route in routes]
    found = status == OK
    good = [route for route in routes if route.status == OK]
    lines = np.full(len(layer), None)
    lines[found] = lines_of(good)

    def column(values: list[Any]) -> Floats:
        filled = np.full(len(layer), np.nan)
        filled[found] = values
        return filled

    columns = {
        "exposure": column([route.exposure for route in good]),
        "length_m": shapely.length(lines),
        "status": status,
        "error_estimate": column([route.error for route in good]),
    }
    if speed is not None:
        times = [problem.scene.motion.timed(route, speed).time for route in good]
        columns["duration_s"] = column([time[-1] for time in times if time is not None])
    frame = problem.site.frame
    table = features(columns, frame.to_user(lines), frame.crs, layer, "start_")

    faults = list(problem.ends.faults)
    if (cut_off := status == UNREACHABLE).any():
        remedy = f"lower {CLEARANCE}" if problem.scene.clearance else "widen the area"
        faults.append(
            f"{layer.subject(cut_off)}: the goal is unreachable from here, because obstacles or "
            f"the area's edge close every way. Open a gate in the obstacles, or {remedy}."
        )
    if not found.any():
        error = (UnreachableError if cut_off.any() else InputError)(" ".join(faults))
        vars(error)["paths"] = table
        raise error
    for fault in faults:
        warn(fault)
    review(problem.site, problem.scene, layer.with_geometry(lines)[found])
    if (uncertain := columns["error_estimate"] > 0.01 * columns["exposure"] + 1e-9).any():
        warn(
            f"{layer.subject(uncertain)}: the exposure may be over 1% above the least; see "
            "error_estimate. If an end lies on the very edge of what a sensor sees, move it a "
            f"little. If the path grazes a camera on a wall, give {CLEARANCE.set_to(0.25)}. "
            f"Otherwise try {ACCURACY.set_to('fine')}."
        )
    return table


def route_table(
    problem: CheckedProblem,
    routes: Sequence[Route],
    role: str,
    labels: Mapping[str, Any],
    **more: Any,
) -> GeoDataFrame:
    """Routes with the columns of any path, and warnings that name each by its last label."""
    lines: Geometries = lines_of(routes)
    columns = {
        "exposure": np.array([route.exposure for route in routes], float),
        "length_m": shapely.length(lines),
        "status": np.array([route.status for route in routes], object),
        "error_estimate": np.array([route.error for route in routes], float),
    }
    item, frame = list(labels)[-1], problem.site.frame
    if len(routes):
        layer = Layer(role, lines, pd.DataFrame(index=labels[item]), item=item)
        review(problem.site, problem.scene, layer)
    return features({**labels, **columns, **more}, frame.to_user(lines), frame.crs)


def percent_over(values: Floats, base: float) -> Floats:
    """Negative for less. Anything over a base of 0 is NaN."""
    return 100 * (values / base - 1) if base else np.where(values > 0, np.nan, 0.0)


def warn_of_misses(outcomes: Sequence[Weakest], subject: Callable[[list[int]], str]) -> None:
    """Say where a figure is lower than a plain solve's, because another solve knew better."""
    missed = [i for i, each in enumerate(outcomes) if each.solved > _MISSED * each.route.exposure]
    if missed:
        first = outcomes[missed[0]]
        warn(
            f"{subject(missed)}: a plain solve gives {first.solved:.6g}, but another solve found "
            f"a route with {first.route.exposure:.6g}. "
            f"Use {ACCURACY.set_to('fine')}, and check both."
        )


def with_starts(problem: CheckedProblem, starts: Source) -> CheckedProblem:
    """The problem with these starts. If none is usable this raises, before anything is solved."""
    problem = problem.leaving_from(starts)
    if not problem.starts:
        paths_table(problem, [])
    return problem
