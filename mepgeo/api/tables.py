"""Routes as the tables that users get, with the warnings that they deserve."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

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
from ..inputs.site import CheckedSite
from ..inputs.unreachable import why_cut_off
from ..model.route import NO_ROUTE, OK, UNREACHABLE, Route, lines_of
from ..model.scene import Scene
from ..options.inputs import ACCURACY, CLEARANCE, START
from ..options.outputs import minimised
from ..util.arrays import Floats, Geometries
from ..util.messages import warn
from .trips import Trips, figures_of, finding_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_MISSED = 1.001  # a solve that is this far over a known route has missed it


class Paths(NamedTuple):
    """A row and a trip for every start."""

    table: GeoDataFrame
    trips: Trips

    def finding(self, site: CheckedSite) -> str:
        """The weakest of them, in words."""
        table = self.table.reset_index(drop=True)
        row = table.sort_values([minimised(figures_of(site, [])), "length_m"]).index[0]
        trip, origin = self.trips[row], f" from start {row + 1}" if len(table) > 1 else ""
        return "" if trip is None else finding_of(site, trip, origin)


def path_columns(site: CheckedSite, routes: Sequence[Route], trips: Trips) -> dict[str, Any]:
    """The columns of any path. Its `exposure` is the whole of it, in time or not."""
    exposures = [
        route.exposure if trip is None or trip.timely == len(trip.time) else trip.exposure.sum()
        for route, trip in zip(routes, trips, strict=True)
    ]
    return {
        "exposure": np.array(exposures, float),
        "length_m": shapely.length(lines_of(routes)),
        "status": np.array([route.status for route in routes], object),
        "error_estimate": np.array([route.error for route in routes], float),
        **figures_of(site, trips),
    }


def paths_to_user(site: CheckedSite, scene: Scene, lines: Geometries) -> Geometries:
    """Local paths in the user's CRS. Where heights count, Z is the target's elevation."""
    frame = site.frame
    if site.target_height is None:
        return frame.to_user(lines)
    if (ground := scene.landform.ground) is not None:
        lines, moving = lines.copy(), shapely.length(lines) > 0
        lines[moving] = shapely.segmentize(lines[moving], ground.cell / 2)
    user = shapely.force_3d(frame.to_user(lines))
    xyz = shapely.get_coordinates(user, include_z=True)
    if len(xyz):
        under = scene.landform.ground_at(frame.xy_to_local(xyz[:, :2]))
        axes = frame.crs.axis_info if frame.crs else []
        unit = axes[2].unit_conversion_factor if len(axes) > 2 else 1.0
        xyz[:, 2] = (under + site.target_height) / unit
    return shapely.set_coordinates(user, xyz)


def checked_paths(problem: CheckedProblem, found_routes: Sequence[Route]) -> Paths:
    """The paths, given a route for each usable start.

    If no start has a path this raises, and the error's `paths` holds the rows.
    """
    if problem.ends is None:
        raise InputError(f"There is no start. Give {START}.")
    layer, frame, remaining = problem.ends.layer, problem.site.frame, iter(found_routes)
    routes = [
        next(remaining) if status == OK else NO_ROUTE._replace(status=status)
        for status in problem.ends.status
    ]
    trips, lines = list(map(problem.scene.travelled, routes)), lines_of(routes)
    columns = path_columns(problem.site, routes, trips)
    table = features(
        columns, paths_to_user(problem.site, problem.scene, lines), frame.crs, layer, "start_"
    )

    faults, found = list(problem.ends.faults), columns["status"] == OK
    if (cut_off := columns["status"] == UNREACHABLE).any():
        reason = why_cut_off(problem, layer.geometry[cut_off][0])
        faults.append(
            f"{layer.subject(cut_off)}: the goal is unreachable from here, because {reason}"
        )
    if not found.any():
        error = (UnreachableError if cut_off.any() else InputError)(" ".join(faults))
        vars(error)["paths"] = table
        raise error
    for fault in faults:
        warn(fault)
    review(problem.site, problem.scene, layer.with_geometry(lines)[found])
    if (uncertain := columns["error_estimate"] > 0.01 * columns[minimised(columns)] + 1e-9).any():
        warn(
            f"{layer.subject(uncertain)}: the exposure may be over 1% above the least; see "
            "error_estimate. If an end lies on the very edge of what a sensor sees, move it a "
            f"little. If the path grazes a camera on a wall, give {CLEARANCE.set_to(0.25)}. "
            f"Otherwise try {ACCURACY.set_to('fine')}."
        )
    return Paths(table, trips)


def route_table(
    problem: CheckedProblem,
    routes: Sequence[Route],
    trips: Trips,
    role: str,
    labels: Mapping[str, Any],
    **more: Any,
) -> GeoDataFrame:
    """Routes with the columns of any path, and warnings that name each by its last label."""
    lines, columns = lines_of(routes), path_columns(problem.site, routes, trips)
    item, frame = list(labels)[-1], problem.site.frame
    if len(routes):
        layer = Layer(role, lines, pd.DataFrame(index=labels[item]), item=item)
        review(problem.site, problem.scene, layer)
    return features(
        {**labels, **columns, **more}, paths_to_user(problem.site, problem.scene, lines), frame.crs
    )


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
        checked_paths(problem, [])
    return problem
