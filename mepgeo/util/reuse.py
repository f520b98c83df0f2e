"""Keeping what was worked out for one site, for the next that is made from it."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import shapely

from .messages import Notes, noting, warn

Made = TypeVar("Made")
_COMPARED = (str, int, float, np.generic)


def is_same(one: Any, other: Any) -> bool:
    """Whether two things hold the same values. An unknown kind is only the same as itself."""
    if one is other or type(one) is not type(other):
        return one is other
    if isinstance(one, shapely.Geometry):
        return bool(shapely.equals_identical(one, other))
    if isinstance(one, np.ndarray) and one.dtype != object:
        return np.array_equal(one, other, equal_nan=one.dtype.kind == "f")
    if isinstance(one, Mapping):
        return is_same(list(one.items()), list(other.items()))
    if isinstance(one, list | tuple | np.ndarray):
        return len(one) == len(other) and all(map(is_same, one, other))
    if is_dataclass(one):
        return all(is_same(getattr(one, it.name), getattr(other, it.name)) for it in fields(one))
    return isinstance(one, _COMPARED) and bool(one == other)


class _Kept(NamedTuple):
    causes: Any
    made: Any
    notes: Notes


class Memo:
    """The latest result under each name, with its causes and its warnings.

    With a `most`, it forgets those that were used longest ago.
    """

    def __init__(self, kept: Mapping[str, _Kept] | None = None, most: int | None = None) -> None:
        self._kept, self._most = dict(kept or {}), most

    def only(self, names: Container[str]) -> Memo:
        return Memo({name: kept for name, kept in self._kept.items() if name in names})

    def forget(self, name: str) -> None:
        self._kept.pop(name, None)

    def without(self, names: Container[str]) -> Memo:
        return Memo({name: kept for name, kept in self._kept.items() if name not in names})

    def made(self, name: str, causes: Any, make: Callable[[], Made]) -> Made:
        """The kept result if it has the same causes, or else a new one."""
        if (kept := self._kept.get(name)) and is_same(kept.causes, causes):
            for message, kind in kept.notes.items():
                warn(message, kind)
        else:
            with noting() as notes:
                kept = _Kept(causes, make(), notes)
        self.forget(name)
        self._kept[name] = kept
        if self._most is not None and len(self._kept) > self._most:
            self.forget(next(iter(self._kept)))
        return kept.made

    def latest(self, name: str) -> Any:
        """The kept result, whatever its causes; None if there is none."""
        return kept.made if (kept := self._kept.get(name)) else None

    def revised(self, name: str, make: Callable[[Made | None], Made]) -> Made:
        """A new result, which may build on the kept one."""
        made = make(self.latest(name))
        self._kept[name] = _Kept(None, made, {})
        return made
