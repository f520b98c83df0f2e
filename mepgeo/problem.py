"""One question about a site, in the solver's terms, and its answer in the user's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely

from . import limits
from .ends import OK, UNREACHABLE, Ends, ends_of
from .errors import InputError, UnreachableError
from .gis.layer import Address
from .gis.sources import Source
from .gis.vectors import features
from .messages import warn
from .review import review
from .scene import Scene
from .survey import Survey

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from .arrays import Geometries
    from .solver.search import Route


@dataclass(frozen=True, eq=False)
class Problem:
    survey: Survey
    scene: Scene
    goal: shapely.Geometry  # every goal feature together, in local metres
    ends: Ends | None  # the starts, usable or not
    inputs: tuple[Address, ...]  # the layers that no output may replace

    @classmethod
    def of(cls, survey: Survey, goal: Source, starts: Source = None) -> Problem:
        """Read and check the ends. No solving is done."""
        read = survey.read(goal, "goal")
        goals = ends_of(survey, read)
        if not goals.usable.any():
            raise InputError(" ".join(goals.faults))
        for fault in goals.faults:
            warn(f"{fault} The rest of the goal is used.")
        pieces = goals.layer.geometry[goals.usable]
        target = pieces[0] if len(pieces) == 1 else shapely.geometrycollections(pieces)
        inputs = (*survey.inputs, *filter(None, [read.origin]))
        problem = cls(survey, survey.scene([target]), target, None, inputs)
        return problem if starts is None else problem.leaving_from(starts)

    def leaving_from(self, starts: Source) -> Problem:
        """The same goal with these starts. It keeps this scene, if that is the one they need."""
        survey = self.survey
        read = survey.read(starts, "start")
        limits.at_most(len(read), limits.STARTS, "starts", "Read the values from the raster.")
        ends = ends_of(survey, read)
        scene = survey.scene(np.append(ends.layer.geometry[ends.usable], self.goal))
        scene = (
            self.scene if scene.area is self.scene.area or scene.area == self.scene.area else scene
        )
        problem = Problem(
            survey, scene, self.goal, ends, (*self.inputs, *filter(None, [read.origin]))
        )
        if not ends.usable.any():
            problem.paths([])  # raises, with each start's status
        return problem

    @property
    def starts(self) -> list[shapely.Geometry]:
        """The usable starts, in local metres."""
        return [] if self.ends is None else list(self.ends.layer.geometry[self.ends.usable])

    def paths(self, routes: Sequence[Route], speed: float | None = None) -> GeoDataFrame:
        """A row for every start, given a route for each of `starts`, with any warnings.

        If no start has a path this raises, and the error's `paths` holds the rows.
        """
        if self.ends is None:
            raise InputError("There is no start. Give one with --start.")
        layer, status = self.ends.layer, self.ends.status.copy()
        status[self.ends.usable] = [route.status for route in routes]
        found = status == OK
        good = [route for route in routes if route.status == OK]
        lines = np.full(len(layer), None)
        lines[found] = lines_of(good)

        columns = {"exposure": np.full(len(layer), np.nan), "length_m": shapely.length(lines)}
        columns |= {"status": status, "error_estimate": np.full(len(layer), np.nan)}
        columns["exposure"][found] = [route.exposure for route in good]
        columns["error_estimate"][found] = [route.error for route in good]
        if speed is not None:
            columns["duration_s"] = columns["length_m"] / speed
        frame = self.survey.frame
        table = features(columns, frame.to_user(lines), frame.crs, layer, "start_")

        faults = list(self.ends.faults)
        if (cut_off := status == UNREACHABLE).any():
            remedy = "lower the clearance" if self.scene.clearance else "widen the area"
            faults.append(
                f"{layer.blame(cut_off)}: the goal is unreachable from here, because obstacles or "
                f"the area's edge close every way. Open a gate in the obstacles, or {remedy}."
            )
        if not found.any():
            error = (UnreachableError if cut_off.any() else InputError)(" ".join(faults))
            vars(error)["paths"] = table
            raise error
        for fault in faults:
            warn(fault)
        review(self.survey, self.scene, layer.with_geometry(lines)[found])
        if (doubtful := columns["error_estimate"] > 0.01 * columns["exposure"] + 1e-9).any():
            warn(
                f"{layer.blame(doubtful)}: the exposure may be over 1% above the least; see "
                "error_estimate. An end may lie on the very edge of what a sensor sees: move it "
                "a little, or try accuracy fine."
            )
        return table


def lines_of(routes: Sequence[Route]) -> Geometries:
    """The local line of each route; None where it has none."""
    lines = np.full(len(routes), None)
    drawn = {index: route.xy for index, route in enumerate(routes) if route.xy is not None}
    if drawn:
        owner = np.repeat(list(drawn), list(map(len, drawn.values())))
        shapely.linestrings(np.concatenate(list(drawn.values())), indices=owner, out=lines)
    return lines
