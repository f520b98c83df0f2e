"""How the target may move."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .route import Route


@dataclass(frozen=True)
class Motion:
    """Free motion: in any direction, at one speed, on the ground.

    A target with more state or fewer moves, such as a vehicle, is a subclass. Each solver says
    which motions it supports, so one that no solver knows is refused and never ignored.
    """

    def timed(self, route: Route, speed: float) -> Route:
        """The route with the time of each vertex, for a speed in metres a second."""
        if route.xy is None or route.time is not None:
            return route
        steps = np.sqrt((np.diff(route.xy, axis=0) ** 2).sum(axis=1))
        return route._replace(time=np.append(0.0, np.cumsum(steps)) / speed)
