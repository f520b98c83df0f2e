"""Where a node of a path might go next, among jumps of the intensity."""

import numpy as np

from ....compiling.jit import inner
from ....model.cost import beside, crossings, is_open_edge
from ....util.arrays import Floats
from ....util.geometry import norm
from ....util.spatial_index import SpatialIndex, nearest
from ...domain.terminal import project
from ...domain.walls import is_clear, leeway
from .nodes import Objective

MOST_MOVES = 12
_NONE = np.iinfo(np.int32).min


@inner
def _offer(out: Floats, count: int, x: float, y: float, least: float) -> int:
    """Add a place unless it is within `least` of one already there."""
    for k in range(count):
        if not norm(x - out[k, 0], y - out[k, 1]) > least:
            return count
    out[count, 0], out[count, 1] = x, y
    return count + 1


@inner
def _first_jump(
    objective: Objective, x: float, y: float, dx: float, dy: float, own: int
) -> tuple[float, int]:
    """The first guide that a move crosses after it has left its place: fraction and jump."""
    length = norm(dx, dy)
    for k in range(crossings(objective.metric, x, y, dx, dy, True, objective.found)):
        if (
            objective.found[k, 0] * length > 0.3 * objective.metric.margin
            and objective.found[k, 1] != own
        ):
            return objective.found[k, 0], int(objective.found[k, 1])
    return 1.0, _NONE


@inner
def _follow(
    objective: Objective, jump: int, x: float, y: float, distance: float
) -> tuple[float, float]:
    """Slide along a guide, as far as the next guide or wall."""
    metric = objective.metric
    _, nx, ny = beside(metric, jump, x, y)
    tx, ty = (-ny, nx) if distance > 0.0 else (ny, -nx)
    px, py = x + abs(distance) * tx, y + abs(distance) * ty
    off, nx, ny = beside(metric, jump, px, py)
    dx, dy = px - off * nx - x, py - off * ny - y
    length = norm(dx, dy)
    share = leeway(objective.walls, x, y, dx / length, dy / length, length) / length
    t, other = _first_jump(objective, x, y, share * dx, share * dy, jump)
    px, py = x + t * share * dx, y + t * share * dy
    for _ in range(3 if other != _NONE and min(jump, other) < 0 else 0):
        # A chord finds the meeting with a rim only roughly: Newton's method finishes.
        a, ax, ay = beside(metric, jump, px, py)
        b, bx, by = beside(metric, other, px, py)
        sine = ax * by - ay * bx
        if abs(a) + abs(b) < abs(sine * distance):
            px, py = px - (a * by - b * ay) / sine, py - (b * ax - a * bx) / sine
    return (px, py) if is_clear(objective.walls, x, y, px, py) else (x, y)


@inner
def _normal(path: Floats, i: int, reach: float) -> tuple[float, float]:
    """The path's normal at node i, judged over at least `reach` to either side."""
    x, y = path[i, 0], path[i, 1]
    tx = ty = 0.0
    for way in (-1, 1):
        j = i
        while 0 <= j + way < len(path) and norm(path[j, 0] - x, path[j, 1] - y) < reach:
            j += way
        length = norm(path[j, 0] - x, path[j, 1] - y) + 1e-300
        tx, ty = tx + way * (path[j, 0] - x) / length, ty + way * (path[j, 1] - y) / length
    length = norm(tx, ty)
    return (-ty / length, tx / length) if length else (1.0, 0.0)


@inner
def _is_on_jump(objective: Objective, x: float, y: float) -> bool:
    """Whether a point is so near a jump that a step from it might run on the jump itself.

    What such a step sees would be decided by rounding, and by each scorer differently.
    """
    near = 0.45 * objective.metric.margin
    for dx, dy in ((near, 0.0), (0.0, near)):
        for k in range(
            crossings(objective.metric, x - dx, y - dy, 2 * dx, 2 * dy, False, objective.found)
        ):
            if is_open_edge(objective.metric, int(objective.found[k, 1])):
                return True
    return False


@inner
def moves(
    objective: Objective, corners: SpatialIndex, path: Floats, i: int, reach: float, out: Floats
) -> int:
    """Write the places, its own first, that node i may take within about `reach`."""
    kept, is_end = 1, i == 0 or i == len(path) - 1  # an end's line may itself lie on a jump
    for k in range(1, _gather(objective, corners, path, i, reach, out)):
        out[kept, 0], out[kept, 1] = out[k, 0], out[k, 1]
        kept += is_end or not _is_on_jump(objective, out[k, 0], out[k, 1])
    return kept


@inner
def _gather(
    objective: Objective, corners: SpatialIndex, path: Floats, i: int, reach: float, out: Floats
) -> int:
    x, y, margin = path[i, 0], path[i, 1], objective.metric.margin
    least = 0.1 * margin
    count = _offer(out, 0, x, y, least)
    nx, ny = _normal(path, i, reach)
    if i == 0 or i == len(path) - 1:
        ends, j = (objective.start, 1) if i == 0 else (objective.goal, i - 1)
        for px, py in (
            (x + reach * nx, y + reach * ny),
            (x - reach * nx, y - reach * ny),
            (path[j, 0], path[j, 1]),
        ):
            px, py = project(ends, px, py)
            count = _offer(out, count, px, py, least)
            t = _first_jump(objective, x, y, px - x, py - y, _NONE)[0]
            px, py = project(ends, x + t * (px - x), y + t * (py - y))
            count = _offer(out, count, px, py, least)
        return count

    first = second = _NONE
    for ux, uy in ((margin * nx, margin * ny), (margin * ny, -margin * nx)):
        for k in range(
            crossings(objective.metric, x - ux, y - uy, 2 * ux, 2 * uy, True, objective.found)
        ):
            jump = int(objective.found[k, 1])
            first, second = (jump, second) if first in (_NONE, jump) else (first, jump)
    for jump in (first, second):
        if jump != _NONE:
            _, gx, gy = beside(objective.metric, jump, x, y)
            distance = reach / max(abs(gx * ny - gy * nx), 0.3)  # as far aside as the others
            for way in (-distance, distance):
                px, py = _follow(objective, jump, x, y, way)
                count = _offer(out, count, px, py, least)
    for ux, uy in ((nx, ny), (-nx, -ny)):
        distance = leeway(objective.walls, x, y, ux, uy, reach)
        count = _offer(out, count, x + distance * ux, y + distance * uy, 0.3 * distance + least)
        t = _first_jump(objective, x, y, distance * ux, distance * uy, _NONE)[0]
        if t < 1.0:
            count = _offer(out, count, x + t * distance * ux, y + t * distance * uy, least)
    corner = nearest(corners, x, y, 1.5 * reach)
    if corner >= 0 and is_clear(
        objective.walls, x, y, corners.items[corner, 0], corners.items[corner, 1]
    ):
        count = _offer(out, count, corners.items[corner, 0], corners.items[corner, 1], 0.0)
    return count
