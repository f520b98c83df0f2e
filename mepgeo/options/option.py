"""One option: what it is, how it is checked, and what each caller calls it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import InputError
from ..util.messages import listing
from .kinds import Names, Pairs, Range, Switch, Text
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
            # In Python the error comes from the very call that has the argument.
            name = self.argument if self._caller() is Caller.PYTHON else self
            raise InputError(f"{name} {reason}") from None

    def __str__(self) -> str:
        caller = self._caller()
        if caller is Caller.PYTHON:
            home = _home_of(self)
            return f"{home.holder}.{home.argument}" if home.holder else home.argument
        if caller is Caller.QGIS:
            return f"“{self.label}”"
        return self.name if caller is Caller.BATCH else self.flag

    def set_to(self, value: Any = None) -> str:
        """The option with a value, or with a placeholder, to follow a verb such as "give"."""
        caller = self._caller()
        if value is None and isinstance(self.kind, Switch):
            value = True
        if caller is Caller.PYTHON:
            return _in_python({self: value})
        if isinstance(value, bool):
            if caller is Caller.COMMAND:
                return self.flag if value else self.flag.replace("--", "--no-")
            value = "yes" if value else "no"
        shown = self.kind.placeholder if value is None else value
        words = pair_words(value) if isinstance(value, Mapping) else [shown]
        if caller is Caller.COMMAND:
            return " ".join(f"{self} {typed(word)}" for word in words)
        shown = "a value" if value is None else " ".join(map(str, words))
        return f"{shown} in the column {self}" if caller is Caller.BATCH else f"{shown} for {self}"

    def _caller(self) -> Caller:
        caller = wording().caller
        return Caller.COMMAND if caller is Caller.QGIS and not self.label else caller


class _Home(NamedTuple):
    """Where an option goes in Python: `keyword=holder(argument=...)`, or else `argument=...`."""

    argument: str
    keyword: str = ""
    holder: str = ""


def _home_of(option: Option) -> _Home:
    from . import commands, inputs, sensors  # their rows are made of this module's class

    if option in (sensors.PARAM, inputs.EXISTING_MODEL, inputs.EXISTING_PARAM):
        return _Home(sensors.MODEL.name)
    holders = (
        ("target", "Target", commands.TARGET),
        ("detection", "Detection", commands.DETECTION),
        ("terrain", "Terrain", commands.TERRAIN),
        ("timing", "Timing", commands.TIMING),
        ("scheme", "FixedStep", commands.FIXED_STEP),
    )
    for keyword, holder, options in holders:
        # `timing="known"` is right as it stands, both in `Site` and in `Timing`.
        if option in options and option.argument != keyword:
            return _Home(option.argument, keyword, holder)
    return _Home(option.argument)


def _in_python(values: Mapping[Option, Any]) -> str:
    """Options with one keyword and holder, as the text of a call's arguments."""
    arguments = ", ".join(
        f"{_home_of(option).argument}={_blank(option.kind) if value is None else repr(value)}"
        for option, value in values.items()
    )
    _, keyword, holder = _home_of(next(iter(values)))
    return f"{keyword}={holder}({arguments})" if holder else arguments


def _blank(kind: Text) -> str:
    """A placeholder with the shape that the value has in Python."""
    if isinstance(kind, Pairs):
        return "{" + kind.placeholder.replace("=", ": ") + "}"
    if isinstance(kind, Range):
        return "(" + kind.placeholder.replace(",", ", ") + ")"
    if isinstance(kind, Names):
        return f"[{kind.placeholder}]"
    return kind.placeholder.partition("|")[0]


def together(values: Mapping[Option, Any]) -> str:
    """`set_to` for options that are all needed. In Python a keyword can be given only once."""
    groups: dict[str, dict[Option, Any]] = {}
    for option, value in values.items():
        holder = _home_of(option).holder if wording().caller is Caller.PYTHON else ""
        groups.setdefault(holder or option.name, {})[option] = value
    words = []
    for group in groups.values():
        (option, value), *others = group.items()
        words.append(_in_python(group) if others else option.set_to(value))
    return listing(words, most=len(words))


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
