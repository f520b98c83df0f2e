"""What a flight may have missed where it turns back and forth to climb or to descend.

It can do that on a spot of any size. So a shadow that is too small for the lattice may hide a
good part of the way, and nothing in the search shows it.
"""

import math

import numpy as np

from ....model.motion import Flying
from ....model.route import Route, line_of
from ....model.scene import Scene

_MAY_SAVE = 0.2  # of the exposure that is gathered at the steepest climb
_TURN_BACK = -0.5  # the cosine of a turn in plan


def error_at_switchbacks(scene: Scene, route: Route) -> float:
    """It is 0 for a route with none, and where nothing casts a shadow."""
    motion, has_shadows = scene.motion, len(scene.blocking_sight) or not scene.landform.is_level
    if not (isinstance(motion, Flying) and motion.max_climb and has_shadows):
        return 0.0
    if route.elevation is None:
        return 0.0
    steps, rise = np.diff(line_of(route), axis=0), np.diff(route.elevation)
    flat = np.hypot(*steps.T)
    is_steepest = np.arctan2(np.abs(rise), flat) > 0.98 * math.radians(motion.max_climb)
    turns_back = (steps[:-1] * steps[1:]).sum(axis=1) < _TURN_BACK * flat[:-1] * flat[1:]
    if not (turns_back & is_steepest[:-1] & is_steepest[1:]).any():
        return 0.0
    return _MAY_SAVE * float(scene.trip_of(route).exposure[is_steepest].sum())
