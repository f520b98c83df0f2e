"""Where a route parts from a path, and where it joins it again."""

import numpy as np

from ....compiling.jit import inner, kernel
from ....util.arrays import Floats
from ....util.geometry import norm
from ...domain.walls import Walls, is_clear

_STATION = 2  # the column of a path with the metres from its start


def divergence(
    walls: Walls, route: Floats, first: int, last: int, path: Floats, patience: int
) -> tuple[int, int, int, int]:
    """Widen the rows first to last to all those in which a route is apart from a path.

    Also returns the path's last node before them, or -1, and its first after, or its length.
    """
    return _divergence(walls, route, first, last, np.empty((len(path), 3)), path, patience)


@inner
def _reach(route: Floats, j: int) -> float:
    """How near row j must be to a path to have met it."""
    before, after = max(j - 2, 0), min(j + 2, len(route) - 1)
    return 0.1 * norm(route[after, 0] - route[before, 0], route[after, 1] - route[before, 1])


@inner
def _meeting(walls: Walls, route: Floats, j: int, path: Floats, ahead: int) -> tuple[int, float]:
    """The node of `path` to go on to, looking `ahead` 0 or 1, if row j has met it; else -1.

    Also a distance that all of the path keeps from that row.
    """
    x, y, reach = route[j, 0], route[j, 1], _reach(route, j)
    found = -1
    i = 0
    away = np.inf
    while i < len(path) - 1:
        ax, ay = path[i, 0] - x, path[i, 1] - y
        ex, ey = path[i + 1, 0] - path[i, 0], path[i + 1, 1] - path[i, 1]
        s = min(max(-(ax * ex + ay * ey) / (ex * ex + ey * ey + 1e-300), 0.0), 1.0)
        distance = norm(ax + s * ex, ay + s * ey)
        if distance <= reach:
            found, reach = i + ahead, distance
        # The path cannot come half as near in fewer metres than half its distance.
        away = min(away, 0.5 * distance)
        beyond, stride = path[i + 1, _STATION] + 0.5 * (distance - reach), 1
        while i + 2 * stride < len(path) and path[i + 2 * stride, _STATION] < beyond:
            stride *= 2
        i += stride
    has_met = found >= 0 and is_clear(walls, x, y, path[found, 0], path[found, 1])
    return found if has_met else -1, away


@inner
def _merge(
    walls: Walls, route: Floats, row: int, way: int, path: Floats, patience: int
) -> tuple[int, int]:
    """The first row past `row` at which a route has met a path, and the node to go on to or -1.

    It must be with the path still `patience` rows on, for near a fork the two are close too.
    """
    ahead = int(way > 0)
    last = len(route) - 1
    away = 0.0
    while 0 <= row + way <= last:
        row += way
        away -= norm(route[row, 0] - route[row - way, 0], route[row, 1] - route[row - way, 1])
        if away > _reach(route, row):
            continue
        node, away = _meeting(walls, route, row, path, ahead)
        for more in range(patience if node >= 0 else 0, 0, -6):
            later = min(max(row + way * more, 0), last)
            if _meeting(walls, route, later, path, ahead)[0] < 0:
                row = later
                node = -1
                away = 0.0
                break
        if node >= 0:
            return row, node
    return row, -1


@kernel
def _divergence(
    walls: Walls, route: Floats, first: int, last: int, path: Floats, xy: Floats, patience: int
) -> tuple[int, int, int, int]:
    station = 0.0
    for i in range(len(xy)):
        station += norm(xy[i, 0] - xy[max(i - 1, 0), 0], xy[i, 1] - xy[max(i - 1, 0), 1])
        path[i, 0], path[i, 1], path[i, _STATION] = xy[i, 0], xy[i, 1], station
    first, leave = _merge(walls, route, first, -1, path, patience)
    last, rejoin = _merge(walls, route, last, 1, path, patience)
    return first, last, leave, rejoin if rejoin >= 0 else len(path)
