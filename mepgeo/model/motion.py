"""How the target may move."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from ..options.target import WALKING_SPEED

CHORD_ANGLE = math.radians(2.5)  # a vehicle's arcs are written as chords that span about this


@dataclass(frozen=True)
class Motion:
    """Free motion: in any direction, on the ground.

    A target with more state or fewer moves, such as a vehicle, is a subclass. Each solver says
    which motions it supports, so one that no solver knows is refused and never ignored.
    """

    speed: float = WALKING_SPEED  # metres a second, on open ground
    body_radius: float = 0.0  # metres
    slope_model: str | None = None  # how its speed depends on the slope along its way
    max_slope: float | None = None  # degrees: steeper ground is closed

    def free(self) -> Motion:
        """The same target, with none of the state that a subclass adds."""
        return Motion(**{each.name: getattr(self, each.name) for each in fields(Motion)})


@dataclass(frozen=True)
class TimedMotion(Motion):
    """A target that knows the sensors' schedule. It may go at any speed up to its own, or wait."""

    depart: float = 0.0  # seconds: when it is at the start
    deadline: float | None = None  # by default, `ALLOWANCE` times the least time after that
    leeway: float = 0.0  # seconds by which it may come to the start later, and a default deadline


@dataclass(frozen=True)
class Driving(Motion):
    """A vehicle with a turning radius. The Z of a start or a goal, if any, is the heading there."""

    turn_radius: float = 1.0  # metres
    reverse: bool = False

    @property
    def longest_chord(self) -> float:
        """The metres of the longest step on a bend of the written line."""
        return 1.5 * CHORD_ANGLE * self.turn_radius


@dataclass(frozen=True)
class Flying(Motion):
    """A target in a band above the ground. It starts and ends as low as it may be."""

    low: float = 0.0  # metres above the ground
    high: float = 0.0
    max_climb: float | None = None  # degrees, up or down
    min_elevation: float | None = None  # metres
    max_elevation: float | None = None
