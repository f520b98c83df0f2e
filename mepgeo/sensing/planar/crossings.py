"""Where a straight step crosses the jumps of the intensity.

A jump is named by a number: an edge by its index, the rim of sensor i by -1 - i.
"""

import math

import numpy as np

from ...compiling.jit import inline, inner, kernel
from ...util.arrays import Floats
from ...util.geometry import meets, norm
from ..response import RADIUS, X, Y, response
from .tree import EDGES, END, FIRST, Network, leaf_at

IS_SHARED = 2  # the column of a crossing that is not 0 if another jump is crossed at the same point


def crossing_list() -> Floats:
    """Room for `crossings`. Any beyond it are left to adaptive quadrature."""
    return np.empty((2048, 3))


@inline
def note_crossing(found: Floats, count: int, t: float, jump: int) -> int:
    """Insert in order of t, once."""
    if not 0.0 < t < 1.0 or count == len(found):
        return count
    place = count
    while place and found[place - 1, 0] > t:
        place -= 1
    if place and found[place - 1, 0] == t:
        found[place - 1, IS_SHARED] += found[place - 1, 1] != jump
        return count
    for k in range(count, place, -1):
        found[k, 0], found[k, 1], found[k, 2] = found[k - 1, 0], found[k - 1, 1], found[k - 1, 2]
    found[place, 0], found[place, 1], found[place, IS_SHARED] = t, jump, 0.0
    return count + 1


@inner
def crossings(
    network: Network, x: float, y: float, dx: float, dy: float, guides: bool, found: Floats
) -> int:
    """Fill `found` with rows (t, jump) along (x, y) + t (dx, dy), and return their count.

    With `guides`, the jumps are taken a margin to their cheaper side.
    """
    square = dx * dx + dy * dy
    if not network.has_jumps or square == 0.0:
        return 0
    table, links, members = network.table, network.links, network.members
    edges = network.guides if guides else network.edges
    count, t = 0, 0.0
    while t <= 1.0:
        cell = leaf_at(network, x + t * dx, y + t * dy)
        for k in range(links[cell, FIRST], links[cell, EDGES]):
            i = members[k] >> 1
            if members[k] & 1 and table[i, RADIUS] < np.inf:
                ox, oy = x - table[i, X], y - table[i, Y]
                radius = table[i, RADIUS] + guides * network.margin
                spread = radius * radius * square - (ox * dy - oy * dx) ** 2
                if spread > 0.0:
                    middle, spread = -(ox * dx + oy * dy), math.sqrt(spread)
                    count = note_crossing(found, count, (middle - spread) / square, -1 - i)
                    count = note_crossing(found, count, (middle + spread) / square, -1 - i)
        for k in range(links[cell, EDGES], links[cell, END]):
            count = note_crossing(found, count, meets(edges, members[k], x, y, dx, dy), members[k])
        # Cells list what lies within a few margins of them, so it is safe to step well over.
        half = network.cells[cell, 2] + network.margin
        leave_x = (network.cells[cell, 0] + math.copysign(half, dx) - x) / dx if dx else np.inf
        leave_y = (network.cells[cell, 1] + math.copysign(half, dy) - y) / dy if dy else np.inf
        if min(leave_x, leave_y) <= t:  # outside the tree
            break
        t = min(leave_x, leave_y)
    return count


@kernel
def jumps_along(network: Network, xy: Floats, found: Floats, out: Floats) -> int:
    """The metres along a polyline at which it crosses jumps."""
    count, behind = 0, 0.0
    for i in range(len(xy) - 1):
        dx, dy = xy[i + 1, 0] - xy[i, 0], xy[i + 1, 1] - xy[i, 1]
        for k in range(crossings(network, xy[i, 0], xy[i, 1], dx, dy, False, found)):
            if count == len(out):
                return -1
            out[count, 0] = behind + found[k, 0] * norm(dx, dy)
            count += 1
        behind += norm(dx, dy)
    return count


@inner
def beside(network: Network, jump: int, x: float, y: float) -> tuple[float, float, float]:
    """How far the point lies to the cheaper side of a jump's guide, and that direction."""
    if jump < 0:
        i = -1 - jump
        dx, dy = x - network.table[i, X], y - network.table[i, Y]
        distance = max(norm(dx, dy), 1e-300)
        return distance - network.table[i, RADIUS] - network.margin, dx / distance, dy / distance
    guides = network.guides
    nx, ny = guides[jump, 3] - guides[jump, 1], guides[jump, 0] - guides[jump, 2]
    length = norm(nx, ny)
    nx, ny = nx / length, ny / length
    return (x - guides[jump, 0]) * nx + (y - guides[jump, 1]) * ny, nx, ny


@inline
def jump_height(network: Network, jump: int, x: float, y: float) -> float:
    """By how much the intensity jumps at a point of a jump."""
    i = network.owner[jump] if jump >= 0 else -1 - jump
    q = (x - network.table[i, X]) ** 2 + (y - network.table[i, Y]) ** 2
    return response(network.table, i, q)


@inline
def is_open_edge(network: Network, jump: int) -> bool:
    """Whether a jump is straight and crosses open ground. Rims and lit walls are not."""
    guides = network.guides
    return jump >= 0 and (guides[jump, 0] != guides[jump, 2] or guides[jump, 1] != guides[jump, 3])
