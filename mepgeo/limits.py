"""The sizes beyond which work is refused at once."""

import math
from typing import Any

from .errors import InputError

SENSORS = 200_000
STARTS = 1_000_000
VERTICES = 10_000_000  # in one layer
CELLS = 1_000_000_000  # in one raster
UNZIPPED_BYTES = 8_000_000_000
SITE_METRES = 1_500_000.0  # across a site, and from its middle to any feature


def at_most(count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        amount = f"{count:,.0f}" if count < 1e15 else f"{count:.1e}"
        raise InputError(f"Too many {what}: {amount}, and the limit is {limit:,}. {remedy}")


def measure(value: Any, name: str, unit: str = "metres", *, zero: bool = False) -> float:
    """Check an option that must be a finite number above 0, or from 0 on."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or number < 0 or (number == 0 and not zero):
        least = "0 or more" if zero else "above 0"
        raise InputError(f"The {name} must be a number of {unit}, {least}, not {value!r}.")
    return number


def speed(value: Any) -> float | None:
    return None if value is None else measure(value, "speed", "metres a second")
