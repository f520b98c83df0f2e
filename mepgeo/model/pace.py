"""Zones and fences as kernels see them. Times are in metres at full speed.

The pace is the time that a metre takes: 1 on open ground, and 2 at half speed.
"""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import by_reference, inline, inner, kernel
from ..util.arrays import Floats
from ..util.geometry import meets, norm
from ..util.spatial_index import SpatialIndex, along, build_index, column_of, row_of, rows_between
from .ground import LAST_LEFT, LAST_RIGHT, LEFT, RIGHT, Fences, Zones

_Step = tuple[float, float, float, float]  # x, y, dx, dy
_Point = tuple[float, float]

TOUCH = 1e-6  # metres from a fence within which a solver's step is charged for crossing it
NO_TOLLS = np.empty((0, 2))


@by_reference
class Ground(NamedTuple):
    """The edges of the zones and then of the fences, with paces and delays for their columns."""

    grid: SpatialIndex
    zone_edges: int
    even: Floats  # the pace in each cell of the grid; NaN if an edge of a zone may meet it
    backward: bool  # steps are given from their end to their beginning
    tolls: Floats  # of each edge of a fence, from its left and its right; empty if all are 0


def build_ground(zones: Zones, fences: Fences, speed: float, backward: bool) -> Ground:
    paces = np.column_stack([zones.edges[:, :LEFT], np.tile(1 / zones.edges[:, LEFT:], 2)])
    delays = np.column_stack([fences.edges[:, :LEFT], speed * fences.edges[:, LEFT:]])
    grid = build_index(np.vstack([paces, delays]))
    ground = Ground(grid, len(zones), np.full(len(grid.first) - 1, np.nan), backward, NO_TOLLS)
    if len(zones):
        _fill_even(ground)
    return ground


@inner
def pace_at(ground: Ground, x: float, y: float) -> float:
    """The pace on this side of the first edge due east."""
    grid, rows = ground.grid, ground.grid.items
    y += 1.37e-10  # so that the ray passes through no corner
    if not 0.0 <= (y - grid.south) * grid.per_metre < grid.rows or x < grid.west:
        return 1.0
    base, closest, pace = row_of(grid, y) * grid.columns, np.inf, 1.0
    for column in range(column_of(grid, x), grid.columns):
        if closest == np.inf and ground.even[base + column] > 0.0:
            return ground.even[base + column]
        for k in range(grid.first[base + column], grid.first[base + column + 1]):
            i = grid.members[k]
            t = meets(rows, i, x, y, 1.0, 0.0) if i < ground.zone_edges else np.inf
            if 0.0 <= t < closest:
                closest, pace = t, rows[i, LEFT if rows[i, 3] > rows[i, 1] else RIGHT]
        if x + closest < grid.west + (column + 1) / grid.per_metre:
            break
    return pace


@kernel
def _fill_even(ground: Ground) -> None:
    grid = ground.grid
    for cell in range(len(ground.even) - 1, -1, -1):
        plain = True
        for k in range(grid.first[cell], grid.first[cell + 1]):
            plain &= grid.members[k] >= ground.zone_edges
        if plain:
            x = grid.west + (cell % grid.columns + 0.5) / grid.per_metre
            y = grid.south + (cell // grid.columns + 0.5137) / grid.per_metre
            ground.even[cell] = pace_at(ground, x, y)


@kernel
def paces(ground: Ground, xy: Floats, out: Floats) -> None:
    for i in range(len(xy)):
        out[i] = pace_at(ground, xy[i, 0], xy[i, 1])


@inline
def _touches(rows: Floats, i: int, x: float, y: float, dx: float, dy: float) -> float:
    """The fraction of a step at which it crosses or touches edge i, or infinity.

    A node on a fence is charged on both of its steps. So no rounding lets a path through free.
    """
    ex, ey = rows[i, 2] - rows[i, 0], rows[i, 3] - rows[i, 1]
    length, ox, oy = norm(ex, ey), x - rows[i, 0], y - rows[i, 1]
    before, change = (ex * oy - ey * ox) / length, (ex * dy - ey * dx) / length
    if min(before, before + change) > TOUCH or max(before, before + change) < -TOUCH:
        return np.inf
    t = min(max(-before / change, 0.0), 1.0) if change else 0.5
    station = ((ox + t * dx) * ex + (oy + t * dy) * ey) / length
    return t if -TOUCH <= station <= length + TOUCH else np.inf


@inner
def edges_met(ground: Ground, x: float, y: float, dx: float, dy: float, found: Floats) -> int:
    """Fill `found` with rows (t, edge) along a step, in order. Returns their count, or -1."""
    grid, count = ground.grid, 0
    for row in rows_between(grid, y, y + dy, TOUCH):
        for k in along(grid, row, x, y, dx, dy, TOUCH):
            i = grid.members[k]
            if i < ground.zone_edges:
                t = meets(grid.items, i, x, y, dx, dy)
            else:
                t = _touches(grid.items, i, x, y, dx, dy)
            if not 0.0 <= t <= 1.0:
                continue
            place = count
            while place and (found[place - 1, 0], found[place - 1, 1]) > (t, float(i)):
                place -= 1
            if place and found[place - 1, 1] == i:  # it is listed in several cells
                continue
            if count == len(found):
                return -1
            for j in range(count, place, -1):
                found[j, 0], found[j, 1] = found[j - 1, 0], found[j - 1, 1]
            found[place, 0], found[place, 1] = t, i
            count += 1
    return count


@inner
def delay_at(
    ground: Ground, i: int, x: float, y: float, dx: float, dy: float
) -> tuple[float, float, float]:
    """The delay of crossing edge i of a fence at a point, and a point on the side of approach."""
    rows = ground.grid.items
    ex, ey = rows[i, 2] - rows[i, 0], rows[i, 3] - rows[i, 1]
    length = norm(ex, ey)
    station = ((x - rows[i, 0]) * ex + (y - rows[i, 1]) * ey) / length
    share = min(max(station / length, 0.0), 1.0)
    from_left = (ex * dy < ey * dx) != ground.backward
    first, last = (
        rows[i, LEFT if from_left else RIGHT],
        rows[i, LAST_LEFT if from_left else LAST_RIGHT],
    )
    # At a corner, the point must not fall behind the next piece of the fence.
    ahead = min(max(station, 8.0 * TOUCH), length - 8.0 * TOUCH) / length
    ahead = ahead if length > 16.0 * TOUCH else 0.5
    aside = (TOUCH if from_left else -TOUCH) / length
    return (
        first + share * (last - first),
        rows[i, 0] + ahead * ex - aside * ey,
        rows[i, 1] + ahead * ey + aside * ex,
    )


@inline
def cut(ground: Ground, step: _Step, met: Floats) -> int:
    """Count the pieces into which zones and fences cut a step. It is 0 if `met` is too short."""
    x, y, dx, dy = step
    return 1 + edges_met(ground, x, y, dx, dy, met) if len(ground.grid.items) else 1


@inline
def piece_of(
    ground: Ground, step: _Step, met: Floats, pieces: int, k: int
) -> tuple[float, float, float, int]:
    """The shares of the step at the ends of piece k, its pace, and the fence after it or -1."""
    x, y, dx, dy = step
    low = met[k - 1, 0] if k else 0.0
    high, edge = (met[k, 0], int(met[k, 1])) if k + 1 < pieces else (1.0, -1)
    middle = 0.5 * (low + high)
    pace = pace_at(ground, x + middle * dx, y + middle * dy) if ground.zone_edges else 1.0
    return low, high, pace, edge if edge >= ground.zone_edges else -1


@inner
def wait_at(ground: Ground, fence: int, step: _Step, t: float) -> tuple[float, _Point, _Point]:
    """The delay where a step meets a fence, and a point a hair to either side along that fence.

    The wait has the greater intensity of the two. So no path waits on the very edge of a view,
    where rounding would decide its exposure.
    """
    rows = ground.grid.items
    x, y, dx, dy = step
    delay, x, y = delay_at(ground, fence, x + t * dx, y + t * dy, dx, dy)
    ex, ey = rows[fence, 2] - rows[fence, 0], rows[fence, 3] - rows[fence, 1]
    share = 4.0 * TOUCH / norm(ex, ey)
    return delay, (x - share * ex, y - share * ey), (x + share * ex, y + share * ey)


@inline
def toll_at(ground: Ground, fence: int, step: _Step) -> float:
    """The exposure that detectors add where a step meets a fence."""
    if not len(ground.tolls):
        return 0.0
    rows = ground.grid.items
    ex, ey = rows[fence, 2] - rows[fence, 0], rows[fence, 3] - rows[fence, 1]
    from_left = (ex * step[3] < ey * step[2]) != ground.backward
    return ground.tolls[fence - ground.zone_edges, 0 if from_left else 1]


@inner
def tolls_along(ground: Ground, step: _Step, met: Floats) -> float:
    """Those of all the fences that a step meets. One of no length meets none."""
    total = 0.0
    for k in range(cut(ground, step, met) - 1 if len(ground.tolls) and (step[2] or step[3]) else 0):
        if met[k, 1] >= ground.zone_edges:
            total += toll_at(ground, int(met[k, 1]), step)
    return total


@kernel
def polyline_edges(ground: Ground, xy: Floats, out: Floats) -> int:
    """Rows (step, t, edge, 1 from the left, delay, x and y of approach), perhaps with repeats.

    Each point is given a side of each line by one expression, so a vertex that lies on a fence
    makes one crossing, and not two or none.
    """
    grid, rows, count = ground.grid, ground.grid.items, 0
    for step in range(len(xy) - 1):
        x, y, x1, y1 = xy[step, 0], xy[step, 1], xy[step + 1, 0], xy[step + 1, 1]
        dx, dy = x1 - x, y1 - y
        for row in rows_between(grid, y, y1, TOUCH):
            for k in along(grid, row, x, y, dx, dy, TOUCH):
                i = grid.members[k]
                ax, ay, bx, by = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
                before = (bx - ax) * (y - ay) - (by - ay) * (x - ax)
                after = (bx - ax) * (y1 - ay) - (by - ay) * (x1 - ax)
                if (before > 0.0) == (after > 0.0):
                    continue
                if (dx * (ay - y) > dy * (ax - x)) == (dx * (by - y) > dy * (bx - x)):
                    continue
                if count == len(out):
                    return -1
                t = before / (before - after)
                delay, px, py = delay_at(ground, i, x + t * dx, y + t * dy, dx, dy)
                out[count, 0], out[count, 1], out[count, 2] = step, t, i
                out[count, 3], out[count, 4] = before > 0.0, delay
                out[count, 5], out[count, 6] = px, py
                count += 1
    return count
