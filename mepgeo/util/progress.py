"""Progress reports, which are also the points at which work can be cancelled."""

from collections.abc import Callable

Progress = Callable[[float, str], object]
"""Called with the fraction done, from 0 to 1, and the current step. Raising stops the work."""


def silent(fraction: float, step: str) -> None:
    """Report nothing."""


def part(progress: Progress, low: float, high: float) -> Progress:
    """Progress for a piece of work that spans `low` to `high` of the whole."""
    return lambda fraction, step: progress(low + (high - low) * fraction, step)
