"""The `Search` for a vehicle or for flight: ways over a lattice, and over finer ones near those."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...model.cost import UNSEEN
from ...model.route import Route, length_of, line_of
from ...model.scene import Scene
from ...parallel.threads import each
from ...util.arrays import Floats
from ...util.geometry import subdivided
from ...util.progress import Progress, part
from ..accuracy import CLOSER, HOPELESS, MISPRICED, NARROWINGS, NEARLY, Effort
from ..grid.steps import resolution_for
from ..grid.values import NOTHING
from ..tube.recombine import recombined
from ..tube.refiner import RefinedTrip
from ..tube.search import Look, Search
from .dynamics import Dynamics
from .ends import StateEnd
from .lattice import StateLattice
from .refine import StateRefiner


class RivalRoutes(NamedTuple):
    """Those of one lattice."""

    ways: list[Floats]
    close: Floats  # the places of the bins that are nearly as good as the best
    doubtful: float  # the exposure of a far better way whose two halves could not be joined
    misfit: float  # the share by which the best way is mispriced, if the cells are too large; or 0


class StateSearch(Search):
    """`lattices` gives the whole lattice of a size, and `shape` is that of the usual one.

    `paths` are routes of free motion, each with its height. They use gaps that cells miss.
    """

    def __init__(
        self,
        scene: Scene,
        dynamics: Dynamics,
        lattices: Callable[[float], StateLattice],
        shape: tuple[float, int],
        ends: tuple[StateEnd, StateEnd],
        effort: Effort,
        paths: Sequence[tuple[float, Route]],
    ) -> None:
        is_bounded = scene.is_planar and not scene.is_flown  # over terrain, the path is a draft
        super().__init__(scene, effort, paths[0][1].least if is_bounded else 0.0)
        self._dynamics, self._ends = dynamics, ends
        self._lattices, self._shape = lattices, shape
        self._unsettled: list[RivalRoutes] = []  # the last look's, if it left a doubt
        self._scale = min((path.exposure for _, path in paths), default=np.inf)
        self._metres = max([shape[0], *(length_of(path) for _, path in paths)])
        self._guides = [self._following(path, height) for height, path in paths]
        self._guided = [self._lawful([guide]) for guide in self._guides]
        if not scene.is_flown:
            self._guided.append(recombined(self.refiner(self._scale), self._direct()))

    def quick_looks(self, progress: Progress) -> Iterable[Look]:
        """A turning radius only adds to the exposure, and often next to nothing."""
        near = [one for one in self._guided if one.cost <= 1.02 * self.lower_bound + NOTHING]
        return [Look([one.trip], one.cost, lambda _: 0.0) for one in near[:1]]

    def look(self, size: float, best: Sequence[Floats], progress: Progress) -> Look:
        lattice, rivals = self._lattices(size), self.effort.rivals
        found = self._rivals(lattice, part(progress, 0, 0.6))
        ways, along = found.ways, [*self._guides, *best[:1]]
        for level in range(NARROWINGS):
            lines = [subdivided(way[:, :2], lattice.grid.cell) for way in [*ways, *along]]
            near = np.vstack([*(it.close for it in (found, *self._unsettled)), *lines])
            finer = lattice.narrowed(near, self._dynamics) if len(near) else None
            if finer is None and found.misfit and lines:  # the ground that seems as good may be all
                finer = lattice.narrowed(np.vstack(lines), self._dynamics)
            if finer is None:
                break
            lattice = finer
            share = part(progress, 1 - 0.4 / (level + 1), 1 - 0.4 / (level + 2))
            closer = self._rivals(lattice, share)
            found = closer if closer.ways else closer._replace(misfit=found.misfit)
            better = found.ways[: rivals // 2]
            kept = ways if level else ways[: rivals - 2 - len(better)]
            ways = [*better[:1], *kept, *better[1:]]
            if not (found.misfit and better):
                break
        mixed = [[way, *self._guides] for way in ways[:2] if self._guides]
        trips = [*self._guided, *each(self._lawful, [*mixed, *([way] for way in ways)])]
        trips = sorted((one for one in trips if one.cost < np.inf), key=lambda one: one.cost)
        least = trips[0].cost if trips else np.inf
        self._unsettled = [found] * (found.doubtful < np.inf)

        def doubt(route: Route) -> float:
            return max(0.0, *(route.exposure - it.doubtful for it in (found, *self._unsettled)))

        hopeful = [one.trip for one in trips if one.cost <= (1 + HOPELESS) * least]
        return Look(hopeful[:rivals], least, doubt)

    def _rivals(self, lattice: StateLattice, progress: Progress) -> RivalRoutes:
        trees, effort = lattice.trees(self._ends, progress), self.effort
        totals = lattice.totals(*trees)
        least = float(totals.min(initial=np.inf))
        is_close = np.isfinite(totals) & (totals <= (1 + NEARLY * effort.slack) * least)
        ways = lattice.ways(trees, totals, 1.1 * least, 1)
        doubtful, misfit = np.inf if ways else least, 0.0
        for limit in (2 * least, np.inf):
            ways = ways or lattice.ways(trees, totals, limit, 1)
        if ways:
            exact = self._lawful(ways).cost
            self._scale = min(self._scale, exact)
            self._metres = max(self._metres, np.hypot(*np.diff(ways[0][:, :2], axis=0).T).sum())
            low, high = sorted((least, exact))
            misfit = 1 - low / high if exact > NOTHING else 0.0
            ways = lattice.ways(trees, totals, (1 + effort.slack) * high, effort.rivals) or ways
        places = trees[0].states(np.flatnonzero(is_close))[:, :2]
        return RivalRoutes(ways, places, doubtful, misfit if misfit > MISPRICED else 0.0)

    def refiner(
        self, scale: float, seed: int = 0, closeness: int = 0, straightness: float = 0.1
    ) -> StateRefiner:
        """`straightness` is the tolerances that the length of a trip is worth."""
        cell, share = self._shape[0], CLOSER**closeness
        slight = self.effort.tolerance * scale
        resolution = resolution_for(
            3 * cell * share**0.6, share * 0.03 * cell, share * 0.1 * slight
        )
        if body := self._dynamics.body * share:  # it is slow to test, and has no narrow seen spans
            narrowest = max(resolution.narrowest, body)
            resolution = resolution._replace(narrowest=narrowest, worth=np.inf, edge=1 / 32)
        slight = slight if slight < np.inf else 0.0
        floor = max(straightness * slight / self._metres, UNSEEN)
        costs = self._dynamics.step_costs(resolution, floor, not closeness)
        cusp = max(slight, 1e-4 * UNSEEN * self._metres)
        return StateRefiner(self._dynamics, self._ends, self._shape, costs, cusp, seed)

    def route(self, refined: RefinedTrip, closeness: int = 0) -> Route:
        """A loop or a shunt that saves next to nothing is cut out."""
        refiner = self.refiner(refined.cost, 0, closeness, straightness=1.0)
        trip = recombined(refiner, ways=[refined.trip]).trip
        trip = refiner.thinned(trip, 0.1 * self.effort.tolerance)
        return self._dynamics.route(refiner.line(trip))

    def _lawful(self, ways: Sequence[Floats]) -> RefinedTrip:
        return recombined(self.refiner(self._scale), ways=ways)

    def _following(self, path: Route, height: float) -> Floats:
        """States along a path in plan, from and to those of the ends."""
        xy = subdivided(line_of(path), 4 * self._shape[0])
        # The last hair's breadth before an end may be within a wall's skin.
        xy = xy[np.append(True, np.hypot(*np.diff(xy, axis=0).T) > 1e-3)]
        states = self._dynamics.along(xy if len(xy) > 1 else xy + 1e-3 * np.eye(2), height)
        start, goal = self._ends
        return np.vstack([start.nearest(states[:1]), states, goal.nearest(states[-1:])])

    def _direct(self) -> list[Floats]:
        """Trips from end to end in one line, for where a lattice has no room for its moves."""
        first, last = self._guides[0][:1], self._guides[0][-1:]
        return [
            np.vstack([first, self._ends[1].nearest(self._dynamics.facing(first, last))]),
            np.vstack([self._ends[0].nearest(self._dynamics.facing(last, first)), last]),
        ]
