"""The wording that errors and warnings share."""

from __future__ import annotations

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ..errors import DoubtfulInputWarning, MepgeoWarning
from .language import _, language, number, percent

Notes = dict[str, type[MepgeoWarning]]  # each warning's text, with its kind

_PACKAGE = str(Path(__file__).parents[1])
_notes: ContextVar[Notes | None] = ContextVar("notes", default=None)


def warn(message: str, kind: type[MepgeoWarning] = MepgeoWarning) -> None:
    """Issue a warning that points at the caller's code and not at ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    if (notes := _notes.get()) is not None:
        notes[message] = kind
    warnings.warn(message, kind, stacklevel=level)


def alert(message: str) -> None:
    """Warn of what may well make the result wrong. Every caller shows this beside the result."""
    warn(message, DoubtfulInputWarning)


@contextmanager
def noting() -> Iterator[Notes]:
    """Keep the warnings of a block, whatever the user's filters do with them."""
    outer, notes = _notes.get(), Notes()
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)
        if outer is not None:
            outer.update(notes)


@contextmanager
def muted() -> Iterator[Notes]:
    """Keep the warnings of a block from everyone else, so that they can be reworded."""
    token = _notes.set(notes := Notes())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MepgeoWarning)
            yield notes
    finally:
        _notes.reset(token)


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


def figure(value: float) -> str:
    """A number for a reader: three significant digits, or all the whole ones."""
    return number(value, ",.0f" if 100 <= abs(value) < 1e9 else ".3g")


def money(amount: float) -> str:
    return number(amount, ",.0f" if round(amount, 2) == round(amount) else ",.2f")


def distance(metres: float) -> str:
    if language().in_feet:
        return f"{figure(metres / language().length[0])} ft"
    if metres >= 10_000:
        return f"{number(metres / 1000, ',.0f')} km"
    return f"{figure(metres)} m" if metres >= 1 else f"{number(metres * 100, '.2g')} cm"


def chance(share: float) -> str:
    """Never rounded to a certainty."""
    if share > 0.999:
        return _("over {share}", share=percent(0.999, 1))
    return _("under {share}", share=percent(0.001, 1)) if share < 0.001 else percent(share, 1)
