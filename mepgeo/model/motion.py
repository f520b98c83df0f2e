"""How the target may move."""

from __future__ import annotations

from dataclasses import dataclass

from ..options.target import WALKING_SPEED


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
