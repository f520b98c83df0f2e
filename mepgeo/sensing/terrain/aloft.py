"""What is seen of a target in flight. Points are rows (x, y, z), with z an elevation."""

from __future__ import annotations

import math

import numpy as np

from ...compiling.jit import kernel
from ...parallel.threads import in_fixed_blocks
from ...util.arrays import Floats
from ..timed.seen_intervals import next_change
from .background import backgrounds, scaled_to
from .seen_spans import (
    Resolution,
    Scratch,
    credit_sensors,
    find_seen_spans,
    intensity_at,
    length_of,
    weighted_exposure,
)
from .sightlines import Sightlines


class AirViews:
    """The intensity in the air."""

    def __init__(self, sight: Sightlines) -> None:
        self._sight = sight

    def _room(self) -> tuple[Sightlines, Scratch]:
        sight = self._sight.in_flight()
        return sight, Scratch.of(sight)

    def at(self, xyz: Floats) -> Floats:
        points, out = np.ascontiguousarray(xyz), np.empty(len(xyz))
        in_fixed_blocks(lambda k: _at(*self._room(), points[k], out[k]), len(out), 1024)
        return out

    def by_step(self, first: Floats, last: Floats, resolution: Resolution) -> tuple[Floats, Floats]:
        """The exposure from each point to its partner, and the share of that step in view."""
        steps, out = np.hstack([first, last - first]), np.zeros((len(first), 2))
        in_fixed_blocks(
            lambda k: _by_step(*self._room(), resolution, steps[k], out[k]), len(out), 256
        )
        if self._sight.background.is_given:
            more = backgrounds(self._sight, steps[:, [0, 1, 3, 4]])
            out[:, 0] += more * np.linalg.norm(last - first, axis=1)
            out[more > 0, 1] = 1.0
        return out[:, 0], out[:, 1]

    def shares(self, samples: Floats, total: float) -> Floats:
        """Each sensor's part of a `total` exposure that was gathered at rows (x, y, metres, z)."""
        shares = np.zeros(len(self._sight.table))
        _add_shares(*self._room(), np.ascontiguousarray(samples), shares)
        return scaled_to(total, shares, self._sight)


@kernel
def _at(sight: Sightlines, work: Scratch, xyz: Floats, out: Floats) -> None:
    for k in range(len(xyz)):
        sight.aloft[0] = xyz[k, 2]
        out[k] = intensity_at(sight, work, xyz[k, 0], xyz[k, 1])[0]


@kernel
def _by_step(
    sight: Sightlines, work: Scratch, resolution: Resolution, steps: Floats, out: Floats
) -> None:
    for k in range(len(steps)):
        x, y, z, dx, dy, dz = steps[k]
        parts = math.ceil(length_of((x, y, dx, dy, z, dz)) / sight.longest)
        dx, dy, dz = dx / parts, dy / parts, dz / parts
        for part in range(parts):
            step, t = (x + part * dx, y + part * dy, dx, dy, z + part * dz, dz), 0.0
            count = find_seen_spans(sight, work, step, resolution)
            while count and t < 1.0:
                end, seen = next_change(work.seen_spans, count, t)
                if seen:
                    piece = (t, end, 0.0, 0.0)
                    out[k, 0] += weighted_exposure(sight, work, count, step, piece, resolution)
                    out[k, 1] += (end - t) / parts
                t = end


@kernel
def _add_shares(sight: Sightlines, work: Scratch, samples: Floats, shares: Floats) -> None:
    for row in range(len(samples)):
        sight.aloft[0] = samples[row, 3]
        credit_sensors(sight, work, samples[row], shares)
