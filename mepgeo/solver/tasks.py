"""The solver for a goal whose features have task times of their own.

Detection comes too late at another time before each. So features with the same time are solved
together, and the target takes the best of those solves.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain

import numpy as np
import shapely

from ..model.route import Route, weakest
from ..model.scene import PreparedGround, Scene
from ..model.settings import Settings
from ..util.arrays import Floats
from ..util.progress import Progress, part, silent
from .domain.free_space import free_space
from .protocol import Solver
from .response_time import TimelySolver
from .terrain.solver import solver_for


class TaskSolver:
    """A `protocol.Solver`."""

    def __init__(
        self, scene: Scene, goal: shapely.Geometry, settings: Settings, progress: Progress = silent
    ) -> None:
        space = free_space(scene)
        self._solvers: list[Solver] = []
        for k, task in enumerate(scene.tasks):
            kept = scene.prepared.tasks.setdefault(k, PreparedGround(space))
            own = scene.varied(kept, is_seen_alike=True, too_late=task.too_late, tasks=())
            solver = TimelySolver if task.too_late else solver_for(own)
            share = part(progress, k / len(scene.tasks), (k + 1) / len(scene.tasks))
            self._solvers.append(solver(own, task.goal, settings, share))
        self.arrival = shapely.union_all([each.arrival for each in self._solvers])
        self.statistics: Mapping[str, float] = self._solvers[0].statistics

    @staticmethod
    def supports(scene: Scene) -> bool:
        return bool(scene.tasks)

    def routes(
        self, starts: Sequence[shapely.Geometry], progress: Progress = silent
    ) -> list[Route]:
        count = len(self._solvers)
        found = [
            solver.routes(starts, part(progress, k / count, (k + 1) / count))
            for k, solver in enumerate(self._solvers)
        ]
        return [weakest(own) for own in zip(*found, strict=True)]

    def rough_routes(
        self, starts: Sequence[shapely.Geometry], known: Sequence[Floats]
    ) -> Iterable[Route]:
        return self.routes(starts)

    def alternatives(
        self, start: shapely.Geometry, slack: float, most: int, wanted: Callable[[Floats], bool]
    ) -> list[Route]:
        found = (solver.alternatives(start, slack, most, wanted) for solver in self._solvers)
        routes = sorted(chain(*found), key=lambda route: route.exposure)
        return [each for each in routes if each.exposure <= (1 + slack) * routes[0].exposure][:most]

    def serving(self, start: shapely.Geometry) -> Solver:
        """That of the features to which the best route from this start leads."""
        exposures = [solver.routes([start])[0].exposure for solver in self._solvers]
        return self._solvers[int(np.nan_to_num(exposures, nan=np.inf).argmin())].serving(start)

    def outward(self, origin: shapely.Geometry) -> Solver | None:
        return self.serving(origin).outward(origin)

    def traces(self, xy: Floats) -> list[Floats | None]:
        best = np.nan_to_num([each.rough(xy) for each in self._solvers], nan=np.inf).argmin(axis=0)
        found = {k: iter(self._solvers[k].traces(xy[best == k])) for k in np.unique(best)}
        return [next(found[k]) for k in best]

    def rough(self, xy: Floats) -> Floats:
        return np.fmin.reduce([solver.rough(xy) for solver in self._solvers])

    def sampler(self, progress: Progress = silent) -> Callable[[Floats], Floats]:
        samplers = [solver.sampler(progress) for solver in self._solvers]
        return lambda xy: np.fmin.reduce([at(xy) for at in samplers])
