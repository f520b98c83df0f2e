"""What a user may choose about a solve, and what each level of accuracy means."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

from ..errors import InputError


class Effort(NamedTuple):
    """The numbers behind a level of accuracy."""

    grading: float  # the largest mesh cell, over the intensity's length scale
    cells: int  # the fewest mesh cells across the site
    berth: float  # see sizing.Sizing
    slack: float  # the field's relative error: routes this close are each refined
    rivals: int  # the most such routes for one start
    tolerance: float  # of path refinement, relative
    halvings: int  # of the cells along the best routes, where the intensity jumps
    cell_error: float = 0.03  # the field's error in one cell, as a share of the exposure of a step

    def among_creases(self) -> "Effort":
        """The effort under `max`, whose creases make the field less exact."""
        return self._replace(grading=0.7 * self.grading, slack=2.5 * self.slack, cell_error=0.25)


EFFORTS = {
    "draft": Effort(
        grading=0.9, cells=24, berth=0.7, slack=0.01, rivals=4, tolerance=5e-4, halvings=1
    ),
    "standard": Effort(
        grading=0.55, cells=80, berth=0.48, slack=0.012, rivals=24, tolerance=3e-5, halvings=3
    ),
    "fine": Effort(
        grading=0.35, cells=128, berth=0.28, slack=0.02, rivals=64, tolerance=3e-6, halvings=4
    ),
}
ACCURACIES = tuple(EFFORTS)


@dataclass(frozen=True)
class FixedStep:
    """The scheme as published: sampled points, discrete velocities and the Kruzkov transform.

    `dt` is the time step in seconds, taken at `speed` metres a second, and `omega` the scale
    of the transform, in units of exposure. Left at None, both are chosen from the site.
    """

    dt: float | None = None
    omega: float | None = None
    directions: int = 36
    points_per_sensor: int = 100
    speed: float = 1.0

    def __post_init__(self) -> None:
        for name in ("dt", "omega", "speed"):
            value = getattr(self, name)
            if value is None and name != "speed":
                continue
            if not isinstance(value, Real) or not 0 < float(value) < math.inf:
                raise InputError(f"{name} is {value!r}: give a number above 0.")
        for name, least, most in (("directions", 4, 3600), ("points_per_sensor", 1, 2_000_000)):
            value = getattr(self, name)
            if not isinstance(value, Integral) or not least <= int(value) <= most:
                raise InputError(f"{name} is {value!r}: give a whole number, {least} to {most:,}.")


@dataclass(frozen=True)
class Settings:
    """The accuracy, and the scheme: None for the adaptive one."""

    accuracy: str = "standard"
    scheme: FixedStep | None = None

    def __post_init__(self) -> None:
        if self.accuracy not in ACCURACIES:
            raise InputError(f"accuracy is {self.accuracy!r}: choose {', '.join(ACCURACIES)}.")

    @property
    def effort(self) -> Effort:
        return EFFORTS[self.accuracy]
