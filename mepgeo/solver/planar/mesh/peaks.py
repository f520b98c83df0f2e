"""Where a path that follows a jump up a steep slope is at its highest.

Such a path gathers nearly all of its exposure there, as it does at the corner of a wall. A coarse
cell would overprice that several times, and the route would never be traced.
"""

import numpy as np

from ....model.cost import UNSEEN, Cost
from ....util.arrays import Floats
from ....util.geometry import lengths_of

_RISE = 1.5  # of ln I along half an edge, over which Simpson's rule is 2% too high
_SAMPLES = np.array([0.02, 0.5, 0.98])  # along an edge, clear of the jumps that cross at its ends
_SHORTEST = 100.0  # margins: a shorter edge may lie across the jump that it ends at


def unresolved_peaks(cost: Cost, edges: Floats) -> Floats:
    """The tops of the climbs along noded edges that are too long for their slope."""
    first, last = edges[:, None, :2], edges[:, None, 2:]
    samples = first + _SAMPLES[:, None] * (last - first)
    rise = np.diff(np.log(cost.at(samples.reshape(-1, 2)).reshape(-1, 3) + UNSEEN))
    rise[lengths_of(edges) < _SHORTEST * cost.metric.margin] = 0.0
    points = np.hstack([first, samples[:, 1:2], last]).view(complex)[..., 0]
    edge, half = np.nonzero(np.abs(rise) > _RISE)
    is_rising = rise[edge, half] > 0
    tops, feet = points[edge, half + is_rising], points[edge, half + ~is_rising]
    # Where edges cross, a path need not take the one that climbs on.
    ends, counts = np.unique(points[:, ::2], return_counts=True)
    passed = np.setdiff1d(feet, ends[counts > 2])
    return np.setdiff1d(tops, passed).view(float).reshape(-1, 2)
