"""One scenario: the flags of `mepgeo solve`, from cells as people fill them in."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from .. import options
from ..errors import InputError
from ..gis import values
from ..gis.layer import Address
from ..messages import choices
from ..sensing.models import RULES

Flags = dict[str, Any]  # the parsed value of each flag that is given, by its name in argparse

LAYERS = ("sensors", "obstacles", "area", "start", "goal")
NOTHING = "none"  # as the obstacles or the area: do without the site's own

_FILES = ("site", *LAYERS)
_PAIRS = ("param", "field_map")
_BEFORE_A_PAIR = re.compile(r"[\s;,]+(?=[A-Za-z_-]+\s*=)")


@dataclass(frozen=True, slots=True)
class Scenario:
    name: str
    flags: Flags = field(default_factory=dict)
    fault: str | None = None  # why its row cannot be run

    def arguments(self) -> argparse.Namespace:
        """What `mepgeo solve` would have parsed, and the `filter`."""
        return argparse.Namespace(**({n: a.default for n, a in actions().items()} | self.flags))

    def files(self) -> Iterator[tuple[str, Address]]:
        """Each file that it reads, with the flag that names it."""
        for name in _FILES:
            given = self.flags.get(name, [])
            for word in [given] if isinstance(given, str) else given:
                if _is_file(name, word):
                    yield name, Address.parse(word)


@cache
def actions() -> dict[str, argparse.Action]:
    parser = argparse.ArgumentParser(add_help=False)
    options.add_scenario(parser)
    return {action.dest: action for action in parser._actions}


def columns() -> list[str]:
    """The flags, and the models' parameters, which may have columns of their own."""
    return [*actions(), *RULES]


def flags_of(cells: Mapping[str, Any], folder: Path, marks: Mapping[str, str]) -> Flags:
    """Parse cells, by their `columns`. Files are in `folder`; `marks` are known decimal marks."""
    flags: Flags = {}
    for name, cell in cells.items():
        if name in ("obstacles", "area") and isinstance(cell, str) and cell.lower() == NOTHING:
            if cell != NOTHING:  # programs write None for an empty cell
                raise InputError(
                    f"The {name} {cell!r} could mean the site's own, or none at all. Leave the "
                    f"cell empty, or write {NOTHING} in lower case."
                )
            flags[name] = [NOTHING] if name == "obstacles" else NOTHING
        elif values.tidy(cell):
            try:
                value = _value(name, cell, folder, marks.get(name, ""))
            except InputError:
                raise
            except ValueError as reason:
                raise InputError(f"The {name} {cell!r} {reason}.") from None
            name = "param" if name in RULES else name
            flags[name] = flags[name] + value if name in flags else value
    for name in _PAIRS:
        options.pairs(flags.get(name), "--" + name.replace("_", "-"))
    return flags


def merged(defaults: Flags, own: Flags) -> Flags:
    """A scenario's own flags come first. Parameters and mapped fields do so one by one."""
    flags = defaults | own
    for name in _PAIRS:
        if name in defaults and name in own:
            pairs = options.pairs(defaults[name], name) | options.pairs(own[name], name)
            flags[name] = [f"{key}={value}" for key, value in pairs.items()]
    return flags


def _value(name: str, cell: Any, folder: Path, mark: str) -> Any:
    if name in RULES:
        value = cell if name == "azimuth" else values.number(cell, RULES[name].unit, mark)
        return [f"{name}={value}"]
    if name in _PAIRS:
        if isinstance(cell, Mapping):
            cell = [f"{key}={value}" for key, value in cell.items()]
        words = cell if isinstance(cell, list) else _BEFORE_A_PAIR.split(str(cell).strip(" ;"))
        return [re.sub(r"\s*=\s*", "=", word, count=1) for word in words]
    if name in _FILES:
        return _places(name, cell, folder)
    action = actions()[name]
    if action.nargs == 0:
        return bool(values.switch(cell))
    if action.type in (int, float):
        number = values.number(cell, "m" * (action.metavar == "METRES"), mark)
        if action.type is int and not number.is_integer():
            raise ValueError("is not a whole number")
        return int(number) if action.type is int else number
    if action.choices:
        word = values.tidy(cell).replace("_", "-")
        if word not in action.choices:
            raise ValueError(f"is unknown. {choices(word, action.choices).rstrip('.')}")
        return word
    if name == "crs" and isinstance(cell, float):  # a column of codes with gaps, in pandas
        return f"{cell:.0f}"
    return str(cell).strip()


def _places(name: str, cell: Any, folder: Path) -> str | list[str]:
    """A file; or for the flags that repeat, files and X,Y points with ; between them."""
    if name in ("site", "sensors", "area"):
        return _located(str(cell), folder)
    if isinstance(cell, tuple):
        cell = [",".join(map(str, cell))]
    if not isinstance(cell, list):
        cell = [cell] if os.path.exists(_located(str(cell), folder)) else str(cell).split(";")
    words = [str(word).strip() for word in cell if str(word).strip()]
    return [_located(word, folder) if _is_file(name, word) else word for word in words]


def _is_file(name: str, word: str) -> bool:
    if name in ("start", "goal"):
        return isinstance(options.end([word], f"--{name}"), str)
    return word != NOTHING


def _located(word: str, folder: Path) -> str:
    """A file's whole path: from the table's folder, or failing that from the working one."""
    file, bar, layer = word.strip().strip('"').partition("|layername=")
    spellings = (os.path.expanduser(file), file.replace("\\", "/"))
    tried = [(base / path).absolute() for base in (folder, Path()) for path in spellings]
    source = f"{next(filter(os.path.exists, tried), tried[0])}{bar}{layer}"
    Address.parse(source)  # to fail now, in the row that is at fault
    return source
