"""The exact cost of many straight steps, on all cores."""

from typing import NamedTuple

import numpy as np

from ...compiling.jit import kernel
from ...model.terrain_cost import Resolution, TerrainMetric, Work, step_cost
from ...parallel.threads import in_fixed_blocks
from ...util.arrays import Floats
from ..domain.walls import Walls, is_clear


class TerrainPricer(NamedTuple):
    """All that the cost of a step depends on."""

    metric: TerrainMetric
    walls: Walls
    resolution: Resolution
    floor: float  # an intensity that is added everywhere, so that the quicker of equals wins

    def of(self, first: Floats, last: Floats) -> Floats:
        """The cost from each point to its partner: infinity if the step is not allowed."""
        steps, out = np.hstack([first, last]), np.empty(len(first))

        def price(rows: slice) -> None:
            _price(*self, self.metric.work(), steps[rows], out[rows])

        in_fixed_blocks(price, len(steps), 256)
        return out

    def along(self, xy: Floats) -> Floats:
        return self.of(xy[:-1], xy[1:])


def resolution_for(cell: float, narrowest: float, worth: float = np.inf) -> Resolution:
    """For work on a lattice of this spacing."""
    return Resolution(cell, narrowest, worth, 1 / 16, 0.01)


@kernel
def _price(
    metric: TerrainMetric,
    walls: Walls,
    resolution: Resolution,
    floor: float,
    work: Work,
    steps: Floats,
    out: Floats,
) -> None:
    for k in range(len(steps)):
        x, y, out[k] = steps[k, 0], steps[k, 1], np.inf
        if is_clear(walls, x, y, steps[k, 2], steps[k, 3]):
            out[k] = step_cost(
                metric, work, (x, y, steps[k, 2] - x, steps[k, 3] - y), resolution, floor
            )
