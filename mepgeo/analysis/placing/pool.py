"""Routes that an intruder is known to have, and what they would cost under new sensors.

No network has a greater minimal exposure than its cheapest route in the pool. So the pool
rules out most choices without a solve.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from ...model.scene import Scene
from ...util.arrays import Floats, Ints
from ...util.geometry import lengths_of, segments_of
from .gains import add_gains
from .mounts import Mounts

ROUGH, FINE = 4e-4, 2e-5  # the roughness for a route that is only traced, and for a refined one


class KnownRoute(NamedTuple):
    """One route, under the present network."""

    xy: Floats
    exposure: float
    steps: Floats  # see gains.py
    strongest: bool

    @classmethod
    def of(cls, scene: Scene, xy: Floats, roughness: float = 0.0) -> KnownRoute:
        """`roughness` is the share of its length by which the route may be straightened."""
        line, strongest = shapely.linestrings(xy), scene.rule == "max"
        length = line.length or 1.0
        line = line.simplify(roughness * length, preserve_topology=False)
        line = line.segmentize(length / (80 if strongest else 10)) if line.length else line
        steps = segments_of(np.array([line]))[0]
        middle = (steps[:, :2] + steps[:, 2:]) / 2
        present = scene.intensity.at(middle) if strongest else np.zeros(len(steps))
        steps = np.column_stack([steps, lengths_of(steps), present])
        return cls(xy, scene.intensity.along(xy), steps, strongest)

    def under(self, mounts: Mounts, sets: Ints) -> Floats:
        """The exposure with each set of mounts added."""
        out, sets = np.full(len(sets), self.exposure), np.ascontiguousarray(sets, np.int64)
        add_gains(mounts.table, mounts.wedges, sets, self.steps, self.strongest, out)
        return out


def exposures(pool: list[KnownRoute], mounts: Mounts, sets: Ints) -> Floats:
    """A row for each route, and a column for each set."""
    return np.array([route.under(mounts, sets) for route in pool])
