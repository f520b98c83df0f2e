"""A uniform grid over segments or boxes, for use inside kernels."""

import math
from typing import NamedTuple

import numpy as np

from ..compiling.jit import by_reference, inline, kernel, short_kernel
from .arrays import Flags, Floats, Ints
from .geometry import foot, meets

_BORDER = 1e-3  # metres, so that a grid over one point or one line has an area


@by_reference
class SpatialIndex(NamedTuple):
    """The items that meet cell c are members[first[c]:first[c + 1]]; cells run along rows."""

    items: Floats  # rows that begin x0, y0, x1, y1
    first: Ints
    members: Ints
    west: float
    south: float
    per_metre: float
    columns: int
    rows: int


def build_index(items: Floats, boxes: bool = False) -> SpatialIndex:
    """A grid that spans the items, and no empty ground around them."""
    items = np.ascontiguousarray(items, float)
    west, south, east, north = _bounds(items)
    cells = max(16, len(items) // 2 if boxes else 2 * len(items))
    size = max(math.sqrt((east - west) * (north - south) / cells), (east - west) / cells)
    size = max(size, (north - south) / cells)
    columns, rows = int((east - west) / size) + 1, int((north - south) / size) + 1
    first = np.zeros(columns * rows + 1, np.int32)
    grid = SpatialIndex(items, first, first[:0], west, south, 1 / size, columns, rows)
    _enter(grid, boxes, False)
    np.cumsum(first, out=first)
    grid = grid._replace(members=np.empty(first[-1], np.int32))
    _enter(grid, boxes, True)
    return grid


@short_kernel
def _bounds(items: Floats) -> tuple[float, float, float, float]:
    west = east = items[0, 0] if len(items) else 0.0
    south = north = items[0, 1] if len(items) else 0.0
    for i in range(len(items)):
        west, east = min(west, items[i, 0], items[i, 2]), max(east, items[i, 0], items[i, 2])
        south, north = min(south, items[i, 1], items[i, 3]), max(north, items[i, 1], items[i, 3])
    return west - _BORDER, south - _BORDER, east + _BORDER, north + _BORDER


@inline
def column_of(grid: SpatialIndex, x: float) -> int:
    return int(min(max((x - grid.west) * grid.per_metre, 0.0), grid.columns - 1.0))


@inline
def row_of(grid: SpatialIndex, y: float) -> int:
    return int(min(max((y - grid.south) * grid.per_metre, 0.0), grid.rows - 1.0))


@inline
def rows_between(grid: SpatialIndex, y0: float, y1: float, pad: float) -> range:
    return range(row_of(grid, min(y0, y1) - pad), row_of(grid, max(y0, y1) + pad) + 1)


@inline
def _cells_between(
    grid: SpatialIndex, row: int, x0: float, x1: float, pad: float
) -> tuple[int, int]:
    base = row * grid.columns
    return base + column_of(grid, min(x0, x1) - pad), base + column_of(grid, max(x0, x1) + pad) + 1


@inline
def _cells_along(
    grid: SpatialIndex, row: int, x: float, y: float, dx: float, dy: float, pad: float
) -> tuple[int, int]:
    size = 1.0 / grid.per_metre
    pad += 1e-9 * size
    t0, t1 = 0.0, 1.0
    if dy != 0.0:
        below = grid.south + row * size - y
        t0 = min(max((below - pad) / dy, 0.0), 1.0)
        t1 = min(max((below + size + pad) / dy, 0.0), 1.0)
    return _cells_between(grid, row, x + t0 * dx, x + t1 * dx, pad)


@inline
def between(grid: SpatialIndex, row: int, x0: float, x1: float, pad: float) -> range:
    """Places in `members` of the items in one row that may be between two eastings."""
    low, high = _cells_between(grid, row, x0, x1, pad)
    return range(grid.first[low], grid.first[high])


@inline
def along(
    grid: SpatialIndex, row: int, x: float, y: float, dx: float, dy: float, pad: float
) -> range:
    """Places in `members` of the items in one row that may be within `pad` of a step."""
    low, high = _cells_along(grid, row, x, y, dx, dy, pad)
    return range(grid.first[low], grid.first[high])


@kernel
def _enter(grid: SpatialIndex, boxes: bool, place: bool) -> None:
    """Count the items of each cell; or place them, counting down from each cell's end."""
    for i in range(len(grid.items)):
        x0, y0, x1, y1 = grid.items[i, 0], grid.items[i, 1], grid.items[i, 2], grid.items[i, 3]
        for row in rows_between(grid, y0, y1, 0.0):
            if boxes:
                low, high = _cells_between(grid, row, x0, x1, 0.0)
            else:
                low, high = _cells_along(grid, row, x0, y0, x1 - x0, y1 - y0, 0.0)
            for cell in range(low, high):
                grid.first[cell] += -1 if place else 1
                if place:
                    grid.members[grid.first[cell]] = i


@inline
def nearest(grid: SpatialIndex, x: float, y: float, reach: float) -> int:
    """The segment nearest to a point, or -1 if none is within reach."""
    found = -1
    for row in rows_between(grid, y, y, reach):
        for k in between(grid, row, x, x, reach):
            distance = foot(grid.items, grid.members[k], x, y)[2]
            if distance <= reach:
                found, reach = grid.members[k], distance
    return found


@inline
def is_inside(grid: SpatialIndex, x: float, y: float) -> bool:
    """Whether the first segment due east has the point on its left."""
    base, closest, rising = row_of(grid, y) * grid.columns, np.inf, False
    for column in range(column_of(grid, x), grid.columns):
        for k in range(grid.first[base + column], grid.first[base + column + 1]):
            i = grid.members[k]
            t = meets(grid.items, i, x, y, 1.0, 0.0)
            if 0.0 <= t < closest:
                closest, rising = t, grid.items[i, 3] > grid.items[i, 1]
        if x + closest < grid.west + (column + 1) / grid.per_metre:
            break
    return rising


def are_near(grid: SpatialIndex, xy: Floats, reach: Floats | float) -> Flags:
    """Whether each point is within its reach of a segment."""
    return nearest_items(grid, xy, reach) >= 0


def nearest_items(grid: SpatialIndex, xy: Floats, reach: Floats | float) -> Ints:
    """The segment nearest to each point, or -1 if none is within its reach."""
    found = np.full(len(xy), -1, np.int32)
    if len(grid.items):
        _find_nearest(grid, np.ascontiguousarray(xy), np.full(len(xy), reach), found)
    return found


@kernel
def _find_nearest(grid: SpatialIndex, xy: Floats, reach: Floats, out: Ints) -> None:
    for i in range(len(xy)):
        out[i] = nearest(grid, xy[i, 0], xy[i, 1], reach[i])
