"""How large mesh cells may be, and the points and pieces of line that follow from it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import inner, kernel
from ..planar import norm
from ..sensing.evaluate import length_scale, nearest_sensors
from ..sensing.tree import Network
from .grid import Grid, between, nearest, rows_between
from .walls import Walls, first_hit, is_free

_SPREAD = 0.6  # cells grow by this much for each metre from a focus


class Sizing(NamedTuple):
    grading: float  # cell size over the intensity's length scale
    largest: float  # metres
    smallest: float
    # Cells stop shrinking toward a sensor at this share of the room there is to pass it by.
    berth: float
    focus: Grid  # points (x, y, x, y, size) near which cells are smaller


@inner
def _room(walls: Walls, x: float, y: float, most: float) -> float:
    """The width of the free space at a point, up to `most`."""
    room = most
    for ux, uy in ((1.0, 0.0), (0.0, 1.0), (0.7071, 0.7071), (0.7071, -0.7071)):
        ahead = first_hit(walls, x, y, most * ux, most * uy)[0]
        behind = first_hit(walls, x, y, -most * ux, -most * uy)[0]
        room = min(room, most * (ahead + behind))
    return room


@inner
def _too_large(
    network: Network, walls: Walls, sizing: Sizing, x: float, y: float, size: float
) -> bool:
    if size > sizing.largest or size < sizing.smallest:
        return size > sizing.largest
    focus, reach = sizing.focus, size / _SPREAD
    for row in rows_between(focus, y, y, reach):
        for k in between(focus, row, x, x, reach):
            i = focus.members[k]
            distance = norm(focus.items[i, 0] - x, focus.items[i, 1] - y)
            if size > focus.items[i, 4] and distance < reach:
                return True
    closest, second = nearest_sensors(network, x, y)
    if closest == np.inf:
        return False
    # The distance from a sensor at which this size would do
    fitting = size * closest / (sizing.grading * length_scale(network, x, y, closest))
    if fitting <= closest:
        return False
    needed = fitting / sizing.berth
    return second < needed or (is_free(walls, x, y) and _room(walls, x, y, needed) < needed)


@kernel
def scatter(
    network: Network, walls: Walls, sizing: Sizing, stack: Floats, count: int, out: Floats
) -> int:
    """Rows (x, y, size): the free centres of a quadtree grown from `count` squares on `stack`."""
    found = 0
    while count:
        count -= 1
        x, y, size = stack[count, 0], stack[count, 1], stack[count, 2]
        free = is_free(walls, x, y)
        if not free and nearest(walls.grid, x, y, 0.71 * size) < 0:
            continue
        if _too_large(network, walls, sizing, x, y, size):
            for quarter in range(4):
                stack[count, 0] = x + (0.25 if quarter & 1 else -0.25) * size
                stack[count, 1] = y + (0.25 if quarter & 2 else -0.25) * size
                stack[count, 2] = 0.5 * size
                count += 1
        elif free:
            if found == len(out):
                return -1
            out[found, 0], out[found, 1], out[found, 2] = x, y, size
            found += 1
    return found


@kernel
def divide(
    network: Network, walls: Walls, sizing: Sizing, segments: Floats, share: float, out: Floats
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
            if _too_large(network, walls, sizing, px, py, width * length / share):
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


@kernel
def natural_sizes(network: Network, sizing: Sizing, xy: Floats, out: Floats) -> None:
    """The cell size that the intensity asks for at each point, however near a sensor it is."""
    for i in range(len(xy)):
        closest = nearest_sensors(network, xy[i, 0], xy[i, 1])[0]
        scale = length_scale(network, xy[i, 0], xy[i, 1], closest)
        out[i] = min(sizing.grading * scale, sizing.largest)
