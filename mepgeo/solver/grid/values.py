"""A lattice's values between its nodes, for rasters and for the analyses."""

import numpy as np

from ...compiling.jit import inner, kernel
from ...model.cost import UNSEEN
from ...model.slopes import is_too_steep
from ...model.terrain_cost import TerrainMetric, Work, cost_at
from ...parallel.threads import in_blocks
from ...util.arrays import Floats, Ints, as_rows
from ...util.geometry import norm
from ..domain.walls import Walls, is_clear, is_free
from .graph import LINK, GraphMaker
from .lattice import COST, ROOM, Lattice, node_at, nodes_near, place_of

NOTHING = 1e20 * UNSEEN  # an exposure so small that it holds only lengths


def values_at(maker: GraphMaker, lattice: Lattice, values: Floats, xy: Floats) -> Floats:
    """The least exposure from each point, given that from each node; NaN where there is none."""
    points, metric, walls = as_rows(xy), maker.metric, maker.space.fenced.walls
    out, known = np.empty(len(points)), (lattice, np.ascontiguousarray(values))
    in_blocks(
        lambda k: _values(
            metric, metric.work(), walls, *known, np.empty(256, "i8"), points[k], out[k]
        ),
        len(points),
    )
    return np.where(out < NOTHING, 0.0, out)


@inner
def _between_four(lattice: Lattice, values: Floats, x: float, y: float) -> float:
    """NaN unless all four nodes are in the open, and all or none have an unseen way."""
    i, j = place_of(lattice, x, y)
    total, unseen = 0.0, 0
    u, v = (x - lattice.west) / lattice.cell - i, (y - lattice.south) / lattice.cell - j
    for corner in range(4):
        node = node_at(lattice, i + (corner & 1), j + (corner >> 1))
        if node < 0 or lattice.samples[node, ROOM] < 1.5 * lattice.cell:
            return np.nan
        total += values[node] * (u if corner & 1 else 1.0 - u) * (v if corner >> 1 else 1.0 - v)
        unseen += values[node] < NOTHING
    return total if unseen % 4 == 0 and total < np.inf else np.nan


@kernel
def _values(
    metric: TerrainMetric,
    work: Work,
    walls: Walls,
    lattice: Lattice,
    values: Floats,
    near: Ints,
    xy: Floats,
    out: Floats,
) -> None:
    slopes, limited = metric.slopes, metric.slopes.steepest < np.inf
    for p in range(len(xy)):
        x, y, out[p] = xy[p, 0], xy[p, 1], np.nan
        if limited and is_too_steep(slopes, (x, y, 0.0, 0.0)):
            continue
        out[p] = _between_four(lattice, values, x, y)
        if out[p] == out[p] or not is_free(walls, x, y):
            continue
        own, least = cost_at(metric, work, x, y)[0], np.inf
        for k in range(nodes_near(lattice, x, y, LINK * lattice.cell, near)):
            x1, y1 = lattice.xy[near[k], 0], lattice.xy[near[k], 1]
            step = 0.5 * (own + lattice.samples[near[k], COST]) * norm(x1 - x, y1 - y)
            value = values[near[k]] and values[near[k]] + step
            if value < least and is_clear(walls, x, y, x1, y1):
                barred = limited and is_too_steep(slopes, (x, y, x1 - x, y1 - y))
                least = least if barred else value
        out[p] = least if least < np.inf else np.nan
