"""Routes as the tables that users get, with the warnings that they deserve."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...analysis.weakest import Weakest
from ...errors import InputError, UnreachableError
from ...gis.layer import Layer
from ...gis.sources import Source
from ...gis.write.vectors import features
from ...inputs.problem import CheckedProblem
from ...inputs.review import review
from ...inputs.site import CheckedSite
from ...inputs.target.unreachable import why_cut_off
from ...model.itinerary import Itinerary
from ...model.motion import Driving, Flying, Motion, TimedMotion
from ...model.route import NO_ROUTE, OK, UNREACHABLE, Route, length_of, lines_of
from ...options.inputs import ACCURACY, AREA, CLEARANCE, SCHEME, START
from ...options.outputs import FIGURES, minimised
from ...options.timing import ALLOWANCE, DEADLINE
from ...sensing.cycles import cycle_of
from ...util.arrays import Floats, Geometries
from ...util.messages import plural, warn
from .lines import paths_to_user
from .races import race_columns
from .trips import Trips, figures_of, finding_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_MISSED = 1.001  # a solve that is this far over a known route has missed it
_GRAZING = 0.25  # metres: half a person's width


class Paths(NamedTuple):
    """A row and a trip for every start."""

    table: GeoDataFrame
    trips: Trips
    routes: Sequence[Route]
    figures: Sequence[str]  # those of `FIGURES` that the table has

    def error_parts(self) -> pd.DataFrame:
        """No part is shown as more than the whole estimate."""
        parts = pd.DataFrame([route.error_parts for route in self.routes], self.table.index)
        capped = parts.drop(columns="lower_bound").clip(upper=self.table["error_estimate"], axis=0)
        return capped.assign(lower_bound=parts["lower_bound"])

    def weakest_row(self, site: CheckedSite) -> int:
        table, figures = self.table.reset_index(drop=True), figures_of(site, [])
        first = ["p_timely" if "p_timely" in figures else "p_detect"] * bool(site.pings)
        return table.sort_values([*first, minimised(figures), "length_m"]).index[0]

    def finding(self, problem: CheckedProblem) -> str:
        """The weakest of them, in words."""
        site, stops = problem.site, len(problem.via)
        row = self.weakest_row(site)
        trip, origin = self.trips[row], f" from start {row + 1}" if len(self.table) > 1 else ""
        origin += f" by way of {stops} {plural(stops, 'place')}" * bool(stops)
        origin += f" within {problem.max_length or 0:,.12g} m" * bool(problem.max_length)
        return "" if trip is None else finding_of(site, trip, origin)


def path_columns(site: CheckedSite, routes: Sequence[Route], trips: Trips) -> dict[str, Any]:
    """The columns of any path. Its `exposure` is the whole of it, in time or not."""
    exposures = [
        route.exposure if trip is None or trip.timely == len(trip.time) else trip.exposure.sum()
        for route, trip in zip(routes, trips, strict=True)
    ]
    return {
        "exposure": np.array(exposures, float),
        "length_m": _lengths(routes),
        "status": np.array([route.status for route in routes], object),
        "error_estimate": np.array([route.error for route in routes], float),
        **figures_of(site, trips),
    }


def _lengths(routes: Sequence[Route]) -> Floats:
    lengths = shapely.length(lines_of(routes))
    flown = [row for row, route in enumerate(routes) if route.elevation is not None]
    lengths[flown] = [length_of(routes[row]) for row in flown]
    return lengths


def checked_paths(
    problem: CheckedProblem, found_routes: Sequence[Route], found_trips: Trips | None = None
) -> Paths:
    """The paths, given a route for each usable start. With their trips, no race is run.

    If no start has a path this raises, and the error's `paths` holds the rows.
    """
    if problem.ends is None:
        raise InputError(f"There is no start. Give {START}.")
    layer, frame, remaining = problem.ends.layer, problem.site.frame, iter(found_routes)
    routes = [
        next(remaining) if status == OK else NO_ROUTE._replace(status=status)
        for status in problem.ends.status
    ]
    travelled = iter(
        map(problem.scene.travelled, found_routes) if found_trips is None else found_trips
    )
    trips, lines = [next(travelled) if it else None for it in problem.ends.usable], lines_of(routes)
    columns = path_columns(problem.site, routes, trips)
    if found_trips is None:
        columns |= race_columns(problem, routes)
    table = features(
        columns, paths_to_user(problem.site, problem.scene, routes), frame.crs, layer, "start_"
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
    reached = [route for route in routes if route.xy is not None]
    review(problem.site, problem.scene, layer.with_geometry(lines)[found], reached)
    _warn_of_default_deadline(problem, layer[found], [trip for trip in trips if trip])
    warn_of_doubt(problem, layer.with_geometry(lines), columns, trips)
    return Paths(table, trips, routes, [name for name in FIGURES if name in columns])


def warn_of_doubt(
    problem: CheckedProblem, layer: Layer, columns: Mapping[str, Any], trips: Trips
) -> None:
    """`layer` has the local paths."""
    if problem.settings.scheme and problem.settings.scheme.unrefined:
        return
    # A draft on a lattice is never sure to 1%, and the user asked for that.
    on_lattice = type(problem.scene.motion) is not Motion or not problem.scene.is_planar
    on_lattice |= bool(problem.via or problem.max_length)
    share = 0.05 if on_lattice and problem.settings.accuracy == "draft" else 0.01
    uncertain = columns["error_estimate"] > share * columns[minimised(columns)] + 1e-9
    if type(problem.scene.motion) is not Motion:  # refinement leaves seen spans of no account
        uncertain &= [not (trip and trip.is_unseen) for trip in trips]
    if uncertain.any():
        warn(
            f"{layer.subject(uncertain)}: the exposure may be over {share:.0%} above the least; "
            f"see error_estimate. {_remedy_for_doubt(problem, layer.geometry[uncertain])}"
        )


def _remedy_for_doubt(problem: CheckedProblem, lines: Geometries) -> str:
    """Only what applies to these local paths. No sensor is to be moved: that is another site."""
    if problem.settings.scheme is not None:
        return f"This scheme is less exact than the default. Give {SCHEME.set_to('adaptive')}."
    motion, advice = problem.scene.motion, []
    if isinstance(motion, Driving | Flying):
        advice.append(
            "A less exposed way may be only just too tight for the target. Ease its limits a "
            "little to see that way."
        )
    elif isinstance(motion, TimedMotion):
        advice.append(
            "The lattice may be too coarse for the narrowest views or the briefest gaps. A smaller "
            f"{AREA} or an earlier {DEADLINE} makes it finer."
        )
    elif _grazes_a_mounted_sensor(problem, lines):
        advice.append(
            f"The path grazes a {problem.site.noun} on a wall. If the target cannot pass so close, "
            f"give {CLEARANCE.set_to(_GRAZING)}."
        )
    if problem.settings.accuracy != "fine":
        advice.append(f"Try {ACCURACY.set_to('fine')}.")
    return " ".join(advice) or "To be safe, subtract that estimate from the exposure."


def _grazes_a_mounted_sensor(problem: CheckedProblem, lines: Geometries) -> bool:
    if problem.scene.kept_clear >= _GRAZING:
        return False
    points = shapely.points(problem.scene.sensors.xy)
    grazed = points[shapely.STRtree(points).query(lines, "dwithin", _GRAZING)[1]]
    return bool(shapely.STRtree(problem.site.obstacles).query(grazed, "dwithin", _GRAZING).size)


def _warn_of_default_deadline(
    problem: CheckedProblem, starts: Layer, trips: Sequence[Itinerary]
) -> None:
    """The user did not choose it, so they must know if it hides a weaker trip."""
    if not problem.scene.is_timed or problem.site.timing.deadline is not None:
        return
    depart, cycle = problem.site.timing.depart or 0.0, cycle_of(problem.scene.sensors)[0]
    allowed = np.array([trip.deadline - depart for trip in trips])
    taken = np.array([trip.time.sum() for trip in trips]) / problem.site.speed
    tight = (taken > 0.98 * allowed) | (allowed * (1 - 1 / ALLOWANCE) < cycle)
    if (tight := tight & [not trip.is_unseen for trip in trips]).any():
        warn(
            f"{starts.subject(tight)}: the trip had {allowed[tight][0]:,.0f} s, which is "
            f"{ALLOWANCE:g} times the least time. A more patient target may be seen less: give "
            f"{DEADLINE.set_to(round(depart + allowed[tight][0] + max(cycle, taken[tight][0])))}."
        )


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
        review(problem.site, problem.scene, layer, routes)
    return features(
        {**labels, **columns, **more}, paths_to_user(problem.site, problem.scene, routes), frame.crs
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
