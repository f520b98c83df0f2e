"""One option: what it is, how it is checked, and what each caller calls it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .kinds import Text
from .wording import Caller, wording


@dataclass(frozen=True)
class Option:
    """In a message, `f"{OPTION}"` and `OPTION.set_to(value)` use the caller's own words."""

    name: str  # the Python argument and the batch column; in capitals, the QGIS parameter
    kind: Text
    label: str  # in QGIS; empty if the dialogs do not have the option
    help: str  # for --help and for QGIS
    default: Any = None
    advanced: bool = False  # under Advanced Parameters in QGIS
    python_name: str = ""  # where the argument cannot have the same name

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def argument(self) -> str:
        return self.python_name or self.name

    def check(self, value: Any) -> Any:
        """The value as the library uses it. None passes if the option has no default."""
        if value is None and self.default is None:
            return None
        try:
            return self.kind.checked(value)
        except ValueError as reason:
            raise InputError(f"{self} {reason}") from None

    def __str__(self) -> str:
        caller = self._caller()
        if caller is Caller.QGIS:
            return f"“{self.label}”"
        return {Caller.PYTHON: self.argument, Caller.BATCH: self.name}.get(caller, self.flag)

    def set_to(self, value: Any = None) -> str:
        """The option with a value, or with a placeholder, to follow a verb such as "give"."""
        caller, shown = self._caller(), self.kind.placeholder if value is None else value
        if caller is Caller.PYTHON:
            return f"{self}={shown if value is None else repr(value)}"
        words = pair_words(value) if isinstance(value, Mapping) else [shown]
        if caller is Caller.COMMAND:
            return str(self) if value is True else " ".join(f"{self} {typed(w)}" for w in words)
        shown = (
            "a value" if value is None else "yes" if value is True else " ".join(map(str, words))
        )
        return f"{shown} in the column {self}" if caller is Caller.BATCH else f"{shown} for {self}"

    def _caller(self) -> Caller:
        caller = wording().caller
        return Caller.COMMAND if caller is Caller.QGIS and not self.label else caller


def pair_words(pairs: Mapping[str, Any]) -> list[str]:
    """A dict as words NAME=VALUE. A list of values gives a word for each."""
    lists = {name: v if isinstance(v, (list, tuple)) else [v] for name, v in pairs.items()}
    return [f"{name}={value}" for name, values in lists.items() for value in values]


def typed(value: Any) -> str:
    """A value as one word of a command line."""
    return str(value) if re.fullmatch(r"[\w:.,=/-]+", str(value)) else f'"{value}"'


def checked(options: tuple[Option, ...], values: Mapping[str, Any]) -> dict[str, Any]:
    """The checked value of each option, by its name."""
    return {each.name: each.check(values.get(each.name, each.default)) for each in options}
