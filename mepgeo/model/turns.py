"""The turns of a line, as a vehicle takes them."""

from __future__ import annotations

import numpy as np

from ..util.arrays import Floats, Ints

_STILL = 1e-6  # metres: a shorter step has no direction


def turns_of(xy: Floats) -> tuple[Ints, Floats, Floats]:
    """The vertices between steps, the radians of each one's turn, and its steps' mean metres."""
    steps = np.diff(xy, axis=0)
    moving = np.flatnonzero((lengths := np.hypot(*steps.T)) > _STILL)
    turns = np.abs(np.diff(np.unwrap(np.arctan2(*steps[moving].T))))
    return moving[1:], turns, (lengths[moving][1:] + lengths[moving][:-1]) / 2


def cusps_of(xy: Floats) -> Ints:
    """The vertices at which it goes back the way that it came."""
    vertices, turns, _ = turns_of(xy)
    return vertices[turns > np.radians(170)]


def end_bearings(xy: Floats) -> Floats:
    """The degrees from the y axis of its first and of its last step; NaN if it has none."""
    steps = np.diff(xy, axis=0)
    steps = steps[np.hypot(*steps.T) > _STILL]
    return np.degrees(np.arctan2(*steps[[0, -1]].T)) if len(steps) else np.full(2, np.nan)
