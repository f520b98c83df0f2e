"""From a start to its best path over terrain, and to the other routes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain, islice

import numpy as np
import shapely

from ...model.cost import UNSEEN
from ...model.route import NO_ROUTE, OK, Route
from ...util.arrays import Floats
from ...util.progress import Progress, part, silent
from ..domain.terminal import joined, trimmed
from ..grid.chains import along_path
from ..grid.graph import GraphMaker
from ..grid.steps import resolution_for
from ..grid.trees import PathEnd, Tree, turn_price
from ..grid.values import NOTHING
from ..planar.mesh.triangles import TIE
from .narrowing import BestRoute, best_ways
from .refine import Polished, Refiner

_APART = 2.0  # spacings of the first lattice, between routes that are refined separately
_UNDERESTIMATE = 0.01  # the share by which a sound graph may lie under the path's true exposure
_ROUGH = (
    0.08  # of the gap between a way's sampled and exact costs, by which it may be the wrong one
)
_LOOKS = 2
_ROUGHLY = 3e-3  # the tolerance at which routes are compared


class RouteFinder:
    """For one start."""

    def __init__(self, maker: GraphMaker, inward: Tree, start: PathEnd, goal: PathEnd) -> None:
        self._maker, self._inward, self._start, self._goal = maker, inward, start, goal

    def best(self, known: Sequence[Floats] = (), progress: Progress = silent) -> Route:
        """`known` are paths that may be good, though the lattice is too coarse to show them."""
        maker, effort, ends = self._maker, self._maker.effort, (self._start, self._goal)
        found = best_ways(maker, self._inward, ends, known, part(progress, 0, 0.5))
        known = [path for path in known if np.isfinite(maker.pricer(maker.cell).along(path).sum())]
        paths = [*(each.path for each in found[::-1]), *known, *self._straight()]
        costs = [maker.pricer(maker.cell).along(path).sum() for path in paths]
        if not np.isfinite(costs).any():
            return NO_ROUTE
        # The finest lattice chooses, unless an earlier way is clearly better as it stands.
        first = int(np.argmin(costs))
        first = 0 if costs[0] <= (1 + effort.allowance) * costs[first] else first
        best = self._refined(paths[first], effort.tolerance, part(progress, 0.5, 0.9))
        rivals = found[-1].rivals(_APART * maker.cell, effort.allowance) if found else iter(())
        # A coarser lattice may have had a way that the bands then lost.
        others = chain(
            islice(rivals, effort.rivals), paths[1 : len(found)] if effort.rivals else ()
        )
        others = chain(others, known)
        for rival in others if costs[first] > NOTHING else ():
            progress(0.9, "Refining the paths")
            best = self._with_detour(best, rival)
        route = self._checked(best)
        if not found:
            return route
        # The finest lattice tells how rough the ground is, and whether it promised a better route.
        value, rough = found[-1].value, abs(found[-1].exact - found[-1].value)
        unexplained = max(route.exposure - (1 + _UNDERESTIMATE) * value, 0) + _ROUGH * rough
        return route._replace(error=min(route.error + unexplained, route.exposure))

    def _checked(self, refined: Polished) -> Route:
        """The route, refined again with a closer look while it uses seen spans that were missed."""
        route, tolerance = self._scored(refined), self._maker.effort.tolerance
        for look in range(1, _LOOKS + 1):
            if route.exposure <= (1 + tolerance) * refined.cost:
                break
            refined = self._refined(refined.xy, tolerance, look=look)
            route = min(route, self._scored(refined), key=lambda each: each.exposure)
        return route

    def others(self, slack: float, most: int, wanted: Callable[[Floats], bool]) -> list[Route]:
        """Up to `most` other locally best paths within a share `slack` of the best, in order."""
        maker = self._maker
        way = BestRoute.of(maker, self._inward, self._start, slack + maker.effort.slack)
        rivals = way.rivals(2 * _APART * maker.cell, np.inf) if way else iter(())
        chosen = islice(filter(wanted, islice(rivals, 60 * most)), min(most, max(3, most // 4)))
        found = (self._refined(path, maker.effort.tolerance) for path in chosen)
        return sorted(map(self._checked, found), key=lambda route: route.exposure)

    def _straight(self) -> list[Floats]:
        """The step between ends that are so close that no node need lie between them."""
        lines = [end.segments.reshape(-1, 2, 2) for end in (self._start, self._goal)]
        if not all(map(len, lines)):
            return []
        link = shapely.shortest_line(*(shapely.multilinestrings(each) for each in lines))
        return [shapely.get_coordinates(link)] if link.length < 8 * self._maker.cell else []

    def _refined(
        self, xy: Floats, tolerance: float, progress: Progress = silent, look: int = 0
    ) -> Polished:
        space, ends = self._maker.space, (self._start.segments, self._goal.segments)

        def trim(path: Floats) -> Floats:
            return trimmed(space, np.column_stack([path, np.full(len(path), -1.0)]), *ends)[:, :2]

        refined = refiner_for(self._maker, xy, ends, look).refined(trim(xy), tolerance, progress)
        return refined._replace(xy=trim(refined.xy))

    def _with_detour(self, best: Polished, rival: Floats) -> Polished:
        """The path with each part of a rival that leaves it, where that is better."""
        maker, line = self._maker, shapely.linestrings(best.xy)
        rival = along_path(rival, 4 * maker.cell).xy
        shapely.prepare(line)
        away = ~shapely.dwithin(line, shapely.points(rival), maker.cell / 2)
        gaps = shapely.distance(line, shapely.points(rival[away]))
        if not (gaps > maker.cell).any():
            return best
        far = int(np.flatnonzero(away)[gaps.argmax()])
        met = np.flatnonzero(~away)
        first, last = met[met < far].max(initial=-1), met[met > far].min(initial=len(rival))
        stations = np.append(0, np.cumsum(np.hypot(*np.diff(best.xy, axis=0).T)))
        leaves, joins = line.project(shapely.points(rival[[first, last % len(rival)]]))
        reach = 4 * maker.cell
        head = int(np.searchsorted(stations, leaves - reach).clip(1)) if first >= 0 else 0
        tail = min(int(np.searchsorted(stations, joins + reach)), len(stations) - 1)
        tail = tail if last < len(rival) else len(stations)
        if head > tail:
            return best
        ours = slice(max(head - 1, 0), tail + 1)
        before = best.xy[ours][stations[ours] < leaves][: None if head else 0]
        after = best.xy[ours][stations[ours] > joins][: None if last < len(rival) else 0]
        meets = shapely.get_coordinates(line.interpolate([leaves, joins]))
        parts = [before, meets[: int(first >= 0)], rival[max(first, 0) : last + 1]]
        detour = np.vstack([*parts, meets[1 : 1 + (last < len(rival))], after])
        ends = (
            np.tile(detour[:1], 2) if head else self._start.segments,
            np.tile(detour[-1:], 2) if last < len(rival) else self._goal.segments,
        )
        refiner = refiner_for(maker, best.xy, ends)
        to_beat = refiner.cost_of(best.xy[ours])
        if to_beat < 20 * maker.effort.tolerance * best.cost:
            return best
        new = refiner.refined(detour, _ROUGHLY, rounds=2)
        if new.cost < to_beat * (1 + _ROUGHLY):
            new = refiner.refined(new.xy, maker.effort.tolerance)
        if new.cost >= to_beat:
            return best
        xy = np.vstack([best.xy[: ours.start], new.xy, best.xy[ours.stop :]])
        return best._replace(xy=xy, cost=best.cost + new.cost - to_beat)

    def _scored(self, refined: Polished) -> Route:
        maker = self._maker
        maker.space.check_path(refined.xy)
        xy = joined(maker.space, refined.xy, self._start.shape, self._goal.shape)
        exposure = maker.scene.cost.along(xy)
        error = refined.left + maker.effort.allowance * exposure
        return Route(xy, exposure, min(error, exposure), OK)


def refiner_for(
    maker: GraphMaker, xy: Floats, ends: tuple[Floats, Floats], look: int = 0
) -> Refiner:
    """For paths that are about as exposed as this one. Each further `look` is closer."""
    pricer, effort = maker.pricer(maker.cell), maker.effort
    costs = pricer.along(xy)
    cost = costs[np.isfinite(costs)].sum()
    # A path learns to use whatever is overlooked.
    share = 0.2**look
    resolution = resolution_for(
        maker.cell / 1.5,
        share * effort.narrowest * maker.cell,
        share * 0.1 * effort.tolerance * cost,
    )
    pricer = pricer._replace(
        resolution=resolution, metric=maker.scene.terrain_metric.for_search(hasty=not look)
    )
    time = maker.metric.slopes.paces(xy) @ np.hypot(*np.diff(xy, axis=0).T)
    floor, price = UNSEEN + TIE * cost / maker.space.size, turn_price(maker)
    return Refiner(pricer._replace(floor=floor), ends, (price, price * cost / (time or 1.0)))
