"""Options that take NAME=VALUE, as often as needed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..errors import InputError
from .kinds import Pairs
from .option import Option, pair_words
from .sensors import FIELD_MAP, PARAM, parameter_name


def pairs_of(words: Iterable[str] | None, option: Option) -> dict[str, list[str]]:
    """The words NAME=VALUE as the different values of each name."""
    found: dict[str, list[str]] = {}
    for word in words or ():
        name, equals, value = word.partition("=")
        if not equals:
            example = option.kind.example if isinstance(option.kind, Pairs) else ""
            raise InputError(f"{option} takes NAME=VALUE, such as {example}, not {word!r}.")
        if value not in (values := found.setdefault(parameter_name(name), [])):
            values.append(value)
    return found


def single_pairs(words: Iterable[str] | None, option: Option) -> dict[str, str]:
    """The same, where each name may have only one value."""
    pairs = pairs_of(words, option)
    for name, values in pairs.items():
        if len(values) > 1:
            raise InputError(f"{option} gives {name} two values. Keep one.")
    return {name: values[0] for name, values in pairs.items()}


def with_defaults(defaults: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """The `own` values come first. Parameters and mapped fields do so one by one."""
    found = {**defaults, **own}
    for option in (PARAM, FIELD_MAP):
        if (name := option.name) in defaults and name in own:
            found[name] = pair_words(pairs_of(defaults[name], option) | pairs_of(own[name], option))
    return found
