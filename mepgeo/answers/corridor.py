"""What else is weak: the ground and the routes that are nearly as unwatched as the best."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np
import shapely

from .. import limits
from ..analysis.corridor import Difference, corridor_ground, distinct_routes, through_sampler
from ..analysis.question import Outcome, line_of, weakest
from ..errors import InputError
from ..gis import outputs
from ..gis.layer import Address
from ..gis.rasters import Grid, write_raster
from ..gis.sources import Source
from ..gis.vectors import features
from ..messages import distance, warn
from ..problem import Problem
from ..progress import Progress, part, silent
from ..site import Site
from ..solver.settings import Settings
from ..stopwatch import stopwatch
from .asking import Answer, Present, percent_over, route_table, warn_of_misses, whole_number

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

MOST_ROUTES = 50
_SEPARATION = 0.02  # of the best route's length


def corridor(
    site: Site,
    start: Source,
    goal: Source,
    *,
    within: float = 10.0,
    count: int = 3,
    difference: float = 30.0,
    separation: float | None = None,
    accuracy: str = "standard",
    progress: Progress | None = None,
) -> Corridor:
    """The ground `within` a percentage of the minimal exposure, and the `count` best routes.

    A route counts if `difference` percent of its length lies over `separation` metres from
    each better one. That is 2% of the best route's length unless given.
    """
    problem, settings = Problem.of(site._survey, goal, start), Settings(accuracy)
    return Corridor(problem, settings, within, count, difference, separation, progress or silent)


class Corridor(Answer):
    """The result of `corridor`.

    exposure: the least, from any start.
    routes: the routes that really differ, best first.
    polygon: one row, with the ground that is within the percentage.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        within: float,
        count: int,
        difference: float,
        separation: float | None,
        progress: Progress,
    ) -> None:
        within = limits.measure(within, "corridor's allowance (--within)", "percent")
        count = whole_number(count, "count of routes", 1, MOST_ROUTES)
        if (difference := limits.measure(difference, "difference", "percent")) >= 100:
            raise InputError(f"The difference must be under 100 percent, not {difference:g}.")
        if separation is not None:
            separation = limits.measure(separation, "separation")
        if settings.scheme is not None:
            warn("The fixed-step scheme is too coarse for a corridor, so the adaptive one is used.")
            settings = Settings(settings.accuracy)

        with stopwatch(progress):
            question, inward, own, _ = Present.of(problem, settings, part(progress, 0, 0.1))
            best = weakest(own)
            separation = separation or _SEPARATION * shapely.linestrings(line_of(best)).length
            rule = Difference(difference / 100, separation)
            routes = distinct_routes(question, inward, own, count, rule, part(progress, 0.1, 0.4))
            warn_of_misses([Outcome(weakest(routes), best.exposure)], lambda _: "The best route")
            routes.sort(key=lambda route: route.exposure)
            best, limit = routes[0], routes[0].exposure * (1 + within / 100)
            self._through = through_sampler(question, inward, best, part(progress, 0.4, 0.85))
            progress(0.85, "Outlining the corridor")
            self._ground = corridor_ground(question, self._through, limit, routes)
        if len(routes) < count:
            warn(
                f"Only {len(routes)} of the {count} routes asked for really differ: no other "
                f"spends {difference:g}% of its length over {distance(separation)} from them. "
                "To see closer variants, lower --difference or --separation."
            )

        self._problem, self._routes, frame = problem, routes, problem.survey.frame
        exposures = np.array([route.exposure for route in routes])
        apart = [100 * rule.apart(line_of(r), routes[:i]) for i, r in enumerate(routes) if i]
        self.exposure: float = best.exposure
        self.routes: GeoDataFrame = route_table(
            problem,
            routes,
            "route",
            {"rank": np.arange(len(routes)) + 1},
            excess_pct=percent_over(exposures, best.exposure),
            apart_pct=[np.nan, *apart],
        )
        columns = {"within_pct": [within], "exposure": [limit], "area_m2": [self._ground.area]}
        outline = frame.to_user(np.array([self._ground]))
        self.polygon: GeoDataFrame = features(columns, outline, frame.crs)

    def to_geotiff(
        self,
        path: str | os.PathLike[str],
        cell_size: float | None = None,
        *,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> None:
        """Write the least exposure of any route through each cell of `cell_size` metres."""
        problem = self._problem
        target = outputs.check_one("the raster", path, outputs.RASTER, problem.inputs, overwrite)
        grid = Grid.over(problem.scene.area, problem.survey.frame, cell_size)
        with outputs.Staging() as staging:
            self._write_raster(staging, target, grid, progress or silent)

    def _write_raster(
        self, staging: outputs.Staging, target: Address, grid: Grid, progress: Progress
    ) -> None:
        tags = self._problem.survey.tags() | {"minimal_exposure": self.exposure}
        sample = grid.to_the_edge(self._through)
        write_raster(staging, target, grid, sample, "corridor", tags, progress)

    def _map(self, title: str | None, credit: str | None) -> Figure:
        from .drawing import corridor_map

        within = float(self.polygon["within_pct"].iloc[0])
        return corridor_map(
            self._problem, self._through, self._ground, within, self._routes, title, credit
        )
