"""A quadtree that makes the cost of one intensity independent of the number of sensors.

Each cell lists the sensors that must be evaluated one by one: those that are near, steep or
have a jump in it. Under `all`, the rest are summed at Chebyshev points into one polynomial.
Under `max`, the rest can never be the strongest there.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiling.jit import by_reference, inline, inner, kernel
from ...util.arrays import Floats, Ints
from ..response import (
    FLOOR,
    GAIN,
    LIFT,
    MODEL,
    PAN,
    POWER,
    RADIUS,
    SCALE,
    X,
    Y,
    response,
    response_bounds,
)
from ..sensors import ATTENUATED, BOOLEAN, CURVE, EXPONENTIAL
from .coverage import covers, covers_near
from .panning import pan_share
from .sight import wedge_at

ORDER = 8
# A sensor is grouped when its estimated interpolation error is under this share of the least
# intensity in the cell, and is left out only under _NEGLIGIBLE of it.
_GROUPING_ERROR = 2e-6
_NEGLIGIBLE = 1e-12
_CROWD = 10  # a cell with more sensors to evaluate is split
_EDGES = 6  # and so is one with more edges to test, unless it is small

_NODES = np.cos(np.pi * (np.arange(ORDER) + 0.5) / ORDER)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))

# Columns of Network.links
CHILD, FIRST, EDGES, END, HAS_FAR = range(5)
UNLISTED = 4  # the column of Network.cells with the distance to the nearest peak not listed


@by_reference
class Network(NamedTuple):
    """Everything that kernels need to evaluate the intensity."""

    table: Floats  # see response.py
    wedges: Floats  # see sight.py
    pans: Floats  # see panning.py
    edges: Floats  # see coverage.jump_edges
    guides: Floats
    owner: Ints
    cells: Floats  # centre x, centre y, half width, a lower bound of the intensity, UNLISTED
    links: Ints  # members[FIRST:EDGES] are sensors, members[EDGES:END] edges
    members: Ints  # a sensor is listed as 2 i, plus 1 if it covers only part of the cell
    toward: Ints  # for each listed sensor, its wedge toward the cell's centre
    far: Floats  # per cell, the coefficient of u^a v^b, with u and v in [-1, 1]
    strongest: bool  # the rule is `max`
    has_creases: bool  # the slope jumps along lines, as it does under `max`
    has_jumps: bool  # some sensor's response jumps
    margin: float  # of guides


def build_network(
    tables: tuple[Floats, Floats, Floats],
    jumps: tuple[Floats, Floats, Ints],
    square: tuple[float, float, float],
    strongest: bool,
    margin: float,
) -> Network:
    """Index the sensors over `square`: centre x, centre y, half width."""
    table, edges = tables[0], len(jumps[0])
    count = len(table)
    has_jumps = bool(edges or np.isfinite(table[:, RADIUS]).any())
    most, room = (
        (7500 if edges else 2000) + 12 * count + edges // 4,
        100_000 + 400 * count + 120 * edges,
    )
    while True:
        # Cell 0 lists everything, so that the root, cell 1, has a parent.
        cells, links = np.zeros((most, 5)), np.zeros((most, 5), np.int64)
        members = np.empty(room, np.int32)
        members[: count + edges] = np.append(2 * np.arange(count) + 1, np.arange(edges))
        links[0, EDGES], links[0, END] = count, count + edges
        cells[0, UNLISTED], cells[1, :3] = np.inf, square
        far = np.empty((2 if strongest else most, ORDER, ORDER))
        network = Network(
            *tables,
            *jumps,
            cells,
            links,
            members,
            np.empty(room, np.int32),
            far,
            strongest,
            strongest,
            has_jumps,
            margin,
        )
        if _grow(network, np.zeros((count, 6)), np.empty((2, ORDER, ORDER))):
            return network
        room *= 4


@inline
def leaf_at(network: Network, x: float, y: float) -> int:
    cell = 1
    while network.links[cell, CHILD]:
        east, north = x >= network.cells[cell, 0], y >= network.cells[cell, 1]
        cell = network.links[cell, CHILD] + east + 2 * north
    return cell


@inline
def is_seen(network: Network, k: int, x: float, y: float) -> bool:
    """Whether the sensor that is members[k] covers a point in or near its cell."""
    member = network.members[k]
    if not member & 1:
        return True
    return covers_near(network.table, network.wedges, member >> 1, x, y, network.toward[k])


@inline
def varies(table: Floats, i: int) -> bool:
    """Whether the response of sensor i differs from place to place within its view."""
    return table[i, MODEL] != BOOLEAN or table[i, PAN] != 0


@inner
def share_of(network: Network, i: int, x: float, y: float) -> tuple[float, float, float, float]:
    """The `pan_share` of sensor i, which pans."""
    return pan_share(network.pans, network.wedges, 2 * int(network.table[i, PAN]) - 2, x, y)


@inline
def mean_response(network: Network, i: int, x: float, y: float) -> float:
    """That of sensor i over time, at a point that it covers."""
    table = network.table
    value = response(table, i, (x - table[i, X]) ** 2 + (y - table[i, Y]) ** 2)
    return value * share_of(network, i, x, y)[0] if table[i, PAN] else value


@inline
def _touches(segments: Floats, i: int, x: float, y: float, half: float) -> bool:
    """Whether segment i meets the square: no separating axis exists."""
    ex, ey = 0.5 * (segments[i, 2] - segments[i, 0]), 0.5 * (segments[i, 3] - segments[i, 1])
    mx, my = segments[i, 0] + ex - x, segments[i, 1] + ey - y
    if abs(mx) > half + abs(ex) or abs(my) > half + abs(ey):
        return False
    return abs(mx * ey - my * ex) <= half * (abs(ex) + abs(ey))


# Columns of the notes kept on each sensor while a cell is filled
_CUT_IN, _KEPT_IN, _MOST, _LEAST, _PARTIAL, _GAP = range(6)


@inner
def _survey(network: Network, parent: int, cell: int, notes: Floats, end: int) -> int:
    """Note each sensor's bounds in the cell; list from `end` on the edges that meet it."""
    table, links, members = network.table, network.links, network.members
    x, y = network.cells[cell, 0], network.cells[cell, 1]
    half = network.cells[cell, 2] + 4.0 * network.margin
    for k in range(links[parent, EDGES], links[parent, END]):
        edge = members[k]
        if _touches(network.edges, edge, x, y, half) or _touches(network.guides, edge, x, y, half):
            notes[network.owner[edge], _CUT_IN] = cell
            members[end] = edge
            end += 1
    for k in range(links[parent, FIRST], links[parent, EDGES]):
        i, partial = members[k] >> 1, members[k] & 1 == 1
        px = min(max(table[i, X], x - half), x + half)
        py = min(max(table[i, Y], y - half), y + half)
        near = (px - table[i, X]) ** 2 + (py - table[i, Y]) ** 2
        far = (abs(table[i, X] - x) + half) ** 2 + (abs(table[i, Y] - y) + half) ** 2
        notes[i, _MOST], notes[i, _LEAST], notes[i, _GAP] = 0.0, 0.0, np.inf
        if partial and notes[i, _CUT_IN] != cell:
            # No edge passes, so all of the cell that is in range is like its nearest point. The
            # sensor's own position tells nothing: one that is aimed into its wall covers that.
            aside = 0.0 if near > network.margin**2 else 2.0 * network.margin
            if not covers(table, network.wedges, i, px + 0.87 * aside, py + 0.49 * aside):
                continue
            partial = far > table[i, RADIUS] ** 2
        least, notes[i, _MOST] = response_bounds(table, i, near, far)
        notes[i, _LEAST] = 0.0 if partial or table[i, PAN] else least
        notes[i, _PARTIAL], notes[i, _GAP] = partial, math.sqrt(near)
    return end


@inner
def _can_group(table: Floats, i: int, notes: Floats, half: float, least: float) -> bool:
    if notes[i, _PARTIAL] or table[i, MODEL] == CURVE or table[i, PAN]:
        return False
    if table[i, MODEL] == BOOLEAN:
        return True
    if notes[i, _GAP] < max(2.0 * half, table[i, FLOOR]):
        return False
    # The first Chebyshev coefficient left out, were the response an exponential.
    rate = 0.5 * math.log(notes[i, _MOST] / max(notes[i, _LEAST], 1e-300))
    error = (0.5 * rate) ** ORDER / 20160.0 * math.exp(rate * rate / 36.0 - rate)
    return notes[i, _MOST] * min(error, 1.0) <= _GROUPING_ERROR * least


@inner
def _transform(matrix: Floats, source: Floats, target: Floats) -> None:
    """target = (matrix source)ᵀ; done twice, it applies the matrix along both axes."""
    for a in range(ORDER):
        for b in range(ORDER):
            total = 0.0
            for k in range(ORDER):
                total += matrix[a, k] * source[k, b]
            target[b, a] = total


@inner
def _sample_along(source: Floats, shift: float, target: Floats) -> None:
    """Evaluate the first axis at the Chebyshev points of a half cell, and transpose."""
    for a in range(ORDER):
        u = 0.5 * _NODES[a] + shift
        for b in range(ORDER):
            total = 0.0
            for k in range(ORDER - 1, -1, -1):
                total = total * u + source[k, b]
            target[b, a] = total


@inner
def _add_sensor(table: Floats, i: int, cell: Floats, north: Floats, values: Floats) -> None:
    """Add a response at the Chebyshev points of a cell. A Gaussian is a product along the axes."""
    gaussian = table[i, MODEL] == EXPONENTIAL and table[i, POWER] == 2.0
    for b in range(ORDER):
        north[b] = (cell[1] + cell[2] * _NODES[b] - table[i, Y]) ** 2
        north[b] = math.exp(-table[i, SCALE] * north[b]) if gaussian else north[b]
    is_inverse_square = table[i, MODEL] == ATTENUATED and table[i, POWER] == 2.0
    strength, lift = table[i, GAIN] * table[i, SCALE], table[i, LIFT]
    for a in range(ORDER):
        east = (cell[0] + cell[2] * _NODES[a] - table[i, X]) ** 2
        if is_inverse_square:  # a loop of its own becomes vector code. No cell is within the FLOOR.
            for b in range(ORDER):
                values[a, b] += strength / (east + lift + north[b])
            continue
        if gaussian:
            east = table[i, GAIN] * math.exp(-table[i, SCALE] * (east + table[i, LIFT]))
        for b in range(ORDER):
            values[a, b] += east * north[b] if gaussian else response(table, i, east + north[b])


@inner
def _fill(network: Network, parent: int, cell: int, notes: Floats, work: Floats, end: int) -> int:
    """Sort the parent's sensors into listed, grouped and absent. Returns the new end of members."""
    table, links, members, cells = network.table, network.links, network.members, network.cells
    x, y, half = cells[cell, 0], cells[cell, 1], cells[cell, 2]
    first_edge = end + links[parent, EDGES] - links[parent, FIRST]
    end_edge = _survey(network, parent, cell, notes, first_edge)
    least = grouped = cells[parent, 3]
    for k in range(links[parent, FIRST], links[parent, EDGES]):
        weakest = notes[members[k] >> 1, _LEAST]
        least = max(least, weakest) if network.strongest else least + weakest

    values, has_far = work[0], links[parent, HAS_FAR]
    if has_far:
        _sample_along(network.far[parent], 0.5 if x > cells[parent, 0] else -0.5, work[1])
        _sample_along(work[1], 0.5 if y > cells[parent, 1] else -0.5, values)
    else:
        for a in range(ORDER):
            for b in range(ORDER):
                values[a, b] = 0.0
    links[cell, FIRST], unlisted = end, cells[parent, UNLISTED]
    for k in range(links[parent, FIRST], links[parent, EDGES]):
        i = members[k] >> 1
        # Near rivals stay under `max`, for the rounded maximum that refinement begins with.
        faint = (0.7 if network.strongest else _NEGLIGIBLE) * least
        # A step that leaves the cell must know of a peak next door, however faint it is here.
        has_peak = notes[i, _GAP] < np.inf and varies(table, i)
        if notes[i, _MOST] > faint:
            listed = network.strongest or not _can_group(table, i, notes, half, least)
        else:
            has_peak = has_peak and (table[i, MODEL] == CURVE or response(table, i, 0.0) > faint)
            listed = has_peak and notes[i, _GAP] < 2.0 * half
        if listed:
            members[end] = 2 * i + int(notes[i, _PARTIAL])
            network.toward[end] = wedge_at(table, network.wedges, i, x, y, -1)
            notes[i, _KEPT_IN] = cell
            end += 1
            continue
        unlisted = min(unlisted, notes[i, _GAP]) if has_peak else unlisted
        if notes[i, _MOST] <= faint:
            continue
        has_far = 1
        grouped += notes[i, _LEAST]
        _add_sensor(table, i, cells[cell], work[1, 0], values)
    links[cell, EDGES], links[cell, HAS_FAR] = end, has_far
    cells[cell, 3], cells[cell, UNLISTED] = grouped, unlisted
    for k in range(first_edge, end_edge):
        if notes[network.owner[members[k]], _KEPT_IN] == cell:
            members[end] = members[k]
            end += 1
    links[cell, END] = end
    if has_far:
        _transform(_TO_POWERS, values, work[1])
        _transform(_TO_POWERS, work[1], network.far[cell])
    return end


@kernel
def _grow(network: Network, notes: Floats, work: Floats) -> bool:
    """Split crowded cells, largest first, while cells remain. False if members overflows."""
    links, cells = network.links, network.cells
    end = _fill(network, 0, 1, notes, work, links[0, END])
    cell, count = 1, 2
    while cell < count and count + 4 <= len(cells):
        half = 0.5 * cells[cell, 2]
        is_crowded = links[cell, EDGES] - links[cell, FIRST] > _CROWD and half > 1e-7 * cells[1, 2]
        is_crossed = links[cell, END] - links[cell, EDGES] > _EDGES and half > cells[1, 2] / 100
        if is_crowded or is_crossed:
            if end + 4 * (links[cell, END] - links[cell, FIRST]) > len(network.members):
                return False
            links[cell, CHILD] = count
            for quarter in range(4):
                cells[count, 0] = cells[cell, 0] + (half if quarter & 1 else -half)
                cells[count, 1] = cells[cell, 1] + (half if quarter & 2 else -half)
                cells[count, 2] = half
                end = _fill(network, cell, count, notes, work, end)
                count += 1
        cell += 1
    return True
