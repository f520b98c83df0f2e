"""The gaps between sensors. In one, a path meets its highest intensity at a saddle.

Where responses are steep, nearly all of the exposure is gathered there. A mesh must resolve those
places, and needs no detail on the slopes around them.
"""

import math

from ...compiling.jit import inline, inner
from ...util.geometry import norm
from .coverage import covers
from .evaluate import Slope, far_value, slope_of
from .tree import EDGES, FIRST, Network, leaf_at

_DEPTH = 6.0  # a saddle is resolved until the intensity has fallen by e to this power


@inline
def is_near_top(along: float, across: float, size: float, distance: float) -> bool:
    """Whether a way with these slopes of ln I, `distance` from a sensor, is near its highest."""
    along = max(along - across * size / distance, 0.0)
    return along * along * distance < 2.0 * _DEPTH * across


@inner
def _between(first: Slope, other: Slope, size: float, distance: float) -> bool:
    """Whether the valley between two responses crosses a cell, near its saddle."""
    dx, dy = first[1] - other[1], first[2] - other[2]
    parting = norm(dx, dy)
    if not (other[0] and parting and math.log(first[0] / other[0]) < 0.7 * size * parting + 2.0):
        return False
    share = min(max((first[1] * dx + first[2] * dy) / (parting * parting), 0.0), 1.0)
    along = norm(first[1] - share * dx, first[2] - share * dy)
    return is_near_top(along, 0.5 * parting, size, distance)


@inner
def holds_saddle(
    network: Network, strongest: Slope, x: float, y: float, size: float, distance: float
) -> bool:
    """Whether a cell is near a saddle between its `strongest` response and any other."""
    table, cell = network.table, leaf_at(network, x, y)
    if _between(strongest, (far_value(network, cell, x, y), 0.0, 0.0), size, distance):
        return True
    for k in range(network.links[cell, FIRST], network.links[cell, EDGES]):
        i = network.members[k] >> 1
        other = slope_of(network, i, x, y)
        if _between(strongest, other, size, distance) and covers(table, network.wedges, i, x, y):
            return True
    return False
