"""The last millimetre, where a path passes behind a camera on a wall.

The view narrows to nothing at the camera, but the wall's skin keeps the path a few micrometres
out in it. The response is at its cap there, so that sliver can be much of the exposure. It is
smaller than the margin, and so beyond the reach of ordinary refinement.
"""

import numpy as np
import shapely

from ....model.cost import Cost
from ....util.arrays import Floats
from ....util.spatial_index import SpatialIndex
from .nodes import Objective, along_part, step_lengths
from .slide import Reach
from .stages import Refined, finish

_WINDOW = 30.0  # margins along the path, to either side of an apex


def past_apexes(
    cost: Cost, objective: Objective, corners: SpatialIndex, path: Floats, enough: float
) -> tuple[Floats, float]:
    """The path refined at each apex that adds over `enough`, and all that those still add."""
    margin, slivers = cost.metric.margin, 0.0
    line, reach = shapely.linestrings(path[:, :2]), _WINDOW * margin
    for apex in cost.apexes.geometries[np.sort(cost.apexes.query(line, "dwithin", margin / 2))]:
        station = line.project(apex)
        if not reach < station < line.length - reach:
            continue
        stations, cuts = np.cumsum([0, *step_lengths(path)]), [station - reach, station + reach]
        first, last = shapely.get_coordinates(shapely.line_interpolate_point(line, cuts))
        before, within, after = np.split(path[:, :2], np.searchsorted(stations, cuts))
        window = np.vstack([first, within, last])
        if cost.along(window) > enough:
            walls = objective.walls._replace(nudge=objective.walls.nudge / 100)
            within_window = along_part(objective, window, cut_first=True, cut_last=True)
            close = within_window._replace(metric=cost.close_metric, walls=walls)
            first = Refined(_as_path(window), np.inf, np.inf, Reach(0.75, margin))
            window = finish(close, corners, first, 1e-5).path[:, :2]
            line = shapely.linestrings(np.vstack([before, window, after]))
            path = _as_path(shapely.get_coordinates(line))
            slivers += cost.intensity.along(window)  # a wait at the camera's fence is no sliver
    return path, slivers


def _as_path(xy: Floats) -> Floats:
    return np.column_stack([xy, np.full(len(xy), -1.0)])
