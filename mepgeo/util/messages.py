"""The wording that errors and warnings share."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..errors import MepgeoWarning

_PACKAGE = str(Path(__file__).parents[1])


def warn(message: str) -> None:
    """Issue a warning that points at the caller's code and not at ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MepgeoWarning, stacklevel=level)


def listing(items: Sequence[object], most: int = 5, last: str = "and") -> str:
    """Write items as "1, 2 and 3", or as "1, 2 and 40 more"."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def plural(count: int, noun: str) -> str:
    """The noun alone, in the form that suits the count."""
    return noun if count == 1 else f"{noun}s"


def quoted(names: Iterable[object]) -> str:
    return listing([repr(str(name)) for name in names], most=20) or "none"


def choices(word: object, known: Iterable[str]) -> str:
    """The remedy for a word that is not one of those known."""
    names = list(known)
    close = difflib.get_close_matches(str(word).strip().lower(), names, n=1)
    guess = f"Did you mean {close[0]!r}? " if close else ""
    return f"{guess}Choose {listing(names, most=20, last='or')}."


def distance(metres: float) -> str:
    if metres >= 10_000:
        return f"{metres / 1000:,.0f} km"
    if metres >= 100:
        return f"{metres:,.0f} m"
    return f"{metres:.3g} m" if metres >= 1 else f"{metres * 100:.2g} cm"
