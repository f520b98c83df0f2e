"""How large mesh cells may be, and the points and pieces of line that follow from it."""

from typing import NamedTuple

import numpy as np

from ....compiling.jit import by_reference, collect, inner, kernel
from ....model.cost import (
    UNSEEN,
    Cost,
    Metric,
    crease,
    crossing_list,
    holds_saddle,
    intensity_and_scale,
    is_near_top,
    nearest_sensors,
    scale_at,
    to_jump,
    two_strongest,
)
from ....parallel.threads import each
from ....util.arrays import Floats
from ....util.geometry import foot, norm
from ....util.spatial_index import SpatialIndex, between, build_index, nearest, rows_between
from ...domain.walls import REFLEX, Walls, faces, is_free, way_round

_SPREAD = 0.6  # cells grow by this much for each metre from a focus
_STEEP = 0.25  # a length scale under this share of the nearest sensor's distance is a steep slope
_LINES_AT_ONCE = 4096
_IN_FOOTPRINT = 0.4  # the length scale within a sensor's reach, as a share of that reach


@by_reference
class Sizing(NamedTuple):
    grading: float  # cell size over the intensity's length scale
    largest: float  # metres
    smallest: float
    # Cells stop shrinking toward a sensor at this share of the room there is to pass it by.
    gap_share: float
    focus: SpatialIndex  # squares (x0, y0, x1, y1, size) in and near whose discs cells are smaller


def footprint_focus(cost: Cost, sizing: Sizing) -> Floats:
    """Rows for `Sizing.focus` about each sensor that could lie unnoticed within one cell."""
    centre, radius = cost.footprints()
    size = _IN_FOOTPRINT * sizing.grading * radius
    return np.hstack([centre - radius, centre + radius, size])[size[:, 0] < sizing.largest]


@inner
def _is_narrow(walls: Walls, x: float, y: float, width: float) -> bool:
    """Whether two walls with a way between them are together less than `width` from a point."""
    grid, rows = walls.grid, walls.grid.items
    i = nearest(grid, x, y, 0.5 * width)
    if i < 0:
        return False
    ax, ay, reach = foot(rows, i, x, y)
    reach = width - reach
    for row in rows_between(grid, y, y, reach):
        for k in between(grid, row, x, x, reach):
            j = grid.members[k]
            bx, by, distance = foot(rows, j, x, y)
            if distance >= reach or not faces(walls, j, x, y):
                continue
            if way_round(walls, i, ax, ay, j, bx, by) > 3.0 * norm(bx - ax, by - ay) + width:
                return True
    return False


@inner
def _may_hold_saddle(
    metric: Metric, walls: Walls, x: float, y: float, size: float, distance: float
) -> bool:
    """Whether a path might reach its highest intensity in a cell on a steep slope.

    Nearly all its exposure comes from such places: the saddle of a valley between two sensors,
    a stretch of wall that faces a sensor, and a corner. Elsewhere a slope needs no detail.
    """
    strongest = two_strongest(metric.sensing, x, y)[0]
    if holds_saddle(metric.sensing, strongest, x, y, size, distance):
        return True
    _, ax, ay = strongest
    grid, rows = walls.grid, walls.grid.items
    for row in rows_between(grid, y, y, size):
        for k in between(grid, row, x, x, size):
            i = grid.members[k]
            if rows[i, REFLEX] and norm(rows[i, 0] - x, rows[i, 1] - y) < size:
                return True
            ex, ey = rows[i, 2] - rows[i, 0], rows[i, 3] - rows[i, 1]
            along, across = (ax * ex + ay * ey) / norm(ex, ey), (ay * ex - ax * ey) / norm(ex, ey)
            if foot(rows, i, x, y)[2] < size and is_near_top(abs(along), across, size, distance):
                return True
    return False


@inner
def _too_large(
    metric: Metric, walls: Walls, sizing: Sizing, x: float, y: float, size: float
) -> bool:
    if size > sizing.largest or size < sizing.smallest:
        return size > sizing.largest
    focus, reach = sizing.focus, size / _SPREAD
    for row in rows_between(focus, y, y, reach):
        for k in between(focus, row, x, x, reach):
            square = focus.items[focus.members[k]]
            radius = 0.5 * (square[2] - square[0])
            distance = norm(square[0] + radius - x, square[1] + radius - y) - radius
            if size > square[4] and distance < (0.5 * size if radius else reach):
                return True
    closest, second = nearest_sensors(metric.sensing, x, y)
    if closest == np.inf:
        return False
    scale = min(intensity_and_scale(metric.sensing, x, y, UNSEEN)[1], 1.5 * closest)
    steep = scale < _STEEP * closest and size > sizing.grading * scale
    if steep and _may_hold_saddle(metric, walls, x, y, size, closest):
        return True
    # The distance from a sensor at which this size would do
    fitting = size * closest / (sizing.grading * max(scale, _STEEP * closest))
    if fitting <= closest:
        return False
    needed = fitting / sizing.gap_share
    room = min(second, 16.0 * sizing.largest)
    return room < needed or (is_free(walls, x, y) and _is_narrow(walls, x, y, needed))


@inner
def _onto_crease(metric: Metric, x: float, y: float, size: float) -> tuple[float, float]:
    """A cell's centre, moved along one axis onto a crease of `max` if the cell holds one.

    The best paths run in these creases, and only edges that follow them can show how low they are.
    """
    px, py = x, y
    gap, gx, gy = crease(metric.sensing, x, y)
    eastward = abs(gx) > abs(gy)
    for _ in range(2):
        px, py = (px - gap / gx, py) if eastward else (px, py - gap / gy)
        if not abs(px - x) + abs(py - y) < 0.6 * size:
            return x, y
        gap, gx, gy = crease(metric.sensing, px, py)
    return px, py


@kernel
def scatter(
    metric: Metric, walls: Walls, sizing: Sizing, stack: Floats, count: int, out: Floats
) -> int:
    """Rows (x, y, size): the free centres of a quadtree grown from `count` squares on `stack`."""
    found = 0
    while count:
        count -= 1
        x, y, size = stack[count, 0], stack[count, 1], stack[count, 2]
        free = is_free(walls, x, y)
        if not free and nearest(walls.grid, x, y, 0.71 * size) < 0:
            continue
        if _too_large(metric, walls, sizing, x, y, size):
            for quarter in range(4):
                stack[count, 0] = x + (0.25 if quarter & 1 else -0.25) * size
                stack[count, 1] = y + (0.25 if quarter & 2 else -0.25) * size
                stack[count, 2] = 0.5 * size
                count += 1
        elif free:
            if found == len(out):
                return -1
            if metric.has_creases:
                x, y = _onto_crease(metric, x, y, size)
            out[found, 0], out[found, 1], out[found, 2] = x, y, size
            found += 1
    return found


@kernel
def divide(
    metric: Metric, walls: Walls, sizing: Sizing, segments: Floats, share: float, out: Floats
) -> int:
    """Rows (x0, y0, x1, y1, segment): the segments halved until they fit `share` of a cell."""
    found = 0
    for i in range(len(segments)):
        x, y = segments[i, 0], segments[i, 1]
        dx, dy = segments[i, 2] - x, segments[i, 3] - y
        length = norm(dx, dy)
        # Sizes are asked for on the left, which for a wall is the free side.
        aside = walls.nudge / length if length else 0.0
        low, width = 0.0, 1.0
        while low < 1.0:
            t = low + 0.5 * width
            px, py = x + t * dx - aside * dy, y + t * dy + aside * dx
            if _too_large(metric, walls, sizing, px, py, width * length / share):
                width *= 0.5
                continue
            if found == len(out):
                return -1
            out[found, 0], out[found, 1], out[found, 4] = x + low * dx, y + low * dy, i
            low += width
            out[found, 2] = x + low * dx if low < 1.0 else segments[i, 2]
            out[found, 3] = y + low * dy if low < 1.0 else segments[i, 3]
            found += 1
            while low < 1.0 and low % (2.0 * width) == 0.0:
                width *= 2.0
    return found


@inner
def natural_size(metric: Metric, sizing: Sizing, x: float, y: float) -> float:
    """The cell size that the intensity asks for at a point, however near a sensor it is."""
    size = sizing.grading * scale_at(metric.sensing, x, y, UNSEEN)
    return min(max(size, sizing.smallest), sizing.largest)


@kernel
def focus_sizes(
    metric: Metric, sizing: Sizing, xy: Floats, cones: int, found: Floats, out: Floats
) -> None:
    """The cell size at each point. The field is a cone at the first few, which needs more."""
    for i in range(len(xy)):
        out[i] = natural_size(metric, sizing, xy[i, 0], xy[i, 1])
        if i < cones:
            out[i] = to_jump(metric, xy[i, 0], xy[i, 1], out[i] / 8.0, found)


def focused(metric: Metric, sizing: Sizing, xy: Floats, cones: int = 0) -> Sizing:
    """The same sizes, but with the intensity resolved in full at some more points."""
    sizes = np.empty(len(xy))
    focus_sizes(metric, sizing, xy, cones, crossing_list(), sizes)
    rows = np.vstack([np.column_stack([xy, xy, sizes]), sizing.focus.items])
    return sizing._replace(focus=build_index(rows, boxes=True))


def pieces(
    metric: Metric, walls: Walls, sizing: Sizing, segments: Floats, share: float = 1.0
) -> Floats:
    """Rows (x0, y0, x1, y1, segment) of segments cut to `share` of the cell size."""
    segments = np.ascontiguousarray(segments[:, :4])

    def cut(first: int) -> Floats:
        some = segments[first : first + _LINES_AT_ONCE]
        rows = collect(divide, 16 * len(some) + 2000, 5, metric, walls, sizing, some, share)
        rows[:, 4] += first
        return rows

    return np.concatenate([*each(cut, range(0, len(segments) or 1, _LINES_AT_ONCE))])
