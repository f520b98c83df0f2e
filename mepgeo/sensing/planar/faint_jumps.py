"""Integrating across the shadows of far sensors, without cutting a step at each of them.

Where dozens of sensors see a place, a step crosses dozens of jumps, and each piece between two
would cost a sum over all those sensors. But one jump changes one response alone. So the Gauss rule
is taken straight across it, and is then put right for that response.
"""

import math

from ...compiling.jit import inline, inner
from ...util.arrays import Floats
from ...util.geometry import norm
from ..response import FLOOR, PAN, X, Y, response, response_slopes
from .coverage import covers
from .crossings import IS_SHARED
from .evaluate import intensity
from .tree import EDGES, FIRST, Network, leaf_at

OUTER = 0.5 * math.sqrt(0.6)  # the three-point rule samples the middle and this far either side
_CROWD = 12  # sensors in a cell: among fewer, it is quicker to cut
_FAINT = 0.25  # of the intensity
_FAR = 4.0  # steps

Step = tuple[float, float, float, float]


@inline
def _covers_at(network: Network, i: int, step: Step, t: float) -> bool:
    return covers(network.table, network.wedges, i, step[0] + t * step[2], step[1] + t * step[3])


@inline
def _squared_distance(table: Floats, i: int, step: Step, t: float) -> float:
    return (step[0] + t * step[2] - table[i, X]) ** 2 + (step[1] + t * step[3] - table[i, Y]) ** 2


@inner
def set_aside_faint(network: Network, step: Step, found: Floats, count: int) -> tuple[int, int]:
    """Keep the strong crossings in `found`, and move the faint ones to rows from `count` on.

    Those become rows (t, sensor, 1 on entering its view or -1). Returns how many each kind has.
    """
    x, y, length = step[0] + 0.5 * step[2], step[1] + 0.5 * step[3], norm(step[2], step[3])
    cell, table = leaf_at(network, x, y), network.table
    if network.links[cell, EDGES] - network.links[cell, FIRST] < _CROWD or 2 * count > len(found):
        return count, 0
    level, strong, faint, before = _FAINT * intensity(network, x, y), 0, 0, 0.0
    for k in range(count):
        t, jump, after = found[k, 0], int(found[k, 1]), found[k + 1, 0] if k + 1 < count else 1.0
        i = network.owner[jump] if jump >= 0 else -1 - jump
        q = _squared_distance(table, i, step, t)
        value, slope, _ = response_slopes(table, i, q)
        distance = math.sqrt(q)
        is_smooth = (
            distance > _FAR * length + table[i, FLOOR] and -3 * slope * distance * length <= value
        )
        is_alone = not found[k, IS_SHARED] and min(t - before, after - t) * length > network.margin
        if value <= level and is_smooth and is_alone and not table[i, PAN]:
            sign = int(_covers_at(network, i, step, 0.5 * (t + after)))
            sign -= int(_covers_at(network, i, step, 0.5 * (t + before)))
            row = count + faint
            found[row, 0], found[row, 1], found[row, 2] = t, i, sign
            faint += sign != 0
        else:
            found[strong, 0], found[strong, 1] = t, jump
            strong += 1
        before = t
    return strong, faint


@inner
def missed_at_faint(
    network: Network, step: Step, faint: Floats, low: float, high: float, rule: tuple[float, float]
) -> float:
    """What the three-point rule misses of the integral over t from `low` to `high`.

    It samples the middle, and to either side. `rule` has the shares of the width at which it takes
    the responses there, and at which it tests for sight.
    """
    table, total = network.table, 0.0
    for k in range(len(faint)):
        t, i, sign = faint[k, 0], int(faint[k, 1]), faint[k, 2]
        for side in range(-1, 2 if low < t < high else -1):
            weight = sign * (5.0 / 18.0 if side else 4.0 / 9.0)
            u = t + (0.5 + side * OUTER) * (high - t)
            total += weight * (high - t) * response(table, i, _squared_distance(table, i, step, u))
            u = low + (0.5 + side * rule[1]) * (high - low)
            if u > t if abs(u - t) > 1e-9 else _covers_at(network, i, step, u) == (sign > 0):
                u = low + (0.5 + side * rule[0]) * (high - low)
                seen = response(table, i, _squared_distance(table, i, step, u))
                total -= weight * (high - low) * seen
    return total
