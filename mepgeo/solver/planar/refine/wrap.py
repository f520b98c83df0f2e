"""Keeping a moved step out of the obstacles, by wrapping it around the corners that it swept."""

from ....compiling.jit import inner
from ....util.arrays import Floats
from ....util.spatial_index import between, rows_between
from ...domain.walls import OFF_X, OFF_Y, REFLEX, Walls, is_clear
from .nodes import put

Step = tuple[float, float, float, float]


@inner
def _side(step: Step, x: float, y: float) -> float:
    return (step[2] - step[0]) * (y - step[1]) - (step[3] - step[1]) * (x - step[0])


@inner
def _is_swept(old: Step, new: Step, x: float, y: float) -> bool:
    """Whether the point is inside the four-sided figure between two steps."""
    inside = False
    for side in (old, (old[2], old[3], new[2], new[3]), new, (old[0], old[1], new[0], new[1])):
        if (side[1] > y) != (side[3] > y):
            inside ^= (_side(side, x, y) > 0.0) == (side[3] > side[1])
    return inside


@inner
def _worst_corner(walls: Walls, old: Step, new: Step, part: Step) -> int:
    """Of the swept corners, the one that reflex farthest across a part of the new step."""
    grid, rows = walls.grid, walls.grid.items
    west, east = min(old[0], old[2], new[0], new[2]), max(old[0], old[2], new[0], new[2])
    south, north = min(old[1], old[3], new[1], new[3]), max(old[1], old[3], new[1], new[3])
    worst, depth = -1, 0.0
    for row in rows_between(grid, south, north, 0.0):
        for k in between(grid, row, west, east, 0.0):
            i = grid.members[k]
            x, y = rows[i, 0], rows[i, 1]
            side = _side(part, x, y)
            if rows[i, REFLEX] and abs(side) > depth and side * _side(new, x, y) > 0.0:
                off = (rows[i, OFF_X], rows[i, OFF_Y])
                if off != part[:2] and off != part[2:] and _is_swept(old, new, x, y):
                    worst, depth = i, abs(side)
    return worst


@inner
def wrap(walls: Walls, old: Step, new: Step, out: Floats, count: int) -> int:
    """Add to the path in out[:count], which ends where `new` begins, the corners to pass.

    Returns the new count, or -1 if no clear way was found. The end of `out` is scratch.
    """
    top = len(out) - 1
    put(out, top, new[2], new[3], -1.0)
    for _ in range(400):
        part = (out[count - 1, 0], out[count - 1, 1], out[top, 0], out[top, 1])
        if is_clear(walls, part[0], part[1], part[2], part[3]):
            if top == len(out) - 1:
                return count
            put(out, count, out[top, 0], out[top, 1], out[top, 2])
            count, top = count + 1, top + 1
        else:
            corner = _worst_corner(walls, old, new, part)
            top -= 1
            if corner < 0 or top <= count:
                break
            put(out, top, walls.grid.items[corner, OFF_X], walls.grid.items[corner, OFF_Y], corner)
    return -1
