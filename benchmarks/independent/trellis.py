"""A derivative-free polish: offer each vertex a few places, and pick the cheapest chain."""

from __future__ import annotations

import math

import numpy as np

from .integral import Scratch, cut, exposures, intensity, kernel, scratch, step_exposure
from .network import Network
from .problem import Array
from .terrain import Terrain, blocked, foot, nearest

TOLERANCE = 1e-6
PLACES = 7


@kernel
def _cost(net: Network, work: Scratch, walls: Array, a: Array, b: Array) -> float:
    if blocked(walls, a[0], a[1], b[0] - a[0], b[1] - a[1]):
        return np.inf
    return step_exposure(net, work, a[0], a[1], b[0] - a[0], b[1] - a[1], TOLERANCE)


@kernel
def _follow(net: Network, work: Scratch, land: Terrain, places: Array, reach: float) -> int:
    """Add places along the nearest wall or jump, and the nearest landmark; count all places."""
    x, y = places[0]
    n = 3
    edge, gap = nearest(land.edges, x, y)
    rim = -1
    for j in range(len(land.rims)):
        off = abs(
            math.sqrt((x - land.rims[j, 0]) ** 2 + (y - land.rims[j, 1]) ** 2) - land.rims[j, 2]
        )
        if off < gap:
            rim, gap = j, off
    if gap > 2 * reach:
        return n
    for slide in (-reach, 0.0, reach):
        if rim >= 0:
            cx, cy, radius = land.rims[rim]
            turn = math.atan2(y - cy, x - cx) + slide / radius
            radius += land.margin
            px, py = cx + radius * math.cos(turn), cy + radius * math.sin(turn)
        else:
            x0, y0, x1, y1 = land.edges[edge]
            length = math.hypot(x1 - x0, y1 - y0)
            tx, ty = (x1 - x0) / length, (y1 - y0) / length
            px, py = foot(land.edges, edge, x + slide * tx, y + slide * ty)
            ox, oy = -ty * land.margin / 4, tx * land.margin / 4
            if intensity(net, work, px + ox, py + oy) > intensity(net, work, px - ox, py - oy):
                ox, oy = -ox, -oy
            px, py = px + ox, py + oy
        places[n, 0], places[n, 1] = px, py
        n += 1
    least = (3 * reach) ** 2
    for j in range(len(land.landmarks)):
        square = (land.landmarks[j, 0] - x) ** 2 + (land.landmarks[j, 1] - y) ** 2
        if 0 < square < least:
            least, n = square, PLACES
            places[n - 1] = land.landmarks[j]
    return n


@kernel
def _sweep(
    net: Network, land: Terrain, ends: tuple[Array, Array], xy: Array, reach: float
) -> float:
    """Move the vertices, in place, to the cheapest chain of places; return its exposure."""
    work, last = scratch(net), len(xy) - 1
    places = np.empty((len(xy), PLACES, 2))
    count = np.full(len(xy), 3)
    for i in range(len(xy)):
        x, y = xy[i]
        places[i, 0] = xy[i]
        if 0 < i < last:
            ux, uy = xy[i - 1, 1] - xy[i + 1, 1], xy[i + 1, 0] - xy[i - 1, 0]
            scale = reach / (math.hypot(ux, uy) + 1e-300)
            places[i, 1, 0], places[i, 1, 1] = x + scale * ux, y + scale * uy
            places[i, 2, 0], places[i, 2, 1] = x - scale * ux, y - scale * uy
            count[i] = _follow(net, work, land, places[i], reach)
            continue
        end = ends[1] if i else ends[0]
        count[i] = 5
        for k, (ux, uy) in enumerate(((1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0))):
            px, py = x + reach * ux, y + reach * uy
            places[i, k + 1, 0], places[i, k + 1, 1] = foot(end, nearest(end, px, py)[0], px, py)
    least = np.full((len(xy), PLACES), np.inf)
    least[0] = 0.0
    came = np.zeros((len(xy), PLACES), np.int64)
    for i in range(1, len(xy)):
        for k in range(count[i]):
            for j in range(count[i - 1]):
                if least[i - 1, j] >= least[i, k]:
                    continue
                total = least[i - 1, j] + _cost(
                    net, work, land.walls, places[i - 1, j], places[i, k]
                )
                if total < least[i, k] * (1 - 1e-13):
                    least[i, k], came[i, k] = total, j
    k = int(np.argmin(least[last]))
    total = least[last, k]
    for i in range(last, -1, -1):
        xy[i] = places[i, k]
        k = came[i, k]
    return total


@kernel
def _respace(net: Network, land: Terrain, xy: Array, bend: float, longest: float) -> Array:
    """Drop idle vertices; add others at jumps, beside landmarks and where the path bends."""
    work = scratch(net)
    total = exposures(net, xy, TOLERANCE).sum()
    kept = [0]
    for i in range(1, len(xy) - 1):
        a, b, c = xy[kept[-1]], xy[i], xy[i + 1]
        both = _cost(net, work, land.walls, a, b) + _cost(net, work, land.walls, b, c)
        if _cost(net, work, land.walls, a, c) > both + 1e-3 * bend * total:
            kept.append(i)
    kept.append(len(xy) - 1)
    xy = xy[np.array(kept)]
    parts = exposures(net, xy, TOLERANCE)
    heading = np.arctan2(xy[1:, 1] - xy[:-1, 1], xy[1:, 0] - xy[:-1, 0])
    turn = np.zeros(len(xy))
    turn[1:-1] = np.abs((heading[1:] - heading[:-1] + np.pi) % (2 * np.pi) - np.pi)
    points = [(xy[0, 0], xy[0, 1])]
    for i in range(len(xy) - 1):
        x, y = xy[i]
        dx, dy = xy[i + 1, 0] - x, xy[i + 1, 1] - y
        length = math.hypot(dx, dy) + 1e-300
        # A chord of an arc that turns by θ is about θ²/24 dearer, and n chords 1/n² of that.
        need = (max(turn[i], turn[i + 1]) ** 2 * parts[i] / (bend * total + 1e-300)) ** (1 / 3)
        pieces = math.ceil(max(min(need, 3.0), length / longest, 1.0))
        stops = [k / pieces for k in range(1, pieces)]
        stops.extend(work.cuts[: cut(net, work.cuts, x, y, dx, dy, False)])
        for j in range(len(land.landmarks)):
            lx, ly = land.landmarks[j, 0] - x, land.landmarks[j, 1] - y
            if abs(lx * dy - ly * dx) < 0.003 * length * min(length, longest):
                stops.append((lx * dx + ly * dy) / length**2)
        previous = 0.0
        for t in sorted(stops):
            if min(t - previous, 1 - t) * length > 100 * land.margin:
                points.append((x + t * dx, y + t * dy))
                previous = t
        points.append((xy[i + 1, 0], xy[i + 1, 1]))
    return np.array(points)


def polish(
    net: Network,
    land: Terrain,
    ends: tuple[Array, Array],
    xy: Array,
    spacing: float,
    bends: tuple[float, ...],
) -> tuple[float, Array]:
    """Improve a path once for each of `bends`: the share of exposure that one bend may cost."""
    total = np.inf
    for bend in bends:
        xy = _respace(net, land, xy, bend, 6 * spacing)
        reach = 10 * spacing * bend**0.4
        least = reach / 300
        for _ in range(150):
            before, total = total, _sweep(net, land, ends, xy, reach)
            if total == 0:
                return total, xy
            if before - total < 0.03 * bend * total:
                reach /= 2.5
            if reach < least:
                break
    return total, xy
