"""The jumps of the intensity as straight pieces, to be made edges of the mesh."""

import math

import numpy as np
import shapely

from ...compiling.jit import collect, inner, kernel
from ...util.arrays import Flags, Floats, Ints
from ...util.geometry import foot, lengths_of, norm
from ...util.spatial_index import SpatialIndex, between, build_index, rows_between
from ..response import RADIUS, X, Y, response
from .coverage import covers
from .evaluate import intensity
from .tree import Network


def jump_lines(network: Network, walls: Floats, cells: int) -> tuple[Floats, Ints]:
    """Segments just on the cheaper side of every jump near the site, and the sensor of each."""
    real = lengths_of(network.guides) > 0
    ranged = np.flatnonzero(np.isfinite(network.table[:, RADIUS]))
    sides, rim = rims(network, ranged, walls, cells)
    lines, inside = clipped(np.vstack([network.guides[real], sides]), network.cells[1])
    return lines, np.append(network.owner[real], ranged[rim])[inside]


def rims(network: Network, ranged: Ints, walls: Floats, cells: int) -> tuple[Floats, Ints]:
    """The sides of a polygon drawn around the rim of each `ranged` sensor, and which of those.

    It has twice `cells` sides, or fewer among many. It is exact beside `walls`, which are segments.
    """
    if not len(ranged):
        return np.empty((0, 4)), ranged
    centre = network.table[ranged][:, [X, Y]]
    radius = network.table[ranged, RADIUS] + network.margin
    sides = int(np.clip(400 * cells / len(ranged), cells / 2, 2 * cells))
    lines = np.vstack([walls, network.guides[lengths_of(network.guides) > 0]])
    rim, angle = _contacts(centre, radius, lines, 1 / math.cos(math.pi / sides) - 1)
    rim = np.append(rim, np.repeat(np.arange(len(ranged)), sides))
    angle = np.append(angle, np.tile(np.arange(sides) * math.tau / sides + 0.01, len(ranged)))
    angle %= math.tau
    order = np.lexsort((angle, rim))
    rim, angle = rim[order], angle[order]
    # The polygon touches the rim at each angle, and has a vertex between each two.
    following = np.arange(1, len(rim) + 1)
    following[np.flatnonzero(np.diff(rim, append=-1))] = np.flatnonzero(np.diff(rim, prepend=-1))
    half = (angle[following] - angle) % math.tau / 2
    way = np.column_stack([np.cos(angle + half), np.sin(angle + half)])
    vertex = centre[rim] + (radius[rim] / np.cos(half))[:, None] * way
    return np.hstack([vertex, vertex[following]]), rim


def _contacts(centre: Floats, radius: Floats, lines: Floats, bulge: float) -> tuple[Ints, Floats]:
    """Angles at which a rim's polygon must be exact: at narrow gaps and at thin overlaps.

    Those are with other rims, and with the `lines`: walls and straight jumps.
    """
    reach = (radius * (1 + 2 * bulge))[:, None]
    boxes = shapely.box(*(centre - reach).T, *(centre + reach).T)
    a, b = shapely.STRtree(boxes).query(boxes)
    offset = centre[b] - centre[a]
    apart, both = np.hypot(*offset.T), radius[a] + radius[b]
    close = (a != b) & (apart < both * (1 + 2 * bulge)) & (apart > both * (1 - 10 * bulge))
    a, b, offset, apart = a[close], b[close], offset[close], apart[close]
    toward = np.arctan2(offset[:, 1], offset[:, 0])
    cosine = (apart**2 + radius[a] ** 2 - radius[b] ** 2) / (2 * apart * radius[a])
    spread = np.arccos(np.clip(cosine, -1, 1))

    passing = collect(_passing, 16 * len(radius), 2, build_index(lines), centre, radius, 2 * bulge)
    c, to_wall = np.unique(passing.view(complex))[:, None].view(float).T
    return (
        np.concatenate([a, a[spread > 0], c.astype(int)]),
        np.concatenate([toward - spread, (toward + spread)[spread > 0], to_wall]),
    )


@kernel
def _passing(lines: SpatialIndex, centre: Floats, radius: Floats, share: float, out: Floats) -> int:
    """Rows (rim, angle) toward each line that comes nearest within a `share` of the radius."""
    count = 0
    for i in range(len(radius)):
        x, y, reach = centre[i, 0], centre[i, 1], radius[i] * (1.0 + share)
        for row in rows_between(lines, y, y, reach):
            for k in between(lines, row, x, x, reach):
                px, py, distance = foot(lines.items, lines.members[k], x, y)
                if abs(distance - radius[i]) < share * radius[i]:
                    if count == len(out):
                        return -1
                    out[count, 0], out[count, 1] = i, math.atan2(py - y, px - x)
                    count += 1
    return count


def clipped(lines: Floats, square: Floats) -> tuple[Floats, Flags]:
    """The parts of segments inside a square (x, y, half width), and which have such a part."""
    origin, step = lines[:, :2], lines[:, 2:] - lines[:, :2]
    with np.errstate(divide="ignore", invalid="ignore"):
        limits = [(square[:2] + side * square[2] - origin) / step for side in (-1, 1)]
    low = np.fmin(*limits).max(axis=1, initial=0)[:, None]
    high = np.fmax(*limits).min(axis=1, initial=1)[:, None]
    inside = (low < high)[:, 0]
    origin, step, low, high = origin[inside], step[inside], low[inside], high[inside]
    last = np.where(high < 1, origin + high * step, lines[inside, 2:])
    return np.hstack([origin + low * step, last]), inside


@inner
def jump_share(network: Network, i: int, x: float, y: float, dx: float, dy: float) -> float:
    """The height of sensor i's jump along one of its `jump_lines`, over the intensity beside it."""
    table, length, share = network.table, norm(dx, dy), 0.0
    for t in (0.0, 0.5, 1.0):
        # Step over to the covered side: to the left of an edge, inside a rim.
        ox = x + t * dx - table[i, X] - 2.0 * network.margin * dy / length
        oy = y + t * dy - table[i, Y] + 2.0 * network.margin * dx / length
        distance = norm(ox, oy)
        inward = min(1.0, (table[i, RADIUS] - network.margin) / distance)
        px, py = table[i, X] + inward * ox, table[i, Y] + inward * oy
        if covers(table, network.wedges, i, px, py):
            own = response(table, i, (inward * distance) ** 2)
            share = max(share, own / max(intensity(network, px, py), own, 1e-300))
    return share
