"""What every solver offers. The analyses and the API use nothing else of one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Protocol

import shapely

from ..model.route import Route
from ..model.scene import Scene
from ..model.settings import Settings
from ..util.arrays import Floats
from ..util.progress import Progress, silent


class Solver(Protocol):
    """The least exposure from everywhere in a scene to one goal. Making one solves the field."""

    arrival: shapely.Geometry
    """Where exposure stops counting: the goal, or the ground on which detection is too late."""

    statistics: Mapping[str, float]
    """Figures about the solve, for `--json`."""

    def __init__(
        self, scene: Scene, goal: shapely.Geometry, settings: Settings, progress: Progress
    ) -> None: ...

    @staticmethod
    def supports(scene: Scene) -> bool:
        """Whether it heeds everything in the scene, and above all its motion."""

    def routes(
        self, starts: Sequence[shapely.Geometry], progress: Progress = silent
    ) -> list[Route]:
        """The path of least exposure from each start."""

    def rough_routes(
        self, starts: Sequence[shapely.Geometry], known: Sequence[Floats]
    ) -> Iterable[Route]:
        """Some lawful paths from the starts, found quickly. They may be some percent over the best.

        `known` are paths between the same ends under other sensors, which it may begin from.
        The likeliest come first, and may be found only when they are asked for.
        """

    def alternatives(
        self, start: shapely.Geometry, slack: float, most: int, wanted: Callable[[Floats], bool]
    ) -> list[Route]:
        """Up to `most` paths within a share `slack` of the best, the best first.

        Each is the best among its neighbours: they pass some sensor or obstacle on other sides.
        `wanted` is asked about each other route, the cheapest first, before it is refined.
        """

    def serving(self, start: shapely.Geometry) -> Solver:
        """The solver whose field reaches this start, which may lie within the clearance."""

    def outward(self, origin: shapely.Geometry) -> Solver | None:
        """The field of the least exposure from `origin`, whose paths are given back to front.

        Corridors and placement need it. It is None if trips cannot be solved in that direction.
        """

    def traces(self, xy: Floats) -> list[Floats | None]:
        """The unrefined way down the field from each point; None where there is none."""

    def rough(self, xy: Floats) -> Floats:
        """The field at (n, 2) points, as the paths were found on it; NaN where there is none."""

    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]:
        """A function like `rough`, for a field that is fine enough to be shown."""


class TimedSolver(Solver, Protocol):
    """That of a scene whose target knows the schedule."""

    def search_from(self, start: shapely.Geometry) -> Callable[[Scene, Progress], Route]:
        """The best trip, for scenes that differ only in their departure and their phases."""


class KinematicSolver(Solver, Protocol):
    """That of a scene with a vehicle or with flight."""

    def levels(self, progress: Progress = silent) -> dict[float, Callable[[Floats], Floats]]:
        """A `sampler` for each height above the ground, the lowest first."""

    def furthest(self, start: shapely.Geometry, remaining: Callable[[Floats], Floats]) -> Floats:
        """Where the least `remaining` is, of all the places that can be reached from a start."""
